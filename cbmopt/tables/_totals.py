"""Rows and columns that sum or average others, found by arithmetic and so in any language.

Round numbers also add up by chance, as 100 + 200 = 300 do. So a row is left out only if its label
says what it is, or if data would hardly ever agree so well.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from cbmopt._core.arrays import Floats, Ints
from cbmopt.errors import InputError
from cbmopt.tables._cells import quoted
from cbmopt.tables._content import contents_of
from cbmopt.tables._labels import APART, DATA, NEUTRAL, labels_of, weights_of
from cbmopt.tables._layout import TOTAL_WORD
from cbmopt.tables._table import Table, cells_in, edited, numbers_among

_MEAN_WORD = re.compile(r"(?i)(average|avg|mean)[.:]?")
# By label, how rarely data must agree so well for chance to be ruled out.
_RULED_OUT = {NEUTRAL: 1e-4, APART: 5e-3}
_SUSPECT = 0.05
_CLOSING_ROWS = 4
# These keep the search of a long table short.
_MOST_SEARCHED, _MOST_BLOCKS, _MOST_MISSES = 5000, 50, 10
_SUM, _MEAN = "is the sum of others", "is the mean of others"


class Total(NamedTuple):
    """A row, what makes it look like a total, and whether chance is ruled out."""

    row: int
    reason: str
    certain: bool

    def note(self, subject: str, remedy: str = "name it like the others, or move it") -> str:
        """The warning about it."""
        found = f"{subject} {self.reason}"
        if self.certain:
            return f"{found}, and was left out. If it is data, {remedy}."
        return f"{found}, but was kept, as that may be chance. If it is not data, remove it."


def totals_among(amounts: Floats, labels: Sequence[str], *, designed: bool) -> list[Total]:
    """The rows of `amounts` that sum or average others.

    Rows that are `designed`, as scenarios are, may be set to a mean, so only a name tells.
    """
    return [
        total._replace(certain=False)
        if designed and total.reason == _MEAN and not _MEAN_WORD.fullmatch(labels[total.row])
        else total
        for total in _totals(amounts, weights_of(labels), labels)
    ]


def without_totals(table: Table, data: Sequence[bool] = ()) -> tuple[Table, list[str]]:
    """The table without its rows of sums and means, and a warning for each kind found.

    `data` says which rows are known to be records. The others then stand out.
    """
    if not len(table) or not table.columns or (data and all(data)):
        return table, []
    content = contents_of(table)
    numeric = [name for name, held in content.items() if held.numbers and not held.numbering]
    labels, found = labels_of(table), []
    if labels is not None:
        weights = np.where(data, DATA, APART) if data else weights_of(labels)
        if weights.max() > DATA:
            found = _totals(_amounts(table, numeric), weights, labels)
    elif _closes_with_a_sum(table, numeric):
        found = [Total(len(table) - 1, _SUM, certain=False)]
    notes = []
    for certain in (True, False):
        if alike := [total for total in found if total.certain == certain]:
            first = min(alike)
            label = f" {quoted(labels[first.row])}" if labels and labels[first.row] else ""
            more = f", like {len(alike) - 1:,} more," if len(alike) > 1 else ""
            notes.append(first.note(f"{table.where(first.row)}: the row{label}{more}"))
    if dropped := {total.row for total in found if total.certain}:
        table = edited(table, {}, rows=[row for row in range(len(table)) if row not in dropped])
    return table, notes


def _amounts(table: Table, columns: list[str]) -> Floats:
    """The numbers in these columns; NaN in any other cell."""
    amounts = np.full((len(table), len(columns)), np.nan)
    for i, column in enumerate(columns):
        with suppress(InputError):  # it is the reader's to refuse a column, if it needs it
            numbers = numbers_among(table, column)
            amounts[:, i] = [numbers.get(cell, np.nan) for cell in cells_in(table, column)]
    return amounts


def _closes_with_a_sum(table: Table, columns: list[str]) -> bool:
    """For a table with no labels at all."""
    if len(table) < _CLOSING_ROWS:
        return False
    *before, last = _amounts(edited(table, {}, rows=range(-_CLOSING_ROWS, 0)), columns)
    if not np.all(last >= np.nansum(before, axis=0) * (1 - 1e-9)):  # spares reading the rest
        return False
    sums = np.nansum(_amounts(table, columns)[:-1], axis=0)
    return bool(sums.any()) and np.allclose(sums, last, 1e-9, 0)


def _totals(amounts: Floats, weights: Ints, labels: Sequence[str]) -> list[Total]:
    """The rows that sum or average those above them, or failing that, below."""
    if not amounts.size:
        return []
    size, found = len(labels), _confirmed(amounts, weights, labels)
    if not any(total.certain for total in found):
        above = _confirmed(amounts[::-1], weights[::-1], labels[::-1])
        above = [total._replace(row=size - 1 - total.row) for total in above]
        found += [t for t in above if t.certain or (t.row == 0 and weights[0] == APART)]
    # A subtotal that no longer adds up, as after a row was deleted, is still no record.
    names = {labels[total.row] for total in found if total.certain} - {""}
    last = max((total.row for total in found if total.certain), default=0)
    by_row = {}
    for row in np.flatnonzero(weights > DATA).tolist():
        label = labels[row]
        if label in names or TOTAL_WORD.fullmatch(label) or _MEAN_WORD.fullmatch(label):
            by_row[row] = Total(row, "is named like a total", label in names)
        elif row > last > max(size - _CLOSING_ROWS - 1, 0) and weights[row] == APART:
            by_row[row] = Total(row, "stands below a total", certain=False)  # as a maximum does
    return sorted((by_row | {total.row: total for total in found}).values())


def _confirmed(amounts: Floats, weights: Ints, labels: Sequence[str]) -> list[Total]:
    """The totals below their terms. Rows with one label, such as "Subtotal", count together."""
    times, weights = Counter(labels), weights.copy()
    while True:
        found = list(_agreeing(amounts, weights, labels))
        hits, chances = Counter(labels[row] for row, _, _ in found), dict[str, float]()
        for row, _, chance in found:
            chances[labels[row]] = chances.get(labels[row], 1) * chance
        totals, data = [], []
        for row, reason, _ in found:
            label, closing = labels[row], row >= len(labels) - _CLOSING_ROWS
            certain = chances[label] < _RULED_OUT[weights[row]]
            rare = 2 * hits[label] <= times[label] and (bool(label) or not closing)
            # Some row is always near the mean, so a doubtful one must come last.
            if rare or (reason == _MEAN and not certain and row < len(labels) - 1):
                data.append(row)
            totals.append(Total(row, reason, certain))
        if not data:
            return totals
        weights[data] = DATA


def _agreeing(
    amounts: Floats, weights: Ints, labels: Sequence[str]
) -> Iterator[tuple[int, str, float]]:
    """Compare each row that could be a total with the data back to the top or an earlier total."""
    size = len(weights)
    closing = np.arange(size) >= size - _CLOSING_ROWS
    searched = (weights == APART) | ((weights > DATA) & (closing | (size <= _MOST_SEARCHED)))
    known = np.nan_to_num(np.clip(amounts, -1e12, 1e12))
    steps = np.gcd.reduce(np.round(known * 1e6).astype(np.int64)) / 1e6  # 100 for round hundreds
    # Along the first axis: the sum of the values, of their squares, and how many there are.
    terms = np.array([known, known**2, ~np.isnan(amounts)])
    running = np.cumsum(terms, axis=1) - terms
    left_out, starts = np.zeros_like(terms[:, 0]), [np.zeros_like(terms[:, 0])]
    times, misses = Counter(labels), Counter[str]()
    for row in np.flatnonzero(searched).tolist():
        label, so_far = labels[row], running[:, row] - left_out
        if misses[label] > _MOST_MISSES and not closing[row]:
            continue
        apart, again = bool(weights[row] == APART), times[label] > 1
        fewest = (2 if apart or closing[row] else 3) - (apart and again)  # a group of one
        means = closing[row] or (apart and again)
        blocks = (so_far - start for start in [starts[0], *starts[1:][-_MOST_BLOCKS:]])
        named = bool(_MEAN_WORD.fullmatch(label))
        judge = partial(_judge, amounts[row], steps=steps, apart=apart, means=means, named=named)
        best = min(filter(None, (judge(b) for b in blocks if b[2].max() >= fewest)), default=None)
        misses[label] += -1 if best else 1
        if best:
            chance = 0 if (TOTAL_WORD.fullmatch(label) if best[1] == _SUM else named) else best[0]
            yield row, best[1], chance
            if again or chance < _RULED_OUT[weights[row]]:
                left_out += terms[:, row]
                starts.append(so_far)


def _judge(
    row: Floats, block: Floats, *, steps: Floats, apart: bool, means: bool, named: bool
) -> tuple[float, str] | None:
    """If `row` is the sum or the mean of a block, roughly how often data would agree as well."""
    telling = ~np.isnan(row) & (row != 0) & (row != 1) & (block[2] > 0)  # flags add up by chance
    if not telling.any():
        return None
    row, steps, (sums, squares, counts) = row[telling], steps[telling], block[:, telling]
    size, spread = np.abs(row), np.sqrt(np.maximum(squares / counts - (sums / counts) ** 2, 0))
    # Each number may have been rounded as it was shown.
    digit = np.array([10.0 ** -len(f"{value:.6f}".rstrip("0").partition(".")[2]) for value in row])
    slack = np.minimum(digit * (counts + 1) / 2, size / 100)
    is_sum = np.abs(sums - row) <= slack
    is_mean = means & ~is_sum & (np.abs(sums / counts - row) <= digit)
    # A row that stands out may miss in some columns, as where a cell was changed afterwards.
    agreeing, partly = is_sum | is_mean, 0.5 if is_sum.any() else 0.6
    if agreeing.mean() < (partly if apart and counts.max() > 2 else 1):
        return None
    if is_sum.any():
        if counts.max() == 2 and not apart and np.allclose(6 * spread, size):
            return None  # even steps, as in 100, 200, 300
        # One record in n! is as large as n others together.
        rarity = [math.exp(-math.lgamma(n + 1)) for n in counts]
        chances = np.where(is_sum, np.maximum(2 * slack, steps) / size * rarity, 1)
    else:
        chances = np.where(is_mean, np.maximum(2 * digit, steps) / (2.5 * spread + 1e-99), 1)
        # Columns that differ by a constant agree together, and so count once.
        chances[np.triu(np.isclose(spread[:, None], spread), 1).any(axis=0)] = 1
    # So do columns that differ by a factor.
    chances[np.triu(np.isclose((spread / size)[:, None], spread / size), 1).any(axis=0)] = 1
    ways = min(math.comb(len(row), int(agreeing.sum())), 10**9)
    chance = float(np.minimum(chances, 1).prod()) * ways
    if is_sum.any():
        return chance, _SUM
    exact = np.allclose(sums / counts, row) and (spread > 1e-6 * size).any()
    return (chance, _MEAN) if exact or named or chance < _SUSPECT else None
