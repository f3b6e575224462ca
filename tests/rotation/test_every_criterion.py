"""Every criterion, in every geometry and with every weighting, under the same invariants."""

import contextlib
import functools

import numpy as np
import pytest

import rotwidgets as rw
from rotwidgets.rotation.catalog import CATALOG
from rotwidgets.rotation.weights import WEIGHTS
from tests.support.differences import flat, wishart_directions
from tests.support.examples import CLUSTERS, UNEVEN, UNEVEN_LOADINGS, implied

N_OBS, STEP, BLOCKS = 5000, 3e-4, ("loadings", "phi")
PARTIAL = np.where(CLUSTERS > 0, np.nan, 0.0)


def own_criterion(loadings):
    return np.sum(np.log(loadings**2 + 0.1)), 2 * loadings / (loadings**2 + 0.1)


PARAMETERS = {
    "cf": [{"kappa": 0.3}],
    "orthomax": [{"gamma": 2.0}],
    "oblimin": [{"gamma": -0.5}],
    "simplimax": [{"n_zeros": 18}],
    "promax": [{"variant": variant} for variant in ("r", "psych", "spss")],
    "target": [{"target": CLUSTERS[:, [1, 2, 0]] * [1, -1, 1]}, {"target": PARTIAL}],
}
ROTATIONS = [
    rw.Rotation(name, oblique=oblique, normalize=normalize, **parameters)
    for name, entry in CATALOG.items()
    for parameters in PARAMETERS.get(name, [{}])
    for oblique in entry.geometries
    for normalize in (WEIGHTS if entry.weighted else ["none"])
]
ROTATIONS += [
    rw.Rotation("target", target=PARTIAL, phi_target=[[1, None, 0.1], [None, 1, -0.2], [None] * 3]),
    rw.Rotation(own_criterion),
    rw.Rotation(own_criterion, oblique=False, normalize="kaiser"),
]


@functools.cache
def fits(correlated):
    """The fit, and those of the matrices a little to either side along each direction."""
    sigma = UNEVEN if correlated else implied(UNEVEN_LOADINGS)
    beside = [
        [rw.efa(sigma + step * direction, 3, n_obs=N_OBS, se="none") for step in (STEP, -STEP)]
        for direction in wishart_directions(sigma, N_OBS)
    ]
    return rw.efa(sigma, 3, n_obs=N_OBS), beside


def enough_starts(fit, solution):
    """Few starts save time, where they reach the same optimum."""
    for n_starts in (1, 5):
        with contextlib.suppress(rw.InputError):  # The factors may collapse from so few.
            found = fit.rotate(solution.rotation, n_starts=n_starts)
            if np.isclose(found.criterion, solution.criterion):
                return n_starts
    return 30


@pytest.mark.sweep
@pytest.mark.parametrize("rotation", ROTATIONS, ids=lambda rotation: rotation.label)
def test_invariants_and_errors(rotation):
    # Oblique oblimax has no minimum, short of collapse, when the factors correlate this much.
    fit, beside = fits(correlated=rotation.name != "oblimax")
    solution, unrotated = fit.rotate(rotation), fit.rotate("none").loadings.to_numpy()
    loadings, phi = solution.loadings.to_numpy(), solution.phi.to_numpy()

    np.testing.assert_allclose(loadings @ phi @ loadings.T, unrotated @ unrotated.T, atol=1e-12)
    turn = solution.rotation_matrix.to_numpy()
    np.testing.assert_allclose(loadings @ turn.T, unrotated, atol=1e-12)
    np.testing.assert_allclose(turn.T @ turn, phi, atol=1e-12)
    assert rotation.oblique or np.array_equal(phi, np.eye(3))

    variances = np.diag(phi @ loadings.T @ loadings)
    if rotation.name != "target":
        general = rotation.name in ("bifactor", "bigeomin")
        assert (np.diff(variances[int(general) :]) <= 0).all()
        assert (loadings.sum(axis=0) >= 0).all()

    if rotation.name != "none":
        basis = np.linalg.qr(np.random.default_rng(5).standard_normal((3, 3)))[0]
        np.testing.assert_allclose(
            rw.rotate(unrotated @ basis, rotation).loadings, loadings, atol=1e-9
        )

    n_starts = enough_starts(fit, solution)
    root = np.array(
        [
            np.subtract(
                *(flat(f.rotate(rotation, n_starts=n_starts).align(solution), BLOCKS) for f in pair)
            )
            for pair in beside
        ]
    ) / (2 * STEP)
    expected = root.T @ root
    np.testing.assert_allclose(solution.acov(*BLOCKS), expected, atol=1e-6 * expected.max())
    assert rw.compare(solution, fit.rotate("principal")).test()["p_value"].between(0, 1).all()
