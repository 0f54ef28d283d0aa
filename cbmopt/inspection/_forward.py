"""Following a policy forward in time: exactly, or by sampling.

Neither shares code with the recursion or the MILP, so each is a check on them.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from cbmopt._core.arrays import Floats
from cbmopt.errors import InputError
from cbmopt.inspection._calendars import Arc
from cbmopt.inspection._graph import draw
from cbmopt.inspection._instance import Instance
from cbmopt.inspection._policy import NO_OVERHAUL, Choices, Rules


@dataclass(frozen=True, eq=False)
class Course:
    """What a policy leads to.

    Attributes:
        by_period: The mean of each of `Instance.outcomes`, undiscounted, and of demand.
        seen: Per period, the chance of an inspection that shows each [state, node].
        arcs: The pairs of consecutive inspections that can occur.
    """

    by_period: pd.DataFrame
    seen: dict[int, Floats]
    arcs: set[Arc]


def follow(instance: Instance, rules: Rules) -> Course:
    """Carry the joint law of state, demand and standing commitments through the periods."""
    graph = instance.graph
    start = np.outer(np.eye(instance.states)[instance.problem.initial_state], graph.first)
    # The law of [state, node], split by the periods of the next inspection and pending overhaul.
    laws = {(0, NO_OVERHAUL): start}
    rows, seen, arcs = [], {}, set()
    for period in range(instance.periods):
        exposure = np.zeros((2, 2, instance.states, len(graph.demand[period])))
        pieces = [(0, *key, law) for key, law in laws.items() if key[0] != period]
        if (arriving := laws.get((period, NO_OVERHAUL))) is not None:
            if instance.problem.continuation == "marginal":
                arriving = np.outer(arriving.sum(axis=1), graph.probabilities[period])
            seen[period] = arriving
            for (end, overhaul), law in _decide(instance, period, rules.get(period), arriving):
                pieces.append((1, end, overhaul, law))
                arcs.add((period, end))
        worn: dict[Arc, Floats] = defaultdict(lambda: np.zeros(1))
        for inspected, end, overhaul, law in pieces:
            exposure[inspected, int(overhaul == period)] += law
            if overhaul == period:
                key, after = (end, NO_OVERHAUL), np.outer(instance.wear[0], law.sum(axis=0))
            else:
                key, after = (end, overhaul), instance.wear.T @ law
            worn[key] = worn[key] + after
        rows.append({n: np.vdot(exposure, v) for n, v in instance.outcomes(period).items()})
        if period + 1 < instance.periods:
            laws = {key: graph.advance(period, law) for key, law in worn.items()}
    return Course(_table(rows, graph.mean), seen, arcs)


def _decide(
    instance: Instance, period: int, choices: Choices | None, seen: Floats
) -> list[tuple[Arc, Floats]]:
    """Split the law at an inspection by what is decided."""
    uncovered = seen > 0
    if choices is not None:
        uncovered[choices.state, choices.node] = False
    if choices is None or uncovered.any():
        state, node = np.argwhere(uncovered)[0]
        raise InputError(
            f"policy: no rule says what to do in period {period} in state {state} at node "
            f"{instance.graph.names[period][node]} (demand {instance.graph.demand[period][node]:g})"
            ", which can occur; add a row for it"
        )
    mass = seen[choices.state, choices.node] * choices.probability
    taken = choices._replace(probability=mass).where(mass > 0)
    pieces = []
    for end, overhaul in sorted(set(zip(taken.end.tolist(), taken.overhaul.tolist(), strict=True))):
        alike = taken.where((taken.end == end) & (taken.overhaul == overhaul))
        law = np.zeros(seen.shape)
        np.add.at(law, (alike.state, alike.node), alike.probability)
        pieces.append(((end, overhaul), law))
    return pieces


def sample(
    instance: Instance, rules: Rules, runs: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, Floats]:
    """The means per period, as in `Course`, and the discounted cost of each run."""
    graph, wear = instance.graph, sparse.csr_array(instance.wear)
    node = rng.choice(len(graph.first), size=runs, p=graph.first)
    state = np.full(runs, instance.problem.initial_state)
    end, overhaul = np.zeros(runs, dtype=np.int64), np.full(runs, NO_OVERHAUL)
    rows, demand, totals = [], [], np.zeros(runs)
    for period in range(instance.periods):
        inspected = end == period
        if inspected.any():
            if instance.problem.continuation == "marginal":
                layer = graph.probabilities[period]
                node[inspected] = rng.choice(len(layer), size=inspected.sum(), p=layer)
            choices = rules[period]
            cells = choices.node * instance.states + choices.state
            chances = sparse.csr_array((choices.probability, (cells, np.arange(len(cells)))))
            chosen = draw(chances, (node * instance.states + state)[inspected], rng)
            end[inspected], overhaul[inspected] = choices.end[chosen], choices.overhaul[chosen]
        overhauled = overhaul == period
        outcomes = instance.outcomes(period)
        shape = outcomes["cost"].shape
        cell = np.ravel_multi_index((inspected, overhauled, state, node), shape)
        share = np.bincount(cell, minlength=outcomes["cost"].size) / runs
        rows.append({name: np.vdot(share, values) for name, values in outcomes.items()})
        demand.append(graph.demand[period][node].mean())
        totals += instance.problem.discount**period * outcomes["cost"].ravel()[cell]
        state = draw(wear, np.where(overhauled, 0, state), rng)
        if period + 1 < instance.periods:
            node = draw(graph.steps[period], node, rng)
    return _table(rows, np.array(demand)), totals


def _table(rows: list[dict[str, Any]], demand: Floats) -> pd.DataFrame:
    table = pd.DataFrame(rows).rename_axis("period")
    table.insert(0, "demand", demand)
    return table
