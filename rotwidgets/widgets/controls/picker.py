"""The controls of one rotation."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets
import traitlets

from ... import _checks
from ...postestimation.comparison.comparison import SIDES
from ...rotation.catalog import CATALOG, FAMILIES, OTHER, Parameter
from ...rotation.rotation import Rotation, is_listed, sliding_parameter, varied
from ..runtime import html as _html
from ..runtime.panel import Panel, Text, box, show
from ..state.analysis import SLIDERS, Analysis
from ..state.scene import as_rotation
from ..views.host import Host, as_analysis
from . import basic as controls

_WEIGHTS = {"none": "None", "kaiser": "Kaiser", "cureton-mulaik": "Cureton-Mulaik"}
_VARIANTS = {"r": "R", "psych": "psych, JASP", "spss": "SPSS"}
_COUNTS = {"n_zeros": "Small loadings (0: default)"}
_OWN = "own"


def _control(name: str, parameter: Parameter, moved: Callable[[Any], None]) -> ipywidgets.Widget:
    """Return a slider, a dropdown or a box for a count, as suits the parameter."""
    if parameter.span:
        return controls.Slider(name, controls.stops(*parameter.span), moved)
    if parameter.choices:
        made = controls.Choice("as in", {one: _VARIANTS.get(one, one) for one in parameter.choices})
    else:
        made = controls.count(_COUNTS.get(name, name), 0, 0, 100_000)
    made.observe(lambda change: moved(change.new or None), "value")
    return made


def _by_family(offered: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """Return the rotations' labels under the title of their family."""
    groups: dict[str, dict[str, str]] = {title: {} for title in FAMILIES}
    for name, label in offered.items():
        groups[CATALOG[name].family if name in CATALOG else OTHER][name] = label
    return {title: group for title, group in groups.items() if group}


class RotationPicker(Panel):
    """Choose a criterion, whether it is oblique, its normalization and its parameter.

    Only the controls that apply are shown. A target rotation, or a criterion of your own, is
    offered once it has been given as the value.

    Parameters
    ----------
    source : Analysis, str or Rotation
        An analysis to steer, or for a picker on its own, the rotation to start with.
    which : {"first", "second"}
        The rotation of the analysis that it steers.

    Attributes
    ----------
    value : Rotation
        A trait, to set and to observe.

    Examples
    --------
    >>> rw.widgets.RotationPicker("geomin").value
    Rotation('geomin', oblique=True, normalize='none', epsilon=0.01)
    """

    value = traitlets.Any()

    def __init__(
        self, source: Analysis | Host | str | Rotation = "varimax", which: str = "first"
    ) -> None:
        which = _checks.choice("which", which, SIDES)
        alone = isinstance(source, str | Rotation)
        analysis = None if alone else as_analysis(source)
        start = as_rotation(source) if analysis is None else getattr(analysis, which)
        super().__init__("rw-picker", *([] if alone else [f"rw-{which}"]))
        self._analysis, self._side = analysis, which
        self._given: dict[str, Rotation] = {}
        self._made: dict[tuple[str, str], Any] = {}
        self._busy = False
        self._criterion = controls.Menu(
            description="Rotation" if alone else f"{which.capitalize()} rotation"
        )
        self._help = Text()
        self._oblique = controls.check("Oblique: factors correlate")
        self._weights = controls.Choice("Normalization", _WEIGHTS)
        self._parameters = box([], "rw-parameters")
        title = Text("rw-picker-title")
        title.value = _html.text("Rotation" if alone else which.capitalize())
        parts = (
            controls.row(title, self._criterion),
            self._help,
            controls.row(self._oblique, self._weights, self._parameters),
            self._banner,
        )
        self.value = start
        for control in (self._criterion, self._oblique, self._weights):
            control.observe(self._on_control, "value")
        if analysis is not None:
            self._ties.link(analysis, which, self)
            self._ties.observe(analysis, self._on_value, "fit")
            if not isinstance(source, Host):
                self._ties.observe(analysis, self._on_error, "error")
        self._fill(*parts)

    @traitlets.validate("value")
    def _check_value(self, proposal: Any) -> Rotation:
        return as_rotation(proposal.value)

    @traitlets.observe("value")
    def _on_value(self, _: object) -> None:
        if not self._busy and not self._is_closed:
            self._busy = True
            try:
                self._display(self.value)
            finally:
                self._busy = False

    def _display(self, rotation: Rotation) -> None:
        """Set the controls to `rotation`."""
        key = rotation.name if is_listed(rotation) else _OWN
        entry = CATALOG.get(key)
        if entry is None or any(parameter.required for parameter in entry.parameters.values()):
            self._given[key] = rotation
        fit = None if self._analysis is None else self._analysis.fit
        offered = {
            name: CATALOG[name].label or name.capitalize()
            for name, one in CATALOG.items()
            if (name in self._given or not any(each.required for each in one.parameters.values()))
            and (fit is None or fit.n_factors >= one.min_factors or name == key)
        }
        if _OWN in self._given:
            offered[_OWN] = f"Your own: {self._given[_OWN].name}"
        self._criterion.offer(_by_family(offered), key)
        self._help.value = _html.paragraphs([entry.help if entry else ""])
        self._oblique.value, self._weights.value = rotation.oblique, rotation.normalize
        show(self._oblique, entry is None or len(entry.geometries) > 1)
        show(self._weights, entry is None or entry.weighted)
        shown = [
            self._parameter(rotation, name, parameter)
            for name, parameter in (entry.parameters if entry else {}).items()
            if parameter.span or parameter.choices or parameter.check is _checks.whole
        ]
        self._parameters.children = shown
        self._announce(self._made.get((rotation.name, sliding_parameter(rotation) or "")))

    def _announce(self, slider: controls.Slider | None) -> None:
        """Tell the views which slider is on show, so that they can send its stops ahead."""
        if self._analysis is not None:
            sliders = dict(getattr(self._analysis, SLIDERS))
            sliders.pop(self._id, None)
            own = {} if slider is None else {self._id: (self._side, slider, slider.options)}
            setattr(self._analysis, SLIDERS, sliders | own)

    def close(self) -> None:
        """Close this piece and all that it is made of. Once it is dropped, its memory is freed."""
        self._announce(None)
        super().close()

    def _parameter(self, rotation: Rotation, name: str, parameter: Parameter) -> ipywidgets.Widget:
        """Return the control of one parameter, set to its value in `rotation`."""
        key, value = (rotation.name, name), rotation.parameters[name]
        if key not in self._made:
            self._made[key] = _control(name, parameter, functools.partial(self._on_parameter, name))
        if parameter.span:
            self._made[key].place(value)
        else:
            self._made[key].value = value or 0
        return self._made[key]

    def _on_parameter(self, name: str, value: Any) -> None:
        self._choose(lambda: self._read(**{name: value}))

    def _on_control(self, change: Any) -> None:
        self._choose(self._switch if change.owner is self._criterion else self._read)

    def _choose(self, read: Callable[[], Rotation]) -> None:
        if self._busy:
            return
        self._busy = True
        try:
            with self._guard():
                self.value = read()
        finally:
            self._busy = False

    def _switch(self) -> Rotation:
        """Return the criterion now chosen with its own defaults, and set the controls to those."""
        rotation = self._given.get(self._criterion.value) or Rotation(self._criterion.value)
        self._display(rotation)
        return rotation

    def _read(self, **changes: Any) -> Rotation:
        """Return the rotation that the controls describe, with `changes` to its parameters."""
        return varied(
            self.value, oblique=self._oblique.value, normalize=self._weights.value, **changes
        )
