"""Order samples from coarse to fine, so that every prefix covers the area evenly.

This approximates the maxmin order (Guinness, 2018) at the cost of a few sorts. A sample's nearest
predecessors then lie at its own scale, so a few of them screen off the rest, as Vecchia's
approximation needs.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.geometry.axes import corners_of
from grass_geostat.geometry.samples import SUBSAMPLE_SEED, subsample
from grass_geostat.geometry.search.nearest import close_together
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import Resources, slices

GROWTH = math.sqrt(2)  # of the lattice, from one level to the next
FINEST = 1e-9  # of the extent
QUERIES_AT_ONCE = 8192


@dataclass(frozen=True)
class Ordering:
    """All arrays but `order` are indexed by position in the order, and hold such positions."""

    order: Integers
    neighbours: Integers  # the nearest predecessors of each variable, filled up with -1
    slot_variable: Integers  # the variable of each column of `neighbours`
    parent: Integers  # the nearest predecessor of the same variable, or -1
    scale: Floats  # the distance to it

    @classmethod
    def of(
        cls,
        points: Floats,
        variable: Integers,
        count: int,
        resources: Resources,
        views: Floats | None = None,
    ) -> "Ordering":
        """Find `count` predecessors of each variable, by Euclidean distance in `points`.

        Each row of `views` rescales the axes, and adds the `count` nearest in that metric.
        """
        order = coarse_to_fine(points, variable)
        found = cls.given(points[order], variable[order], count, resources, views)
        return replace(found, order=order)

    @classmethod
    def given(
        cls,
        points: Floats,
        variable: Integers,
        count: int,
        resources: Resources,
        views: Floats | None = None,
    ) -> "Ordering":
        """As `of`, for points that are in their order already."""
        order, variables, parts = np.arange(len(points)), variable.max() + 1, []
        for own in range(variables):
            members = np.flatnonzero(variable == own)
            found = predecessors(points, members, count, resources)
            for view in () if views is None else views:
                found = _joined(found, predecessors(points * view, members, count, resources))
            parts.append(found)
        neighbours, count = parts[0] if variables == 1 else np.hstack(parts), parts[0].shape[1]
        parent = neighbours[np.arange(len(order)), variable * count].astype(np.int64)
        scale = np.where(parent < 0, np.inf, np.linalg.norm(points - points[parent], axis=1))
        return cls(order, neighbours, np.repeat(np.arange(variables), count), parent, scale)


def coarse_to_fine(points: Floats, variable: Integers) -> Integers:
    """Return the order. Each variable is spread evenly by itself."""
    points = points - corners_of(points)[0]
    level = np.empty(len(points))
    for own in range(variable.max() + 1):
        rows = np.flatnonzero(variable == own)
        level[rows] = _levels(points.take(rows, axis=0), float(points.max()) or 1.0)
    shuffled = np.random.default_rng(SUBSAMPLE_SEED).permutation(len(points))
    return np.asarray(shuffled[np.argsort(level[shuffled], kind="stable")])


def _levels(points: Floats, extent: float) -> Floats:
    """Thin by ever wider lattices, keeping the point nearest to each cell's centre.

    A point's level is the step at which it was dropped; the last one kept has the lowest.
    """
    level, rows = np.full(len(points), -np.inf), np.arange(len(points))
    probes = points[subsample(len(points), 500)]
    gaps = cKDTree(points, 64, compact_nodes=False, balanced_tree=False).query(probes, [2])[0]
    closest = np.quantile(gaps, 0.05, method="lower")
    step = math.ceil(math.log(extent / np.clip(closest, FINEST * extent, extent), GROWTH))
    columns = np.ascontiguousarray(points.T)
    while len(rows) > 1:
        # Shift the lattice at each step, so that no cell border always separates two close points.
        key, off_centre = np.zeros(len(rows), dtype=np.uint64), np.zeros(len(rows))
        for column in columns:
            within = column.take(rows) / (extent / GROWTH**step) + step * 0.618034 % 1
            cells = np.floor(within)
            off_centre += np.square(within - cells - 0.5)
            # Samples are sorted by x, so the keys nearly are, which makes the sort quick. Where
            # they overflow, a rare collision only drops a point early.
            key = key * np.uint64(int(GROWTH**step) + 3 | 1) + cells.astype(np.uint64)
        by_cell = np.argsort(key, kind="stable")
        starts = np.append(True, np.diff(key[by_cell]) != 0)
        cell, off_centre = np.cumsum(starts) - 1, np.round(off_centre[by_cell], 7)
        least = np.minimum.reduceat(off_centre, np.flatnonzero(starts))
        best = np.flatnonzero(off_centre == least[cell])
        level[rows] = step
        rows = np.sort(rows[by_cell[best[np.diff(cell[best], prepend=-1) > 0]]])
        step -= 1
    level[rows] = -np.inf
    return level


def predecessors(
    points: Floats,
    members: Integers,
    count: int,
    resources: Resources,
    wanted: Integers | None = None,
) -> Integers:
    """Return the nearest earlier points among `members`, nearest first: Vecchia's conditioning
    sets. There is a row for every point, or for each of the sorted rows that are `wanted`."""
    wanted = np.arange(len(points)) if wanted is None else wanted
    result: Any = np.full((len(wanted), count), -1, dtype=np.int32)  # the largest array of a job
    stops = [len(points)]
    while stops[-1] > 2 * count:
        stops.append(int(stops[-1] / 1.3))

    def fill(start: int, stop: int) -> None:
        known = members[: np.searchsorted(members, stop)]
        first, last = np.searchsorted(wanted, [start, stop])
        if len(known) == 0 or first == last:
            return
        tree = cKDTree(points.take(known, axis=0), balanced_tree=False, compact_nodes=False)
        # Close queries in a row find the same nodes in the cache.
        asking = first + close_together(points[wanted[first:last]])
        for part in slices(len(asking), QUERIES_AT_ONCE):
            rows, asked = asking[part], count + count // 3 + 2
            while len(rows):
                asked = min(asked, len(known))
                found = known[tree.query(points[wanted[rows]], asked)[1].reshape(len(rows), -1)]
                is_earlier = found < wanted[rows, None]
                rank = np.cumsum(is_earlier, axis=1)
                row, column = np.nonzero(is_earlier & (rank <= count))
                result[rows[row], rank[row, column] - 1] = found[row, column]
                rows, asked = rows[(rank[:, -1] < count) & (asked < len(known))], 2 * asked

    list(resources.map(lambda pair: fill(*pair), zip([*stops[1:], 0], stops, strict=True)))
    return np.asarray(result)


def _joined(first: Integers, second: Integers) -> Integers:
    """Append each row of `second` to that of `first`, without duplicates."""
    result = np.hstack([first, second])
    for part in slices(len(result), QUERIES_AT_ONCE):
        own = result[part]
        own[:, first.shape[1] :][(second[part, :, None] == first[part, None]).any(axis=2)] = -1
        result[part] = np.take_along_axis(own, np.argsort(own < 0, axis=1, kind="stable"), axis=1)
    return result
