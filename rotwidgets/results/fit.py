"""`Fit`: a model estimated on one sample, before any rotation."""

from collections.abc import Hashable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._errors import InputError, announce
from .._typing import Labels, Seed
from ..analysis.block_set import FitBlocks
from ..analysis.blocks import factor_names, index_of
from ..analysis.diagnostics import Checked
from ..analysis.fitted import Fitted
from ..analysis.rotated import Rotated
from ..analysis.search import Search
from ..data import Sample
from ..report import summaries
from ..report.summary import Summary
from ..report.wording import Labelling
from ..rotation.custom import Criterion
from ..rotation.specification import Rotation, as_rotation
from .base import Result, block
from .diagnostics import FitDiagnostics
from .solution import Solution


class Fit(Result[FitBlocks]):
    """A fitted model, from `efa`, `pca`, `rda`, `cca` or `from_loadings`. Rotate it to read it.

    Examples
    --------
    >>> fit = rw.efa(rw.datasets.physical8(), 2)
    >>> fit
    <Fit: efa, 8 variables, 2 factors, N = 305>
    >>> float(fit.statistics["rmsea"].round(3))
    0.127
    """

    _ELSEWHERE = (
        *("loadings", "phi", "structure", "cross_loadings"),
        *("scores", "table", "salience", "stability", "score_coefficients"),
        *("reliability", "schmid_leiman", "bifactor_indices", "methods", "to_lavaan", "to_mplus"),
    )
    _WAY_THERE = 'a rotation of it, such as fit.rotate("varimax") or fit.rotate("none")'

    _fitted: Fitted

    def __init__(self, fitted: Fitted) -> None:
        vars(self).update(_fitted=fitted, _inside=FitBlocks(fitted))

    communalities = block("communalities", "The variance of each variable that is explained.")
    uniquenesses = block("uniquenesses", "The variance of each variable that is left.")
    redundancy = block("redundancy", "rda: the share of the responses' variance in each variate.")
    cumulative_redundancy = block("cumulative_redundancy", "rda: the running sum of `redundancy`.")
    canonical_correlations = block("canonical_correlations", "cca: of the unrotated variates.")

    @property
    def model(self) -> str:
        """The function that made this fit: "efa", "pca", "rda" or "cca"."""
        return self._fitted.options.function

    @property
    def sample(self) -> Sample | None:
        """The variables that were analysed, with all their rows. None for `from_loadings`."""
        return self._fitted.sample

    @property
    def settings(self) -> Mapping[str, Any]:
        """The arguments that repeat this fit on `sample`, with every default filled in."""
        return MappingProxyType(self._fitted.options.settings)

    @property
    def n_obs(self) -> int:
        """The number of cases that were used."""
        return self._fitted.moments.n_obs

    @property
    def n_factors(self) -> int:
        """The number of factors, components or variates."""
        return self._fitted.model.n_factors

    @property
    def variables(self) -> Labels:
        """The variables that have loadings. For `rda` and `cca`, the predictors."""
        return self._fitted.variables

    @property
    def heywood(self) -> list[Hashable]:
        """The variables whose uniqueness is held at its lower bound."""
        return [self.variables[i] for i in self._fitted.estimate.bounded]

    def _square(self, values: np.ndarray) -> pd.DataFrame:
        names = self._fitted.names
        return pd.DataFrame(values, index_of(names), index_of(names), copy=True)

    @property
    def matrix(self) -> pd.DataFrame:
        """The correlations or covariances that were analysed: polychorics for ordinal items."""
        return self._square(self._fitted.estimate.matrix)

    @property
    def residuals(self) -> pd.DataFrame:
        """`matrix` less the model's. For the eigenvector models, what the kept variates leave."""
        return self._square(self._fitted.residuals)

    @property
    def eigenvalues(self) -> pd.Series:
        """Those of `matrix`; for `rda` the variance that each variate explains in the responses,
        with divisor N - 1; for `cca` the squared canonical correlations.
        """
        roots = self._fitted.estimate.roots
        roots = np.linalg.eigvalsh(self._fitted.estimate.matrix)[::-1] if roots is None else roots
        return pd.Series(roots, index_of(factor_names(len(roots))), name="eigenvalues", copy=True)

    @property
    def statistics(self) -> pd.Series:
        """Statistics of fit by name. Those that do not apply are left out.

        ``statistics.attrs["test"]`` names the chi-square.
        """
        values, test, notes = self._fitted.statistics
        announce(notes)
        series = pd.Series(values, dtype=float, name="statistics")
        series.attrs["test"] = test
        return series

    def diagnostics(self) -> FitDiagnostics:
        """Checks of the data and the residuals: KMO by item, the anti-image, Mardia's tests.

        Examples
        --------
        >>> rw.efa(rw.datasets.physical8(), 2).diagnostics().item_kmo.round(2).head(2).tolist()
        [0.86, 0.82]
        """
        return FitDiagnostics(Checked(self._inside))

    def dimension(self, cutoff: float = 0.3, level: float = 0.95) -> int | None:
        """How many redundancy variates to keep, by the rule of Gu et al. (2024, section 5.2).

        It is the first count whose cumulative index has a lower confidence limit above `cutoff`,
        or None if not even all variates together have.

        Examples
        --------
        >>> pupils = rw.datasets.holzinger_swineford()
        >>> tests = list(pupils.columns[7:31])
        >>> rw.rda(pupils, tests[:19], tests[19:], 2).dimension(cutoff=0.3)
        2
        """
        if "cumulative_redundancy" not in self.blocks:
            raise InputError("dimension() is for rw.rda.", "For factors, see rw.parallel_analysis.")
        self._inside.require_errors()
        lower = self._inside.interval("cumulative_redundancy", _checks.level(level))[0]
        passing = np.flatnonzero(lower > _checks.real("cutoff", cutoff, 0, 1))
        return int(passing[0]) + 1 if len(passing) else None

    def rotate(
        self,
        rotation: str | Rotation | Criterion,
        *,
        oblique: bool | None = None,
        normalize: str | None = None,
        n_starts: int = 30,
        rng: Seed = 0,
        **parameters: Any,
    ) -> Solution:
        """Rotate the factors, and carry the standard errors along.

        Parameters
        ----------
        rotation, oblique, normalize, **parameters
            A `Rotation`, or the arguments of one. "none" gives the unrotated solution.
        n_starts, rng
            The number of starts, and the seed of the random ones. The best optimum is returned,
            and `Solution.minima` lists all.

        Examples
        --------
        >>> solution = rw.efa(rw.datasets.physical8(), 2).rotate("quartimin", normalize="kaiser")
        >>> print(f"{solution.phi.iloc[0, 1]:.3f} ({solution.se.phi.iloc[0, 1]:.3f})")
        0.473 (0.048)
        """
        rotation = as_rotation(rotation, oblique, normalize, parameters)
        search = Search(self._fitted, self._fitted.spread, self.variables, rotation, n_starts, rng)
        return Solution(Rotated.at(search), self)

    def summary(self, *, labels: Labelling = False) -> Summary:
        """A report of the fit, as text or HTML.

        With `labels`, each item's wording stands beside its name, as in `Solution.table`.

        Examples
        --------
        >>> "N = 305" in rw.efa(rw.datasets.physical8(), 2).summary()
        True
        """
        return summaries.of_fit(self._inside, labels)

    def __repr__(self) -> str:
        size = f"{len(self._fitted.names)} variables, {self.n_factors} factors"
        return f"<Fit: {self.model}, {size}, N = {self.n_obs}>"
