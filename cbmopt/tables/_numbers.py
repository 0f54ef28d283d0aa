"""Numbers as people write them: decimal commas, grouped thousands, currency and percent signs."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from datetime import datetime

from cbmopt.tables._cells import Cell, CellError, is_empty
from cbmopt.tables._options import or_give

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_SPELLING = {
    point: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{2}})*(?:[{group} ']\d{{3}})+)"
        rf"(?:[{point}]\d*)?|[{point}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}
_SIMPLE = re.compile(rf"[+-]?(?:\d+(?:\.\d*)?|\.\d+){_EXPONENT}", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_CURRENCY = re.compile(r" ?[$€£¥₹] ?")
_LONGEST = 400


def readings(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark that can spell it: 1,234 has two."""
    if len(text) > _LONGEST:
        return {}
    if not _SIMPLE.fullmatch(text):
        if any(unicodedata.category(character) == "No" for character in text):
            return {}  # normalising would turn a superscript or a fraction into plain digits
        text = _CURRENCY.sub("", unicodedata.normalize("NFKC", text).translate(_SIGNS), count=1)
    scale = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    return {
        point: float(re.sub(f"[{group} ']", "", text).replace(",", ".")) / scale
        for point, group in (".,", ",.")
        if _SPELLING[point].fullmatch(text)
    }


def is_number(cell: Cell) -> bool:
    """Whether a cell is a finite number, or spells one."""
    if isinstance(cell, str):
        return bool(_SIMPLE.fullmatch(cell) or readings(cell))
    return not isinstance(cell, datetime) and math.isfinite(cell)


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell proves to be in use."""
    options = (readings(cell) for cell in cells if isinstance(cell, str) and not cell.isdigit())
    return {next(iter(option)) for option in options if len(option) == 1}


def parse_numbers(
    cells: Collection[Cell], decimal: str | None, usual_mark: Callable[[], str | None]
) -> dict[Cell, float]:
    """The value of each distinct cell of a column; NaN where it is empty.

    A cell such as 1,234 follows `decimal`, else the rest of its column, else `usual_mark()`.
    """
    values: dict[Cell, float] = {}
    doubtful: dict[str, dict[str, float]] = {}
    marks: set[str] = set()
    currencies: set[str] = set()
    for cell in cells:
        if isinstance(cell, datetime):
            raise CellError(cell, "is a date; enter a number")
        if not isinstance(cell, str):
            values[cell] = float(cell)
        elif decimal != "," and _SIMPLE.fullmatch(cell) and not _THOUSANDS.fullmatch(cell):
            values[cell] = float(cell)
            if "." in cell:
                marks.add(".")
        elif is_empty(cell):
            values[cell] = math.nan
        else:
            options = readings(cell)
            if not options:
                raise CellError(cell, "is not a number; enter one, without a unit or a remark")
            if decimal and decimal not in options:
                raise CellError(cell, f"does not have the decimal mark {decimal!r}; correct it")
            currencies.update(sign.strip() for sign in _CURRENCY.findall(cell))
            if len(currencies) > 1:
                raise CellError(cell, "is in another currency than the rows above; convert it")
            if len(options) == 1:
                marks.update(options)
            if len(set(options.values())) == 1:
                values[cell] = next(iter(options.values()))
            else:
                doubtful[cell] = options
    if doubtful:
        mark = decimal or (marks.pop() if len(marks) == 1 else None if marks else usual_mark())
        values |= _settle(doubtful, mark, () if decimal else values.values())
    for cell, value in values.items():
        if math.isinf(value):
            raise CellError(cell, "is too large; enter a finite number")
    return values


def _settle(
    doubtful: dict[str, dict[str, float]], mark: str | None, others: Iterable[float]
) -> dict[Cell, float]:
    # A lone 1,234 among values such as 1.1 and 1.3 is more likely a slip than a thousand.
    largest = max((abs(value) for value in others if not math.isnan(value)), default=math.inf)
    settled: dict[Cell, float] = {}
    for cell, options in doubtful.items():
        low, high = sorted(options.values(), key=abs)
        if mark is None or (options[mark] == high and abs(high) > 100 * largest > 0):
            raise CellError(
                cell,
                f"may be {low:g} or {high:g}; write it without a thousands separator or with a "
                f"fourth decimal{or_give('decimal', '.', ',')}",
            )
        settled[cell] = options[mark]
    return settled
