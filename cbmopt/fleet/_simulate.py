"""Many simulated fleets, and the statistics over them."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cbmopt._core.arrays import Floats
from cbmopt._core.progress import progress_bar
from cbmopt._core.sampling import ratio
from cbmopt.errors import TooLargeError
from cbmopt.fleet._events import run_fleet
from cbmopt.fleet._exact import cost_terms, totals
from cbmopt.fleet._policy import FleetPolicy
from cbmopt.fleet._results import FleetSimulation

if TYPE_CHECKING:
    from cbmopt.fleet._problem import FleetProblem

MAX_JOBS = 10**10
MAX_JOBS_PER_RUN = 10**8
_MEASURES = ["cost", "inventory_cost", "maintenance_cost", "fill_rate", "demand", "mean_stock"]
_QUARTILES = {"lower_quartile": 0.25, "median": 0.5, "upper_quartile": 0.75}


def simulate(
    problem: "FleetProblem", policy: FleetPolicy, runs: int, years: float, seed: int, progress: bool
) -> FleetSimulation:
    failures, planned, served, orders, held = _count(problem, policy, runs, years, seed, progress).T
    jobs = failures + planned
    counts = {
        "failures": failures / years,
        "planned_jobs": planned / years,
        "demand": jobs / years,
        "orders": orders / years,
        "mean_stock": held / (years * problem.hours_per_year),
    }
    terms = cost_terms(problem, policy.strategy, counts)
    own_fill = np.divide(served, jobs, out=np.full(runs, np.nan), where=jobs > 0)
    samples = pd.DataFrame({**totals(terms), "fill_rate": own_fill, **counts}).rename_axis("run")
    means: dict[str, Any] = {str(name): float(mean) for name, mean in samples.mean().items()}
    errors = samples[_MEASURES].sem()
    if jobs.any():  # a ratio of totals: the mean of the fleets' own ratios is biased
        means["fill_rate"], errors["fill_rate"] = ratio(served, jobs)
    quartiles = {name: samples[_MEASURES].quantile(q) for name, q in _QUARTILES.items()}
    return FleetSimulation(
        **means,
        breakdown=pd.DataFrame(terms).mean(),
        method="simulation",
        accuracy="simulated",
        notes=() if jobs.any() else ("No job took place; raise years or runs.",),
        policy=policy,
        strategy=policy.strategy,
        standard_error=float(errors["cost"]),
        standard_errors=errors,
        quartiles=pd.DataFrame(quartiles).rename_axis("measure"),
        share_below_target=float(np.mean(own_fill < problem.min_fill_rate)),
        runs=runs,
        years=years,
        seed=seed,
        _problem=problem,
        _samples=samples,
    )


def _count(
    problem: "FleetProblem", policy: FleetPolicy, runs: int, years: float, seed: int, progress: bool
) -> Floats:
    """What `run_fleet` counts, a row per run."""
    life, hours = problem.life, years * problem.hours_per_year
    interval, threshold = policy.interval or math.inf, policy.threshold or 1.0
    size = policy.order_up_to - policy.reorder_point
    # No mean life is below 0.88 of the scale.
    jobs_per_hour = problem.machines * (1 / interval + 1 / (0.88 * threshold * life.scale))
    jobs = problem.machines + jobs_per_hour * (hours + problem.lead_time)
    if jobs > MAX_JOBS_PER_RUN or jobs * runs > MAX_JOBS:
        raise TooLargeError(
            f"{runs:,} runs of {years:g} years hold up to {jobs:.2g} jobs each; the limits are "
            f"{MAX_JOBS_PER_RUN:.0e} a run and {MAX_JOBS:.0e} in all, so lower years or runs"
        )
    # Room for far more deliveries than can be under way together.
    orders_due = np.empty(1000 + int(4 * (jobs_per_hour * problem.lead_time + problem.machines)))
    random = np.random.default_rng(seed)
    counts = np.empty((runs, 5))
    with progress_bar("Simulating", total=runs, show=progress) as bar:
        for run in range(runs):
            counts[run] = run_fleet(
                random,
                problem.machines,
                life.scale,
                life.shape,
                problem.lead_time,
                problem.planning_time or 0.0,
                interval,
                threshold,
                bool(policy.advance_information and problem.lead_time),
                policy.reorder_point,
                size,
                hours,
                *_steady_start(problem, policy, random),
                orders_due,
            )
            bar.update()
    return counts


def _steady_start(
    problem: "FleetProblem", policy: FleetPolicy, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """The lives and ages with which a long-running fleet is found, so no warm-up is needed."""
    scale, shape, machines = problem.life.scale, problem.life.shape, problem.machines
    if policy.interval is not None:
        return scale * random.weibull(shape, machines), policy.interval * random.random(machines)
    # A random moment falls in a part's life in proportion to its length, and only counts if
    # the part is then still in service.
    lives, ages = np.empty(machines), np.empty(machines)
    todo = np.arange(machines)
    while todo.size:
        life = scale * random.gamma(1 + 1 / shape, size=todo.size) ** (1 / shape)
        age = life * random.random(todo.size)
        lives[todo], ages[todo] = life, age
        todo = todo[age > (policy.threshold or 1) * life + (problem.planning_time or 0)]
    return lives, ages
