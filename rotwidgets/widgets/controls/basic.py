"""The basic controls that the widgets are built from."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import anywidget
import ipywidgets
import traitlets

from ..runtime.background import Dragged, FromBrowser
from ..runtime.lean import Lean, OpenedOnDemand
from ..runtime.library import asset
from ..runtime.panel import box, show
from ..runtime.versions import HasTooltip

_ROUND = (1, 1.2, 1.5, 1.7, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9)
#: Takes a file name and a callback, which gets the file's content, or None if there is none.
Order = Callable[[str, Callable[[bytes | None], None]], None]


class _Switch(FromBrowser, Lean, ipywidgets.ToggleButtons):
    pass


class _Check(FromBrowser, Lean, ipywidgets.Checkbox):
    pass


class _Count(FromBrowser, Lean, ipywidgets.BoundedIntText):
    pass


class _Amount(FromBrowser, Lean, ipywidgets.BoundedFloatText):
    pass


class _Entry(FromBrowser, Lean, ipywidgets.Text):
    pass


class _Button(FromBrowser, Lean, ipywidgets.Button):
    pass


class _Handle(FromBrowser, Lean, ipywidgets.ToggleButton):
    pass


class Choice(FromBrowser, Lean, HasTooltip, ipywidgets.Dropdown):
    """A dropdown that is shown only while there is something to choose.

    A `tooltip` labels one that has no description: only there does ipywidgets show it.
    """

    value: Any
    options: Any

    def __init__(self, description: str, options: Mapping[Any, str] | None = None, **more: Any):
        super().__init__(description=description, **more)
        self.offer(options or {})

    @property
    def values(self) -> list[Any]:
        """The values on offer."""
        return [value for _, value in self.options]

    def offer(self, options: Mapping[Any, str], wanted: Any = None) -> None:
        """Set the options, and select `wanted`, or else the current value, or else the first."""
        pairs = tuple((label, value) for value, label in options.items())
        keep = [value for value in (wanted, self.value, *options) if value in options]
        if pairs != self.options:
            with self.hold_sync():
                self.options = pairs
                self.value = keep[0] if keep else None
        elif keep:
            self.value = keep[0]
        show(self, len(pairs) > 1)


class Menu(FromBrowser, OpenedOnDemand, anywidget.AnyWidget):
    """A dropdown whose options stand in titled groups. Its values are text."""

    _esm = asset("menu.js")
    description = traitlets.Unicode().tag(sync=True)
    #: Each is a title with its pairs of value and label.
    groups: Any = traitlets.List().tag(sync=True)
    value = traitlets.Unicode().tag(sync=True)

    @property
    def values(self) -> list[str]:
        """The values on offer."""
        return [value for _, options in self.groups for value, _ in options]

    def offer(self, groups: Mapping[str, Mapping[str, str]], wanted: str) -> None:
        """Offer values under labels, by group, and choose `wanted`."""
        with self.hold_sync():
            self.groups = [[title, list(map(list, one.items()))] for title, one in groups.items()]
            self.value = wanted


def switch(options: Mapping[Any, str], *classes: str) -> ipywidgets.ToggleButtons:
    """Return a row of toggle buttons, of which one is selected."""
    pairs = [(label, value) for value, label in options.items()]
    return _Switch(options=pairs, _dom_classes=classes or ("rw-switch",))


def check(description: str, value: bool = False, **more: Any) -> ipywidgets.Checkbox:
    """Return a checkbox."""
    return _Check(value, description=description, indent=False, **more)


def count(
    description: str, value: int, low: int, high: int, **more: Any
) -> ipywidgets.BoundedIntText:
    """Return a box for a whole number."""
    return _Count(value, min=low, max=high, description=description, **more)


def amount(
    description: str, value: float, low: float, high: float, step: float, **more: Any
) -> ipywidgets.BoundedFloatText:
    """Return a box for any number."""
    return _Amount(value, min=low, max=high, step=step, description=description, **more)


def words(description: str, placeholder: str, **more: Any) -> ipywidgets.Text:
    """Return a text box that reports its value when the user has finished typing."""
    return _Entry(
        description=description,
        placeholder=placeholder,
        continuous_update=False,
        **more,
    )


def is_wide(low: float, high: float) -> bool:
    """Whether a span covers so many powers of ten that it wants a logarithmic scale."""
    return low > 0 and high / low >= 100


def stops(low: float, high: float, step: float) -> list[float]:
    """Return a slider's values: round numbers, more and more widely spaced in a wide span."""
    if is_wide(low, high):
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        values = (float(f"{digits}e{power}") for power in powers for digits in _ROUND)
        return [value for value in values if low <= value <= high]
    return [round(low + at * step, 10) for at in range(round((high - low) / step) + 1)]


