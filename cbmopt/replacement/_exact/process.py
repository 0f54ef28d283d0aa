"""A replacement problem as an MDP."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from cbmopt._core.arrays import Floats, Ints
from cbmopt.mdp.process import Pairs, Process, Sweeper, Weights
from cbmopt.replacement._exact.lumping import members_of, speed
from cbmopt.replacement._exact.size import Size, size_of
from cbmopt.replacement._exact.space import Space, added_up, posts_of
from cbmopt.replacement._exact.transitions import Wearing

if TYPE_CHECKING:
    from cbmopt.replacement._exact.user_measures import DefinedMeasure
    from cbmopt.replacement._problem import ReplacementProblem

TERMS = ("operating", "downtime", "replacement", "setup", "ordering", "holding")
MONEY = ("cost", *(f"{term}_cost" for term in TERMS))
COUNTS = (
    "availability",
    "replacements",
    "corrective_replacements",
    "interventions",
    "orders",
    "on_hand",
    "stockout",
)


def unit_prices(problem: "ReplacementProblem") -> dict[str, float]:
    """The cost terms that are one price times a count."""
    spares = problem.spares
    return {
        "downtime": problem.downtime_cost,
        "setup": problem.setup_cost,
        "ordering": spares.order_cost if spares else 0.0,
        "holding": spares.holding_cost if spares else 0.0,
    }


def period_measures(
    problem: "ReplacementProblem",
    *,
    operating: Floats,
    up: NDArray[Any],
    failed: Ints,
    on_hand: Ints,
    replaced: Ints,
    corrective: Ints,
    replacement: Floats,
    order: Ints,
) -> dict[str, NDArray[Any]]:
    """Every built-in measure, from what was seen and done in each period."""
    pooled, prices = problem.spares is not None, unit_prices(problem)
    intervenes, orders, left = replaced > 0, order > 0, pooled * (on_hand - replaced)
    costs = {
        "operating_cost": operating,
        "downtime_cost": prices["downtime"] * (1 - up),
        "replacement_cost": replacement,
        "setup_cost": prices["setup"] * intervenes,
        "ordering_cost": prices["ordering"] * orders,
        "holding_cost": prices["holding"] * left,
    }
    counts = (up, replaced, corrective, intervenes, orders, left, pooled & (failed > on_hand))
    return {
        "cost": np.asarray(sum(costs.values())),
        **costs,
        **dict(zip(COUNTS, counts, strict=True)),
    }


class Plant(Process):
    """Small plants are listed in full; large ones are swept in factored form.

    Raises `TooLargeError` before anything is allocated.
    """

    money = MONEY

    def __init__(
        self,
        problem: "ReplacementProblem",
        space: Space,
        defined: Mapping[str, "DefinedMeasure"] | None = None,
    ) -> None:
        self.problem, self.space, self.defined = problem, space, dict(defined or {})
        self.size: Size = size_of(problem, space)
        self.size._check(listed=any(measure.of_action for measure in self.defined.values()))
        self.members, self.prices = members_of(problem), unit_prices(problem)
        self.n_states = self.n_posts = space.n_states
        self.start, self.small = space.start, self.size._is_small
        self.names = (*MONEY, *COUNTS, *self.defined)
        self._state_measures: dict[str, Floats] = {}

    def define(self, measure: "DefinedMeasure") -> None:
        """Add a measure, once it has given a value for every state."""
        self.size._check(listed=measure.of_action)
        if measure.of_action:
            values = measure(self.space, self.pairs.state, self.pairs.action)
            self._pair_measures[measure.name] = values
        else:
            self._state_measures[measure.name] = self._in_every_state(measure)
        self.defined[measure.name] = measure
        self.names += (measure.name,)

    def _in_every_state(self, measure: "DefinedMeasure") -> Floats:
        return np.concatenate([measure(self.space, states) for states in self.space.chunks()])

    def _by_wear(self, per_level: list[NDArray[Any]]) -> NDArray[Any]:
        """The sum over all components in each wear state, from each group's value by level."""
        groups = self.space.groups
        return added_up([g.counts @ values for g, values in zip(groups, per_level, strict=True)])

    def _costs(self, which: int) -> list[Floats]:
        return [self.members[group.members[0]].costs[which] for group in self.space.groups]

    @cached_property
    def operating(self) -> Floats:
        return self._by_wear(self._costs(0))

    @cached_property
    def failed(self) -> Ints:
        return added_up([group.counts[:, -1] for group in self.space.groups])

    @cached_property
    def up(self) -> Floats:
        """1 where the structure works. The diagram is asked once per tally of failed members."""
        groups, strides = self.space.groups, self.space.tally_strides
        tallies = np.arange(strides[0] * (groups[0].count + 1))
        working = np.empty((tallies.size, len(self.members)), dtype=bool)
        for group, stride in zip(groups, strides, strict=True):
            failed = tallies // stride % (group.count + 1)
            working[:, group.members] = np.arange(group.count) >= failed[:, None]
        tally = added_up([s * g.counts[:, -1] for g, s in zip(groups, strides, strict=True)])
        return np.asarray(self.problem.diagram.is_up(working)[tally], dtype=float)

    @cached_property
    def _worn(self) -> tuple[Ints, Floats]:
        """In each wear state, how many members are not new, and the cost of replacing them all."""
        is_worn = [np.arange(group.n_levels) > 0 for group in self.space.groups]
        costs = [cost * worn for cost, worn in zip(self._costs(1), is_worn, strict=True)]
        return self._by_wear(is_worn), self._by_wear(costs)

    @cached_property
    def _new(self) -> tuple[Ints, Floats]:
        """In each tally of new members, how many there are, and the cost of replacing them."""
        numbers = [np.arange(group.count + 1) for group in self.space.groups]
        costs = [cost[0] * number for cost, number in zip(self._costs(1), numbers, strict=True)]
        return added_up(numbers), added_up(costs)

    def measures(self, states: Ints, actions: Ints, names: Collection[str]) -> dict[str, Floats]:
        post, order, tally = self.space.unpack(actions)
        stock = states // self.space.n_wear
        before = states - stock * self.space.n_wear
        after = post - post // self.space.n_wear * self.space.n_wear
        replaced, replacement = (
            worn[before] - worn[after] + new[tally]
            for worn, new in zip(self._worn, self._new, strict=True)
        )
        failed = self.failed[before]
        known = period_measures(
            self.problem,
            operating=self.operating[before],
            up=self.up[before],
            failed=failed,
            on_hand=self.space.stock.on_hand[stock],
            replaced=replaced,
            corrective=failed - self.failed[after],
            replacement=replacement,
            order=order,
        )
        for name in self.defined.keys() & names:
            if self.defined[name].of_action:
                known[name] = self.defined[name](self.space, states, actions)
            else:
                known[name] = self.state_measure(name)[states]
        return {name: known[name].astype(float, copy=False) for name in names}

    def state_measure(self, name: str) -> Floats:
        """A measure that depends on the state alone, in every state."""
        if name == "stockout":
            short = self.failed > self.space.stock.on_hand[:, None]
            return np.asarray(short.ravel() * self.space.stock.pooled, dtype=float)
        if name not in self._state_measures:
            self._state_measures[name] = self._in_every_state(self.defined[name])
        return self._state_measures[name]

    @cached_property
    def _every_cost(self) -> Floats:
        by_level = [costs for member in self.members for costs in member.costs]
        costs = np.concatenate([*by_level, list(self.prices.values())])
        return costs[costs > 0] if costs.any() else np.ones(1)

    @cached_property
    def finest_cost(self) -> float:
        return float(self._every_cost.min())

    def magnitude(self, name: str) -> float:
        if name in MONEY:
            return float(self._every_cost.max())
        if name in COUNTS:
            return 1.0
        if self.defined[name].of_action:
            return super().magnitude(name)
        return float(np.abs(self.state_measure(name)).max()) or 1.0

    @cached_property
    def pairs(self) -> Pairs:
        states, actions = [], []
        for chunk in self.space.chunks():
            position, allowed = self.space.allowed(chunk)
            states.append(chunk[position])
            actions.append(allowed)
        return Pairs(np.concatenate(states), np.concatenate(actions))

    def allowed(self, states: Ints) -> tuple[Ints, Ints]:
        return self.space.allowed(states)

    def posts(self, actions: Ints) -> Ints:
        return posts_of(actions)

    @cached_property
    def wearing(self) -> Wearing:
        total, space = len(self.members), self.space
        if not self.problem.load_sharing:
            matrices = [[self.members[group.members[0]].matrix()] for group in space.groups]
            return Wearing(space, matrices, None)
        speeds = [speed(self.problem, working) for working in range(1, total + 1)]
        matrices = [[self.members[g.members[0]].matrix(s) for s in speeds] for g in space.groups]
        return Wearing(space, matrices, np.maximum(total - self.failed, 1) - 1)

    @cached_property
    def transitions(self) -> sparse.csr_array:
        return self.wearing.matrix()

    def expect(self, values: Floats) -> Floats:
        return super().expect(values) if self.small else self.wearing.expect(values)

    def spread(self, mass: Floats) -> Floats:
        return super().spread(mass) if self.small else self.wearing.spread(mass)

    def sweeper(self, weights: Weights) -> Sweeper:
        if self.small or any(
            self.defined[name].of_action for name in self.defined.keys() & weights
        ):
            return super().sweeper(weights)
        from cbmopt.replacement._exact.sweeper import FactoredSweeper  # loads numba

        return FactoredSweeper(self, weights)
