import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

from cbmopt.errors import InputError
from cbmopt.tables import read_table, write_table

FORMATS = [".csv", ".tsv", ".xlsx"]
TEXTS = [
    "=1+1",
    "+1",
    "-a",
    "@x",
    "'=1",
    "it's",
    '="007"',
    "007",
    "NA",
    "a;=b",
    "a\tb",
    "a\nb",
    "é",
]


@pytest.mark.parametrize("suffix", FORMATS)
def test_text_and_numbers_come_back(tmp_path, suffix):
    numbers = [1.234, -2.5, 1e-12, *range(len(TEXTS) - 3)]
    write_table(pd.DataFrame({"=name": TEXTS, "x": numbers}), tmp_path / f"t{suffix}")
    table = read_table(tmp_path / f"t{suffix}")
    assert table.text("=name") == TEXTS
    assert table.numbers("x").tolist() == numbers


@pytest.mark.parametrize("suffix", FORMATS)
def test_random_text_comes_back(tmp_path, suffix):
    rng = np.random.default_rng(0)
    for _ in range(25):
        cells = ["".join(rng.choice(list("ab1.,;|\t\"'=-#: "), 4)).strip() or "a" for _ in range(6)]
        frame = pd.DataFrame({"name": cells[:3], "note": cells[3:], "x": [1.125, 2.0, 30.0]})
        write_table(frame, tmp_path / f"t{suffix}")
        table = read_table(tmp_path / f"t{suffix}")
        assert table.text("name") + table.text("note") == cells
        assert table.numbers("x").tolist() == [1.125, 2, 30]


def test_no_cell_is_a_formula(tmp_path):
    frame = pd.DataFrame({"=name": [*TEXTS, " =1", "\t=1"]})
    write_table(frame, tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not [cell for (cell,) in csv.reader(file) if cell[0] in "=+-@\t "]
    write_table(frame, tmp_path / "t.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx").active
    assert {cell.data_type for cell in sheet["A"]} == {"s"}


def test_only_a_named_index_is_written(tmp_path):
    frame = pd.DataFrame({"x": [1.0, None]}, index=["a", "b"])
    write_table(frame.rename_axis("part"), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text() == "part,x\na,1\nb,\n"
    write_table(frame, tmp_path / "t.csv")
    assert read_table(tmp_path / "t.csv").columns == ("x",)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "t.xlsx").write_text("old")
    for name, message in [("t.xlsx", "control"), ("t.pdf", ".csv"), ("no/t.csv", "folder")]:
        with pytest.raises(InputError, match=message):
            write_table(pd.DataFrame({"name": ["a\x07b"]}), tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_arguments_of_the_wrong_type_are_refused(tmp_path):
    write_table(pd.DataFrame({"a": [1]}), path := tmp_path / "t.csv")
    for option in ("encoding", "separator", "decimal", "sheet", "expected"):
        with pytest.raises(InputError, match=option):
            read_table(path, **{option: 0})
    with pytest.raises(InputError, match="give a DataFrame"):
        write_table({"a": [1]}, path)
    with pytest.raises(InputError, match="path of a table"):
        write_table(pd.DataFrame({"a": [1]}), None)
