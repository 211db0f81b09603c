"""Samples along lines, and what contours say of the ground between them."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import Delaunay, QhullError, cKDTree

from grass_geostat.runtime.arrays import Floats, Integers, runs
from grass_geostat.runtime.errors import DataError

SAMPLES_PER_GAP, FEWEST_SAMPLES, MOST_SAMPLES = 3, 1000, 500_000
FEWEST_LEVELS, REGULAR = 3, 0.9  # the share of the steps that are whole intervals
FINER = 3  # times the samples, to tell on which side of a contour a place is


class Lines:
    """Each has x, y[, z] of its vertices. In degrees, lengths are those of the middle latitude."""

    def __init__(self, lines: Sequence[Floats], is_degrees: bool) -> None:
        self._vertices, sizes = np.concatenate(lines), np.array(list(map(len, lines)))
        latitude = np.radians(np.median(self._vertices[:, 1]))
        self.scale = np.array([np.cos(latitude) if is_degrees else 1.0, 1.0])
        self._last = np.cumsum(sizes) - 1
        self._first, plan = self._last + 1 - sizes, self._vertices[:, :2] * self.scale
        steps = np.linalg.norm(np.diff(plan, axis=0), axis=1)
        steps[self._last[:-1]] = 0
        if not steps.any():
            raise DataError("The lines have no length. Give them as points.")
        self.is_closed = (plan[self._first] == plan[self._last]).all(axis=1)
        total, area = steps.sum(), np.ptp(plan, axis=0).prod()
        spacing = min(area / total / SAMPLES_PER_GAP or np.inf, total / FEWEST_SAMPLES)
        if self.levels() is None and self._vertices.shape[1] == 3:  # each vertex tells a height
            spacing = min(spacing, np.median(steps[steps > 0]))
        self.spacing = float(max(spacing, total / MOST_SAMPLES))
        steps[self._last[:-1]] = self.spacing  # which keeps the lines apart
        self._distances = np.append(0, np.cumsum(steps))

    def levels(self) -> Floats | None:
        """Return each line's height, if all are level."""
        if self._vertices.shape[1] < 3:
            return None
        heights = self._vertices[:, 2]
        low, high = (each.reduceat(heights, self._first) for each in (np.minimum, np.maximum))
        return low if np.array_equal(low, high) else None

    def sampled(self, spacing: float | None = None) -> tuple[Floats, Integers]:
        """Return even steps along all, in order, and the index of each one's line."""
        start = self._distances[self._first]
        lengths = self._distances[self._last] - start
        steps = np.maximum(np.rint(lengths / (spacing or self.spacing)), 1 + 3 * self.is_closed)
        owner, rank = runs(np.where(lengths > 0, steps + ~self.is_closed, 1).astype(np.int64))
        along = start[owner] + lengths[owner] * rank / steps[owner]
        along = np.minimum(along, self._distances[self._last][owner])
        return np.column_stack(
            [np.interp(along, self._distances, own) for own in self._vertices.T]
        ), owner


def are_contour_levels(values: Floats) -> bool:
    steps = np.diff(np.unique(values[np.isfinite(values)]))
    if len(steps) + 1 < FEWEST_LEVELS:
        return False
    ratios = steps / np.median(steps)
    ratios = np.maximum(ratios, 1 / ratios)
    return bool(np.mean(np.abs(ratios - np.rint(ratios)) < 1e-3) >= REGULAR)


class Contours:
    """A place lies between its nearest contour and the next level, up or down by its side."""

    def __init__(self, lines: Lines, values: Floats) -> None:
        """A line whose value is NaN counts as not drawn."""
        places, owner = lines.sampled(lines.spacing / FINER)
        self._scale, is_known = lines.scale, np.isfinite(values[owner])
        plan, owner = places[is_known, :2] * lines.scale, owner[is_known]
        self._tree, rows = cKDTree(plan, balanced_tree=False), np.arange(len(plan))
        first, last = owner.searchsorted(owner), owner.searchsorted(owner, "right") - 1
        is_closed = lines.is_closed[owner]
        before = np.where(rows > first, rows - 1, np.where(is_closed, last, rows))
        after = np.where(rows < last, rows + 1, np.where(is_closed, first, rows))
        tangents = sum(_unit(each) for each in (plan[after] - plan, plan - plan[before]))
        normals = np.asarray(tangents)[:, ::-1] * [-1, 1]
        levels, ranks = np.unique(values[owner], return_inverse=True)
        own, other = self._links(rows[::FINER])
        rises, sides = (
            ranks[other] - ranks[own],
            np.sum((plan[other] - plan[own]) * normals[own], 1),
        )
        votes = np.sign(rises) * np.sign(sides)
        agreed, cast = (np.bincount(owner[own], each, len(values)) for each in (votes, votes**2))
        self._uphill = normals * (np.sign(agreed) * (np.abs(agreed) > cast / 2))[owner, None]
        beyond = [2 * levels[0] - levels[1], *levels, 2 * levels[-1] - levels[-2]]
        self._levels = np.take(beyond, [ranks, ranks + 1, ranks + 2])
        # Where a line ends, or a level is skipped, some contour is not drawn.
        is_open = np.zeros(len(plan), dtype=bool)
        for step in range(-FINER, FINER + 1):
            is_open[np.clip(own[np.abs(rises) > 1] + step, 0, len(plan) - 1)] = True
        self._levels[0, is_open], self._levels[2, is_open] = -np.inf, np.inf
        self._levels[:, (before == rows) | (after == rows)] = [[-np.inf], [np.nan], [np.inf]]

    def _links(self, rows: Integers) -> tuple[Integers, Integers]:
        """Return each pair of natural neighbours among these points, both ways round."""
        try:
            starts, others = Delaunay(
                self._tree.data[rows] - self._tree.mins
            ).vertex_neighbor_vertices
        except QhullError:  # all lie on one line
            return rows[:0], rows[:0]
        return np.repeat(rows, np.diff(starts)), rows[others]

    def __call__(self, places: Floats) -> tuple[Floats, Floats]:
        plan = places[:, :2] * self._scale
        nearest = self._tree.query(np.nan_to_num(plan))[1]
        side = np.sum((plan - self._tree.data[nearest]) * self._uphill[nearest], axis=1)
        below, level, above = self._levels[:, nearest]
        side[np.isnan(level)] = 0
        low, high = np.where([side > 0, side < 0], level, [below, above])
        return low, high


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300))
