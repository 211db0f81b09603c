"""Where to estimate: the cells of the region, and the points of a map."""

import shlex
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from grass_geostat.geometry.globe import Ellipsoid, turn_east_of
from grass_geostat.geometry.grid import Grid
from grass_geostat.geometry.samples import SUBSAMPLE_SEED
from grass_geostat.gis.raster.mask import Mask
from grass_geostat.gis.raster.rasters import check_room
from grass_geostat.gis.raster.sampling import open_surface
from grass_geostat.gis.region import check_heights
from grass_geostat.gis.session import _
from grass_geostat.gis.staging import Staging
from grass_geostat.gis.vector.points import PointMap, Points
from grass_geostat.pipeline.kinds import Classes
from grass_geostat.pipeline.prepared_survey import PreparedSurvey
from grass_geostat.reading.classes import coded_as
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.runtime.wording import agreeing
from grass_geostat.survey.sites import Areas, Sites, Support
from grass_geostat.tools.kriging.inputs import Inputs
from grass_geostat.tools.kriging.job import Products, Source
from grass_geostat.tools.kriging.shapes import of_areas
from grass_geostat.tools.kriging.surveys import drift_columns, read_with_bounds, readings_of

MOST_DRAWN = 100_000  # cells, of which a mask or a drift may leave few


@dataclass(frozen=True)
class TargetPoints:
    source: PointMap
    points: Points
    sites: Sites
    observed: Floats | None  # where the map has the value column: control points


