"""Arguments and output that the commands share."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from cbmopt._core.results import Reported

Model = Annotated[Path, typer.Argument(help="A TOML model file.", show_default=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone on standard output.")]


def show(result: "Reported", as_json: bool) -> None:
    """Print a result for a reader or for a program."""
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else result)
