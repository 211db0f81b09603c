"""The covariance of kriging errors between places, and what further samples take from it."""

from dataclasses import dataclass, replace

import numpy as np

from grass_geostat.kriging.contrasts import Contrasts, UnstableError
from grass_geostat.kriging.problem import Problem, Targets
from grass_geostat.kriging.solvers.solver import JITTERS
from grass_geostat.kriging.solvers.to_samples import ToSamples
from grass_geostat.runtime.arrays import Floats, Integers


@dataclass(frozen=True)
class Errors:
    """Those at some places, without the nugget. Arrays have a row for each."""

    coordinates: Floats
    halves: Floats  # two places' prior covariance is the sum of theirs, less their gamma
    explained: Floats  # by the samples: the inner product of two rows is taken off
    of_drift: Floats  # and that of these is added

    def take(self, index: Integers | slice) -> "Errors":
        return Errors(*(each[index] for each in vars(self).values()))

    def less(self, columns: Floats) -> "Errors":
        return replace(self, explained=np.hstack([self.explained, columns]))


class ErrorCovariance:
    def __init__(self, problem: Problem, compiled: bool) -> None:
        self._problem, self._compiled, samples = problem, compiled, problem.samples
        self.nugget = float(problem.dependence.nugget[0, 0])
        for jitter in (0.0, *JITTERS):
            gamma = problem.dependence.among(samples)
            gamma[np.diag_indices(len(gamma))] -= jitter * problem.largest_gamma
            try:
                self._system = Contrasts(gamma, problem.sample_drift, problem.known_sill)
                break
            except UnstableError:
                if jitter == JITTERS[-1]:
                    raise

    def at(self, targets: Targets) -> Errors:
        problem, system, samples = self._problem, self._system, self._problem.samples
        gamma = self._gamma(targets.coordinates, samples.coordinates, samples.variable)
        covariance, variance = system.with_targets(gamma, np.zeros(len(targets)))
        whitened = system.whiten_rows(covariance)
        drift = (problem.target_drift(targets) - system.anchor(problem.sample_drift))[
            :, system.kept
        ]
        gap = drift @ np.linalg.inv(system.triangle) - whitened @ system.basis
        return Errors(targets.coordinates, variance / 2, whitened, gap)

    def between(self, first: Errors, second: Errors) -> Floats:
        result = np.subtract(
            first.halves[:, None], self._gamma(first.coordinates, second.coordinates)
        )
        result += second.halves
        result -= first.explained @ second.explained.T
        if first.of_drift.size:
            result += first.of_drift @ second.of_drift.T
        return np.asarray(result)

    def within(self, errors: Errors, size: int) -> Floats:
        """Return the (runs, size, size) matrices of each run of so many places."""
        places, halves, explained, of_drift = (
            each.reshape(len(each) // size, size, *each.shape[1:]) for each in vars(errors).values()
        )
        gamma = self._problem.dependence.gamma(places, places, always_nugget=True)
        result = halves[:, None] + halves[..., None] - gamma
        return np.asarray(
            result - explained @ explained.swapaxes(1, 2) + of_drift @ of_drift.swapaxes(1, 2)
        )

    def _gamma(self, first: Floats, second: Floats, variable: Integers | None = None) -> Floats:
        """A block of one node has no nugget of its own."""
        variable = np.zeros(len(second), dtype=np.int64) if variable is None else variable
        targets = Targets(first, block=Targets(first).support)
        return ToSamples(self._problem.dependence, second, variable).gamma(targets, self._compiled)
