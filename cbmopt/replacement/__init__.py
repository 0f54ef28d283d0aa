"""Given each component's condition, what do I replace and order now?"""

from cbmopt.replacement._advice import ReplacementAdvice
from cbmopt.replacement._compare import ReplacementComparison
from cbmopt.replacement._frontier import Frontier
from cbmopt.replacement._lp import ReplacementLP
from cbmopt.replacement._parts import Component, Spares
from cbmopt.replacement._policy import ReplacementPolicy
from cbmopt.replacement._problem import ReplacementProblem
from cbmopt.replacement._result import ReplacementResult
from cbmopt.replacement._situations import Action, State
from cbmopt.replacement._size import Size

__all__ = [
    "Action",
    "Component",
    "Frontier",
    "ReplacementAdvice",
    "ReplacementComparison",
    "ReplacementLP",
    "ReplacementPolicy",
    "ReplacementProblem",
    "ReplacementResult",
    "Size",
    "Spares",
    "State",
]
