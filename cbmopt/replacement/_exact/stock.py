"""The states of the pool of spares."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbmopt._core.arrays import Ints
from cbmopt.replacement._exact.counting import all_shares, count_shares, rank


@dataclass(frozen=True)
class Stock:
    """Spares on hand and on order. A lead time of 0 stands for parts that are always at hand.

    States that differ only in the spares on hand are numbered in a run, from none upwards.

    Attributes:
        limit: The position up to which orders may go.
        surplus: How far above `limit` the position may stand, as today's real one might.
        reorder_point: If given, orders follow the (s, S) rule.
    """

    lead_time: int = 0
    limit: int = 0
    surplus: int = 0
    reorder_point: int | None = None

    @property
    def pooled(self) -> bool:
        return self.lead_time > 0

    @property
    def capacity(self) -> int:
        return self.limit + self.surplus

    @property
    def size(self) -> int:
        return count_shares(self.capacity, self.lead_time + 1)

    @property
    def columns(self) -> list[str]:
        """The names of the entries of a state."""
        ordered = [f"ordered_{age}" for age in range(1, self.lead_time)]
        return ["on_hand", *ordered] if self.pooled else []

    @cached_property
    def table(self) -> Ints:
        """The entries of each state."""
        shares = all_shares(self.capacity, self.lead_time + 1)
        return np.hstack([shares[:, -1:], shares[:, :-2]])[:, : self.lead_time]

    @cached_property
    def on_hand(self) -> Ints:
        return np.asarray(self.table[:, :1].sum(axis=1))

    def index(self, rows: Ints) -> Ints:
        """The state of each row of entries."""
        room = self.capacity - rows.sum(axis=1, keepdims=True)
        return rank(np.hstack([rows[:, 1:], room, rows[:, :1]]), self.capacity)

    @cached_property
    def following(self) -> Ints:
        """Next period's state, by the state after replacing and the order; -1 if not allowed."""
        following = np.full((self.size, self.limit + 1), -1)
        room = np.maximum(self.limit - self.table.sum(axis=1), 0)
        for order in range(self.limit + 1):
            allowed = order <= room
            if self.reorder_point is not None:
                allowed = order == np.where(self.limit - room <= self.reorder_point, room, 0)
            following[allowed, order] = self.index(aged(self.table[allowed], order))
        return following


def aged(rows: Ints, order: Ints | int) -> Ints:
    """Stock entries one period on: the new order joins the queue, and the oldest arrives."""
    if not rows.shape[1]:
        return rows
    queue = np.column_stack([np.zeros(len(rows), dtype=np.int64) + order, rows[:, 1:]])
    return np.column_stack([rows[:, 0] + queue[:, -1], queue[:, :-1]])
