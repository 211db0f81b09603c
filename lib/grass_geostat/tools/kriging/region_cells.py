"""The region's unmasked cells, with their sizes, parcels and densities."""

import math
from collections.abc import Iterator

import numpy as np

from grass_geostat.gis.raster.sampling import Sampler, open_raster, rasterize_areas
from grass_geostat.gis.session import _, find_map
from grass_geostat.gis.staging import Staging
from grass_geostat.gis.vector.data_sources import source_of
from grass_geostat.gis.vector.features import read_areas
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.survey import cells
from grass_geostat.survey.cells import NO_PARCEL, Cells, CellSource
from grass_geostat.survey.sites import Sites
from grass_geostat.tools.kriging.job import Products
from grass_geostat.tools.kriging.targets import TargetPlan


def region_cells(
    plan: TargetPlan, products: Products, staging: Staging
) -> tuple[CellSource, list[str]]:
    """Open the parcels and the density, and return warnings too."""
    grid, time = plan.grid, next(iter(plan.times), None)
    parcels, codes_of_areas, warnings = (
        _open_parcels(products.parcels, plan, staging) if products.parcels else (None, (), [])
    )
    density = _open_density(products.bulk_density, grid.is_volume, staging)

    def parts(size: int) -> Iterator[Cells]:
        for tile in grid.tiles(size):
            wanted, indexes = plan.mask.keeps(tile), grid.indexes(tile)
            indexes = indexes if wanted.all() else indexes[wanted]
            places, ones = grid.centres_of(indexes), np.ones(len(indexes))
            codes = NO_PARCEL * ones
            if parcels:
                codes = cells.checked_parcels(parcels.at(places), str(products.parcels))
            densities = density.at(places) if isinstance(density, Sampler) else density * ones
            cells.check_densities(densities, str(products.bulk_density))
            sizes, keys = plan.row_sizes[indexes[:, 1]], cells.grid_keys(indexes)
            yield Cells(Sites(plan.completed(places, time)), sizes, keys, codes, densities)

    return CellSource(
        grid.size, parts, bool(parcels), bool(products.bulk_density), codes_of_areas
    ), warnings


def _open_parcels(
    name: str, plan: TargetPlan, staging: Staging
) -> tuple[Sampler, tuple[float, ...], list[str]]:
    """Also return the categories of the areas that have a corner in the region, and warnings."""
    is_vector = bool(source_of(name) or find_map(name, "vector"))
    if find_map(name, "cellhd") or find_map(name, "grid3"):
        text = _("parcels=<{}> is both a raster and a vector map. The raster is used.")
        return open_raster(name, staging, plan.grid.is_volume), (), [text.format(name)] * is_vector
    if not is_vector:
        text = _("parcels=<{}> not found. List the maps with: g.list type=raster,raster_3d,vector")
        raise DataError(text.format(name))
    low, high = (plan.grid.west, plan.grid.south), (plan.grid.east, plan.grid.north)
    codes = tuple(
        float(categories[0])
        for categories, (ring, *_holes) in read_areas(name)
        if len(categories) == 1 and ((ring[:, :2] > low) & (ring[:, :2] < high)).all(axis=1).any()
    )
    return rasterize_areas(name, plan.grid, staging), codes, []


def _open_density(text: str | None, is_volume: bool, staging: Staging) -> Sampler | float:
    if text is None:
        return 1.0
    try:
        number = float(text)
    except ValueError:
        if find_map(text, "cellhd") or find_map(text, "grid3"):
            return open_raster(text, staging, is_volume)
        number = math.nan
    if not 0 < number < 1e100:
        problem = _(
            "bulk_density=<{}> is no number above 0, such as 2.7, and no raster. Correct it."
        )
        raise OptionError(problem.format(text))
    return number
