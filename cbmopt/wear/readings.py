"""How the levels of a wear law are read on site. For the packages above this one, not for users."""

from cbmopt.wear._age import FAILED, says_failed
from cbmopt.wear._laws import MarkovWear, level_readings

__all__ = ["FAILED", "has_named_grades", "level_readings", "says_failed"]


def has_named_grades(wear: object) -> bool:
    """Whether a reading is the name of a grade, even where it looks like a number."""
    return isinstance(wear, MarkovWear) and bool(wear.states)
