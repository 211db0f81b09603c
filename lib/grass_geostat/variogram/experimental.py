"""Experimental variograms: horizontal, vertical, temporal, bivariate and directional."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from grass_geostat.geometry.axes import BULGE, EXTRA, PLANE, SPACE, rotation
from grass_geostat.geometry.samples import Samples
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import Resources
from grass_geostat.runtime.errors import OptionError
from grass_geostat.variogram import pairs
from grass_geostat.variogram.pairing import ACROSS, ALONG, COUNT, SPREAD, Pairing

DEFAULT_PIECES = 15
MAX_PIECES = 1000
ALL_PAIRS_LIMIT = 10_000
# Half-widths of the band around a horizontal or vertical lag, in 32nds of the other
# direction's lag: the same level or hole, half a lag, and wider ones for sparse data.
BANDS = (1, 16, 32, 64, 128)
ROSE_DIRECTIONS = 8
EAST, _NORTH, UP, LATER = np.eye(4)  # unit lags


@dataclass(frozen=True)
class Lags:
    """The user's choice of lags; what is None follows from the data."""

    lmax: float | None = None
    vmax: float | None = None
    lpieces: int | None = None
    vpieces: int | None = None
    azimuth: float | None = None
    zenith_angle: float | None = None
    td: float | None = None
    estimator: str | None = None

    def __post_init__(self) -> None:
        for name in ("lmax", "vmax"):
            if getattr(self, name) is not None and not 0 < getattr(self, name) < math.inf:
                raise OptionError(f"Set {name} to a distance above 0.")
        for name in ("lpieces", "vpieces"):
            if getattr(self, name) not in (None, *range(1, MAX_PIECES + 1)):
                raise OptionError(f"Set {name} to a number from 1 to {MAX_PIECES}.")
        if self.td is not None and not 0 < self.td <= 180:
            raise OptionError("Set td to an angle above 0; 90 degrees takes all directions.")


@dataclass(frozen=True)
class LagTable:
    """The lags that have pairs."""

    name: str
    distance: Floats  # the mean over the lag's pairs
    gamma: Floats
    pairs: Integers
    vectors: Floats  # (lags, 4): the x, y, z and t where a model is compared with each lag
    classes: Integers  # the row and, if bivariate, the column of each lag among all lags
    sampled: bool
    azimuth: float | None = None

    def __len__(self) -> int:
        return len(self.gamma)


