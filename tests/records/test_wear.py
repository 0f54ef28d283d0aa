"""Readings of wear in their usual layouts, each against the same readings kept plainly."""

import shlex
import tomllib

import pandas as pd
import pytest

import cbmopt as cbm

VALUES = [0, 0.7, 1.6, 2.1, 0, 0.4, 1.5, 2.6]
MONTHS = pd.to_datetime(["2023-07-01", "2023-10-01", "2024-01-01", "2024-11-01"] * 2)


def plain(times, values=VALUES):
    return pd.DataFrame({"unit": list("AAAABBBB"), "time": times, "value": values})


def estimates(fit):
    return pytest.approx(fit.table["estimate"].tolist(), rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "mean"),
    [
        ("date_hhmm.csv --time-unit day", 3.3 / (730 + 9.5 / 24)),
        ("yyyymm.csv --time-unit month", 3.1 / 24),
        ("uom_asset.csv --time-unit day", 3.3 / 730),
        ("wide_asset.csv --time-unit day", 4.7 / 1094),
        ("filldown.csv", 4.7 / 180),
        ("monyy.csv --time-unit month", 2 / 18),
        ("mm.csv", 4.7 / 180),
        ("lt.csv --missing '<0.1'", 4 / 150),
    ],
)
def test_the_mean_wear_of_a_sample_is_its_gain_over_its_time(cli, arguments, mean):
    run = cli("fit", "gamma", *shlex.split(arguments), "--json")
    assert run.err == ""
    assert run.json()["shape"] / run.json()["rate"] == pytest.approx(mean)


def test_a_unit_of_measure_is_no_asset():
    fit = cbm.fit_gamma("uom_asset.csv", time_unit="day")
    assert (fit.columns["unit"], round(fit.shape, 4)) == ("Asset", 0.6046)


@pytest.mark.parametrize(
    "pattern", ["%Y%m", "%m.%Y", "%Y.%m", "%m/%Y", "%Y-%m", "%YM%m", "%b-%y", "%B %Y"]
)
def test_months_in_any_spelling_down_or_across(saved, pattern):
    expected = cbm.fit_gamma(plain([0, 3, 6, 16] * 2))
    long = plain(MONTHS.strftime(pattern))
    wide = long.pivot(index="unit", columns="time", values="value").rename_axis(None)
    forms = [long, saved(wide.to_csv(), "wide.csv"), pd.read_csv(saved(long.to_csv(index=False)))]
    for records in forms:
        assert (
            estimates(cbm.fit_gamma(records, time_unit="month"))
            == expected.table["estimate"].tolist()
        )


def test_a_year_and_a_month_in_columns_of_their_own():
    records = plain(0).drop(columns="time").assign(Year=MONTHS.year, Month=MONTHS.strftime("%b"))
    fit = cbm.fit_gamma(records, time_unit="month")
    assert fit.data["time"].diff()[1:4].tolist() == [3, 3, 10]


@pytest.mark.parametrize("pattern", ["%H:%M", "%H%M", "%H%M%S", "%I:%M %p"])
def test_a_clock_time_beside_a_date(pattern):
    hours = [0, 5.5, 23, 41, 1, 2.25, 30, 31]
    moments = pd.Timestamp("2024-03-20 08:00") + pd.to_timedelta(hours, "h")
    records = plain(moments.strftime(pattern)).assign(date=moments.strftime("%d/%m/%Y"))
    fit = cbm.fit_gamma(records, time_unit="hour")
    assert fit.shape == pytest.approx(cbm.fit_gamma(plain(hours)).shape)
    assert (fit.columns["time"], fit.columns["time_clock"]) == ("date", "time")
    once = records.assign(date=records["date"].mask(records["date"] == records["date"].shift()))
    assert cbm.fit_gamma(once, time_unit="hour").shape == fit.shape


def test_a_meter_beside_a_date_stays_the_time():
    records = plain([0, 500, 1000, 1500] * 2).assign(date=MONTHS)
    with pytest.warns(cbm.CbmoptWarning, match="'time' was taken as time, and not 'date'"):
        fit = cbm.fit_gamma(records, time_unit="hour")
    assert fit.shape / fit.rate == pytest.approx(4.7 / 3000)


@pytest.mark.parametrize(
    "text",
    [
        "Asset,0,30,60,90 / A,0,0.7,1.6,2.1 / B,0,0.4,1.5,2.6",
        "Survey,,,,, / Point,Site,0 d,30 d,60 d,90 d,120 d / "
        "A,N,0,0.7,1.6,2.1, / B,N,0,0.4,1.5,2.6,",
        "Tag,Wear 1930,Wear 1960,Wear 1990,Wear 2020 / A,0,0.7,1.6,2.1 / B,0,0.4,1.5,2.6",
        "ID,Equipment no,Operating days,Wear depth,Unit / "
        + " / ".join(f"{i},{'AB'[i // 4]},{i % 4 * 30},{v},mm" for i, v in enumerate(VALUES)),
    ],
)
def test_other_layouts(saved, text):
    assert cbm.fit_gamma("records.csv").table["estimate"].tolist() == estimates(
        cbm.fit_gamma(saved(text))
    )


