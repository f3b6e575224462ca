"""Colours that people with any common colour blindness can tell apart, in light and dark themes."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Theme:
    """The colours of one theme."""

    paper: str
    ink: str
    muted: str
    line: str
    wash: str
    #: The first and second solution, then further series: from Okabe and Ito's palette.
    series: tuple[str, ...]
    #: One for each factor, after Paul Tol's palettes.
    factors: tuple[str, ...]
    #: For correlations of -1, -0.5, 0, 0.5 and 1.
    diverging: tuple[str, ...]
    accent: str

    def config(self) -> dict[str, Any]:
        """Return the Vega-Lite configuration that sets text and guides in these colours."""
        text = {"labelColor": self.ink, "labelFontSize": 11, "titleColor": self.ink}
        title = {"titleFontSize": 11, "titleFontWeight": "normal"}
        lines = {"gridColor": self.line, "domainColor": self.muted, "tickColor": self.muted}
        return {
            "background": self.paper,
            "view": {"stroke": self.line},
            "axis": text | title | lines,
            "legend": text | title,
            "header": text | title,
            "title": {"color": self.ink, "subtitleColor": self.muted, "fontSize": 12},
        }


def blend(start: str, end: str, share: float) -> str:
    """Return the colour that lies `share` of the way from `start` to `end`."""
    channels = zip(bytes.fromhex(start[1:]), bytes.fromhex(end[1:]), strict=True)
    return "#" + bytes(round(a + share * (b - a)) for a, b in channels).hex()


THEMES = {
    "light": Theme(
        paper="#ffffff",
        ink="#1f2328",
        muted="#6a737d",
        line="#e4e7eb",
        wash="#8b949e",
        series=("#0072b2", "#d55e00", "#009e73", "#cc79a7"),
        factors=(
            *("#332288", "#cc6677", "#117733", "#b8a030", "#3fa0d8"),
            *("#882255", "#44aa99", "#ee7733", "#aa4499", "#666666"),
        ),
        diverging=("#8c510a", "#dfb56c", "#ffffff", "#6cc3b5", "#01665e"),
        accent="#aa3377",
    ),
    "dark": Theme(
        paper="#111111",
        ink="#e6e8ea",
        muted="#9aa3ad",
        line="#2d3136",
        wash="#8b949e",
        series=("#56b4e9", "#f0a030", "#2fc79a", "#e29bc4"),
        factors=(
            *("#8f9bff", "#ffaabb", "#44bb99", "#eedd88", "#99ddff"),
            *("#e0709a", "#bbcc33", "#ee8866", "#c792ea", "#cccccc"),
        ),
        diverging=("#f2c066", "#86601f", "#111111", "#1d756c", "#74e0d0"),
        accent="#ee88bb",
    ),
}
