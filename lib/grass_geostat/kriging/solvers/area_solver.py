"""Kriging from the means of areas (Kyriakidis, 2004). Gamma is averaged over their nodes."""

import numpy as np

from grass_geostat.geometry.supports import Supports
from grass_geostat.kriging.problem import Problem, Targets
from grass_geostat.kriging.solvers.global_solver import GlobalSolver
from grass_geostat.kriging.solvers.solver import Solver
from grass_geostat.kriging.solvers.to_samples import ToSamples
from grass_geostat.model.covariance.dependence import Dependence
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import slices

VALUES_AT_ONCE = 500_000


class ToAreas(ToSamples):
    def __init__(self, dependence: Dependence, supports: Supports) -> None:
        super().__init__(dependence, supports.nodes, np.zeros(len(supports.nodes), dtype=np.int64))
        self._supports = supports

    def gamma(self, targets: Targets, compiled: bool) -> Floats:
        count = len(self._variable)
        result = np.empty((len(targets), len(self._supports.counts)))
        for part in slices(len(targets), VALUES_AT_ONCE / count):
            to_nodes = super().summed(targets.take(part), np.empty((0, count)), count, compiled)[0]
            result[part] = self._supports.average(to_nodes)
        return result

    def summed(
        self, targets: Targets, sums: Floats, kept: int, compiled: bool
    ) -> tuple[Floats, Floats]:
        if not kept:
            return super().summed(targets, self._supports.spread(sums), 0, compiled)
        gamma = self.gamma(targets, compiled)
        return gamma, gamma @ sums.T


class AreaSolver(GlobalSolver):
    """The samples have supports, and the model is that of points."""

    def _gammas(self, problem: Problem) -> tuple[ToSamples, Floats]:
        supports = problem.samples.supports
        assert supports is not None
        to_areas = ToAreas(problem.dependence, supports)
        among = np.array(
            [to_areas.gamma(Targets(own), self.compiled).mean(axis=0) for own in supports.pieces()]
        )
        self._among = (among + among.T) / 2
        return to_areas, self._among - np.diag(problem.error)

    def _from_samples(self, rows: Integers) -> tuple[Floats, Floats | float]:
        return self._among[rows], self._among[rows, rows]

    def coincident(self, targets: Targets) -> tuple[Integers, Integers]:
        return self._exact[:0], self._exact[:0]

    def for_raster(self, sketch: Targets) -> Solver:
        return self
