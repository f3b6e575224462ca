"""`Multiverse`: one fit under many rotations."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NoReturn

import pandas as pd

from .. import _checks
from .._blas import one_thread
from .._errors import InputError, announce
from .._inside import Public, inside
from .._progress import steps
from .._runtime import on_all_cores
from .._typing import Seed
from ..estimation.specification import require_exploratory
from ..postestimation.comparison.comparison import require_rotatable
from ..postestimation.comparison.multiverse import MultiverseRecord, is_large
from ..postestimation.comparison.usual_rotations import USUAL, Outcome, attempt, with_rivals
from ..postestimation.invariance.solution import pooled_fit
from ..postestimation.solution.blocks import index_of
from ..postestimation.solution.solution import SolutionRecord
from ..report import multiverse as report
from ..report.prose import counted
from ..report.summary import Summary
from ..report.table import Table
from ..report.wording import Labelling
from ..rotation.custom import Criterion
from ..rotation.rotation import Rotation
from .comparison import Comparison, compare
from .fit import Fit
from .group_solution import GroupSolution
from .groups import Groups
from .solution import Solution

Choice = str | Rotation | Criterion | Solution | GroupSolution


class Multiverse(Public[MultiverseRecord]):
    """The solutions of one fit under many rotations, aligned with each other. From `multiverse`.

    Examples
    --------
    >>> rw.multiverse(rw.efa(rw.datasets.physical8(), 2))
    <Multiverse: 10 solutions, 8 variables, 2 factors>
    """

    _solutions: dict[str, Solution]

    def __init__(self, found: MultiverseRecord, fit: Fit) -> None:
        solutions = {one.label: Solution(one.solution, fit) for one in found.members}
        vars(self).update(_inside=found, _solutions=solutions)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("Results cannot be changed. Call rw.multiverse again instead.")

    @property
    def solutions(self) -> Mapping[str, Solution]:
        """Each solution by its label, all with their factors in one order and with one sign."""
        return MappingProxyType(self._solutions)

    @property
    def failures(self) -> dict[str, str]:
        """Why each rotation that was left out gave no solution, by its label."""
        return dict(self._inside.failures)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of every warning about the fit and its solutions."""
        return self._inside.warnings

    @property
    def assignments(self) -> pd.DataFrame:
        """A data frame of where each variable's largest loading lies, and how often.

        `main_factor` is the most frequent place, and `agreement` the share of the solutions that
        put it there: 1 for a variable that holds under all. `rival_factor` is the next most
        frequent, and missing if there is none.
        """
        return self._inside.assignments()

    @property
    def distances(self) -> pd.DataFrame:
        """The largest difference in a loading, with a row and a column for each solution."""
        labels = tuple(self._solutions)
        largest = self._inside.distances[0]
        return pd.DataFrame(largest, index_of(labels), index_of(labels), copy=True)

    @one_thread
    def tidy(self, *, blocks: Iterable[str] | None = None) -> pd.DataFrame:
        """List how far each loading moves with the rotation, beside its standard error.

        Parameters
        ----------
        blocks : list of str, optional
            The blocks of a solution to list, such as `["phi"]`. By default the loadings.

        Returns
        -------
        DataFrame
            A row for each estimate, named by `block`, `row` and `column`. `median`, `lowest`,
            `highest` and `range` are over the solutions. `se` is the median of their standard
            errors, or NaN if there are none.

        Examples
        --------
        >>> rw.multiverse(rw.efa(rw.datasets.physical8(), 2)).tidy().round(2).head(1)
              block     row column  median  lowest  highest  range    se
        0  loadings  height     F1    0.86    0.84     0.87   0.03  0.02
        """
        own = self._inside
        return own.table(own.reference.chosen(() if blocks is None else blocks))

    @one_thread
    def findings(self, level: float = 0.95) -> pd.DataFrame:
        """Say which findings about latent means and outside variables hold under every rotation.

        Parameters
        ----------
        level : float
            The confidence level.

        Returns
        -------
        DataFrame
            A row for each latent mean, outside correlation and coefficient, named as in
            `tidy`. `lowest` and `highest` are its extreme estimates, and `lower` and `upper` its
            outermost confidence limits. The `conclusion` is `"positive"` or `"negative"` if all
            confidence intervals say so, `"no evidence"` if none excludes 0, and otherwise
            `"depends on rotation"`.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> tests = pupils.columns[7:16]
        >>> schools = rw.groups(pupils, 2, by="school", columns=tests, equal="intercepts")
        >>> rw.multiverse(schools, ["varimax", "quartimin"]).findings()["conclusion"].tolist()
        ['negative', 'positive']
        """
        if not len(found := self._inside.findings(_checks.level(level))):
            raise InputError(
                "This multiverse has no latent means, and no outside variables of one sample.",
                'For groups use equal="intercepts". For outside= give a fit, not groups.',
            )
        return found

    def compare(self, first: str | int | Rotation, second: str | int | Rotation) -> Comparison:
        """Compare two of the solutions.

        Parameters
        ----------
        first, second : str, Rotation or int
            Each solution's label, its rotation, or its position from 0.

        Returns
        -------
        Comparison
            The differences, first minus second, with their tests.

        Examples
        --------
        >>> many = rw.multiverse(rw.efa(rw.datasets.physical8(), 2))
        >>> many.compare("varimax", "geomin").second.rotation.name
        'geomin'
        """
        return compare(self._chosen("first", first), self._chosen("second", second))

    def _chosen(self, name: str, which: object) -> Solution:
        solutions = list(self._solutions.values())
        if not isinstance(which, str | Rotation):
            return solutions[_checks.whole(name, which, 0, len(solutions) - 1)]
        known: dict[object, Solution] = {one.rotation: one for one in reversed(solutions)}
        kinds = [one.rotation.name for one in known.values()]
        # A bare name is the rotation at its defaults, or else the only one of that name.
        for one in list(known.values()):
            if kinds.count(one.rotation.name) == 1 or _is_default(one.rotation):
                known[one.rotation.name] = one
        known |= zip(report.short_names(self._inside), solutions, strict=True)
        known |= self._solutions.items()
        if which not in known:
            raise InputError(
                f"This multiverse has no solution {getattr(which, 'label', which)!r}.",
                f"Choose from {_checks.listing(self._solutions, 99)}.",
                option=name,
            )
        return known[which]

    @one_thread
    def paragraph(self, cutoff: float = 0.3) -> str:
        """Write what was run and what was found, for a paper.

        Parameters
        ----------
        cutoff : float
            The size above which a loading matters. Those that pass it in only some solutions are
            counted.

        Returns
        -------
        str
            One paragraph.

        Examples
        --------
        >>> "All 8 variables" in rw.multiverse(rw.efa(rw.datasets.physical8(), 2)).paragraph()
        True
        """
        return report.paragraph(self._inside, _checks.real("cutoff", cutoff, 0))

    @one_thread
    def table(self, *, sort: bool = False, digits: int = 2, labels: Labelling = False) -> Table:
        """Make a table of each variable's main factor and range of loadings, for a paper.

        Parameters
        ----------
        sort : bool
            Whether to group the variables by their main factor, largest loading first.
        digits : int
            The number of decimals.
        labels : bool or dict
            True shows each item's wording, from `Sample.labels`, beside its name. A dict by
            variable gives wording of your own.

        Returns
        -------
        Table
            It shows itself in a notebook, and can be saved for Word, HTML or LaTeX.

        Examples
        --------
        >>> rw.multiverse(rw.efa(rw.datasets.physical8(), 2)).table().to_frame().head(1)
               Factor Agreement Lowest Highest    SE Other
        height     F1     10/10   0.84    0.87  0.02  0.29
        """
        return report.table(self._inside, sort, digits, labels)

    @one_thread
    def summary(self, *, cutoff: float = 0.3, labels: Labelling = False) -> Summary:
        """Report the paragraph, the table and a list of the solutions.

        Parameters
        ----------
        cutoff : float
            The size above which a loading matters. Those that pass it in only some solutions are
            counted.
        labels : bool or dict
            True shows each item's wording, from `Sample.labels`, beside its name. A dict by
            variable gives wording of your own.

        Returns
        -------
        Summary
            Text that shows as tables in a notebook.

        Examples
        --------
        >>> "Agreement" in rw.multiverse(rw.efa(rw.datasets.physical8(), 2)).summary()
        True
        """
        return report.summary(self._inside, _checks.real("cutoff", cutoff, 0), labels)

    def _repr_html_(self) -> str:
        return self.summary().to_html()

    def __repr__(self) -> str:
        own = self._inside
        size = f"{len(own.variables)} variables, {len(own.factors)} factors"
        return f"<Multiverse: {counted(len(own.members), 'solution')}, {size}>"


