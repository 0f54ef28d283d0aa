"""What `BlockDiagram.analyse` returns."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from cbmopt._core.results import Report, Reported
from cbmopt.structure._blocks import listed


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class DiagramAnalysis(Reported):
    """The exact reliability of a structure, its weak points, and the weight of each component.

    Attributes:
        structure: The structure in words, cut short if it is long.
        reliability: The probability that the system works; None without probabilities.
        unreliability: The probability that it does not, computed in its own right.
        cut_set_count: The number of minimal cut sets.
        cut_sets_by_order: How many minimal cut sets there are of each size.
        smallest_cut_sets: The first ten minimal cut sets, smallest first.
        critical_components: The components whose failure alone brings the system down.
        birnbaum: Birnbaum importance by component; the structural one without probabilities.
        importance: The table of `BlockDiagram.importance`.
        notes: What a reader should know about these figures.
    """

    structure: str
    reliability: float | None
    unreliability: float | None
    cut_set_count: int
    cut_sets_by_order: Mapping[int, int]
    smallest_cut_sets: tuple[tuple[str, ...], ...]
    critical_components: tuple[str, ...]
    birnbaum: "pd.Series[float]"
    importance: pd.DataFrame
    notes: tuple[str, ...] = ()

    def _report(self) -> Report:
        facts = {"Structure": self.structure, "Components": f"{len(self.importance):,}"}
        if self.reliability is not None:
            facts["Reliability"] = f"{self.reliability:.{15 if self.reliability > 0.999 else 12}g}"
            facts["Unreliability"] = f"{self.unreliability:.10g}"
        facts["Minimal cut sets"] = f"{self.cut_set_count:,}"
        facts["Critical components"] = listed(self.critical_components, str) or "none"

        orders = pd.DataFrame(
            [(order, f"{count:,}") for order, count in self.cut_sets_by_order.items()],
            columns=["order", "cut sets"],
        )
        smallest = pd.DataFrame(
            [(len(names), listed(names, str)) for names in self.smallest_cut_sets],
            columns=["order", "components"],
        )
        # Rounding keeps components that are equally important in their own order.
        ranks = self.birnbaum.map(lambda value: -float(f"{value:.8g}"))
        ranked = self.importance.loc[ranks.sort_values(kind="stable").index]
        tables = {
            "Minimal cut sets by order": orders,
            "Smallest cut sets": smallest,
            "Importance, highest Birnbaum value first": ranked.dropna(axis=1, how="all"),
        }
        return Report("Block diagram (exact)", facts, tables, self.notes)
