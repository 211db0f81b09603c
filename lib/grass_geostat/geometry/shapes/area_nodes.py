"""Discretize areas of any shape by nodes of equal weight, for block kriging."""

import functools
from collections.abc import Sequence

import numpy as np

from grass_geostat.geometry.globe import Ellipsoid
from grass_geostat.geometry.shapes.polygons import Trapezoids
from grass_geostat.runtime.arrays import Floats, Integers, runs

# Consecutive Fibonacci numbers, which give the most even lattices on the unit square.
STEPS = {55: 34, 144: 89, 377: 233, 987: 610, 2584: 1597, 4181: 2584}
MOST_NODES = max(STEPS)
NODES_PER_RING = 60


class Patchwork:
    """Areas with their holes and parts. On the globe, sizes are in metres."""

    def __init__(self, outlines: Sequence[list[Floats]], ellipsoid: Ellipsoid | None) -> None:
        rings = [ring for own in outlines for ring in own]
        self._ellipsoid, self._ring_counts = ellipsoid, np.array(list(map(len, outlines)))
        corners, ends = np.concatenate(rings), np.cumsum(list(map(len, rings)))
        starts = np.append(0, ends[np.cumsum(self._ring_counts) - 1][:-1])
        low, high = np.minimum.reduceat(corners, starts), np.maximum.reduceat(corners, starts)
        self.centres, lengths, unit = (low + high) / 2, np.ones(2), 1.0
        if ellipsoid:  # use an equal-area projection
            corners[:, 1] = ellipsoid.authalic_sine(corners[:, 1])
            rings = np.split(corners, ends[:-1])
            lengths = ellipsoid.degree_lengths(self.centres[:, 1])
            unit = np.radians(ellipsoid.authalic_radius**2)
        self._shapes = Trapezoids.of(rings, runs(self._ring_counts)[0])
        self.radii = np.linalg.norm((high - low) * lengths, axis=1) / 2
        self.areas = self._shapes.areas * unit

    def nodes(
        self, wanted: Floats, per_ring: int = NODES_PER_RING
    ) -> tuple[Floats, Floats, Integers]:
        """Return at least `wanted` nodes, up to MOST_NODES, in each area of non-zero size.

        Also return each node's relative depth, from -0.5 to 0.5, and the index of its area.
        """
        wanted = np.maximum(wanted, per_ring * self._ring_counts * (self._ring_counts > 1))
        sizes = np.array(list(STEPS))
        counts = sizes[sizes.searchsorted(np.minimum(wanted, MOST_NODES))] * (self.areas > 0)
        owners = runs(counts)[0]
        shares = np.concatenate([np.empty((0, 3)), *map(_lattice, counts[counts > 0].tolist())])
        places = self._shapes.places(shares, owners) if len(owners) else shares[:, :2]
        if self._ellipsoid:
            places[:, 1] = self._ellipsoid.latitude_of(places[:, 1])
        return places, shares[:, 2] - 0.5, owners


@functools.cache
def _lattice(count: int) -> Floats:
    """Return a Fibonacci lattice in the unit cube that is also a Latin hypercube."""
    index = np.arange(count)
    depths = np.argsort(np.argsort(index * 2**0.5 % 1))
    cells = np.column_stack([index * STEPS[count] % count, index, depths])
    return np.asarray((cells + 0.5) / count)
