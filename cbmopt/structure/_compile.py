"""From blocks to a decision diagram."""

from collections.abc import Sequence

import numpy as np

from cbmopt.structure._blocks import Block, Gate, Input
from cbmopt.structure._decision import Decisions
from cbmopt.structure._kernel import AND, FALSE, NO_LEVEL, OR, TRUE


def decide(components: Sequence[str], blocks: Sequence[Block]) -> Decisions:
    """The diagram that is true where the last of `blocks` works."""
    names = _depth_first(blocks)
    index = {name: i for i, name in enumerate(components)}
    program = [(OR, level, FALSE, TRUE) for level in range(len(names))]
    register: dict[Input, int] = {name: level + 2 for level, name in enumerate(names)}

    def emit(operation: int, a: int, b: int) -> int:
        program.append((operation, NO_LEVEL, a, b))
        return len(program) + 1

    for position, gate in enumerate(blocks):
        assert isinstance(gate, Gate)
        k, n = gate.needed(), len(gate.inputs)
        at_least = [TRUE] + [FALSE] * k
        for used, item in enumerate(reversed(gate.inputs), 1):
            for j in range(min(used, k), max(0, k - n + used - 1), -1):
                at_least[j] = emit(OR, at_least[j], emit(AND, register[item], at_least[j - 1]))
        register[position] = at_least[k]
    order = np.array([index[name] for name in names])
    return Decisions.run(order, np.array(program), register[len(blocks) - 1])


def _depth_first(blocks: Sequence[Block]) -> list[str]:
    seen: dict[Input, None] = {}
    pending: list[Input] = [len(blocks) - 1]
    while pending:
        item = pending.pop()
        if item not in seen:
            seen[item] = None
            if isinstance(item, int):
                pending += reversed(blocks[item].inputs)
    return [item for item in seen if isinstance(item, str)]
