"""Finding the columns of a records table, and accounting for every row."""

import warnings
from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from cbmopt._core.arrays import Floats
from cbmopt._core.schema import checked, unknown
from cbmopt._core.words import listed, lookalikes
from cbmopt.errors import CbmoptWarning, InputError
from cbmopt.tables import MISSING, TableSource, read_table

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

_ALIASES = {
    "unit": ("id", "unit_id", "asset", "asset_id", "serial", "serial_number", "machine", "item"),
    "time": ("age", "date", "timestamp", "inspection_date", "year", "hours", "days", "cycles"),
    "value": ("reading", "measurement", "wear", "degradation"),
    "state": ("grade", "condition", "level", "rating"),
    "event": ("failed", "failure", "status"),
    "entry": ("entry_age", "entry_time"),
    "count": ("quantity", "qty"),
    "start": ("installed", "install_date", "start_date"),
}


class TableOptions(TypedDict, total=False):
    """The options of `read_table`, which every fit passes on."""

    sheet: str | None
    encoding: str | None
    separator: str | None
    decimal: str | None
    date_order: str | None


class Records:
    """A table of records, with a count of the rows left out or reinterpreted and why."""

    def __init__(
        self, source: TableSource, names: Mapping[str, str | None], options: TableOptions
    ) -> None:
        """`names` gives, for each role that a column can have, the user's name for it if any."""
        for key in options:
            if key not in TableOptions.__annotations__:
                raise unknown("option", key, TableOptions.__annotations__)
        given = {role: checked(role, n, str) for role, n in names.items() if n is not None}
        expected = [*given.values(), *names, *(a for role in names for a in _ALIASES[role])]
        self.table = read_table(source, expected=expected, **options)
        if not len(self.table):
            raise InputError(f"{self.table.name}: has no rows below the names of the columns")
        self.columns = {role: self.table.require(name) for role, name in given.items()}
        if len(set(self.columns.values())) < len(given):
            raise InputError(f"one column is given for two of {', '.join(given)}; name one each")
        for role in (role for role in names if role not in given):
            taken = self.columns.values()
            aliases = [name for name in _ALIASES[role] if self.table.find(name) not in taken]
            try:
                found = self.table.find(role, aliases)
            except InputError as error:
                raise InputError(f"{error}, or choose with {option(role, 'NAME')}") from None
            if found is not None and found not in taken:
                self.columns[role] = found
        self._of_readings = "value" in names or "state" in names
        self.counts: dict[str, int] = {}
        self.notes: list[str] = []
        self._coded = np.zeros(len(self.table), bool)

    @property
    def unused(self) -> list[str]:
        """The columns that have no role."""
        return [name for name in self.table.columns if name not in self.columns.values()]

    def column(self, role: str) -> str:
        """The column that has this role, which the fit cannot do without."""
        if role not in self.columns:
            remedy = f"rename one, or say which it is with {option(role, 'NAME')}"
            if self._is_wide():
                remedy = (
                    "if there is a column for each unit, rearrange the records to a row for each "
                    "reading, with the columns unit, time and value (or state), as pandas.melt "
                    f"does. Otherwise {remedy}"
                )
            found = listed(map(repr, self.table.columns), 8)
            raise InputError(f"{self.table.name}: has no column {role!r}, only {found}; {remedy}")
        return self.columns[role]

    def _is_wide(self) -> bool:
        """Whether several columns look like a unit each, in records that should be of readings."""
        return self._of_readings and "unit" not in self.columns and len(self.unused) > 1

    def units(self) -> tuple[list[str], Indices]:
        """The names of the units in order, and each row's unit; -1 where the cell is empty."""
        if "unit" not in self.columns and not self.unused:
            return ["1"], np.zeros(len(self.table), np.intp)
        cells = self.table.text(self.column("unit"), allow_empty=True)
        names = sorted(set(cells) - {""})
        if pair := lookalikes(names):
            self.notes.append(
                f"The units {pair[0]!r} and {pair[1]!r} were kept apart. "
                "If they are one unit, spell them alike."
            )
        codes = {name: code for code, name in enumerate(names)} | {"": -1}
        return names, np.fromiter(map(codes.__getitem__, cells), np.intp, len(cells))

    def ages(self, role: str, unit: str | None) -> Floats:
        """Times since each row's start, which dates cannot do without."""
        column = self.column(role)
        times = self.table.times(column, unit, allow_empty=True)
        dated = self.table.has_dates(column)
        if dated or "start" in self.columns:
            start = self.column("start")
            if self.table.has_dates(start) == dated:
                times = times - self.table.times(start, unit, allow_empty=True)
            elif dated:
                raise self.table.error(0, start, f"is not a date, as those in {column!r} are")
        self.refuse(times < 0, role, "gives an age below 0; correct it")
        return times

    def whole_numbers(self, role: str) -> Floats:
        """A column of counts; NaN where it is empty."""
        counts = self.table.numbers(self.column(role), allow_empty=True)
        wrong = (counts < 0) | (counts % 1 > 0) | (counts > 1e15)
        self.refuse(wrong, role, "is not a count; enter a whole number, 0 or more")
        return counts

    def events(self) -> Floats:
        """1 where a row is a failure, 0 where it is not, and NaN where it is empty."""
        cells = [
            cell.casefold() for cell in self.table.text(self.column("event"), allow_empty=True)
        ]
        meaning = dict(_EVENTS)
        # F is "failed" beside S or C, and "false" beside T.
        if ("t" in cells) != ("s" in cells or "c" in cells):
            meaning["f"] = 0.0 if "t" in cells else 1.0
        self.refuse(
            np.array([cell not in meaning for cell in cells]),
            "event",
            "is not a known event; enter 1 for a failure and 0 for a unit that has not failed",
        )
        return np.array([meaning[cell] for cell in cells])

    def refuse(self, wrong: Mask, role: str, problem: str) -> None:
        """Stop at the first row that is `wrong`."""
        if wrong.any():
            raise self.table.error(int(wrong.argmax()), self.columns[role], problem)

    def tally(self, rows: Indices, what: str, remedy: str = "") -> None:
        """Count `rows` under `what`. With a `remedy`, the user is warned as well."""
        if rows.size:
            self.counts[what] = rows.size
            if remedy:
                first = self.table.where(int(rows.min()))
                self.notes.append(
                    f"{rows.size:,} of {len(self.table):,} rows: {what}, first at {first}. {remedy}"
                )

    def without_codes(self, values: Floats, coded: Mask) -> Floats:
        """`values` with NaN where they hold a code for "no reading". These rows are counted."""
        self._coded = coded
        self.tally(np.flatnonzero(coded), "left out for a code given as missing")
        return np.where(coded, np.nan, values)

    def complete(self, *columns: Floats) -> Mask:
        """Which rows have a value in all `columns`. The others are counted."""
        empty = np.isnan(columns).any(axis=0)
        if empty.all():
            raise InputError(
                f"{self.table.name}: every row has an empty cell in one of the columns "
                f"{', '.join(map(repr, self.columns.values()))}; fill them in"
            )
        self.tally(
            np.flatnonzero(empty & ~self._coded),
            "left out for an empty cell",
            "Fill it in to use the row.",
        )
        return np.asarray(~empty)

    def summary(self, used: int) -> dict[str, Any]:
        """The fields that every fit takes from its records. Gives the warnings."""
        for note in self.notes:
            warnings.warn(note, CbmoptWarning, stacklevel=3)
        return {
            "rows": {"read": len(self.table), "used": int(used), **self.counts},
            "columns": {role: self.columns[role] for role in _ALIASES if role in self.columns},
            "unused_columns": tuple(self.unused),
            "notes": tuple(self.notes),
        }


def option(name: str, value: str) -> str:
    """An option as Python and model files spell it, and as the command does."""
    return f'{name}="{value}" (--{name.replace("_", "-")} {value})'


_EVENTS = (
    dict.fromkeys(["1", "1.0", "1,0", "1.00", "1,00", "true", "t", "yes", "y"], 1.0)
    | dict.fromkeys(["failed", "failure", "fail", "replaced"], 1.0)
    | dict.fromkeys(["0", "0.0", "0,0", "0.00", "0,00", "false", "no", "n"], 0.0)
    | dict.fromkeys(["censored", "c", "suspended", "suspension", "s", "running", "working"], 0.0)
    | dict.fromkeys(MISSING, float("nan"))
)
