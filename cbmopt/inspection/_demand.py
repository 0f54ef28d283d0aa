"""The ways to describe demand."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, TypeAdapter, field_validator, model_validator

from cbmopt._core.probabilities import normalised
from cbmopt._core.schema import (
    Count,
    NonNegative,
    Positive,
    PositiveCount,
    Probability,
    Value,
    unknown,
)
from cbmopt.errors import InputError, TooLargeError
from cbmopt.inspection._graph import DemandGraph

MAX_PERIODS = 520
MAX_DEMAND_ENTRIES = 2_000_000

Series = Annotated[tuple[NonNegative, ...], Field(min_length=1)]


class DemandScenarios(Value):
    """A list of the courses that demand may take. Those with the same past cannot be told apart.

    Attributes:
        scenarios: One list per scenario, with the demand of each period.
        probabilities: One per scenario. If omitted, all are equally likely.
    """

    kind: Literal["scenarios"] = "scenarios"
    scenarios: Annotated[tuple[Series, ...], Field(min_length=1)]
    probabilities: tuple[Probability, ...] | None = None

    @field_validator("probabilities")
    @classmethod
    def _check_sum(cls, weights: tuple[float, ...] | None) -> tuple[float, ...] | None:
        return None if weights is None else tuple(normalised(weights, "the list").tolist())

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        count = len(self.scenarios)
        for index, scenario in enumerate(self.scenarios):
            if len(scenario) != self.periods:
                raise InputError(
                    f"scenarios[{index}] has length {len(scenario)} but scenarios[0] has length "
                    f"{self.periods}; give every scenario the same number of periods"
                )
        if self.probabilities is not None and len(self.probabilities) != count:
            raise InputError(
                f"there are {len(self.probabilities)} probabilities for {count} scenarios; "
                "give one per scenario"
            )
        _check_size(self.periods, count)
        return self

    @property
    def periods(self) -> int:
        """The length of the horizon."""
        return len(self.scenarios[0])

    def _graph(self) -> DemandGraph:
        count = len(self.scenarios)
        weights = np.array(self.probabilities or [1 / count] * count)
        return DemandGraph.of_scenarios(np.array(self.scenarios), weights)


class DemandLattice(Value):
    """Demand that is multiplied each period by one of two factors.

    Attributes:
        start: The demand of period 0.
        up: The factor of a move up, such as 1.1.
        down: The factor of a move down, such as 0.9.
        up_probability: The chance of a move up.
        periods: The length of the horizon.
    """

    kind: Literal["lattice"] = "lattice"
    start: Positive
    up: Positive
    down: Positive
    up_probability: Probability = 0.5
    periods: PositiveCount

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.down > self.up:
            raise InputError(f"down is {self.down:g}, above up ({self.up:g}); swap them")
        _check_size(self.periods, self.periods)
        return self

    def _graph(self) -> DemandGraph:
        count = self.periods
        ups = np.arange(count)
        downs = np.maximum(ups[:, None] - ups, 0)
        step = (1 - self.up_probability) * np.eye(count) + self.up_probability * np.eye(count, k=1)
        with np.errstate(over="ignore", invalid="ignore"):  # the problem refuses such demand
            demand = self.start * self.up**ups * self.down**downs
        return DemandGraph.of_chain(demand, np.eye(count)[0], step)


class DemandChain(Value):
    """Demand that moves between levels as a Markov chain. Give `periods` or `profile`.

    Attributes:
        levels: The demand at each level.
        matrix: The chance of moving from level to level in one period.
        initial_level: The position in `levels` of period 0, counted from 0.
        initial_probabilities: Instead of `initial_level`, the chance of each level in period 0.
        periods: The length of the horizon.
        profile: A number per period that multiplies `levels`, such as a seasonal forecast.
    """

    kind: Literal["chain"] = "chain"
    levels: Series
    matrix: tuple[tuple[Probability, ...], ...]
    initial_level: Count | None = None
    initial_probabilities: tuple[Probability, ...] | None = None
    periods: PositiveCount | None = None
    profile: Series | None = None

    @field_validator("matrix")
    @classmethod
    def _check_rows(cls, rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
        return tuple(tuple(normalised(row, f"row {i}").tolist()) for i, row in enumerate(rows))

    @field_validator("initial_probabilities")
    @classmethod
    def _check_sum(cls, weights: tuple[float, ...] | None) -> tuple[float, ...] | None:
        return None if weights is None else tuple(normalised(weights, "the list").tolist())

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(self.levels)
        if {len(self.matrix), *map(len, self.matrix)} != {count}:
            raise InputError(f"matrix must be {count} by {count}, with a row and column per level")
        if (self.initial_level is None) == (self.initial_probabilities is None):
            raise InputError("give either initial_level or initial_probabilities, and not both")
        if self.initial_level is not None and self.initial_level >= count:
            raise InputError(
                f"initial_level is {self.initial_level}; give a position in levels, "
                f"from 0 to {count - 1}"
            )
        if self.initial_probabilities is not None and len(self.initial_probabilities) != count:
            raise InputError(f"initial_probabilities must have {count} entries, one per level")
        if (self.periods is None) == (self.profile is None):
            raise InputError("give either periods or profile, and not both")
        _check_size(self.periods or len(self.profile or ()), count**2)
        return self

    def _graph(self) -> DemandGraph:
        first = self.initial_probabilities or np.eye(len(self.levels))[self.initial_level]
        with np.errstate(over="ignore"):  # the problem refuses such demand
            demand = np.outer(self.profile or np.ones(self.periods or 0), self.levels)
        return DemandGraph.of_chain(demand, np.array(first), np.array(self.matrix))


AnyDemand = tuple[float, ...] | DemandScenarios | DemandLattice | DemandChain

_KINDS: dict[str, type[DemandScenarios | DemandLattice | DemandChain]] = {
    "scenarios": DemandScenarios,
    "lattice": DemandLattice,
    "chain": DemandChain,
}
_ROWS = (list, tuple, np.ndarray, pd.Series)


def graph_of(demand: AnyDemand) -> DemandGraph:
    return (
        DemandGraph.of_paths(np.array([demand])) if isinstance(demand, tuple) else demand._graph()
    )


def _check_size(periods: int, entries_per_period: int) -> None:
    if periods > MAX_PERIODS:
        raise TooLargeError(
            f"has {periods:,} periods, above the limit of {MAX_PERIODS}; use longer periods"
        )
    if periods * entries_per_period > MAX_DEMAND_ENTRIES:
        raise TooLargeError(
            f"takes {periods * entries_per_period:,} numbers, above the limit of "
            f"{MAX_DEMAND_ENTRIES:,}; use fewer scenarios, levels or periods"
        )


def _parse(given: Any) -> AnyDemand:
    """Pick the form first, so that an error speaks of that form alone."""
    if isinstance(given, DemandScenarios | DemandLattice | DemandChain):
        return given
    if isinstance(given, str | os.PathLike | pd.DataFrame):
        given = {"file": given}
    if isinstance(given, Mapping):
        return _parse_keys(given)
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, list | tuple) and any(isinstance(row, _ROWS) for row in given):
        return DemandScenarios.model_validate({"scenarios": given})
    known: tuple[float, ...] = TypeAdapter(Series).validate_python(given)
    _check_size(len(known), 1)
    return known


def _parse_keys(keys: Mapping[str, Any]) -> AnyDemand:
    if "file" in keys:
        from cbmopt.inspection._demand_table import read_scenarios

        for key in keys.keys() - {"file", "sheet"}:
            raise unknown("key", key, ["file", "sheet"])
        return DemandScenarios.model_validate(read_scenarios(keys["file"], keys.get("sheet")))
    if "kind" in keys:
        if str(keys["kind"]) not in _KINDS:
            raise unknown("kind", keys["kind"], _KINDS)
        return _KINDS[keys["kind"]].model_validate(keys)
    kind = max(_KINDS.values(), key=lambda kind: len(kind.model_fields.keys() & keys.keys()))
    return kind.model_validate(keys)


Demand = Annotated[AnyDemand, BeforeValidator(_parse)]
