"""The best calendar beside simpler ones."""

from typing import Any

import pandas as pd

from cbmopt.inspection._assess import Assessment, assess_decisions, value_of
from cbmopt.inspection._calendars import digits, plan_of
from cbmopt.inspection._instance import Instance
from cbmopt.inspection._policy import fixed_plan
from cbmopt.inspection._recursion import time_overhauls
from cbmopt.inspection._results import InspectionComparison
from cbmopt.inspection._routes import Options, best_calendar, best_overhauls
from cbmopt.inspection._solve import doubts, mean_value, percent


def compare(instance: Instance, options: Options) -> InspectionComparison:
    answer = best_calendar(instance, options)
    periods, solver = instance.periods, options.solver
    policies = {"optimal": answer.best}
    notes = doubts(answer)
    plan, rival = mean_value(instance, options, notes)
    if plan is not None:
        policies["mean-value"] = rival or best_overhauls(instance, plan, solver)
    policies["fixed interval"], interval = _best_interval(instance, options)
    policies["every period"] = best_overhauls(instance, (1,) * periods, solver)
    policies["never"] = best_overhauls(instance, plan_of([0], periods), solver)
    policies["adaptive"] = assess_decisions(instance, answer.adaptive)
    rows = {name: _row(instance, policy, answer.best.cost) for name, policy in policies.items()}
    notes.append(
        f"The best fixed interval is {interval} period{'s' * (interval > 1)}. "
        '"never" has only the opening inspection. "adaptive" lets each inspection set the date of '
        "the next, so it can beat every calendar."
    )
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy")
    return InspectionComparison(table=table, notes=tuple(notes))


def _best_interval(instance: Instance, options: Options) -> tuple[Assessment, int]:
    """The cheapest that keeps to the limits, or else the cheapest."""
    periods = instance.periods
    plans = {step: plan_of(range(0, periods, step), periods) for step in range(1, periods + 1)}
    least = {s: value_of(instance, time_overhauls(instance.costs, p)) for s, p in plans.items()}
    tried: dict[int, Assessment] = {}
    for step in sorted(plans, key=least.__getitem__):
        if any(not policy.broken and policy.cost <= least[step] for policy in tried.values()):
            break
        tried[step] = best_overhauls(instance, plans[step], options.solver)
    step = min(tried, key=lambda step: (bool(tried[step].broken), tried[step].cost))
    return tried[step], step


def _row(instance: Instance, policy: Assessment, optimum: float) -> dict[str, Any]:
    plan, table = fixed_plan(policy.rules, instance.periods), policy.course.by_period
    return {
        "plan": None if plan is None else digits(plan),
        "cost": policy.cost,
        "excess_percent": percent(policy.cost - optimum, optimum) if optimum else None,
        **{name: table[name].sum() for name in ("inspections", "overhauls", "lost_sales")},
        "availability": table["availability"].mean(),
        "broken_limits": ", ".join(policy.broken),
    }
