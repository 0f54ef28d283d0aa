"""`cbmopt reproduce`."""

import sys
from typing import Annotated

import typer

import cbmopt
from cbmopt.cli._common import AsJson, show
from cbmopt.errors import CbmoptError


def reproduce(
    studies: Annotated[
        list[str] | None,
        typer.Argument(
            help="Any of spares, load_sharing, inspection, predictive and fleet; by default all.",
            metavar="[STUDY]...",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Recompute the published figures, and fail on any new discrepancy."""
    result = cbmopt.study.reproduce(studies or None, progress=sys.stderr.isatty())
    show(result, as_json)
    if not result.passed:
        failures = result.failures
        raise CbmoptError(
            f"{len(failures)} of {len(result.table)} figures failed; the first is "
            f"{failures['figure'].iloc[0]!r} in {failures['study'].iloc[0]}"
        )
