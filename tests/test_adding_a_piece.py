"""A toy of each kind of piece, added as docs/maintainers/architecture.md says."""

from dataclasses import dataclass, replace

import ipywidgets
import numpy as np
import pandas as pd
import pytest

import rotwidgets as rw
from rotwidgets import _core
from rotwidgets._errors import quiet
from rotwidgets.estimation.pipeline import fit_data
from rotwidgets.estimation.se_methods import SE_METHODS, SEMethod
from rotwidgets.estimation.specification import Specification
from rotwidgets.inference.linearization import Linearization, all_pairs, matched_pairs
from rotwidgets.inference.spread import Spread
from rotwidgets.models.base import MODELS, Estimate, Model
from rotwidgets.rotation.catalog import CATALOG, OTHER, Entry, Parameter, minimizing
from rotwidgets.widgets.state.code import ChartCall
from rotwidgets.widgets.views.base import VIEWS, Tab, View, needs_two_factors
from tests.widgets.examples import tabs

pytestmark = pytest.mark.filterwarnings("ignore:The normal-theory standard errors")

TESTS = rw.datasets.holzinger_swineford().iloc[:, [7, 12, 8, 9, 13, 15]]


@pytest.fixture(autouse=True)
def _registries_are_put_back():
    before = [(one, dict(one)) for one in (MODELS, SE_METHODS, CATALOG, VIEWS)]
    yield
    ipywidgets.Widget.close_all()  # While the pieces that they show are still registered.
    for registry, entries in before:
        registry.clear()
        registry.update(entries)


def every_view(explorer):
    """Open each tab, and run the code that it shows."""
    opened = []
    for name in tabs(explorer):
        explorer.view = name
        assert explorer.error == explorer._views[name].error == ""
        made = {}
        with quiet():  # The stability view rightly warns about these small samples.
            exec(explorer.code, made)
        np.testing.assert_allclose(
            made["second"].se.loadings, explorer.comparison.second.se.loadings
        )
        opened.append(name)
    return opened


@dataclass(frozen=True)
class Diagonal(Model):
    """Thurstone's diagonal method: the factors span the first variables."""

    label = "Diagonal factoring"

    def estimate(self, matrix, start=None, weights=None):
        q = self.n_factors
        loadings = np.linalg.solve(np.linalg.cholesky(matrix[:q, :q]), matrix[:q]).T
        left = matrix.diagonal() - (loadings**2).sum(axis=1)
        return Estimate({"loadings": loadings, "uniquenesses": left}, matrix, matrix)

    def linearize(self, estimate, exact):
        loadings = estimate.parts["loadings"]
        p, q = loadings.shape
        inverse = np.linalg.inv(loadings[:q])

        def respond(scores):
            rows = inverse @ scores[:, : p * q].reshape(-1, q, p)
            inner = np.tril(rows[:, :, :q] @ inverse.T) * (1 - np.eye(q) / 2)
            moves = rows.mT - loadings @ inner.mT
            left = scores[:, p * q :] - 2 * (moves * loadings).sum(axis=2)
            return {"loadings": moves, "uniquenesses": left}

        terms = [all_pairs(range(q), range(p)), matched_pairs(range(p), range(p))]
        return Linearization(np.eye(p), np.vstack(terms), respond)


@pytest.fixture
def diagonal(monkeypatch):
    class Registered(Diagonal, name="diagonal"):
        pass

    def diagonal(data, n_factors, n_obs=None, **options):
        return rw.Fit(fit_data(Specification("diagonal", n_factors, **options), data, n_obs))

    monkeypatch.setattr(rw, "diagonal", diagonal, raising=False)
    return diagonal


