"""Rows from an Excel workbook."""

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from datetime import date, datetime, time
from typing import Any

from cbmopt._core.schema import unknown
from cbmopt.errors import CbmoptWarning, InputError, TooLargeError
from cbmopt.tables._cells import Cell
from cbmopt.tables._layout import Grid, check_size, find_header, is_filled, matches

MAX_UNPACKED_BYTES = 500_000_000

_LEADING_ZEROS = re.compile("00+")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+)(\d+):\1(\d+)"')
_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_workbook(data: bytes, name: str, expected: frozenset[str], sheet: str | None) -> Grid:
    """The rows of the sheet named, or else of the visible one that has the expected columns."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles and extensions
            sheets = _read_sheets(data, name, sheet)
    except InputError:
        raise
    except Exception as error:  # a damaged archive surfaces as almost any exception
        raise InputError(
            f"{name}: is not a readable xlsx workbook ({type(error).__name__}); "
            "save it again as xlsx or CSV"
        ) from None
    if not sheets:
        return Grid([], [])
    scores = {
        title: (matches(grid.rows[find_header(grid, expected)], expected), _is_table(grid))
        for title, (grid, _) in sheets.items()
    }
    best, *rivals = (title for title in scores if scores[title] == max(scores.values()))
    if rivals:
        warnings.warn(
            f"{name}: the sheet {best!r} was read, and not {', '.join(map(repr, rivals))}. "
            "For another, name it with sheet= or move it to the front.",
            CbmoptWarning,
            stacklevel=2,
        )
    grid, xml = sheets[best]
    if formula := _FORMULA_WITHOUT_VALUE.search(xml):
        raise InputError(
            f"{name}, cell {formula[1].decode()}: holds a formula that was never calculated; "
            "open the workbook in a spreadsheet program and save it"
        )
    _fill_merged(grid, xml)
    return grid


def _read_sheets(data: bytes, name: str, wanted: str | None) -> dict[str, tuple[Grid, bytes]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise TooLargeError(
                f"{name}: unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB; "
                "save the sheet needed as CSV"
            )
        book: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        if wanted is None:
            chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        else:
            chosen = [s for s in book.worksheets if s.title.casefold() == wanted.casefold()]
            if not chosen:
                raise InputError(f"{name}: {unknown('sheet', wanted, book.sheetnames)}")
        # openpyxl's streaming reader reports neither merged cells nor uncalculated formulas.
        return {
            sheet.title: (grid, archive.read(sheet._worksheet_path))
            for sheet in chosen
            if (grid := _rows(sheet, name)).rows
        }


def _rows(sheet: Any, name: str) -> Grid:
    sheet.reset_dimensions()  # some programs write a wrong extent, which would cut rows off
    rows, lines = [], []
    width = 0
    for line, cells in enumerate(sheet.iter_rows(), 1):
        row = [_cell(cell) for cell in cells]
        while row and row[-1] == "":
            row.pop()
        if is_filled(row):
            rows.append(row)
            lines.append(line)
            width = max(width, len(row))
        check_size(name, max(line, width * len(rows)))
    return Grid([[*row, *[""] * (width - len(row))] for row in rows], lines)


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and _LEADING_ZEROS.fullmatch(cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, int | float | datetime):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    return str(value).strip()


def _fill_merged(grid: Grid, xml: bytes) -> None:
    """A cell merged down a column holds its value for every row that it spans."""
    from openpyxl.utils import column_index_from_string

    for letters, top, bottom in _MERGED.findall(xml):
        column = column_index_from_string(letters.decode()) - 1
        first, last = bisect_left(grid.lines, int(top)), bisect_right(grid.lines, int(bottom))
        if first < last and column < len(grid.rows[first]):
            for i in range(first + 1, last):
                row = grid.rows[i]
                grid.rows[i] = [*row[:column], grid.rows[first][column], *row[column + 1 :]]


def _is_table(grid: Grid) -> bool:
    return len(grid.rows) > 1 and len(grid.rows[0]) > 1
