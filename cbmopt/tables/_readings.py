"""A table of today's readings, as every `advise` takes it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cbmopt._core.schema import unknown
from cbmopt.errors import InputError
from cbmopt.tables._read import TableSource, read_table
from cbmopt.tables._table import Table

_COLUMNS = {
    "component": ("unit",),
    "value": ("reading", "wear", "level", "state", "grade"),
    "time": ("date",),
}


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


def read_readings(
    source: TableSource, names: Collection[str], optional: Mapping[str, Sequence[str]]
) -> Readings:
    """Read a row per component; with a time column, the latest of each counts.

    Args:
        source: The table.
        names: The components that it may list.
        optional: Further columns that it may have, each with its other names.
    """
    wanted = {**_COLUMNS, **optional}
    table = read_table(source, expected=[n for name, more in wanted.items() for n in (name, *more)])
    columns = {name: table.require(name, wanted[name]) for name in ("component", "value")}
    columns |= {name: found for name, more in wanted.items() if (found := table.find(name, more))}
    notes = []
    if unused := [column for column in table.columns if column not in columns.values()]:
        notes.append(f"Columns not used: {', '.join(unused)}.")
    times = np.zeros(len(table))
    if time := columns.get("time"):
        times = table.times(time, "day" if table.has_dates(time) else None)
    listed = table.text(columns["component"])
    rows: dict[str, int] = {}
    for row in np.argsort(-times, kind="stable").tolist():
        if listed[row] not in names:
            raise InputError(f"{table.where(row)}: {unknown('component', listed[row], names)}")
        first = rows.setdefault(listed[row], row)
        if first != row and times[first] == times[row]:
            remedy = "remove one" if time else "remove one, or add a time column"
            problem = f"has two readings for the same time; {remedy}"
            raise table.error(row, columns["component"], problem)
    if older := len(table) - len(rows):
        notes.append(f"The latest reading of each component counts; older rows: {older:,}.")
    if stale := [name for name, row in rows.items() if times[row] < times.max()]:
        notes.append(f"Read earlier than the rest, but taken as today's: {', '.join(stale)}.")
    return Readings(table, columns, rows, notes)
