"""The types of arrays, and lists of lists held flat."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def spans(sizes: Ints) -> tuple[Ints, Ints]:
    """For lists of these sizes laid end to end: each item's list, and its place in that list."""
    owner = np.repeat(np.arange(sizes.size), sizes)
    return owner, np.arange(owner.size) - (np.cumsum(sizes) - sizes)[owner]
