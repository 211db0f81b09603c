"""Measured points, in an order that does not depend on how they were stored."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import pdist

from grass_geostat.geometry.axes import (
    BULGE,
    PLANE,
    SPACE,
    Axes,
    extra_columns,
    horizontal_columns,
)
from grass_geostat.geometry.supports import Supports
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.errors import DataError

SUBSAMPLE_SEED = 1951
MOST_BULGE = 0.04  # of the extent; the tangent plane then shortens lengths by about 2%
PAIRED, FEWEST_PAIRS, PAIRS_IN_SITES = 300, 20, 200
SITE_GAP, MOSTLY_EMPTY = 4.0, 2.5  # in sizes of a site


@dataclass(frozen=True)
class Samples:
    """Values at distinct places. Build them with `collect`."""

    coordinates: Floats  # (n, len(axes))
    values: Floats
    axes: Axes
    error: Floats  # measurement error variances
    drift: Floats  # (n, columns) of external drift
    variable: Integers  # 0 for the mapped variable; secondary ones follow it
    # The nuggets that a sample has on top of the model's one, since it is short.
    shortness: Floats | None = None
    supports: Supports | None = None  # where the values are means over areas

    def __len__(self) -> int:
        return len(self.values)

    @property
    def has_height(self) -> bool:
        return "z" in self.axes

    @property
    def has_time(self) -> bool:
        return "t" in self.axes

    @property
    def horizontal_extent(self) -> float:
        """Diagonal of the horizontal bounding box."""
        sides = [np.ptp(self.coordinates[:, column]) for column in horizontal_columns(self.axes)]
        return float(np.linalg.norm(sides))

    @cached_property
    def sampled_extent(self) -> float:
        """The horizontal size of the sampled area: as a rule, the diagonal of the bounding box.

        A few remote samples, or a few sites far apart, make that box mostly empty. The size
        then comes from the distances between samples within a site.
        """
        some = self.coordinates[subsample(len(self), PAIRED)][:, horizontal_columns(self.axes)]
        distances, diagonal = np.sort(pdist(np.unique(some, axis=0))), self.horizontal_extent
        if len(distances) < FEWEST_PAIRS:
            return diagonal
        # Tight clusters of a few samples are no sites: the map is about the area between them.
        least = max(len(distances) // 10, min(len(distances) // 2, PAIRS_IN_SITES))
        gaps = np.flatnonzero(distances[least + 1 :] > SITE_GAP * distances[least:-1])
        within = distances[: least + 1 + gaps[0]] if len(gaps) else distances
        size = 1.5 * float(np.quantile(within, 0.95))  # the diagonal, in an evenly filled square
        return size if diagonal > MOSTLY_EMPTY * size else diagonal

    @property
    def is_curved(self) -> bool:
        """Whether the samples cover so much of the globe that no plane can stand for it."""
        return self.extent_along(BULGE) > MOST_BULGE * self.horizontal_extent

    @property
    def model_dimensions(self) -> int:
        """The number of axes in which a model must be valid."""
        further = self.has_height + self.has_time + self.is_curved
        return 2 + further + len(extra_columns(self.axes))

    def extent_along(self, axis: str) -> float:
        """Return 0 for an axis that the samples do not have."""
        if axis not in self.axes:
            return 0.0
        return float(np.ptp(self.coordinates[:, self.axes.index(axis)]))

    def take(self, index: Integers | Booleans | slice) -> "Samples":
        return Samples(
            self.coordinates[index],
            self.values[index],
            self.axes,
            self.error[index],
            self.drift[index],
            self.variable[index],
            None if self.shortness is None else self.shortness[index],
            self.supports and self.supports.take(index),
        )

    def error_with(self, nugget: float) -> Floats:
        """Return the measurement error variances, with what short samples add to this nugget."""
        return self.error if self.shortness is None else self.error + nugget * self.shortness

    def with_values(self, values: Floats) -> "Samples":
        return replace(self, values=values)

    def places(self) -> Integers:
        """Number the places, which samples of different variables may share."""
        if not self.variable.any():
            return np.arange(len(self))
        return _number_rows(self.coordinates)

    def stations(self) -> Integers:
        """Number the holes or stations: samples that share their x and y."""
        return _number_rows(self.coordinates[:, :2])


def subsample(count: int, size: int) -> Integers:
    """Return at most `size` of `count` indexes, sorted, the same ones in every run."""
    if size >= count:
        return np.arange(count)
    generator = np.random.default_rng(SUBSAMPLE_SEED)
    return np.sort(generator.choice(count, size, replace=False))


def spanning_rows(columns: Floats, size: int) -> Integers:
    """Return a subsample with both extremes of each column, and so with every factor level."""
    extremes = columns.argmin(axis=0), columns.argmax(axis=0)
    return np.unique(np.concatenate([subsample(len(columns), size), *extremes]))


def collect(
    coordinates: Floats,
    values: Floats,
    axes: Axes | None = None,
    error: Floats | None = None,
    drift: Floats | None = None,
) -> tuple[Samples, Integers]:
    """Sort points by place and merge coincident ones to their mean.

    Also return, for each sample, the first input row that went into it.
    """
    count = len(values)
    if coordinates.shape not in ([(count, len(axes))] if axes else [(count, 2), (count, 3)]):
        raise DataError("Give one row of x, y or x, y, z coordinates for each value.")
    samples = Samples(
        np.asarray(coordinates, dtype=float),
        np.asarray(values, dtype=float),
        axes or (PLANE if coordinates.shape[1] == 2 else SPACE),
        np.zeros(count) if error is None else np.asarray(error, dtype=float),
        np.zeros((count, 0)) if drift is None else np.asarray(drift, dtype=float),
        np.zeros(count, dtype=np.int64),
    )
    parts = (samples.coordinates, samples.values, samples.error, samples.drift)
    if count == 0 or not all(np.isfinite(part).all() for part in parts):
        raise DataError("Give at least one sample, and no NaN or infinite number.")
    order = _order_by_place(samples.coordinates)
    samples = samples.take(order)
    starts = _run_starts(samples.coordinates)
    if starts.all():
        return samples, order
    first_rows = np.minimum.reduceat(order, np.flatnonzero(starts))
    return _merge(samples, np.cumsum(starts) - 1), first_rows


def _order_by_place(coordinates: Floats) -> Integers:
    order = np.argsort(coordinates[:, 0])
    if np.all(np.diff(coordinates[order, 0]) > 0):  # one key is much faster
        return order
    return np.lexsort(coordinates.T[::-1])


def _run_starts(rows: Floats) -> Booleans:
    return np.concatenate([[True], np.any(rows[1:] != rows[:-1], axis=1)])


def _number_rows(rows: Floats) -> Integers:
    order, numbers = _order_by_place(rows), np.empty(len(rows), dtype=np.int64)
    numbers[order] = np.cumsum(_run_starts(rows[order])) - 1
    return numbers


def _merge(samples: Samples, place: Integers) -> Samples:
    # An exact repeat is a copy of a record, not a second measurement.
    records = np.column_stack([place, samples.values, samples.error, samples.drift])
    order = np.lexsort(records.T[::-1])
    distinct = order[_run_starts(records[order])]
    samples, place = samples.take(distinct), place[distinct]
    first = np.flatnonzero(np.diff(place, prepend=-1))

    exact = samples.error == 0
    any_exact = np.bincount(place, exact) > 0
    weights = np.where(any_exact[place], exact, 1 / np.where(exact, 1, samples.error))
    total = np.bincount(place, weights)
    weights = weights / total[place]
    return replace(
        samples.take(first),
        values=np.add.reduceat(weights * samples.values, first),
        error=np.where(any_exact, 0.0, 1 / total),
        drift=np.add.reduceat(weights[:, None] * samples.drift, first),
    )
