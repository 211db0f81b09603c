"""A model made ready for matrices: one variable, or several that vary together.

Its `gamma` is a constant minus the covariance. For one variable that is the
variogram itself, which also exists where there is no sill.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from grass_geostat.geometry.axes import Axes, map_linearly, squared_distances
from grass_geostat.geometry.samples import Samples
from grass_geostat.model.covariance import table
from grass_geostat.model.covariance.families import FAMILIES, PERIODIC, Family
from grass_geostat.model.covariance.terms import Factor, Model, Term, product
from grass_geostat.runtime.arrays import Floats, Integers


@dataclass(frozen=True)
class Structure:
    family: Family
    shape: float
    transform: Floats
    sills: Floats  # (variables, variables)
    factor: Factor | None = None
    time_axis: int = 0
    rate: float = 0.0  # the factor's ranges in a unit of time

    @classmethod
    def of(cls, term: Term, axes: Axes, sills: Floats) -> "Structure":
        """A cycle becomes the factor of a constant, so that only factors go round."""
        plain = cls(term.family, term.shape, term.transform(axes), sills)
        if term.family == PERIODIC:
            constant = FAMILIES["exponential"], 0.0, 0 * plain.transform, sills
            return cls(*constant, Factor(PERIODIC), axes.index("t"), 1 / term.time_range)
        if term.factor:
            rate = 1 / term.factor_range
            return replace(plain, factor=term.factor, time_axis=axes.index("t"), rate=rate)
        return plain

    @property
    def seen(self) -> Floats:
        """A linear map under which the structure, with its factor, rises alike on all axes."""
        matrix, time = self.transform.copy(), (self.time_axis,) * 2
        if self.factor:
            matrix[time] = np.hypot(matrix[time], self.rate)
        return matrix


@dataclass(frozen=True, eq=False)
class Dependence:
    structures: tuple[Structure, ...]
    nugget: Floats  # (variables, variables)
    error: float = 0.0  # a measurement error variance of every sample, beside its own

    @classmethod
    def of(cls, model: Model, axes: Axes, sills: Sequence[Floats] | None = None) -> "Dependence":
        """Prepare `model`; `sills` has a matrix for each term, for cokriging."""
        sills = sills or [np.array([[term.psill]]) for term in model.terms]
        nugget, structures = np.zeros_like(sills[0]), []
        for term, matrix in zip(model.terms, sills, strict=True):
            if term.is_nugget:
                nugget = nugget + matrix
            else:
                structures.append(Structure.of(term, axes, matrix))
        return cls(tuple(structures), nugget, model.error)

    @property
    def sills(self) -> Floats:
        return sum((part.sills for part in self.structures), self.nugget)

    @cached_property
    def sill(self) -> float | None:
        """That of the mapped variable; None where a structure has none."""
        is_bounded = all(part.family.bounded or not part.sills.any() for part in self.structures)
        return float(self.sills[0, 0]) if is_bounded else None

    def without_noise(self) -> "Dependence":
        return Dependence(self.structures, 0 * self.nugget)

    def about(self, variable: int) -> tuple["Dependence", Integers]:
        """Swap a variable with the mapped one. Also return each variable's new number."""
        names = np.arange(len(self.nugget))
        if variable == 0:
            return self, names
        names[[0, variable]] = variable, 0
        swap = np.ix_(names, names)
        structures = tuple(replace(part, sills=part.sills[swap]) for part in self.structures)
        return Dependence(structures, self.nugget[swap], self.error), names

    @property
    def at_zero(self) -> Floats:
        """Gamma between two variables at one place."""
        return np.asarray(self.sills[0, 0] - self.sills)

    def gamma(
        self,
        first: Floats,
        second: Floats,
        variables: tuple[Integers, Integers] | None = None,
        always_nugget: bool = False,
    ) -> Floats:
        """Return (..., a, b) values between (..., a, d) and (..., b, d) points.

        `always_nugget` serves blocks, within which the nugget averages out.
        """

        def spread(matrix: Floats) -> Floats:
            if variables is None or matrix.size == 1:
                return np.asarray(matrix[0, 0])
            return np.asarray(matrix[np.ix_(*variables)])

        # Far from the origin, mapping first would round away the short lags.
        origin = second[..., :1, :]
        first, second = first - origin, second - origin
        result = None
        apart = None
        for part in self.structures:
            squared = squared_distances(
                map_linearly(first, part.transform), map_linearly(second, part.transform)
            )
            if apart is None and np.linalg.det(part.transform) != 0:
                apart = squared > 0
            values = table.evaluate(part.family, part.shape, squared)
            if part.factor:
                lags = first[..., :, None, part.time_axis] - second[..., None, :, part.time_axis]
                values = product(values, part.factor.at(lags * part.rate))
            values *= spread(part.sills)
            result = values if result is None else np.add(result, values, out=result)
        if apart is None:
            apart = squared_distances(first, second) > 0
        if result is None:
            result = np.zeros(apart.shape)
        if self.nugget.any():
            np.add(result, spread(self.nugget), out=result, where=apart | always_nugget)
        if self.nugget.size > 1:
            result += spread(self.at_zero)
        return result

    def among(self, samples: Samples) -> Floats:
        """Return the matrix of the samples, their measurement errors included."""
        count = len(samples)
        result = np.empty((count, count))
        step = max(1, 100_000 // count)  # pieces that stay in the processor's cache
        for start in range(0, count, step):
            rows, columns = slice(start, start + step), slice(0, start + step)
            result[rows, columns] = self.gamma(
                samples.coordinates[rows],
                samples.coordinates[columns],
                (samples.variable[rows], samples.variable[columns]),
            )
            result[:start, rows] = result[rows, :start].T
        result[np.diag_indices(count)] -= samples.error_with(self.nugget[0, 0]) + self.error
        return result
