"""`Groups`: fits of several groups or occasions, to be rotated and compared."""

from collections.abc import Hashable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, NoReturn

import pandas as pd

from .. import _checks
from .._blas import one_thread
from .._errors import InputError, RotwidgetsWarning, announce
from .._inside import Public, inside
from .._typing import Seed
from ..postestimation.groups.groups import GroupsRecord
from ..postestimation.groups.solution import GroupSolutionRecord
from ..postestimation.invariance.equality import Equality
from ..postestimation.invariance.ladder import ladder_frame
from ..postestimation.invariance.models import JointModels, invariance_test
from ..report import groups as report
from ..report import invariance as invariance_report
from ..report.summary import Summary
from ..report.table import Table
from ..rotation.custom import Criterion
from ..rotation.rotation import Rotation, as_rotation
from .fit import Fit
from .group_solution import GroupSolution
from .ladder import Ladder, ladder_of
from .solution import Solution


class OneSample(dict[Hashable, Fit]):
    """Fits to parts of one table, of which it is known whether they share clusters or strata."""

    shares_design = False
    #: The name of the column that split the table, if it has one.
    by: Hashable = None
    #: The warnings about the whole table.
    notes: tuple[RotwidgetsWarning, ...] = ()


def _checked_fits(fits: object) -> dict[Hashable, Fit]:
    cure = 'Give a fit for each group by its name, as in {"women": fit, "men": other}.'
    if not isinstance(fits, Mapping):
        raise InputError(
            f"Groups needs a dict of fits, not a {type(fits).__name__}.", cure, option="fits"
        )
    # rw.cfa gives a solution, whose fit is meant.
    fits = {
        name: one.fit if isinstance(one, Solution) and inside(one).search.is_confirmatory else one
        for name, one in fits.items()
    }
    for name, one in fits.items():
        if not isinstance(one, Fit):
            fact = f"Group {_checks.listing([name])} is a {type(one).__name__}, not a fit."
            raise InputError(fact, cure, option="fits")
    if len(fits) < 2:
        raise InputError(
            f"There must be at least two groups, not {len(fits)}.", cure, option="fits"
        )
    return dict(fits)