def _is_default(rotation: Rotation) -> bool:
    try:
        return rotation == Rotation(rotation.name)
    except InputError:
        return False


def _unpacked(source: object) -> tuple[Fit, list[Solution]]:
    """The fit behind a result, and the solutions that the result contains."""
    source = source.pooled if isinstance(source, GroupSolution) else source
    source = Fit(pooled_fit(inside(source))) if isinstance(source, Groups) else source
    brought = [source] if isinstance(source, Solution) else []
    if isinstance(source, Comparison):
        brought = [source.first, source.second]
    fit = brought[0].fit if brought else source
    if not isinstance(fit, Fit):
        given = "a solution from rw.rotate" if brought else f"a {type(source).__name__}"
        raise InputError(
            f"multiverse needs a fit, not {given}.",
            "Use rw.efa(data, n_factors), or rw.from_loadings(loadings, n_obs=...).",
            option="fit",
        )
    require_exploratory(fit.specification)
    require_rotatable(fit.n_factors)
    return fit, brought


def _is_of(solution: Solution, fit: Fit) -> bool:
    return solution.fit is not None and inside(solution.fit).spread is inside(fit).spread


def _listed(rotations: Any, fit: Fit) -> list[tuple[str, Rotation | Solution]]:
    """Each rotation or solution that is asked for, with the user's own label for it or ""."""
    if isinstance(rotations, Mapping):
        named = [(str(name), one) for name, one in rotations.items()]
    else:
        is_one = isinstance(rotations, str) or not isinstance(rotations, Iterable)
        named = [("", one) for one in ([rotations] if is_one else rotations)]
    named = [(name, one.pooled if isinstance(one, GroupSolution) else one) for name, one in named]
    if not named:
        fact = "rotations is empty."
        raise InputError(fact, "List some, or leave it out for the usual ten.", option="rotations")
    if any(isinstance(one, Solution) and not _is_of(one, fit) for _, one in named):
        fact = "A solution in rotations comes from another fit."
        raise InputError(fact, "Give its .rotation instead.", option="rotations")
    return [
        (name, one if isinstance(one, Rotation | Solution) else Rotation(one))
        for name, one in named
    ]


