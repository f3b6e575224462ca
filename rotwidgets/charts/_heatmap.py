"""A matrix of correlations as coloured cells, or as one image when there are many."""

from __future__ import annotations

import base64
import struct
import zlib
from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np

from .._typing import Array
from .labels import label_width, lookup
from .picture import Canvas
from .theme import Theme

#: Past this many cells a heat map is painted as an image.
MOST_CELLS = 1024
_STOPS = (-1, -0.5, 0, 0.5, 1)
_MISSING = 201


def correlation_colour(canvas: Canvas, field: str, legend: Any) -> alt.Color:
    """Colour by a correlation."""
    scale = alt.Scale(domain=list(_STOPS), range=list(canvas.theme.diverging), interpolate="rgb")
    return alt.Color(f"{field}:Q", scale=scale, legend=legend)


def cell_ink(canvas: Canvas, field: str) -> Any:
    """Return the colour of text that stays legible on a cell."""
    strong = f"abs(datum.{field}) > 0.7"
    return alt.condition(strong, alt.value(canvas.theme.paper), alt.value(canvas.theme.ink))


def levels(matrix: Array) -> bytes:
    """Code each correlation r as the byte 100 (r + 1), row by row."""
    coded = np.rint(100 * (np.clip(matrix, -1, 1) + 1))
    return np.nan_to_num(coded, nan=_MISSING).astype(np.uint8).tobytes()


def image_url(coded: bytes, n_columns: int, theme: Theme) -> str:
    """Return `levels` as a PNG with a pixel for each cell, in a data URL."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in theme.diverging])
    ramp = [np.interp(np.linspace(-1, 1, _MISSING), _STOPS, channel) for channel in stops.T]
    palette = np.rint(ramp).T.astype(np.uint8).tobytes() + bytes.fromhex(theme.wash[1:])
    pixels = np.frombuffer(coded, np.uint8).reshape(-1, n_columns)
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", n_columns, len(pixels), 8, 3, 0, 0, 0),
        b"PLTE": palette,
        b"IDAT": zlib.compress(np.pad(pixels, ((0, 0), (1, 0))).tobytes(), 1),
        b"IEND": b"",
    }
    png = b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
        for kind, body in chunks.items()
    )
    return "data:image/png;base64," + base64.b64encode(png).decode()


def cell_axis(
    title: str, ticks: Sequence[tuple[float, str]], side: int, angle: int = 0
) -> alt.Axis:
    """Return an axis from 0 to 1 and `side` pixels long, with each (place, label) of `ticks`."""
    places, labels = (list(part) for part in zip(*ticks, strict=True))
    return alt.Axis(
        values=places,
        labelExpr=lookup(labels, f"indexof({places}, datum.value)"),
        labelAngle=angle,
        labelLimit=label_width(labels),
        labelFontSize=10 if side >= 11 * len(labels) else 9,
        labelOverlap=False,
        labelFlush=False,
        labelPadding=4,
        title=title,
        grid=False,
        ticks=False,
        domain=False,
    )
