"""Telling apart layouts of life data that use the same names for different things."""

import re
from itertools import pairwise

import numpy as np

from cbmopt import tables
from cbmopt._core.arrays import Floats
from cbmopt.tables import Closeness, option, status_of, words_in
from cbmopt.wear._columns import FAILURE_COUNTS, INTERVAL_ENDS, ROLES
from cbmopt.wear._records import Records

_MEANINGS = {
    "start": "the time at which the unit was new",
    "entry": "the age at which observation began",
    "last_working": "the age after which the unit failed",
}


def settle_layout(source: Records) -> None:
    """Correct the roles of columns whose meaning depends on the others."""
    roles = source.roles
    _settle_counts(source)
    source.drop_idle_start()
    dated = source.content("time").dates
    if roles.is_guessed("last_working") and source.content("last_working").dates != dated:
        roles.assign("last_working", None)
    if roles.is_guessed("start") and not dated and _named(source, "start", "start|from|begin"):
        column, role = source.column("start"), _role_of_start(source)
        roles.assign(role, column)
        others = [other for other in _MEANINGS if other not in source.columns]
        source.notes.append(
            f"The column {column!r} was taken as {_MEANINGS[role]}; confirm it with "
            f"{option(role, column)}."
            + "".join(f" If it is {_MEANINGS[o]}, give {option(o, column)}." for o in others)
        )


def unit_column(source: Records) -> str | None:
    """The unused column that names each unit, if one does."""
    content = source.roles.content

    def names_units(column: str) -> bool:
        held = content[column]
        if held.dates or held.units or held.flags or held.statuses:
            return False
        mostly_distinct = not held.numbers and 2 * len(held.values) >= len(held.cells)
        by_name = ROLES["unit"].closeness(column) < Closeness.NONE
        return by_name or (mostly_distinct and column == source.table.columns[0])

    found = filter(names_units, source.roles.unused)
    return max(
        found, key=lambda c: (not content[c].numbering, len(content[c].values)), default=None
    )


def _named(source: Records, role: str, pattern: str) -> bool:
    words = " ".join(words_in(source.columns.get(role, "")))
    return bool(re.search(rf"\b(?:{pattern})\b", words))


def _settle_counts(source: Records) -> None:
    """Counts of failures and survivors that never pass 1 look like flags."""
    roles, columns = source.roles, source.columns
    numeric_event = roles.is_guessed("event") and source.content("event").numbers
    counts_failures = _named(source, "count", FAILURE_COUNTS)
    if numeric_event and "survivor_count" in columns and "count" not in columns:
        roles.assign("count", columns["event"])
    elif (
        numeric_event
        and counts_failures
        and status_of(columns["event"]) == "survived"
        and "survivor_count" not in columns
    ):
        roles.assign("survivor_count", columns["event"])
    elif "event" in columns and counts_failures and roles.is_guessed("count"):
        roles.assign("count", None)  # beside an event, it counts the unit's earlier failures
    if (
        "survivor_count" in columns
        and roles.is_guessed("survivor_count")
        and ("event" in columns or "count" not in columns)
    ):
        roles.assign("survivor_count", None)
    if "survivor_count" in columns:
        source.column("count")


def _role_of_start(source: Records) -> str:
    """What a column of numbers called start is: an origin, an entry age or a lower bound."""
    columns = source.columns
    has_end = _named(source, "time", INTERVAL_ENDS)
    if has_end and "last_working" not in columns:
        starts, ends = (_numbers(source, role) for role in ("start", "time"))
        bins = sorted({(a, b) for a, b in zip(starts, ends, strict=True) if a < b})
        tiled = all(earlier[1] <= later[0] for earlier, later in pairwise(bins))
        unbounded = not np.all(starts < ends)
        if ("count" in columns and tiled) or (
            "event" not in columns and ("count" in columns or unbounded)
        ):
            return "last_working"
    if "entry" not in columns and (
        (has_end and "event" in columns) or _named(source, "time", "age")
    ):
        return "entry"
    return "start"


def _numbers(source: Records, role: str) -> Floats:
    numbers = tables.numbers_among(source.table, source.column(role))
    return np.array([numbers.get(cell, np.nan) for cell in source.content(role).cells])
