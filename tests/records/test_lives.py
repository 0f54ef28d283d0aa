"""Life data in its usual layouts. The expected shapes and scales are from lifelines 0.30."""

import re
import shlex
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import cbmopt as cbm

SIX = (2.11088, 3202.69)
SIX_FAILED = (2.99371, 2769.87)
DATED = (1.72364, 1958.10)
MIXED = (1.26900, 248.678)
LIFE_TABLE = (2.44488, 679.070)
DAYS = "--time-unit day --until 2023-01-01"


@pytest.fixture
def fit(cli):
    return lambda arguments: cli("fit", "weibull", *shlex.split(arguments), "--json")


def estimates(run):
    assert run.status == 0, run.err
    return pytest.approx((run.json()["shape"], run.json()["scale"]), rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "expected", "said"),
    [
        ("replaced.csv", (2.7507, 1400.8), "'Replaced' were read as taken out before they failed"),
        ("censored_flag.csv --event censored", (1.2946, 1193.7), "1 was taken to mean.*survived"),
        ("censored_flag.csv", (1.2946, 1193.7), "1 was taken to mean.*survived"),
        ("start_stop.csv --time stop", (4.1975, 42.916), "observation began.*--start start"),
        ("intervals.csv --time End", (2.7198, 303.05), "after which the unit failed"),
        ("l_blank.csv", SIX, "2 of 6 rows: taken to have survived"),
        ("l_breakdown.csv --event Breakdown", SIX, "taken to have survived"),
    ],
)
def test_a_choice_is_announced_with_the_option_that_confirms_it(fit, arguments, expected, said):
    run = fit(arguments)
    assert estimates(run) == expected
    assert re.search(said, run.err)
    offer = re.search(r"(?i)confirm it with.*?\((--.*?)\)", run.err)[1]
    confirmed = fit(f"{arguments} {offer}")
    assert (estimates(confirmed), confirmed.err) == (expected, "")


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("start_stop.csv --start start", (2.52312, 12.6321)),
        ("grouped.csv", (2.4183, 163.86)),
        ("l_us.csv", (0.966454, 4115.18)),
        (f"inst_fail.csv {DAYS} --time 'Failure date'", DATED),
        (f"inst_9999.csv {DAYS}", DATED),
        ("censored_flag.csv --failed 0", (1.2946, 1193.7)),
    ],
)
def test_samples_that_leave_no_doubt(fit, arguments, expected):
    run = fit(arguments)
    assert (estimates(run), run.err) == (expected, "")


@pytest.mark.parametrize("name", ["l_subtot.csv", "l_gesamt.csv"])
def test_totals_are_no_lives(fit, name):
    run = fit(name)
    assert estimates(run) == SIX_FAILED
    assert "is the sum of others, and was left out" in run.err


def six(column, words):
    hours = [1200, 2500, 3100, 1800, 4000, 2200]
    return pd.DataFrame({"hours": hours, column: [words[i] for i in (0, 0, 1, 0, 1, 0)]})


