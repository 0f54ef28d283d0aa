"""`cbmopt solve` and `cbmopt compare`."""

import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import cbmopt
from cbmopt.cli._common import AsJson, Model, show
from cbmopt.errors import InputError


def solve(
    model: Model,
    solver: Annotated[str | None, typer.Option(help="highs, gurobi, cplex or xpress.")] = None,
    method: Annotated[str | None, typer.Option(help="The route; auto picks one.")] = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds.")] = None,
    gap: Annotated[float | None, typer.Option(help="Relative gap at which to stop.")] = None,
    seed: Annotated[int | None, typer.Option(help="Seed, where the answer is simulated.")] = None,
    policy: Annotated[Path | None, typer.Option(help="Write the policy to this table.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find the best policy for a model file."""
    from cbmopt.tables import write_table

    options = {"solver": solver, "method": method, "time_limit": time_limit, "gap": gap}
    result = _call(cbmopt.load(model).solve, {**options, "seed": seed})
    show(result, as_json)
    if policy is not None:
        write_table(result.policy.to_frame(), policy)


def compare(model: Model, as_json: AsJson = False) -> None:
    """Set the best policy beside simpler rules."""
    show(_call(cbmopt.load(model).compare, {}), as_json)


def _call(action: Callable[..., Any], options: dict[str, Any]) -> Any:
    accepted = inspect.signature(action).parameters
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() - accepted.keys():
        raise InputError(f"--{name.replace('_', '-')} does not apply to this model; leave it out")
    if "progress" in accepted:
        given["progress"] = sys.stderr.isatty()
    return action(**given)
