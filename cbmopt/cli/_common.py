"""Arguments and output that the commands share."""

import inspect
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import cbmopt
from cbmopt.errors import InputError

if TYPE_CHECKING:
    from cbmopt._core.results import Reported

Model = Annotated[Path, typer.Argument(help="A TOML model file.", show_default=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone on standard output.")]


def ask(model: Path, question: str, *arguments: Any, **options: Any) -> Any:
    """Call a method of the problem in a model file, with the options that are not None."""
    problem = cbmopt.load(model)
    kind = type(problem).__name__.removesuffix("Problem").lower()
    if not hasattr(problem, question):
        raise InputError(f"{question} does not apply to a model of kind {kind}; use solve")
    method = getattr(problem, question)
    accepted = inspect.signature(method).parameters
    given = {name: value for name, value in options.items() if value is not None}
    for name in given:
        if name not in accepted:
            flag = name.replace("_", "-").replace("options", "option")
            raise InputError(f"--{flag} does not apply to a model of kind {kind}; leave it out")
    if "progress" in accepted:
        given["progress"] = sys.stderr.isatty()
    return method(*arguments, **given)


def check_output(path: Path | None, inputs: list[Path | None], *, table: bool = True) -> None:
    """Refuse now an output that would otherwise fail only after the work."""
    if path is None:
        return
    if table:
        from cbmopt.tables import format_of

        format_of(path)
    taken = [given.resolve() for given in inputs if given]
    if not path.parent.is_dir() or path.is_dir() or path.resolve() in taken:
        raise InputError(f"cannot write {path}; name a new file in a folder that exists")


def show(result: "Reported", as_json: bool) -> None:
    """Print a result for a reader or for a program."""
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else result)
