"""Estimates at the targets, streamed into staged maps."""

import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grass_geostat.decisions.swaths import Swaths
from grass_geostat.estimator.estimator import ESTIMATE, VARIANCE
from grass_geostat.geometry.grid import Tile
from grass_geostat.gis import session
from grass_geostat.gis.raster import series, support
from grass_geostat.gis.raster.mask import Mask
from grass_geostat.gis.raster.rasters import GridFile, import_grids, raster_kind
from grass_geostat.gis.session import _
from grass_geostat.gis.staging import Staging
from grass_geostat.gis.vector import vectors
from grass_geostat.pipeline.diagnostics import Diagnostics
from grass_geostat.pipeline.estimation import Estimation, spread
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.pipeline.kinds import Angles, Classes, Kind
from grass_geostat.pipeline.next_sites import NextSites
from grass_geostat.reading.classes import are_codes
from grass_geostat.report.colours import ColourScale, class_colours
from grass_geostat.report.outcome import Picture
from grass_geostat.report.pictures import pictures_of, shown_times
from grass_geostat.runtime.arrays import Booleans, Floats
from grass_geostat.runtime.computing import Resources
from grass_geostat.survey.sites import Sites
from grass_geostat.tools.kriging.outputs import Layer
from grass_geostat.tools.kriging.targets import TargetPlan, TargetPoints

SEEN_CELLS = 500_000


def stage_points(
    name: str, wanted: TargetPoints, added: dict[str, NDArray[Any]], staging: Staging
) -> list[str]:
    """Copy the points or areas with the added columns, and return warnings."""
    name = name.partition("@")[0]
    if wanted.sites.areas:
        vectors.copy_parcels(wanted.source, wanted.points.categories, added, name, staging)
    else:
        vectors.copy_points(wanted.source, wanted.points, added, name, staging)
    replaced = ", ".join(filter(wanted.source.has_column, added))
    text = _("In <{name}>, the new column <{column}> replaces the copied one.")
    return [text.format(name=name, column=replaced)] if replaced else []


def stage_next_sites(name: str, found: NextSites, staging: Staging) -> None:
    places = np.reshape([[site["x"], site["y"]] for site in found.sites], (-1, 2))
    keys = ("rank", "gain", "share", "remaining")
    columns = {key: np.array([site[key] for site in found.sites]) for key in keys}
    vectors.write_points(places, columns, name.partition("@")[0], staging)


def as_cells(rows: Floats, kind: Kind) -> list[NDArray[Any]]:
    """Write the estimate and realizations of classes as the samples have them."""
    if not isinstance(kind, Classes):
        return list(rows)
    written = {code: code if are_codes(kind.labels) else text for code, text in kind.labels.items()}
    cells = list(rows)
    for number in (ESTIMATE, *range(kind.row_count(0), len(rows))):
        cells[number] = np.array(list(map(written.get, rows[number].tolist())), dtype=object)
    return cells


