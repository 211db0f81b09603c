"""Validate one fitted variable, and say what is wrong with its model."""

from dataclasses import dataclass

import numpy as np

from grass_geostat.estimator.estimator import Kriging
from grass_geostat.geometry.samples import subsample
from grass_geostat.geometry.search.nearest import close_together
from grass_geostat.kriging.problem import Targets
from grass_geostat.pipeline.variable.fitting import FittedVariable
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import slices
from grass_geostat.survey.sites import Sites, targets_at
from grass_geostat.validation import diagnosis
from grass_geostat.validation.cross_validation import (
    LeaveGroupOut,
    LeaveOneOut,
    Split,
    cross_validate,
    with_local_sill,
)
from grass_geostat.validation.distance_matched import PLACES, of_every_variable
from grass_geostat.validation.map_error import MapError, expect_error
from grass_geostat.validation.scores import Validation, set_against

MOST_SCORED = 20_000  # unless the user wants the table
MOST_IN_GROUPS = 5000


@dataclass(frozen=True)
class Validations:
    validation: Validation  # leave-one-out, in the order of the input
    groups: Validation | None
    map_error: MapError | None
    warnings: tuple[str, ...]
    zones: tuple["Validations", ...] = ()  # of a whole survey: those of each zone
    composites: Validation | None = None


def validate(
    variable: FittedVariable, sites: Sites | None = None, every_sample: bool = False
) -> Validations:
    """`sites` are the map's, or some drawn from them; by default, the samples' convex hull."""
    prepared, problem = variable.prepared, variable.problem
    validation, groups = leave_one_out(variable, every_sample), leave_groups_out(variable)
    map_error = map_error_at(variable, sites)
    warnings = list(diagnosis.check_model(problem, bool(variable.fit.method)))
    if not problem.is_certain:
        residuals = variable.exploration.variography.samples.values
        spread = float(residuals[np.setdiff1d(prepared.measured_rows, prepared.spikes)].std())
        usual = validation.take(np.flatnonzero(~np.isin(validation.rows, prepared.spikes)))
        named = prepared.names, prepared.numbers
        if not prepared.are_cells:  # which are kept as they are
            warnings += diagnosis.check_outliers(validation, prepared.spikes, *named)
        warnings += diagnosis.check_skill(problem, usual, 0.0 if len(prepared.spikes) else spread)
        of_map, was_chosen = map_error.validation if map_error else None, bool(variable.fit.choice)
        warnings += diagnosis.check_variance(problem, usual, of_map, groups, was_chosen)
        if map_error:
            warnings += diagnosis.check_bias(problem, map_error, bool(prepared.space.along))
    return Validations(validation, groups, map_error, tuple(warnings))


def held_out(variable: FittedVariable, split: Split[Kriging]) -> Validation:
    prepared = variable.prepared
    found = cross_validate(variable.kriging, split, prepared.scored)
    return found.without_scores(np.isnan(prepared.observed[split.rows]))


def leave_one_out(variable: FittedVariable, every_sample: bool) -> Validation:
    rows = variable.prepared.scored_rows
    rows = rows if every_sample else rows[subsample(len(rows), MOST_SCORED)]
    return _in_input_order(variable, LeaveOneOut(rows, variable.resources))


def leave_groups_out(variable: FittedVariable) -> Validation | None:
    """Hold out whole lines, holes or stations, where the samples come in such."""
    prepared = variable.prepared
    if prepared.groups is None:
        return None
    labels = of_every_variable(variable.problem.samples, prepared.groups)[0]
    labels = np.where(labels < 0, labels.max() + 1 + np.arange(len(labels)), labels)
    rows = prepared.scored_rows[subsample(len(prepared.scored_rows), MOST_IN_GROUPS)]
    return _in_input_order(variable, LeaveGroupOut(rows, labels, variable.resources))


def _in_input_order(variable: FittedVariable, split: LeaveGroupOut) -> Validation:
    prepared, rows = variable.prepared, split.rows
    found = held_out(variable, split).shifted(prepared.plane_at(prepared.places[rows]))
    return found.take(np.argsort(prepared.input_rows[rows]))


def map_error_at(
    variable: FittedVariable, sites: Sites | None, with_censored: bool = True
) -> MapError | None:
    """Censored samples count by default: non-detects may be all that is known of most of a map."""
    prepared, context = variable.prepared, variable.context
    if prepared.samples.supports:  # no held-out area is like a point
        return None
    if sites is None:
        places = context.interior(PLACES)
        nearest = context.tree.query(context.scaled(places))[1]
        targets = Targets(places, prepared.samples.drift[nearest])
    else:
        is_partial = prepared.space.detours or prepared.space.horizons
        some = sites.take(subsample(len(sites), 20 * PLACES if is_partial else PLACES))
        targets = targets_at(some, prepared.space, prepared.drift)[0]  # those inside the boundary
        targets = targets.take(subsample(len(targets), PLACES))
    eligible = prepared.scored_rows if with_censored else prepared.measured_rows
    bounds = prepared.measured.bounds
    if with_censored and prepared.scaling.threshold is None:
        eligible = np.arange(len(prepared.samples))
    eligible = eligible[~np.isin(eligible, prepared.spikes)]
    known = eligible, prepared.observed, bounds, variable.folds(), variable.resources
    return expect_error(variable.kriging, context, targets, *known)


def score_at(variable: FittedVariable, sites: Sites, observed: Floats) -> Validation | None:
    """Set estimates against control points; None where none of them can be scored."""
    prepared, rows = variable.prepared, np.flatnonzero(np.isfinite(observed))
    targets, usable = targets_at(sites.take(rows), prepared.space, prepared.drift)
    if len(targets) == 0:
        return None
    rows = rows[usable]
    offset = prepared.plane_at(sites.places[rows])
    values = observed[rows] - offset * prepared.scaling.subtract_plane
    kriged = variable.kriging.krige_all(targets, variable.resources)
    return set_against(variable.kriging, rows, values, kriged, np.zeros(len(rows))).shifted(offset)


def beside_samples(variable: FittedVariable, rows: Integers, places: Floats) -> Floats:
    """Return the estimate at a place near each of these samples, without that sample."""
    prepared, kriging = variable.prepared, variable.kriging
    drift, learned = prepared.samples.drift[rows], prepared.drift.learned
    if prepared.drift.fields and not (learned and learned.predictors):  # which have seen the sample
        found = prepared.drift.at(
            places, {name: prepared.columns[name][rows] for name in prepared.drift.columns}
        )
        drift[:, : found.shape[1]] = np.where(np.isnan(found), drift[:, : found.shape[1]], found)
    moved, own = prepared.space.embed(places), prepared.samples.coordinates[rows]
    is_with_it = prepared.space.parts_of(moved) == prepared.space.parts_of(own)
    is_with_it &= np.isfinite(moved[:, 0])
    targets = Targets(np.where(is_with_it[:, None], moved, own), drift)
    labels = variable.problem.samples.places()

    def estimate(part: Integers) -> Floats:
        scaled = kriging.scaled(targets.take(part))[0]
        found = kriging.solver.without_sample(rows[part], labels, scaled.targets)
        found = kriging.restored(found, scaled)
        return kriging.distribution.moments(with_local_sill(kriging, found, rows[part]))[0]

    order, result = close_together(places), prepared.plane_at(places)
    parts = (order[part] for part in slices(len(rows), kriging.solver.rows_at_once))
    result[order] += np.concatenate(list(variable.resources.map(estimate, parts)))
    return np.where(is_with_it, result, np.nan)
