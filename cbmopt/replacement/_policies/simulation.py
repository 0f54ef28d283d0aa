"""The one simulator: it follows real components, with no lumping and no table of states."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cbmopt._core.sampling import Luck, margin_95, standard_error
from cbmopt.mdp.sampling import Sampling, draw
from cbmopt.replacement._model.columns import Columns
from cbmopt.replacement._model.measures import Measures, priced
from cbmopt.replacement._model.period import Counts, Period
from cbmopt.replacement._model.plant import Decisions, Plant, States
from cbmopt.replacement._policies.protocol import Policy

_LIVES_PER_RUN = 40
_PATH_PERIODS = 5000


@dataclass(frozen=True)
class Simulation:
    """The mean of each measure, the first run, and the periods counted in each.

    Attributes:
        standard_error: That of the cost.
        availability_margin: How far the availability may be too high, with 95% confidence.
    """

    measures: dict[str, float]
    standard_error: float
    availability_margin: float
    path: pd.DataFrame
    periods: int


def longest_life(plant: Plant) -> float:
    """In periods, with every component running."""
    return max(kind.mean_life for kind in plant.kinds) / plant.speed(len(plant.members))


def default_periods(plant: Plant) -> int:
    """Long enough for the start to be forgotten."""
    return int(np.clip(_LIVES_PER_RUN * longest_life(plant), 1000, 50_000))


def periods_of(
    policy: Policy, states: States, luck: Luck
) -> Iterator[tuple[States, Decisions, Counts]]:
    """What is seen, decided and counted in each period. All runs advance together."""
    period = Period(policy.plant)
    while True:
        run, decisions, chances = policy.act(states)
        if run.size > len(states.stock):
            decisions = decisions.take(draw(run, chances, luck))
        counts = period.counts(states, decisions)
        yield states, decisions, counts
        states = period.next_states(states, decisions, period.demand(counts).parts, luck)


def simulate(
    policy: Policy, plan: Sampling, start: States | None = None, deadline: float = math.inf
) -> Simulation:
    """Runs begin at the rows of `start`, or the plant's own, and are cut short at `deadline`."""
    plant, measures = policy.plant, Measures(policy.plant)
    periods = periods_of(
        policy, start or plant.start.take([0] * plan.runs), np.random.default_rng(plan.seed)
    )
    sums, path = np.zeros(1), list[list[Any]]()
    for now, (states, decisions, counts) in zip(
        range(-plan.warm_up, plan.periods), periods, strict=False
    ):
        amounts = np.array(list(counts.values()), dtype=float)
        if len(path) < _PATH_PERIODS:
            path.append([np.array(part[0]) for part in (*states, *decisions, amounts.T)])
        if now >= 0:
            sums = sums + amounts
            if now >= plan.warm_up and time.monotonic() > deadline:
                break

    means, cost = sums / (now + 1), measures.all["cost"].prices
    conditions, stock, jobs, orders, amounts = map(np.array, zip(*path, strict=True))
    first_run = Columns(plant).table(States(conditions, stock), Decisions(jobs, orders))
    costs = priced(dict(zip(counts, amounts.T, strict=True)), cost)
    first_run.insert(first_run.shape[1], "cost", costs, allow_duplicates=True)
    by_run = dict(zip(counts, means, strict=True))
    # Runs that saw no outage have no spread, yet rule out no more than three (the rule of three).
    unseen = 3 / (plan.runs * (now + 1))
    return Simulation(
        measures.of_totals(dict(zip(counts, means.mean(axis=1), strict=True))),
        standard_error(priced(by_run, cost)),
        margin_95(standard_error(by_run["up"]), plan.runs) + unseen,
        first_run.rename_axis("period"),
        now + 1,
    )
