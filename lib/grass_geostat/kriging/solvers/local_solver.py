"""Kriging from a neighbourhood, with one small system for each target."""

import copy
from dataclasses import replace

import numpy as np
from scipy import sparse

from grass_geostat.geometry.search.neighbourhood import DEFAULT_WITHIN_RADIUS, Neighbourhood
from grass_geostat.geometry.search.pools import Pools
from grass_geostat.kriging.contrasts import STABLE_PIVOT
from grass_geostat.kriging.problem import Problem, Targets, Weights
from grass_geostat.kriging.solvers import systems
from grass_geostat.kriging.solvers.solver import JITTERS, Solver
from grass_geostat.model.covariance.dependence import Dependence
from grass_geostat.model.prediction import Kriged
from grass_geostat.model.regression import least_squares_coefficients
from grass_geostat.model.trend import monomials
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import slices

NEIGHBOURS_AT_ONCE, BYTES_PER_NEIGHBOUR = 2_500_000, 120


class ChosenSolver:
    """Kriges each target from the samples that were chosen for it."""

    def __init__(self, problem: Problem, compiled: bool, npmin: int = 1) -> None:
        self.problem, self.compiled, self._npmin = problem, compiled, npmin
        samples, trend = problem.samples, problem.trend
        # Subtracting a global regression first does not change universal kriging. But where a
        # drift column is constant within a neighbourhood, its global coefficient then applies.
        drift = problem.sample_drift
        self._drift_middle = drift.mean(axis=0) * (problem.mean is None)
        self._level = samples.values.mean() if problem.mean is None else problem.mean
        values = samples.values - self._level
        self._coefficients = least_squares_coefficients(drift - self._drift_middle, values)
        if drift.size:
            values -= (drift - self._drift_middle) @ self._coefficients
        # Trend terms are centred on each target, which keeps small systems well conditioned.
        self._moved = len(trend) if trend.is_movable else 0
        self._known = systems.Known(
            np.ascontiguousarray(samples.coordinates),
            values,
            np.ascontiguousarray(problem.error),
            np.ascontiguousarray(drift[:, self._moved :]),
            trend.powers[: self._moved],
            np.nan if problem.known_sill is None else problem.known_sill,
        )

    def predict_from(
        self,
        targets: Targets,
        neighbours: Integers,
        slot_variable: Integers,
        with_weights: bool = False,
    ) -> tuple[Kriged, Floats]:
        problem = self.problem
        drift = problem.target_drift(targets)
        level = self._level + (drift - self._drift_middle) @ self._coefficients
        about_target = monomials(targets.support.offsets, self._known.powers)
        drift[:, : self._moved] = targets.average(about_target)
        own = targets.own_gamma(problem.dependence)

        width = systems.WEIGHTS + with_weights * len(slot_variable)
        result = np.full((len(targets), width), np.nan)
        primary = neighbours[:, : np.count_nonzero(slot_variable == 0)]
        enough = np.count_nonzero(primary >= 0, axis=1) >= self._npmin
        wanted = systems.Wanted(
            np.ascontiguousarray(targets.coordinates),
            drift,
            np.ascontiguousarray(targets.support.offsets),
            np.ascontiguousarray(targets.support.weights),
            own,
            targets.block is not None,
            np.ascontiguousarray(neighbours),
            slot_variable,
            with_weights,
        )
        stabilized = 0
        if enough.any():
            wanted = wanted if enough.all() else wanted.take(np.flatnonzero(enough))
            result[enough], stabilized = solve_stably(
                self._known, wanted, problem.dependence, self.compiled
            )
        estimate, variance, mean_gamma = result.T[: systems.PIVOT]
        lagrange = np.maximum(variance, 0) + own - mean_gamma
        prediction = problem.prediction(estimate + level, variance, lagrange)
        return replace(prediction, stabilized=stabilized), result[:, systems.WEIGHTS :]


class LocalSolver(Solver, ChosenSolver):
    def __init__(self, problem: Problem, neighbourhood: Neighbourhood, compiled: bool) -> None:
        Solver.__init__(self, problem, compiled, neighbourhood.npmax or DEFAULT_WITHIN_RADIUS)
        ChosenSolver.__init__(self, problem, compiled, neighbourhood.npmin)
        self.bytes_per_target += BYTES_PER_NEIGHBOUR * self.neighbour_count
        self.metric = problem.metric
        self._pools = Pools(problem.samples, self.metric, neighbourhood)

    def with_npmax(self, npmax: int) -> "LocalSolver":
        """Return a solver that shares this one's search tree."""
        twin = copy.copy(self)
        twin.neighbour_count, twin._pools = npmax, self._pools.with_npmax(npmax)
        twin.bytes_per_target += BYTES_PER_NEIGHBOUR * (npmax - self.neighbour_count)
        return twin

    def neighbours(self, targets: Targets) -> Integers:
        """Return each target's samples, and -1 in an empty slot."""
        return self._pools.find(targets.coordinates, self.compiled, None)[0]

    def _predict(self, targets: Targets, with_variance: bool) -> Kriged:
        return self._predict_without(targets, None)

    def hold_out(self, rows: Integers, labels: Integers, with_smoothing: bool = True) -> Kriged:
        samples = self.problem.samples
        targets = Targets(samples.coordinates[rows], samples.drift[rows])
        return self.without_sample(rows, labels, targets)

    def without_sample(self, rows: Integers, labels: Integers, targets: Targets) -> Kriged:
        return self._predict_without(targets, (labels, labels[rows]))

    def _predict_without(
        self, targets: Targets, labels: tuple[Integers, Integers] | None
    ) -> Kriged:
        parts = []
        width = self._pools.width(targets.coordinates)
        for part in slices(len(targets), NEIGHBOURS_AT_ONCE / width):
            some = targets.take(part)
            own_labels = labels and (labels[0], labels[1][part])
            found = self._pools.find(some.coordinates, self.compiled, own_labels)
            parts.append(self.predict_from(some, *found)[0])
        return Kriged.join(parts)

    def _predict_with_weights(self, targets: Targets) -> tuple[Kriged, Weights]:
        neighbours, variables = self._pools.find(targets.coordinates, self.compiled, None)
        prediction, weights = self.predict_from(targets, neighbours, variables, with_weights=True)
        used = (neighbours >= 0) & np.isfinite(weights)
        rows, columns = np.unique(neighbours[used], return_inverse=True)
        entries = weights[used], (np.nonzero(used)[0], columns)
        return prediction, Weights(rows, sparse.csc_array(entries, (len(targets), len(rows))))


def solve_stably(
    known: systems.Known, wanted: systems.Wanted, dependence: Dependence, compiled: bool
) -> tuple[Floats, int]:
    """Solve all systems, and singular ones again with jitter. Also return how many those were."""

    def solved(some: systems.Wanted, jitter: float) -> Floats:
        if not compiled:
            return systems.solve(known, some, dependence, jitter)
        from grass_geostat.kriging.solvers import systems_compiled
        from grass_geostat.model.covariance import gamma_compiled

        packed = gamma_compiled.pack(dependence, some.coordinates.shape[1])
        return np.asarray(systems_compiled.solve(known, some, packed, jitter))

    result = solved(wanted, 0.0)
    singular = np.flatnonzero(~(result[:, systems.PIVOT] > STABLE_PIVOT))
    count = len(singular)
    for jitter in JITTERS:
        if len(singular):
            result[singular] = solved(wanted.take(singular), jitter)
            singular = singular[~(result[singular, systems.PIVOT] > STABLE_PIVOT)]
    return result, count
