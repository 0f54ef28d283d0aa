"""The figures of Olde Keizer, Teunter, Veldman and Babai (2018), doi:10.1016/j.ijpe.2017.10.030."""

from collections.abc import Iterator
from itertools import product

from cbmopt.files import example

_FACTORS = (0, 0.5, 1, 1.5)


def compute() -> dict[str, float | str]:
    """Each figure of data/published/load_sharing.csv."""
    return dict([*_poisson(), *_binomial()])


def _poisson() -> Iterator[tuple[str, float]]:
    base = example("load_sharing")
    for setup_cost, count in product((4, 8), (2, 3)):
        pumps = base.components[0].replace(count=count)
        plant = base.replace(components=[pumps], setup_cost=setup_cost)
        unaware = plant.replace(load_sharing=0).solve().policy
        for factor in _FACTORS:
            problem = plant.replace(load_sharing=factor)
            costs = problem.compare().table["cost"]
            case = f"set-up cost {setup_cost}, N = {count}, c = {factor}"
            yield f"Optimum, {case}", float(costs["optimal"])
            yield f"Best threshold, {case}", float(costs["threshold"])
            yield f"Policy of c = 0, {case}", problem.evaluate(unaware).cost


def _binomial() -> Iterator[tuple[str, float]]:
    base = example("load_sharing_binomial")
    pumps = base.components[0]
    for trials, factor in product((1, 2, 5, 20), _FACTORS):
        components = [pumps.replace(wear=pumps.wear.replace(trials=trials))]
        table = base.replace(components=components, load_sharing=factor).compare().table
        case = f"m = {trials}, c = {factor}"
        yield f"Optimum, {case}", float(table["cost"]["optimal"])
        yield (
            f"Threshold above the optimum, {case} (%)",
            float(table["excess_percent"]["threshold"]),
        )
