"""The best policy beside simpler rules, and beside planning maintenance and spares apart."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from cbmopt._core.progress import progress_bar
from cbmopt._core.results import Report, Reported
from cbmopt.predictive._bounds import MOST_INTERVALS, bound_notes, simple_rule
from cbmopt.predictive._layout import EMERGENCY, UPTIME
from cbmopt.predictive._plant import Plant
from cbmopt.predictive._policy import PredictivePolicy
from cbmopt.predictive._search import Goal, Point, Search, interval_grid
from cbmopt.predictive._simulation import Estimate, estimate

_SMALL_EFFORT = 0.25
_SAVING = ("saving", "saving_error")
_SAVING_PRECISION = 0.001

Policies = dict[str, PredictivePolicy]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PredictiveComparison(Reported):
    """Simulated costs per unit of uptime of several ways to plan.

    Attributes:
        table: By policy, its `cost`, `standard_error`, `extra` cost as a share of that of the
            joint policy, `availability`, factors and `interval`.
        by_interval: At fixed intervals, the cost of the best `joint` and `separate` factors, the
            `saving` as a share of the latter, and its standard error `saving_error`.
        policies: Each policy of `table`, ready to evaluate.
        notes: What a reader should know before acting on the comparison.
    """

    table: pd.DataFrame
    by_interval: pd.DataFrame
    policies: Policies
    notes: tuple[str, ...]

    def _report(self) -> Report:
        def short(number: float) -> str | None:
            return None if np.isnan(number) else f"{number:.6g}"

        percent = "{:.1%}".format
        table = self.table.assign(
            extra=self.table["extra"].map(percent),
            **{name: self.table[name].map(short) for name in Point._fields},
        )
        by_interval = self.by_interval.rename(index=short).assign(
            **{name: self.by_interval[name].map(percent).array for name in _SAVING}
        )
        tables = {
            "Simulated cost per unit of uptime": table.rename(columns={"standard_error": "error"}),
            "Joint against separate planning": by_interval,
        }
        return Report("Predictive policies compared", {}, tables, self.notes)


def compare(
    plant: Plant,
    interval_range: tuple[float, float],
    given: PredictivePolicy | None,
    pool: ThreadPoolExecutor,
    *,
    seed: int,
    effort: float,
    progress: bool,
) -> PredictiveComparison:
    """Optimise each way of planning, and simulate the winners on fresh random numbers."""
    search = partial(Search, plant, pool=pool, seed=seed, effort=effort * _SMALL_EFFORT)
    simulate = partial(estimate, plant, pool=pool, seed=seed)
    intervals = interval_grid(*interval_range, MOST_INTERVALS)
    rows, separate, joint = [], [], []
    with progress_bar("Comparing", total=len(intervals) + 2, show=progress) as bar:
        for interval in intervals:
            fixed = (interval, interval)
            upkeep = search(Goal(fixed, range(EMERGENCY), unlimited_spares=True)).run()
            supply = Goal(fixed, range(EMERGENCY, UPTIME), replace_factor=upkeep.replace_factor)
            separate.append(search(supply).run())
            joint.append(search(Goal(fixed)).run(hints=separate[-1:]))
            pair = [plant.setting(*point) for point in (joint[-1], separate[-1])]
            rows.append(_saving(*(simulate(each, precision=_SAVING_PRECISION) for each in pair)))
            bar.update()
        best = search(Goal(interval_range), effort=effort).run(hints=joint)
        bar.update()

        by_interval = pd.DataFrame(rows, index=pd.Index(intervals, name="interval"))
        rule = partial(simple_rule, plant, interval_range=interval_range, pool=pool, seed=seed)
        policies = {
            "joint": best.policy(),
            "separate": separate[np.argmin(by_interval["separate"])].policy(),
            **({"given": given} if given else {}),
            "run to failure": rule("failed")[0],
            "replace at every inspection": rule("always")[0],
        }
        table = pd.DataFrame(
            [_row(policy, simulate(plant.resolve(policy))) for policy in policies.values()],
            index=pd.Index(policies, name="policy"),
        )
    least = table["cost"].iloc[0]
    table.insert(2, "extra", table["cost"] / least - 1 if least else np.nan)
    notes = (
        "Separate planning takes the replace factor that makes maintenance cheapest with unlimited "
        "spares, and then the order factor that makes spares and downtime cheapest. It and the two "
        "simple rules each have their best interval among those listed.",
        *bound_notes(plant, best, interval_range),
    )
    return PredictiveComparison(
        table=table, by_interval=by_interval, policies=policies, notes=notes
    )


def _saving(together: Estimate, apart: Estimate) -> dict[str, float]:
    (joint, joint_error), (separate, separate_error) = together.cost(), apart.cost()
    scale = separate or np.nan
    return {
        "joint": joint,
        "separate": separate,
        "saving": (separate - joint) / scale,
        "saving_error": np.hypot(joint_error, separate_error) / scale,
    }


def _row(policy: PredictivePolicy, simulated: Estimate) -> dict[str, float]:
    cost, error = simulated.cost()
    return {
        "cost": cost,
        "standard_error": error,
        "availability": simulated.availability()[0],
        **{name: getattr(policy, name) or np.nan for name in Point._fields},
    }
