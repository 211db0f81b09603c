"""The likelihood's many small blocks of samples, factorized side by side.

`pairs` has a row for each block: a number for each of its pairs, in the order of `triu_indices`.
`blocks_compiled` does the same steps.
"""

import functools

import numpy as np
from scipy.spatial.distance import squareform

from grass_geostat.kriging.contrasts import STABLE_PIVOT, UnstableError
from grass_geostat.runtime.arrays import Floats, Integers


def whitening_of(pairs: Floats, errors: Floats, compiled: bool) -> Floats:
    """Return the rows that turn each block's samples into independent standard scores."""
    count, size = errors.shape
    result = np.zeros((count, size - 1, size))
    if count == 0:
        return result
    if compiled:
        from grass_geostat.selection import blocks_compiled

        if not blocks_compiled.whiten(pairs, np.ascontiguousarray(errors), result):
            raise UnstableError
        return result
    gamma = _matrices(pairs, size)
    np.einsum("...ii->...i", gamma)[:] = -errors
    covariance = gamma[:, 1:, :1] + (gamma[:, :1, 1:] - gamma[:, :1, :1]) - gamma[:, 1:, 1:]
    try:
        factor = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        raise UnstableError from None
    pivots, variances = (np.einsum("...ii->...i", each) for each in (factor, covariance))
    if np.any(pivots.min(axis=1) ** 2 <= STABLE_PIVOT * variances.max(axis=1)):
        raise UnstableError
    for row in range(size - 1):  # NumPy's inverse would not know of the triangle
        own = result[:, row, : row + 2]
        own[:] = -(factor[:, row, None, :row] @ result[:, :row, : row + 2])[:, 0]
        own[:, 0] -= 1
        own[:, -1] += 1
        own /= pivots[:, row, None]
    return result


def whitened(pairs: Floats, whitening: Floats, columns: Floats, compiled: bool) -> Floats:
    """Return `whitening @ matrix @ columns`, where each block's matrix has 0 on its diagonal."""
    if not compiled:
        return np.asarray(whitening @ (_matrices(pairs, columns.shape[1]) @ columns))
    from grass_geostat.selection import blocks_compiled

    result = np.empty((*whitening.shape[:2], columns.shape[2]))
    blocks_compiled.multiply(pairs, whitening, columns, np.empty(columns.shape[1:]), result)
    return result


def _matrices(pairs: Floats, size: int) -> Floats:
    result = pairs.take(_pair_at(size), axis=1)
    result[:, :: size + 1] = 0
    return result.reshape(len(pairs), size, size)


@functools.cache
def _pair_at(size: int) -> Integers:
    return np.asarray(squareform(np.arange(size * (size - 1) // 2)).ravel())
