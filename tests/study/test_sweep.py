"""Cases, columns and bad input, solved in this process."""

import itertools
from functools import partial

import numpy as np
import pandas as pd
import pytest
from sweep_cases import Square

import cbmopt as cbm

sweep = partial(cbm.sweep, workers=0)


@pytest.fixture
def plant(models):
    return cbm.load(models / "spares.toml")


@pytest.fixture
def fleet(models):
    return cbm.load(models / "fleet.toml").replace(strategy="corrective")


def csv(folder, text):
    path = folder / "parts.csv"
    path.write_text(text)
    return path


def test_a_grid_matches_solving_each_case_by_hand(plant):
    grid = {"spares.lead_time": np.array([3, 1]), "components.pump.wear.rate": [0.2, 0.3]}
    table = sweep(plant, grid)
    pump = plant.components[0]
    for (lead_time, rate), (_, row) in zip(
        itertools.product(*grid.values()), table.iterrows(), strict=True
    ):
        result = plant.replace(
            spares=plant.spares.replace(lead_time=lead_time),
            components=[pump.replace(wear=pump.wear.replace(rate=rate))],
        ).solve()
        assert row.iloc[:3].tolist() == [lead_time, rate, "solved"]
        assert row["cost"] == pytest.approx(result.cost, rel=1e-12)
        assert row["breakdown.holding"] == pytest.approx(result.breakdown["holding"])
        assert row["measures.orders"] == pytest.approx(result.measures["orders"])
    assert table["cost"][0] == pytest.approx(1.5700, abs=5e-5)  # the published base case


def test_stars_and_entries_of_lists(plant):
    pump = plant.components[0].replace(count=1)
    pair = plant.replace(components=[pump.replace(name="a.1"), pump.replace(name="b")])
    every = sweep(pair, {"components.*.operating_cost[4]": [50]})
    each = {"components.a.1.operating_cost.4": [50], "components.b.operating_cost.4": [50]}
    whole = sweep(plant, {"components.pump.operating_cost": [[0, 0, 0, 0, 50]]})
    assert every["cost"][0] == sweep(pair, each)["cost"][0] == pytest.approx(whole["cost"][0])
    assert every["cost"][0] < 1.5


def test_changes_are_made_together(plant):
    bare = plant.replace(spares=None)
    table = sweep(bare, {"spares.lead_time": [3], "spares.holding_cost": [0.5]})
    assert table["cost"][0] == pytest.approx(plant.solve().cost)


def test_whole_parts_and_none_are_values(plant):
    wear = cbm.PoissonWear(rate=0.1, failure_level=4)
    cases = pd.DataFrame({"components.pump.wear": [wear, {**dict(wear), "rate": 0.2}]})
    table = sweep(plant, {"spares": [plant.spares, None]}, cases=cases)
    assert table["cost"][2] == pytest.approx(plant.solve().cost)
    assert table["cost"][3] == pytest.approx(plant.replace(spares=None).solve().cost)
    assert table["cost"][0] < table["cost"][2]


def test_options_vary_and_keep_their_column(plant):
    table = sweep(plant, {"method": ["auto", "value-iteration"]}, options={"gap": 1e-8})
    assert table["method"].tolist() == ["auto", "value-iteration"]
    assert table["result.method"].tolist() == ["lp", "value-iteration"]
    assert table["cost"][0] == pytest.approx(table["cost"][1])


def test_an_inspection_row_holds_the_plan(models):
    problem = cbm.load(models / "inspection_nominal.toml")
    row = sweep(problem, {"inspection_cost": [100]}).iloc[0]
    result = problem.replace(inspection_cost=100).solve()
    assert row["plan"].split() == [str(flag) for flag in result.plan]
    assert row["adaptive_cost"] == result.adaptive_cost


def test_failing_cases_are_rows(plant, tmp_path):
    table = sweep(plant, {"min_availability": [0.9999999, 2, None]})
    assert table["status"].tolist() == ["infeasible", "invalid", "solved"]
    assert table["cost"].isna().tolist() == [True, True, False]
    assert 0.999 < table["best_attainable"][0] < 0.9999999
    assert "min_availability" in table["reason"][1]
    assert table["reason"][2] == ""
    bug = sweep(Square(log=str(tmp_path / "log")), {"fault": ["raises"]}).iloc[0]
    assert (bug["status"], bug["reason"]) == ("failed", "ZeroDivisionError: a bug")
    assert np.isnan(bug["cost"])


