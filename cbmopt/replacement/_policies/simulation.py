"""The one simulator: it follows real components, with no lumping and no table of states."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cbmopt._core.sampling import standard_error
from cbmopt.mdp.sampling import Sampling, draw
from cbmopt.replacement._model.columns import Columns
from cbmopt.replacement._model.measures import Measures, priced
from cbmopt.replacement._model.period import Period
from cbmopt.replacement._model.plant import Decisions, Plant, States
from cbmopt.replacement._policies.protocol import Policy

_LIVES_PER_RUN = 40
_PATH_PERIODS = 5000


@dataclass(frozen=True)
class Simulation:
    """The mean of each measure, the standard error of the cost, and the first run's periods."""

    measures: dict[str, float]
    standard_error: float
    path: pd.DataFrame


def default_periods(plant: Plant) -> int:
    """Long enough for the start to be forgotten."""
    life = max(kind.mean_life for kind in plant.kinds) / plant.speed(len(plant.members))
    return int(np.clip(_LIVES_PER_RUN * life, 1000, 50_000))


def simulate(policy: Policy, plan: Sampling) -> Simulation:
    """All runs advance together."""
    plant, rng = policy.plant, np.random.default_rng(plan.seed)
    period, measures = Period(plant), Measures(plant)
    states, sums = plant.start.take([0] * plan.runs), np.zeros(1)
    path: list[list[Any]] = []
    for now in range(-plan.warm_up, plan.periods):
        run, decisions, chances = policy.act(states)
        if run.size > plan.runs:
            decisions = decisions.take(draw(run, chances, rng))
        counts = period.counts(states, decisions)
        amounts = np.array(list(counts.values()), dtype=float)
        if now >= 0:
            sums = sums + amounts
        if len(path) < _PATH_PERIODS:
            path.append([np.array(part[0]) for part in (*states, *decisions, amounts.T)])
        states = period.next_states(states, decisions, period.demand(counts).parts, rng)

    means, cost = sums / plan.periods, measures.all["cost"].prices
    conditions, stock, jobs, orders, amounts = map(np.array, zip(*path, strict=True))
    first_run = Columns(plant).table(States(conditions, stock), Decisions(jobs, orders))
    costs = priced(dict(zip(counts, amounts.T, strict=True)), cost)
    first_run.insert(first_run.shape[1], "cost", costs, allow_duplicates=True)
    return Simulation(
        measures.of_totals(dict(zip(counts, means.mean(axis=1), strict=True))),
        standard_error(priced(dict(zip(counts, means, strict=True)), cost)),
        first_run.rename_axis("period"),
    )