@pytest.mark.filterwarnings("ignore::cbmopt.errors.CbmoptWarning")
@pytest.mark.parametrize(
    ("column", "words", "options"),
    [
        ("Suspended", ("no", "yes"), {}),
        ("Still running?", ("", "x"), {}),
        ("Not failed", (False, True), {}),
        ("status", ("F", ""), {}),
        ("status", ("", "S"), {}),
        ("status", ("failed", "removed"), {}),
        ("status", ("removed", "running"), {}),
        ("status", ("Seal failure", "Replaced before failure"), {"failed": "seal failure"}),
        ("status", (2, 1), {"failed": 2}),
        ("Reason", ("Breakdown", "Preventive"), {"event": "Reason"}),
        ("Zustand", ("Ausfall", "läuft"), {"failed": "ausfall"}),
        ("mode", ("bearing", ""), {"event": "mode", "survived": ""}),
        ("censor", (1, 0), {"event": "censor"}),
        ("censor", (0, 1), {"survived": [1]}),
    ],
)
def test_words_and_flags_of_either_sense(column, words, options):
    found = cbm.fit_weibull(six(column, words), **options)
    assert (found.shape, found.scale) == pytest.approx(SIX, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("lower,upper / 0,100 / 150,150 / 100,300 / 250,inf / ,200 / 300,", "", MIXED),
        ("Start,End / *,100 / 150,150 / 100,300 / 250,* / *,200 / 300,*", "", MIXED),
        ("hours / <100 / 150 / 100-300 / 250+ / <200 / >300", "", MIXED),
        ("hours,status / 100,L / 150,F / 100-300,F / 250,S / 200,left / 300,S", "", MIXED),
        (
            "Interval,Failures / 0-100,2 / 100-200,9 / 200-300,14 / 300-400,10 / 400-600,5",
            "",
            (2.7198, 303.05),
        ),
        ("Hours,Failures,Suspensions / 100,1, / 200,3,5 / 300,4,2 / 400,2,30", "", LIFE_TABLE),
        (
            "h,a,b / 100,1,0 / 200,3,5 / 300,4,2 / 400,2,30 / Summe,10,37",
            "--time h --count a --survivor-count b",
            LIFE_TABLE,
        ),
        ("life / 1200 h / 2500 h / 1800 h / 4000+ / 2200 h / 3100+", "", SIX),
        (
            "age,installed,failed / 1200,1995,1 / 2500,1980,1 / 3100,1990,0 / 1800,1985,1 / "
            "4000,2001,0 / 2200,1999,1",
            "",
            SIX,
        ),
        (
            "Date installed,Failed on,Seen / 10.01.2018,15.03.2020, / 20.05.2018,19.08.2021, / "
            "14.02.2019,30.11.2020, / 25.07.2017,17.01.2022, / 13.03.2016,00.00.0000,01.01.2023 / "
            "22.09.2017,in service,01.01.2023",
            "--time-unit day --time 'Failed on' --until Seen",
            DATED,
        ),
    ],
)
def test_other_layouts(fit, saved, text, options, expected):
    assert estimates(fit(f"{saved(text)} {options}")) == expected


def test_failures_after_the_closing_date_are_survivors():
    with pytest.warns(cbm.CbmoptWarning, match="1 of 6 rows: taken as still working at until"):
        found = cbm.fit_weibull("inst_fail.csv", time_unit="day", until=date(2021, 12, 31))
    assert (found.shape, found.scale) == pytest.approx((1.67575, 2097.33), rel=1e-5)


@pytest.mark.parametrize(
    ("records", "warning"),
    [
        ("l_dup.csv", "2 of 8 rows: counted, though a copy of another row.*line 8"),
        (six("failed", (1, 0)).assign(Anzahl=[1, 5, 2, 1, 9, 1]), "'Anzahl'.*--count Anzahl"),
        (six("failed", (1, 0)).assign(spare=list("yynnyn")), "'spare' was not used.*--ignore"),
        (six("failed", (1, 0)).assign(day=pd.date_range("2020", periods=6)), "not 'day'"),
        (six("status", ("replaced", "running")), "were read as failures.*--survived replaced"),
        (six("failed", (1, 0)).assign(installed=1995), "calendar years, and was not subtracted"),
    ],
)
def test_what_could_change_the_answer_is_pointed_out(records, warning):
    with pytest.warns(cbm.CbmoptWarning, match=warning):
        cbm.fit_weibull(records)


def test_a_flag_under_an_unknown_name_has_its_sense_announced():
    with pytest.warns(
        cbm.CbmoptWarning, match="1 was taken to mean that the unit failed.*--survived 1"
    ):
        cbm.fit_weibull(six("Zensiert", (0, 1)), event="Zensiert")


def test_an_ignored_column_draws_no_warning():
    found = cbm.fit_weibull(
        six("failed", (1, 0)).assign(qty=2, spare=list("yynnyn")), ignore=["qty", "spare"]
    )
    assert (found.data["count"].sum(), found.unused_columns) == (6, ("qty", "spare"))