def test_each_case_keeps_its_own_warnings(plant):
    rounded = {"kind": "markov", "matrix": [[0.67, 0.34], [0, 1]]}
    exact = {"kind": "markov", "matrix": [[0.66, 0.34], [0, 1]]}
    grid = {
        "components.pump.wear": [rounded, exact, rounded],
        "components.pump.operating_cost": [1],
    }
    table = sweep(plant, grid)
    assert table["warnings"].str.count("looks like rounding").tolist() == [1, 0, 1]


def test_a_parts_list(fleet, tmp_path):
    text = "part;Lead time;life.shape;cost\n007;120;1,5;9\nNA;;2,5;\n=1+1;n/a;2;1\n1e3;480;two;1\n"
    table = sweep(fleet, cases=csv(tmp_path, text))
    assert table["part"].tolist() == ["007", "NA", "=1+1", "1e3"]
    assert table["label.cost"].tolist() == ["9", "", "1", "1"]
    assert table["status"].tolist() == ["solved", "solved", "invalid", "invalid"]
    best = fleet.replace(lead_time=120, life=fleet.life.replace(shape=1.5)).solve()
    assert table["cost"][0] == best.cost
    assert table["policy.order_up_to"][0] == best.policy.order_up_to
    assert table["Lead time"][1] == 240
    assert "Lead time is empty" in table["warnings"][1]
    assert "'two'" in table["reason"][3]


def test_rows_times_grid_in_order(fleet):
    table = sweep(fleet, {"machines": [1, 2]}, cases=[{"site": "b"}, {"site": "a"}])
    assert table[["site", "machines"]].values.tolist() == [["b", 1], ["b", 2], ["a", 1], ["a", 2]]


def test_a_frame_keeps_its_empty_rows_and_named_index(fleet):
    cases = pd.DataFrame({"min_reorder_point": [None, 9]})
    assert sweep(fleet, cases=cases)["policy.reorder_point"].tolist()[1:] == [9]
    assert sweep(fleet, cases=cases.rename_axis("id"))["id"].tolist() == ["0", "1"]


@pytest.mark.parametrize(
    ("column", "meant"),
    [
        ("spares.leadtme", "spares.lead_time"),
        ("lead_time", "spares.lead_time"),
        ("Lead time (days)", "spares.lead_time"),
        ("supplier_lead_time_days", "spares.lead_time"),
        ("setup_cots", "setup_cost"),
        ("components.pmp.wear.rate", "components.pump.wear.rate"),
        ("components.compressor.count", "components.pump.count"),
        ("rate", "components.pump.wear.rate"),
        ("spares.delay", "spares"),
    ],
)
def test_near_misses_are_refused_with_a_suggestion(plant, column, meant):
    cases = pd.DataFrame({column: [1], "downtime_cost": [0]})
    for arguments in ({"cases": cases}, {"grid": {column: [1]}}):
        with pytest.raises(cbm.InputError, match=f"Did you mean '{meant}'"):
            sweep(plant, **arguments)


def test_ordinary_and_declared_labels_pass(fleet):
    names = ["name", "Part no.", "description", "supplier", "site", "id", "machine", "strategy"]
    cases = [{**dict.fromkeys(names, "x"), "lead_time": 100}]
    table = sweep(fleet, cases=cases, labels=["machine", "strategy"])
    assert table["status"].tolist() == ["solved"]
    assert table.iloc[0, :8].tolist() == ["x"] * 8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing to vary"),
        ({"cases": [{"part": 1}]}, "nothing to vary"),
        ({"cases": []}, "no rows"),
        ({"cases": 3}, "expected the path of a table"),
        ({"grid": [1]}, "give a dict"),
        ({"grid": {"zzz": [1]}}, "unknown parameter 'zzz'"),
        ({"grid": {"setup_cost": 1}}, "give a list"),
        ({"grid": {"method": "lp"}}, "give a list"),
        ({"grid": {"setup_cost": []}}, "no values"),
        ({"grid": {"setup_cost": range(10**30)}}, "more than 1,000,000"),
        ({"grid": {"setup_cost": range(2000), "gap": range(2000)}}, "more than 1,000,000"),
        ({"grid": {"components.pump.operating_cost[5]": [1]}}, "from 0 to 4"),
        ({"grid": {"setup_cost[0]": [1]}}, "not a list"),
        ({"grid": {"setup_cost": [1]}, "cases": [{"Setup cost": 1}]}, "twice"),
        ({"grid": {"components.*.count": [1], "components.pump.count": [1]}}, "twice"),
        ({"grid": {"setup_cost": [1]}, "options": {"metod": "lp"}}, "Did you mean 'method'"),
        ({"grid": {"min_availability": [0.9]}, "options": {"min_availability": 0.8}}, "keep one"),
        ({"cases": [{"setup_cost": 1}], "labels": ["part"]}, "unknown label column"),
        ({"grid": {"setup_cost": [1]}, "workers": -1}, "workers"),
        ({"grid": {"setup_cost": [1]}, "client": "a cluster"}, "not both"),
    ],
)
def test_bad_arguments(plant, arguments, message):
    with pytest.raises(cbm.InputError, match=message):
        sweep(plant, **arguments)


