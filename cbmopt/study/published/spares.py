"""The figures of Olde Keizer, Teunter and Veldman (2017), doi:10.1016/j.ejor.2016.07.047."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from cbmopt._core.paths import shipped
from cbmopt.files import example
from cbmopt.replacement import ReplacementProblem, ReplacementResult, Spares
from cbmopt.tables import read_table

_COUNTS = range(1, 7)
_STUDY_GAP = 1e-4  # moves a percentage by 0.01 at most


def compute() -> dict[str, float | str]:
    """Each figure of data/published/spares.csv."""
    return dict([*_base_case(), *_variants(), *_averages(_study())])


def _with_spares(problem: ReplacementProblem, **changes: Any) -> ReplacementProblem:
    assert isinstance(problem.spares, Spares)
    return problem.replace(spares=problem.spares.replace(**changes))


def _base_case() -> Iterator[tuple[str, float]]:
    base = example("spares")
    rules = {"the optimum": base} | {
        f"(s, S) = ({s}, {s + 1})": _with_spares(base, reorder_point=s, max_position=s + 1)
        for s in (0, 1)
    }
    for name, problem in rules.items():
        yield f"Cost of {name}", problem.solve().cost
        plain = problem.solve(method="value-iteration", gap=5e-4, damping=0)
        yield f"Sweeps of value iteration for {name}", len(plain.history)


def _variants() -> Iterator[tuple[str, float | str]]:
    single = example("spares_single").solve().cost
    yield "Cost of one component", single
    for count, name in ((2, "spares"), (6, "spares_six")):
        excess = 100 * (count * single / example(name).solve().cost - 1)
        yield f"One at a time above the optimum, N = {count} (%)", excess
    for label, name in (("N = 2", ""), ("N = 6", "_six"), ("T = 9", "_long_lead_time")):
        yield f"States, {label}", example(f"spares{name}").size().unreduced_states
    dear = _with_spares(example("spares"), holding_cost=10).solve()
    yield "Cost of the optimum, H = 10", dear.cost
    for term in ("operating", "replacement"):
        yield f"{term.title()} cost, H = 10", float(dear.breakdown[term])
    yield "Best (s, S), F = 2", example("spares_order_cost").compare().table["setting"]["(s, S)"]


def _study() -> pd.DataFrame:
    """For each instance and number of components, the cost of the optimum and of two rules."""
    base = example("spares")
    pump = base.components[0]
    instances = read_table(shipped("data") / "published" / "spares_instances.csv").to_frame()
    rows = []
    for instance in instances.to_dict("records"):
        part = pump.replace(
            replacement_cost=instance["replacement_cost"],
            wear=pump.wear.replace(rate=1 / instance["periods_per_level"]),
        )
        spares = Spares(**{key: instance[key] for key in Spares.model_fields if key in instance})
        plants = {
            n: base.replace(components=[part.replace(count=n)], spares=spares) for n in _COUNTS
        }
        optimum = {count: _solved(plant).cost for count, plant in plants.items()}
        rows += [
            {
                "count": count,
                "optimum": optimum[count],
                "(S-1, S)": _best_base_stock(plant),
                "one at a time": count * optimum[1],
            }
            for count, plant in plants.items()
        ]
    return pd.DataFrame(rows).set_index("count")


def _solved(problem: ReplacementProblem) -> ReplacementResult:
    return problem.solve(method="value-iteration", gap=_STUDY_GAP)


def _best_base_stock(problem: ReplacementProblem) -> float:
    """The cost of the best (S-1, S) rule, raising S until that stops paying."""
    costs: list[float] = []
    while len(costs) < 2 or costs[-1] < costs[-2]:
        rule = _with_spares(problem, reorder_point=len(costs), max_position=len(costs) + 1)
        costs.append(_solved(rule).cost)
    return min(costs)


def _averages(costs: pd.DataFrame) -> Iterator[tuple[str, float | str]]:
    """We do not know how the source averages, so each figure is given in three ways."""

    def excess(table: pd.DataFrame) -> pd.DataFrame:
        return 100 * (table.div(table["optimum"], axis=0) - 1)

    ways = {
        "mean of percentages": excess(costs).groupby("count").mean(),
        "ratio of mean costs": excess(costs.groupby("count").mean()),
        "median of percentages": excess(costs).groupby("count").median(),
    }
    for way, table in ways.items():
        alone = table["one at a time"]
        yield f"Least excess of (S-1, S) over N = 1 to 6, {way} (%)", float(table["(S-1, S)"].min())
        yield f"Excess of one at a time at N = 6, {way} (%)", float(alone.iloc[-1])
        trend = "rises" if alone.is_monotonic_increasing else "does not always rise"
        yield f"Excess of one at a time as N grows, {way}", trend
