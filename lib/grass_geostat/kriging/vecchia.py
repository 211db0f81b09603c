"""The covariance of any number of samples, as a sparse factor of its inverse.

Each sample is kriged from its nearest predecessors in maxmin order, and the errors are taken
to be independent (Vecchia, 1988). The samples must be in that order. The first ones lie far
apart, where the screening effect is weakest, so they are conditioned on all predecessors.
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from grass_geostat.geometry.samples import Samples
from grass_geostat.geometry.search.ordering import Ordering
from grass_geostat.kriging.contrasts import Contrasts, UnstableError
from grass_geostat.kriging.solvers import systems
from grass_geostat.kriging.solvers.local_solver import solve_stably
from grass_geostat.model.covariance.dependence import Dependence
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import Resources, slices

SYSTEMS_AT_ONCE = 4096
EXACT_START = 1000


class Vecchia:
    """Raises `UnstableError` for a covariance that is too near to singular."""

    def __init__(
        self,
        samples: Samples,
        error: Floats,
        dependence: Dependence,
        ordering: Ordering,
        resources: Resources,
        compiled: bool,
        is_local: bool = False,
    ) -> None:
        """With `is_local`, every sample gets ordinary kriging from its neighbours alone, and a
        singular system is stabilized instead of raising."""
        self._compiled, neighbours = compiled, ordering.neighbours
        count, slots = neighbours.shape
        first = min(count, 1 if is_local else EXACT_START)
        lengths = np.append(np.arange(first), np.full(count - first, slots))
        starts, self.variance = np.append(0, np.cumsum(lengths)), np.empty(count)
        weights, columns = np.empty(starts[-1]), np.empty(starts[-1], dtype=np.int32)
        later = weights[starts[first] :].reshape(-1, slots)
        nothing, powers = np.zeros((count, 0)), np.zeros((0, len(samples.axes)), dtype=np.int64)
        known = systems.Known(samples.coordinates, np.zeros(count), error, nothing, powers, np.nan)

        def condition(variable: int, rows: Integers) -> None:
            about, names = dependence.about(variable)
            wanted = systems.Wanted.of_points(
                samples.coordinates[rows],
                neighbours[rows].astype(np.int64),
                names[ordering.slot_variable],
            )
            own = known._replace(sill=np.nan if about.sill is None or is_local else about.sill)
            result, stabilized = solve_stably(own, wanted, about, compiled)
            variance = result[:, systems.VARIANCE] + error[rows]
            if not is_local and (stabilized or not np.all(variance > 0)):
                raise UnstableError
            later[rows - first] = result[:, systems.WEIGHTS :] * (wanted.neighbours >= 0)
            self.variance[rows] = variance

        def condition_first() -> None:
            own = replace(
                samples.take(slice(first)), error=error[:first] - dependence.error, shortness=None
            )
            matrix, self.variance[:first] = Contrasts(
                dependence.among(own), nothing[:first], None if is_local else dependence.sill
            ).regressions()
            below = np.tri(first, k=-1, dtype=bool)
            weights[: starts[first]], columns[: starts[first]] = matrix[below], below.nonzero()[1]

        steps: list[Callable[[], None]] = [
            functools.partial(condition, variable, rows[part])
            for variable in range(len(dependence.nugget))
            for rows in [first + np.flatnonzero(samples.variable[first:] == variable)]
            for part in slices(len(rows), SYSTEMS_AT_ONCE)
        ]
        steps.insert(0, condition_first)
        list(resources.map(lambda step: step(), steps))
        np.maximum(neighbours[first:].ravel(), 0, out=columns[starts[first] :])
        self._weights = sparse.csr_matrix((weights, columns, starts), (count, count))

    def innovations(self, columns: Floats) -> Floats:
        """Return each sample's value less its estimate from its predecessors."""
        return np.asarray(columns - self._weights @ columns)

    def whiten(self, columns: Floats) -> Floats:
        return np.asarray(self.innovations(columns) / np.sqrt(self.variance)[:, None])

    def solve(self, columns: Floats) -> Floats:
        """Multiply by the inverse covariance."""
        scaled = self.innovations(columns) / self.variance[:, None]
        return np.asarray(scaled - self._weights.T @ scaled)

    def multiply(self, columns: Floats) -> Floats:
        """Multiply by the covariance. With no sill, each column must sum to 0."""
        variance = np.where(np.isinf(self.variance), 0, self.variance)
        if not self._compiled:
            factor = self._triangle
            return np.asarray(factor.solve(variance[:, None] * factor.solve(columns, "T")))
        from grass_geostat.kriging import vecchia_compiled

        rows = self._weights.indptr, self._weights.indices, self._weights.data
        result = columns.T.copy()
        for column in result:
            vecchia_compiled.multiply(*rows, variance, column)
        return result.T

    @cached_property
    def whitening(self) -> Any:
        """The sparse matrix that `whiten` applies, by columns."""
        unit = sparse.identity(len(self.variance), format="csr")
        return (sparse.diags(self.variance**-0.5) @ (unit - self._weights)).tocsc()

    @cached_property
    def precision_diagonal(self) -> Floats:
        weights, result = self._weights, 1 / self.variance
        for part in slices(len(result), max(100_000, len(result) // 8)):
            result += _squared(weights[part]).T @ (1 / self.variance[part])
        return result

    @cached_property
    def _triangle(self) -> Any:
        """SciPy's own triangular solver loops in Python; this one finds nothing to factor."""
        from scipy.sparse import linalg

        matrix = sparse.identity(len(self.variance), format="csr") - self._weights
        return linalg.splu(matrix.tocsc(), "NATURAL", 0.0, 1, 1, {"Equil": False})


def _squared(matrix: Any) -> Any:
    """`power` would first sort every row."""
    return sparse.csr_matrix((matrix.data**2, matrix.indices, matrix.indptr), matrix.shape)
