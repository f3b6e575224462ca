"""Runs the tutorials and saves their outputs: `python -m tests.support.tutorials [NOTEBOOKS]`.

A saved widget would need its whole state, scripts included, so only its picture is kept.
"""

import os
import re
import sys
from pathlib import Path

import nbclient
import nbformat

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
WIDGET = "application/vnd.jupyter.widget-view+json"
#: A warning, between the kernel's temporary file and the line that caused it.
WARNING = re.compile(r"^.*:\d+: (\w*Warning: .*\n)(?:  .*\n)?", re.MULTILINE)


def refresh(path):
    notebook = nbformat.read(path, 4)
    options = {"record_timing": False, "store_widget_state": False, "coalesce_streams": True}
    nbclient.execute(notebook, cwd=path.parent, **options)
    notebook.metadata.language_info = {"name": "python"}
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        output.get("data", {}).pop(WIDGET, None)
        if output.get("name") == "stderr":
            output.text = WARNING.sub(r"\1", output.text)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"
    for path in [Path(name) for name in sys.argv[1:]] or NOTEBOOKS:
        refresh(path)
