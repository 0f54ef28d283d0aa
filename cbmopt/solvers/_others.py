"""Every solver but HiGHS, through Pyomo's own interfaces."""

import contextlib
import io
import logging
import os
import time
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression

from cbmopt._core.schema import unknown
from cbmopt._core.threads import cores
from cbmopt.errors import InputError, SolverError
from cbmopt.solvers._matrix import TOLERANCE, Answer, Matrix


@dataclass(frozen=True)
class _Vendor:
    """A solver's Pyomo interface and its own words for our settings."""

    interface: str
    time_limit: str
    gap: str
    threads: str
    defaults: Mapping[str, Any]


_VENDORS = {
    "gurobi": _Vendor(
        "gurobi_direct",
        "TimeLimit",
        "MIPGap",
        "Threads",
        {"FeasibilityTol": TOLERANCE, "OptimalityTol": TOLERANCE, "MIPGapAbs": 0},
    ),
    "cplex": _Vendor(
        "cplex_direct",
        "timelimit",
        "mip_tolerances_mipgap",
        "threads",
        {
            "simplex_tolerances_feasibility": TOLERANCE,
            "simplex_tolerances_optimality": TOLERANCE,
            "mip_tolerances_absmipgap": 0,
        },
    ),
    "xpress": _Vendor(
        "xpress_direct",
        "timelimit",
        "miprelstop",
        "threads",
        {
            "feastol": TOLERANCE,
            "optimalitytol": TOLERANCE,
            "matrixtol": 1e-13,
            "miprelcutoff": 0,
            "mipaddcutoff": 0,
        },
    ),
}
_End = pyo.TerminationCondition
_STATUS: dict[Any, Any] = {
    _End.optimal: "optimal",
    _End.infeasible: "infeasible",
    _End.infeasibleOrUnbounded: "undecided",
    _End.unbounded: "unbounded",
    _End.maxTimeLimit: "limit",
    _End.maxIterations: "limit",
    _End.maxEvaluations: "limit",
}


def interface(name: str, options: Mapping[str, Any]) -> Any:
    """The Pyomo solver of this name, once it is known to be there and to take these options."""
    pyomo_name = _VENDORS[name].interface if name in _VENDORS else name
    if pyomo_name not in pyo.SolverFactory:
        raise SolverError(str(unknown("solver", name, ["highs", *_VENDORS])))
    with _quiet():
        solver = pyo.SolverFactory(pyomo_name)
        if not solver.available(exception_flag=False):
            remedy = f"install the {name} extra of cbmopt" if name in _VENDORS else "install it"
            raise SolverError(f"solver {name} is missing or has no licence; {remedy}, or use highs")
        for option, value in options.items():
            _try_option(name, option, value)
    return solver


def _try_option(name: str, option: str, value: Any) -> None:
    """Set the option on an empty model, since Pyomo passes over some that the vendor refuses."""
    try:
        if name == "gurobi":
            import gurobipy

            with gurobipy.Model() as model:
                if model.getParamInfo(option) is None:
                    raise LookupError("no such option")
                model.setParam(option, value)
        elif name == "cplex":
            import cplex

            with cplex.Cplex() as model:
                parameter = model.parameters
                for part in option.split("_"):
                    parameter = getattr(parameter, part)
                parameter.set(value)
        elif name == "xpress":
            import xpress

            xpress.problem().setControl(option, value)
    except Exception as error:  # each vendor has exception types of its own
        raise InputError(
            f"{name} refused the option {option} = {value!r} ({error}); check it in the manual"
        ) from None


def run_other(
    name: str, matrix: Matrix, options: Mapping[str, Any], time_limit: float | None, gap: float
) -> Answer:
    """Solve with the named solver. Only the vendors that we know are asked for duals."""
    solver = interface(name, options)
    if vendor := _VENDORS.get(name):
        ours = {**vendor.defaults, vendor.gap: gap}
        if time_limit is not None:
            ours[vendor.time_limit] = time_limit
        if cores() < (os.cpu_count() or 1):
            ours[vendor.threads] = cores()
        theirs = {option.lower() for option in options}
        options = {**{k: v for k, v in ours.items() if k.lower() not in theirs}, **options}
    elif time_limit is not None:
        raise InputError(f"give the time limit for {name} in solver_options, in its own words")
    for option, value in options.items():
        solver.options[option] = value
    model = _as_pyomo(matrix)
    if priced := vendor is not None and not matrix.integer.any():
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    # A solver's clock is coarser than ours, so it may stop a little early.
    deadline = time.monotonic() + 0.9 * (time_limit or np.inf) - 0.02
    with _quiet():
        try:
            results = solver.solve(model, load_solutions=False)
        except Exception as error:  # each vendor has exception types of its own
            return Answer("failed", str(error).strip())
        end = results.solver.termination_condition
        # Pyomo reports a model that Xpress left unfinished as an error.
        status = _STATUS.get(end, "limit" if time.monotonic() > deadline else "failed")
        if status not in ("optimal", "limit") or not len(results.solution):
            return Answer(status, str(end))
        results.solver.status = pyo.SolverStatus.ok  # or an incumbent would not load
        model.solutions.load_from(results)
    duals = np.zeros(matrix.rows.shape[0])
    for row, price in getattr(model, "dual", {}).items():
        duals[row.index()[0]] += price
    bound = results.problem.lower_bound
    return Answer(
        status,
        str(end),
        values=np.array([variable.value or 0.0 for variable in model.x.values()]),
        duals=duals if priced else None,
        bound=-np.inf if bound is None else float(bound),
    )


def _as_pyomo(matrix: Matrix) -> Any:
    """The scaled program as a fresh model, which leaves the user's own model untouched."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(matrix.cost.size),
        domain=lambda _, j: pyo.Integers if matrix.integer[j] else pyo.Reals,
        bounds=lambda _, j: (float(matrix.low[j]), float(matrix.high[j])),
    )
    x = list(model.x.values())
    model.cost = pyo.Objective(
        expr=LinearExpression(
            constant=matrix.offset, linear_coefs=matrix.cost.tolist(), linear_vars=x
        )
    )
    model.row = pyo.Constraint(pyo.Any)
    rows = matrix.rows
    for i, (low, high) in enumerate(
        zip(matrix.row_low.tolist(), matrix.row_high.tolist(), strict=True)
    ):
        span = slice(rows.indptr[i], rows.indptr[i + 1])
        terms = [x[j] for j in rows.indices[span]] or x[:1]
        body = LinearExpression(linear_coefs=rows.data[span].tolist() or [0.0], linear_vars=terms)
        # A range goes in as two rows, because the interfaces disagree on the dual of one.
        if low == high:
            model.row[i, "="] = body == low
        if -np.inf < low != high:
            model.row[i, ">"] = body >= low
        if low != high < np.inf:
            model.row[i, "<"] = body <= high
    return model


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Keep licence banners and Pyomo's log out of the user's output, which may be JSON."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with (
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.redirect_stderr(io.StringIO()),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)
