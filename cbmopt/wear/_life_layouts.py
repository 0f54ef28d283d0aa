"""The layouts of life data that a pair of names gives away: groups, two kinds of end, bounds."""

import re
from itertools import pairwise

import numpy as np

from cbmopt import tables
from cbmopt._core.arrays import Floats
from cbmopt.errors import InputError
from cbmopt.tables import option, words_in
from cbmopt.wear._columns import FAILURE_COUNTS, ROLES, SURVIVOR_COUNTS
from cbmopt.wear._records import Records

_MEANINGS = {
    "start": "the time at which the unit was new",
    "entry": "the age at which observation began",
    "last_working": "the age after which the unit failed",
}
_BEGINNINGS = {"stop": "start", "end": "start", "to": "from", "upper": "lower", "right": "left"}


def settle_layout(source: Records) -> None:
    """Find the columns whose meaning depends on the others."""
    _find_both_ends(source)
    paired = _find_bounds(source)
    _find_counts(source)
    _find_time(source)
    source.drop_idle_start()
    if "start" in source.roles.named or "start" not in source.columns:
        return
    column = source.columns["start"]
    if not source.content("time").dates and (paired or tables.bare(column) == "start"):
        role = _role_of_start(source) if paired else "start"
        source.roles.assign(role, column)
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
        first = column == source.table.columns[0]
        return ROLES["unit"].suits(column) or (mostly_distinct and first)

    found = filter(names_units, source.roles.unused)
    return max(
        found, key=lambda c: (not content[c].numbering, len(content[c].values)), default=None
    )


def _only(columns: list[str], pattern: str) -> str | None:
    """The one of these columns that has the pattern in the words of its name."""
    found = [column for column in columns if re.search(pattern, " ".join(words_in(column)))]
    return found[0] if len(found) == 1 else None


def _open_to(source: Records, role: str) -> list[str]:
    """The column of a role, or if it has none, the unused ones."""
    return [source.columns[role]] if role in source.columns else source.roles.unused


def _find_both_ends(source: Records) -> None:
    """A time of failure beside a time of removal or suspension."""
    content, time = source.roles.content, ROLES["time"]
    failure, other = (
        _only([c for c in _open_to(source, role) if time.suits(c) and time.fits(content[c])], words)
        for role, words in (("time", r"\bfail"), ("survivor_time", r"\b(suspen|censor|remov)"))
    )
    if not failure or not other or "survivor_time" in source.columns:
        return
    # Numbers in every row could be how long the removal took.
    if content[failure].dates == content[other].dates and (
        content[other].dates or (content[other].gaps and content[failure].gaps)
    ):
        source.roles.assign("time", failure)
        source.roles.assign("survivor_time", other)
        source.notes.append(
            f"Units with no {failure!r} were taken as still working at {other!r}. Confirm it with "
            f"{option('survivor_time', other)}; if that is wrong, give {option('ignore', [other])}."
        )


def _find_bounds(source: Records) -> bool:
    """Two names that differ only as start and stop do. Gives whether the first is now `start`."""
    roles, columns = source.roles, source.columns
    for end in _open_to(source, "time"):
        wanted = [_BEGINNINGS.get(word, word) for word in words_in(end)]
        if wanted == words_in(end) or not ROLES["time"].fits(roles.content[end]):
            continue
        is_bound = not {"lower", "left"}.isdisjoint(wanted)
        role = "last_working" if is_bound else "start"
        # Beside a time that the user named, a column is not given a role for its name alone.
        found = [columns.get(role, "")] if "time" in columns else _open_to(source, role)
        for column in (column for column in found if words_in(column) == wanted):
            roles.assign("time", end)
            roles.assign(role, column)
            return not is_bound
    return False


def _find_counts(source: Records) -> None:
    """Counts of failures, beside counts of survivors or with no other column to name units."""
    roles, columns = source.roles, source.columns
    if "count" in columns or "event" in roles.named:
        return
    counts = [c for c in (*roles.unused, columns.get("event")) if c and roles.content[c].numbers]
    failures = _only(counts, FAILURE_COUNTS)
    survivors = columns.get("survivor_count") or _only(counts, SURVIVOR_COUNTS)
    if not failures or columns.get("event", failures) != failures:
        return
    flags = roles.content[failures].flags
    if survivors and not (flags and ("event" in columns or roles.content[survivors].flags)):
        found = {"count": failures, "survivor_count": survivors}
    elif not flags and failures in roles.unused and len(roles.unused) == 2 - ("time" in columns):
        found = {"count": failures}
    else:
        return
    for role, column in found.items():
        roles.assign(role, column)
    options = " and ".join(option(role, column) for role, column in found.items())
    names = list(found.values())
    source.notes.append(
        f"Each row was taken as a group, counted by {' and '.join(map(repr, names))}. Confirm it "
        f"with {options}; if that is wrong, give {option('ignore', names[-1:])}."
    )


def _find_time(source: Records) -> None:
    """Of two unknown columns of dates, the earlier is likely the start, but that is a guess."""
    dated = [column for column in source.roles.unused if source.roles.content[column].dates]
    try:
        source.column("time")
    except InputError:
        if len(dated) != 2 or "start" in source.columns:
            raise
        first, second = sorted(dated, key=lambda column: _middle_date(source, column))
        raise InputError(
            f"{source.table.name}: does not say what the dates {first!r} and {second!r} are; if "
            f"they are when units were new and when they failed, give {option('start', first)} "
            f"and {option('time', second)}"
        ) from None
    if "survivor_count" in source.columns:
        source.column("count")


def _middle_date(source: Records, column: str) -> float:
    cells = source.roles.content[column].values
    dates = [c for c in cells if tables.Content([c]).dates and not tables.stands_for_no_date(c)]
    table = tables.edited(source.table, {column: dates}, rows=range(len(dates)))
    return float(np.median(tables.possible_times(table, column)[0])) if dates else np.inf


def _role_of_start(source: Records) -> str:
    """What numbers called start are beside an end: an origin, an entry age or a lower bound."""
    columns = source.columns
    if "last_working" not in columns:
        starts, ends = (_numbers(source, role) for role in ("start", "time"))
        bins = sorted({(a, b) for a, b in zip(starts, ends, strict=True) if a < b})
        tiled = all(earlier[1] <= later[0] for earlier, later in pairwise(bins))
        if ("count" in columns and tiled) or ("event" not in columns and np.isnan(ends).any()):
            return "last_working"
    return "entry" if "event" in columns and "entry" not in columns else "start"


def _numbers(source: Records, role: str) -> Floats:
    numbers = tables.numbers_among(source.table, source.column(role))
    return np.array([numbers.get(cell, np.nan) for cell in source.content(role).cells])
