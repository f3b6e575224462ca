"""Each short route for large models gives the numbers of the general one."""

import os
import threading

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

import rotwidgets as rw
from rotwidgets import _runtime
from rotwidgets._errors import quiet
from rotwidgets._inside import inside
from rotwidgets.data import cases
from rotwidgets.inference import linearization, spread
from rotwidgets.inference.linearization import Linearization
from rotwidgets.models.factor.spectral import Spectral
from rotwidgets.postestimation.comparison import multiverse
from tests.support.examples import nine_tests, personality


def errors(data, n_factors, **options):
    with quiet():
        solution = rw.efa(data, n_factors, **options).rotate("quartimin")
    blocks = solution.se.loadings, solution.se.phi, solution.se.uniquenesses
    return np.concatenate([np.ravel(block) for block in blocks])


def by_the_hessian(*arguments, **options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Spectral, "of", lambda *_, **__: None)
        return errors(*arguments, **options)


@settings(max_examples=30)
@given(
    st.integers(0, 2**16),
    st.integers(1, 4),
    st.sampled_from(["ml", "uls"]),
    st.sampled_from(["ij", "misfit", "information"]),
    st.booleans(),
)
def test_eigenvectors_give_the_hessians_standard_errors(seed, n_factors, method, se, standardize):
    rng = np.random.default_rng(seed)
    items = personality().sample(120, random_state=seed).sample(12, axis=1, random_state=seed)
    items = items * rng.uniform(0.5, 2, 12)
    options = {"method": method, "se": se, "standardize": standardize}
    expected = by_the_hessian(items, n_factors, **options)
    assume(np.isfinite(expected).all())
    assert_allclose(errors(items, n_factors, **options), expected, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("standardize", [True, False])
def test_maximum_likelihood_takes_the_short_route_at_a_heywood_case_too(standardize):
    options = {"se": "ij", "standardize": standardize}
    with quiet():
        estimate = inside(rw.efa(nine_tests(), 4, **options)).fitted.estimate
    assert estimate.bounded
    assert Spectral.of(estimate, exact=True, likelihood=True)
    expected = by_the_hessian(nine_tests(), 4, **options)
    assert_allclose(errors(nine_tests(), 4, **options), expected, rtol=1e-8, atol=1e-12)


@given(st.integers(0, 2**16), st.booleans())
def test_scores_are_the_products_that_define_them(seed, along_axes):
    rng = np.random.default_rng(seed)
    first = np.diag(rng.normal(size=5))[:, rng.permutation(5)]
    vectors = np.hstack([first if along_axes else rng.normal(size=(5, 5)), rng.normal(size=(5, 3))])
    terms = rng.integers([5, rng.integers(1, 9)], size=(rng.integers(1, 15), 2))
    changes = rng.normal(size=(3, 5, 5))
    changes += changes.mT
    expected = np.einsum("it,nij,jt->nt", vectors[:, terms[:, 0]], changes, vectors[:, terms[:, 1]])
    assert_allclose(Linearization(vectors, terms, dict).scores(changes), expected, atol=1e-12)


@pytest.mark.parametrize("options", [{"se": "ij"}, {"ordinal": True}, {"missing": "pairwise"}])
def test_the_cases_as_their_own_root_give_what_a_square_root_does(options, monkeypatch):
    items = personality().iloc[:400, :10]
    items = items.mask(np.eye(400, 10, dtype=bool)) if "missing" in options else items

    def numbers():
        with quiet():
            statistics = rw.efa(items, 2, **options).statistics
        return [*errors(items, 2, **options), statistics["chi_square"], statistics["cfi"]]

    square = numbers()
    monkeypatch.setattr(cases, "is_short", lambda *_: True)
    assert_allclose(numbers(), square, rtol=1e-10)


def test_rounding_does_not_choose_among_a_covariances_roots():
    scores = np.random.default_rng(0).normal(size=(60, 12))
    covariance = scores.T @ scores
    root = linearization.cov_factor_of(covariance.copy())
    for factor in (3.0, 5.0, 7.0, 11.0):
        other = linearization.cov_factor_of(covariance * factor)
        assert_allclose(other / np.sqrt(factor), root, atol=1e-12)


@pytest.fixture
def small_jobs_are_shared(monkeypatch):
    """Yields the threads that have done pieces of work."""
    with threadpool_limits(2), _runtime.one_thread:
        monkeypatch.setattr(os, "cpu_count", lambda: 2)
        if _runtime.one_thread.spare_cores() < 2:
            pytest.skip("This BLAS has no limit that can be set.")
    for module in (linearization, spread):
        monkeypatch.setattr(module, "LARGE", 0)
    seen, as_worker = set(), _runtime._as_worker
    monkeypatch.setattr(
        _runtime, "_as_worker", lambda *both: seen.add(threading.get_ident()) or as_worker(*both)
    )
    return seen


def test_a_fit_uses_as_many_threads_as_blas_may_and_its_numbers_stay(small_jobs_are_shared):
    before = threading.enumerate()
    with threadpool_limits(1):
        alone = errors(personality(), 5, se="ij")
    assert not small_jobs_are_shared
    with threadpool_limits(2):
        shared = errors(personality(), 5, se="ij")
    assert small_jobs_are_shared - {threading.get_ident()}
    assert_array_equal(shared, alone)
    assert threading.enumerate() == before


def test_a_failing_piece_ends_the_others_and_reaches_the_caller(small_jobs_are_shared):
    before, begun = threading.enumerate(), []

    def work(number):
        begun.append(number)
        return 1 / (number - 2)

    with threadpool_limits(2), _runtime.one_thread, pytest.raises(ZeroDivisionError):
        list(_runtime.on_all_cores(work, range(1000)))
    assert len(begun) < 10
    assert threading.enumerate() == before


def test_a_multiverse_on_two_threads_has_the_same_numbers(small_jobs_are_shared, monkeypatch):
    monkeypatch.setattr(multiverse, "_MANY_LOADINGS", 0)
    fit = rw.efa(nine_tests(), 3, se="ij")
    with threadpool_limits(1):
        alone = rw.multiverse(fit).tidy()
    small_jobs_are_shared.clear()
    with threadpool_limits(2):
        assert rw.multiverse(fit).tidy().equals(alone)
    assert small_jobs_are_shared


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("method", ["ml", "uls"])
def test_groups_are_tested_alike_by_either_route(method, standardize, monkeypatch):
    def numbers():
        data = nine_tests().assign(half=np.arange(301) < 156)
        with quiet():
            groups = rw.groups(data, 3, by="half", method=method, standardize=standardize)
            solutions = [groups.rotate("quartimin", agreement=share) for share in (0, 0.5)]
            tests = [one.test().select_dtypes("number").to_numpy().ravel() for one in solutions]
            return np.concatenate([groups.invariance(), *tests])

    short = numbers()
    monkeypatch.setattr(Spectral, "of", lambda *_, **__: None)
    assert_allclose(short, numbers(), rtol=1e-7)
