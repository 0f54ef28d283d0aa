"""Calling a user's function of a state and an action."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from cbmopt._core.arrays import Floats
from cbmopt.errors import InputError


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
