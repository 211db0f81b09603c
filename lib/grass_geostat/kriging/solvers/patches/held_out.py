"""Kriging from all of many samples but some, with no new pass over them all."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from grass_geostat.geometry.search.levels import Levels
from grass_geostat.geometry.search.ordering import Ordering
from grass_geostat.kriging.contrasts import UNINFORMED
from grass_geostat.kriging.problem import Problem, Targets, Weights
from grass_geostat.kriging.solvers.local_solver import ChosenSolver
from grass_geostat.kriging.solvers.patches.global_trend import GlobalTrend
from grass_geostat.model.prediction import Kriged
from grass_geostat.model.trend import Trend
from grass_geostat.runtime.arrays import Floats, Integers

NEIGHBOURS = 192


class HeldOut:
    def __init__(
        self,
        problem: Problem,
        ordering: Ordering,
        global_trend: GlobalTrend,
        scaled: Callable[[Floats], Floats],
    ) -> None:
        self._problem, self._global_trend, self._scaled = problem, global_trend, scaled
        self._order, self._position = ordering.order, np.argsort(ordering.order)

    def predict(self, rows: Integers, labels: Integers, compiled: bool) -> Kriged:
        """Predict the samples at `rows`, each without all that have its label."""
        problem = self._problem
        if np.bincount(labels).max() > len(problem.dependence.nugget):
            return self._across_gaps(rows, labels, compiled)
        members, residuals, covariance = self._errors(rows, labels)
        own = (members == rows[:, None]).astype(float)
        drift = self._global_trend.regression.columns(problem.sample_drift[rows])
        return problem.prediction(
            problem.samples.values[rows] - np.einsum("ij,ij->i", own, residuals),
            np.einsum("ij,ijk,ik->i", own, covariance, own) - problem.error[rows],
            np.einsum("ij,ijk,ikl,il->i", own, covariance, self._dual(members)[..., 1:], drift),
        )

    def beside(self, rows: Integers, labels: Integers, whole: Kriged, weights: Weights) -> Kriged:
        """Take from each target's prediction what the samples at one place added to it."""
        members, residuals, covariance = self._errors(rows, labels)
        entries, own = weights.matrix.tocoo(), np.zeros(members.shape)
        entry, slot = np.nonzero(members[entries.row] == weights.rows[entries.col, None])
        own[entries.row[entry], slot] = entries.data[entry]
        added = np.einsum("ij,ijk,ik->i", own, covariance, own)
        estimate = whole.estimate - np.einsum("ij,ij->i", own, residuals)
        return Kriged(estimate, whole.variance + added, whole.smoothing + added)

    def _dual(self, members: Integers) -> Floats:
        dual = self._global_trend.dual[self._position[members]]
        return np.asarray(dual * (members >= 0)[..., None])

    def _errors(self, rows: Integers, labels: Integers) -> tuple[Integers, Floats, Floats]:
        """Return each row's few fellows, filled up with -1, and their errors when all are
        left out, with the covariance of those (Dubrule, 1983)."""
        members, covariance = rows[:, None], self._global_trend.covariance
        if (size := np.bincount(labels).max()) > 1:
            order = np.argsort(labels, kind="stable")
            slots = np.searchsorted(labels[order], labels[rows])[:, None] + np.arange(size)
            members = order.take(slots, mode="clip")
            members[(labels[members] != labels[rows, None]) | (slots >= len(order))] = -1
        positions, dual = self._position[members], self._dual(members)
        precision = np.eye(size) * covariance.precision_diagonal[positions][..., None]
        for first, second in zip(*np.triu_indices(size, 1), strict=True):
            one, other = (covariance.whitening[:, positions[:, each]] for each in (first, second))
            shared = np.ravel(one.multiply(other).sum(axis=0)) * (members[:, second] >= 0)
            precision[:, first, second] = precision[:, second, first] = shared
        scales = np.einsum("ijj->ij", precision) ** -0.5
        drift = self._drift_directions[positions] * (members >= 0)[..., None]
        precision = precision - drift @ drift.swapaxes(1, 2)
        least = np.linalg.eigvalsh(precision * scales[:, None] * scales[..., None])[:, 0]
        is_known = (least > UNINFORMED)[:, None, None]
        invertible = np.where(is_known, precision, np.eye(size))
        inverse = np.where(is_known, np.linalg.inv(invertible), np.nan)
        return members, np.einsum("ijk,ik->ij", inverse, dual[..., 0]), inverse

    @cached_property
    def _drift_directions(self) -> Floats:
        """What the drift takes from the sparse factor's precision. It must come from that
        same factor, to leave exactly nothing where one sample alone tells a coefficient."""
        columns = self._global_trend.regression.columns(self._problem.sample_drift[self._order])
        solved = self._global_trend.covariance.solve(columns)
        return np.asarray(solved @ np.linalg.inv(np.linalg.cholesky(columns.T @ solved)).T)

    def _across_gaps(self, rows: Integers, labels: Integers, compiled: bool) -> Kriged:
        """A whole hole or station leaves a gap, which neighbours of every level span."""
        problem, regression = self._problem, self._global_trend.regression
        places, of_places = problem.samples.coordinates[rows], (labels, labels[rows])
        chosen = self._levels.find(
            NEIGHBOURS, self._scaled(places), np.zeros(len(rows)) - 1, of_places
        )
        found = ChosenSolver(self._of_residuals, compiled).predict_from(Targets(places), *chosen)[0]
        level = regression.values(regression.columns(problem.sample_drift[rows]))
        return replace(found, estimate=found.estimate + level)

    @cached_property
    def _levels(self) -> Levels:
        samples = self._problem.samples
        return Levels(self._scaled(samples.coordinates), samples.variable, self._order, NEIGHBOURS)

    @cached_property
    def _of_residuals(self) -> Problem:
        problem, regression = self._problem, self._global_trend.regression
        samples = problem.samples
        residuals = samples.values - regression.values(regression.columns(problem.sample_drift))
        samples = replace(samples, values=residuals, drift=samples.drift[:, :0])
        mean = None if problem.dependence.sill is None else 0.0
        return replace(problem, samples=samples, trend=Trend.parse("none", samples), mean=mean)
