"""Transforms that wrap the kriging: values go in, a mean and variance come back."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar

import numpy as np
from scipy import special

from grass_geostat.geometry.samples import Samples
from grass_geostat.model.limits import Limits
from grass_geostat.model.prediction import Kriged
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.computing import slices
from grass_geostat.runtime.errors import DataError
from grass_geostat.runtime.wording import agreeing

# An even rule integrates a kinked function against the normal density better
# than Gauss-Hermite does.
NODES = np.linspace(-5.5, 5.5, 67)
WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
TABLE_SIZE = 2000
POSITIVE_ONLY = ("log", "boxcox")
NAMES = ("none", "log", "boxcox", "normal_score")
# The least exponents. Below the first, 0 lies too far from the other values. A mass of zeros
# reaches far down the latent scale, and a steeper root than the second makes that explode.
LEAST_WITH_ZEROS, LEAST_WITH_MASS, MASS = 0.2, 0.5, 0.05


def moments_through(
    inverse: Callable[[Floats], Floats], prediction: Kriged
) -> tuple[Floats, Floats]:
    """Return the unbiased mean and the variance of a function of normal values."""
    mean, variance = np.empty((2, len(prediction.estimate)))
    for part in slices(len(mean), 2000):
        centre = prediction.estimate[part, None]
        scatter = np.sqrt(np.maximum(prediction.smoothing[part, None], 0))
        middle = inverse(centre)
        mean[part] = middle[:, 0] + (inverse(centre + scatter * NODES) - middle) @ WEIGHTS
        possible = inverse(centre + np.sqrt(prediction.variance[part, None]) * NODES)
        possible -= middle
        variance[part] = (possible - (possible @ WEIGHTS)[:, None]) ** 2 @ WEIGHTS
    return mean, variance


@dataclass(frozen=True)
class Transform:
    """The values as they are."""

    name: ClassVar[str] = "none"
    is_linear: ClassVar[bool] = True  # a block's mean can then be kriged directly
    lowest: ClassVar[float] = -np.inf  # that `inverse` can give

    @property
    def is_logarithm(self) -> bool:
        """Whether it has no value at 0."""
        numbers = self.parameters()
        return self.name in POSITIVE_ONLY and not (numbers.get("shift") or numbers.get("exponent"))

    def forward(self, values: Floats) -> Floats:
        return values

    def inverse(self, scores: Floats) -> Floats:
        return scores

    def log_slope(self, values: Floats) -> Floats:
        """Return the logarithm of the derivative, for the transforms that the search compares."""
        return np.zeros(len(values))

    def forward_error(self, values: Floats, error: Floats) -> Floats:
        """Return the measurement error variances of the transformed values."""
        return error

    def applied_to(self, samples: Samples) -> Samples:
        error = self.forward_error(samples.values, samples.error)
        return replace(samples, values=self.forward(samples.values), error=error)

    def observed(self, values: Floats) -> Floats:
        """Return what the output map estimates at places with these values."""
        return values

    def back(self, prediction: Kriged) -> tuple[Floats, Floats]:
        """Return the unbiased mean and the variance in the data's units."""
        return prediction.estimate, prediction.variance

    def parameters(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}


@dataclass(frozen=True)
class Indicator(Transform):
    threshold: float
    name = "indicator"

    def forward(self, values: Floats) -> Floats:
        return (values > self.threshold).astype(float)

    def observed(self, values: Floats) -> Floats:
        return self.forward(values)

    def back(self, prediction: Kriged) -> tuple[Floats, Floats]:
        return np.clip(prediction.estimate, 0, 1), prediction.variance


@dataclass(frozen=True)
class Curved(Transform):
    """The transformed values are taken to be normal."""

    is_linear = False

    def forward_error(self, values: Floats, error: Floats) -> Floats:
        """Scale by the transform's slope over one standard error either way."""
        if not error.any():
            return error
        step = np.sqrt(error)
        if self.name in POSITIVE_ONLY:
            step = np.minimum(step, values / 10)
        rise = self.forward(values + step) - self.forward(values - step)
        return error * (rise / np.where(step > 0, 2 * step, 1)) ** 2

    def back(self, prediction: Kriged) -> tuple[Floats, Floats]:
        return moments_through(self.inverse, prediction)


