"""What all top-level widgets share: the style sheet, an error display and a saved picture."""

import contextlib
import functools
import logging
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import ipywidgets

from ..._cures import sentences
from ..._errors import InputError, quiet
from ...report.text import NO_MATH
from . import html as _html
from . import still as _still
from .background import Done, Runner, Settled, Showing, Update, assigning, is_for_program
from .closing import ClosesParts, Ties, close_all, close_parts
from .lean import HIDDEN, Box, Lean
from .library import LISTENERS, Style, shared
from .stand_in import StandIn, Still, new_id
from .versions import HasBundle


def describe(error: Exception) -> str:
    """Return an exception's message for the widget. One that is a bug here is also logged."""
    if isinstance(error, InputError):
        return str(error)
    logging.getLogger("rotwidgets").error("A widget failed.", exc_info=error)
    return f"Something went wrong ({type(error).__name__}: {error})."


def show(widget: ipywidgets.DOMWidget, shown: object) -> None:
    """Show or hide a widget."""
    if isinstance(widget, Lean):
        mark(widget, HIDDEN, not shown)
    else:
        widget.layout.display = None if shown else "none"


def shown_if(widget: ipywidgets.DOMWidget, shown: object) -> Update:
    """Return the change that shows or hides a widget."""
    return functools.partial(show, widget, shown)


def mark(widget: ipywidgets.DOMWidget, name: str, has_it: object) -> None:
    """Add a CSS class to a widget, or remove it."""
    (widget.add_class if has_it else widget.remove_class)(name)


def box(children: Iterable[ipywidgets.Widget], *classes: str) -> ipywidgets.Box:
    """Return a box that the style sheet lays out by its `classes`."""
    return Box(children, classes)


class Text(Lean, ipywidgets.HTML):
    """HTML that takes no room while it is empty."""

    def __init__(self, *classes: str) -> None:
        super().__init__(_dom_classes=("rw-text", *NO_MATH, *classes))

    def showing(self, html: str) -> Update:
        """Return the change that puts `html` here."""
        return Showing(assigning(self, "value", html), self, lambda: html)

    def saying(self, *lines: str, kind: str = "rw-caption") -> Update:
        """Return the change that puts a paragraph here for each line."""
        return self.showing(_html.paragraphs(lines, kind))


