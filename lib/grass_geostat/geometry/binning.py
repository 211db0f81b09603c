"""Gather dense points into square bins, as large as they can be with no loss that shows.

The scatter about each bin's own plane is noise, plus the detail that its mean would lose. So bins
may grow for as long as that scatter does not. On a survey line they may also grow to a small part
of the gap to the next line, since the map's error is made in that gap.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from grass_geostat.geometry.axes import corners_of
from grass_geostat.runtime.arrays import Booleans, Floats, Integers

PAIRS = (0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)  # of x, y and the value
FEWEST_IN_A_BIN, MOST_HALVINGS = 3, 16
LOSS = 0.01  # of the noise's variance, which is a tenth of a standard error
GAP_LEVELS = 3  # a bin on a line has at most 1/8 of the side of a square that holds that line alone
THIN, LONG = 0.05, 0.15  # the spread of a line's points across and along it, in sides of the bin
FLAT = 1e-6  # a spread that is rounding, beside that along the other axis


class Binned(NamedTuple):
    labels: Integers  # of each point's bin, from 0
    squares: float  # of the residuals about the bins' planes
    freedom: float  # their degrees of freedom
    is_forced: bool = False  # detail was lost to keep within the number of bins


@dataclass(frozen=True)
class Bins:
    counts: Floats
    means: Floats  # (3, bins) of x, y and the value
    products: Floats  # (PAIRS, bins), summed about the means

    @classmethod
    def of(cls, plan: Floats, values: Floats) -> "Bins":
        """Return one for each point."""
        nothing = np.broadcast_to(0.0, (len(PAIRS), len(values)))
        return cls(np.ones(len(values)), np.array([*plan.T, values]), nothing)

    def merged(self, labels: Integers) -> "Bins":
        counts = np.bincount(labels, self.counts).astype(float)
        means = np.array([np.bincount(labels, self.counts * own) for own in self.means]) / counts
        steps = self.means - means.take(labels, axis=1)
        products = [
            np.bincount(labels, own + self.counts * steps[first] * steps[second])
            for own, (first, second) in zip(self.products, PAIRS, strict=True)
        ]
        return Bins(counts, means, np.array(products))

    @cached_property
    def spreads(self) -> tuple[Floats, Floats]:
        """The sums of squares along each bin's longest and shortest axis."""
        xx, xy, yy = self.products[:3]
        middle, half = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
        return middle + half, np.maximum(middle - half, 0)

    @cached_property
    def scatter(self) -> tuple[Floats, Floats]:
        """The sums of squares about each bin's plane or line, and their degrees of freedom."""
        (xx, xy, yy, xv, yv, squares), freedom = self.products, self.counts - 1
        angle = np.arctan2(2 * xy, xx - yy) / 2
        cosine, sine = np.cos(angle), np.sin(angle)
        sides = xv * cosine + yv * sine, yv * cosine - xv * sine
        for side, spread in zip(sides, self.spreads, strict=True):
            has_slope = (spread > FLAT * self.spreads[0]) & (freedom > 0)
            squares = squares - side**2 / np.where(has_slope, spread, np.inf)
            freedom = freedom - has_slope
        return np.maximum(squares, 0) * (freedom > 0), freedom

    @property
    def noise(self) -> float:
        return float(self.scatter[0].sum() / max(self.scatter[1].sum(), 1))

    def are_lines(self, side: float, shortest: float = 0.0) -> Booleans:
        along, across = (each / self.counts / side**2 for each in self.spreads)
        return np.asarray((across < THIN**2) & (along >= shortest**2))


def bin_replicates(plan: Floats, values: Floats) -> Binned:
    """Gather only the points that share a place."""
    labels = np.unique(plan[:, 0] + 1j * plan[:, 1], return_inverse=True)[1]
    counts = np.bincount(labels)
    squares = np.square(values - (np.bincount(labels, values) / counts)[labels]).sum()
    return Binned(labels, float(squares), len(values) - len(counts))


def bin_points(plan: Floats, values: Floats, fewest: int, most: int) -> Binned:
    """Make at most about `most` bins. Fewer than `fewest` would save no time."""
    plan = plan - corners_of(plan)[0]
    side = _finest_side(plan, min(most, len(plan) // FEWEST_IN_A_BIN + 1))
    of_points, cells = _grouped((plan / side).astype(np.int64))
    levels, ancestors = [Bins.of(plan, values).merged(of_points)], [np.arange(len(cells))]
    while len(cells) > 1 or len(levels) < 2:
        parents, cells = _grouped(cells >> 1)
        levels.append(levels[-1].merged(parents))
        ancestors.append(parents[ancestors[-1]])
    doubt = math.sqrt(2 / max(levels[0].scatter[1].sum(), 200))
    is_noise = [each.noise <= (1 + LOSS + doubt) * levels[0].noise for each in levels]
    is_noise[0] = is_noise[1]  # the finest level has none to be judged by
    chosen, (squares, freedom) = np.full(len(ancestors[0]), -1), np.zeros((2, len(levels)))
    is_forced = False
    for level in reversed(range(len(levels))):
        bins, own, above = levels[level], ancestors[level], level + GAP_LEVELS
        if level and len(bins.counts) < fewest:
            continue
        may = np.full(len(own), all(is_noise[: level + 1]))
        if above < len(levels):
            is_alone = levels[above].are_lines(side * 2**above, LONG)[ancestors[above]]
            may |= is_alone & bins.are_lines(side * 2**level)[own]
        if not level and bins.counts[~may & (chosen < 0)].sum() > most:
            may[:], is_forced = True, True
        may &= chosen < 0
        chosen[may], taken = level * len(plan) + own[may], _distinct(own[may])[0]
        squares[level], freedom[level] = (each[taken].sum() for each in bins.scatter)
    labels = chosen[of_points]
    labels[labels < 0] = -1 - np.flatnonzero(labels < 0)  # these stay by themselves
    return Binned(_distinct(labels)[1], float(squares.sum()), float(freedom.sum()), is_forced)


def _finest_side(plan: Floats, most: int) -> float:
    sides = corners_of(plan)[1]
    side = max(math.sqrt(sides.prod() / most), sides.max() / most) or 1.0
    for _ in range(MOST_HALVINGS):
        if len(_distinct(_keys((plan / (side / 2)).astype(np.int64)))[0]) > most:
            break
        side /= 2
    return float(side)


def _keys(cells: Integers) -> Integers:
    return np.asarray(cells[:, 0] * (cells[:, 1].max() + 1) + cells[:, 1])


def _grouped(cells: Integers) -> tuple[Integers, Integers]:
    """Return the number of each row among the distinct ones, and those."""
    keys, labels = _distinct(_keys(cells))
    return labels, np.column_stack(np.divmod(keys, cells[:, 1].max() + 1))


def _distinct(keys: Integers) -> tuple[Integers, Integers]:
    """As `np.unique` with its inverse, but with no sort where the keys lie close together."""
    if len(keys) == 0 or np.ptp(keys) > 8 * len(keys):
        return np.unique(keys, return_inverse=True)
    steps, is_taken = keys - keys.min(), np.zeros(np.ptp(keys) + 1, dtype=bool)
    is_taken[steps] = True
    return np.flatnonzero(is_taken) + keys.min(), (np.cumsum(is_taken) - 1)[steps]
