"""A script that reads one workbook, or one file of SPSS, Stata or SAS.

A damaged file can crash the libraries for these, and with them the process that they run in. That
must not be the user's. The script answers each pickled call on its input with a pickled result.
"""

import io
import pickle
import sys
import warnings
from itertools import islice
from typing import Any

#: A line of a sheet, and the text of its filled cells by position.
Filled = tuple[int, dict[int, str]]


def _workbook(content: bytes) -> Any:
    from python_calamine import load_workbook

    return load_workbook(io.BytesIO(content))


def sheets(content: bytes) -> dict[str, bool]:
    """Whether each sheet is visible."""
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    return {
        one.name: one.visible == SheetVisibleEnum.Visible
        for one in _workbook(content).sheets_metadata
        if one.typ == SheetTypeEnum.WorkSheet
    }


def _text(value: Any) -> str:
    """A cell as it would stand in a text file."""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A trailing zero distinguishes the number 1.234 from text that may mean 1234.
        return f"{text}0" if abs(value) >= 1 and text[-4:-3] == "." else text
    return str(getattr(value, "value", value))  # An error such as #DIV/0! has its text there.


def rows(content: bytes, name: str, most: int | None = None) -> list[Filled]:
    """The first so many rows of a sheet that hold anything."""
    sheet = _workbook(content).get_sheet_by_name(name, load_merged_cells=False)
    if sheet.start is None:
        return []
    left, texts = sheet.start[1], dict[str, str]()
    found = (
        (line, {j: texts.setdefault(t := _text(v), t) for j, v in enumerate(row, left) if v != ""})
        for line, row in enumerate(sheet.iter_rows(preserve_errors=True), 1)
    )
    return list(islice((row for row in found if row[1]), most))


def package(content: bytes, kind: str, **options: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns that pyreadstat finds, and its description of them."""
    import pyreadstat

    read = getattr(pyreadstat, f"read_{kind}")
    columns, about = read(io.BytesIO(content), output_format="dict", **options)
    parts = "column_names", "number_rows", "column_names_to_labels", "variable_value_labels"
    return columns, {part: getattr(about, part) for part in parts}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    content = pickle.load(sys.stdin.buffer)
    while True:
        function, options = pickle.load(sys.stdin.buffer)
        try:
            answer = globals()[function](content, **options)
        except ImportError as error:
            answer = ImportError(str(error))
        except Exception as error:
            answer = ValueError(str(error) or type(error).__name__)
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.flush()
