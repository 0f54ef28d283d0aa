"""Gamma wear, cut into levels, inside a replacement problem."""

import numpy as np
import pytest

import cbmopt as cbm

LIMIT, REPLACEMENT, FAILURE = 6.0, 1.0, 20.0


def optimal_cost(levels):
    part = cbm.Component(
        name="part",
        wear=cbm.GammaWear(shape=1, rate=1, failure_level=LIMIT, levels=levels),
        replacement_cost=REPLACEMENT,
        operating_cost=[0] * levels + [FAILURE],
    )
    return cbm.ReplacementProblem(components=[part]).solve(method="policy-iteration").cost


def test_the_cost_converges_to_that_of_continuous_wear():
    # Exponential gains pass a threshold x after 1 + x periods, by an exponential amount.
    thresholds = np.linspace(0, LIMIT, 100_000)
    exact = ((REPLACEMENT + FAILURE * np.exp(thresholds - LIMIT)) / (1 + thresholds)).min()
    errors = [abs(optimal_cost(levels) / exact - 1) for levels in (3, 9, 27, 81)]
    assert errors == sorted(errors, reverse=True)
    assert errors[1] < 0.02
    assert errors[-1] < 2e-4


def test_lasers_go_from_readings_to_advice(reference_data, cli, tmp_path):
    lasers = reference_data / "degradation" / "gaas_laser.csv"
    run = cli("fit", "gamma", lasers, "--period-length=250", "--failure-level=10")
    assert "fits badly" in run.err
    (tmp_path / "laser.toml").write_text(
        'kind = "replacement"\ndowntime_cost = 50\n[[components]]\nname = "laser"\n'
        f"replacement_cost = 1\n{run.out.splitlines()[-1]}\n"
    )
    problem = cbm.load(tmp_path / "laser.toml")
    best = problem.solve(method="policy-iteration")
    assert best.cost == pytest.approx(1 / 18, rel=0.1)  # a laser lasts some 20 periods
    assert not problem.advise({"laser": 2.0}, solution=best).replace
    assert list(problem.advise({"laser": 9.5}, solution=best).replace) == ["laser"]