class TargetPlan:
    """Reads and checks all that the targets need, before the long work."""

    def __init__(
        self,
        products: Products,
        wanted: Source,
        survey: PreparedSurvey,
        inputs: Inputs,
        staging: Staging,
    ) -> None:
        prepared, region, space = survey.whole, inputs.region, survey.whole.space
        self._survey, self._samples, self._region, self._staging = survey, prepared, region, staging
        self.warnings: list[str] = []
        if space.dimensions == 2 and products.surface:
            raise OptionError(_("surface needs a 3D job. Give a 3D map or zcolumn."))
        self._surface = open_surface(products.surface) if products.surface else None
        is_volume = space.dimensions == 3 and not self._surface
        self.grid: Grid = region.volume if is_volume else region.plane
        if is_volume and (products.has_cells or products.block_is_cell or products.next_sites):
            check_heights(self.grid, prepared.places[:, 2])
        if products.has_cells:
            check_room(self.grid)
        sides = self.grid.cell_size if products.block_is_cell else np.array(products.block)
        has_blocks = len(sides) and not products.points_are_areas
        self.support = Support.box(sides, space, products.block_is_cell) if has_blocks else None
        self.calendar = space.calendar
        self.times = self._read_times(products)
        self.points = self._read_points(products, wanted, inputs) if products.points else None
        self.cell_count = self.grid.size * max(1, len(self.times)) * products.has_cells
        self.count = self.cell_count + (self.points.sites.work if self.points else 0)

    def area(self) -> float:
        """Return that of the region's unmasked cells; on the globe, in square metres."""
        grid = self._region.plane
        mask, columns = Mask(grid, self._staging), range(grid.columns)
        counts = np.full(grid.rows, grid.columns)
        for row in range(grid.rows if mask else 0):
            counts[row] = mask.keeps((range(1), range(row, row + 1), columns)).sum()
        if not counts.any():
            raise DataError(_("The mask hides every cell. Remove it with: r.mask -r"))
        return float(counts @ _row_areas(grid, self._region.ellipsoid))

    @cached_property
    def row_sizes(self) -> Floats:
        """The area or volume of a cell in each row of the grid; on the globe, in metres."""
        return _row_areas(self.grid, self._region.ellipsoid) * self.grid.cell_size[2:].prod()

    @cached_property
    def mask(self) -> Mask:
        return Mask(self.grid, self._staging)

    def sketch(self, count: int) -> Sites:
        """Return `count` sites drawn from all the rasters' cells, whatever the mask."""
        return self._at_cells(self._any_cells(count))

    def drawn(self, count: int) -> Sites | None:
        """Return sites that stand for the job's targets, or for the region if it has none.

        None where the region cannot tell, as when its heights have not been set.
        """
        if self.points and not self.cell_count:
            return self.points.sites
        prepared, grid = self._samples, self.grid
        if not self.cell_count:
            heights = prepared.places[:, 2] if grid.is_volume else None
            is_off = heights is not None and not grid.bottom < np.median(heights) < grid.top
            is_unset = (grid.bottom, grid.top) == (0, 1) and grid.is_volume
            places = prepared.places
            places = turn_east_of(places, grid.west) if prepared.space.frame else places
            if is_off or is_unset or prepared.drift.columns or not grid.covers(places).any():
                return None
        detours, zone_map = prepared.space.detours, self._survey.zone_map
        horizons = prepared.space.horizons
        is_partial = self.mask or prepared.drift.fields or detours or zone_map or horizons
        cells = self._any_cells(MOST_DRAWN if is_partial or prepared.brackets else count)
        sites = self._at_cells(cells[self.mask.keeps_cells(cells)])
        known = np.isfinite(sites.places).all(axis=1)
        if detours:
            known &= detours.at(sites.places)[1]
        if prepared.brackets and not self.support:
            known &= np.not_equal(*prepared.brackets(sites.places))
        if horizons:
            known &= np.isfinite(horizons.heights(sites.places))
        if zone_map:
            known &= np.isfinite(zone_map(sites.places[:, : prepared.space.dimensions]))
        # Many rasters are slow to read, so a few cells are tried first.
        for some in (sites.take(np.flatnonzero(known)[:size]) for size in (2 * count, MOST_DRAWN)):
            if len(rows := np.flatnonzero(prepared.drift.are_known(some.places, {}))) >= count:
                break
        return some.take(rows[:count])

    def _any_cells(self, count: int) -> Integers:
        """Return columns, rows and, in a volume, depths."""
        generator = np.random.default_rng(SUBSAMPLE_SEED)
        sides = self.grid.shape[::-1][: len(self.grid.cell_size)]
        return np.column_stack([generator.integers(side, size=count) for side in sides])

    def _at_cells(self, cells: Integers) -> Sites:
        times, generator = None, np.random.default_rng(SUBSAMPLE_SEED + 1)
        if self.calendar:
            times = generator.choice(self.times or self._samples.places[:, -1], len(cells))
        return Sites(self.completed(self.grid.centres_of(cells.astype(float)), times))

    def completed(self, places: Floats, times: Floats | float | None) -> Floats:
        """Add the heights of the surface where they lack, and the times."""
        if self._surface and places.shape[1] == 2:
            places = np.column_stack([places, self._surface.at(places)])
        if times is None:
            return places
        return np.column_stack([places, np.broadcast_to(times, len(places))])

    def _read_times(self, products: Products) -> list[float]:
        if self.calendar is None:
            return []
        times = self.calendar.read_list(products.times or "")
        known = self._samples.places[:, -1]
        first, last = map(self.calendar.write, (known.min(), known.max()))
        if products.has_totals and len(times) != 1:
            text = _("With tcolumn, totals are for one time. Give just one, such as times={}")
            raise OptionError(text.format(shlex.quote(last)))
        if products.has_rasters and not times:
            raise OptionError(
                _(
                    "With tcolumn, rasters need the times to map. The samples run from {0} to "
                    "{1}; add, for example, times={2}"
                ).format(first, last, shlex.quote(f"{first},{last}"))
            )
        if beyond := [time for time in times if not known.min() <= time <= known.max()]:
            self.warnings.append(
                agreeing(
                    len(beyond),
                    _(
                        "{n} of the times, [namely|such as] {time}, [lies|lie] outside the "
                        "samples' period, from {first} to {last}. Estimates there fade to the "
                        "mean or trend."
                    ),
                    time=self.calendar.write(beyond[0]),
                    first=first,
                    last=last,
                )
            )
        return times

    def _read_points(self, products: Products, wanted: Source, inputs: Inputs) -> TargetPoints:
        name, space, drift = str(products.points), self._samples.space, self._samples.drift
        source, is_flat = inputs.other(name), space.dimensions == 2
        zcolumn = wanted.zcolumn if source.has_column(wanted.zcolumn) and not is_flat else None
        tcolumn = wanted.tcolumn if source.has_column(wanted.tcolumn) else None
        if wanted.tcolumn and not tcolumn and len(self.times) != 1:
            text = _("<{0}> has no column <{1}>. Add it, or give all its points one time in times.")
            raise DataError(text.format(name, wanted.tcolumn))
        if tcolumn and self.times and not products.has_cells:
            text = _("times is ignored: the points of <{0}> have their own in <{1}>.")
            self.warnings.append(text.format(name, tcolumn))
        outlines = source.outlines if products.points_are_areas else {}
        exact = {
            raster: own for raster, own in wanted.exact_columns.items() if source.has_column(own)
        }
        numbers = [name for name in drift.columns if name not in drift.texts]
        points = source.read([zcolumn, *numbers, *exact.values()], [tcolumn, *drift.texts])
        if products.points_are_areas:
            (points, _rings, found), observed = of_areas(source, points), None
            self.warnings += found
        else:
            points, observed = points.once_each(), self._control_values(source, wanted.icolumn)
        times: Floats | float | None = next(iter(self.times), None)
        if tcolumn:
            times = space.read_times(points.texts[tcolumn], tcolumn, points.categories)
        surface = self._surface.at if self._surface and not zcolumn else None
        places = self.completed(points.places(zcolumn, is_flat or bool(surface)), times)
        if places.shape[1] < self._samples.places.shape[1]:
            text = _("The job is 3D, but <{}> has no heights. Give zcolumn, surface or -2.")
            raise DataError(text.format(name))
        if observed is None and not products.points_output:
            text = _("<{}> has no values to score as control points. Add points_output.")
            raise OptionError(text.format(name))
        sites = Sites(places, drift_columns(points, drift.columns, drift.texts, exact))
        if outlines:
            rings = [outlines[category] for category in points.categories.tolist()]
            sites = replace(sites, areas=Areas.of(rings, np.array(products.block), space, surface))
        return TargetPoints(source, points, sites, observed)

    def _control_values(self, source: PointMap, column: str | None) -> Floats | None:
        if source.features.centroids:
            text = _("<{}> has areas, estimated at their centroids. Add -w for their means.")
            self.warnings.append(text.format(source.name))
        if self._samples.scaling.is_rate:  # counts are no rates
            return None
        if column is None and self._samples.space.dimensions == 2:  # the heights are the values
            places = source.read().once_each().coordinates
            return places[:, 2] if places.shape[1] == 3 else None
        if column is None or not source.has_column(column):
            return None
        try:
            if isinstance(kind := self._survey.kind, Classes):
                texts = source.read((), [column]).once_each().texts[column]
                return coded_as(texts.tolist(), kind.labels)
            return readings_of(read_with_bounds(source, column).once_each(), column).values
        except DataError as error:  # the estimates do not need it
            self.warnings.append(_("The points are not scored as control points. {}").format(error))
            return None


def _row_areas(grid: Grid, ellipsoid: Ellipsoid | None) -> Floats:
    if ellipsoid is None:
        return np.full(grid.rows, grid.cell_size[:2].prod())
    sines = ellipsoid.authalic_sine(np.linspace(grid.north, grid.south, grid.rows + 1))
    return np.asarray(
        ellipsoid.authalic_radius**2 * np.radians(grid.cell_size[0]) * -np.diff(sines)
    )
