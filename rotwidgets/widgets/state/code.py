"""Python code that reproduces what is on show."""

import inspect
import keyword
import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._inside import inside
from ..._typing import Labels
from ...charts.picture import Picture, picture_of
from ...data import Sample
from ...data.provenance import frame_of, holds, provenance, selection_of
from ...data.sampling import DESIGN
from ...estimation.perturbation import Drawing
from ...estimation.se_methods import se_method
from ...estimation.specification import Specification, has_design
from ...postestimation.comparison.equivalence import MARGIN
from ...results.fit import Fit
from ...results.solution import Solution
from ...rotation.rotation import Rotation, arguments_of, is_listed
from .bundled import bundled_name
from .draft import given_specification, on_complete_rows
from .scene import N_STARTS, Scene

_LINE = 88
#: More values than this are not written out.
_MOST_VALUES = 20_000


def is_plain(value: object) -> bool:
    """Whether `value` can be written as a Python literal."""
    if isinstance(value, tuple | list):
        return all(map(is_plain, value))
    return value is None or isinstance(value, str | bytes | int | float | np.integer | np.bool_)


def literal(value: Any, labels: Labels = ()) -> str:
    """Return a value as code. One of `labels` that has no literal, such as a date, is looked up.

    Anything else without one becomes its text, which will do only for a name.
    """
    if isinstance(value, pd.DataFrame):
        rows, columns = literal(value.index.tolist(), labels), literal(value.columns.tolist())
        return f"pd.DataFrame({literal(value.to_numpy())}, index={rows}, columns={columns})"
    if isinstance(value, np.ndarray):
        value = np.where(pd.isna(value), None, value).tolist()  # type: ignore[call-overload]
    if isinstance(value, np.generic) and is_plain(value):
        value = value.item()
    if isinstance(value, list):
        return f"[{', '.join(literal(item, labels) for item in value)}]"
    if isinstance(value, Mapping):
        pairs = (f"{literal(key, labels)}: {literal(item, labels)}" for key, item in value.items())
        return f"{{{', '.join(pairs)}}}"
    if not is_plain(value) and value in labels:
        return f"labels[{str(value)!r}]"
    if isinstance(value, tuple):
        items = ", ".join(literal(item, labels) for item in value)
        return f"({items},)" if len(value) == 1 else f"({items})"
    if isinstance(value, float) and not math.isfinite(value):
        return f"float({str(value)!r})"
    return repr(value) if is_plain(value) else repr(str(value))


def keywords(options: Mapping[str, Any], labels: Labels = ()) -> list[str]:
    """Return the keyword arguments of a call as code."""
    return [f"{name}={literal(value, labels)}" for name, value in options.items()]


def wrapped(start: str, items: Iterable[str], end: str) -> list[str]:
    """Return a list or a call on one line if it fits, else broken only between `items`."""
    items = list(items)
    if len(whole := f"{start}{', '.join(items)}{end}") <= _LINE:
        return [whole]
    lines = [""]
    for item in items:
        if lines[-1] and len(lines[-1]) + len(item) + 6 > _LINE:
            lines.append("")
        lines[-1] += f"{item}, "
    return [start, *(f"    {line.rstrip()}" for line in lines), end]


def rotation_code(
    rotation: Rotation, replaced: Mapping[str, str] | None = None, labels: Labels = ()
) -> str:
    """Return a rotation as the arguments of `rotate`, with some parameters' code `replaced`."""
    source, options = arguments_of(rotation)
    codes = {name: literal(value, labels) for name, value in options.items() if value is not None}
    codes |= replaced or {}
    name = repr(rotation.name) if is_listed(rotation) else _function_name(source)
    return ", ".join([name, *(f"{name}={code}" for name, code in codes.items())])


def _function_name(function: Any) -> str:
    """The name under which a user's criterion stands in their notebook, or is to be defined."""
    own = getattr(function, "__name__", "")
    found = [name for name, value in _variables() if value is function]
    return found[0] if found and own not in found else own if own.isidentifier() else "criterion"


def rotate_call(fit: str, solution: Solution, minimum: int = 0, arranged: bool = True) -> str:
    """Return the call that gets `solution`, local optimum `minimum`, from the fit named `fit`."""
    usual, labels = {"n_starts": N_STARTS, "rng": 0}, tuple(solution.loadings.index)
    search = {name: one for name, one in solution.settings.items() if one != usual[name]}
    arguments = [rotation_code(solution.rotation, labels=labels), *keywords(search)]
    call = f"{fit}.rotate({', '.join(arguments)})" + (f".minimum({minimum})" if minimum else "")
    changes = inside(solution).rearrangement if arranged else {}
    return f"{call}.arrange({', '.join(keywords(changes))})" if changes else call


def _variables() -> list[tuple[str, Any]]:
    """Return the variables of the user's notebook."""
    return [
        (name, value)
        for name, value in list(vars(sys.modules["__main__"]).items())
        if name.isidentifier() and not name.startswith("_") and not keyword.iskeyword(name)
    ]


