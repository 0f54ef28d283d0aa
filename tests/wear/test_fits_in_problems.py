"""Records have one unit of time, and a problem's period has another."""

import pandas as pd
import pytest
from scipy import linalg

import cbmopt as cbm


@pytest.fixture
def examples(models):
    return models.parent / "data" / "examples"


def machine(wear, states):
    return cbm.InspectionProblem(
        wear=wear,
        period_length=30,
        production_rate=[10] * (states - 1) + [0],
        maintenance_cost=100,
        inspection_cost=10,
        lost_sale_cost=5,
        demand=[250] * 12,
    )


@pytest.mark.parametrize(
    "options",
    [
        {"time_unit": "day"},
        {"time_unit": "day", "period_length": 30},
        {"time_unit": "year", "period_length": 30 / 365.25},
        {"time_unit": "week", "period_length": 30 / 7},
    ],
)
def test_a_markov_fit_is_scaled_to_the_period_once(examples, options):
    grades = examples / "synthetic_pump_grades.csv"
    matrix = linalg.expm(30 * cbm.fit_markov(grades, time_unit="day").generator)
    wanted = machine(matrix, 4).solve().cost
    for wear in (
        cbm.fit_markov(grades, **options),
        {"kind": "markov", "records": grades} | options,
    ):
        assert machine(wear, 4).solve().cost == pytest.approx(wanted, rel=1e-4)


def test_daily_gamma_wear_is_not_silently_taken_as_monthly(examples):
    records, cut = examples / "synthetic_brake_wear.csv", {"failure_level": 8, "levels": 30}
    for wear in (cbm.fit_gamma(records, **cut), {"kind": "gamma", "records": records, **cut}):
        with pytest.warns(cbm.CbmoptWarning, match="Give the fit its own period_length"):
            machine(wear, 31)
    monthly = cbm.fit_gamma(records, period_length=30, **cut)
    assert machine(monthly, 31).wear == monthly.law


@pytest.mark.parametrize("fit", [cbm.fit_gamma, cbm.fit_markov])
def test_a_column_for_each_unit_is_explained(fit):
    wide = pd.DataFrame({"time": [0, 1, 2], "s1": [0, 1, 3], "s2": [0, 2, 3]})
    with pytest.raises(cbm.InputError, match="a row for each reading"):
        fit(wide)
