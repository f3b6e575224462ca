import contextlib
import functools
import os

import pytest

from rotwidgets.widgets.runtime.versions import IS_VERSION_7
from tests.browser import classic, harness


@pytest.fixture(scope="module")
def browser():
    """Not for a whole session: Playwright's event loop would pass for a kernel's in other tests."""
    with contextlib.ExitStack() as stack:
        try:
            started = stack.enter_context(harness.chromium())
        except harness.NoBrowser as reason:
            if os.environ.get("ROTWIDGETS_REQUIRE_BROWSER") == "1":
                pytest.fail(str(reason), pytrace=False)
            pytest.skip(str(reason))
        yield started


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("served")


@pytest.fixture(scope="session")
def start_server(folder):
    """A function, so that no server starts where there is no browser."""
    program = classic.SERVER if IS_VERSION_7 else harness.JUPYTERLAB
    with contextlib.ExitStack() as stack:
        yield functools.cache(lambda: stack.enter_context(harness.server(folder, program)))


@pytest.fixture(scope="module")
def served(browser, start_server):
    return start_server()


@pytest.fixture(scope="module")
def front_end():
    return classic.Classic if IS_VERSION_7 else harness.Lab


@pytest.fixture(scope="module")
def open_lab(front_end, browser, served, folder):
    with contextlib.closing(front_end(browser, *served, folder)) as lab:
        lab.run(harness.PRELUDE)
        yield lab


@pytest.fixture
def lab(open_lab):
    """The one notebook of a file's tests, which must log no error and ask for nothing outside."""
    yield open_lab
    problems, open_lab.problems[:] = list(open_lab.problems), []
    open_lab.run("ipywidgets.Widget.close_all()")
    assert problems == []
