"""A table of today's readings, as every `advise` takes it."""

import warnings
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from cbmopt._core.schema import unknown
from cbmopt.errors import CbmoptWarning, InputError
from cbmopt.tables._cells import as_text, words_in
from cbmopt.tables._content import Content
from cbmopt.tables._dates import look_like_dates
from cbmopt.tables._numbers import is_number
from cbmopt.tables._options import offering
from cbmopt.tables._read import TableSource, read_table
from cbmopt.tables._roles import NO_LIMIT, Closeness, Columns, Kind, Role, names_of
from cbmopt.tables._table import Table, cells_in, possible_times
from cbmopt.tables._tidy import (
    filled_down,
    refuse_placeholders,
    stacked,
    times_in_header,
    with_dates_joined,
    without_unit,
)
from cbmopt.tables._totals import without_totals

_SECONDS_IN_A_DAY = 86400


def _holds_readings(held: Content) -> bool:
    """Numbers or grades. "failed" may stand among numbers, but a column of statuses is neither."""
    only_statuses = held.statuses and not any(map(is_number, held.values))
    return bool(held.values) and not (held.dates or held.units or only_statuses)


_VALUE = Role(
    "value",
    ("reading", "wear", "level", "state", "grade"),
    f"{NO_LIMIT}(value|reading|wear|measurement|condition|rating)",
    _holds_readings,
)
_WHEN = (
    Role("date", ("time",), "date|timestamp", lambda held: held.dates, lambda held: held.dates),
    Role("time", ("date",), "^(year|month|week|day|period)$", lambda held: held.numbers),
)


@dataclass(frozen=True)
class Readings:
    """The table, and where in it each component's reading is.

    Attributes:
        columns: The table's own name for each column that it has.
        rows: For each component that is listed, the row that counts.
        notes: What was passed over.
    """

    table: Table
    columns: dict[str, str]
    rows: dict[str, int]
    notes: list[str]

    @property
    def failed(self) -> list[str]:
        """The components that the optional column "failed" marks; an empty cell is a no."""
        if not (column := self.columns.get("failed")):
            return []
        cells = [text or "no" for text in self.table.text(column, allow_empty=True)]
        flags = Table(self.table.name, [column], [cells], self.table.lines).flags(column)
        return [name for name, row in self.rows.items() if flags[row]]


def read_readings(
    source: TableSource, names: Collection[str], optional: Mapping[str, Sequence[str]]
) -> Readings:
    """Read a row per component; with dates or times, the latest of each counts.

    Args:
        source: The table.
        names: The components that it may list.
        optional: Further columns that it may have, each with its other names.
    """
    component_named = _matcher(names)
    roles = [_component(component_named), _VALUE, *(Role(*item) for item in optional.items())]
    with offering():
        table = read_table(source, expected=names_of([*roles, *_WHEN]))
        if not table.find("value") and (times := times_in_header(table)):
            table = stacked(table, times, "time", "value")
        table, _, guesses = with_dates_joined(table, (), expect_clock=False)
        columns = Columns(table, [*roles, *_WHEN])
        found = columns.chosen
        component, value = (
            found.get(role) or table.require(role) for role in ("component", "value")
        )
        table = without_unit(filled_down(table, component)[0], value)
        known = [component_named(text) for text in table.text(component, allow_empty=True)]
        table, doubts = without_totals(table, data=[name is not None for name in known])
        listed = []
        for row, text in enumerate(table.text(component)):
            if (name := component_named(text)) is None:
                raise InputError(f"{table.where(row)}: {unknown('component', text, names)}")
            listed.append(name)
        several = len(set(listed)) < len(listed)
        for role in (role for role in _WHEN if role.name in found):
            if several or role.closeness(found[role.name]) <= Closeness.ALIAS:
                table, _ = filled_down(table, found[role.name])
            else:  # with one row for each component, a guess at the date gains nothing
                columns.assign(role.name, None)
        rows, notes = _latest(table, found, listed)
    if columns.unused:
        notes.insert(0, f"Columns not used: {', '.join(columns.unused)}.")
    matters: list[Kind] = ["flags", "several units of measure"]
    if several:
        matters.append("dates")
    guesses += columns.doubts(matters)
    for doubt in (*doubts, *(f"{table.name}: {guess}" for guess in guesses)):
        warnings.warn(doubt, CbmoptWarning, stacklevel=3)
    return Readings(table, found, rows, notes)


def _matcher(names: Collection[str]) -> Callable[[str], str | None]:
    """From a cell to its component: "PUMP 01" is pump_1, unless that could be another too."""

    def loose(text: str) -> tuple[str, ...]:
        return tuple(word.lstrip("0") for word in words_in(text))

    times = Counter(map(loose, names))
    by_words = {loose(name): name for name in names if loose(name) and times[loose(name)] == 1}
    return cache(lambda text: text if text in names else by_words.get(loose(text)))


def _component(component_named: Callable[[str], str | None]) -> Role:
    def fits(held: Content) -> bool:
        return any(component_named(as_text(cell)) for cell in held.values)

    return Role(
        "component",
        ("unit",),
        "unit|asset|equipment|name|tag|id",
        fits,
        lambda held: not held.numbers and fits(held),
        labels=True,
    )


def _latest(
    table: Table, found: Mapping[str, str], listed: list[str]
) -> tuple[dict[str, int], list[str]]:
    """The row that counts for each component. The date decides, and then the time."""
    dates, times = [np.zeros(len(table))], np.zeros(len(table))
    if "time" in found:
        times = table.numbers(found["time"])
        if len(set(listed)) < len(listed) and look_like_dates(found["time"], times.tolist()):
            problem = "is a date in a form that cannot be put in order; write it as in 2024-01-31"
            raise table.error(0, found["time"], problem)
    if "date" in found:
        refuse_placeholders(table, found["date"])
        dates = possible_times(table, found["date"])
        for row in np.flatnonzero(np.isnan(dates[0])).tolist():
            raise table.error(row, found["date"], "holds no date; fill it in or remove the row")
    # Whether 03/04 is in March matters only if it changes which row is the latest.
    rows, *others = (
        {listed[row]: row for row in np.lexsort((times, reading)).tolist()} for reading in dates
    )
    if any(other != rows for other in others):
        table.times(found["date"], "day")  # refuses them, and says how they can be read
    moments = list(zip(dates[0], times, strict=True))
    records = list(
        zip(*(cells_in(table, c) for r, c in found.items() if r != "component"), strict=True)
    )
    copies = 0
    for row, name in enumerate(listed):
        if row != rows[name] and moments[row] == moments[rows[name]]:
            if records[row] != records[rows[name]]:
                timed = "time" in found or "date" in found
                remedy = "remove one" if timed else "remove one, or add a time column"
                problem = f"has two readings for the same time; {remedy}"
                raise table.error(rows[name], found["component"], problem)
            copies += 1
    notes = [f"Copies of other rows were left out: {copies:,}."] if copies else []
    if older := len(table) - len(rows) - copies:
        notes.append(f"The latest reading of each component counts; older rows: {older:,}.")
    days = dates[0] // _SECONDS_IN_A_DAY if "date" in found else times
    if stale := [name for name, row in rows.items() if days[row] < days.max()]:
        notes.append(f"Read earlier than the rest, but taken as today's: {', '.join(stale)}.")
    return rows, notes
