"""Kriging from all samples of a survey that covers its ground densely, as lidar and sonar do.

There the nearest few samples screen off the rest, and a moving neighbourhood gives the same map as
the patches in a tenth of their time and memory. It would leave seams in the gaps, so those get
patches, from the samples around them.
"""

import functools
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from grass_geostat.geometry.axes import BULGE, PLANE
from grass_geostat.geometry.coverage import Coverage
from grass_geostat.geometry.search.neighbourhood import FEWEST_DENSE, Neighbourhood
from grass_geostat.kriging.problem import Problem, Targets, Weights
from grass_geostat.kriging.solvers.local_solver import LocalSolver
from grass_geostat.kriging.solvers.solver import Solver
from grass_geostat.model.prediction import Kriged
from grass_geostat.runtime.arrays import Floats, Integers

SIZES, REFERENCE_SIZE, PROBES = (16, 24, 32, 48, 64), 160, 300
# Of the variance less the nugget, which is a tenth of a standard error in the estimate.
TOLERANCE = 0.01
FEW_PROBES = 0.02  # may have twice that. A mean alone would hide the wider gaps between lines.

Part = tuple[Solver, Integers, Floats]  # with its targets, and its share in each


def dense_solver(
    problem: Problem, compiled: bool, by_patches: Callable[[Problem], Solver]
) -> "DenseSolver | None":
    """Return None where no small neighbourhood comes close to all samples."""
    samples = problem.samples
    is_plane = samples.axes in (PLANE, (*PLANE, BULGE)) and not samples.is_curved
    if len(samples) < FEWEST_DENSE or not is_plane or problem.sample_drift.size:
        return None
    if samples.variable.any() or not (coverage := Coverage.of(samples.coordinates[:, :2])):
        return None
    near = LocalSolver(problem, Neighbourhood(SIZES[0]), compiled)
    plan = coverage.covered_places(PROBES)
    probes = Targets(np.column_stack([plan, np.zeros((PROBES, len(samples.axes) - 2))]))
    if BULGE in samples.axes:  # that of the nearest samples
        for _ in range(2):
            probes.coordinates[:, 2] = samples.coordinates[near.neighbours(probes), 2].mean(axis=1)
    reference = near.with_npmax(REFERENCE_SIZE).predict(probes)
    of_field = reference.variance - problem.model.nugget
    for size in SIZES:
        found = (own := near.with_npmax(size)).predict(probes)
        # The excess of a variance is the mean square of the difference of the estimates.
        excess = found.variance - reference.variance
        is_close = excess.mean() <= TOLERANCE * of_field.mean()
        is_close &= np.mean(excess > 2 * TOLERANCE * of_field) <= FEW_PROBES
        if is_close and not (found.stabilized or reference.stabilized):
            return DenseSolver(own, coverage, by_patches)
    return None


class DenseSolver(Solver):
    largest_tile = 65_536
    is_slow_when_scattered = True

    def __init__(
        self, near: LocalSolver, coverage: Coverage, by_patches: Callable[[Problem], Solver]
    ) -> None:
        problem = near.problem
        super().__init__(problem, near.compiled, near.neighbour_count)
        self.bytes_per_target = near.bytes_per_target
        self._near, self._coverage, self._lock = near, coverage, threading.Lock()

        @functools.cache  # many maps need neither
        def patches(of_all: bool) -> Solver:
            samples = problem.samples if of_all else problem.samples.take(coverage.rim)
            return by_patches(replace(problem, samples=samples))

        self._patches = patches

    def hold_out(self, rows: Integers, labels: Integers, with_smoothing: bool = True) -> Kriged:
        return self._near.hold_out(rows, labels, with_smoothing)

    def without_sample(self, rows: Integers, labels: Integers, targets: Targets) -> Kriged:
        return self._near.without_sample(rows, labels, targets)

    def _predict(self, targets: Targets, with_variance: bool) -> Kriged:
        if self._are_wide(targets):
            return self._by_patches(True).predict(targets, with_variance)
        parts = self._parts(targets)
        found = [solver.predict(targets.take(rows), with_variance) for solver, rows, _ in parts]
        return _blended(found, parts, len(targets))

    def _predict_with_weights(self, targets: Targets) -> tuple[Kriged, Weights]:
        if self._are_wide(targets):
            return self._by_patches(True).predict_with_weights(targets)
        parts, found, spread = self._parts(targets), [], []
        for solver, rows, share in parts:
            prediction, weights = solver.predict_with_weights(targets.take(rows))
            own = weights.rows if solver is self._near else self._coverage.rim[weights.rows]
            shape = len(targets), len(rows)
            to_all = sparse.csr_array((share, (rows, np.arange(len(rows)))), shape)
            of_noise = weights.matrix if weights.of_noise is None else weights.of_noise
            of_drift = None if weights.of_drift is None else to_all @ weights.of_drift
            found.append(prediction)
            spread.append(Weights(own, to_all @ weights.matrix, to_all @ of_noise, of_drift))
        # A sample that serves both has two columns, whose terms add up.
        joined = Weights(
            np.concatenate([each.rows for each in spread]),
            sparse.csc_array(sparse.hstack([each.matrix for each in spread])),
            sparse.csc_array(sparse.hstack([each.of_noise for each in spread])),
            spread[-1].of_drift,
        )
        return _blended(found, parts, len(targets)), joined

    def _are_wide(self, targets: Targets) -> bool:
        """Tell whether blocks reach beyond the samples that are nearest to their centres."""
        reach = np.abs(targets.support.offsets[..., :2]).max()
        return bool(reach > self._coverage.sides.min() / 2)

    def _parts(self, targets: Targets) -> list[Part]:
        share, parts = self._coverage.in_gaps(targets.coordinates[:, :2]), list[Part]()
        if len(rows := np.flatnonzero(share < 1)):
            parts.append((self._near, rows, 1 - share[rows]))
        if len(rows := np.flatnonzero(share > 0)):
            parts.append((self._by_patches(False), rows, share[rows]))
        return parts

    def _by_patches(self, of_all: bool) -> Solver:
        with self._lock:
            return self._patches(of_all)


def _blended(found: list[Kriged], parts: list[Part], count: int) -> Kriged:
    total = np.zeros((3, count))
    for own, (_, rows, share) in zip(found, parts, strict=True):
        total[:, rows] += share * np.array([own.estimate, own.variance, own.smoothing])
    return Kriged(total[0], total[1], total[2], sum(each.stabilized for each in found))
