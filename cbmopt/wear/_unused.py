"""Which unused columns of records could change a fit, and what to do about each."""

import numpy as np

from cbmopt import tables
from cbmopt._core.arrays import Floats
from cbmopt.errors import InputError
from cbmopt.tables import Columns, Content, Table, as_text, option
from cbmopt.wear._columns import ROLES

_WEEKS = 53
# A start below this share of the times would hardly move the fit.
_TELLING_SHARE = 0.1


def beside_readings(table: Table, roles: Columns, column: str, held: Content) -> str | None:
    """The remedy, if a column may be a part of each reading's time."""
    time = roles.chosen["time"]
    if _is_clock(table, roles, column):
        remedy = f"If it holds the time of day of {time!r}, give {option('clock', column)}"
        if "time" not in roles.guessed:
            return remedy
        raise InputError(  # the times would rest on two guesses
            f"{table.name}: the column {column!r} holds times such as {as_text(held.values[0])!r}. "
            f"{remedy}; if not, give {option('ignore', [column])}."
        )
    if roles.content[time].years and held.varies and not held.flags:
        values = _numbers(table, column)
        is_part = held.counts and np.nanmin(values) >= 1 and np.nanmax(values) <= _WEEKS
        if is_part or (not held.numbers and _follows(table, column, time)):
            return f"If it is a part of {time!r}, write the two as one date, as in 2024-01-31"
    return None


def beside_lives(table: Table, roles: Columns, column: str, held: Content) -> str | None:
    """The remedy, if a column may hold events, ends, starts or counts."""
    time, chosen = roles.chosen["time"], roles.chosen
    times = roles.content[time]
    if (held.flags or held.statuses) and held.varies:
        offer = roles.offer(column, "event")
        return offer and f"{offer}, and what it says for a failure as {option('failed', ['WORD'])}"
    if _is_clock(table, roles, column) and not held.numbers:
        return "If it holds a time of day, write that with its date, as in 2024-01-31 08:30"
    alike = (held.dates, held.numbers) == (times.dates, times.numbers)
    if alike and (held.gaps or held.dates) and times.gaps and roles.offer(column, "survivor_time"):
        return (
            f"If one of {column!r} and {time!r} holds failures and the other removals, give the "
            f"failures as {option('time', 'NAME')} and the removals as "
            f"{option('survivor_time', 'NAME')}"
        )
    if held.dates and held.gaps and (offer := roles.offer(column, "event")):
        return f"{offer} and {option('survived', [''])}"
    if not (held.numbers and held.varies) or held.years or held.numbering:
        return None
    offers = [role for role in ("start", "entry", "last_working") if ROLES[role].suits(column)]
    if times.numbers and not offers:
        values, ends = _numbers(table, column), _numbers(table, time)
        if not (values > ends).any() and np.nanmean(values) > _TELLING_SHARE * np.nanmedian(ends):
            offers = ["start", "entry", "last_working"]
    # A row with a name of its own stands for one unit.
    units = (roles.content[c] for c in table.columns if ROLES["unit"].suits(c))
    if held.counts and not any(not (unit.repeats or unit.numbering) for unit in units):
        offers.append("survivor_count" if "count" in chosen and "event" not in chosen else "count")
    return roles.offer(column, *offers)


def _is_clock(table: Table, roles: Columns, column: str) -> bool:
    held, time = roles.content[column], roles.chosen["time"]
    near = _follows(table, column, time) or ROLES["time"].suits(column)
    if not (roles.content[time].dates and held.varies) or held.flags:
        return False
    return (near or not held.numbers) and bool(tables.clocks_in(held))


def _follows(table: Table, column: str, other: str) -> bool:
    return table.columns.index(column) == table.columns.index(other) + 1


def _numbers(table: Table, column: str) -> Floats:
    """NaN for an empty cell; zeros if the column is not plain numbers."""
    try:
        return table.numbers(column, allow_empty=True)
    except InputError:
        return np.zeros(len(table))
