"""The `structure` of a problem: what users may write, and the diagram that it stands for."""

import reprlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated

from pydantic import PlainValidator

from cbmopt._core.schema import unknown
from cbmopt.errors import InputError
from cbmopt.structure._blocks import Block, Gate, Input, listed
from cbmopt.structure._diagram import BlockDiagram, combine
from cbmopt.structure._expression import KINDS, parse


def _structure(value: object) -> str | BlockDiagram:
    if isinstance(value, str | BlockDiagram):
        return value
    raise InputError(
        'expected text such as "series(a, parallel(b, c))", a table such as { links = ... } '
        f"or a BlockDiagram, got {reprlib.repr(value)}"
    )


Structure = Annotated[str | BlockDiagram, PlainValidator(_structure)]


def resolve(structure: str | BlockDiagram, groups: Mapping[str, Sequence[str]]) -> BlockDiagram:
    """The diagram of a problem, whose components are the members of `groups` in that order.

    Args:
        structure: A diagram, or text: "series", "parallel" or "k_of_n(2)" over all members, or
            blocks by name, as in "series(valve, k_of_n(2, pump))".
        groups: The members of each of the problem's components. In a block, the name of a group
            stands for all its members.
    """
    members = tuple(member for group in groups.values() for member in group)
    meaning = {member: (member,) for member in members}
    clashes = [name for name, times in Counter(members).items() if times > 1]
    clashes += [n for n, group in groups.items() if n in meaning and tuple(group) != (n,)]
    if clashes:
        raise InputError(f"two components are both called {clashes[0]!r}; rename one")
    meaning = {name: tuple(group) for name, group in groups.items()} | meaning

    diagram = parse(structure, members, combine) if isinstance(structure, str) else structure
    for name in diagram.components:
        if name not in meaning:
            if isinstance(structure, str) and structure.strip() == name:
                raise unknown("structure", name, [*KINDS, *meaning])
            raise unknown("component", name, meaning)
    used = {member for name in diagram.components for member in meaning[name]}
    if left_out := [member for member in members if member not in used]:
        raise InputError(
            f"the structure leaves out {listed(left_out)}; "
            "give every component a place in it, or remove the component"
        )
    blocks = tuple(_expanded(block, meaning) for block in diagram.blocks)
    return BlockDiagram(members, blocks)


def _expanded(block: Block, meaning: Mapping[str, tuple[str, ...]]) -> Block:
    def only(name: str) -> str:
        if len(meaning[name]) != 1:
            raise InputError(
                f"{name!r} stands for {len(meaning[name])} components, but a link, node or basic "
                f"event is just one; use the names {listed(meaning[name])}"
            )
        return meaning[name][0]

    if not isinstance(block, Gate):
        nodes = tuple((label, name and only(name)) for label, name in block.nodes)
        links = tuple((u, v, name and only(name)) for u, v, name in block.links)
        return replace(block, nodes=nodes, links=links)
    inputs: list[Input] = []
    for item in block.inputs:
        if isinstance(item, int):
            inputs.append(item)
        else:
            inputs += meaning[item] if block.label is None else [only(item)]
    gate = replace(block, inputs=tuple(inputs))
    gate.needed()  # refuses a k above the number of members
    return gate
