"""Samples from the cells of a raster."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from grass_geostat.geometry.grid import Grid
from grass_geostat.gis.raster.sampling import Sampler
from grass_geostat.gis.region import Region
from grass_geostat.gis.session import _, message
from grass_geostat.runtime.arrays import Booleans, Floats
from grass_geostat.runtime.errors import DataError
from grass_geostat.runtime.wording import agreeing
from grass_geostat.survey.data_checks import check_codes, may_be_codes
from grass_geostat.survey.survey import Brackets, Names
from grass_geostat.survey.voids import ALIGNED, KnownCells, rim_cells
from grass_geostat.tools.kriging.job import Job

MARGIN = 16  # cells around the region, for the voids on its edge
CELLS_AT_ONCE = 1_000_000


def read_cells(
    raster: Sampler, region: Region, job: Job
) -> tuple[Floats, Floats, Brackets | None, list[str]]:
    """Return the samples' places and values, the known cells as brackets, and warnings."""
    own, name = raster.grid, job.source.values
    wanted = region.volume if own.is_volume else region.plane
    edges = (wanted.corners - own.corners[0]) / own.cell_size
    is_aligned = np.allclose(edges, np.rint(edges), 0, ALIGNED)
    is_aligned &= np.array_equal(np.rint(edges[1] - edges[0]), wanted.shape[::-1][: edges.shape[1]])
    fills_voids = is_aligned and _needs_only_cells(job)
    sizes = np.array(own.shape[::-1][: edges.shape[1]])
    low, high = np.clip([np.floor(edges[0]) - MARGIN, np.ceil(edges[1]) + MARGIN], 0, sizes)
    if fills_voids:  # the region may reach beyond the raster, and those cells are voids too
        low, high = np.minimum(low, np.rint(edges[0])), np.maximum(high, np.rint(edges[1]))
    elif job.source.beyond_region or raster.is_degrees:
        low, high = 0 * sizes, sizes
    window = _window(own, low, np.maximum(high, low + 1))
    is_known, is_void = np.zeros((2, *window.shape), dtype=bool)
    telling: list[ArrayLike] = []  # any codes for no data, and the range of the other values
    for depth in range(window.depths):
        for start in range(0, window.rows, step := CELLS_AT_ONCE // window.columns + 1):
            rows = range(start, min(start + step, window.rows))
            places = window.centres((range(depth, depth + 1), rows, range(window.columns)))
            values, part = raster.at(places), (depth, slice(start, start + step))
            found, is_code = np.isfinite(values), may_be_codes(values)
            usual = values[found & ~is_code]
            telling += [values[is_code], *([[usual.min(), usual.max()]] if len(usual) else [])]
            is_known[part] = found.reshape(len(rows), -1)
            is_void[part] = (~found & wanted.covers(places)).reshape(len(rows), -1)
    if not is_known.any():
        text = _("<{0}> has only NULL cells in the region. Check it, or set: g.region raster={0}")
        raise DataError(text.format(name))
    chosen: Booleans = rim_cells(is_known, is_void) if fills_voids else is_known
    places = window.centres_of(np.argwhere(chosen)[:, ::-1][:, : len(sizes)])
    warnings = list(check_codes(np.concatenate(telling), Names(values=name, origin="cells")))
    if fills_voids and is_void.any():
        message(
            agreeing(
                is_void.sum(),
                _("Filling {n} cell[|s] from {known} around [it|them]."),
                known=len(places),
            )
        )
    elif fills_voids:
        warnings.append(_("<{}> has no voids in the region, so the map is a copy.").format(name))
    brackets = (
        KnownCells(raster.at, own, raster.is_degrees) if is_aligned and _keeps_values(job) else None
    )
    return places, raster.at(places), brackets, warnings


def _keeps_values(job: Job) -> bool:
    request = job.request
    changes = request.topcut is not None or request.drops_spikes or request.scaling.limits
    return request.kind == "number" and not (
        changes or request.scaling.plane or request.scaling.is_rate
    )


def _needs_only_cells(job: Job) -> bool:
    """Any other target may lie far from the voids, and need the cells there."""
    own = job.products
    others = own.points, own.block, own.block_is_cell, own.surface, own.next_sites, own.diagnostics
    return _keeps_values(job) and not any(others)


def _window(grid: Grid, low: Floats, high: Floats) -> Grid:
    """Return the grid's cells between these edges, which count from its lowest corner."""
    (west, south, *bottom), (east, north, *top) = (
        grid.corners[0] + each * grid.cell_size for each in (low, high)
    )
    columns, rows, *depths = (high - low).astype(int).tolist()
    plane = replace(
        grid, west=west, east=east, south=south, north=north, rows=rows, columns=columns
    )
    return replace(plane, bottom=bottom[0], top=top[0], depths=depths[0]) if depths else plane
