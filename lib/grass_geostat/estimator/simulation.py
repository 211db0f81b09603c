"""Conditional simulation by kriging (Journel, 1974).

A realization is the kriged estimate, plus the error that the same weights make on a
random field. So the realizations have the mean and variance of the kriging, with any
neighbourhood, and no target waits for another.
"""

import dataclasses
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from grass_geostat.estimator.estimator import Estimates, Kriging
from grass_geostat.kriging.problem import Targets
from grass_geostat.kriging.random_fields import RandomFields
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import Resources, slices

MOST_REALIZATIONS = 1900  # SQLite's tables end at 2000 columns
VALUES_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Ensemble:
    count: int = 1
    seed: int = 0
    threshold: float | None = None  # the estimate is then the share above it

    def apart(self, number: int) -> "Ensemble":
        """Return one whose fields are independent of those with another number."""
        return replace(self, seed=self.seed + (number << 64))

    def summarize(self, values: Floats, percents: tuple[float, ...]) -> Estimates:
        """Take (targets, realizations) values."""
        estimate = values.mean(axis=1)
        if self.threshold is not None:
            estimate = np.where(np.isnan(estimate), np.nan, np.mean(values > self.threshold, 1))
        percentiles = np.empty((len(values), 0))
        if percents:
            percentiles = np.percentile(values, percents, axis=1).T
        return Estimates(estimate, (values - values[:, :1]).var(axis=1), percentiles, 0, values)


@dataclass(frozen=True)
class Simulation(Kriging):
    """Its estimate and variance are those of the realizations."""

    ensemble: Ensemble = field(default_factory=Ensemble)

    @classmethod
    def from_kriging(cls, kriging: Kriging, ensemble: Ensemble) -> "Simulation":
        kriging = kriging.of_values()
        parts = {each.name: getattr(kriging, each.name) for each in dataclasses.fields(kriging)}
        return cls(**parts, ensemble=ensemble)

    @property
    def count(self) -> int:
        return self.ensemble.count

    @cached_property
    def fields(self) -> RandomFields:
        problem, seed = self.solver.problem, self.ensemble.seed
        return RandomFields(problem.dependence, problem.samples, self.count, seed)

    def tile_size(self, count: int, nodes: int, resources: Resources) -> int:
        """Fixed, so that a seed gives the same last digits on any machine."""
        widest = max(self.count, self.solver.neighbour_count / 2)
        return int(np.clip(VALUES_AT_ONCE / widest, 256, 4096) / nodes) + 1

    def predict(self, targets: Targets, with_variance: bool = True) -> Estimates:
        if len(targets) == 0:
            return replace(super().predict(targets), realizations=np.empty((0, self.count)))
        if targets.block is None or self.transform.is_linear:
            values, stabilized = self._realize(targets)
        else:
            values, stabilized = self._realize(targets.at_nodes(), targets)
            values = targets.average(values.reshape(len(targets), -1, self.count))
        return replace(self.ensemble.summarize(values, self.percents), stabilized=stabilized)

    def _realize(self, wanted: Targets, blocks: Targets | None = None) -> tuple[Floats, int]:
        """`wanted` may be the nodes of `blocks`."""
        fields, scaled = self.fields, self.scaled(wanted)
        targets = scaled[1].targets
        prediction, weights = self.solver.predict_with_weights(targets)
        if targets.block is None:
            nuggets = fields.nugget_at(targets.coordinates)
            if blocks is not None and np.ndim(nuggets):
                nuggets = _averaging_out(np.asarray(nuggets), blocks)
            errors = fields.smooth_at(targets.coordinates) + nuggets
        else:  # the nugget averages out
            errors = fields.smooth_at(targets.at_nodes().coordinates)
            errors = targets.average(errors.reshape(len(targets), -1, self.count))
        for part in slices(len(weights.rows), VALUES_AT_ONCE / self.count):
            smooth, noise = self._measured(weights.rows[part])
            if weights.of_noise is None:
                errors -= weights.matrix[:, part] @ (smooth + noise)
            else:
                errors -= weights.matrix[:, part] @ smooth + weights.of_noise[:, part] @ noise
        if weights.of_drift is not None:
            errors += weights.of_drift @ fields.of_coefficients(weights.of_drift.shape[1])
        # A sample, with its variance of 0, comes back to the last digit.
        errors /= np.sqrt(np.where(prediction.variance > 0, prediction.variance, np.inf))[:, None]
        kriged = self.finished(wanted, prediction, *scaled)
        if self.noise and wanted.block is None:
            share = (self.noise / kriged.variance)[:, None]
            errors = (
                errors * np.sqrt(1 - share) + fields.of_readings(wanted.coordinates) * share**0.5
            )
        return self.distribution.values(kriged, errors), prediction.stabilized

    def _measured(self, rows: Integers) -> tuple[Floats, Floats]:
        """Return the fields' smooth part at these samples, and their noise."""
        samples, error = self.solver.problem.samples, self.solver.problem.error[rows]
        smooth, noise = self.fields.measured_at(
            samples.coordinates[rows], samples.variable[rows], error
        )
        if samples.supports:
            return self._area_means[rows], noise - self.fields.nugget_at(samples.coordinates[rows])
        return smooth, noise

    @cached_property
    def _area_means(self) -> Floats:
        supports = self.solver.problem.samples.supports
        assert supports is not None
        return np.array([self.fields.at(own).mean(axis=0) for own in supports.pieces()])


def _averaging_out(nuggets: Floats, blocks: Targets) -> Floats:
    """Give the nodes' nuggets a mean of 0 in each block, as those of all its points have."""
    by_block = nuggets.reshape(len(blocks), blocks.support.size, -1)
    left = np.sqrt(np.maximum(1 - np.sum(blocks.support.weights**2, axis=1), 1e-12))
    centred = (by_block - blocks.average(by_block)[:, None]) / left[:, None, None]
    return np.asarray(centred.reshape(nuggets.shape))
