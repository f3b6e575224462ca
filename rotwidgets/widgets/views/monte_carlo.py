"""The Monte Carlo view. Its study runs in the background, even when started from code."""

import functools
from typing import Any

import traitlets

from ... import _checks, charts
from ...charts.picture import picture_of
from ...estimation.specification import has_design
from ...simulation.result import Simulation
from ...simulation.study import SOURCES, simulate
from ..controls import basic as controls
from ..runtime import html as _html
from ..runtime.background import Work, assigning, in_background
from ..runtime.panel import Text, box, show, shown_if
from ..state.analysis import SCENE, current_scene
from ..state.scene import Scene
from .base import Tab, View, needs_errors

_INVITATION = (
    "Standard errors are large-sample approximations. To check them, draw many samples, and fit "
    "and rotate each in the same way."
)
_KEY = (
    "Where the theory holds, points lie near the dashed lines, and about 19 in 20 coverages lie in "
    "the grey band."
)
_FROM_A_MATRIX = {"model": SOURCES["model"]}
_WITH_A_DESIGN = {"rows": SOURCES["rows"]}


class MonteCarloView(View):
    """Check the standard errors, confidence intervals and correlations by simulation.

    Nothing runs until `run` is called or its button is pressed. A new fit, rotation or
    confidence level stops the study and clears it.

    Parameters
    ----------
    source : Analysis, Explorer, Fit, Solution or Comparison
        What to follow. Views of one `Analysis` are linked.
    n_reps : int
        The number of samples.

    Attributes
    ----------
    population : {"rows", "model"}
        A trait: the `source` of `rw.simulate`. It starts from the rows where there are any.
    fresh_search, n_reps, n_obs, normal, skewness, kurtosis
        Traits: the other arguments of `rw.simulate`. The last two count when `normal` is False.
        Setting `normal`, to either value, chooses the model.
    running : bool
    simulation : Simulation
        Read-only traits. The simulation is None until a study has ended.

    Examples
    --------
    >>> view = rw.widgets.MonteCarloView(rw.efa(rw.datasets.physical8(), 2), n_reps=40)
    >>> view.run(wait=True)
    >>> view.simulation.n_reps
    40
    """

    population = traitlets.Any()
    fresh_search = traitlets.Any()
    n_reps = traitlets.Any()
    n_obs = traitlets.Any()
    normal = traitlets.Any()
    skewness = traitlets.Any()
    kurtosis = traitlets.Any()
    running = traitlets.Bool(False, read_only=True)
    simulation = traitlets.Any(read_only=True)
    _obstacle = staticmethod(needs_errors)
    _tab = Tab("monte-carlo", "Monte Carlo check", "trust", 4, is_under_more=True)

    def __init__(self, source: Any, *, n_reps: int = 500) -> None:
        super().__init__(source)
        self._subject: tuple[Any, ...] = (None, None, None)
        self._study = self._new_runner("Drawing samples")
        self._studies.append(self._study)
        self._options: dict[str, Any] = {}
        self._plot, self._results = self._frame(), Text()
        self._start = controls.button("Run", self.run, button_style="primary")
        self._shape = box(
            [
                self._bind("skewness", controls.amount("Mardia's skewness", 0, 0, 1e9, 1)),
                self._bind("kurtosis", controls.amount("and kurtosis", 0, 0, 1e9, 10)),
            ],
            "rw-row",
        )
        self._sources = self._bind("population", controls.Choice("Draw from", _FROM_A_MATRIX))
        self._normal = self._bind("normal", controls.check("Normal data", True))
        fresh_search = controls.check("Take each sample's best optimum", True)
        bar = controls.row(
            self._bind("n_reps", controls.count("Samples", 500, 2, 1_000_000, step=100)),
            self._bind("n_obs", controls.count("of N =", 300, 2, 10**9, step=50)),
            *(self._sources, self._bind("fresh_search", fresh_search), self._normal, self._shape),
            self._start,
        )
        self._open(
            bar, self._plot, self._caption, self._results, n_reps=_checks.whole("n_reps", n_reps, 2)
        )
        self._ties.observe(self.analysis, self._on_scene, SCENE)

    def run(self, wait: bool = False) -> None:
        """Start a study in the background.

        Parameters
        ----------
        wait : bool
            Whether to return only when it has ended.

        Examples
        --------
        >>> view = rw.widgets.MonteCarloView(rw.efa(rw.datasets.physical8(), 2), n_reps=20)
        >>> view.run(wait=True)
        >>> view.running
        False
        """
        with in_background():
            if not self.running:
                scene = current_scene(self.analysis)
                assert scene is not None
                self._follow(scene)
                options = {"source": self.population, "fresh_search": self.fresh_search}
                options |= {"n_reps": self.n_reps, "n_obs": self.n_obs}
                if self.population == "model" and not self.normal:
                    options |= {"skewness": self.skewness, "kurtosis": self.kurtosis}
                self._clear_study(running=True)
                self._study.start(self._simulate(scene, options), self._on_studied)
        try:
            if wait:
                self._study.finish()
        except KeyboardInterrupt:
            self.stop()
            raise

    def stop(self) -> None:
        """End the study, and show the samples done so far.

        Examples
        --------
        >>> view = rw.widgets.MonteCarloView(rw.efa(rw.datasets.physical8(), 2), n_reps=10_000)
        >>> view.run()
        >>> view.stop()
        """
        self._study.stop()

    def close(self) -> None:
        """Stop any study, wait until its thread has ended, and close this view."""
        super().close()
        self.set_trait("running", False)

    def _set_running(self, running: bool) -> None:
        self._start.disabled = running
        self.set_trait("running", running)

    def _clear_study(self, running: bool) -> None:
        self._report("study", "")
        self._present(None)
        self._set_running(running)

    def _simulate(self, scene: Scene, options: dict[str, Any]) -> Work:
        try:
            done = simulate(scene.result, level=scene.level, **options)
        except KeyboardInterrupt:  # Before two samples were done.
            yield self._caption.saying("Stopped before there was a result.")
        else:
            yield assigning(
                self, "_options", options | {"n_reps": done.n_reps, "level": scene.level}
            )
            yield functools.partial(self._present, done)

    def _on_studied(self, error: Exception | None) -> None:
        self._reporter("study")(error)
        self._set_running(False)
        self._after_drawing()

    @traitlets.validate("normal")
    def _on_normal(self, proposal: Any) -> Any:
        """Setting `normal` chooses the model as population. An observer would miss True to True."""
        self.population = "model"
        return proposal.value

    def _on_scene(self, change: Any) -> None:
        self._follow(change.new)

    def _follow(self, scene: Scene) -> None:
        """Discard a study that is not of `scene`, and update the controls for a new fit."""
        before, self._subject = self._subject, _subject(scene)
        if before != self._subject:
            self._study.cancel()
            self._clear_study(running=False)
        if before[0] is not scene.fit:
            p = len(scene.fit.matrix)
            self.n_obs, self.skewness, self.kurtosis = scene.fit.n_obs, p, p * (p + 8)
            offered = SOURCES if scene.has_rows else _FROM_A_MATRIX
            offered = _WITH_A_DESIGN if has_design(scene.fit.specification) else offered
            if list(offered) != self._sources.values:
                self._sources.offer(offered, "rows" if self.normal else "model")

    def _draw(self, scene: Scene) -> Work:
        yield functools.partial(self._follow, scene)
        yield shown_if(self._normal, self.population == "model")
        yield shown_if(self._shape, self.population == "model" and not self.normal)

    def _present(self, done: Simulation | None) -> None:
        self._plot.show(None if done is None else picture_of(charts.simulation)(done))
        show(self._plot, done)
        words, results, found, notes = [_INVITATION], "", "Press Run for a check.", ""
        if done is not None:
            about, *others = done.summary().parts
            tables = [part for part in others if not isinstance(part, str)]
            words = [about, _KEY]
            results, found = _html.parts(tables), _coverage(done, self._options["level"])
            notes = self._advise(done.warnings, "rw-warning")
        self._concluding(found)()
        self._notes.value = notes
        self._caption.value, self._results.value = _html.paragraphs(words), results
        self.set_trait("simulation", done)

    def _has_finding(self, scene: Scene) -> bool:
        return self.simulation is not None and self._subject == _subject(scene)

    def _finding(self, scene: Scene) -> object:
        return self.simulation if self._has_finding(scene) else None

    def _code(self, scene: Scene) -> list[str]:
        if self.simulation is None:
            return []
        options = ", ".join(f"{name}={value!r}" for name, value in self._options.items())
        return [
            f"simulation = rw.simulate({scene.result_name}, {options})",
            "print(simulation.summary())",
            "chart = rw.charts.simulation(simulation)",
        ]


def _coverage(done: Simulation, level: float) -> str:
    table = done.tidy()
    held = table.loc[table["block"].str.endswith("loadings"), "coverage"]
    return (
        f"The loadings' {_checks.percent(level)} confidence intervals held the true value in "
        f"{held.mean():.0%} of {done.n_reps:,} samples; the worst in {held.min():.0%}."
    )


def _subject(scene: Scene) -> tuple[Any, ...]:
    return scene.fit, scene.comparison, scene.level
