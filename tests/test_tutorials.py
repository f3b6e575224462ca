"""What the tutorials store, and what running them shows a student."""

import nbformat

from tests.support.tutorials import NOTEBOOKS


def outputs(path):
    return [one for cell in nbformat.read(path, 4).cells for one in cell.get("outputs", [])]


def test_their_pictures_are_small():
    each = (one.get("data", {}).get("image/png", "") for path in NOTEBOOKS for one in outputs(path))
    assert 0 < sum(map(len, each)) < 2_200_000


def test_the_lesson_praises_no_wrong_answer_and_gives_away_no_right_one():
    (lesson,) = (path for path in NOTEBOOKS if path.stem == "build-a-lesson")
    printed = "".join(one.get("text", "") for one in outputs(lesson))
    assert "correlate 0.00. Stay with oblique" in printed
    assert "Well done" not in printed
