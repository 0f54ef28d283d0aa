"""Policies: what to do at an inspection, for each state and demand that may be seen."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cbmopt._core.arrays import Floats, Ints
from cbmopt._core.results import MAX_ROWS_SHOWN, Report, Reported, figure, plain
from cbmopt.inspection._calendars import Plan, digits, plan_of
from cbmopt.inspection._graph import DemandGraph
from cbmopt.inspection._recursion import Decisions

NO_OVERHAUL = -1


class Choices(NamedTuple):
    """The options at one inspection, as parallel arrays. `overhaul` and `end` are periods."""

    node: Ints
    state: Ints
    overhaul: Ints
    end: Ints
    probability: Floats

    def where(self, rows: Any) -> "Choices":
        return Choices(*(column[rows] for column in self))

    @staticmethod
    def joined(parts: Iterable["Choices"]) -> "Choices":
        whole = Choices(*map(np.concatenate, zip(*parts, strict=True)))
        return whole.where(np.lexsort((whole.state, whole.node)))


Rules = dict[int, Choices]


def rules_of(decisions: Decisions) -> Rules:
    """The recursion's tables as rules."""
    rules = {}
    for period, action in sorted(decisions.action.items()):
        node, state = np.indices(action.T.shape).reshape(2, -1)
        overhaul = np.where(action, period + action - 1, NO_OVERHAUL)[state, node]
        end = decisions.end[period][state, node]
        rules[period] = Choices(node, state, overhaul, end, np.ones(len(node)))
    return rules


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class InspectionPolicy(Reported):
    """When to inspect, and when to overhaul given what an inspection shows.

    It comes from a result or from `InspectionProblem.read_policy`.

    Attributes:
        plan: A 0 or 1 per period, with 1 for an inspection. None if the next inspection depends
            on what is seen.
    """

    plan: Plan | None
    _periods: int
    _table: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """One row per rule.

        At the inspection in `period`, with demand at `node` (where it is `demand`) and the machine
        in `state`: overhaul at the start of `overhaul_period` and inspect again in
        `next_inspection`. A blank means none. Where several rows apply, one is drawn with its
        `probability`.
        """
        return self._table.copy()

    def to_dict(self) -> dict[str, Any]:
        """The plan, and the rows of `to_frame` under "rules"."""
        return {"plan": plain(self.plan), "rules": plain(self._table)}

    def _overview(self, rows: int) -> pd.DataFrame:
        """The first `rows` sights of demand, with the states side by side."""
        lines: dict[tuple[int, int], dict[str, Any]] = {}
        sights = self._table.groupby(["period", "node"]).ngroup()
        for rule in self._table[sights < rows].to_dict("records"):
            text = _period(rule["overhaul_period"])
            if self.plan is None:
                text += f" > {_period(rule['next_inspection'])}"
            if rule["probability"] < 1:
                text += f" ({100 * rule['probability']:.3g}%)"
            seen = {
                "period": rule["period"],
                "node": rule["node"],
                "demand": figure(rule["demand"]),
            }
            line = lines.setdefault((rule["period"], rule["node"]), seen)
            state = f"state {rule['state']}"
            line[state] = f"{line[state]} or {text}" if state in line else text
        # Blank rows stand for those never shown, so that the report counts them.
        return pd.DataFrame(lines.values(), dtype=object).reindex(range(sights.max() + 1))

    def _tables(self) -> dict[str, pd.DataFrame]:
        what = "Period of overhaul" if self.plan else "Period of overhaul > next inspection"
        return {
            f'{what}, by what an inspection shows ("-" is none)': self._overview(MAX_ROWS_SHOWN)
        }

    def _report(self) -> Report:
        return Report("Inspection policy", {"calendar": describe(self.plan)}, self._tables())


def policy_of(rules: Rules, graph: DemandGraph) -> InspectionPolicy:
    """Rules under the names by which users know the nodes."""
    periods = sorted(rules)
    every = Choices(*map(np.concatenate, zip(*(rules[k] for k in periods), strict=True)))
    table = {
        "period": np.repeat(periods, [len(rules[k].node) for k in periods]),
        "node": np.concatenate([graph.names[k][rules[k].node] for k in periods]),
        "demand": np.concatenate([graph.demand[k][rules[k].node] for k in periods]),
        "state": every.state,
        "overhaul_period": pd.arrays.IntegerArray(every.overhaul, every.overhaul == NO_OVERHAUL),
        "next_inspection": pd.arrays.IntegerArray(every.end, every.end == graph.periods),
        "probability": every.probability,
    }
    plan = fixed_plan(rules, graph.periods)
    return InspectionPolicy(plan=plan, _periods=graph.periods, _table=pd.DataFrame(table))


def fixed_plan(rules: Rules, periods: int) -> Plan | None:
    """The calendar that the rules follow whatever is seen, if there is one."""
    inspections = [0]
    while inspections[-1] in rules:
        ends = np.unique(rules[inspections[-1]].end)
        if len(ends) != 1:
            return None
        inspections.append(int(ends[0]))
    return plan_of(inspections, periods)


def describe(plan: Plan | None) -> str:
    if plan is None:
        return "adaptive: each inspection sets the date of the next"
    periods = np.flatnonzero(plan).tolist()
    listed = f"inspect in period{'s' * (len(periods) > 1)} {', '.join(map(str, periods))}"
    return f"{digits(plan)} ({listed})" if len(plan) <= 24 else listed


def _period(cell: Any) -> str:
    return "-" if pd.isna(cell) else str(cell)
