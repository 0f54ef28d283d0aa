"""Handing cases to a pool in batches, and outliving its workers."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass
from functools import partial
from itertools import islice

import cbmopt
from cbmopt.errors import CbmoptError
from cbmopt.study._sweep_pools import Mark, Pool
from cbmopt.study._sweep_solve import Row, Task, solve_batch

_LARGEST_BATCH = 200
_WAKE_SECONDS = 0.5
_MOST_DEATHS = 2
_DIED = {
    "status": "failed",
    "reason": "the worker died twice while solving this case, perhaps for lack of memory; "
    "use fewer workers or a smaller model",
}


@dataclass
class Job:
    """A task, with where its row belongs in the table and in the journal."""

    position: int
    task: Task
    key: str = ""
    deaths: int = 0


def run(jobs: Iterator[Job], pool: Pool) -> Iterator[list[tuple[Job, Row]]]:
    """Each job with its row, in groups as they finish. Jobs are drawn only a little ahead."""
    waiting: deque[Job] = deque()
    suspects: deque[Job] = deque()  # their worker died, so each now runs alone
    running: dict[Future[list[Row]], list[Job]] = {}
    size = 1
    while True:
        slots = pool.slots()
        while len(running) < slots:
            waiting.extend(islice(jobs, max(size - len(waiting), 0)))
            if suspects:
                batch = [suspects.popleft()]
            elif waiting:
                batch = [waiting.popleft() for _ in range(min(size, len(waiting)))]
            else:
                break
            call = partial(_solve_marked, [job.task for job in batch], cbmopt.__version__)
            running[pool.submit(call)] = batch
        if not running:
            return
        # Build the next cases while the workers are busy, but never keep a result waiting.
        while len(waiting) < size and not any(future.done() for future in running):
            if (job := next(jobs, None)) is None:
                break
            waiting.append(job)
        for future in wait(running, _WAKE_SECONDS, FIRST_COMPLETED).done:
            batch = running.pop(future)
            rows = _rows(future, pool)
            if rows is not None:
                size = min(2 * size, _LARGEST_BATCH) if len(rows) >= size else len(rows)
                waiting.extendleft(reversed(batch[len(rows) :]))
                yield list(zip(batch, rows, strict=False))
                continue
            # A worker that dies between cases counts against a lone one, so that the sweep ends.
            in_hand = pool.last_mark(future)
            if in_hand is not None or len(batch) == 1:
                batch[in_hand or 0].deaths += 1
            suspects.extend(job for job in batch if job.deaths < _MOST_DEATHS)
            if failed := [(job, dict(_DIED)) for job in batch if job.deaths == _MOST_DEATHS]:
                yield failed


def _solve_marked(tasks: Sequence[Task], version: str, mark: Mark) -> list[Row]:
    """On a worker: solve a batch, and mark each case as it is taken in hand."""

    def marked() -> Iterator[Task]:
        for position, task in enumerate(tasks):
            mark(position)
            yield task

    rows = solve_batch(marked(), version)
    mark(None)
    return rows


def _rows(future: Future[list[Row]], pool: Pool) -> list[Row] | None:
    """The rows of a finished batch, or None if its worker died."""
    try:
        return future.result()
    except pool.deaths:
        return None
    except CancelledError:
        raise CbmoptError(
            "the cluster dropped the sweep's work; with a journal, the same sweep will resume"
        ) from None
    except Exception as error:
        raise CbmoptError(
            f"a worker could not take its cases: {error}. "
            "Check that every worker has the same cbmopt installed."
        ) from error
