"""A fleet's policy: when parts are replaced early, and the two stock levels."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from cbmopt._core.results import Result
from cbmopt._core.schema import Positive, Value, Whole, blaming
from cbmopt.errors import InputError
from cbmopt.tables import TableSource, read_table, refuse_other_columns

Strategy = Literal["corrective", "periodic", "condition-based"]

MAX_LEVEL = 10**9


Level = Annotated[Whole, Field(ge=-MAX_LEVEL, le=MAX_LEVEL)]
Threshold = Annotated[Positive, Field(le=1)]


class FleetPolicy(Value):
    """Give `interval` for periodic jobs, `threshold` for condition-based ones, or neither to
    replace only on failure. An infinite interval and a threshold of 1 mean neither.

    Attributes:
        reorder_point: The stock position at which an order is placed (s). It may be negative.
        order_up_to: The position to which an order raises it (S).
        interval: Running hours between a machine's planned jobs (tau).
        threshold: The share of its life at which a part's job is booked (epsilon).
        advance_information: Whether the stock point hears of jobs before they happen. If
            omitted, the problem's setting applies.
    """

    reorder_point: Level
    order_up_to: Level
    interval: Annotated[
        Positive | None, BeforeValidator(lambda v: None if v == math.inf else v)
    ] = None
    threshold: Threshold | None = None
    advance_information: bool | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.order_up_to <= self.reorder_point:
            raise InputError(
                f"order_up_to is {self.order_up_to}; "
                f"raise it above reorder_point ({self.reorder_point})"
            )
        if self.interval is not None and self.threshold is not None:
            raise InputError("give interval or threshold, and not both")
        return self

    @property
    def strategy(self) -> Strategy:
        """The strategy that this policy follows."""
        if self.interval is not None:
            return "periodic"
        return "corrective" if self.threshold in (None, 1) else "condition-based"

    def to_frame(self) -> pd.DataFrame:
        """The policy as one row, which `FleetProblem.read_policy` reads back."""
        return pd.DataFrame([self.model_dump(exclude_none=True)])


GivenPolicy = FleetPolicy | Result | Mapping[str, Any] | TableSource


def read_policy(source: TableSource) -> FleetPolicy:
    """The policy in a table of one row."""
    table = read_table(source, expected=FleetPolicy.model_fields)
    if len(table) != 1:
        raise InputError(f"{table.name} has {len(table)} rows; a fleet's policy is one row")
    columns = {name: table.find(name) for name in FleetPolicy.model_fields}
    # A misspelt interval must not pass for a policy that never replaces early.
    refuse_other_columns(table, columns)
    fields: dict[str, Any] = {
        name: int(table.integers(table.require(name))[0])
        for name in ("reorder_point", "order_up_to")
    }
    for name, column in columns.items():
        if name not in fields and column and table.text(column, allow_empty=True)[0]:
            read = table.flags if name == "advance_information" else table.numbers
            fields[name] = read(column)[0].item()
    with blaming(table.where(0)):
        return FleetPolicy(**fields)
