"""Model files."""

from cbmopt.files._models import load

__all__ = ["load"]
