"""Any policy that a user brings, on the states of the problem at hand."""

from typing import Any

from cbmopt._core.results import policy_in
from cbmopt.replacement._model.plant import Plant
from cbmopt.replacement._policies.computed import AnyPolicy
from cbmopt.replacement._policies.function import FunctionPolicy
from cbmopt.replacement._policies.public import ReplacementPolicy, as_table, inside
from cbmopt.replacement._policies.reading import from_table
from cbmopt.replacement._policies.transfer import transferred


def as_policy(plant: Plant, given: Any) -> AnyPolicy:
    """From a result or policy of any problem, a table or its file, or a function."""
    given = policy_in(given)
    if isinstance(given, ReplacementPolicy):
        own = inside(given)
        if isinstance(own, FunctionPolicy):
            return FunctionPolicy(plant, own.function)
        return own if own.plant.problem == plant.problem else transferred(as_table(own), plant)
    return FunctionPolicy(plant, given) if callable(given) else from_table(plant, given)
