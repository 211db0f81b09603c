"""Points per unit area or, with a density, the risk relative to it, by a Gaussian kernel.

Each point's kernel is scaled to hold one point within the window (Jones, 1993). The bandwidth is
that of the best leave-one-out likelihood. The sums are made on a lattice that follows it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from grass_geostat.pattern.observed import ObservedPattern
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.errors import OptionError

STEPS_PER_BANDWIDTH, ACROSS = 3.0, {2: 200, 3: 12}  # the fewest steps of each, where that fits
MOST_NODES, MOST_IN_A_TRIAL = 3_000_000, 250_000
RANDOM_POINTS = 400_000  # that stand for a density
BANDWIDTH_RATIO = 1.3
BACKGROUND = 1e-3  # of the mean, so that no lone point decides the bandwidth


class _Lattice(NamedTuple):
    low: Floats
    step: float
    shape: tuple[int, ...]

    def gathered(self, places: Floats, weights: Floats) -> Floats:
        """Share each weight among the nodes around its place."""
        positions = np.clip((places - self.low) / self.step, 0, np.array(self.shape) - 1.000001)
        first, total = positions.astype(np.int64), np.zeros(math.prod(self.shape))
        for corner in np.ndindex(*[2] * len(self.shape)):
            shares = np.prod(np.where(corner, positions - first, 1 - positions + first), axis=1)
            nodes = np.ravel_multi_index(tuple((first + corner).T), self.shape)
            total += np.bincount(nodes, weights * shares, len(total))
        return total.reshape(self.shape)

    def at(self, values: Floats, places: Floats) -> Floats:
        positions = ((places - self.low) / self.step).T
        return np.asarray(ndimage.map_coordinates(values, positions, order=1, mode="nearest"))


def check_heatmap(pattern: ObservedPattern) -> None:
    if pattern.routes:
        raise OptionError("heatmap cannot be used with routes, which have no area. Use hotspots.")
    if pattern.is_assumed or not math.isclose(pattern.size, pattern.window.size, rel_tol=1e-3):
        raise OptionError(
            "heatmap needs the window's edge, and area gives none. Use boundary instead."
        )


class Heatmap:
    """Call it with places on the map. Outside the window it gives NaN."""

    def __init__(
        self, pattern: ObservedPattern, smoothing: float | None, least: float = 0.0
    ) -> None:
        """A chosen bandwidth is no smaller than `least`."""
        check_heatmap(pattern)
        self._pattern, self._points = pattern, pattern.projection.from_map(pattern.points)
        corners = np.vstack([*pattern.window.outline(), self._points])
        self._low, self._sides = corners.min(axis=0), np.ptp(corners, axis=0)
        generator = np.random.default_rng(0)
        self._random = pattern.window.sample(generator, RANDOM_POINTS) if pattern.density else None
        finest = self._step(0.0, MOST_NODES)
        if smoothing is not None and smoothing < finest:
            raise OptionError(
                f"Set smoothing to {1.05 * finest:.2g} or more, or choose a smaller window."
            )
        self.smoothing = smoothing or self._chosen(least)
        step = self._step(
            min(self.smoothing, self._sides.min() * STEPS_PER_BANDWIDTH / ACROSS[len(self._sides)]),
            MOST_NODES,
        )
        self._lattice, self._values, _ = self._smoothed(self.smoothing, step)

    def __call__(self, places: Floats) -> Floats:
        own = self._pattern.projection.from_map(places)
        return np.where(
            self._pattern.window.contains(own), self._lattice.at(self._values, own), np.nan
        )

    def _step(self, bandwidth: float, most: int) -> float:
        step = max(bandwidth / STEPS_PER_BANDWIDTH, self._sides.max() / most)
        while np.prod(self._sides / step + 2) > most:
            step *= 1.1
        return float(step)

    def _chosen(self, least: float) -> float:
        pattern = self._pattern
        steps = (
            pattern.rounding.steps.max() * (not pattern.projection.ellipsoid)
            if pattern.rounding
            else 0.0
        )
        least = max(least, steps / 2, pattern.spacing / 10, self._step(0.0, MOST_IN_A_TRIAL))
        best, bandwidth, worse = (-np.inf, least), max(float(self._sides.max()) / 2, least), 0
        while bandwidth >= least and worse < 8:
            step = self._step(min(bandwidth, self._sides.min() / 4), MOST_IN_A_TRIAL)
            lattice, values, own = self._smoothed(bandwidth, step)
            others = np.maximum(lattice.at(values, self._points) - own, 0)
            usual = 1.0 if pattern.density else len(own) / pattern.size
            score = float(np.log(others + BACKGROUND * usual).sum())
            best, worse = ((score, bandwidth), 0) if score > best[0] else (best, worse + 1)
            bandwidth /= BANDWIDTH_RATIO
        return float(f"{best[1]:.3g}")

    def _smoothed(self, bandwidth: float, step: float) -> tuple[_Lattice, Floats, Floats]:
        """Return the values on a lattice, and what each point adds at its own place."""
        shape, dimensions = tuple((self._sides / step).astype(int) + 2), len(self._sides)
        lattice = _Lattice(
            self._low + (self._sides - step * (np.array(shape) - 1)) / 2, step, shape
        )
        if self._random is None:
            # Points around each node tell what share of it is inside.
            nodes = lattice.low + step * np.indices(shape).reshape(dimensions, -1).T
            offsets = step * (np.argwhere(np.ones([2] * dimensions)) - 0.5) / 2
            base = (
                np.sum(
                    [self._pattern.window.contains(nodes + each) for each in offsets], axis=0
                ).reshape(shape)
                * 1.0
            )
            base *= self._pattern.window.size / max(base.sum(), 1)
        else:
            base = lattice.gathered(self._random, np.array(len(self._points) / RANDOM_POINTS))
        # Sharing among nodes and reading between them each smooth a little too.
        width = math.sqrt(max((bandwidth / step) ** 2 - 1 / 3, 0.4))

        def blurred(values: Floats) -> Floats:
            radius = min(4.0, max(shape) / width)
            return np.asarray(
                ndimage.gaussian_filter(values, width, mode="constant", truncate=radius)
            )

        masses = lattice.at(blurred(base), self._points)
        weights = 1 / np.maximum(masses, 1e-3 * np.median(masses) + 1e-300)
        values, middle = blurred(lattice.gathered(self._points, weights)), np.zeros(shape)
        middle.flat[0] = 1
        peak = blurred(middle).flat[0] * (width**2 / (width**2 + 1 / 3)) ** (dimensions / 2)
        return lattice, values, weights * peak
