"""The constrained models of Jennrich, Ogasawara and Gu et al.: a check on the standard errors."""

from collections.abc import Sequence

from ..._errors import InputError
from ...estimation.fitted import Fitted
from ..solution.propagation import PlacedRotation
from .constrained import ConstrainedModel
from .factor_models import jennrich, ogasawara
from .redundancy_model import gu


def constrained_model(fitted: Fitted, solutions: Sequence[PlacedRotation]) -> ConstrainedModel:
    """The paper's model for one solution, or for two."""
    spec, model, moments, estimate = fitted.spec, fitted.model, fitted.moments, fitted.estimate
    if not moments.is_plain:
        raise InputError(
            "The papers' models assume complete, continuous data in a simple random sample.",
            "For these data use .acov().",
        )
    if model.is_likelihood and not (model.pairs or model.is_confirmatory):
        build = jennrich if len(solutions) == 1 else ogasawara
        return build(spec, moments, estimate, solutions)
    redundancy = "redundancy" in model.by_eigenvalue and spec.standardize is True and not spec.given
    if redundancy and len(solutions) == 1:
        return gu(spec, moments, estimate, solutions[0], fitted.cases and fitted.cases.index)
    raise InputError(
        "The papers state constrained models for one or two rotations of rw.efa by maximum "
        "likelihood with uncorrelated residuals, and for one rotation of a standardized rw.rda "
        "without covariates.",
        "For this result use .acov().",
    )
