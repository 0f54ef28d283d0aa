"""The one door to LP and MILP solvers. Not part of the public interface."""

from cbmopt.solvers._door import LicenceLimitError, Solution, Solver

__all__ = ["LicenceLimitError", "Solution", "Solver"]
