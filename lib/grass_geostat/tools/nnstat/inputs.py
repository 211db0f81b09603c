"""Read the input maps of v.nnstat as a point pattern."""

import numpy as np

from grass_geostat.geometry.grid import Grid
from grass_geostat.gis.raster import cells
from grass_geostat.gis.region import check_heights, read_region
from grass_geostat.gis.session import _
from grass_geostat.gis.staging import Staging
from grass_geostat.gis.vector.features import read_rings
from grass_geostat.gis.vector.lines import read_lines
from grass_geostat.gis.vector.points import PointMap, Points
from grass_geostat.pattern.labels import Labels
from grass_geostat.pattern.observed import ObservedPattern
from grass_geostat.pattern.preparation import WindowOptions, prepare_pattern
from grass_geostat.pattern.windows.density import Density
from grass_geostat.runtime.errors import DataError
from grass_geostat.tools.nnstat.job import NnstatJob
from grass_geostat.tools.notes import Notes
from grass_geostat.tools.placing import with_places

MANY_CELLS, FINER = 5_000_000, 3.0


def read_pattern(
    job: NnstatJob, source: PointMap, staging: Staging, notes: Notes
) -> tuple[Points, ObservedPattern]:
    """Return the points that lie in the window, and their pattern."""
    points = source.read(
        [job.zcolumn, job.mark_column], [job.type_column], job.where, job.cats
    ).once_each()
    points, warnings = with_places(points, job.input, job.zcolumn, job.flat)
    notes.warn(*warnings)
    places, region = points.places(job.zcolumn, job.flat), read_region()
    lines = read_lines(job.routes) if job.routes else None
    has_heights = places.shape[1] == 3 and not (lines and lines[0].shape[1] == 2)
    is_volume = bool(job.density and cells.is_volume(job.density, has_heights))
    volume, corners, density = region.volume, None, None
    if is_volume or (has_heights and job.window == "region"):
        check_heights(volume, places[volume.covers(places), 2])
    if job.window == "region":
        low = [volume.west, volume.south, volume.bottom]
        high = [volume.east, volume.north, volume.top]
        corners = np.array([low, high])[:, : places.shape[1]]
    if job.density:
        grid = volume if is_volume else region.plane
        _check_resolution(job.density, grid)
        density = Density.of(grid, cells.read_cells(job.density, grid, staging), region.ellipsoid)
    rings = read_rings(job.boundary) if job.boundary else None
    options = WindowOptions(region.ellipsoid, job.window == "hull", corners, rings, job.area)
    labels = _labels(source, points, job.type_column) if job.type_column else None
    pattern = prepare_pattern(
        places,
        options,
        density=density,
        lines=lines,
        labels=labels,
        rounding=job.rounding,
        marks=points.numbers[job.mark_column] if job.mark_column else None,
        categories=points.categories,
    )
    return points.take(pattern.inside), pattern


def _check_resolution(name: str, grid: Grid) -> None:
    """The density is held in memory, and cells finer than its own would only repeat it."""
    if grid.size <= MANY_CELLS:
        return
    own = read_region(raster_3d=name).volume if grid.is_volume else read_region(raster=name).plane
    if (own.cell_size / grid.cell_size).prod() > FINER:
        remedy = f"raster_3d={name}" if grid.is_volume else f"align={name}"
        text = _(
            "The region has {0:,} cells, far finer than those of the density <{1}>. Set: "
            "g.region {2}"
        )
        raise DataError(text.format(grid.size, name, remedy))


def _labels(source: PointMap, points: Points, column: str) -> Labels:
    labels = points.texts[column]
    if source.table.is_text(source.table.require(column)):
        return labels
    # A class has one name, whether it is stored as 3 or as 3.0.
    names, codes = np.unique(labels, return_inverse=True)
    return np.asarray(np.array([name.removesuffix(".0") for name in names.tolist()])[codes])
