"""One sheet of a workbook, whatever its format."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import NamedTuple

from cbmopt.tables._cells import Cell, Percentage
from cbmopt.tables._layout import Grid, check_size

# From each sheet's title and whether it is visible, to the titles of those to read.
Choice = Callable[[Mapping[str, bool]], list[str]]

_LEADING_ZEROS = re.compile("00+")
_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')


class Span(NamedTuple):
    """Merged cells: lines count from 1 and columns from 0."""

    lines: range
    columns: range


class Formula(NamedTuple):
    """A formula's place, and the result stored with it: None if there is none."""

    line: int
    column: int
    result: str | None


@dataclass(frozen=True)
class Sheet:
    """The cells of a sheet, and what else bears on reading them.

    Attributes:
        provisional: Whether the program that wrote it left the formulas to be calculated later.
    """

    title: str
    grid: Grid
    merged: list[Span] = field(default_factory=list)
    formulas: list[Formula] = field(default_factory=list)
    provisional: bool = False


def is_placeholder(result: str | None) -> bool:
    """Whether a result is what programs store for a formula that they cannot calculate."""
    return not (result or "").strip("0.")


def shown(value: object, number_format: str = "") -> Cell:
    """A workbook's value as a cell, keeping what its format adds to the meaning."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if _LEADING_ZEROS.fullmatch(number_format) and value % 1 == 0:
            return str(int(value)).zfill(len(number_format))
        scaled = "%" in number_format and "%" in _LITERALS.sub("", number_format)
        return Percentage(value) if scaled else value
    if isinstance(value, date):
        if value.day == 1 and set(_LITERALS.sub("", number_format).lower()) & set("dhmy") == {
            *"my"
        }:
            return f"{value:%Y-%m}"
        return value if isinstance(value, datetime) else datetime.combine(value, time())
    return str(value).strip()


def grid_of(cells: Iterable[list[Cell]], name: str) -> Grid:
    """The rows that hold anything, all of one width."""
    rows, lines = [], []
    width = 0
    for line, row in enumerate(cells, 1):
        while row and row[-1] == "":
            row.pop()
        if row:
            rows.append(row)
            lines.append(line)
            width = max(width, len(row))
        check_size(name, max(line, width * len(rows)))
    return Grid([[*row, *[""] * (width - len(row))] for row in rows], lines)