@dataclass(frozen=True)
class Power(Curved):
    """A root or logarithm, which goes on along its tangent above the value `linear_above`.

    No sample tells the shape of the tail beyond the highest one. Left to the curve, the far
    tail would give realizations many times as high, and decide a total's upper bound.
    """

    linear_above: float = field(default=np.inf, kw_only=True)
    lowest = 0.0

    def forward(self, values: Floats) -> Floats:
        if np.isinf(self.linear_above):
            return self._forward(values)
        below = np.minimum(values, self.linear_above)
        return self._forward(below) + (values - below) / self._tangent[1]

    def inverse(self, scores: Floats) -> Floats:
        if np.isinf(self.linear_above):
            return self._inverse(scores)
        end, slope = self._tangent
        return self._inverse(np.minimum(scores, end)) + np.maximum(scores - end, 0) * slope

    def log_slope(self, values: Floats) -> Floats:
        return self._log_slope(np.minimum(values, self.linear_above))

    def parameters(self) -> dict[str, Any]:
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        end = own.pop("linear_above")
        return own | ({"linear_above": end} if end < np.inf else {})

    @property
    def _tangent(self) -> tuple[float, float]:
        """The score at `linear_above`, and the slope of the inverse there."""
        end = np.array(self.linear_above)
        return float(self._forward(end)), float(np.exp(-self._log_slope(end)))

    @abstractmethod
    def _forward(self, values: Floats) -> Floats: ...

    @abstractmethod
    def _inverse(self, scores: Floats) -> Floats: ...

    @abstractmethod
    def _log_slope(self, values: Floats) -> Floats: ...


@dataclass(frozen=True)
class Log(Power):
    """log(value + shift); what would come back below 0 is a mass there."""

    shift: float = 0.0
    name = "log"

    def back(self, prediction: Kriged) -> tuple[Floats, Floats]:
        if self.shift:
            return super().back(prediction)
        estimate, variance, smoothing = (
            prediction.estimate,
            prediction.variance,
            prediction.smoothing,
        )
        if np.isinf(self.linear_above):
            with np.errstate(over="ignore", invalid="ignore"):
                mean = np.exp(estimate + smoothing / 2)
                return mean, mean * mean * np.expm1(variance)
        # The unbiased mean is that of a normal score with a lower centre.
        centre = estimate + (smoothing - variance) / 2 - self._tangent[0]
        above = _positive_moments(centre, variance, 2)
        deviation = np.sqrt(np.maximum(variance, 1e-200))
        first, second = (
            np.exp(power * own + special.log_ndtr(-centre / deviation - power * deviation))
            for power in (1, 2)
            for own in [centre + power * variance / 2]
        )
        first, second = first + above[0] + above[1], second + above[0] + 2 * above[1] + above[2]
        scatter = np.maximum(second - first**2, 0) * (variance > 0)
        return self.linear_above * first, self.linear_above**2 * scatter

    def parameters(self) -> dict[str, Any]:
        return {name: value for name, value in super().parameters().items() if value}

    def _forward(self, values: Floats) -> Floats:
        return np.log(values + self.shift)

    def _log_slope(self, values: Floats) -> Floats:
        return -self._forward(values)

    def _inverse(self, scores: Floats) -> Floats:
        if not self.shift:
            return np.exp(scores)
        return np.asarray(self.shift * np.expm1(np.maximum(scores - np.log(self.shift), 0)))


