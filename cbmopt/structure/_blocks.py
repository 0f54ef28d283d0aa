"""What a diagram is made of: a flat list of blocks, each resting on names and earlier blocks.

The list is flat so that depth costs no recursion and a shared block is stored once.
"""

import numbers
import reprlib
from collections.abc import Hashable, Iterable, Sequence, Set
from dataclasses import dataclass, replace
from typing import Literal, Self

from cbmopt.errors import InputError, TooLargeError

MAX_COMPONENTS = 25_000

Kind = Literal["series", "parallel", "k_of_n"]
Failing = Literal["links", "nodes", "both"]
Input = str | int


@dataclass(frozen=True)
class Gate:
    """A block that works while enough of its inputs do.

    Attributes:
        kind: "series" needs all inputs, "parallel" one, and "k_of_n" `k` of them.
        inputs: Component names, and positions of earlier blocks in `BlockDiagram.blocks`.
        k: How many inputs a "k_of_n" block needs.
        label: The name of the fault-tree gate that the block stands for, if any.
    """

    kind: Kind
    inputs: tuple[Input, ...]
    k: int | None = None
    label: str | None = None

    def needed(self) -> int:
        """How many inputs must work."""
        if self.k is None:
            return len(self.inputs) if self.kind == "series" else 1
        if self.k > len(self.inputs):
            raise InputError(
                f"k_of_n needs {self.k} working blocks but has only {len(self.inputs)}; "
                "lower k or add blocks"
            )
        return self.k

    def _moved(self, positions: Sequence[int]) -> Self:
        """The same gate, once block i has moved to `positions[i]`."""
        inputs = tuple(i if isinstance(i, str) else positions[i] for i in self.inputs)
        return replace(self, inputs=inputs)


@dataclass(frozen=True)
class Network:
    """A block that works while working nodes and links join its source to its target.

    Attributes:
        nodes: For each node, its label and its component, which is None if it never fails.
        links: For each link, the positions in `nodes` of its two ends, and its component.
        source: The position in `nodes` of one terminal.
        target: The position of the other.
        directed: Whether a link leads only from its first end to its second.
    """

    nodes: tuple[tuple[Hashable, str | None], ...]
    links: tuple[tuple[int, int, str | None], ...]
    source: int
    target: int
    directed: bool

    @property
    def inputs(self) -> tuple[str, ...]:
        """The component of each node and link that can fail."""
        names = [node[1] for node in self.nodes] + [link[2] for link in self.links]
        return tuple(name for name in names if name is not None)


Block = Gate | Network


def merged(parts: Sequence[tuple[Block, ...]]) -> tuple[tuple[Block, ...], list[int]]:
    """Several lists of blocks as one without repeats, and where each list's last block went."""
    if len(parts) == 1:
        return parts[0], [len(parts[0]) - 1]
    position: dict[Block, int] = {}
    tops = []
    for part in parts:
        moves: list[int] = []
        for block in part:
            moved = block._moved(moves) if isinstance(block, Gate) else block
            moves.append(position.setdefault(moved, len(position)))
        tops.append(moves[-1])
    return tuple(position), tops


def pruned(blocks: Sequence[Block]) -> tuple[Block, ...]:
    """The last of `blocks` and those that it rests on."""
    needed: set[Input] = {len(blocks) - 1}
    for position in reversed(range(len(blocks))):
        if position in needed:
            needed.update(blocks[position].inputs)
    kept: list[Block] = []
    moves = []
    for position, block in enumerate(blocks):
        moves.append(len(kept))
        if position in needed:
            kept.append(block._moved(moves) if isinstance(block, Gate) else block)
    return tuple(kept)


def gates_of_sets(sets: object, what: str, *, inner: Kind, outer: Kind) -> tuple[Block, ...]:
    """An `inner` gate for each of `sets`, and an `outer` gate over those."""

    def items(value: object, subject: str, example: str) -> list[object]:
        found = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else []
        if not found:
            raise InputError(f"{subject} {reprlib.repr(value)}; give a list such as {example}")
        # A set has no order of its own, and the same input must give the same diagram.
        return sorted(found, key=_natural) if isinstance(value, Set) else found

    gates = dict.fromkeys(
        Gate(inner, tuple(map(component_name, items(names, f"a {what} is", '["a", "b"]'))))
        for names in items(sets, f"the {what}s are", '[["a", "b"], ["c"]]')
    )
    return (*gates, Gate(outer, tuple(range(len(gates)))))


def _natural(item: object) -> list[tuple[int, str]]:
    parts = item if isinstance(item, Set | tuple) else [item]
    return sorted((len(str(part)), str(part)) for part in parts)


def names_in(blocks: Iterable[Block]) -> tuple[str, ...]:
    """The components of `blocks`, in order of first appearance."""
    return tuple(dict.fromkeys(i for block in blocks for i in block.inputs if isinstance(i, str)))


def check_size(components: int) -> None:
    """Refuse more than `MAX_COMPONENTS`."""
    if components > MAX_COMPONENTS:
        raise TooLargeError(
            f"the structure has {components:,} components and the limit is {MAX_COMPONENTS:,}; "
            "analyse independent parts apart, and enter each as one component"
        )


def component_name(value: object) -> str:
    """`value` as the name of a component. Whole numbers are names too."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(value)
    if isinstance(value, str) and value.strip():
        return str(value)
    hint = "; to give a list of them, put * before it" if isinstance(value, list) else ""
    raise InputError(f"expected the name of a component, got {reprlib.repr(value)}{hint}")
