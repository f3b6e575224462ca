"""One rotation of a fit: its search, its optimum, and how its factors are arranged and named."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._blas import one_thread
from ..._cures import propose
from ..._errors import InputError, RotwidgetsWarning, announce
from ..._inside import inside
from ..._runtime import Memo
from ..._typing import Array, Labels
from ...estimation.extension import Sums
from ...estimation.fitted import Fitted
from ...estimation.perturbation import Drawing
from ...estimation.refits import Draws
from ...estimation.specification import Specification, model_of
from ...inference.spread import Spread
from ...models.base import Model
from ...models.factor.confirmatory import Confirmatory
from ...rotation import optima
from ...rotation.alignment import alignment
from ...rotation.bare import places_of
from ...rotation.main_factor import main_factors
from ...rotation.multistart import N_RIVALS
from .block_set import BlockSet
from .blocks import Block, factor_names
from .draws import (
    TOO_OFTEN,
    DrawnRotations,
    congruences,
    rotate_draws,
    undetermined,
    undetermined_notes,
)
from .formulas import solution_blocks, with_zeros
from .propagation import PlacedRotation, rotation_extender, with_rotation
from .related import related_blocks
from .search import Search


def with_optimum(label: str, minimum: int) -> str:
    """A rotation's label, which also says so if a solution is not its best optimum."""
    return f"{label}, local optimum {minimum}" if minimum else label


