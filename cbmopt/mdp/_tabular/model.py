"""A finite MDP with labelled states and actions."""

import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from cbmopt._core.arrays import spans
from cbmopt._core.results import policy_in
from cbmopt._core.sampling import standard_error
from cbmopt.errors import InputError
from cbmopt.mdp._iteration.evaluation import evaluate
from cbmopt.mdp._lp.column_generation import unconstrained
from cbmopt.mdp._lp.open_model import OccupancyLP
from cbmopt.mdp._lp.recovery import Outcome, conclude
from cbmopt.mdp._lp.user_functions import finite_values, takes_action
from cbmopt.mdp._tabular.arrays import listed_from_arrays
from cbmopt.mdp._tabular.listed import Listed
from cbmopt.mdp._tabular.result import MDPPolicy, MDPResult, result_of
from cbmopt.mdp.policy import Rule
from cbmopt.mdp.sampling import Sampling, draw
from cbmopt.mdp.settings import DAMPING, DYNAMIC_METHODS, Run, Settings

_CHEAP_LP = 50_000  # pairs and transitions

AnyPolicy = MDPResult | Mapping[Any, Any] | Callable[[Any], Any]


class MDP:
    """Minimise the long-run average cost per period.

    Args:
        table: {state: {action: (cost, {next state: probability})}}. Labels are anything hashable.
            Of equally good actions, the one listed first is taken.
        start: The state from which averages are taken; by default the first.
    """

    def __init__(
        self, table: Mapping[Any, Mapping[Any, Any]], *, start: Hashable | None = None
    ) -> None:
        self._process = Listed.from_mapping(table, start)

    @classmethod
    def from_arrays(
        cls,
        transitions: Any,
        costs: Any,
        *,
        allowed: Any = None,
        states: Sequence[Hashable] | None = None,
        actions: Sequence[Hashable] | None = None,
        start: Hashable | None = None,
    ) -> Self:
        """An MDP from matrices, which may be dense, sparse or DataFrames.

        DataFrames are lined up by their labels.

        Args:
            transitions: For each action, a matrix from state to state.
            costs: A row per state and a column per action; or one cost per state; or one per
                transition, laid out as `transitions`. A cost of inf or 1e20 closes the action.
            allowed: A row per state and a column per action: False where it is closed.
            states: The states' labels; by default 0, 1, ...
            actions: The actions' labels; by default 0, 1, ...
            start: The state from which averages are taken; by default the first.
        """
        self = cls.__new__(cls)
        self._process = listed_from_arrays(transitions, costs, allowed, states, actions, start)
        return self

    @property
    def states(self) -> list[Hashable]:
        """The states' labels."""
        return list(self._process.states)

    def __repr__(self) -> str:
        return f"<MDP of {self._process.n_states:,} states and {self._process.n_posts:,} pairs>"

    def solve(
        self,
        *,
        method: str = "auto",
        solver: str = "highs",
        solver_options: Mapping[str, Any] | None = None,
        time_limit: float | None = None,
        gap: float | None = None,
        damping: float = DAMPING,
        progress: bool = False,
    ) -> MDPResult:
        """The cheapest policy, evaluated exactly, with a lower bound.

        Args:
            method: "auto", "lp", "column-generation", "value-iteration" or "policy-iteration".
            solver: highs, gurobi, cplex, xpress, or another that Pyomo knows.
            solver_options: The solver's own options.
            time_limit: Seconds.
            gap: The relative gap at which to stop.
            damping: The share of the old values that each sweep keeps; 0 fails on periodic chains.
            progress: Show the gap while solving.
        """
        settings = Settings(
            method=method,
            solver=solver,
            solver_options=solver_options,
            time_limit=time_limit,
            gap=gap,
            damping=damping,
            progress=progress,
        )
        process = self._process
        with Run.started(settings) as run:
            if method in DYNAMIC_METHODS:
                return _solved(process, conclude(process, run, unconstrained(process, run)))
            return _ListedLP(process)._solve(run)

    def to_lp(self) -> OccupancyLP[MDPResult]:
        """The occupancy LP as a Pyomo model, for side constraints."""
        lp = _ListedLP(self._process)
        lp._write_out_if_cheap()
        return lp

    def evaluate(self, policy: AnyPolicy) -> MDPResult:
        """The exact long-run cost of a policy, and its closed classes.

        Args:
            policy: A mapping or function from each state to an action, or to a mapping of
                actions to probabilities.
        """
        found = evaluate(self._process, self._rule(policy))
        fields: dict[str, Any] = {"method": "evaluation", "accuracy": "exact"}
        return result_of(self._process, found.rule, found.mass, found.measures, **fields)

    def simulate(
        self,
        policy: AnyPolicy,
        *,
        seed: int | np.random.Generator = 0,
        periods: int = 2000,
        runs: int = 100,
    ) -> MDPResult:
        """The simulated long-run cost of a policy, with its standard error.

        Args:
            policy: As for `evaluate`.
            seed: A seed or a random generator.
            periods: Periods counted in each run, after a quarter as many to warm up.
            runs: Independent runs from the start state.
        """
        plan, process, rule = (
            Sampling(seed=seed, periods=periods, runs=runs),
            self._process,
            self._rule(policy),
        )
        rng, matrix = np.random.default_rng(plan.seed), process.transitions
        states, totals = np.full(plan.runs, process.start), np.zeros(plan.runs)
        visits, widths = np.zeros(process.n_states), np.diff(matrix.indptr).astype(np.int64)
        for period in range(-plan.warm_up, plan.periods):
            run, options, chances = rule.options(states)
            pairs = options[draw(run, chances, rng)]
            if period >= 0:
                totals += process.values["cost"][pairs] / plan.periods
                np.add.at(visits, states, 1)
            run, offset = spans(widths[pairs])
            cells = matrix.indptr[pairs][run] + offset
            states = matrix.indices[cells[draw(run, matrix.data[cells], rng)]].astype(np.int64)
        return result_of(
            *(process, rule, visits / visits.sum(), {"cost": float(totals.mean())}),
            method="simulation",
            accuracy="simulated",
            standard_error=standard_error(totals),
        )

    def _rule(self, policy: AnyPolicy) -> Rule:
        policy = policy_in(policy)
        if isinstance(policy, MDPPolicy):
            return self._process.rule(policy.probabilities)
        if callable(policy):
            return self._process.rule(policy)
        if not isinstance(policy, Mapping):
            raise InputError(f"policy is a {type(policy).__name__}; give a mapping or a function")
        for state in self._process.states:
            if state not in policy:
                raise InputError(f"the policy has no action for state {state!r}; add one")
        return self._process.rule(policy.__getitem__)


