"""The simple rules that plants commonly use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cbmopt._core.arrays import Flags, Ints
from cbmopt.replacement._model.job import NO_JOB, REPLACE
from cbmopt.replacement._model.kind import Kind
from cbmopt.replacement._model.period import Period
from cbmopt.replacement._model.plant import Decisions, Plant, States
from cbmopt.replacement._policies.protocol import Choices


@dataclass(frozen=True)
class Thresholds:
    """The level from which a kind is replaced, and that from which it gets the job `repair`."""

    replace_from: int
    repair: int = NO_JOB
    repair_from: int = 0

    def jobs(self, kind: Kind) -> Ints:
        """The job that is due at each level."""
        levels = np.arange(kind.top + 1)
        repairs = (levels >= self.repair_from) & kind.allowed[-kind.lowest :, self.repair]
        return np.where(levels >= self.replace_from, REPLACE, self.repair * repairs)


def one_threshold(plant: Plant, level: int) -> dict[Kind, Thresholds]:
    """Where failure levels differ, `level` is on the longest scale and the others follow it."""
    return {kind: Thresholds(-(-level * kind.top // int(plant.top.max()))) for kind in plant.kinds}


class ThresholdPolicy:
    """Start the jobs that are due, the nearest to failure first, and order by (s, S).

    Forced jobs come before all others. A job waits if it would break a limit. On a working
    component it also waits for a spare on the shelf, and for as long as it would stop a plant
    that could otherwise run without that component.

    Args:
        period: That of a plant whose stock limits are each pool's S.
        thresholds: Those of each kind.
        reorder_points: Each pool's s.
    """

    def __init__(
        self, period: Period, thresholds: Mapping[Kind, Thresholds], reorder_points: Sequence[int]
    ) -> None:
        self.plant, self._period = period.plant, period
        self._reorder_points = np.array(reorder_points, dtype=np.int64)
        due = {kind: thresholds[kind].jobs(kind) for kind in self.plant.kinds}
        self._due = np.concatenate([due[kind] for kind in self.plant.members])
        self._first = np.cumsum(self.plant.top + 1) - self.plant.top - 1

    def act(self, states: States) -> Choices:
        plant, period, conditions = self.plant, self._period, states.conditions
        jobs = period.forced_jobs(states)
        due = self._due[self._first + np.maximum(conditions, 0)] * (conditions >= 0) * (jobs == 0)
        urgency = np.where(due > 0, plant.top - conditions, plant.top.max() + 1)
        queue = np.argsort(urgency, axis=1, kind="stable")
        used = period.demand(period.member_counts(conditions, jobs))
        for turn in range(int(np.count_nonzero(due, axis=1).max())):
            rows = np.flatnonzero(np.take_along_axis(due, queue[:, [turn]], axis=1))
            member = queue[rows, turn]
            level, job = conditions[rows, member], due[rows, member]
            more = period.demand(
                period.member_counts(level[:, None], job[:, None], member[:, None])
            )
            total = used.take(rows).plus(more)
            in_stock = (total.parts <= plant.on_hand(states.stock[rows])) | (more.parts == 0)
            can_wait = ~in_stock.all(axis=1) | self._stops_plant(
                conditions[rows], jobs[rows], member, job
            )
            starts = period.can_meet(states.take(rows), total) & ~(
                can_wait & (level < plant.top[member])
            )
            jobs[rows[starts], member[starts]] = job[starts]
            for old, new in zip(used, total, strict=True):
                old[rows[starts]] = new[starts]
        position = period.positions_after(states.stock, used.parts)
        short = np.array(plant.limits, dtype=np.int64) - position
        return Choices.certain(
            Decisions(jobs, np.where(position <= self._reorder_points, short, 0))
        )

    def _stops_plant(self, conditions: Ints, jobs: Ints, member: Ints, job: Ints) -> Flags:
        """Whether one more job stops the plant only because others are out."""
        if not self.plant.outages_are_chosen:
            return np.zeros(len(jobs), dtype=bool)
        alone, period = np.zeros_like(jobs), self._period
        alone[np.arange(len(jobs)), member] = job
        has_standby = period.is_up(conditions * (alone > 0), alone)
        return (
            has_standby & period.is_up(conditions, jobs) & ~period.is_up(conditions, jobs + alone)
        )
