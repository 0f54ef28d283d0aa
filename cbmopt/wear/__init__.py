"""Wear and life laws."""

from cbmopt.wear._laws import BinomialWear, GammaWear, MarkovWear, PoissonWear, Wear, WeibullLife

__all__ = ["BinomialWear", "GammaWear", "MarkovWear", "PoissonWear", "Wear", "WeibullLife"]
