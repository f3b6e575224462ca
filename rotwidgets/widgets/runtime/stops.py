"""A view at each stop of a rotation's slider, sent ahead so that the page can draw a step itself.

The kernel publishes a plan: the sliders, and for each a number that changes with whatever else its
stops depend on. A page that is open asks for the stops that it lacks, and holds them. While a
slider moves, the page lays a stop over the kernel's drawing, which goes on underneath as usual.
"""

import functools
import itertools
import json
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import anywidget
import ipywidgets
import traitlets

from ..._errors import InputError
from .background import FromBrowser, Runner, Showing, Work, give_way, in_background
from .lean import OpenedOnDemand, is_closed
from .library import asset
from .panel import describe

#: The most characters in the message of one stop, and in all that a page holds for one view.
LARGEST, MOST_HELD = 2_000_000, 32_000_000


class Track(NamedTuple):
    """A slider whose stops can be sent ahead."""

    slider: ipywidgets.SelectionSlider
    side: str
    #: The value that the kernel's drawing is for.
    drawn: float | None
    #: Equal for as long as the stops hold.
    depends_on: object
    #: Gives whether a stop is provisional, and the work that would draw it.
    drawing: Callable[[float], tuple[bool, Work]]


def difference(old: Any, new: Any) -> dict[str, Any]:
    """Return what the page needs to make `new` of `old`. Most columns of a chart never change."""
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        return {"parts": {k: difference(old[k], one) for k, one in new.items() if one != old[k]}}
    return {"whole": new}


def _collected(is_provisional: bool, drawing: Work) -> dict[str, Any]:
    """Return what `drawing` would put in each chart and text, without putting it there."""
    parts = {}
    for step in drawing:
        if isinstance(step, Showing) and (comm := step.widget.comm) is not None:
            parts[comm.comm_id] = step.for_page()
        give_way()
    return {"is_provisional": is_provisional, "parts": parts}


class Stops(FromBrowser, OpenedOnDemand, anywidget.AnyWidget):
    """Answers the page's requests for the stops of one view, whose results stand in `body`."""

    _esm = asset("stops.js")
    _css = ".rw [data-stop] :is(.rw-text, .rw-plot) { opacity: 1; }"
    body = traitlets.Any().tag(sync=True, **ipywidgets.widget_serialization)
    plan: Any = traitlets.Dict().tag(sync=True)

    def __init__(self, body: ipywidgets.Widget) -> None:
        super().__init__(body=body)
        self._runner = Runner("", can_wait=True)
        self._keys = itertools.count()
        self._tracks: dict[int, Track] = {}
        self._sent: set[tuple[int, float]] = set()
        self.on_msg(self._on_request)

    @property
    def is_ahead(self) -> bool:
        """Whether a slider has moved on from the kernel's drawing, to a stop that has been sent."""
        return any(
            track.slider.value != track.drawn and (key, track.slider.value) in self._sent
            for key, track in self._tracks.items()
        )

    def offer(self, tracks: Iterable[Track], is_settled: bool) -> None:
        """Publish the plan. If it has changed, the work stops, and the page asks anew."""
        known = [*self._tracks.items()]
        self._tracks, sliders = {}, []
        for track in (one for one in tracks if not is_closed(one.slider)):
            same = (
                key
                for key, old in known
                if (old.slider, old.depends_on) == (track.slider, track.depends_on)
            )
            self._tracks[key := next(itertools.chain(same, self._keys))] = track
            about = {"key": key, "side": track.side, "drawn": track.drawn}
            values = [value for _, value in track.slider.options]
            sliders.append(about | {"id": track.slider.model_id, "values": values})
        self._sent = {one for one in self._sent if one[0] in self._tracks}
        plan = {"sliders": sliders, "is_settled": is_settled} if sliders else {}
        if plan != self.plan:
            self._runner.cancel()
            self.plan = plan

    def _on_request(self, _: object, request: dict[str, Any], __: object) -> None:
        if "check" in request:  # By now the plan allows for all that the page sent before.
            self.send(request)
        elif self.plan.get("is_settled"):
            work = self._sending(self._tracks, request["wanted"], request["held"])
            with in_background():
                self._runner.start(work, self._on_done)

    def _sending(
        self, tracks: dict[int, Track], wanted: Sequence[tuple[int, float]], held: int
    ) -> Work:
        last: dict[int, tuple[float, dict[str, Any]]] = {}
        for key, value in (one for one in wanted if one[0] in tracks):
            give_way()
            try:
                stop = _collected(*tracks[key].drawing(value))
            except InputError:  # The kernel says why, if the slider comes to this stop.
                continue
            base, before = last.get(key, (None, None))
            change = json.dumps(difference(before, stop), separators=(",", ":"))
            held += len(change)
            if len(change) > LARGEST or held > MOST_HELD:
                return
            last[key] = value, stop
            yield functools.partial(self._send_stop, key, value, base, change)

    def _send_stop(self, key: int, value: float, base: float | None, change: str) -> None:
        self._sent.add((key, value))
        self.send({"key": key, "value": value, "base": base, "change": change})

    def _on_done(self, error: Exception | None) -> None:
        if error is not None:
            describe(error)

    def close(self) -> None:
        """End the work, and close this widget."""
        if not is_closed(self):
            self._runner.cancel()
            self._runner.join()
            self._tracks = {}
            super().close()
