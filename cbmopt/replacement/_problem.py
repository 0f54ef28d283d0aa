"""The replacement problem, and everything that can be asked of it."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from cbmopt._core.members import check_distinct
from cbmopt._core.schema import (
    NonNegative,
    Positive,
    PositiveCount,
    Probability,
    Value,
    blaming,
    checked,
)
from cbmopt.errors import InputError, TooLargeError
from cbmopt.mdp.sampling import Sampling
from cbmopt.mdp.settings import DAMPING, Settings
from cbmopt.replacement import _lp
from cbmopt.replacement._exact.lumping import members_of, space_of, speed
from cbmopt.replacement._exact.process import Plant
from cbmopt.replacement._exact.size import Size, size_of
from cbmopt.replacement._exact.stock_search import likely_position
from cbmopt.replacement._model.parts import MAX_COMPONENTS, Component, Spares
from cbmopt.replacement._policies import reading as _given
from cbmopt.replacement._policies import simulation as _assess
from cbmopt.replacement._policies.public import ReplacementPolicy
from cbmopt.replacement._reports.result import ReplacementResult
from cbmopt.replacement._studies import advice as _advice
from cbmopt.replacement._studies import comparison as _compare
from cbmopt.replacement._studies import frontier as _frontier
from cbmopt.structure import BlockDiagram, Structure, resolve
from cbmopt.tables import TableSource


class ReplacementProblem(Value):
    """Components that wear, are seen every period, and may share a pool of spares.

    Attributes:
        components: The plant's components.
        structure: Which must work for the plant to be up: "series", "parallel", "k_of_n(2)",
            blocks by name such as "series(valve, k_of_n(2, pump))", or a `BlockDiagram`.
        setup_cost: Paid once in a period in which anything is replaced (c_s).
        downtime_cost: Paid for each period that begins with the structure down (p).
        load_sharing: With k components working, each wears at k ** -load_sharing of its rate (c).
        spares: The pool of spares. Without one, parts are always at hand.
        min_availability: The least share of periods that must begin with the structure up.
        memory_limit: Gigabytes. A model that would need more is refused before it is built.
    """

    components: Annotated[tuple[Component, ...], Field(min_length=1)]
    structure: Structure = "series"
    setup_cost: NonNegative = 0.0
    downtime_cost: NonNegative = 0.0
    load_sharing: Annotated[NonNegative, Field(le=10)] = 0.0
    spares: Spares | None = None
    min_availability: Probability | None = None
    memory_limit: Positive = 4.0

    @model_validator(mode="after")
    def _check_components(self) -> Self:
        if (count := sum(part.count for part in self.components)) > MAX_COMPONENTS:
            raise TooLargeError(f"there are {count:,} components; the limit is {MAX_COMPONENTS:,}")
        check_distinct(part.name for part in self.components)
        members = members_of(self)
        columns = {"on_hand", "order", "probability", *(f"replace_{m.name}" for m in members)}
        for member in members:
            if member.name in columns or member.name.startswith("ordered_"):
                raise InputError(f"{member.name!r} names a column of the policy table; rename it")
            with blaming(f"load_sharing cannot apply to {member.name}"):
                member.matrix(speed(self, len(members)))
        with blaming("structure"):
            self.diagram  # noqa: B018  (resolving it checks the names)
        return self

    @property
    def diagram(self) -> BlockDiagram:
        """The structure, over the members of the components."""
        return _resolved(self.structure, tuple((c.name, c.members) for c in self.components))

    def size(self) -> Size:
        """How many states the model has and how much memory it needs, without building it."""
        return size_of(self, space_of(self, likely_position(self)))

    def solve(
        self,
        *,
        min_availability: float | None = None,
        deterministic: bool = False,
        method: str = "auto",
        solver: str = "highs",
        solver_options: Mapping[str, Any] | None = None,
        time_limit: float | None = None,
        gap: float | None = None,
        damping: float = DAMPING,
        progress: bool = False,
    ) -> ReplacementResult:
        """The cheapest policy, evaluated exactly, with a lower bound.

        Args:
            min_availability: A target, in place of the problem's own.
            deterministic: Under a target, return a policy that never randomises.
            method: "auto" (the LP, by column generation when large), "lp", "column-generation",
                "value-iteration" or "policy-iteration".
            solver: highs, gurobi, cplex, xpress, or another that Pyomo knows.
            solver_options: The solver's own options.
            time_limit: Seconds, after which the best policy so far is returned with its bound.
            gap: The relative gap at which to stop: by default 1e-9, or 1e-6 past 10,000 states.
            damping: The share of the old values that each sweep keeps; 0 fails on periodic chains.
            progress: Show the gap while solving.
        """
        settings = Settings(
            deterministic=deterministic,
            method=method,
            solver=solver,
            solver_options=solver_options,
            time_limit=time_limit,
            gap=gap,
            damping=damping,
            progress=progress,
        )
        if min_availability is None:
            return _lp.solve(self, settings)
        return _lp.solve(self.replace(min_availability=min_availability), settings)

    def to_lp(self, *, lump: bool = True) -> _lp.ReplacementLP:
        """The problem as a Pyomo model, for side constraints.

        Args:
            lump: False keeps interchangeable components apart, so that constraints can name one.
        """
        return _lp.ReplacementLP._open(self, lump)

    def evaluate(self, policy: _given.GivenPolicy) -> ReplacementResult:
        """The exact long-run cost of any policy in this problem.

        Args:
            policy: A policy or result, of this problem or of another with the same components
                and lead time; a policy table or its file; or a function from `State` to `Action`.
        """
        chosen = _given.as_policy(self, policy)
        return _assess.evaluated(Plant(self, chosen._space), chosen)

    def simulate(
        self,
        policy: _given.GivenPolicy,
        *,
        seed: int | np.random.Generator = 0,
        periods: int | None = None,
        runs: int = 200,
    ) -> ReplacementResult:
        """The simulated long-run cost of a policy, with its standard error and one run's `path`.

        Args:
            policy: As for `evaluate`.
            seed: A seed or a random generator.
            periods: Periods counted in each run, after a quarter as many to warm up; by default
                about forty lives.
            runs: Independent runs.
        """
        periods = _assess.default_periods(self) if periods is None else periods
        plan = Sampling(seed=seed, periods=periods, runs=runs)
        return _assess.simulated(self, _given.as_policy(self, policy), plan)

    def read_policy(self, source: TableSource) -> ReplacementPolicy:
        """The policy in a table as `to_frame` gives it, perhaps edited.

        Args:
            source: A CSV, TSV or xlsx file, or a DataFrame.
        """
        return _given.from_table(self, source)

    def compare(
        self, *, solver: str = "highs", progress: bool = False
    ) -> _compare.ReplacementComparison:
        """The optimum beside the best (s, S), the best threshold, run to failure and one at a time.

        Args:
            solver: As for `solve`.
            progress: Show the gap while solving.
        """
        return _compare.compare(self, Settings(solver=solver, progress=progress))

    def frontier(
        self,
        *,
        points: int = 15,
        targets: Sequence[float] | None = None,
        solver: str = "highs",
        progress: bool = False,
    ) -> _frontier.Frontier:
        """The least cost of each availability, with the policy behind each point.

        Args:
            points: The most corners of the frontier to find. Each is a deterministic policy.
            targets: Instead, the availabilities at which to solve.
            solver: As for `solve`.
            progress: Show the gap while solving.
        """
        return _frontier.frontier(
            self,
            Settings(solver=solver, progress=progress),
            checked("points", points, Annotated[PositiveCount, Field(ge=2)]),
            checked(
                "targets", targets, Annotated[tuple[Probability, ...], Field(min_length=1)] | None
            ),
        )

    def advise(
        self,
        readings: _advice.Readings,
        *,
        on_hand: int | None = None,
        ordered: Sequence[int] = (),
        solution: ReplacementResult | None = None,
        progress: bool = False,
    ) -> _advice.ReplacementAdvice:
        """What to replace and order today, and what each alternative would cost extra.

        Args:
            readings: Each component's wear, in its law's own unit: a mapping by name, or a table
                with the columns component and value. With a time column, the latest counts.
            on_hand: Spares on the shelf.
            ordered: Spares ordered 1, 2, ... periods ago and not yet delivered.
            solution: This problem's result, to save solving it again.
            progress: Show the gap while solving.
        """
        return _advice.advise(
            self, readings, on_hand, ordered, solution, Settings(progress=progress)
        )


@lru_cache(maxsize=32)
def _resolved(
    structure: str | BlockDiagram, groups: tuple[tuple[str, tuple[str, ...]], ...]
) -> BlockDiagram:
    return resolve(structure, dict(groups))
