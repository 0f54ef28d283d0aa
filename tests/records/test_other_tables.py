"""Today's readings, demand and links, as planners keep them."""

import warnings
from pathlib import Path

import pytest

import cbmopt as cbm
from cbmopt.tables import read_readings

PUMPS = ["pump_1", "pump_2", "pump_3"]
DEMAND = cbm.DemandScenarios(scenarios=[[600, 700, 800], [900, 1000, 1100]])


def latest(path):
    found = read_readings(path, PUMPS, {})
    values = found.table.numbers(found.columns["value"])
    return [values[found.rows[name]] for name in PUMPS]


@pytest.mark.parametrize("name", ["a_date_time.csv", "a_mmyyyy.csv"])
def test_a_failed_pump_is_replaced(cli, name):
    run = cli("advise", "pumps.toml", name, "--json")
    assert (run.json()["replace"], run.err) == (["pump_1"], "")


@pytest.mark.parametrize(
    ("table", "values"),
    [
        ("a_date_time2.csv", [6.9, 1, 1]),
        *((name, [6.4, 1, 3.4]) for name in ("a_case.csv", "a_dup.csv", "a_ambig2.csv")),
        ("Tag,Jan 2025,Dec 2024 / pump_1,7,1 / pump_2,6,1 / pump_3,,2", [7, 6, 2]),
        (
            "Date,Time,Asset,Reading,Unit / 2025-01-06,1400,Pump 01,1,mm / "
            "2025-03-03,930,Pump 01,7,mm / 2025-03-03,900,Pump 01,5,mm / "
            "2025-03-03,900,Pump 02,6,mm / 2025-03-03,900,Pump 03,2,mm",
            [7, 6, 2],
        ),
        (
            "Date,Pumpe,wear / 01/03/2025,pump_1,7 mm / ,pump_2,6 mm / ,pump_3,2 mm / "
            "01/02/2025,pump_1,1 mm",
            [7, 6, 2],
        ),
    ],
)
def test_the_latest_reading_counts(saved, table, values):
    assert latest(saved(table) if " / " in table else table) == values


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            "03/04/2025,pump_1,7 / 04/03/2025,pump_1,1",
            "or 04 March 2025; write dates as in 2024-01-31\n",
        ),
        ("12.24,pump_1,1 / 01.25,pump_1,7", "cannot be put in order"),
        ("30122024,pump_1,1 / 05012025,pump_1,7", "cannot be put in order"),
        ("2025-03-04,pump_1,7 / 9999-12-31,pump_1,1", "stands for no date"),
        ("2025-03-04,pump_1,7 / 2025-03-04,PUMP 1,1", "two readings for the same time"),
        ('2025-03-04,pump_1,"1,234"', "or with a fourth decimal\n"),
    ],
)
def test_advise_asks_and_offers_no_option_that_it_lacks(cli, saved, rows, message):
    run = cli("advise", "pumps.toml", saved(f"date,component,value / {rows}"))
    assert run.status == 2
    assert message in run.err


def test_a_status_that_advise_does_not_use_is_pointed_out(saved):
    path = saved("unit,state,reading / pump_1,failed,3 / pump_2,running,1 / pump_3,running,1")
    with pytest.warns(cbm.CbmoptWarning, match="'state' was not used"):
        assert latest(path) == [3, 1, 1]


