"""How far the label of a row stands out from the others, as that of a total does."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from cbmopt._core.arrays import Ints
from cbmopt.tables._cells import as_text
from cbmopt.tables._content import contents_of
from cbmopt.tables._layout import TOTAL_WORD
from cbmopt.tables._months import month_named
from cbmopt.tables._statuses import flag_of, status_of
from cbmopt.tables._table import Table

# P4 among P1 to P3; a word among words; and a word or an empty cell among codes.
DATA, NEUTRAL, APART = range(3)

_NUMBERS = re.compile(r"\d+")
_DIGITS = re.compile(r"[-+.,/:<> \d]+")


def labels_of(table: Table) -> list[str] | None:
    """The column that best tells the rows apart in words; None if the table has no words."""
    first, *_ = content = list(contents_of(table).values())
    worded = [held for held in content if held.values and not (held.numbers or held.dates)]
    if first.gaps or any(text[0].isalpha() for text in first.worded):
        worded.append(first)
    if not worded:
        return None
    return list(map(as_text, max(worded, key=lambda held: len(held.values)).cells))


def weights_of(labels: Sequence[str]) -> Ints:
    """For each label, one of `DATA`, `NEUTRAL` and `APART`."""
    # Most tables have one kind of code throughout, which one pass over all labels shows.
    codes = set(_NUMBERS.sub("0", "\n".join(labels)).split("\n"))
    if len(codes) == 1 and "0" in codes.pop():
        return np.full(len(labels), DATA)
    times = Counter(labels)
    shapes = {label: _shape(label) for label in times}
    usage = Counter[str]()
    for label, shape in shapes.items():
        usage[shape] += times[label]
    named = len(labels) - times[""]
    usual = next((shape for shape, n in usage.most_common() if shape and 2 * n >= named), None)
    coded = 2 * sum(n for shape, n in usage.items() if shape) >= named

    def weight(label: str) -> int:
        if not label:  # where names are written once above empty cells, empty cells are usual
            return APART if 3 * times[""] <= len(labels) else DATA
        if TOTAL_WORD.fullmatch(label):
            return APART
        if shapes[label] == usual:
            return DATA
        if shapes[label] or usual == "month":  # a month may be in another language
            return NEUTRAL
        if coded:
            return APART
        is_event = flag_of(label) is not None or (times[label] > 1 and status_of(label))
        return DATA if is_event else NEUTRAL

    by_label = {label: weight(label) for label in times}
    weights = np.array([by_label[label] for label in labels], np.int64)
    # Two rows running with one name are records of one unit.
    names = np.array(labels, object)
    as_next = np.append(names[1:] == names[:-1], False) & (names != "")
    weights[as_next | np.roll(as_next, 1)] = DATA
    return weights


def is_series(labels: Sequence[str]) -> bool:
    """Whether the first label is one of a series with the next, as P1, 2024 and Jan can be."""
    return len(labels) > 1 and _shape(labels[0]) == _shape(labels[1]) != ""


def _shape(label: str) -> str:
    """What P1 and P22 share, or two numbers, or two months; "" for a plain word."""
    rest = _DIGITS.sub("#", label)
    if not rest.strip("#"):
        return rest
    if month_named(rest.strip("#")):
        return "month"
    return rest.casefold() if re.search(r"\d", label) else ""
