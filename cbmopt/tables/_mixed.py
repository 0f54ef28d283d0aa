"""Columns in which numbers stand among words, as the values of a sweep's parameter do."""

from cbmopt.tables._cells import as_text
from cbmopt.tables._table import Table, cells_in, numbers_among


def numbers_or_text(table: Table, column: str) -> list[float | str]:
    """Each cell as a number, by the table's own decimal mark, or failing that as its text."""
    numbers = numbers_among(table, column)
    return [numbers[cell] if cell in numbers else as_text(cell) for cell in cells_in(table, column)]
