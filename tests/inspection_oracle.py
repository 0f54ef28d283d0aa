"""Inspection planning by brute force, sharing no code with the package, and cases to try it on."""

import functools
import itertools
from collections import defaultdict

import numpy as np
from scipy import optimize

from cbmopt.inspection import InspectionProblem


def scenarios_of(problem):
    """Pairs of a demand path and its probability."""
    demand = problem.demand
    if isinstance(demand, tuple):
        return [(demand, 1.0)]
    if demand.kind == "scenarios":
        count = len(demand.scenarios)
        pairs = zip(demand.scenarios, demand.probabilities or [1 / count] * count, strict=True)
    elif demand.kind == "lattice":
        moves = [(demand.up, demand.up_probability), (demand.down, 1 - demand.up_probability)]
        pairs = [
            (np.cumprod([demand.start, *(f for f, _ in path)]), np.prod([p for _, p in path]))
            for path in itertools.product(moves, repeat=demand.periods - 1)
        ]
    else:
        profile = demand.profile or [1] * demand.periods
        first = demand.initial_probabilities or np.eye(len(demand.levels))[demand.initial_level]
        pairs = [
            (
                np.array(demand.levels)[list(path)] * profile,
                first[path[0]]
                * np.prod([demand.matrix[a][b] for a, b in itertools.pairwise(path)]),
            )
            for path in itertools.product(range(len(demand.levels)), repeat=len(profile))
        ]
    return [(tuple(path), weight) for path, weight in pairs if weight > 0]


def calendars(problem, periods):
    """Every calendar that the limits allow."""
    for bits in itertools.product((0, 1), repeat=periods - 1):
        plan = (1, *bits)
        dates = [*np.flatnonzero(plan), periods]
        if (
            (problem.min_inspections or 1) <= sum(plan) <= (problem.max_inspections or periods)
            and max(np.diff(dates)) <= (problem.max_gap or periods)
            and all(plan[period] for period in problem.must_inspect)
            and not any(plan[period] for period in problem.no_inspection)
        ):
            yield plan


