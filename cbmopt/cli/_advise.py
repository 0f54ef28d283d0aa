"""`cbmopt advise`."""

from pathlib import Path
from typing import Annotated

import typer

from cbmopt.cli._common import AsJson, Model, ask, show
from cbmopt.errors import InputError


def advise(
    model: Model,
    readings: Annotated[
        Path,
        typer.Argument(
            help="A table with the columns component and value; with time, the latest counts.",
            show_default=False,
        ),
    ],
    on_hand: Annotated[
        int | None,
        typer.Option(
            help="Spares on the shelf. A predictive model has a stock per component, "
            "which the table can give in the columns on_hand and on_order."
        ),
    ] = None,
    ordered: Annotated[
        str | None,
        typer.Option(help="Open orders placed 1, 2, ... periods ago, as in 0,1.", metavar="N,N"),
    ] = None,
    policy: Annotated[
        Path | None, typer.Option(help="For a predictive model: follow this policy table.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Say what to replace and order today."""
    try:
        orders = None if ordered is None else [int(part) for part in ordered.split(",")]
    except ValueError:
        raise InputError(f"--ordered is {ordered!r}; give whole numbers, as in 0,1") from None
    show(ask(model, "advise", readings, on_hand=on_hand, ordered=orders, policy=policy), as_json)
