"""From the arguments that name targets to sites, checked against the fit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from grass_geostat.api import inputs
from grass_geostat.api.inputs import Lines, Table
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.runtime.errors import DataError
from grass_geostat.survey.sites import Areas, Sites, Support


def sites_at(
    fitted: FittedSurvey,
    coordinates: ArrayLike,
    times: ArrayLike | None,
    drift: Table | None,
    domain: ArrayLike | None,
) -> Sites:
    space, own = fitted.whole.space, fitted.whole.drift
    places = inputs.points(coordinates)
    columns = inputs.named_columns(drift, len(places), "drift", gaps=True)
    factors = {name for name, column in columns.items() if column.dtype.kind == "U"}
    if (
        places.shape[1] != space.dimensions
        or (times is None) != (space.calendar is None)
        or columns.keys() != set(own.columns)
        or (len(places) and factors != set(own.texts))
    ):
        raise DataError("Give the targets the coordinates, times and drift that fit had.")
    if (domain is not None) != (fitted.has_domain and fitted.zone_map is None):
        raise DataError("Give the targets a domain exactly if fit had an array as its domain.")
    if space.calendar and times is not None:
        if inputs.is_dates(times) != space.calendar.has_dates:
            raise DataError("Give the targets' times as dates exactly if fit had dates.")
        places = np.column_stack([places, inputs.column(times, len(places), "times")])
    return Sites(places, columns, inputs.optional_column(domain, len(places), "domain", True))


def supported(
    fitted: FittedSurvey,
    sites: Sites,
    block: ArrayLike | None,
    areas: Sequence[Lines] | None = None,
) -> tuple[Sites, Support | None]:
    sides, space = inputs.few("block", () if block is None else block), fitted.whole.space
    if areas is None:
        return sites, None if block is None else Support.box(sides, space)
    outlines = inputs.outlines(areas, len(sites)).tolist()
    return replace(sites, areas=Areas.of(outlines, sides, space, None)), None
