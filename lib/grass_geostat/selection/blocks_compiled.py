"""The steps of `blocks`, compiled. An index given to `load` and `store` counts whole lanes."""

import numpy as np

from grass_geostat.kriging.contrasts import STABLE_PIVOT
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.compiling import allocating_kernel, kernel
from grass_geostat.runtime.lanes import WIDTH, if_greater, load, root, spread, store, total


@allocating_kernel
def whiten(pairs: Floats, errors: Floats, result: Floats) -> bool:
    """Fill `result`, with one block in each lane. Return whether all are stable."""
    count, size = errors.shape
    # Row and column 0 are the anchor's. The inverse goes into the upper half, transposed.
    matrix, zero, one = np.empty(size * size * WIDTH), spread(0.0), spread(1.0)
    for first in range(0, count, WIDTH):
        for lane in range(WIDTH):
            block, pair = min(first + lane, count - 1), 0
            for column in range(size):
                matrix[(column * size + column) * WIDTH + lane] = -errors[block, column]
                for row in range(column + 1, size):
                    matrix[(row * size + column) * WIDTH + lane] = pairs[block, pair]
                    pair += 1
        largest, smallest = zero, spread(np.inf)
        for row in range(1, size):
            top, to_anchor = row * size, load(matrix, row * size) - load(matrix, 0)
            for column in range(1, row + 1):
                entry = to_anchor + load(matrix, column * size) - load(matrix, top + column)
                if column == row:
                    largest = if_greater(entry, largest, entry, largest)
                for inner in range(1, column):
                    entry -= load(matrix, top + inner) * load(matrix, column * size + inner)
                if column == row:  # the diagonal keeps one over the pivot
                    smallest = if_greater(entry, smallest, smallest, entry)
                    store(matrix, top + row, one / root(entry))
                else:
                    store(matrix, top + column, entry * load(matrix, column * size + column))
            scale = load(matrix, top + row)
            of_anchor = zero - scale
            for column in range(1, row):
                entry = zero
                for inner in range(column, row):
                    entry -= load(matrix, top + inner) * load(matrix, column * size + inner)
                store(matrix, column * size + row, entry * scale)
                of_anchor -= entry * scale
            store(matrix, row, of_anchor)
        if total(if_greater(smallest, spread(STABLE_PIVOT) * largest, zero, one)):
            return False
        for lane in range(min(WIDTH, count - first)):
            for row in range(1, size):
                for column in range(row + 1):
                    place = (column * size + row) * WIDTH + lane
                    result[first + lane, row - 1, column] = matrix[place]
    return True


@kernel
def multiply(
    pairs: Floats, whitening: Floats, columns: Floats, scratch: Floats, result: Floats
) -> None:
    """Fill `result`, with one of the WIDTH columns in each lane."""
    count, size, _ = columns.shape
    for block in range(count):
        pair = 0
        for row in range(size):
            store(scratch, row, spread(0.0))
        for row in range(size):
            own, summed = load(columns, block * size + row), load(scratch, row)
            for other in range(row + 1, size):
                entry = spread(pairs[block, pair])
                summed += entry * load(columns, block * size + other)
                store(scratch, other, load(scratch, other) + entry * own)
                pair += 1
            store(scratch, row, summed)
        for row in range(size - 1):
            summed = spread(0.0)
            for other in range(row + 2):
                summed += spread(whitening[block, row, other]) * load(scratch, other)
            store(result, block * (size - 1) + row, summed)
