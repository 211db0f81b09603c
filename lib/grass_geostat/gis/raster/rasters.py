"""Rasters written tile by tile.

Tiles go to a plain file, which r.in.bin or r3.in.bin then streams into the map. So
tiles can be compact boxes in any order, and a failure in GRASS's C code cannot end
this process before it has cleaned up.
"""

import json
import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike, NDArray

from grass_geostat.geometry.grid import Grid, Tile
from grass_geostat.gis.region import bounds_of, region_variable
from grass_geostat.gis.session import _, find_map, mapset_path, python_of_grass, run, run_program
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.computing import Resources
from grass_geostat.runtime.errors import DataError
from grass_geostat.runtime.wording import counted

NO_CODE = -(2**31) + 1
MANY_MAPS = 8  # for each thread; with fewer, r.in.bin is quicker than loading the library


class GridFile:
    """A grid in a plain binary file, in the order of the tiles' indexes."""

    def __init__(self, path: Path, grid: Grid, dtype: DTypeLike = np.float64) -> None:
        self.path, self.grid, self._dtype = path, grid, np.dtype(dtype)
        self.lowest, self.highest = np.inf, -np.inf  # of all that was ever written
        with path.open("wb") as file:
            file.truncate(size := grid.size * self._dtype.itemsize)
            # A full disk is thus an error now, and not a crash in a later write.
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(file.fileno(), 0, size)

    def write(self, tile: Tile, values: Floats) -> None:
        finite = values[np.isfinite(values)]
        self.lowest = float(finite.min(initial=self.lowest))
        self.highest = float(finite.max(initial=self.highest))
        cells = self._mapped(tile, "r+")
        cells[:] = values.reshape(cells.shape)

    def read(self, tile: Tile) -> Floats:
        """Return the tile's cells; its ranges may have steps."""
        return np.array(self._mapped(tile, "r"), dtype=float).ravel()

    def _mapped(self, tile: Tile, mode: Literal["r", "r+"]) -> NDArray[Any]:
        """Each call maps the file anew, so that its pages never add up in our memory."""
        # Given a Path, NumPy would resolve it, which takes longer than a small tile does.
        cells = np.memmap(str(self.path), self._dtype, mode, shape=self.grid.shape)
        return cells[tuple(slice(each.start, each.stop, each.step) for each in tile)]


def check_room(grid: Grid, maps: int = 1) -> None:
    """Refuse a region whose scratch files would not fit on the mapset's disk."""
    needed, free = 8 * grid.size * maps / 1e9, shutil.disk_usage(mapset_path()).free / 1e9
    if needed > free:
        text = _(
            "The region has {0:,} cells. That takes {1:,.1f} GB for {2}, and {3:,.1f} GB are "
            "free. Set larger cells with g.region."
        )
        raise DataError(text.format(grid.size, needed, counted(maps, "map"), free))


def raster_kind(grid: Grid) -> str:
    return "raster_3d" if grid.is_volume else "raster"


def find_raster(name: str, allow_volume: bool, if_only_3d: str | None = None) -> tuple[Path, bool]:
    """Return a raster's path and whether it is 3D, which is preferred if that is allowed.

    `if_only_3d` replaces the message for a 3D raster that is not allowed.
    """
    if allow_volume and (path := find_map(name, "grid3")):
        return path, True
    if path := find_map(name, "cellhd"):
        return path, False
    not_found = _("Raster map <{name}> not found. List the maps with: g.list type=raster")
    only_3d = if_only_3d or _(
        "<{name}> is a 3D raster, and a 2D one is needed here. Cut one with r3.to.rast."
    )
    raise DataError((only_3d if find_map(name, "grid3") else not_found).format(name=name))


def export_binary(module: str, name: str, path: Path, **arguments: Any) -> None:
    """Run r.out.bin or r3.out.bin; by default, write doubles with NaN for NULL."""
    arguments = {"bytes": 8, "null": "nan", **arguments}
    run(module, input=name, output=path, overwrite=True, **arguments)


def import_grids(work: Sequence[tuple[GridFile, str, bool]], resources: Resources) -> None:
    """Take the arguments of `import_grid` for several maps of one grid."""
    grid, python = work[0][0].grid, python_of_grass() or sys.executable
    if len(work) < MANY_MAPS * resources.threads or grid.is_volume or any(each[2] for each in work):
        list(resources.map(lambda each: import_grid(*each), work))
        return

    def import_share(first: int) -> None:
        paths = {name: str(file.path) for file, name, _whole in work[first :: resources.threads]}
        command = [python, str(Path(__file__).with_name("import_script.py"))]
        run_program(command, _("Writing the maps"), json.dumps(paths), region_variable(grid))

    list(resources.map(import_share, range(resources.threads)))


def import_grid(file: GridFile, name: str, is_whole: bool = False) -> None:
    """Make a DCELL map of the file, in which NaN is NULL; if `is_whole` and 2D, a CELL map."""
    source: dict[str, Any] = {"input": file.path, "output": name, **bounds_of(file.grid)}
    if file.grid.is_volume:
        run("r3.in.bin", bytes=8, null="nan", **source)
    elif is_whole:
        source["input"] = path = file.path.with_name(f"{file.path.name}.whole")
        with file.path.open("rb") as reals, path.open("wb") as codes:
            while len(values := np.fromfile(reals, count=1_000_000)):
                np.nan_to_num(values, nan=NO_CODE).astype(np.int32).tofile(codes)
        run("r.in.bin", flags="s", bytes=4, anull=NO_CODE, **source)
    else:
        run("r.in.bin", flags="d", **source)
