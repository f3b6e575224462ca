"""Importing this loads the compiled core, or says why that failed and what to do.

Left to itself, Python reports a missing core as a circular import.
"""

import importlib
import sys
import sysconfig
from pathlib import Path

# The core needs NumPy and SciPy. Import them first, so that their errors are not blamed on it.
import scipy.linalg

_CORE = f"{__package__}._core"
_PACKAGE = Path(__file__).parent


def _fact(error: Exception) -> str:
    version = f"{sys.version_info.major}.{sys.version_info.minor}"
    python = f"Python {version} on {sysconfig.get_platform()}"
    core = f"The compiled core of rotwidgets in {_PACKAGE}"
    if not (isinstance(error, ModuleNotFoundError) and error.name == _CORE):
        return f"{core} cannot be loaded by {python} with SciPy {scipy.__version__} ({error})."
    builds = [file.name for file in _PACKAGE.glob("_core.*") if file.suffix in (".so", ".pyd")]
    if builds:
        return f"{core} was built for another Python ({', '.join(sorted(builds))}), not {python}."
    return f"The compiled core of rotwidgets is not built in {_PACKAGE}."


def _cure() -> str:
    if not (_PACKAGE.parent / "_core" / "_core.pyx").is_file():
        return (
            'Run "python -m pip uninstall rotwidgets", and install it again with this Python, '
            f"which is {sys.executable}."
        )
    return (
        "That folder is the source code, and it hides any installed copy. If you have installed "
        "rotwidgets, start Python in another folder. To use the source code itself, run "
        f'"python -m pip install -e ." in {_PACKAGE.parent}, which needs a C compiler.'
    )


def _load() -> None:
    try:
        importlib.import_module(_CORE)
    except (ImportError, TypeError) as error:  # TypeError: SciPy's BLAS has other signatures.
        raise ImportError(f"{_fact(error)}\n{_cure()}", name=_CORE) from None


_load()
