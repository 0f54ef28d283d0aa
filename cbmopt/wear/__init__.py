"""Wear and life laws, and their fits to records.

`Wear`, `ContinuousWear` (gamma only) and `Life` are the types of a problem's fields.
"""

from cbmopt.wear._age import WeibullWear
from cbmopt.wear._fields import ContinuousWear, Life, Wear, from_distribution
from cbmopt.wear._fit_gamma import fit_gamma
from cbmopt.wear._fit_markov import fit_markov
from cbmopt.wear._fit_poisson import fit_poisson
from cbmopt.wear._fit_weibull import fit_weibull
from cbmopt.wear._fitted import Fit, GammaFit, MarkovFit, PoissonFit, WeibullFit
from cbmopt.wear._laws import BinomialWear, GammaWear, MarkovWear, PoissonWear, WeibullLife

__all__ = [
    "BinomialWear",
    "ContinuousWear",
    "Fit",
    "GammaFit",
    "GammaWear",
    "Life",
    "MarkovFit",
    "MarkovWear",
    "PoissonFit",
    "PoissonWear",
    "Wear",
    "WeibullFit",
    "WeibullLife",
    "WeibullWear",
    "fit_gamma",
    "fit_markov",
    "fit_poisson",
    "fit_weibull",
    "from_distribution",
]
