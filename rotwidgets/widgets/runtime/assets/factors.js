// A line for each factor: its name, buttons that flip and move it, and its strongest items.

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function render({ model, el }) {
  el.classList.add("rw-factors");

  function line(at) {
    const name = element("input", { type: "text", ariaLabel: `Name of factor ${at + 1}` });
    name.onchange = () => model.send({ at, name: name.value });
    name.onkeydown = ({ key, isComposing }) => {
      if (key === "Enter" && !isComposing) name.onchange();
    };
    const button = (text, title, message, then = at) => {
      const made = element("button", { className: "rw-do", title, ariaLabel: title }, text);
      made.onclick = () => {
        model.send({ at, ...message });
        // The focus follows the factor, so that the same key moves it further.
        const place = [...made.parentElement.children].indexOf(made);
        el.children[then]?.firstChild.children[place].focus();
      };
      return made;
    };
    const controls = element(
      "div",
      {},
      name,
      button("Flip", `Flip factor ${at + 1}`, { flip: true }),
      button("▲", `Move factor ${at + 1} up`, { to: at - 1 }, at - 1),
      button("▼", `Move factor ${at + 1} down`, { to: at + 1 }, at + 1),
    );
    return element("div", {}, controls, element("div", { className: "rw-caption" }));
  }

  function fill() {
    const factors = model.get("factors");
    while (el.children.length > factors.length) el.lastChild.remove();
    while (el.children.length < factors.length) el.append(line(el.children.length));
    factors.forEach(([name, items], at) => {
      const [controls, hints] = el.children[at].children;
      const input = controls.firstChild;
      // What is being typed stays, while the answer to an earlier change comes in.
      if (input !== document.activeElement || input.value === input.dataset.shown) input.value = name;
      input.dataset.shown = name;
      hints.replaceChildren(...items.map((text) => element("p", { title: text }, text)));
    });
  }

  model.on("change:factors", fill);
  model.on("msg:custom", ({ at }) => {
    el.children[at].firstChild.firstChild.value = model.get("factors")[at][0];
  });
  fill();
}

export default { render };
