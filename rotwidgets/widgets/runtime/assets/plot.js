// Embeds a Vega-Lite layout once, and then pushes rows through the view.

const LIBRARY = Symbol.for("rotwidgets.vega");
const COMPILED = Symbol.for("rotwidgets.compiled");
const MOST_COMPILED = 32;
const WIDTH_STEP = 20;
// A chart with more rows than this is drawn where it is on screen first, and whole after a pause.
const MANY_ROWS = 600;
const PAUSE = 150;
const REST = 1000;
const TALL = 300;
const ORDER = "item_order";

/** Import the bundle, once for the whole page. */
function library(model) {
  globalThis[LIBRARY] ??= (async () => {
    const id = model.get("_library").replace("IPY_MODEL_", "");
    const holder = await model.widget_manager.get_model(id);
    const url = URL.createObjectURL(new Blob([holder.get("source")], { type: "text/javascript" }));
    try {
      return await import(url);
    } finally {
      URL.revokeObjectURL(url);
    }
  })().catch((error) => {
    delete globalThis[LIBRARY];
    throw error;
  });
  return globalThis[LIBRARY];
}

/** Judge the theme by the colour of the text, which works in any host. */
function themeOf(el) {
  const [red, green, blue] = getComputedStyle(el).color.match(/[\d.]+/g).map(Number);
  return 0.3 * red + 0.6 * green + 0.1 * blue > 140 ? "dark" : "light";
}

function unpackColumn({ numbers, codes, distinct }) {
  if (codes) return codes.map((code) => distinct[code] ?? null);
  const text = atob(numbers);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return Array.from(new Float64Array(bytes.buffer), (x) => (Number.isFinite(x) ? x : null));
}

/** Turn each table into rows. An image is decoded first, so that it never flickers. */
async function unpack(tables) {
  const unpacked = {};
  for (const [name, table] of Object.entries(tables)) {
    const rows = (unpacked[name] = []);
    for (const [key, column] of Object.entries(table)) {
      unpackColumn(column).forEach((value, at) => ((rows[at] ??= {})[key] = value));
    }
  }
  for (const row of unpacked.image ?? []) {
    row.bitmap = Object.assign(new Image(), { src: row.url });
    await row.bitmap.decode();
  }
  return unpacked;
}

/** Put the rows into the compiled spec, and have an image mark take the decoded image. */
function fill(spec, tables) {
  for (const source of spec.data ?? []) {
    if (Object.hasOwn(tables, source.name)) source.values = tables[source.name];
  }
  for (const mark of tables.image ? spec.marks : []) {
    if (mark.type !== "image") continue;
    delete mark.encode.update.url;
    mark.encode.update.image = { field: "bitmap" };
  }
  return spec;
}

/** Let a signal give the order of the items on the y axis, or with null leave them in their own. */
function sortable(spec, order) {
  (spec.signals ??= []).push({ name: ORDER, value: order });
  const scale = spec.scales?.find(({ name }) => name === "y");
  if (scale) scale.domainRaw ??= { signal: ORDER };
  return spec;
}

/** The layouts that this page has last compiled to Vega, which takes as long as drawing them. */
const compiled = (globalThis[COMPILED] ??= new Map());

function remember(layout, spec) {
  compiled.delete(layout);
  compiled.set(layout, structuredClone(spec));
  if (compiled.size > MOST_COMPILED) compiled.delete(compiled.keys().next().value);
  return spec;
}

/** Of a tall chart with a line for each variable `i`, the rows that are on screen or near it. */
function inSight(rows, el) {
  const { top, height } = el.getBoundingClientRect();
  if (!height || rows.length <= MANY_ROWS || rows[0].i === undefined) return rows;
  const last = rows.at(-1).i;
  // The margins exceed the legend above the lines and the axis below them.
  const line = (y) => Math.max(0, Math.min(last, (last * (y - top)) / height));
  const [from, to] = [Math.floor(line(-120)), Math.ceil(line(window.innerHeight + 80))];
  return rows.filter(({ i }) => i >= from && i <= to);
}

