"""Cell declustering: weights that make clustered samples represent the whole area."""

import numpy as np

from grass_geostat.geometry.axes import BULGE, SPACE_TIME, corners_of
from grass_geostat.geometry.samples import Samples
from grass_geostat.runtime.arrays import Floats, Integers

SHIFTS = 6
FILLED = 0.6  # of the cells that the samples' outline covers
SURELY = 2.5  # standard errors, by which crowding must shift the mean rank


def cell_weights(samples: Samples, lengths: Floats | None = None) -> Floats:
    """Each cell of a lattice shares one weight among its samples, by `lengths`; their mean is 1.

    The cells are the smallest of which most still hold a sample.
    """
    if len(samples) < 2:
        return np.ones(len(samples))
    low, high = corners_of(samples.coordinates)
    sides = high - low
    used = (sides > 0) & np.isin(samples.axes, [*SPACE_TIME, *[BULGE] * samples.is_curved])
    points = (samples.coordinates - low)[:, used] / sides[used]
    dimensions, side = min(points.shape[1], 2 + samples.has_height + samples.has_time), 3.0
    outline = np.count_nonzero(np.bincount(_cells(points, side, 0.0))) / side**dimensions
    while side**dimensions < len(points) and side < 200:
        wider = np.ceil(side * 1.3)
        filled = np.count_nonzero(np.bincount(_cells(points, wider, 0.0)))
        if filled < FILLED * outline * wider**dimensions:
            break
        side = wider
    weights = np.zeros(len(points))
    for shift in np.arange(SHIFTS) / SHIFTS:
        counts = np.bincount(cell := _cells(points, side, shift), lengths)
        weights += (1 if lengths is None else lengths) / counts[cell] / np.count_nonzero(counts)
    return np.asarray(weights / weights.mean())


def _cells(points: Floats, side: float, shift: float) -> Integers:
    cells = np.zeros(len(points), dtype=np.int64)
    for column in points.T[::-1]:
        cells = cells * int(side + 1) + (column * (side * 0.999) + shift).astype(np.int64)
    # On the globe, most cells of the box are empty, and too many to count in.
    return cells if cells.max() < 20 * len(cells) else np.unique(cells, return_inverse=True)[1]


def is_preferential(values: Floats, weights: Floats) -> bool:
    """Tell from the cell weights whether the samples crowd among high values, or among low ones."""
    if len(values) < 10 or np.ptp(values) == 0:
        return False
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    excess, ranks = weights - 1, (2 * np.cumsum(counts) - counts)[which]
    shift = abs(excess @ (ranks - ranks.mean())) / ranks.std()
    return bool(shift > max(SURELY * np.linalg.norm(excess), 0.1 * len(ranks)))
