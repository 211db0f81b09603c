"""Estimates set against observations: held-out samples, or control points."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from grass_geostat.estimator.estimator import Estimator
from grass_geostat.estimator.imputation import Bounds, spread_between
from grass_geostat.model.limits import Limits
from grass_geostat.model.prediction import NORMAL_90, Kriged
from grass_geostat.runtime.arrays import Booleans, Floats, Integers

OUTLIER_SCORE = 6.0


@dataclass(frozen=True)
class Scores:
    n: int
    me: float
    mae: float
    rmse: float
    msdr: float  # mean squared z-score; 1 where the variance is right
    coverage_90: float
    bias_p_value: float  # Student's t test of a mean residual of 0
    normality_p_value: float  # Jarque and Bera's test of the z-scores


@dataclass(frozen=True)
class Validation:
    rows: Integers  # of the samples, or of the control points
    observed: Floats
    estimate: Floats
    variance: Floats
    zscore: Floats  # normal where the stated distribution is right, measurement error included
    kriged_residual: Floats | None = field(default=None, kw_only=True)  # of the transformed values
    # Without the local scale and error shape, which an outlier widens until it looks ordinary.
    plain_zscore: Floats | None = field(default=None, kw_only=True)

    @property
    def residual(self) -> Floats:
        return self.estimate - self.observed

    def take(self, index: Integers) -> "Validation":
        arrays: dict[str, Any] = {name: each[index] for name, each in self._arrays().items()}
        return replace(self, **arrays)

    def joined(self, others: Sequence["Validation"]) -> "Validation":
        names, parts = self._arrays(), [self, *others]
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(each, name) for each in parts]) for name in names
        }
        return replace(self, **arrays)

    def _arrays(self) -> dict[str, Any]:
        return {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}

    def stretched(self, factors: Floats, limits: Limits) -> "Validation":
        """Return it with errors and standard errors that many times as large."""
        estimate = limits.clip(self.observed + factors * self.residual)
        return replace(self, estimate=estimate, variance=factors**2 * self.variance)

    def without_scores(self, which: Booleans) -> "Validation":
        """Return it without the z-scores of rows whose exact values are not known."""
        names = {"zscore", "plain_zscore", "kriged_residual"} & set(self._arrays())
        arrays: dict[str, Any] = {
            name: np.where(which, np.nan, getattr(self, name)) for name in names
        }
        return replace(self, **arrays)

    def summary(self) -> dict[str, Any]:
        """Return the keys that users' scripts read."""
        return asdict(self.scores())

    def shifted(self, offsets: Floats) -> "Validation":
        return replace(self, observed=self.observed + offsets, estimate=self.estimate + offsets)

    def scores(self) -> Scores:
        residual = self.residual[np.isfinite(self.residual)]
        zscore = self.zscore[np.isfinite(self.zscore)]
        count, bias, normality = len(residual), math.nan, math.nan
        if count > 2 and residual.std() > 0:
            statistic = abs(residual.mean()) / residual.std(ddof=1) * math.sqrt(count)
            bias = 2 * float(special.stdtr(count - 1, -statistic))
        if len(zscore) > 7 and zscore.std() > 0:
            standard = (zscore - zscore.mean()) / zscore.std()
            skewness, kurtosis = np.mean(standard**3), np.mean(standard**4) - 3
            normality = math.exp(-len(zscore) * (skewness**2 + kurtosis**2 / 4) / 12)
        return Scores(
            count,
            _mean(residual),
            _mean(np.abs(residual)),
            root_mean_square(residual),
            _mean(zscore**2),
            _mean((np.abs(zscore) <= NORMAL_90).astype(float)),
            bias,
            normality,
        )

    def outliers(self) -> Integers:
        """Return where the z-score is far beyond the others', the worst first."""
        sizes = _beside_the_rest(self.zscore)
        if self.plain_zscore is not None:  # a rough area alone makes these large
            sizes = np.maximum(sizes, _beside_the_rest(self.plain_zscore) / 2)
        worst = np.argsort(-sizes, kind="stable")[:1000]
        # An outlier drags the scores of its neighbours along, but by less.
        return worst[sizes[worst] > max(OUTLIER_SCORE, sizes[worst[0]] / 2)]


def set_against(
    estimator: Estimator, rows: Integers, observed: Floats, prediction: Kriged, error: Floats
) -> Validation:
    """`observed` is in the data's units, and `error` is its measurement error variance."""
    transform, distribution = estimator.transform, estimator.distribution
    with np.errstate(divide="ignore", invalid="ignore"):
        residual = prediction.estimate - transform.forward(observed)
    # Beyond a limit, any estimate is right for an observation on it.
    residual = np.where(observed <= distribution.limits.low, np.maximum(residual, 0), residual)
    residual = np.where(observed >= distribution.limits.high, np.minimum(residual, 0), residual)
    zscore = -distribution.scores(prediction, observed, error)
    moments = distribution.moments(prediction)
    observed = distribution.observed(observed)
    return Validation(rows, observed, *moments, zscore, kriged_residual=residual)


def set_against_samples(
    estimator: Estimator, rows: Integers, observed: Floats, prediction: Kriged, error: Floats
) -> Validation:
    """As `set_against`, for the estimator's own samples. Counts then have their scatter too."""
    found = set_against(estimator, rows, observed, prediction, error)
    if estimator.counts is None:
        return found
    counts, (rate, variance) = (
        estimator.counts.take(rows),
        replace(estimator.distribution, threshold=None).moments(prediction),
    )
    # A count has any score between those of its two probabilities.
    zscore = -special.ndtri(
        np.clip(spread_between(*counts.probabilities(rate, variance)), 1e-15, 1 - 1e-15)
    )
    if estimator.distribution.threshold is None:
        found = replace(found, variance=variance + counts.scatter(rate, variance))
    return replace(found, zscore=zscore, kriged_residual=None)


def on_known_sides(observed: Floats, bounds: Bounds, threshold: float) -> Floats:
    """Give a censored sample a value on its side of the threshold, if its bounds tell that."""
    values, above = observed.copy(), np.maximum(bounds.lower, np.nextafter(threshold, np.inf))
    is_known = [bounds.upper <= threshold, bounds.lower >= threshold]
    values[bounds.rows] = np.select(is_known, [bounds.upper, above], np.nan)
    return values


def root_mean_square(errors: Floats) -> float:
    """Return that of the finite errors; NaN where there is none."""
    return math.sqrt(_mean(errors[np.isfinite(errors)] ** 2))


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else math.nan


def _beside_the_rest(zscore: Floats) -> Floats:
    sizes = np.abs(np.nan_to_num(zscore))
    return sizes / max(1.0, float(np.quantile(sizes, 0.9)) / NORMAL_90)
