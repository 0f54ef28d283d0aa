"""A table whose columns are read as the type that the caller needs."""

import re
import warnings
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cbmopt._core.schema import unknown
from cbmopt.errors import CbmoptWarning, InputError
from cbmopt.tables import _dates, _numbers
from cbmopt.tables._cells import MISSING, Cell, CellError, as_text, bare, folded, quoted

_FLAGS = dict.fromkeys(["1", "true", "yes", "y", "t", "x", "wahr", "vrai"], 1.0) | dict.fromkeys(
    ["0", "false", "no", "n", "f", "falsch", "faux"], 0.0
)
_CODE = re.compile(r"[+-]?0\d+|\d{16,}|\d+[eE]\d+")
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
        *,
        row_word: str = "line",
        separator: str | None = None,
        decimal: str | None = None,
        date_order: str | None = None,
    ) -> None:
        self.name = name
        self.columns = tuple(title or f"column {i}" for i, title in enumerate(names, 1))
        self.lines = lines
        self._cells = cells
        self._row_word = row_word
        self._separator = separator
        self._decimal = decimal
        self._date_order = date_order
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
        return f"{self.name}, {self._row_word} {self.lines[row]}"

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
        texts = {cell: as_text(cell) for cell in set(cells)}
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
        """Whether a `column` holds calendar dates, judged by its first entry."""
        cells = self._column(column)
        filled = (c for c in cells if not (isinstance(c, str) and c.casefold() in MISSING))
        first = next(filled, "")
        if _dates.is_compact(as_text(first)):
            return all(_dates.is_compact(as_text(cell)) for cell in filled)
        return bool(_dates.readings(first))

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
            if unit is not None:
                self._warn_of_serials(column, values, unit)
            return values
        if seconds is None:
            raise InputError(
                f"{self.name}: the column {column!r} holds dates; say in what unit to count "
                'time, as in time_unit="day" (or hour, week, month, year)'
            )
        order = self._date_order
        return self._convert(column, lambda c: _dates.parse_dates(c, order), allow_empty) / seconds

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
        texts = [c for c in distinct if isinstance(c, str) and c.casefold() not in MISSING]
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
            parsed = parse(dict.fromkeys(cells))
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
        return _numbers.decimal_marks({cell for column in self._cells for cell in column})

    def _parse_flags(self, cells: Collection[Cell]) -> dict[Cell, float]:
        flags = {}
        for cell in cells:
            word = re.sub(r"[.,]0+$", "", as_text(cell).casefold())
            if word not in _FLAGS:
                raise CellError(cell, "is neither 1 nor 0; enter one of these, or yes or no")
            flags[cell] = _FLAGS[word]
        return flags

    def _warn_of_serials(self, column: str, values: NDArray[np.float64], unit: str) -> None:
        known = values[~np.isnan(values)]
        for low, high in _DATE_SERIALS:
            if known.size and low < known.min() and known.max() < high:
                warnings.warn(
                    f"{self.name}: the column {column!r} holds plain numbers such as "
                    f"{known[0]:.12g}, which were taken to be in the unit {unit}. If they are "
                    "dates that have lost their format, write them as in 2024-01-31.",
                    CbmoptWarning,
                    stacklevel=3,
                )
