"""The last step of an automatic fit: how the sill varies, and the calibration."""

from dataclasses import replace

import numpy as np

from grass_geostat.estimator.estimator import Estimator
from grass_geostat.estimator.fitting import Solvers, innovations_of
from grass_geostat.estimator.imputation import Bounds
from grass_geostat.geometry.context import Context
from grass_geostat.kriging.problem import Problem
from grass_geostat.model.error_term import ErrorTerm
from grass_geostat.model.text.settings import Settings
from grass_geostat.pipeline.request import Request
from grass_geostat.pipeline.variable.covariance import with_spike_noise
from grass_geostat.pipeline.variable.samples import PreparedSamples
from grass_geostat.selection.automatic.local_sill import fit_scale
from grass_geostat.selection.automatic.search import FEWEST_SAMPLES, Choice
from grass_geostat.validation.calibration import Calibration, calibrate
from grass_geostat.validation.distance_matched import PLACES, DistanceMatched, Folds

FOLDS = 5


def fit_errors(
    estimator: Estimator,
    prepared: PreparedSamples,
    choice: Choice | None,
    request: Request,
    context: Context,
    solvers: Solvers,
) -> tuple[Settings, Calibration | None]:
    """Return the settings with the terms scale(...) and errors(...) that were left open, and the
    calibration if it is to scale the sills."""
    statement, bounds = request.statement, prepared.transformed.bounds
    settings = statement.settings
    wants_scale = settings.fits_scale or settings.fits_errors
    # Residuals that mix measurement errors with the field's own cannot calibrate the latter.
    # Classes have a calibration of their probabilities instead.
    is_barred = prepared.has_errors or estimator.problem.is_certain or request.kind == "category"
    is_barred |= prepared.scaling.is_indicator or bool(prepared.samples.supports)
    # Along a contour, an innovation tells how the line bends, and not how rough the ground is.
    wants_scale &= not (prepared.are_contours and statement.is_calibrated)
    is_few = len(prepared.measured_rows) < FEWEST_SAMPLES
    if is_barred or is_few or not (statement.is_calibrated or wants_scale):
        return settings, None
    if bounds:
        estimator = replace(estimator, problem=_imputed(estimator.problem, choice, bounds, solvers))
    places, resources = context.interior(PLACES), solvers.resources
    eligible = np.delete(np.arange(len(prepared.samples)), prepared.spikes)
    split = DistanceMatched(context, places, eligible, resources)
    innovations = wants_scale and innovations_of(estimator, context, prepared.spikes, resources)
    if innovations:
        # The estimates of a given model stay those of its variogram.
        tests = split if statement.is_calibrated else None
        scale = fit_scale(estimator, innovations, tests, prepared.observed)
        estimator = replace(estimator, scale=scale)
        settings = replace(settings, scale=scale.term if scale else None)
    if not (statement.is_calibrated or settings.fits_errors):
        return settings, None
    with_shape = bool(innovations) and estimator.transform.is_linear
    count = choice.winner.parameter_count if choice else 0
    found = calibrate(estimator, split, places, bounds, with_shape, count)
    size = 1.0 if statement.is_calibrated else float(f"{found.factor() ** 0.5:.3g}")
    errors = ErrorTerm(size, skew=found.shape.skew, tail=found.shape.tail)
    settings = replace(settings, errors=errors if errors != ErrorTerm() else settings.errors)
    return settings, found if statement.is_calibrated else None


def _imputed(problem: Problem, choice: Choice | None, bounds: Bounds, solvers: Solvers) -> Problem:
    """Return the problem with its censored values imputed, by the search if there was one."""
    if choice is None:
        return solvers.imputing(problem, bounds).problem
    values, error = problem.samples.values.copy(), problem.samples.error.copy()
    values[choice.rows] = choice.winner.samples.values
    error[choice.rows] = choice.winner.samples.error
    return replace(problem, samples=replace(problem.samples, values=values, error=error))


def cross_fitted(
    problem: Problem, choice: Choice | None, found: Calibration | None, prepared: PreparedSamples
) -> Folds | None:
    """Fit and calibrate again without each fold, so that no sample scores a model tuned on it.

    `problem` is the one before the calibration.
    """
    if found is None:
        return None
    groups = np.arange(len(prepared.samples)) if prepared.groups is None else prepared.groups
    labels, model, problems = groups % FOLDS, problem.model, []
    for fold in range(FOLDS):
        if choice:
            model = with_spike_noise(choice.model(labels == fold), choice, prepared)
        problems.append(problem.with_model(model, found.factor(labels[found.rows] != fold)))
    return Folds(labels, problems)