def _gather(
    fit: Fit,
    listed: Sequence[tuple[str, Rotation | Solution]],
    brought: Sequence[Solution],
    n_rivals: int,
    rotate: Callable[[Rotation], Outcome],
    in_threads: bool,
) -> Multiverse:
    """The multiverse of what is `listed`, and of `brought`, whose first is the reference.

    A rotation is taken once, however often it is named. Given solutions replace its search.
    """
    names: dict[Rotation | SolutionRecord, str] = {}
    given: dict[Rotation, list[SolutionRecord]] = {}
    for name, one in listed:
        given.setdefault(one.rotation if isinstance(one, Solution) else one, [])
        if name:
            names.setdefault(inside(one) if isinstance(one, Solution) else one, name)
    for solution in (*brought, *(one for _, one in listed if isinstance(one, Solution))):
        inside(solution).require_separate("A multiverse")
        given.setdefault(solution.rotation, []).append(inside(solution))

    def outcome(rotation: Rotation) -> Outcome:
        return with_rivals(given[rotation], n_rivals) if given[rotation] else rotate(rotation)

    outcomes = []
    with steps("Rotations", len(given)) as done:
        for found in on_all_cores(outcome, given, in_threads):
            outcomes.append(found)
            done(1)
    return Multiverse(
        MultiverseRecord(outcomes, names, inside(brought[0]) if brought else None), fit
    )


@one_thread
def multiverse(
    fit: Fit | Solution | Comparison | Groups | GroupSolution,
    rotations: Iterable[Choice] | Mapping[str, Choice] | None = None,
    *,
    n_rivals: int = 3,
    n_starts: int | None = None,
    rng: Seed = 0,
) -> Multiverse:
    """Rotate one fit in many ways, to see which conclusions hold under all of them.

    A rotation that gives no solution is left out, with a warning that names it.

    Parameters
    ----------
    fit : Fit, Solution or Comparison
        A solution or a comparison brings its fit, and joins the rotations. The factors then keep
        its order, signs and names, and otherwise take those of the first rotation.
    rotations : list or dict, optional
        Names of rotations, `Rotation` objects or solutions of this fit, or a dict of them by labels
        of your own. By default ten in common use: quartimin with and without Kaiser normalization,
        promax, geomin with epsilon 0.01 and 0.5, oblique CF-varimax and CF-equamax, and varimax,
        quartimax and equamax with Kaiser normalization. One that is listed twice counts once.
    n_rivals : int
        How many local optima of each rotation to include beside its best. The next best are taken.
    n_starts : int, optional
        The number of starts. By default 30, but the usual rotations other than geomin stop after 10
        if those all reach one optimum.
    rng : int
        The seed of the random starts.

    Returns
    -------
    Multiverse
        The solutions, aligned with each other.

    Examples
    --------
    >>> many = rw.multiverse(rw.efa(rw.datasets.tests24(), 4))
    >>> many.assignments.query("agreement < 0.9")
                           main_factor  agreement rival_factor
    StraightCurvedCapitals          F3        0.7           F2
    NumericalPuzzles                F3        0.8           F2
    """
    own, brought = _unpacked(fit)
    listed = _listed(list(USUAL) if rotations is None else rotations, own)
    n_rivals, seed = _checks.whole("n_rivals", n_rivals, 0), _checks.seed(rng)
    n_starts = None if n_starts is None else _checks.whole("n_starts", n_starts, 1, 100_000)
    rotate = functools.partial(
        attempt, inside(own).fitted, n_rivals=n_rivals, n_starts=n_starts, seed=seed
    )
    named = [one.rotation if isinstance(one, Solution) else one for _, one in listed]
    named += [one.rotation for one in brought]
    # A user's own criterion may not be thread-safe.
    is_built_in = all(inside(one).is_listed for one in named)
    in_threads = is_built_in and is_large(inside(own).spread)
    found = _gather(own, listed, brought, n_rivals, rotate, in_threads)
    announce(inside(found).notes)
    return found
