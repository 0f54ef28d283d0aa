"""Deadlines that hold inside long loops, however deep they are called."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


class OutOfTimeError(TimeoutError):
    """Raised by `check_time`, and caught by whoever set the deadline."""


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """Within this block `check_time` raises past `deadline`, or past an earlier one in force."""
    token = _deadline.set(min(deadline, _deadline.get()))
    try:
        yield
    finally:
        _deadline.reset(token)


def give_up() -> None:
    """Hand the time that is left to whoever set a deadline, if anyone did."""
    if _deadline.get() < math.inf:
        raise OutOfTimeError


def check_time() -> None:
    if time.monotonic() > _deadline.get():
        raise OutOfTimeError
