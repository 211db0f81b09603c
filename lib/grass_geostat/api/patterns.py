"""The public way to test a point pattern."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from grass_geostat.api import inputs
from grass_geostat.api.pattern_results import PatternFindings
from grass_geostat.geometry.globe import Ellipsoid
from grass_geostat.geometry.grid import Grid
from grass_geostat.pattern.labels import Labels
from grass_geostat.pattern.null_models.rounding import MODES
from grass_geostat.pattern.preparation import WindowOptions, prepare_pattern
from grass_geostat.pattern.randomness import run_tests
from grass_geostat.pattern.windows.density import Density
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.computing import Resources, thread_count
from grass_geostat.runtime.errors import DataError, OptionError


def clark_evans(
    coordinates: ArrayLike,
    *,
    window: str = "box",
    area: float | None = None,
    simulations: int | None = None,
    seed: int = 0,
    nprocs: int = 0,
    region: ArrayLike | None = None,
    boundary: Sequence[ArrayLike] | None = None,
    degrees: bool = False,
    density: ArrayLike | None = None,
    routes: Sequence[ArrayLike] | None = None,
    types: ArrayLike | None = None,
    rounding: str = "auto",
    marks: ArrayLike | None = None,
    max_distance: float | None = None,
) -> PatternFindings:
    """Test whether points are clustered, random or dispersed (Clark and Evans, 1954).

    The mean nearest-neighbour distance is compared with that of random patterns simulated in
    the same window, which corrects for edge effects.

    :param coordinates: the points, as an (n, 2) or (n, 3) array
    :param window: "box", the smallest rectangle or box at any angle, or the convex "hull"
    :param area: the area or volume of the study area, which replaces that of the window
    :param simulations: the number of random patterns; 999 by default, fewer above 1,000 points
    :param seed: that of the random patterns
    :param nprocs: the number of threads: 0 for all processors, and -k for all but k
    :param region: the lowest and highest corner of the window or, with `density`, of its cells
    :param boundary: the rings of a polygonal window, as arrays of vertices. Inner ones are holes.
    :param degrees: whether x and y are longitude and latitude. Distances are then in metres.
    :param density: the relative intensity of random points, in cells that cover `region`. Row 0
        is the north and, in 3D, the first index rises from the bottom. NaN and 0 are outside.
    :param routes: lines, as arrays of vertices. Points snap to them, and distances follow them.
    :param types: a label for each point. Each type is tested too, and so is their segregation.
    :param rounding: "auto", "yes" or "no": whether points on a grid were rounded to it
    :param marks: a number for each point, to test whether neighbours are alike
    :param max_distance: the farthest distance of the curves

    >>> import numpy as np
    >>> import grass_geostat as geostat
    >>> points = np.random.default_rng(0).random((60, 2))
    >>> geostat.clark_evans(points, region=[[0, 0], [3, 3]], simulations=199).pattern
    'clustered'
    """
    inputs.choose("window", window, ("box", "hull"))
    inputs.choose("rounding", rounding, MODES)
    windows = (window != "box") + (boundary is not None)
    if windows + (region is not None and density is None) > 1:
        raise OptionError("window, region and boundary each give the window. Keep one of them.")
    area = None if area is None else inputs.positive("area", inputs.finite("area", area))
    simulations = None if simulations is None else inputs.whole("simulations", simulations, 1)
    seed, points = inputs.whole("seed", seed, 0), inputs.points(coordinates)
    ellipsoid = Ellipsoid() if inputs.flag("degrees", degrees) else None
    lines = None if routes is None else _lines(routes)
    if ellipsoid and any(np.any(np.abs(each[:, 1]) > 90) for each in [points, *(lines or ())]):
        raise DataError(
            "The points or routes have latitudes beyond 90. Give longitude, then latitude."
        )
    widths = (points.shape[1],) if density is None else (2, points.shape[1])
    corners, cells = None if region is None else _corners(region, widths), None
    if density is not None:
        cells = _density(density, corners, ellipsoid)
        # The region is the extent of the cells. It is the window only if it adds their heights.
        adds_heights = corners is not None and corners.shape[1] > 2 + cells.grid.is_volume
        corners = corners if adds_heights and not windows else None
    rings = None if boundary is None else _rings(boundary)
    options = WindowOptions(ellipsoid, window == "hull", corners, rings, area)
    labels = None if types is None else _labels(types, len(points))
    pattern = prepare_pattern(
        points,
        options,
        density=cells,
        lines=lines,
        labels=labels,
        rounding=rounding,
        marks=inputs.optional_column(marks, len(points), "marks", gaps=True),
    )
    resources = Resources(thread_count(nprocs))
    if max_distance is not None:
        max_distance = inputs.positive("max_distance", inputs.finite("max_distance", max_distance))
    return PatternFindings.of(run_tests(pattern, simulations, seed, resources, max_distance))


def _corners(region: ArrayLike, widths: tuple[int, ...]) -> Floats:
    corners = inputs.matrix(region, None, "region")
    if len(corners) != 2 or corners.shape[1] not in widths or not (corners[0] < corners[1]).all():
        raise OptionError("Give region as its lowest corner and its highest, like two points.")
    return corners


def _rings(boundary: Sequence[ArrayLike]) -> list[Floats]:
    given = boundary if isinstance(boundary, Iterable) else []
    rings = [inputs.points(ring, "each ring of boundary")[:, :2] for ring in given]
    if min(map(len, rings), default=0) < 3:
        raise OptionError("Give boundary as a list of rings, each of three points or more.")
    return rings


def _lines(routes: Sequence[ArrayLike]) -> list[Floats]:
    given = routes if np.iterable(routes) else []
    lines = [inputs.points(line, "each line of routes") for line in given]
    if min(map(len, lines), default=0) < 2 or len({line.shape[1] for line in lines}) > 1:
        raise OptionError(
            "Give routes as a list of lines, each of two points or more, all in 2D or all in 3D."
        )
    return lines


def _density(density: ArrayLike, corners: Floats | None, ellipsoid: Ellipsoid | None) -> Density:
    if corners is None:
        raise OptionError("Give region with density: the lowest and highest corner of its cells.")
    try:
        shape = np.shape(density)
    except ValueError:
        shape = ()
    if not 2 <= len(shape) <= corners.shape[1] or 0 in shape:
        raise DataError(
            "Give density as rows of cells or, if the points and the region have heights, "
            "as layers of rows."
        )
    cells = inputs.matrix(np.ma.ravel(density), None, "density", gaps=True)
    (west, east), (south, north), *heights = corners.T.tolist()
    if ellipsoid and (max(-south, north) > 90 or east - west > 360):
        raise DataError("The region reaches beyond the globe. Give longitude, then latitude.")
    grid = Grid(west, east, south, north, *shape[-2:])
    if len(shape) == 3:
        bottom, top = heights[0]
        grid = replace(grid, bottom=bottom, top=top, depths=shape[0], is_volume=True)
    return Density.of(grid, cells, ellipsoid)


def _labels(types: ArrayLike, count: int) -> Labels:
    """A class has one name, whether it is given as 3 or as 3.0."""

    def label(cell: object) -> str:
        if isinstance(cell, float | np.floating):
            return str(cell).removesuffix(".0")
        text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
        return "" if cell is None or text == "<NA>" else text.strip()

    try:
        cells: NDArray[Any] = np.ma.array(types, dtype=object)
    except ValueError:
        cells = np.ma.array([])
    if cells.shape != (count,):
        raise DataError("Give types one name or number for each point.")
    return np.array([label(cell) for cell in cells.tolist()], dtype=str)
