// Answers in words, to be put in order. An order counts once it is confirmed.

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function render({ model, el }) {
  const list = element("div", { className: "rw-answers" });
  const button = (text, onclick, more) =>
    element("button", { className: "rw-do", onclick, ...more }, text);

  function line([text, count, isMissing], at) {
    const box = element("input", { type: "checkbox", checked: isMissing });
    box.ariaLabel = `${text} is a missing value`;
    const row = element("div", {});
    // The neighbour is moved, since an element that moves loses the focus.
    const move = (sign, way, act) => button(sign, act, { ariaLabel: `Move ${text} ${way}` });
    row.dataset.at = at;
    row.append(
      move("▲", "up", () => row.previousSibling && row.after(row.previousSibling)),
      move("▼", "down", () => row.nextSibling && row.before(row.nextSibling)),
      element("span", { className: "rw-answer" }, text),
      element("span", { className: "rw-caption" }, count.toLocaleString("en")),
      element("label", {}, box, "missing"),
    );
    return row;
  }

  function confirm() {
    const rows = [...list.children];
    const places = (some) => some.map((row) => Number(row.dataset.at));
    const isMissing = (row) => row.querySelector("input").checked;
    model.send({
      order: places(rows.filter((row) => !isMissing(row))),
      missing: places(rows.filter(isMissing)),
    });
  }

  // Until it is confirmed, the list no longer shows the order that is in use.
  el.addEventListener("click", ({ target }) => {
    if (target.matches(".rw-do, input")) model.send({ edited: true });
  });
  // Rows that are already as they should be stay, since new ones would lose the focus.
  const state = (rows) =>
    JSON.stringify(rows.map((row) => [row.outerHTML, row.querySelector("input").checked]));
  function build() {
    const rows = model.get("answers").map(line);
    if (state(rows) !== state([...list.children])) list.replaceChildren(...rows);
  }
  el.classList.add("rw-ordering");
  el.append(
    list,
    button("Use this order", confirm, { className: "jupyter-button mod-primary" }),
    button("Reverse", () => list.append(...[...list.children].reverse())),
  );
  model.on("change:answers", build);
  model.on("msg:custom", build);
  build();
}

export default { render };
