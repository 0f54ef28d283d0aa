"""Finding like trains in a block diagram: branches of one gate that could swap places whole."""

from collections import Counter
from collections.abc import Hashable, Iterator

from cbmopt.replacement._exact.group import Units
from cbmopt.replacement._model.plant import Plant
from cbmopt.structure import Gate


def like_trains(plant: Plant) -> Iterator[Units]:
    """The members of each set of like branches, in matching order; outer gates come first.

    Branches are alike if they are built alike from components of the same kinds. What also
    stands elsewhere in the diagram is not part of a train, and must be the same in each.
    """
    blocks = plant.diagram.blocks
    uses = Counter(item for block in blocks for item in block.inputs)
    shapes: dict[Hashable, int] = {}
    # For each component and block: a number for how it is built, and the members that it owns.
    built: dict[str | int, tuple[int, tuple[int, ...]]] = {}

    def note(item: str | int, shape: Hashable, members: tuple[int, ...]) -> None:
        if uses[item] > 1:
            shape, members = ("shared", item), ()
        built[item] = shapes.setdefault(shape, len(shapes)), members

    for member, (name, kind) in enumerate(zip(plant.names, plant.members, strict=True)):
        note(name, kind, (member,))
    for position, block in enumerate(blocks):
        if isinstance(block, Gate):
            parts = sorted(built[item] for item in block.inputs)
            shape = (block.needed(), *(number for number, _ in parts))
            note(position, shape, tuple(member for _, own in parts for member in own))
        else:
            note(position, ("network", position), ())

    for block in reversed(blocks):
        alike: dict[int, list[tuple[int, ...]]] = {}
        for number, members in (built[item] for item in block.inputs):
            if len(members) > 1:
                alike.setdefault(number, []).append(members)
        yield from (tuple(sorted(units)) for units in alike.values() if len(units) > 1)
