"""Build, edit, solve."""

import numpy as np
import pyomo.environ as pyo
import pytest

from cbmopt import InfeasibleError, InputError, TooLargeError


@pytest.fixture
def problem(example):
    demand = [[300, 400, 500, 600, 500], [300, 400, 200, 100, 300], [300, 200, 200, 300, 400]]
    return example.replace(demand=demand, discount=0.95)


def test_unedited_it_equals_solve(problem):
    ours, usual = problem.to_lp().solve(), problem.solve(method="milp")
    assert ours.to_dict() == usual.to_dict()


def test_measures_equal_the_independent_evaluation(problem):
    lp = problem.to_lp()
    lp.model.crew = pyo.Constraint(expr=lp.measure("overhauls") <= 1.2)
    result = lp.solve()
    table = result.by_period
    for name in table.columns.drop("demand"):
        weights = 0.95 ** np.arange(5) if name.endswith("cost") else np.ones(5)
        for periods in [0, 1, 2, 3, 4], [1, 3]:
            total = (weights * table[name])[periods].agg(
                "mean" if name == "availability" else "sum"
            )
            assert pyo.value(lp.measure(name, periods=periods)) == pytest.approx(total, abs=1e-6), (
                name
            )
    assert table["overhauls"].sum() == pytest.approx(1.2)
    assert result.policy.to_frame()["probability"].min() < 1
    assert result.wait_and_see is None
    sampled = problem.simulate(result.policy)
    assert sampled.cost == pytest.approx(result.cost, abs=4 * sampled.standard_error)


def test_shadow_prices_are_slopes_and_the_model_can_be_solved_again(problem):
    lp = problem.to_lp()
    lp.model.cap = pyo.Param(initialize=1.2, mutable=True)
    lp.model.crew = pyo.Constraint(expr=lp.measure("overhauls") <= lp.model.cap)
    lp.model.visits = pyo.Constraint(expr=lp.measure("inspections") <= 4)
    before = lp.solve()
    lp.model.cap = 1.2001
    slope = (lp.solve().cost - before.cost) / 0.0001
    assert slope < 0
    assert before.shadow_prices == {"crew": pytest.approx(slope, rel=1e-4)}


def test_edits_equal_the_built_in_limits(problem):
    lp = problem.to_lp()
    lp.model.inspect[1].fix(1)
    lp.model.shut = pyo.Constraint(expr=lp.measure("overhauls", periods=[2]) <= 0)
    result = lp.solve()
    assert result.cost == pytest.approx(
        problem.replace(must_inspect=[1], no_overhaul=[2]).solve().cost
    )
    assert result.mean_value_cost == np.inf
    assert lp.model.inspect[1].fixed
    assert not lp.model.inspect[2].fixed


def test_fixing_choices_alone_counts_as_an_edit(problem):
    lp = problem.to_lp()
    for (_, _, _, overhaul, _), variable in lp.model.choice.items():
        if overhaul >= 0:
            variable.fix(0)
    assert lp.solve().cost == pytest.approx(problem.replace(no_overhaul=range(5)).solve().cost)


def test_users_own_integer_variables(problem):
    lp = problem.to_lp()
    model = lp.model
    model.booked = pyo.Var(range(5), domain=pyo.Binary)
    model.needs_crew = pyo.Constraint(
        range(5), rule=lambda _, k: lp.measure("overhauls", periods=[k]) <= model.booked[k]
    )
    model.one_booking = pyo.Constraint(expr=sum(model.booked.values()) <= 1)
    closed = [problem.replace(no_overhaul=set(range(5)) - {k}) for k in range(5)]
    assert lp.solve().cost == pytest.approx(min(case.solve(measures=False).cost for case in closed))


def test_bad_edits(problem):
    lp = problem.to_lp()
    with pytest.raises(InputError, match="Did you mean 'overhauls'"):
        lp.measure("overhaul")
    with pytest.raises(InputError, match="from 0 to 4"):
        lp.measure("cost", periods=[5])
    lp.model.free = pyo.Constraint(expr=lp.measure("cost") <= 1)
    with pytest.raises(InfeasibleError):
        lp.solve()
    lp.model.cost.set_value(lp.measure("lost_sales"))
    with pytest.raises(InputError, match="objective must remain"):
        lp.solve()


def test_a_huge_milp_is_refused(example):
    with pytest.raises(TooLargeError, match="max_gap"):
        example.replace(demand={"start": 300, "up": 1.1, "down": 0.9, "periods": 52}).to_lp()
