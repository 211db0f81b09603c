"""The public way from samples to a variogram or a fitted model."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from grass_geostat.api import inputs
from grass_geostat.api.inputs import Domain, Lines, Surface, Table
from grass_geostat.api.interpolation import Interpolator
from grass_geostat.api.results import Variogram
from grass_geostat.geometry.barriers.obstacles import Obstacles
from grass_geostat.geometry.globe import Ellipsoid
from grass_geostat.geometry.search.neighbourhood import Reach
from grass_geostat.model import transforms
from grass_geostat.model.limits import Limits
from grass_geostat.model.text.saved import KINDS, read_model
from grass_geostat.pipeline.fitting import fit_survey
from grass_geostat.pipeline.kind_options import refusal_with_kind
from grass_geostat.pipeline.parts import Whole, closed
from grass_geostat.pipeline.prepared_survey import prepare_survey
from grass_geostat.pipeline.request import CURVE_OPTIONS, Directions, Scaling, make_request
from grass_geostat.pipeline.variable.samples import prepare
from grass_geostat.reading.classes import to_classes
from grass_geostat.reading.numbers import to_readings
from grass_geostat.runtime.computing import DEFAULT_MEGABYTES, Resources, thread_count
from grass_geostat.runtime.errors import DataError, OptionError, naming
from grass_geostat.selection.methods import METHODS
from grass_geostat.selection.phases import FUNCTIONS
from grass_geostat.survey.screening import screen
from grass_geostat.survey.survey import Brackets, Names, Survey
from grass_geostat.variogram.experimental import Lags, Variography

ESTIMATORS = ("matheron", "cressie")


def experimental_variogram(
    coordinates: ArrayLike,
    values: ArrayLike,
    *,
    times: ArrayLike | None = None,
    direction: str = "horizontal",
    lmax: float | None = None,
    lpieces: int | None = None,
    azimuth: float | None = None,
    td: float | None = None,
    estimator: str = "matheron",
    nprocs: int = 0,
    zenith_angle: float | None = None,
    degrees: bool = False,
) -> Variogram:
    """Return the `horizontal`, `vertical` or `temporal` variogram, from all pairs.

    :param coordinates, values, times, degrees, nprocs: as in `fit`
    :param direction: which of the three
    :param lmax, lpieces: the largest horizontal or vertical lag, and the number of lags
    :param azimuth, zenith_angle, td: a cone's direction, its dip upwards and its half-width
    :param estimator: "matheron", or the robust "cressie"

    >>> experimental_variogram([(0, 0), (1, 0), (2, 0)], [0, 2, 4], lmax=2, lpieces=2).gamma
    array([2., 8.])
    """
    survey, space, _ = screen(_survey(coordinates, values, times, degrees))
    samples = prepare(survey, space, Scaling()).samples
    inputs.choose("estimator", estimator, ESTIMATORS)
    known = ["horizontal", *["vertical"] * samples.has_height, *["temporal"] * samples.has_time]
    inputs.choose("direction", direction, known)
    lags = _lags({"azimuth": azimuth, "zenith_angle": zenith_angle, "td": td})
    lags = replace(lags, estimator=estimator)
    if direction == "temporal" and (lmax or lpieces):
        raise OptionError("The temporal lags follow from the times. Remove lmax and lpieces.")
    if direction == "vertical":
        lags = replace(lags, vmax=lmax, vpieces=lpieces)
    else:
        lags = replace(lags, lmax=lmax, lpieces=lpieces)
    variography = Variography(samples, lags, Resources(thread_count(nprocs)), math.inf)
    found = getattr(variography, direction)()
    return Variogram(found.distance, found.gamma, found.pairs)


def fit(
    coordinates: ArrayLike,
    values: ArrayLike,
    model: str | None = None,
    *,
    times: ArrayLike | None = None,
    trend: str | None = None,
    drift: Table | None = None,
    mean: float | None = None,
    error: ArrayLike | None = None,
    transform: str | None = None,
    npmax: int | None = None,
    radius: float = math.inf,
    nprocs: int = 0,
    memory: float = DEFAULT_MEGABYTES,
    degrees: bool = False,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    threshold: float | None = None,
    ranks: bool = False,
    covalues: Table | None = None,
    cocoordinates: ArrayLike | None = None,
    cotimes: ArrayLike | None = None,
    comodel: str | None = None,
    npmin: int = 1,
    vert_radius: float | None = None,
    sectors: int = 1,
    fitting: str | None = None,
    lags: Mapping[str, Any] | None = None,
    directions: Mapping[str, Any] | None = None,
    plane: Sequence[float] | None = None,
    subtract_plane: bool = False,
    load_model: str | os.PathLike[str] | None = None,
    groups: ArrayLike | None = None,
    limits: Sequence[float] | None = None,
    stationary: bool = False,
    kind: str | None = None,
    barrier: Lines | None = None,
    boundary: Lines | None = None,
    domain: Domain | None = None,
    spikes: str = "keep",
    along: Lines | None = None,
    horizons: Surface | Sequence[Surface] | None = None,
    lengths: ArrayLike | None = None,
    topcut: float | None = None,
    learner: str | None = None,
    factors: Sequence[str] = (),
    exposure: ArrayLike | None = None,
    areas: Sequence[Lines] | None = None,
    brackets: Brackets | None = None,
) -> Interpolator:
    """Fit what `model` leaves open; without one, choose the model and trend too.

    :param coordinates: x, y[, z] of each sample. The other arrays also have a row for each.
    :param values: numbers, texts such as "<0.5", or classes
    :param model, load_model: an expression such as "nugget() + matern()", or a model file
    :param times: numbers or dates; dates count in days
    :param degrees: whether x and y are longitude and latitude. Ranges are then in metres.
    :param kind: "number", "category", "direction", "axis", or "rate" for counts
    :param exposure: with kind="rate", the people, hooks or hours behind each count
    :param trend, mean: a surface such as "linear", or a known mean for simple kriging
    :param drift: an array of covariates, or a dict of columns, in which text is a factor
    :param learner: how they enter: "linear", "forest", or "auto" to choose
    :param factors: the columns of `drift` whose numbers are codes of classes
    :param plane, subtract_plane: a, b, c, d of a plane to add; whether to subtract it first
    :param error, lower, upper: measurement error variances, and the bounds of censored samples
    :param spikes: "keep" or "drop" the samples that their neighbours show to be gross errors
    :param lengths, topcut: of each sample along its hole; the value that higher ones are set to
    :param transform, limits: "none", "log", "boxcox", "normal_score" or "auto"; (low, high)
    :param threshold, ranks: krige the probability of exceeding it; cokrige that with the ranks
    :param covalues, cocoordinates, cotimes, comodel: the secondary variables of cokriging
    :param npmax, npmin, radius, vert_radius, sectors: a moving neighbourhood, as in v.kriging
    :param fitting: "least_squares", "likelihood" or "cross_validation"
    :param lags, directions: dicts of v.kriging's options, such as `lmax`; such as `hz_range`
    :param groups: the line, hole or station of each sample, which validation leaves out whole
    :param stationary: keep to one stationary model, as the flag -s does
    :param barrier, boundary: lines that influence goes round, and rings that it stays within
    :param along: lines that continuity follows; `range` runs along them, `minor_range` across
    :param horizons: a function of x and y that gives the height of a horizon, or a top and a base
    :param domain: the zone of each sample, or a function of the coordinates that gives it
    :param areas: for each sample, the rings of the area whose mean it is, as with the flag -r
    :param brackets: a function of the targets that gives the lowest and highest value of each
    :param nprocs, memory: threads (0 for all), and megabytes of working memory

    >>> fit([(0, 0), (10, 0)], [1, 3], "linear(slope=1)").predict([(5, 0)]).estimate
    array([2.])
    """
    inputs.choose("transform", transform, (None, *transforms.NAMES, "auto"))
    if kind == "parts":
        raise OptionError('kind="parts" needs several columns. Use fit_columns.')
    inputs.choose("kind", kind, (None, *KINDS))
    inputs.choose("fitting", fitting, (None, *METHODS))
    inputs.choose("learner", learner, (None, "auto", "linear", "forest"))
    inputs.choose("spikes", spikes, ("keep", "drop"))
    inputs.choose("sectors", sectors, (1, 4, 8))
    if not all(isinstance(text, str | None) for text in (model, trend, comodel)):
        raise OptionError("Give model, comodel and trend as text, such as trend='x,y'.")
    if bool(model) + (directions is not None) + (load_model is not None) > 1:
        raise OptionError("model, directions and load_model each state the model. Keep one.")
    if directions is not None and times is not None:
        raise OptionError("directions has no direction for time. Use model, or leave it out.")
    ranks = inputs.flag("ranks", ranks)
    if comodel and not (model and (covalues is not None or ranks)):
        raise OptionError("comodel needs model, and covalues or ranks. Add them, or remove it.")
    saved = None if load_model is None else read_model(inputs.path("load_model", load_model))
    classes: dict[int, str] = {}
    if (kind or (saved and saved.kind)) == "category":
        labels = inputs.labels(values, len(inputs.points(coordinates)))
        values, classes = to_classes(labels, "values")
    readings = inputs.readings(values)
    has_gaps = bool(classes) or not (lower is None and upper is None and readings is None)
    survey = _survey(coordinates, readings.values if readings else values, times, degrees, has_gaps)
    survey = replace(
        survey,
        error=inputs.optional_column(error, len(survey), "error"),
        lower=inputs.optional_column(lower, len(survey), "lower", gaps=True),
        upper=inputs.optional_column(upper, len(survey), "upper", gaps=True),
        groups=None if groups is None else inputs.cells(groups, len(survey), "groups", gaps=True),
        columns=inputs.named_columns(drift, len(survey), "drift", gaps=True),
        classes=classes,
        exposure=inputs.optional_column(exposure, len(survey), "exposure", gaps=True),
        lengths=inputs.optional_column(lengths, len(survey), "lengths", gaps=True),
        obstacles=Obstacles(
            inputs.lines(barrier, "barrier", 2), inputs.lines(boundary, "boundary", 3)
        ),
        along=inputs.lines(along, "along", 2),
        horizons=inputs.horizons(horizons),
        domain=inputs.zones(domain, len(survey)),
        areas=None if areas is None else inputs.outlines(areas, len(survey)),
        brackets=inputs.brackets(brackets),
    )
    survey = survey.with_factors({name: {} for name in inputs.names("factors", factors)})
    survey = survey.with_readings(readings) if readings else survey
    request = make_request(
        model=model,
        saved=saved,
        kind=kind,
        spikes=spikes,
        learner=learner,
        has_areas=areas is not None,
        topcut=inputs.finite("topcut", topcut),
        directions=None if directions is None else _directions(directions),
        comodel=comodel,
        fitting=fitting,
        trend=trend,
        mean=inputs.finite("mean", mean),
        transform=None if transform == "none" and load_model else transform,
        threshold=inputs.finite("threshold", threshold),
        with_ranks=ranks,
        plane=() if plane is None else _plane(plane),
        subtract_plane=inputs.flag("subtract_plane", subtract_plane),
        reach=Reach(
            None if npmax is None else inputs.whole("npmax", npmax, 0),
            inputs.whole("npmin", npmin, 1),
            inputs.positive("radius", radius),
            None if vert_radius is None else inputs.positive("vert_radius", vert_radius),
            int(sectors),
        ),
        lags=Lags() if lags is None else _lags(lags),
        limits=None if limits is None else Limits.of(limits),
        is_stationary=inputs.flag("stationary", stationary),
    )
    resources = Resources(thread_count(nprocs), inputs.positive("memory", memory))
    secondaries = _secondaries(survey, covalues, cocoordinates, cotimes)
    prepared_survey = prepare_survey(survey, request, secondaries, resources)
    fitted = fit_survey(prepared_survey, request, resources)
    for variable in (variable for zone in fitted.zones for variable in zone.variables):
        if (used := variable.problem.model) != variable.fit.model:
            text = f"The model was unsound, so its nugget was raised to {used.nugget:g}."
            warnings.warn(text, stacklevel=2)
    return Interpolator(replace(fitted, warnings=(*prepared_survey.warnings, *fitted.warnings)))


def fit_columns(
    coordinates: ArrayLike,
    columns: Mapping[str, ArrayLike],
    model: str | None = None,
    **keywords: Any,
) -> dict[str, Interpolator]:
    """Fit each column as `fit` would. Each may have its own gaps, as NaN or None.

    :param columns: the values by name
    :param coordinates, model, keywords: as in `fit`. With kind="parts", the columns are shares of
        one whole, and their estimates add up to it.

    >>> list(fit_columns([(0, 0), (9, 0)], {"Cu": [1, 3], "Ni": [2, 5]}, "linear(slope=1)"))
    ['Cu', 'Ni']
    """
    if not isinstance(columns, Mapping) or not columns:
        raise OptionError("Give columns as a dict, such as {'Cu': copper, 'Ni': nickel}.")
    count, read = len(inputs.points(coordinates)), {}
    for name, values in columns.items():  # a bad one is found before any work
        with naming(f"Column <{name}>"):
            read[name] = inputs.labels(values, count)
            if keywords.get("kind") == "category":
                to_classes(read[name], name)
            else:
                to_readings(read[name], name, np.arange(count))
    # Bounds that say nothing let `fit` skip the gaps.
    keywords = {"lower": np.nan} | {key: own for key, own in keywords.items() if own is not None}
    if keywords.get("kind") == "parts":
        return _fit_parts(coordinates, read, model, keywords)
    fitted = {}
    for name, cells in read.items():
        with naming(f"Column <{name}>"):
            fitted[name] = fit(coordinates, np.array(cells, dtype=object), model, **keywords)
    return fitted


def _fit_parts(
    coordinates: ArrayLike,
    columns: dict[str, list[object]],
    model: str | None,
    keywords: dict[str, Any],
) -> dict[str, Interpolator]:
    for name in ("threshold", "limits", "topcut", "plane", "directions"):
        if name in keywords:
            raise refusal_with_kind(name, "parts")
    keywords = {**keywords, "kind": None, "limits": (0, math.inf)}
    readings = [to_readings(cells, name, np.arange(len(cells))) for name, cells in columns.items()]
    values, total, found = closed(np.array([each.values for each in readings]), list(columns))
    fitted = {}
    for (name, cells), own, read in zip(columns.items(), values, readings, strict=True):
        with naming(f"Column <{name}>"):
            shares = np.where(np.isnan(read.values), np.array(cells, dtype=object), own)
            fitted[name] = fit(coordinates, shares, model, **keywords)
    parts = [
        replace(each._fitted, warnings=(*found, *each._fitted.warnings)) for each in fitted.values()
    ]
    return {
        name: Interpolator(parts[index], (Whole(parts, total), index))
        for index, name in enumerate(fitted)
    }


def _survey(
    coordinates: ArrayLike,
    values: ArrayLike,
    times: ArrayLike | None,
    degrees: bool,
    gaps: bool = False,
) -> Survey:
    points = inputs.points(coordinates)
    if len(points) == 0:
        raise DataError("Give at least one sample.")
    days = inputs.optional_column(times, len(points), "times")
    further = [*points.T[2:], *([] if days is None else [days])]
    if len(points) > 1 and any(np.ptp(column) == 0 for column in further):
        raise DataError("All samples have the same height or time. Leave that out.")
    return Survey(
        points,
        inputs.column(values, len(points), "values", gaps),
        np.arange(len(points)),
        times=days,
        times_are_days=inputs.is_dates(times),
        ellipsoid=Ellipsoid() if inputs.flag("degrees", degrees) else None,
        meridian=float(points[:, 0].min() + points[:, 0].max()) / 2,
    )


def _secondaries(
    survey: Survey, covalues: Table | None, coordinates: ArrayLike | None, times: ArrayLike | None
) -> list[Survey]:
    if covalues is None and coordinates is not None:
        raise OptionError("cocoordinates needs covalues. Add them, or remove it.")
    if (times is not None) != (coordinates is not None and survey.times is not None):
        raise OptionError("Give cotimes exactly when you give both times and cocoordinates.")
    points, days, source = survey.coordinates, survey.times, survey.names.source
    if coordinates is not None:
        points, source = inputs.points(coordinates, "cocoordinates"), "cocoordinates"
        if len(points) == 0:
            raise DataError("Give cocoordinates at least one point.")
        days = inputs.optional_column(times, len(points), "cotimes")
        if inputs.is_dates(times) != survey.times_are_days:
            raise DataError("Give cotimes as dates exactly if times are dates.")
    rows = np.arange(len(points))
    return [
        Survey(points, inputs.column(own, len(rows), name, True), rows, Names(source, name), days)
        for name, own in inputs.named_columns(covalues, len(rows), "covalues", True).items()
    ]


def _plane(numbers: Sequence[float]) -> tuple[float, ...]:
    plane = tuple(inputs.few("plane", numbers).tolist())
    if len(plane) != 4:
        raise OptionError("Give plane as a, b, c and d of a·x + b·y + c·z + d.")
    return plane


def _lags(given: Mapping[str, Any]) -> Lags:
    checked = dict(inputs.entries("lags", given, list(vars(Lags()))))
    for name, value in given.items():
        if name == "estimator":
            inputs.choose(name, value, (None, *ESTIMATORS))
        elif name.endswith("pieces") and value is not None:
            checked[name] = inputs.whole(name, value, 1)
        else:
            checked[name] = inputs.finite(name, value)
    return Lags(**checked)


def _directions(given: Mapping[str, Any]) -> Directions:
    checked = dict(inputs.entries("directions", given, [*CURVE_OPTIONS, "bivariate"]))
    bivariate = checked.pop("bivariate", None)
    for name, value in checked.items():
        if name.endswith("function"):
            inputs.choose(name, value, (None, *FUNCTIONS))
        else:
            checked[name] = inputs.finite(name, value)
    inputs.choose("bivariate", bivariate, (None, True, False))
    return Directions.of(checked, None if bivariate is None else bool(bivariate))
