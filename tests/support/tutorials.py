"""Runs the tutorials and saves their outputs: `python -m tests.support.tutorials [NOTEBOOKS]`.

A saved widget would need its whole state, scripts included, so only its picture is kept,
with a palette of few colours.
"""

import base64
import io
import os
import re
import sys
from pathlib import Path

import nbclient
import nbformat
from PIL import Image

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
WIDGET = "application/vnd.jupyter.widget-view+json"
#: A warning, between the kernel's temporary file and the line that caused it.
WARNING = re.compile(r"^.*:\d+: (\w*Warning: .*\n)(?:  .*\n)?", re.MULTILINE)


def with_palette(picture):
    """A PNG in base64, at about a quarter of its size."""
    image, file = Image.open(io.BytesIO(base64.b64decode(picture))).convert("RGB"), io.BytesIO()
    image.quantize(256).save(file, "png", optimize=True)
    return base64.b64encode(file.getvalue()).decode()


def refresh(path):
    notebook = nbformat.read(path, 4)
    options = {"record_timing": False, "store_widget_state": False, "coalesce_streams": True}
    nbclient.execute(notebook, cwd=path.parent, **options)
    notebook.metadata.language_info = {"name": "python"}
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        output.get("data", {}).pop(WIDGET, None)
        if "image/png" in output.get("data", {}):
            output.data["image/png"] = with_palette(output.data["image/png"])
        if output.get("name") == "stderr":
            output.text = WARNING.sub(r"\1", output.text)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"
    for path in [Path(name) for name in sys.argv[1:]] or NOTEBOOKS:
        refresh(path)
