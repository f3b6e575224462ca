"""The Method and the Results of a paper, on the solution in focus and on all that was examined."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

from ..._cures import fact_of
from ..._inside import inside
from ...charts.picture import Picture
from ...report import methods
from ...report.manuscript import Manuscript
from ...report.prose import counted, in_words, joined
from ...report.typesetting import for_paper, has_label
from ..runtime.painter import painted
from ..state.examined import Examined
from ..state.scene import Scene
from . import follow_ups, main_analysis, of_groups
from .main_analysis import DATA, Material

#: A chart of this many pixels fills the width of the text, and its labels are then of 8 points.
_WIDTH, _INCHES = main_analysis.FIGURE_WIDTH, 6.25
_SCALE = 3.5
#: A list of topics with more letters than this would not leave the conclusion on one line.
_LONGEST_LIST = 56
#: Each writes its part of both sections, if it has any, and returns its subject in a word or two.
_TOPICS = (
    main_analysis.items,
    main_analysis.number_of_factors,
    main_analysis.solution,
    main_analysis.tests_of_two_sets,
    main_analysis.reliability,
    main_analysis.hierarchy,
    follow_ups.outside,
    follow_ups.comparison,
    follow_ups.multiverse,
    follow_ups.stability,
    follow_ups.simulation,
    of_groups.groups,
    follow_ups.confirmation,
)


class Paper:
    """The paper on a scene. `selection` is a sentence on the rows that were kept."""

    def __init__(
        self,
        scene: Scene,
        with_errors: bool,
        examined: Examined,
        dropped: Sequence[Hashable] = (),
        selection: str = "",
    ) -> None:
        self._text = text = Manuscript()
        text.preface = [for_paper(fact_of(one)) for one in scene.naming.warnings([scene.focused])]
        gone = f"We left out {in_words(dropped, 99)} after a first analysis." if dropped else ""
        about_data = methods.about_data(inside(scene.fit).fitted, text.books)
        text.method(DATA, "data", selection, *about_data, gone)
        material = Material(text, scene, with_errors, examined.findings(scene))
        self.subjects = [subject for topic in _TOPICS if (subject := topic(material))]
        text.method(main_analysis.ANALYSIS, "software", methods.SOFTWARE)

    def contents(self) -> str:
        """Return a line on what the paper covers."""
        subjects, text = self.subjects, self._text
        topics = joined(subjects)
        if len(topics) > _LONGEST_LIST:
            topics = f"the solution and {len(subjects) - 1} more topics"
        sizes = f"{counted(text.n_tables, 'table')} and {counted(text.n_figures, 'figure')}"
        return f"The paper covers {topics}, with {sizes}."

    def as_html(self) -> str:
        """Return the text and the tables, with a place for each figure."""
        return self._text.as_html()

    def as_word(self) -> bytes:
        """Return the whole as a Word file."""
        return self._text.as_word(_images, _SCALE * _WIDTH / _INCHES)


def _spec(picture: Picture) -> dict[str, Any]:
    """Return a chart without the heading that its caption replaces, and with rotations in words."""
    spec = replace(picture, title="").spec(_WIDTH)
    for row in (row for rows in spec["datasets"].values() for row in rows):
        row |= {key: for_paper(one) for key, one in row.items() if has_label(str(one))}
    return spec


def _images(pictures: Sequence[Picture]) -> list[bytes]:
    return painted("png", list(map(_spec, pictures)), scale=_SCALE)
