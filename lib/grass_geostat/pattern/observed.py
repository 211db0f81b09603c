"""An observed point pattern, and the ways to give it a window."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from grass_geostat.geometry.globe import Ellipsoid, turn_east_of
from grass_geostat.geometry.shapes.boxes import convex_hull, spanned_dimensions
from grass_geostat.geometry.shapes.polygons import Trapezoids
from grass_geostat.pattern.labels import Types
from grass_geostat.pattern.networks.routes import Routes
from grass_geostat.pattern.null_models.lattice import RoundingLattice
from grass_geostat.pattern.windows.density import Density
from grass_geostat.pattern.windows.projections import (
    LambertAzimuthal,
    MapProjection,
    projection_between,
)
from grass_geostat.pattern.windows.shapes import Box, Convex, PolygonWindow, Prism, Window
from grass_geostat.runtime.arrays import Booleans, Floats, Integers, runs
from grass_geostat.runtime.errors import DataError
from grass_geostat.runtime.wording import agreeing

FEWEST_POINTS = 3
EDGE_STEP_DEGREES = 0.25  # a straight edge in degrees is a curve once projected


@dataclass(frozen=True)
class ObservedPattern:
    points: Floats  # in map coordinates
    window: Window  # in projected coordinates
    projection: MapProjection
    description: str
    inside: Booleans  # which of the input points are in the window
    size: float  # area or volume of the window, unless the user gave another
    fixed: Integers  # rows of the points that stay in place in random patterns
    filled: float = 1.0  # share of the box that the points' hull takes up
    is_assumed: bool = False  # the window has the right size, but no known place
    density: Density | None = None
    routes: Routes | None = None  # if given, the window is for the classic statistics only
    rounding: RoundingLattice | None = None
    types: Types | None = None
    marks: Floats | None = None
    without_strays: "ObservedPattern | None" = None  # where there are any
    warnings: tuple[str, ...] = ()

    @property
    def dimensions(self) -> int:
        return int(self.points.shape[1])

    @property
    def is_csr(self) -> bool:
        """Whether the null model is complete spatial randomness (CSR), with no rounding."""
        return not (self.density or self.routes or self.rounding)

    @property
    def null_model(self) -> str:
        if self.routes:
            return "density_on_routes" if self.density else "routes"
        return "density" if self.density else "even"

    @property
    def spacing(self) -> float:
        """The side of the mean area (length, volume) per point, weighted by the density."""
        if self.routes:
            return self.routes.stretches.effective_length / len(self.points)
        size = self.size * self.window.effective_size / self.window.size
        return float((size / len(self.points)) ** (1 / self.dimensions))

    def take(self, chosen: Booleans) -> "ObservedPattern":
        """Return a subset of the points, in the same window."""
        inside = self.inside.copy()
        inside[self.inside] = chosen
        points, routes = self.points[chosen], self.routes and self.routes.take(chosen)
        fixed = (np.cumsum(chosen) - 1)[self.fixed[chosen[self.fixed]]]
        own = replace(self, inside=inside, points=points, fixed=fixed, routes=routes)
        return replace(own, types=None, marks=None, without_strays=None)

    def warned(self, *warnings: str) -> "ObservedPattern":
        return replace(self, warnings=(*self.warnings, *warnings))

    def outline(self) -> list[Floats]:
        """Return the window's rings or faces in map coordinates."""
        if type(self.projection) is MapProjection:
            return self.window.outline()
        step = np.radians(EDGE_STEP_DEGREES) * Ellipsoid().semi_major
        return [self.projection.to_map(densify(ring, step)) for ring in self.window.outline()]

    def with_size(self, size: float | None) -> "ObservedPattern":
        """Keep the window's shape, and give it this area or volume."""
        if size is None:
            return self
        text = f"the given size, in the shape of {self.description}"
        return replace(self, size=size, description=text)


def in_smallest_box(
    points: Floats, ellipsoid: Ellipsoid | None = None, size: float | None = None
) -> ObservedPattern:
    """Fit the smallest rectangle or box. With `size`, keep its proportions and rescale it."""
    projection, flat = _projection_around(points, ellipsoid)
    is_plane = points.shape[1] == 2
    name = "rectangle" if is_plane else "box"
    if size is not None and spanned_dimensions(flat) < points.shape[1]:
        middle = flat.mean(axis=0)
        box = Box.between(middle - 0.5, middle + 0.5).resized(size)
        text = f"the given size, assumed to be a {'square' if is_plane else 'cube'}"
        return replace(in_window(points, box, projection, text), is_assumed=True)
    _check_spread(flat)
    hull = convex_hull(flat)
    box = Box.around(flat, hull)
    text = f"the smallest {name} around the points"
    # A size copied from an earlier run still describes a fitted window.
    if size is not None and abs(size / box.size - 1) > 1e-3:
        box = box.resized(size)
        sides = " x ".join(f"{side:.4g}" for side in box.sides)
        text = f"the given size, assumed to be a {name} of {sides}, shaped like {text}"
        size = None
    pattern = in_window(points, box, projection, text)
    pattern = replace(pattern, filled=hull.size / box.size, is_assumed=not len(box.fixed_rows))
    return pattern.with_size(size)


