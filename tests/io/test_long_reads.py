"""A long read of any format shows its progress, and can be stopped."""

import sys
from pathlib import Path

import pyreadstat
import pytest

import rotwidgets as rw
from rotwidgets import _progress
from rotwidgets._errors import quiet
from rotwidgets._progress import watched_by
from tests.support.surveys import likert

RATINGS = likert(1200)
FIXTURES = Path(__file__).parents[1] / "fixtures"
WRITERS = {
    "plain.csv": lambda path: RATINGS.to_csv(path, index=False),
    "wide.csv": lambda path: RATINGS.to_csv(path, index=False, encoding="utf-16"),
    "spaces.dat": lambda path: RATINGS.to_csv(path, index=False, sep=" "),
    "a.xlsx": lambda path: RATINGS[:50].to_excel(path, index=False),
    "a.xls": lambda path: path.write_bytes((FIXTURES / "workbook.xls").read_bytes()),
    "a.rds": lambda path: path.write_bytes((FIXTURES / "r" / "plain.rds").read_bytes()),
    "a.sav": lambda path: pyreadstat.write_sav(RATINGS, str(path)),
    "a.parquet": RATINGS.to_parquet,
}


class Stop(Exception):
    pass


@pytest.fixture(params=WRITERS)
def path(request, tmp_path):
    WRITERS[request.param](tmp_path / request.param)
    return tmp_path / request.param


@pytest.fixture
def impatient(monkeypatch):
    """As in a notebook, once the work has run for a second."""
    monkeypatch.setitem(sys.modules, "ipykernel", sys.modules.get("ipykernel", sys))
    monkeypatch.setattr(_progress, "SECONDS_OF_CALL", -1)
    monkeypatch.setattr(_progress, "SECONDS_OF_STAGE", -1)


def test_a_long_read_shows_a_bar(path, impatient, capsys):
    with quiet():
        rw.read(path)
    assert "Reading" in capsys.readouterr().err


@pytest.mark.parametrize("signal", [KeyboardInterrupt, Stop])
def test_each_stage_can_be_stopped_and_the_next_read_is_whole(path, signal):
    labels = []
    with quiet(), watched_by(lambda label, *_: labels.append(label)):
        whole = rw.read(path).to_frame()
    assert any(labels)
    for stage in set(labels) - {""}:
        seen = set()

        def stop(label, *_, stage=stage, seen=seen):
            seen.add(label)
            if stage in seen:
                raise signal

        with watched_by(stop), pytest.raises(signal):
            rw.read(path)
        assert _progress._state.stage is None
    with quiet():
        assert rw.read(path).to_frame().equals(whole)
