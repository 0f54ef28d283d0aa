import pandas as pd
import pytest

from cbmopt._core.paths import shipped

EXAMPLES = shipped("data") / "examples"
TREE = EXAMPLES / "synthetic_cooling_fault_tree.xml"
LINKS = EXAMPLES / "synthetic_water_links.csv"

MODELS = {
    "replacement": """
        kind = "replacement"
        structure = { cut_sets = [["pump"]] }
        [[components]]
        name = "pump"
        count = 3
        wear = { kind = "poisson", rate = 0.2, failure_level = 2 }
        operating_cost = [0, 0, 100]
        replacement_cost = 5
    """,
    "predictive": """
        kind = "predictive"
        structure = { links = "links.csv", source = "in", target = "out" }
        inspection_cost = 3
        setup_cost = 30
        downtime_cost = 30
        emergency_cost = 100
        lead_time = 10
        interval_range = [30, 60]
    """
    + "".join(
        f"""
        [[components]]
        name = "pump_{i}"
        wear = {{ kind = "gamma", shape = 0.8, rate = 1.25, failure_level = 40 }}
        price = 120
        replacement_cost = 36
        corrective_cost = 96
        """
        for i in (1, 2, 3)
    ),
}


@pytest.mark.parametrize("kind", MODELS)
def test_model_files(cli, tmp_path, kind):
    (tmp_path / "links.csv").write_text("u,v,name\nin,out,pump_1\nin,out,pump_2\nin,out,pump_3\n")
    model = tmp_path / "model.toml"
    model.write_text(MODELS[kind])
    run = cli("diagram", model, "--json")
    assert run.err == ""
    bare = run.json()
    assert (bare["reliability"], bare["cut_set_count"]) == (None, 1)
    assert bare["birnbaum"] == {"pump_1": 0.25, "pump_2": 0.25, "pump_3": 0.25}
    given = cli("diagram", model, "--reliability", 0.9, "--json").json()
    assert given["unreliability"] == pytest.approx(0.001)


def test_links(cli, tmp_path):
    file = tmp_path / "bridge.csv"
    file.write_text("u,v\n0,1\n0,2\n1,2\n1,3\n2,3\n")
    command = ["diagram", file, "--source", 0, "--target", 3, "--reliability", 0.9, "--json"]
    result = cli(*command).json()
    assert result["reliability"] == pytest.approx(0.97848)
    assert result["cut_sets_by_order"] == {"2": 2, "3": 2}
    assert sum(result["birnbaum"].values()) == pytest.approx(0.441)
    assert cli(*command, "--failing", "nodes").json()["reliability"] == pytest.approx(0.99)
    assert "overwrite" in cli(*command, "--importance", file).err
    assert cli(*command, "--directed").json()["reliability"] == pytest.approx(0.97119)


def test_a_fault_tree_for_a_reader(cli, tmp_path):
    run = cli("diagram", TREE, "--importance", tmp_path / "importance.csv")
    flow = 0.99 * (1 - 0.02**2) + 0.01 * 0.98 * 0.95
    signal = 0.995**3 + 3 * 0.995**2 * 0.005
    assert f"{1 - 0.9999 * flow * signal:.10g}" in run.out
    assert "critical components  valve" in run.out
    table = pd.read_csv(tmp_path / "importance.csv", index_col="component")
    assert table.loc["valve", "birnbaum"] == pytest.approx(flow * signal)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([LINKS], "--source and --target"),
        ([LINKS, "--source", "reservoir", "--target", "hospitl"], "Did you mean 'hospital'"),
        ([TREE, "--source", "a"], "--source does not apply"),
        ([TREE, LINKS], "several files"),
        ([TREE, "--reliability", "1.5"], "reliability"),
        ([TREE, "--mission-time", "-1"], "mission_time"),
        (["absent.xml"], "no such file"),
    ],
)
def test_mistakes(cli, arguments, message):
    run = cli("diagram", *arguments)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
