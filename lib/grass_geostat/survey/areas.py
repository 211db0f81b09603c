"""Samples that are the means of areas, which may overlap."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from grass_geostat.geometry.globe import Ellipsoid
from grass_geostat.geometry.shapes.area_nodes import Patchwork
from grass_geostat.geometry.supports import Supports
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.runtime.wording import agreeing
from grass_geostat.survey.survey import Survey

MOST_AREAS = 1000
NODES, MOST_IN_AN_AREA = 6000, 900  # the first in all, before each area's are rounded up


def supports_of(outlines: Sequence[list[Floats]], ellipsoid: Ellipsoid | None) -> Supports:
    """Return nodes on the map. An area with no size has none."""
    shapes = Patchwork(outlines, ellipsoid)
    # By the root of the size, so that neither the small nor the large areas are starved.
    shares = np.sqrt(shapes.areas) / (np.sqrt(shapes.areas).sum() or 1.0)
    nodes, _, owners = shapes.nodes(np.minimum(NODES * shares, MOST_IN_AN_AREA), 0)
    return Supports(nodes, np.bincount(owners, minlength=len(outlines)))


def with_areas(survey: Survey) -> Survey:
    """Put each sample on its area's middle node, and give it the mean of each drift raster."""
    assert survey.areas is not None
    given = {
        "heights": survey.coordinates.shape[1] > 2,
        "tcolumn": survey.times is not None,
        "lengths": survey.lengths is not None,
        "bounds": np.any(np.isfinite(survey.bounds()).any(axis=0) & np.isnan(survey.values)),
        "factors": set(survey.factors) & set(survey.fields),
        "barrier, boundary or along": survey.obstacles or survey.along,
        "domain": survey.domain is not None,
    }
    for name in filter(given.get, given):
        raise refusal_with_areas(name)
    if len(survey) > MOST_AREAS:
        raise DataError(
            f"-r takes at most {MOST_AREAS} areas, and <{survey.names.source}> has {len(survey)}. "
            "Choose some with where, or remove -r to krige from their centroids."
        )
    supports = supports_of(survey.areas.tolist(), survey.ellipsoid)
    if flat := np.flatnonzero(supports.counts == 0).tolist():
        raise DataError(
            agreeing(
                len(flat),
                "{n} area[|s] of <{name}> [has|have] no size, such as {area}. Mend [it|them], or "
                "leave [it|them] out.",
                name=survey.names.source,
                area=survey.point(flat[0]),
            )
        )
    middles = [
        own[np.square(own - own.mean(axis=0)).sum(axis=1).argmin()] for own in supports.pieces()
    ]
    columns = dict(survey.columns)
    for name, field in survey.fields.items():
        values = field(supports.nodes)
        known = supports.average(1.0 * np.isfinite(values))
        columns.setdefault(
            name, supports.average(np.nan_to_num(values)) / np.where(known > 0, known, np.nan)
        )
    return replace(survey, coordinates=np.array(middles), columns=columns)


def refusal_with_areas(name: str) -> OptionError:
    return OptionError(f"-r, for means over areas, cannot be used with {name}. Remove one of them.")
