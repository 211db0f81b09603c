"""Which samples take part in an estimate."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from grass_geostat.geometry.axes import Axes
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.errors import OptionError

GLOBAL_LIMIT = 1000  # up to this many samples the default solves one exact system
FEWEST_DENSE = 200_000  # from so many it tries whether the nearest few samples give the same map
DEFAULT_NEAREST = {2: 48, 3: 64, 4: 64}  # by the number of axes, time included
DEFAULT_WITHIN_RADIUS = 200  # for small inputs; each target has its own system


@dataclass(frozen=True)
class Neighbourhood:
    """The `npmax` nearest samples (0: all) within an ellipsoid."""

    npmax: int = 0
    npmin: int = 1
    radius: float = math.inf
    vert_radius: float | None = None  # None: the same as `radius`
    sectors: int = 1
    spread: bool = False  # take half from a thinned set, to reach past the nearest drill hole
    is_default: bool = False  # all samples, or a fast approximation that is nearly exact

    def __post_init__(self) -> None:
        if self.npmax < 0 or self.npmin < 1:
            raise OptionError("Set npmax to 0 or more, and npmin to 1 or more.")
        if 0 < self.npmax < self.npmin:
            raise OptionError(
                f"npmin={self.npmin} exceeds npmax={self.npmax}, which would leave "
                "every cell NULL. Lower npmin or raise npmax."
            )
        if not (self.radius > 0 and (self.vert_radius is None or self.vert_radius > 0)):
            raise OptionError("Set radius and vert_radius to numbers above 0.")
        if self.sectors > 1 and self.npmax < self.sectors:
            raise OptionError(
                f"sectors={self.sectors} shares npmax among that many sectors. "
                f"Set npmax to {self.sectors} or more."
            )

    @property
    def is_limited(self) -> bool:
        return math.isfinite(min(self.radius, self.vert_radius or math.inf))

    def is_global(self, count: int) -> bool:
        """Return whether every target uses all of `count` samples."""
        takes_all = self.npmax == 0 or self.npmax >= count
        return takes_all and not self.is_limited and self.sectors == 1

    def goes_by_patches(self, count: int) -> bool:
        return self.is_default and count > GLOBAL_LIMIT

    def inverse_radii(self, axes: Axes) -> Floats:
        """Return the scale of each axis that makes the limit a unit ball. Time has none."""
        radii = {"z": self.vert_radius or self.radius, "t": math.inf}
        return np.array([1 / radii.get(axis, self.radius) for axis in axes])


class Reach(NamedTuple):
    """The options of a neighbourhood; `npmax` may be left to the number of samples."""

    npmax: int | None = None
    npmin: int = 1
    radius: float = math.inf
    vert_radius: float | None = None
    sectors: int = 1


def choose_neighbourhood(count: int, dimensions: int, reach: Reach) -> Neighbourhood:
    """Fill in `npmax`: all samples, unless a radius or sectors ask for a moving neighbourhood."""
    npmax, npmin, radius, vert_radius, sectors = reach
    if npmax is not None:
        return Neighbourhood(npmax, npmin, radius, vert_radius, sectors)
    if radius == math.inf and vert_radius is None and sectors == 1:
        return Neighbourhood(0, npmin, is_default=True)
    if count <= GLOBAL_LIMIT and sectors == 1:
        return Neighbourhood(max(DEFAULT_WITHIN_RADIUS, npmin), npmin, radius, vert_radius)
    npmax = max(DEFAULT_NEAREST[dimensions], npmin)
    spread = dimensions > 2 and sectors == 1 and 2 * npmin <= npmax
    return Neighbourhood(npmax, npmin, radius, vert_radius, sectors, spread)
