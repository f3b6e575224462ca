"""Messages in the explorer: a suggested fix names a control, and has a button that applies it.

A button carries the settings of a `Change` to the browser and back, with variables by position.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ..._cures import FEWER, parts_of
from ..._typing import Labels
from ...data.sampling import DESIGN
from ...models.base import MODELS
from ...report.prose import counted
from ..runtime import html as _html
from ..state.draft import Draft, shown_value
from .file_options import FILE_OPTIONS
from .modelling import Modelling

_BUTTONS_OF_VIEWS = {
    "data": "Go to Data",
    "optima": "See the random starts",
    "monte-carlo": "Go to the check",
}
_LISTS = {"columns": "the list of variables", "answers": "the list of answers"}
#: The settings whose values list variables, or are keyed by variable.
_BY_PLACE = ("columns", "leave_out", "keep", "codes", "weights")


class _Wording(NamedTuple):
    """A `Change` worded for the explorer, with the label and the settings of any button."""

    words: str
    label: str = ""
    settings: Mapping[str, Any] = {}


def _under_data(words: str) -> _Wording:
    return _Wording(f"{words} under Data", "Go to Data", {"view": "data"})


def in_places(settings: Mapping[str, Any], columns: Sequence[Hashable]) -> dict[str, Any]:
    """Return settings with variables by position, since JSON may be unable to hold their names."""

    def placed(value: Any) -> list[Any]:
        if isinstance(value, Mapping):
            return [[columns.index(name), one] for name, one in value.items()]
        return [columns.index(name) for name in value]

    return {name: placed(one) if name in _BY_PLACE else one for name, one in settings.items()}


def in_names(settings: Mapping[str, Any], columns: Sequence[Hashable]) -> dict[str, Any]:
    """Undo `in_places`."""

    def named(option: str, value: list[Any]) -> Any:
        if option in ("keep", "codes"):
            return {columns[j]: one for j, one in value}
        return [columns[j] for j in value]

    return {name: named(name, one) if name in _BY_PLACE else one for name, one in settings.items()}


class Advisor:
    """Words messages in terms of the current controls of one `Modelling`."""

    def __init__(self, modelling: Modelling) -> None:
        self._modelling = modelling

    @property
    def _columns(self) -> Labels:
        return self._modelling.sample.columns if self._modelling.sample else ()

    def button(self, label: str, settings: Mapping[str, Any], is_down: bool = False) -> str:
        """Return a button that asks the explorer for these settings."""
        return _html.button(label, in_places(settings, self._columns), is_down)

    def reworded(self, message: str) -> tuple[str, dict[str, Mapping[str, Any]]]:
        """Return a message in the explorer's words, and its buttons' settings by their labels."""
        words, buttons = "", dict[str, Mapping[str, Any]]()
        for part in parts_of(message):
            if isinstance(part, str):
                words += part
                continue
            found = self._wording(part.settings) or _Wording(str(part))
            words += found.words if part.words is None else part.words
            if found.label:
                buttons.setdefault(found.label, found.settings)
        return words, buttons

    def paragraphs(self, messages: Iterable[str], kind: str) -> str:
        """Return messages as paragraphs of the CSS class `kind`, each with its buttons."""
        pieces = []
        for words, buttons in map(self.reworded, filter(None, messages)):
            after = "".join(f" {self.button(*one)}" for one in buttons.items())
            pieces.append(f'<p class="{kind}">{_html.text(words)}{after}</p>')
        return "".join(pieces)

    def _wording(self, settings: Mapping[str, Any]) -> _Wording | None:
        """Word a change for the explorer, or return None if no control can make it."""
        if not settings:
            return None
        (option, value), *_ = settings.items()
        if option == "view":
            return _Wording("", _BUTTONS_OF_VIEWS[value], settings)
        if option == "confirm":
            return _Wording("", "They are right", settings)
        if option in _LISTS:
            return _under_data(_LISTS[option])
        if option == "keep" or (option == "na_values" and value is not ...):
            return self._of_codes(option, value)
        if option in FILE_OPTIONS:
            return _of_reading(settings)
        draft = self._modelling.draft
        if option == "leave_out":
            if draft is None or not set(value) <= set(draft.spec.variables):
                return _under_data("")
            return _Wording("", "Leave it out" if len(value) == 1 else "Leave them out", settings)
        return None if draft is None else self._of_model(settings, draft)

    def _of_codes(self, option: str, codes: Any) -> _Wording:
        if isinstance(codes, Mapping) and not codes.keys() <= set(self._columns):
            return _under_data(f"“{FILE_OPTIONS['na_values'].label}”")
        if option == "keep":
            draft = self._modelling.draft
            codes = codes or {name: [] for name in (draft.spec.variables if draft else ())}
            return _Wording("“Keep as answers”", "Keep as answers", {"keep": codes})
        is_by_column = isinstance(codes, Mapping)
        values = (one for own in codes.values() for one in own) if is_by_column else codes
        texts = [
            repr(one) if isinstance(one, str) else f"{one:.15g}" for one in dict.fromkeys(values)
        ]
        listed = ", ".join(texts[:6] + (["…"] if texts[6:] else []))
        label = f"Count {listed} as missing"
        if is_by_column:
            return _Wording(f"“{label}”", label, {"codes": codes})
        return _Wording(f"the missing-value codes {listed}", label, {"na_values": codes})

    def _of_model(self, settings: Mapping[str, Any], draft: Draft) -> _Wording | None:
        (option, value), *_ = settings.items()
        if option == "model":
            label = MODELS[value].label.lower()
            return _Wording(label, f"Use {label}" if value != draft.spec.model else "", settings)
        if value == FEWER:
            fewer = draft.spec.n_factors - 1
            return _Wording("", f"Try {counted(fewer, 'factor')}" if fewer else "", settings)
        if option == "case_weights" and value is False:
            return _Wording("no “Case weights”", "Count each row once", settings)
        if option == "case_weights" and value in self._columns:
            return _Wording("it as “Case weights”", "Use these weights", {"weights": [value]})
        count = MODELS[draft.spec.model].count_name()
        controls = self._modelling.controls | {count: self._modelling.count}
        if option in DESIGN or value is ...:
            words = f"“{controls[option].description}” under Settings"
            words = f"choose None for {words}" if value is None else words
            return _Wording(words, "Open Settings", {"drawer": "Settings"})
        if not settings.keys() <= controls.keys():
            return None
        said, is_set, offers = [], True, draft.offers()
        for name, wanted in settings.items():
            shown = shown_value(name, wanted, not draft.sample.is_matrix)
            title = controls[name].description
            choices = offers[name].choices if name in offers else None
            if name not in (*offers, "standardize", count) or (choices and shown not in choices):
                return None
            said.append(
                title if wanted is True else f"{title}: {choices[shown] if choices else shown}"
            )
            is_set &= name in (*offers, count) and controls[name].value == shown
        first = said[0].rpartition(": ")[2].partition(" (")[0]
        words = " and ".join(f"“{one}”" for one in said)
        return _Wording(words, "" if is_set else f"Use “{first}”", settings)


def _of_reading(settings: Mapping[str, Any]) -> _Wording:
    said = [
        FILE_OPTIONS[name].label if value is ... else FILE_OPTIONS[name].spelled(value)
        for name, value in settings.items()
    ]
    words = " and ".join(f"“{one}”" for one in said)
    return _under_data(words) if ... in settings.values() else _Wording(words, said[-1], settings)
