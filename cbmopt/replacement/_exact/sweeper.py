"""The Bellman operator of a large plant, which lists neither its actions nor its transitions."""

from typing import TYPE_CHECKING

import numpy as np

from cbmopt._core.arrays import Floats, Ints
from cbmopt._core.threads import in_threads
from cbmopt.mdp.process import Sweep, Weights
from cbmopt.replacement._exact.kernel import Decision, minimise

if TYPE_CHECKING:
    from cbmopt.replacement._exact.process import Plant

_BLOCK = 8192  # wear states that fit in cache, with all their stock states


class FactoredSweeper:
    """Built-in measures add up over the steps of a decision, so any weighting of them does."""

    def __init__(self, plant: "Plant", weights: Weights) -> None:
        self._plant, self._decision = plant, _decision(plant, weights)
        self._state_cost: Floats | None = None
        for name in weights.keys() & {"stockout", *plant.defined}:
            cost = weights[name] * plant.state_measure(name)
            self._state_cost = cost if self._state_cost is None else self._state_cost + cost
        # Replacing never changes the orders, so each run of stock states is a task of its own.
        space = plant.space
        first = np.flatnonzero(space.stock.on_hand == 0)
        heights = np.diff(first, append=space.stock.size)
        runs = np.column_stack([first, heights])[np.argsort(-heights, kind="stable")]
        threads = min(space.threads, len(runs))
        turn = np.arange(len(runs)) % (2 * threads)  # dealt back and forth, to even out the work
        self._runs = [runs[np.minimum(turn, 2 * threads - 1 - turn) == t] for t in range(threads)]
        # Kept between sweeps: touching fresh memory costs a fifth of one.
        self._ahead, self._change = np.empty((2, space.stock.size, space.n_wear))
        self._scratch = np.empty((threads, 2, space.stock.capacity + 1, space.n_wear))

    def __call__(self, values: Floats, choose: bool) -> Sweep:
        space = self._plant.space
        shape = (space.stock.size, space.n_wear)
        old = (values if self._state_cost is None else values - self._state_cost).reshape(shape)
        ahead, change = self._ahead, self._change
        self._plant.wearing.expect(values, ahead)
        actions: Ints = np.empty(shape if choose else (0, 0), dtype=np.int64)

        def work(thread: int) -> None:
            keep, swap = self._scratch[thread]
            codes = np.empty((2, *keep.shape), dtype=np.int64) if choose else None
            runs = self._runs[thread]
            minimise(runs, self._decision, ahead, old, change, actions, keep, swap, codes)

        in_threads(work, range(len(self._runs)))
        parts = np.array_split(change.ravel(), len(self._runs))
        limits = np.array(in_threads(lambda part: (part.min(), part.max()), parts))
        return Sweep(change.ravel(), float(limits.min()), float(limits.max()), actions.ravel())


def _decision(plant: "Plant", weights: Weights) -> Decision:
    def weight(name: str) -> float:
        return float(weights.get(name, 0))

    def money(term: str) -> float:
        return weight("cost") + weight(f"{term}_cost")

    space, prices = plant.space, plant.prices
    groups, steps, step_costs, begin = [], [], [], 0
    for group, stride, tally in zip(space.groups, space.strides, space.tally_strides, strict=True):
        before, after, level = group.single_steps(space.most_replaced)
        steps.append(np.column_stack([before, after, (level == 0) * (tally << space.tally_shift)]))
        costs = money("replacement") * plant.members[group.members[0]].costs[1]
        costs[-1] += weight("corrective_replacements")
        step_costs.append(costs[level] + weight("replacements"))
        groups.append([group.size, stride, begin, begin := begin + level.size])
    return Decision(
        following=space.stock.following,
        uses=int(space.stock.pooled),
        groups=np.array(groups),
        leading=sum(size * stride > _BLOCK for size, stride, *_ in groups[:-1]),
        steps=np.concatenate(steps),
        step_costs=np.concatenate(step_costs),
        wear_cost=money("operating") * plant.operating
        + money("downtime") * prices["downtime"] * (1 - plant.up)
        + weight("availability") * plant.up,
        setup_cost=money("setup") * prices["setup"] + weight("interventions"),
        order_cost=money("ordering") * prices["ordering"] + weight("orders"),
        holding_cost=money("holding") * prices["holding"] + weight("on_hand"),
    )
