// A button that sends a file to the kernel, in pieces that fit in a message of the server's.

const PIECE = 2 * 1024 * 1024;

function render({ model, el }) {
  const label = model.get("description");
  const input = Object.assign(document.createElement("input"), { type: "file", hidden: true });
  const button = Object.assign(document.createElement("button"), { className: "jupyter-button" });
  button.textContent = label;
  button.onclick = () => input.click();
  input.onchange = async () => {
    const [file] = input.files;
    if (!file) return;
    const about = { name: file.name, size: file.size };
    button.disabled = true;
    try {
      if (file.size > model.get("largest")) throw new RangeError();
      for (let start = 0; start === 0 || start < file.size; start += PIECE) {
        button.textContent = `${Math.round((100 * start) / Math.max(file.size, 1))}%`;
        const piece = await file.slice(start, start + PIECE).arrayBuffer();
        model.send({ ...about, start }, undefined, [piece]);
      }
    } catch {
      model.send({ ...about, failed: true });
    }
    // Cleared, so that the same file can be chosen again once it is mended.
    [input.value, button.disabled, button.textContent] = ["", false, label];
  };
  el.append(button, input);
}

export default { render };
