"""Random words that depend on nothing but a place."""

import numpy as np
from numpy.typing import NDArray

from grass_geostat.runtime.arrays import Floats

Words = NDArray[np.uint64]


def hash_places(points: Floats, key: Words | None = None) -> Words:
    """Return a random word for each point that depends only on its place and the key."""
    key = np.ones(1, dtype=np.uint64) if key is None else key
    for column in (points + 0.0).T:  # -0.0 becomes 0.0
        key = scramble(key ^ column.view(np.uint64))
    return key


def scramble(words: Words) -> Words:
    """The mixing function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        words = (words ^ words >> np.uint64(shift)) * np.uint64(factor)
    return words ^ words >> np.uint64(31)
