"""xlsx, xls and ods files read alike, and other files are called what they are."""

import re
import zipfile
from pathlib import Path

import pytest

import cbmopt as cbm
from cbmopt.tables import parts_of_one

FORMATS = ["xlsx", "xls", "ods"]
SURVEY = {
    "unit": ["007", "007", "Süd"],
    "date": ["2024-01-13", "2024-02-14", "2024-01-15"],
    "time": ["08:30:00", "14:00:00", "09:05:00"],
    "value": ["0", "0.75", "0.1"],
    "month": ["2024-01", "2024-02", "2024-01"],
    "share (%)": ["0.005", "0.2", "0.01"],
    "check": ["#DIV/0!", "", "TRUE"],
}


def rewritten(name, *changes):
    """A copy of an archive with each pattern replaced in all its parts."""
    with zipfile.ZipFile(name) as source, zipfile.ZipFile("copy.bin", "w") as copy:
        for part in source.namelist():
            content = source.read(part)
            for pattern, new in changes:
                content = re.sub(pattern, new, content)
            copy.writestr(part, content)
    return "copy.bin"


@pytest.mark.parametrize("ending", FORMATS)
def test_merged_cells_formats_and_results_read_alike(ending):
    with pytest.warns(cbm.CbmoptWarning, match="line 4.*looks like units"):
        table = cbm.read_table(f"survey.{ending}", expected=["unit", "value"])
    assert {name: table.text(name, allow_empty=True) for name in table.columns} == SURVEY
    assert parts_of_one(table, "share (%)").tolist() == [1, 100, 1]
    assert cbm.read_table(f"survey.{ending}", sheet="old").numbers("value") == [4]


@pytest.mark.parametrize("ending", FORMATS)
def test_a_formula_that_was_never_calculated_is_refused(ending):
    with pytest.raises(cbm.InputError, match=r"cell [BC]2: holds a formula that was never"):
        cbm.read_table(f"uncalculated.{ending}")


@pytest.mark.parametrize(
    "changes",
    [
        [(rb' fullCalcOnLoad="1"', b' calcMode="manual" calcOnSave="0"')],
        [(rb' fullCalcOnLoad="1"', b""), (rb"<f>.*?</v>", b'<f t="shared" si="0"/>')],
        [
            (rb' fullCalcOnLoad="1"', b""),
            (rb'<worksheet xmlns=("[^"]*")', rb"<worksheet xmlns=\1 xmlns:x=\1"),
            (rb'<c r="C2">.*?</c>', b'<x:c t="n">\n<x:f>B2*0.1</x:f>\n<x:v/></x:c>'),
        ],
    ],
)
def test_however_the_formula_was_written(changes):
    with pytest.raises(cbm.InputError, match="cell C2: holds a formula"):
        cbm.read_table(rewritten("uncalculated.xlsx", *changes))


def test_a_stored_result_is_believed_unless_all_are_zero():
    assert cbm.read_table(rewritten("uncalculated.xlsx", (b"</f><v>0", b"</f><v>0.2"))).numbers(
        "c"
    ) == [0.2]
    with pytest.warns(cbm.CbmoptWarning, match="every formula gives 0"):
        cbm.read_table(rewritten("uncalculated.xlsx", (b' fullCalcOnLoad="1"', b"")))


def test_a_small_ods_file_that_repeats_its_cells_is_refused_at_once():
    rows = (b"<table:table-row>", b'<table:table-row table:number-rows-repeated="90000000">')
    with pytest.raises(cbm.TooLargeError):
        cbm.read_table(rewritten("uncalculated.ods", rows))


@pytest.mark.parametrize(
    ("name", "text", "what"),
    [
        ("export.xls", "<html><body><table><tr><td>1</td></tr></table>", "a web page"),
        ("export.xls", '<?xml version="1.0"?>\n<?mso-application?>\n<Workbook>', "XML spreadsheet"),
        ("tree.dft", 'toplevel "S";\n"S" or "A" "B";\n', "Galileo"),
        ("tree.txt", 'toplevel "S";\n"S" or "A" "B";\n', "Galileo"),
        ("links.csv", '[{"u": "a", "v": "b"}]', "JSON"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_other_files_are_called_what_they_are(cli, name, text, what, encoding):
    Path(name).write_text(text, encoding)
    terminals = [] if name.endswith(".dft") else ["--source", "a", "--target", "b"]
    assert what in cli("diagram", name, *terminals).err
