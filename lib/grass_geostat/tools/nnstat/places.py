"""The heat map and the hot spots, as maps."""

import numpy as np

from grass_geostat.geometry.globe import turn_east_of
from grass_geostat.geometry.grid import Grid
from grass_geostat.gis.database.new_tables import stage_table
from grass_geostat.gis.raster import support
from grass_geostat.gis.raster.mask import Mask
from grass_geostat.gis.raster.rasters import GridFile, check_room, import_grid, raster_kind
from grass_geostat.gis.region import check_heights, read_region
from grass_geostat.gis.session import _
from grass_geostat.gis.staging import Staging, check_new_map
from grass_geostat.gis.vector import vectors
from grass_geostat.pattern.observed import ObservedPattern
from grass_geostat.pattern.places.heatmap import Heatmap, check_heatmap
from grass_geostat.pattern.places.hotspots import Hotspot
from grass_geostat.report.colours import ColourScale
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.tools.nnstat.job import NnstatJob

CELLS_AT_ONCE = 500_000
LEAST_SMOOTHING = 0.5  # in cells; with less, points would fall between their centres


class HeatmapWriter:
    """Making it checks all that could go wrong."""

    def __init__(self, job: NnstatJob, pattern: ObservedPattern, staging: Staging) -> None:
        check_heatmap(pattern)
        region, self._job, self._pattern, self._staging = read_region(), job, pattern, staging
        self._grid: Grid = region.volume if pattern.dimensions == 3 else region.plane
        self._name = check_new_map(str(job.heatmap), raster_kind(self._grid))
        grid, points, sides = self._grid, pattern.points, self._grid.cell_size
        check_room(grid)
        if grid.is_volume:
            check_heights(grid, points[:, 2])
        if region.ellipsoid:
            points = turn_east_of(points, grid.west)
            sides[:2] *= region.ellipsoid.degree_lengths(np.median(points[:, 1], keepdims=True))[0]
        if not grid.covers(points).any():
            raise DataError(
                _(
                    "No point lies in the region of the heat map. Set it with g.region vector={}"
                ).format(job.input)
            )
        self._least = LEAST_SMOOTHING * float(sides.max())
        if job.smoothing and job.smoothing < self._least:
            text = _(
                "The region's cells are too large for that smoothing. Set it to {0:.3g} {1} or "
                "more, "
                "or make them smaller."
            )
            raise OptionError(
                text.format(1.01 * self._least, _("metres") if region.ellipsoid else _("map units"))
            )

    def stage(self) -> Heatmap:
        grid, staging, is_risk = self._grid, self._staging, bool(self._pattern.density)
        heatmap, mask = (
            Heatmap(self._pattern, self._job.smoothing, self._least),
            Mask(grid, staging),
        )
        file = GridFile(staging.scratch("heatmap"), grid)
        for tile in grid.tiles(CELLS_AT_ONCE):
            file.write(tile, np.where(mask.keeps(tile), heatmap(grid.centres(tile)), np.nan))
        import_grid(file, name := staging.map(raster_kind(grid), self._name))
        title = _("Relative risk of {}") if is_risk else _("Points of {} per unit area or volume")
        history = [f"Smoothing: {heatmap.smoothing:g}"]
        description = support.Description(
            title.format(self._job.input), self._job.input, history, module="v.nnstat"
        )
        support.describe(name, grid.is_volume, description)
        support.set_colours(name, grid.is_volume, "viridis", ColourScale.linear(0.0, file.highest))
        return heatmap


def write_hotspots(
    hotspots: list[Hotspot], pattern: ObservedPattern, name: str, staging: Staging
) -> None:
    """Each is an area or, in 3D, three faces through its centre."""
    lines, has_height = [], pattern.dimensions == 3
    for category, spot in enumerate(hotspots, 1):
        for ring in spot.rings(pattern.projection.ellipsoid):
            lines += vectors.ring_as_text(ring, category)
        if not has_height:
            lines += ["C 1 1", " {!r} {!r}".format(*spot.centre), f" 1 {category}"]
    names = *"xyz"[: pattern.dimensions], "radius", "observed", "expected", "p_value"
    types = {"cat": "INTEGER"} | dict.fromkeys(names, "DOUBLE PRECISION") | {"observed": "INTEGER"}
    rows = [
        (rank, *each.centre, each.radius, each.observed, each.expected, each.p_value)
        for rank, each in enumerate(hotspots, 1)
    ]
    stage_table(vectors.import_ascii(lines, has_height, name, staging), name, types, rows, staging)
