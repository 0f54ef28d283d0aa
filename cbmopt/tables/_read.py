"""From a file or a DataFrame to a `Table`."""

import os
from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from cbmopt._core.paths import StrPath, locate
from cbmopt._core.schema import checked, unknown
from cbmopt.errors import InputError
from cbmopt.tables._cells import Cell, folded
from cbmopt.tables._dates import ORDERS
from cbmopt.tables._delimited import read_delimited
from cbmopt.tables._layout import check_size, split
from cbmopt.tables._other_formats import refuse_other_formats
from cbmopt.tables._table import Table
from cbmopt.tables._text import decode, read_bytes
from cbmopt.tables._workbook import is_workbook, read_workbook

MAX_BYTES = 200_000_000

TableSource = StrPath | pd.DataFrame | Table


def read_table(
    source: TableSource,
    *,
    expected: Iterable[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Table:
    """Read a table with a row of column names. Whatever is not given is detected.

    Args:
        source: A CSV, TSV, xlsx, xls or ods file, or a DataFrame, whose named index counts as a
            column. A `Table` is returned as it is.
        expected: Names that columns may have. They help to find the header and the sheet.
        sheet: The sheet of a workbook.
        encoding: The encoding of a text file without a byte-order mark, such as "cp1251".
        separator: The character between cells.
        decimal: The decimal mark, "." or ",".
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/2024.
    """
    if isinstance(source, Table):
        return source
    options = {
        "sheet": sheet,
        "encoding": encoding,
        "separator": separator,
        "decimal": decimal,
        "date_order": date_order,
    }
    for option, setting in options.items():
        if setting is not None:
            checked(option, setting, str)
    if decimal not in (None, ".", ","):
        raise InputError(f'decimal is {decimal!r}; give "." or ","')
    if date_order not in (None, *ORDERS):
        raise unknown("date order", date_order, ORDERS)
    separator = "\t" if separator in ("tab", r"\t") else separator
    if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
        raise InputError(f'separator is {separator!r}; give one character, such as ";"')
    spelling: dict[str, Any] = {"decimal": decimal, "date_order": date_order}
    if isinstance(source, pd.DataFrame):
        return Table("the table", *_from_frame(source), row_word="row", **spelling)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"expected the path of a table or a DataFrame, got {type(source).__name__}"
        )
    path = locate(source)
    name = str(path)
    wanted = iter(expected) if np.iterable(expected) else expected  # a mapping gives its keys
    names = frozenset(map(folded, checked("expected", wanted, list[str])))
    data = read_bytes(path, MAX_BYTES)
    if is_workbook(data):
        grid = read_workbook(data, name, names, sheet)
        return Table(name, *split(grid, name, names), row_word="row", **spelling)
    refuse_other_formats(data, name)
    if sheet is not None:
        raise InputError(f"{name}: is not a workbook, so it has no sheet {sheet!r}; leave it out")
    grid, separator = read_delimited(decode(data, name, encoding), name, names, separator)
    return Table(name, *split(grid, name, names), separator=separator, **spelling)


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """The named levels of the index become the first columns."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(levels) if levels else frame


def cells_of(column: "pd.Series[Any]") -> list[Cell]:
    """The cells of a DataFrame's column."""
    if column.dtype.kind in "iuf" and not column.hasnans:
        return column.tolist()
    return [_cell(value) for value in column.tolist()]


def _from_frame(frame: pd.DataFrame) -> tuple[list[str], list[list[Cell]], list[int]]:
    frame = with_index_as_columns(frame)
    check_size("the table", frame.size)
    filled = np.flatnonzero((frame.notna() & frame.ne("")).any(axis=1))
    columns = [cells_of(column) for _, column in frame.iloc[filled].items()]
    return [str(name).strip() for name in frame.columns], columns, filled.tolist()


def _cell(value: Any) -> Cell:
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float | datetime):
        return value if value == value else ""
    return str(value).strip()
