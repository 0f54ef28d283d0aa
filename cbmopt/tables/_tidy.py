"""From the layouts that people keep to a row for each record, with one thing in each cell."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from cbmopt.tables._cells import Cell, as_text, bare, is_empty, words_in
from cbmopt.tables._content import Content, contents_of, split_unit
from cbmopt.tables._dates import stands_for_no_date
from cbmopt.tables._months import month_named
from cbmopt.tables._table import Table, cells_in, edited

_CLOCK = re.compile(r"(?i)([01]?\d|2[0-4]):[0-5]\d(:[0-5]\d([.,]\d+)?)? ?([ap]m)?")
_DIGITS = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d)?")
_CLOCK_NAMES = ("time", "clock", "timeofday")
_HEADING = re.compile(r"(?:[^\W\d]+[ _:]+)*?(?:(\d{4})|(\S*\d\S*[-/.]\S+))")


class Joined(NamedTuple):
    """A table whose dates are whole.

    Attributes:
        parts: For each column that was extended, the column that gave each part.
        doubts: Warnings about parts that may be something else.
    """

    table: Table
    parts: dict[str, dict[str, str]]
    doubts: list[str]


def with_dates_joined(table: Table, named: Collection[str], *, expect_clock: bool) -> Joined:
    """Join each date to the time of day beside it, and a year to its month and day.

    Args:
        table: The table.
        named: The columns that the user gave a role, which are never taken as parts of another.
        expect_clock: Whether 830 in a column called time is more likely 08:30 than a number.
    """
    content = contents_of(table)
    free = {bare(name): name for name in table.columns if name not in named}
    changes: dict[str, Sequence[Cell] | None] = {}
    parts: dict[str, dict[str, str]] = {}
    year = next((name for name in table.columns if bare(name) == "year"), None)
    if year and "month" in free and content[year].years and content[free["month"]].values:
        used: dict[str, str] = {part: free[part] for part in ("month", "day") if part in free}
        rows = zip(*(content[name].cells for name in (year, *used.values())), strict=True)
        dates = [_date_from(*map(as_text, row)) for row in rows]
        if Content(dates).dates:
            changes, parts = {year: dates, **dict.fromkeys(used.values())}, {year: used}
    doubts = []
    dated = [name for name in table.columns if name in parts or content[name].dates]
    for column in dated:
        after = table.columns[table.columns.index(column) + 1 :][:1]
        by_name = [free[name] for name in _CLOCK_NAMES if name in free and len(dated) == 1]
        for name in (*by_name, *after):
            is_time = not {*words_in(name)}.isdisjoint(_CLOCK_NAMES)
            if name in named or name in changes or name in dated:
                continue
            if clocks := _clocks(content[name], is_time, expect_clock and name in by_name):
                days = changes.get(column) or content[column].cells
                if len(dated) == 1:
                    days = _carried_down(days, clocks)
                changes |= {column: list(map(_at, days, clocks)), name: None}
                parts.setdefault(column, {})["clock"] = name
                plain = all(re.fullmatch(r"[1-9]\d*", as_text(c)) for c in content[name].values)
                if plain or not is_time:
                    doubts.append(
                        f"The column {name!r} was taken as the time of day of {column!r}. If it "
                        "is, call it time and write it as in 08:30; if not, move and rename it."
                    )
                break
    return Joined(edited(table, changes) if changes else table, parts, doubts)


def _date_from(year: str, month: str, *day: str) -> str:
    number = month_named(month) or month
    return "-".join([year, *(f"{part:0>2}" for part in (number, *day))]) if year and month else ""


def _clocks(content: Content, is_time: bool, expected: bool) -> list[str] | None:
    """Each cell as hours and minutes, if the column holds times of day."""
    texts = {cell: as_text(cell) for cell in content.values}
    if texts and not all(map(_CLOCK.fullmatch, texts.values())):
        width = 4 if max(map(len, texts.values())) <= 4 else 6
        found = {cell: _DIGITS.fullmatch(text.zfill(width)) for cell, text in texts.items()}
        # A meter would not be written 0830, and would begin low.
        padded = any(len(text) == width and text[0] == "0" for text in texts.values())
        likely = expected and all(len(text) >= width - 1 for text in texts.values())
        if not (is_time and all(found.values()) and (padded or likely)):
            return None
        texts = {c: ":".join(filter(None, match.groups())) for c, match in found.items() if match}
    return [texts.get(cell, "") for cell in content.cells] if texts else None


def _carried_down(days: Sequence[Cell], clocks: list[str]) -> list[Cell]:
    """A time of day with no date of its own is on the date above."""
    filled = list(days)
    for row in range(1, len(filled)):
        if filled[row] == "" and clocks[row].strip("0:"):
            filled[row] = filled[row - 1]
    return filled


def _at(day: Cell, clock: str) -> Cell:
    text = as_text(day)
    return day if is_empty(day) or not clock or ":" in text else f"{text} {clock}"


def times_in_header(table: Table) -> dict[str, str]:
    """The time that heads each column, where readings have a column for each date or age."""
    times = {}
    for name in table.columns:
        heading = Content([name])
        if heading.dates or heading.numbers:
            times[name] = name
        elif (match := _HEADING.fullmatch(name)) and not name.startswith("column "):
            heading = Content([match[1] or match[2]])  # as in "Thickness 2019"
            if heading.dates or heading.years:
                times[name] = match[1] or match[2]
    return times if len(times) > 1 else {}


def stacked(table: Table, times: dict[str, str], time: str, value: str) -> Table:
    """A row for each filled cell in the columns of `times`, with the columns `time` and `value`."""
    columns = {name: cells_in(table, name) for name in times}
    places = [
        (row, name)
        for row in range(len(table))
        for name in times
        if not is_empty(columns[name][row])
    ]
    changes: dict[str, Sequence[Cell] | None] = dict.fromkeys(times)
    changes[time] = [times[name] for _, name in places]
    changes[value] = [columns[name][row] for row, name in places]
    return edited(table, changes, rows=[row for row, _ in places], headings=[n for _, n in places])


def filled_down(table: Table, column: str) -> tuple[Table, list[int]]:
    """Repeat what is written once above empty cells. Also gives the rows that were filled.

    A few empty cells, or an entry written twice running, show that gaps are not meant that way.
    """
    cells = cells_in(table, column)
    if 3 * cells.count("") < len(cells) or not cells or cells[0] == "":
        return table, []
    if any(above == cell != "" for above, cell in pairwise(cells)):
        return table, []
    filled = list(cells)
    gaps = [row for row, cell in enumerate(cells) if cell == ""]
    for row in gaps:
        filled[row] = filled[row - 1]
    return edited(table, {column: filled}), gaps


def refuse_placeholders(table: Table, column: str) -> None:
    """A date such as 9999-12-31 would make its row the latest by far."""
    cells = cells_in(table, column)
    for cell in filter(stands_for_no_date, dict.fromkeys(cells)):
        problem = "stands for no date; enter the date, or remove the row"
        raise table.error(cells.index(cell), column, problem)


def without_unit(table: Table, column: str) -> Table:
    """Take the unit off cells such as "0.7 mm". It must be the same in all of them."""
    cells = cells_in(table, column)
    texts = (cell for cell in dict.fromkeys(cells) if isinstance(cell, str))
    split = {cell: split_unit(cell) for cell in texts if not cell[-1:].isdigit()}
    units = [(cell, unit) for cell, (_, unit) in split.items() if unit]
    for cell, unit in units:
        if unit.casefold().removesuffix("s") != units[0][1].casefold().removesuffix("s"):
            problem = f"is not in {units[0][1]}, as the rows above are; convert it"
            raise table.error(cells.index(cell), column, problem)
    amounts: dict[Cell, Cell] = {cell: split[cell][0] for cell, _ in units}
    return edited(table, {column: [amounts.get(c, c) for c in cells]}) if units else table
