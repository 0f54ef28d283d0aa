"""Real records, against the answers of R (msm, survival, glm), scipy and surpyval."""

import pandas as pd
import pytest

import cbmopt as cbm

CAV = "1-2,1-4,2-1,2-3,2-4,3-2,3-4"


@pytest.fixture
def records(reference_data):
    return lambda name: reference_data / "degradation" / f"{name}.csv"


def test_lasers(records):
    with pytest.warns(cbm.CbmoptWarning, match="fits badly.*rates that differ"):
        fit = cbm.fit_gamma(records("gaas_laser"), failure_level=10)
    assert (fit.shape, fit.rate) == pytest.approx((0.0287836, 14.1241), rel=1e-5)
    assert fit.log_likelihood == pytest.approx(69.63518, abs=1e-5)
    assert 1 - fit.law.reliability(4000) == pytest.approx(0.010704, rel=1e-3)


def test_bridges(records):
    with pytest.warns(cbm.CbmoptWarning, match="fits badly"):
        fit = cbm.fit_markov(
            records("ontario_bridges"),
            state="bci",
            cuts=[80, 70, 60],
            missing=0,
            improvements="restart",
        )
    assert fit.generator.diagonal(1) == pytest.approx([0.214088, 0.0504884, 0.0513755], rel=1e-5)
    assert -2 * fit.log_likelihood == pytest.approx(10001.898, abs=1e-3)
    assert (fit.rows["read"], fit.rows["used"]) == (17467, 16575)
    assert fit.rows["left out for a code given as missing"] == 239
    assert fit.data["history"].nunique() == 3517


@pytest.mark.filterwarnings("ignore:The Markov chain fits badly")
@pytest.mark.parametrize(
    ("exact", "rates", "deviance"),
    [
        (True, [0.127874, 0.0424853, 0.225101, 0.342595, 0.040267, 0.130624, 0.306459], 3968.7979),
        (False, [0.126072, 0.0486417, 0.23789, 0.305059, 0.0758851, 0.150642, 0.334388], 3986.0871),
    ],
)
def test_heart_transplants(records, exact, rates, deviance):
    fit = cbm.fit_markov(records("cav"), transitions=CAV, exact_failures=exact)
    assert -2 * fit.log_likelihood == pytest.approx(deviance, abs=1e-4)
    assert fit.table["estimate"].tolist() == pytest.approx(rates, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "shape", "scale", "log_likelihood"),
    [
        ("power_transformer", 3.46597, 81.4432, -1698.24275),
        ("bearing_cage", 2.03532, 11792.2, -76.436896),
    ],
)
def test_weibull_lives(records, name, shape, scale, log_likelihood):
    fit = cbm.fit_weibull(records(name))
    assert (fit.shape, fit.scale) == pytest.approx((shape, scale), rel=1e-5)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-5)


@pytest.mark.filterwarnings("ignore:The Weibull law fits badly")
def test_cracks(records):
    cycles = pd.read_csv(records("virkler"), index_col="crack_mm").loc[49.8]
    fit = cbm.fit_weibull(cycles.to_frame("cycles"))
    assert (fit.shape, fit.scale) == pytest.approx((12.11580, 266255.27), rel=1e-6)
    assert fit.log_likelihood == pytest.approx(-775.93461, abs=1e-5)


def test_valve_seats(records):
    fit = cbm.fit_poisson(records("valve_seats"))
    assert fit.rate == pytest.approx(0.00189252, rel=1e-6)
    assert fit.log_likelihood == pytest.approx(-62.159564, abs=1e-6)


@pytest.mark.filterwarnings("ignore::cbmopt.errors.CbmoptWarning")
def test_the_same_records_in_other_layouts(records):
    lasers = pd.read_csv(records("gaas_laser")).pivot(index="unit", columns="time", values="value")
    fit = cbm.fit_gamma((100 - lasers).rename_axis("Laser"), new_value=100)
    assert (fit.shape, fit.rate) == pytest.approx((0.0287836, 14.1241), rel=1e-5)

    lives = pd.read_csv(records("power_transformer"))
    marks = lives["event"].astype(int).map({0: "yes", 1: ""})
    fit = cbm.fit_weibull(
        pd.DataFrame({"start": lives["entry"], "stop": lives["time"], "Censored": marks})
    )
    assert (fit.shape, fit.scale) == pytest.approx((3.46597, 81.4432), rel=1e-5)
