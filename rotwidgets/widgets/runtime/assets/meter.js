// The line of progress. Its button stays in place while the words change, so that no click is lost.

function render({ model, el }) {
  const line = el.appendChild(document.createElement("div"));
  const [bar, words, button] = ["progress", "span", "button"].map((tag) =>
    line.appendChild(document.createElement(tag)),
  );
  button.className = "rw-do";
  button.onclick = () => model.send({ pressed: button.textContent });

  function update() {
    const now = model.get("line");
    el.hidden = !now.words;
    line.className = now.working ? "rw-at-work" : now.button ? "" : "rw-passing";
    words.textContent = bar.ariaLabel = now.words ?? "";
    // A screen reader would otherwise read out every count.
    words.role = now.working ? null : "status";
    bar.hidden = !now.working;
    if (typeof now.share === "number") bar.value = now.share;
    else bar.removeAttribute("value");
    button.hidden = !now.button;
    if (button.textContent !== now.button) button.textContent = now.button ?? "";
  }
  model.on("change:line", update);
  update();
  return () => model.off("change:line", update);
}

export default { render };
