"""The minimisation of a Bellman sweep, compiled: first the order, then one replacement at a time.

Values are held as (spares on hand, wear). `keep` is the best without replacing anything, and
`swap` the best with at least one replacement. With `codes` None no actions are tracked, and
numba compiles that version separately.
"""

import numpy as np
from numpy.typing import NDArray

from cbmopt._core.compiled import compiled
from cbmopt.mdp._process import Indices, Vector
from cbmopt.replacement._space import ORDER_SHIFT

_TIE = 1e-13
_TILE = 2048  # values handled together, so that they stay in the nearest cache
_LONG_RUN = 8  # neighbouring values from which vector instructions pay


@compiled
def order(
    ahead: Vector,
    following: Indices,
    order_cost: float,
    holding_cost: float,
    keep: Vector,
    codes: Indices | None,
) -> None:
    """The best order, for each number on hand; `following` has a row for each of those."""
    n = ahead.shape[1]
    for on_hand in range(following.shape[0]):
        best, first = keep[on_hand], True
        for amount in range(following.shape[1]):
            stock = following[on_hand, amount]
            if stock < 0:
                continue
            values, cost = ahead[stock], holding_cost * on_hand + (order_cost if amount else 0.0)
            for x in range(n):
                value = values[x] + cost
                if codes is None:
                    best[x] = value if first or value < best[x] else best[x]
                elif first or value + _TIE * abs(value) < best[x]:
                    best[x] = value
                    codes[0, on_hand, x] = stock * n + x + (amount << ORDER_SHIFT)
            first = False


@compiled
def replace(
    keep: Vector,
    swap: Vector,
    codes: Indices | None,
    heights: int,
    uses: int,
    size: int,
    stride: int,
    steps: Indices,
    costs: Vector,
) -> None:
    """Allow the replacements of one group, each of which `uses` one spare or none.

    A row of `steps` holds the group's state before, its state after, and what the step adds to
    the action's code.
    """
    period = size * stride
    repeats = keep.shape[1] // period
    tile = max(1, _TILE // period)
    for first in range(0, repeats, tile):
        count = min(tile, repeats - first)
        for step in range(costs.size):
            cost = costs[step]
            before = first * period + steps[step, 0] * stride
            after = first * period + steps[step, 1] * stride
            for high in range(heights - 1, uses - 1, -1):
                low = high - uses
                if codes is None and stride >= _LONG_RUN:
                    for repeat in range(count):
                        shift = repeat * period
                        for i in range(stride):
                            x, y = np.uint64(before + shift + i), np.uint64(after + shift + i)
                            value = min(keep[low, y], swap[low, y]) + cost
                            swap[high, x] = min(swap[high, x], value)
                    continue
                for i in range(stride):
                    for repeat in range(count):
                        shift = repeat * period
                        x, y = np.uint64(before + shift + i), np.uint64(after + shift + i)
                        kept, swapped = keep[low, y], swap[low, y]
                        if codes is None:
                            swap[high, x] = min(swap[high, x], min(kept, swapped) + cost)
                            continue
                        more = swapped + _TIE * abs(swapped) < kept
                        value = (swapped if more else kept) + cost
                        if value + _TIE * abs(value) < swap[high, x]:
                            swap[high, x] = value
                            codes[1, high, x] = codes[1 if more else 0, low, y] + steps[step, 2]


@compiled
def decide(
    keep: Vector,
    swap: Vector,
    codes: Indices | None,
    setup_cost: float,
    wear_cost: Vector,
    values: Vector,
    change: Vector,
    actions: NDArray[np.int64],
) -> None:
    """Replace or not, add the cost of the state itself, and subtract the old values."""
    for on_hand in range(values.shape[0]):
        for x in range(values.shape[1]):
            kept, swapped = keep[on_hand, x], swap[on_hand, x] + setup_cost
            change[on_hand, x] = min(kept, swapped) + wear_cost[x] - values[on_hand, x]
            if codes is not None:
                replaces = swapped + _TIE * abs(swapped) < kept
                actions[on_hand, x] = codes[1 if replaces else 0, on_hand, x]
