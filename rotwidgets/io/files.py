"""The entry point for reading files: detect the format from the content, and call its reader."""

import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

from .._blas import one_thread
from .._cures import GIVE_READ, SOME_COLUMNS, propose
from .._errors import InputError, with_context
from .._progress import checkpoint
from .formats import arrow, jamovi, jasp, rfiles, statistical, text, workbooks
from .printed import triangles
from .request import Request, check_unpacked
from .table import Loaded


class _Format(NamedTuple):
    """A format. Unless it `has_types`, its reader finds names and numbers among cells of text."""

    program: str
    read: Callable[[Request, str], Loaded]
    has_types: bool = True
    has_sheets: bool = False


_FORMATS = {
    "text": _Format("a text", text.read, has_types=False),
    "workbook": _Format("a spreadsheet", workbooks.read, has_types=False, has_sheets=True),
    "sav": _Format("an SPSS", statistical.read),
    "por": _Format("an SPSS", statistical.read),
    "dta": _Format("a Stata", statistical.read),
    "sas7bdat": _Format("a SAS", statistical.read),
    "xport": _Format("a SAS", statistical.read),
    "parquet": _Format("a Parquet", arrow.read),
    "feather": _Format("a Feather", arrow.read),
    "arrow stream": _Format("an Arrow", arrow.read),
    "r": _Format("an R", rfiles.read, has_sheets=True),
    "jasp": _Format("a JASP", jasp.read, has_sheets=True),
    "jamovi": _Format("a jamovi", jamovi.read),
}
_SIGNATURES = {
    rb"\$FL[23]": "sav",
    rb"(?s).{40}ASCII SPSS PORT FILE": "por",
    # Stata before version 13 starts with the format's number, the byte order and a one.
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": "dta",
    rb"\0{12}\xc2\xea\x81\x60": "sas7bdat",
    rb"HEADER RECORD\*{7}LIB": "xport",
    rb"PAR1\x15": "parquet",
    rb"ARROW1\0|FEA1\0": "feather",
    rb"(?s)\xff{4}.{2}\0\0": "arrow stream",
    rb"\xd0\xcf\x11\xe0": "workbook",
    rfiles.SIGNATURE: "r",
}
_AS_WORKBOOK = "Save it as .xlsx or CSV."
_UNPACK = "Unpack it first."
_COPY = "Copy its table into a spreadsheet."
_FOREIGN_SUFFIXES = {
    (".numbers",): _AS_WORKBOOK,
    (".zip", ".gz", ".bz2", ".xz", ".7z", ".rar"): _UNPACK,
    (".pdf", ".doc", ".docx", ".rtf", ".html", ".htm", ".spv"): _COPY,
    (".json", ".xml"): "Load it with pandas, and pass the frame.",
    (".rotw",): "It is a saved study: open it with rw.explore.",
    (".sas7bcat",): "They hold only formats: give the .sas7bdat file.",
}
_FOREIGN_CONTENT = {
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:!doctype|html|table|\?xml)": (
        "It holds a web page.",
        "Open it in a spreadsheet, and save it as .xlsx.",
    ),
    rb"(?s).{8}ENCRYPTED": ("It is protected by a password.", "Save it from SPSS without one."),
    rb"\*\*COMPRESSED\*\*": ("SAS made it with PROC CPORT.", "Save it as .sas7bdat instead."),
    rb"%PDF-": ("It is a PDF document.", _COPY),
    rb"version https://git-lfs": (
        "It only points to a file in Git LFS.",
        "Download the file itself.",
    ),
}


@one_thread  # One call, so that all stages share the one-second delay of the progress bar.
def load(request: Request) -> Loaded:
    """Read a file as raw data, or as a full matrix."""
    try:
        return _load(request)
    except InputError as error:
        name = PurePath(request.file.name).name
        raise with_context(error, before=f"Cannot read {name!r}.") from None


def _load(request: Request) -> Loaded:
    kind, options = _kind(request), request.options
    program, read, has_types, has_sheets = _FORMATS[kind]
    if options.sheet is not None and not has_sheets:
        raise InputError(
            "It is not a workbook, so it has no sheets.",
            "Leave out " + propose(sheet=...) + ".",
            option="sheet",
        )
    with _as_input_error(program):
        table = read(request, kind)
    if not has_types:
        return table
    if table.faults and not options.is_matrix:
        return table
    found = triangles.interpret(Loaded(table.frame), options.is_matrix, options.diagonal)
    return replace(table, frame=found.frame, named=found.named, notes=found.notes + table.notes)


def _kind(request: Request) -> str:
    head, suffix = request.file.read(512), PurePath(request.file.name).suffix.lower()
    if rfiles.is_packed(head):
        if suffix in (".rds", ".rda", ".rdata") or rfiles.holds_r_data(request.file):
            return "r"
        raise InputError("It is a compressed file.", _UNPACK)
    for suffixes, cure in _FOREIGN_SUFFIXES.items():
        if suffix in suffixes:
            raise InputError(f"Files of the kind {suffix} are not read.", cure)
    if head.startswith(b"PK\x03\x04"):
        return _kind_of_archive(request, suffix)
    for signature, kind in _SIGNATURES.items():
        if re.match(signature, head):
            return kind
    for signature, (fact, cure) in _FOREIGN_CONTENT.items():
        if re.match(signature, head):
            raise InputError(fact, cure)
    return "por" if suffix == ".por" else "text"


def _kind_of_archive(request: Request, suffix: str) -> str:
    """Workbooks and the files of JASP and jamovi are all zip archives."""
    expected = {".jasp": "jasp", ".omv": "jamovi"}.get(suffix, "workbook")
    with (
        _as_input_error(_FORMATS[expected].program),
        request.file.open() as stream,
        zipfile.ZipFile(stream) as archive,
    ):
        members = set(archive.namelist())
        unpacked = sum(member.file_size for member in archive.infolist())
        check_unpacked(
            unpacked, "Save the columns that you need in a file of their own.", option=None
        )
        if members & {"internal.sqlite", "analyses.json"}:
            return "jasp"
        if "metadata.json" in members:
            manifest = "META-INF/MANIFEST.MF"
            return "jasp" if manifest in members and b"JASP" in archive.read(manifest) else "jamovi"
    if members & {"Index/Document.iwa"}:
        raise InputError("It is a kind of spreadsheet that is not read.", _AS_WORKBOOK)
    if "word/document.xml" in members:
        raise InputError("It is a Word document.", _COPY)
    if not members & {"[Content_Types].xml", "content.xml"}:
        raise InputError("It is a zip archive.", _UNPACK)
    return "workbook"


@contextmanager
def _as_input_error(program: str) -> Iterator[None]:
    """A damaged file makes the libraries raise almost any exception."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except MemoryError:
        raise InputError(
            "There is not enough memory for it, or it is damaged.",
            "Choose the columns that you need with " + SOME_COLUMNS + ", or save it again.",
            option="columns",
        ) from None
    except Exception as error:
        checkpoint()  # If a watcher has stopped the work, that is no fault of the file.
        reason = str(error)[:200] or type(error).__name__
        if re.search("encod|codec|character set", reason):
            raise InputError(
                f"Some of its text is not in the encoding that it was read with ({reason}).",
                GIVE_READ
                + " "
                + propose(encoding="latin1")
                + ', or the right one, such as "cp1250" or "EUC-JP". Numbers are not affected.',
                option="encoding",
            ) from None
        raise InputError(
            f"It looks like {program} file, but is damaged, incomplete or protected by a password "
            f"({reason}).",
            "Save it again, or if one column is at fault, choose the others with "
            + SOME_COLUMNS
            + ".",
        ) from None
