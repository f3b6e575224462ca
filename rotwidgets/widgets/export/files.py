"""The files that the explorer gives."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..._errors import InputError
from ..runtime.still import Specs
from ..state.examined import Examined
from ..state.origin import Origin
from ..state.scene import Scene
from ..views.report import LAVAAN, MPLUS, SCORES
from . import page as _report
from .paper import Paper
from .scores import scores_file


class Shown(NamedTuple):
    """The results on show, which the exported files contain."""

    scene: Scene
    origin: Origin
    examined: Examined
    code: Callable[[], str]
    #: The charts to add to those that the full report always has.
    charts: Specs
    #: The controls under Report.
    with_errors: bool
    scores: str


def writer(name: str, shown: Shown) -> Callable[[], bytes]:
    """Return the function that writes a file of the kind that `name` ends in."""
    scene, suffix = shown.scene, Path(name).suffix.lower()
    if suffix == ".py":
        return shown.code().encode
    if suffix == ".docx":
        origin = shown.origin
        settings = shown.with_errors, shown.examined, origin.dropped(), origin.selection()
        return lambda: Paper(scene, *settings).as_word()
    if suffix in (".html", ".htm"):
        return functools.partial(_report.report, scene, shown.code(), shown.charts)
    if suffix in _report.TABLE_WRITERS:
        return functools.partial(_report.TABLE_WRITERS[suffix], scene)
    raise InputError(f"{name!r} must end in .docx, .html, .xlsx, .csv, .tex, .py or .rotw.")


def download_writer(name: str, shown: Shown) -> Callable[[], bytes]:
    """Return the writer for a download under Report, where some names have special writers."""
    scene, origin = shown.scene, shown.origin
    if name == SCORES:
        as_read = origin.as_read
        return lambda: scores_file(scene, shown.scores, as_read() if as_read else origin.table)
    if name == LAVAAN:
        return lambda: scene.focused.to_lavaan(script=True).encode()
    if name == MPLUS:
        return lambda: scene.focused.to_mplus().encode()
    return writer(name, shown)
