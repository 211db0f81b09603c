"""From a prediction on the kriged scale to a whole distribution in the data's units.

Each target's value is a rising function of one normal score. Its mean, variance,
percentiles and realizations all come from that function, and so agree.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import special

from grass_geostat.model.error_term import PROBABILITIES, SCORES, ErrorShape
from grass_geostat.model.limits import Limits
from grass_geostat.model.prediction import Kriged
from grass_geostat.model.transforms import Indicator, Transform, moments_through
from grass_geostat.runtime.arrays import Floats

LEAST_LIKELY = 2.0  # the normal score of leaving a limit that the estimate lies on


@dataclass(frozen=True)
class Distribution:
    """With a transform, what passes a limit is a mass on it. Without one, the errors are
    also shifted towards the limit, so that the kriged estimate stays their mean."""

    transform: Transform = field(default_factory=Transform)
    limits: Limits = field(default_factory=Limits)
    shape: ErrorShape = field(default_factory=ErrorShape)
    threshold: float | None = None  # the moments are then those of exceeding it

    @property
    def is_linear(self) -> bool:
        """Whether a block's mean can be kriged directly."""
        return self.transform.is_linear and self.threshold is None

    def observed(self, values: Floats) -> Floats:
        """Return what the map estimates at places with these values."""
        mapped = self.transform if self.threshold is None else Indicator(self.threshold)
        return mapped.observed(values)

    def moments(self, prediction: Kriged) -> tuple[Floats, Floats]:
        transform, limits = self.transform, self.limits
        if self.threshold is not None:
            probability = special.ndtr(-self.threshold_scores(prediction, self.threshold))
            return probability, probability * (1 - probability)
        if limits.low <= transform.lowest and limits.high == np.inf:
            return transform.back(prediction)
        if not transform.is_linear:
            return moments_through(lambda z: limits.clip(transform.inverse(z)), prediction)
        estimate = limits.clip(prediction.estimate)
        return estimate, prediction.variance * self._against_limit(prediction)[1]

    def values(self, prediction: Kriged, scores: Floats) -> Floats:
        """Return (targets, count) values at normal scores, which broadcast to that."""
        errors = np.sqrt(prediction.variance)[:, None] * self.shape.at(scores)
        return self.limits.clip(self.transform.inverse(self._centre(prediction)[:, None] + errors))

    def percentiles(self, prediction: Kriged, percents: tuple[float, ...]) -> Floats:
        return self.values(prediction, special.ndtri(np.array(percents) / 100))

    def scores(self, prediction: Kriged, observed: Floats, error: Floats) -> Floats:
        """Return the observations' normal scores; `error` is their measurement error variance.

        One on a limit has any score within the mass there, and gets the one nearest to 0.
        """
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = self.transform.forward(observed) - self._centre(prediction)
            scores = self.shape.score_of(errors / np.sqrt(prediction.variance + error))
        scores = np.where(observed <= self.limits.low, np.minimum(scores, 0), scores)
        scores = np.where(observed >= self.limits.high, np.maximum(scores, 0), scores)
        return np.where(np.isinf(scores), np.nan, scores)

    def threshold_scores(self, prediction: Kriged, threshold: Floats | float) -> Floats:
        """Return the normal scores above which the values exceed the threshold."""
        least, most = self.limits.clip(self.transform.inverse(np.array([-np.inf, np.inf])))
        with np.errstate(divide="ignore", invalid="ignore"):
            gap = self.transform.forward(np.array(threshold)) - self._centre(prediction)
        gap = np.select([threshold < least, threshold >= most], [-np.inf, np.inf], gap)
        # A sample that equals the threshold does not exceed it.
        gap = np.where((gap == 0) & (prediction.variance == 0), np.inf, gap)
        scores = gap / np.maximum(np.sqrt(prediction.variance), 1e-150)
        return self.shape.score_of(np.clip(scores, -1e3, 1e3))

    def _centre(self, prediction: Kriged) -> Floats:
        if not (self.limits and self.transform.is_linear):
            return prediction.estimate
        shift = self._against_limit(prediction)[0] * np.sqrt(prediction.variance)
        return self.limits.clip(prediction.estimate) + shift

    def _against_limit(self, prediction: Kriged) -> tuple[Floats, Floats]:
        """Return the shift in standard errors, and the share of the variance that is left."""
        limits, deviation = self.limits, np.sqrt(prediction.variance) + 1e-300
        estimate = limits.clip(prediction.estimate)
        above, below = estimate - limits.low, limits.high - estimate
        shift, share = np.zeros(len(estimate)), np.ones(len(estimate))
        for sign, room, own in ((1, above, above <= below), (-1, below, above > below)):
            means, shifts, shares = self._tables[sign]
            near = np.flatnonzero(own & (room < means[-1] * deviation))
            rooms = room[near] / deviation[near]
            shift[near] = sign * np.interp(rooms, means, shifts)
            share[near] = np.interp(rooms, means, shares)
        if np.isfinite(span := limits.high - limits.low):
            most = (np.minimum(above, below) / span + 0.02).clip(max=0.5)
            share = np.minimum(share, most * (1 - most) * (span / deviation.clip(1e-150)) ** 2)
        return shift, share

    @cached_property
    def _tables(self) -> dict[int, tuple[Floats, Floats, Floats]]:
        """For a floor and a ceiling: by the mean's distance, the shift and the variance."""
        tables = {}
        for sign in (1, -1):
            errors = sign * self.shape.at(sign * SCORES)
            centres = -np.interp(np.linspace(LEAST_LIKELY, SCORES[0], 400), SCORES, errors)
            values = np.maximum(centres[:, None] + errors, 0)
            means = values @ PROBABILITIES
            tables[sign] = means, centres - means, (values - means[:, None]) ** 2 @ PROBABILITIES
        return tables
