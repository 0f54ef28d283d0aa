"""Rows from CSV, TSV and other separated text."""

import csv
import io
import re
from itertools import islice

from cbmopt.errors import InputError
from cbmopt.tables._cells import unguarded
from cbmopt.tables._layout import SAMPLE_ROWS, Grid, check_size, find_header, is_value, matches

# On a tie the earlier wins: commas also occur inside numbers and names, tabs hardly ever.
_SEPARATORS = "\t;|, "
_ONE_COLUMN = "\x1f"
_SAMPLE_CHARACTERS = 1_000_000
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=\n)', re.IGNORECASE)


def read_delimited(
    text: str, name: str, expected: frozenset[str], separator: str | None
) -> tuple[Grid, str]:
    """The rows of `text`, and the separator that was used."""
    if declared := _DECLARED.match(text):
        separator = separator or declared[1]
        text = text[declared.end() :]
    separator = separator or _detect(text[:_SAMPLE_CHARACTERS], expected)
    check_size(name, text.count(separator) + text.count("\n"))
    try:
        return _parse(text, separator, strict=True), separator
    except _QuoteError as error:
        line = error.line
    # Spaces after a closing quote are harmless, unless a stray quote has swallowed whole lines.
    try:
        grid = _parse(text, separator, strict=False)
        if not any("\n" in str(cell) for row in grid.rows for cell in row):
            return grid, separator
    except _QuoteError:
        pass
    raise InputError(
        f"{name}, line {line}: a quotation mark opens a cell and is not closed properly, or the "
        f'cell is longer than {csv.field_size_limit():,} characters; write " inside a cell as ""'
    )


class _QuoteError(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


def _parse(text: str, separator: str, *, strict: bool, limit: int | None = None) -> Grid:
    source = io.StringIO(text)
    lines = map(str.strip, source) if separator == " " else source
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    has_guards = "'" in text or '="' in text
    has_spaces = not text.isascii() or any(c in text for c in ' "\t\v\f' if c != separator)
    grid = Grid([], [])
    line = 1
    try:
        for cells in islice(reader, limit):
            row = tuple(map(str.strip, cells) if has_spaces else cells)
            if any(row):
                grid.rows.append(tuple(map(unguarded, row)) if has_guards else row)
                grid.lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise _QuoteError(line) from None
    return grid


def _detect(sample: str, expected: frozenset[str]) -> str:
    """The separator under which the header has most expected names and most rows agree with it."""
    scores = {}
    for separator in (*_SEPARATORS, _ONE_COLUMN):
        if separator in sample or separator == _ONE_COLUMN:
            try:
                grid = _parse(sample, separator, strict=False, limit=SAMPLE_ROWS)
            except _QuoteError:
                continue
            if grid.rows and (score := _score(grid, separator, expected)):
                scores[separator] = score
    return max(scores, key=scores.__getitem__, default=",")


def _score(grid: Grid, separator: str, expected: frozenset[str]) -> tuple[int, ...] | None:
    header, *body = grid.rows[find_header(grid, expected) :]
    found = matches(header, expected)
    if separator == _ONE_COLUMN:
        return (min(found, 2), False, 0)
    agreeing = sum(len(row) == len(header) for row in body)
    if len(header) == 1 or (not found and all(map(is_value, header)) and grid.rows[0] != header):
        return None
    if separator == " ":
        # Spaces also stand inside names, so they count only if the rows below hold numbers.
        numeric = any(map(is_value, body[0][1:])) if body else False
        plausible = agreeing == len(body) and (found > 1 or numeric)
        return (min(found, 2), True, 0) if plausible else None
    return (min(found, 2), True, 1 + agreeing)
