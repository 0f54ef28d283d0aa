"""A likeness gives a column no role, and each message's advice leads to the right answer.

All records here are synthetic.
"""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import cbmopt as cbm
from cbmopt.inspection import DemandScenarios
from cbmopt.tables import read_readings, read_table, without_totals

HOURS, FAILED = [1200, 2500, 3100, 1800, 4000, 2200], np.array([1, 1, 0, 1, 0, 1])
LIVES = pd.DataFrame({"unit": list("abcdef"), "time": HOURS, "event": FAILED})
CENSORED, ALL_FAILED = (2.11088, 3202.69), (2.99371, 2769.87)  # from lifelines 0.30
VALUES = [0, 0.7, 1.6, 2.1, 0, 0.4, 1.5, 2.6]
SMALL = [21, 50, 34, 60, 50, 27]


def heard(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **options)
    return result, " ".join(str(warning.message) for warning in caught)


def life(records, **options):
    fit, said = heard(cbm.fit_weibull, records, **options)
    return pytest.approx((fit.shape, fit.scale), rel=1e-5), said


def readings(**times):
    cycled = {name: [*cells] * 2 for name, cells in times.items()}
    return pd.DataFrame({"unit": list("AAAABBBB"), **cycled, "value": VALUES})


def shape_at(times):
    return pytest.approx(cbm.fit_gamma(readings(time=times)).shape)


@pytest.mark.parametrize(
    ("name", "offer"),
    [
        ("Installed power", "--start 'Installed power'"),
        ("Start temperature", "--entry 'Start temperature'"),
        ("From", "--start From"),
        ("Frequency", "--count Frequency"),
        ("lower", "--last-working lower"),
        ("failures", "--count failures"),
        ("cost", ""),
        ("line", ""),
    ],
)
def test_a_likeness_gives_numbers_no_role(name, offer):
    found, said = life(LIVES.assign(**{name: SMALL}))
    assert found == CENSORED
    assert (offer in said) if offer else not said


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("Shift", "SF"),
        ("Backup", ("running", "failed")),
        ("Failure on weekend", ("no", "yes")),
        ("Running hot", ("yes", "no")),
        ("Failure free", ("yes", "no")),
        ("Fallo", "NS"),
    ],
)
def test_a_column_is_the_event_only_when_named(name, words):
    records = LIVES.drop(columns="event").assign(**{name: [words[i] for i in FAILED]})
    found, said = life(records)
    assert (found, "Every row was taken as a failure" in said) == (ALL_FAILED, True)
    assert life(records, event=name, failed=words[1]) == (CENSORED, "")


def test_the_sense_of_flags_under_a_phrase_is_not_assumed_in_silence():
    records = LIVES.drop(columns="event").assign(**{"Failure free": 1 - FAILED})
    assert "--failed WORD" in life(records)[1]
    assert "reverse it with survived" in life(records, event="Failure free")[1]


@pytest.mark.parametrize(
    ("words", "message", "advised"),
    [
        (("failure prevented", "failed"), "--survived 'failure prevented'", {"survived": 0}),
        ("NS", "none of 'N', 'S' under 'event'.*--failed", {"failed": 1}),
        (("", "BRG"), "--survived ''", {"survived": 0}),
    ],
)
def test_unknown_events_are_asked_for(words, message, advised):
    records = LIVES.assign(event=[words[i] for i in FAILED])
    with pytest.raises(cbm.InputError, match=message):
        cbm.fit_weibull(records)
    assert life(records, **{side: words[i] for side, i in advised.items()}) == (CENSORED, "")


def test_a_word_left_off_the_list_is_pointed_out():
    records = LIVES.assign(event=["seal", "shaft", "running", "seal", "running", "seal"])
    assert "'shaft': not listed" in life(records, failed="seal")[1]


