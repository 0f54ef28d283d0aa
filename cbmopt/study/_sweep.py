"""Solving one model for many values of its parameters."""

import os
import reprlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import pandas as pd
from pydantic import Field

from cbmopt._core.paths import StrPath, relative_to
from cbmopt._core.progress import progress_bar
from cbmopt._core.schema import Count, Value, checked, unknown
from cbmopt.errors import InputError
from cbmopt.files import load
from cbmopt.study._sweep_cases import EMPTY, Cases, Design, design_of
from cbmopt.study._sweep_journal import key_of, open_journal
from cbmopt.study._sweep_parameters import Parameters
from cbmopt.study._sweep_pools import pool_of
from cbmopt.study._sweep_run import Job, run
from cbmopt.study._sweep_solve import Row, Task, failure, heard

if TYPE_CHECKING:
    from distributed import Client

MAX_WORKERS = 1024

_FIRST = ("status", "cost")
_LAST = ("reason", "warnings", "notes")


def sweep(
    problem: Value | StrPath,
    grid: Mapping[str, Any] | None = None,
    *,
    cases: Cases | None = None,
    labels: Sequence[str] = (),
    options: Mapping[str, Any] | None = None,
    journal: StrPath | None = None,
    workers: int | None = None,
    client: "Client | str | None" = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Solve a problem for each point of a grid, each row of a table, or each pair of the two.

    A parameter is a key of the model by its dotted path, such as "spares.lead_time",
    "components.pump.wear.rate" or "components.*.operating_cost[4]", or an option of `solve`.

    Args:
        problem: A problem of any kind, or the path of a model file.
        grid: For each parameter, the values to try. Every combination is a case.
        cases: A CSV, TSV or xlsx file, a DataFrame or a list of dicts, with a case in each row.
            A column named after a parameter sets it, except where a cell is empty. The other
            columns are carried through as text.
        labels: Columns to carry through although they are named like a parameter.
        options: Arguments of `solve` for every case, such as {"time_limit": 60}.
        journal: A file in which rows are saved as they arrive. Cases found there are not solved
            again, so an interrupted sweep resumes.
        workers: The number of local processes; by default one for each core. With 0, the cases
            are solved in this process. The results are the same for any number.
        client: A Dask client or the address of a scheduler, in place of local processes.
        progress: Whether to show a progress bar.

    Returns:
        A row for each case, in the order given: its labels and parameters, `status` ("solved",
        "infeasible", "invalid" or "failed"), `cost`, the result's other figures, and the text
        columns `reason`, `warnings` and `notes`.
    """
    folder = Path()
    if isinstance(problem, str | os.PathLike):
        problem, folder = load(problem), Path(problem).expanduser().parent
    if not (isinstance(problem, Value) and hasattr(problem, "solve")):
        raise InputError(
            f"expected a problem or the path of a model file, got {type(problem).__name__}"
        )
    workers = checked("workers", workers, Annotated[Count, Field(le=MAX_WORKERS)] | None)
    labels = checked("labels", [labels] if isinstance(labels, str) else labels, tuple[str, ...])
    options = checked("options", options, dict[str, Any] | None)
    parameters = Parameters(problem)
    design = design_of(parameters, grid, cases, labels)
    study = _Study(parameters, design, options or {}, folder)
    with ExitStack() as stack:
        pool = stack.enter_context(closing(pool_of(workers, client)))
        saved = None if journal is None else stack.enter_context(open_journal(journal))
        bar = stack.enter_context(progress_bar("Sweep", total=design.count, show=progress))

        def unsolved() -> Iterator[Job]:
            for position, task in enumerate(study.tasks()):
                key = key_of(task) if task and saved else ""
                if saved and (row := saved.get(key)):
                    study.rows[position] = row
                elif task:
                    yield Job(position, task, key)
                    continue
                bar.update()

        for finished in run(unsolved(), pool):
            if saved:
                saved.add({job.key: row for job, row in finished})
            study.rows.update((job.position, row) for job, row in finished)
            bar.update(len(finished))
    return study.to_frame()


class _Study:
    """The cases of one sweep and their rows.

    Problems are built here and not in the workers, which therefore need none of the user's files.
    """

    def __init__(
        self, parameters: Parameters, design: Design, options: dict[str, Any], folder: Path
    ) -> None:
        self._parameters, self._design, self._folder = parameters, design, folder
        varied = {c.parameter.path: c for c in design.columns if c.parameter}
        for name in options:
            if name not in parameters.options:
                raise unknown("option", name, parameters.options)
            if name in varied:
                raise InputError(f"{name} is both varied and a fixed option; keep one")
        # The cases keep the cores busy, so a simulation needs no threads of its own.
        self._options = {"threads": 1} | options if "threads" in parameters.options else options
        self._own = {
            c.name: parameters.current(c.parameter) for c in varied.values() if c.parameter
        }
        self._warnings: dict[int, list[str]] = {}
        self.rows: dict[int, Row] = {}

    def tasks(self) -> Iterator[Task | None]:
        """The task of each case in turn, or None where it cannot be built and so has its row."""
        for position, values in enumerate(self._design):
            task = None
            with heard() as messages, relative_to(self._folder):
                try:
                    task = self._task(values, messages)
                except Exception as error:
                    self.rows[position] = failure(error)
            if messages:
                self._warnings[position] = messages
            yield task

    def _task(self, values: Sequence[Any], messages: list[str]) -> Task:
        changes = []
        for column, value in zip(self._design.columns, values, strict=True):
            if column.parameter and value is not EMPTY:
                changes.append((column.parameter, value))
            elif column.parameter and (own := self._own[column.name]) is not None:
                messages.append(f"{column.name} is empty, so it stays {reprlib.repr(own)}")
        options = {parameter.path: value for parameter, value in changes if not parameter.routes}
        return Task(self._parameters.changed(changes), self._options | options)

    def to_frame(self) -> pd.DataFrame:
        """The finished table."""
        rows = [self.rows[position] for position in range(self._design.count)]
        found = dict.fromkeys(name for row in rows if row["status"] == "solved" for name in row)
        found |= dict.fromkeys(name for row in rows for name in row)
        names = [*_FIRST, *(name for name in found if name not in (*_FIRST, *_LAST)), *_LAST]
        results = {name: [row.get(name) for row in rows] for name in names}
        results["warnings"] = [
            "; ".join(dict.fromkeys([*self._warnings.get(position, ()), *(heard_there or ())]))
            for position, heard_there in enumerate(results["warnings"])
        ]
        for name in _LAST:
            results[name] = [text or "" for text in results[name]]
        table = {}
        for column, values in zip(
            self._design.columns, zip(*self._design, strict=True), strict=True
        ):
            name = column.name
            while column.parameter is None and (name in results or name in table):
                name = f"label.{name}"
            table[name] = [self._own[column.name] if v is EMPTY else v for v in values]
        table |= {f"result.{name}" if name in table else name: v for name, v in results.items()}
        return pd.DataFrame({name: _series(values) for name, values in table.items()})


def _series(values: list[Any]) -> "pd.Series[Any]":
    if all(value is None for value in values):
        return pd.Series(values, dtype=float)
    if all(value is None or isinstance(value, str | int | float) for value in values):
        return pd.Series(values)
    return pd.Series(values, dtype=object)
