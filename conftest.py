"""What the tests and the docstrings' examples share."""

import gc
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import rotwidgets as rw

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Leave every seventh case of a sweep to the quick tests, and mark the others as slow."""
    sweeps = (item for item in items if item.get_closest_marker("sweep"))
    for _, cases in itertools.groupby(sweeps, lambda item: item.function):
        for place, case in enumerate(cases):
            if place % 7:
                case.add_marker("slow")


def pytest_collection_finish():
    """Spare the garbage collector the modules and the tests, which live to the end."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def _names_in_examples(doctest_namespace):
    doctest_namespace.update(rw=rw, np=np, pd=pd)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    """Start a notebook's kernel without what nbval cannot compare: progress bars and pictures."""
    with pytest.MonkeyPatch.context() as patch:
        if item.path.suffix == ".ipynb":
            patch.setenv("TQDM_DISABLE", "1")
            patch.setenv("ROTWIDGETS_PICTURES", "0")
        return (yield)
