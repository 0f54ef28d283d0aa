"""Dirty records: every row is used, counted or refused."""

import contextlib
import json

import numpy as np
import pandas as pd
import pytest

import cbmopt as cbm

READINGS = pd.DataFrame(
    {
        "unit": list("aaaabbbb"),
        "time": [0, 1, 3, 4, 0, 2, 3, 6],
        "value": [0, 0.61, 2.13, 2.57, 0, 1.72, 2.01, 4.99],
    }
)
GRADES = READINGS.drop(columns="value").assign(state=[1, 1, 2, 3, 1, 2, 2, 3])
LIVES = pd.DataFrame({"time": [10, 20, 35, 40], "event": [1, 1, 0, 1]})


def plus(records, *rows):
    return pd.concat([records, pd.DataFrame(rows, columns=records.columns)])


def same(fit, other):
    return fit.table["estimate"].tolist() == pytest.approx(other.table["estimate"].tolist(), 1e-6)


def test_order_names_and_dates_do_not_matter():
    dates = pd.Timestamp("2024-02-20") + pd.to_timedelta(7 * READINGS["time"], "D")
    records = READINGS.assign(time=dates).set_axis(["Tag", "Read on", "Depth (mm)"], axis=1)
    fit = cbm.fit_gamma(records[::-1], unit="tag", time="read on", value="depth", time_unit="week")
    assert same(fit, cbm.fit_gamma(READINGS))
    assert fit.columns == {"unit": "Tag", "time": "Read on", "value": "Depth (mm)"}


@pytest.mark.parametrize(
    ("row", "counted"),
    [
        (("a", 2, None), "left out for an empty cell"),
        ((None, 2, 1), "left out for an empty cell"),
        (("a", 1, 0.61), "left out as a copy of another row"),
    ],
)
def test_useless_rows_draw_a_warning(row, counted):
    with pytest.warns(cbm.CbmoptWarning, match=f"1 of 9 rows: {counted}, first at the table, row"):
        fit = cbm.fit_gamma(plus(READINGS, row))
    assert fit.rows == {"read": 9, "used": 8, counted: 1}
    assert same(fit, cbm.fit_gamma(READINGS))


@pytest.mark.parametrize(
    ("dirty", "remedy", "clean"),
    [
        (
            [("a", 5, 0.1), ("a", 7, 1.3)],
            {"improvements": "restart"},
            [("c", 5, 0.1), ("c", 7, 1.3)],
        ),
        ([("a", 5, 2.4), ("a", 6, 2.5), ("a", 7, 4)], {"improvements": "noise"}, [("a", 7, 4)]),
        ([("a", 4, 2.5), ("a", 7, 4)], {"repeats": "worst"}, [("a", 7, 4)]),
        ([("a", 4, 0), ("a", 7, 3)], {"repeats": "repair"}, [("c", 4, 0), ("c", 7, 3)]),
    ],
)
def test_an_error_offers_the_remedy_that_cleans_the_records(dirty, remedy, clean):
    ((name, choice),) = remedy.items()
    with pytest.raises(cbm.InputError, match=f"row 8.*--{name} {choice}"):
        cbm.fit_gamma(plus(READINGS, *dirty))
    fit = cbm.fit_gamma(plus(READINGS, *dirty), **remedy)
    assert same(fit, cbm.fit_gamma(plus(READINGS, *clean)))
    assert len(fit.rows) == 3


def test_grades_may_be_words_run_backwards_or_be_cut_from_readings():
    for spelling, options in [
        (["Good", "fair", "POOR"], {"states": ["good", "fair", "poor"]}),
        ([9, 7, 4], {"states": [9, 7, 4], "transitions": [(9, 7), (7, 4)]}),
        ([80, 79.5, 12], {"cuts": [80, 60]}),
    ]:
        records = GRADES.assign(state=[spelling[grade - 1] for grade in GRADES["state"]])
        fit = cbm.fit_markov(plus(records, ("a", 2, -99)), missing=-99, **options)
        assert same(fit, cbm.fit_markov(GRADES))
        assert [fit.law.level_of(grade) for grade in spelling] == [0, 1, 2]


@pytest.mark.parametrize("events", ["FFSF", "TTFT", ["failed", "Failed", "censored", "failed"]])
def test_events_may_be_words(events):
    assert same(cbm.fit_weibull(LIVES.assign(event=list(events))), cbm.fit_weibull(LIVES))


def test_lives_may_be_dates():
    installed = pd.to_datetime(["2020-01-01", "2021-05-05", "2019-03-01", "2020-02-20"])
    dates = installed + pd.to_timedelta(LIVES["time"].to_numpy(), "D")
    fit = cbm.fit_weibull(LIVES.assign(time=dates, installed=installed), time_unit="day")
    assert same(fit, cbm.fit_weibull(LIVES))
    with pytest.raises(cbm.InputError, match="no column 'start'"):
        cbm.fit_weibull(LIVES.assign(time=dates), time_unit="day")


