"""Calendar dates, and the one order of day, month and year that fits a whole column."""

import re
from collections.abc import Collection
from datetime import UTC, datetime, timedelta, timezone

from cbmopt._core.schema import unknown
from cbmopt.tables._cells import MISSING, Cell, CellError, quoted

ORDERS = ("dmy", "mdy", "ymd")

_DAY = 86400.0
_SECONDS = {
    "second": 1.0,
    "minute": 60.0,
    "hour": 3600.0,
    "day": _DAY,
    "week": 7 * _DAY,
    "month": 365.25 / 12 * _DAY,
    "year": 365.25 * _DAY,
}
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:t|,? (?:at )?)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?"
    r" ?(?:(z|utc|gmt)?(?:([+-]\d\d):?(\d\d)?)?)$"
)
_PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_DATE = re.compile(rf"{_PART}([-/.]|[.,]? ){_PART}(?:[-/.]|[.,]? ){_PART}\.?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_YEAR_AND_MONTH = re.compile(r"\d{4}-\d\d")
_ISO = re.compile(r"\d{4}-\d\d-\d\d|\d{8}t\d{4}")
_LAST_SHORT_YEAR = 68  # as in POSIX: 68 is 2068 and 69 is 1969


def seconds_in(unit: str) -> float:
    """The length of a time unit. A year is 365.25 days, and a month a twelfth of that."""
    name = str(unit).casefold().removesuffix("s")
    if name not in _SECONDS:
        raise unknown("time unit", unit, _SECONDS)
    return _SECONDS[name]


def is_compact(text: str) -> bool:
    """Whether a number such as 20240131 spells a date."""
    return bool(_COMPACT.fullmatch(text))


def readings(cell: Cell) -> dict[str, datetime]:
    """The date that `cell` spells under each order in which it is valid."""
    if isinstance(cell, datetime):
        return dict.fromkeys(ORDERS, cell)
    text = " ".join(str(cell).removesuffix(".0")[:100].casefold().split())
    if _ISO.match(text):
        try:
            return dict.fromkeys(ORDERS, datetime.fromisoformat(text.upper()))
        except ValueError:
            pass
    text = _WEEKDAY.sub("", text)
    clock = _CLOCK.search(text)
    dates = _calendar_readings(text[: clock.start()] if clock else text)
    try:
        return {order: _at(date, clock) if clock else date for order, date in dates.items()}
    except (ValueError, OverflowError):
        return {}


def parse_dates(cells: Collection[Cell], order: str | None) -> dict[Cell, float]:
    """Seconds from 1970 to each distinct cell of a column; NaN where it is empty."""
    empty = {cell for cell in cells if isinstance(cell, str) and cell.casefold() in MISSING}
    options = {cell: readings(cell) for cell in cells if cell not in empty}
    possible = [order] if order else list(ORDERS)
    for cell, dates in options.items():
        if not dates:
            raise CellError(cell, "is not a date; write it as in 2024-01-31")
        if dates.keys().isdisjoint(possible):
            raise CellError(
                cell,
                f"is not in the order {' or '.join(possible)} of the other dates; "
                "write them all as in 2024-01-31",
            )
        possible = [candidate for candidate in possible if candidate in dates]
    chosen = {cell: dates[possible[0]] for cell, dates in options.items()}
    for cell, dates in options.items():
        for other in possible[1:]:
            if dates[other] != chosen[cell]:
                raise CellError(
                    cell,
                    f"may be {chosen[cell]:%d %B %Y} or {dates[other]:%d %B %Y}; write dates as "
                    f'in 2024-01-31, or give date_order="{possible[0]}" or "{other}"',
                )
    _check_zones(chosen)
    seconds = {c: d.replace(tzinfo=d.tzinfo or UTC).timestamp() for c, d in chosen.items()}
    return seconds | dict.fromkeys(empty, float("nan"))


def _check_zones(dates: dict[Cell, datetime]) -> None:
    shifted = next((cell for cell, date in dates.items() if date.utcoffset()), None)
    local = next((cell for cell, date in dates.items() if date.tzinfo is None), None)
    if shifted is not None and local is not None:
        raise CellError(
            local, f"has no time zone, while {quoted(shifted)} has; give one for all or for none"
        )


def _calendar_readings(text: str) -> dict[str, datetime]:
    if compact := _COMPACT.fullmatch(text):
        text = "-".join(compact.groups())
    match = _DATE.fullmatch(f"{text}-01" if _YEAR_AND_MONTH.fullmatch(text) else text)
    if not match:
        return {}
    first, separator, second, third = match.groups()
    named = first.isalpha() or second.isalpha()
    dates = {}
    for order in ORDERS:
        part = dict(zip(order, (first, second, third), strict=True))
        if date := _date(part["y"], part["m"], part["d"]):
            dates[order] = date
    # By convention 05-Jan-24 and 05.01.2024 have the day first.
    if "dmy" in dates and (named or (separator == "." and len(third) == 4)):
        dates = {"dmy": dates["dmy"]}
    if dates and (named or len(first) == 4):
        return dict.fromkeys(ORDERS, next(iter(dates.values())))
    return dates


def _date(year: str, month: str, day: str) -> datetime | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    names = (number for number, name in enumerate(_MONTHS, 1) if name.startswith(month))
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) <= _LAST_SHORT_YEAR else 1900
        return datetime(century + int(year), next(names, 0) or int(month), int(day))
    except ValueError:
        return None


def _at(date: datetime, clock: re.Match[str]) -> datetime:
    hour, minute, second, half, utc, zone_hours, zone_minutes = clock.groups()
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    if int(hour) > (12 if half else 24) or int(minute) > 59:
        raise ValueError(clock[0])
    seconds = float((second or "0").replace(",", "."))
    date += timedelta(hours=hours, minutes=int(minute), seconds=seconds)
    if zone_hours:
        offset = timedelta(hours=abs(int(zone_hours)), minutes=int(zone_minutes or 0))
        return date.replace(tzinfo=timezone(-offset if zone_hours[0] == "-" else offset))
    return date.replace(tzinfo=UTC) if utc else date
