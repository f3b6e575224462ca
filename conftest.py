"""What the tests and the docstrings' examples share."""

import gc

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


def pytest_collection_finish():
    """Spare the garbage collector the modules and the tests, which live to the end."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def _names_in_examples(doctest_namespace):
    doctest_namespace.update(rw=rw, np=np, pd=pd)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    """Start a notebook's kernel without progress bars, which depend on the machine's load."""
    with pytest.MonkeyPatch.context() as patch:
        if item.path.suffix == ".ipynb":
            patch.setenv("TQDM_DISABLE", "1")
        return (yield)