class Variography:
    """The variograms of some samples, with one set of lags."""

    def __init__(
        self,
        samples: Samples,
        lags: Lags | None = None,
        resources: Resources | None = None,
        all_pairs_limit: float = ALL_PAIRS_LIMIT,
    ) -> None:
        self.samples, self.lags = samples, lags or Lags()
        self._resources = resources or Resources()
        self._sampled = len(samples) > all_pairs_limit
        self._heights, self._times = self._columns("z"), self._columns("t")
        # A third of the diagonal is gstat's choice; few samples need more to pair up.
        share = 1 / 3 if len(samples) >= 30 else 1
        self.lmax = self.lags.lmax or share * samples.sampled_extent or 1.0
        self.vmax = self.lags.vmax or _default_reach(self._heights)
        self.tmax = _default_reach(self._times)
        self.lpieces = self.lags.lpieces or DEFAULT_PIECES
        self.vpieces = self.lags.vpieces or DEFAULT_PIECES
        self.lag, self.vertical_lag = self.lmax / self.lpieces, self.vmax / self.vpieces
        self._time_lag = self.tmax / DEFAULT_PIECES

    @cached_property
    def _plan(self) -> Floats:
        """The horizontal coordinates. A job with a given model may have no use for them."""
        return self._columns(*PLANE, *EXTRA, BULGE)

    def _columns(self, *names: str) -> Floats:
        places = self.samples.coordinates[:, [axis in names for axis in self.samples.axes]]
        return np.asarray(places - places[0])

    @cached_property
    def principal(self) -> list[LagTable]:
        """Return the horizontal variogram, and one for each further axis."""
        vertical = [self.vertical()] if self.samples.has_height else []
        temporal = [self.temporal()] if self.samples.has_time else []
        return [self.horizontal(), *vertical, *temporal]

    def longest(self, name: str) -> float:
        """Return the largest lag of the variogram with this name."""
        return {"vertical": self.vmax, "temporal": self.tmax}.get(name, self.lmax)

    def horizontal(self) -> LagTable:
        """Return the variogram of all horizontal directions, or of the user's cone."""
        if self.lags.azimuth is None:
            return self._level("horizontal", None, 90)
        dip = (self.lags.zenith_angle or 0.0) if self.samples.has_height else 0.0
        direction = heading(self.lags.azimuth, dip)
        spatial = 2 + self.samples.has_height
        places = self._columns(*SPACE, *EXTRA, BULGE) / self.lag
        cone = places[:, :spatial] @ direction[:spatial]
        sums = self._banded(places, self.lpieces, "t", cone, self.lags.td or 45)
        result = self._along("horizontal", sums, self.lag, direction)
        return replace(result, azimuth=self.lags.azimuth)

    def directional(self) -> list[LagTable]:
        """Return horizontal variograms whose cones share out the half circle."""
        count = ROSE_DIRECTIONS
        azimuths = np.arange(count) * 180 / count
        return [self._level(f"azimuth {each:g}", each, 90 / count) for each in azimuths]

    def vertical(self) -> LagTable:
        sums = self._banded(self._heights / self.vertical_lag, self.vpieces, "xt")
        return self._along("vertical", sums, self.vertical_lag, UP)

    def temporal(self) -> LagTable:
        sums = self._banded(self._times / self._time_lag, DEFAULT_PIECES, "xz")
        return self._along("temporal", sums, self._time_lag, LATER)

    def bivariate(self) -> LagTable:
        """Return gamma by horizontal and vertical lag; `distance` is the horizontal."""
        along, across = self._plan / self.lag, self._heights / self.vertical_lag
        sums = self._sums(along, across, self.lpieces, self.vpieces)
        classes = np.argwhere(sums[..., COUNT] > 0)
        sums = sums[sums[..., COUNT] > 0]
        vectors = np.zeros((len(sums), 4))
        vectors[:, 0] = self.lag * sums[:, ALONG] / sums[:, COUNT]
        vectors[:, 2] = self.vertical_lag * sums[:, ACROSS] / sums[:, COUNT]
        return self._finish("bivariate", vectors[:, 0], sums, vectors, classes)

    def anisotropic(self, ratio: float) -> LagTable:
        """Return gamma by distance, with heights stretched by `ratio`."""
        places = np.hstack([self._plan, ratio * self._heights]) / self.lag
        sums = self._sums(places, places[:, :0], self.lpieces, 0)[:, 0]
        return self._along("anisotropic", sums, self.lag, EAST)

    def _level(self, name: str, azimuth: float | None, half_width: float) -> LagTable:
        direction = heading(azimuth or 0.0)
        along = self._plan / self.lag
        sums = self._banded(along, self.lpieces, "zt", along[:, :2] @ direction[:2], half_width)
        return replace(self._along(name, sums, self.lag, direction), azimuth=azimuth)

    def _banded(
        self, along: Floats, lags: int, narrow: str, cone: Floats | None = None, width: float = 90
    ) -> Floats:
        """Sum the pairs that are close on the `narrow` axes; x stands for all horizontal ones."""
        parts = {
            "x": (self._plan, self.lag),
            "z": (self._heights, self.vertical_lag),
            "t": (self._times, self._time_lag),
        }
        across = np.hstack([places * (32 / lag) for places, lag in map(parts.__getitem__, narrow)])
        classes = BANDS[-1] if across.shape[1] else 0
        return _band(self._sums(along, across, lags, classes, cone, width))

    def _sums(
        self,
        along: Floats,
        across: Floats,
        along_lags: int,
        across_lags: int,
        cone: Floats | None = None,
        half_width: float = 90,
    ) -> Floats:
        cone = np.zeros(len(along)) if cone is None else cone
        cosine = math.cos(math.radians(half_width)) * (1 - 1e-12) if half_width < 90 else 0.0
        values, robust = self.samples.values, self.lags.estimator == "cressie"
        pairing = Pairing(along, across, along_lags, across_lags, cone, cosine, values, robust)
        summing = pairs.sum_sampled_pairs if self._sampled else pairs.sum_all_pairs
        return summing(pairing, self._resources)

    def _along(self, name: str, sums: Floats, lag: float, direction: Floats) -> LagTable:
        filled = np.flatnonzero(sums[1:, COUNT]) + 1
        distance = lag * sums[filled, ALONG] / sums[filled, COUNT]
        vectors = distance[:, None] * direction
        return self._finish(name, distance, sums[filled], vectors, filled[:, None])

    def _finish(
        self, name: str, distance: Floats, sums: Floats, vectors: Floats, classes: Integers
    ) -> LagTable:
        count = sums[:, COUNT]
        gamma = sums[:, SPREAD] / count / 2
        if self.lags.estimator == "cressie":
            gamma = robust_gamma(2 * gamma, count)
        counts = count.astype(np.int64)
        return LagTable(name, distance, gamma, counts, vectors, classes, self._sampled)


def robust_gamma(mean_root: Floats, count: Floats | Integers) -> Floats:
    """Cressie and Hawkins's (1980), from the mean root of the absolute differences."""
    return np.asarray(mean_root**4 / (0.457 + 0.494 / count) / 2)


def heading(azimuth: float, dip: float = 0.0) -> Floats:
    """Return the unit lag in this direction."""
    return np.append(rotation(azimuth, dip)[0], 0.0)


def _default_reach(positions: Floats) -> float:
    """Return half the extent, or all of it where there are only a few levels."""
    levels = np.unique(positions)
    extent = float(np.ptp(levels)) if len(levels) else 0.0
    return extent / (2 if len(levels) > 8 else 1) or 1.0


def _band(sums: Floats) -> Floats:
    """Add up the narrowest band that has enough pairs."""
    if sums.shape[1] == 1:
        return sums[:, 0]
    bands = np.cumsum(sums, axis=1)[:, BANDS]
    counts, lags = bands[1:, :, COUNT].sum(axis=0), len(sums) - 1
    # Scattered points put a sixteenth or less of their pairs into the narrowest.
    if counts[0] >= max(5 * lags, counts[1] / 8):
        return bands[:, 0]
    enough = np.flatnonzero(counts[1:] >= 30 * lags)
    return bands[:, 1 + enough[0] if len(enough) else -1]
