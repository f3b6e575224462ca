import logging

import ipywidgets
import pytest

from rotwidgets.widgets.runtime import background


@pytest.fixture(autouse=True)
def no_hidden_failure(caplog):
    """Widgets show their own faults and go on, so a test must look in the log for them."""
    yield
    records = caplog.get_records("call")
    assert not [record.exc_text for record in records if record.levelno >= logging.ERROR]


@pytest.fixture(autouse=True, scope="module")
def _closed_afterwards():
    yield
    ipywidgets.Widget.close_all()


@pytest.fixture(autouse=True)
def _messages_wait_for_their_work(monkeypatch):
    """However slow the machine is. The tests of work in the background set their own patience."""
    monkeypatch.setattr(background, "GRACE", 600)
