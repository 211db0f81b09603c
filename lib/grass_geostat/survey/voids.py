"""The cells around a raster's voids: all of those on the rims, and ever fewer farther out."""

from dataclasses import dataclass

import numpy as np

from grass_geostat.geometry.globe import turn_east_of
from grass_geostat.geometry.grid import Grid
from grass_geostat.runtime.arrays import Booleans, Floats
from grass_geostat.survey.survey import Field

WIDTHS = (4, 3, 2, 1)  # of a rim, in cells; the first that gives few enough is taken
FEWEST_CELLS, USUAL_CELLS = 600, 150_000
ALIGNED = 1e-4  # of a cell


@dataclass(frozen=True)
class KnownCells:
    """Brackets that give the centre of each known cell its own value."""

    values_at: Field
    grid: Grid
    is_degrees: bool = False

    def __call__(self, places: Floats) -> tuple[Floats, Floats]:
        values, grid = self.values_at(places), self.grid
        places = turn_east_of(places, grid.west) if self.is_degrees else places
        is_known = np.isfinite(values)
        for own, start, side in zip(places.T, grid.corners[0], grid.cell_size, strict=True):
            steps = (own - start) / side - 0.5
            is_known &= np.abs(steps - np.rint(steps)) < 2 * ALIGNED
        return np.where(is_known, values, -np.inf), np.where(is_known, values, np.inf)


def rim_cells(is_known: Booleans, is_void: Booleans) -> Booleans:
    """The arrays have any number of axes. A cell that is neither lies beyond the region."""
    if np.count_nonzero(is_known) <= FEWEST_CELLS:
        return is_known
    if not is_void.any():  # the model still needs samples
        is_void = np.zeros_like(is_known)
        is_void.flat[np.argmax(is_known)] = True
    for width in WIDTHS:
        near = _grown(is_void, width)
        if np.count_nonzero(near & is_known) <= USUAL_CELLS:
            break
    chosen, holds_void, is_wide, step = near & is_known, is_void, is_void, 1
    # Each coarser lattice reaches twice as far, around the voids that are as wide as its step.
    while is_wide.any() or np.count_nonzero(chosen) < FEWEST_CELLS:
        if max(holds_void.shape) == 1:
            return (
                chosen
                if np.count_nonzero(chosen) >= FEWEST_CELLS
                else chosen | _more(is_known, near)
            )
        is_wide, holds_void = _halved(is_wide, np.logical_and), _halved(holds_void, np.logical_or)
        lattice = (slice(None, None, step := 2 * step),) * is_known.ndim
        seeds = is_wide if is_wide.any() or np.count_nonzero(chosen) >= FEWEST_CELLS else holds_void
        chosen[lattice] |= _grown(seeds, max(width, 2) + 1) & is_known[lattice]
    return chosen


def _more(is_known: Booleans, near: Booleans) -> Booleans:
    while np.count_nonzero(near & is_known) < FEWEST_CELLS:
        near = _grown(near, 2)
    return near & is_known


def _grown(cells: Booleans, steps: int) -> Booleans:
    """Add the neighbours across a face, so many times. This is quicker than SciPy's dilation."""
    for _ in range(steps):
        cells, before = cells.copy(), cells
        for axis in range(cells.ndim):
            own, earlier = np.moveaxis(cells, axis, 0), np.moveaxis(before, axis, 0)
            own[1:] |= earlier[:-1]
            own[:-1] |= earlier[1:]
    return cells


def _halved(cells: Booleans, join: np.ufunc) -> Booleans:
    for axis in range(cells.ndim):
        own = np.moveaxis(cells, axis, 0)
        halved = own[::2].copy()
        halved[: len(own) // 2] = join(halved[: len(own) // 2], own[1::2])
        cells = np.moveaxis(halved, 0, axis)
    return cells
