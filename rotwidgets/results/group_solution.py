"""`GroupSolution`, the rotated groups, and `GroupComparison`, two of them side by side."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NoReturn

import pandas as pd

from .. import _checks
from .._blas import one_thread
from .._errors import InputError
from .._inside import Public, inside
from .._typing import Seed
from ..postestimation.groups.comparison import GroupComparisonRecord
from ..postestimation.groups.solution import GroupSolutionRecord
from ..postestimation.solution.arranging import checked_arrangement
from ..postestimation.solution.blocks import BlockAccess
from ..postestimation.solution.related import MEANS
from ..report import follow_up, lavaan, methods_of_groups, mplus, related
from ..report import groups as report
from ..report.summary import Summary
from ..report.table import Table
from ..report.wording import Labelling
from .base import chosen_drawing
from .differences import Differences
from .fit import Fit
from .solution import Solution


class GroupComparison(Differences[GroupComparisonRecord]):
    """Two groups' solutions, with standard errors for their differences.

    It comes from `GroupSolution.compare`, and is read as a `Comparison` is. Besides its own blocks
    it knows `"first.loadings"`, `"first.phi"`, `"second.loadings"` and `"second.phi"`. With
    `equal=` it has `factor_correlations_difference`, and from equal intercepts on
    `means_difference`.

    Examples
    --------
    >>> pupils = rw.datasets.holzinger_swineford()
    >>> schools = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16])
    >>> schools.rotate("quartimin").compare("Pasteur", "Grant-White").congruence.round(2).to_dict()
    {'F1': 0.99, 'F2': 0.98, 'overall': 0.98}
    """

    _scale: str

    def __init__(
        self, contrast: GroupComparisonRecord, pair: tuple[Solution, Solution], scale: str
    ) -> None:
        vars(self).update(_inside=contrast, _pair=pair, _scale=scale)

    @one_thread
    def by_variable(self, level: float = 0.95) -> pd.DataFrame:
        """Test for each variable whether its loadings differ between the two groups.

        Parameters
        ----------
        level : float
            The confidence level.

        Returns
        -------
        DataFrame
            A row for each variable. `factor` and `difference` give its largest difference.
            `p_value` is that of the distance test of all its loadings, `p_adjusted` is Holm's over
            the variables, and `differs` says whether that is below `1 - level`.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> schools = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16])
        >>> bool(schools.rotate("quartimin").compare().by_variable()["differs"].any())
        False
        """
        self._inside.require_errors()
        return self._inside.by_variable(_checks.level(level))

    def _verdict(self, level: float, margin: float | None) -> str:
        return report.contrast_verdict(self._inside, level, margin)

    def _summary(self, margin: float | None, labels: Labelling) -> Summary:
        return report.of_contrast(self._inside, self._scale, margin, labels)

    def __repr__(self) -> str:
        return "<GroupComparison: {} against {}>".format(*self._inside.sides)


class GroupSolution(Public[GroupSolutionRecord]):
    """A rotated solution for each group. From `Groups.rotate`.

    Examples
    --------
    >>> pupils = rw.datasets.holzinger_swineford()
    >>> schools = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16])
    >>> list(schools.rotate("quartimin").solutions)
    ['Grant-White', 'Pasteur']
    """

    _solutions: dict[Hashable, Solution]
    _groups: Any

    def __init__(self, rotated: GroupSolutionRecord, groups: Any) -> None:
        pairs = zip(groups.fits.items(), rotated.solutions, strict=True)
        solutions = {name: Solution(one, fit) for (name, fit), one in pairs}
        vars(self).update(_inside=rotated, _groups=groups, _solutions=solutions)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("Results cannot be changed. Rotate or arrange again instead.")

    @property
    def groups(self) -> Any:
        """The `Groups` that were rotated."""
        return self._groups

    @property
    def solutions(self) -> Mapping[Hashable, Solution]:
        """Each group's solution, by its name."""
        return MappingProxyType(self._solutions)

    @property
    def pooled(self) -> Solution:
        """With `equal=`, the solution that the groups share. `rw.compare` compares these.

        It has the common loadings, the pooled factor correlations and any latent `means`.
        """
        own = self._inside.pooled
        return Solution(own, Fit(own.require_fitted()))

    def _with_means(self) -> Solution:
        if MEANS not in self._inside.solutions[0].blocks:
            raise AttributeError('Latent means need rw.groups(..., equal="intercepts").')
        return self.pooled

    @property
    def means(self) -> pd.DataFrame:
        """With equal intercepts, the latent means of each group (rows) on each factor.

        They are differences from the first group in pooled standard deviations, as Cohen's d is, or
        with `reference=` from that group in its own.
        """
        return self._with_means().means

    @property
    def se(self) -> Any:
        """The standard errors of the latent means, as `se.means`."""
        errors = self._with_means().se
        return BlockAccess([MEANS], errors.__getitem__)

    @property
    def scale(self) -> str:
        """In words, how the groups were rotated, and so what a difference between them can mean."""
        return report.about_scale(self._inside)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every warning about the groups, their fits and their rotation."""
        return tuple(dict.fromkeys([*self._groups.warnings, *map(str, self._inside.notes)]))

    def arrange(
        self,
        order: Sequence[Hashable] | None = None,
        signs: Sequence[float] | Mapping[Hashable, float] | None = None,
        names: Iterable[Hashable] | None = None,
    ) -> "GroupSolution":
        """Reorder, reflect and rename the factors of all groups.

        Parameters
        ----------
        order, signs, names
            As for `Solution.arrange`.

        Returns
        -------
        GroupSolution
            A new one, with the same change in every group.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> schools = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16])
        >>> list(schools.rotate("varimax").arrange(names=["verbal", "spatial"]).test().index)
        ['verbal', 'spatial', 'overall']
        """
        change = checked_arrangement(self._inside.solutions[0].factors, order, signs, names)
        return GroupSolution(self._inside.rearranged(*change), self._groups)

    def align(self, reference: Solution) -> "GroupSolution":
        """Reorder, reflect and rename the factors of all groups to match those of a solution.

        Parameters
        ----------
        reference : Solution
            Such as that of the whole sample. The first group is matched to it.

        Returns
        -------
        GroupSolution

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> tests = pupils.columns[7:16]
        >>> whole = rw.efa(pupils, 2, columns=tests).rotate("geomin").arrange(names=["a", "b"])
        >>> schools = rw.groups(pupils, 2, by="school", columns=tests).rotate("geomin")
        >>> list(schools.align(whole).solutions["Pasteur"].loadings)
        ['a', 'b']
        """
        first = next(iter(self._solutions.values()))
        aligned = inside(first.align(reference))
        change = inside(first).arrangement.T @ aligned.arrangement
        return GroupSolution(self._inside.rearranged(change, aligned.factors), self._groups)

    def with_intervals(
        self, interval: str | None = None, *, n_draws: int | None = None, rng: Seed = None
    ) -> "GroupSolution":
        """Give the same with another kind of confidence interval, or with other draws.

        Parameters
        ----------
        interval, n_draws, rng : optional
            As for `Solution.with_intervals`.

        Returns
        -------
        GroupSolution
            A new one, whose solutions, tests and comparisons all follow.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> schools = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16])
        >>> schools.rotate("quartimin").with_intervals("standard").test().shape
        (3, 3)
        """
        drawing = chosen_drawing(self._inside.solutions[0], interval, n_draws, rng)
        return GroupSolution(self._inside.with_drawing(drawing), self._groups)

    @one_thread
    def test(self) -> pd.DataFrame:
        """Test that all groups have the same rotated loadings.

        It is the distance test of `Comparison.test`, for any number of groups.

        Returns
        -------
        DataFrame
            A row for each factor and one `overall`, with the columns `statistic`, `df` and
            `p_value`.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> schools = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16])
        >>> schools.rotate("quartimin").test()["p_value"].round(2).to_dict()
        {'F1': 0.47, 'F2': 0.83, 'overall': 0.73}
        """
        return self._inside.test_table()

    def tidy(self, level: float = 0.95, **options: Any) -> pd.DataFrame:
        """List every group's estimates with their standard errors and confidence intervals.

        Parameters
        ----------
        level : float
            The confidence level.
        **options
            Those of `Solution.tidy`, such as `blocks`.

        Returns
        -------
        DataFrame
            A row for each estimate in each group. The column `group` comes before those of
            `Solution.tidy`.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> schools = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16])
        >>> schools.rotate("quartimin").tidy(blocks=["loadings"]).shape
        (36, 10)
        """
        tables = [one.tidy(level, **options) for one in self._solutions.values()]
        for name, table in zip(self._solutions, tables, strict=True):
            table.insert(0, "group", [name] * len(table))
        return pd.concat([one for one in tables if len(one)] or tables[:1], ignore_index=True)

    @one_thread
    def table(self, *, level: float = 0.95, digits: int = 2) -> Table:
        """Make an APA table of a joint model's latent means, factor variances and correlations.

        Parameters
        ----------
        level : float
            The confidence level.
        digits : int
            The number of decimals.

        Returns
        -------
        Table
            The loadings have a table of their own, `pooled.table()`.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> tests = pupils.columns[7:16]
        >>> schools = rw.groups(pupils, 2, by="school", columns=tests, equal="intercepts")
        >>> schools.rotate("quartimin").table().to_frame().index[0]
        'Latent means'
        """
        return related.means_table(self._inside, level, digits)

    @one_thread
    def methods(self) -> Summary:
        """Write a paragraph on a joint model and its ladder for a paper, with its references.

        Returns
        -------
        Summary
            Text that shows as paragraphs in a notebook.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> tests = pupils.columns[7:16]
        >>> schools = rw.groups(pupils, 2, by="school", columns=tests, equal="intercepts")
        >>> "Meredith" in schools.rotate("quartimin").methods()
        True
        """
        return methods_of_groups.paragraph(self._inside)

    def _follow_up(self, cutoff: float | None) -> follow_up.FollowUp:
        return follow_up.FollowUp(self._inside.pooled, cutoff, None, self._inside.groups)

    def to_lavaan(self, *, cutoff: float | None = None, script: bool = False) -> str:
        """Write a confirmatory model in lavaan's syntax that holds equal what this one does.

        Parameters
        ----------
        cutoff, script
            As for `Solution.to_lavaan`.

        Returns
        -------
        str
            Without `script`, a comment has the arguments for the groups.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> tests = pupils.columns[7:16]
        >>> schools = rw.groups(pupils, 2, by="school", columns=tests, equal="intercepts")
        >>> 'group = "school"' in schools.rotate("quartimin").to_lavaan(script=True)
        True
        """
        write = lavaan.script if _checks.flag("script", script) else lavaan.model
        return write(self._follow_up(cutoff))

    def to_mplus(self, *, cutoff: float | None = None) -> str:
        """Write a confirmatory model for Mplus that holds equal what this one does.

        Parameters
        ----------
        cutoff
            As for `Solution.to_mplus`.

        Returns
        -------
        str
            An input file.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> tests = pupils.columns[7:16]
        >>> schools = rw.groups(pupils, 2, by="school", columns=tests, equal="intercepts")
        >>> "GROUPING" in schools.rotate("quartimin").to_mplus()
        True
        """
        return mplus.input_file(self._follow_up(cutoff))

    @one_thread
    def compare(self, a: Hashable = None, b: Hashable = None) -> GroupComparison:
        """Compare the solutions of two groups.

        Parameters
        ----------
        a, b : optional
            The groups' names. If there are only two groups, neither need be named.

        Returns
        -------
        GroupComparison
            The differences, `a` minus `b`, with their tests.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> schools = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16])
        >>> schools.rotate("quartimin").compare("Pasteur", "Grant-White")
        <GroupComparison: Pasteur against Grant-White>
        """
        names = list(self._solutions)
        if a is None and b is None and len(names) == 2:
            a, b = names
        if a is None or b is None:
            fact = f"There are {len(names)} groups, and two are compared at a time."
            raise InputError(
                fact, f"Name them, as in compare({names[0]!r}, {names[1]!r}).", option="a"
            )
        for option, name in (("a", a), ("b", b)):
            if not isinstance(name, Hashable) or name not in self._solutions:
                known = ", ".join(map(repr, names[:12]))
                fact = f"There is no group {_checks.shown(name)}."
                raise InputError(fact, f"Choose two of {known}.", option=option)
        if a == b:
            raise InputError(
                f"Both groups are {_checks.shown(a)}.", "Choose two different ones.", option="b"
            )
        contrast = self._inside.contrast(names.index(a), names.index(b))
        pair = self._solutions[a], self._solutions[b]
        return GroupComparison(contrast, pair, self.scale)

    @one_thread
    def summary(self, *, labels: Labelling = False) -> Summary:
        """Report the tests and every group's solution.

        Parameters
        ----------
        labels : bool or dict
            True shows each item's wording, from `Sample.labels`, beside its name. A dict by
            variable gives wording of your own.

        Returns
        -------
        Summary
            Text that shows as tables in a notebook.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> schools = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16])
        >>> "Loadings: Pasteur" in schools.rotate("quartimin").summary()
        True
        """
        return report.of_rotated(self._inside, labels)

    def _repr_html_(self) -> str:
        return self.summary().to_html()

    def __repr__(self) -> str:
        label = self._inside.solutions[0].label
        return f"<GroupSolution: {label}, {report.in_brief(inside(self._groups))}>"