@pytest.mark.parametrize(
    ("records", "options", "message"),
    [
        ("inst_fail.csv", {"time_unit": "day"}, "line 6.*still in service.*--until"),
        ("inst_9999.csv", {"time_unit": "day"}, "line 6.*still in service.*--until"),
        ("inst_fail.csv", {"time_unit": "day", "until": "soon"}, "until is 'soon'; give a date"),
        ("inst_fail.csv", {"time_unit": "day", "until": "01/02/2023"}, "^until: '01/02/2023' may"),
        ("inst_fail.csv", {"time_unit": "day", "until": "2019-01-01"}, "later than until"),
        (six("censor", (0, 1)), {}, "--failed 1.*--survived 1"),
        (six("status", ("a; rm", "S")), {}, "--failed 'a; rm'"),
        (six("status", "ab"), {"failed": "a", "survived": "A"}, "in both"),
        (six("status", "ab"), {"failed": "a", "survived": "c"}, "'b' is not a known event"),
        (pd.DataFrame({"lower": [5, 9], "upper": [7, 8]}), {}, "row 1.*later than the row's time"),
        (pd.DataFrame({"lower": [1, 2, 3], "upper": [7, 8, 9]}), {}, "failures at several ages"),
        (pd.DataFrame({"time": ["<10", "<10", "10+", "10+"]}), {}, "failures at several ages"),
    ],
)
def test_what_cannot_be_decided_is_asked(records, options, message):
    with pytest.raises(cbm.InputError, match=message):
        cbm.fit_weibull(records, **options)


def test_intervals_with_late_entry_and_counts():
    lower, upper = [20, 150, 100, 250, 50, 300], [100, 150, 300, None, 200, None]
    columns = {"entry": [20, 0, 60, 0, 50, 120], "count": [1, 2, 3, 1, 2, 4]}
    found = cbm.fit_weibull(pd.DataFrame({"lower": lower, "upper": upper, **columns}))
    assert (found.shape, found.scale) == pytest.approx((1.135077, 238.1713), rel=1e-5)
    assert found.log_likelihood == pytest.approx(-21.2134897)
    assert found.standard_errors == pytest.approx({"shape": 0.559324, "scale": 84.7555}, rel=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_random_intervals_are_fitted_as_scipy_fits_them(seed):
    rng = np.random.default_rng(seed)
    shape, scale = rng.uniform(0.6, 6), 10 ** rng.uniform(-2, 6)
    width = scale * rng.uniform(0.1, 0.5, 50)
    lower = np.floor(scale * rng.weibull(shape, 50) / width) * width
    upper = np.where(rng.random(50) < 0.2, np.inf, lower + width)
    found = cbm.fit_weibull(pd.DataFrame({"lower": lower, "upper": upper}))
    data = stats.CensoredData.interval_censored(lower / scale, upper / scale)
    best, _, size = stats.weibull_min.fit(data, shape, floc=0, scale=1)
    assert (found.shape, found.scale) == pytest.approx((best, size * scale), rel=1e-3)


def test_the_survival_curve_of_single_inspections_is_an_isotonic_regression():
    times, failed = np.arange(1, 7) * 10, np.array([1, 4, 3, 6, 9, 8])
    cells = [*(f"<{time}" for time in times), *(f"{time}+" for time in times)]
    found = cbm.fit_weibull(pd.DataFrame({"time": cells, "count": [*failed, *(10 - failed)]}))
    expected = 1 - optimize.isotonic_regression(failed / 10).x
    assert found.kaplan_meier().to_numpy() == pytest.approx(expected, abs=1e-5)
    assert "Turnbull" in cbm.plots.fit_over_data(found).get_legend().get_texts()[0].get_text()


def test_two_kinds_of_unit_show_through_intervals():
    lives = np.random.default_rng(0).weibull(8, 300) * np.tile([10, 30], 150)
    records = pd.DataFrame({"lower": lives // 2 * 2}).eval("upper = lower + 2")
    with pytest.warns(cbm.CbmoptWarning, match="fits badly"):
        cbm.fit_weibull(records)
