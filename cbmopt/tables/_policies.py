"""A policy in any of the forms that `evaluate` and `simulate` take."""

import os
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

import pandas as pd

from cbmopt._core.results import policy_in
from cbmopt._core.schema import Value, checked, unknown
from cbmopt.errors import InputError
from cbmopt.tables._read import TableSource
from cbmopt.tables._table import Table

P = TypeVar("P")

_PANDAS_INDEX = "column 1"  # `to_csv` writes the index there, without a name


def as_policy(given: Any, kind: type[P], read: Callable[[TableSource], P]) -> P:
    """A policy of this `kind`, from itself, a result, its fields, or a table for `read`."""
    policy = policy_in(given)
    if isinstance(policy, kind):
        return policy
    if isinstance(policy, str | os.PathLike | pd.DataFrame | Table):
        return read(policy)
    if isinstance(policy, Mapping) and issubclass(kind, Value):
        built: P = checked("policy", policy, kind)
        return built
    raise InputError(
        f"policy is of type {type(given).__name__}; give one of type {kind.__name__}, a result "
        "that holds one, or a policy table or its file"
    )


def refuse_other_columns(table: Table, names: Collection[str]) -> None:
    """A misspelt optional column must not pass for one that was left out."""
    known = {_PANDAS_INDEX, *map(table.find, names)}
    for column in table.columns:
        if column not in known:
            raise InputError(f"{table.name}: {unknown('column', column, names)}")
