"""How the levels of a wear law are read on site. For the packages above this one, not for users."""

from cbmopt.wear._laws import MarkovWear, level_readings

__all__ = ["is_read_as_text", "level_readings"]


def is_read_as_text(wear: object) -> bool:
    """Whether a reading may be a word."""
    return isinstance(wear, MarkovWear) and bool(wear.states)