def _name_in_notebook(sample: Sample, steps: Sequence[dict[str, Any]], whole: bool) -> str | None:
    """Return an expression for the user's variable that gives `sample` after `steps`, if any."""
    found, n_rows = [], {len(frame_of(sample)), selection_of(sample)[1]}
    for name, value in _variables():
        if isinstance(value, Fit) and value.sample is not None:
            name, value = f"{name}.sample", value.sample
        if isinstance(value, pd.DataFrame):
            likely = (
                sample.columns[0] in set(value.columns) or value.shape == frame_of(sample).shape
            )
        else:
            is_table = type(value).__module__.split(".")[0] in ("numpy", "polars", "pyarrow")
            shape: Any = getattr(value, "shape", ()) if is_table else ()
            likely = isinstance(value, Sample) or (len(shape) == 2 and shape[0] in n_rows)
        if likely and holds(value, sample, steps, whole):
            found.append(name)
    return min(found, key=lambda name: ("." in name, name != "data"), default=None)


def _matrix_lines(name: str, frame: pd.DataFrame) -> list[str]:
    lines = wrapped("names = [", map(literal, frame.index), "]")
    return [*lines, f"{name} = [", *(f"    {row}," for row in frame.to_numpy().tolist()), "]"]


def _origin(sample: Sample, whole: bool) -> tuple[list[str], str, Sequence[dict[str, Any]]]:
    """Return some first lines, an expression for the data, and the steps that those still need."""
    source, steps = provenance(sample).source, provenance(sample).steps
    if source is not None and source.kind != "dataset":
        lines = ["# Put the file beside this code."] if source.kind == "upload" else []
        call = wrapped("data = rw.read(", [repr(source.name), *keywords(source.options)], ")")
        return lines + call, "data", steps
    if bundled := bundled_name(sample, whole):
        return [], f"rw.datasets.{bundled}()", steps
    for needed in dict.fromkeys([0, len(steps)]):
        if name := _name_in_notebook(sample, steps[:needed], whole):
            return (
                ["# `data` is your own variable."] if name == "data" else [],
                name,
                steps[:needed],
            )
    if sample.is_matrix and is_plain(sample.columns):
        wording = [{"labels": sample.labels}] if sample.labels else []
        return (
            _matrix_lines("matrix", frame_of(sample)),
            "pd.DataFrame(matrix, names, names)",
            wording,
        )
    conditions, n_read = selection_of(sample)
    size = f"all {n_read:,} rows" if conditions else provenance(sample).description
    return [f"# First put your data ({size}) in a variable called `data`."], "data", steps


def data_lines(sample: Sample, whole: bool) -> tuple[list[str], str]:
    """Return the lines that load the sample, or a table that contains it, and its variable."""
    lines, origin, steps = _origin(sample, whole)
    lines += [f"data = {origin}"] if origin != "data" else []
    if not is_plain((*sample.columns, *provenance(sample).unread)):
        lines.append("labels = {str(label): label for label in data.columns}")
    name, known = "data", (*sample.columns, *provenance(sample).unread)
    size = [f"n_obs={sample.n_obs}"] if sample.is_matrix else []
    # Under another name, so that running the code twice does not recode the user's data twice.
    for step in steps:
        lines += wrapped("recoded = rw.Sample(", [name, *size, *keywords(step, known)], ")")
        name = "recoded"
    return lines, name


def _values_lines(name: str, values: pd.Series) -> list[str]:
    """Return the lines that assign to `name` values that were passed directly, not as a column."""
    for own, value in _variables():
        is_like = (
            isinstance(value, pd.Series | np.ndarray | list) and np.shape(value) == values.shape
        )
        if is_like and pd.Series(value).set_axis(values.index).equals(values):
            return [
                f"# `{own}` is your own variable.",
                *([] if own == name else [f"{name} = {own}"]),
            ]
    if len(values) > _MOST_VALUES:
        return [f"# First put the {len(values):,} values in a variable called `{name}`."]
    return wrapped(f"{name} = [", map(literal, values.tolist()), "]")


def _fit_lines(fit: Fit, table: Sample | None) -> tuple[list[str], str]:
    """Return the lines that make `fit`, and the variable of its data if it has any."""
    spec = given_specification(fit)
    if fit.sample is None:
        arguments = [f"standardize={spec.standardize}"]
        return [
            *_matrix_lines("loadings", fit.rotate("none").loadings),
            *([] if is_plain(fit.variables) else ["labels = {name: name for name in names}"]),
            *wrapped(
                "fit = rw.from_loadings(",
                ["pd.DataFrame(loadings, names)", f"n_obs={fit.n_obs}", *arguments],
                ")",
            ),
        ], ""
    source = table or fit.data
    assert source is not None
    is_whole = table is not None or has_design(spec) or spec.case_weights is False
    is_whole = is_whole or bool(spec.outside)
    lines, data = data_lines(source, is_whole)
    if not is_whole and lines != data_lines(source, True)[0]:
        spec = on_complete_rows(fit)
    arguments = [data, *([f"n_obs={fit.n_obs}"] if fit.sample.is_matrix else [])]
    for name, value in repeatable(spec).items():
        if isinstance(value, pd.Series):
            lines += _values_lines(name, value)
        elif isinstance(value, tuple) and name not in DESIGN:
            lines += wrapped(f"{name} = [", [literal(one, source.columns) for one in value], "]")
        else:
            arguments += keywords({name: value}, source.columns)
            continue
        arguments.append(f"{name}={name}")
    return lines + wrapped(f"fit = rw.{fit.model}(", arguments, ")"), data


