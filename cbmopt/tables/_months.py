"""Dates without a day: months and quarters, such as Jan-24, 01.2024, 202401 and Q1 2024."""

import re
from collections.abc import Collection
from datetime import datetime

from cbmopt.tables._cells import Cell, CellError, as_text
from cbmopt.tables._options import or_give

_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_YEAR, _MONTH = r"(?P<year>19[5-9]\d|20\d\d)", r"(?P<month>0?[1-9]|1[0-2])"
_TWO_DIGITS, _NAME = r"(?P<month>0[1-9]|1[0-2])", r"(?P<month>[a-z]{3,9}|q[1-4])\.?"
_SPELLED = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<year>\d{{4}})-{_TWO_DIGITS}",
        rf"{_YEAR}(?:[-/]|[- ]?m){_MONTH}",
        rf"{_MONTH}[-/]{_YEAR}",
        rf"{_YEAR}[-/ ]?{_NAME}",
        rf"{_NAME}[-/ ]?'?(?P<year>(?:19|20)?\d\d)",
    )
]
_NUMERIC = [
    (re.compile(pattern), decimals)
    for pattern, decimals in (
        (rf"{_YEAR}{_TWO_DIGITS}", 0),
        (rf"{_MONTH}[.,]{_YEAR}", 4),
        (rf"{_YEAR}[.,]{_TWO_DIGITS}", 2),
    )
]
_LAST_SHORT_YEAR = 68  # as in POSIX: 68 is 2068 and 69 is 1969
_LONGEST_SHORT_SPAN = 10


def year_of(digits: str) -> int:
    """The year that two or four digits spell."""
    century = 0 if len(digits) == 4 else 2000 if int(digits) <= _LAST_SHORT_YEAR else 1900
    return century + int(digits)


def month_named(name: str) -> int | None:
    """The number of a month, from three or more letters of its English name."""
    found = (i for i, full in enumerate(_NAMES, 1) if full.startswith(name.casefold()))
    return next(found, None) if len(name) > 2 else None


def spelled_month(cell: Cell) -> datetime | None:
    """The first day of the month that a cell spells beyond doubt."""
    text = as_text(cell)[:20].casefold()
    return next(filter(None, (_first_day(p.fullmatch(text)) for p in _SPELLED)), None)


def numbered_months(cells: Collection[Cell]) -> dict[Cell, datetime]:
    """The months in a column's distinct cells, if it is full of numbers such as 202401."""
    for pattern, decimals in _NUMERIC:
        # A spreadsheet takes 10.2020 for a number and drops its last zero.
        found = {cell: _first_day(pattern.fullmatch(_padded(cell, decimals))) for cell in cells}
        months = {cell: month for cell, month in found.items() if month}
        if len(months) >= 0.8 * len(cells) and any(pattern.fullmatch(as_text(c)) for c in months):
            return months
    return {}


def refuse_days_without_years(months: Collection[Cell]) -> None:
    """Jan-05, Jan-12 and Jan-19 are more likely a week apart than seven years."""
    short = {c: int(m[1]) for c in months if (m := re.fullmatch(r"\D{3,}(\d\d)", as_text(c)))}
    if short and min(short.values()) + _LONGEST_SHORT_SPAN < max(short.values()) <= 31:
        offer = or_give("date_order", "mdy")
        raise CellError(
            next(iter(short)),
            "may end in a day or in a year; write the year in full"
            + (offer and f"{offer} if these are years"),
        )


def _padded(cell: Cell, decimals: int) -> str:
    whole, point, rest = as_text(cell).replace(",", ".").partition(".")
    return whole + point + (rest.ljust(decimals, "0") if point else "")


def _first_day(match: re.Match[str] | None) -> datetime | None:
    if match is None or not (year := year_of(match["year"])):
        return None
    name = match["month"]
    month = int(name) if name.isdigit() else month_named(name)
    if name[1:].isdigit() and name[0] == "q":
        month = 3 * int(name[1]) - 2
    return datetime(year, month, 1) if month else None