/** Every mark of one role, with the place of the group that holds it. */
function* marksOf(mark, role, x = 0, y = 0) {
  if (mark.role === role) yield { mark, x, y };
  for (const group of mark.marktype === "group" ? mark.items : []) {
    for (const inner of group.items ?? []) {
      yield* marksOf(inner, role, x + (group.x ?? 0), y + (group.y ?? 0));
    }
  }
}

/** Vega does not move a legend aside when new rows lengthen the labels of its neighbour. */
function legendsMeet(view) {
  const boxes = [...marksOf(view.scenegraph().root, "legend-label")].flatMap(({ mark, x, y }) =>
    mark.items.map(({ bounds }) => bounds.clone().translate(x, y)),
  );
  const room = (box) => box.clone().expand(-1).add(box.x1 - 16, box.y1 + 1);
  return boxes.some((one, at) => boxes.slice(0, at).some((other) => room(one).intersects(room(other))));
}

/** Copy the headings and the axis of a tall row of panels to where they stay in sight. */
function pin(view, chart, rails) {
  const { root } = view.scenegraph();
  const cells = [...marksOf(root, "scope")].find(({ mark }) => mark.name?.endsWith("cell"));
  const [[headings], [axes]] = ["header", "footer"].map((end) => marksOf(root, `column-${end}`));
  const panel = cells?.mark.items[0];
  const isTall =
    headings && axes && panel?.height > TALL && cells.mark.items.every(({ y }) => y === panel.y);
  rails.forEach((rail) => (rail.style.display = isTall ? "" : "none"));
  if (!isTall) return;
  const origin = view.origin()[1] + view.padding().top;
  const [top, bottom] = [0, panel.height].map((y) => Math.round(origin + cells.y + panel.y + y));
  const head = Math.max(0, Math.floor(origin + headings.y + headings.mark.bounds.y1) - 3);
  const scale = chart.width / (parseFloat(chart.style.width) || chart.width);
  const width = chart.width / scale;
  const foot = Math.min(chart.height / scale, Math.ceil(origin + axes.y + axes.mark.bounds.y2) + 4);
  const strips = [[head, top, head, bottom - 40], [bottom, foot, top + 40, foot]];
  strips.forEach(([from, to, start, end], at) => {
    const strip = rails[at].firstChild;
    Object.assign(rails[at].style, { top: `${start}px`, height: `${end - start}px` });
    Object.assign(strip.style, { width: `${width}px`, height: `${to - from}px` });
    [strip.width, strip.height] = [chart.width, scale * (to - from)];
    strip.getContext("2d").drawImage(chart, 0, -scale * from);
  });
}

/** A tooltip as Vega would write it, but for the lines that have no value. */
function formatTooltip(value, escape) {
  const asText = (one) => escape(typeof one === "object" ? JSON.stringify(one) : one);
  if (typeof value !== "object" || Array.isArray(value)) return asText(value);
  const { title, image, ...lines } = value;
  const rows = Object.entries(lines)
    .filter(([, one]) => !["null", "undefined", "NaN", ""].includes(String(one)))
    .map(([key, one]) => `<tr><td class="key">${asText(key)}</td><td class="value">${asText(one)}</td></tr>`);
  const picture = image ? Object.assign(new Image(), { src: image }).outerHTML : "";
  return `${title ? `<h2>${asText(title)}</h2>` : ""}${picture}<table>${rows.join("")}</table>`;
}

