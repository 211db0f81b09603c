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
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.runtime.wording import agreeing
from grass_geostat.survey.survey import Columns, Names, Survey
from grass_geostat.tools.kriging.inputs import Inputs
from grass_geostat.tools.kriging.job import Job, Source
from grass_geostat.tools.kriging.raster_samples import read_cells
from grass_geostat.tools.kriging.shapes import along_lines, of_areas, once_for_each_area
from grass_geostat.tools.placing import with_places


def read_survey(inputs: Inputs, job: Job) -> tuple[Survey, list[str]]:
    wanted, region, has_classes = job.source, inputs.region, job.request.kind == "category"
    if inputs.cells:
        places, values, brackets, warnings = read_cells(inputs.cells, region, job)
        names = replace(
            _names(wanted.values, wanted.values, wanted), number="sample", origin="cells"
        )
        survey = Survey(places, values, np.arange(1, len(values) + 1), names, brackets=brackets)
    else:
        survey, warnings = _of_vector(inputs, wanted, has_classes)
        inputs.source.release()
    if has_classes and not wanted.icolumn:
        codes, classes = to_classes(survey.values.tolist(), wanted.values)
        survey = replace(survey, values=codes, classes=classes)
    survey = replace(
        survey,
        fields={name: inputs.field(name) for name in wanted.drift},
        ellipsoid=region.ellipsoid,
        meridian=(region.plane.west + region.plane.east) / 2,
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
    return survey.with_factors({name: {} for name in wanted.factors} | coded), warnings


def _of_vector(inputs: Inputs, wanted: Source, has_classes: bool) -> tuple[Survey, list[str]]:
    source, region, column = inputs.source, inputs.region, wanted.icolumn
    lines: list[Floats] = []
    if not len(source.features.categories) and source.features.ignored:
        source, lines = source.as_lines()
    _check_values(source, wanted, bool(lines))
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
    if column:
        points = read_with_bounds(source, column, numbers, texts, *chosen, has_classes)
    else:
        points = source.read(numbers, texts, *chosen)
    contours, areas, warnings = None, None, list[str]()
    is_flat = wanted.flat or bool(lines) or wanted.are_areas
    if wanted.are_areas:  # those outside the region count too, since they may reach into it
        points, areas, warnings = of_areas(source, points)
    else:
        if lines:
            points, contours = along_lines(points, lines, column, bool(region.ellipsoid))
        elif points.centroids and len(np.unique(points.categories)) < len(points):
            with contextlib.suppress(DataError):  # such as centroids with no topology
                points = once_for_each_area(points, source.outlines, region.ellipsoid)
        points, warnings = _placed(points, source.name, wanted, wanted.zcolumn, is_flat, region)
    error, lower, upper, lengths, exposure = (
        points.numbers[name] if name else None for name in extras
    )
    classes: dict[int, str] = {}
    if has_classes and column:
        codes, classes = to_classes(points.texts[column].tolist(), column)
        points = replace(points, numbers=points.numbers | {column: codes})
    of_lines = 1.0 * points.feature if lines and np.ptp(points.feature) else None
    names = _names(source.name, wanted.values, wanted)
    survey = Survey(
        points.places(wanted.zcolumn, is_flat),
        (readings := readings_of(points, column)).values,
        points.categories,
        names if column else replace(names, origin="heights"),
        points.texts[wanted.tcolumn] if wanted.tcolumn else None,
        error,
        lower,
        upper,
        drift_columns(points, wanted.drift_columns, factors, wanted.exact_columns),
        groups=points.texts[wanted.group_column] if wanted.group_column else of_lines,
        classes=classes,
        lengths=lengths,
        exposure=exposure,
        brackets=None if wanted.tcolumn else contours,
        areas=areas,
    )
    return survey.with_readings(readings), warnings


def _check_values(source: PointMap, wanted: Source, has_lines: bool) -> None:
    if not wanted.icolumn and source.features.coordinates.shape[1] < 3:
        text = _("<{}> is a 2D map, so it has no heights to krige. Name a column in icolumn.")
        raise DataError(text.format(source.name))
    if wanted.icolumn and not source.has_tables and source.features.coordinates.shape[1] == 3:
        text = _("<{}> has no attribute table. To krige its heights, leave out icolumn.")
        raise DataError(text.format(source.name))
    if wanted.zcolumn and (has_lines or wanted.are_areas):
        raise OptionError(_("Lines and areas make a 2D job. Remove zcolumn, or give points."))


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


def readings_of(points: Points, column: str | None) -> Readings:
    """Without a column, the heights are the values."""
    if column is None or column in points.numbers:
        nothing = np.broadcast_to(np.nan, len(points))
        return Readings(
            points.numbers[column] if column else points.coordinates[:, 2], nothing, nothing
        )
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
        Survey(
            places,
            points.numbers[name],
            points.categories,
            _names(source.name, name, wanted),
            times,
        )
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


def _names(source: str, column: str, wanted: Source) -> Names:
    return Names(
        source,
        column,
        times=wanted.tcolumn or "",
        error=wanted.error_column or "",
        number="category",
        groups=wanted.group_column or "",
        domain=wanted.domain or "",
        lengths=wanted.lengths or "",
        exposure=wanted.exposure or "",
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
        text = _(
            "Left out {n} point[|s] of <{name}> that [lies|lie] outside the region; -a keeps "
            "[it|them]."
        )
        warnings.append(agreeing(np.count_nonzero(~inside), text, name=name))
    return points.take(inside), warnings