class _ListedLP(OccupancyLP[MDPResult]):
    _process: Listed

    def __init__(self, process: Listed) -> None:
        super().__init__(copy.copy(process))  # new measures belong to this LP alone
        self._process.__dict__.pop("_pair_measures", None)

    def _lists_cheaply(self) -> bool:
        return self._process.n_posts + self._process.transitions.nnz <= _CHEAP_LP

    def _check_lp_fits(self) -> None:
        """It is no larger than a constant times the table that the user already holds."""

    def _define(self, name: str, function: Callable[..., Any], vectorised: bool) -> None:
        process = self._process
        arguments: list[Any] = [[process.states[s] for s in process.pairs.state], process.actions]
        if vectorised:
            arguments = [pd.Series(labels) for labels in arguments]
        arguments = arguments[: 1 + takes_action(name, function)]
        process.values = process.values | {
            name: finite_values(name, function, arguments, vectorised)
        }
        process.names += (name,)

    def _describe_pairs(self) -> pd.DataFrame:
        return self._process.table(self._process.pairs.action)

    def _name_state(self, state: int) -> str:
        return f"state {self._process.states[state]!r}"

    def _result(self, outcome: Outcome) -> MDPResult:
        return _solved(self._process, outcome)


def _solved(process: Listed, outcome: Outcome) -> MDPResult:
    found = outcome.found
    return result_of(process, found.rule, found.mass, found.measures, **outcome.result_fields())