def test_a_new_model_has_the_jackknifes_errors(diagonal):
    solution = diagonal(TESTS, 2, se="ij").rotate("quartimin")
    rows, influence = TESTS.to_numpy(float), []
    for i in range(5):
        ends = []
        for step in (1e-5, -1e-5):
            weights = np.full(len(rows), (1 - step) / len(rows)) + step * (
                np.arange(len(rows)) == i
            )
            matrix = np.cov(rows.T, aweights=weights)
            ends.append(diagonal(matrix, 2, n_obs=len(rows)).rotate("quartimin").loadings)
        influence.append((ends[0] - ends[1]).to_numpy().ravel("F") / 2e-5)
    np.testing.assert_allclose(solution.pseudo_values()[:5], influence, atol=1e-5)


@pytest.mark.slow
def test_a_new_model_has_normal_theory_a_bootstrap_and_a_simulation(diagonal):
    solution = diagonal(TESTS, 2, se="information").rotate("quartimin")
    # Each bound is four Monte Carlo errors of a standard deviation from 400 samples.
    study = (
        rw.simulate(solution, source="model", n_reps=400, n_obs=3000)
        .tidy()
        .query("block == 'loadings'")
    )
    assert study["relative_bias"].abs().max() < 0.14
    many = pd.concat([TESTS] * 10, ignore_index=True)  # The two agree only in large samples.
    by = {se: diagonal(many, 2, se=se, n_boot=400).rotate("varimax") for se in ("ij", "bootstrap")}
    np.testing.assert_allclose(by["bootstrap"].se.loadings, by["ij"].se.loadings, rtol=0.14)
    assert (solution.se_of_se().loadings > 0).all(axis=None)


@pytest.mark.parametrize("options", [{}, {"missing": "pairwise"}, {"ordinal": True}])
def test_a_new_model_is_compared_and_reported(diagonal, options):
    data = TESTS.rank(pct=True).mul(4).round()
    if "missing" in options:
        data.iloc[::9, 2] = np.nan
    fit = diagonal(data, 2, **options)
    pair = rw.compare(fit.rotate("varimax"), fit.rotate("quartimin"))
    assert pair.test().loc["overall", "p_value"] < 0.01
    assert fit.summary().startswith("Diagonal factoring")
    assert "Distance tests" in pair.summary()
    assert "Diagonal factoring" in pair.second.table().to_latex()
    assert np.isfinite(pair.second.scores()).all(axis=None)


@pytest.mark.slow
def test_a_new_model_is_in_the_explorer(diagonal, tmp_path):
    explorer = rw.explore(rw.datasets.physical8(), 2)
    assert "diagonal" in explorer._modelling.model.values
    explorer.refit(model="diagonal")
    assert explorer.fit.model == "diagonal"
    inapt = {"redundancy", "triplot", "groups", "confirm", "outside"}
    assert set(every_view(explorer)) == set(VIEWS) - inapt
    explorer.save(tmp_path / "report.html")
    assert "Diagonal factoring" in (tmp_path / "report.html").read_text("utf-8")


def add_criterion():
    def kernel(p, q, share):
        def criterion(loadings):
            squares = loadings**2
            others = squares.sum(axis=1, keepdims=True) - squares
            alike = squares.sum(axis=0) - squares
            mixed = (1 - share) * others + share * alike
            return (squares * mixed).sum() / 4, loadings * mixed

        return _core.Callback(p, q, criterion)

    share = Parameter(0.3, span=(0.0, 1.0, 0.1))
    CATALOG["toy"] = Entry(minimizing(kernel), parameters={"share": share}, label="Toy criterion")


@pytest.mark.parametrize("oblique", [False, True])
def test_a_new_criterion_has_errors(oblique):
    add_criterion()
    fit = rw.efa(TESTS, 2, se="ij")
    toy, known = fit.rotate("toy", oblique=oblique), fit.rotate("cf", kappa=0.3, oblique=oblique)
    np.testing.assert_allclose(toy.loadings, known.loadings, atol=1e-8)
    np.testing.assert_allclose(toy.se.loadings, known.se.loadings, atol=1e-6)


