"""The one door to LP and MILP solvers. Not part of the public interface.

The modules `workings`, `prices` and `export` serve the models that users may edit. The first two
load Pyomo, so they are imported where they are needed.
"""

from cbmopt.solvers._door import Solution, Solver
from cbmopt.solvers._matrix import linear_terms

__all__ = ["Solution", "Solver", "linear_terms"]