def test_failures_beside_suspensions():
    ends = {"Failure time": np.where(FAILED, HOURS, np.nan)}
    ends["Suspension time"] = np.where(FAILED, np.nan, HOURS)
    assert life(pd.DataFrame(ends))[0] == CENSORED
    records = pd.DataFrame(ends).set_axis(["Ausfall", "Ausbau"], axis=1)
    assert "--survivor-time" in life(records, time="Ausfall")[1]
    assert life(records, time="Ausfall", survivor_time="Ausbau") == (CENSORED, "")


def test_failure_dates_beside_removal_dates():
    today = pd.Timestamp("2023-01-01")
    ends = pd.Series(today - pd.to_timedelta([90, 400, 35, 700, 0, 20], "D"))
    records = pd.DataFrame({"Install date": ends - pd.to_timedelta(HOURS, "D")})
    records["Failure date"] = ends.where(FAILED == 1)
    records["Removal date"] = (ends + pd.to_timedelta(3 * FAILED, "D")).where(ends < today)
    options = {"time_unit": "day", "until": "2023-01-01"}
    assert life(records, **options)[0] == CENSORED
    assert "--survivor-time" in life(records, time="Removal date", **options)[1]

    foreign = records[["Removal date", "Install date"]].set_axis(["Ausbau", "Einbau"], axis=1)
    with pytest.raises(cbm.InputError, match=r"--start Einbau\) and .*--time Ausbau"):
        cbm.fit_weibull(foreign, **options)


def test_a_guess_with_a_rival_is_refused():
    records = LIVES.rename(columns={"time": "Laufzeit"}).assign(**{"Time to repair": SMALL})
    with pytest.raises(cbm.InputError, match="'Time to repair' and 'Laufzeit' could each be"):
        cbm.fit_weibull(records)


@pytest.mark.parametrize(("name", "periods"), [("month", [1, 2, 3]), ("year", [2021, 2022, 2023])])
def test_a_calendar_period_is_no_exposure(name, periods):
    records = pd.DataFrame({name: periods, "failures": [3, 5, 1]})
    with pytest.raises(cbm.InputError, match="add a column 'time' with the length"):
        cbm.fit_poisson(records)
    assert heard(cbm.fit_poisson, records.assign(time=1))[0].rate == 3


@pytest.mark.parametrize("extra", [{"machine": list("xxxyyy")}, {"failures": SMALL}])
def test_a_log_is_not_changed_by_further_columns(extra):
    assert heard(cbm.fit_poisson, LIVES.assign(**extra))[0].rate == 4 / sum(HOURS)


@pytest.mark.parametrize("pattern", ["%H:%M", "%H%M%S", "%Hh%M", "%H.%M", "%H:%M Uhr"])
def test_a_time_of_day_under_another_name(saved, pattern):
    hours = [0, 5.5, 23, 41]
    moments = pd.Timestamp("2024-03-20 08:30") + pd.to_timedelta(hours, "h")
    records = readings(Datum=moments.strftime("%d.%m.%Y"), Zeit=moments.strftime(pattern))
    path = saved(records.to_csv(index=False))
    for form in (path, pd.read_csv(path)):
        fit = cbm.fit_gamma(form, time_unit="hour", clock="Zeit")
        assert fit.shape == shape_at(hours)
    days = readings(Datum=pd.date_range("2024", periods=4), Zeit=moments.strftime(pattern))
    with pytest.raises(cbm.InputError, match="--clock Zeit"):
        cbm.fit_gamma(days, time_unit="day")


def test_a_duration_beside_a_date_is_no_time_of_day():
    records = readings(date=pd.date_range("2024", periods=4), Downtime=["00:30", "12:00"] * 2)
    fit, said = heard(cbm.fit_gamma, records, time_unit="day")
    assert (fit.shape, "--ignore Downtime" in said) == (shape_at(range(4)), True)


