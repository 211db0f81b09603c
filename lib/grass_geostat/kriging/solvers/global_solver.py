"""Kriging from all samples, with one factorization."""

import copy
from functools import cached_property

import numpy as np

from grass_geostat.kriging.contrasts import UNINFORMED, Contrasts
from grass_geostat.kriging.problem import Problem, Targets, Weights
from grass_geostat.kriging.solvers.low_rank_variance import District, LowRankVariance, Parts
from grass_geostat.kriging.solvers.solver import Solver
from grass_geostat.kriging.solvers.to_samples import ToSamples
from grass_geostat.model.prediction import Kriged
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import slices

ROWS_FOR_VARIANCE = 1024


def megabytes_needed(count: int) -> float:
    """Return the peak memory of a global system: four matrices."""
    return 4 * 8 * count**2 / 1e6


class GlobalSolver(Solver):
    """Raises `UnstableError` for a system that is too near to singular."""

    rows_at_once = 500
    _low_rank: LowRankVariance | None = None

    def __init__(self, problem: Problem, compiled: bool) -> None:
        super().__init__(problem, compiled, len(problem.samples))
        self._to_samples, gamma = self._gammas(problem)
        to_anchor = gamma[0].copy()
        drift = problem.sample_drift
        self._system = system = Contrasts(gamma, drift, problem.known_sill)
        self._values = problem.samples.values - (problem.mean or 0.0)
        self._anchor_drift = system.anchor(drift)[system.kept]
        # Kriging gamma to the anchor, too, gives the smoothing at little cost.
        sides = np.column_stack([self._values, to_anchor])
        self._level, dual = system.dual_form(sides)
        self._dual = np.ascontiguousarray(dual.T)
        self._coefficients = system.coefficients(sides)
        self._inverse_triangle = np.linalg.inv(system.triangle)
        self._corner = to_anchor[0]

    def _gammas(self, problem: Problem) -> tuple[ToSamples, Floats]:
        """Return what gives gamma to the samples, and the matrix of that among them."""
        samples, dependence = problem.samples, problem.dependence
        return ToSamples(dependence, samples.coordinates, samples.variable), dependence.among(
            samples
        )

    def _from_samples(self, rows: Integers) -> tuple[Floats, Floats | float]:
        """Return gamma from these samples to all, and to themselves, with no measurement error."""
        targets = Targets(self.problem.samples.coordinates[rows])
        return self._to_samples.gamma(targets, self.compiled), 0.0

    def for_raster(self, sketch: Targets) -> Solver:
        twin = copy.copy(self)
        twin.sketch, twin.largest_tile = sketch, 4 * self.largest_tile
        exact = self.problem, self._system, self._to_samples, self._dual
        twin._low_rank = LowRankVariance(*exact, sketch)
        return twin

    def _predict(self, targets: Targets, with_variance: bool) -> Kriged:
        if not with_variance:
            summed = self._to_samples.summed(targets, self._dual[:1], 0, self.compiled)[1]
            estimate = self._kriged(targets, summed)[0][:, 0]
            return Kriged(estimate, *np.full((2, len(targets)), np.nan))
        groups: list[tuple[Integers, District | None]] = [(np.arange(len(targets)), None)]
        if self._low_rank:
            groups = self._low_rank.share_out(targets, self.compiled)
        result = np.empty((3, len(targets)))
        for rows, district in groups:
            for part in slices(len(rows), ROWS_FOR_VARIANCE):
                some = targets.take(rows[part])
                found = self._solve_in(district, some) if district else self._solve(some)[0]
                result[:, rows[part]] = found.estimate, found.variance, found.smoothing
        return Kriged(result[0], result[1], result[2])

    def _predict_with_weights(self, targets: Targets) -> tuple[Kriged, Weights]:
        prediction, whitened, gap = self._solve(targets)
        return prediction, Weights(np.arange(len(self._values)), self._weights(whitened, gap))

    def _kriged(self, targets: Targets, summed: Floats) -> tuple[Floats, Floats]:
        """Turn sums of gammas by the first dual weights into the estimate and the mean gamma
        to the anchor. Also return the drift about the anchor's."""
        drift = self.problem.target_drift(targets)[:, self._system.kept] - self._anchor_drift
        count = summed.shape[1]
        kriged = self._level[:count] - summed + drift @ self._coefficients[:, :count]
        kriged[:, 0] += self.problem.mean or 0.0
        return kriged, drift

    def _solve(self, targets: Targets) -> tuple[Kriged, Floats, Floats]:
        """Return the prediction, and what `_weights` needs."""
        system, own = self._system, targets.own_gamma(self.problem.dependence)
        count = len(self._values)
        gamma, summed = self._to_samples.summed(targets, self._dual, count, self.compiled)
        to_anchor = gamma[:, 0].copy()
        covariance, variance = system.with_targets(gamma, own)
        whitened = system.whiten_rows(covariance)
        explained, along = np.einsum("ij,ij->i", whitened, whitened), whitened @ system.basis
        parts = Parts(summed, to_anchor, variance, explained, along)
        prediction, gap = self._combine(targets, own, parts)
        return prediction, whitened, gap

    def _solve_in(self, district: District, targets: Targets) -> Kriged:
        own = targets.own_gamma(self.problem.dependence)
        return self._combine(targets, own, district.parts(targets, own, self.compiled))[0]

    def _combine(self, targets: Targets, own: Floats, parts: Parts) -> tuple[Kriged, Floats]:
        kriged, drift = self._kriged(targets, parts.summed)
        gap = drift @ self._inverse_triangle - parts.along
        variance = parts.variance - parts.explained + np.einsum("ij,ij->i", gap, gap)
        mean_gamma = kriged[:, 1] + parts.to_anchor - self._corner
        mean_gamma -= parts.explained + np.einsum("ij,ij->i", parts.along, gap)
        return self._finish(kriged[:, 0], variance, mean_gamma, own), gap

    def _weights(self, whitened: Floats, gap: Floats) -> Floats:
        system = self._system
        return system.weights(whitened + gap @ system.basis.T if system.kept else whitened)

    @cached_property
    def _precision(self) -> Floats:
        return self._system.precision()

    def hold_out(self, rows: Integers, labels: Integers, with_smoothing: bool = True) -> Kriged:
        samples = self.problem.samples
        if not with_smoothing and np.bincount(labels).max() == 1:  # the diagonal is enough
            variance = self._system.leave_one_out_variances[rows]
            estimate = samples.values[rows] - self._dual[0, rows] * variance
            without_error = variance - self.problem.error[rows]
            return self._finish(estimate, without_error, np.nan * variance, 0.0)
        own = np.zeros((len(rows), len(samples)))
        own[np.arange(len(rows)), rows] = 1
        gamma, within = self._from_samples(rows)
        return self._hand_over(own, -self.problem.error[rows], gamma, labels, labels[rows], within)

    def without_sample(self, rows: Integers, labels: Integers, targets: Targets) -> Kriged:
        gamma = self._to_samples.gamma(targets, self.compiled)
        prediction, whitened, gap = self._solve(targets)
        weights = self._weights(whitened, gap)
        return self._hand_over(weights, prediction.variance, gamma, labels, labels[rows])

    def _hand_over(
        self,
        weights: Floats,
        variance: Floats,
        gamma: Floats,
        labels: Integers,
        gone: Integers,
        within: Floats | float = 0.0,
    ) -> Kriged:
        """Pass the weights of the samples labelled `gone` on to their own predictors.

        That is kriging without them (Dubrule, 1983), with no new factorization.
        """
        precision = self._precision
        least = UNINFORMED * np.median(precision.diagonal())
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
        return self._finish(estimate, variance, np.einsum("ij,ij->i", weights, gamma), within)
