// Shows widgets as Google Colab does. Each output is a frame as tall as its content, with a widget
// manager of its own that gets only the models that it asks for. It runs in the classic Notebook,
// whose kernel connection and ipywidgets 7 scripts it borrows.
() => {
  const known = new Map();
  Jupyter.notebook.kernel.comm_manager.register_target("jupyter.widget", (comm, opening) => {
    const { state } = opening.content.data;
    const listeners = [];
    known.set(comm.comm_id, { comm, state, listeners });
    comm.on_msg((message) => {
      if (message.content.data.method === "update") Object.assign(state, message.content.data.state);
      listeners.forEach((listener) => listener(message));
    });
  });

  /** Runs inside a frame. */
  async function start(id, known) {
    const load = (name) => new Promise((done, fail) => requirejs([name], done, fail));
    const nothing = () => {};
    const notebook = { container: { on: nothing }, keyboard_manager: { actions: { register: nothing } } };
    window.Jupyter = { version: parent.Jupyter.version, notebook };
    requirejs.config({ baseUrl: "/" });
    define("base/js/namespace", Jupyter);
    define("base/js/events", { on: nothing });
    define("notebook/js/outputarea", { OutputArea: { prototype: { register_mime_type: nothing } } });
    const widgets = await load("nbextensions/jupyter-js-widgets/extension");
    await widgets.load_ipython_extension();
    const anywidget = await load("nbextensions/anywidget/index");

    function connect(comm_id, { comm, state, listeners }) {
      return {
        comm_id,
        on_close: nothing,
        on_msg: (listener) => listeners.push((message) => listener(structuredClone(message))),
        send(data, callbacks, metadata, buffers) {
          if (data.method === "update") Object.assign(state, data.state);
          return comm.send(data, callbacks, metadata, parent.structuredClone(buffers));
        },
      };
    }

    class Manager extends widgets.ManagerBase {
      loadClass = async (name, module) => (module === "anywidget" ? anywidget : widgets)[name];

      get_model(model_id) {
        const entry = known.get(model_id);
        const { _model_name, _model_module, _model_module_version } = entry.state;
        return super.get_model(model_id) ?? this.new_model(
          {
            model_id,
            model_name: _model_name,
            model_module: _model_module,
            model_module_version: _model_module_version,
            comm: connect(model_id, entry),
          },
          structuredClone(entry.state),
        );
      }
    }

    const manager = new Manager();
    const { pWidget } = await manager.create_view(await manager.get_model(id));
    widgets.JupyterPhosphorWidget.attach(pWidget, document.body);
    const fit = () => (frameElement.style.height = `${document.body.offsetHeight}px`);
    new ResizeObserver(fit).observe(document.body);
  }

  window.showInFrame = async (id) => {
    const frame = Object.assign(document.createElement("iframe"), { name: id });
    frame.style.cssText = "display: block; width: 100%; border: 0";
    frame.srcdoc = `<!doctype html><body style="margin: 0">
      <script src="/static/components/requirejs/require.js"></script>`;
    Jupyter.notebook.container.append(frame);
    await new Promise((done) => (frame.onload = done));
    await frame.contentWindow.eval(`(${start})`)(id, known);
  };
}
