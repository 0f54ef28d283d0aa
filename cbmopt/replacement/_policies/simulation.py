"""What a given policy achieves: exactly, or by simulation."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cbmopt._core.sampling import standard_error
from cbmopt.mdp.engine import evaluate
from cbmopt.mdp.sampling import Sampling, draw
from cbmopt.mdp.settings import Settings
from cbmopt.replacement._exact.lumping import members_of, speed
from cbmopt.replacement._exact.process import Plant, period_measures
from cbmopt.replacement._exact.stock import aged
from cbmopt.replacement._model.vocabulary import action_table, state_table
from cbmopt.replacement._policies.public import ReplacementPolicy
from cbmopt.replacement._reports.result import ReplacementResult, result_of

if TYPE_CHECKING:
    from cbmopt.replacement._problem import ReplacementProblem

_LIVES_PER_RUN = 40
_PATH_PERIODS = 5000


def evaluated(plant: Plant, policy: ReplacementPolicy) -> ReplacementResult:
    """The exact long-run averages of a policy on the plant's own states."""
    found = evaluate(plant, policy._rule, Settings().tolerance_for(plant))
    return result_of(
        plant.problem,
        policy,
        found.measures,
        method="evaluation",
        accuracy="exact",
        _mass=found.mass,
    )


def default_periods(problem: "ReplacementProblem") -> int:
    """Long enough for the all-new start to be forgotten."""
    members = members_of(problem)
    life = max(member.mean_life for member in members) / speed(problem, len(members))
    return int(np.clip(_LIVES_PER_RUN * life, 1000, 50_000))


def simulated(
    problem: "ReplacementProblem", policy: ReplacementPolicy, plan: Sampling
) -> ReplacementResult:
    """Follow real components period by period, with no lumping and no joint matrix."""
    rng, members, space = np.random.default_rng(plan.seed), members_of(problem), policy._space
    top = np.array(space.n_levels) - 1
    speeds = [speed(problem, k) for k in range(len(members) + 1 if problem.load_sharing else 1)]
    # Every member's levels in one array, so that one look-up serves them all.
    offsets = np.cumsum(top + 1) - top - 1
    operating, replacement = (np.concatenate([m.costs[i] for m in members]) for i in (0, 1))
    passed = np.ones((len(speeds), operating.size, top.max()))
    for member, first, last in zip(members, offsets, top, strict=True):
        for case, factor in enumerate(speeds):
            passed[case, first : first + last + 1, :last] = member.matrix(factor).cumsum(1)[:, :-1]

    levels = np.zeros((plan.runs, len(members)), dtype=np.int64)
    stock = np.zeros((plan.runs, space.stock.lead_time), dtype=np.int64)
    path: list[list[Any]] = []
    sums = None
    for period in range(-plan.warm_up, plan.periods):
        run, replaced, order, chances = policy._choose(levels, stock)
        if run.size > plan.runs:
            taken = draw(run, chances, rng)
            replaced, order = replaced[taken], order[taken]
        failed = levels == top
        measures = period_measures(
            problem,
            operating=operating[offsets + levels].sum(axis=1),
            up=problem.diagram.is_up(~failed),
            failed=failed.sum(axis=1),
            on_hand=stock[:, :1].sum(axis=1),
            replaced=replaced.sum(axis=1),
            corrective=(replaced & failed).sum(axis=1),
            replacement=(replacement[offsets + levels] * replaced).sum(axis=1),
            order=order,
        )
        values = np.array(list(measures.values()), dtype=float)
        if period >= 0:
            sums = values if sums is None else sums + values
        if len(path) < _PATH_PERIODS:
            path.append([np.array(part[0]) for part in (levels, stock, replaced, order, values[0])])
        levels = np.where(replaced, 0, levels)
        case = (levels < top).sum(axis=1, keepdims=True) * bool(problem.load_sharing)
        levels = (passed[case, offsets + levels] <= rng.random((*levels.shape, 1))).sum(axis=2)
        stock[:, :1] -= replaced.sum(axis=1, keepdims=True)
        stock = aged(stock, order)

    assert sums is not None
    means = sums / plan.periods
    seen = [np.array(part) for part in zip(*path, strict=True)]
    first_run = pd.concat([state_table(space, *seen[:2]), action_table(space, *seen[2:4])], axis=1)
    first_run.insert(first_run.shape[1], "cost", seen[4], allow_duplicates=True)
    return result_of(
        problem,
        policy,
        dict(zip(measures, means.mean(axis=1).tolist(), strict=True)),
        method="simulation",
        accuracy="simulated",
        standard_error=standard_error(means[0]),
        _path=first_run.rename_axis("period"),
    )
