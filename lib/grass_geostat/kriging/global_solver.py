"""Kriging from all samples, with one factorization."""

from functools import cached_property

import numpy as np
from scipy import linalg

from grass_geostat.arrays import Floats, Integers
from grass_geostat.computing import slices
from grass_geostat.kriging.problem import Prediction, Problem, Targets
from grass_geostat.kriging.solver import Solver
from grass_geostat.variogram.contrasts import Contrasts

ENTRIES_AT_ONCE = 600_000
TRIANGLE_STRIP = 256


def megabytes_needed(count: int) -> float:
    """Return the peak memory of a global system: four matrices."""
    return 4 * 8 * count**2 / 1e6


class GlobalSolver(Solver):
    """Raises `UnstableError` for a system that is too near to singular."""

    rows_at_once = 500

    def __init__(self, problem: Problem, compiled: bool) -> None:
        super().__init__(problem, compiled)
        gamma = problem.dependence.among(problem.samples)
        to_anchor = gamma[0].copy()
        drift = problem.sample_drift()
        self._system = system = Contrasts(gamma, drift, problem.known_sill)
        self._values = problem.samples.values - (problem.mean or 0.0)
        self._anchor_drift = system.anchor(drift)[system.kept]
        # Kriging gamma to the anchor, too, gives the smoothing at little cost.
        sides = np.column_stack([self._values, to_anchor])
        self._anchor_sides = system.anchor(sides)
        self._dual = system.whiten(system.residuals(sides), transposed=True)
        self._coefficients = system.coefficients(sides)
        self._corner = to_anchor[0]

    @cached_property
    def _inverse_factor(self) -> Floats:
        factor = self._system.factor
        if factor.size == 0:
            return factor
        return np.asarray(linalg.lapack.dtrtri(factor, lower=True)[0])

    @cached_property
    def _precision(self) -> Floats:
        return self._system.precision()

    def _predict(self, targets: Targets, with_variance: bool) -> Prediction:
        parts = slices(len(targets), max(128, ENTRIES_AT_ONCE / len(self._values)))
        return Prediction.join(
            [self._predict_part(targets.take(part), with_variance) for part in parts]
        )

    def _predict_part(self, targets: Targets, with_variance: bool) -> Prediction:
        system, own = self._system, targets.own_gamma(self.problem.dependence)
        gamma = self._gamma(targets)
        near = gamma[:, 0].copy()
        covariance, variance = system.with_targets(gamma, own)
        drift = self.problem.target_drift(targets)[:, system.kept] - self._anchor_drift
        kriged = self._anchor_sides + covariance @ self._dual + drift @ self._coefficients
        estimate = kriged[:, 0] + (self.problem.mean or 0.0)
        if not with_variance:
            return Prediction(estimate, *np.full((2, len(targets)), np.nan))
        whitened = self._whiten(covariance)
        explained = np.einsum("ij,ij->i", whitened, whitened)
        along = whitened @ system.basis
        gap = np.linalg.solve(system.triangle.T, drift.T).T - along
        variance = variance - explained + np.einsum("ij,ij->i", gap, gap)
        explained += np.einsum("ij,ij->i", along, gap)
        mean_gamma = near + kriged[:, 1] - self._corner - explained
        return self._finish(estimate, variance, mean_gamma, own)

    def _whiten(self, rows: Floats) -> Floats:
        # Strips skip the zero half, and unlike SciPy's solver they release the GIL.
        result = np.empty(rows.shape)
        for strip in slices(rows.shape[1], TRIANGLE_STRIP):
            used = self._inverse_factor[strip, : strip.stop]
            np.matmul(rows[:, : strip.stop], used.T, out=result[:, strip])
        return result

    def _gamma(self, targets: Targets) -> Floats:
        samples, dependence = self.problem.samples, self.problem.dependence
        nodes, weights = targets.nodes(), targets.support.weights
        is_block = targets.block is not None
        if self.compiled:
            from grass_geostat.kriging import gamma_compiled

            packed = gamma_compiled.pack(dependence, len(samples.axes))
            return gamma_compiled.to_samples(
                packed, nodes, weights, samples.coordinates, samples.variable, is_block
            )
        result = np.empty((len(targets), len(samples)))
        for part in slices(len(targets), 100_000 / len(samples) / len(weights)):
            points = nodes[part].reshape(-1, nodes.shape[2])
            variables = np.zeros(len(points), dtype=np.int64), samples.variable
            values = dependence.gamma(points, samples.coordinates, variables, is_block)
            result[part] = targets.average(values.reshape(-1, len(weights), len(samples)))
        return result

    def hold_out(self, rows: Integers, labels: Integers) -> Prediction:
        samples = self.problem.samples
        own = np.zeros((len(rows), len(samples)))
        own[np.arange(len(rows)), rows] = 1
        gamma = self._gamma(Targets(samples.coordinates[rows]))
        return self._hand_over(own, -samples.error[rows], gamma, labels, labels[rows])

    def without_sample(self, rows: Integers, labels: Integers, targets: Targets) -> Prediction:
        system, gamma = self._system, self._gamma(targets)
        covariance, _ = system.with_targets(gamma.copy(), np.zeros(len(rows)))
        drift = self.problem.target_drift(targets)[:, system.kept] - self._anchor_drift
        whitened = self._whiten(covariance)
        gap = np.linalg.solve(system.triangle.T, drift.T).T - whitened @ system.basis
        weights = system.whiten((whitened + gap @ system.basis.T).T, transposed=True)
        weights = np.ascontiguousarray(system.expand(weights).T)
        weights[:, 0] += self.problem.mean is None
        variance = self._predict(targets, True).variance
        return self._hand_over(weights, variance, gamma, labels, labels[rows])

    def _hand_over(
        self, weights: Floats, variance: Floats, gamma: Floats, labels: Integers, gone: Integers
    ) -> Prediction:
        """Pass the weights of the samples labelled `gone` on to their own predictors.

        That is kriging without them (Dubrule, 1983), with no new factorization.
        """
        precision = self._precision
        # A precision of 0 means that no other sample can tell the mean or drift.
        least = 1e-9 * np.median(precision.diagonal())
        order = np.argsort(labels, kind="stable")
        starts, ends = np.searchsorted(labels[order], [gone, gone + 1])
        single = np.flatnonzero(ends - starts == 1)
        members = order[starts[single]]
        own, diagonal = weights[single, members], precision[members, members]
        share = own / np.where(diagonal > least, diagonal, np.nan)
        variance[single] += share * own
        weights[single] -= share[:, None] * precision[members]
        for label in np.unique(np.delete(gone, single)):
            asked, members = np.flatnonzero(gone == label), np.flatnonzero(labels == label)
            block, own = precision[np.ix_(members, members)], weights[np.ix_(asked, members)]
            is_known = np.linalg.eigvalsh(block)[0] > least
            shares = np.linalg.solve(block, own.T).T if is_known else own * np.nan
            variance[asked] += np.einsum("ij,ij->i", shares, own)
            weights[asked] -= shares @ precision[members]
        level = self._values.mean() if self.problem.mean is None else 0.0
        estimate = weights @ (self._values - level) + level + (self.problem.mean or 0.0)
        return self._finish(estimate, variance, np.einsum("ij,ij->i", weights, gamma), 0.0)
