"""`cbmopt export`."""

from pathlib import Path
from typing import Annotated

import typer

import cbmopt
from cbmopt.cli._common import Model, check_output
from cbmopt.cli._console import say
from cbmopt.errors import InputError


def export(
    model: Model,
    output: Annotated[
        Path, typer.Argument(help="A file ending in .lp or .mps.", show_default=False)
    ],
    pairs: Annotated[
        Path | None,
        typer.Option(help="Write the state and action of each occupancy variable to this table."),
    ] = None,
) -> None:
    """Write a model's full LP or MILP, for a solver that is elsewhere."""
    from cbmopt.solvers.export import export_format

    export_format(output)
    check_output(output, [model], table=False)
    check_output(pairs, [model, output])
    problem = cbmopt.load(model)
    kind = type(problem).__name__.removesuffix("Problem").lower()
    if not hasattr(problem, "to_lp"):
        raise InputError(f"a model of kind {kind} has no linear program to export; use solve")
    lp = problem.to_lp()
    if pairs is not None and not isinstance(lp, cbmopt.mdp.OccupancyLP):
        raise InputError(f"--pairs does not apply to a model of kind {kind}; leave it out")
    lp.write(output)
    if pairs is not None:
        from cbmopt.tables import write_table

        write_table(lp.pairs.rename_axis("occupancy").reset_index(), pairs)
    say("\n".join(f"Wrote {path}" for path in (output, pairs) if path))
