"""Sharing a large sweep among the cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

_STATES_PER_THREAD = 100_000
_MOST_THREADS = 8  # sweeps are bound by memory traffic beyond this


def thread_count(states: int, tasks: int) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min(cores or 1, _MOST_THREADS, tasks, states // _STATES_PER_THREAD))


def in_threads(work: Callable[[int], T], threads: int) -> list[T]:
    """`work(0)`, `work(1)` and so on, at the same time."""
    # BLAS's own threads lose on these thin matrices, and would fight with ours.
    with _libraries().limit(limits=1, user_api="blas"):
        if threads == 1:
            return [work(0)]
        with ThreadPoolExecutor(threads) as pool:
            return list(pool.map(work, range(threads)))


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
