"""Counts: Poisson about their exposure times a rate whose logarithm is the kriged field.

Overdispersion is a lognormal factor of each count's own, with a mean of 1, and no part of the rate.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from grass_geostat.runtime.arrays import Floats, Integers

NODES, NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
NEWTON_STEPS, DAMPING, WEAKEST = 25, 0.7, 1e-4


@dataclass(frozen=True)
class Counts:
    """Arrays have a row for each sample."""

    counts: Floats
    exposure: Floats
    # Normal measurements of the logarithm that say as much as the counts do, and their variances.
    values: Floats
    errors: Floats
    overdispersion: float = 0.0  # the variance of the factor's logarithm

    @classmethod
    def of(cls, counts: Floats, exposure: Floats) -> "Counts":
        """Start from each count with one more, at the overall rate."""
        prior = exposure.sum() / max(counts.sum(), 0.5)
        rates = (counts + 1) / (exposure + prior)
        return cls(
            counts,
            exposure,
            np.log(rates) + counts / (rates * exposure) - 1,
            1 / (rates * exposure),
        )

    def take(self, rows: Integers) -> "Counts":
        arrays = self.counts[rows], self.exposure[rows], self.values[rows], self.errors[rows]
        return Counts(*arrays, self.overdispersion)

    def measurements(self) -> tuple[Floats, Floats]:
        """Return those of the rate's logarithm, with their variances."""
        return self.values + self.overdispersion / 2, self.errors + self.overdispersion

    def updated(self, mean: Floats, variance: Floats) -> "Counts":
        """Take a step of expectation propagation, from what the others say of each logarithm."""
        given, left = self._posterior(mean, variance)
        gain = np.maximum(variance / left - 1, WEAKEST)
        new, old = DAMPING * gain / variance, (1 - DAMPING) / self.errors
        values = (new * (mean + (given - mean) * (1 + 1 / gain)) + old * self.values) / (new + old)
        return replace(self, values=values, errors=1 / (new + old))

    def scatter(self, rate: Floats, variance: Floats) -> Floats:
        """Return what the counts' own scatter adds to the variance of their rates."""
        return np.asarray(
            rate / self.exposure + (variance + rate**2) * np.expm1(self.overdispersion)
        )

    def probabilities(self, rate: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Return those of a lower count, and of one that is no higher, by a negative binomial."""
        excess = (variance + self.scatter(rate, variance) - rate / self.exposure) / rate**2
        size = 1 / np.maximum(excess, 1e-7)
        share = size / (size + rate * self.exposure)
        below = special.betainc(size, np.maximum(self.counts, 1e-300), share) * (self.counts > 0)
        return below, special.betainc(size, self.counts + 1, share)

    def _posterior(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Return its mean and variance, by Gauss-Hermite quadrature about its mode."""
        # From above, Newton's steps cannot overshoot.
        mode = np.maximum(mean, np.log((self.counts + 0.5) / self.exposure))
        for _ in range(NEWTON_STEPS):
            expected = self.exposure * np.exp(mode)
            curvature = expected + 1 / variance
            mode = mode + (self.counts - expected - (mode - mean) / variance) / curvature
        steps = NODES[:, None] / np.sqrt(curvature)
        logarithms = self.counts * steps - self.exposure * np.exp(mode) * np.expm1(steps)
        logarithms += (NODES[:, None] ** 2 - (mode + steps - mean) ** 2 / variance) / 2
        weights = NODE_WEIGHTS[:, None] * np.exp(logarithms - logarithms.max(axis=0))
        shift = np.average(steps, axis=0, weights=weights)
        return mode + shift, np.average((steps - shift) ** 2, axis=0, weights=weights)