@dataclass(frozen=True)
class RasterWriter:
    plan: TargetPlan
    source: str  # with the model, for the maps' history
    model: str
    resources: Resources
    staging: Staging

    def stage(
        self,
        layers: list[Layer],
        estimation: Estimation | Diagnostics,
        pictured: FittedSurvey | None = None,
        swaths: Swaths | None = None,
    ) -> list[Picture]:
        """Make every layer's maps, add the estimates to `swaths`, and return pictures of the
        map of `pictured`."""
        plan, grid, staging = self.plan, self.plan.grid, self.staging
        quantities = {layer.quantity for layer in layers}
        quantities |= {ESTIMATE, VARIANCE} if pictured else set()
        files = {
            each: GridFile(staging.scratch(f"{type(estimation).__name__}{each}"), grid)
            for each in quantities
        }
        times: list[float | None] = [*plan.times] or [None]
        tiles, mask = grid.tiles(estimation.part_size(grid.size)), plan.mask
        pictures, staged = [], []
        # Enough of the cells to show their distribution, however many maps there are.
        seen: dict[int, list[Floats]] = {quantity: [] for quantity in files}
        share = SEEN_CELLS / (grid.size * len(times) * len(files))
        results = self._tiles(estimation, times, tiles, mask, VARIANCE in files)
        for number, time in enumerate(times):
            for tile, cells in itertools.islice(results, len(tiles)):
                for quantity, file in files.items():
                    file.write(tile, cells[quantity])
                    seen[quantity].append(_some_with_extremes(cells[quantity], share))
                if swaths:
                    indexes = grid.indexes(tile)
                    swaths.add(
                        grid.centres_of(indexes), cells[ESTIMATE], plan.row_sizes[indexes[:, 1]]
                    )
            staged.append(self._import(layers, files, number))
            if pictured and number in (shown := shown_times(len(times))):
                when = plan.calendar.write(time) if plan.calendar and time is not None else None
                is_main = number == shown[len(shown) // 2]
                readers = files[ESTIMATE].read, files[VARIANCE].read
                pictures += pictures_of(grid, *readers, pictured, when, is_main)
        self._colour(layers, seen, staged)
        if plan.calendar:
            titles = {layer.name: layer.title for layer in layers}
            series.stage_series(titles, raster_kind(grid), plan.times, plan.calendar, staging)
        return pictures

    def is_all_masked(self) -> bool:
        mask = self.plan.mask
        return bool(mask) and not any(
            mask.keeps(tile).any() for tile in self.plan.grid.tiles(10**6)
        )

    def _tiles(
        self,
        estimation: Estimation | Diagnostics,
        times: Iterable[float | None],
        tiles: list[Tile],
        mask: Mask,
        with_variance: bool,
    ) -> Iterator[tuple[Tile, Floats]]:
        """Yield each tile at each time, with a row of cells for each quantity."""
        grid, work = self.plan.grid, list(itertools.product(times, tiles))
        pending: deque[tuple[Tile, Booleans]] = deque()

        def prepared() -> Iterator[Sites]:
            for time, tile in work:
                wanted, places = mask.keeps(tile), grid.centres(tile)
                pending.append((tile, wanted))
                yield Sites(self.plan.completed(places[wanted] if mask else places, time))

        shown = 0.0  # each report of progress starts a program, so they are kept apart
        for done, rows in enumerate(estimation.stream(prepared(), with_variance), 1):
            tile, wanted = pending.popleft()
            if monotonic() > shown + 1 or done == len(work):
                shown = monotonic()
                session.percent(done, len(work))
            yield tile, spread(rows, wanted)

    def _import(self, layers: list[Layer], files: dict[int, GridFile], number: int) -> list[str]:
        """Make the maps of one time, and return their temporary names."""
        history = [f"Model: {self.model}"]
        calendar, kind = self.plan.calendar, raster_kind(self.plan.grid)
        when = f", {calendar.write(self.plan.times[number])}" if calendar else ""
        names = [self.staging.map(kind, layer.maps[number]) for layer in layers]
        sources = [files[layer.quantity] for layer in layers]
        labels = [layer.kind.labels if isinstance(layer.kind, Classes) else {} for layer in layers]
        import_grids(list(zip(sources, names, map(bool, labels), strict=True)), self.resources)
        for layer, name, own in zip(layers, names, labels, strict=True):
            description = support.Description(layer.title + when, self.source, history, own)
            description = replace(description, unit=layer.unit)
            support.describe(name, self.plan.grid.is_volume, description)
        return names

    def _colour(
        self, layers: list[Layer], seen: dict[int, list[Floats]], staged: list[list[str]]
    ) -> None:
        """Give all times, and all percentiles and realizations, one colour table."""
        scales: dict[int, ColourScale] = {}
        drawn = [quantity for quantity in seen if quantity > VARIANCE]
        for group in [drawn, *([quantity] for quantity in seen if quantity <= VARIANCE)]:
            values = np.concatenate([[], *(part for quantity in group for part in seen[quantity])])
            scales |= dict.fromkeys(group, ColourScale.suiting(values))
        is_volume = self.plan.grid.is_volume
        for layer, names in zip(layers, zip(*staged, strict=True), strict=True):
            kind, scale = layer.kind, scales[layer.quantity]
            if isinstance(kind, Angles):
                scale = ColourScale.linear(0.0, kind.circle.period)
            for name in names:
                if isinstance(kind, Classes):
                    colours = support.written(class_colours(len(kind.labels)))
                    by_code = dict(zip(kind.labels, colours, strict=True))
                    support.set_class_colours(name, is_volume, by_code)
                else:
                    support.set_colours(name, is_volume, layer.colours, scale)


def _some_with_extremes(cells: Floats, share: float) -> Floats:
    if len(known := cells[np.isfinite(cells)]) == 0 or share >= 1:
        return known
    return np.append(known[:: math.ceil(1 / share)], [known.min(), known.max()])
