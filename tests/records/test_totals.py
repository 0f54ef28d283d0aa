"""Totals are found under any name, and numbers that add up by chance are kept."""

import numpy as np
import pandas as pd
import pytest

from cbmopt.tables import read_table, without_totals

NAMES = [
    *[
        "Anna",
        "Berta",
        "Clara",
        "Dora",
        "Emma",
        "Frida",
        "Greta",
        "Hanna",
        "Ida",
        "Julia",
        "Karla",
        "Lena",
    ]
]
LABELS = {"codes": [f"P-{i}" for i in range(12)], "numbers": range(1001, 1013), "words": NAMES}


def kept(rows):
    table, notes = without_totals(read_table(pd.DataFrame(rows, columns=["unit", "hours", "cost"])))
    return table.text("unit", allow_empty=True), notes


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("seed", range(8))
def test_subtotals_totals_and_means_are_left_out(labels, seed):
    rng = np.random.default_rng(seed)
    amounts = rng.gamma(3, 700, (12, 2))
    records = [(name, *row) for name, row in zip(LABELS[labels], amounts, strict=True)]
    rows = []
    for group in np.split(np.arange(12), [rng.integers(3, 5), rng.integers(7, 10)]):
        rows += [records[i] for i in group]
        rows += [("Välisumma", *amounts[group].sum(axis=0))] * (seed % 2)
    rows += [("合計", *amounts.sum(axis=0))] * (seed % 3 > 0)
    rows += [("Promedio", *amounts.mean(axis=0))]
    units, notes = kept([(name, round(a), round(b, 1)) for name, a, b in rows])
    assert units == list(map(str, LABELS[labels]))
    assert "left out" in notes[0]


@pytest.mark.parametrize("labels", [["P1", "P2", "P3"], ["P1", "Spare", "P3"], NAMES[:3]])
def test_small_round_readings_of_several_units_are_all_kept(labels):
    rng = np.random.default_rng(0)
    for _ in range(30):
        wear = rng.integers(1, 4, (4, 3)).cumsum(axis=0)
        rows = [(name, time, wear[time, i]) for time in range(4) for i, name in enumerate(labels)]
        assert kept(rows) == (labels * 4, [])


@pytest.mark.parametrize(
    ("units", "hours", "remaining", "note"),
    [
        (["P1", "P2", "P3", "P4"], [10, 20, 30, 60], 4, None),
        (NAMES[:3], [100, 200, 300], 3, None),
        (NAMES[:4], [10, 25, 30, 65], 4, "but was kept"),
        (["Razem", "P1", "P2", "P3"], [65, 10, 25, 30], 4, "but was kept"),
        (["Razem", "P1", "P2", "P3"], [663, 104, 252, 307], 3, "'Razem' is the sum"),
        (["P1", "P2", "P3", None], [104, 252, 307, 663], 3, "row 3: the row is the sum"),
        (["P1", "P2", "Subtotal", "P3"], [10, 25, 99, 30], 4, "named like a total, but was kept"),
        (["P1", "P2", "Subtotal", "P3"], [10, 25, 35, 30], 3, "is the sum"),
        (["P1", "P2", "P3", "P4", "Spare"], [400, 900, 500, 1000, 700], 5, "but was kept"),
        (["P1", "P2", "P3", "P4", "Average"], [400, 900, 500, 1000, 700], 4, "is the mean"),
    ],
)
def test_the_evidence_is_weighed(units, hours, remaining, note):
    found, notes = kept([(unit, time, None) for unit, time in zip(units, hours, strict=True)])
    assert len(found) == remaining
    assert (note in notes[0]) if note else not notes


def test_a_total_among_numbered_units_beside_marks():
    columns = {"id": [7, 12, 9, "Suma"], "hours": [12, 25, 31, 68], "failed": ["x", "", "x", ""]}
    assert len(without_totals(read_table(pd.DataFrame(columns)))[0]) == 3


def test_a_sum_with_no_label_is_pointed_out():
    table, (note,) = without_totals(read_table(pd.DataFrame({"hours": [12, 25, 31, 68]})))
    assert (len(table), "was kept" in note) == (4, True)


@pytest.mark.parametrize(
    "odd", [lambda row: None, lambda row: f"{NAMES[row % 12]} {'x' * (row // 12)}"]
)
def test_rows_that_lie_near_the_mean_of_a_long_table_are_kept(odd):
    ages = np.random.default_rng(0).integers(30, 50, (600, 2))
    units = [odd(row) if row % 4 == 1 and 12 < row < 590 else f"T{row}" for row in range(600)]
    assert kept([(unit, *row) for unit, row in zip(units, ages, strict=True)])[1] == []
