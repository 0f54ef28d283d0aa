"""Writing a table that is safe to open in a spreadsheet."""

import csv
import io
import math
import os
import re
import zipfile
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import pandas as pd

from cbmopt._core.paths import StrPath, atomic_write
from cbmopt.errors import InputError, TooLargeError
from cbmopt.tables._cells import Cell, as_text, guarded, quoted
from cbmopt.tables._layout import Row
from cbmopt.tables._read import cells_of, with_index_as_columns

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_SHEET_PART = re.compile(r"xl/(work|chart)sheets/[^/]+\.xml")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS = 1_048_576, 16_384, 32_767


def write_table(frame: pd.DataFrame, path: StrPath) -> None:
    """Write a table whole or not at all. No text in it can run as a formula.

    Args:
        frame: The table. Its index is written only if it has a name.
        path: A file ending in .csv, .tsv or .xlsx.
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"frame is of type {type(frame).__name__}; give a DataFrame, as to_frame() returns"
        )
    suffix = format_of(path)
    frame = with_index_as_columns(frame)
    if suffix == ".xlsx" and (len(frame) >= _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS):
        raise TooLargeError(f"{path}: the table does not fit on a sheet; write a .csv file")
    header = [str(name).strip() for name in frame.columns]
    rows: list[Row] = [header, *zip(*(cells_of(cells) for _, cells in frame.items()), strict=True)]
    with atomic_write(path) as scratch:  # openpyxl uses the disk too, which may be full
        content = _workbook(rows) if suffix == ".xlsx" else _delimited(rows, _SEPARATORS[suffix])
        scratch.write_bytes(content)


def format_of(path: StrPath) -> str:
    """The ending of a path to which `write_table` can write; any other is an error."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a table, got {type(path).__name__}")
    suffix = Path(path).suffix.lower()
    if suffix != ".xlsx" and suffix not in _SEPARATORS:
        raise InputError(f"cannot tell the format of {path}; end its name in .csv, .tsv or .xlsx")
    return suffix


def sheets_in(path: Path) -> int:
    """How many sheets would be lost with this file; 0 unless it is an xlsx workbook."""
    try:
        with zipfile.ZipFile(path.expanduser()) as archive:
            return sum(map(bool, map(_SHEET_PART.fullmatch, archive.namelist())))
    except (OSError, zipfile.BadZipFile):
        return 0


def _delimited(rows: list[Row], separator: str) -> bytes:
    buffer = io.StringIO()
    bare = csv.writer(buffer, delimiter=separator, lineterminator="\n")
    in_quotes = csv.writer(buffer, delimiter=separator, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in rows:
        cells = [guarded(cell) if isinstance(cell, str) else as_text(cell) for cell in row]
        # Another program may split at these characters, and so start a cell inside ours.
        joined = "".join(cells)
        (in_quotes if any(mark in joined for mark in ",;\t|\r") else bare).writerow(cells)
    text = buffer.getvalue()
    # Without a byte-order mark, Excel takes UTF-8 for the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def _workbook(rows: list[Row]) -> bytes:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    for text in (cell for row in rows for cell in row if isinstance(cell, str)):
        if len(text) > _CELL_CHARACTERS or ILLEGAL_CHARACTERS_RE.search(text):
            raise InputError(
                f"{quoted(text)} is too long for a workbook or holds a control character; "
                "correct it or write a .csv file"
            )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Table")
    sheet.freeze_panes = "A2"

    def stored(cell: Cell) -> object:
        if isinstance(cell, datetime):
            return as_text(cell) if cell.tzinfo else cell
        if not isinstance(cell, str):
            return cell if math.isfinite(cell) else str(cell)
        if not cell:
            return None
        text = WriteOnlyCell(sheet, cell)
        text.data_type = "s"  # openpyxl would store text that begins with = as a formula
        text.quotePrefix = True
        return text

    try:
        for row in rows:
            sheet.append([stored(cell) for cell in row])
    except OSError:
        with suppress(Exception):  # left open, the sheet prints a traceback when it is collected
            sheet.close()
        raise
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