class SolutionRecord(BlockSet):
    """The record behind a `Solution`. Its spread has the rotation matrix under "rotation_matrix".

    `own_notes` are the warnings that the rotation has added to the fit's.
    """

    phi_holds, is_separate = "correlations", True

    def __init__(
        self,
        search: Search,
        optimum: optima.Optimum,
        placed: PlacedRotation,
        spread: Spread,
        own_notes: tuple[RotwidgetsWarning, ...],
    ) -> None:
        fitted = search.fitted
        super().__init__(fitted, spread, (fitted.notes if fitted else ()) + own_notes)
        self.search, self.optimum, self.own_notes = search, optimum, own_notes
        self.rotation, self.variables = search.rotation, search.variables
        self.arrangement, self.factors = placed.arrangement, placed.factors
        #: The `DrawnRotations` of its draws, which all arrangements of it share.
        self.drawn_rotations = Memo()

    @classmethod
    @one_thread
    def at(cls, search: Search, optimum: optima.Optimum | None = None) -> "SolutionRecord":
        """The solution at an optimum of a search, by default the best. It issues its warnings."""
        label, fitted = search.label, search.fitted
        optimum = optimum or optima.best(search.method, search.parts, search.found, label)
        placed = PlacedRotation(search.method, optimum.point, optimum.arrangement, search.factors)
        n_jobs = None if fitted is None else fitted.spec.n_jobs
        spread, problems = with_rotation(search.unrotated, placed, label, n_jobs)
        announce([*optimum.notes, *problems])
        return cls(search, optimum, placed, spread, (*optimum.notes, *problems))

    @property
    def placed(self) -> PlacedRotation:
        return PlacedRotation(
            self.search.method, self.optimum.point, self.arrangement, self.factors
        )

    @property
    def criterion(self) -> float:
        return self.optimum.value

    @property
    def may_correlate(self) -> bool:
        return self.rotation.oblique

    @property
    def keyed(self) -> "SolutionRecord":
        """The solution whose loadings say which items make each scale."""
        return self

    @property
    def fits_on_its_axes(self) -> tuple[Fitted, ...]:
        """The fits that share these factors, and whose scores must be comparable."""
        return (self.require_fitted(),)

    def require_separate(self, what: str) -> None:
        """Raise `InputError` about `what` if the solution comes from a joint rotation of groups."""
        if not self.is_separate:
            fact = f"{what} cannot follow a joint rotation of groups."
            raise InputError(
                fact,
                "Rotate each group alone, with "
                + propose("agreement=0", "“Each group alone”", agreement=0)
                + ".",
                option="agreement",
            )

    def require_unit_variances(self) -> None:
        """Raise `InputError` if bare loadings cannot be those of standardized variables."""
        if self.fitted is None and self.estimate("uniquenesses").min() <= 0:
            raise InputError(
                "A communality is 1 or more, which no standardized variable's can be.",
                "Fit the data or their matrix with rw.efa.",
            )

    @property
    def model(self) -> Model:
        """The model of its fit. Bare loadings are taken to be of the plain factor model."""
        return (
            model_of(Specification(columns=(), method="ml"))
            if self.fitted is None
            else self.fitted.model
        )

    @property
    def has_common_factors(self) -> bool:
        """False for components and variates, which do not separate common and unique variance."""
        return self.model.has_common_factors

    def is_standard(self, name: str) -> bool:
        """Whether a block's rows are standardized, as the responses' are not under `"x"`."""
        part = self.model.rotated_parts.get(name)
        if part is not None and part.of_responses:
            return self.require_fitted().spec.standardize is True
        return self.is_standardized

    def row_units(self, name: str) -> Array:
        """The divisors that standardize a block's rows for comparison with a cutoff."""
        rows, fitted = self.blocks[name].rows, self.fitted
        if fitted is None or self.is_standard(name):
            return np.ones((len(rows), 1))
        variances = fitted.estimate.matrix.diagonal()
        return np.sqrt(variances[[fitted.names.index(row) for row in rows], None])

    def in_own_units(self) -> "SolutionRecord":
        """The solution on the scale of its fit's matrix."""
        if self.fitted is not None:
            self.fitted.require_one_sample("scores")
        return self

    def extended(self, sums: Sums) -> "SolutionRecord":
        """The same solution, whose spread has the parts of `sums` too."""
        fitted = self.require_fitted().extended(sums)
        spread = with_rotation(fitted.spread, self.placed, self.rotation.label)[0]
        search = self.search.moved(fitted, self.search.found)
        other = SolutionRecord(search, self.optimum, self.placed, spread, self.own_notes)
        other.drawn_rotations = self.drawn_rotations
        return other

    def blocks_under(self, key: str) -> dict[str, Block]:
        """Its blocks, for a spread in which its rotation matrix stands under `key`."""
        own = solution_blocks(key, self.may_correlate, self.variables, self.factors, self.fitted)
        if isinstance(model := self.model, Confirmatory):
            is_free = (model.pattern.marks != 0) @ (self.arrangement != 0)
            own["loadings"] = with_zeros(own["loadings"], is_free)
            own["phi"] = with_zeros(own["phi"], self.free_phi)
        if self.fitted is not None:
            own |= related_blocks(key, self.factors, self.fitted, self.spread.values, self.groups)
        return own

    @property
    def free_phi(self) -> np.ndarray:
        """False for each factor correlation that a confirmatory model fixes at zero."""
        order = self.arrangement != 0
        if not isinstance(model := self.model, Confirmatory):
            return np.ones(order.shape, bool)
        return order.T @ model.pattern.free_phi @ order | np.eye(len(order), dtype=bool)

    @property
    def groups(self) -> Labels:
        """The groups whose latent means it may have."""
        return self.require_fitted().groups

    def define_blocks(self) -> dict[str, Block]:
        return self.blocks_under("rotation_matrix")

    def extender(self, key: str = "rotation_matrix") -> Callable[[Spread], Spread]:
        self.require_separate("Pseudo-values")
        return rotation_extender(self.placed, self.search.parts, key)

    @functools.cached_property
    def is_best(self) -> bool:
        """Whether this is the search's best optimum. Only then are draws and replicas searched."""
        search = self.search
        best = optima.best(search.method, search.parts, search.found, self.rotation.label)
        return bool(np.array_equal(best.point, self.optimum.point))

    @property
    def n_rivals(self) -> int:
        """The largest number of further starts from which each Monte Carlo draw is rotated."""
        is_sought = self.search.method.has_rivals and self.is_best
        return min(self.search.n_starts - 1, N_RIVALS) if is_sought else 0

    def rotations_of(self, unrotated: Spread, seed: int) -> DrawnRotations:
        """The rotation matrices of some draws of its unrotated parts."""
        # A user's own criterion may not be thread-safe.
        in_threads = inside(self.rotation).is_listed
        return rotate_draws(unrotated, self.placed, self.n_rivals, seed, in_threads)

    def share_of_others(self, rotation_matrices: DrawnRotations) -> float:
        """The share of draws with another best optimum. NaN if possible but not searched for."""
        if self.search.method.has_rivals and not self.n_rivals:
            return np.nan
        return float(rotation_matrices.is_other.sum() / max(len(rotation_matrices.kept), 1))

    def with_rotations(self, unrotated: Draws, rotation_matrices: DrawnRotations) -> Draws:
        refitted = unrotated.refitted.keep(rotation_matrices.kept).extended(
            "rotation_matrix",
            self.spread.values["rotation_matrix"],
            rotation_matrices.matrices @ self.arrangement,
        )
        linear = unrotated.linear and self.extender()(unrotated.linear)
        others = self.share_of_others(rotation_matrices)
        return unrotated._replace(refitted=refitted, linear=linear, other_optimum=others)

    def drawn(self, drawing: Drawing) -> Draws:
        unrotated = super().drawn(drawing)
        find = functools.partial(self.rotations_of, unrotated.refitted, drawing.seed)
        return self.with_rotations(unrotated, self.drawn_rotations.get(drawing, find))

    def take_drawing(self, drawing: Drawing | None) -> None:
        super().take_drawing(drawing)
        self.search = self.search.with_fit(self.require_fitted())

    @property
    def congruence(self) -> Array:
        """For each draw and factor, Tucker's coefficient with the reported factor."""

        def find() -> Array:
            drawn = self.draws.refitted.carry(self.blocks["loadings"].formula)
            return congruences(drawn, self.estimate("loadings"), self.spread.values)

        return self.once("congruence", "", find)

    @property
    def undetermined(self) -> Labels:
        """The factors that the Monte Carlo draws too often fail to recover."""
        return undetermined(self.congruence, self.factors) if self.is_drawn else ()

    def interval_warnings(self, often: float = TOO_OFTEN) -> tuple[RotwidgetsWarning, ...]:
        if not self.is_drawn:
            return ()
        name = "unrotated" if self.rotation.name == "none" else self.rotation.name
        name = self.label if self.search.is_confirmatory else name
        return undetermined_notes(
            self.congruence, self.factors, name, often
        ) + super().interval_warnings(often)

    def replica(self, fitted: Fitted, fresh_search: bool = False) -> "SolutionRecord":
        """This solution for another sample, aligned with this one."""
        return self._sought(fitted) if fresh_search and self.is_best else self._followed(fitted)

    def _sought(self, fitted: Fitted) -> "SolutionRecord":
        search, label = self.search.repeated(fitted), self.rotation.label
        method, loadings = search.method, search.parts["loadings"]
        optimum = optima.best(method, search.parts, search.found, label)
        rotation_matrix = method.rotation_matrix(loadings, optimum.point)
        change = method.matching(
            loadings[None], rotation_matrix[None], self.search.parts, self.optimum.point
        )
        placed = PlacedRotation(method, optimum.point, change[0] @ self.arrangement, self.factors)
        return SolutionRecord(
            search, optimum, placed, with_rotation(fitted.spread, placed, label)[0], ()
        )

    def _followed(self, fitted: Fitted) -> "SolutionRecord":
        placed, spread, label = self.placed, fitted.spread, self.rotation.label
        method, parts = placed.method, self.spread.values
        stack = {name: part[None] for name, part in spread.values.items()}
        found, arrangements = method.follow(stack, parts, placed.point, placed.arrangement)
        if found.outcomes[0]:
            raise InputError(f"The rotation {label} did not converge.")
        point = np.ascontiguousarray(found.points[0])
        placed = PlacedRotation(method, point, arrangements[0], self.factors)
        optimum = optima.Optimum(point, arrangements[0], float(found.values[0]), ())
        search = self.search.moved(fitted, found)
        return SolutionRecord(search, optimum, placed, with_rotation(spread, placed, label)[0], ())

    @property
    def distinct_optima(self) -> list[tuple[optima.Optimum, int]]:
        """Each optimum of the search, best first, with the number of starts that ended there."""
        self.require_separate("A list of local optima")
        search = self.search
        arguments = search.method, search.parts, search.found, self.rotation.label
        return self.once("optima", "", functools.partial(optima.distinct, *arguments))

    @property
    def minimum(self) -> int:
        """The index of this solution in `distinct_optima`."""
        distances = [
            np.abs(one.point - self.optimum.point).max() for one, _ in self.distinct_optima
        ]
        return int(np.argmin(distances))

    @property
    def label(self) -> str:
        return with_optimum(self.search.label, 0 if self.search.has_one_end else self.minimum)

    @property
    def has_rival_optima(self) -> bool:
        """Whether its search found other optima, one of which another sample might prefer."""
        if self.search.has_one_end or self.search.method.order == "kept":
            return False
        return len(self.distinct_optima) > 1 and self.is_best

    def rearranged(self, change: Array, names: Labels) -> "SolutionRecord":
        """The solution with its factors reordered and reflected by `change`, and renamed."""
        values, draws = self.spread.values, self.spread.draws
        rotation_matrices = draws["rotation_matrix"] @ change if draws else None
        spread = self.spread.extended(
            "rotation_matrix", values["rotation_matrix"] @ change, rotation_matrices
        )
        placed = self.placed._replace(arrangement=self.arrangement @ change, factors=names)
        other = SolutionRecord(self.search, self.optimum, placed, spread, self.own_notes)
        other.drawn_rotations = self.drawn_rotations
        return other

    @property
    def is_general(self) -> np.ndarray:
        """For each factor, whether the rotation or its target seeks a general factor there."""
        general = self.search.method.general
        return (
            np.zeros(len(self.factors), bool) if general is None else self.arrangement[general] != 0
        )

    @property
    def general(self) -> int | None:
        """The index of the general factor, or None."""
        return next(iter(np.flatnonzero(self.is_general).tolist()), None)

    @property
    def key(self) -> Array | None:
        """The target's assignment of items to factors, in this solution's order, or None."""
        key = self.search.method.key
        return None if key is None else key @ np.abs(self.arrangement)

    @property
    def standardized(self) -> Array:
        """The pattern matrix for variables and factors of unit variance."""
        spreads = np.sqrt(self.estimate("phi").diagonal())
        return self.estimate("loadings") * spreads / self.deviations(self.spread.values)[:, None]

    @property
    def main(self) -> np.ndarray:
        """The index of each variable's main factor, leaving aside a general factor."""
        return main_factors(self.standardized, ~self.is_general)

    @property
    def home(self) -> np.ndarray:
        """The factor under which a variable is listed: that of the target, or its main factor."""
        keyed = np.ones(len(self.factors), bool) if self.key is None else self.key != 0
        allowed = keyed & ~self.is_general
        return main_factors(self.standardized, allowed | (keyed & ~allowed.any(-1, keepdims=True)))

    def alignment_with(self, other: "SolutionRecord") -> Array:
        """The signed permutation that aligns it with another solution of the same variables."""
        paired = np.outer(self.is_general, other.is_general)
        own, reference = self.estimate("loadings"), other.estimate("loadings")
        return alignment(own, reference, self.spread.values, paired)

    def aligned(
        self,
        reference: Array,
        rows: Labels,
        names: Labels,
        is_general: np.ndarray | bool = False,
        is_labelled: bool = True,
    ) -> "SolutionRecord":
        """The solution aligned with the `reference` loadings, whose variables are `rows`.

        If the reference `is_labelled` and has partly other variables, the shared ones decide.
        """
        own, shared = self.estimate("loadings"), set(rows).intersection(self.variables)
        is_partial = len(self.factors) <= len(shared) < max(len(rows), len(own))
        if reference.shape[1] == own.shape[1] and is_partial and is_labelled:
            at = [rows.index(name) if name in shared else -1 for name in self.variables]
            reference = np.vstack([reference, np.zeros(own.shape[1])])[at]
        elif reference.shape == own.shape:
            reference = reference[places_of(self.variables, rows, "reference")]
        else:
            fact = f"The reference must have the shape {own.shape}, not {reference.shape}."
            raise InputError(fact, option="reference")
        paired = np.outer(self.is_general, is_general)
        return self.rearranged(alignment(own, reference, self.spread.values, paired), names)

    @property
    def rearrangement(self) -> dict[str, list[Any]]:
        """The arguments of `arrange` that turn the solution as it was found into this one."""
        change, n_factors = self.optimum.arrangement.T @ self.arrangement, len(self.factors)
        order, names = np.abs(change).argmax(axis=0).tolist(), self.search.factors
        # A target's names move with their factors.
        names = names if names == factor_names(n_factors) else tuple(names[k] for k in order)
        found = {
            "order": (order, list(range(n_factors))),
            "signs": (np.sign(change.sum(axis=0)).astype(int).tolist(), [1] * n_factors),
            "names": (list(self.factors), list(names)),
        }
        return {name: value for name, (value, usual) in found.items() if value != usual}
