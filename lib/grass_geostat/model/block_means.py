"""The mean over a block of values that are not normal, from kriging at its nodes.

Each node's value is a function of its normal error. The linear part of these functions makes a
weighted mean of the errors, whose variance block kriging gives exactly. The rest, and the
percentiles, follow the discrete Gaussian model (Matheron, 1976), in which all pairs of nodes
have one correlation.
"""

from functools import cached_property

import numpy as np
from scipy import special

from grass_geostat.model.distribution import Distribution
from grass_geostat.model.prediction import Kriged
from grass_geostat.runtime.arrays import Floats

STEP = 0.01  # of a finite difference, in standard errors
FLATTEST = 1e-6  # a node's slope over its block's steepest, so that all weights are positive
# The nonlinear part has the mean of the squared and higher correlations. That is the square of
# their mean in a small block, and nearer to the mean itself in a large area.
HIGHER_ORDERS = 1.5


class BlockMeans:
    def __init__(self, distribution: Distribution, nodes: Kriged, weights: Floats) -> None:
        """`nodes` run block by block, and `weights` is (1 or blocks, nodes)."""
        self._distribution, self._nodes, self._weights = distribution, nodes, weights
        self._means, self._variances = distribution.moments(nodes)
        self._deviations = np.sqrt(nodes.variance)
        self.mean = self._average(self._means)

    @cached_property
    def slopes(self) -> Floats:
        """(blocks, nodes): the regression of each value on its error."""
        estimate, variance = self._nodes.estimate, self._nodes.variance
        (means, variances), (moved, _) = (
            self._distribution.moments(
                Kriged(estimate + step * self._deviations, variance, variance)
            )
            for step in (0, STEP)
        )
        share = np.minimum(((moved - means) / STEP) ** 2 / (variances + 1e-300), 1.0)
        explained = np.sqrt(share * self._variances)
        slopes = np.nan_to_num(explained / np.where(self._deviations > 0, self._deviations, np.inf))
        slopes = slopes.reshape(-1, self._weights.shape[1])
        return np.maximum(slopes, FLATTEST * slopes.max(axis=1, keepdims=True) + 1e-100)

    def variance(self, linear: Floats) -> Floats:
        """`linear` is the variance of the mean of the errors, weighted by `slopes`."""
        rest = np.maximum(self._variances - (self.slopes.ravel() * self._deviations) ** 2, 0)
        share = self._average(rest) / (self._average(self._variances) + 1e-300)
        correlation = self._correlation(linear) ** (HIGHER_ORDERS + share)
        return np.asarray(linear + self._average(np.sqrt(rest)) ** 2 * correlation)

    def percentiles(self, linear: Floats, percents: tuple[float, ...]) -> Floats:
        """Return (blocks, percents): the mean, given the error that all nodes have in common."""
        common = np.repeat(self._correlation(linear), self._weights.shape[1])
        own, result = self._nodes.variance * (1 - common), np.empty((len(linear), len(percents)))
        for column, score in enumerate(special.ndtri(np.array(percents) / 100)):
            given = Kriged(self._nodes.estimate + score * self._deviations * common**0.5, own, own)
            result[:, column] = self._average(self._distribution.moments(given)[0])
        return result

    def _correlation(self, linear: Floats) -> Floats:
        most = self._average(self.slopes.ravel() * self._deviations) ** 2
        return np.asarray(np.minimum(linear / (most + 1e-300), 1.0))

    def _average(self, values: Floats) -> Floats:
        return np.asarray(
            np.sum(values.reshape(-1, self._weights.shape[1]) * self._weights, axis=1)
        )