def repeatable(spec: Specification) -> dict[str, Any]:
    """Return the keywords of a specification on which its results depend."""
    unused = (
        "n_jobs",
        "progress",
        *(() if se_method(spec.se, True).resamples else ("n_boot", "rng")),
    )
    return {name: value for name, value in spec.arguments.items() if name not in unused}


class ChartCall:
    """A call of one of `rw.charts`, which gives both the picture on show and its line of code."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self._function, self._options = function, options

    def __hash__(self) -> int:
        return hash(self.code(""))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ChartCall) and self.code("") == other.code("")

    def picture(self, result: Any, **more: Any) -> Picture:
        """Return the picture of a result."""
        return picture_of(self._function)(result, **self._options | more)

    def code(self, result: str, variable: str = "chart") -> str:
        """Return the line for the result that has this name, with no default spelled out."""
        known = inspect.signature(self._function).parameters
        given = {name: one for name, one in self._options.items() if one != known[name].default}
        call = f"rw.charts.{self._function.__name__}({', '.join([result, *keywords(given)])})"
        return f"{variable} = {call}"


def _intervals_call(drawing: Drawing | None, inherited: Drawing | None) -> str:
    """Return the call that sets the kind of confidence interval, if it is not the inherited one."""
    if drawing == inherited:
        return ""
    if drawing is None:
        return ".with_intervals('standard')"
    return f".with_intervals('monte-carlo', n_draws={drawing.n_draws}, rng={drawing.seed})"


def _reopening(scene: Scene, data: str, view: str, traits: Mapping[str, Any]) -> list[str]:
    """Return the lines that open the explorer on `pair`, with a `view` that has these `traits`."""
    arguments = ["pair", *([f"data={data}"] if data else []), f"view={view!r}"]
    lines = wrapped("explorer = rw.explore(", [*arguments, f"level={scene.level!r}"], ")")
    usual = {"cutoff": 0.3, "adjust": "bonferroni", "n_starts": N_STARTS, "margin": MARGIN}
    usual |= {"focus": "second", "alone": True, "sort": True, "hide": False, "items": None}
    for name, value in usual.items():
        if getattr(scene, name) != value:
            lines.append(f"explorer.analysis.{name} = {literal(getattr(scene, name))}")
    if scene.naming.holds_for(scene.resting):
        lines.append("explorer.analysis.arrange()  # keeps the factors as they are named")
    known = scene.fit.specification.variables
    lines += [f"explorer.piece.{name} = {literal(one, known)}" for name, one in traits.items()]
    return ["# In a notebook, this opens the explorer as it was.", *lines, "explorer"]


def script(
    scene: Scene,
    view: str,
    view_lines: Sequence[str],
    traits: Mapping[str, Any],
    table: Sample | None,
) -> str:
    """Return a program that makes `fit`, `first`, `second` and `pair`, then runs `view_lines`.

    It loads all the columns of `table`, if the view needs more than the fit does.
    """
    pair = scene.comparison
    first, second = pair.first, pair.second
    is_matched = second.align(first).loadings.equals(second.loadings)
    own = [
        _function_name(arguments_of(s.rotation)[0])
        for s in (first, second)
        if not is_listed(s.rotation)
    ]
    margin = "" if scene.margin == MARGIN else f", margin={scene.margin!r}"
    lines, data = _fit_lines(scene.fit, table)
    fitted = inside(scene.fit).fitted
    lines[-1] += _intervals_call(fitted.drawing, fitted.default_drawing)
    intervals = _intervals_call(inside(first).drawing, fitted.drawing)
    lines.append("")
    lines += [f"# `{name}` is your own criterion: define it first." for name in dict.fromkeys(own)]
    lines += [
        f"first = {rotate_call('fit', first, scene.minima[0])}{intervals}",
        f"second = {rotate_call('fit', second, scene.minima[1], not is_matched)}",
        f"pair = rw.compare(first, second{'' if is_matched else ', align=False'})",
        *(["second = pair.second  # matched to the first in order and sign"] if is_matched else []),
        *([f"print(pair.verdict({scene.level!r}{margin}))"] if scene.fit.n_factors > 1 else []),
    ]
    parts = lines, view_lines, _reopening(scene, data, view, traits)
    body = "\n\n".join("\n".join(part) for part in parts if part)
    imports = "import pandas as pd\n" if "pd.DataFrame(" in body else ""
    return f"{imports}import rotwidgets as rw\n\n{body}\n"