@pytest.mark.parametrize(
    ("times", "options", "plainly"),
    [
        ({"week": range(202401, 202405)}, {"time_unit": "week"}, range(4)),
        ({"km": range(200001, 200401, 100)}, {"time": "km"}, range(0, 400, 100)),
        ({"year": ["2019.10", "2020.10", "2021.10", "2022.10"]}, {}, range(4)),
        ({"year": range(2020, 2024), "month": [6] * 4}, {}, range(4)),
        ({"year": range(2020, 2024), "quarter": [1, 4, 1, 3]}, {}, [0, 1.75, 2, 3.5]),
        ({"time": [100, 500, 1000, 1500], "date": pd.date_range("2024", periods=4)},
         {"time_unit": "hour"}, [100, 500, 1000, 1500]),
    ],
)  # fmt: skip
def test_numbers_are_dates_only_if_the_heading_says_so(times, options, plainly):
    assert heard(cbm.fit_gamma, readings(**times), **options)[0].shape == shape_at(plainly)


def test_a_part_of_the_year_is_pointed_out():
    with pytest.warns(cbm.CbmoptWarning, match="'Quartal' was not used. If it is a part of 'year'"):
        cbm.fit_gamma(readings(year=range(2020, 2024), Quartal=[1, 4, 1, 3]))


def test_weeks_over_the_end_of_a_year_are_refused():
    with pytest.raises(cbm.InputError, match="'202351' looks like the digits of a date"):
        cbm.fit_gamma(readings(week=[202351, 202352, 202401, 202402]))


def test_no_column_of_readings_is_dropped_in_silence(saved):
    rows = "A,0,0.7,1.6,2.1 / B,0,0.4,1.5,2.6"
    fit = cbm.fit_gamma(saved(f"Point,2021,2022,2023,2024 (UT) / {rows}"))
    assert fit.shape == shape_at(range(4))
    with pytest.warns(cbm.CbmoptWarning, match="'Baseline' was not used. If it holds readings"):
        cbm.fit_gamma(saved(f"Point,Baseline,1,2,3 / {rows}"))


@pytest.mark.parametrize(("units", "digits"), [(5, 2), (5, 1), (20, 1)])
def test_a_mean_rounded_like_the_data_is_left_out(units, digits):
    rng = np.random.default_rng(units + digits)
    for _ in range(10):
        wear = rng.gamma(4, 0.3, (units, 6)).cumsum(axis=1).round(digits)
        names = pd.Index([*(f"P{i}" for i in range(units)), "Moyenne"], name="point")
        frame = pd.DataFrame([*wear, wear.mean(axis=0).round(digits)], names)
        assert len(without_totals(read_table(frame))[0]) == units
    frame.iloc[0, 0] += 5  # as when a reading is corrected after the mean was typed
    assert len(without_totals(read_table(frame))[0]) == units


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("component,2024-01-13,2024-02-13,Today / fan,0,1,4", "'Today' has no date"),
        ("component,51,52,1 / fan,0,1,4", "'51' is not headed by a date"),
        ("component,week,value / fan,52,1 / fan,1,4", "call it 'date'"),
        ("component,week,value / fan,52.2023,1 / fan,01.2024,4", "call it 'date'"),
        ("component,period,value / fan,012.2023,1 / fan,001.2024,4", "call it 'date'"),
        ("component,Next due date,value / fan,2024-06-13,1 / fan,2024-03-14,4", "call it 'date'"),
        ("Equipment,Datum,Messwert / fan,13.03.2024,4", "make 'Messwert' the only column called"),
    ],
)
def test_the_latest_reading_is_not_guessed(saved, text, message):
    with pytest.raises(cbm.InputError, match=message):
        read_readings(saved(text), ["fan"], {})


def test_a_status_in_any_language_is_pointed_out(saved):
    path = saved("component,value,location,État / a,1,North,en panne / b,1,South,en marche")
    said = heard(read_readings, path, ["a", "b"], {})[1]
    assert re.findall(r"'(\w+)' was not used", said) == ["État"]


