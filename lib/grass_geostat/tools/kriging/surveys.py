"""From the input maps to the surveys that the pipeline takes."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from grass_geostat.geometry.globe import turn_east_of
from grass_geostat.gis.raster.labels import class_labels
from grass_geostat.gis.region import Region
from grass_geostat.gis.session import _, message
from grass_geostat.gis.vector.points import PointMap, Points
from grass_geostat.reading.classes import to_classes
from grass_geostat.reading.numbers import BoundError, Readings, to_readings
from grass_geostat.runtime.errors import DataError
from grass_geostat.survey.survey import Columns, Names, Survey
from grass_geostat.tools.kriging.inputs import Inputs
from grass_geostat.tools.kriging.job import Source
from grass_geostat.tools.placing import with_places


def read_survey(inputs: Inputs, wanted: Source, has_classes: bool) -> tuple[Survey, list[str]]:
    source, region = inputs.source, inputs.region
    factors = [n for n in wanted.drift_columns if source.table.is_text(source.table.require(n))]
    extras = (
        wanted.error_column,
        wanted.lower_column,
        wanted.upper_column,
        wanted.lengths,
        wanted.exposure,
    )
    numbers = wanted.zcolumn, *extras, *(n for n in wanted.drift_columns if n not in factors)
    numbers += tuple(wanted.exact_columns.values())
    texts, chosen = [wanted.tcolumn, wanted.group_column, *factors], (wanted.where, wanted.cats)
    points = read_with_bounds(source, wanted.icolumn, numbers, texts, *chosen, has_classes)
    points, warnings = _placed(points, source.name, wanted, wanted.zcolumn, wanted.flat, region)
    error, lower, upper, lengths, exposure = (
        points.numbers[name] if name else None for name in extras
    )
    classes: dict[int, str] = {}
    if has_classes:
        codes, classes = to_classes(points.texts[wanted.icolumn].tolist(), wanted.icolumn)
        points = replace(points, numbers=points.numbers | {wanted.icolumn: codes})
    survey = Survey(
        points.places(wanted.zcolumn, wanted.flat),
        (readings := readings_of(points, wanted.icolumn)).values,
        points.categories,
        _names(source, wanted.icolumn, wanted),
        points.texts[wanted.tcolumn] if wanted.tcolumn else None,
        error,
        lower,
        upper,
        drift_columns(points, wanted.drift_columns, factors, wanted.exact_columns),
        {name: inputs.field(name) for name in wanted.drift},
        points.texts[wanted.group_column] if wanted.group_column else None,
        ellipsoid=region.ellipsoid,
        meridian=(region.plane.west + region.plane.east) / 2,
        classes=classes,
        lengths=lengths,
        exposure=exposure,
        obstacles=inputs.obstacles,
        along=inputs.along,
        horizons=inputs.horizons,
        domain=inputs.field(wanted.domain) if wanted.domain else None,
    )
    labels = {
        name: class_labels(name, survey.coordinates.shape[1] == 3, name in wanted.factors)
        for name in wanted.drift
    }
    coded = {name: own for name, own in labels.items() if own or name in wanted.factors}
    for name in (name for name in coded if name not in wanted.factors):
        message(
            _("<{}> has a label for each category, so those are taken as classes.").format(name)
        )
    survey = survey.with_factors({name: {} for name in wanted.factors} | coded)
    return survey.with_readings(readings), warnings


def read_with_bounds(
    source: PointMap,
    column: str,
    numbers: Sequence[str | None] = (),
    texts: Sequence[str | None] = (),
    where: str | None = None,
    cats: str | None = None,
    as_text: bool = False,
) -> Points:
    """The values come as texts where some are bounds, which SQLite allows in any column."""
    if not as_text:
        with contextlib.suppress(BoundError):
            return source.read([column, *numbers], texts, where, cats)
    return source.read(numbers, [column, *texts], where, cats)


def readings_of(points: Points, column: str) -> Readings:
    if column in points.numbers:
        nothing = np.broadcast_to(np.nan, len(points))
        return Readings(points.numbers[column], nothing, nothing)
    return to_readings(points.texts[column].tolist(), column, points.categories)


def read_secondaries(
    inputs: Inputs, wanted: Source, is_flat: bool
) -> tuple[list[Survey], list[str]]:
    if not wanted.cocolumns:
        return [], []
    source = inputs.other(wanted.coinput) if wanted.coinput else inputs.source
    zcolumn = wanted.zcolumn if source.has_column(wanted.zcolumn) and not is_flat else None
    chosen = (None, None) if wanted.coinput else (wanted.where, wanted.cats)
    points = source.read([*wanted.cocolumns, zcolumn], [wanted.tcolumn], *chosen)
    points, warnings = _placed(points, source.name, wanted, zcolumn, is_flat, inputs.region)
    places = points.places(zcolumn, is_flat)
    times = points.texts[wanted.tcolumn] if wanted.tcolumn else None
    return [
        Survey(places, points.numbers[name], points.categories, _names(source, name, wanted), times)
        for name in wanted.cocolumns
    ], warnings


def drift_columns(
    points: Points, names: Sequence[str], texts: Sequence[str], exact: Mapping[str, str]
) -> Columns:
    """`exact` names, for some rasters, the column with their values."""
    columns = {
        name: points.texts[name] if name in texts else points.numbers[name] for name in names
    }
    return columns | {raster: points.numbers[column] for raster, column in exact.items()}


def _names(source: PointMap, column: str, wanted: Source) -> Names:
    others = wanted.tcolumn, wanted.error_column, "category", wanted.group_column, wanted.domain
    return Names(
        source.name, column, *(each or "" for each in (*others, wanted.lengths, wanted.exposure))
    )


def _placed(
    points: Points, name: str, wanted: Source, zcolumn: str | None, flat: bool, region: Region
) -> tuple[Points, list[str]]:
    """Keep the points that have a place, and one in the region unless all are wanted."""
    points, warnings = with_places(points, name, zcolumn, flat)
    if wanted.beyond_region:
        return points, warnings
    grid, places = region.plane, points.coordinates
    inside = grid.covers(turn_east_of(places, grid.west) if region.ellipsoid else places)
    if not inside.any():
        raise DataError(
            _(
                "No point of <{name}> lies in the current region. Set it with "
                "g.region vector={name}, or use -a to take all points."
            ).format(name=name)
        )
    if not inside.all():
        text = _("Left out {count} points of <{name}> that lie outside the region; -a keeps them.")
        warnings.append(text.format(count=np.count_nonzero(~inside), name=name))
    return points.take(inside), warnings
