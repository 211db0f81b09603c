"""How far apart the points of a pattern are."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from grass_geostat.geometry.globe import Ellipsoid
from grass_geostat.runtime.arrays import Floats, Integers

NO_NEIGHBOUR = -1
FEWEST_FOR_TREE = 300  # among fewer points, it is quicker to measure every pair


class Metric(ABC):
    """Distances between "places": a row for each point, in the metric's own coordinates."""

    dimensions: int  # the number of places within r grows as r to this power
    most_origins: float = np.inf  # limits the cost of a search for pairs

    @abstractmethod
    def nearest(self, places: Floats, threads: int = 1) -> tuple[Floats, Integers]:
        """Return the distance to the nearest other point and its row, or NaN and NO_NEIGHBOUR."""

    @abstractmethod
    def pairs(
        self, places: Floats, origins: Integers, radius: float
    ) -> tuple[Integers, Integers, Floats]:
        """Return origin, other point and distance for all pairs within the radius."""

    def pair_counts(
        self, places: Floats, radii: Floats, weights: Floats | None = None, most: float = np.inf
    ) -> Floats:
        """Count the ordered pairs within each radius, each as the product of its weights.

        They are estimated from at `most` so many origins.
        """
        origins = some_rows(len(places), min(most, self.most_origins))
        one, other, distances = self.pairs(places, origins, radii[-1])
        products = None if weights is None else weights[one] * weights[other]
        counts = np.bincount(np.searchsorted(radii, distances), products, len(radii)).cumsum()
        return np.asarray(counts * (len(places) / len(origins)))


class EuclideanMetric(Metric):
    """Euclidean distances, converted to great-circle arcs on the globe."""

    def __init__(self, ellipsoid: Ellipsoid | None, dimensions: int) -> None:
        self._ellipsoid, self.dimensions = ellipsoid, dimensions

    def nearest(self, places: Floats, threads: int = 1) -> tuple[Floats, Integers]:
        distances, neighbours = nearest_neighbours(places, threads)
        return self._arcs(distances), neighbours

    def pairs(
        self, places: Floats, origins: Integers, radius: float
    ) -> tuple[Integers, Integers, Floats]:
        reach = float(self._chords(np.array(radius)))
        tree = cKDTree(places[origins])
        found = tree.sparse_distance_matrix(cKDTree(places), reach, output_type="ndarray")
        found = found[origins[found["i"]] != found["j"]]
        return origins[found["i"]], found["j"], self._arcs(found["v"])

    def pair_counts(
        self, places: Floats, radii: Floats, weights: Floats | None = None, most: float = np.inf
    ) -> Floats:
        origins, tree = some_rows(len(places), most), cKDTree(places, balanced_tree=False)
        own = tree if len(origins) == len(places) else cKDTree(places[origins], balanced_tree=False)
        both = None if weights is None else (weights[origins], weights)
        rings = own.count_neighbors(tree, self._chords(radii), weights=both, cumulative=False)
        counts, self_pairs = np.cumsum(rings), len(origins) if both is None else both[0] @ both[0]
        # What is left of the self-pairs is rounding.
        counts = np.where(counts > (1 + 1e-9) * self_pairs, counts - self_pairs, 0)
        return np.asarray(counts * (len(places) / len(origins)))

    def _arcs(self, chords: Floats) -> Floats:
        return self._ellipsoid.arcs(chords) if self._ellipsoid else chords

    def _chords(self, arcs: Floats) -> Floats:
        if self._ellipsoid is None:
            return arcs
        radius = self._ellipsoid.authalic_radius
        return 2 * radius * np.sin(np.minimum(arcs / radius, np.pi) / 2)


def nearest_neighbours(places: Floats, threads: int = 1) -> tuple[Floats, Integers]:
    """Return each point's distance to the nearest other one, and that one's row."""
    if len(places) < FEWEST_FOR_TREE:
        squares = cdist(places, places, "sqeuclidean")
        np.fill_diagonal(squares, np.inf)
        nearest = squares.argmin(axis=1)
        return np.sqrt(squares[np.arange(len(places)), nearest]), nearest
    tree = cKDTree(places, balanced_tree=False, compact_nodes=False)
    order = tree.indices  # queries in the tree's order stay in the processor's cache
    found, rows = tree.query(places[order], 2, workers=threads)
    distances, neighbours = np.empty(len(places)), np.empty(len(places), dtype=np.int64)
    distances[order] = found[:, 1]
    # Among coincident points, a point need not come first in its own list.
    neighbours[order] = np.where(rows[:, 1] == order, rows[:, 0], rows[:, 1])
    return distances, neighbours


def some_rows(count: int, most: float) -> Integers:
    """Return all rows, or a random choice of them that is the same in every run."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, max(1, int(most)), replace=False))
