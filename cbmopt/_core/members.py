"""Components that come several to a name."""

from collections import Counter
from collections.abc import Iterable

from cbmopt.errors import InputError


def member_names(name: str, count: int) -> tuple[str, ...]:
    """The name itself for one component; name_1, name_2 and so on for several."""
    return (name,) if count == 1 else tuple(f"{name}_{i}" for i in range(1, count + 1))


def check_distinct(names: Iterable[str]) -> None:
    """Refuse a name that two components share."""
    for name, times in Counter(names).items():
        if times > 1:
            raise InputError(f"two components are both called {name!r}; rename one or use count")
