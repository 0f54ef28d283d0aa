"""Rows from a workbook: xlsx, xls or ods."""

import importlib
import io
import warnings
import zipfile
from bisect import bisect_left
from collections.abc import Mapping
from functools import partial

from cbmopt._core.schema import unknown
from cbmopt.errors import CbmoptWarning, InputError, TooLargeError
from cbmopt.tables._layout import Grid, find_header, matches
from cbmopt.tables._options import or_give
from cbmopt.tables._sheet import Formula, Sheet, is_placeholder

MAX_UNPACKED_BYTES = 500_000_000

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    """Whether a file is a workbook, whatever its name says."""
    return data.startswith((_ZIP, _XLS))


def read_workbook(data: bytes, name: str, expected: frozenset[str], sheet: str | None) -> Grid:
    """The rows of the sheet named, or else of the visible one that has the expected columns."""
    sheets = _read_sheets(data, name, sheet)
    if not sheets:
        return Grid([], [])
    scores = [
        (matches(grid.rows[find_header(grid, expected)], expected), _is_table(grid))
        for grid in (found.grid for found in sheets)
    ]
    best, *rivals = (s for s, score in zip(sheets, scores, strict=True) if score == max(scores))
    if rivals:
        warnings.warn(
            f"{name}: the sheet {best.title!r} was read, and not "
            f"{', '.join(repr(rival.title) for rival in rivals)}. For another, move it to the "
            f"front{or_give('sheet', rivals[0].title)}.",
            CbmoptWarning,
            stacklevel=2,
        )
    _check_formulas(best, name)
    _fill_merged(best, expected)
    return best.grid


def _read_sheets(data: bytes, name: str, wanted: str | None) -> list[Sheet]:
    kind = "xls" if data.startswith(_XLS) else "xlsx"
    try:
        kind = kind if kind == "xls" else _kind_of_archive(data, name)
        reader = importlib.import_module(f"cbmopt.tables._{kind}")  # each loads a library
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles and extensions
            sheets = reader.read_sheets(data, name, partial(_choose, name, wanted))
            return [sheet for sheet in sheets if sheet.grid.rows]
    except (InputError, ImportError):
        raise
    except Exception as error:  # a damaged file surfaces as almost any exception
        raise InputError(
            f"{name}: is not a readable {kind} workbook ({type(error).__name__}); remove any "
            "password, and save it again as xlsx or CSV"
        ) from None


def _kind_of_archive(data: bytes, name: str) -> str:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise TooLargeError(
                f"{name}: unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB; "
                "save the sheet needed as CSV"
            )
        parts = archive.namelist()
        if "mimetype" in parts and b"spreadsheet" in archive.read("mimetype"):
            return "ods"
    if "xl/workbook.bin" in parts:
        what = "a binary (xlsb) workbook"
    elif "[Content_Types].xml" not in parts or "word/document.xml" in parts:
        what = "a zip archive or a document, not a workbook"
    else:
        return "xlsx"
    raise InputError(f"{name}: is {what}; save the table as xlsx or CSV")


def _choose(name: str, wanted: str | None, visible: Mapping[str, bool]) -> list[str]:
    if wanted is None:
        return [title for title in visible if visible[title]]
    if chosen := [title for title in visible if title.casefold() == wanted.casefold()]:
        return chosen
    raise InputError(f"{name}: {unknown('sheet', wanted, visible)}")


def _check_formulas(sheet: Sheet, name: str) -> None:
    doubtful = [formula for formula in sheet.formulas if is_placeholder(formula.result)]
    for formula in doubtful:
        if sheet.provisional or formula.result is None:
            raise InputError(
                f"{name}, cell {_reference(formula)}: holds a formula that was never calculated; "
                "open the workbook in a spreadsheet program, recalculate it and save it as xlsx"
            )
    # LibreOffice can save another program's placeholders as if they were results.
    if len(doubtful) == len(sheet.formulas) and any(formula.result for formula in doubtful):
        warnings.warn(
            f"{name}: every formula gives 0, as in cell {_reference(doubtful[0])}. If they were "
            "never calculated, recalculate the workbook in a spreadsheet program and save it.",
            CbmoptWarning,
            stacklevel=2,
        )


def _reference(formula: Formula) -> str:
    letters, column = "", formula.column + 1
    while column:
        column, digit = divmod(column - 1, 26)
        letters = chr(ord("A") + digit) + letters
    return f"{letters}{formula.line}"


def _fill_merged(sheet: Sheet, expected: frozenset[str]) -> None:
    """A merged cell holds its value in every row. A label also holds it in every named column."""
    rows, lines = sheet.grid.rows, sheet.grid.lines
    start = find_header(sheet.grid, expected)
    for span in sheet.merged:
        first, last = bisect_left(lines, span.lines.start), bisect_left(lines, span.lines.stop)
        left, width = span.columns.start, len(rows[0])
        if first == last or left >= width or lines[first] != span.lines.start:
            continue
        value, columns = rows[first][left], [left]
        # An amount may be meant for all its columns together, and a lone text is a note.
        if first > start and isinstance(value, str) and rows[first].count("") < width - 1:
            columns += [i for i in span.columns[1 : width - left] if rows[start][i] != ""]
        for i in range(first, last):
            rows[i] = [value if j in columns else cell for j, cell in enumerate(rows[i])]


def _is_table(grid: Grid) -> bool:
    return len(grid.rows) > 1 and len(grid.rows[0]) > 1
