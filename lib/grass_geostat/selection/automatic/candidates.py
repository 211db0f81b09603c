"""The candidates of the automatic search, and the one score by which they are compared.

The score is -2 log of the posterior probability, roughly, of the values in their own units:
the restricted likelihood, the transform's Jacobian, and the penalties and priors stated here.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from grass_geostat.estimator.imputation import Bounds, update_imputation
from grass_geostat.estimator.measured import Measured
from grass_geostat.geometry.context import Context
from grass_geostat.geometry.samples import Samples
from grass_geostat.model.covariance.families import NUGGET
from grass_geostat.model.covariance.terms import Model, Term
from grass_geostat.model.regression import is_exact
from grass_geostat.model.specification import Specification
from grass_geostat.model.text.settings import Settings
from grass_geostat.model.transforms import BoxCox, Log, Transform
from grass_geostat.model.trend import Trend
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.computing import Resources
from grass_geostat.selection.conditioning import Conditioning
from grass_geostat.selection.fitter import Fitter, Maximum

# Penalties, in parameters. To pick a family is to fit the Matérn's shape, and to an extreme.
# A spherical term's likelihood also has narrow peaks, which overstate how well its range is known.
OF_FAMILY = {"exponential": 0.5, "spherical": 1.2, "gaussian": 2.0}
OF_PURE_NUGGET = 1.0  # a flat map that should not be is worse than a faint one that should be flat
OF_DIP = 1.0  # it is the best of many starts, and one of them often fits level layers by chance
OF_CURVATURE = 3.5  # a curved trend surface runs away beyond the samples
# In the deviance. To miss a real nugget costs more than to fit a needless one.
OF_NUGGET = 0.25
# In the deviance, for each sample, of a logarithm; a root has its share. A varying sill would
# explain part of their gain, and without their risk to the back-transformed mean.
OF_TRANSFORM = 0.05
# For each parameter of a second, nested term, where holes or lines show a short scale along them
# and a long one between. One term for both would miss the error of a block or a total.
AKAIKE = 2.0
COEFFICIENT_PRIOR = 1.5  # the deviation of a coefficient's effect, in deviations of the values
TOO_MANY = 1e9  # the penalty of as many parameters as samples
# Where a trend leaves this share of the variance, refitting the covariance gains that at most.
LITTLE_EXPLAINED, REFIT_GAIN = 0.6, 6.0
FEW_SAMPLES = 40
IMPUTATION_STEPS = 3
EXTREME = 4.0  # robust deviations, beyond which a z-score adds no more to the overdispersion


class ModelSpec(NamedTuple):
    """What is to be fitted."""

    transform: Transform
    trend: str
    covariance: Specification


@dataclass(frozen=True)
class Candidate:
    spec: ModelSpec
    model: Model
    samples: Samples  # transformed, with the censored values imputed
    score: float
    overdispersion: float = 1.0  # by which heavy tails overstate a gain in likelihood
    maximum: Maximum | None = None  # None where the trend leaves no residual
    errors: Floats = field(default_factory=lambda: np.zeros(0))  # held out, in the data's units

    @property
    def parameter_count(self) -> int:
        return self.spec.covariance.free_count(self.samples.axes)

    @property
    def settings(self) -> Settings:
        transform, trend = self.spec[:2]
        term = transform if isinstance(transform, Log | BoxCox) else None
        return Settings(None if trend == "none" else trend, term)

    @property
    def typical_variance(self) -> float:
        """The median variance of a leave-one-out error."""
        return float(np.nanmedian(self.maximum.leave_one_out()[1])) if self.maximum else 0.0


class Scorer:
    """Fits and scores any candidate on the same samples."""

    def __init__(self, measured: Measured, context: Context, resources: Resources) -> None:
        self.measured, samples = measured, measured.samples
        conditioning = Conditioning.over_all_scales(context)
        # A search with blocks always repays the kernels, so its digits depend on no earlier job.
        compiled = len(conditioning.blocks) > 0 and resources.use_compiled(math.inf)
        self.fitter = Fitter(samples, conditioning, compiled)
        self._rows = self.fitter.likelihood.rows
        self._places, self._has_groups = len(self._rows), context.groups is not None
        if samples.has_height or samples.has_time:
            self._places = min(self._places, samples.stations().max() + 1)

    def fit(
        self, spec: ModelSpec, starts: list[Model] | None, rival: Candidate | None
    ) -> Candidate | None:
        """Return None where it cannot be fitted. A fit that cannot beat `rival` is cut short."""
        transformed = self.measured.transformed(spec.transform)
        samples, bounds, overdispersion = transformed.samples, transformed.bounds, 0.0
        if rival and rival.spec.transform is spec.transform:
            samples, overdispersion = rival.samples, rival.overdispersion
        trend = Trend.parse(spec.trend, samples)
        if rival and self._penalty(spec, trend, 1.0) >= TOO_MANY:
            return None
        if is_exact(with_trend := trend.added_to(samples)):
            return Candidate(spec, Model((Term(NUGGET, 0.0),)), samples, -1e300 / (1 + len(trend)))

        goal = most_gain = math.inf
        if rival and rival.maximum and not bounds:
            goal = rival.score - self._penalty(spec, trend, overdispersion or 1.0)
            goal -= self._jacobian(spec.transform) + self._of_mean(with_trend)
        if rival and rival.maximum and rival.spec.trend != spec.trend:
            fitter = self.fitter.of(with_trend)
            if fitter.scales.variance > LITTLE_EXPLAINED * rival.maximum.parameters.scales.variance:
                most_gain = REFIT_GAIN
            else:  # a long range has stood in for this trend, and may be a poor start
                starts = [rival.model, *fitter.starts(spec.covariance)]

        def climbed() -> Maximum | None:
            fitter = self.fitter.of(trend.added_to(samples))
            return fitter.fit(spec.covariance, starts, overdispersion or 1.0, goal, most_gain)

        best = climbed()
        if best and not overdispersion:  # the first fit with this transform
            for _ in range(2 * bool(bounds)):
                if best and bounds:
                    samples, starts = self._imputed(samples, trend, bounds, best), [best.model]
                    best = climbed()
            overdispersion = self._overdispersion(spec, best) if best else 1.0
            if best and overdispersion > 1.1:
                starts = [best.model]
                best = climbed()
        if best is None:
            return None
        score = best.evaluation.deviance + self._penalty(spec, trend, overdispersion)
        score += self._jacobian(spec.transform) + self._censoring(spec, samples, best)
        score += self._of_mean(trend.added_to(samples), best)
        return Candidate(spec, best.model, samples, score, overdispersion, best)

    def _penalty(self, spec: ModelSpec, trend: Trend, overdispersion: float) -> float:
        """Hannan and Quinn's for each parameter, and Hurvich and Tsai's for small samples."""
        terms, count = spec.covariance.terms, len(self._rows)
        free = spec.covariance.free_count(trend.axes)
        has_nugget = terms[0].family == NUGGET and not terms[0].given
        horizontal = trend.powers[:, :2].sum(axis=1)
        extra = sum(OF_FAMILY.get(term.family.name, 0) for term in terms)
        extra += OF_PURE_NUGGET * (terms[-1].family == NUGGET)
        extra += OF_DIP * any("dip" in term.wanted for term in terms)
        extra += OF_CURVATURE * bool(np.any(horizontal > 1))
        each = 2 * math.log(math.log(max(count, 16))) * overdispersion
        penalty = each * (free - has_nugget + extra) + OF_NUGGET * has_nugget
        if self._has_groups and len(terms) > 2 and not terms[2].given:
            penalty -= (each - AKAIKE * overdispersion) * (
                len(terms[2].free(trend.axes)) + OF_FAMILY.get(terms[2].family.name, 0)
            )
        # The more samples, the less a trend adds between them, while its risk beyond them stays.
        risk = math.log1p(len(self.measured.samples) / FEW_SAMPLES)
        penalty += overdispersion * len(trend) * risk
        if isinstance(spec.transform, BoxCox | Log):
            penalty += OF_TRANSFORM * count * (1 - getattr(spec.transform, "exponent", 0.0))
        penalty += _small_sample(free + len(trend), count - self.measured.samples.drift.shape[1])
        # However often a station is read, it is one place to tell the horizontal pattern from.
        of_pattern = int(np.count_nonzero(horizontal)) + sum(
            2 * ("azimuth" in term.wanted) + (term.family.name == "gaussian")
            for term in terms
            if term.varies_horizontally
        )
        if of_pattern and self._places < count:
            penalty += _small_sample(of_pattern + 2, self._places) * (count / self._places - 1)
        return float(penalty)

    def _overdispersion(self, spec: ModelSpec, best: Maximum) -> float:
        """Return the variance of a squared z-score, over that of a normal one."""
        residuals, variances = best.leave_one_out()
        is_censored = np.isin(self._rows, self.measured.censored(spec.transform).rows)
        squares = (residuals**2 / variances)[~is_censored | is_censored.all()]
        robust_variance = np.nanquantile(squares, 0.8) / 1.2816**2
        squares = np.minimum(squares, EXTREME**2 * robust_variance + 1e-300)
        return float(np.clip((np.nanmean(squares**2) / np.nanmean(squares) ** 2 - 1) / 2, 1, 4))

    def _of_mean(self, samples: Samples, best: Maximum | None = None) -> float:
        """Turn the restricted likelihood into the marginal one, under a normal prior on the
        coefficients, so that different trends and transforms compare. Without `best`, nearly."""
        variance, spreads = samples.values.var(), samples.drift.std(axis=0)
        priors = COEFFICIENT_PRIOR**2 * variance / np.where(spreads > 0, 3 * spreads**2, np.nan)
        if best is None:
            return float(np.log(variance) + np.nansum(np.log(priors)))
        head = best.evaluation.head
        spreads = priors[head.kept] + head.triangle.diagonal() ** -2
        return float(np.log(variance) + np.log(spreads).sum())

    def _jacobian(self, transform: Transform) -> float:
        if self.measured.counts:  # all candidates are of the logarithm
            return 0.0
        values = self.measured.observed[self._rows]
        is_exact_value = np.isfinite(values) & ~self.measured.limits.reached_by(values)
        return -2 * float(transform.log_slope(values[is_exact_value]).sum())

    def _censoring(self, spec: ModelSpec, samples: Samples, best: Maximum) -> float:
        """Replace the density of each censored value by the probability of its bounds."""
        if not len((bounds := self.measured.censored(spec.transform)).rows):
            return 0.0
        bounds, mean, variance = self._left_out(samples, bounds, best)
        low, high = bounds.probabilities(mean, variance)
        total = variance + samples.error[bounds.rows]
        density = np.log(2 * np.pi * total) + (samples.values[bounds.rows] - mean) ** 2 / total
        return float(np.sum(-2 * np.log(np.maximum(high - low, 1e-12)) - density))

    def _imputed(self, samples: Samples, trend: Trend, bounds: Bounds, best: Maximum) -> Samples:
        for _ in range(IMPUTATION_STEPS):
            likelihood = best.likelihood.of(trend.added_to(samples))
            if evaluation := likelihood.evaluate(best.parameters, best.evaluation.vector):
                own = best._replace(evaluation=evaluation, likelihood=likelihood)
                samples = update_imputation(samples, *self._left_out(samples, bounds, own))
        return samples

    def _left_out(
        self, samples: Samples, bounds: Bounds, best: Maximum
    ) -> tuple[Bounds, Floats, Floats]:
        """Return the censored samples in the likelihood, with their mean and variance given
        the others."""
        _, of_bounds, own = np.intersect1d(bounds.rows, self._rows, return_indices=True)
        residuals, variances = (each[own] for each in best.leave_one_out())
        variances = variances - samples.error[self._rows[own]]
        known = np.isfinite(residuals) & (variances > 0)
        mean = samples.values[self._rows[own]] + residuals
        return bounds.take(of_bounds[known]), mean[known], variances[known]


def _small_sample(parameters: float, count: float) -> float:
    spare = count - parameters - 1
    return 2 * parameters * (parameters + 1) / spare if spare > 0 else TOO_MANY
