"""Finding the table among titles, empty rows, totals and footnotes."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from operator import itemgetter

from cbmopt.errors import CbmoptWarning, InputError, TooLargeError
from cbmopt.tables import _dates, _numbers
from cbmopt.tables._cells import Cell, as_text, bare, folded, is_unit, quoted
from cbmopt.tables._months import numbered_months, spelled_month

MAX_CELLS = 20_000_000
SAMPLE_ROWS = 200

_MOST_TITLE_ROWS = 50
TOTAL_WORD = re.compile(r"(?i)(grand |sub-?)?(totals?|sum|summe|gesamt):?")
# What stands below the names without being data, besides a unit: a rule, or [anything].
_SUBHEADING = re.compile(r"[-=:+ \u2013\u2014]*|\[.*\]|\(.*\)")
_YEAR_AND_MONTH = re.compile(r"\d{4}-(0[1-9]|1[0-2])")
_LEAST_DATED_COLUMNS = 2

Row = Sequence[Cell]


@dataclass(frozen=True)
class Grid:
    """Rows as a file holds them, none of them empty, with the line on which each begins."""

    rows: list[Row]
    lines: list[int]


def check_size(name: str, cells: int) -> None:
    """Refuse a table that would not fit in memory."""
    if cells > MAX_CELLS:
        raise TooLargeError(
            f"{name}: has more than {MAX_CELLS:,} cells; keep only the rows and columns needed"
        )


def is_filled(row: Row) -> bool:
    """Whether a row holds anything."""
    return row.count("") < len(row)


def is_value(cell: Cell) -> bool:
    """Whether a cell is a number or a date, and so is unlikely to name a column."""
    return not isinstance(cell, str) or bool(
        _numbers.readings(cell) or _dates.readings(cell) or _YEAR_AND_MONTH.fullmatch(cell)
    )


def matches(row: Row, expected: frozenset[str]) -> int:
    """How many of the expected (folded) names a row holds."""
    names = [as_text(cell) for cell in row] if expected else []
    return len(expected & {*map(folded, names), *map(bare, names)})


def find_header(grid: Grid, expected: frozenset[str]) -> int:
    """The index of the row that names the columns."""
    sample = grid.rows[:SAMPLE_ROWS]
    top = sample[:_MOST_TITLE_ROWS]
    extents = Counter(_extent(row) for row in sample if _count(row) > 1 and not _is_comment(row))
    # Of equally common widths the table has the later one, since titles come first.
    width = max(reversed(extents), key=extents.__getitem__, default=1)
    wide = [i for i, row in enumerate(top) if not _is_title(row, width)]
    scores = [matches(row, expected) for row in top]
    best = max(range(len(top)), key=lambda i: (scores[i], i in wide))
    if scores[best] > 1:
        return best
    first = next((i for i in wide if _extent(top[i]) >= width), wide[0] if wide else 0)
    if dated := [i for i in wide[:3] if _heads_dated_columns(top[i : i + 2])]:
        return dated[0]
    if any(map(is_value, top[first])) and not scores[first]:
        if first - 1 in wide and not any(map(is_value, top[first - 1])):
            return first - 1  # a header that leaves the last columns unnamed
        if scores[best] and best in wide:
            return best
    # A title as wide as the table is set apart by an empty line, or holds a date or a number.
    for i in range(first + 1, len(top)):
        if any(not any(map(is_value, row)) for row in top[first + 1 : i]):
            break
        names_only = _extent(top[i]) >= width and not any(map(is_value, top[i]))
        set_apart = grid.lines[i] > grid.lines[i - 1] + 1 and i <= first + 3
        if names_only and set_apart and scores[i] >= scores[first]:
            values_follow = i + 1 < len(sample) and any(map(is_value, sample[i + 1]))
            if values_follow or scores[i] > scores[first]:
                return i
    return first


def split(
    grid: Grid, name: str, expected: frozenset[str]
) -> tuple[list[str], list[Sequence[Cell]], list[int], dict[str, str]]:
    """The names of the columns, their cells, the line of each row, and any row of units."""
    if not grid.rows:
        raise InputError(f"{name}: is empty; add a row of column names and the rows below it")
    start = find_header(grid, expected)
    header = grid.rows[start]
    unnamed = all(is_value(cell) for cell in header if cell != "") and not matches(header, expected)
    if unnamed and not _has_empty_corner(header, grid.rows[start + 1 : start + SAMPLE_ROWS]):
        raise InputError(
            f"{name}, line {grid.lines[start]}: begins with {quoted(_first(header))} where the "
            "names of the columns should be; add a row of names, in words, above it"
        )
    _check_titles(grid, start, name)
    end = _end_of_body(grid, start, name)
    rows, lines = grid.rows[start + 1 : end], grid.lines[start + 1 : end]
    # Files that were joined repeat the header. Few files have that or comments, so look first.
    if header in rows or any(_is_comment([cell]) for cell in set(map(itemgetter(0), rows))):
        kept = [row != header and not (_is_comment(row) and _count(row) == 1) for row in rows]
        rows, lines = list(compress(rows, kept)), list(compress(lines, kept))
    width = len(header)
    if set(map(len, rows)) - {width}:
        check_size(name, width * len(rows))
        for row, line in zip(rows, lines, strict=True):
            if _extent(row) > width:
                raise InputError(
                    f"{name}, line {line}: has {_extent(row)} cells, but line {grid.lines[start]} "
                    f"names {width} columns; name every column, and put quotes round a cell "
                    "that holds the separator, such as a number with a decimal comma"
                )
        rows = [(*row[:width], *[""] * (width - len(row))) for row in rows]
    units = {}
    if len(rows) > 1 and _is_subheading(header, rows[0], rows[1]):
        units = dict(zip(map(as_text, header), map(as_text, rows[0]), strict=True))
        _warn_skipped(name, lines[0], rows[0], "looks like units or a rule")
        del rows[0], lines[0]
    names: list[str] = []
    columns: list[Sequence[Cell]] = []
    for position, title in enumerate(header):
        column = list(map(itemgetter(position), rows))
        if title != "" or is_filled(column):
            names.append(as_text(title))
            columns.append(column)
    return names, columns, lines, units


def _check_titles(grid: Grid, start: int, name: str) -> None:
    """Rows of data above the header must not pass for a title."""
    width = _count(grid.rows[start])
    for row, line in zip(grid.rows[:start], grid.lines, strict=False):
        if _count(row) >= width > 1 and sum(map(is_value, row)) > 1:
            _warn_skipped(name, line, row, "stands above the names of the columns")


def _end_of_body(grid: Grid, start: int, name: str) -> int:
    rows, lines = grid.rows, grid.lines
    end = len(rows)
    if _count(rows[start]) == 1:
        return end
    notes = end
    while notes > start + 2 and _count(rows[notes - 1]) == 1:
        if is_value(_first(rows[notes - 1])):
            break
        notes -= 1
        if lines[notes] > lines[notes - 1] + 1:
            end = notes
    if end < len(rows):
        _warn_skipped(name, lines[end], rows[end], "looks like a note below the table")
    while end > start + 2 and _is_total(rows[end - 1]):
        end -= 1
        _warn_skipped(name, lines[end], rows[end], "looks like a total")
    return end


def _warn_skipped(name: str, line: int, row: Row, reason: str) -> None:
    warnings.warn(
        f"{name}, line {line}: the row that begins with {quoted(_first(row))} {reason} and was "
        "left out. If it is data, move it among the other rows.",
        CbmoptWarning,
        stacklevel=2,
    )


def _has_empty_corner(header: Row, body: Sequence[Row]) -> bool:
    """Whether nothing stands above a column of names, as where times head the other columns."""
    if header[0] != "" or not body:
        return False
    named = all(row[0] != "" and not is_value(row[0]) for row in body)
    return named or _heads_dated_columns([header, body[0]])


def _heads_dated_columns(rows: Sequence[Row]) -> bool:
    """Whether the first of two rows has a name and then dates, over a name and then numbers."""
    if len(rows) < 2 or (is_value(_first(rows[1])) and is_value(rows[0][0])):
        return False
    months = numbered_months([cell for cell in rows[0][1:] if cell != ""])
    dated = [
        i for i, c in enumerate(rows[0]) if c in months or spelled_month(c) or _dates.readings(c)
    ]
    below = [rows[1][i] for i in dated if i < len(rows[1]) and rows[1][i] != ""]
    return (
        len(dated) >= max(_LEAST_DATED_COLUMNS, _count(rows[0]) / 2)
        and any(map(_numbers.is_number, below))
        and not any(map(_dates.readings, below))
    )


def _is_subheading(header: Row, row: Row, below: Row) -> bool:
    # A name that is merged over both rows stands in both.
    pairs = [
        (cell, under)
        for name, cell, under in zip(header, row, below, strict=True)
        if cell not in ("", name)
    ]
    marks = [as_text(cell) for cell, _ in pairs]
    if not all(_SUBHEADING.fullmatch(mark) or is_unit(mark) for mark in marks):
        return False
    if not any(character.isalnum() for mark in marks for character in mark):
        return True
    # Over names, a bare H or T is one more name.
    return any(map(is_value, below)) and any(
        is_value(under) or len(mark) > 1 for mark, (_, under) in zip(marks, pairs, strict=True)
    )


def _is_total(row: Row) -> bool:
    label, *rest = (cell for cell in row if cell != "")
    return bool(TOTAL_WORD.fullmatch(as_text(label))) and all(map(is_value, rest))


def _is_title(row: Row, width: int) -> bool:
    label = as_text(_first(row))
    if width == 1:
        return _is_comment(row)
    return _count(row) == 1 or label.endswith(":") or label.startswith("# ")


def _is_comment(row: Row) -> bool:
    return isinstance(row[0], str) and row[0].startswith(("# ", "```"))


def _first(row: Row) -> Cell:
    return next(cell for cell in row if cell != "")


def _count(row: Row) -> int:
    return len(row) - row.count("")


def _extent(row: Row) -> int:
    return next((i for i in range(len(row), 0, -1) if row[i - 1] != ""), 0)