@dataclass(frozen=True)
class BoxCox(Power):
    """((value / unit)^exponent - 1) / exponent; the unit is the geometric mean."""

    exponent: float
    unit: float
    name = "boxcox"

    @classmethod
    def fit(cls, values: Floats, exponent: float | None = None) -> "BoxCox":
        """Maximize the normal likelihood. Below exponent 0 there would be no mean."""
        positive = values[values > 0]
        unit = float(f"{np.exp(np.log(positive).mean()):.7g}")
        if exponent is not None:
            return cls(exponent, unit)
        some = np.sort(positive)[:: len(values) // 20_000 + 1]
        zeros = 1 - len(positive) / len(values)
        first = round(100 * (LEAST_WITH_MASS if zeros >= MASS else LEAST_WITH_ZEROS * (zeros > 0)))
        tried = [cls(step / 100, unit) for step in range(first, 201)]
        return min(tried, key=lambda each: float(each.forward(some).var()))

    def back(self, prediction: Kriged) -> tuple[Floats, Floats]:
        if self.exponent not in (0.25, 0.5):
            return super().back(prediction)
        centre = 1 + self.exponent * prediction.estimate
        unbiased = self._moments(centre, prediction.smoothing, 1)[0]
        first, second = self._moments(centre, prediction.variance, 2)
        variance = np.maximum(second - first**2, 0) * (prediction.variance > 0)
        return self.unit * np.maximum(unbiased, 0), self.unit**2 * variance

    def _moments(self, root: Floats, variance: Floats, count: int) -> list[Floats]:
        """Return the first moments of value / unit, whose `root` is normal, in closed form."""
        power, variance = round(1 / self.exponent), self.exponent**2 * np.maximum(variance, 0)
        moments = _positive_moments(root, variance, count * power)[power::power]
        end = (self.linear_above / self.unit) ** self.exponent
        if len(near := np.flatnonzero(root + NODES[-1] * np.sqrt(variance) > end)):
            # Beyond the end, curve and tangent are polynomials in the distance from it.
            beyond = _positive_moments(root[near] - end, variance[near], count * power)
            curve = np.polynomial.Polynomial([end, 1.0]) ** power
            for order, moment in enumerate(moments, 1):
                excess = (curve**order - curve.cutdeg(1) ** order).coef.astype(float)
                moment[near] -= excess @ np.array(beyond[: len(excess)])
        return moments

    def _forward(self, values: Floats) -> Floats:
        return np.asarray(special.boxcox(values / self.unit, self.exponent))

    def _log_slope(self, values: Floats) -> Floats:
        return np.asarray((self.exponent - 1) * np.log(values / self.unit) - np.log(self.unit))

    def _inverse(self, scores: Floats) -> Floats:
        if self.exponent == 0:
            return self.unit * np.exp(scores)
        return self.unit * np.maximum(1 + self.exponent * scores, 0) ** (1 / self.exponent)


def _positive_moments(mean: Floats, variance: Floats, order: int) -> list[Floats]:
    """Return the means of max(X, 0) to the powers from 0 to `order`, for a normal X."""
    deviation = np.sqrt(variance)
    scores = np.clip(mean / np.maximum(deviation, 1e-100), -40, 40)
    above, density = special.ndtr(scores), np.exp(-scores * scores / 2) / np.sqrt(2 * np.pi)
    moments = [above, mean * above + deviation * density]
    for power in range(2, order + 1):
        moments.append(mean * moments[-1] + (power - 1) * variance * moments[-2])
    return moments


@dataclass(frozen=True)
class NormalScore(Curved):
    """Linear between the sorted values, and never beyond the smallest or largest."""

    values: Floats
    scores: Floats
    name = "normal_score"

    @classmethod
    def fit(
        cls, values: Floats, limits: Limits | None = None, weights: Floats | None = None
    ) -> "NormalScore":
        """A mass on a limit gets the score of its inner edge."""
        limits = limits or Limits()
        distinct, which = np.unique(values, return_inverse=True)
        counts = np.bincount(which, weights)
        shares = 0.5 + 0.5 * (distinct >= limits.high) - 0.5 * (distinct <= limits.low)
        shares = shares if len(distinct) > 2 else np.full(len(distinct), 0.5)
        scores = special.ndtri((np.cumsum(counts) - counts * shares) / counts.sum())
        even = np.searchsorted(scores, np.linspace(scores[0], scores[-1], TABLE_SIZE))
        kept = np.unique(even) if len(scores) > TABLE_SIZE else slice(None)
        return cls(distinct[kept], scores[kept])

    def forward(self, values: Floats) -> Floats:
        return np.interp(values, self.values, self.scores)

    def inverse(self, scores: Floats) -> Floats:
        return np.interp(scores, self.scores, self.values)


TRANSFORMS: dict[str, type[Transform]] = {
    kind.name: kind for kind in (Transform, Indicator, Log, BoxCox, NormalScore)
}


def check_domain(name: str, values: Floats, limits: Limits) -> None:
    """Zeros will do where they lie on the floor."""
    if name not in POSITIVE_ONLY:
        return
    if refused := np.count_nonzero(values < 0):
        raise DataError(
            agreeing(
                refused,
                "transform={name} needs values above 0, and {n} of {count} [is|are] negative. "
                "Use transform=normal_score or transform=none.",
                name=name,
                count=len(values),
            )
        )
    zeros = np.count_nonzero(values == 0)
    if zeros and (limits.low != 0 or zeros == len(values)):
        remedy = (
            "Add limits=0,inf to keep 0 as the least possible value"
            if values.any()
            else "Remove it"
        )
        raise DataError(
            agreeing(
                zeros,
                "transform={name} needs values above 0, and {n} of {count} [is|are] 0. {remedy}, "
                "or leave the transform to the automatic job.",
                name=name,
                count=len(values),
                remedy=remedy,
            )
        )


def fit_transform(
    name: str, values: Floats, limits: Limits, weights: Floats | None = None
) -> Transform:
    """`weights` undo a crowding of the samples."""
    check_domain(name, values, limits)
    if name == "boxcox":
        return BoxCox.fit(values)
    if name == "log" and values.min() == 0:
        return Log(float(f"{np.quantile(values[values > 0], 0.25):.4g}"))
    if name == "normal_score":
        return NormalScore.fit(values, limits, weights)
    return TRANSFORMS[name]()
