"""Learn one variable's mean from its covariates, or take the one that a model file holds."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from grass_geostat.estimator.estimator import Estimator
from grass_geostat.geometry.context import Context
from grass_geostat.kriging.problem import Problem
from grass_geostat.model.covariates.covariate import label_of
from grass_geostat.model.covariates.learned import Effect, LearnedMean, keys_of
from grass_geostat.model.distribution import Distribution
from grass_geostat.model.regression import is_exact, least_squares_coefficients
from grass_geostat.model.text.saved import SavedModel
from grass_geostat.model.transforms import BoxCox, Log, Transform
from grass_geostat.model.trend import Trend
from grass_geostat.pipeline.request import Request
from grass_geostat.pipeline.variable.samples import PreparedSamples
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.computing import Resources
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.selection.automatic.moves import is_skewed
from grass_geostat.selection.automatic.search import NEIGHBOURS, PLACES
from grass_geostat.selection.covariates.choice import MeanChoice
from grass_geostat.selection.covariates.forest import has_forests
from grass_geostat.selection.covariates.importance import effects_of, slopes_of_learners
from grass_geostat.survey.drift import listed
from grass_geostat.validation.cross_validation import cross_validate
from grass_geostat.validation.distance_matched import DistanceMatched
from grass_geostat.validation.scores import root_mean_square

FEWEST_SAMPLES, FEWEST_TO_CHOOSE, SAMPLES_PER_COLUMN = 12, 30, 4


def with_learned_mean(
    prepared: PreparedSamples, request: Request, resources: Resources
) -> tuple[PreparedSamples, list[str]]:
    """Return the samples with the few columns that stand for their covariates, and warnings."""
    learner, drift, count = request.statement.learner, prepared.drift, len(prepared.measured_rows)
    if request.saved and request.saved.learned:
        return _using(prepared, _renamed(request.saved, prepared)), []
    if learner.name == "linear" or not drift.covariates:
        return prepared, []
    width = prepared.samples.drift.shape[1]
    is_few = count < FEWEST_SAMPLES or SAMPLES_PER_COLUMN * width <= count < FEWEST_TO_CHOOSE
    if learner.name == "forest" and count < FEWEST_TO_CHOOSE:
        raise DataError(f"A forest needs {FEWEST_TO_CHOOSE} samples. Use learner=auto or linear.")
    if (
        is_few
        or np.ptp(prepared.samples.values) == 0
        or (width + 3 < count and is_exact(prepared.samples))
    ):
        return prepared, []
    if learner.name == "forest" and not has_forests():
        raise OptionError(
            "A forest needs scikit-learn. Install it, or use learner=auto with no model."
        )
    mean = _learn(prepared, request, resources)
    warnings = _rare_classes(prepared, mean)
    if learner.name == "auto" and not has_forests() and len(drift.covariates) > 1:
        warnings.append(
            "scikit-learn is not installed, so no random forest was tried, and the covariates "
            "enter only as straight lines and curves. Install it if the effect of one covariate "
            "depends on another."
        )
    return _using(prepared, mean), warnings


def covariates_summary(prepared: PreparedSamples) -> dict[str, Any] | None:
    """Return the keys that users' scripts read; None where nothing was learned."""
    if (mean := prepared.drift.learned) is None:
        return None
    unused = [each.name for index, each in enumerate(mean.covariates) if index not in mean.used]
    return {
        "learners": mean.names[len(mean.names) - len(mean.predictors) :],
        "exponent": mean.exponent,
        "rmse_without": mean.errors[0],
        "rmse_with": mean.errors[1],
        "dropped": unused,
        "effects": effects_of(mean, _blocks(prepared)),
    }


def whole_effects(prepared: PreparedSamples) -> Floats:
    """Return the matrix that turns the constant and the drift's coefficients into those users read.

    A learner beside a covariate's own effect holds a part of that effect, which is given back.
    Its mean goes to the constant, so that the rest of it averages 0.
    """
    matrix, mean = np.eye(1 + len(prepared.drift.names)), prepared.drift.learned
    if mean and mean.effects and mean.predictors:
        slopes = slopes_of_learners(mean, _blocks(prepared))
        means = prepared.samples.drift[:, : len(mean.names)].mean(axis=0)
        levels = means[len(slopes) :] - means[: len(slopes)] @ slopes
        first = 1 + len(slopes)
        matrix[:first, first : first + len(levels)] = np.vstack([levels, slopes])
    return matrix


def _blocks(prepared: PreparedSamples) -> list[Floats]:
    return [each.columns(prepared.columns[each.name]) for each in prepared.drift.covariates]


def _using(prepared: PreparedSamples, mean: LearnedMean) -> PreparedSamples:
    drift, samples = (
        replace(prepared.drift, covariates=mean.covariates, learned=mean),
        prepared.measured.samples,
    )
    if mean.is_linear and drift.covariates == prepared.drift.covariates:
        return replace(prepared, drift=drift)
    of_parts = samples.drift[:, samples.drift.shape[1] - len(drift.parts) :]
    columns = np.hstack([drift.at(prepared.places, prepared.columns), of_parts])
    return replace(
        prepared,
        drift=drift,
        measured=replace(prepared.measured, samples=replace(samples, drift=columns)),
    )


