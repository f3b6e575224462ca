// The data's columns, each with its boxes, wording and statistics. Shift-click ticks a whole run.

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function render({ model, el }) {
  const counts = element("div", { className: "rw-item-counts" });
  const [head, body] = [element("tr", {}), element("tbody", {})];
  let lines = [];
  let layout = "";
  let last = null;

  function setRun(list, from, to, checked) {
    const ticks = model.get("ticks").map((one) => new Set(one));
    for (let at = from; at <= to; at++) ticks[list][checked ? "add" : "delete"](at);
    model.set("ticks", ticks.map((one) => [...one].sort((a, b) => a - b)));
    model.save_changes();
  }

  function tick() {
    const ticks = model.get("ticks").map((one) => new Set(one));
    lines.forEach(({ row, boxes }, at) => {
      boxes.forEach((box, list) => (box.checked = Boolean(ticks[list]?.has(at))));
      row.classList.toggle("rw-unticked", !boxes.some((box) => box.checked));
    });
    counts.querySelectorAll("b").forEach((count, list) => {
      count.textContent = `${model.get("titles")[list]}: ${ticks[list]?.size} of ${lines.length}`;
    });
  }

  // Several lines, as copied from a codebook, go to this row and the ones below it.
  function paste(event, at) {
    const texts = event.clipboardData.getData("text").trimEnd().split(/\r?\n/);
    if (texts.length < 2) return;
    event.preventDefault();
    const wording = texts.slice(0, lines.length - at).map((text, k) => [at + k, text]);
    for (const [place, text] of wording) lines[place].entry.value = text;
    model.send({ wording });
  }

  function line([name, , ...figures], at, titles) {
    const boxes = titles.map((title, list) =>
      element("input", {
        type: "checkbox",
        ariaLabel: titles.length > 1 ? `${title}: ${name}` : name,
        onclick({ shiftKey, target }) {
          const from = shiftKey && last !== null ? last : at;
          last = at;
          setRun(list, Math.min(from, at), Math.max(from, at), target.checked);
        },
      }),
    );
    const entry = element("input", {
      type: "text",
      ariaLabel: `Wording of ${name}`,
      placeholder: "Type the wording",
      onchange: () => model.send({ wording: [[at, entry.value]] }),
      onpaste: (event) => paste(event, at),
      onkeydown({ key, isComposing }) {
        if (key === "Enter" && !isComposing) lines[at + 1]?.entry.focus();
      },
    });
    const cells = figures.map(() => element("td", {}));
    const row = element(
      "tr",
      {},
      ...boxes.map((box) => element("td", { className: "rw-item-box" }, box)),
      element("th", { scope: "row", title: name }, element("div", {}, name)),
      ...cells,
      element("td", { className: "rw-item-wording" }, entry),
    );
    return { row, boxes, entry, cells };
  }

  function build(rows, titles, heads) {
    const all = (list, label, checked) => {
      const onclick = () => setRun(list, 0, lines.length - 1, checked);
      return element("button", { onclick }, label);
    };
    counts.replaceChildren(
      ...titles.map((_, list) =>
        element("span", {}, element("b", {}), all(list, "All", true), all(list, "None", false)),
      ),
    );
    const title = (text, className) => element("th", { scope: "col", className }, text);
    head.replaceChildren(
      ...titles.map((text) => title(titles.length > 1 ? text.split(",")[0] : "Use", "rw-item-box")),
      title("Column", "rw-item-name"),
      ...heads.map((text) => title(text, "")),
      title("Wording", "rw-item-wording"),
    );
    [lines, last] = [rows.map((row, at) => line(row, at, titles)), null];
    body.replaceChildren(...lines.map(({ row }) => row));
  }

  // Rows stay while their names do, so that the focus and what is being typed stay too.
  function update() {
    const [rows, titles, heads] = ["rows", "titles", "heads"].map((name) => model.get(name));
    const wanted = JSON.stringify([rows.map(([name]) => name), titles, heads]);
    if (wanted !== layout) build(rows, titles, heads);
    layout = wanted;
    rows.forEach(([, wording, ...figures], at) => {
      const { entry, cells } = lines[at];
      if (entry !== document.activeElement) entry.value = wording;
      entry.title = wording;
      cells.forEach((cell, k) => (cell.textContent = figures[k]));
    });
    tick();
  }

  const table = element("table", {}, element("thead", {}, head), body);
  el.classList.add("rw-item-table");
  el.append(counts, element("div", { className: "rw-item-rows" }, table));
  model.on("change:rows change:titles change:heads", update);
  model.on("change:ticks", tick);
  update();
}

export default { render };
