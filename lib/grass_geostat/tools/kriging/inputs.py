"""The maps that a run reads, each of them once for all its columns."""

import functools

from grass_geostat.geometry.barriers.obstacles import Obstacles
from grass_geostat.geometry.deformation.horizons import Horizons
from grass_geostat.gis.raster.rasters import find_raster
from grass_geostat.gis.raster.sampling import open_raster, open_surface
from grass_geostat.gis.region import read_region
from grass_geostat.gis.session import _
from grass_geostat.gis.staging import Staging
from grass_geostat.gis.vector.features import read_rings, read_walls
from grass_geostat.gis.vector.points import PointMap
from grass_geostat.runtime.errors import OptionError
from grass_geostat.survey.survey import Field
from grass_geostat.tools.kriging.job import Source


class Inputs:
    def __init__(self, wanted: Source, staging: Staging) -> None:
        self._source = PointMap(wanted.input, wanted.layer) if wanted.input else None
        self.region = read_region()
        self.obstacles = Obstacles(
            read_walls(wanted.barrier) if wanted.barrier else (),
            read_rings(wanted.boundary) if wanted.boundary else (),
        )
        self.along = read_walls(wanted.along) if wanted.along else []
        if len(wanted.horizons) > 2:
            raise OptionError(_("Give horizons one raster, or two: the top and then the base."))
        surfaces = [open_surface(name).smoothly_at for name in wanted.horizons]
        self.horizons = Horizons(*surfaces) if surfaces else None
        # Another map has the value column in the same layer, or else in its first.
        self.other = functools.cache(functools.partial(PointMap, layer=wanted.layer, or_first=True))
        self._raster = functools.cache(lambda name, is_3d: open_raster(name, staging, is_3d))
        self.cells = None
        if wanted.cells:
            self.cells = self._raster(wanted.cells, not wanted.flat)
            path = find_raster(wanted.cells, not wanted.flat)[0]
        self.full_name = (
            self.source.full_name if self._source else f"{path.name}@{path.parent.parent.name}"
        )

    @property
    def source(self) -> PointMap:
        assert self._source is not None
        return self._source

    def field(self, name: str) -> Field:
        """Only the places tell whether the job is 3D, and so may have a 3D raster."""
        return lambda places: self._raster(name, places.shape[1] == 3).at(places)
