"""When to inspect and overhaul a machine under uncertain demand."""

from cbmopt.inspection._compare import InspectionComparison
from cbmopt.inspection._demand import DemandChain, DemandLattice, DemandScenarios
from cbmopt.inspection._lp import InspectionLP
from cbmopt.inspection._policy import InspectionPolicy
from cbmopt.inspection._problem import InspectionProblem
from cbmopt.inspection._results import InspectionResult, InspectionSolution

__all__ = [
    "DemandChain",
    "DemandLattice",
    "DemandScenarios",
    "InspectionComparison",
    "InspectionLP",
    "InspectionPolicy",
    "InspectionProblem",
    "InspectionResult",
    "InspectionSolution",
]
