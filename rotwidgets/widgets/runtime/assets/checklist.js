// A list of checkboxes. Shift-click ticks or clears a whole run.

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function render({ model, el }) {
  const title = element("b", {});
  const list = element("div", { className: "rw-checks" });
  let boxes = [];
  let last = null;

  function save() {
    model.set("value", boxes.flatMap((box, at) => (box.checked ? [at] : [])));
    model.save_changes();
  }

  function setRun(from, to, checked) {
    for (const box of boxes.slice(from, to + 1)) box.checked = checked;
    save();
  }

  function tick() {
    const ticked = new Set(model.get("value"));
    boxes.forEach((box, at) => (box.checked = ticked.has(at)));
    title.textContent = `${model.get("description")}: ${ticked.size} of ${boxes.length}`;
  }

  function build() {
    const names = model.get("options");
    const lengths = names.map((name) => name.length).sort((a, b) => a - b);
    const usual = lengths[Math.floor(0.8 * lengths.length)] ?? 0;
    list.style.setProperty("--rw-column", `min(100%, ${Math.max(140, 6.2 * usual + 30)}px)`);
    last = null;
    boxes = names.map((_, at) =>
      element("input", {
        type: "checkbox",
        onclick(event) {
          const from = event.shiftKey && last !== null ? last : at;
          last = at;
          setRun(Math.min(from, at), Math.max(from, at), event.target.checked);
        },
      }),
    );
    list.replaceChildren(
      ...names.map((name, at) => element("label", { title: name }, boxes[at], name)),
    );
    tick();
  }

  const all = (label, checked) =>
    element("button", { className: "rw-link", onclick: () => setRun(0, boxes.length, checked) }, label);
  el.classList.add("rw-checklist");
  el.append(element("div", {}, title, all("All", true), all("None", false)), list);
  model.on("change:options", build);
  model.on("change:value", tick);
  model.on("change:description", tick);
  build();
}

export default { render };
