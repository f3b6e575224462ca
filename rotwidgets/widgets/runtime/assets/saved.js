// The saved page. Python has worked out every number (export/lookup.py): this looks them up,
// puts the factors in order, and draws. Names reach the page as text nodes only.

const bytes = Uint8Array.from(atob(document.getElementById("numbers").textContent), (one) => one.charCodeAt(0));
const study = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
const { factors, solutions, level } = study;
const [items] = study.matrices;
const isPair = solutions.length > 1;
const SIDES = isPair ? ["first", "second"] : ["first"];
const TITLES = { first: "First", second: "Second", both: "First minus second" };
const state = { chosen: SIDES.map((_, at) => at), tab: 0, numbers: false, sort: study.sort };

function element(tag, attributes = {}, ...children) {
  const isDrawn = ["svg", "g", "path", "circle", "text"].includes(tag);
  const made = isDrawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// Leaving alone what has not changed spares the browser most of its work.
function write(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function set(node, name, value) {
  if (node.getAttribute(name) !== value) node.setAttribute(name, value);
}

const range = (n) => [...Array(n).keys()];
const fixed = (value, digits) => (value === undefined ? "–" : value.toFixed(digits).replace("-", "−"));

// A matrix is a function from a row, a column and a sign to a cell.

const stored = (block) => block && ((i, j, sign = 1) => {
  const read = (name, by, digits = block.digits) => {
    const whole = block[name]?.[i][j] ?? undefined;
    return whole && (by * whole) / 10 ** digits;
  };
  return {
    digits: block.digits,
    estimate: read("estimate", sign),
    se: read("se", 1),
    lower: read(sign > 0 ? "lower" : "upper", sign),
    upper: read(sign > 0 ? "upper" : "lower", sign),
    z: read("z", sign, 1),
    isBold: Boolean(block.bold?.[i][j]),
    isMarked: Boolean(block.marked?.[i][j]),
  };
});
const negated = (matrix) => matrix && ((i, j, sign = 1) => matrix(i, j, -sign));
const transposed = (matrix) => matrix && ((i, j, sign) => matrix(j, i, sign));
const columnsIn = (matrix, { order, signs }) => matrix && ((i, j, sign = 1) => matrix(i, order[j] ?? j, sign * (signs?.[j] ?? 1)));
const bothIn = (matrix, match) => transposed(columnsIn(transposed(columnsIn(matrix, match)), match));

// Two solutions, with the second's factors matched to the first's. Most pairs are stored one way
// round only: the other way, the match is the inverse, and the differences change their sign.
function compared([a, b]) {
  const isTurned = isPair && !study.pairs[`${a},${b}`];
  const pair = study.pairs[isTurned ? `${b},${a}` : `${a},${b ?? a}`];
  const same = { order: range(factors.length) };
  let match = pair.order ? pair : same;
  if (isTurned) {
    const order = same.order.map((j) => match.order.indexOf(j));
    match = { order, signs: order.map((j) => match.signs?.[j]) };
  }
  const own = (name) => stored(pair.blocks?.[name]);
  const turned = (name, turn) => (isTurned ? turn(own(name)) : own(name));
  const unsigned = { order: match.order };
  const first = solutions[a], second = solutions[b];
  const sides = (name, arrange) => [stored(first.blocks[name]), ...(second ? [arrange(stored(second.blocks[name]))] : [])];
  const tests = Object.entries(pair.tests ?? {}).map(([name, row]) => [
    name,
    isTurned && Array.isArray(row) ? row.map((_, j) => row[match.order[j] ?? j]) : row,
  ]);
  return {
    headline: pair.headline,
    solutions: second ? [first, second] : [first],
    secondFactors: pair.factors ?? factors,
    isMoved: (i) => Boolean(second) && match.order[first.main[i]] !== second.main[i],
    matrices: (name) => sides(name, (one) => columnsIn(one, match)),
    phi: sides("phi", (one) => bothIn(one, match)),
    variance: sides("variance", (one) => columnsIn(one, unsigned)),
    difference: turned("difference", (one) => negated(columnsIn(one, match))),
    phiDifference: turned("phi_difference", (one) => negated(bothIn(one, match))),
    phi12: turned("phi12", (one) => bothIn(transposed(one), match)),
    congruence: turned("congruence", (one) => columnsIn(one, unsigned)),
    correlation: turned("correlation", (one) => columnsIn(one, unsigned)),
    tests: pair.tests && Object.fromEntries(tests),
  };
}

// A line can break only before the interval, and does before z.
function spelled(cell, isWhole) {
  const brief = (value) => fixed(value, cell.digits).replace(/^(−?)0\./, "$1.");
  if (!isWhole || cell.se === undefined) return brief(cell.estimate);
  const parts = [`${brief(cell.estimate)} (${brief(cell.se)})${cell.isMarked ? study.mark : ""}`, `[${brief(cell.lower)}, ${brief(cell.upper)}]`];
  const z = cell.z === undefined ? "" : `\nz = ${fixed(cell.z, 1)}`;
  return parts.map((part) => part.replaceAll(" ", "\u00a0")).join(" ") + z;
}

const tip = element("div", { class: "tip", hidden: "" });

function showTip(event, lines) {
  tip.replaceChildren(...lines);
  tip.hidden = false;
  const { offsetWidth: width, offsetHeight: height } = tip;
  tip.style.left = `${Math.max(4, Math.min(event.clientX + 14, innerWidth - width - 20))}px`;
  tip.style.top = `${event.clientY + height + 24 < innerHeight ? event.clientY + 16 : event.clientY - height - 12}px`;
}

// The least round number that is at least `size`.
function roundUp(size) {
  const unit = 10 ** Math.floor(Math.log10(size));
  return +(unit * [1, 1.5, 2, 3, 5, 10].find((one) => one * unit >= size * 0.9999)).toPrecision(2);
}

// A table with a line of each cell for each of `tones`. With a `band` it can be a chart of bars,
// and otherwise it is shaded by its values. `draw` takes a matrix for each tone.
function table({ name, title, rows, wording = [], columns = factors, tones = [""], band, least, isShaded = true, isLower = false }) {
  const hasBars = band !== undefined, n = columns.length;
  const text = hasBars ? (tones.length > 1 ? 0.44 : 0.28) : 1;
  const heads = columns.map((one) => element("span", {}, one));
  const axes = columns.map(() => element("div", { class: "axis", "aria-hidden": "true" }, ...range(3).map(() => element("span"))));
  const lines = rows.map((row, i) => {
    const head = element("th", { scope: "row", title: `${row} ${wording[i] ?? ""}`.trim() }, element("i", { role: "img", "aria-label": "Changes its factor:" }, "◆"), row);
    if (wording[i]) head.append(element("small", {}, wording[i]));
    const spans = columns.map(() => tones.map((tone) => element("span", { class: tone })));
    const cells = spans.map((own) => element("td", {}, ...own));
    const paths = ["band", "zero", ...tones.flatMap((tone) => [`bars ${tone}`, `limits ${tone}`])].map((kind) => element("path", { class: kind }));
    if (hasBars) cells[0].append(element("svg", { viewBox: `0 0 ${100 * n} 20`, preserveAspectRatio: "none", "aria-hidden": "true" }, ...paths));
    return { node: element("tr", { "data-row": i }, head, ...cells), cells, spans, paths };
  });
  const longest = Math.min(40, Math.max(3, ...rows.map((row, i) => row.length + (wording[i]?.length ?? 0))));
  const body = element("tbody", {}, ...lines.map((line) => line.node));
  const header = element("tr", {}, element("th"), ...heads.map((head, j) => element("th", { scope: "col", title: columns[j] }, head, axes[j])));
  const style = `--n: ${n}; --series: ${tones.length}; --text: ${text}; --name: ${longest}; --fit: ${Math.min(1, 950 / (7 * longest + n * (hasBars ? 200 : 104)))}`;
  const frame = element("div", { role: "region", tabindex: 0, "aria-label": title }, element("table", { style }, element("thead", {}, header), body));
  const heading = element("h3", {}, title), note = element("p", { class: "rw-caption" });
  const node = element("div", { "data-table": name }, heading, frame, note);
  let shown = [], placed = "";
  const isBlank = (i, j) => isLower && j >= i;
  if (isLower) {
    lines[0].node.hidden = true;
    for (const row of [header, ...body.children]) row.lastChild.hidden = true;
  }

  for (const kind of ["pointermove", "pointerdown"]) body.addEventListener(kind, (event) => {
    const cell = event.target.closest("td"), i = +cell?.parentNode.dataset.row, j = cell?.cellIndex - 1;
    if (!cell || !frame.classList.contains("chart")) return void (tip.hidden = true);
    const values = shown.map((matrix, k) => element("p", { class: tones[k] }, (tones[k] && `${TITLES[tones[k]]}: `) + spelled(matrix(i, j), true)));
    showTip(event, [element("b", {}, `${rows[i]}, ${heads[j].textContent}`), element("p", {}, wording[i] ?? ""), ...values]);
  });
  body.addEventListener("pointerleave", (event) => (tip.hidden = event.pointerType !== "touch"));

  function drawBars(cells) {
    const end = roundUp(cells.flat(2).reduce((most, cell) => Math.max(most, Math.abs(cell.estimate ?? 0)), least || 1e-9));
    const half = 50 * (1 - text) - 3;
    const x = (j, value = 0) => (100 * j + 97 - half + half * Math.max(-1.05, Math.min(1.05, value / end))).toFixed(2);
    const along = (piece) => columns.map((_, j) => piece(j)).join("");
    const guides = [along((j) => `M${x(j, -band)} 0V20H${x(j, band)}V0Z`), along((j) => `M${x(j)} 0V20`)];
    for (const axis of axes) [`−${end}`, "0", `${end}`].forEach((label, at) => write(axis.children[at], label));
    lines.forEach((line, i) => {
      const marks = tones.flatMap((_, k) => {
        const y = 10 + 8 * (k - (tones.length - 1) / 2), at = (j) => cells[i][j][k];
        return [along((j) => `M${x(j)} ${y}H${x(j, at(j).estimate)}`), along((j) => `M${x(j, at(j).lower)} ${y}H${x(j, at(j).upper)}`)];
      });
      [...guides, ...marks].forEach((path, at) => set(line.paths[at], "d", path));
    });
  }

  function draw(matrices, { order = range(rows.length), isMoved, names = columns, rowNames, words = "" } = {}) {
    node.hidden = !matrices.every(Boolean);
    if (node.hidden) return;
    shown = matrices;
    const isChart = hasBars && !state.numbers;
    set(frame, "class", `matrix ${hasBars ? "" : "heat"} ${isChart ? "chart" : "numbers"} ${rows.length > 40 ? "long" : ""}`);
    if (placed !== String(order)) body.append(...order.map((i) => lines[i].node));
    placed = String(order);
    names.forEach((one, j) => write(heads[j], one));
    rowNames?.forEach((one, i) => write(lines[i].node.firstChild.childNodes[1], one));
    const cells = lines.map((_, i) => columns.map((_, j) => matrices.map((matrix) => matrix(i, j))));
    let characters = 5;
    lines.forEach((line, i) => {
      line.node.classList.toggle("moved", isMoved?.(i) ?? false);
      cells[i].forEach((own, j) => {
        if (isBlank(i, j)) return;
        own.forEach((cell, k) => {
          const words = spelled(cell, !isChart);
          characters = Math.max(characters, isChart ? words.length : 0);
          write(line.spans[j][k], words);
          line.spans[j][k].classList.toggle("bold", cell.isBold);
        });
        const value = own[0].estimate ?? 0;
        if (!hasBars && isShaded) set(line.cells[j], "style", `--shade: var(--rw-${value < 0 ? "cold" : "heat"}); --depth: ${Math.round(50 * Math.min(1, Math.abs(value)))}%`);
      });
    });
    if (isChart) drawBars(cells);
    set(frame, "style", `--characters: ${characters}`);
    const isMarked = !isChart && cells.flat(2).some((cell) => cell.isMarked);
    write(note, `${words} ${isMarked ? study.aboutMark : ""}`.trim());
  }
  return { node, heading, draw };
}

// Each panel gives its nodes and the function that draws a pair in them.

const hasErrors = (...matrices) => matrices.some((matrix) => matrix?.(0, 0).se !== undefined);
const inBrackets = `Standard errors are in round brackets, and ${level} confidence intervals in square ones.`;
const aboutCells = (...matrices) => (!hasErrors(...matrices) ? "" : state.numbers ? inBrackets : `Thin lines are ${level} confidence intervals.`);
const aboutShades = (matrix) => (hasErrors(matrix) ? inBrackets : "");
const aboutBold = "Bold differences have a confidence interval that excludes 0, not adjusted for their number.";
const ifStandard = (value) => (study.isStandardized ? value : 0);
const sideBySide = (...parts) => element("div", { class: "side-by-side", style: `--n: ${factors.length}` }, ...parts);
const caption = (words) => element("p", { class: "rw-caption" }, words);
// Rows keep the study's order while a slider moves, so that the eye can follow one.
const ofItems = (pair) => ({ order: state.sort ? solutions[0].order : undefined, isMoved: pair.isMoved });
const aboutMoved = (pair) => (items.rows.some((_, i) => pair.isMoved(i)) ? "◆ marks an item whose main factor differs." : "");

function loadingsPanel() {
  const tables = study.matrices.map((one) => table({ ...one, tones: SIDES, band: ifStandard(study.cutoff), least: ifStandard(1) }));
  tables[0].heading.className = "on-paper";
  return [tables.map((one) => one.node), (pair) => tables.forEach((one, at) => {
    const matrices = pair.matrices(study.matrices[at].name);
    const band = study.isStandardized && !state.numbers ? `The grey band is ±${study.cutoff}.` : "";
    const size = `${study.cutoff} in ${study.isStandardized ? "" : "standardized "}size`;
    const isTested = matrices.map((matrix) => !at && hasErrors(matrix));
    const bold = [
      isTested.includes(true) ? `Bold loadings are significantly above ${size} (one-sided; adjustment: ${study.adjustment}).` : "",
      isTested.includes(false) ? `Where there is no test, bold values are at least ${size}.` : "",
    ].join(" ");
    one.draw(matrices, { ...(at ? {} : ofItems(pair)), words: [aboutCells(...matrices), band, bold, at ? "" : aboutMoved(pair)].join(" ") });
  })];
}

function differencesPanel() {
  const own = table({ ...items, name: "difference", title: "Differences between the loadings", tones: ["both"], band: ifStandard(study.margin), least: ifStandard(2 * study.margin) });
  own.heading.className = "on-paper";
  return [[own.node], (pair) => {
    const band = study.isStandardized && !state.numbers ? `The grey band is the margin, ±${study.margin}.` : "";
    const bold = hasErrors(pair.difference) ? aboutBold : "";
    own.draw([pair.difference], { ...ofItems(pair), words: ["First minus second.", aboutCells(pair.difference), band, bold, aboutMoved(pair)].join(" ") });
  }];
}

function testsPanel() {
  const node = element("div", { class: "rw-table", "data-table": "tests" });
  const verdicts = {
    equivalent: "The loadings agree to within the margin of",
    different: "The loadings differ by more than the margin of",
    undecided: "This sample cannot tell whether the loadings agree to within the margin of",
  };
  const sheet = (rows) => element("table", {},
    element("thead", {}, element("tr", {}, ...["", ...factors, "overall"].map((one) => element("th", { scope: "col" }, one)))),
    element("tbody", {}, ...rows.map(([name, cells, bold]) => element("tr", {}, element("th", { scope: "row" }, name),
      ...cells.map((cell, j) => element("td", { class: bold?.[j] ? "rw-strong" : "" }, cell))))));
  return [[node], ({ tests }) => node.replaceChildren(...(!tests ? [caption("Without standard errors the two solutions cannot be tested.")] : [
    element("h3", {}, "Are the differences small enough not to matter?"),
    element("p", {}, `${verdicts[tests.conclusion]} ${study.margin}.`),
    sheet([[`Largest ${study.isStandardized ? "" : "standardized "}difference`, tests.largest], [`${level} upper bound`, tests.bound]]),
    element("h3", {}, "Are the loadings exactly equal?"),
    sheet([["Distance statistic", tests.statistic], ["df", tests.df], ["p", tests.p, tests.rejects]]),
    caption("The distance test allows for the two solutions coming from one sample. In a large sample it finds differences that are too small to matter."),
  ]))];
}

function factorsPanel() {
  const square = { rows: factors, isLower: true };
  const phis = SIDES.map((side) => table({ ...square, name: `${side}.phi`, title: `Factor correlations: ${side} rotation` }));
  phis.forEach((one, k) => (one.heading.className = SIDES[k]));
  const none = SIDES.map((side) => caption(`The ${side} rotation is orthogonal: its factors do not correlate.`));
  const difference = table({ ...square, name: "phi_difference", title: "Factor correlations: first minus second" });
  const variance = table({ name: "variance", title: "Variance explained", rows: [""], tones: SIDES, isShaded: false });
  const sides = phis.map((one, k) => element("div", {}, one.node, none[k]));
  return [[sideBySide(...sides), sideBySide(difference.node, variance.node)], (pair) => {
    pair.solutions.forEach(({ oblique }, k) => {
      const names = k ? pair.secondFactors : factors;
      phis[k].draw([oblique && factors.length > 1 && pair.phi[k]], { names, rowNames: names, words: aboutShades(pair.phi[k]) });
      none[k].hidden = oblique || !isPair;
    });
    difference.draw([pair.phiDifference], { words: hasErrors(pair.phiDifference) ? aboutBold : "" });
    variance.draw(pair.variance);
  }];
}

// The plane through two factors of the first solution, as in `charts.plane`.
function plane() {
  const menus = [0, 1].map((at) => {
    const menu = element("select", {}, ...factors.map((name, j) => element("option", { value: j }, name)));
    menu.value = at;
    menu.addEventListener("change", () => {
      if (menus[1 - at].value === menu.value) menus[1 - at].value = menu.value === "0" ? 1 : 0;
      update();
    });
    return menu;
  });
  const arms = SIDES.map((side) => element("path", { class: `limits ${side}` }));
  const dots = element("path", { class: "dots" }), names = element("g");
  const svg = element("svg", { viewBox: "-240 -240 480 480", role: "img", "aria-label": "The items and both rotations' axes" }, element("circle", { class: "rim", r: 200 }), ...arms, dots, names);
  const choices = menus.map((menu, at) => element("label", {}, at ? "Up " : "Across ", menu));
  const words = "Rotation moves the axes and leaves the items where they are. The cosine of the angle between two axes is their correlation. An axis that leaves this plane is drawn short.";
  const node = element("div", { class: "plane" }, element("h3", {}, "Both rotations' axes"), ...(factors.length > 2 ? choices : []), svg, caption(words));
  return { node, draw(pair) {
    node.hidden = !pair.phi12;
    if (node.hidden) return;
    const chosen = menus.map((menu) => +menu.value), [phi] = pair.phi, [loadings] = pair.matrices("loadings");
    const r = phi(...chosen).estimate;
    const at = (product) => {
      const [u, v] = chosen.map(product);
      return [200 * u, (-200 * (v - r * u)) / Math.sqrt(Math.max(1 - r * r, 1e-6))];
    };
    const found = items.rows.map((_, i) => at((k) => factors.reduce((sum, _, j) => sum + loadings(i, j).estimate * phi(j, k).estimate, 0)));
    const scale = study.isStandardized ? 1 : 190 / Math.max(...found.map((point) => Math.hypot(...point)));
    const points = found.map((point) => point.map((one) => one * scale));
    set(dots, "d", points.map(([x, y]) => `M${x} ${y}h0`).join(""));
    const labels = [], taken = [];
    const label = (name, x, y, kind = "") => labels.push(element("text", { x, y, class: kind }, name.length > 14 ? `${name.slice(0, 13)}…` : name));
    [phi, pair.phi12].forEach((products, side) => {
      const tips = chosen.map((j) => at((k) => products(k, j).estimate));
      set(arms[side], "d", tips.map(([x, y]) => `M${-x} ${-y}L${x} ${y}`).join(""));
      tips.forEach(([x, y], k) => label((side ? pair.secondFactors : factors)[chosen[k]], 1.09 * x, 1.09 * y + (side ? -4 : 10), SIDES[side]));
    });
    // The outermost items are named first, and a name that would cover another is left out.
    for (const i of range(points.length).sort((a, b) => Math.hypot(...points[b]) - Math.hypot(...points[a]))) {
      const [x, y] = points[i], width = 6 * Math.min(14, items.rows[i].length) + 6;
      if (Math.hypot(x, y) < 40 || taken.some(([left, top, wide]) => Math.abs(top - y) < 10 && x < left + wide && left < x + width)) continue;
      taken.push([x, y, width]);
      label(items.rows[i], x + 5, y + 3);
    }
    names.replaceChildren(...labels);
  } };
}

function axesPanel() {
  const axes = plane();
  const phi12 = table({ name: "phi12", title: "Correlations of the first rotation's factors (rows) with the second's", rows: factors });
  const congruence = table({ name: "congruence", title: "Congruence of the loadings", rows: [""], columns: [...factors, "overall"], isShaded: false });
  return [[sideBySide(axes.node, element("div", {}, phi12.node, congruence.node))], (pair) => {
    axes.draw(pair);
    phi12.draw([pair.phi12], { names: pair.secondFactors, words: aboutShades(pair.phi12) });
    congruence.draw([pair.congruence]);
  }];
}

function correlationsPanel() {
  const own = table({ ...items, name: "correlation", title: "How each loading's two estimates correlate over samples" });
  const none = caption("Without standard errors the correlations between the estimates are not known.");
  const words = "Near 1, the two rotations' sampling errors move together, so even a small difference between them is measured precisely.";
  return [[own.node, none], (pair) => {
    own.draw([pair.correlation], { order: ofItems(pair).order, words });
    none.hidden = Boolean(pair.correlation);
  }];
}

function picker(side, k) {
  const option = (at) => element("option", { value: at }, solutions[at].name);
  const usual = range(solutions.length).filter((at) => at > 1 && solutions[at].name);
  const between = element("option", { hidden: "" });
  const menu = element("select", { "aria-label": `${TITLES[side]} rotation` }, element("optgroup", { label: "In the study" }, option(0), option(1)), between);
  if (usual.length) menu.append(element("optgroup", { label: "Other usual rotations" }, ...usual.map(option)));
  const slider = element("input", { type: "range", min: 0, "aria-label": `${TITLES[side]} rotation's parameter` });
  const readout = element("output", { "aria-hidden": "true" });
  const holds = (standing) => standing.includes(state.chosen[k]);
  const along = () => study.sliders.find((one) => one.solutions.some(holds));
  const choose = (at) => {
    state.chosen[k] = at;
    update();
  };
  menu.addEventListener("change", () => choose(+menu.value));
  slider.addEventListener("input", () => choose(along().solutions[slider.value][0]));
  const node = element("div", { class: `picker ${side}` }, element("b", {}, TITLES[side]), menu, element("div", {}, readout, slider));
  return { node, draw() {
    const at = state.chosen[k], own = along(), stop = own?.solutions.findIndex(holds);
    between.value = solutions[at].name ? "" : at;
    write(between, solutions[at].name ? "" : solutions[at].label);
    menu.value = at;
    slider.disabled = !own;
    write(readout, own ? `${own.criterion}, ${own.parameter} = ${own.values[stop]}` : "No parameter to slide");
    if (!own) return;
    slider.max = own.values.length - 1;
    slider.value = stop;
    set(slider, "aria-valuetext", readout.textContent);
  } };
}

function button(label, attributes, act) {
  const made = element("button", attributes, label);
  made.addEventListener("click", () => {
    act();
    update();
  });
  return made;
}

function checkbox(label, name) {
  const box = element("input", { type: "checkbox" });
  box.checked = state[name];
  box.addEventListener("change", () => {
    state[name] = box.checked;
    update();
  });
  return element("label", {}, box, label);
}

const offered = isPair
  ? { Loadings: loadingsPanel, Differences: differencesPanel, Tests: testsPanel, Factors: factorsPanel, Axes: axesPanel, "Correlated estimates": correlationsPanel }
  : { Loadings: loadingsPanel, Factors: factorsPanel };
const panels = Object.entries(offered).map(([label, make], at) => {
  const [parts, draw] = make();
  const tab = button(label, { role: "tab", id: `tab-${at}`, "aria-controls": `panel-${at}` }, () => (state.tab = at));
  return { tab, draw, node: element("section", { role: "tabpanel", id: `panel-${at}`, "aria-labelledby": tab.id }, ...parts) };
});
const tabs = element("div", { role: "tablist" }, ...panels.map((one) => one.tab));
tabs.addEventListener("keydown", (event) => {
  const at = { ArrowLeft: state.tab - 1, ArrowRight: state.tab + 1, Home: 0, End: -1 }[event.key];
  if (at === undefined) return;
  event.preventDefault();
  const { tab } = panels.at(at % panels.length);
  tab.focus();
  tab.click();
});
const pickers = isPair ? SIDES.map(picker) : [];
const actions = element("div", { class: "actions" },
  button("Swap", { title: "Swap the first and second rotation" }, () => state.chosen.reverse()),
  button("Reset", { title: "Go back to the study's two rotations" }, () => (state.chosen = [0, 1])));
const hasAnyErrors = solutions.some((one) => one.blocks.loadings.se);
const asNumbers = checkbox(hasAnyErrors ? "Standard errors" : "Numbers only", "numbers"), sorted = checkbox("Sort by factor", "sort");
const named = element("div", { class: "on-paper" }), warnings = element("div");
const answer = element("p", { class: "rw-answer-line", role: "status" });

function update(isForPrint = false) {
  const pair = compared(state.chosen);
  tip.hidden = true;
  for (const one of pickers) one.draw();
  named.replaceChildren(...(isPair ? pair.solutions : []).map((one, k) => element("p", { class: SIDES[k] }, `${TITLES[SIDES[k]]}: ${one.label}`)));
  warnings.replaceChildren(...[...new Set(pair.solutions.flatMap((one) => one.warnings))].map((words) => element("p", { class: "rw-warning" }, words)));
  write(answer, pair.headline);
  asNumbers.hidden = !panels[state.tab].node.querySelector("td svg");
  sorted.hidden = !panels[state.tab].node.querySelector("[data-table=loadings], [data-table=difference], [data-table=correlation]");
  panels.forEach(({ tab, node, draw }, at) => {
    node.hidden = at !== state.tab;
    tab.tabIndex = node.hidden ? -1 : 0;
    set(tab, "aria-selected", String(!node.hidden));
    if (isForPrint || !node.hidden) draw(pair);
  });
}

update();
const folded = [...document.querySelectorAll("details")];
for (const one of folded) one.open = false;
addEventListener("beforeprint", () => {
  update(true);
  for (const one of folded) one.open = true;
});
document.getElementById("live").replaceChildren(
  isPair ? element("div", { class: "pickers" }, ...pickers.map((one) => one.node), actions) : "",
  named,
  warnings,
  answer,
  element("div", { class: "bar" }, tabs, asNumbers, sorted),
  element("div", { class: "panels" }, ...panels.map((one) => one.node)),
  tip,
);
