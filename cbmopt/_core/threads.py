"""Sharing work among the cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")


def cores() -> int:
    """How many cores this process may use, by its affinity and its container's quota.

    A sweep's workers are held to one each.
    """
    if (allowed := os.environ.get("OMP_NUM_THREADS", "")).isdecimal() and int(allowed):
        return int(allowed)
    import loky  # type: ignore[import-untyped]

    return int(loky.cpu_count())


def in_threads(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """`work` on every item at once, a thread each."""
    if len(items) == 1:
        return [work(items[0])]
    with ThreadPoolExecutor(len(items) - 1) as pool:
        others = pool.map(work, items[1:])
        return [work(items[0]), *others]


def one_blas_thread() -> AbstractContextManager[Any]:
    """BLAS's own threads lose on thin matrices, and take the cores from ours while they wait."""
    limit: AbstractContextManager[Any] = _libraries().limit(limits=1, user_api="blas")
    return limit


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
