"""Block diagrams: which components must work for a system to work."""

from cbmopt.structure._analysis import DiagramAnalysis
from cbmopt.structure._blocks import Gate, Network
from cbmopt.structure._combine import k_of_n, parallel, series
from cbmopt.structure._diagram import BlockDiagram
from cbmopt.structure._resolve import Structure, resolve
from cbmopt.structure._sets import MinimalSets

__all__ = [
    "BlockDiagram",
    "DiagramAnalysis",
    "Gate",
    "MinimalSets",
    "Network",
    "Structure",
    "k_of_n",
    "parallel",
    "resolve",
    "series",
]