def demand_in(path):
    return heard(lambda: cbm.load("d.toml").replace(demand=path).demand)


@pytest.mark.parametrize(
    ("text", "renamed"),
    [
        ("Monat;Bedarf / 1;600 / 2;900 / 3;1100", {"Monat": "period"}),
        ("Mois;Besoin / janv;600 / févr;900 / mars;1100", {"Mois": "period"}),
        ("Szenario;Jan;Feb;Mär / Plan;600;900;1100", {"Szenario": "scenario"}),
        (
            "Jahr;Monat;Bedarf / 2023;11;600 / 2023;12;900 / 2024;1;1100 / 2024;2;700",
            {"Jahr": "year", "Monat": "month"},
        ),
    ],
)
def test_which_way_demand_runs_is_asked(saved, text, renamed):
    with pytest.raises(cbm.InputError, match="seems to name the rows"):
        demand_in(saved(text))
    for old, new in renamed.items():
        text = text.replace(old, new)
    demand, said = demand_in(saved(text))
    assert (len(demand.scenarios), demand.scenarios[0][:3], said) == (1, (600, 900, 1100), "")


@pytest.mark.parametrize(
    "rows",
    [
        [[600, 700, 800, 700], [720, 840, 960, 840], [900, 1050, 1200, 1050]],
        [[612, 733, 854, 733], [712, 833, 954, 833], [962, 1083, 1204, 1083]],
        [[100, 200, 300, 600], [120, 240, 360, 720], [150, 300, 450, 900]],
    ],
)
def test_a_season_that_agrees_by_chance_is_kept(rows):
    names = pd.Index(["low", "mid", "high"], name="scenario")
    demand, said = demand_in(pd.DataFrame(rows, names, ["Spring", "Summer", "Autumn", "Winter"]))
    assert (demand, "but was kept" in said) == (DemandScenarios(scenarios=rows), True)


def test_weeks_of_demand_go_by_their_year(saved):
    path = saved("period;demand / 01.2024;1100 / 51.2023;600 / 52.2023;900")
    assert demand_in(path) == (DemandScenarios(scenarios=[[600, 900, 1100]]), "")


def test_probabilities_of_links_under_another_name_are_pointed_out(saved):
    path = saved("from,to,Availability (%),length / a,c,90,120")
    said = heard(cbm.BlockDiagram.from_links, path, "a", "c")[1]
    assert re.findall(r"'([^']+)' was not used", said) == ["Availability (%)"]


@pytest.mark.parametrize(
    ("unit", "other", "formula", "per_year"),
    [
        ("years-1", "years-1", "<add>{}{}</add>", 0.5 + 2),
        ("hours-1", "years-1", "<add>{}{}</add>", 0.5 * 8760 + 2),
        ("years-1", "years", "<div><float value='1'/><add>{}{}</add></div>", 1 / 2.5),
        ("years-1", "years-1", "<mul>{}{}</mul>", 1),
    ],
)
def test_a_bare_number_goes_by_the_unit_of_its_parameter(
    cli, saved, unit, other, formula, per_year
):
    rate = formula.format("<float value='0.5'/>", "<parameter name='m'/>")
    path = saved(
        "<opsa-mef><define-fault-tree name='t'><define-gate name='g'><basic-event name='a'/>"
        "</define-gate><define-basic-event name='a'><exponential><parameter name='rate'/>"
        "<system-mission-time unit='hours'/></exponential></define-basic-event>"
        f"<define-parameter name='m' unit='{other}'><float value='2'/></define-parameter>"
        f"<define-parameter name='rate' unit='{unit}'>{rate}</define-parameter>"
        "</define-fault-tree></opsa-mef>",
        "tree.xml",
    )
    found = cli("diagram", path, "--mission-time", "1", "--json").json()["unreliability"]
    assert found == pytest.approx(-np.expm1(-per_year / 8760))