def _learn(prepared: PreparedSamples, request: Request, resources: Resources) -> LearnedMean:
    blocks, covariates, name = (
        _blocks(prepared),
        prepared.drift.covariates,
        request.statement.learner.name,
    )
    usable, values = (
        np.delete(np.arange(len(prepared.places)), prepared.spikes),
        prepared.measured.typical(),
    )
    tried = {}
    for exponent in _exponents(prepared, request):
        transform = (
            prepared.transform
            if prepared.scaling.is_indicator or prepared.scaling.is_rate
            else _power(values, exponent)
        )
        samples = prepared.measured.transformed(transform).samples
        samples = replace(samples, drift=samples.drift[:, sum(each.shape[1] for each in blocks) :])
        tried[exponent] = transform, MeanChoice(samples, covariates, blocks, usable, resources)

    def score(exponent: float) -> float:
        transform, choice = tried[exponent]
        return choice.score - 2 * float(transform.log_slope(values[choice.rows]).sum())

    exponent = min(tried, key=score) if len(tried) > 1 else next(iter(tried))
    transform, choice = tried[exponent]
    choice.offer_learners(prepared.groups, name != "shrunk" and has_forests(), name == "forest")
    effects = tuple(each for each in choice.chosen if isinstance(each, Effect))
    predictors = tuple(each for each in choice.chosen if not isinstance(each, Effect))
    columns = choice.columns
    own = np.column_stack(
        [choice.covariance.samples.values, np.ones(len(choice.rows)), columns[choice.rows]]
    )
    whitened = choice.covariance.whiten(own)
    coefficients = least_squares_coefficients(whitened[:, 1:], whitened[:, 0])[1:]
    errors = _errors(prepared, choice, transform, resources)
    nothing = np.empty(0, np.uint64), np.empty((0, len(predictors)))
    mean = LearnedMean(covariates, effects, predictors, *nothing, exponent, coefficients, errors)
    if not predictors:
        return mean
    keys = keys_of(prepared.places, mean.design(blocks.__getitem__, len(columns)))
    return replace(mean, keys=np.sort(keys), held_out=columns[np.argsort(keys), -len(predictors) :])


def _exponents(prepared: PreparedSamples, request: Request) -> list[float]:
    """Return the powers of the values in which the covariates' effects may add up."""
    transform, values = prepared.transform, prepared.measured.typical()
    if (stated := request.statement.learner.exponent) is not None:
        if stated != 1 and values.min() < 0:
            raise DataError(
                "The model's learner is of a root or logarithm, but some values are negative. "
                "Fit a model to these samples instead."
            )
        return [stated]
    if isinstance(transform, Log | BoxCox):
        return [getattr(transform, "exponent", 0.0)]
    if (
        prepared.scaling.transform not in ("auto", "normal_score")
        or values.min() < 0
        or not is_skewed(values)
    ):
        return [1.0]
    return [1.0, 0.5, 0.0] if values.min() > 0 else [0.5]


def _power(values: Floats, exponent: float) -> Transform:
    if exponent == 1:
        return Transform()
    shift = float(np.quantile(values[values > 0], 0.25)) if values.min() == 0 else 0.0
    curve = BoxCox.fit(values, exponent) if exponent else Log(shift)
    return replace(curve, linear_above=float(values.max()))


def _errors(
    prepared: PreparedSamples, choice: MeanChoice, transform: Transform, resources: Resources
) -> tuple[float, float]:
    bare, rows = choice.bare, choice.rows
    groups = None if prepared.groups is None else prepared.groups[rows]
    context, observed = Context(bare.samples, bare.context.metric, groups), prepared.observed[rows]
    split = DistanceMatched(
        context,
        context.interior(3 * PLACES),
        np.flatnonzero(np.isfinite(observed)),
        resources,
        2 * NEIGHBOURS,
    )
    found = []
    for each in (bare, choice.covariance):
        # Many columns could not be estimated among so few neighbours, so their sum is one.
        samples, mean = each.samples, each.leave_one_out()[0]
        samples = replace(samples, drift=mean[:, None][:, : samples.drift.shape[1]])
        estimator = Estimator(
            Problem(samples, each.model, Trend.parse("none", samples)), Distribution(transform)
        )
        found.append(
            float(
                np.nan_to_num(root_mean_square(cross_validate(estimator, split, observed).residual))
            )
        )
    return found[0], found[1]


def _rare_classes(prepared: PreparedSamples, mean: LearnedMean) -> list[str]:
    rare = Counter[str]()
    for covariate in (mean.covariates[index] for index in mean.used):
        raw, labels = (
            prepared.columns[covariate.name],
            prepared.drift.labels.get(covariate.name, {}),
        )
        rare.update(
            f"{covariate.name}={label_of(each, labels)}"
            for each in raw[covariate.are_other(raw)].tolist()
        )
    text = (
        "Some classes have too few samples for an effect of their own, and get the average one: "
        f"<{listed(rare)}>."
    )
    return [text] if rare else []


def _renamed(saved: SavedModel, prepared: PreparedSamples) -> LearnedMean:
    """Give the stored covariates the names of this job's, in the order in which both were given."""
    assert saved.learned is not None
    names, drift = dict(zip(saved.drift, prepared.drift.sources, strict=True)), prepared.drift
    covariates = tuple(
        replace(each, name=names.get(each.name, "")) for each in saved.learned.covariates
    )
    kinds = [
        {
            each.name: (each.span is None, any(isinstance(level, str) for level in each.levels))
            for each in own
        }
        for own in (covariates, drift.covariates)
    ]
    if kinds[0] != kinds[1]:
        raise OptionError(
            "The model in load_model has other covariates as classes than this job has. Give "
            "drift, drift_columns and factors as they were, in the same order."
        )
    return replace(saved.learned, covariates=covariates)
