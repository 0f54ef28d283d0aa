"""Series, parallel and k-out-of-n blocks. A name that appears twice is the same component."""

from collections.abc import Iterable

from cbmopt._core.schema import PositiveCount, checked
from cbmopt.errors import InputError
from cbmopt.structure._blocks import Gate, Input, Kind, component_name, merged
from cbmopt.structure._chances import without_repeats
from cbmopt.structure._diagram import BlockDiagram


def series(*blocks: str | int | BlockDiagram) -> BlockDiagram:
    """A diagram that works while all of `blocks` do. Each is a name or a diagram."""
    return combine("series", blocks)


def parallel(*blocks: str | int | BlockDiagram) -> BlockDiagram:
    """A diagram that works while any of `blocks` does. Each is a name or a diagram."""
    return combine("parallel", blocks)


def k_of_n(k: int, *blocks: str | int | BlockDiagram) -> BlockDiagram:
    """A diagram that works while at least `k` of `blocks` do. Each is a name or a diagram.

    In a problem a name may stand for several components, so a `k` above the number of names is
    refused only when the diagram is used.
    """
    return combine("k_of_n", blocks, checked("k", k, PositiveCount))


def combine(kind: Kind, items: Iterable[object], k: int | None = None) -> BlockDiagram:
    """One gate over names and diagrams."""
    parts = [item if isinstance(item, BlockDiagram) else component_name(item) for item in items]
    if not parts:
        raise InputError(f"{kind} has no blocks; give it at least one")
    diagrams = [part for part in parts if isinstance(part, BlockDiagram)]
    blocks, tops = merged([diagram.blocks for diagram in diagrams])
    top = iter(tops)
    inputs: list[Input] = [part if isinstance(part, str) else next(top) for part in parts]
    gate = Gate(kind, tuple(inputs), k)
    if len(diagrams) == len(parts):
        gate.needed()
    names: list[str] = []
    for part in parts:
        names += [part] if isinstance(part, str) else part.components
    chances = without_repeats(chance for diagram in diagrams for chance in diagram._chances)
    return BlockDiagram(tuple(dict.fromkeys(names)), (*blocks, gate), chances)
