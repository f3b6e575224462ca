"""Progress, interruption, counts, refusals, and the same numbers from any workers."""

import pickle

import joblib
import numpy as np
import pytest

import rotwidgets as rw
from rotwidgets._errors import quiet
from rotwidgets.models.factor.model import BOUND
from tests.support.examples import draw, implied

ROWS = draw(implied([[0.8, 0], [0.7, 0], [0.7, 0.2], [0, 0.8], [0, 0.7], [0.1, 0.6]]), 300)


@pytest.fixture(scope="module")
def solution():
    return rw.efa(rw.datasets.physical8(), 2).rotate("varimax")


def stop_at(count):
    def progress(done, total):
        if done >= count:
            raise KeyboardInterrupt

    return progress


def test_progress_counts_up_to_the_total(solution):
    calls = []
    rw.simulate(solution, n_reps=45, progress=lambda *call: calls.append(call))
    assert calls == [(20, 45), (40, 45), (45, 45)]


@pytest.mark.parametrize("progress", [True, False])
def test_a_bar_is_shown_on_request(solution, progress, capsys):
    rw.simulate(solution, n_reps=3, progress=progress)
    assert ("Simulation" in capsys.readouterr().err) == progress


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_interrupt_keeps_the_samples_so_far(solution, n_jobs):
    with (
        joblib.parallel_config(backend="threading"),
        pytest.warns(rw.ConvergenceWarning, match="Stopped after 20 of 5000"),
    ):
        study = rw.simulate(solution, n_reps=5000, progress=stop_at(20), n_jobs=n_jobs)
    assert (study.n_reps, study.n_failed) == (20, 0)
    assert study.tidy().equals(rw.simulate(solution, n_reps=20).tidy())
    assert "Stopped after" in study.summary()


def test_an_interrupt_after_the_last_sample_loses_nothing(solution):
    assert rw.simulate(solution, n_reps=5, progress=stop_at(5)).warnings == ()


def test_zero_uniquenesses_are_counted_and_kept(solution):
    study = rw.simulate(solution, n_reps=40, n_obs=60)
    at_bound = study.estimates("uniquenesses").min(axis=1) < 1.001 * BOUND
    assert len(at_bound) == 40
    assert study.n_heywood == at_bound.sum() > 0


def test_a_population_on_the_boundary_is_pointed_out():
    with quiet():
        fit = rw.efa(rw.datasets.physical8(), 3)
    with pytest.warns(rw.HeywoodWarning, match=f"population.*{fit.heywood[0]}"):
        rw.simulate(fit, n_reps=4)


def test_failures_are_counted_and_left_out():
    """An item that 3% endorse is constant in some small samples."""
    items = (ROWS > [1.9, 0, 0, 0, 0, 0]).astype(int)
    with quiet():
        fit = rw.pca(items, 1, ordinal=True)
    with pytest.warns(rw.ConvergenceWarning, match="of 30 samples failed"):
        study = rw.simulate(fit, n_reps=30, n_obs=40)
    assert 0 < study.n_failed == 30 - len(study.estimates())
    assert np.isfinite(study.tidy().iloc[:, 3:]).all(axis=None)


def test_a_study_in_which_nothing_can_be_fitted_is_refused():
    with quiet():
        fit = rw.pca((ROWS > 1.9).astype(int), 1, ordinal=True)
    with pytest.raises(rw.InputError, match=r"Only 0 of 3.*larger n_obs"):
        rw.simulate(fit, n_reps=3, n_obs=7)


@pytest.mark.parametrize(
    "option",
    [
        {"n_reps": 1},
        {"n_reps": 2.5},
        {"n_reps": 10**12},
        {"n_obs": 8},
        {"n_obs": 10**12},
        {"level": 95},
        {"n_jobs": 0},
        {"progress": "yes"},
        {"rng": "seed"},
    ],
    ids=str,
)
def test_bad_options_are_named(solution, option):
    with pytest.raises(rw.InputError, match=next(iter(option))):
        rw.simulate(solution, **option)


def test_what_has_no_errors_is_refused(solution):
    for result, cause in [
        (solution.loadings, "not a DataFrame"),
        (rw.rotate(solution.loadings, "varimax"), "bare matrix"),
        (rw.efa(ROWS, 2, se="none"), 'se="none"'),
    ]:
        with pytest.raises(rw.InputError, match=cause):
            rw.simulate(result)


def test_a_study_is_immutable_and_can_be_saved(solution):
    study = rw.simulate(solution, n_reps=5)
    table = study.tidy()
    for frame in (study.tidy(), study.estimates(), study.errors()):
        frame.iloc[:, 3:] = 0.0
    with pytest.raises(AttributeError):
        study.n_failed = 1
    with pytest.raises(rw.InputError, match="Only a comparison"):
        study.rejections()
    assert pickle.loads(pickle.dumps(study)).tidy().equals(table)


def test_the_seed_decides_the_samples(solution):
    first, again, other = (rw.simulate(solution, n_reps=3, rng=k).estimates() for k in (1, 1, 2))
    assert first.equals(again)
    assert (first != other).all(axis=None)


def numbers(n_jobs):
    """A non-normal study of a comparison, a bootstrap, and a study of that bootstrap."""
    fit = rw.efa(ROWS, 2)
    pair = rw.compare(fit.rotate("varimax"), fit.rotate("geomin"))
    study = rw.simulate(pair, n_reps=25, skewness=3, kurtosis=60, n_jobs=n_jobs)
    booted = rw.efa(ROWS, 2, se="bootstrap", n_boot=30, n_jobs=n_jobs).rotate("varimax")
    nested = rw.simulate(booted, n_reps=3, n_jobs=n_jobs)
    tables = study.tidy(), study.rejections(), booted.tidy(), nested.tidy()
    return [table.select_dtypes("number").to_numpy().tolist() for table in tables]


@pytest.fixture(scope="module")
def serial():
    return numbers(1)


@pytest.mark.slow
def test_workers_change_no_number(serial):
    assert numbers(2) == serial


@pytest.mark.slow
def test_a_dask_cluster_changes_no_number(serial):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        # Without a dashboard the scheduler still serves its health routes, on port 8787 by default.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with (
        cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        with distributed.get_task_stream(client) as stream:
            rw.efa(ROWS, 2, se="bootstrap", n_boot=30)
        assert stream.data
        with distributed.get_task_stream(client) as stream:
            rw.simulate(rw.efa(ROWS, 2), n_reps=2)
        assert stream.data
        assert numbers(None) == serial
