"""The variogram cloud: a bounded list of pairs, which can be sorted along any model's axes.

A cone that is round on the map is far too wide along a long range, where a small step aside
changes the value more than a long one ahead. So cones and distances are measured in the model's
ranges, and a pair counts at the distance along the axis that is as far for the model.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.geometry.axes import SPACE_TIME, Axes, rotation
from grass_geostat.geometry.samples import SUBSAMPLE_SEED, Samples, subsample
from grass_geostat.model.covariance.terms import Model
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.variogram.experimental import (
    DEFAULT_PIECES,
    EAST,
    LATER,
    UP,
    Lags,
    Variography,
    robust_gamma,
)
from grass_geostat.variogram.pairing import EDGE

MOST_PAIRS = 400_000  # at random; each of the ever denser subsamples adds its close ones
SPARSEST, ANCHORS, NEAREST = 500, 3000, 32
IN_LINE, NARROW, WIDE = 1.0, 22.5, 45.0  # half-widths of the cones, in degrees
ENOUGH = 30  # pairs in a lag
FEWEST_LAGS = 6
# The last lag: in distances at which the model has made most of its rise, and between neighbours.
MOST_OF_RISE, BEYOND_RISE, FEWEST_STEPS = 0.8, 4.0, 8


class Axis(NamedTuple):
    name: str  # horizontal, or major and minor; vertical; temporal
    direction: Floats  # the unit lag in x, y, z and t
    parameter: str  # the name of a term's range along it

    @property
    def azimuth(self) -> float:
        return math.degrees(math.atan2(self.direction[1], self.direction[0])) % 180


@dataclass(frozen=True)
class AxisVariogram:
    """The lags that have pairs. They stay valid while a model keeps its axes."""

    axis: Axis
    distance: Floats
    gamma: Floats
    pairs: Integers
    longest: float  # the end of the last lag
    members: Integers  # the pairs of the cloud that count
    lag_of: Integers  # the row of each of those

    def __len__(self) -> int:
        return len(self.gamma)

    def curve(self, model: Model, count: int = 200) -> tuple[Floats, Floats]:
        """Return distances, and any model's semivariance at them. No pair is touched."""
        distances = np.linspace(1e-9, 1, count) * self.longest
        return distances, model.gamma(distances[:, None] * self.axis.direction, SPACE_TIME)


def axes_of(model: Model, axes: Axes, azimuth: float | None = None) -> list[Axis]:
    """Return those of the largest anisotropic term. `azimuth` splits a model that has none."""
    is_deep = "z" in axes
    turned = [
        term
        for term in model.structures
        if term.range != term.minor_range or (is_deep and (term.dip or term.roll))
    ]
    found, third = [Axis("horizontal", EAST, "range")], UP
    if turned or azimuth is not None:
        angles = azimuth or 0.0, 0.0, 0.0
        if lead := max(turned, key=lambda term: term.psill, default=None):
            angles = lead.azimuth, lead.dip * is_deep, lead.roll * is_deep
        major, minor, third = np.hstack([rotation(*angles), np.zeros((3, 1))])
        found = [Axis("major", major, "range"), Axis("minor", minor, "minor_range")]
    found += [Axis("vertical", third, "vert_range")] * is_deep
    return found + [Axis("temporal", LATER, "time_range")] * ("t" in axes)


