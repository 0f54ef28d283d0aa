"""A table whose columns are read as the type that the caller needs."""

import copy
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cbmopt._core.schema import unknown
from cbmopt.errors import CbmoptWarning, InputError
from cbmopt.tables import _dates, _numbers
from cbmopt.tables._cells import Cell, CellError, as_text, bare, folded, is_empty, quoted
from cbmopt.tables._options import option
from cbmopt.tables._statuses import flag_of

_CODE = re.compile(r"[+-]?0\d+|\d{16,}|\d+[eE]\d+")
_HUNDREDS = re.compile(r"[1-9]\d\d")
_LARGEST_WHOLE = 2**53
# Dates that have lost their format: the years 1954 to 2064 in Excel, and from 2001 in Unix.
_DATE_SERIALS = ((20_000, 60_000), (1e9, 3e12))


class Table:
    """What `read_table` returns. Columns are found whatever their letter case and spacing.

    Rows are counted from 0. Every error names the file, the line and the value.

    Attributes:
        name: The file, or "the table" for a DataFrame.
        columns: The names of the columns as written; one without a name is "column 3".
        lines: For each row, its line in the file, or its position in the DataFrame from 0.
    """

    def __init__(
        self,
        name: str,
        names: Sequence[str],
        cells: Sequence[Sequence[Cell]],
        lines: Sequence[int],
        units: Mapping[str, str] | None = None,
        *,
        row_word: str = "line",
        separator: str | None = None,
        decimal: str | None = None,
        date_order: str | None = None,
    ) -> None:
        self.name = name
        self.lines = lines
        self._units = units or {}
        self._headings: Sequence[str] = ()
        self._row_word = row_word
        self._separator = separator
        self._decimal = decimal
        self._date_order = date_order
        self._as_read = cells
        self._hold([title or f"column {i}" for i, title in enumerate(names, 1)], cells)

    def _hold(self, names: Sequence[str], cells: Sequence[Sequence[Cell]]) -> None:
        self.columns = tuple(names)
        self._cells = cells
        self._distinct: dict[int, Collection[Cell]] = {}
        self._spellings: list[tuple[Callable[[str], str], dict[str, list[int]]]] = []
        for column_key, wanted_key in ((str, str), (folded, folded), (bare, folded)):
            positions: dict[str, list[int]] = {}
            for position, column in enumerate(self.columns):
                positions.setdefault(column_key(column), []).append(position)
            self._spellings.append((wanted_key, positions))

    def __len__(self) -> int:
        return len(self.lines)

    def __repr__(self) -> str:
        return f"<Table {self.name}: {len(self):,} rows of {', '.join(self.columns)}>"

    def find(self, name: str, aliases: Iterable[str] = ()) -> str | None:
        """The column called `name`, or else the one called any of `aliases`, or else None."""
        found = self._positions(name) or sorted({i for a in aliases for i in self._positions(a)})
        if len(found) > 1:
            rivals = " and ".join(repr(self.columns[i]) for i in found[:5])
            raise InputError(
                f"{self.name}: the columns {rivals} could each be {name!r}; "
                "rename or remove all but one"
            )
        return self.columns[found[0]] if found else None

    def require(self, name: str, aliases: Iterable[str] = ()) -> str:
        """As `find` for `name` and `aliases`, but a missing column is an error."""
        found = self.find(name, aliases)
        if found is None:
            raise InputError(f"{self.name}: {unknown('column', name, self.columns)}")
        return found

    def where(self, row: int) -> str:
        """The place of `row` for a message, as in "parts.csv, line 7"."""
        under = f" under {self._headings[row]!r}" if self._headings else ""
        return f"{self.name}, {self._row_word} {self.lines[row]}{under}"

    def error(self, row: int, column: str, problem: str) -> InputError:
        """The error for the cell at `row` and `column`; `problem` reads on from its value."""
        cell = self._column(column)[row]
        shown = "the cell" if cell == "" else quoted(cell)
        return InputError(f"{self.where(row)}, column {column!r}: {shown} {problem}")

    def text(self, column: str, *, allow_empty: bool = False) -> list[str]:
        """A `column` as written, so 007 stays 007. With `allow_empty`, empty cells are ""."""
        cells = self._column(column)
        if not allow_empty and "" in cells:
            raise self.error(cells.index(""), column, "is empty; fill it in or remove the row")
        texts = {cell: as_text(cell) for cell in distinct_in(self, column)}
        return list(map(texts.__getitem__, cells))

    def numbers(self, column: str, *, allow_empty: bool = False) -> NDArray[np.float64]:
        """A `column` of finite numbers; 5% is 0.05. With `allow_empty`, empty cells are NaN."""
        return self._convert(column, self._parse_numbers, allow_empty)

    def integers(self, column: str) -> NDArray[np.int64]:
        """A `column` of whole numbers."""
        values = self.numbers(column)
        wrong = np.flatnonzero((values != values.round()) | (np.abs(values) > _LARGEST_WHOLE))
        if wrong.size:
            raise self.error(wrong[0], column, "is not a whole number below 2^53; correct it")
        return values.astype(np.int64)

    def flags(self, column: str) -> NDArray[np.bool_]:
        """A `column` of 1 and 0, true and false, or yes and no."""
        return np.asarray(self._convert(column, self._parse_flags, False) == 1)

    def has_dates(self, column: str) -> bool:
        """Whether a `column` holds calendar dates: its first entry is one, or most are."""
        return _dates.are_dates(distinct_in(self, column))

    def times(
        self, column: str, unit: str | None = None, *, allow_empty: bool = False
    ) -> NDArray[np.float64]:
        """A `column` of times. Numbers stay as they are; dates become `unit`s since 1970.

        The unit is second, minute, hour, day, week, month or year. With `allow_empty`, empty
        cells are NaN.
        """
        seconds = None if unit is None else _dates.seconds_in(unit)
        if not self.has_dates(column):
            values = self.numbers(column, allow_empty=allow_empty)
            self._warn_of_lost_dates(column, values, unit)
            return values
        if seconds is None:
            raise InputError(
                f"{self.name}: the column {column!r} holds dates; say in what unit to count "
                f"time, as in {option('time_unit', 'day')}, or hour, week, month or year"
            )
        order = self._date_order
        return self._convert(column, lambda c: _dates.parse_dates(c, order, seconds), allow_empty)

    def to_frame(self, *, text: Iterable[str] = ()) -> pd.DataFrame:
        """The table with a type inferred for each column; empty cells are missing values.

        A column is numeric if all its entries are numbers and none is a code such as 007.

        Args:
            text: Columns to keep as text in any case.
        """
        kept = {self.find(name) for name in text}
        index = pd.RangeIndex(len(self))
        return pd.DataFrame({c: self._infer(c, c in kept) for c in self.columns}, index=index)

    def _infer(self, column: str, keep_text: bool) -> Any:
        distinct = set(self._column(column)) - {""}
        texts = [c for c in distinct if isinstance(c, str) and not is_empty(c)]
        others = [cell for cell in distinct if not isinstance(cell, str)]
        numeric = (
            (texts or others)
            and not any(isinstance(cell, datetime) for cell in others)
            and all(_numbers.readings(cell) and not _CODE.fullmatch(cell) for cell in texts)
        )
        if keep_text or not numeric:
            return [cell or None for cell in self.text(column, allow_empty=True)]
        values = self.numbers(column, allow_empty=True)
        whole = np.all((values == values.round()) & (np.abs(values) <= _LARGEST_WHOLE))
        return values.astype(np.int64) if whole else values

    def _positions(self, name: str) -> list[int]:
        found = (positions.get(key(name)) for key, positions in self._spellings)
        return next(filter(None, found), [])

    def _column(self, name: str) -> Sequence[Cell]:
        return self._cells[self._positions(self.require(name))[0]]

    def _convert(
        self, column: str, parse: Callable[[Collection[Cell]], dict[Cell, float]], allow_empty: bool
    ) -> NDArray[np.float64]:
        cells = self._column(column)
        try:
            parsed = parse(distinct_in(self, column))
        except CellError as error:
            raise self.error(cells.index(error.cell), column, str(error)) from None
        values = np.fromiter(map(parsed.__getitem__, cells), float, len(cells))
        if not allow_empty and (empty := np.flatnonzero(np.isnan(values))).size:
            raise self.error(empty[0], column, "holds no value; fill it in or remove the row")
        return values

    def _parse_numbers(self, cells: Collection[Cell]) -> dict[Cell, float]:
        return _numbers.parse_numbers(cells, self._decimal, lambda: self._usual_mark(cells))

    def _usual_mark(self, cells: Collection[Cell]) -> str | None:
        """The decimal mark for a column that does not prove its own, or None if in doubt."""
        texts = [cell for cell in cells if isinstance(cell, str)]
        has_commas = any("," in text for text in texts)
        if self._separator == "," and not has_commas:
            return "."
        # Among commas, 1,200 beside 950 has a thousands separator: 1.2 would be far from it.
        if (
            self._separator == ","
            and "," not in self._marks
            and any(map(_HUNDREDS.fullmatch, texts))
        ):
            return "."
        if len(self._marks) > 1:
            return None
        if "," in self._marks:
            return ","
        # A program that writes 1.200 for 1.2 would write 300.000 for 300.
        padded = any("." in text and text.endswith("0") for text in texts)
        if padded and (self._separator == ";" or any(text.isdigit() for text in texts)):
            return None
        return "." if self._marks or not (has_commas or self._separator == ";") else None

    @cached_property
    def _marks(self) -> set[str]:
        return _numbers.decimal_marks({cell for column in self._as_read for cell in column})

    def _parse_flags(self, cells: Collection[Cell]) -> dict[Cell, float]:
        flags: dict[Cell, float] = {}
        for cell in cells:
            if (flag := flag_of(as_text(cell))) is None:
                raise CellError(cell, "is neither 1 nor 0; enter one of these, or yes or no")
            flags[cell] = flag
        return flags

    def _warn_of_lost_dates(
        self, column: str, values: NDArray[np.float64], unit: str | None
    ) -> None:
        known = values[~np.isnan(values)]
        if not known.size:
            return
        serials = unit and any(a < known.min() and known.max() < b for a, b in _DATE_SERIALS)
        if serials or _dates.look_like_dates(column, known):
            taken = f"in the unit {unit}" if unit else "times"
            warnings.warn(
                f"{self.name}: the column {column!r} holds plain numbers such as "
                f"{known[0]:.12g}, which were taken to be {taken}. "
                "If they are dates that have lost their format, write them as in 2024-01-31.",
                CbmoptWarning,
                stacklevel=3,
            )


