"""Columns in which numbers stand among words, as the values of a sweep's parameter do."""

import math
import numbers

from cbmopt.tables._cells import Cell, CellError, as_text
from cbmopt.tables._numbers import readings
from cbmopt.tables._table import Table


def numbers_or_text(table: Table, column: str) -> list[float | str]:
    """Each cell as a number, by the table's own decimal mark, or failing that as its text."""
    cells = table._column(column)
    distinct = dict.fromkeys(cells)
    try:
        parsed = table._parse_numbers(list(filter(_is_number, distinct)))
    except CellError as error:
        raise table.error(cells.index(error.cell), column, str(error)) from None
    values: dict[Cell, float | str] = {
        c: parsed[c] if c in parsed else as_text(c) for c in distinct
    }
    return [values[cell] for cell in cells]


def _is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        return bool(readings(cell))
    return isinstance(cell, numbers.Real) and math.isfinite(cell)
