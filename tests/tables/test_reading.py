import gzip
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from cbmopt.errors import CbmoptWarning, InputError, TooLargeError
from cbmopt.tables import _layout, _read, _workbook, read_table

CLEAN = "part,name,price\n007,Müller,1250.5\n012,NA,30\n100,pump,0.25\n"
GERMAN = "part;name;price\n007;Müller;1.250,5\n012;NA;30\n100;pump;0,25\n"
PARTS = {
    "part": ["007", "012", "100"],
    "name": ["Müller", "NA", "pump"],
    "price": [1250.5, 30, 0.25],
}
ROWS = [list(PARTS), *zip(*PARTS.values(), strict=True)]


@pytest.fixture
def table(tmp_path):
    def read(content, **options):
        path = tmp_path / "parts.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


@pytest.fixture
def column(table):
    def read(*cells, separator="\t", **options):
        rows = [f'r{i}{separator}"{cell}"' for i, cell in enumerate(cells)]
        return table("\n".join([f"id{separator}x", *rows]), **options)

    return read


@pytest.fixture
def workbook(tmp_path):
    def save(edit=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(sheet)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def contents(table):
    return table.to_frame().to_dict("list")


VARIANTS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": GERMAN,
    "declared separator": f"sep=;\n{GERMAN}",
    "title": f"Parts list\n\n{CLEAN}",
    "padded title": f"Parts list;;\nExported:;2024-01-31;\n;;\n{GERMAN}",
    "title with commas": f"Parts, north site, draft\n{GERMAN}",
    "wide title": f"Parts,north site,draft\n\n{CLEAN}",
    "comments": "# made by hand, twice\n" + CLEAN.replace("012", "# valves\n012"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "padded quotes": CLEAN.replace(",pump,", ', "pump" ,'),
    "joined files": CLEAN.replace("012", "\ufeffpart,name,price\n012"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "kept zeros": CLEAN.replace("007", '="007"'),
    "separate accents": CLEAN.replace("ü", "u\u0308"),
    "currency": CLEAN.replace("1250.5", '"$1,250.50"'),
}


@pytest.mark.parametrize("expected", [(), ("part", "price")])
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_file_reads_alike_however_it_was_saved(table, variant, expected):
    assert contents(table(VARIANTS[variant], expected=expected)) == PARTS


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.encode("cp1252"), "Windows-1252: line 2 has '007,Müller"),
        (f"{CLEAN}Total,,1280.75\n", "line 5.*a total"),
        (f"{CLEAN}\nPrices without tax\n", "line 6.*a note"),
        (CLEAN.replace("price\n", "price\n-,,[EUR]\n"), "line 2.*units"),
    ],
)
def test_a_guess_is_announced(table, content, warning):
    with pytest.warns(CbmoptWarning, match=warning):
        assert contents(table(content)) == PARTS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("1,2\n3,4\n", "line 1: begins with '1'.*add a row of names"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "line 3: has 3 cells.*decimal comma"),
        ("a,b\n1,2,5\n3,4,5\n", "line 2: has 3 cells"),
        ('a,b\n1,"x\n2,y\n3,z\n', "line 2: a quotation mark"),
        ("a,b\nщиль,1\n".encode("cp1251"), "line 2.*encoding"),
        ("a,b\nü,1\n".encode() + b"\xfc,2\n", "line 3.*encoding"),
        ("a,b\nx\0,1\n", "line 2.*NUL"),
        (gzip.compress(CLEAN.encode(), mtime=0), "gzip"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "xls"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
    ],
)
def test_a_broken_file_is_explained(table, content, message):
    with pytest.raises(InputError, match=f"parts.csv.*{message}"):
        table(content)


def test_options_settle_what_cannot_be_detected(table, column):
    assert table("a,b\nщиль,1\n".encode("cp1251"), encoding="cp1251").text("a") == ["щиль"]
    assert table("a:b\n1:2\n", separator=":").columns == ("a", "b")
    assert column("1,234", decimal=",").numbers("x") == [1.234]
    assert column("1,234", decimal=".").numbers("x") == [1234]
    assert column("02/01/1970", date_order="dmy").times("x", "day") == [1]
    assert column("02/01/1970", date_order="mdy").times("x", "day") == [31]


