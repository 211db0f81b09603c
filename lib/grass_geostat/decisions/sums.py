"""Size, mass and total above each cutoff or in each class, summed as the values stream by."""

from dataclasses import dataclass

import numpy as np

from grass_geostat.runtime.arrays import Floats, Integers

SIZE, MASS, TOTAL = range(3)


@dataclass(frozen=True)
class Breakdown:
    """For numbers: all cells, then those above each cutoff. For classes: those of each."""

    cutoffs: tuple[float, ...] = ()  # rising
    classes: tuple[int, ...] = ()

    def __len__(self) -> int:
        return len(self.classes) or 1 + len(self.cutoffs)


class Sums:
    """`values` is (3, groups, levels, realizations), with SIZE, MASS and TOTAL first."""

    def __init__(self, levels: Breakdown, groups: int, realizations: int) -> None:
        self._levels, self._bins = levels, np.zeros((3, groups, len(levels), realizations))

    @property
    def values(self) -> Floats:
        if self._levels.classes:
            return self._bins
        return np.cumsum(self._bins[:, :, ::-1], axis=2)[:, :, ::-1]

    def add(self, groups: Integers, sizes: Floats, densities: Floats, values: Floats) -> None:
        """`values` is (realizations, cells)."""
        present, own = np.unique(groups, return_inverse=True)
        levels, shape = self._levels, (len(present), *self._bins.shape[2:])
        bins = np.searchsorted(levels.classes or levels.cutoffs, values)
        bins += own * shape[1]
        bins = (bins * shape[2] + np.arange(shape[2])[:, None]).ravel()
        masses = sizes * densities
        for row, weights in enumerate((sizes, masses, masses * values)):
            weights = np.broadcast_to(weights, values.shape).ravel()
            self._bins[row, present] += np.bincount(bins, weights, np.prod(shape)).reshape(shape)

    def add_shares(
        self, groups: Integers, sizes: Floats, densities: Floats, shares: Floats
    ) -> None:
        """Add cells that the classes share; `shares` is (classes, cells)."""
        for level, own in enumerate(shares):
            for row, weights in ((SIZE, sizes), (MASS, sizes * densities)):
                self._bins[row, :, level, 0] += np.bincount(
                    groups, own * weights, self._bins.shape[1]
                )