@pytest.mark.slow
def test_a_new_criterion_is_in_the_explorer():
    add_criterion()
    explorer = rw.explore(rw.datasets.physical8(), 2, second="toy")
    assert {"path", "optima"} <= set(every_view(explorer))
    assert "toy" in explorer._views["path"]._alongs.values
    assert ["toy", "Toy criterion"] in dict(rw.widgets.RotationPicker()._criterion.groups)[OTHER]


def add_method():
    class Doubled(SEMethod, name="doubled"):
        label = "Twice the jackknife"
        description = "twice the jackknife"
        needs_rows = True

        def spread(self, estimation):
            spread, notes = SE_METHODS["ij"].spread(estimation)
            return Spread(spread.values, {key: 2 * one for key, one in spread.draws.items()}), notes


@pytest.mark.parametrize("model", [rw.efa, rw.pca])
def test_a_new_error_method_serves_every_model(model):
    add_method()
    new, old = (model(TESTS, 2, se=se).rotate("geomin") for se in ("doubled", "ij"))
    np.testing.assert_allclose(new.se.phi, 2 * old.se.phi, atol=1e-12)
    assert "are from twice the jackknife" in repr(new.table())
    assert "Twice the jackknife" in set(rw.charts.standard_errors([new, old]).data["method"])
    assert rw.simulate(new, n_reps=30).tidy().query("block == 'phi'")["relative_bias"].min() > 0.4
    assert model(TESTS, 2).settings["se"] == "ij"
    with pytest.raises(rw.InputError, match='se="doubled" needs the raw data'):
        model(rw.datasets.physical8(), 2, se="doubled")


@pytest.mark.slow
def test_a_new_error_method_is_in_the_explorer():
    add_method()
    explorer = rw.explore(rw.datasets.holzinger_swineford(), 2, columns=list(TESTS))
    explorer._modelling.options["se"].value = "doubled"
    assert explorer.fit.settings["se"] == "doubled"
    assert "errors" in every_view(explorer)
    assert "doubled" in explorer._views["errors"]._methods
    assert "doubled" not in rw.explore(rw.datasets.physical8())._modelling.options["se"].values


@pytest.mark.slow
def test_a_new_view_is_in_the_explorer(tmp_path):
    class ToyView(View):
        _tab = Tab("toy", "Toy", "solution", 1.5)
        _obstacle = staticmethod(needs_two_factors)

        def __init__(self, source):
            super().__init__(source)
            self._plot, self.drawn = self._frame(), []
            self._open(self._plot)

        def _draw(self, scene):
            yield self._plot.showing(ChartCall(rw.charts.differences).picture(scene.comparison))
            self.drawn.append(scene.comparison.second.rotation.name)

        def _code(self, scene):
            return ["chart = rw.charts.differences(pair)"]

    explorer = rw.explore(rw.datasets.physical8(), 2, view="toy")
    explorer.second = "geomin"
    assert explorer._views["toy"].drawn == ["quartimin", "geomin"]
    assert "chart = rw.charts.differences(pair)\n" in explorer.code
    explorer.save(tmp_path / "toy.html")
    explorer.view = "loadings"
    explorer.save(tmp_path / "plain.html")
    toy, plain = ((tmp_path / f"{name}.html").read_text("utf-8") for name in ("toy", "plain"))
    assert toy.count("<svg") + toy.count("<img") == plain.count("<svg") + plain.count("<img") + 1
    assert every_view(explorer)[3:6] == ["loadings", "toy", "reliability"]
    explorer.refit(n_factors=1)
    with pytest.raises(rw.InputError, match="One factor"):
        explorer.view = "toy"


def test_a_source_that_is_not_listed_is_named():
    CATALOG["toy"] = replace(CATALOG["quartimin"], source="Unlisted, 2000", oblique_source=None)
    with pytest.raises(LookupError, match=r"references\.txt has no line for \['Unlisted, 2000'\]"):
        rw.efa(TESTS, 2, se="none").rotate("toy").methods()
