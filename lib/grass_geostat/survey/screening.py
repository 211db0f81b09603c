"""Leave out, and count, the points of a survey that cannot be used."""

from collections import Counter
from dataclasses import replace

import numpy as np

from grass_geostat.geometry.barriers.obstacles import Detours
from grass_geostat.geometry.deformation.along import AlongLines
from grass_geostat.model.covariates.covariate import are_blank
from grass_geostat.model.regression import least_squares_coefficients
from grass_geostat.runtime.errors import DataError, OptionError, collecting
from grass_geostat.runtime.wording import agreeing, counted
from grass_geostat.survey.assays import with_lengths
from grass_geostat.survey.drift import Drift, listed, with_fields_read
from grass_geostat.survey.space import Space
from grass_geostat.survey.spikes import find_spikes
from grass_geostat.survey.survey import Survey

MOST_ZONES = 500
FEWEST_TO_TELL = 10
Screened = tuple[Survey, list[str]]


def screen(survey: Survey, may_follow_banks: bool = False) -> tuple[Survey, Space, list[str]]:
    """Return the usable points with their times as numbers, their space, and warnings."""
    with collecting() as warnings:
        survey, found = _with_values(survey)
        warnings += found
        survey, found = with_lengths(survey)
        warnings += found
        _refuse_heights_as_values(survey)
        space, found = Space.of(survey)
        warnings += found
        steps = with_times, _over_time, _with_drift, _with_zones, _with_horizons
        for step in (*steps, _without_hidden_censored):
            survey, found = step(survey, space)
            warnings += found
        if survey.obstacles:
            detours = Detours(survey.obstacles, survey.coordinates, survey.ellipsoid)
            space, is_inside = replace(space, detours=detours), detours.at(survey.coordinates)[1]
            survey, found = survey.keep(is_inside, "a place outside boundary")
            warnings += found
        space = _following_lines(survey, replace(space, horizons=survey.horizons), may_follow_banks)
        warnings += space.along.warnings if survey.along and space.along else []
    return survey, space, warnings


def _following_lines(survey: Survey, space: Space, may_follow_banks: bool) -> Space:
    plan, lines = space.plan_of(survey.coordinates), list(map(space.plan_of, survey.along))
    if not lines and may_follow_banks and survey.obstacles.boundary:
        from grass_geostat.geometry.deformation.banks import centre_lines  # slow to import

        lines = centre_lines(list(map(space.plan_of, survey.obstacles.boundary)), plan)
        space = replace(space, follows_banks=bool(lines))
    return replace(space, along=AlongLines(lines, plan)) if lines else space


def _with_horizons(survey: Survey, space: Space) -> Screened:
    if (horizons := survey.horizons) is None:
        return survey, []
    if space.dimensions == 2:
        raise OptionError("horizons needs a 3D job. Give a 3D map or zcolumn, or remove it.")
    if (are_crossed := horizons.cross_at(survey.coordinates)).mean() > 0.5:
        raise DataError(
            "At most samples, the first of horizons is not above the second. "
            "Give the top first, and then the base."
        )
    survey, warnings = survey.keep(~are_crossed, "a place where the horizons meet or cross")
    survey, more = survey.keep(np.isfinite(horizons.heights(survey.coordinates)), "a NULL horizon")
    return survey, warnings + more


def with_spikes(survey: Survey, space: Space, are_dropped: bool) -> tuple[Survey, list[str]]:
    """Mark the spikes of a screened survey, zone by zone, and say what becomes of them."""
    places, values = survey.places(space.dimensions), survey.values
    zones = survey.domain if isinstance(survey.domain, np.ndarray) else np.zeros(len(survey))
    is_spike, coordinates = np.zeros(len(survey), dtype=bool), space.embed(places)
    for code in np.unique(zones):
        rows = np.flatnonzero((zones == code) & np.isfinite(values))
        found = find_spikes(coordinates[rows], values[rows])
        if found.any() and survey.columns:  # a drift may explain them
            drift = Drift.of(space.dimensions, survey)
            columns = np.insert(drift.at(places, survey.columns)[rows], 0, 1.0, axis=1)
            explained = columns @ least_squares_coefficients(columns, values[rows])
            found &= find_spikes(coordinates[rows], values[rows] - explained)
        is_spike[rows] = found
    if not is_spike.any():
        return survey, []
    text = spike_warning(survey.take(is_spike), float(np.nanmedian(values)), are_dropped)
    return replace(survey, is_spike=is_spike), [text]


def spike_warning(spikes: Survey, median: float, are_dropped: bool) -> str:
    count, worst = len(spikes), np.argsort(-np.abs(spikes.values - median), kind="stable")[:3]
    listed = ", ".join(f"{spikes.point(row)} ({spikes.values[row]:g})" for row in worst)
    many = f"{count} samples are spikes, with values far from those of their"
    text = many if count > 1 else "One sample is a spike, with a value far from those of its"
    text += f" neighbours: {listed}{' and others' * (count > 3)}. "
    if are_dropped:
        return text + "As asked, spikes are left out."
    return text + "Spikes are kept, and distort the map. If they are errors, add spikes=drop."


def with_times(survey: Survey, space: Space) -> Screened:
    if survey.times is None:
        return survey, []
    times = space.read_times(survey.times, survey.names.times, survey.numbers)
    reason = f"no time in <{survey.names.times}>"
    return replace(survey, times=times).keep(np.isfinite(times), reason)


