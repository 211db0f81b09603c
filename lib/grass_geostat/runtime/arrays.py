"""Names for the kinds of array that the packages exchange."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]

GOLDEN = (5**0.5 - 1) / 2  # its multiples, modulo 1, spread most evenly


def runs(counts: Integers) -> tuple[Integers, Integers]:
    """Repeat each index by its count, and number the repeats from 0."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
