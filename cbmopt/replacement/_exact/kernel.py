"""The minimisation of a Bellman sweep, compiled: first the order, then one replacement at a time.

Values are held as (spares on hand, wear). `keep` is the best without replacing anything, and
`swap` the best with at least one replacement. With `codes` None no actions are tracked, and
numba compiles that version separately.
"""

from typing import Any, NamedTuple

import numpy as np

from cbmopt._core.arrays import Floats, Ints
from cbmopt._core.compiled import compiled
from cbmopt.replacement._exact.space import ORDER_SHIFT

_TIE = 1e-13
_TILE = 2048  # values handled together, so that they stay in the nearest cache
_LONG_RUN = 8  # neighbouring values from which vector instructions pay


class Decision(NamedTuple):
    """The choices of a period and their costs.

    Attributes:
        following: Next period's stock state, by stock state and order; -1 if not allowed.
        uses: Spares that one replacement uses, 1 or 0.
        groups: For each group its size, its stride, and where its steps begin and end.
        leading: How many groups take a pass of their own; the rest are done a block at a time.
        steps: For each single replacement, the group's state before and after, and what the step
            adds to the action's code.
    """

    following: Ints
    uses: int
    groups: Ints
    leading: int
    steps: Ints
    step_costs: Floats
    wear_cost: Floats
    setup_cost: float
    order_cost: float
    holding_cost: float


@compiled
def minimise(
    runs: Ints,
    decision: Decision,
    ahead: Floats,
    values: Floats,
    change: Floats,
    actions: Ints,
    keep: Floats,
    swap: Floats,
    codes: Ints | None,
) -> None:
    """Fill `change` and `actions` for these runs of stock states, which differ only on hand."""
    setup, wear_cost, leading = decision.setup_cost, decision.wear_cost, decision.leading
    block = decision.groups[leading, 0] * decision.groups[leading, 1]
    for run in range(runs.shape[0]):
        first, heights = runs[run, 0], runs[run, 1]
        for on_hand in range(heights):
            _order(decision, ahead, first + on_hand, on_hand, keep, swap, codes)
        for group in range(leading):
            _replace(decision, group, heights, np.int64(0), wear_cost.size, keep, swap, codes)
        for begin in range(0, wear_cost.size, block):
            for group in range(leading, decision.groups.shape[0]):
                _replace(decision, group, heights, begin, block, keep, swap, codes)
            for on_hand in range(heights):
                stock = first + on_hand
                for i in range(block):
                    x = np.uint64(begin + i)
                    kept, swapped = keep[on_hand, x], swap[on_hand, x] + setup
                    change[stock, x] = min(kept, swapped) + wear_cost[x] - values[stock, x]
                    if codes is not None:
                        replaces = swapped + _TIE * abs(swapped) < kept
                        actions[stock, x] = codes[1 if replaces else 0, on_hand, x]


@compiled
def _order(
    decision: Decision,
    ahead: Floats,
    stock: int,
    on_hand: int,
    keep: Floats,
    swap: Floats,
    codes: Ints | None,
) -> None:
    n = ahead.shape[1]
    for x in range(n):
        keep[on_hand, x] = np.inf
        swap[on_hand, x] = np.inf
    for amount in range(decision.following.shape[1]):
        following = decision.following[stock, amount]
        if following < 0:
            continue
        cost = decision.holding_cost * on_hand + (decision.order_cost if amount else 0.0)
        for x in range(n):
            value = ahead[following, x] + cost
            if codes is None:
                keep[on_hand, x] = min(keep[on_hand, x], value)
            elif value + _TIE * abs(value) < keep[on_hand, x]:
                keep[on_hand, x] = value
                codes[0, on_hand, x] = following * n + x + (amount << ORDER_SHIFT)


@compiled
def _replace(
    decision: Decision,
    group: int,
    heights: int,
    begin: Any,
    length: int,
    keep: Floats,
    swap: Floats,
    codes: Ints | None,
) -> None:
    groups, steps, uses = decision.groups, decision.steps, decision.uses
    stride = groups[group, 1]
    period = groups[group, 0] * stride
    repeats, tile = length // period, max(1, _TILE // period)
    for first in range(0, repeats if heights > uses else 0, tile):
        count = min(tile, repeats - first)
        for step in range(groups[group, 2], groups[group, 3]):
            cost = decision.step_costs[step]
            before = begin + first * period + steps[step, 0] * stride
            after = begin + first * period + steps[step, 1] * stride
            for high in range(heights - 1, uses - 1, -1):
                low = high - uses
                if codes is None and stride >= _LONG_RUN:
                    for repeat in range(count):
                        shift = repeat * period
                        for i in range(stride):
                            # Unsigned, so that no test for negative indices blocks vectorising.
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
