"""Solvers that say too little, or the wrong thing."""

import os
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from replacement_cases import shared_spares
from solver_names import EVERY_SOLVER

from cbmopt import InfeasibleError, SolverError
from cbmopt.solvers import Solver, _others

FORKED = """
import os, signal
import highspy, pyomo.environ as pyo
from cbmopt.solvers import Solver

model = pyo.ConcreteModel()
model.x = pyo.Var(range(9), domain=pyo.Binary)
model.gain = pyo.Objective(expr=sum(-(i + 5) * x for i, x in model.x.items()))
model.room = pyo.Constraint(expr=sum((i + 4) * x for i, x in model.x.items()) <= 15)
solver = Solver(options={"threads": 4})
solver.solve(model)
theirs = highspy.Highs()  # a program's own use of HiGHS leaves a pool behind
theirs.silent()
theirs.setOptionValue("threads", 3)
theirs.minimize(theirs.addBinary())
if not os.fork():
    signal.alarm(60)
    print(solver.solve(model).objective, flush=True)
    for x in model.x.values():
        x.domain = pyo.UnitInterval
    print(round(Solver().solve(model).objective, 6), flush=True)
    os._exit(0)
os.wait()
"""


@pytest.mark.parametrize("name", EVERY_SOLVER)
@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_unbounded_and_infeasible_are_told_apart(name, domain):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(domain=domain), pyo.Var(range(2), bounds=(0, 1))
    model.cost = pyo.Objective(expr=model.y[0] - model.x)
    model.need = pyo.Constraint(expr=model.x + model.y[0] >= 1)
    with pytest.raises(SolverError, match="unbounded"):
        Solver(name=name).solve(model)
    model.much = pyo.Constraint(expr=model.y[0] + model.y[1] >= 3)
    with pytest.raises(InfeasibleError):
        Solver(name=name).solve(model)


@pytest.mark.parametrize("name", EVERY_SOLVER)
def test_out_of_time_with_no_incumbent(name):
    """Market split problems are known to hide their solutions from every solver."""
    weights = np.random.default_rng(0).integers(100, size=(6, 50)).tolist()
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(50), domain=pyo.Binary)
    model.cost = pyo.Objective(expr=sum(model.x.values()))
    model.halves = pyo.ConstraintList()
    for row in weights:
        model.halves.add(sum(w * model.x[j] for j, w in enumerate(row)) == sum(row) // 2)
    with pytest.raises(SolverError, match=r"time limit.*before it had an answer"):
        Solver(name=name, time_limit=0.05).solve(model)


@pytest.fixture(params=["appsi_highs", "cbc", "scip_direct"])
def plain_solver(request, monkeypatch):
    """One that Pyomo alone knows. The first is always there, and is cut to CBC's eight digits."""
    try:
        Solver(name=request.param).check()
    except SolverError:
        pytest.skip(f"needs {request.param}")
    run = _others.run_other

    def rounded(*arguments):
        answer = run(*arguments)
        answer.values[:] = [float(f"{value:.8g}") for value in answer.values]
        return answer

    monkeypatch.setattr(_others, "run_other", rounded)
    return request.param


def test_a_solver_with_few_digits_or_no_duals(plain_solver):
    lp = shared_spares().to_lp()
    lp.model.crews = pyo.Var(domain=pyo.Integers, bounds=(0, 10))
    lp.model.staffed = pyo.Constraint(expr=lp.measure("replacements") <= 0.034 * lp.model.crews)
    lp.model.objective.expr += 0.3 * lp.model.crews
    best = lp.solve(solver=plain_solver)
    assert (lp.model.crews.value, best.cost) == (5, pytest.approx(1.782231))
    assert best.shadow_prices["staffed"] == pytest.approx(-15.2062, rel=1e-5)
    assert "closed classes" not in " ".join(best.notes)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_highs_in_a_child_forked_after_a_threaded_solve():
    assert subprocess.check_output([sys.executable, "-c", FORKED], text=True) == "-18.0\n-18.0\n"
