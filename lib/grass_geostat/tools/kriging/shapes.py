"""Samples from the lines and areas of a vector map."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from grass_geostat.geometry.globe import Ellipsoid
from grass_geostat.gis.session import _, message
from grass_geostat.gis.vector.points import PointMap, Points
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.errors import DataError
from grass_geostat.runtime.wording import agreeing
from grass_geostat.survey.areas import supports_of
from grass_geostat.survey.contours import Contours, Lines, are_contour_levels


def along_lines(
    points: Points, vertices: list[Floats], column: str | None, is_degrees: bool
) -> tuple[Points, Contours | None]:
    """`points` has one for each line. Without a `column`, the heights are the values."""
    points = points.once_each()
    lines = Lines([vertices[each][:, : 2 if column else 3] for each in points.feature], is_degrees)
    levels, (places, owner) = (
        points.numbers.get(column) if column else lines.levels(),
        lines.sampled(),
    )
    text = _("The {n} [line is|lines are] sampled every {step:.3g} map units.")
    text = agreeing(len(points), text, step=lines.spacing)
    contours = (
        Contours(lines, levels) if levels is not None and are_contour_levels(levels) else None
    )
    if contours:
        text += _(" They are contours, so between them no result crosses their levels.")
    message(text)
    return replace(points.take(owner), coordinates=places), contours


def of_areas(source: PointMap, points: Points) -> tuple[Points, NDArray[np.object_], list[str]]:
    """Return a point and the rings for each category of areas, and warnings."""
    outlines = source.outlines
    categories, first = np.unique(points.categories, return_index=True)
    if not (has_area := np.isin(categories, list(outlines))).any():
        text = _("The areas of <{}> have no categories. Add them with v.category.")
        raise DataError(text.format(source.name))
    text = _(
        "Left out {n} [category|categories] of <{name}> that [has|have] no closed area. If areas "
        "overlap, import them with v.import, which keeps them whole."
    )
    text = agreeing(np.sum(~has_area), text, name=source.name)
    rings = np.fromiter(map(outlines.get, categories[has_area].tolist()), dtype=object)
    return points.take(first[has_area]), rings, [text] * (not has_area.all())


def once_for_each_area(
    points: Points, outlines: Mapping[int, list[Floats]], ellipsoid: Ellipsoid | None
) -> Points:
    """An area of several parts has a centroid in each. Put one point at its centre of gravity."""
    categories, first, counts = np.unique(points.categories, return_index=True, return_counts=True)
    is_split = (counts > 1) & np.isin(categories, list(outlines))
    if not is_split.any():
        return points
    supports = supports_of([outlines[each] for each in categories[is_split].tolist()], ellipsoid)
    places, kept = points.coordinates.copy(), ~np.isin(points.categories, categories[is_split])
    places[first[is_split], :2], kept[first[is_split]] = supports.average(supports.nodes.T).T, True
    return replace(points, coordinates=places).take(kept)
