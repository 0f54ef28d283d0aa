"""Model files."""

from cbmopt.files._examples import example
from cbmopt.files._models import load

__all__ = ["example", "load"]
