"""A small fit of real data for every model, and for every kind of standard error."""

import functools

import numpy as np

import rotwidgets as rw
from rotwidgets._errors import quiet
from tests.support.examples import nine_tests, personality


def _items():
    return personality().iloc[:400, [0, 1, 2, 5, 6, 7, 15, 16, 17]]


def _two_sets(function, **options):
    names = list(nine_tests())
    return function(nine_tests(), names[::2], names[1::2], 2, **options)


def _incomplete():
    return nine_tests().mask(np.random.default_rng(0).random(nine_tests().shape) < 0.05)


FITS = {
    **{
        se: functools.partial(lambda se: rw.efa(nine_tests(), 3, se=se), se)
        for se in ("information", "observed", "misfit", "ij")
    },
    "bootstrap": lambda: rw.efa(nine_tests(), 3, se="bootstrap", n_boot=200, rng=0),
    "uls": lambda: rw.efa(nine_tests(), 3, method="uls", se="robust"),
    "covariances": lambda: rw.efa(nine_tests(), 3, standardize=False, se="robust"),
    "dwls": lambda: rw.efa(_items(), 3, ordinal=True, method="dwls"),
    "pairwise": lambda: rw.efa(_incomplete(), 3, missing="pairwise", se="robust"),
    "pca": lambda: rw.pca(nine_tests(), 3, se="robust"),
    "rda": lambda: _two_sets(rw.rda, se="robust"),
    "rda, bootstrap": lambda: _two_sets(rw.rda, se="bootstrap", n_boot=200, rng=0),
    "cca": lambda: _two_sets(rw.cca, se="robust"),
    "published": lambda: rw.from_loadings(fit_of("ij").rotate("varimax").loadings, n_obs=301),
}


@functools.cache
def fit_of(name):
    with quiet():
        return FITS[name]()


@functools.cache
def pair_of(name):
    fit = fit_of(name)
    return rw.compare(fit.rotate("varimax"), fit.rotate("quartimin"))