def in_hull(points: Floats, ellipsoid: Ellipsoid | None = None) -> ObservedPattern:
    projection, flat = _projection_around(points, ellipsoid)
    _check_spread(flat)
    window = Convex(flat, convex_hull(flat))
    return in_window(points, window, projection, "the convex hull of the points")


def in_region(
    points: Floats, low: Floats, high: Floats, ellipsoid: Ellipsoid | None = None
) -> ObservedPattern:
    """`low` is west, south[, bottom], and `high` east, north[, top]."""
    projection = projection_between(low, high, ellipsoid)
    turned = turn_east_of(points, low[0]) if ellipsoid else points
    inside = np.all((turned >= low) & (turned <= high), axis=1)
    box = Box.between(*projection.from_map(np.array([low, high])))
    return in_window(points, box, projection, "the region", inside)


def in_boundary(
    points: Floats, rings: Sequence[Floats], ellipsoid: Ellipsoid | None = None
) -> ObservedPattern:
    """The window is what lies within an odd number of the rings."""
    corners = np.concatenate(rings)
    low, high = corners.min(axis=0), corners.max(axis=0)
    projection = projection_between(low, high, ellipsoid)
    turned = turn_east_of(points, low[0]) if ellipsoid else points
    inside = Trapezoids.of(rings).contains(turned)
    if ellipsoid:
        rings = [projection.from_map(densify(ring, EDGE_STEP_DEGREES)) for ring in rings]
    window: Window = PolygonWindow(rings)
    text = "the boundary's areas"
    if points.shape[1] == 3:
        check_count(inside)
        check_heights_differ(points[inside], "boundary")
        window = Prism(window, points[inside, 2])
        text += ", from the lowest point to the highest"
    return in_window(points, window, projection, text, inside)


def densify(ring: Floats, step: float) -> Floats:
    """Add vertices until no edge of the ring is longer than `step` horizontally."""
    edges = np.roll(ring, -1, axis=0) - ring
    pieces = np.maximum(1, np.ceil(np.hypot(*edges[:, :2].T) / step)).astype(int)
    edge, number = runs(pieces)
    return np.asarray(ring[edge] + (number / pieces[edge])[:, None] * edges[edge])


def in_window(
    points: Floats,
    window: Window,
    projection: MapProjection,
    description: str,
    inside: Booleans | None = None,
) -> ObservedPattern:
    inside = np.ones(len(points), dtype=bool) if inside is None else inside
    check_count(inside)
    size, fixed = window.size, window.fixed_rows
    return ObservedPattern(points[inside], window, projection, description, inside, size, fixed)


def _projection_around(points: Floats, ellipsoid: Ellipsoid | None) -> tuple[MapProjection, Floats]:
    check_count(np.ones(len(points), dtype=bool))
    if ellipsoid is None:
        return MapProjection(), points
    projection = LambertAzimuthal(ellipsoid, points)
    flat = projection.from_map(points)
    if np.hypot(flat[:, 0], flat[:, 1]).max() > np.sqrt(2) * projection.radius:
        raise DataError(
            "The points cover more than a hemisphere, so no box or hull fits around "
            "them. Use window=region or boundary."
        )
    return projection, flat


def check_count(
    inside: Booleans,
    what: str = "lie in the window",
    remedy: str = "Widen the region (in 3D, also with g.region t= b=) or the boundary.",
) -> None:
    count = np.count_nonzero(inside)
    if count >= FEWEST_POINTS:
        return
    if count < len(inside):
        raise DataError(
            f"Only {count} of the {len(inside)} points {what}, and the test needs "
            f"{FEWEST_POINTS}. {remedy}"
        )
    raise DataError(
        agreeing(
            count,
            "The test needs at least {least} points, and there [is|are] {n}. Check the map, "
            "where and cats.",
            least=FEWEST_POINTS,
        )
    )


def check_heights_differ(points: Floats, window: str) -> None:
    if np.ptp(points[:, 2]) == 0:
        raise DataError(
            f"The points all have one height, so the {window} encloses no volume. "
            "Use -2 for a 2D analysis."
        )


def _check_spread(points: Floats) -> None:
    spanned, dimensions = spanned_dimensions(points), points.shape[1]
    if spanned == dimensions:
        return
    where = ("at one place", "on a line", "on a plane")[spanned]
    if dimensions == 2:
        raise DataError(
            f"The points all lie {where}, so they span no area. "
            "Give the size of the study area with area=."
        )
    raise DataError(
        f"The points all lie {where}, so they span no volume. "
        "Use -2 for a 2D analysis, or give the volume with area=."
    )
