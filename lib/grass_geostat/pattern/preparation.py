"""Build an observed pattern from points and their window, density, routes and types."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from grass_geostat.geometry.globe import Ellipsoid
from grass_geostat.geometry.shapes.boxes import convex_hull, spanned_dimensions
from grass_geostat.pattern import observed
from grass_geostat.pattern.labels import Labels, Types, has_type
from grass_geostat.pattern.networks.network import Network
from grass_geostat.pattern.networks.paths import ShortestPaths
from grass_geostat.pattern.networks.routes import Routes, Stretches
from grass_geostat.pattern.null_models.rounding import detect_rounding
from grass_geostat.pattern.observed import ObservedPattern, check_count
from grass_geostat.pattern.window_checks import find_strays, stray_warning
from grass_geostat.pattern.windows.density import Density, DensityWindow
from grass_geostat.pattern.windows.projections import LambertAzimuthal, MapProjection, in_space
from grass_geostat.pattern.windows.shapes import NO_ROWS, Box
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.runtime.wording import counted


@dataclass(frozen=True)
class WindowOptions:
    """The window is given by `rings` or `corners`, or else is fitted to the points."""

    ellipsoid: Ellipsoid | None = None
    hull: bool = False
    corners: Floats | None = None
    rings: Sequence[Floats] | None = None
    size: float | None = None

    @property
    def is_given(self) -> bool:
        return self.corners is not None or self.rings is not None

    def around(self, points: Floats) -> ObservedPattern:
        if self.rings is not None:
            pattern = observed.in_boundary(points, self.rings, self.ellipsoid)
        elif self.corners is not None:
            pattern = observed.in_region(points, self.corners[0], self.corners[1], self.ellipsoid)
        elif self.hull and not (self.size and spanned_dimensions(points) < points.shape[1]):
            pattern = observed.in_hull(points, self.ellipsoid)
        else:
            return observed.in_smallest_box(points, self.ellipsoid, self.size)
        return pattern.with_size(self.size)


def prepare_pattern(
    points: Floats,
    options: WindowOptions,
    *,
    density: Density | None = None,
    lines: Sequence[Floats] | None = None,
    labels: Labels | None = None,
    rounding: str = "auto",
    marks: Floats | None = None,
    categories: Integers | None = None,
) -> ObservedPattern:
    """Drop the points that cannot be tested. Distances are 3D only if `lines` have heights too."""
    pattern = _prepared(points, options, density, lines, labels, rounding, marks)
    if options.is_given or options.size or density or lines:
        return pattern
    strays = find_strays(in_space(pattern.points, options.ellipsoid))
    if not strays.any():
        return pattern
    rows = np.flatnonzero(pattern.inside)
    own_labels = None if labels is None else labels[rows[~strays]]
    own_marks = None if marks is None else marks[rows[~strays]]
    try:
        rest = _prepared(
            pattern.points[~strays], options, None, None, own_labels, rounding, own_marks
        )
    except DataError:  # such as points on a line, to which only the strays gave an area
        return pattern
    text = stray_warning(
        rows if categories is None else categories[rows], strays, categories is not None
    )
    return replace(pattern, without_strays=rest).warned(text)


def _prepared(
    points: Floats,
    options: WindowOptions,
    density: Density | None,
    lines: Sequence[Floats] | None,
    labels: Labels | None,
    rounding: str,
    marks: Floats | None,
) -> ObservedPattern:
    warnings, corners = [], options.corners
    if lines is not None and points.shape[1] > lines[0].shape[1]:
        if density and density.grid.is_volume:
            raise DataError("The routes have no heights, so the density must be a 2D raster.")
        warnings.append("The routes have no heights, so those of the points are ignored.")
        points = points[:, :2]
        options = replace(options, corners=None if corners is None else corners[:, :2])
    typed = np.ones(len(points), dtype=bool) if labels is None else has_type(labels)
    if labels is not None and not typed.all():
        check_count(typed, "have a type", "Check the types, and which points are chosen.")
        warnings.append(
            f"Left out {counted(np.count_nonzero(~typed), 'point that has', 'points that have')} "
            "no type."
        )
    if marks is not None and (blanks := np.count_nonzero(typed & ~np.isfinite(marks))):
        check_count(typed := typed & np.isfinite(marks), "have a mark", "Check the marks.")
        warnings.append(
            f"Left out {counted(blanks, 'point that has', 'points that have')} no mark."
        )
    points = points if typed.all() else points[typed]
    if lines is not None:
        pattern = _on_routes(points, options, lines, density)
    elif density is not None:
        pattern = _in_density(points, options, density)
    else:
        pattern = options.around(points)
    if outside := np.count_nonzero(~pattern.inside):
        where = ", or where the density is NULL or 0" if density else ""
        warnings.append(
            f"Left out {counted(outside, 'point that lies', 'points that lie')} outside the "
            f"window{where}."
        )
    pattern = _within_all(pattern, typed).warned(*warnings)
    if labels is not None:
        pattern = replace(pattern, types=Types.of(labels[pattern.inside]))
    pattern = replace(pattern, marks=None if marks is None else marks[pattern.inside])
    return detect_rounding(pattern, rounding)


def _in_density(points: Floats, options: WindowOptions, density: Density) -> ObservedPattern:
    if options.size is not None:
        raise OptionError("The cells of density have an area of their own. Remove area or density.")
    inside = density.at(points) > 0
    check_count(inside, "lie where the density is above 0", "Check the density and the region.")
    return _within_all(_in_cells(points[inside], options, density), inside)


def _in_cells(points: Floats, options: WindowOptions, density: Density) -> ObservedPattern:
    text = "the cells with a density above 0"
    needs_heights = points.shape[1] == 3 and not density.grid.is_volume
    if options.is_given or options.hull:
        pattern = options.around(points)
        if needs_heights:
            heights = np.concatenate(pattern.window.outline())[:, 2]
            density = density.extruded(heights.min(), heights.max())
        if options.corners is not None and np.array_equal(options.corners, density.corners()):
            pattern = replace(pattern, projection=density.projection())
            window = DensityWindow(density, pattern.projection)
        else:
            window = DensityWindow(density, pattern.projection, pattern.window)
        text += f", within {pattern.description}"
        return replace(pattern, window=window, size=window.size, description=text, density=density)
    fixed_rows = NO_ROWS
    if needs_heights:
        observed.check_heights_differ(points, "density")
        fixed_rows = np.array([points[:, 2].argmin(), points[:, 2].argmax()])
        density = density.extruded(*points[fixed_rows, 2])
        text += ", from the lowest point to the highest"
    projection = density.projection()
    window = DensityWindow(density, projection)
    window.fixed_rows = fixed_rows
    return replace(observed.in_window(points, window, projection, text), density=density)


def _on_routes(
    points: Floats, options: WindowOptions, lines: Sequence[Floats], density: Density | None
) -> ObservedPattern:
    """Snap the points to the network, and clip it to the window unless that is a fitted box."""
    inside = np.ones(len(points), dtype=bool)
    check_count(inside)
    if options.is_given:
        inside = options.around(points).inside
    network = Network.of([line[:, : points.shape[1]] for line in lines], options.ellipsoid)
    stretches, places = Stretches.of(network), network.snap(points)
    if options.rings is not None:
        stretches = stretches.within(options.rings)
    elif options.corners is not None:
        stretches = stretches.between(*options.corners)
    if density:
        stretches = stretches.following(density)
    inside = inside & stretches.holds(places)
    remedy = (
        "Check that the routes run through the window, and through the density if one is given."
    )
    check_count(inside, "lie by routes in the window", remedy)
    points, places, fixed = points[inside], places[inside], NO_ROWS
    if options.hull:
        plan = network.to_map(places)[:, :2]
        if spanned_dimensions(plan) < 2:
            raise DataError(
                "The points lie on one straight route, so they have no hull. Remove window."
            )
        fixed = convex_hull(plan).vertices
        centre = plan[fixed].mean(axis=0)  # a route along the hull's edge is to be inside
        stretches = stretches.within([centre + (plan[fixed] - centre) * (1 + 1e-7)])
    routes = Routes(stretches, ShortestPaths(network), places, network.moves(points, places))
    pattern = _in_window_or_none(points, options)
    return _within_all(replace(pattern, routes=routes, density=density, fixed=fixed), inside)


def _in_window_or_none(points: Floats, options: WindowOptions) -> ObservedPattern:
    """Points on one straight route span no area, but can still be tested along the route."""
    try:
        return options.around(points)
    except DataError:
        ellipsoid = options.ellipsoid
        projection = LambertAzimuthal(ellipsoid, points) if ellipsoid else MapProjection()
        box = Box.between(np.zeros(points.shape[1]), np.ones(points.shape[1]))
        text = "none, as no box fits around the points"
        return replace(observed.in_window(points, box, projection, text), size=math.nan)


def _within_all(pattern: ObservedPattern, chosen: Booleans) -> ObservedPattern:
    """Expand `inside`, which covers only the `chosen` points, to all input points."""
    inside = chosen.copy()
    inside[chosen] = pattern.inside
    return replace(pattern, inside=inside)
