"""Wear and life laws, and their fits to records.

`Wear`, `ContinuousWear` (gamma only) and `Life` are the types of a problem's fields.
"""

from cbmopt.wear._fields import ContinuousWear, Life, Wear, from_distribution
from cbmopt.wear._laws import BinomialWear, GammaWear, MarkovWear, PoissonWear, WeibullLife

__all__ = [
    "BinomialWear",
    "ContinuousWear",
    "GammaWear",
    "Life",
    "MarkovWear",
    "PoissonWear",
    "Wear",
    "WeibullLife",
    "from_distribution",
]
