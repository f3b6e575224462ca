"""Drives the classic Jupyter Notebook 6, the front end of the tests under ipywidgets 7."""

import pytest

from rotwidgets.widgets.runtime.versions import IS_VERSION_7
from tests.browser.harness import Notebook

SERVER = "notebook", "--NotebookApp.port_retries=0"
skip = pytest.mark.skipif(IS_VERSION_7, reason="It needs JupyterLab and ipywidgets 8.")


class Classic(Notebook):
    ROUTE, OUTPUT, HANDLE = "notebooks/{0.name}", ".output_subarea", ".ui-slider-handle"
    IS_READY = """window.Jupyter?.notebook?.kernel?.widget_manager
        && Jupyter.notebook.kernel.info_reply.status === "ok" && !Jupyter.notebook.kernel_busy"""
    RUN = """async (code) => {
        const { notebook } = Jupyter, cell = notebook.get_cell(0);
        cell.set_text(code);
        await new Promise((done) => {
            notebook.events.one("finished_execute.CodeCell", done);
            cell.execute();
        });
        return cell.output_area.toJSON();
    }"""
    ASK = """(expression) => new Promise((done) => {
        const reply = ({ content }) => done(content.user_expressions.answer);
        const options = { silent: true, user_expressions: { answer: expression } };
        Jupyter.notebook.kernel.execute("", { shell: { reply } }, options);
    })"""
    CELL_TYPES = "Jupyter.notebook.get_cells().map(cell => cell.cell_type)"
    TYPESET = """() => new Promise((done) => MathJax.Hub.Queue(
        ["Typeset", MathJax.Hub, Jupyter.notebook.get_cell(0).output_area.element[0]], done))"""
    PICTURE = '() => Jupyter.notebook.get_cell(0).output_area.outputs[1]?.data["image/png"]'

    def reload(self):
        self.page.evaluate("async () => { await Jupyter.notebook.save_notebook(); }")
        self.page.reload()
        self._wait_for_kernel()
