"""The sums of `pairs`, compiled."""

import numpy as np

from grass_geostat.arrays import Floats, Integers
from grass_geostat.compiling import allocating_kernel, kernel
from grass_geostat.variogram.pairs import ACROSS, ALONG, COUNT, EDGE, SPREAD, Pairing

RUN = 512  # partners whose classes are worked out in one vectorized sweep


@kernel
def _distances(columns: Floats, first: int, start: int, count: int, result: Floats) -> None:
    for index in range(count):
        result[index] = 0.0
    for axis in range(len(columns)):
        centre, others = columns[axis, first], columns[axis, start:]
        for index in range(count):
            result[index] += (others[index] - centre) ** 2
    for index in range(count if len(columns) else 0):
        result[index] = np.sqrt(result[index])


@allocating_kernel
def sum_rows(pairing: Pairing, start: int, stop: int, ends: Integers) -> Floats:
    """Pair each sample from `start` to `stop` with the later ones before its end."""
    rows, columns = pairing.along_lags + 1, pairing.across_lags + 1
    sums = np.zeros((rows * columns, 4))
    along_axes = np.ascontiguousarray(pairing.along[start:].T)
    across_axes = np.ascontiguousarray(pairing.across[start:].T)
    along, across, spread = np.empty(RUN), np.empty(RUN), np.empty(RUN)
    classes, kept = np.empty(RUN, dtype=np.int64), np.empty(RUN + 1, dtype=np.uint64)
    for first in range(start, stop):
        value, position = pairing.values[first], pairing.cone[first]
        for run in range(first + 1, ends[first], RUN):
            count = min(RUN, ends[first] - run)
            _distances(along_axes, first - start, run - start, count, along)
            _distances(across_axes, first - start, run - start, count, across)
            values, cone = pairing.values[run:], pairing.cone[run:]
            for index in range(count):
                row, column = np.ceil(along[index] - EDGE), np.ceil(across[index] - EDGE)
                inside = abs(cone[index] - position) >= pairing.cone_cosine * along[index]
                inside &= (row < rows) & (column < columns)
                classes[index] = np.int64(row * columns + column if inside else -1.0)
                spread[index] = (values[index] - value) ** 2
            for index in range(count if pairing.robust else 0):
                spread[index] = np.sqrt(abs(values[index] - value))
            found = 0
            for index in range(count):  # no branch to mispredict
                kept[np.uint64(found)] = index
                found += classes[index] >= 0
            for place in range(found):
                partner = kept[place]
                own = np.uint64(classes[partner])
                sums[own, COUNT] += 1.0
                sums[own, ALONG] += along[partner]
                sums[own, ACROSS] += across[partner]
                sums[own, SPREAD] += spread[partner]
    return sums.reshape(rows, columns, 4)
