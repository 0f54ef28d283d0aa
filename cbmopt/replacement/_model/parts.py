"""The components of a plant and its pools of spares."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from cbmopt._core.arrays import Floats
from cbmopt._core.members import member_names
from cbmopt._core.schema import Count, NonNegative, OneOrEach, PositiveCount, Value, unknown
from cbmopt.errors import InputError
from cbmopt.wear import Wear

MAX_COMPONENTS = 1000
MAX_POSITION = 1000
MAX_LEAD_TIME = 1000


def _printable(name: str) -> str:
    if not name or name != name.strip() or not name.isprintable():
        raise InputError(f"is {name!r}; give printable text with no space at either end")
    return name


Name = Annotated[str, AfterValidator(_printable)]


@lru_cache(maxsize=256)
def wear_matrix(wear: Wear, speed: float) -> Floats:
    return wear.transition_matrix(speed)


class Component(Value):
    """One component, or several alike.

    Attributes:
        name: Its name. With a `count` above 1, the members are name_1, name_2 and so on.
        count: How many there are.
        wear: How it wears per period. Level 0 is new and the last level is failed.
        operating_cost: Cost per period (O): one number, or one per level.
        replacement_cost: Cost of replacing it (R): one number, or one per level.
        corrective_cost: Cost of replacing it once failed, if that differs.
        part: The pool from which a replacement takes its spare; by default the one with the
            component's name. If there is none, parts are always at hand.
    """

    name: Name
    count: Annotated[PositiveCount, Field(le=MAX_COMPONENTS)] = 1
    wear: Wear
    operating_cost: OneOrEach = 0.0
    replacement_cost: OneOrEach
    corrective_cost: NonNegative | None = None
    part: Name | None = None

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        levels = len(self.wear.transition_matrix())
        for field in ("operating_cost", "replacement_cost"):
            costs = getattr(self, field)
            if isinstance(costs, tuple) and len(costs) != levels:
                raise InputError(
                    f"{field} of {self.name} has {len(costs)} entries; give one number, or "
                    f"{levels}: one for each level from 0 (new) to {levels - 1} (failed)"
                )
        return self

    @property
    def members(self) -> tuple[str, ...]:
        """The name of each one."""
        return member_names(self.name, self.count)


def pools_of(component: Component, pools: Sequence[str | None]) -> list[int | None]:
    """The position among `pools` of the one on which each job draws, replacement first."""
    if component.part is None:
        own = None if None in pools else component.name
        return [pools.index(own) if own in pools else None]
    return [_position(component.part, pools)]


def _position(part: str, pools: Sequence[str | None]) -> int:
    if part not in pools:
        names = [name for name in pools if name is not None]
        raise InputError(f'{unknown("part", part, names)} Or add [[spares]] with name = "{part}".')
    return pools.index(part)


class Spares(Value):
    """A pool of spares of one part number.

    Attributes:
        name: The part. A plant's only pool may have none, and then serves every component.
        lead_time: Periods from an order until the spare can be used (T).
        holding_cost: Cost per period of a spare left on hand (H).
        order_cost: Cost of placing an order of any size (F).
        max_position: The most spares on hand and on order. By default it is raised until more
            stock no longer helps.
        reorder_point: Imposes an (s, S) rule: at or below this position, order up to
            `max_position`. By default ordering is optimised.
    """

    name: Name | None = None
    lead_time: Annotated[PositiveCount, Field(le=MAX_LEAD_TIME)]
    holding_cost: NonNegative
    order_cost: NonNegative = 0.0
    max_position: Annotated[Count, Field(le=MAX_POSITION)] | None = None
    reorder_point: Count | None = None

    @field_validator("lead_time", mode="before")
    @classmethod
    def _check_lead_time(cls, lead_time: Any) -> Any:
        if isinstance(lead_time, int | float) and lead_time == 0:
            raise InputError("is 0; where parts are always at hand, leave out spares altogether")
        return lead_time

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.reorder_point is not None and self.reorder_point >= (self.max_position or 0):
            raise InputError(f"reorder_point is {self.reorder_point}; give a max_position above it")
        if self.max_position is None and self.order_cost > 0 and self.holding_cost == 0:
            raise InputError(
                "holding_cost is 0 and order_cost is not, so a larger order is always cheaper; "
                "give a holding_cost or a max_position"
            )
        return self
