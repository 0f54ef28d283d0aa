"""The one door to LP and MILP solvers. Not part of the public interface."""

from cbmopt.solvers._door import LicenceLimitError, Solution, Solver
from cbmopt.solvers._matrix import linear_terms

__all__ = ["LicenceLimitError", "Solution", "Solver", "linear_terms"]
