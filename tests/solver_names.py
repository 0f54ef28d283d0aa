"""The solvers as test parameters; a commercial one is skipped where it is not installed."""

from importlib.util import find_spec

import pytest

VENDORS = [
    pytest.param(name, marks=pytest.mark.skipif(not find_spec(module), reason=f"needs {module}"))
    for name, module in {"gurobi": "gurobipy", "cplex": "cplex", "xpress": "xpress"}.items()
]
EVERY_SOLVER = ["highs", *VENDORS]