def _with_values(survey: Survey) -> Screened:
    is_measured, (lower, upper) = np.isfinite(survey.values), survey.bounds()
    if crossed := np.flatnonzero(~is_measured & (lower > upper)).tolist():
        raise DataError(
            f"{counted(len(crossed), 'point has', 'points have')} lower_column above "
            f"upper_column, such as {survey.point(crossed[0])}. Correct the bounds."
        )
    is_censored = np.isfinite(lower) | np.isfinite(upper)
    if is_censored.any() and not is_measured.any():
        raise DataError(
            f"No point of <{survey.names.source}> has a value in <{survey.names.values}>, only "
            "bounds such as <0.5, and those alone make no map. Add measured samples."
        )
    reason = f"a missing or infinite value in <{survey.names.values}>"
    survey, warnings = survey.keep(is_measured | is_censored, reason)
    if (error := survey.error) is None:
        return survey, warnings
    if wrong := np.flatnonzero((error < 0) | np.isinf(error)).tolist():
        raise DataError(
            agreeing(
                len(wrong),
                "Measurement errors are variances, but {n} in <{name}> [is|are] negative or "
                "infinite, such as that of {point}. Correct [it|them].",
                name=survey.names.error,
                point=survey.point(wrong[0]),
            )
        )
    if missing := np.count_nonzero(np.isnan(error)):
        warnings.append(
            agreeing(
                missing,
                "{n} [point has|points have] no value in error_column, and [counts|count] as "
                "exact.",
            )
        )
    return replace(survey, error=np.nan_to_num(error)), warnings


def _refuse_heights_as_values(survey: Survey) -> None:
    """In 3D, the vertices of contours would only say that each place has its own height."""
    if survey.coordinates.shape[1] < 3 or survey.classes or len(survey) < FEWEST_TO_TELL:
        return
    heights = survey.coordinates[:, 2]
    gaps = np.abs(np.abs(survey.values) - np.abs(heights))
    if np.ptp(heights) and np.all(gaps <= 1e-3 * np.ptp(heights)):
        raise DataError(
            f"The values in <{survey.names.values}> are the points' own heights, so they describe "
            "a surface and not a volume. Add -2 to krige it in 2D."
        )


def _over_time(survey: Survey, _space: Space) -> Screened:
    if survey.times is not None and np.ptp(survey.times) == 0:
        raise DataError(
            f"All samples have the same time in <{survey.names.times}>. Remove tcolumn."
        )
    return survey, []


def _with_drift(survey: Survey, space: Space) -> Screened:
    if not (survey.fields or survey.columns):
        return survey, []
    survey, warnings = with_fields_read(survey, space.dimensions), []
    blanks = np.array([are_blank(own) for own in survey.columns.values()])
    allowed = (len(blanks) - 1) // 2 if survey.fills_blanks else 0
    survey, found = survey.keep(usable := blanks.sum(axis=0) <= allowed, "a NULL drift")
    survey = replace(survey, has_drift_gaps=not usable.all())
    if (blanks := blanks[:, usable]).any():
        counts = Counter(dict(zip(survey.columns, blanks.sum(axis=1).tolist(), strict=True)))
        warnings.append(
            agreeing(
                np.count_nonzero(blanks.any(axis=0)),
                "{n} [sample lacks|samples lack] some covariates, and [gets|get] the others' "
                "usual values in <{names}>.",
                names=listed(counts),
            )
        )
    for name in survey.factors:
        if len(wrong := survey.columns[name][survey.columns[name] % 1 > 0]):
            raise DataError(
                f"<{name}> is in factors, and has fractions such as {wrong[0]:g}. Remove it "
                "there, or group its values, as with r.recode."
            )
    return survey, found + warnings


def _with_zones(survey: Survey, space: Space) -> Screened:
    if (zones := survey.domain) is None:
        return survey, []
    name = survey.names.domain
    zones = zones(survey.coordinates[:, : space.dimensions]) if callable(zones) else zones
    codes = np.unique(zones[np.isfinite(zones)])
    if len(fractions := codes[codes != np.rint(codes)]):
        raise DataError(
            f"<{name}> has fractions such as {fractions[0]:g} at the samples, and domain takes "
            "whole numbers. Group them, as with r.recode, or give it as drift."
        )
    if len(codes) > MOST_ZONES or np.any(np.abs(codes) > 2**31):
        raise DataError(
            f"<{name}> has {len(codes)} values at the samples, from {codes[0]:g} to {codes[-1]:g}, "
            f"and domain takes at most {MOST_ZONES} whole numbers. Group them, as with r.recode, "
            "or give it as drift."
        )
    return replace(survey, domain=zones).keep(np.isfinite(zones), f"no zone in <{name}>")


def _without_hidden_censored(survey: Survey, space: Space) -> Screened:
    """Drop the censored samples at a place that has a value, or an earlier censored sample."""
    is_censored = ~np.isfinite(survey.values)
    if not is_censored.any():
        return survey, []
    order, usable = np.argsort(is_censored, kind="stable"), ~is_censored
    places = survey.places(space.dimensions)[order]
    usable[order[np.unique(places, axis=0, return_index=True)[1]]] = True
    return survey.keep(usable, "only bounds, at the place of another sample")
