"""Rasters read at points: at their own resolution, whatever the region and mask."""

import ctypes
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np

from grass_geostat.geometry.globe import turn_east_of
from grass_geostat.geometry.grid import Grid
from grass_geostat.gis import library
from grass_geostat.gis.raster.rasters import export_binary, find_raster
from grass_geostat.gis.region import read_region, region_variable
from grass_geostat.gis.session import _, run
from grass_geostat.gis.staging import Staging
from grass_geostat.gis.vector.data_sources import source_layer
from grass_geostat.runtime.arrays import Floats, Integers


class Sampler(ABC):
    """Use it from one thread only."""

    grid: Grid
    is_degrees: bool

    def at(self, points: Floats) -> Floats:
        """Return the value of each point's cell; NaN outside the map or for NULL."""
        if self.is_degrees:
            points = turn_east_of(points, self.grid.west)
        inside, cells = self.grid.cells_inside(points)
        values = np.full(len(points), np.nan)
        if inside.any():
            values[inside] = self._read(cells)
        return values

    @abstractmethod
    def _read(self, cells: Integers) -> Floats: ...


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

    def _read(self, cells: Integers) -> Floats:
        raster, values = self._library, np.empty(len(cells))
        order = np.argsort(cells[:, 1], kind="stable")
        line = np.empty(self.grid.columns)
        pointer = line.ctypes.data_as(ctypes.POINTER(ctypes.c_double))
        raster.Rast_set_input_window(ctypes.byref(self._header))  # in this process only
        handle = raster.Rast_open_old(*self._name)
        try:
            for members in np.split(order, np.flatnonzero(np.diff(cells[order, 1])) + 1):
                raster.Rast_get_d_row_nomask(handle, pointer, int(cells[members[0], 1]))
                values[members] = line[cells[members, 0]]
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

    def _read(self, cells: Integers) -> Floats:
        voxels = np.memmap(self._path, np.float64, "r", shape=self.grid.shape)
        return np.array(voxels[cells[:, 2], cells[:, 1], cells[:, 0]])


def open_surface(name: str) -> PlaneSampler:
    problem = _("<{name}> is a 3D raster, and a 2D one is needed here. Cut one with r3.to.rast.")
    return PlaneSampler(find_raster(name, False, if_only_3d=problem)[0])


def rasterize_areas(name: str, grid: Grid, staging: Staging) -> PlaneSampler:
    """Return the category of the area that holds each cell's centre, seen from above."""
    plane = Grid(grid.west, grid.east, grid.south, grid.north, grid.rows, grid.columns)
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
    if not allow_volume:
        return open_surface(name)
    path, is_volume = find_raster(name, True, if_only_3d="")
    return VolumeSampler(path, staging) if is_volume else PlaneSampler(path)
