"""Estimates at the targets, streamed into staged maps."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from grass_geostat.arrays import Booleans, Floats
from grass_geostat.computing import slices
from grass_geostat.geometry.grid import Tile
from grass_geostat.gis import session, vectors
from grass_geostat.gis.rasters import (
    PROBABILITY_COLOURS,
    Description,
    GridFile,
    Mask,
    import_grid,
    raster_kind,
)
from grass_geostat.gis.session import _
from grass_geostat.gis.staging import Staging
from grass_geostat.kriging.kriging import Estimates
from grass_geostat.kriging.problem import Targets
from grass_geostat.report.outcome import Picture
from grass_geostat.tools.kriging import diagnosis
from grass_geostat.tools.kriging.data import Dataset
from grass_geostat.tools.kriging.job import Job
from grass_geostat.tools.kriging.targets import TargetPlan, TargetPoints
from grass_geostat.tools.notes import Notes

LARGEST_TILE = 32_768
PICTURE_SIDE = 500

# Turns targets, and whether they need a variance, into estimates in the same order.
Engine = Callable[[Iterable[Targets], bool], Iterator[Estimates]]


@dataclass(frozen=True)
class MapMaker:
    job: Job
    dataset: Dataset
    plan: TargetPlan
    engine: Engine
    neighbour_count: int
    model: str
    notes: Notes
    staging: Staging

    @property
    def _tile_size(self) -> int:
        """Return as many targets as let every thread's work arrays fit into memory."""
        resources, nodes = self.job.resources, self.plan.node_count
        each = 300 + 120 * self.neighbour_count + 250 * nodes
        fitting = resources.memory_megabytes * 1e6 / 2 / resources.threads / each
        even = self.plan.count / (4 * resources.threads)  # so that no thread idles
        return int(np.clip(min(fitting, even), 256, LARGEST_TILE))

    def rasters(self, with_pictures: bool) -> list[Picture]:
        grid, products = self.plan.grid, self.job.products
        with_variance = bool(products.variance) or with_pictures
        names = ("estimate", "variance")[: 1 + with_variance]
        files = [GridFile(self.staging.scratch(name), grid) for name in names]
        mask, tiles = Mask(grid, self.staging), grid.tiles(self._tile_size)
        pending: deque[tuple[Tile, Booleans, Floats, int]] = deque()

        def prepared() -> Iterator[Targets]:
            for tile in tiles:
                wanted = mask.keeps(tile)
                places = self.plan.with_heights(grid.centres(tile)[wanted])
                targets, usable = self.plan.build(places)
                wanted[wanted] = usable
                offset = self.dataset.space.plane_at(self.job.method.plane, places[usable])
                pending.append((tile, wanted, offset, int(np.count_nonzero(~usable))))
                yield targets

        session.message(_("Kriging {count} cells...").format(count=grid.size))
        tally, shown = diagnosis.Tally(), 0
        for done, estimates in enumerate(self.engine(prepared(), with_variance), 1):
            tile, wanted, offset, no_input = pending.popleft()
            tally.add(estimates, no_input)
            for file, values in zip(
                files, (estimates.estimate + offset, estimates.variance), strict=False
            ):
                cells = np.full(len(wanted), np.nan)
                cells[wanted] = values
                file.write(tile, cells)
            if 20 * done // len(tiles) > shown:
                shown = 20 * done // len(tiles)
                session.percent(shown, 20)
        self._diagnose(tally, _("cells"))
        self._import(files)
        return _pictures(*files) if with_pictures else []

    def points(self, wanted: TargetPoints, name: str) -> None:
        estimate, variance = np.full((2, len(wanted.places)), np.nan)
        parts = list(slices(len(estimate), self._tile_size))
        usable = np.zeros(len(estimate), dtype=bool)

        def prepared() -> Iterator[Targets]:
            for part in parts:
                points = wanted.points.take(np.arange(part.start, part.stop))
                targets, usable[part] = self.plan.build(wanted.places[part], points)
                yield targets

        tally = diagnosis.Tally()
        for estimates, part in zip(self.engine(prepared(), True), parts, strict=True):
            tally.add(estimates, int(np.count_nonzero(~usable[part])))
            estimate[part][usable[part]] = estimates.estimate
            variance[part][usable[part]] = estimates.variance
        self._diagnose(tally, _("points"))
        estimate += self.dataset.space.plane_at(self.job.method.plane, wanted.places)
        added = {"estimate": estimate, "variance": variance}
        for column in filter(wanted.source.has_column, added):
            self.notes.warn(
                _("In <{name}>, the new column <{column}> replaces the copied one.").format(
                    name=name, column=column
                )
            )
        vectors.copy_points(wanted.source, wanted.points, added, name, self.staging)

    def _diagnose(self, tally: diagnosis.Tally, kind: str) -> None:
        observed = self.dataset.transform.observed(self.dataset.observed[self.dataset.hard_rows])
        diagnosis.check_estimates(tally, observed, kind, self.notes, not self.job.method.plane)

    def _import(self, files: list[GridFile]) -> None:
        job, column = self.job, self.job.source.icolumn
        title, colours = _("Kriging estimate of {}").format(column), "viridis"
        if job.method.threshold is not None:
            title = _("Probability that {} exceeds {:g}").format(column, job.method.threshold)
            colours = PROBABILITY_COLOURS
        source, history = self.dataset.source.full_name, [f"Model: {self.model}"]
        descriptions = (
            Description(title, colours, source, history),
            Description(_("Kriging variance of {}").format(column), "magma", source, history),
        )
        names = job.products.output, job.products.variance
        staged = [
            (file, self.staging.map(raster_kind(file.grid), name.partition("@")[0]), description)
            for file, name, description in zip(files, names, descriptions, strict=False)
            if name
        ]
        list(job.resources.map(lambda each: import_grid(*each), staged))


def _pictures(estimate: GridFile, variance: GridFile) -> list[Picture]:
    """Return the map at a size for the report; of a volume, three slices."""
    grid, pictures = estimate.grid, []
    step = max(grid.rows, grid.columns) // PICTURE_SIDE + 1
    rows, columns = (range(step // 2 % count, count, step) for count in (grid.rows, grid.columns))
    for depth in sorted({grid.depths * sixths // 6 for sixths in (1, 3, 5)}, reverse=True):
        tile = range(depth, depth + 1), rows, columns
        layers = [file.read(tile).reshape(len(rows), -1) for file in (estimate, variance)]
        height = (
            float(grid.centres((tile[0], range(1), range(1)))[0, 2]) if grid.is_volume else None
        )
        pictures.append(Picture(grid, height, layers[0], np.sqrt(layers[1])))
    return pictures