def test_what_is_not_a_file_is_explained(tmp_path):
    for source, message in [(tmp_path, "folder"), (tmp_path / "a", "no such"), ([1], "got list")]:
        with pytest.raises(InputError, match=message):
            read_table(source)


def test_size_limits(table, workbook, monkeypatch):
    path = workbook(parts=ROWS)
    for module, limit, read in [
        (_read, "MAX_BYTES", lambda: table(CLEAN)),
        (_layout, "MAX_CELLS", lambda: table(CLEAN)),
        (_layout, "MAX_CELLS", lambda: read_table(path)),
        (_workbook, "MAX_UNPACKED_BYTES", lambda: read_table(path)),
    ]:
        with monkeypatch.context() as patch:
            patch.setattr(module, limit, 10)
            with pytest.raises(TooLargeError):
                read()


def test_columns_are_found_loosely_but_never_by_chance(table):
    found = table("Unit ID,TIME (h),age,date\na,1,2,3\n")
    assert found.find("unit_id") == "Unit ID"
    assert found.find("time", ["age"]) == "TIME (h)"
    assert found.find("value") is None
    with pytest.raises(InputError, match="'age' and 'date' could each be 'when'"):
        found.find("when", ["age", "date"])
    with pytest.raises(InputError, match="Did you mean 'date'"):
        found.numbers("dates")
    with pytest.raises(InputError, match="could each be"):
        table("a,a\n1,2\n").numbers("a")


def test_a_scenario_called_average_is_data(table):
    assert len(table("scenario,demand\nlow,1\nhigh,3\naverage,2\n")) == 3


def test_one_column_keeps_its_commas_and_spaces(table):
    assert table("demand\n1,5\n2,25\n").numbers("demand").tolist() == [1.5, 2.25]
    assert table("part name\nfeed pump\nmain valve\n").text("part name")[0] == "feed pump"


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "900.5"], [1234, 900.5]),
        (["1.234", "2.345"], [1.234, 2.345]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1\u202f234,5", "1'000"], [1234.5, 1000]),
        (["\u22125", "+.5", "1E3", "2,5e-1"], [-5, 0.5, 1000, 0.25]),
        (["5%", "12,5 %"], [0.05, 0.125]),
        (["12,34,567.5"], [1234567.5]),
    ],
)
def test_numbers(column, cells, values):
    assert column(*cells).numbers("x").tolist() == values


@pytest.mark.parametrize(
    ("cells", "separator", "message"),
    [
        (["1,234"], ",", "may be 1.234 or 1234"),
        (["1.234"], ";", "may be 1.234 or 1234"),
        (["1.200", "300"], "\t", "may be 1.2 or 1200"),
        (["1,234", "1.1", "1.3"], ",", "may be 1.234 or 1234"),
        (["$5", "€6"], ",", "another currency"),
        (["1e999"], ",", "too large"),
        (["n/a"], ",", "holds no value"),
        *(([cell], ",", "not a number") for cell in ("inf", "1_0", "10²", "1,2,3", "5 mm", "1 2")),
    ],
)
def test_doubtful_numbers_are_refused(column, cells, separator, message):
    with pytest.raises(InputError, match=rf"line \d, column 'x': .*{message}"):
        column(*cells, separator=separator).numbers("x")


def test_other_columns_show_the_decimal_mark(table):
    assert table("time;value\n1.250;0,5\n").numbers("time") == [1250]
    assert table('time,parts\n1.250,"1,2"\n').numbers("time") == [1.25]


def test_whole_numbers_flags_and_empty_cells(column):
    assert column("3.0", "4").integers("x").tolist() == [3, 4]
    assert column("Yes", "0", "TRUE").flags("x").tolist() == [True, False, True]
    assert np.isnan(column("", "NA").numbers("x", allow_empty=True)).all()
    for read, cell in [("integers", "2.5"), ("flags", "2"), ("text", "")]:
        with pytest.raises(InputError, match="line 3, column 'x'"):
            getattr(column("1", cell), read)("x")


