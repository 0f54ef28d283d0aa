"""States and actions in the user's own terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from cbmopt._core.arrays import Flags, Ints
from cbmopt._core.schema import Count, checked, unknown
from cbmopt.errors import InputError
from cbmopt.replacement._exact.space import Space


@dataclass(frozen=True)
class State:
    """What is seen at the start of a period.

    Attributes:
        levels: Each component's wear level, by name.
        on_hand: Spares on the shelf.
        ordered: Spares ordered 1, 2, ... periods ago and not yet delivered.
    """

    levels: Mapping[str, int]
    on_hand: int = 0
    ordered: tuple[int, ...] = ()


@dataclass(frozen=True)
class Action:
    """What is done in a period.

    Attributes:
        replace: The names of the components to replace.
        order: How many spares to order.
        probability: How often the policy takes this action in its state.
    """

    replace: tuple[str, ...] = ()
    order: int = 0
    probability: float = 1.0

    def __str__(self) -> str:
        parts = [f"replace {', '.join(self.replace)}"] * bool(self.replace)
        parts += [f"order {self.order}"] * bool(self.order)
        chance = f" (with probability {self.probability:.4g})" if self.probability < 1 else ""
        return ("; ".join(parts) or "do nothing") + chance


def as_states(space: Space, levels: Ints, stock: Ints) -> list[State]:
    return [
        State(dict(zip(space.names, row, strict=True)), sum(held[:1]), tuple(held[1:]))
        for row, held in zip(levels.tolist(), stock.tolist(), strict=True)
    ]


def as_actions(space: Space, replace: Flags, order: Ints, chances: Any = 1.0) -> list[Action]:
    rows = zip(replace.tolist(), order.tolist(), np.broadcast_to(chances, order.shape), strict=True)
    return [Action(tuple(compress(space.names, row)), n, float(p)) for row, n, p in rows]


def state_table(space: Space, levels: Ints, stock: Ints) -> pd.DataFrame:
    return pd.DataFrame(np.hstack([levels, stock]), columns=[*space.names, *space.stock.columns])


def action_table(space: Space, replace: Flags, order: Ints) -> pd.DataFrame:
    columns = [*(f"replace_{name}" for name in space.names), "order"]
    return pd.DataFrame(np.column_stack([replace, order]), columns=columns)


def by_member(names: Sequence[str], given: Any, what: str) -> list[Any]:
    """One entry per component, from a sequence, or a mapping in which "pump" may give a list."""
    if not isinstance(given, Mapping | pd.Series):
        entries = list(checked(what, given, tuple[Any, ...]))
        if len(entries) != len(names):
            raise InputError(
                f"{what} has {len(entries)} entries; give one each for {', '.join(names)}"
            )
        return entries
    found: dict[str, Any] = {}
    for name, value in given.items():
        several = np.ndim(value) == 1
        alone = not several or (len(value) == 1 and name in names)
        for number, entry in enumerate(value if several else [value], start=1):
            member = str(name) if alone else f"{name}_{number}"
            if member not in names:
                raise unknown("component", member, names)
            if member in found:
                raise InputError(f"{what} gives {member} twice; give it once")
            found[member] = entry
    if missing := [name for name in names if name not in found]:
        raise InputError(f"{what} has nothing for {', '.join(missing)}; give every component")
    return [found[name] for name in names]


def checked_levels(space: Space, given: Any) -> Ints:
    """One row of levels."""
    levels = []
    for name, count, entry in zip(
        space.names, space.n_levels, by_member(space.names, given, "levels"), strict=True
    ):
        levels.append(checked(name, entry, Count))
        if levels[-1] >= count:
            raise InputError(
                f"{name} is at level {entry}; its levels are 0 to {count - 1} (failed)"
            )
    return np.array([levels])


def checked_stock(lead_time: int, on_hand: int | None, ordered: Sequence[int]) -> Ints:
    """One row of stock entries."""
    orders = list(checked("ordered", ordered, tuple[Count, ...]))
    if not lead_time:
        if on_hand or any(orders):
            raise InputError("this plant has no pool of spares; leave out on_hand and ordered")
        return np.empty((1, 0), dtype=np.int64)
    if on_hand is None:
        raise InputError(
            "on_hand is missing; give the number of spares on the shelf (--on-hand in a command)"
        )
    if any(orders[lead_time - 1 :]):
        raise InputError(
            f"ordered is {orders}, but with a lead_time of {lead_time} only orders from the last "
            f"{lead_time - 1} periods are still open; count older ones as on_hand"
        )
    row = [checked("on_hand", on_hand, Count), *orders, *[0] * lead_time][:lead_time]
    if sum(row) > 10**9:
        raise InputError(f"on_hand and ordered add up to {sum(row)}; check the numbers")
    return np.array([row])
