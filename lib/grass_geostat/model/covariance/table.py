"""A variogram family as piecewise polynomials of the squared distance.

A double's exponent and leading mantissa bits select the piece, and its other bits are the
polynomial's argument. Any family thus costs five multiplications and no square root, in one
compiled kernel. The error is about 1e-14 of the sill. The spherical model's kink is on a knot.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from grass_geostat.model.covariance.families import Family
from grass_geostat.model.covariance.table_format import (
    COEFFICIENTS,
    EXPONENT_BIAS,
    MANTISSA_BITS,
    ONE_BITS,
)
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.computing import Resources

OCTAVE_NODES = 20  # each gains a factor of 5.8, so these reach the last digit
FEWEST_FROM_TABLE = 1000  # values, which cost as much as to make the table
DEGREES = np.arange(COEFFICIENTS)
NODES = (1 - np.cos(np.pi * (DEGREES + 0.5) / COEFFICIENTS)) / 2  # Chebyshev's, within a piece
TO_COEFFICIENTS = np.linalg.inv(NODES[:, None] ** DEGREES)  # from the values at the nodes


class Table(NamedTuple):
    coefficients: Floats  # (pieces, COEFFICIENTS); piece 0 is all below the table
    shift: int  # bits of the argument
    first: int  # the leading bits that name piece 0

    def evaluate(self, squared: Floats, compiled: bool = False) -> Floats:
        bits = np.ascontiguousarray(squared).view(np.int64)
        if compiled:
            from grass_geostat.model.covariance import table_compiled

            values = np.empty(bits.shape)
            table_compiled.evaluate(*self, bits.ravel(), values.ravel())
            return values
        piece = (bits >> self.shift) - self.first
        argument = (bits & ((1 << self.shift) - 1) | ONE_BITS).view(np.float64) - 1
        columns = np.ascontiguousarray(self.coefficients.T)
        result = columns[-1].take(piece, mode="clip")
        for column in columns[-2::-1]:
            result *= argument
            result += column.take(piece, mode="clip")
        return np.asarray(result)


@functools.lru_cache(maxsize=32)
def tabulate(family: Family, shape: float, lowest: int = -110, highest: int = 90) -> Table:
    """Tabulate squared distances from 2**lowest to 2**highest."""
    shift = MANTISSA_BITS - family.table_bits
    first, end = ((EXPONENT_BIAS + exponent) << family.table_bits for exponent in (lowest, highest))
    joints = (np.arange(first, end + 1, dtype=np.int64) << shift).view(np.float64)
    squared = joints[:-1] + NODES[:, None] * np.diff(joints)
    if family.costly:
        values = _by_octaves(family, shape, squared, 1 << family.table_bits)
    else:
        values = family.function(np.sqrt(squared), shape)
    coefficients = np.zeros((len(joints), COEFFICIENTS))
    scales = 2.0 ** (family.table_bits * DEGREES)
    np.matmul((values - values[0]).T, TO_COEFFICIENTS.T * scales, out=coefficients[1:])
    coefficients[1:, 0] += values[0]
    return Table(coefficients, shift, first - 1)


def _by_octaves(family: Family, shape: float, squared: Floats, pieces: int) -> Floats:
    """Interpolate the values from a few in each octave, since all octaves are cut alike."""
    starts = 2.0 ** np.floor(np.log2(squared[0, ::pieces]))
    nodes, weights = _octave_weights(pieces)
    known = family.function(np.sqrt(starts[:, None] * nodes), shape)
    values = known[:, :1] + (known - known[:, :1]) @ weights
    by_octave = values.reshape(len(starts), COEFFICIENTS, pieces)
    return np.asarray(by_octave.transpose(1, 0, 2).reshape(squared.shape))


@functools.cache
def _octave_weights(pieces: int) -> tuple[Floats, Floats]:
    """Return Chebyshev's nodes from 1 to 2, and their weights at the nodes of each piece."""
    nodes, places = chebyshev.chebpts1(OCTAVE_NODES), (np.arange(pieces) + NODES[:, None]) / pieces
    at_nodes, at_places = (
        chebyshev.chebvander(each, OCTAVE_NODES - 1) for each in (nodes, 2 * places.ravel() - 1)
    )
    return (nodes + 3) / 2, np.linalg.solve(at_nodes.T, at_places.T)


def evaluate(family: Family, shape: float, squared: Floats) -> Floats:
    """Return the family's values at squared distances, the faster way."""
    if not family.costly or squared.size <= FEWEST_FROM_TABLE:
        return family.function(np.sqrt(squared), shape)
    largest, smallest = squared.max(), squared.min()
    smallest = smallest or squared.min(where=squared > 0, initial=largest)
    # Whole multiples of four octaves let calls share a cached table.
    lowest, highest = math.frexp(smallest)[1] - 1 & -4, math.frexp(largest)[1] + 4 & -4
    # The kernel gives NumPy's very bits, so it may take over in the middle of a fit.
    compiled = Resources().use_compiled(squared.size / 2)
    return tabulate(family, shape, max(lowest, -900), highest).evaluate(squared, compiled)
