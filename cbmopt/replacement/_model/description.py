"""A plant as the user describes it."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from cbmopt._core.members import check_distinct
from cbmopt._core.schema import NonNegative, Positive, Probability, Value, blaming
from cbmopt.errors import TooLargeError
from cbmopt.replacement._model.parts import MAX_COMPONENTS, Component, Spares, wear_matrix
from cbmopt.structure import BlockDiagram, Structure, resolve


class Description(Value):
    """The fields of `ReplacementProblem`, which documents them, without its methods."""

    components: Annotated[tuple[Component, ...], Field(min_length=1)]
    structure: Structure = "series"
    setup_cost: NonNegative = 0.0
    downtime_cost: NonNegative = 0.0
    load_sharing: Annotated[NonNegative, Field(le=10)] = 0.0
    spares: Spares | None = None
    min_availability: Probability | None = None
    memory_limit: Positive = 4.0

    @model_validator(mode="after")
    def _check_components(self) -> Self:
        if (count := sum(part.count for part in self.components)) > MAX_COMPONENTS:
            raise TooLargeError(f"there are {count:,} components; the limit is {MAX_COMPONENTS:,}")
        check_distinct(part.name for part in self.components)
        for part in self.components if self.load_sharing else ():
            with blaming(f"load_sharing cannot apply to {part.members[0]}"):
                wear_matrix(part.wear, float(count**-self.load_sharing))
        with blaming("structure"):
            self.diagram  # noqa: B018  (resolving it checks the names)
        return self

    @property
    def diagram(self) -> BlockDiagram:
        """The structure, over the members of the components."""
        return _resolved(self.structure, tuple((c.name, c.members) for c in self.components))


def spares_of(problem: Description) -> tuple[Spares, ...]:
    """Its pools of spares: none, one or several."""
    return (problem.spares,) if problem.spares else ()


def with_pools(problem: Description, changes: Callable[[int], Mapping[str, Any]]) -> Description:
    """The problem with the fields of each pool changed; `changes` takes the pool's position."""
    return problem.replace(spares=problem.spares and problem.spares.replace(**changes(0)))


def always_supplied(problem: Description, *, every: bool) -> Description:
    """With parts always at hand in place of `every` pool, or of those with an open limit."""
    is_open = problem.spares and problem.spares.max_position is None
    return problem.replace(spares=None) if every or is_open else problem


def alone(problem: Description, part: Component) -> Description:
    """One member of this component as a plant of its own."""
    return problem.replace(
        components=[part.replace(count=1)],
        structure="series",
        load_sharing=0,
        min_availability=None,
    )


@lru_cache(maxsize=32)
def _resolved(
    structure: str | BlockDiagram, groups: tuple[tuple[str, tuple[str, ...]], ...]
) -> BlockDiagram:
    return resolve(structure, dict(groups))
