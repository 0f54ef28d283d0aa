"""From life data in its usual layouts to the ages between which each unit failed or was seen."""

import re
from datetime import date

import numpy as np
import pandas as pd

from cbmopt import tables
from cbmopt._core.arrays import Floats
from cbmopt.errors import InputError
from cbmopt.tables import Cell, as_text, option, status_of
from cbmopt.wear._events import find_censoring, find_events, read_events
from cbmopt.wear._life_layouts import settle_layout, unit_column
from cbmopt.wear._records import Mask, Records, Words

Until = str | float | date | None

_UNTIL_CELL = "column 'until': "
_MARKED = re.compile(r"(?:([<>])=? ?)?(\d[\d.,' ]*?)(?: ?(\+)| ?[-\u2013] ?(\d[\d.,' ]*))?")


def read_lives(
    source: Records, failed: Words, survived: Words, until: Until
) -> tuple[pd.DataFrame, int]:
    """The lives, and how many rows gave them.

    A life has a time, event, entry and count. If any failure is known only to lie in an interval,
    all have `last_working` too, which for the other lives is their time.
    """
    if isinstance(until, str):
        source.roles.assign("until", source.table.find(until))
    find_censoring(source)
    find_events(source, failed, survived)
    settle_layout(source)
    running, lower = _unmark(source)
    times = source.ages("time")
    ones = np.ones(len(times))
    events = ones.copy()
    if "event" in source.columns:
        events, earlier = read_events(source, failed, survived)
        lower[earlier] = 0
    events[running] = 0
    # An empty end is a unit still in service, unless its row says that it failed.
    unfinished = np.isnan(times) & ~((events == 1) & ("event" in source.columns))
    if "last_working" in source.columns:
        seen = source.ages("last_working")
        lower = np.where(np.isnan(lower), np.nan_to_num(seen), lower)
        source.refuse(seen > times, "last_working", "is later than the row's time; correct it")
        times = np.where(unfinished, seen, times)
    if "survivor_time" in source.columns:
        _clear_open_ends(source, "survivor_time")
        removals = source.ages("survivor_time")
        times = np.where(unfinished & ~np.isnan(removals), removals, times)
    events[unfinished] = 0
    times, cut_short = _up_to(source, times, unfinished, until)
    # Of a failure in an interval that reaches past the end, only the interval's start is certain.
    times = np.where(cut_short & (events == 1), np.fmin(times, lower), times)
    events[cut_short] = 0
    counts = source.whole_numbers("count") if "count" in source.columns else ones
    survivors = 0 * ones
    if "survivor_count" in source.columns:
        counts = np.nan_to_num(counts)
        survivors = np.nan_to_num(source.whole_numbers("survivor_count"))
    _note_doubts(source, all_fail=bool(np.all(events == 1) and not survivors.any()))

    remedy = "Fill it in to use the row"
    if np.isnan(times[unfinished]).any():
        remedy += f", or for units still working, give their age with {option('until', 'AGE')}"
    used = source.complete(times, events, counts, remedy=f"{remedy}.")
    entries = _entries(source, used)
    source.refuse(used & (entries > times), "entry", "is later than the row's time; correct it")
    source.refuse(
        used & (events * counts > 0) & (times == entries),
        "time",
        "is a failure at the moment observation began; enter a later time or remove the row",
    )
    idle = used & ((times == entries) | (counts + survivors == 0))
    source.tally(np.flatnonzero(idle), "left out for a count of 0 or no time observed")
    used &= ~idle
    lives = pd.DataFrame({"time": times, "event": events == 1, "entry": entries, "count": counts})
    lower = np.where((events == 1) & (lower < times), np.maximum(lower, entries), times)
    if np.any(lower[used] < times[used]):
        lives["last_working"] = lower
    working = lives.assign(event=False, count=survivors, last_working=times)[lives.columns]
    lives = pd.concat([lives[used & (counts > 0)], working[used & (survivors > 0)]])
    return lives.astype({"count": np.int64}).reset_index(drop=True), int(used.sum())


def _unmark(source: Records) -> tuple[Mask, Floats]:
    """Leave plain times in their column. Gives the rows marked as running, and lower bounds.

    1200+ and >1200 are running, <100 failed before 100, and 100-200 failed in between.
    """
    _clear_open_ends(source, "time")
    held, cells = source.content("time"), tables.cells_in(source.table, source.column("time"))
    plain: dict[Cell, Cell] = {}
    bounds: dict[Cell, Cell] = {}
    running = set()
    for cell in () if held.dates else held.worded:
        if match := _MARKED.fullmatch(as_text(cell)):
            sign, first, plus, second = match.groups()
            plain[cell] = second or first
            if sign == ">" or plus:
                running.add(cell)
            elif sign or second:
                bounds[cell] = first if second else "0"
    lower = np.full(len(cells), np.nan)
    if bounds:
        source.replace("time", [bounds.get(cell, "") for cell in cells])
        lower = np.maximum(source.times("time") - source.origins(dated=False), 0)
    if plain:
        source.replace("time", [plain.get(cell, cell) for cell in cells])
    if bounds:
        source.refuse(
            lower > source.ages("time"), "time", "is below the start of its range; correct it"
        )
    if "last_working" in source.columns and "*" in (seen := source.content("last_working").cells):
        source.replace("last_working", ["" if cell == "*" else cell for cell in seen])
    return np.fromiter(map(running.__contains__, cells), bool, len(cells)), lower


