import numpy as np
import pyomo.environ as pyo
import pytest
from solver_names import EVERY_SOLVER, VENDORS

from cbmopt import InfeasibleError, InputError, SolverError
from cbmopt.solvers import Solver


def diet(currency=1.0):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(2), bounds=(0, None))
    model.cost = pyo.Objective(expr=currency * (2 * model.x[0] + 3 * model.x[1] + 1))
    model.need = pyo.Constraint(expr=model.x[0] + model.x[1] >= 4)
    model.cap = pyo.Constraint(expr=pyo.inequality(1, model.x[0], 3))
    return model


def random_program(size, domain=pyo.NonNegativeReals):
    rng = np.random.default_rng(0)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(size), domain=domain)
    model.cost = pyo.Objective(expr=sum(rng.uniform(1, 2) * x for x in model.x.values()))
    model.rows = pyo.ConstraintList()
    for _ in range(size):
        model.rows.add(sum(rng.random() * model.x[j] for j in rng.choice(size, 12).tolist()) >= 1)
    return model


@pytest.mark.parametrize("name", EVERY_SOLVER)
@pytest.mark.parametrize("currency", [1e-12, 1, 1e16])
def test_values_and_prices_match_the_hand_solution(name, currency, capfd):
    model = diet(currency)
    solution = Solver(name=name).solve(model)
    assert [x.value for x in model.x.values()] == pytest.approx([3, 1])
    assert solution.objective / currency == pytest.approx(10)
    assert solution.bound / currency == pytest.approx(10)
    assert solution.duals[model.need] / currency == pytest.approx(3)
    assert solution.duals[model.cap] / currency == pytest.approx(-1)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", EVERY_SOLVER)
def test_integer_maximum(name):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), domain=pyo.Binary)
    model.gain = pyo.Objective(expr=6 * model.x[0] + 5 * model.x[1] + 4 * model.x[2], sense=-1)
    model.room = pyo.Constraint(expr=4 * model.x[0] + 3 * model.x[1] + 3 * model.x[2] <= 6)
    solution = Solver(name=name, gap=0, time_limit=60).solve(model)
    assert (solution.objective, solution.bound) == pytest.approx((9, 9))
    assert solution.optimal


@pytest.mark.parametrize("name", EVERY_SOLVER)
def test_infeasible(name):
    model = diet()
    model.little = pyo.Constraint(expr=model.x[1] <= 0.5)
    with pytest.raises(InfeasibleError):
        Solver(name=name).solve(model)


@pytest.mark.parametrize("name", EVERY_SOLVER)
def test_misspelt_option(name):
    with pytest.raises(InputError, match="thraeds"):
        Solver(name=name, options={"thraeds": 1}).solve(diet())


@pytest.mark.parametrize("name", EVERY_SOLVER)
def test_real_option(name):
    assert Solver(name=name, options={"threads": 1}).solve(diet()).objective == pytest.approx(10)


@pytest.mark.parametrize("name", EVERY_SOLVER)
def test_time_out(name):
    with pytest.raises(SolverError, match="time limit"):
        Solver(name=name, time_limit=1e-6).solve(random_program(700))


@pytest.mark.parametrize("name", VENDORS)
def test_licence_limit(name):
    with pytest.raises(SolverError, match="licence does not allow a model of 2,600 variables"):
        Solver(name=name).solve(random_program(2600))


def test_unknown_solver_suggests_a_name():
    with pytest.raises(SolverError, match="Did you mean 'gurobi'"):
        Solver(name="gurobbi").check()


def test_missing_solver():
    with pytest.raises(SolverError, match="baron is missing"):
        Solver(name="baron").check()


@pytest.mark.parametrize("bad", [float("nan"), float("inf")])
def test_a_coefficient_that_is_not_finite_is_named(bad):
    model = diet()
    model.odd = pyo.Constraint(expr=bad * model.x[0] + model.x[1] <= 9)
    with pytest.raises(InputError, match="odd has a coefficient"):
        Solver().solve(model)


def test_a_huge_coefficient_does_not_drop_the_constraints():
    model = diet()
    model.huge = pyo.Constraint(expr=1e16 * model.x[0] <= 2e16)
    assert Solver().solve(model).objective == pytest.approx(11)


def test_nonlinear_constraint_is_named():
    model = diet()
    model.curved = pyo.Constraint(expr=model.x[0] * model.x[1] <= 9)
    with pytest.raises(InputError, match="curved is not linear"):
        Solver().solve(model)
