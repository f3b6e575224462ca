// What every piece needs from the page. It is rendered, unseen, inside each of them.

const ONCE = Symbol.for("rotwidgets.keys");
const SUPPRESS = "data-lm-suppress-shortcuts";
const REST = 500;
const SHEET = 900;

/** Keep Jupyter from taking plain keys that are typed into a piece's controls. */
function keepKeys(event) {
  const { target, key } = event;
  if (!target.closest?.(".rw")) return;
  const runsCell = key === "Enter" && event.shiftKey;
  const isJupyters = event.ctrlKey || event.metaKey || event.altKey || key === "Escape" || runsCell;
  target.toggleAttribute(SUPPRESS, !isJupyters);
}

function idOf(root) {
  return [...root.classList].find((name) => name.startsWith("rw-id-"));
}

/** The charts on show as one picture, in rows, and its width on the page. */
async function snapshot(root) {
  const charts = [...root.querySelectorAll("canvas.marks")].filter((one) => one.offsetParent);
  let [x, y, width, height] = [0, 0, 0, 0];
  const places = charts.map((chart) => {
    if (x && x + chart.clientWidth > SHEET) [x, y] = [0, height + 12];
    const place = [x, y, chart.clientWidth, chart.clientHeight];
    [width, height] = [Math.max(width, x + place[2]), Math.max(height, y + place[3])];
    x += place[2] + 12;
    return place;
  });
  if (!width || !height) return { width: 0, buffers: [] };
  const sheet = document.createElement("canvas");
  const scale = Math.min(2, devicePixelRatio);
  [sheet.width, sheet.height] = [scale * width, scale * height];
  const pen = sheet.getContext("2d");
  pen.drawImage(charts[0], 0, 0, 1, 1, 0, 0, sheet.width, sheet.height);
  pen.scale(scale, scale);
  charts.forEach((chart, at) => pen.drawImage(chart, ...places[at]));
  const blob = await new Promise((done) => sheet.toBlob(done));
  return { width, buffers: blob ? [await blob.arrayBuffer()] : [] };
}

function follow(root, model, signal) {
  const id = idOf(root);
  root.toggleAttribute("data-framed", window !== window.parent);
  const isLive = () => root.isConnected && !root.matches(".jupyter-widgets-disconnected");
  const carryOut = ({ target }) => {
    const action = target.closest("[data-do]")?.dataset.do;
    if (action && isLive()) model.send({ id, do: JSON.parse(action) });
  };
  if (root.matches(".rw-explorer")) root.addEventListener("click", carryOut, { signal });

  let timer;
  async function send() {
    if (!isLive() || !root.offsetParent || signal.aborted) return;
    if (root.querySelector(".rw-plot[data-busy], .rw-working")) return sendAtRest();
    const { width, buffers } = await snapshot(root);
    model.send({ id, width }, undefined, buffers);
  }
  function sendAtRest() {
    clearTimeout(timer);
    if (root.matches(".rw-pictured")) timer = setTimeout(send, REST);
  }
  const changes = new MutationObserver(sendAtRest);
  changes.observe(root, { childList: true, subtree: true });
  sendAtRest();
  root.addEventListener("rw-painted", sendAtRest, { signal });
  signal.addEventListener("abort", () => changes.disconnect());
}

function render({ model, el }) {
  el.hidden = true;
  if (!globalThis[ONCE]) window.addEventListener("keydown", (globalThis[ONCE] = keepKeys), true);
  const life = new AbortController();
  // A view is rendered before it is put in its box.
  (function whenPlaced() {
    const root = el.closest(".rw");
    if (root) follow(root, model, life.signal);
    else if (!life.signal.aborted) setTimeout(whenPlaced, 20);
  })();
  return () => life.abort();
}

export default { render };
