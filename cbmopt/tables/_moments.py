"""Dates that are kept as numbers, or in parts: a year and a month, a day and a time of day."""

import re
from collections.abc import Collection, Sequence

from cbmopt.errors import InputError
from cbmopt.tables._cells import Cell, as_text, bare, is_empty, words_in
from cbmopt.tables._content import Content, contents_of
from cbmopt.tables._months import month_named, numbered_months
from cbmopt.tables._table import Table, edited

_CLOCK = re.compile(
    r"(?i)(?P<h>[01]?\d|2[0-4]) ?(?:[:.,h] ?(?P<m>[0-5]\d)(?:[:.](?P<s>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap]m)|[^\W\d]{1,5}\.?)?"
)


def with_months(table: Table, also: Collection[str] = ()) -> Table:
    """Spell out months such as 202401 and 01.2024, under a heading of dates or in `also`.

    Anywhere else they could as well be weeks, or kilometres.
    """
    changes = {}
    for name, held in contents_of(table).items():
        if name in also or {"date", "month"} & {*words_in(name)}:
            months = {cell: f"{day:%Y-%m}" for cell, day in numbered_months(held.values).items()}
            if months:
                changes[name] = [months.get(cell, cell) for cell in held.cells]
    return edited(table, changes)


def with_year_joined(table: Table, named: Collection[str] = ()) -> tuple[Table, dict[str, str]]:
    """Make dates of a year and its month and day, or its quarter. Also gives each part's column."""
    content = contents_of(table)
    year = next((name for name in table.columns if bare(name) == "year"), None)
    free = {bare(name): name for name in table.columns if name not in named}
    wanted = ("month", "day") if "month" in free else ("quarter",)
    parts = {part: free[part] for part in wanted if part in free}
    if year and content[year].years and any(content[name].varies for name in parts.values()):
        rows = zip(*(content[name].cells for name in (year, *parts.values())), strict=True)
        dates = [_date_from("quarter" in parts, *map(as_text, row)) for row in rows]
        if Content(dates).dates:
            return edited(table, {year: dates, **dict.fromkeys(parts.values())}), parts
    return table, {}


def _date_from(quarterly: bool, year: str, part: str, *day: str) -> str:
    if not (year and part):
        return ""
    if quarterly:
        return f"{year} Q{part.upper().removeprefix('Q')}"
    return "-".join([year, *(f"{n:0>2}" for n in (month_named(part) or part, *day))])


def with_clock_joined(
    table: Table, clock: str | None = None, named: Collection[str] = ()
) -> tuple[Table, str | None]:
    """Join a time of day to its date, and give its column.

    That is `clock`, or else one called time and written as no meter is. Under any other name,
    00:30 could as well be how long a job took.
    """
    content = contents_of(table)
    column = clock or next((c for c in table.columns if bare(c) == "time" and c not in named), None)
    dated = [name for name in table.columns if name != column and content[name].dates]
    if column is None or not (dated or clock):
        return table, None
    held = content[column]
    clocks = clocks_in(held)
    if clock and not (clocks and dated):
        raise InputError(
            f"{table.name}: clock is {clock!r}; name a column of times of day such as 08:30, "
            "beside a column of dates"
        )
    if not clocks or not (
        clock or any(re.match(r"0\d(\d\d|[.,]\d\d)|\d+(:|h\d)", as_text(c)) for c in held.values)
    ):
        return table, None
    before = [name for name in dated if table.columns.index(name) < table.columns.index(column)]
    date = next((name for name in dated if name in named and clock), (before or dated[:1])[-1])
    days = list(content[date].cells)
    for row in range(1, len(days) if len(dated) == 1 else 0):
        if days[row] == "" and clocks[row].strip("0:"):  # a date is often written once a day
            days[row] = days[row - 1]
    return edited(table, {date: list(map(_at, days, clocks)), column: None}), column


def clocks_in(held: Content) -> Sequence[str]:
    """Each cell as in 08:30, if all can be times of day: 830, 083000, 8h30, 08.30 or 8:30 pm."""
    clocks: dict[Cell, str] = {}
    texts = list(map(as_text, held.values))
    longest = max(map(len, texts), default=0)
    for cell, text in zip(held.values, texts, strict=True):
        if text.isdecimal() and longest > 2 and "".join(texts[:9]).isdecimal():
            text = ":".join(re.findall("..?", text.zfill(4 if longest <= 4 else 6)))
        # A spreadsheet takes 08.30 for a number and drops its last zero.
        if not (match := _CLOCK.fullmatch(re.sub(r"^\d\d?[.,]\d$", r"\g<0>0", text))):
            return []
        parts = filter(None, (match["h"], match["m"] or "00", match["s"]))
        clocks[cell] = ":".join(parts) + (match["half"] or "")
    return [clocks.get(cell, "") for cell in held.cells] if clocks else []


def _at(day: Cell, clock: str) -> Cell:
    text = as_text(day)
    return day if is_empty(day) or not clock or ":" in text else f"{text} {clock}"
