"""Splitting a group's plans into stages, for the compiled sweep.

Stage k gives jobs to the k-th worst run of units in the same condition. In time the best run goes
first. No job raises a condition, so the worse runs are still as they were seen when their turn
comes, and no unit gets two turns.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cbmopt._core.arrays import Ints, spans
from cbmopt.replacement._exact.counting import all_shares, count_shares, rank
from cbmopt.replacement._exact.group import Group
from cbmopt.replacement._model.period import Counts, Period
from cbmopt.replacement._model.plant import Plant


@dataclass(frozen=True)
class Stage:
    """A row is a state of the group before the stage, and a step is one of its choices.

    Attributes:
        idle: The state that each row leads to with no job.
        place_value: That of each row's choice in the number of the plan.
        steps: Each step's row, the state that it leads to, and its choice. First comes each row's
            first job, or no job if it has none; then the others, serving ever more units.
    """

    idle: Ints
    place_value: Ints
    steps: NDArray[np.uint32]


def most_served(plant: Plant, group: Group) -> int:
    """The most units of the group that can start a job in one period."""
    most = min(group.count, plant.max_jobs or group.count)
    numbers = {job.pool for kind in group.kinds for job in kind.jobs}
    pools = [plant.pools[number] for number in numbers if number is not None]
    if None in numbers or any(pool.emergency_cost is not None for pool in pools):
        return most
    return min(most, sum(pool.capacity for pool in pools))


class Choices:
    """What a run of units in one condition can do, with those that serve fewer units first.

    Choice 0 belongs to no condition, and does nothing.

    Attributes:
        idle: The counts of a unit that starts no job, in each condition.
        counts: What each choice adds to those.
        digit: The number of each choice among those of its condition.
    """

    def __init__(self, period: Period, group: Group) -> None:
        self._group, self._most = group, most_served(period.plant, group)
        units, n = group.seen.conditions, group.most_options
        conditions, jobs = units.repeat(n, axis=0), group.options.reshape(len(units) * n, -1)
        counts = period.member_counts(conditions, jobs, group.units[0])
        effects = np.column_stack(list(counts.values())).reshape(len(units), n, -1)
        self.idle: Counts = dict(zip(counts, effects[:, 0].T, strict=True))
        effects = effects - effects[:, :1]
        after = period.conditions_after(conditions, jobs, group.units[0])
        results = group.decided.of_units(after).reshape(len(units), n)

        # By a unit's condition after the decision, of which those seen are a part.
        self._n_options = np.ones(group.decided.states.bins, dtype=np.int64)
        self._first = np.zeros_like(self._n_options)
        totals, links = [0 * effects[0, :1]], [np.zeros((4, 1), dtype=np.int64)]
        for options in np.unique(group.n_options).tolist():
            alike = np.flatnonzero(group.n_options == options)
            shares = all_shares(self._most, options)
            self._n_options[results[alike, 0]] = options
            self._first[results[alike, 0]] = sum(map(len, totals)) + len(shares) * np.arange(
                alike.size
            )
            totals.append((shares @ effects[alike, :options]).reshape(-1, len(counts)))
            # Each choice is an earlier one with one more unit served.
            last = options - 1 - (shares[:, ::-1] > 0).argmax(axis=1)
            unit = np.eye(options, dtype=np.int64)
            earlier = rank(shares - unit[last] + unit[0], self._most)
            digit = np.arange(len(shares))
            link = [digit, self._most - shares[:, 0], digit - earlier, results[alike][:, last]]
            links.append(np.array(np.broadcast_arrays(*link)).reshape(4, -1))
        self.digit, self._served, self._back, self._result = np.hstack(links)
        self.counts: Counts = dict(zip(counts, np.vstack(totals).T, strict=True))
        self.size = self._served.size

    def stages(self) -> list[Stage]:
        """From the worst run. The last has rows only for the states that can be seen."""
        group, members = self._group, self._group.decided.states.members
        n_stages = min(group.count, group.seen.states.bins)
        runs = np.cumsum(np.diff(members, axis=1, prepend=-1) != 0, axis=1) - 1
        place_value, stages = np.ones(len(members), dtype=np.int64), []
        for number in range(n_stages):
            is_last, in_run = number == n_stages - 1, runs == number
            condition = members[np.arange(len(members)), in_run.argmax(axis=1)]
            length, options = in_run.sum(axis=1), self._n_options[condition]
            states = group.seen.within(group.decided) if is_last else np.arange(len(members))
            n_choices = group.run_plans[options - 1, np.minimum(length, self._most)][states]
            steps = self._steps(states, condition[states], n_choices)
            stages.append(Stage(states, place_value[states], steps))
            place_value = place_value * group.run_plans[options - 1, length]
        return stages

    def _steps(self, states: Ints, condition: Ints, n_choices: Ints) -> NDArray[np.uint32]:
        row, digit = spans(n_choices)
        choice, after = self._first[condition[row]] + digit, states[row]
        served = self._served[choice].astype(np.int16)
        by_size = np.argsort(served, kind="stable")
        for step in np.split(by_size, np.cumsum(np.bincount(served))[:-1])[1:]:
            earlier, result = after[step - self._back[choice[step]]], self._result[choice[step]]
            after[step] = self._group.decided.states.moved(earlier, condition[row[step]], result)
        firsts = np.flatnonzero(digit == np.minimum(n_choices - 1, 1)[row])
        kept = np.concatenate([firsts, by_size[digit[by_size] > 1]])
        return np.column_stack([own.astype(np.uint32)[kept] for own in (row, after, choice)])


def count_steps(plant: Plant, group: Group) -> int:
    """At most this many in all the group's stages."""
    most, count, bins = most_served(plant, group), group.count, group.decided.states.bins
    in_runs = sum(
        count_shares(count - length, bins - 1) * count_shares(min(length, most), group.most_options)
        for length in range(1, count + 1)
    )
    return group.seen.states.bins * in_runs + group.decided.size * min(count, bins) // 2
