"""The model's own words for time and money."""

import re

from cbmopt.replacement._model.description import Description

_DAYS = {"hour": 1 / 24, "day": 1, "week": 7, "fortnight": 14}
_PER_YEAR = {unit: 365.25 / days for unit, days in _DAYS.items()}
_PER_YEAR |= {"month": 12, "quarter": 4, "year": 1}
_LENGTH = re.compile(rf"(\d{{1,6}}(?:\.\d+)?)?[ -]?({'|'.join(_PER_YEAR)})s?", re.IGNORECASE)


def periods_per_year(problem: Description) -> float | None:
    """For a `period` such as "month" or "2 weeks"; None for one whose length is not known."""
    length = _LENGTH.fullmatch(problem.period or "")
    count = float(length[1] or 1) if length else 0
    return _PER_YEAR[length[2].lower()] / count if length and count else None


def money(problem: Description, amount: str) -> str:
    return f"{amount} {problem.currency}" if problem.currency else amount
