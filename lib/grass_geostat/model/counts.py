"""Counts: Poisson about their exposure times a rate whose logarithm is the kriged field.

Overdispersion is a lognormal factor of each count's own, with a mean of 1, and no part of the rate.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from grass_geostat.model.transforms import Log
from grass_geostat.runtime.arrays import Floats, Integers

NODES, NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
HALVINGS, DAMPING, WEAKEST, TINY = 45, 0.7, 1e-4, 1e-300


@dataclass(frozen=True)
class Counts:
    """Arrays have a row for each sample."""

    counts: Floats
    exposure: Floats
    # Normal measurements of the logarithm that say as much as the counts do, and their variances.
    values: Floats
    errors: Floats
    overdispersion: float = 0.0  # the variance of the factor's logarithm
    link: Log = field(default_factory=Log)  # which may go on straight above some rate

    @classmethod
    def of(cls, counts: Floats, exposure: Floats, link: Log | None = None) -> "Counts":
        """Start from each count with one more, at the overall rate."""
        prior, link = exposure.sum() / max(counts.sum(), 0.5), link or Log()
        rates = (counts + 1) / (exposure + prior)
        slopes = np.minimum(rates, link.linear_above)
        values = link.forward(rates) + (counts / exposure - rates) / slopes
        return cls(counts, exposure, values, rates / (slopes**2 * exposure), link=link)

    def take(self, rows: Integers) -> "Counts":
        arrays = self.counts[rows], self.exposure[rows], self.values[rows], self.errors[rows]
        return Counts(*arrays, self.overdispersion, self.link)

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

    def log_score(self, mean: Floats, variance: Floats) -> float:
        """Return the log probability of the counts, but for a constant, given these priors."""
        logarithms = self._quadrature(mean, variance)[1]
        return float(special.logsumexp(logarithms, axis=0).sum())

    def _posterior(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Return its mean and variance."""
        nodes, logarithms = self._quadrature(mean, variance)
        weights = np.exp(logarithms - logarithms.max(axis=0))
        middle = np.average(nodes, axis=0, weights=weights)
        return middle, np.average((nodes - middle) ** 2, axis=0, weights=weights)

    def _quadrature(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """Return Gauss-Hermite nodes about the posterior's mode, and the logs of their masses."""
        link, counts, exposure = self.link, self.counts, self.exposure
        own = link.forward((counts + 0.5) / exposure)
        low, high = np.minimum(mean, own) - variance / 2 - 1, np.maximum(mean, own)
        for _ in range(HALVINGS):
            rates = link.inverse(mode := (low + high) / 2) + TINY
            slopes = np.minimum(rates, link.linear_above)
            is_rising = (counts / rates - exposure) * slopes > (mode - mean) / variance
            low, high = np.where(is_rising, mode, low), np.where(is_rising, high, mode)
        width = (exposure * slopes**2 / rates + 1 / variance) ** -0.5
        nodes = mode + NODES[:, None] * width
        rates = link.inverse(nodes) + TINY
        logarithms = counts * np.log(rates) - exposure * rates
        logarithms += (NODES[:, None] ** 2 - (nodes - mean) ** 2 / variance) / 2
        return nodes, logarithms + np.log(NODE_WEIGHTS[:, None] * width / np.sqrt(variance))
