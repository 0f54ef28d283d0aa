"""What a column holds, judged by most of its cells so that one slip does not change the verdict."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

from cbmopt.tables import _dates, _numbers
from cbmopt.tables._cells import Cell, as_text, is_empty, is_unit
from cbmopt.tables._statuses import flag_of, status_of
from cbmopt.tables._table import Table, all_cells, distinct_in

# How a bound that does not exist is written.
OPEN_ENDS = ("inf", "infinity", "\u221e", "*")

_SAMPLE = 60
_MOST_STATUSES = 12
_AMOUNT_AND_UNIT = re.compile(r"(.*\d) ?([^\d\s.,].{0,15})")
_RANGE_START = re.compile(r"^[\d.,]+ ?[-\u2013] ?")
_WHOLE = re.compile(r"\d+([.,]0*)?|\d{1,3}([,. ']\d{3})+")


def split_unit(cell: Cell) -> tuple[Cell, str]:
    """An amount and its unit, as in "0.7 mm". Any other cell comes back with no unit."""
    match = _AMOUNT_AND_UNIT.fullmatch(as_text(cell)) if isinstance(cell, str) else None
    if match and match[2] != "%" and is_unit(match[2]) and _numbers.is_number(match[1]):
        return match[1], match[2]
    return cell, ""


class Content:
    """The cells of one column.

    Attributes:
        values: The distinct cells that are not empty.
    """

    def __init__(self, cells: Sequence[Cell], distinct: Collection[Cell] = ()) -> None:
        self.cells = cells
        self._distinct = distinct or dict.fromkeys(cells)
        self.values = [cell for cell in self._distinct if not is_empty(cell)]
        self._sample = self.values[:: len(self.values) // _SAMPLE + 1]

    def _mostly(self, test: Callable[[Cell], object]) -> bool:
        return 2 * sum(bool(test(cell)) for cell in self._sample) > len(self._sample)

    @property
    def varies(self) -> bool:
        """Whether the rows differ, if only in that some are empty."""
        return len(self._distinct) > 1

    @property
    def repeats(self) -> bool:
        """Whether two rows are the same."""
        return len(self._distinct) < len(self.cells)

    @cached_property
    def worded(self) -> list[str]:
        """The `values` that are text, and not plainly a number."""
        texts = (cell for cell in self.values if isinstance(cell, str))
        return [text for text in texts if not text.replace(".", "", 1).isdigit()]

    @property
    def gaps(self) -> bool:
        """Whether any cell is empty."""
        return len(self.values) < len(self._distinct)

    @cached_property
    def dates(self) -> bool:
        return _dates.are_dates(self.values)

    @cached_property
    def numbers(self) -> bool:
        """Numbers, perhaps with a unit or a mark, as in "0.7 mm", "<0.1", "1200+" and "5-10"."""

        def is_amount(cell: Cell) -> bool:
            text = _RANGE_START.sub("", as_text(split_unit(cell)[0])).strip("<>+ ")
            return _numbers.is_number(text) or text.casefold() in OPEN_ENDS

        return not self.dates and self._mostly(is_amount)

    @cached_property
    def counts(self) -> bool:
        """Whole numbers that do not just number the rows."""
        whole = self.numbers and self._mostly(lambda cell: _WHOLE.fullmatch(as_text(cell)))
        return whole and not self.numbering

    @cached_property
    def numbering(self) -> bool:
        """Whether the cells go up by 1 from each row to the next."""
        texts = [as_text(cell) for cell in self.cells[:_SAMPLE]]
        if self.repeats or len(texts) < 4 or not (texts[0].isdecimal() and len(texts[0]) < 19):
            return False
        return all(
            text.lstrip("0") == str(int(texts[0]) + i).lstrip("0") for i, text in enumerate(texts)
        )

    @cached_property
    def years(self) -> bool:
        return self._mostly(lambda cell: re.fullmatch(r"(18|19|20)\d\d(\.\d+)?", as_text(cell)))

    @cached_property
    def flags(self) -> bool:
        """Nothing but yes and no, in any spelling."""
        few = 0 < len(self.values) <= _MOST_STATUSES
        return few and all(flag_of(as_text(cell)) is not None for cell in self.values)

    @cached_property
    def statuses(self) -> bool:
        """Nothing but words for failure and survival."""
        few = 0 < len(self.values) <= _MOST_STATUSES
        return few and all(status_of(as_text(cell)) for cell in self.values)

    @cached_property
    def units(self) -> bool:
        """Units of measure, such as mm. A single letter is more likely a name."""
        texts = [as_text(cell) for cell in self._sample]
        return (
            bool(texts)
            and all(map(is_unit, texts))
            and (max(map(len, texts)) > 1 or not self.varies)
        )

    @property
    def kind(self) -> str | None:
        """What it holds, if that could bear on the answer of any reader."""
        if self.varies and (self.flags or self.statuses):
            return "flags"
        if self.varies and self.dates:
            return "dates"
        mixed = self.units and len({as_text(cell).casefold() for cell in self.values}) > 1
        return "several units of measure" if mixed else None

    def follows_from(self, other: "Content") -> bool:
        """Whether rows that are alike in `other` are alike here, as a site follows from a pump."""
        return len(set(zip(other.cells, self.cells, strict=True))) == len(other._distinct)


_known: WeakKeyDictionary[Table, dict[str, Content]] = WeakKeyDictionary()


def contents_of(table: Table) -> dict[str, Content]:
    """What each column holds."""
    if table not in _known:
        held = (Content(cells, distinct_in(table, i)) for i, cells in enumerate(all_cells(table)))
        _known[table] = dict(zip(table.columns, held, strict=True))
    return _known[table]
