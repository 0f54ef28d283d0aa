"""Fussell-Vesely importance: the part of the unreliability that a component's cut sets carry."""

import numpy as np

from cbmopt.structure._decision import Decisions, Floats
from cbmopt.structure._kernel import FALSE, OR, Machine

MAX_INSTRUCTIONS = 2**20
MAX_NODES = 2**22


def summed_cut_sets(cuts: Decisions, fails: Floats) -> Floats:
    """For each component, the sum of the probabilities of the minimal cut sets that hold it."""
    ones = np.ones_like(fails)
    rest = cuts.chances(fails, ones)[cuts.high]
    return fails * cuts.by_component(cuts.visits(fails, ones) * rest)


def any_cut_set(cuts: Decisions, works: Floats, fails: Floats) -> Floats | None:
    """For each component, the probability that a minimal cut set that holds it has failed.

    None if that takes more than the limits above.
    """
    chance = summed_cut_sets(cuts, fails)  # exact for a component in a single set
    with np.errstate(over="ignore", invalid="ignore"):
        single = summed_cut_sets(cuts, np.ones_like(fails)) <= 1
    layers = [(i, layer) for i, layer in cuts.layers if not single[i]]
    if not layers:
        return chance
    if sum(len(cuts) - layer.start for _, layer in layers) > MAX_INSTRUCTIONS:
        return None

    # First, for each node, "one of its sets has failed". Then, for each component, the same from
    # its layer up, without the branches that pass it by.
    whole = np.stack([np.full_like(cuts.level, OR), cuts.level, cuts.low, cuts.high], axis=1)
    programs, registers, size = [whole[2:]], [], len(cuts)
    for _, layer in layers:
        program, own = whole[layer.start :].copy(), layer.stop - layer.start
        children = program[own:, 2:]
        children[:] = np.where(children < layer.start, FALSE, children - layer.start + size)
        program[:own, 2] = FALSE
        programs.append(program)
        registers.append(size + cuts.root - layer.start)
        size += len(program)
    machine = Machine(np.concatenate(programs), len(fails))
    if not machine.run(MAX_NODES):
        return None
    unions, roots = Decisions.of(cuts.order, machine.nodes, machine.registers[registers])
    chance[[i for i, _ in layers]] = unions.chances(fails, works)[roots]
    return chance
