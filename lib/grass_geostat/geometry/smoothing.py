"""Adaptive kernel smoothing of positive numbers at points: finer where the points are dense."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz

from grass_geostat.runtime.arrays import Floats

NODES_PER_POINT, MOST_NODES, LONGEST_SIDE = 16, 120_000, 1000
MARGIN = 0.1  # of each side
NARROWEST = 1.5  # the standard deviation of the first kernel, in cells


@dataclass(frozen=True)
class SmoothField:
    low: Floats
    cell: float
    values: Floats  # at the nodes of a lattice

    @classmethod
    def of(
        cls, points: Floats, numbers: Floats, priors: Sequence[float]
    ) -> tuple["SmoothField", Floats]:
        """Return the field, and its leave-one-out value at each point.

        Gaussian kernels halve in width, and each kernel mean is shrunk towards the wider one.
        That counts as one of `priors` points: the one with the best leave-one-out likelihood.
        """
        sides = np.ptp(points, axis=0) * (1 + 2 * MARGIN)
        low, cell = points.min(axis=0) - np.ptp(points, axis=0) * MARGIN, float(sides.max()) or 1.0
        most = min(NODES_PER_POINT * len(points), MOST_NODES)
        lengths = sides.tolist()  # plain numbers, for a loop of many small steps
        while (
            math.prod(each / cell + 1 for each in lengths) < most
            and 0 < max(lengths) / cell < LONGEST_SIDE
        ):
            cell /= 1.05
        shape = tuple((sides / cell + 2).astype(int).tolist())
        nodes = np.ravel_multi_index(tuple(np.rint((points - low) / cell).astype(int).T), shape)
        binned = [np.bincount(nodes, each, np.prod(shape)) for each in (numbers, None)]
        lattices = np.column_stack(binned).astype(float).reshape(*shape, 2)
        widths = NARROWEST * 2.0 ** np.arange(np.log2(max(shape) / NARROWEST) - 1)[::-1]
        sums = [_blurred(lattices, width) for width in widths]
        at_points = [each.reshape(2, -1)[:, nodes] for each in sums]

        def without_own(prior: float) -> Floats:
            means = np.full(len(points), numbers.mean())
            for total, count in at_points:
                means = (total - numbers + prior * means) / (count - 1 + prior)
            return means

        tried = [without_own(prior) for prior in priors]
        best = int(np.argmin([np.mean(np.log(each) + numbers / each) for each in tried]))
        values, prior, others = np.full(shape, numbers.mean()), priors[best], tried[best]
        for total, count in sums:
            values = (total + prior * values) / (count + prior)
        return cls(low, cell, values), others

    def at(self, points: Floats, order: int = 1) -> Floats:
        """Interpolate linearly, or with `order=2` by a B-spline, which leaves no kinks."""
        from scipy import ndimage  # slow to import, and a given model never needs it

        cells = ((points - self.low) / self.cell).T
        found = ndimage.map_coordinates(self.values, cells, None, order, "nearest", prefilter=False)
        return np.asarray(found)


def _blurred(lattices: Floats, width: float) -> Floats:
    """The last axis tells the lattices apart, and comes out first. The kernel's middle is 1."""
    for side in lattices.shape[:-1]:
        kernel = np.exp(-(np.minimum(np.arange(side) / width, 12) ** 2) / 2)
        lattices = np.tensordot(lattices, toeplitz(kernel), (0, 0))
    return lattices
