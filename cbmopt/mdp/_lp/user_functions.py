"""Calling a user's function of a state and an action."""

import inspect
import pickle
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cbmopt._core.arrays import Floats
from cbmopt.errors import InputError


class Portable:
    """A user's function that pickles even if it is a lambda or a closure."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__wrapped__ = function  # where `inspect.signature` looks

    def __call__(self, *arguments: Any) -> Any:
        return self.__wrapped__(*arguments)

    def __getstate__(self) -> bytes:
        import cloudpickle

        return bytes(cloudpickle.dumps(self.__wrapped__))

    def __setstate__(self, state: bytes) -> None:
        self.__wrapped__ = pickle.loads(state)


def takes_action(name: str, function: Callable[..., Any]) -> bool:
    """Whether it is `function(state, action)` rather than `function(state)`."""
    for count in (1, 2):
        try:
            inspect.signature(function).bind(*[None] * count)
        except TypeError:
            continue
        return count == 2
    raise InputError(f"measure {name!r} must be a function of (state) or of (state, action)")


def finite_values(
    name: str, function: Callable[..., Any], arguments: Sequence[Any], vectorised: bool
) -> Floats:
    """The function's value for each item of the arguments, which are equally long."""
    answers = function(*arguments) if vectorised else list(map(function, *arguments))
    try:
        values = np.asarray(answers, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.shape != (len(arguments[0]),) or not np.isfinite(values).all():
        raise InputError(f"measure {name!r} must give one finite number for each state")
    return values
