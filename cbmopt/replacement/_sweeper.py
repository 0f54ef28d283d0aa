"""The Bellman operator of a large plant, which lists neither its actions nor its transitions."""

from typing import TYPE_CHECKING

import numpy as np

from cbmopt.mdp._process import NO_ACTIONS, Indices, Sweep, Vector, Weights
from cbmopt.replacement import _kernel
from cbmopt.replacement._threads import in_threads, thread_count

if TYPE_CHECKING:
    from cbmopt.replacement._plant import Plant


class FactoredSweeper:
    """Built-in measures add up over the steps of a decision, so any weighting of them does."""

    def __init__(self, plant: "Plant", weights: Weights) -> None:
        def weight(name: str) -> float:
            return weights.get(name, 0.0)

        def money(term: str) -> float:
            return weight("cost") + weight(f"{term}_cost")

        self._plant, space = plant, plant.space
        prices = plant.prices
        self._wear_cost = (
            money("operating") * plant.operating
            + money("downtime") * prices["downtime"] * (1 - plant.up)
            + weight("availability") * plant.up
        )
        self._setup = money("setup") * prices["setup"] + weight("interventions")
        self._order = money("ordering") * prices["ordering"] + weight("orders")
        self._holding = money("holding") * prices["holding"] + weight("on_hand")
        self._groups = []
        for (steps, level), group, stride in zip(
            plant.single_steps, space.groups, space.strides, strict=True
        ):
            costs = money("replacement") * plant.members[group.members[0]].costs[1]
            costs += weight("replacements")
            costs[-1] += weight("corrective_replacements")
            self._groups.append((group.size, stride, steps, costs[level]))
        self._state_cost: Vector | None = None
        for name in weights.keys() & {"stockout", *plant.defined}:
            cost = weights[name] * plant.state_measure(name)
            self._state_cost = cost if self._state_cost is None else self._state_cost + cost
        # Replacing never changes the orders, so each run of stock states is a task of its own.
        first = np.flatnonzero(space.stock.on_hand == 0).tolist()
        runs = map(slice, first, [*first[1:], space.stock.size])
        self._runs = sorted(runs, key=lambda run: run.start - run.stop)

    def __call__(self, values: Vector, choose: bool) -> Sweep:
        space = self._plant.space
        shape = (space.stock.size, space.n_wear)
        ahead = self._plant.expect(values).reshape(shape)
        old = (values if self._state_cost is None else values - self._state_cost).reshape(shape)
        change = np.empty(shape)
        actions: Indices = np.empty(shape if choose else (0, 0), dtype=np.int64)
        threads = thread_count(values.size, len(self._runs))
        pending = iter(self._runs)

        def work(_: int) -> tuple[float, float]:
            keep, swap = np.empty((2, space.stock.capacity + 1, space.n_wear))
            codes = np.empty((2, *keep.shape), dtype=np.int64) if choose else None
            low, high = np.inf, -np.inf
            for run in pending:
                heights, following = run.stop - run.start, space.stock.following[run]
                _kernel.order(ahead, following, self._order, self._holding, keep, codes)
                swap[:heights] = np.inf
                for group in self._groups:
                    _kernel.replace(keep, swap, codes, heights, int(space.stock.pooled), *group)
                _kernel.decide(
                    *(keep, swap, codes, self._setup, self._wear_cost),
                    *(old[run], change[run], actions[run]),
                )
                low, high = min(change[run].min(), low), max(change[run].max(), high)
            return low, high

        lows, highs = zip(*in_threads(work, threads), strict=True)
        chosen = actions.ravel() if choose else NO_ACTIONS
        return Sweep(change.ravel(), float(min(lows)), float(max(highs)), chosen)