def test_only_problems_are_swept(plant):
    with pytest.raises(cbm.InputError, match="expected a problem"):
        sweep(plant.spares, {"lead_time": [1]})


class TestJournal:
    @pytest.fixture
    def square(self, tmp_path):
        return Square(log=str(tmp_path / "log"))

    @pytest.fixture
    def journal(self, tmp_path):
        return tmp_path / "journal"

    def test_saved_rows_come_back_exactly(self, plant, journal, monkeypatch):
        grid = {"min_availability": [None, 0.999, 0.9999999, 2]}
        first = sweep(plant, grid, journal=journal)
        monkeypatch.setattr(cbm.ReplacementProblem, "solve", lambda self: 1 / 0)
        pd.testing.assert_frame_equal(sweep(plant, grid, journal=journal), first, check_exact=True)

    def test_only_new_cases_are_solved(self, square, journal):
        sweep(square, {"x": [1, 2]}, journal=journal)
        assert sweep(square, {"x": [3, 2, 1]}, journal=journal)["cost"].tolist() == [9, 4, 1]
        assert square.attempts() == [1, 2, 3]

    def test_a_changed_model_option_or_version_is_solved_afresh(self, square, journal, monkeypatch):
        again = partial(sweep, grid={"x": [2]}, journal=journal)
        again(square)
        assert again(square, options={"offset": 1})["cost"][0] == 5
        again(square.replace(seconds=1e-9))
        monkeypatch.setattr(cbm, "__version__", "next")
        again(square)
        assert square.attempts() == [2] * 4

    def test_a_changed_file_is_solved_afresh(self, models, tmp_path, journal):
        model = tmp_path / "model.toml"
        model.write_text((models / "inspection_nominal.toml").read_text())
        costs = []
        for demand in (100, 600):
            csv(tmp_path, f"scenario,period,demand\na,0,{demand}\na,1,{demand}\n")
            costs.append(sweep(model, {"demand": ["parts.csv"]}, journal=journal)["cost"][0])
        assert costs[0] < costs[1]

    def test_diagrams_are_told_apart(self, plant, journal):
        shapes = [join("pump_1", "pump_2") for join in (cbm.series, cbm.parallel)]
        rows = [sweep(plant, {"structure": [shape]}, journal=journal) for shape in shapes]
        assert rows[0]["availability"][0] < rows[1]["availability"][0]

    def test_failures_are_tried_again(self, square, journal):
        for _ in range(2):
            sweep(square, {"fault": ["raises"]}, journal=journal)
        assert square.attempts() == [0, 0]

    @pytest.mark.parametrize("torn", [1, 2, 50])
    def test_a_torn_last_line_costs_one_case_at_most(self, square, journal, torn):
        sweep(square, {"x": [1, 2]}, journal=journal)
        journal.write_bytes(journal.read_bytes()[:-torn])
        for _ in range(2):
            assert sweep(square, {"x": [1, 2, 3]}, journal=journal)["cost"].tolist() == [1, 4, 9]
        assert square.attempts() == ([1, 2, 3] if torn == 1 else [1, 2, 2, 3])

    def test_other_files_are_left_alone(self, square, tmp_path):
        other = csv(tmp_path, "part,x\n007,1\n")
        for path in (other, tmp_path, tmp_path / "missing" / "journal"):
            with pytest.raises(cbm.InputError, match="journal"):
                sweep(square, {"x": [1]}, journal=path)
        assert other.read_text() == "part,x\n007,1\n"
        assert not square.attempts()
