"""A model with its samples, and the kriging that follows from them, in the data's units."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.estimator.error_factors import ErrorFactors
from grass_geostat.estimator.scale import Scale, Scaled
from grass_geostat.geometry.search.nearest import close_together
from grass_geostat.kriging.problem import Problem, Targets
from grass_geostat.kriging.solvers.solver import TARGETS_AT_ONCE, Solver
from grass_geostat.model.block_means import BlockMeans
from grass_geostat.model.counts import Counts
from grass_geostat.model.distribution import Distribution
from grass_geostat.model.prediction import Kriged
from grass_geostat.model.transforms import Transform
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import Resources, slices

ESTIMATE, VARIANCE = 0, 1  # the first rows of a result
Task = list[tuple[int, Targets]]  # targets for some of a job's krigings, by their number


@dataclass(frozen=True)
class Estimates:
    """NaN marks a target with too few neighbours."""

    estimate: Floats
    variance: Floats
    percentiles: Floats  # (targets, percents)
    stabilized: int = 0
    realizations: Floats | None = None  # (targets, realizations)

    def rows(self, offset: Floats | float = 0.0) -> Floats:
        """Return a row for each quantity, with `offset` added to the values."""
        drawn = list(self.realizations.T + offset) if self.realizations is not None else []
        return np.array(
            [self.estimate + offset, self.variance, *self.percentiles.T + offset, *drawn]
        )


@dataclass(frozen=True)
class Estimator:
    """value = transform⁻¹(mean + scale · field + noise), with its samples.

    It can be cross-validated as it is. `Kriging` adds the solver that a map needs.
    """

    problem: Problem  # of the transformed values
    distribution: Distribution = field(default_factory=Distribution)
    # The transformed limit of each sample that lies on one, and so has an imputed value.
    on_limits: dict[int, float] = field(default_factory=dict)
    scale: Scale | None = None
    error_factors: ErrorFactors | None = None
    counts: Counts | None = None  # that the samples' values stand for
    noise: float = 0.0  # the variance that a point has, and that the samples as means have lost

    @property
    def transform(self) -> Transform:
        return self.distribution.transform

    @property
    def threshold(self) -> float | None:
        """That of a probability map, whether it kriges the indicator or the values."""
        return getattr(self.transform, "threshold", self.distribution.threshold)

    @cached_property
    def stationary(self) -> Problem:
        """The problem that solvers get, with the scale divided out."""
        return self.scale.stationary(self.problem) if self.scale else self.problem

    def with_solver(self, solver: Solver) -> "Kriging":
        """`solver` is of `stationary`."""
        parts = self.problem, self.distribution, self.on_limits, self.scale, self.error_factors
        return Kriging(*parts, self.counts, self.noise, solver=solver)

    def measurement_error(self, rows: Integers) -> Floats:
        """Return the samples' error variances, without those of values imputed on a limit."""
        return np.where(np.isin(rows, list(self.on_limits)), 0.0, self.problem.error[rows])

    def at_samples(self, rows: Integers) -> Targets:
        samples = self.problem.samples
        return Targets(samples.coordinates[rows], samples.drift[rows])

    def scaled(self, targets: Targets, rows: Integers | None = None) -> tuple[Scaled, Scaled]:
        """Return the stationary targets of the estimate and of its error; see `Scale.scaled`."""
        if self.scale is None:
            return Scaled(targets), Scaled(targets)
        return self.scale.scaled(self.problem, targets, rows)

    def restored(
        self, stationary: Kriged, of_estimate: Scaled, of_error: Scaled | None = None
    ) -> Kriged:
        """Multiply the scale back in: into the estimate and, with `of_error`, the variance."""
        if self.scale is None:
            return stationary
        estimate = self.scale.level + of_estimate.factors * stationary.estimate
        return replace(stationary.widened(of_error.factors if of_error else 1.0), estimate=estimate)


