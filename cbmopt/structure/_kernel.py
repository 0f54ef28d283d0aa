"""The one loop that builds decision diagrams, and the memory that it works in.

A program is a table of instructions (operation, level, a, b), where a and b are registers.
Registers 0 and 1 hold the two terminals, and instruction i fills register i + 2 with
`b operation a`; or, if it has a level, with a node there whose low child is a and whose high
child is that result. AND and OR work on binary decision diagrams. WITHOUT is the difference of
two families of sets, held as zero-suppressed diagrams.

Small programs are interpreted, which spares them the import of numba. Large ones run compiled.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cbmopt.errors import TooLargeError

FALSE, TRUE = 0, 1
AND, OR, WITHOUT = 1, 2, 3
NO_LEVEL = -1
TERMINALS = np.array([[2**30, FALSE, FALSE], [2**30, TRUE, TRUE]], dtype=np.int32)

MAX_NODES = 2**24
_MAX_INTERPRETED = 2**15
_STEPS_PER_NODE = 12

Indices = NDArray[np.int32]


def too_large(why: str = f"its decision diagram passes {MAX_NODES:,} nodes") -> TooLargeError:
    """The error for a structure that outgrows a limit."""
    return TooLargeError(
        f"the structure is too tangled to analyse exactly: {why}. "
        "Analyse independent parts apart, and enter each as one component."
    )


class Machine:
    """Runs one program, and can be stopped at a size and resumed with more room."""

    def __init__(self, program: Indices, levels: int) -> None:
        self._program = np.ascontiguousarray(program, dtype=np.int32).ravel()
        self._levels = levels
        self._done = 0
        self._capacity = 0
        self.registers = np.zeros(len(program) + 2, dtype=np.int32)
        self.registers[TRUE] = TRUE
        self.nodes = TERMINALS

    @property
    def progress(self) -> float:
        """The share of the instructions that have been run."""
        return self._done / (len(self.registers) - 2)

    def run(self, limit: int = MAX_NODES) -> bool:
        """Whether the program ended within `limit` nodes, a power of two."""
        total = len(self.registers) - 2
        while self._done < total:
            if self._capacity >= limit:
                return False
            wanted = max(4 * self._capacity, 1 << (2 * total).bit_length(), 256)
            if max(self._capacity, 2 * total) < _MAX_INTERPRETED:
                # Each resumption forgets the cache, which the interpreter can least afford.
                wanted = min(max(wanted, 32 * self._capacity), _MAX_INTERPRETED)
            self._capacity = min(wanted, limit)
            self._resume()
        return True

    def _resume(self) -> None:
        capacity, size = self._capacity, len(self.nodes)
        nodes = np.zeros(3 * capacity, dtype=np.int32)
        nodes[: 3 * size] = self.nodes.ravel()
        self.nodes = nodes[: 3 * size].reshape(-1, 3)
        scratch = (2 * capacity, 3 * capacity, 4 * (self._levels + 2))
        memory = [self._program, self.registers, nodes, *(np.zeros(n, np.int32) for n in scratch)]
        steps = _STEPS_PER_NODE * capacity
        if capacity > _MAX_INTERPRETED or _compiled_execute.cache_info().currsize:
            self._done, size = _compiled_execute()(self._done, size, steps, *memory)
        else:
            lists = [array.tolist() for array in memory]
            self._done, size = _execute(self._done, size, steps, *lists)
            self.registers[:], nodes[:] = lists[1], lists[2]
        self.nodes = nodes[: 3 * size].reshape(-1, 3)


@functools.cache
def _compiled_execute() -> Callable[..., tuple[int, int]]:
    from cbmopt._core.compiled import compiled

    return compiled(_execute)


def _execute(
    start: int,
    size: int,
    steps: int,
    program: Any,
    registers: Any,
    nodes: Any,
    table: Any,
    cache: Any,
    stack: Any,
) -> tuple[int, int]:
    """Run from instruction `start` until the end, or until nodes or `steps` run out.

    Returns the next instruction and the number of nodes. `nodes` holds (level, low, high),
    `table` finds a node from these, `cache` holds recent (operation and f, g, result), and
    `stack` holds the open calls as (f, g, level, low result). It is one function so that the
    same text runs on lists in Python and on arrays in numba.
    """
    capacity = len(nodes) // 3
    table_mask, cache_mask = len(table) - 1, capacity - 1
    for node in range(2, size):
        level, low, high = nodes[3 * node], nodes[3 * node + 1], nodes[3 * node + 2]
        slot = (level * 7919993 + low * 2654435761 + high * 40503001) >> 5 & table_mask
        while table[slot]:
            slot = (slot + 1) & table_mask
        table[slot] = node

    for at in range(start, len(program) // 4):
        operation = program[4 * at]
        f, g = registers[program[4 * at + 3]], registers[program[4 * at + 2]]
        top = 0
        if program[4 * at + 1] != NO_LEVEL:
            stack[0], stack[1], stack[2], stack[3] = 0, 0, program[4 * at + 1], g
            top = 4
        while True:
            result = -1
            if operation == WITHOUT:
                if f in (FALSE, g):
                    result = FALSE
                elif g == FALSE:
                    result = f
            else:
                if f > g:
                    f, g = g, f
                if f == g:
                    result = f
                elif f <= TRUE:
                    result = g if (f == TRUE) == (operation == AND) else f
            if result < 0:
                slot = 3 * ((f * 2654435761 + g * 40503001 + 32 * operation) >> 5 & cache_mask)
                if cache[slot] == 4 * f + operation and cache[slot + 1] == g:
                    result = cache[slot + 2]
            if result < 0:  # open a call, and go down its low side
                steps -= 1
                if steps < 0:
                    return at, size
                f_level, g_level = nodes[3 * f], nodes[3 * g]
                level = f_level if f_level < g_level else g_level
                stack[top], stack[top + 1], stack[top + 2], stack[top + 3] = f, g, level, -1
                top += 4
                f = nodes[3 * f + 1] if f_level == level else f
                g = nodes[3 * g + 1] if g_level == level else g
                continue

            while top and stack[top - 1] >= 0:  # close the calls that now have both sides
                top -= 4
                f, g, level, low = stack[top], stack[top + 1], stack[top + 2], stack[top + 3]
                high = result
                if high == (FALSE if operation == WITHOUT else low):
                    result = low
                else:
                    slot = (level * 7919993 + low * 2654435761 + high * 40503001) >> 5 & table_mask
                    while True:
                        result = table[slot]
                        if result == 0 or (
                            nodes[3 * result + 1] == low
                            and nodes[3 * result + 2] == high
                            and nodes[3 * result] == level
                        ):
                            break
                        slot = (slot + 1) & table_mask
                    if result == 0:
                        if size == capacity:
                            return at, size
                        nodes[3 * size], nodes[3 * size + 1], nodes[3 * size + 2] = level, low, high
                        table[slot] = result = size
                        size += 1
                slot = 3 * ((f * 2654435761 + g * 40503001 + 32 * operation) >> 5 & cache_mask)
                cache[slot], cache[slot + 1], cache[slot + 2] = 4 * f + operation, g, result
            if top == 0:
                break

            stack[top - 1] = result  # go down the high side of the innermost call
            f, g, level = stack[top - 4], stack[top - 3], stack[top - 2]
            if nodes[3 * f] == level:
                f = nodes[3 * f + 2]
            elif operation == WITHOUT:
                f = FALSE
            if nodes[3 * g] == level:
                g = nodes[3 * g + 2]
            elif operation == WITHOUT:
                g = FALSE
        registers[at + 2] = result
    return len(program) // 4, size
