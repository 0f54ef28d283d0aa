"""Edits that any open model must honour or refuse, and plain Pyomo as the judge of them."""

import pyomo.environ as pyo
from pyomo import gdp, mpec


def plain_optimum(model):
    """The objective by Pyomo's own route to HiGHS, on a copy; None if it is infeasible."""
    model, solver = model.clone(), pyo.SolverFactory("highs")
    options = {"mip_rel_gap": 1e-8, "primal_feasibility_tolerance": 1e-9}
    results = solver.solve(model, load_solutions=False, options=options)
    if results.solver.termination_condition == pyo.TerminationCondition.infeasible:
        return None
    pyo.assert_optimal_termination(results)
    model.solutions.load_from(results)
    return pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))


def _disjunction(model, amount):
    model.odd = gdp.Disjunction(expr=[[amount <= 0.1], [amount >= 3]])


def _complementarity(model, amount):
    model.free = pyo.Var()
    model.odd = mpec.Complementarity(expr=mpec.complements(amount >= 0, model.free >= 0))


def _logic(model, _):
    model.flag = pyo.BooleanVar()
    model.odd = pyo.LogicalConstraint(expr=~model.flag)


def _nested_set(model, amount):
    model.part = pyo.Block([1])
    model.part[1].x = pyo.Var([1, 2], bounds=(0, 1))
    model.part[1].odd = pyo.SOSConstraint(var=model.part[1].x, sos=1)


def _suffix(model, _):
    model.odd = pyo.Suffix(direction=pyo.Suffix.EXPORT)


def _curve(model, amount):
    model.odd = pyo.Constraint(expr=amount**2 <= 1)


def _bare(model, amount):
    model.odd = amount <= 1


def _in_a_list(model, amount):
    model.odd = [pyo.Constraint(expr=amount <= 1)]


def _not_a_number(model, amount):
    model.odd = pyo.Constraint(expr=float("nan") * amount <= 1)


def _no_value(model, amount):
    model.limit = pyo.Param(mutable=True)
    model.odd = pyo.Constraint(expr=amount <= model.limit)


def _stranger(model, amount):
    model.elsewhere = [other := pyo.ConcreteModel()]
    other.x = pyo.Var()
    model.odd = pyo.Constraint(expr=amount <= other.x)


def _second_objective(model, amount):
    model.odd = pyo.Objective(expr=amount)


def _domain(make):
    def edit(model, amount):
        model.values_allowed = make()
        model.odd = pyo.Var(domain=model.values_allowed)
        model.tie = pyo.Constraint(expr=amount <= model.odd)

    return edit


# Each takes the model and a linear expression, and adds something named "odd".
REFUSED = {
    "disjunction": _disjunction,
    "complementarity": _complementarity,
    "logic": _logic,
    "special ordered set": _nested_set,
    "export suffix": _suffix,
    "curve": _curve,
    "inequality that is no Constraint": _bare,
    "list of constraints": _in_a_list,
    "not a number": _not_a_number,
    "parameter with no value": _no_value,
    "another model's variable": _stranger,
    "second objective": _second_objective,
    "steps of five": _domain(lambda: pyo.RangeSet(0, 10, 5)),
    "halves": _domain(lambda: pyo.RangeSet(0.5, 3.5)),
    "gaps": _domain(lambda: pyo.Set(initialize=[0, 1, 3])),
}


def random_edit(rng, model, amount, usual, name):
    """Limit `amount`, whose unconstrained value is `usual`, in one of many equivalent ways."""
    upper = rng.random() < 0.5
    limit = usual * (rng.uniform(0.8, 1.02) if upper else rng.uniform(0.98, 1.2))
    holder = model
    if rng.random() < 0.3:
        holder = pyo.Block(concrete=True)
        model.add_component(f"block_{name}", holder)
    kind = rng.choice(["number", "parameter", "fixed", "variable", "integer", "range", "equal"])
    if kind == "parameter":
        holder.add_component(f"limit_{name}", limit := pyo.Param(initialize=limit, mutable=True))
    elif kind in ("fixed", "variable", "integer"):
        step = abs(limit) / 7.5 if kind == "integer" and limit else 1
        domain = pyo.Integers if kind == "integer" else pyo.Reals
        bounds = (None, limit / step) if upper else (limit / step, None)
        holder.add_component(f"limit_{name}", variable := pyo.Var(domain=domain, bounds=bounds))
        if kind == "fixed":
            variable.fix(limit)
        limit = step * variable
    row = amount <= limit if upper else amount >= limit
    if kind == "range":
        row = (limit - abs(limit) / 2, amount, limit)
    holder.add_component(name, pyo.Constraint(expr=amount == limit if kind == "equal" else row))
    if rng.random() < 0.1:
        holder.component(name).deactivate()
