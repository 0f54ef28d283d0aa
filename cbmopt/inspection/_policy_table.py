"""Rules from a table, checked against the problem that they are for."""

import numpy as np

from cbmopt._core.arrays import Flags, Floats, Ints
from cbmopt.errors import InputError
from cbmopt.inspection._graph import DemandGraph
from cbmopt.inspection._instance import Instance
from cbmopt.inspection._policy import NO_OVERHAUL, Choices, Rules
from cbmopt.tables import Table, TableSource, read_table, refuse_other_columns

_COLUMNS = (
    *("period", "node", "demand", "state"),
    *("overhaul_period", "next_inspection", "probability"),
)

# Enough slack for numbers that a spreadsheet has saved as it showed them.
_SAME_DEMAND = 1e-4
_SAME_PROBABILITY = 1e-4


def read_rules(instance: Instance, source: TableSource) -> Rules:
    """Rules in the layout of `InspectionPolicy.to_frame`, of which three columns suffice."""
    table = read_table(source, expected=_COLUMNS)
    refuse_other_columns(table, _COLUMNS)
    horizon = instance.periods
    period, state = table.integers("period"), table.integers("state")
    _within(table, "period", period, 0, horizon - 1)
    _within(table, "state", state, 0, instance.states - 1)
    if 0 not in period:
        raise InputError(f"{table.name}: has no row for period 0, which always has an inspection")
    listed = np.append(np.unique(period), horizon)
    if table.find("next_inspection"):
        end = _periods(table, "next_inspection", horizon)
        _within(table, "next_inspection", end, period + 1, horizon)
        _refuse(table, "next_inspection", ~np.isin(end, listed), "has no rows; add its rules")
    else:
        end = listed[np.searchsorted(listed, period, side="right")]
    overhaul = _periods(table, "overhaul_period", NO_OVERHAUL)
    _within(table, "overhaul_period", np.where(overhaul < 0, period, overhaul), period, end - 1)
    chance = table.numbers("probability") if table.find("probability") else np.ones(len(table))
    _within(table, "probability", chance, 0, 1)
    rules = {}
    for inspection, (rows, nodes) in _nodes(table, instance.graph, period).items():
        cells = nodes * instance.states + state[rows]
        totals = np.bincount(cells, chance[rows])[cells]
        for at in np.flatnonzero(abs(totals - 1) > _SAME_PROBABILITY):
            raise InputError(
                f"{table.where(rows[at])}: the rules for this period, demand and state have a "
                f"total probability of {totals[at]:.6g}; keep one, or make them sum to 1"
            )
        choices = Choices(nodes, state[rows], overhaul[rows], end[rows], chance[rows] / totals)
        rules[inspection] = Choices.joined([choices.where(choices.probability > 0)])
    return rules


def _nodes(table: Table, graph: DemandGraph, period: Ints) -> dict[int, tuple[Ints, Ints]]:
    """Per inspection, the pairs of a row and a node to which it applies."""
    node, demand = (
        table.numbers(name, allow_empty=True) if table.find(name) else np.full(len(table), np.nan)
        for name in ("node", "demand")
    )
    pairs = {}
    for inspection in np.unique(period).tolist():
        names, levels = graph.names[inspection], graph.demand[inspection]
        named = np.flatnonzero((period == inspection) & ~np.isnan(node))
        at = np.minimum(np.searchsorted(names, node[named]), len(names) - 1)
        missing = f"does not occur in period {inspection} of this problem; correct it, or leave"
        for row in named[names[at] != node[named]]:
            raise table.error(row, "node", f"{missing} it blank for any node")
        for row in named[_differ(demand[named], levels[at])]:
            raise table.error(row, "demand", "is not this node's; correct it or leave it blank")
        loose = np.flatnonzero((period == inspection) & np.isnan(node))
        fits = ~_differ(demand[loose, None], levels)
        for row in loose[~fits.any(axis=1)]:
            raise table.error(row, "demand", f"{missing} it blank for any demand")
        rows, nodes = np.nonzero(fits)
        pairs[inspection] = np.concatenate([named, loose[rows]]), np.concatenate([at, nodes])
    return pairs


def _differ(given: Floats, actual: Floats) -> Flags:
    """A blank differs from nothing."""
    return np.asarray(abs(given - actual) > _SAME_DEMAND * actual)


def _periods(table: Table, column: str, blank: int) -> Ints:
    values = table.numbers(column, allow_empty=True)
    wrong = ~np.isnan(values) & ((values != values.round()) | (values < 0) | (values > 1e9))
    _refuse(table, column, wrong, "is not a period; give its number, or leave it blank for none")
    return np.nan_to_num(values, nan=blank).astype(np.int64)


def _within(
    table: Table, column: str, values: Ints | Floats, low: Ints | int, high: Ints | int
) -> None:
    _, lows, highs = np.broadcast_arrays(values, low, high)
    for row in np.flatnonzero((values < low) | (values > high)).tolist():
        raise table.error(row, column, f"is out of range; give from {lows[row]} to {highs[row]}")


def _refuse(table: Table, column: str, wrong: Flags, problem: str) -> None:
    for row in np.flatnonzero(wrong).tolist():
        raise table.error(row, column, problem)