def _clear_open_ends(source: Records, role: str) -> None:
    """Empty the cells that say that a life has not ended, such as 9999-12-31 and "running"."""
    held = source.content(role)
    ends: set[Cell] = {
        text
        for text in held.worded
        if text.casefold() in tables.OPEN_ENDS
        or (text[0].isalpha() and status_of(text) == "survived")
    }
    ends.update({np.inf}.intersection(held.values))
    if held.dates:
        ends.update(filter(tables.stands_for_no_date, held.values))
    elif held.years:
        ends.update(cell for cell in held.values if as_text(cell) == "9999")
    if ends:
        source.replace(role, ["" if cell in ends else cell for cell in held.cells])


def _up_to(source: Records, times: Floats, unfinished: Mask, until: Until) -> tuple[Floats, Mask]:
    """The times with an age for the units still in service, and which `until` cut short."""
    held = source.content("time")
    dated = source.table.has_dates(source.column("time"))
    origins = source.origins(dated)
    running = unfinished & np.isnan(times) & ~np.isnan(origins)
    if until is None:
        if running.any() and (dated or (held.years and "start" in source.columns)):
            raise source.table.error(
                int(running.argmax()),
                source.column("time"),
                f"gives no end, so the unit is still in service ({running.sum():,} such in all); "
                "say when the records were closed, or which column says so for each unit, with "
                f"{option('until', 'DATE' if dated else 'YEAR')}",
            )
        return times, np.zeros_like(running)
    if "until" in source.columns:
        return np.where(running, source.ages("until"), times), np.zeros_like(running)
    limits = _moment(source, until, dated) - origins
    if "start" in source.columns:
        source.refuse(limits < 0, "start", f"is later than until ({until}); correct one of them")
    source.tally(np.flatnonzero(running), "taken as still working at until")
    late = times > limits
    source.tally(
        np.flatnonzero(late),
        "taken as still working at until, the time being later",
        "If the records run longer, give a later until.",
    )
    return np.where(running | late, limits, times), late


def _moment(source: Records, until: Until, dated: bool) -> float:
    """A date or a number, spelled as the table's own may be."""
    table = tables.edited(source.table, {"until": [str(until)]}, rows=[0])
    if (
        isinstance(until, bool)
        or table.has_dates("until") != dated
        or not (dated or tables.is_number(str(until)))
    ):
        example = "a date such as 2024-12-31" if dated else "a number"
        raise InputError(
            f"until is {str(until)!r}; give {example}, like those under "
            f"{source.column('time')!r}, or the name of a column"
        )
    try:
        return float(table.times("until", source.time_unit if dated else None)[0])
    except InputError as error:  # it is in no cell, so the place is left out
        raise InputError(f"until: {str(error).rpartition(_UNTIL_CELL)[2]}") from None


def _entries(source: Records, used: Mask) -> Floats:
    """The age at which each unit came under observation."""
    if "entry" not in source.columns:
        return np.zeros(len(used))
    if source.table.has_dates(source.column("entry")):
        # A unit that was installed after the records began was seen from new.
        entries = np.maximum(source.times("entry") - source.origins(dated=True), 0)
    else:
        entries = source.ages("entry")
    source.tally(
        np.flatnonzero(used & np.isnan(entries)),
        "taken as observed from new, the entry being empty",
        "Enter 0 to confirm it.",
    )
    return np.nan_to_num(entries)


def _note_doubts(source: Records, *, all_fail: bool) -> None:
    unit = unit_column(source)
    if "event" not in source.columns:
        removals = "removed" in map(status_of, tables.words_in(source.column("time")))
        if removals or (all_fail and set(source.roles.unused) - {unit}):
            source.notes.append(
                f"Every {'removal' if removals else 'row'} was taken as a failure. If a column "
                f"says which units failed, name it with {option('event', 'NAME')}."
            )
    starts = source.content("start") if "start" in source.columns else None
    if starts and starts.dates and (blank := set(filter(tables.stands_for_no_date, starts.values))):
        source.tally(
            np.flatnonzero([cell in blank for cell in starts.cells]),
            "taken as new at a date that often stands for none",
            "If it is unknown, clear the cell.",
        )
    if unit is None:
        return
    source.accounted_for.append(unit)
    if not source.roles.content[unit].repeats:
        return
    columns = [held.cells for held in source.roles.content.values() if not held.numbering]
    names = source.roles.content[unit].cells
    copies = _repeated(list(zip(names, *columns, strict=True)))
    source.tally(
        np.flatnonzero(copies),
        "counted, though a copy of another row",
        "If it is the same life, remove it from the records.",
    )
    if starts:
        source.tally(
            np.flatnonzero(_repeated(list(zip(names, starts.cells, strict=True))) & ~copies),
            "counted from the same start as another life of the unit",
            "If the unit was renewed in between, enter that as the start.",
        )


def _repeated(rows: list[tuple[Cell, ...]]) -> Mask:
    """Which rows name a unit and are the same as an earlier one."""
    first: dict[tuple[Cell, ...], int] = {}
    return np.array([first.setdefault(row, i) != i and row[0] != "" for i, row in enumerate(rows)])
