"""Refitting a model to resampled rows."""

import contextlib
import functools
import itertools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._cures import propose
from .._errors import (
    ConvergenceWarning,
    HeywoodWarning,
    InferenceWarning,
    InputError,
    RotwidgetsWarning,
)
from .._runtime import batches_of, run_batches
from .._typing import Array
from ..inference.spread import Arrays, Spread
from ..models.definiteness import is_singular
from ..moments.base import Moments, has_lost_a_variable
from .estimation import Estimation, analysed_matrix, sample_moments, weights_for
from .specification import allows_constant_responses, without_callback


class _Replicate(NamedTuple):
    number: int
    parts: Arrays
    bounded: bool
    singular: bool


def stream_of(seed: Any, number: int) -> np.random.Generator:
    """The random generator of one bootstrap sample, so that the sample can be drawn again."""
    return np.random.default_rng([seed, number])


def _covariances(original: Estimation, batch: range) -> Array:
    """The covariance matrix of each bootstrap sample, when the moments are `is_plain`."""
    cases, mean = original.cases, original.moments.mean
    assert cases is not None
    assert mean is not None
    rows = np.array([cases.draw(stream_of(original.spec.rng, number)) for number in batch])
    return _core.resampled_covariances(cases.values, mean, rows)


def _samples(original: Estimation, batch: range) -> dict[int, Moments]:
    """The moments of the samples that the model accepts, by their number."""
    spec, cases, found = original.spec, original.cases, {}
    assert cases is not None
    needed = slice(-len(spec.responses) if allows_constant_responses(spec) else None)
    matrices = _covariances(original, batch) if original.moments.is_plain else None
    for place, number in enumerate(batch):
        with contextlib.suppress(InputError, np.linalg.LinAlgError):
            if matrices is None:
                moments = sample_moments(spec, cases.resampled(stream_of(spec.rng, number)))
            else:
                moments = Moments(matrices[place], cases.n_rows)
            if not has_lost_a_variable(moments, original.moments, needed):
                original.model.check(moments.matrix, spec.variables)
                found[number] = moments
    return found


def _refit(original: Estimation, batch: range) -> list[_Replicate]:
    """The replicates that could be fitted."""
    spec, model = original.spec, original.model
    if not (samples := _samples(original, batch)):
        return []
    matrices = analysed_matrix(spec, np.array([one.matrix for one in samples.values()]))
    weights = np.array([weights_for(model, one) for one in samples.values()])
    refits = model.estimate_each(
        matrices, original.estimate, weights if model.is_weighted else None
    )
    return [
        _Replicate(
            number,
            {name: part[k] for name, part in refits.parts.items()},
            refits.is_bounded[k],
            model.avoids_singular_samples and is_singular(samples[number].matrix),
        )
        for k, number in enumerate(itertools.compress(samples, refits.is_fitted))
    ]


def bootstrap(estimation: Estimation) -> tuple[Spread, list[RotwidgetsWarning]]:
    """The unrotated estimates of `n_boot` resamples, and any warnings about them."""
    spec, n_boot = estimation.spec, estimation.spec.n_boot
    moments, estimate = estimation.moments, estimation.estimate
    assert estimation.cases is not None
    values = np.ascontiguousarray(estimation.cases.values)
    # Workers are sent the rows once, and nothing else that is large.
    light = replace(moments, values=None, influence=None, case_weights=None)
    cases = replace(estimation.cases, values=values, index=None)
    work = functools.partial(
        _refit, replace(estimation, spec=without_callback(spec), cases=cases, moments=light)
    )
    step = max(1, min(25, 2_000_000 // (values.size + values.shape[1] ** 3)))
    batches = batches_of(n_boot, step)
    done = run_batches(
        work,
        batches,
        n_jobs=spec.n_jobs,
        progress=spec.progress,
        label="Bootstrap",
        prefer="threads",
    )
    kept = [replicate for batch in done for replicate in batch]
    # For least squares, singular samples count as failures if at least two are nonsingular.
    regular = [replicate for replicate in kept if not replicate.singular]
    kept = regular if len(regular) > 1 else kept
    if len(kept) < 2:
        raise InputError(
            f"Only {len(kept)} of {n_boot} bootstrap samples could be fitted: there are too few "
            "distinct rows for this model.",
            "Use " + propose(se="robust") + ", which needs no other samples.",
            option="se",
        )
    notes: list[RotwidgetsWarning] = []
    if len(kept) < 20:
        cure = (
            "Use "
            + propose(n_boot=200)
            + " or more for standard errors, and 1000 for confidence intervals."
        )
        cure = (
            cure
            if 2 * len(kept) > n_boot
            else ("Most samples fail here, so use " + propose(se="robust") + ".")
        )
        notes.append(
            InferenceWarning(
                f"{len(kept)} bootstrap samples are too few to trust.", cure, option="n_boot"
            )
        )
    if len(kept) < n_boot:
        notes.append(
            ConvergenceWarning(
                f"{n_boot - len(kept)} of {n_boot} bootstrap samples failed to fit and were left "
                "out, so the standard errors may be too small."
            )
        )
    if n_bounded := sum(replicate.bounded for replicate in kept):
        notes.append(
            HeywoodWarning(
                f"In {n_bounded} of {n_boot} bootstrap samples a uniqueness reached its lower "
                "bound. They were kept."
            )
        )
    draws = {name: np.stack([one.parts[name] for one in kept]) for name in estimate.parts}
    return Spread(estimate.parts, draws, np.array([one.number for one in kept])), notes
