// A button that asks the kernel for a file and hands it to the browser.

function render({ model, el }) {
  const button = el.appendChild(document.createElement("button"));
  button.className = "jupyter-button";
  button.textContent = model.get("description");
  button.onclick = () => {
    button.disabled = true;
    model.send({});
  };
  model.on("msg:custom", ({ name }, buffers) => {
    // Every view of this widget hears the answer. Only the one that asked saves it.
    if (!button.disabled) return;
    button.disabled = false;
    if (!buffers?.length) return;
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob(buffers, { type: "application/octet-stream" }));
    link.download = name;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  });
}

export default { render };
