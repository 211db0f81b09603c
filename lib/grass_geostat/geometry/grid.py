"""A 2D or 3D grid of cells, and the tiles in which it is computed."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from grass_geostat.runtime.arrays import Booleans, Floats, Integers

Tile = tuple[range, range, range]  # depths, rows, columns


@dataclass(frozen=True)
class Grid:
    """Row 0 is the north and depth 0 the bottom. A 2D grid has one depth."""

    west: float
    east: float
    south: float
    north: float
    rows: int
    columns: int
    bottom: float = 0.0
    top: float = 1.0
    depths: int = 1
    is_volume: bool = False

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.depths, self.rows, self.columns

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def cell_size(self) -> Floats:
        """Sides of a cell along x, y and, in a volume, z."""
        sides = [
            (self.east - self.west) / self.columns,
            (self.north - self.south) / self.rows,
            (self.top - self.bottom) / self.depths,
        ]
        return np.array(sides[: 3 if self.is_volume else 2])

    @property
    def corners(self) -> Floats:
        """The lowest x, y[, z], and the highest."""
        sides = [[self.west, self.south, self.bottom], [self.east, self.north, self.top]]
        return np.array(sides)[:, : len(self.cell_size)]

    def covers(self, points: Floats) -> Booleans:
        """Return which points lie in the horizontal extent, edges included."""
        x, y = points[:, 0], points[:, 1]
        return (x >= self.west) & (x <= self.east) & (y >= self.south) & (y <= self.north)

    def tiles(self, cells: int) -> list[Tile]:
        """Cut the grid into compact boxes of at most about `cells` cells."""
        sides = [1, 1, 1]
        for done, axis in enumerate(np.argsort(self.shape, kind="stable")):
            side = (cells / math.prod(sides)) ** (1 / (3 - done))
            sides[axis] = max(1, min(self.shape[axis], round(side)))
        depths, rows, columns = (
            [range(start, min(start + side, count)) for start in range(0, count, side)]
            for side, count in zip(sides, self.shape, strict=True)
        )
        return list(itertools.product(depths, rows, columns))

    def centres(self, tile: Tile) -> Floats:
        return self.centres_of(self.indexes(tile))

    def indexes(self, tile: Tile) -> Integers:
        """Return column, row[, depth] of each cell of a tile, columns running fastest."""
        indexes = np.meshgrid(*map(np.asarray, tile), indexing="ij")[::-1]
        cells = np.stack(indexes[: len(self.cell_size)], axis=-1)
        return cells.reshape(-1, cells.shape[-1])

    def cells_of(self, points: Floats) -> Floats:
        """Return column, row[, depth] of each point; the grid extends without end."""
        corner, step = self._corner_and_step()
        cells = np.floor((points[:, : len(step)] - corner) / step)
        # The east, south and top edges belong to the last cell.
        far_edge = np.array([self.east, self.south, self.top])[: len(step)]
        last = np.array(self.shape[::-1][: len(step)]) - 1
        return np.where(points[:, : len(step)] == far_edge, last, cells)

    def cells_inside(self, points: Floats) -> tuple[Booleans, Integers]:
        """Return which points lie in the grid, and the column, row[, depth] of those."""
        cells = self.cells_of(points)
        inside = np.all((cells >= 0) & (cells < self.shape[::-1][: cells.shape[1]]), axis=1)
        return inside, cells[inside].astype(np.int64)

    def snap(self, points: Floats) -> Floats:
        """Move points to the centres of their cells."""
        centres = self.centres_of(self.cells_of(points))
        return np.column_stack([centres, points[:, centres.shape[1] :]])

    def _corner_and_step(self) -> tuple[Floats, Floats]:
        count = len(self.cell_size)
        corner = np.array([self.west, self.north, self.bottom])[:count]
        return corner, self.cell_size * [1, -1, 1][:count]

    def centres_of(self, cells: Floats | Integers) -> Floats:
        corner, step = self._corner_and_step()
        return corner + (cells + 0.5) * step