# What follows serves the readers of records, and is not part of a `Table`'s public face.


def cells_in(table: Table, column: str) -> Sequence[Cell]:
    """The cells of a column as they were read."""
    return table._column(column)


def distinct_in(table: Table, column: str | int) -> Collection[Cell]:
    """The distinct cells of a column, by name or position, in the order in which they come."""
    position = column if isinstance(column, int) else table._positions(table.require(column))[0]
    if position not in table._distinct:
        table._distinct[position] = dict.fromkeys(table._cells[position])
    return table._distinct[position]


def all_cells(table: Table) -> Sequence[Sequence[Cell]]:
    """The cells of each of the `columns`, two of which may share a name."""
    return table._cells


def unit_below(table: Table, column: str) -> str:
    """What a row of units below the names said of a column."""
    return table._units.get(column, "")


def numbers_among(table: Table, column: str) -> dict[Cell, float]:
    """The value of each distinct cell that is a number, in a column that may hold words too."""
    cells = table._column(column)
    try:
        return table._parse_numbers(list(filter(_numbers.is_number, distinct_in(table, column))))
    except CellError as error:
        raise table.error(cells.index(error.cell), column, str(error)) from None


def possible_times(table: Table, column: str) -> list[NDArray[np.float64]]:
    """A column of dates in seconds, under each order of day and month that fits it."""
    cells = table._column(column)
    try:
        orders = _dates.dates_by_order(distinct_in(table, column), table._date_order).values()
    except CellError as error:
        raise table.error(cells.index(error.cell), column, str(error)) from None
    seconds = ({cell: _dates.seconds_to(date) for cell, date in o.items()} for o in orders)
    return [np.array([found.get(cell, np.nan) for cell in cells]) for found in seconds]


def edited(
    table: Table,
    changes: Mapping[str, Sequence[Cell] | None],
    *,
    rows: Sequence[int] | None = None,
    headings: Sequence[str] = (),
) -> Table:
    """A copy of these `rows`, in which columns are replaced, added or, for None, dropped.

    `headings` gives, for each row, the column of the file from which it was made.
    """
    if rows is None and not changes:
        return table

    def picked(items: Sequence[Any]) -> Sequence[Any]:
        return items if rows is None or not items else [items[row] for row in rows]

    columns = [
        (name, changes[name] if name in changes else picked(cells))
        for name, cells in zip(table.columns, table._cells, strict=True)
    ]
    columns += [(name, cells) for name, cells in changes.items() if name not in table.columns]
    kept = [(name, cells) for name, cells in columns if cells is not None]
    new = copy.copy(table)
    new.lines, new._headings = picked(table.lines), headings or picked(table._headings)
    new._hold([name for name, _ in kept], [cells for _, cells in kept])
    return new
