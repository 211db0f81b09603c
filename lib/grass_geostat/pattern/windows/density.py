"""A raster of relative intensity, and the window in which random points follow it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from grass_geostat.geometry.globe import Ellipsoid, turn_east_of
from grass_geostat.geometry.grid import Grid
from grass_geostat.pattern.windows.projections import MapProjection, projection_between
from grass_geostat.pattern.windows.shapes import Box, Window
from grass_geostat.runtime.arrays import Booleans, Floats
from grass_geostat.runtime.errors import DataError
from grass_geostat.runtime.wording import counted

PROBES = 500_000  # random points that estimate the overlap of a window and the cells
LEAST_ACCEPTED = 0.005
MOST_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Density:
    grid: Grid
    values: Floats  # in the grid's shape, at most 1, and 0 outside the window
    ellipsoid: Ellipsoid | None

    @classmethod
    def of(cls, grid: Grid, cells: Floats, ellipsoid: Ellipsoid | None = None) -> "Density":
        """Scale the cells to a maximum of 1. Cells of NaN or 0 are outside the window."""
        values = np.where(np.isnan(cells), 0.0, cells).reshape(grid.shape)
        if wrong := np.count_nonzero((values < 0) | np.isinf(values)):
            raise DataError(
                f"The density is negative or infinite in {counted(wrong, 'cell')}, and a chance "
                "cannot be. Set such cells to NULL or 0."
            )
        if not values.any():
            raise DataError(
                "The density has no cell above 0 in the region. Check the raster and the mask, "
                "and set the region to it with g.region."
            )
        values /= values.max()
        return cls(grid, values, ellipsoid)

    def extruded(self, bottom: float, top: float) -> "Density":
        return replace(self, grid=replace(self.grid, bottom=bottom, top=top, is_volume=True))

    def turned(self, points: Floats) -> Floats:
        """Return the points with their longitudes wrapped to the grid's range."""
        middle = (self.grid.west + self.grid.east) / 2
        return turn_east_of(points, middle - 180) if self.ellipsoid else points

    def at(self, points: Floats) -> Floats:
        """A 2D raster has the same value at every height."""
        inside, cells = self.grid.cells_inside(self.turned(points))
        column, row, *depth = cells.T
        values = np.zeros(len(points))
        values[inside] = self.values[depth[0] if depth else 0, row, column]
        return values

    def levels(self) -> list[Floats]:
        """Return the increasing cell borders along x, y and, in a volume, z."""
        grid = self.grid
        return [
            np.linspace(grid.west, grid.east, grid.columns + 1),
            np.linspace(grid.south, grid.north, grid.rows + 1),
            np.linspace(grid.bottom, grid.top, grid.depths + 1),
        ][: 2 + grid.is_volume]

    def corners(self) -> Floats:
        return np.array([each[[0, -1]] for each in self.levels()]).T

    def projection(self) -> MapProjection:
        """Return an equal-area projection in which the cells are rectangles."""
        low, high = self.corners()
        return projection_between(low, high, self.ellipsoid)

    def rising_values(self) -> Floats:
        """Return the values with the axes and the order of `levels`."""
        values = self.values[:, ::-1].T
        return values if self.grid.is_volume else values[..., 0]

    def faces(self) -> list[Floats]:
        """Return the faces between the cells of a volume that are inside and those outside."""
        inside, levels, faces = np.pad(self.rising_values() > 0, 1), self.levels(), []
        square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
        for axis in range(3):
            lowest = np.argwhere(np.diff(inside, axis=axis)) - (np.arange(3) != axis)
            corners = lowest[:, None] + np.insert(square, axis, 0, axis=1)
            faces += [*np.stack([levels[each][corners[..., each]] for each in range(3)], axis=2)]
        return faces


class DensityWindow(Window):
    """The cells above 0, within `clip` if given. Random points follow the density."""

    def __init__(
        self, density: Density, projection: MapProjection, clip: Window | None = None
    ) -> None:
        self.density, self.clip, self._projection = density, clip, projection
        self._grid_projection, levels = density.projection(), density.levels()
        generator = np.random.default_rng(0)
        if clip:
            self.fixed_rows = clip.fixed_rows
            probes = density.turned(projection.to_map(clip.sample(generator, PROBES)))
            corners = density.turned(projection.to_map(np.concatenate(clip.outline())))
            levels = _clipped(levels, np.vstack([probes, corners]))
        self._borders = [
            self._projected(each, axis, len(levels)) for axis, each in enumerate(levels)
        ]
        values = density.rising_values()
        sizes = math.prod(np.ix_(*map(np.diff, self._borders)), start=np.ones(1))
        self._shape, self._cells = values.shape, np.flatnonzero((values > 0) & (sizes > 0))
        values, sizes = values.ravel()[self._cells], sizes.ravel()[self._cells]
        self._cumulative = np.cumsum(values * sizes)
        self.size, self._accepted = float(sizes.sum()), 1.0
        if clip:
            self.size = clip.size * float(np.mean(density.at(probes) > 0))
            if self.size:
                self._accepted = float(np.mean(clip.contains(self._propose(generator, 50_000))))
            if not self.size or self._accepted < LEAST_ACCEPTED:
                raise DataError(
                    "The window holds next to nothing of the density around it. Remove window "
                    "and boundary, and set the density to NULL outside the study area instead."
                )
        total = self._cumulative[-1] * self._accepted
        effective_size = float(total * self._cumulative[-1] / (values**2 @ sizes))
        self.effective_size = min(self.size, effective_size)
        self.peak = float(values.max() / total)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        if self.clip is None:
            return self._propose(generator, count)
        found = [np.empty((0, len(self._borders)))]
        while (missing := count - sum(map(len, found))) > 0:
            wanted = min(MOST_AT_ONCE, int(1.05 * missing / self._accepted) + 20)
            proposed = self._propose(generator, wanted)
            found.append(proposed[self.clip.contains(proposed)])
        return np.concatenate(found)[:count]

    def contains(self, points: Floats) -> Booleans:
        inside = self.density.at(self._projection.to_map(points)) > 0
        return inside & self.clip.contains(points) if self.clip else inside

    def outline(self) -> list[Floats]:
        """Return the outline of `clip`, or of the whole grid."""
        low, high = np.array([each[[0, -1]] for each in self._borders]).T
        return (self.clip or Box.between(low, high)).outline()

    def _propose(self, generator: np.random.Generator, count: int) -> Floats:
        draws = generator.random(count) * self._cumulative[-1]
        chosen = np.searchsorted(self._cumulative[:-1], draws)
        indexes = np.unravel_index(self._cells[chosen], self._shape)
        cells = zip(self._borders, indexes, strict=True)
        points = np.column_stack([generator.uniform(edge[at], edge[at + 1]) for edge, at in cells])
        return self._projection.from_map(self._grid_projection.to_map(points))

    def _projected(self, levels: Floats, axis: int, dimensions: int) -> Floats:
        points = np.zeros((len(levels), dimensions))
        points[:, axis] = levels
        return self._grid_projection.from_map(points)[:, axis]


def _clipped(levels: list[Floats], points: Floats) -> list[Floats]:
    """Give cells outside the points' bounding box zero width, so that they are never drawn."""
    low, high = points.min(axis=0), points.max(axis=0)
    margin = 0.01 * (high - low)
    return list(map(np.clip, levels, low - margin, high + margin))
