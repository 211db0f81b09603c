"""Validate a fitted survey: each zone by itself, and then all together."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import repeat

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.decisions import rivals
from grass_geostat.model.limits import Limits
from grass_geostat.pipeline.fitted import FittedSurvey, FittedZone
from grass_geostat.pipeline.kinds import Classes
from grass_geostat.pipeline.variable import validation as variable_validation
from grass_geostat.pipeline.variable.fitting import FittedVariable
from grass_geostat.pipeline.variable.samples import PreparedSamples
from grass_geostat.pipeline.variable.validation import Validations
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.survey.sites import Sites
from grass_geostat.validation import diagnosis
from grass_geostat.validation.kind_validation import ClassValidation
from grass_geostat.validation.map_error import MapError, pooled
from grass_geostat.validation.scores import Validation


def validate(
    fitted: FittedSurvey, sites: Sites | None = None, every_sample: bool = False
) -> Validations:
    """`sites` are the map's, or some drawn from them; by default, the samples' convex hull."""
    shared, found, warnings = fitted.sites_by_zone(sites), [], []
    for zone, own in zip(fitted.zones, shared, strict=True):
        found.append(_validate(zone, own, every_sample))
        warnings += zone.labelled(found[-1].warnings)
    if not fitted.has_domain:
        return replace(found[0], zones=tuple(found))
    validation = joined(fitted, [each.validation for each in found])
    assert validation is not None  # every zone has one
    groups = joined(fitted, [each.groups for each in found])
    map_error = _pooled(fitted, [each.map_error for each in found], shared)
    return Validations(validation, groups, map_error, tuple(warnings), tuple(found))


def leave_out(fitted: FittedSurvey, groups: bool) -> Validation | None:
    """Leave out every sample in turn, or every line, hole or station."""
    return joined(fitted, [_left_out(zone, groups, True) for zone in fitted.zones])


def map_error_at(fitted: FittedSurvey, sites: Sites | None) -> MapError | None:
    shared = fitted.sites_by_zone(sites)
    return _pooled(fitted, list(map(_map_error, fitted.zones, shared)), shared)


def score_at(fitted: FittedSurvey, sites: Sites, observed: Floats) -> list[Validation | None]:
    """Set the estimates against control points: of all zones, and then of each."""
    found: list[Validation | None] = []
    for zone, index in zip(fitted.zones, fitted.share_out(sites), strict=True):
        rows = np.arange(len(sites))[index]
        own, values = sites.take(rows), observed[rows]
        numbers = np.where(np.isfinite(values), [*zone.kind.variables(values).values()], np.nan)
        parts = list(map(variable_validation.score_at, zone.variables, repeat(own), numbers))
        scored = zone.kind.validation(parts) if all(parts) else None  # type: ignore[arg-type]
        if isinstance(scored, ClassValidation):
            tree, codes, stretch = _among_samples(zone)
            places = zone.whole.space.embed(own.places[scored.rows]) * stretch
            nearest = codes[tree.query(places)[1]]
            scored = replace(scored, observed=values[scored.rows], nearest=nearest)
        found.append(scored and replace(scored, rows=rows[scored.rows]))
    known = [each for each in found if each]
    whole = known[0].joined(known[1:]) if known else None
    return [whole and whole.take(np.argsort(whole.rows)), *found]


def beside_samples(
    fitted: FittedSurvey, validations: Validations, snap: Callable[[Floats], Floats]
) -> Floats:
    """Return the estimate near each validated sample, where `snap` moves it, without it."""
    result = np.full(len(fitted.whole.samples), np.nan)
    for zone, found in zip(fitted.zones, validations.zones, strict=True):
        rows = found.validation.rows
        places = snap(zone.whole.places[rows])
        estimates = variable_validation.beside_samples(zone.lead, rows, places)
        result[_rows_in(fitted.whole, zone)[rows]] = estimates
    return result[validations.validation.rows]


def _validate(zone: FittedZone, sites: Sites | None, every_sample: bool) -> Validations:
    if zone.kind.name == "number":
        return variable_validation.validate(zone.lead, sites, every_sample)
    validation = _left_out(zone, False, every_sample)
    assert validation is not None  # only groups may be missing
    warnings = tuple(diagnosis.check_kind(validation))
    if not isinstance(zone.kind, Classes):
        warnings = (
            *diagnosis.check_model(zone.lead.problem, bool(zone.lead.fit.method)),
            *warnings,
        )
    return Validations(validation, _left_out(zone, True, False), _map_error(zone, sites), warnings)


def _left_out(zone: FittedZone, groups: bool, every_sample: bool) -> Validation | None:
    def of(variable: FittedVariable) -> Validation | None:
        if groups:
            return variable_validation.leave_groups_out(variable)
        return variable_validation.leave_one_out(variable, every_sample)

    parts = [each for each in (of(variable) for variable in zone.variables) if each]
    found = zone.kind.validation(parts) if parts else None
    if isinstance(found, ClassValidation) and not groups and len(found.rows) > 1:
        tree, codes, _stretch = _among_samples(zone)
        return replace(found, nearest=codes[tree.query(tree.data[found.rows], [2])[1][:, 0]])
    return found


def _map_error(zone: FittedZone, sites: Sites | None) -> MapError | None:
    found = variable_validation.map_error_at(zone.lead, sites)
    if found is None or zone.kind.name == "number":
        return found
    split = found.split
    parts = [variable_validation.held_out(each, split) for each in zone.variables]
    validation = zone.kind.validation(parts).stretched(found.stretch, Limits())
    if isinstance(validation, ClassValidation):
        tree, codes, _stretch = _among_samples(zone)
        left_out = rivals.LeftOut.among(tree.data, codes, split.tested, split.neighbours)
        validation = replace(validation, nearest=rivals.nearest_neighbour(left_out)[split.test_of])
    return replace(found, validation=validation)


def _among_samples(zone: FittedZone) -> tuple[cKDTree, Floats, Floats]:
    """Return what finds the nearest sample, the samples' values, and the stretch of the axes."""
    samples = zone.whole.samples
    stretch = rivals.stretch_for(zone.lead.problem, samples.axes)
    return cKDTree(samples.coordinates * stretch, balanced_tree=False), samples.values, stretch


def _rows_in(whole: PreparedSamples, zone: FittedZone) -> Integers:
    if zone.code is None:
        return np.arange(len(whole.samples))
    return np.asarray(cKDTree(whole.places, balanced_tree=False).query(zone.whole.places)[1])


def _renumbered(fitted: FittedSurvey, zone: FittedZone, found: Validation) -> Validation:
    return replace(found, rows=_rows_in(fitted.whole, zone)[found.rows])


def joined(fitted: FittedSurvey, parts: Sequence[Validation | None]) -> Validation | None:
    pairs = zip(fitted.zones, parts, strict=True)
    if not (known := [_renumbered(fitted, zone, own) for zone, own in pairs if own]):
        return None
    found = known[0].joined(known[1:])
    return found.take(np.argsort(fitted.whole.input_rows[found.rows], kind="stable"))


def _pooled(
    fitted: FittedSurvey, errors: Sequence[MapError | None], shared: list[Sites | None]
) -> MapError | None:
    known = [
        replace(found, validation=_renumbered(fitted, zone, found.validation))
        for zone, found in zip(fitted.zones, errors, strict=True)
        if found
    ]
    shares = fitted.shares(shared)[list(map(bool, errors))]
    return pooled(known, shares) if len(known) > 1 else next(iter(known), None)