@dataclass(frozen=True)
class Kriging(Estimator):
    solver: Solver = field(kw_only=True)
    percents: tuple[float, ...] = ()

    @staticmethod
    def of(solver: Solver, distribution: Distribution | None = None) -> "Kriging":
        """Return the kriging of a stationary model."""
        return Kriging(solver.problem, distribution or Distribution(), solver=solver)

    def of_values(self) -> "Kriging":
        """Return the kriging of the values, where this one gives a threshold's probability."""
        return replace(self, distribution=replace(self.distribution, threshold=None))

    def tile_size(self, count: int, nodes: int, resources: Resources) -> int:
        """Return how many of `count` targets a thread can take at once within the memory."""
        each = self.solver.bytes_per_target + 250 * nodes + 40 * len(self.percents)
        fitting = resources.memory_megabytes * 1e6 / 2 / resources.threads / each
        return resources.even_share(count, min(fitting, self.solver.largest_tile))

    def predict(self, targets: Targets, with_variance: bool = True) -> Estimates:
        if len(targets) == 0:
            return Estimates(np.empty(0), np.empty(0), np.empty((0, len(self.percents))))
        is_linear = self.distribution.is_linear
        if targets.block is not None and not is_linear:
            return self._mean_of_nodes(targets, with_variance or bool(self.percents))
        kriged = self.krige(targets, with_variance or not is_linear or bool(self.percents))
        percentiles = self.distribution.percentiles(kriged, self.percents)
        return Estimates(*self.distribution.moments(kriged), percentiles, kriged.stabilized)

    def krige(self, targets: Targets, with_variance: bool = True) -> Kriged:
        """Return the results for the transformed values."""
        of_estimate, of_error = self.scaled(targets)
        of_error = of_error if with_variance else of_estimate
        stationary = self.solver.predict(of_error.targets, with_variance)
        return self.finished(targets, stationary, of_estimate, of_error)

    def krige_all(self, targets: Targets, resources: Resources) -> Kriged:
        """As `krige`, for any number of targets, on the threads."""
        size = resources.even_share(len(targets), TARGETS_AT_ONCE)
        order = close_together(targets.coordinates)
        parts = (targets.take(order[part]) for part in slices(len(targets), size))
        return Kriged.join(list(resources.map(self.krige, parts))).take(np.argsort(order))

    def finished(
        self, targets: Targets, stationary: Kriged, of_estimate: Scaled, of_error: Scaled
    ) -> Kriged:
        """`stationary` is the solver's result for `of_error`."""
        scale = self.scale
        if targets.block and scale and scale.term.field < 1 and of_error is not of_estimate:
            estimate = self.solver.predict(of_estimate.targets, False).estimate
            stationary = replace(stationary, estimate=estimate)
        kriged = self.restored(stationary, of_estimate, of_error)
        if scale and scale.term.field:  # dividing and multiplying by f would cost the last digit
            hits, rows = self.solver.coincident(of_estimate.targets)
            kriged.estimate[hits] = 0 * kriged.estimate[hits] + self.problem.samples.values[rows]
        if self.on_limits and targets.block is None:
            kriged = self._honour_limits(kriged, targets.coordinates)
        if self.error_factors:
            centres = kriged
            if targets.block:
                points = replace(of_estimate.targets, block=None)
                centres = self.restored(self.solver.predict(points), of_estimate, of_error)
            kriged = kriged.widened(self.error_factors.at(centres, targets.coordinates, None))
        if self.noise and targets.block is None:
            variance, smoothing = kriged.variance + self.noise, kriged.smoothing + self.noise
            kriged = replace(kriged, variance=variance, smoothing=smoothing)
        return kriged

    def _honour_limits(self, kriged: Kriged, places: Floats) -> Kriged:
        """A sample on a limit comes back exactly, as any other does."""
        tree, values = self._limit_places
        suspects = np.flatnonzero(np.isin(places[:, 0], tree.data[:, 0]))
        distance, nearest = tree.query(places[suspects])
        hits, estimate = suspects[distance == 0], kriged.estimate.copy()
        estimate[hits], factors = values[nearest[distance == 0]], np.ones(len(places))
        factors[hits] = 0
        return replace(kriged.widened(factors), estimate=estimate)

    @cached_property
    def _limit_places(self) -> tuple[cKDTree, Floats]:
        places = self.problem.samples.coordinates[list(self.on_limits)]
        return cKDTree(places, balanced_tree=False), np.array(list(self.on_limits.values()))

    def _mean_of_nodes(self, targets: Targets, with_variance: bool) -> Estimates:
        """Back-transform at the nodes, then average: the other order would be biased."""
        points = self.krige(targets.at_nodes())
        means = BlockMeans(self.distribution, points, targets.support.weights)
        if not with_variance:
            nothing = np.empty((len(targets), 0))
            return Estimates(means.mean, np.nan * means.mean, nothing, points.stabilized)
        weighted, totals = targets.weighted(means.slopes)
        linear = self.krige(weighted).variance * totals**2
        percentiles = means.percentiles(linear, self.percents)
        return Estimates(means.mean, means.variance(linear), percentiles, points.stabilized)


def predict_task(krigings: Sequence[Kriging], task: Task, with_variance: bool) -> list[Estimates]:
    return [krigings[number].predict(targets, with_variance) for number, targets in task]
