"""Rasters read at points: at their own resolution, whatever the region and mask."""

import ctypes
from abc import ABC, abstractmethod
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np

from grass_geostat.geometry.globe import turn_east_of
from grass_geostat.geometry.grid import Grid
from grass_geostat.gis import library
from grass_geostat.gis.raster.rasters import check_room, export_binary, find_raster
from grass_geostat.gis.region import read_region, region_variable
from grass_geostat.gis.session import run
from grass_geostat.gis.staging import Staging
from grass_geostat.gis.vector.data_sources import source_layer
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import slices

CELLS_AT_ONCE = 1_000_000


class Located:
    """Some points among the cells of a grid, worked out once for all rasters that share it."""

    _last: ClassVar["Located | None"] = None

    def __init__(self, points: Floats, grid: Grid, is_degrees: bool) -> None:
        self._points, self._grid = points, grid
        self.is_inside, self.cells = grid.cells_inside(
            turn_east_of(points, grid.west) if is_degrees else points
        )

    @classmethod
    def of(cls, points: Floats, grid: Grid, is_degrees: bool) -> "Located":
        if not (cls._last and cls._last._points is points and cls._last._grid == grid):
            cls._last = cls(points, grid, is_degrees)
        return cls._last

    @cached_property
    def runs(self) -> list[tuple[list[int], Integers | slice, Integers]]:
        """Runs of the rows that hold points, with those points, and where they are in the run."""
        is_held = np.bincount(self.cells[:, 1], minlength=self._grid.rows) > 0
        rows, ranks = np.flatnonzero(is_held), (np.cumsum(is_held) - 1)[self.cells[:, 1]]
        result: list[tuple[list[int], Integers | slice, Integers]] = []
        for part in slices(len(rows), CELLS_AT_ONCE / self._grid.columns):
            is_all = part.stop - part.start == len(rows)
            own = (
                slice(None)
                if is_all
                else np.flatnonzero((ranks >= part.start) & (ranks < part.stop))
            )
            result.append(
                (
                    rows[part].tolist(),
                    own,
                    (ranks[own] - part.start) * self._grid.columns + self.cells[own, 0],
                )
            )
        return result


class Sampler(ABC):
    """Use all of them from one thread only."""

    grid: Grid
    is_degrees: bool

    def at(self, points: Floats) -> Floats:
        """Return the value of each point's cell; NaN outside the map or for NULL."""
        located = Located.of(points, self.grid, self.is_degrees)
        if len(located.cells) == len(points) > 0:
            return self._read(located)
        values = np.full(len(points), np.nan)
        if len(located.cells):
            values[located.is_inside] = self._read(located)
        return values

    @abstractmethod
    def _read(self, located: Located) -> Floats: ...


class PlaneSampler(Sampler):
    def __init__(self, path: Path) -> None:
        gis, raster = library.load("gis"), library.load("raster")  # no module ignores the mask
        self._library, self._name = raster, (path.name, path.parent.parent.name)
        self._header = header = gis.Cell_head()
        raster.Rast_get_cellhd(*self._name, ctypes.byref(header))
        self.grid = Grid(
            header.west, header.east, header.south, header.north, header.rows, header.cols
        )
        self.is_degrees = header.proj == gis.PROJECTION_LL

    def smoothly_at(self, points: Floats) -> Floats:
        """Interpolate bilinearly among the known cells; NaN where the point's own cell is not."""
        grid = self.grid
        points = turn_east_of(points, grid.west) if self.is_degrees else points
        positions = (points[:, :2] - [grid.west, grid.south]) / grid.cell_size - 0.5
        corners = np.floor(positions) + np.array([[[0, 0]], [[0, 1]], [[1, 0]], [[1, 1]]])
        weights = np.prod(1 - np.abs(positions - corners), axis=2)
        centres = (corners.reshape(-1, 2) + 0.5) * grid.cell_size + [grid.west, grid.south]
        own, *around = self.at(np.vstack([points[:, :2], centres])).reshape(5, -1)
        weights[np.isnan(around)] = 0
        change = np.sum(weights * np.nan_to_num(around - own), axis=0)
        return np.asarray(own + change / np.maximum(weights.sum(axis=0), 1e-300))

    def _read(self, located: Located) -> Floats:
        raster, values = self._library, np.empty(len(located.cells))
        block = np.empty((len(located.runs[0][0]), self.grid.columns))
        lines = ((ctypes.c_double * self.grid.columns) * len(block)).from_buffer(block.data)
        raster.Rast_set_input_window(ctypes.byref(self._header))  # in this process only
        handle = raster.Rast_open_old(*self._name)
        try:
            for rows, own, positions in located.runs:
                for line, row in zip(lines, rows, strict=False):
                    raster.Rast_get_d_row_nomask(handle, line, row)
                values[own] = block.take(positions)
        finally:
            raster.Rast_close(handle)
        return values


class VolumeSampler(Sampler):
    def __init__(self, path: Path, staging: Staging) -> None:
        name = f"{path.name}@{path.parent.parent.name}"
        region = read_region(raster_3d=name)
        self.grid, self.is_degrees = region.volume, region.ellipsoid is not None
        self._path = staging.scratch(name)
        export_binary("r3.out.bin", name, self._path, env=region_variable(self.grid))

    def _read(self, located: Located) -> Floats:
        cells, voxels = located.cells, np.memmap(self._path, np.float64, "r", shape=self.grid.shape)
        return np.array(voxels[cells[:, 2], cells[:, 1], cells[:, 0]])


def open_surface(name: str) -> PlaneSampler:
    return PlaneSampler(find_raster(name, False)[0])


def rasterize_areas(name: str, grid: Grid, staging: Staging) -> PlaneSampler:
    """Return the category of the area that holds each cell's centre, seen from above."""
    plane = Grid(grid.west, grid.east, grid.south, grid.north, grid.rows, grid.columns)
    check_room(plane)
    temporary, options = staging.map("raster"), source_layer(name)
    run(
        "v.to.rast",
        input=name,
        output=temporary,
        type="area",
        use="cat",
        env=region_variable(plane),
        **options,
    )
    return open_surface(temporary)


def open_raster(name: str, staging: Staging, allow_volume: bool) -> Sampler:
    """Open a 3D raster if that is allowed and there is one, and else a 2D one."""
    path, is_volume = find_raster(name, allow_volume)
    return VolumeSampler(path, staging) if is_volume else PlaneSampler(path)