def demand_in(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        demand = cbm.load("d.toml").replace(demand=path).demand
    return demand, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("d_totalcol.csv", "the period 'Total' is the sum"),
        ("d_avgrow.csv", "the scenario 'Average' is the mean"),
        ("d_rev.csv", ""),
        ("case,Feb-25,Mar-25,Jan-25 / a,700,800,600 / b,1000,1100,900", ""),
        ("case,Jan-25,Feb-01,Feb-08 / a,600,700,800 / b,900,1000,1100", ""),
        ("case,01/01/2025,01/02/2025,01/03/2025 / a,600,700,800 / b,900,1000,1100", ""),
        ("case,51,52,1 / a,600,700,800 / b,900,1000,1100", "left to right"),
        (
            "case,Jän,Feb,Mär,Jahr / a,600,700,800,2100 / b,900,1000,1100,3000 / "
            "Mean,750,850,950,2550",
            "'Jahr' is the sum",
        ),
        (
            "month,low,high,Average / 202412,600,900,750 / 202501,700,1000,850 / "
            "202502,800,1100,950 / Année,2100,3000,2550",
            "'Année' is the sum",
        ),
        (
            "scenario,period,demand / a,1,600 / ,2,700 / ,3,800 / ,Año,2100 / "
            "b,1,900 / ,2,1000 / ,3,1100 / ,Año,3000",
            "'Año' is the sum",
        ),
    ],
)
def test_demand(saved, table, said):
    demand, warned = demand_in(saved(table) if " / " in table else table)
    assert demand == DEMAND
    assert (said in warned) if said else not warned


def test_the_cost_under_that_demand():
    assert cbm.load("d.toml").replace(demand=DEMAND).solve().cost == pytest.approx(12178.82)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("scenario,Jan,Feb / low,600,700 / base,750,850 / high,900,1000", ""),
        ("scenario,Jan,Feb / low,600,700 / high,900,1000 / base,750,850", "but was kept"),
        ("scenario,Jan,Feb / a,300,350 / b,600,700 / c,900,1050", ""),
        ("scenario,p,Jan,Feb / a,.25,600,700 / b,.25,900,1000 / c,.5,750,850", ""),
        ("scenario,Probability (%),Jan,Feb / a,25,6,7 / b,25,9,10 / c,50,7,8", ""),
        ("scenario,Anteil,Jan,Feb / a,0.25,6,7 / b,0.25,9,10 / c,0.5,7,8", "taken as probability"),
    ],
)
def test_a_scenario_between_others_is_kept(saved, text, said):
    demand, warned = demand_in(saved(text))
    assert (len(demand.scenarios), demand.periods) == (3, 2)
    assert demand.probabilities in (None, (0.25, 0.25, 0.5))
    assert (said in warned) if said else not warned


@pytest.mark.parametrize(
    "table",
    [
        "k_unpct.csv",
        "from,to,Reliability % / a,b,99.5 / b,c,99.8",
        "from,to,unreliability [%] / a,b,0.5% / b,c,0.2",
        "from,to,unreliability_ppm / a,b,5000 / b,c,2000",
    ],
)
@pytest.mark.filterwarnings("ignore:.*was taken as unreliability")
def test_a_heading_may_say_percent(saved, table):
    links = cbm.BlockDiagram.from_links(saved(table) if " / " in table else table, "a", "c")
    assert links.reliability() == pytest.approx(0.995 * 0.998)


@pytest.mark.parametrize(
    ("text", "reliability", "warning"),
    [
        ("u,v,reliability (%) / a,c,0.9", 0.9, "taken as fractions"),
        ("u,v,unreliability / -,-,% / a,c,10", 0.9, "looks like units"),
        ("u,v,reliability,qty / a,c,0.9,2", 0.9, "'qty' was not used"),
    ],
)
def test_doubts_about_links(saved, text, reliability, warning):
    with pytest.warns(cbm.CbmoptWarning, match=warning):
        links = cbm.BlockDiagram.from_links(saved(text), "a", "c")
    assert links.reliability() == pytest.approx(reliability)


@pytest.mark.parametrize(
    ("model", "line", "advice"),
    [
        ("pumps.toml", "overhaul_cost = 3", "[[components.repairs]]"),
        ("pumps.toml", "backorder_cost = 3", "downtime_cost"),
        ("cjk.toml", "shortage_cost = 3", "emergency_cost"),
    ],
)
def test_a_key_from_elsewhere_points_to_what_serves(cli, model, line, advice):
    Path(model).write_text(f"{Path(model).read_text('utf-8')}{line}\n", "utf-8")
    error = cli("solve", model).err
    assert advice in error
    assert "Did you mean" not in error
