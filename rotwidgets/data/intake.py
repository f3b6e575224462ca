"""Data input: from anything a user has to a `Sample`, and from there to numbers."""

import os
from collections.abc import Hashable, Iterable
from typing import Any

import pandas as pd

from .._errors import announce
from .._inside import inside
from .._typing import Array
from ..io import frames
from ..io.headings import names
from ..io.options import ReadOptions
from ..io.request import File
from .coding.new_rows import recoded_like, without_new_codes
from .contents import from_file
from .sample import Sample
from .screening.battery import Battery, find_battery
from .screening.checks import Numeric, screen_rows


def read(
    path: str | os.PathLike[str],
    *,
    columns: Iterable[Hashable] | None = None,
    n_obs: int | None = None,
    na_values: Any = None,
    answers: Any = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    skiprows: int | None = None,
    diagonal: str | None = None,
) -> Sample:
    """Read raw data or a correlation or covariance matrix from a file on this computer.

    The file may be CSV or other delimited text, text with spaces as for Mplus, Excel, ODS, SPSS,
    Stata, SAS, R, JASP, jamovi, Parquet or Feather. Its format and layout are found from its
    content, those of survey programs' exports included. The options from `encoding` on are needed
    only when a message asks for them.

    Parameters
    ----------
    path : str or Path
        The file.
    columns : list, optional
        The columns to keep. If the file has no names, this may name all its columns instead.
    n_obs : int, optional
        The number of cases. Give it only if the file holds a matrix.
    na_values : list or dict, optional
        Codes for a missing value, such as `[-99, "refused"]`, or a dict of codes by column. Empty
        cells, NA, values that a file declares missing and numbers that lie well outside the items'
        scale need not be listed. `[]` keeps all such numbers as answers.
    answers : list or dict, optional
        Answers in words from lowest to highest, such as `["nie", "selten", "oft"]`, which become 1,
        2, 3; or a dict of such lists by column. Letter case and stray spaces do not matter.
        Numbered answers and the usual English scales of agreement and frequency need none.
    sheet : str or int, optional
        The name of a workbook's sheet, or its position counted from 0. In an R or JASP file that
        has several tables, the name of one.
    encoding : str, optional
        The encoding of text, such as `"cp1250"`.
    delimiter : str, optional
        The character between values. `" "` stands for any run of spaces and tabs.
    decimal : str, optional
        `"."` or `","`. It decides how numbers like 1,234 are read.
    header : bool, optional
        True if the first row holds the names, False if it holds values.
    skiprows : int, optional
        The number of lines to pass over at the top.
    diagonal : str, optional
        What a matrix has on its diagonal: `"variances"`, `"reliabilities"` (which are replaced by
        1), or `"absent"` for a triangle of correlations that leaves it out.

    Returns
    -------
    Sample
        The data with any wording of the items, ready for `efa` and the other analyses.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "survey.csv")
    ...     _ = path.write_text("Wave 1\\n\\nmood;sleep\\n3,5;7\\n2,5;-99\\n")
    ...     sample = rw.read(path, na_values=[-99])
    >>> sample.to_frame()
       mood  sleep
    0   3.5    7.0
    1   2.5    NaN
    """
    options = ReadOptions.checked(
        {
            "n_obs": n_obs,
            "na_values": na_values,
            "answers": answers,
            "sheet": sheet,
            "encoding": encoding,
            "delimiter": delimiter,
            "decimal": decimal,
            "header": header,
            "skiprows": skiprows,
            "diagonal": diagonal,
        }
    )
    contents = from_file(File.at(path), "file", options, columns)
    announce(note.warning for note in contents.table.notes)
    return Sample(contents)


def read_bytes(
    content: bytes | memoryview,
    name: str,
    *,
    columns: Iterable[Hashable] | None = None,
    **options: Any,
) -> Sample:
    """Read the content of a file called `name`, with the options of `read`.

    Nothing is announced: what was assumed comes with the notes of `numeric`.
    """
    file = File(name, bytes(content))
    return Sample(from_file(file, "upload", ReadOptions.checked(options), columns))


def as_sample(
    data: Any, *, n_obs: int | None = None, columns: Iterable[Hashable] | None = None
) -> Sample:
    """Return `data` as a sample: itself, if it is one and nothing is to change."""
    if isinstance(data, Sample) and n_obs is None and columns is None:
        return data
    return Sample(data, n_obs=n_obs, columns=columns)


def numeric(sample: Sample) -> Numeric:
    """Screen every column of `sample` for analysis. The result is kept on the sample."""
    return inside(sample).numeric


def rows_to_score(sample: Sample, fitted: Sample | None) -> tuple[Array, pd.Index]:
    """Rows as numbers, with their labels. They are recoded as those of `fitted` were."""
    table = inside(sample).table
    told = set() if fitted is None else {note.warning.fact for note in inside(fitted).table.notes}
    announce(note.warning for note in table.notes if note.warning.fact not in told)
    if fitted is None or fitted.is_matrix:
        return screen_rows(table, sample.columns, None)
    known = numeric(fitted)
    table = recoded_like(table, inside(fitted).table, known)
    values, index = screen_rows(table, sample.columns, known.scales)
    return without_new_codes(values, table, inside(fitted).table, known), index


def places_of(sample: Sample, columns: Iterable[Hashable]) -> list[int]:
    """The positions of these columns in `sample`."""
    asked = frames.wanted(columns, sample.columns)
    known = names.resolved(asked, sample.columns, inside(sample).table.aliases)
    return frames.positions(known, sample.columns)


def battery_of(sample: Sample) -> Battery:
    """The columns that a factor analysis would start from, and why the others are left out."""
    if sample.is_matrix:
        return Battery(list(range(len(sample.columns))), {})
    return find_battery(inside(sample).table)