@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y"),
        *("%B %d, %Y", "%a, %d %b %Y %H:%M:%S GMT", "%m/%d/%y %I:%M %p", "%Y-%m-%dT02:00+02:00"),
    ],
)
def test_dates(column, pattern):
    dates = [datetime(1999, 2, 1), datetime(2024, 12, 25)]
    days = [(date - datetime(1970, 1, 1)).days for date in dates]
    found = column(*(date.strftime(pattern) for date in dates))
    assert found.times("x", "days").tolist() == days
    assert found.times("x", "year") * 365.25 == pytest.approx(days)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2024", "03/04/2024"], "may be 01 February 2024 or 02 January 2024"),
        (["13/02/14"], "may be 13 February 2014 or 14 February 2013"),
        (["13/02/2024", "02/13/2024"], "line 3.*not in the order dmy"),
        (["2024-01-31", "2024-02-30"], "line 3.*not a date"),
        (["2024-01-31 10:00+02:00", "2024-01-31 11:00"], "no time zone"),
    ],
)
def test_doubtful_dates_are_refused(column, cells, message):
    with pytest.raises(InputError, match=message):
        column(*cells).times("x", "day")


def test_dates_need_a_unit_and_lost_formats_are_noticed(column):
    with pytest.raises(InputError, match="time_unit"):
        column("2024-01-31").times("x")
    with pytest.warns(CbmoptWarning, match="lost their format"):
        column("45322", "45400").times("x", "year")


def test_workbook_with_title_and_other_sheets(workbook):
    path = workbook(about=[["Read me"], ["Prices of 2024"]], parts=[["Parts"], [], *ROWS])
    assert contents(read_table(path, expected=["part"])) == PARTS
    assert read_table(path, sheet="About").columns == ("Read me",)
    with pytest.raises(InputError, match="Did you mean 'parts'"):
        read_table(path, sheet="part")
    with pytest.warns(CbmoptWarning, match="'north' was read, and not 'south'"):
        read_table(workbook(north=ROWS, south=ROWS))


def test_workbook_cells_read_as_they_are_shown(workbook):
    def edit(sheet):
        sheet["A2"].number_format = "000"
        sheet.merge_cells("A2:A3")

    rows = [
        ["unit", "date", "x"],
        [7, datetime(1970, 1, 3), 1.234],
        [None, datetime(1970, 1, 4), 2],
    ]
    found = read_table(workbook(edit, records=rows))
    assert found.text("unit") == ["007", "007"]
    assert found.times("date", "day").tolist() == [2, 3]
    assert found.numbers("x").tolist() == [1.234, 2]


def test_an_uncalculated_formula_is_not_an_empty_cell(workbook):
    with pytest.raises(InputError, match="cell B2: holds a formula"):
        read_table(workbook(parts=[["a", "b"], [1, "=A2*2"]]))


def test_a_wrong_extent_cuts_no_rows_off(workbook, tmp_path):
    with (
        zipfile.ZipFile(workbook(parts=ROWS)) as source,
        zipfile.ZipFile(tmp_path / "short.xlsx", "w") as copy,
    ):
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b'ref="A1:C4"', b'ref="A1:A1"'))
    assert contents(read_table(tmp_path / "short.xlsx")) == PARTS


def test_data_frames():
    assert contents(read_table(pd.DataFrame(PARTS).set_index("part"))) == PARTS
    frame = pd.DataFrame(
        {
            "unit": [1.0, None, 2.0, None],
            "date": pd.to_datetime(["1970-01-02", "1970-01-03", None, None]),
            "count": pd.array([1, None, 3, None], "Int64"),
        }
    )
    found = read_table(frame)
    assert found.text("unit", allow_empty=True) == ["1", "", "2"]
    np.testing.assert_equal(found.times("date", "day", allow_empty=True), [1, 2, np.nan])
    with pytest.raises(InputError, match="the table, row 1, column 'count'"):
        found.integers("count")
