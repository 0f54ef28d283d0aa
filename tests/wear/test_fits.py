"""Each fit against a slow and plain likelihood, and each check against records that break it."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import cbmopt as cbm
from cbmopt._core.schema import checked
from cbmopt.wear import Life, Wear


def assert_is_the_maximum(fit, log_likelihood):
    """The value, the slope and the curvature of `log_likelihood` agree with the fit."""
    best = fit.table["estimate"].to_numpy()
    errors = fit.table["standard_error"].to_numpy()
    steps = np.diag(errors) / 100
    assert log_likelihood(best) == pytest.approx(fit.log_likelihood, abs=1e-7)
    for step in steps:
        assert log_likelihood(best + step) == pytest.approx(log_likelihood(best - step), abs=2e-6)

    def bend(a, b):
        return sum(i * j * log_likelihood(best + i * a + j * b) for i in (1, -1) for j in (1, -1))

    information = -np.array([[bend(a, b) for a in steps] for b in steps]) * 100**2 / 4
    assert np.diag(np.linalg.inv(information)) == pytest.approx(1, rel=5e-3)


def long_table(times, column, values):
    units = np.repeat(np.arange(len(times)), times.shape[1])
    return pd.DataFrame({"unit": units, "time": times.ravel(), column: values.ravel()})


def gamma_records(gains=lambda rng, spans: rng.gamma(0.7 * spans, 0.5)):
    rng = np.random.default_rng(0)
    spans = rng.uniform(0.5, 3, (30, 12))
    return long_table(spans.cumsum(1), "value", gains(rng, spans).cumsum(1))


def markov_records(stays, exact=False):
    rng = np.random.default_rng(0)
    changes = stays(rng).cumsum(1)
    times = rng.choice([0.5, 1, 6], (len(changes), 6)).cumsum(1)
    times -= times[:, :1]
    if exact:
        times = np.minimum(times, changes[:, -1:])
    states = (times[:, :, None] >= changes[:, None, :]).sum(axis=2)
    return long_table(times, "state", states).drop_duplicates()


def intervals(records, column):
    before = records.groupby("unit").shift()
    pairs = {"span": records["time"] - before["time"], "a": before[column], "b": records[column]}
    return pd.DataFrame(pairs).dropna()


@pytest.mark.filterwarnings("ignore:.*unchanged")
@pytest.mark.parametrize("decimals", [12, 1])
def test_gamma(decimals):
    records = gamma_records().round({"value": decimals})
    span, before, after = intervals(records, "value").to_numpy().T
    gain = after - before

    def log_likelihood(parameters):
        law = stats.gamma(parameters[0] * span, scale=1 / parameters[1])
        return np.where(gain > 0, law.logpdf(np.maximum(gain, 1e-30)), law.logcdf(0.05)).sum()

    fit = cbm.fit_gamma(records)
    assert_is_the_maximum(fit, log_likelihood)
    assert fit.rows.get("unchanged, so taken as a gain too small to read", 0) == (gain == 0).sum()
    assert fit.table["lower_95"]["shape"] < 0.7 < fit.table["upper_95"]["shape"]


@pytest.mark.parametrize(
    ("check", "gains"),
    [
        ("units alike", lambda r, s: r.gamma(3 * s) * r.lognormal(0, 0.4, (30, 1))),
        ("steady rate", lambda r, s: r.gamma(3 * s) * np.linspace(1, 2, 12)),
        (
            "gamma increments",
            lambda r, s: s * r.uniform(1, 1.1, s.shape) * r.choice([1, 5], s.shape),
        ),
    ],
)
def test_gamma_notices_other_processes(check, gains):
    with pytest.warns(cbm.CbmoptWarning, match="fits badly"):
        fit = cbm.fit_gamma(gamma_records(gains))
    assert min(fit.checks, key=fit.checks.get) == check
    assert f"poor, fails on {check}" in repr(fit)


def test_gamma_notices_coarse_readings_and_an_offset():
    with pytest.warns(cbm.CbmoptWarning, match="steps of 1, which is coarse"):
        cbm.fit_gamma(gamma_records(lambda r, s: r.gamma(40 * s, 0.1)).round({"value": 0}))
    with pytest.warns(cbm.CbmoptWarning, match="new unit to read 0"):
        cbm.fit_gamma(gamma_records().eval("value = value + 9"), failure_level=50)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("rates", [[0.3, 0.3, 0.3], [0.1, 3, 0.5]])
def test_markov(rates, exact):
    records = markov_records(lambda rng: rng.exponential(1 / np.array(rates), (150, 3)), exact)
    counts = intervals(records, "state").astype({"a": int}).value_counts()
    span, start, end = counts.index.to_frame().to_numpy().T
    rows, start, end = np.arange(len(span)), start.astype(int), end.astype(int)

    def log_likelihood(steps):
        generator = np.diag(steps, 1) - np.diag([*steps, 0])
        matrices = linalg.expm(generator * span[:, None, None])
        seen, dying = matrices[rows, start, end], matrices[rows, start, 2] * steps[2]
        return counts.to_numpy() @ np.log(np.where(exact & (end == 3), dying, seen))

    fit = cbm.fit_markov(records, exact_failures=exact)
    assert_is_the_maximum(fit, log_likelihood)
    assert fit.intervals["expected"].sum() == pytest.approx(fit.intervals["observed"].sum())


def test_markov_with_two_states_has_a_closed_form():
    states = np.array([[0, 1]] * 30 + [[0, 0]] * 70)
    fit = cbm.fit_markov(long_table(np.tile([0, 2], (100, 1)), "state", states), period_length=2)
    assert fit.generator[0, 1] == pytest.approx(-np.log(0.7) / 2)
    assert fit.law.transition_matrix()[0] == pytest.approx([0.7, 0.3], rel=1e-5)


@pytest.mark.parametrize(
    ("stays", "warning"),
    [
        (lambda rng: rng.uniform(3, 4, (300, 3)), "fits badly"),
        (
            lambda rng: rng.exponential([3, 1e-9, 3], (100, 3)),
            "hardly determine the rate of 1 -> 2",
        ),
        (lambda rng: rng.exponential([3, 3, 1e9], (100, 3)), "go on to failure from 0, 1, 2"),
    ],
)
def test_markov_says_what_the_records_cannot_support(stays, warning):
    with pytest.warns(cbm.CbmoptWarning, match=warning):
        cbm.fit_markov(markov_records(stays), states=range(4))


def weibull_records():
    rng = np.random.default_rng(0)
    lives, entries = 50 * rng.weibull(2, 200), rng.choice([0, 20], 200)
    columns = {"time": np.minimum(lives, 60), "event": lives < 60, "entry": entries}
    return pd.DataFrame({**columns, "count": rng.choice([1, 1, 1, 2], 200)})[lives > entries]


def test_weibull():
    records = weibull_records()
    time, event, entry, count = records.to_numpy(float).T

    def log_likelihood(parameters):
        law = stats.weibull_min(parameters[0], scale=parameters[1])
        return count @ (np.where(event, law.logpdf(time), law.logsf(time)) - law.logsf(entry))

    fit = cbm.fit_weibull(records, period_length=10)
    assert_is_the_maximum(fit, log_likelihood)
    assert checked("life", fit, Life).scale == pytest.approx(fit.scale / 10, rel=1e-5)


def test_kaplan_meier_by_hand():
    records = {"time": [2, 3, 4, 6], "event": [1, 0, 1, 1], "entry": [0, 0, 0, 3], "count": 2}
    survival = cbm.fit_weibull(pd.DataFrame(records)).kaplan_meier()
    assert survival.to_dict() == pytest.approx({2: 2 / 3, 4: 1 / 3, 6: 0})


def test_weibull_notices_two_kinds_of_unit():
    lives = np.random.default_rng(0).weibull(8, 200) * np.tile([10, 30], 100)
    with pytest.warns(cbm.CbmoptWarning, match="fits badly"):
        cbm.fit_weibull(pd.DataFrame({"time": lives}))


def test_poisson_from_a_log_or_from_counts():
    log = pd.DataFrame({"unit": list("aaabbc"), "time": [4, 4, 10, 3, 20, 30]})
    counts = pd.DataFrame({"time": [10, 20, 30], "count": [2, 1, 0]})
    for records in (log.assign(event=[1, 1, 0, 1, 0, 0]), counts):
        fit = cbm.fit_poisson(records, period_length=2, failure_level=4)
        assert fit.rate == 0.05
        assert_is_the_maximum(
            fit, lambda rate: stats.poisson.logpmf(counts["count"], rate * counts["time"]).sum()
        )
    assert checked("wear", fit, Wear) == cbm.PoissonWear(rate=0.1, failure_level=4)
    assert checked("life", fit, Life) == cbm.WeibullLife(shape=1, scale=10)
    with pytest.warns(cbm.CbmoptWarning, match="1 of 6 rows: taken as the end of observation"):
        cbm.fit_poisson(log.assign(event=[1, 1, 0, 1, 1, 0]))
    with pytest.warns(cbm.CbmoptWarning, match="fits badly"):
        cbm.fit_poisson(counts.assign(count=[40, 1, 0]))
