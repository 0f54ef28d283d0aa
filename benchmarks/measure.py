"""Timing and peak memory, each case in a process of its own."""

import multiprocessing
import resource
import sys
import time
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Measured:
    answer: Any
    seconds: float
    cpu_seconds: float
    peak_mb: float


def _child(pipe, function, arguments, warm_up, repeats):
    if warm_up is not None:
        function(*warm_up)
    runs = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        answer = function(*arguments)
        runs.append((time.perf_counter() - wall, time.process_time() - cpu))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    pipe.send(Measured(answer, *min(runs), peak / (2**20 if sys.platform == "darwin" else 2**10)))


def measure(function, *arguments, warm_up=None, repeats=1, timeout=300):
    """The fastest of `repeats` calls, or None past `timeout` seconds.

    `warm_up` holds the arguments of an untimed small call, which loads imports and compiled code.
    """
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_child, args=(theirs, function, arguments, warm_up, repeats))
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(timeout) else None
    finally:
        process.join(1)  # one that has answered needs a moment to release what it holds
        process.kill()
        process.join()


def print_table(header, rows):
    """Print a Markdown table, ready for docs/performance.md."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