class Panel(ClosesParts, HasBundle, ipywidgets.VBox):
    """The base class of every top-level widget."""

    #: Why the last change could not be shown, or "".
    error = Settled("")

    def __init__(self, *classes: str) -> None:
        self._banner, self._ties, self._is_closed = Text(), Ties(), False
        self._problems: dict[str, str] = {}
        self._own_runners: list[Runner] = []
        self._id = new_id()
        self._stand_in = StandIn(self._id, self._new_runner("Drawing"))
        LISTENERS[self._id] = weakref.WeakMethod(self._hear)
        super().__init__(_dom_classes=("rw", self._id, *NO_MATH, *classes))

    def _fill(self, *children: ipywidgets.Widget) -> None:
        """Lay out the parts. This sends them to the browser, so set their values first."""
        self.children = (shared(Style), *children)

    def _runners(self) -> list[Runner]:
        return []

    def _new_runner(
        self, label: str, stopped: Callable[[], Callable[[], None] | None] | None = None
    ) -> Runner:
        """Return a runner whose work ends when this piece is closed."""
        self._own_runners.append(made := Runner(label, stopped))
        return made

    def _show_work(self) -> None:
        """Fade the results that work in the background will replace."""
        self.remove_class("rw-working")

    def _advise(self, messages: Iterable[str], kind: str) -> str:
        """Return messages as paragraphs of the class `kind`."""
        return _html.paragraphs(messages, kind)

    def _report(self, source: str, message: str) -> None:
        """Show the error message of `source`, or clear it with ""."""
        self._problems[source] = message
        messages = list(dict.fromkeys(filter(None, self._problems.values())))
        self._banner.value = self._advise(messages, "rw-error")
        self.set_trait("error", sentences(*messages))

    def _reporter(self, source: str) -> Done:
        """Return the function that shows how the work of `source` has ended."""
        return lambda error: self._report(source, "" if error is None else describe(error))

    def _on_error(self, change: Any) -> None:
        self._report("analysis", change.new)

    @contextlib.contextmanager
    def _guard(self, source: str = "self") -> Iterator[None]:
        """Show an exception in the widget, since one raised by an observer goes unseen."""
        try:
            with quiet():
                yield
        except Exception as error:
            self._report(source, describe(error))
        else:
            self._report(source, "")

    @contextlib.contextmanager
    def _working(self) -> Iterator[None]:
        """Fade the widget if synchronous work in this context takes long enough to notice."""
        if is_for_program():
            self.add_class("rw-working")
        try:
            yield
        finally:
            self._show_work()

    def _hear(self, message: dict[str, Any], buffers: Sequence[bytes]) -> None:
        """Receive the browser's picture of the charts, which it sends once they stop changing."""
        image = _still.Image(bytes(buffers[0]), message["width"]) if buffers else None
        self._stand_in.update(self._for_reader(image))

    def _for_reader(self, image: _still.Image | None) -> Callable[[], Still]:
        """Return a function that gives a saved notebook's verdict (if any), picture and tables."""
        texts = [part.value for part in _still.on_show(self) if isinstance(part, Text)]
        verdicts = [text for text in texts if text.startswith('<p class="rw-sentence"')]
        return lambda: ("".join(verdicts), image, "".join(one for one in texts if "<table" in one))

    def _first_picture(self) -> Callable[[], _still.Image | None]:
        """Return the function that draws what is on show."""
        charts = _still.specs_of(self)
        return lambda: _still.Image.of(charts())

    def _ipython_display_(self) -> None:
        self._stand_in.display(self, super()._repr_mimebundle_(), self._first_picture())

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return _still.with_picture(self, super()._repr_mimebundle_(**options))

    def __repr__(self) -> str:
        return f"{type(self).__name__}(...)"

    def close(self) -> None:
        """Close this piece and all that it is made of. Once it is dropped, its memory is freed.

        Its results can still be read, and other pieces that share its analysis go on working.
        """
        if self._is_closed:
            return
        self._is_closed = True
        self._ties.cut()
        LISTENERS.pop(self._id, None)
        for runner in self._own_runners:
            runner.cancel()
            runner.join()
        close_parts(self)
        for part in list(vars(self).values()):  # Some may never have been laid out.
            if isinstance(part, ipywidgets.Widget):
                close_all(part)
        super().close()

    def __del__(self) -> None:
        ipywidgets.Widget.close(self)


class Page(Panel):
    """Pieces, and any other widgets, one above the other.

    It is an ``ipywidgets.VBox`` that also leaves a picture of its charts in the saved notebook.

    Parameters
    ----------
    *children : widgets, or lists of widgets
        The widgets in a list stand side by side.

    Examples
    --------
    >>> analysis = rw.widgets.Analysis(rw.efa(rw.datasets.physical8(), 2))
    >>> picker = rw.widgets.RotationPicker(analysis, "second")
    >>> rw.widgets.Page(picker, rw.widgets.AxesView(analysis))
    Page(...)
    """

    def __init__(self, *children: ipywidgets.Widget | list[ipywidgets.Widget]) -> None:
        rows = [list(child) if isinstance(child, list | tuple) else [child] for child in children]
        for part in (part for row in rows for part in row):
            if not isinstance(part, ipywidgets.Widget):
                raise InputError(
                    f"A Page holds widgets, not a {type(part).__name__}.",
                    "Wrap a chart in rw.widgets.Plot, and text in ipywidgets.HTML.",
                )
        super().__init__("rw-page")
        self._fill(*(row[0] if len(row) == 1 else box(row, "rw-columns") for row in rows))
