"""Fit every zone and variable of a survey. Those with too few samples borrow a model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from grass_geostat.geometry.samples import subsample
from grass_geostat.model.covariance.terms import DIGITS, Model
from grass_geostat.model.specification import Specification
from grass_geostat.model.text.sections import Key
from grass_geostat.model.trend import Trend
from grass_geostat.pipeline.fitted import FittedSurvey, FittedZone
from grass_geostat.pipeline.kinds import ACROSS, ALONG, Angles, Classes
from grass_geostat.pipeline.prepared_survey import PreparedSurvey, described
from grass_geostat.pipeline.request import Request
from grass_geostat.pipeline.variable.fitting import FittedVariable, fit_variable
from grass_geostat.pipeline.variable.samples import PreparedSamples, prepare
from grass_geostat.pipeline.variable.validation import held_out, leave_one_out, map_error_at
from grass_geostat.runtime.computing import Resources
from grass_geostat.runtime.errors import collecting, naming
from grass_geostat.runtime.wording import agreeing
from grass_geostat.selection.borrowing import FEWEST, pooled_models
from grass_geostat.survey.survey import Survey
from grass_geostat.validation.probability_calibration import (
    HeldOutIndicators,
    calibrate_probabilities,
)

FEWEST_OF_A_CLASS, MOST_CLASS_MODELS = 15, 6
SAMPLES_PER_COEFFICIENT = 3
MOST_HELD_OUT = 3000


@dataclass(frozen=True)
class _Part:
    key: Key
    prepared: PreparedSamples
    request: Request

    @property
    def is_given(self) -> bool:
        given, axes = self.request.statement.specification, self.prepared.samples.axes
        return bool(given and given.suited_to(axes).free_count(axes) == 0)

    @property
    def minority(self) -> float:
        """Of an indicator: the samples on its rarer side."""
        values = self.prepared.samples.values
        return float(min(values.sum(), len(values) - values.sum()))


def fit_survey(
    prepared: PreparedSurvey, request: Request, resources: Resources, target_count: int = 0
) -> FittedSurvey:
    """`target_count` tells whether the compiled kernels will be wanted anyway."""
    whole, survey = prepared.whole, prepared.survey
    if survey is None:
        variable = fit_variable(whole, request.of_part(Key()), resources, target_count)
        zone = FittedZone(None, whole, prepared.kind, (variable,))
        return FittedSurvey(whole, (zone,), None, variable.warnings, prepared.top_cut)
    with collecting() as warnings:
        zones, parts = _cut(prepared, survey, request, warnings)
        fitting = _Fitting(parts, resources, target_count)
        if isinstance(prepared.kind, Classes):
            fitting.fit_classes()
        else:
            fitting.fit_zones()
        variables = [fitting.variables[part.key] for part in parts]
        zones = [
            replace(zone, variables=tuple(each for each in variables if each.key.zone == zone.code))
            for zone in zones
        ]
    for zone in zones:
        warnings += zone.labelled([text for each in zone.variables for text in each.warnings])
    few = [zone for zone in zones if len(zone.whole.samples) < FEWEST and len(zones) > 1]
    if small := ", ".join(str(zone.code) for zone in few if zone.variables[0].is_borrowed):
        warnings.append(
            f"A zone with under {FEWEST} samples keeps its own mean and borrows a model from the "
            f"rest, so its variance is less sure. The zones concerned: <{small}>."
        )
    if isinstance(prepared.kind, Classes) and (request.is_automatic or request.calibration):
        tests = (each for zone in zones for each in _held_out_indicators(zone))
        found = request.calibration or calibrate_probabilities(list(tests))
        zones = [replace(zone, kind=zone.kind.calibrated(found)) for zone in zones]
    return FittedSurvey(
        whole, tuple(zones), prepared.zone_map, tuple(dict.fromkeys(warnings)), prepared.top_cut
    )


def _cut(
    prepared: PreparedSurvey, survey: Survey, request: Request, warnings: list[str]
) -> tuple[list[FittedZone], list[_Part]]:
    """Return the zones, still without variables, and the parts that these will be."""
    space, zones, parts = prepared.whole.space, [], []
    codes = survey.domain if isinstance(survey.domain, np.ndarray) else None
    for code in [None] if codes is None else np.unique(codes).astype(int).tolist():
        own = survey if codes is None else survey.take(codes == code)
        if not np.isfinite(own.values).any():
            warnings.append(
                f"Zone {code} has only samples with bounds, such as non-detects, and those alone "
                "make no map. It stays NULL. To map it, merge it with another zone in domain."
            )
            continue
        with naming(None if code is None else f"Zone {code}"):
            whole = prepared.whole if codes is None else described(own, space, request)
            zone = FittedZone(code, whole, prepared.kind.about(own.values), ())
            for variable, values in zone.kind.variables(own.values).items():
                key, kriged = Key(code, variable), replace(own, values=values)
                asked = request.of_part(Key(code) if isinstance(zone.kind, Angles) else key)
                if code is not None:
                    kriged, asked, found = _suited(kriged, asked, whole, prepared.whole)
                    warnings += zone.labelled(found)
                parts.append(_Part(key, prepare(kriged, space, asked.scaling), asked))
        zones.append(zone)
    return zones, parts


def _suited(
    survey: Survey, request: Request, zone: PreparedSamples, whole: PreparedSamples
) -> tuple[Survey, Request, list[str]]:
    """Give a zone the floor that all samples show, and spare it what it has too few for."""
    scaling, statement, count = request.scaling, request.statement, len(zone.samples)
    if scaling.finds_floor and scaling.limits is None and whole.limits:
        scaling = replace(scaling, limits=whole.limits)
    if count < FEWEST and scaling.transform == "auto":
        scaling = replace(scaling, transform="none", is_default=False)
    if count < FEWEST and statement.trend == "auto":
        statement = replace(statement, trend="none")
    terms = len(Trend.parse(statement.trend.replace("auto", "none"), zone.samples))
    is_learned = statement.learner.name != "linear" and count >= FEWEST  # which takes few columns
    terms, warnings = terms + (len(zone.drift.names) - len(zone.drift.parts)) * (not is_learned), []
    if terms and count < SAMPLES_PER_COEFFICIENT * (terms + 1):
        survey, statement = replace(survey, fields={}, columns={}), replace(statement, trend="none")
        warnings.append(
            agreeing(
                count,
                "{n} [sample is|samples are] too few for the trend and drift, so this zone has "
                "none.",
            )
        )
    return survey, replace(request, scaling=scaling, statement=statement), warnings


class _Fitting:
    def __init__(self, parts: list[_Part], resources: Resources, target_count: int) -> None:
        self._parts, self._resources, self._target_count = parts, resources, target_count
        self.variables: dict[Key, FittedVariable] = {}

    def fit_zones(self) -> None:
        """Of numbers, or of the unit vectors of angles."""
        leading = [part for part in self._parts if part.key.code != ALONG]
        is_small = [len(part.prepared.samples) < FEWEST and not part.is_given for part in leading]
        models: list[Model] = []
        if any(is_small) and len(leading) > 1:
            given = leading[is_small.index(True)].request.statement.specification
            samples = [part.prepared.samples for part in leading]
            models = pooled_models(samples, given, self._resources)
        for number, part in enumerate(leading):
            self._fit(part, models[number] if models and is_small[number] else None)
        for part in (each for each in self._parts if each.key.code == ALONG):
            self._lend(self.variables[Key(part.key.zone, ACROSS)], part)

    def fit_classes(self) -> None:
        """The commonest classes get models, and the others that of the rarest among those."""
        parts = sorted(self._parts, key=lambda part: -part.minority)
        lender: FittedVariable | None = None
        for part in parts:
            done = sum(key.zone == part.key.zone for key in self.variables)
            is_rare = part.minority < FEWEST_OF_A_CLASS or done >= MOST_CLASS_MODELS
            if lender and is_rare and not part.is_given:
                self._lend(lender, part)
            else:
                lender = self._fit(part)

    def _lend(self, lender: FittedVariable, part: _Part) -> None:
        problem = lender.problem
        ratio = part.prepared.samples.values.var() / (problem.samples.values.var() or 1.0)
        if ratio and problem.model.sill == 0:  # the lender does not vary
            statement = replace(part.request.statement, specification=None)
            self._fit(replace(part, request=replace(part.request, statement=statement)))
            return
        is_near = lender.key.zone == part.key.zone
        trend = problem.trend.name if is_near else part.request.statement.trend
        self._fit(part, problem.model.scaled(ratio, DIGITS), trend)

    def _fit(
        self, part: _Part, model: Model | None = None, trend: str | None = None
    ) -> FittedVariable:
        request, statement = part.request, part.request.statement
        if model:
            given = Specification.fixing(model)
            if statement.specification:
                given = replace(given, settings=statement.specification.settings)
            own = trend or statement.trend
            settings = replace(statement.settings, fits_errors=False, fits_scale=False)
            settings = replace(settings, is_deformed=False)
            statement = replace(
                statement, specification=given, trend=own, settings=settings, is_calibrated=False
            )
            request = replace(request, statement=statement)
        with naming(None if part.key.zone is None else f"Zone {part.key.zone}"):
            variable = fit_variable(part.prepared, request, self._resources, self._target_count)
        self.variables[part.key] = replace(variable, key=part.key, is_borrowed=model is not None)
        return self.variables[part.key]


def _held_out_indicators(zone: FittedZone) -> Iterator[HeldOutIndicators]:
    """Targets lie next to samples and far from them, so both kinds of test count alike."""
    found = [[leave_one_out(each, False) for each in zone.variables]]
    if afar := map_error_at(zone.lead, None):
        found.append([held_out(each, afar.split) for each in zone.variables])
    for parts in found:
        rows = subsample(len(parts[0].rows), MOST_HELD_OUT)
        arrays = np.array([[each.estimate, each.variance, each.observed] for each in parts])
        weight = len(zone.whole.samples) / len(rows) / len(found)
        estimates, variances, observed = arrays[..., rows].swapaxes(0, 1)
        yield HeldOutIndicators(estimates, variances, observed, weight)