def test_likely_mistakes_draw_a_warning():
    with pytest.warns(cbm.CbmoptWarning, match="Every row was taken as a failure"):
        cbm.fit_weibull(LIVES.drop(columns="event").assign(remark=["a", "a", "b", "a"]))
    with pytest.warns(cbm.CbmoptWarning, match="'age at start' was not used.*--entry"):
        cbm.fit_weibull(LIVES.assign(**{"age at start": 5}))
    with pytest.warns(cbm.CbmoptWarning, match="calendar years"):
        cbm.fit_weibull(LIVES.eval("time = time + 1980"))
    with pytest.warns(cbm.CbmoptWarning, match="'A' and 'a' were kept apart"):
        cbm.fit_gamma(plus(READINGS, ("A", 5, 3)))
    backwards = plus(GRADES.eval("state = 4 - state"), ("c", 0, 1), ("c", 1, 3))
    with pytest.warns(cbm.CbmoptWarning) as caught:
        cbm.fit_markov(backwards, improvements="restart")
    assert "improves more often than it worsens" in str(caught[0].message)


@pytest.mark.parametrize(
    ("fit", "records", "options", "message"),
    [
        (cbm.fit_gamma, READINGS.rename(columns={"unit": "pump"}), {}, "no column 'unit'.*--unit"),
        (cbm.fit_gamma, READINGS.assign(value="5%"), {}, "percent sign"),
        (cbm.fit_gamma, READINGS.eval("value = 2 * time"), {}, "no scatter"),
        (cbm.fit_gamma, READINGS.eval("value = 9 - value"), {}, "loss since new"),
        (cbm.fit_gamma, READINGS, {"improvements": "skip"}, "improvements"),
        (cbm.fit_gamma, READINGS, {"period_length": 0}, "period_length"),
        (cbm.fit_gamma, READINGS, {"decimals": ","}, "Did you mean 'decimal'"),
        (cbm.fit_gamma, READINGS[:0], {}, "no rows"),
        (cbm.fit_markov, plus(GRADES, ("a", 9, 99)), {}, "between 3 and 99.*missing"),
        (cbm.fit_markov, READINGS, {"state": "value"}, "not a whole grade.*cuts"),
        (cbm.fit_markov, GRADES.assign(state="good"), {}, "--states"),
        (cbm.fit_markov, GRADES, {"states": [1, 2]}, "'3' is not among the states"),
        (cbm.fit_markov, GRADES, {"transitions": "1-2"}, "cannot follow '2'"),
        (cbm.fit_markov, GRADES, {"transitions": "0-1"}, "unknown state '0'"),
        (cbm.fit_markov, GRADES, {"cuts": [1, 3, 2]}, "neither rises nor falls"),
        (cbm.fit_markov, GRADES, {"states": range(40)}, "more than the 30"),
        (
            cbm.fit_weibull,
            LIVES.eval("age = time + 1").rename(columns={"time": "year"}),
            {},
            "--time",
        ),
        (cbm.fit_weibull, LIVES.assign(event=0), {}, "no unit has failed"),
        (cbm.fit_weibull, LIVES.assign(event=[1, 2, 2, 1]), {}, "'2' is not a known event"),
        (cbm.fit_weibull, LIVES.assign(time=5), {}, "failures at several ages"),
        (cbm.fit_weibull, LIVES.assign(entry=15), {}, "later than the row's time"),
        (cbm.fit_weibull, LIVES.assign(count=0.5), {}, "not a count"),
        (cbm.fit_poisson, LIVES.assign(event=0), {}, "no event"),
    ],
)
def test_bad_records_are_explained(fit, records, options, message):
    with pytest.raises(cbm.InputError, match=message):
        fit(records, **options)


@pytest.mark.filterwarnings("ignore::cbmopt.errors.CbmoptWarning")
@pytest.mark.parametrize("fit", [cbm.fit_gamma, cbm.fit_markov, cbm.fit_weibull, cbm.fit_poisson])
def test_random_records_are_refused_or_fully_accounted_for(fit):
    rng = np.random.default_rng(0)
    tops = {"unit": 3, "time": 12, "value": 9, "state": 4, "event": 2, "count": 5}
    cleans = fit in (cbm.fit_gamma, cbm.fit_markov)
    results = []
    for i in range(25):
        records = pd.DataFrame({name: rng.integers(top, size=9) for name, top in tops.items()})
        options = (
            {"improvements": ("restart", "noise")[i % 2], "repeats": "worst"} if cleans else {}
        )
        with contextlib.suppress(cbm.InputError):
            results.append(fit(records.mask(rng.random(records.shape) < 0.05), **options))
    assert len(results) > 5
    for result in results:
        left_out = sum(count for why, count in result.rows.items() if why.startswith("left out"))
        assert result.rows["used"] + left_out == 9
        assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["rows"] == result.rows
        assert "log-likelihood" in repr(result)