class Slider(Dragged, Lean, ipywidgets.SelectionSlider):
    """A slider that calls `moved` when the user moves it.

    It slides over a list, because the browser rounds the value of a numeric slider to its step
    and sends that back as if the user had chosen it.
    """

    def __init__(
        self,
        description: str,
        values: Sequence[float],
        moved: Callable[[Any], None],
        form: str = "g",
    ) -> None:
        self._stops, self._form, self._moved, self._placing = list(values), form, moved, False
        super().__init__(options=self._labelled(values), description=description)
        self.observe(self._on_value, "value")

    def _labelled(self, values: Iterable[float]) -> tuple[tuple[str, float], ...]:
        return tuple((format(value, self._form).replace("-", "−"), value) for value in values)

    def _on_value(self, change: Any) -> None:
        if not self._placing:
            self._moved(change.new)

    def place(self, value: float) -> None:
        """Show `value`, which replaces the nearest stop if it is not one."""
        if value == self.value:
            return
        values = list(self._stops)
        at = min(range(len(values)), key=lambda at: abs(values[at] - value))
        values[at], self._placing = value, True
        with self.hold_sync():
            self.options = self._labelled(values)
            self.index = at
        self._placing = False


def trait_slider(
    description: str,
    values: Sequence[float],
    owner: traitlets.HasTraits,
    name: str,
    form: str = "g",
) -> Slider:
    """Return a slider that shows and sets a trait."""
    made = Slider(description, values, lambda value: setattr(owner, name, value), form)
    made.place(getattr(owner, name))
    owner.observe(lambda change: made.place(change.new), name)
    return made


def button(description: str, action: Callable[[], object], **more: Any) -> ipywidgets.Button:
    """Return a button that calls `action`."""
    made = _Button(description=description, **more)
    made.on_click(lambda _: action())
    return made


def row(*controls: ipywidgets.Widget) -> ipywidgets.Box:
    """Return controls in a row that wraps."""
    return box(controls, "rw-row")


class Drawers:
    """Buttons that each unfold a drawer, one at a time."""

    def __init__(self, drawers: Mapping[str, ipywidgets.Widget]) -> None:
        self.drawers = {name: box([part], "rw-drawer") for name, part in drawers.items()}
        self.handles = {
            name: _Handle(description=name, _dom_classes=["rw-handle"]) for name in drawers
        }
        for name, handle in self.handles.items():
            show(self.drawers[name], False)
            handle.observe(lambda change, name=name: self._toggle(name, change.new), "value")

    def _toggle(self, name: str, opened: bool) -> None:
        for other, handle in self.handles.items():
            if opened and other != name:
                handle.value = False
        show(self.drawers[name], opened)


class Checklist(FromBrowser, OpenedOnDemand, anywidget.AnyWidget):
    """A long list of checkboxes in one widget. `value` holds the positions that are ticked."""

    _esm = asset("checklist.js")
    description = traitlets.Unicode().tag(sync=True)
    options = traitlets.List(traitlets.Unicode()).tag(sync=True)
    value = traitlets.List(traitlets.Int()).tag(sync=True)

    def offer(self, options: Iterable[str], ticked: Iterable[int]) -> None:
        """Replace the list."""
        with self.hold_sync():
            self.options, self.value = list(options), list(ticked)


class Upload(FromBrowser, OpenedOnDemand, anywidget.AnyWidget):
    """A button that calls `arrived` with a file's content, or None if it failed, and its name."""

    _esm = asset("upload.js")
    description = traitlets.Unicode().tag(sync=True)
    #: The largest file accepted, in bytes.
    largest = traitlets.Int(500 * 1024**2).tag(sync=True)

    def __init__(self, description: str, arrived: Callable[[bytes | None, str], None]) -> None:
        super().__init__(description=description)
        self._arrived, self._received = arrived, bytearray()
        self.on_msg(self._receive)

    def _receive(self, _: object, about: dict[str, Any], buffers: Sequence[bytes]) -> None:
        if about.get("start") == 0:
            self._received = bytearray()
        if about.get("start") != len(self._received):
            self._received = bytearray()
            return self._arrived(None, about["name"])
        self._received += b"".join(buffers)
        if len(self._received) >= about["size"]:
            content, self._received = bytes(self._received), bytearray()
            self._arrived(content, about["name"])


class Download(FromBrowser, OpenedOnDemand, anywidget.AnyWidget):
    """A button that has the browser save a file, which `order` builds only when it is pressed."""

    _esm = asset("download.js")
    description = traitlets.Unicode().tag(sync=True)

    def __init__(self, description: str, name: str, order: Order, *classes: str) -> None:
        super().__init__(description=description, _dom_classes=("rw-download", *classes))
        self._name, self._order = name, order
        self.on_msg(self._on_press)

    def _on_press(self, *_: object) -> None:
        self._order(self._name, self._deliver)

    def _deliver(self, content: bytes | None) -> None:
        self.send({"name": self._name}, [] if content is None else [content])