class Cloud:
    """All pairs of a small survey; of a large one, a fixed sample that is denser at short lags.

    A pair weighs the product of its samples' `weights`. The samples' error variances are taken
    out of the semivariance.
    """

    def __init__(
        self, samples: Samples, weights: Floats | None = None, metric: Floats | None = None
    ) -> None:
        """`metric` tells which samples are close."""
        self.samples, self.weights = samples, weights
        points = samples.coordinates - samples.coordinates[0]
        self.first, self.second = _pairs(points if metric is None else points @ metric.T)
        self.is_sampled = len(self.first) < math.comb(len(samples), 2)
        self._unseen: Floats | None = None  # of each pair's semivariance

    @cached_property
    def lags(self) -> Floats:
        return self.samples.coordinates[self.second] - self.samples.coordinates[self.first]

    def allow_for(self, variances: Floats, model: Model) -> None:
        """Take values with these variances for expected ones, which differ less than true ones.

        A pair lacks their mean variance if it is far apart, and the model's gamma at most.
        """
        if variances.any():
            mean = (variances[self.first] + variances[self.second]) / 2 + 1e-150
            self._unseen = -mean * np.expm1(-model.gamma(self.lags, self.samples.axes) / mean)

    def along(
        self, model: Model, lags: Lags | None = None, ends: Mapping[str, float] | None = None
    ) -> list[AxisVariogram]:
        """Return the variogram along each of the model's axes.

        Without `lmax` or `vmax`, the lags end soon after the model's range along the axis, or at
        the `ends` that are given by the axes' names.
        """
        lags, names = lags or Lags(), self.samples.axes
        defaults, metric = Variography(self.samples, lags), self._metric(model)
        reduced = self.lags @ metric.T
        lengths, found = np.linalg.norm(reduced, axis=1), []
        for axis in axes_of(model, names, lags.azimuth):
            step = metric @ self._placed(axis.direction)
            unit = float(np.linalg.norm(step))
            distances, cosines = lengths / unit, self._cosines(axis, reduced, lengths, step / unit)
            given, pieces = {"vertical": (lags.vmax, lags.vpieces), "temporal": (None, None)}.get(
                axis.name, (lags.lmax, lags.lpieces)
            )
            longest, count = given or defaults.longest(axis.name), pieces or DEFAULT_PIECES
            width = lags.td if axis.name in ("major", "minor") else None
            in_cone = _cone(cosines, distances, longest, count, width)
            if not given:
                longest = (
                    ends[axis.name]
                    if ends
                    else self._reach(model, axis, longest, distances, in_cone)
                )
                in_cone = _cone(cosines, distances, longest, count, width)
            members = np.flatnonzero(in_cone)
            if not (given or pieces):
                count = int(np.clip(len(members) // (3 * ENOUGH), FEWEST_LAGS, count))
            rows = np.ceil(distances[members] * count / longest - EDGE).clip(1, count)
            found.append(self._summed(axis, members, rows, distances, longest, lags))
        return found

    def in_plan(self, model: Model, longest: float, cells: int) -> tuple[Floats, Floats]:
        """Return the variogram map, and the model's mean over the same pairs.

        Both have `2 * cells + 1` rows from south to north, and NaN where pairs are too few.
        """
        reduced = self.lags @ self._metric(model).T
        level = self._cosines(Axis("horizontal", EAST, ""), reduced, _lengths(reduced), EAST)
        steps, side = np.rint(self.lags[:, :2] * (cells + 0.5) / longest), 2 * cells + 1
        is_near = np.abs(steps).max(axis=1) <= cells
        members = np.flatnonzero(is_near & (level >= math.cos(math.radians(NARROW))))
        rows = ((steps[members] + cells) @ [1, side]).astype(np.int64)
        # A pair lies in two opposite cells.
        members, rows = np.tile(members, 2), np.append(rows, side**2 - 1 - rows)
        counts = np.bincount(rows, minlength=side**2)
        modelled = model.gamma(self.lags[members], self.samples.axes)
        found = self.gamma(members, rows), self._means(members, rows, modelled)
        maps = np.full((2, side**2), np.nan)
        maps[:, : len(found[0])] = found
        maps[:, counts < 3] = np.nan
        return maps[0].reshape(side, side), maps[1].reshape(side, side)

    def gamma(
        self, members: Integers, rows: Integers, values: Floats | None = None, robust: bool = False
    ) -> Floats:
        """Return the semivariance of each row of pairs, for the samples' or any other values."""
        first, second, error = self.first[members], self.second[members], self.samples.error
        unseen = self._unseen if values is None else None
        values = self.samples.values if values is None else values
        sizes = np.abs(values[first] - values[second])
        gamma = self._means(members, rows, np.sqrt(sizes) if robust else sizes**2 / 2)
        gamma = robust_gamma(gamma, np.bincount(rows)) if robust else gamma
        if unseen is not None:
            gamma += self._means(members, rows, unseen[members])
        if error.any():
            gamma -= self._means(members, rows, error[first] + error[second]) / 2
        return np.maximum(gamma, 0)

    def _means(self, members: Integers, rows: Integers, numbers: Floats) -> Floats:
        weights = np.ones(len(members))
        if self.weights is not None:
            weights = self.weights[self.first[members]] * self.weights[self.second[members]]
        totals = np.bincount(rows, weights)
        return np.asarray(np.bincount(rows, weights * numbers) / np.where(totals, totals, np.nan))

    def _summed(
        self,
        axis: Axis,
        members: Integers,
        classes: Floats,
        distances: Floats,
        longest: float,
        lags: Lags,
    ) -> AxisVariogram:
        _, rows, counts = np.unique(classes, return_inverse=True, return_counts=True)
        gamma = self.gamma(members, rows, robust=lags.estimator == "cressie")
        distance = self._means(members, rows, distances[members])
        return AxisVariogram(axis, distance, gamma, counts, longest, members, rows)

    def _placed(self, direction: Floats) -> Floats:
        """Return a lag in x, y, z and t in the samples' own columns."""
        parts = dict(zip(SPACE_TIME, direction, strict=True))
        return np.array([parts.get(name, 0.0) for name in self.samples.axes])

    def _metric(self, model: Model) -> Floats:
        """An axis that the model is blind to gets a little weight, so that it has distances."""
        samples = self.samples
        metric = model.search_metric(samples.axes, samples.horizontal_extent).copy()
        sides = np.ptp(samples.coordinates, axis=0)
        units = np.linalg.norm(metric, axis=0)
        for column in np.flatnonzero((units < 1e-7) & (sides > 0)):
            metric[column, column] = 0.01 * (units @ sides) / sides[column]
        return metric

    def _cosines(self, axis: Axis, reduced: Floats, lengths: Floats, step: Floats) -> Floats:
        """Return the cosine of each pair's angle to the axis; detours and the like are level."""
        names = self.samples.axes
        is_level = np.array([name not in "zt" for name in names])
        if axis.name == "horizontal":
            ahead = _lengths(reduced[:, is_level])
        else:
            ahead = np.abs(reduced @ step)
            if axis.name in ("major", "minor"):
                lengths = _lengths(reduced[:, [name in SPACE_TIME for name in names]])
        return np.asarray(ahead / np.where(lengths > 0, lengths, np.inf))

    def _reach(
        self, model: Model, axis: Axis, longest: float, distances: Floats, in_cone: Booleans
    ) -> float:
        """Return the last lag that shows the rise of the curve, and still has pairs before it."""
        tried = np.linspace(0, longest, 400)[1:]
        rise = model.gamma(tried[:, None] * axis.direction, SPACE_TIME) - model.nugget
        reached = tried[np.argmax(rise >= MOST_OF_RISE * rise.max())] if rise.max() > 0 else longest
        nearest = np.full(len(self.samples), np.inf)
        for ends in (self.first, self.second):
            np.minimum.at(nearest, ends[in_cone], distances[in_cone])
        step = np.quantile(nearest[np.isfinite(nearest)], 0.25) if in_cone.any() else longest
        return float(min(longest, max(BEYOND_RISE * reached, FEWEST_STEPS * step)))


def _lengths(vectors: Floats) -> Floats:
    return np.asarray(np.linalg.norm(vectors, axis=1))


def _cone(
    cosines: Floats, distances: Floats, longest: float, count: int, width: float | None
) -> Booleans:
    """Mark the pairs in the narrowest cone that has enough, unless its `width` is given."""
    is_near = distances <= longest * (1 + EDGE)

    def within(degrees: float) -> Booleans:
        return is_near & (cosines >= math.cos(math.radians(min(degrees, 90))) - 1e-12)

    if width:
        return within(width)
    in_line, narrow, is_short = within(IN_LINE), within(NARROW), distances <= longest / 3
    # Holes and stations put many pairs exactly in line. Scattered points put a 22nd there.
    if in_line.sum() >= ENOUGH * count and 8 * (in_line & is_short).sum() > narrow[is_short].sum():
        return in_line
    return narrow if narrow.sum() >= ENOUGH * count else within(WIDE)


def _pairs(points: Floats) -> tuple[Integers, Integers]:
    count = len(points)
    if math.comb(count, 2) <= 1.5 * MOST_PAIRS:
        first, second = np.triu_indices(count, 1)
        return first, second
    found = [np.random.default_rng(SUBSAMPLE_SEED).integers(count, size=(2, MOST_PAIRS))]
    levels = math.ceil(math.log(count / SPARSEST, 4)) + 1
    for size in np.geomspace(SPARSEST, count, levels).round().astype(int):
        rows = subsample(count, size)
        anchors = rows[subsample(size, ANCHORS)]
        near = cKDTree(points[rows], balanced_tree=False).query(points[anchors], NEAREST + 1)[1]
        found.append(np.array([np.repeat(anchors, NEAREST + 1), rows[near].ravel()]))
    low, high = np.sort(np.hstack(found), axis=0)
    return np.divmod(np.unique((low * count + high)[low < high]), count)
