"""Run the Python blocks of a Markdown page. As a script it checks an installed package."""

import re
import sys
import tempfile
from pathlib import Path


def python_blocks(page):
    return re.findall(
        r"^```python\n(.*?)^```", Path(page).read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def run(page, names=None):
    names = {} if names is None else names
    for block in python_blocks(page):
        exec(compile(block, str(page), "exec"), names)
    return names


def check_installed(page: str) -> None:
    """Run the page, and then what needs the package's other files or a second process."""
    import pyreadstat

    import rotwidgets as rw

    is_installed = Path(sys.prefix).resolve() in Path(rw.__file__).resolve().parents
    assert is_installed, f"{rw.__file__} is not the installed copy."
    assert python_blocks(page), f"{page} has no Python to run."
    run(page)

    tests = rw.datasets.holzinger_swineford().iloc[:, 7:16]
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder, "tests.sav"))
        pyreadstat.write_sav(tests, file)
        fit = rw.efa(file, 3)
    explorer = rw.explore(fit)
    assert explorer.comparison.has_errors
    assert "image/png" in explorer._repr_mimebundle_()[0]
    print("The README runs and the explorer opens:", explorer.comparison.verdict())


if __name__ == "__main__":
    # On Windows a pipe has a local code page, which lacks the tables' Greek letters.
    sys.stdout.reconfigure(encoding="utf-8")
    check_installed(sys.argv[1])
