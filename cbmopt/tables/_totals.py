"""Rows and columns that sum or average others, found by arithmetic and so in any language.

Small round numbers add up by chance, as 100 + 200 = 300 do. So the evidence is weighed: how many
numbers agree, and whether the row's label stands out from the others or is one of their kind.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cbmopt._core.arrays import Floats, Ints
from cbmopt.errors import InputError
from cbmopt.tables._cells import quoted
from cbmopt.tables._content import contents_of
from cbmopt.tables._labels import APART, DATA, labels_of, weights_of
from cbmopt.tables._layout import TOTAL_WORD
from cbmopt.tables._table import Table, cells_in, edited, numbers_among

# The evidence for a sum is the count of numbers that add up, plus the weight of its label.
_CERTAIN, _SUSPECT = 5, 3
_PRECISE = 200  # last digits in a standard deviation, from which a mean is no chance
_CLOSING_ROWS = 3
# These keep the search of a long table short.
_MOST_SEARCHED, _MOST_BLOCKS, _MOST_MISSES = 5000, 50, 10


class Total(NamedTuple):
    """A row that is the "sum" or "mean" of others, or is only named like a "total".

    If it is not `certain`, the numbers may agree by chance.
    """

    row: int
    what: str
    certain: bool

    def note(self, subject: str, remedy: str = "name it like the others, or move it") -> str:
        """The warning about it."""
        verb = "is named like a total" if self.what == "total" else f"is the {self.what} of others"
        found = f"{subject} {verb}"
        if self.certain:
            return f"{found}, and was left out. If it is data, {remedy}."
        return f"{found}, but was kept, as that may be chance. If it is not data, remove it."


def totals_among(amounts: Floats, labels: Sequence[str]) -> list[Total]:
    """The rows of `amounts` that sum or average those above them, or failing that, below."""
    return _totals(amounts, weights_of(labels), labels)


def _totals(amounts: Floats, weights: Ints, labels: Sequence[str]) -> list[Total]:
    if not amounts.size:
        return []
    found = _confirmed(amounts, weights, labels, closing_means=True)
    if not any(total.certain for total in found):
        above = _confirmed(amounts[::-1], weights[::-1], labels[::-1], closing_means=False)
        found += [t._replace(row=len(labels) - 1 - t.row) for t in above if t.certain]
    # A total that no longer adds up, as after a row was deleted, is still no record.
    names = {labels[total.row] for total in found if total.certain} - {""}
    by_row = {
        row: Total(row, "total", certain=True)
        for row in np.flatnonzero(weights > DATA).tolist()
        if labels[row] in names or TOTAL_WORD.fullmatch(labels[row])
    }
    return sorted((by_row | {total.row: total for total in found}).values())


def without_totals(table: Table, data: Sequence[bool] = ()) -> tuple[Table, list[str]]:
    """The table without its rows of sums and means, and a warning for each kind found."""
    if not len(table) or not table.columns or (data and all(data)):
        return table, []
    content = contents_of(table)
    numeric = [name for name, held in content.items() if held.numbers and not held.numbering]
    labels, found = labels_of(table), []
    if labels is not None:
        weights = weights_of(labels)
        weights[np.flatnonzero(data)] = DATA
        if weights.max() > DATA:
            found = _totals(_amounts(table, numeric), weights, labels)
    elif _closes_with_a_sum(table, numeric):
        found = [Total(len(table) - 1, "sum", certain=False)]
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
    if len(table) <= _SUSPECT:
        return False
    *before, last = _amounts(edited(table, {}, rows=range(-_SUSPECT - 1, 0)), columns)
    if not np.all(last >= np.nansum(before, axis=0) * (1 - 1e-9)):  # spares reading the rest
        return False
    sums = np.nansum(_amounts(table, columns)[:-1], axis=0)
    return bool(sums.any()) and np.allclose(sums, last, 1e-9, 0)


def _confirmed(
    amounts: Floats, weights: Ints, labels: Sequence[str], *, closing_means: bool
) -> list[Total]:
    """The totals below their terms, less those that the rest of the table shows to be chance."""
    times, weights = Counter(labels), weights.copy()
    while True:
        found = list(_totals_below(amounts, weights, labels, closing_means=closing_means))
        hits, rows = Counter(labels[total.row] for total in found), {total.row for total in found}
        chance = []
        for row, what, _ in found:
            label = labels[row]
            last = rows >= {*range(row, min(row + _CLOSING_ROWS + 1, len(labels)))}
            # A label that comes again, as "Subtotal" does, must mostly be a total.
            rare = 2 * hits[label] <= times[label] and (bool(label) or not last)
            # Some row is always near the mean, so a mean must come last, or with other totals.
            stray = what == "mean" and not (last or row - 1 in rows or times[label] > 1)
            if rare or stray:
                chance.append(row)
        if not chance:
            return found
        weights[chance] = DATA


def _totals_below(
    amounts: Floats, weights: Ints, labels: Sequence[str], *, closing_means: bool
) -> Iterator[Total]:
    """Compare each row that could be a total with the data back to the top or an earlier total."""
    size = len(weights)
    closing = np.arange(size) >= size - _CLOSING_ROWS
    searched = (weights == APART) | ((weights > DATA) & (closing | (size <= _MOST_SEARCHED)))
    if not searched.any():
        return
    # Along the first axis: the sum of the values, of their squares, and how many there are.
    terms = np.nan_to_num([amounts, np.clip(amounts, -1e150, 1e150) ** 2, ~np.isnan(amounts)])
    running = np.cumsum(terms, axis=1) - terms
    left_out, starts = np.zeros_like(terms[:, 0]), [np.zeros_like(terms[:, 0])]
    times, misses, latest = Counter(labels), Counter[str](), -1
    for row in np.flatnonzero(searched).tolist():
        if misses[labels[row]] > _MOST_MISSES and not closing[row]:
            continue
        weight, so_far = int(weights[row]), running[:, row] - left_out
        fewest = 3 if weight < APART and not closing[row] else 2
        fewest -= weight == APART and times[labels[row]] > 1  # the subtotal of a group of one
        among_totals = times[labels[row]] > 1 or latest == row - 1 or closing[row]
        means = among_totals if weight == APART else closing_means and closing[row]
        blocks = (so_far - start for start in [starts[0], *starts[1:][-_MOST_BLOCKS:]])
        found = (_judge(amounts[row], block, weight, fewest, means) for block in blocks)
        if best := max(filter(None, found), key=lambda verdict: verdict[1], default=None):
            total = Total(row, best[0], certain=best[1] or times[labels[row]] > 1)
            yield total
            if total.certain:
                left_out += terms[:, row]
                starts.append(so_far)
                latest = row
        misses[labels[row]] += -1 if best else 1


def _judge(
    row: Floats, block: Floats, weight: int, fewest: int, means: bool
) -> tuple[str, bool] | None:
    """Whether `row` is the sum or the mean of a block of rows, and whether that is certain."""
    sums, squares, counts = block
    size = int(counts.max())
    telling = ~np.isnan(row) & (row != 0) & (row != 1) & (counts > 0)  # flags add up by chance
    if size < fewest or not telling.any():
        return None
    row, sums, squares, counts = row[telling], sums[telling], squares[telling], counts[telling]
    # Each number may have been rounded as it was shown.
    digit = np.array([10.0 ** -len(f"{value:.6f}".rstrip("0").partition(".")[2]) for value in row])
    most = np.abs(row) * (1e-2 if weight == APART else 1e-3)
    is_sum = np.abs(sums - row) <= np.minimum(digit * (counts + 1) / 2, most)
    is_mean = means & (np.abs(sums / counts - row) <= np.minimum(digit, most))
    agreeing = is_sum | is_mean
    if agreeing.mean() < (0.5 if weight == APART and size >= _SUSPECT and is_sum.any() else 1):
        return None
    spread = np.sqrt(np.maximum(squares / counts - (sums / counts) ** 2, 0))
    if is_sum.any():
        if size == 2 and weight < APART and np.allclose(6 * spread, row):
            return None  # even steps, as in 100, 200, 300
        evidence = size * int(is_sum.sum()) + weight
        return ("sum", evidence >= _CERTAIN) if evidence >= _SUSPECT else None
    varied = int((is_mean & (spread > 1e-6 * np.abs(row))).sum())
    # A mean such as 2473.33 is no chance, where 2000 between 1000 and 3000 may be.
    precise = (is_mean & (spread > _PRECISE * digit) & (row % 10 != 0)).any()
    if varied > 1 or precise or (varied and weight == APART):
        return "mean", True
    return ("mean", False) if varied and size >= _SUSPECT else None
