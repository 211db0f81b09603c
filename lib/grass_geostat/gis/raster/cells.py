"""Whole rasters in the current region, and the areas that cells make up."""

import numpy as np

from grass_geostat.geometry.grid import Grid
from grass_geostat.gis.raster.mask import Mask
from grass_geostat.gis.raster.rasters import GridFile, check_room, export_binary, find_raster
from grass_geostat.gis.region import bounds_of
from grass_geostat.gis.session import _, run
from grass_geostat.gis.staging import Staging
from grass_geostat.gis.vector.vectors import copy_areas, make_map, write_outline
from grass_geostat.runtime.arrays import Booleans, Floats


def is_volume(name: str, allow_volume: bool) -> bool:
    """Return whether to read the name as a 3D raster, which is preferred if both exist."""
    if_only_3d = _(
        "<{name}> is a 3D raster, and the analysis is 2D. Cut a 2D raster with "
        "r3.to.rast, or give the points and any routes heights and leave out -2."
    )
    return find_raster(name, allow_volume, if_only_3d)[1]


def read_cells(name: str, grid: Grid, staging: Staging) -> Floats:
    """Return the cells of the current region, which is `grid`; NaN for NULL and masked ones."""
    check_room(grid)
    path = staging.scratch("cells")
    module, flags = ("r3.out.bin", "") if grid.is_volume else ("r.out.bin", "f")
    export_binary(module, name, path, flags=flags)
    cells = np.fromfile(path)
    if grid.is_volume and (mask := Mask(grid, staging)):  # r.out.bin minds the mask itself
        cells[~mask.keeps((range(grid.depths), range(grid.rows), range(grid.columns)))] = np.nan
    return cells.reshape(grid.shape)


def write_areas(
    grid: Grid, inside: Booleans, within: str | Floats | None, name: str, staging: Staging
) -> None:
    """Stage the cells that are inside as areas, cut to a map of areas or to a ring."""
    if isinstance(within, np.ndarray):
        within = write_outline([within], None, staging)
    elif within:  # v.overlay sees only the areas that have a category in its layer
        source, within = copy_areas(within, None, staging), staging.map("vector")
        make_map("v.category", within, flags="t", input=source, type="centroid", option="add")
    raster, file = staging.map("raster"), GridFile(staging.scratch("inside"), grid, np.uint8)
    inside.astype(np.uint8).tofile(file.path)
    run("r.in.bin", None, input=file.path, output=raster, bytes=1, anull=0, **bounds_of(grid))
    final = staging.map("vector", name)
    areas = staging.map("vector") if within else final
    make_map("r.to.vect", areas, flags="t", input=raster, type="area")
    if within:
        make_map("v.overlay", final, flags="t", ainput=areas, binput=within, operator="and")
