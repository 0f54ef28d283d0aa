"""The one door to LP and MILP solvers. Not part of the public interface."""

from cbmopt.solvers._door import Solution, Solver
from cbmopt.solvers._matrix import linear_terms

__all__ = ["Solution", "Solver", "linear_terms"]
