"""Lining up tables whose rows and columns carry labels."""

from collections.abc import Hashable, Sequence

import numpy as np

from cbmopt._core.arrays import Ints
from cbmopt._core.words import listed
from cbmopt.errors import InputError

Labels = Sequence[Hashable] | None


class Axis:
    """The states, or the actions, in the one order to which every table is brought.

    That is the order of the user's names if the tables carry them, and else the first table's.
    Labels are compared as text, since a file's header is text where its first column is numbers.

    Args:
        what: "states" or "actions".
        size: How many there are.
        given: The user's names for them.
        tables: The labels of each table along this axis.

    Attributes:
        names: What the MDP calls them.
    """

    def __init__(self, what: str, size: int, given: Labels, tables: Sequence[Labels]) -> None:
        self.names: list[Hashable] = list(range(size) if given is None else given)
        if len(self.names) != size or len(set(self.names)) != size:
            raise InputError(
                f"{what} has size {len(set(self.names))}; to match transitions it must be {size}, "
                "with no label twice"
            )
        self._what, self._count = what, _texts(range(size))
        orders = [_texts(labels) for labels in tables if labels is not None]
        # pandas' own 0, 1, ... are labels only where some table has them in another order.
        self._numbered = any(o != self._count and set(o) == set(self._count) for o in orders)
        orders = [order for order in orders if self.is_labelled(order)]
        named = _texts(self.names)
        by_name = given is not None and (
            any(set(named) & set(order) for order in orders)
            and (named != self._count or self._numbered)
        )
        self._order = named if by_name or not orders else orders[0]
        if given is None and self._numbered and set(self._order) == set(self._count):
            self.names = [int(label) for label in self._order]
        first_of: dict[frozenset[str], list[str]] = {frozenset(self._order): self._order}
        if all(first_of.setdefault(frozenset(order), order) == order for order in orders):
            return
        for order in orders:
            self._check(f"a table labelled {listed(order)}", order)
        if not by_name and (given is not None or len(orders) < len(tables)):
            raise InputError(
                f"the tables list the {what} in different orders, so an input without those labels "
                f"could follow either; give {what}=[...], with the tables' labels in its order"
            )

    def is_labelled(self, labels: Labels) -> bool:
        return labels is not None and (self._numbered or _texts(labels) != self._count)

    def positions(self, where: str, labels: Labels) -> Ints:
        """Where each state or action is among these labels. Unrelated labels keep their order."""
        texts = _texts(labels or ())
        if not self.is_labelled(labels) or not set(texts) & set(self._order):
            return np.arange(len(self._order))
        self._check(where, texts)
        place = {label: position for position, label in enumerate(texts)}
        return np.array([place[label] for label in self._order])

    def _check(self, where: str, texts: list[str]) -> None:
        if len(set(texts)) < len(texts) or set(texts) != set(self._order):
            missing = sorted(set(self._order) - set(texts))
            fault = f"lacks {listed(map(repr, missing))}" if missing else "has a label twice"
            raise InputError(
                f"{where} {fault}; label it with each of the {self._what} once: "
                f"{listed(self._order)}"
            )


def _texts(labels: Sequence[Hashable]) -> list[str]:
    return [str(label) for label in labels]