/** Add the control that has the kernel make a file of the chart. Returns its handler of answers. */
function addSaving(model, el) {
  const menu = el.appendChild(document.createElement("details"));
  menu.className = "rw-chart-file";
  menu.innerHTML = `<summary title="Download this chart" aria-label="Download this chart"><svg viewBox="0 0 16 16"
    aria-hidden="true"><path d="M8 2v8M4.5 7 8 10.5 11.5 7M3 13.5h10"/></svg></summary><div><span role="status"></span><button
    value="png" title="300 dots an inch">PNG</button><button value="svg" title="Sharp at any size">SVG</button></div>`;
  const [summary, status] = ["summary", "span"].map((name) => menu.querySelector(name));
  let isWaiting = false;
  const close = () => {
    if (menu.contains(document.activeElement)) summary.focus({ preventScroll: true });
    menu.open = false;
  };
  menu.addEventListener("click", (event) => {
    event.stopPropagation();
    if (!event.target.value || isWaiting) return;
    [isWaiting, status.textContent] = [true, "Drawing…"];
    model.send({ save: event.target.value });
  });
  // Jupyter would take Enter for itself.
  for (const part of menu.querySelectorAll("summary, button")) part.dataset.lmSuppressShortcuts = "true";
  menu.addEventListener("keydown", ({ key }) => key === "Escape" && close());
  menu.addEventListener("toggle", () => isWaiting || (status.textContent = ""));
  // Every view of this widget hears the answer. Only the one that asked saves it.
  return ({ file, problem }, buffers) => {
    if (!isWaiting) return;
    [isWaiting, status.textContent] = [false, problem ?? ""];
    if (problem) return;
    const href = URL.createObjectURL(new Blob(buffers, { type: "application/octet-stream" }));
    Object.assign(document.createElement("a"), { href, download: file }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
    close();
  };
}

function render({ model, el }) {
  el.classList.add("rw-plot");
  let stage = el.appendChild(document.createElement("div"));
  const rails = [0, 1].map(() => {
    const rail = el.appendChild(document.createElement("div"));
    Object.assign(rail, { className: "rw-rail", ariaHidden: "true" }).style.display = "none";
    rail.append(document.createElement("canvas"));
    return rail;
  });
  const onFile = addSaving(model, el);
  const shift = () => rails.forEach((rail) => (rail.firstChild.style.marginLeft = `${-stage.scrollLeft}px`));
  el.addEventListener("scroll", shift, true);
  let embedded, layout, cells, levels, pointer, timer, resting, wake, stop;
  let busy = false;
  let stale = false;
  let closed = false;

  /** The row and column of a heat map under the pointer. */
  function cellAt(event) {
    if (!cells?.rows || !embedded) return null;
    const { view } = embedded;
    const box = stage.querySelector("canvas").getBoundingClientRect();
    const [left, top] = view.origin();
    const x = (event.clientX - box.left - left - view.padding().left) / view.width();
    const y = (event.clientY - box.top - top - view.padding().top) / view.height();
    if (!(x >= 0 && x < 1 && y >= 0 && y < 1)) return null;
    return [Math.floor(y * cells.rows.length), Math.floor(x * cells.columns.length)];
  }

  /** An image has no marks to carry tooltips, so they are made from the cell under the pointer. */
  function describeCells(view) {
    const show = view.tooltip();
    return view.tooltip((handler, event, item, value) => {
      const cell = value && cells?.levels ? cellAt(event) : null;
      if (!cell) return show(handler, event, item, value);
      levels ??= atob(cells.levels);
      const level = levels.charCodeAt(cell[0] * cells.columns.length + cell[1]);
      show(handler, event, item, {
        Row: cells.rows[cell[0]],
        ...(cells.row_wording && { "Row wording": cells.row_wording[cell[0]] }),
        Column: cells.columns[cell[1]],
        ...(cells.column_wording && { "Column wording": cells.column_wording[cell[1]] }),
        Correlation: level > 200 ? "none" : (level / 100 - 1).toFixed(2),
      });
    });
  }

  async function embed(text, tables, order) {
    const { vegaEmbed } = await library(model);
    // The old picture stays until the new one is ready.
    const next = document.createElement("div");
    const known = compiled.get(text);
    // A user's own chart comes with its rows inside, and is not kept.
    const isOurs = Object.keys(tables).length > 0;
    const result = await vegaEmbed(next, known ? structuredClone(known) : JSON.parse(text), {
      actions: false,
      renderer: "canvas",
      tooltip: { theme: model.get("_theme"), formatTooltip },
      patch: (spec) => (isOurs ? fill(sortable(remember(text, spec), order), tables) : spec),
    });
    if (tables.image) await describeCells(result.view).runAsync();
    next.classList.add("rw-stage");
    result.view.addEventListener("click", (_, item) => {
      if (item?.datum?.pick !== undefined) model.send({ pick: item.datum.pick });
    });
    embedded?.finalize();
    stage.replaceWith(next);
    [stage, embedded, layout] = [next, result, text];
    shift();
    pin(result.view, stage.querySelector("canvas"), rails);
    if (closed) result.finalize();
  }

  /** Draw the newest content. Returns the rows that are still to be drawn, if it left some out. */
  async function paint() {
    const text = stop?.layout ?? model.get("_layout");
    if (!text) {
      embedded?.finalize();
      embedded = layout = undefined;
      stage.replaceChildren();
      rails.forEach((rail) => (rail.style.display = "none"));
      return;
    }
    const content = stop?.content ?? JSON.parse(model.get("_content"));
    const tables = await unpack(content.tables);
    const order = content.order ?? null;
    [cells, levels] = [content.cells, undefined];
    el.setAttribute("aria-label", content.title);
    if (text !== layout) return embed(text, tables, order);
    const { rows = [] } = tables;
    const some = inSight(rows, el);
    const partial = some.length < rows.length;
    if (partial) tables.rows = some.map((row) => ({ ...row }));
    for (const [name, values] of Object.entries(tables)) embedded.view.data(name, values);
    if (tables.rows && String(order) !== String(embedded.view.signal(ORDER))) embedded.view.signal(ORDER, order);
    await embedded.view.resize().runAsync();
    if (legendsMeet(embedded.view)) return embed(text, await unpack(content.tables), order);
    pin(embedded.view, stage.querySelector("canvas"), rails);
    return partial ? rows : undefined;
  }

  /** Whatever arrives during a paint is folded into one more, so that nothing queues. */
  async function update() {
    stale = true;
    wake?.();
    if (busy) return;
    busy = true;
    while (stale && !closed) {
      stale = false;
      el.dataset.busy = "true";
      await library(model).catch(() => {});
      let rest;
      try {
        rest = await paint();
      } catch (error) {
        console.error(error);
        layout = undefined;
        stage.textContent = `The chart could not be drawn: ${error.message}`;
      }
      el.dataset.paints = Number(el.dataset.paints ?? 0) + 1;
      el.dispatchEvent(new CustomEvent("rw-painted", { bubbles: true }));
      await new Promise((done) => (document.hidden ? done() : requestAnimationFrame(done)));
      if (rest && !stale) await new Promise((done) => setTimeout((wake = done), PAUSE));
      if (rest && !stale && !closed) await embedded.view.data("rows", rest).runAsync();
    }
    delete el.dataset.busy;
    clearTimeout(resting);
    if (el.matches(".rw-pictured")) resting = setTimeout(() => model.send({ rests: true }), REST);
    busy = false;
  }

  /** Tell the kernel how much room there is, and on what paper. */
  function report() {
    if (!el.clientWidth) return;
    const width = Math.max(320, WIDTH_STEP * Math.floor(el.clientWidth / WIDTH_STEP));
    const theme = themeOf(el);
    if (width === model.get("_width") && theme === model.get("_theme")) return;
    model.set("_width", width);
    model.set("_theme", theme);
    model.save_changes();
  }

  function reportSoon() {
    clearTimeout(timer);
    timer = setTimeout(report, timer === undefined ? 0 : 150);
  }

  let seenWidth;
  const room = new ResizeObserver(() => {
    if (el.clientWidth !== seenWidth) reportSoon();
    seenWidth = el.clientWidth;
  });
  const paper = new MutationObserver(reportSoon);
  room.observe(el);
  for (const themed of [document.documentElement, document.body]) paper.observe(themed, { attributes: true });
  el.addEventListener("pointermove", (event) => {
    const cursor = cellAt(event) ? "pointer" : "";
    if (cursor !== pointer) el.style.cursor = pointer = cursor;
  });
  el.addEventListener("click", (event) => {
    const cell = cellAt(event);
    if (cell) model.send({ cell });
  });
  // While a slider's stop lies over the chart, the kernel's drawings are not painted.
  const onChange = () => stop || update();
  function onStop(next) {
    stop = next;
    update();
  }
  model.on("change:_layout change:_content", onChange);
  model.on("rw-stop", onStop);
  model.on("msg:custom", onFile);
  update();

  return () => {
    closed = true;
    clearTimeout(resting);
    clearTimeout(timer);
    room.disconnect();
    paper.disconnect();
    model.off("change:_layout change:_content", onChange);
    model.off("rw-stop", onStop);
    model.off("msg:custom", onFile);
    embedded?.finalize();
  };
}

export default { render };
