"""Numbering the states of the pools of spares."""

import math
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cbmopt._core.arrays import Ints, spans
from cbmopt.replacement._exact.counting import all_shares, count_shares, rank, strides_of
from cbmopt.replacement._model.plant import Plant
from cbmopt.replacement._model.pool import Pool


class Orders(NamedTuple):
    """Every order that is open, by the state in which the period's jobs leave the stock.

    Attributes:
        ends: Where each state's orders begin and end.
        state: The state of each.
        amounts: What it orders from each pool.
        post: The post-decision state that it leads to.
    """

    ends: Ints
    state: Ints
    amounts: Ints
    post: Ints


class Stock:
    """A state has a digit per pool. One more spare on hand adds 1 to that digit.

    A punctual pool's post-decision state is its next state. Any other's is its queue.
    """

    def __init__(self, plant: Plant) -> None:
        self._plant, self.pools = plant, plant.pools
        self._sizes = [count_shares(pool.capacity, pool.lead_time + 1) for pool in self.pools]
        self._post_sizes = [
            count_shares(pool.capacity, pool.lead_time + 2 - pool.is_punctual)
            for pool in self.pools
        ]
        self.size, self.n_posts = math.prod(self._sizes), math.prod(self._post_sizes)

    @cached_property
    def strides(self) -> Ints:
        return np.array(strides_of(self._sizes), dtype=np.int64)

    @cached_property
    def table(self) -> Ints:
        """The row of stock in each state."""
        states, parts = np.arange(self.size), [np.empty((self.size, 0), dtype=np.int64)]
        for pool, size, stride in zip(self.pools, self._sizes, self.strides, strict=True):
            parts.append(_rows(pool.capacity, pool.lead_time)[states // stride % size])
        return np.hstack(parts)

    @cached_property
    def on_hand(self) -> Ints:
        return self._plant.on_hand(self.table)

    def index(self, stock: Ints) -> Ints:
        """The state of each row of stock."""
        states = np.zeros(len(stock), dtype=np.int64)
        for pool, span, stride in zip(
            self.pools, self._plant.stock_spans, self.strides, strict=True
        ):
            states += stride * _number(pool.capacity, stock[:, span])
        return states

    def after_taking(self, states: Ints, parts: Ints) -> Ints:
        """The states once these parts are taken, as far as the shelves hold them."""
        return np.asarray(states - np.minimum(parts, self.on_hand[states]) @ self.strides)

    def posts(self, states: Ints, orders: Ints) -> Ints:
        """The post-decision states once these orders are placed."""
        posts, stock = np.zeros(states.size, dtype=np.int64), self.table[states]
        for number, (pool, span) in enumerate(
            zip(self.pools, self._plant.stock_spans, strict=True)
        ):
            queue = pool.queued(stock[:, span], 0, orders[:, number])
            posts *= self._post_sizes[number]
            posts += _number(pool.capacity, pool.delivered(queue) if pool.is_punctual else queue)
        return posts

    @cached_property
    def orders(self) -> Orders:
        state, positions = np.arange(self.size), self._plant.positions(self.table)
        amounts = np.empty((self.size, 0), dtype=np.int64)
        for number, pool in enumerate(self.pools):
            least, most = pool.order_range(positions[state, number])
            row, more = spans(most - least + 1)
            state, amounts = state[row], np.column_stack([amounts[row], least[row] + more])
        ranked = np.lexsort((amounts.sum(axis=1), state))
        state, amounts = state[ranked], amounts[ranked]
        ends = np.searchsorted(state, np.arange(self.size + 1))
        return Orders(ends, state, amounts, self.posts(state, amounts))

    @cached_property
    def arrivals(self) -> sparse.csr_array | None:
        """From post-decision state to next state; None where they are the same."""
        if all(pool.is_punctual for pool in self.pools):
            return None
        return reduce(lambda a, b: sparse.csr_array(sparse.kron(a, b)), map(_arrivals, self.pools))


def _rows(capacity: int, length: int) -> Ints:
    shares = all_shares(capacity, length + 1)
    return np.hstack([shares[:, -1:], shares[:, :-2]])


def _number(capacity: int, rows: Ints) -> Ints:
    room = capacity - rows.sum(axis=1, keepdims=True)
    return rank(np.hstack([rows[:, 1:], room, rows[:, :1]]), capacity)


def _arrivals(pool: Pool) -> sparse.csr_array:
    size = count_shares(pool.capacity, pool.lead_time + 1)
    if pool.is_punctual:
        return sparse.eye_array(size, format="csr")
    queues = _rows(pool.capacity, pool.lead_time + 1)
    source, chance = np.arange(len(queues)), np.ones(len(queues))
    arrives = np.tile(np.array(pool.arrival) == 1, (len(queues), 1))
    for age, hazard in enumerate(pool.arrival):
        if 0 < hazard < 1:
            unsure = queues[source, 1 + age] > 0
            row, comes = spans(1 + unsure)
            source, arrives = source[row], arrives[row]
            chance = chance[row] * np.where(comes, hazard, np.where(unsure[row], 1 - hazard, 1))
            arrives[:, age] = comes
    target = _number(pool.capacity, pool.delivered(queues[source], arrives))
    return sparse.csr_array((chance, (source, target)), (len(queues), size))
