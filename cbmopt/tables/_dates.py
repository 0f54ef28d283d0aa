"""Calendar dates, and the one order of day, month and year that fits a whole column."""

import re
from collections.abc import Collection
from datetime import UTC, datetime, timedelta, timezone
from itertools import islice

from cbmopt._core.schema import unknown
from cbmopt.tables._cells import Cell, CellError, as_text, is_empty, quoted, words_in
from cbmopt.tables._months import month_named, refuse_days_without_years, spelled_month, year_of
from cbmopt.tables._options import or_give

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
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?:t|,? (?:at )?)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?"
    r" ?(?:(z|utc|gmt)?(?:([+-]\d\d):?(\d\d)?)?)$"
)
_PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_DATE = re.compile(rf"{_PART}([-/.]|[.,]? ){_PART}(?:[-/.]|[.,]? ){_PART}\.?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_ISO = re.compile(r"\d{4}-\d\d-\d\d|\d{8}t\d{4}|\d{4}-w\d\d")
_NUMBER = re.compile(r"\d+[.,]?\d*")
_NO_DATE = re.compile(r"0[-0./: ]*|[-\d./]*9999([-\d./]*| .*)")
_PLACEHOLDER = re.compile(
    r"(^|\d[-/.]\d\d?[-/.])(2099|2[1-9]\d\d|[3-9]\d{3}|0001|1753|1899)($| |[-/.]\d\d?[-/.])"
    r"|^(1900-01-01|0?1[-/.]0?1[-/.]1900|19000101|2[09]991231)"
)
_DD, _MM, _WW = r"(0[1-9]|[12]\d|3[01])", "(0[1-9]|1[0-2])", r"(0[1-9]|[1-4]\d|5[0-3])"
_PACKED = re.compile(rf"0*(({_DD}?{_MM}|{_MM}{_DD})20[0-4]\d|20[0-4]\d{_WW}|[12]\d{_MM}{_DD})")
_PERIOD = re.compile(rf"\d\d?\.20[0-4]\d?|20[0-4]\d0{_MM}")
_SHORT_MONTH = re.compile(rf"2[1-9]{_MM}")
_FIRST_YEAR = 1900
_SAMPLE = 50


def seconds_in(unit: str) -> float:
    """The length of a time unit. A year is 365.25 days, and a month a twelfth of that."""
    name = str(unit).casefold().removesuffix("s")
    if name not in _SECONDS:
        raise unknown("time unit", unit, _SECONDS)
    return _SECONDS[name]


def are_dates(cells: Collection[Cell]) -> bool:
    """Whether a column's distinct cells are dates: the first is one, or most are."""
    filled = list(islice((cell for cell in cells if not is_empty(cell)), _SAMPLE))
    sample = [cell for cell in filled if not _NO_DATE.fullmatch(as_text(cell))]
    dates = [cell for cell in sample if readings(cell) or spelled_month(cell)]
    if dates[:1] == sample[:1] != [] and not _NUMBER.fullmatch(as_text(dates[0])):
        return True
    return len(dates) > len(sample) / 2 if sample else any(map(readings, filled))


def look_like_dates(column: str, numbers: Collection[float]) -> bool:
    """Whether numbers seem to be digits of dates, as 31012024, 202452 and 52.2023 do."""
    words = set(words_in(column))
    if "date" in words and any(number % 1 and number < _FIRST_YEAR for number in numbers):
        return True
    if not (len(numbers) > 3 or words & {"date", "month", "week", "period"}):
        return False
    monthly = bool(words & {"date", "month"})
    packed = all(
        (len(text) > 4 and (_PACKED.fullmatch(text.zfill(8)) or _PERIOD.fullmatch(text)))
        or (monthly and _SHORT_MONTH.fullmatch(text))
        for text in map(as_text, numbers)
    )
    # Within one year, weeks such as 202401 and 202402 count as they should.
    return packed and len({n // 100 if n % 1 == 0 else round(n % 1, 4) for n in numbers}) > 1


def stands_for_no_date(cell: Cell) -> bool:
    """Whether a cell is what databases hold in place of no date: 00000000, 9999-12-31, 1900."""
    return bool(_NO_DATE.fullmatch(as_text(cell)) or _PLACEHOLDER.search(as_text(cell)))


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


def parse_dates(cells: Collection[Cell], order: str | None, unit: float) -> dict[Cell, float]:
    """The `unit`s of seconds from 1970 to each distinct cell of a column; NaN where it is empty."""
    (name, chosen), *others = dates_by_order(cells, order).items()
    for other, dates in others:
        for cell in (cell for cell in dates if dates[cell] != chosen[cell]):
            raise CellError(
                cell,
                f"may be {chosen[cell]:%d %B %Y} or {dates[cell]:%d %B %Y}; write dates as "
                f"in 2024-01-31{or_give('date_order', name, other)}",
            )
    times = {cell: seconds_to(date) / unit for cell, date in chosen.items()}
    # From one month to the next is one month, however many days lie between.
    if unit >= _SECONDS["month"] and _all_months(chosen):
        length = _SECONDS["month"] / unit
        times = {c: (12 * (d.year - 1970) + d.month - 1) * length for c, d in chosen.items()}
    return dict.fromkeys(cells, float("nan")) | times


def seconds_to(date: datetime) -> float:
    """Seconds from 1970. A date without a zone is in UTC."""
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp()


def dates_by_order(cells: Collection[Cell], order: str | None) -> dict[str, dict[Cell, datetime]]:
    """For each order that fits a whole column, the date of each cell that is not empty."""
    options = {cell: readings(cell) for cell in cells if not is_empty(cell)}
    months = {c: month for c in options if not options[c] and (month := spelled_month(c))}
    if order is None:
        refuse_days_without_years(months)
    options |= {cell: dict.fromkeys(ORDERS, month) for cell, month in months.items()}
    possible = [order] if order else list(ORDERS)
    for cell, dates in options.items():
        if not dates:
            raise CellError(cell, "is not a date; write it as in 2024-01-31, or clear the cell")
        if dates.keys().isdisjoint(possible):
            raise CellError(
                cell,
                f"is not in the order {' or '.join(possible)} of the other dates; "
                "write them all as in 2024-01-31",
            )
        possible = [candidate for candidate in possible if candidate in dates]
    found = {name: {cell: dates[name] for cell, dates in options.items()} for name in possible}
    _check_zones(found[possible[0]])
    return found


def _all_months(dates: dict[Cell, datetime]) -> bool:
    return all(date.day == 1 and not readings(cell) for cell, date in dates.items())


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
    match = _DATE.fullmatch(text)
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
    try:
        return datetime(year_of(year), month_named(month) or int(month), int(day))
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