class Groups(Public[GroupsRecord]):
    """One model, fitted to each of several groups or occasions.

    `groups` makes it from one table. Call `Groups` yourself if you have the fits already.

    Parameters
    ----------
    fits : dict
        A fit for each group, by its name: of raw data, of a matrix or from published loadings. All
        have the same model, variables and number of factors.
    paired : bool
        True if they are the same people on several occasions. Rows are matched by their index, and
        people may be absent from some. Comparisons then use robust (infinitesimal jackknife)
        standard errors, whatever `se` was.
    equal, free, reference : optional
        As for `groups`.

    Examples
    --------
    >>> pupils = rw.datasets.holzinger_swineford().groupby("school")
    >>> fits = {name: rw.efa(own.iloc[:, 7:16], 2) for name, own in pupils}
    >>> rw.Groups(fits)
    <Groups: Grant-White and Pasteur, 9 variables, 2 factors>
    """

    _fits: dict[Hashable, Fit]

    @one_thread
    def __init__(
        self,
        fits: Mapping[Any, Fit],
        *,
        paired: bool = False,
        equal: str | None = None,
        free: Mapping[str, Iterable[Hashable]] | None = None,
        reference: Hashable = None,
    ) -> None:
        own = _checked_fits(fits)
        shares_design = fits.shares_design if isinstance(fits, OneSample) else None
        records = {name: inside(one).fitted for name, one in own.items()}
        variables = next(iter(own.values())).variables
        equality = Equality.checked(equal, free, reference, tuple(own), variables)
        grouped = GroupsRecord(records, _checks.flag("paired", paired), shares_design, equality)
        grouped.by = fits.by if isinstance(fits, OneSample) else None
        if equality.level:
            grouped.notes += JointModels.of(grouped).estimates.notes
        grouped.notes += fits.notes if isinstance(fits, OneSample) else ()
        vars(self).update(_fits=own, _inside=grouped)
        announce(grouped.notes)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("Results cannot be changed. Make new groups instead.")

    @property
    def fits(self) -> Mapping[Hashable, Fit]:
        """Each group's fit, by its name."""
        return MappingProxyType(self._fits)

    @property
    def paired(self) -> bool:
        """Whether they are the same people on several occasions."""
        return self._inside.is_paired

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every warning about the groups and their fits."""
        return tuple(dict.fromkeys(map(str, self._inside.all_notes)))

    @one_thread
    def invariance(self) -> pd.Series:
        """Test metric invariance: that all groups have the same loadings, whatever the rotation.

        The factors' variances and correlations and the uniquenesses may differ. For a factor model
        this is the metric step of `ladder`, which goes on to the intercepts.

        Returns
        -------
        Series
            `statistic`, a chi-square on `df` degrees of freedom, and its `p_value`.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16]).invariance().round(2)
        statistic    15.44
        df           14.00
        p_value       0.35
        Name: invariance, dtype: float64
        """
        test = invariance_test(self._inside)
        self._announce()
        return pd.Series(test._asdict(), dtype=float, name="invariance")

    @one_thread
    def ladder(self) -> Ladder:
        """Test measurement invariance step by step (Meredith, 1993).

        The configural model holds nothing equal. The metric one holds the loadings equal, the
        scalar one the intercepts or thresholds too, and the strict one also the uniquenesses.
        Items in `free` are exempt throughout. No rotation changes any of it.

        Returns
        -------
        Ladder
            A data frame with a row for each model, whose `table()` is for a paper. Matrices have no
            means, so theirs ends with the metric model. A model that does not converge has an empty
            row and a warning, and the next is tested against the last that did.

        References
        ----------
        Meredith, W. (1993). Measurement invariance, factor analysis and factorial invariance.
        *Psychometrika, 58*, 525–543.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> schools = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16])
        >>> schools.ladder()["delta_p_value"].round(3).to_dict()
        {'configural': nan, 'metric': 0.349, 'scalar': 0.0, 'strict': 0.452}
        """
        models = JointModels.of(self._inside)
        found = ladder_of(ladder_frame(models), *invariance_report.about_ladder(self._inside))
        self._announce()
        return found

    def _announce(self) -> None:
        """Issue the joint models' warnings that making the groups has not."""
        if (models := self._inside.joint_models) is not None:
            announce(note for note in models.notes if note not in self._inside.notes)

    def table(self) -> Table:
        """Make an APA table of the `ladder`.

        Returns
        -------
        Table

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> schools = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16])
        >>> list(schools.table().to_frame().index)
        ['Configural', 'Metric', 'Scalar', 'Strict']
        """
        return self.ladder().table()

    @one_thread
    def modification_indices(self) -> pd.DataFrame:
        """List the parameters that would gain most from differing between the groups.

        Each is the robust score test of one item in one group against all the others, in the first
        model that holds it equal. They go up to `equal`, or without it to the intercepts. Free one
        at a time, and only where the item gives a reason.

        Returns
        -------
        DataFrame
            A row for each kind of parameter and item, as `free` names them, the largest first.

            - `statistic` is a chi-square on `df`, and `p_value` is adjusted by Holm's method for
              all the items and groups.
            - `group` is the one that differs most, and `change` is how far it would move from the
              others, standardized. For several loadings that is a length.
            - `mean_shift` is the most that freeing it would move a difference in latent means, in
              standard deviations, under any rotation.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> schools = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16])
        >>> schools.modification_indices().index[0]
        ('intercepts', 't02_cubes')
        """
        found = JointModels.of(self._inside).modification_indices()
        self._announce()
        return found

    @one_thread
    def rotate(
        self,
        rotation: str | Rotation | Criterion | None = None,
        *,
        agreement: float = 1,
        oblique: bool | None = None,
        normalize: str | None = None,
        n_starts: int = 30,
        rng: Seed = 0,
        **parameters: Any,
    ) -> GroupSolution:
        """Rotate the groups to common axes, so that their loadings can be compared.

        Parameters
        ----------
        rotation, oblique, normalize, n_starts, rng, **parameters
            As for `Fit.rotate`. A confirmatory model needs none of them.
        agreement : float
            How far the groups are drawn to the same loadings, unless those are `equal`.

            - 1 rotates their pooled loadings, and then each group to those axes. The variables are
              on a common scale, and each `phi` holds covariances, with variances that average 1.
            - A weight such as 0.5 goes to agreement, and the rest to each group's simple structure
              (De Roover & Vermunt, 2019). The scale is common too.
            - 0 rotates each group alone, as `Fit.rotate` does, and aligns it with the first. A
              factor that varies more in one group then has larger loadings there.

            Above 0 the standard errors are robust ones, whatever `se` the fits have.

        Returns
        -------
        GroupSolution
            Each group's solution, with tests of their differences.

        References
        ----------
        De Roover, K., & Vermunt, J. K. (2019). On the exploratory road to unraveling factor loading
        non-invariance: A new multigroup rotation approach. *Structural Equation Modeling, 26*,
        905–923.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> schools = rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16])
        >>> schools.rotate("quartimin").solutions["Pasteur"].phi.round(2)
              F1    F2
        F1  1.03  0.30
        F2  0.30  1.04
        """
        if rotation is None and not self._inside.lead.model.is_confirmatory:
            fact = "An exploratory model needs a rotation."
            raise InputError(fact, 'Name one, as in rotate("geomin").', option="rotation")
        rotation = as_rotation(rotation or "none", oblique, normalize, parameters)
        agreement = _checks.real("agreement", agreement, 0, 1)
        if agreement < 1 and self._inside.equality.level:
            fact = "Equal loadings agree wholly, and are rotated once."
            raise InputError(fact, "Leave out agreement, or equal.", option="agreement")
        n_starts = _checks.whole("n_starts", n_starts, 1, 100_000)
        rotated = GroupSolutionRecord.of(
            self._inside, rotation, agreement, n_starts, _checks.seed(rng)
        )
        announce(rotated.notes)
        return GroupSolution(rotated, self)

    @one_thread
    def summary(self) -> Summary:
        """Report each group's size and fit indices, and the tests of invariance.

        Returns
        -------
        Summary
            Text that shows as tables in a notebook.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> "Pasteur" in rw.groups(pupils, 2, by="school", columns=pupils.columns[7:16]).summary()
        True
        """
        return report.of_groups(self._inside)

    def _repr_html_(self) -> str:
        return self.summary().to_html()

    def __repr__(self) -> str:
        return f"<Groups: {report.in_brief(self._inside)}>"
