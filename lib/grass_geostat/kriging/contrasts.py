"""Generalized least squares on differences from the first sample.

Differences drop the unknown mean, and their covariance is positive definite for
every valid variogram, with a sill or without. So one Cholesky factor serves
kriging, cross-validation, the likelihood and the trend tests. With a known mean the
samples themselves are the contrasts.
"""

from functools import cached_property, lru_cache

import numpy as np

from grass_geostat.runtime import blas
from grass_geostat.runtime.arrays import Booleans, Floats, Integers

# A pivot this far below the largest variance leaves under six sound digits.
STABLE_PIVOT = 1e-10
# A drift column is redundant when the others explain all but this share of it.
REDUNDANT = 1e-7
# A precision this far below the usual means that no other sample tells the drift.
UNINFORMED = 1e-9
ALL = slice(None)


class UnstableError(ArithmeticError):
    """The system is singular, or too nearly so to trust."""


class Contrasts:
    """The factorized covariance of the samples, with the drift taken out."""

    def __init__(self, gamma: Floats, drift: Floats, sill: float | None = None) -> None:
        """`gamma` is used up. `sill` says that the mean is known, and is 0."""
        self._sill = sill
        if sill is None:
            self._to_anchor = gamma[0].copy()
            covariance = np.subtract(self._to_anchor[1:], gamma[1:, 1:])
            covariance += self._to_anchor[1:, None] - self._to_anchor[0]
        else:
            covariance = np.subtract(sill, gamma, out=gamma)
        self.factor = _cholesky(covariance)
        self.kept: list[int] = []
        self.basis, self.triangle = np.empty((len(self.factor), 0)), np.empty((0, 0))
        if drift.shape[1]:
            whitened = self.whiten(self.reduce(drift))
            self.kept = independent_columns(whitened)
            self.basis, self.triangle = np.linalg.qr(whitened[:, self.kept])

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.factor) - len(self.kept)

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self.factor.diagonal()).sum())

    @property
    def drift_log_determinant(self) -> float:
        return 2 * float(np.log(np.abs(self.triangle.diagonal())).sum())

    def reduce(self, rows: Floats) -> Floats:
        """Turn a row for each sample into a row for each contrast."""
        return rows[1:] - rows[0] if self._sill is None else rows

    def expand(self, rows: Floats) -> Floats:
        """Turn weights of contrasts into weights of samples."""
        if self._sill is not None:
            return rows
        return np.concatenate([-rows.sum(axis=0, keepdims=True), rows])

    def anchor(self, rows: Floats) -> Floats:
        """Return what `reduce` subtracts."""
        return np.asarray(rows[0] if self._sill is None else np.zeros_like(rows[0]))

    def whiten(self, rows: Floats, transposed: bool = False) -> Floats:
        return blas.solve_triangle(self.factor, rows, transposed)

    @cached_property
    def _inverse_factor(self) -> Floats:
        if self.factor.size == 0:
            return self.factor
        inverse = self.factor.copy("F")
        blas.invert_triangle(inverse)
        return inverse

    def whiten_rows(self, rows: Floats) -> Floats:
        """Return `whiten(rows.T).T`, in place. For many rows this is the faster way."""
        return blas.multiply_by_triangle(rows, self._inverse_factor)

    def weights(self, whitened: Floats) -> Floats:
        """Turn each target's row of whitened weights into its weights of the samples."""
        anchors = int(self._sill is None)
        result = np.empty((len(whitened), anchors + len(self.factor)))
        own = result[:, anchors:]
        own[:] = whitened
        blas.multiply_by_triangle(own, self._inverse_factor, transposed=True)
        if anchors:
            result[:, 0] = 1 - own.sum(axis=1)
        return result

    @cached_property
    def leave_one_out_variances(self) -> Floats:
        """One over the diagonal of `precision`; NaN where the others tell nothing."""
        inverse, directions = self._inverse_factor, self.whiten(self.basis, transposed=True)
        diagonal = np.einsum("ij,ij->j", inverse, inverse)
        if self._sill is None:
            diagonal = np.append(np.sum(inverse.sum(axis=1) ** 2), diagonal)
        diagonal -= np.sum(self.expand(directions) ** 2, axis=1)
        return 1 / np.where(diagonal > UNINFORMED * np.median(diagonal), diagonal, np.nan)

    def regressions(self) -> tuple[Floats, Floats]:
        """Krige each sample from those before it, with no drift. Return the weights, which
        lie below the diagonal, and the variances; that of the anchor is infinite."""
        pivots = self.factor.diagonal()
        weights = -pivots[:, None] * self._inverse_factor
        if self._sill is not None:
            return weights, pivots**2
        return np.pad(self.expand(weights.T).T, [(1, 0), (0, 0)]), np.append(np.inf, pivots**2)

    def dual(self, values: Floats) -> Floats:
        """Return `precision() @ values`."""
        return self.expand(self.whiten(self.residuals(values), transposed=True))

    def dual_form(self, values: Floats) -> tuple[Floats, Floats]:
        """Return a level and weights: but for the drift, an estimate is that level less
        the weighted sum of the target's gammas."""
        dual = self.dual(values)
        return self.anchor(values) + self.level_of(dual), dual

    def level_of(self, weights: Floats) -> Floats:
        """Weights of contrasts, expanded, sum a target's covariances to this level less
        their sum of its gammas."""
        if self._sill is not None:
            return np.asarray(self._sill * weights.sum(axis=0))
        return np.asarray((self._to_anchor[1:] - self._to_anchor[0]) @ weights[1:])

    def residuals(self, values: Floats) -> Floats:
        """Return the independent residuals of `values` about the drift."""
        whitened = self.whiten(self.reduce(values))
        return whitened - self.basis @ (self.basis.T @ whitened) if self.kept else whitened

    def coefficients(self, values: Floats) -> Floats:
        """Return the coefficients of the kept drift columns."""
        projected = self.basis.T @ self.whiten(self.reduce(values))
        return np.linalg.solve(self.triangle, projected).astype(float)

    def with_targets(
        self, gamma: Floats, own: Floats, some: Integers | slice = ALL
    ) -> tuple[Floats, Floats]:
        """Return the targets' covariances with the contrasts, and their variances.

        `gamma` has a row for each target and is used up; `own` is each target's
        gamma with itself. It may hold only the anchor, if there is one, and `some` contrasts.
        """
        if self._sill is not None:
            return np.subtract(self._sill, gamma, out=gamma), self._sill - own
        to_anchor = gamma[:, 0] - self._to_anchor[0]
        variance = to_anchor + gamma[:, 0] - own
        covariance = np.subtract(self._to_anchor[1:][some], gamma[:, 1:], out=gamma[:, 1:])
        covariance += to_anchor[:, None]
        return covariance, variance

    def precision(self) -> Floats:
        """Return the samples' inverse covariance, with mean and drift projected out."""
        count = len(self.factor)
        result = np.zeros((count + (self._sill is None),) * 2)
        if count == 0:
            return result
        inverse = self.factor.copy("F")
        blas.invert_triangle(inverse)
        blas.square_triangle(inverse)
        core = result[-count:, -count:]
        np.add(inverse, inverse.T, out=core)  # the other triangle holds zeros
        core[np.diag_indices(count)] /= 2
        if len(self.kept):
            directions = self.whiten(self.basis, transposed=True)
            core -= directions @ directions.T
        if self._sill is None:
            result[0] = result[:, 0] = self.expand(-core.sum(axis=0))
        return result


def _cholesky(covariance: Floats) -> Floats:
    if covariance.size == 0:
        return covariance
    largest = covariance.diagonal().max()
    factor = np.asfortranarray(covariance.T)
    if not (blas.factorize(factor) and factor.diagonal().min() ** 2 > STABLE_PIVOT * largest):
        raise UnstableError
    np.copyto(factor.T, 0.0, where=_below_diagonal(len(factor)))
    return factor


@lru_cache(4)
def _below_diagonal(size: int) -> Booleans:
    return np.tri(size, k=-1, dtype=bool)


def independent_columns(columns: Floats) -> list[int]:
    """Return the columns that the ones before them do not explain."""
    kept, rest = [], columns.copy()
    for index, length in enumerate(np.linalg.norm(columns, axis=0)):
        remaining = np.linalg.norm(rest[:, index])
        if remaining > REDUNDANT * length:
            kept.append(index)
            unit = rest[:, index] / remaining
            rest[:, index:] -= np.outer(unit, unit @ rest[:, index:])
    return kept
