"""The first step: screen a survey, check it against the request, and merge its points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from grass_geostat.model.text.sections import Key
from grass_geostat.pipeline.kind_options import refusal_with_kind
from grass_geostat.pipeline.kinds import Angles, Classes, Kind, kind_of
from grass_geostat.pipeline.request import Request
from grass_geostat.pipeline.variable.samples import PreparedSamples, prepare
from grass_geostat.runtime.computing import Resources
from grass_geostat.runtime.errors import DataError, OptionError, collecting
from grass_geostat.selection.automatic.moves import is_skewed
from grass_geostat.survey import data_checks
from grass_geostat.survey.areas import refusal_with_areas, with_areas
from grass_geostat.survey.assays import TopCut, cut_top
from grass_geostat.survey.counts import with_exposure
from grass_geostat.survey.reduction import (
    FEWEST_POINTS,
    Reduced,
    most_means,
    obstacle_to_means,
    reduce_to_means,
)
from grass_geostat.survey.screening import screen, with_spikes
from grass_geostat.survey.space import Space
from grass_geostat.survey.survey import Field, Survey


@dataclass(frozen=True)
class PreparedSurvey:
    whole: PreparedSamples  # with a `survey`, it only describes the samples
    kind: Kind
    survey: Survey | None  # from which zones or variables are still to be cut
    zone_map: Field | None
    dropped: Survey | None  # the spikes that were left out
    top_cut: TopCut | None
    warnings: tuple[str, ...]


def prepare_survey(
    survey: Survey, request: Request, secondaries: Sequence[Survey], resources: Resources
) -> PreparedSurvey:
    kind = kind_of(request.kind, survey.classes)
    is_plain = request.kind == "number" and survey.domain is None
    if not is_plain:
        _refuse_with_sections(survey, request, bool(secondaries))
    _check_counts(survey, request.scaling.is_rate, bool(secondaries))
    if survey.lengths is not None and (secondaries or request.scaling.with_ranks):
        raise OptionError("lengths cannot be used with cocolumns or -p. Remove one of them.")
    if survey.along and request.statement.directions:
        raise OptionError(
            "along cannot be used with phase or the function options, which fit one range for "
            'all directions. Use model, such as model="nugget()+exponential()".'
        )
    if survey.along and request.names_banks:
        raise OptionError("The model has along(boundary), so it follows the banks. Remove along.")
    zone_map = survey.domain if callable(survey.domain) else None
    survey = replace(survey, obstacles=replace(survey.obstacles, most_axes=request.most_detours))
    survey = replace(survey, fills_blanks=request.has_learner)
    if survey.brackets and (request.kind != "number" or request.scaling.plane):
        survey = replace(survey, brackets=None)
    if survey.areas is not None:
        if secondaries:
            raise refusal_with_areas("cocolumns")
        survey = with_areas(survey)
    with collecting() as warnings:
        dropped = top_cut = None
        if reduced := _reduced(survey, request, bool(secondaries), resources):
            survey, dropped, found = reduced
            warnings += found
        survey, space, found = screen(survey, request.may_follow_banks)
        warnings += found
        if request.names_banks and not space.follows_banks:
            raise OptionError(
                "The model has along(boundary), which needs a boundary that is a channel. "
                "Give that boundary again, or remove the term."
            )
        if request.topcut is not None:
            survey, top_cut = cut_top(survey, request.topcut)
        if request.scaling.is_rate:
            survey, found = with_exposure(survey, space.dimensions)
            warnings += found
        elif (
            request.kind == "number" and survey.areas is None and survey.point_count < FEWEST_POINTS
        ):
            survey, found = with_spikes(survey, space, request.drops_spikes)
            warnings += found
        if request.drops_spikes and (is_spike := survey.is_spike) is not None:
            survey, dropped = survey.take(~is_spike), survey.take(is_spike)
        if is_plain:
            whole = prepare(survey, space, request.of_part(Key()).scaling, secondaries)
        else:
            whole = described(survey, space, request)
        warnings += whole.warnings
        if whole.labels is not None and not whole.labels.any():
            raise DataError(
                f"All samples have the same group in <{survey.names.groups}>, so none can be left "
                "out. Give each line or hole its own label, or remove group_column."
            )
        column = survey.names.values
        if request.kind == "number" and not request.scaling.is_rate:
            warnings += data_checks.check_wrapping(whole.samples, whole.observed, column)
        if isinstance(kind, Classes):
            stated = {key.code for key in request.parts if key.code is not None}
            warnings += data_checks.check_classes(kind.labels, stated, column)
        if isinstance(kind, Angles):
            warnings += data_checks.check_angles(survey.values, column)
    uncut = None if is_plain else survey
    return PreparedSurvey(whole, kind, uncut, zone_map, dropped, top_cut, tuple(warnings))


def _reduced(
    survey: Survey, request: Request, has_secondaries: bool, resources: Resources
) -> Reduced | None:
    """Only the automatic job, and the model that it prints, take means for the points."""
    scaling = request.scaling
    if not (request.is_automatic or request.names_means):
        return None
    given = {
        "another kind": request.kind != "number" or scaling.is_rate,
        "a transform": scaling.transform != "none" and not scaling.is_default,
        "an indicator": scaling.is_indicator,
        "topcut": request.topcut is not None,
        "cocolumns": has_secondaries,
    }
    if obstacle := next(filter(given.get, given), None) or obstacle_to_means(survey):
        if request.names_means:
            raise OptionError(f"The term means() cannot be used with {obstacle}. Remove the term.")
        return None
    if scaling.is_default and len(survey) <= most_means(resources):
        values = survey.values[np.isfinite(survey.values)]
        if (
            len(values) and values.min() >= 0 and is_skewed(values)
        ):  # which a transform serves better
            return None
    return reduce_to_means(survey, request.drops_spikes, resources)


def described(survey: Survey, space: Space, request: Request) -> PreparedSamples:
    """Return the samples as they are, for what is said of them all."""
    scaling = replace(request.scaling, transform="none", stored=None, is_default=False)
    if request.parts:
        scaling = replace(scaling, limits=None)
    whole = prepare(survey, space, scaling)
    if request.kind == "number":
        return whole
    # Codes and angles at one place have no plain mean.
    samples = whole.samples.with_values(survey.values[whole.input_rows])
    return replace(whole, measured=replace(whole.measured, samples=samples))


def _check_counts(survey: Survey, is_rate: bool, has_secondaries: bool) -> None:
    if survey.exposure is not None and not is_rate:
        raise OptionError("exposure is for counts. Add kind=rate, or remove it.")
    given = {
        "error_column": survey.error is not None,
        "lengths": survey.lengths is not None,
        "bounds": is_rate
        and np.any(np.isfinite(survey.bounds()).any(axis=0) & np.isnan(survey.values)),
        "cocolumns": has_secondaries,
    }
    for name in filter(given.get, given if is_rate else ()):
        raise refusal_with_kind(name, "rate")


def _refuse_with_sections(survey: Survey, request: Request, has_secondaries: bool) -> None:
    if request.kind != "number":
        is_censored = np.isfinite(survey.bounds()).any(axis=0) & np.isnan(survey.values)
        given = {"error_column": survey.error is not None, "bounds": is_censored.any()}
        for name in filter(given.get, given):
            raise refusal_with_kind(name, request.kind)
        if has_secondaries or request.scaling.with_ranks:
            raise refusal_with_kind("cocolumns or -p", request.kind)
    elif has_secondaries or request.scaling.with_ranks:
        raise OptionError("domain cannot be used with cocolumns or -p. Remove one of them.")
    elif request.statement.directions:
        raise OptionError("domain cannot be used with phase or the function options. Use model.")
    if request.saved and request.saved.classes != tuple(survey.classes.values()):
        raise DataError(
            f"The model in load_model is of other classes than those in <{survey.names.values}>. "
            "Fit one to these samples instead."
        )
