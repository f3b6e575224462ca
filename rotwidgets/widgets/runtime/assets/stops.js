// Draws the steps of a rotation's slider from stops that the kernel has sent ahead: see stops.py.
// A stop changes no model. Once it is taken off, the page shows what the kernel holds.

const REST = 250;
const PROVISIONAL = "rw-provisional";

function patched(old, { whole, parts }) {
  if (!parts) return whole;
  const changed = Object.entries(parts).map(([name, part]) => [name, patched(old[name], part)]);
  return { ...old, ...Object.fromEntries(changed) };
}

async function eachElement(model, act) {
  for (const view of Object.values(model.views ?? {})) act((await view).el);
}

/** Lay HTML over a text, or a layout and its content over a chart. With nothing, take it off. */
function cover(model, part) {
  if (model.has("_layout")) return model.trigger("rw-stop", part);
  eachElement(model, (el) => {
    el.querySelector(".widget-html-content").innerHTML = part ?? model.get("value");
  });
}

function render({ model, el }) {
  el.hidden = true;
  el.classList.add("rw-stops");
  const life = new AbortController();
  /** The models of sliders, charts and texts by their ids, and each slider's stops by its key. */
  const [models, held] = [new Map(), new Map()];
  const body = model.get("body").replace("IPY_MODEL_", "");
  // Every page that shows this view hears every answer.
  const name = Math.random();
  let plan = { sliders: [] };
  let queue = Promise.resolve();
  let moved, shown, timer, asked, checking, isOtherPressed;
  let [isSliding, checksSent, checksAnswered] = [false, 0, 0];

  const valueOf = ({ id, values }) => values[models.get(id).get("index")];
  const inOrder = (task) => (queue = queue.then(() => life.signal.aborted || task()).catch(console.error));

  function listen(source, event, listener) {
    source.on(event, listener);
    life.signal.addEventListener("abort", () => source.off(event, listener));
  }

  async function meet(id) {
    if (models.has(id)) return;
    const part = await model.widget_manager.get_model(id);
    models.set(id, part);
    listen(part, "change:index", (_, __, options) => onMove(id, options?.updated_view));
    listen(part, "change:_width change:_theme", check);
    // The kernel's text for an earlier step must not show through.
    listen(part, "change:value", () => shown && cover(part, shown.stop.parts[id]));
  }

  function show(next) {
    const [before, after] = [shown, next].map((one) => one?.stop.parts ?? {});
    if (!shown && !next) return;
    shown = next;
    for (const id of Object.keys({ ...before, ...after })) {
      if (before[id] !== after[id]) cover(models.get(id), after[id]);
    }
    const isProvisional = next?.stop.is_provisional ?? models.get(body).get("_dom_classes").includes(PROVISIONAL);
    eachElement(models.get(body), (box) => {
      box.classList.toggle(PROVISIONAL, isProvisional);
      box.toggleAttribute("data-stop", Boolean(next));
    });
  }

  /** Show the stop where the slider stands, until the kernel's exact drawing of it is there. */
  function follow() {
    const slider = plan.sliders.find(({ id }) => id === moved);
    if (!slider) return show();
    const { key, side, drawn } = slider;
    const isCurrent =
      checksSent === checksAnswered && plan.sliders.every((one) => one.side === side || valueOf(one) === one.drawn);
    const stop = isCurrent && held.get(key).get(valueOf(slider))?.stop;
    const isExact = plan.is_settled && drawn === valueOf(slider);
    if (stop && (isSliding || !isExact)) return show({ stop, key, drawn });
    // Without a stop, the last one stays until the kernel has drawn something newer.
    if (!isSliding || isExact || shown?.key !== key || shown.drawn !== drawn) show();
  }

  function onMove(id, isByUser) {
    if (isByUser) [moved, isSliding] = [id, true];
    else if (id === moved) moved = undefined;
    follow();
    restSoon();
  }

  function restSoon() {
    clearTimeout(timer);
    timer = setTimeout(() => {
      isSliding = false;
      follow();
      ask();
    }, REST);
  }

  /** Ask for the stops that are missing, the nearest first. */
  function ask() {
    if (!plan.is_settled || asked === plan) return;
    asked = plan;
    const wanted = plan.sliders
      .flatMap(({ key, values, drawn }) => values.map((value, at) => [key, value, Math.abs(at - values.indexOf(drawn))]))
      .filter(([key, value]) => !held.get(key).has(value))
      .sort((one, other) => one[2] - other[2])
      .map(([key, value]) => [key, value]);
    if (wanted.length) model.send({ wanted, held: allHeld().reduce((sum, { size }) => sum + size, 0) });
  }

  const allHeld = () => [...held.values()].flatMap((stops) => [...stops.values()]);

  function count() {
    const missing = plan.sliders.flatMap(({ key, values }) => values.filter((value) => !held.get(key).has(value)));
    Object.assign(el.dataset, { held: allHeld().length, missing: missing.length });
  }

  /** Something else may have changed. No stop is shown until the kernel has said that it holds. */
  function check() {
    if (!plan.sliders.length) return;
    checksSent++;
    clearTimeout(checking);
    checking = setTimeout(() => model.send({ check: checksSent, from: name }));
  }

  async function onPlan() {
    const next = { sliders: [], ...model.get("plan") };
    await Promise.all([body, ...next.sliders.map(({ id }) => id)].map(meet));
    plan = next;
    const keys = plan.sliders.map(({ key }) => key);
    for (const key of held.keys()) if (!keys.includes(key)) held.delete(key);
    for (const key of keys) if (!held.has(key)) held.set(key, new Map());
    count();
    follow();
    restSoon();
  }

  async function onMessage({ check, from, key, value, base, change }) {
    const stops = held.get(key);
    if (from === name) checksAnswered = check;
    else if (stops && (base === null || stops.has(base))) {
      const stop = patched(stops.get(base)?.stop, JSON.parse(change));
      await Promise.all(Object.keys(stop.parts).map(meet));
      stops.set(value, { stop, size: change.length });
      count();
    }
    follow();
  }

  function onInput({ type, target }) {
    const isOther = target.closest?.(".rw, .jupyter-widgets") && !target.closest(".rw-picker .widget-slider");
    if (type === "pointerdown") isOtherPressed = isOther;
    else if (type === "change" || type === "keyup" ? isOther : isOtherPressed) check();
  }

  for (const type of ["pointerdown", "pointerup", "click", "change", "keyup"]) {
    document.addEventListener(type, onInput, { capture: true, signal: life.signal });
  }
  listen(model, "change:plan", () => inOrder(onPlan));
  listen(model, "msg:custom", (message) => inOrder(() => onMessage(message)));
  inOrder(onPlan);

  return () => {
    [timer, checking].forEach(clearTimeout);
    show();
    life.abort();
  };
}

export default { render };
