"""What `compare` returns for every problem."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cbmopt._core.results import Report, Reported, Result, plain

_FORMATS = {"excess_percent": "{:z.1f}", "availability": "{:.6f}", "fill_rate": "{:.6f}"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Comparison(Reported):
    """Several policies side by side.

    Attributes:
        table: A row per policy: its `setting` in words, its `cost`, its `excess_percent` over the
            problem's answer, the columns of that kind of problem, and last the terms of the cost.
        results: The full result of each policy, under its name in the table.
        notes: What a reader should know before acting on the comparison.
    """

    table: pd.DataFrame
    results: Mapping[str, Result]
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Every field but `results`, which are long, as plain data."""
        return {name: plain(item) for name, item in self._public().items() if name != "results"}

    def _layout(
        self, title: str, *columns: str, more: Mapping[str, pd.DataFrame] | None = None
    ) -> Report:
        """A report of the shared columns and of `columns`, then the terms, then `more` tables."""
        first = next(iter(self.results.values()))
        wanted = ["setting", "cost", "excess_percent", *columns]
        table = self.table[[name for name in wanted if name in self.table]]
        shown = {
            n: table[n].map(form.format, "ignore") for n, form in _FORMATS.items() if n in table
        }
        terms = [term for term in first.breakdown.index if self.table[term].any()]
        tables = {
            first._unit.capitalize(): table.assign(**shown),
            "Cost by term": self.table[terms],
            **(more or {}),
        }
        return Report(title, {}, tables, self.notes)


def comparison_row(result: Result, setting: str, answer: Result, **columns: Any) -> dict[str, Any]:
    """The row of `result` in a table whose excesses are over the cost of `answer`."""
    return {
        "setting": setting,
        "cost": result.cost,
        "excess_percent": 100 * (result.cost / (answer.cost or math.nan) - 1),
        **columns,
        **{str(term): cost for term, cost in result.breakdown.items()},
    }


def comparison_table(rows: Mapping[str, dict[str, Any]]) -> pd.DataFrame:
    """Rows by the name of their policy, as a comparison's `table`."""
    return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="policy"))
