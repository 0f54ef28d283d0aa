import shutil

import pytest

import cbmopt as cbm
from cbmopt._core.paths import shipped

FLEET = """kind = "fleet"  # for Müller
machines = 10
hours_per_year = 2000
life = { kind = "weibull", scale = 2000, shape = 3 }
lead_time = 240
planning_time = 120
corrective_cost = 16
periodic_cost = 1
condition_based_cost = 4
holding_cost = 0.1
order_cost = 1
min_fill_rate = 0.99
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(text, encoding="utf-8"):
        (tmp_path / "plant.toml").write_bytes(text.encode(encoding))
        return cbm.load(tmp_path / "plant.toml")

    return write_and_load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_files_saved_elsewhere_load(load, encoding, ending):
    assert load(FLEET.replace("\n", ending), encoding) == load(f"format = 1\n{FLEET}")


def test_accents_are_composed_as_in_tables(load):
    with pytest.raises(cbm.InputError, match="unknown kind 'M\u00fcller'"):
        load('kind = "Mu\u0308ller"')


def test_records_are_found_beside_the_model_file(load, tmp_path):
    path = shutil.copy(
        shipped("data") / "examples/synthetic_seal_lives.csv", tmp_path / "seals.csv"
    )
    problem = load(FLEET.replace("scale = 2000, shape = 3", 'records = "seals.csv"'))
    assert problem.life == cbm.fit_weibull(path).law
    with pytest.raises(cbm.InputError, match=r"plant.toml: life: .*none.csv: there is no such"):
        load(FLEET.replace("scale = 2000, shape = 3", 'records = "none.csv"'))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "kind is missing"),
        ('kind = "flet"', "Did you mean 'fleet'"),
        ("kind = [1]", "unknown kind"),
        ('format = 2\nkind = "orbit"', "format is 2.*upgrade"),
        ('format = "1"', "write format = 1"),
        ("format = true", "write format = 1"),
        (FLEET.replace("machines", "machine"), "Did you mean 'machines'"),
        (FLEET.replace("= 240", "= -1"), "lead_time"),
        (FLEET.replace("0.1", "0,1"), "line 10.*decimal point"),
        (FLEET.replace("0.1", ".1"), "line 10.*a 0 before"),
        (FLEET.replace('"fleet"', "fleet"), "line 1.*quotes round text"),
        (FLEET.replace('"fleet"', "\u201cfleet\u201d"), "line 1.*straight quotes"),
        (FLEET.replace("shape = 3", "shape = ..."), "line 4.*in place of the dots"),
        (FLEET + "machines = 3\n", "line 13.*once"),
        ('demand = "C:\\data\\x.csv"', "line 1.*single quotes"),
        ("a = 1\nb = [1, 2\n", "line 2.*brackets"),
        ("a = " + "9" * 5000, "too many digits"),
    ],
    ids=lambda value: value[-30:],
)
def test_mistakes_name_the_file_and_the_remedy(load, text, message):
    with pytest.raises(cbm.InputError, match=f"plant.toml.*{message}"):
        load(text)


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 30 + "]" * 30,
        "a = " + "[" * 100_000,
        "a = " + "{ a = " * 100_000,
        "a." * 100_000 + "a = 1",
        "[" + '"a".' * 100_000 + "a]",
        "#" * 10_000_001,
    ],
    ids=lambda text: text[:8],
)
def test_limits(load, text):
    with pytest.raises(cbm.TooLargeError, match=r"plant\.toml"):
        load(text)


def test_what_is_not_a_file_is_explained(tmp_path):
    for path, message in [(tmp_path, "a folder"), (tmp_path / "a", "no such file"), (3, "got int")]:
        with pytest.raises(cbm.InputError, match=message):
            cbm.load(path)
