// A table with a checkbox on each row, and perhaps a box for typing.

function render({ model, el }) {
  const table = el.appendChild(document.createElement("table"));
  const header = model.get("header");
  el.classList.add("rw-ticks", header.length ? "rw-table" : "rw-in-line");
  const head = table.createTHead().insertRow();
  for (const title of header) head.appendChild(document.createElement("th")).textContent = title;
  const body = table.createTBody();
  let shape = null;

  function addRow(line, at) {
    const row = body.insertRow();
    const tell = (change) => model.send({ at, label: line.label, ...change });
    const label = row.appendChild(document.createElement("th")).appendChild(document.createElement("label"));
    const tick = Object.assign(document.createElement("input"), { type: "checkbox" });
    tick.onchange = () => tell({ is_ticked: tick.checked });
    label.append(tick, line.label);
    label.title = line.label;
    if (line.text !== null) {
      const entry = Object.assign(document.createElement("input"), { type: "text", placeholder: "name" });
      entry.setAttribute("aria-label", `Name of ${line.label}`);
      entry.onchange = () => tell({ text: entry.value });
      entry.onkeydown = ({ key, isComposing }) => {
        if (key === "Enter" && !isComposing) entry.onchange();
      };
      row.insertCell().append(entry);
    }
    line.cells.forEach(() => (row.insertCell().className = "rw-cell"));
  }

  // Rows that stay are changed in place, so that typing in one of them goes on.
  function update() {
    const lines = model.get("lines");
    const next = JSON.stringify(lines.map((line) => [line.label, line.cells.length]));
    if (next !== shape) {
      body.replaceChildren();
      lines.forEach(addRow);
      shape = next;
    }
    lines.forEach((line, at) => {
      const [tick, entry] = body.rows[at].querySelectorAll("input");
      tick.checked = line.is_ticked;
      if (entry && entry !== document.activeElement) entry.value = line.text;
      body.rows[at].querySelectorAll(".rw-cell").forEach((cell, k) => (cell.textContent = line.cells[k]));
    });
    table.hidden = !lines.length;
  }

  model.on("change:lines", update);
  update();
}

export default { render };
