"""The process that reads SPSS files is kept, and nothing that happens to it spoils a later read."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyreadstat
import pytest

import rotwidgets as rw
from rotwidgets.data import read_bytes
from rotwidgets.data.readers import worker
from tests.support.surveys import likert

RATINGS = likert(40).astype(float)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere each file has its own.")


@pytest.fixture
def content(tmp_path):
    pyreadstat.write_sav(RATINGS, str(tmp_path / "a.sav"))
    return (tmp_path / "a.sav").read_bytes()


def read_well(content):
    np.testing.assert_array_equal(read_bytes(content, "a.sav").to_frame(), RATINGS)
    return worker._idle[-1:]


@on_linux
def test_one_process_serves_all_files_even_a_damaged_one(content):
    first = read_well(content)
    with pytest.raises(rw.InputError):
        read_bytes(content[:300], "a.sav")
    assert read_well(content) == first


def test_one_that_has_ended_is_replaced(content):
    (first,) = read_well(content)
    first._process.kill()
    assert read_well(content) != [first]


def test_threads_do_not_share_one(content):
    with ThreadPoolExecutor(2) as pool:
        assert len(list(pool.map(read_well, [content] * 6))) == 6
    assert len(set(worker._idle)) == len(worker._idle)


@on_linux
def test_a_read_that_hangs_is_given_up_and_its_process_ended(content, tmp_path):
    (first,) = read_well(content)
    os.mkfifo(tmp_path / "request.json")
    with pytest.raises(rw.InputError, match="given up"):
        worker.run(tmp_path, 0.2)
    assert first._process.poll() is not None
    read_well(content)


def test_without_forks_a_new_process_waits_for_the_next_file(content, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import sys, pyreadstat\nsys.platform = 'darwin'\n")
    monkeypatch.syspath_prepend(tmp_path)
    (spare,) = read_well(content)
    assert read_well(content) != [spare]
    assert spare._process.returncode == 0
