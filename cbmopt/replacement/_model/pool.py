"""A pool of spares: its columns, the orders that it allows, and how they arrive."""

from dataclasses import dataclass

import numpy as np

from cbmopt._core.arrays import Flags, Ints
from cbmopt.replacement._model.parts import Spares

_UNLIMITED = 10**9


@dataclass(frozen=True)
class Pool:
    """Its stock is a row: the spares on hand, then those ordered 1, 2, ... periods ago.

    Its queue is the same row once the period's decision is made, with one more entry for the new
    order: the spares left on hand, then those ordered 0, 1, ... periods ago.

    Attributes:
        name: None for the one pool that serves every component.
        arrival: For an order placed 0, 1, ... periods ago, the chance that it comes in this one.
        emergency_cost: The surcharge for a part that comes at once; None if none can.
        limit: The position up to which orders may go; None while that is open.
        surplus: How far above `limit` the position may stand, as today's real one might.
        reorder_point: If given, orders follow the (s, S) rule.
    """

    name: str | None
    arrival: tuple[float, ...]
    holding_cost: float
    order_cost: float
    emergency_cost: float | None = None
    limit: int | None = None
    surplus: int = 0
    reorder_point: int | None = None

    @property
    def lead_time(self) -> int:
        """The longest that an order can take, which is also the length of a row of stock."""
        return len(self.arrival)

    @property
    def is_punctual(self) -> bool:
        return not any(self.arrival[:-1])

    @property
    def capacity(self) -> int:
        """The highest position that can occur."""
        return _UNLIMITED if self.limit is None else self.limit + self.surplus

    def columns(self, suffix: str) -> list[str]:
        """The names of the entries of a row of stock."""
        return [f"on_hand{suffix}", *(f"ordered_{age}{suffix}" for age in range(1, self.lead_time))]

    def room(self, position: Ints) -> Ints:
        """The most that may be ordered."""
        return np.maximum((_UNLIMITED if self.limit is None else self.limit) - position, 0)

    def order_range(self, position: Ints) -> tuple[Ints, Ints]:
        """The least and the most that an optimised policy may order."""
        if self.reorder_point is None:
            return np.zeros_like(position), self.room(position)
        ruled = np.where(position <= self.reorder_point, self.room(position), 0)
        return ruled, ruled

    def queued(self, stock: Ints, parts: Ints | int, order: Ints) -> Ints:
        """The queue once these parts are taken, as far as the shelf holds them."""
        return np.column_stack([np.maximum(stock[:, 0] - parts, 0), order, stock[:, 1:]])

    def delivered(self, queue: Ints, arrives: Flags | None = None) -> Ints:
        """Next period's stock, given which of the open orders arrive; by default the oldest."""
        if arrives is None:
            arrives = np.arange(self.lead_time) == self.lead_time - 1
        on_hand = queue[:, 0] + (queue[:, 1:] * arrives).sum(axis=1)
        return np.column_stack([on_hand, (queue[:, 1:] * ~arrives)[:, :-1]])


def pool_of(spares: Spares) -> Pool:
    given = {spares.lead_time: 1.0} if isinstance(spares.lead_time, int) else spares.lead_time
    longest = max(periods for periods, chance in given.items() if chance)
    chances = np.array([given.get(periods, 0.0) for periods in range(1, longest + 1)])
    return Pool(
        name=spares.name,
        arrival=tuple((chances / chances[::-1].cumsum()[::-1]).tolist()),
        holding_cost=spares.holding_cost,
        order_cost=spares.order_cost,
        emergency_cost=spares.emergency_cost,
        limit=spares.max_position,
        surplus=max(spares.on_hand - (spares.max_position or 0), 0),
        reorder_point=spares.reorder_point,
    )
