// A dropdown whose options stand in titled groups.

function render({ model, el }) {
  const select = el.appendChild(document.createElement("select"));
  el.classList.add("widget-dropdown", "widget-inline-hbox");
  select.setAttribute("aria-label", model.get("description"));
  const choose = () => (select.value = model.get("value"));

  function build() {
    const groups = model.get("groups").map(([label, options]) => {
      const group = Object.assign(document.createElement("optgroup"), { label });
      group.append(...options.map(([value, text]) => new Option(text, value)));
      return group;
    });
    select.replaceChildren(...groups);
    choose();
  }

  select.onchange = () => {
    model.set("value", select.value);
    model.save_changes();
  };
  model.on("change:groups", build);
  model.on("change:value", choose);
  build();
}

export default { render };
