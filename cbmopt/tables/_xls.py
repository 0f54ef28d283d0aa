"""The sheets of an xls workbook. xlrd keeps the formats and error values, which calamine drops."""

import io
import struct
from collections.abc import Iterator
from typing import Any

import xlrd

from cbmopt.tables._cells import Cell, as_text
from cbmopt.tables._sheet import Choice, Formula, Sheet, Span, grid_of, is_placeholder, shown

_FORMULA_RECORD, _END_RECORD = 0x06, 0x0A


def read_sheets(data: bytes, name: str, choose: Choice) -> Iterator[Sheet]:
    """The chosen sheets."""
    book: Any = xlrd.open_workbook(
        file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO()
    )
    sheets = {sheet.name: sheet for sheet in book.sheets()}
    for title in choose({title: not sheet.visibility for title, sheet in sheets.items()}):
        sheet = sheets[title]
        grid = grid_of(([_cell(book, cell) for cell in row] for row in sheet.get_rows()), name)
        merged = [Span(range(a + 1, b + 1), range(c, d)) for a, b, c, d in sheet.merged_cells]
        formulas = [
            Formula(row + 1, column, as_text(sheet.cell_value(row, column)))
            for row, column in _formula_places(book.mem, book._sh_abs_posn[sheet.number])
        ]
        # The format cannot say that a result is missing, so only the results can show it.
        provisional = all(is_placeholder(formula.result) for formula in formulas)
        yield Sheet(title, grid, merged, formulas, provisional)


def _cell(book: Any, cell: Any) -> Cell:
    value = cell.value
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(value, "#VALUE!")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif cell.ctype == xlrd.XL_CELL_DATE and 0 <= value < 2958466:  # the year 10000
        moment = xlrd.xldate_as_datetime(value, book.datemode)
        value = moment.time() if value < 1 else moment
    number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    return shown(value, getattr(number_format, "format_str", None) or "")


def _formula_places(stream: bytes, position: int) -> Iterator[tuple[int, int]]:
    """xlrd does not say which cells are formulas, so look through the sheet's records."""
    kind = None
    while kind != _END_RECORD:
        kind, size = struct.unpack_from("<HH", stream, position)
        if kind == _FORMULA_RECORD:
            yield struct.unpack_from("<HH", stream, position + 4)
        position += 4 + size
