"""A copy of the package whose core cannot be used says why, and what to do."""

import os
import shutil
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

import rotwidgets as rw
from rotwidgets import _core

CORE = Path(_core.__file__)


@pytest.fixture
def package(tmp_path: Path) -> Path:
    """The package with no core, as if installed."""
    without = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    return shutil.copytree(Path(rw.__file__).parent, tmp_path / "rotwidgets", ignore=without)


@pytest.fixture
def checkout(package: Path) -> Path:
    (package.parent / "_core").mkdir()
    (package.parent / "_core" / "_core.pyx").touch()
    return package.parent


def failure(folder: Path, first: str = "pass") -> str:
    """What Python says of `import rotwidgets` when it is started in `folder`."""
    # -S keeps out the finder of an editable install, which would supply its own core.
    done = subprocess.run(
        [sys.executable, "-S", "-X", "utf8", "-c", f"{first}\nimport rotwidgets"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 1
    assert "circular" not in done.stderr
    return done.stderr


def test_a_checkout_says_that_its_core_is_not_built_and_gives_both_ways_out(checkout: Path) -> None:
    said = failure(checkout)
    assert f"ImportError: The compiled core of rotwidgets is not built in {checkout}" in said
    assert "start Python in another folder" in said
    assert f'"python -m pip install -e ." in {checkout},' in said
    assert said.count("Traceback") == 1


def test_an_installed_copy_with_no_core_is_to_be_installed_again(package: Path) -> None:
    said = failure(package.parent)
    assert f"install it again with this Python, which is {sys.executable}" in said
    assert "another folder" not in said


@pytest.mark.parametrize("name", ["_core.cpython-39-darwin.so", "_core.cp39-win_amd64.pyd"])
def test_a_core_for_another_python_is_named(checkout: Path, name: str) -> None:
    shutil.copy(CORE, checkout / "rotwidgets" / name)
    said = failure(checkout)
    assert f"built for another Python ({name}), not Python 3.{sys.version_info.minor} on" in said
    assert "pip install -e ." in said


def test_a_damaged_core_gives_the_reason_of_the_system(package: Path) -> None:
    (package / f"_core{EXTENSION_SUFFIXES[0]}").write_bytes(b"not a library")
    said = failure(package.parent)
    assert "cannot be loaded by Python" in said
    assert "_core" in said.partition(" with SciPy ")[2]
    assert "install it again" in said


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ("del routines['dgemm']", "does not export"),
        ("routines['dgemm'] = routines['ddot']", "wrong signature"),
    ],
)
def test_a_core_that_does_not_fit_scipy_says_so(package: Path, change: str, reason: str) -> None:
    shutil.copy(CORE, package)
    first = f"from scipy.linalg.cython_blas import __pyx_capi__ as routines\n{change}"
    said = failure(package.parent, first)
    assert "cannot be loaded by Python" in said
    assert reason in said.partition(" with SciPy ")[2]


@pytest.mark.parametrize("library", ["numpy", "scipy", "pandas"])
def test_the_fault_of_another_library_is_not_blamed_on_the_core(
    package: Path, library: str
) -> None:
    shutil.copy(CORE, package)
    (package.parent / f"{library}.py").write_text("raise ImportError('its own fault')", "utf-8")
    said = failure(package.parent)
    assert said.splitlines()[-1] == "ImportError: its own fault"
    assert "compiled core" not in said
