"""Any finite average-cost Markov decision process; it knows nothing of maintenance."""

from cbmopt.mdp._editable import OccupancyLP
from cbmopt.mdp._model import MDP
from cbmopt.mdp._result import ClosedClass, MDPPolicy, MDPResult

__all__ = ["MDP", "ClosedClass", "MDPPolicy", "MDPResult", "OccupancyLP"]
