"""The slices of a map that the report shows: where the samples are, and at a size for the page."""

from collections.abc import Callable

import numpy as np

from grass_geostat.geometry.globe import turn_east_of
from grass_geostat.geometry.grid import Grid, Tile
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.report.outcome import Picture
from grass_geostat.runtime.arrays import Floats, Integers

PICTURE_SIDE = 500
LEVELS = (0.75, 0.25)  # among the samples' heights
Reader = Callable[[Tile], Floats]


def shown_times(count: int) -> list[int]:
    return sorted({count * sixths // 6 for sixths in (1, 3, 5)})


def pictures_of(
    grid: Grid,
    estimate: Reader,
    variance: Reader,
    fitted: FittedSurvey,
    time: str | None,
    is_main: bool,
) -> list[Picture]:
    """Return plans and, of a volume at the one time that `is_main`, two vertical sections."""
    places = fitted.whole.places
    places = turn_east_of(places, grid.west) if fitted.whole.space.frame else places
    cuts = [(2, 0)]  # the coordinate that is fixed, and the cell along it
    if grid.is_volume:
        cells = grid.cells_inside(places)[1]
        cells = cells if len(cells) else np.array([grid.shape[::-1]]) // 2
        depths = np.quantile(cells[:, 2], [0.5] if time else LEVELS).astype(int).tolist()
        cuts = [(2, depth) for depth in dict.fromkeys(depths)]
        if is_main and grid.depths > 1:
            cuts += [(axis, _busiest(cells[:, axis])) for axis in (1, 0)]
    pictures = []
    for axis, cell in cuts:
        ranges = [
            range(cell, cell + 1) if own == axis else _thinned(grid, own) for own in (2, 1, 0)
        ]
        tile, shape = (ranges[0], ranges[1], ranges[2]), list(map(len, ranges))
        layers = [read(tile).reshape(shape).squeeze(2 - axis) for read in (estimate, variance)]
        if axis < 2:  # depths count from the bottom, and rows from the north
            layers = [each[::-1, :: 1 if axis else -1] for each in layers]
        centre = grid.centres((ranges[0][:1], ranges[1][:1], ranges[2][:1]))[0]
        position = float(centre[axis]) if grid.is_volume else None
        pictures.append(Picture(grid, axis, position, time, layers[0], np.sqrt(layers[1])))
    return pictures


def _thinned(grid: Grid, axis: int) -> range:
    count = grid.shape[2 - axis]
    step = count // PICTURE_SIDE + 1
    return range(step // 2, count, step)


def _busiest(cells: Integers) -> int:
    """Return the row or column that has the most samples in it and beside it."""
    counts = np.bincount(cells)
    return int(np.convolve(counts, [1, 2, 1])[1:-1].argmax())
