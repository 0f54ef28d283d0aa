"""`cbmopt sweep`."""

import pytest

import cbmopt as cbm


@pytest.fixture
def sweep(cli, models):
    return lambda *flags, model="fleet": cli(
        "sweep", models / f"{model}.toml", *flags, "--workers", 0
    )


def test_values_ranges_and_words(sweep):
    rows = sweep(
        *("--vary", "holding_cost=0.1:0.3:0.1,1", "--vary", "strategy=corrective"),
        *("--vary", "min_reorder_point=none", "--json"),
    ).json()
    assert [row["holding_cost"] for row in rows] == [0.1, 0.2, 0.3, 1]
    assert rows[0]["cost"] == pytest.approx(180.79, abs=0.005)


def test_commas_within_brackets(sweep):
    rows = sweep(
        *("--vary", "structure=series,k_of_n(1, pump)", "--option", "method=policy-iteration"),
        *("--vary", "components.pump.operating_cost=[0,0,0,0,100]", "--json"),
        model="spares",
    ).json()
    assert [row["method"] for row in rows] == ["policy-iteration"] * 2
    assert rows[0]["cost"] == pytest.approx(1.57, abs=5e-5)
    assert rows[0]["availability"] < rows[1]["availability"]


def test_the_summary_gives_values_in_full_and_reasons(sweep):
    done = sweep("--vary", "min_fill_rate=0.99999,1.5", "--vary", "strategy=corrective")
    assert done.status == 0
    assert "0.99999 " in done.out
    assert "Case 2 was not solved: min_fill_rate" in done.out


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_a_parts_list_is_written_and_resumed(sweep, models, tmp_path, monkeypatch, name):
    parts = models.parent / "data" / "examples" / "synthetic_parts_list.csv"
    flags = "--cases", parts, "--vary", "strategy=corrective", "--output", tmp_path / name
    assert sweep(*flags).status == 0
    first = cbm.read_table(tmp_path / name).to_frame()
    assert first["part"].tolist() == cbm.read_table(parts).text("part")
    assert first["part"][0] == "0007"
    monkeypatch.setattr(cbm.FleetProblem, "solve", lambda self: 1 / 0)
    assert sweep(*flags).status == 0
    assert cbm.read_table(tmp_path / name).to_frame().equals(first)


def test_another_file_is_not_overwritten(sweep, tmp_path):
    other = tmp_path / "budget.csv"
    other.write_text("part,cost\n007,3\n")
    assert sweep("--vary", "machines=1", "--output", other).status == 2
    assert other.read_text() == "part,cost\n007,3\n"
    assert list(tmp_path.iterdir()) == [other]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "nothing to vary"),
        (("--vary", "machines"), "NAME=VALUE"),
        (("--vary", "machnes=1"), "Did you mean 'machines'"),
        (("--vary", "machines=1,,2"), "empty value"),
        (("--vary", "machines=5:1"), "never gets there"),
        (("--vary", "machines=1:5:0"), "never gets there"),
        (("--vary", "machines=1:1e99"), "more than 1,000,000"),
        (("--vary", "machines=1", "--vary", "machines=2"), "twice"),
        (("--vary", "machines=1", "--output", "out.doc"), "format"),
        (("--vary", "machines=0,-1"), "no case was solved"),
    ],
)
def test_bad_input(sweep, flags, message):
    done = sweep(*flags)
    assert done.status == 2
    assert message in done.err


def test_all_infeasible(sweep):
    assert sweep("--vary", "min_availability=0.9999999", model="spares").status == 3
