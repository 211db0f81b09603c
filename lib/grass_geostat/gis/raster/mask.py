"""The cells that the mask leaves to compute."""

import numpy as np

from grass_geostat.geometry.grid import Grid, Tile
from grass_geostat.gis.raster.rasters import GridFile, check_room, export_binary
from grass_geostat.gis.region import has_mask, has_volume_mask, region_variable
from grass_geostat.gis.session import GrassError, _, run
from grass_geostat.gis.staging import Staging
from grass_geostat.runtime.arrays import Booleans, Integers


class Mask:
    """A 2D mask hides whole columns of a volume."""

    def __init__(self, grid: Grid, staging: Staging) -> None:
        self._files = []
        if has_mask():
            # Reading a constant map back finds the masked cells in every version.
            plane = Grid(grid.west, grid.east, grid.south, grid.north, grid.rows, grid.columns)
            check_room(plane)
            name, environment = staging.map("raster"), region_variable(plane)
            file = GridFile(staging.scratch(f"{name}.mask"), plane, np.uint8)
            run("r.mapcalc", expression=f"{name} = 1", env=environment)
            export_binary("r.out.bin", name, file.path, bytes=1, null=0, env=environment)
            self._files.append(file)
        if grid.is_volume and has_volume_mask():
            check_room(grid)
            name = staging.map("raster_3d")
            file = GridFile(staging.scratch("mask3"), grid, np.uint8)
            try:
                run("r3.mapcalc", expression=f"{name} = if(isnull(RASTER3D_MASK), 0.0, 1.0)")
            except GrassError:  # in GRASS 8, no module can read what r3.mask writes
                raise GrassError(
                    _(
                        "GRASS cannot read the 3D mask that r3.mask made. Make it with "
                        "r3.mapcalc instead, as a 3D raster named RASTER3D_MASK that is "
                        "NULL where cells are masked."
                    )
                ) from None
            export_binary("r3.out.bin", name, file.path, bytes=1, null=0, flags="i")
            self._files.append(file)

    def __bool__(self) -> bool:
        return bool(self._files)

    def keeps(self, tile: Tile) -> Booleans:
        result = np.ones((len(tile[0]), len(tile[1]) * len(tile[2])), dtype=bool)
        for file in self._files:
            own = tile if file.grid.is_volume else (range(1), *tile[1:])
            result &= file.read(own).reshape(-1, result.shape[1]) > 0
        return result.ravel()

    def keeps_cells(self, cells: Integers) -> Booleans:
        """Return which cells are unmasked, given rows of column, row and, in a volume, depth."""
        result = np.ones(len(cells), dtype=bool)
        for file in self._files:
            values = np.memmap(file.path, np.uint8, "r", shape=file.grid.shape)
            depth = cells[:, 2] if file.grid.is_volume else 0
            result &= values[depth, cells[:, 1], cells[:, 0]] > 0
        return result