class Oracle:
    """Works on whole histories of demand, so it also checks that merging them loses nothing."""

    def __init__(self, problem, scenarios=None):
        self.problem = problem
        self.wear = np.array(problem.wear.matrix)
        self.states = len(self.wear)
        self.scenarios = scenarios or scenarios_of(problem)
        self.periods = len(self.scenarios[0][0])
        self.stretch = functools.cache(self.stretch)
        self.value = functools.cache(self.value)

    def period(self, demand, state, inspected, overhauled):
        """The cost, the units lost and whether the machine is up."""
        problem = self.problem
        cost, time = inspected * problem.inspection_cost, inspected * problem.inspection_time
        if overhauled:
            cost += np.broadcast_to(problem.maintenance_cost, self.states)[state]
            time += np.broadcast_to(problem.maintenance_time, self.states)[state]
            state = 0
        lost = max(0, demand - (problem.period_length - time) * problem.production_rate[state])
        return np.array([cost + problem.lost_sale_cost * lost, lost, state < self.states - 1])

    def stretch(self, demands, state, offset):
        """Each period's outcomes from an inspection on, and the law of the state afterwards."""
        law, rows = np.eye(self.states)[state], []
        for w, demand in enumerate(demands):
            rows.append(
                sum(p * self.period(demand, s, w == 0, w == offset) for s, p in enumerate(law) if p)
            )
            law = self.wear[0] if w == offset else law @ self.wear
        return np.array(rows), law

    def continuations(self, history, length):
        weights = defaultdict(float)
        for path, weight in self.scenarios:
            if path[: len(history)] == history:
                weights[path[:length]] += weight
        return [(path, weight / sum(weights.values())) for path, weight in weights.items()]

    def offsets(self, start, end):
        return [None, *(t - start for t in range(start, end) if t not in self.problem.no_overhaul)]

    def value(self, dates, history, state):
        """The least cost to go; `dates` are the later inspections and the end, or None if free."""
        start, discount = len(history) - 1, self.problem.discount
        options = []
        for end in dates[:1] if dates else range(start + 1, self.periods + 1):
            for offset in self.offsets(start, end):
                total = 0
                for path, weight in self.continuations(history, end + 1):
                    rows, law = self.stretch(path[start:end], state, offset)
                    total += weight * rows[:, 0] @ discount ** np.arange(end - start)
                    if end < self.periods:
                        later = [self.value(dates and dates[1:], path, s) for s in range(len(law))]
                        total += weight * discount ** (end - start) * law @ later
                options.append(total)
        return min(options)

    def cost(self, plan):
        """The cost of a calendar; of the fully adaptive policy for None."""
        dates = plan and (*np.flatnonzero(plan)[1:].tolist(), self.periods)
        start = self.problem.initial_state
        return sum(p * self.value(dates, first, start) for first, p in self.continuations((), 1))

    def best(self):
        return min(map(self.cost, calendars(self.problem, self.periods)), default=np.inf)

    def wait_and_see(self):
        return sum(p * Oracle(self.problem, [(path, 1)]).best() for path, p in self.scenarios)

    def outcomes(self, plan):
        """For every deterministic policy on a calendar, the expected outcomes by period."""
        stretches = list(itertools.pairwise([*np.flatnonzero(plan).tolist(), self.periods]))
        sights = {
            (history, state): self.offsets(start, end)
            for start, end in stretches
            for history, _ in self.continuations((), start + 1)
            for state in (range(self.states) if start else [self.problem.initial_state])
        }
        for offsets in itertools.product(*sights.values()):
            policy, total = dict(zip(sights, offsets, strict=True)), np.zeros((self.periods, 3))
            for path, weight in self.scenarios:
                law = np.eye(self.states)[self.problem.initial_state]
                for start, end in stretches:
                    after = np.zeros(self.states)
                    for s in np.flatnonzero(law):
                        rows, final = self.stretch(path[start:end], s, policy[path[: start + 1], s])
                        total[start:end] += weight * law[s] * rows
                        after += law[s] * final
                    law = after
            yield total

    def best_within_limits(self):
        """The best mixture of deterministic policies that share a calendar."""
        problem, best = self.problem, np.inf
        cap = 1e9 if problem.max_lost_sales is None else problem.max_lost_sales
        floors = [
            problem.min_availability or 0,
            *[problem.min_period_availability or 0] * self.periods,
        ]
        for plan in calendars(problem, self.periods):
            cost, lost, up = np.array(list(self.outcomes(plan))).T
            found = optimize.linprog(
                problem.discount ** np.arange(self.periods) @ cost,
                A_ub=[lost.sum(axis=0), -up.mean(axis=0), *-up],
                b_ub=[cap, *-np.array(floors)],
                A_eq=np.ones((1, cost.shape[1])),
                b_eq=[1],
            )
            best = min(best, found.fun) if found.success else best
        return best


def random_problem(seed, *, periods=None, states=None, kind=None):
    """A small problem with no regularity to lean on: wear may heal, and costs need not rise."""
    rng = np.random.default_rng(seed)
    periods, states = periods or int(rng.integers(1, 6)), states or int(rng.integers(2, 5))
    wear = np.triu(rng.random((states, states)), k=-int(rng.integers(2))) + np.eye(states)
    levels = rng.uniform(20, 120, 2).round()
    demand = {
        "known": rng.uniform(0, 120, periods).tolist(),
        "scenarios": {
            "scenarios": rng.choice(levels, (5, periods)).tolist(),
            "probabilities": rng.dirichlet(np.ones(5)).tolist(),
        },
        "lattice": {"start": 60, "up": 1.4, "down": 0.7, "up_probability": 0.3, "periods": periods},
        "chain": {
            "levels": [levels[0], levels[0] + 45],
            "matrix": rng.dirichlet(np.ones(2), 2).tolist(),
            "initial_probabilities": [0.25, 0.75],
            "profile": rng.uniform(0.5, 1.2, periods).tolist(),
        },
    }
    return InspectionProblem(
        wear={"kind": "markov", "matrix": (wear / wear.sum(axis=1, keepdims=True)).tolist()},
        period_length=10,
        production_rate=np.sort(rng.uniform(0, 14, states))[::-1],
        maintenance_cost=rng.uniform(0, 200, states),
        maintenance_time=rng.uniform(0, 3, states),
        inspection_cost=rng.uniform(0, 40),
        inspection_time=rng.uniform(0, 0.5),
        lost_sale_cost=rng.uniform(1, 10),
        discount=rng.choice([1, 0.9]),
        initial_state=int(rng.integers(states)),
        demand=demand[kind or list(demand)[seed % 4]],
    )
