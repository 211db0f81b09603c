"""The public way from lines and rasters to a map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from grass_geostat.api import inputs
from grass_geostat.api.fitting import fit
from grass_geostat.api.interpolation import Interpolator
from grass_geostat.api.results import Prediction
from grass_geostat.geometry.grid import Grid
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.survey.contours import Contours, Lines, are_contour_levels
from grass_geostat.survey.voids import KnownCells, rim_cells


def fit_lines(
    lines: Sequence[ArrayLike],
    values: ArrayLike | None = None,
    model: str | None = None,
    **keywords: Any,
) -> Interpolator:
    """Fit to contours or breaklines. Between contours, no result crosses their levels.

    :param lines: the vertices of each, as x, y or x, y, z
    :param values: one for each line; without them, the vertices' heights are the values
    :param model, keywords: as in `fit`, but for those that have a row for each sample

    >>> lines = [[(0, y), (90, y)] for y in (0, 30, 60)]
    >>> fit_lines(lines, [0, 10, 20], "linear(slope=1)").predict([(45, 30)]).estimate.round(1)
    array([10.])
    """
    vertices = [inputs.points(each) for each in inputs.sequence("lines", lines)]
    if values is not None:
        vertices = [each[:, :2] for each in vertices]
    elif any(each.shape[1] < 3 for each in vertices):
        raise DataError("The lines have no value. Give values, or the height of each vertex.")
    own = Lines(vertices, bool(keywords.get("degrees")))
    levels = own.levels() if values is None else inputs.column(values, len(vertices), "values")
    places, owner = own.sampled()
    if levels is not None and are_contour_levels(levels):
        keywords = {"brackets": Contours(own, levels), **keywords}
    found = places[:, 2] if levels is None else levels[owner]
    groups = owner if len(vertices) > 1 else None
    return fit(places[:, :2], found, model, **{"groups": groups, **keywords})


def fill_voids(
    cells: ArrayLike, cell_size: ArrayLike = 1.0, model: str | None = None, **keywords: Any
) -> Prediction:
    """Fill the NaN of a 2D or 3D array from the cells around them. The results have its shape.

    :param cells: by [depth,] row and column; row 0 is the north and depth 0 the bottom
    :param cell_size: one length, or those along x, y[, z]
    :param model, keywords: as in `fit`; `drift` is a dict of arrays that are shaped like `cells`

    >>> cells = [[1, 1, 1], [2, float("nan"), 2], [3, 3, 3]]
    >>> fill_voids(cells, 1, "linear(slope=1)").estimate[1].round(6)
    array([2., 2., 2.])
    """
    values, sides = inputs.raster(cells, "cells"), inputs.few("cell_size", np.ravel(cell_size))
    if len(sides) not in (1, values.ndim) or sides.min() <= 0:
        raise OptionError("Give cell_size as one length above 0, or one for each axis.")
    for name in {"kind", "threshold", "plane", "degrees"} & {*keywords}:
        raise OptionError(f"fill_voids cannot be used with {name}. Give the cells to fit instead.")
    is_void = ~np.isfinite(values)
    if is_void.all():
        raise DataError("Every cell is NaN, so there is nothing to fill from. Check the array.")
    drift = inputs.rasters(keywords.pop("drift", None), values.shape)
    (depths, rows, columns), (dx, dy, dz) = (1, *values.shape)[-3:], np.resize(sides, 3)
    grid = Grid(
        0, columns * dx, 0, rows * dy, rows, columns, 0, depths * dz, depths, values.ndim == 3
    )
    rim = rim_cells(~is_void, is_void)
    places = [grid.centres_of(np.argwhere(each)[:, ::-1]) for each in (rim, is_void)]
    own, wanted = ({name: each[at] for name, each in drift.items()} for at in (rim, is_void))
    keywords["brackets"] = KnownCells(
        lambda at: values[tuple(grid.cells_inside(at)[1].T[::-1])], grid
    )
    fitted = fit(places[0], values[rim], model, drift=own or None, **keywords)
    found = fitted.predict(places[1], drift=wanted or None)
    estimate, variance = values.copy(), np.zeros(values.shape)
    estimate[is_void], variance[is_void] = found.estimate, found.variance
    return Prediction(estimate, variance, (*fitted.warnings, *found.warnings))
