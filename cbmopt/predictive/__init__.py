"""Wear limits for replacing and ordering, and the inspection interval, for any block diagram."""

from cbmopt.predictive._advice import PredictiveAdvice
from cbmopt.predictive._comparison import PredictiveComparison
from cbmopt.predictive._parts import PredictiveComponent, Shipping
from cbmopt.predictive._policy import PredictivePolicy, WearLimits
from cbmopt.predictive._problem import PredictiveProblem
from cbmopt.predictive._result import PredictiveResult

__all__ = [
    "PredictiveAdvice",
    "PredictiveComparison",
    "PredictiveComponent",
    "PredictivePolicy",
    "PredictiveProblem",
    "PredictiveResult",
    "Shipping",
    "WearLimits",
]
