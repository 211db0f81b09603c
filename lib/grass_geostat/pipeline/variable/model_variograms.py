"""The experimental variograms that a fitted variable's model should be judged against.

Those of the first phase take the values as they come. A model fitted by likelihood has seen
them otherwise, and can lie far from those lags though it is right:

- it is anisotropic, and a variogram of all directions mixes its axes;
- it counts a crowd of samples about as one, and the lags count each of their pairs;
- it knows only the bounds of a censored value, and it leaves out spikes;
- its nugget is without measurement errors, and without the extra scatter of short samples.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from grass_geostat.estimator.imputation import truncated_moments
from grass_geostat.geometry.samples import Samples, subsample
from grass_geostat.kriging.random_fields import BATCH, RandomFields
from grass_geostat.model.covariance.dependence import Dependence
from grass_geostat.model.covariance.terms import Model
from grass_geostat.model.distribution import Distribution
from grass_geostat.model.regression import residual_samples
from grass_geostat.pipeline.variable.fitting import FittedVariable
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.errors import ModelError
from grass_geostat.selection.conditioning import EXACT_LIMIT, GROUP, GROUPS, HEAD
from grass_geostat.selection.methods import LEAST_SQUARES
from grass_geostat.validation.cross_validation import LeaveOneOut, cross_validate
from grass_geostat.variogram.cloud import AxisVariogram, Cloud
from grass_geostat.variogram.experimental import Lags

MOST_SAMPLES = 50_000
SURVEYS, BAND = 2 * BATCH, (0.05, 0.95)  # that are simulated for the band of chance
MOST_IN_BAND = 60_000  # pairs


class ModelVariograms:
    """Make it once for a variable, as that lists the pairs.

    `along` sorts them for a model's axes and lags, in a tenth of a second or so. Each result's
    `curve(model)` touches no pair, and serves to redraw a model that is being changed.
    """

    def __init__(self, variable: FittedVariable) -> None:
        self._variable, prepared, problem = variable, variable.prepared, variable.problem
        self.is_plain = variable.fit.method == LEAST_SQUARES  # which fits the lags as they come
        samples, rows = prepared.samples, np.arange(len(prepared.samples))
        if self.is_plain:
            samples, unknown = replace(samples, error=0 * samples.error), np.zeros(len(rows))
        else:
            samples, unknown = _with_expected_values(variable)
            rows = np.delete(rows, prepared.spikes) if len(prepared.spikes) < len(rows) else rows
        self.spike_count = len(samples) - len(rows)
        self.rows = rows = rows[subsample(len(rows), MOST_SAMPLES)]  # of the prepared samples
        self._with_trend = variable.exploration.trend.added_to(samples).take(rows)
        is_weighted = not self.is_plain and prepared.weights is not None
        weights = _weights_in_fit(variable, samples)[rows] if is_weighted else None
        self.cloud = Cloud(residual_samples(self._with_trend), weights, problem.metric)
        self.cloud.allow_for(unknown[rows], self.as_fitted)

    def along(self, model: Model | None = None, lags: Lags | None = None) -> list[AxisVariogram]:
        """Return the variogram along each axis of `model`; by default, the variable's own."""
        variable = self._variable
        lags = lags or variable.request.lags
        if self.is_plain:
            whole = variable.exploration.variography
            lags = replace(lags, lmax=lags.lmax or whole.lmax, vmax=lags.vmax or whole.vmax)
        return self.cloud.along(model or variable.problem.model, lags)

    @cached_property
    def as_fitted(self) -> Model:
        """The model before its sills were calibrated, and its nugget raised for spikes."""
        fit = self._variable.fit
        if fit.choice and self.spike_count:
            return fit.choice.model()
        return self._variable.problem.model.scaled(1 / fit.interval_factor)

    def bands(self, variograms: list[AxisVariogram], model: Model) -> list[Floats] | None:
        """Return, for each variogram, the (2, lags) range of nine in ten surveys of this model.

        They are simulated at the same places, and lose their trend as the samples did. None where
        the model cannot be simulated.
        """
        samples, cloud = self._with_trend, self.cloud
        try:
            fields = RandomFields(Dependence.of(model, samples.axes), samples, SURVEYS, 0)
        except ModelError:
            return None
        drawn = sum(fields.measured_at(samples.coordinates, samples.variable, samples.error))
        surveys = [
            residual_samples(samples.with_values(each)).values for each in np.transpose(drawn)
        ]
        bands = []
        for each in variograms:
            # Thinning spares the short lags, which have the fewest pairs.
            turn = np.random.default_rng(0).random(len(each.members)) * each.pairs[each.lag_of]
            some = turn < MOST_IN_BAND / max(len(each), 1)
            found = [cloud.gamma(each.members[some], each.lag_of[some], own) for own in surveys]
            bands.append(np.quantile(found, BAND, axis=0))
        return bands


def _weights_in_fit(variable: FittedVariable, samples: Samples) -> Floats:
    """Return about how much each sample counts in the likelihood.

    That of a large survey takes fewer of the samples the closer they lie. An exact one takes them
    all, but learns of long lags little more from a crowd of nearly equal samples than from one.
    """
    if len(samples) > EXACT_LIMIT:
        order = variable.context.order
        ranks = 1 + np.argsort(order[order < len(samples)])
        # Each doubling of the rank adds as many samples to the likelihood.
        in_a_doubling = GROUP * GROUPS / np.log2(len(samples) / HEAD)
        return np.asarray(np.minimum(1, in_a_doubling / (np.log(2) * ranks)))
    model, places = variable.problem.model, samples.coordinates
    gamma = model.gamma(places[:, None] - places, samples.axes)
    likeness = 1 - 2 * gamma / (min(model.sill, samples.values.var()) or 1.0)
    return np.asarray(1 / np.maximum(likeness, 0).sum(axis=1))


def _with_expected_values(variable: FittedVariable) -> tuple[Samples, Floats]:
    """Give each censored sample its mean within its bounds, and return the variances of those."""
    prepared, problem = variable.prepared, variable.problem
    samples, bounds = prepared.samples, prepared.transformed.bounds
    values, error = samples.values.copy(), problem.error[: len(samples)].copy()
    unknown = np.zeros(len(samples))
    if bounds:
        kriging = replace(variable.kriging, distribution=Distribution(), counts=None)
        found = cross_validate(kriging, LeaveOneOut(bounds.rows, variable.resources), values)
        is_known = found.variance > 0
        mean = np.where(is_known, found.estimate, values[bounds.rows])
        variance = np.where(is_known, found.variance, 1e-12)
        found_within = truncated_moments(mean, variance, bounds.lower, bounds.upper)
        values[bounds.rows], unknown[bounds.rows] = found_within
        error[bounds.rows] = 0
    return replace(samples, values=values, error=error, shortness=None), unknown