def test_a_wall_that_thins():
    walls = plain([0, 30, 60, 90] * 2, [round(12.7 - value, 1) for value in VALUES])
    with pytest.raises(cbm.InputError, match=r"6 of 6 intervals\. Wear was.*--new-value.*restart"):
        cbm.fit_gamma(walls)
    expected = cbm.fit_gamma("records.csv", failure_level=4.7)
    assert cbm.fit_gamma(walls, new_value=12.7).shape == pytest.approx(expected.shape)
    fit = cbm.fit_gamma(walls, new_value=12.7, failure_level=8)
    assert fit.law == expected.law.replace(new_value=12.7, falls=True)
    assert cbm.GammaWear(**tomllib.loads(fit.model_line)["wear"]) == fit.law


def test_advise_takes_a_thickness_as_it_is_read(saved):
    loss = cbm.GammaWear(shape=1, rate=4, failure_level=4.7, levels=12)
    wall = cbm.Component(
        name="wall", count=2, wear=loss, replacement_cost=1, operating_cost=[0] * 12 + [9]
    )
    thins = wall.replace(wear=loss.replace(new_value=12.7, falls=True))
    by_loss = cbm.ReplacementProblem(components=[wall]).advise([0, 4.7])
    advice = cbm.ReplacementProblem(components=[thins]).advise([12.9, 8])
    assert advice.components["level"].tolist() == by_loss.components["level"].tolist() == [0, 12]

    plant = cbm.example("predictive_published")
    parts = [
        part.replace(wear=part.wear.replace(new_value=50, falls=True)) for part in plant.components
    ]
    names = plant.diagram.components
    path = saved("component,value / " + " / ".join(f"{name},47" for name in names))
    for readings in (path, dict.fromkeys(names, 47)):
        wear = plant.replace(components=parts).advise(readings).components["wear"]
        assert wear.tolist() == [3] * len(names)


def test_a_component_is_failed_by_a_word_or_a_column(saved):
    problem = cbm.example("load_sharing")
    first, second = problem.diagram.components
    for rows in (
        f"value / {first},Failed / {second},1",
        f"value,failed / {first},,yes / {second},1,",
    ):
        assert problem.advise(saved(f"component,{rows}")).components["level"].tolist() == [5, 1]


def test_ratings_that_fall_and_have_a_code(saved):
    path = saved("Bridge ID,2000,2002,2004,2006 / a,9,8,N,7 / b,8,8,7,6 / c,9,9,8,8")
    with pytest.raises(cbm.InputError, match=r"line 2 under '2004'.*--missing N"):
        cbm.fit_markov(path)
    with pytest.raises(cbm.InputError, match=r"intervals\. The grades.*--states 9,8,7,6.*restart"):
        cbm.fit_markov(path, missing="N")
    fit = cbm.fit_markov(path, missing="N", states=[9, 8, 7, 6])
    assert fit.rows == {"read": 12, "used": 11, "left out for a code given as missing": 1}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("gamma dats0.csv --time-unit day", "line 7, column 'date': '00000000' stands for no date"),
        ("gamma lt.csv", "--missing '<0.1'"),
        ("gamma yyyymm.csv", "--time-unit day"),
        ("markov gr_code.csv", "--states '1 - Good,2 - Fair,3 - Poor,4 - Failed'"),
    ],
)
def test_the_message_names_the_cause(cli, arguments, message):
    run = cli("fit", *arguments.split())
    assert run.status == 2
    assert message in run.err


@pytest.mark.parametrize(
    ("records", "message"),
    [
        (plain([0, 1, 2, 3] * 2, ["0 mm"] * 7 + ["1 in"]), "row 7.*is not in mm"),
        (plain(["Jan-05", "Jan-12", "Jan-19", "Jan-26"] * 2), "may end in a day or in a year"),
        (plain([*MONTHS[:7].astype(str), "9999-12-31"]), "stands for no date"),
        (pd.DataFrame({"Datum": MONTHS[:4], 101: VALUES[:4], 102: VALUES[4:]}), "for each unit"),
        (plain(MONTHS).assign(unit="mm", pump=list("AAAABBBB")), "--unit pump"),
    ],
)
def test_doubtful_readings_are_refused(records, message):
    with pytest.raises(cbm.InputError, match=message):
        cbm.fit_gamma(records, time_unit="day")


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"relined": ["", "", "x", ""] * 2}, "'relined' was not used, though it holds flags"),
        ({"uom": ["mm"] * 4 + ["in"] * 4}, "several units of measure"),
        ({"asset": list("aabbccdd")}, "'unit' was taken as unit, and not 'asset'"),
        ({"time": [202340, 202350, 202405, 202420] * 2}, "lost their format"),
    ],
)
def test_what_could_change_the_answer_is_pointed_out(columns, warning):
    with pytest.warns(cbm.CbmoptWarning, match=warning):
        cbm.fit_gamma(plain([0, 1, 2, 3] * 2).assign(**columns))
