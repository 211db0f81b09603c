"""A sill that varies over the map, as part of the covariance.

The scale s(x) is a power of the local roughness. With f = s^field, the model is

    value(x) = level + f(x) · (smooth(x) + s(x) / f(x) · rest(x))

where smooth + rest is the stationary field, split into its interpolant through the sample places
and the remainder (the predictive process of Banerjee et al., 2008). With field=1 the covariance is
s(x) s(y) C(x, y), and the scale changes the kriging weights. With field=0 only the remainder is
scaled. That suits smooth surfaces, where s times a large, smooth signal would make false relief.

Either way the stationary solvers krige (value - level) / f, and two errors have the covariance
s(x) s(y) times the stationary one. Blocks, areas and realizations all follow from that.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from grass_geostat.estimator.innovations import Innovations, Roughness
from grass_geostat.kriging.problem import Problem, Targets
from grass_geostat.model.regression import least_squares_coefficients
from grass_geostat.model.text.settings import ScaleTerm
from grass_geostat.model.trend import Trend
from grass_geostat.runtime.arrays import Floats, Integers


class Scaled(NamedTuple):
    """Targets for the stationary solver, and the factors that bring its results back."""

    targets: Targets
    factors: Floats | float = 1.0


class Scale:
    def __init__(
        self, term: ScaleTerm, innovations: Innovations, roughness: Roughness, mean: float | None
    ) -> None:
        """`mean` is that of simple kriging."""
        self.term, self._roughness, self.level = term, roughness, 0.0
        # It goes no further than at the samples, and keeps their mean squared z-score.
        self._span = innovations.quantiles(roughness.of_scored, [0.02, 0.995])
        own = np.clip(roughness.of_scored, *self._span) ** term.power
        squares = innovations.weights * innovations.sizes**2
        self._unit = float(np.sqrt(squares @ own**-2 / squares.sum()))
        if term.field:
            self.level = self._fit_level(innovations) if mean is None else mean

    def at(self, places: Floats, rows: Integers | None = None) -> Floats:
        """Return s. Where the places are the held-out samples at `rows`, those do not count."""
        roughness = np.clip(self._roughness.at(places, rows, order=2), *self._span)
        return np.asarray(self._unit * roughness**self.term.power)

    def stationary(self, problem: Problem) -> Problem:
        """Return the problem of (value - level) / f, in which the trend is a drift."""
        if not self.term.field:
            return problem
        samples = problem.trend.added_to(problem.samples)
        is_primary = samples.variable == 0
        factors = np.where(is_primary, self.at(samples.coordinates) ** self.term.field, 1.0)
        samples = replace(
            samples,
            values=(samples.values - self.level) / factors,
            error=samples.error / factors**2,
            drift=samples.drift / factors[:, None],
        )
        mean = None if problem.mean is None else 0.0
        return replace(problem, samples=samples, trend=Trend.parse("none", samples), mean=mean)

    def scaled(
        self, problem: Problem, targets: Targets, rows: Integers | None = None
    ) -> tuple[Scaled, Scaled]:
        """Return the stationary targets of the estimate, and those of its error.

        They differ for blocks, whose nodes are weighted by f for the one and by s for the other.
        """
        nodes = targets.nodes()
        scales = self.at(nodes.reshape(-1, nodes.shape[2]), rows).reshape(nodes.shape[:2])
        of_field = scales**self.term.field
        if self.term.field:
            external = targets.at_nodes().padded_drift(problem.samples.drift.shape[1])
            external = external.reshape(*scales.shape, external.shape[1])
            drift = np.dstack([problem.trend.columns(nodes), external]) / of_field[..., None]
            targets = replace(
                targets, drift=drift[:, 0], node_drift=drift if targets.block else None
            )
        return Scaled(*targets.weighted(of_field)), Scaled(*targets.weighted(scales))

    def _fit_level(self, innovations: Innovations) -> float:
        """By generalized least squares, with the values' own spread as a prior about their mean."""
        samples = innovations.samples.take(innovations.kept)
        mean, spread = samples.values.mean(), samples.values.std()
        columns = np.column_stack([samples.values - mean, np.ones(len(samples)), samples.drift])
        columns /= self.at(samples.coordinates)[:, None] ** self.term.field
        scores = innovations.scores_of(columns)
        scored = innovations.samples.coordinates[innovations.rows]
        scores /= self.at(scored)[:, None] ** (1 - self.term.field)
        prior = np.eye(1, scores.shape[1], 1) * scores[:, 0].std() / spread
        scores = np.vstack([scores, prior])
        return float(mean + least_squares_coefficients(scores[:, 1:], scores[:, 0])[0])
