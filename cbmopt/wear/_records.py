"""A table of records: tidied, with a role for its columns and an account of every row."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cbmopt import tables
from cbmopt._core.arrays import Floats
from cbmopt._core.schema import checked, unknown
from cbmopt._core.words import lookalikes
from cbmopt.errors import CbmoptWarning, InputError
from cbmopt.tables import Columns, TableOptions, TableSource, option
from cbmopt.wear._columns import ROLES, roles_among
from cbmopt.wear._grades import StateName, key
from cbmopt.wear._unused import beside_lives, beside_readings

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Words = str | float | Sequence[str | float]

_REPORTED = ("unit", "time", "value", "state", "event", "entry", "count", "start")


def texts_of(name: str, given: object) -> tuple[str, ...]:
    """An option that takes one word or number, or several."""
    several = np.iterable(given) and not isinstance(given, str)
    return tuple(checked(name, given if several else [given], tuple[StateName, ...]))


class Records:
    """A table of records, with a count of the rows left out or reinterpreted and why.

    Attributes:
        roles: The choice of a column for each role.
        columns: By role, the name of its column.
        accounted_for: Columns that have no role, but deserve no warning either.
    """

    def __init__(
        self,
        source: TableSource,
        names: Mapping[str, str | None],
        ignore: Words,
        options: TableOptions,
        *,
        time_unit: str | None,
    ) -> None:
        """`names` gives, for each role that a column can have, the user's name for it if any."""
        for name in options:
            if name not in TableOptions.__annotations__:
                raise unknown("option", name, TableOptions.__annotations__)
        given = {role: checked(role, n, str) for role, n in names.items() if n is not None}
        roles = roles_among(names)
        expected = [*given.values(), *tables.names_of(roles)]
        table = tables.read_table(source, expected=expected, **options)
        if not len(table):
            raise InputError(f"{table.name}: has no rows below the names of the columns")
        given = {role: table.require(name) for role, name in given.items()}
        self._ignored = [table.require(name) for name in texts_of("ignore", ignore)]
        if both := set(self._ignored).intersection(given.values()):
            raise InputError(f"the column {both.pop()!r} is both named and ignored; drop one")
        self.time_unit = time_unit
        self._reading = next((role for role in ("value", "state") if role in names), None)
        self.counts: dict[str, int] = {}
        self.table, self.notes = tables.without_totals(
            tables.edited(table, dict.fromkeys(self._ignored))
        )
        totals = len(table) - len(self.table)
        if totals:
            self.counts["left out as the sum or mean of other rows"] = totals
        self._undated: list[str] = []
        if self._reading and given.keys().isdisjoint(("time", self._reading)):
            given |= self._stack(self._reading, given)
        self._rows_read = len(self.table) + totals
        self._parts = self._join_dates(given.pop("clock", None), given)
        self.roles = Columns(self.table, roles, given)
        self.columns = self.roles.chosen
        self.accounted_for: list[str] = []
        self._coded = np.zeros(len(self.table), bool)

    def _stack(self, reading: str, given: Mapping[str, str]) -> dict[str, str]:
        """Turn a column for each date into a row for each reading. Gives the columns' roles."""
        table, time = self.table, ROLES["time"]
        times = tables.times_in_header(table)
        others = {
            name: held for name, held in tables.contents_of(table).items() if name not in times
        }
        if not times or any(ROLES[reading].rank(name) is not None for name in others):
            return {}
        names = [name for name, held in others.items() if not held.repeats]
        unit = given.get("unit") or max(names, key=ROLES["unit"].suits, default=None)
        # Plain numbers above rows of times or dates name the units.
        headings = tables.Content(list(times.values()))
        if not (headings.dates or headings.years):
            first, held = next(iter(others.items()), ("", headings))
            named = first == given.get("unit") or ROLES["unit"].suits(first)
            if (
                any(time.rank(name) is not None for name in others)
                or time.suits(first)
                or (time.likely(held) and not (named or "0" in times.values()))
            ):
                return {}
        self.table = tables.stacked(table, times, "time", reading)
        if not len(self.table):
            raise InputError(f"{table.name}: has no readings below its dates; fill them in")
        self._undated = tables.undated_readings(table, times)
        return {"time": "time", reading: reading} | ({"unit": unit} if unit else {})

    def _join_dates(self, clock: str | None, given: Mapping[str, str]) -> dict[str, str]:
        """Make whole dates of their parts. Gives the column of each part."""
        monthly = str(self.time_unit).casefold().startswith("month")
        times = [c for c in self.table.columns if ROLES["time"].suits(c) or c == given.get("time")]
        self.table = tables.with_months(self.table, times if monthly else ())
        parts: dict[str, str] = {}
        if self._reading:
            self.table, parts = tables.with_year_joined(self.table, given.values())
        self.table, clock = tables.with_clock_joined(self.table, clock, given.values())
        return parts | ({"clock": clock} if clock else {})

    def column(self, role: str) -> str:
        """The column that has this role, which the fit cannot do without."""
        hint = ""
        if role == self._reading and "unit" not in self.columns and len(self.roles.unused) > 1:
            hint = (
                "if there is a column for each unit, turn the table round so that there is a "
                "column for each date, or a row for each reading. Otherwise, "
            )
        return self.roles.require(role, hint)

    def content(self, role: str) -> tables.Content:
        """What the column of a role holds."""
        return self.roles.content[self.column(role)]

    def replace(self, role: str, cells: Sequence[tables.Cell]) -> None:
        """Put other cells in the column of a role."""
        self.table = tables.edited(self.table, {self.column(role): cells})

    def fill_down(self, role: str, units: Indices | None = None) -> None:
        """Repeat what is written only once above empty cells, unless one of `units` is repeated."""
        table, rows = tables.filled_down(self.table, self.column(role))
        gaps = np.array(rows, np.intp)
        if units is not None and (units[gaps] == units[gaps - 1]).any():
            return  # a unit is not read twice at once, so these times are missing
        self.table = table
        # Empty dates may just be missing, where empty names would leave nothing to fit.
        remedy = "If it is unknown there, remove those rows." if role == "time" else ""
        self.tally(gaps, f"taken to have the {role} of the row above", remedy)

    def units(self) -> tuple[list[str], Indices]:
        """The names of the units in order, and each row's unit; -1 where the cell is empty."""
        self.column("time")
        others = (self.roles.content[name] for name in self.roles.unused)
        if "unit" not in self.columns and not any(held.varies for held in others):
            return ["1"], np.zeros(len(self.table), np.intp)
        self.fill_down("unit")
        cells = self.table.text(self.column("unit"), allow_empty=True)
        names = sorted(set(cells) - {""})
        if pair := lookalikes(names):
            self.notes.append(
                f"The units {pair[0]!r} and {pair[1]!r} were kept apart. "
                "If they are one unit, spell them alike."
            )
        codes = {name: code for code, name in enumerate(names)} | {"": -1}
        return names, np.fromiter(map(codes.__getitem__, cells), np.intp, len(cells))

    def times(self, role: str) -> Floats:
        """A column of times or dates, in the records' time; NaN where it is empty."""
        column, unit = self.column(role), self.time_unit
        if not self.table.has_dates(column):
            self.table = tables.without_unit(self.table, column)
            if role in self.roles.guessed:
                self._refuse_lost_dates(role)
        elif role != "start":
            tables.refuse_placeholders(self.table, column)
        if unit is None and tables.bare(column) == "year" and self._parts.keys() - {"clock"}:
            unit = "year"  # as it is without its months
        return self.table.times(column, unit, allow_empty=True)

    def _refuse_lost_dates(self, role: str) -> None:
        column = self.columns[role]
        if tables.look_like_dates(column, tables.numbers_among(self.table, column).values()):
            raise self.table.error(
                0,
                column,
                "looks like the digits of a date; write dates as in 2024-01-31, or if these are "
                f"plain numbers, give {option(role, column)}",
            )

    def ages(self, role: str) -> Floats:
        """Times since each row's start, which dates cannot do without."""
        times = self.times(role) - self.origins(self.table.has_dates(self.column(role)))
        self.refuse(times < 0, role, "gives an age below 0; correct it")
        return times

    def origins(self, dated: bool) -> Floats:
        """When each row's unit was new, on the scale of a column of dates or of numbers."""
        if dated or "start" in self.columns:
            start = self.roles.require("start", "dates give ages only with the date when new; ")
            if self.table.has_dates(start) == dated:
                return self.times("start")
            if dated:
                raise self.table.error(0, start, "is not a date, as the other times are")
        return np.zeros(len(self.table))

    def drop_idle_start(self) -> None:
        """Ages need no start, so a year or date beside them is not subtracted."""
        if "start" not in self.columns.keys() - self.roles.named or self.content("time").dates:
            return
        start, name = self.content("start"), self.columns["start"]
        if start.dates or (start.years and not self.content("time").years):
            self.roles.assign("start", None)
            self.accounted_for.append(name)
            if start.years and "age" not in tables.words_in(self.column("time")):
                self.notes.append(
                    f"The column {name!r} looks like calendar years, and was not subtracted from "
                    f"{self.column('time')!r}. To subtract it, give {option('start', name)}; if "
                    f"not, give {option('ignore', [name])}."
                )

    def whole_numbers(self, role: str) -> Floats:
        """A column of counts; NaN where it is empty."""
        counts = self.table.numbers(self.column(role), allow_empty=True)
        wrong = (counts < 0) | (counts % 1 > 0) | (counts > 1e15)
        self.refuse(wrong, role, "is not a count; enter a whole number, 0 or more")
        return counts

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

    def drop_codes(self, role: str, missing: object) -> None:
        """Empty the cells that hold a code for "no reading". These rows are counted."""
        column = self.column(role)
        codes = set(map(key, texts_of("missing", missing)))
        if not codes:
            return
        cells = tables.cells_in(self.table, column)
        numbers = tables.numbers_among(self.table, column)
        coded = {c for c in set(cells) if key(c) in codes or key(numbers.get(c, c)) in codes} - {""}
        self._coded = np.array([cell in coded for cell in cells])
        self.tally(np.flatnonzero(self._coded), "left out for a code given as missing")
        self.replace(role, ["" if cell in coded else cell for cell in cells])

    def complete(self, *columns: Floats, remedy: str = "Fill it in to use the row.") -> Mask:
        """Which rows have a value in all `columns`. The others are counted."""
        empty = np.isnan(columns).any(axis=0)
        if empty.all():
            raise InputError(
                f"{self.table.name}: every row has an empty cell in one of the columns "
                f"{', '.join(map(repr, self.columns.values()))}; fill them in"
            )
        self.tally(np.flatnonzero(empty & ~self._coded), "left out for an empty cell", remedy)
        return np.asarray(~empty)

    def summary(self, used: int) -> dict[str, Any]:
        """The fields that every fit takes from its records. Gives the warnings."""
        advice = partial(beside_readings if self._reading else beside_lives, self.table, self.roles)
        undated = "If it holds readings, head it with their time, as the other columns are"
        doubts = self.roles.doubts(
            lambda column, held: undated if column in self._undated else advice(column, held),
            self.accounted_for,
        )
        notes = (*self.notes, *doubts)
        for note in notes:
            warnings.warn(note, CbmoptWarning, stacklevel=3)
        columns = {role: self.columns[role] for role in _REPORTED if role in self.columns}
        columns |= self.columns | {f"time_{part}": name for part, name in self._parts.items()}
        return {
            "rows": {"read": self._rows_read, "used": int(used), **self.counts},
            "columns": columns,
            "unused_columns": (*self.roles.unused, *self._ignored),
            "notes": notes,
        }
