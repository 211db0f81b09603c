"""The steps of `systems`, compiled, with one system in each SIMD lane.

Work arrays are flat; an index given to `load` and `store` counts whole lanes. The
matrix has a row for each slot, then the extra rows named below.
"""

from typing import Any

import numpy as np

from grass_geostat.kriging.contrasts import REDUNDANT
from grass_geostat.kriging.solvers.systems import (
    ESTIMATE,
    MEAN_GAMMA,
    PIVOT,
    VARIANCE,
    WEIGHTS,
    Known,
    Wanted,
)
from grass_geostat.model.covariance.gamma_compiled import Packed, layout_of, multiply_by_factor
from grass_geostat.model.covariance.table_compiled import look_up
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.compiling import allocating_kernel, inlined, subroutine
from grass_geostat.runtime.lanes import WIDTH, if_greater, load, pick, root, spread, store

TARGET, VALUES, TO_TARGET, DRIFT = range(4)


@allocating_kernel
def _zeros(count: int) -> Floats:
    """Return `count` lanes that do not straddle cache lines."""
    room = np.zeros((count + 1) * WIDTH)
    return room[(-(room.ctypes.data // 8)) % WIDTH :]


@inlined
def _stride(wanted: Wanted) -> int:
    """Return the length of a row. An even one would crowd few sets of the cache."""
    return int(wanted.neighbours.shape[1] | 1)


@inlined
def _fetch(
    table: Floats,
    column: int,
    width: int,
    rows: Integers,
    size: int,
    into: Floats,
    start: int,
    step: int,
) -> None:
    """Copy a column of a table `width` wide, for `size` lanes of rows, to every `step`th place."""
    for slot in range(size):
        store(into, start + slot * step, pick(table, rows, slot, width, column))


@subroutine
def _gather(
    known: Known,
    wanted: Wanted,
    first: int,
    size: int,
    rows: Integers,
    lags: Floats,
    nodes: Floats,
    used: Floats,
    matrix: Floats,
) -> None:
    """Fetch the neighbours of targets `first` and following, about each target."""
    count, slots = len(wanted.neighbours), _stride(wanted)
    dimensions, terms = known.coordinates.shape[1], len(known.powers)
    # Each column is first copied as it is, and then changed in all lanes at once.
    for lane in range(WIDTH):
        for slot in range(size):
            rows[slot * WIDTH + lane] = wanted.neighbours[min(first + lane, count - 1), slot]
    for place in range(size * WIDTH):
        used[place], rows[place] = rows[place] >= 0, max(rows[place], 0)
    for axis in range(dimensions):
        _fetch(known.coordinates, axis, dimensions, rows, size, lags, axis * slots, 1)
        for lane in range(WIDTH):
            nodes[lane] = wanted.coordinates[min(first + lane, count - 1), axis]
        for slot in range(axis * slots, axis * slots + size):
            store(lags, slot, load(lags, slot) - load(nodes, 0))
    _fetch(known.error, 0, 1, rows, size, matrix, 0, slots + 1)
    _fetch(known.values, 0, 1, rows, size, matrix, (size + VALUES) * slots, 1)
    for column in range(known.drift.shape[1]):
        start = (size + DRIFT + terms + column) * slots
        _fetch(known.drift, column, known.drift.shape[1], rows, size, matrix, start, 1)
    node_count = wanted.weights.shape[1]
    for lane in range(WIDTH):  # the nodes' offsets, and behind them their weights
        own = min(first + lane, count - 1, len(wanted.offsets) - 1)
        weighted = min(first + lane, count - 1, len(wanted.weights) - 1)
        for node in range(node_count):
            nodes[(node_count * dimensions + node) * WIDTH + lane] = wanted.weights[weighted, node]
            for axis in range(dimensions):
                nodes[(node * dimensions + axis) * WIDTH + lane] = wanted.offsets[own, node, axis]
    for term in range(terms):
        for slot in range(size):
            product = spread(1.0 if wanted.slot_variable[slot] == 0 else 0.0)
            for axis in range(dimensions):
                for _ in range(known.powers[term, axis]):
                    product *= load(lags, axis * slots + slot)
            store(matrix, (size + DRIFT + term) * slots + slot, product)


@subroutine
def _fill_nugget(packed: Packed, wanted: Wanted, size: int, lags: Floats, matrix: Floats) -> None:
    """Start gamma among the neighbours and to the target; the diagonal holds their errors."""
    slots, variable = _stride(wanted), wanted.slot_variable
    dimensions, zero = wanted.coordinates.shape[1], spread(0.0)
    for row in range(size):
        own = variable[row]
        squared = spread(1.0 if wanted.is_block else 0.0)
        for axis in range(dimensions):
            squared += load(lags, axis * slots + row) * load(lags, axis * slots + row)
        nugget = if_greater(squared, zero, spread(packed.nugget[own, 0]), zero)
        at_zero = spread(packed.at_zero[own, 0])
        store(matrix, (size + TO_TARGET) * slots + row, at_zero + nugget)
        diagonal = row * slots + row
        store(matrix, diagonal, spread(packed.at_zero[own, own]) - load(matrix, diagonal))
        apart = spread(packed.nugget[own, own] + packed.at_zero[own, own])
        for column in range(row):
            other = variable[column]
            if other == own:  # samples of one variable never coincide
                store(matrix, row * slots + column, apart)
                continue
            squared = zero
            for axis in range(dimensions):
                step = load(lags, axis * slots + row) - load(lags, axis * slots + column)
                squared += step * step
            nugget = if_greater(squared, zero, spread(packed.nugget[own, other]), zero)
            store(matrix, row * slots + column, spread(packed.at_zero[own, other]) + nugget)


@subroutine
def _add_structure(
    packed: Packed,
    structure: int,
    wanted: Wanted,
    size: int,
    lags: Floats,
    nodes: Floats,
    mapped: Floats,
    squared: Floats,
    in_time: Floats,
    rows: Integers,
    matrix: Floats,
) -> None:
    """Add one structure to gamma among the neighbours, and to the target."""
    slots, variable = _stride(wanted), wanted.slot_variable
    dimensions = wanted.coordinates.shape[1]
    transforms, sills = packed.transforms, packed.sills
    coefficients, node_count = packed.coefficients, wanted.weights.shape[1]
    layout, of_time = layout_of(packed.layout, structure, 0), packed.factors[structure]
    for slot in range(size):
        for axis in range(dimensions):
            total = spread(0.0)
            for source in range(dimensions):
                factor = spread(transforms[structure, axis, source])
                total += factor * load(lags, source * slots + slot)
            store(mapped, axis * slots + slot, total)

    for point in range(1, size + node_count):  # the neighbours, then the nodes
        is_node = point >= size
        count = min(point, size)
        for axis in range(dimensions):
            if is_node:
                centre = spread(0.0)
                for source in range(dimensions):
                    factor = spread(transforms[structure, axis, source])
                    centre += factor * load(nodes, (point - size) * dimensions + source)
            else:
                centre = load(mapped, axis * slots + point)
            for slot in range(count):
                step = load(mapped, axis * slots + slot) - centre
                store(squared, slot, step * step + load(squared, slot) if axis else step * step)
        look_up(coefficients, layout, squared, rows, count)
        if of_time[1]:
            axis, second = int(of_time[0]), layout_of(packed.layout, structure, 1)
            if is_node:
                centre = load(nodes, (point - size) * dimensions + axis)
            else:
                centre = load(lags, axis * slots + point)
            for slot in range(count):
                store(in_time, slot, load(lags, axis * slots + slot) - centre)
            multiply_by_factor(coefficients, second, of_time, in_time, rows, squared, count)
        start = (size + TO_TARGET if is_node else point) * slots
        own = 0 if is_node else variable[point]
        weight = load(nodes, node_count * dimensions + point - size) if is_node else spread(1.0)
        for slot in range(count):
            sill = weight * spread(sills[structure, own, variable[slot]])
            store(matrix, start + slot, load(matrix, start + slot) + sill * load(squared, slot))


@subroutine
def _to_contrasts(
    matrix: Floats,
    slots: int,
    size: int,
    extra: int,
    sill: float,
    jitter: float,
    used: Floats,
    anchor: Floats,
    to_anchor: Floats,
) -> None:
    """Turn gamma into the covariance of differences from the anchor.

    `anchor` gets the anchor's entry of each extra row; in place of the target's it
    gets its own gamma, and after them the largest variance.
    """
    zero, start = spread(0.0), 1 if np.isnan(sill) else 0
    corner = load(matrix, 0) if start else zero
    for row in range(extra):
        store(anchor, row, load(matrix, (size + row) * slots) if start else zero)
    if not start:
        store(anchor, TO_TARGET, spread(sill / 2))
    store(anchor, TARGET, corner)
    largest = zero
    for row in range(start, size):
        own = load(matrix, row * slots) if start else spread(sill / 2)
        store(to_anchor, row, own)
        own, keep = own - corner, load(used, row)
        for column in range(start, row + 1):
            entry = load(to_anchor, column) - load(matrix, row * slots + column) + own
            store(matrix, row * slots + column, entry * keep * load(used, column))
        variance = load(matrix, row * slots + row)
        largest = if_greater(variance, largest, variance, largest)
        to_target = load(matrix, (size + TO_TARGET) * slots + row)
        covariance = own - to_target + load(anchor, TO_TARGET)
        store(matrix, (size + TARGET) * slots + row, covariance * keep)
        for side in range(VALUES, extra):
            place = (size + side) * slots + row
            store(matrix, place, (load(matrix, place) - load(anchor, side)) * keep)
    largest = if_greater(largest, zero, largest, spread(1.0))
    store(anchor, extra, largest)
    for row in range(start, size):
        added = largest * if_greater(load(used, row), zero, spread(jitter), spread(1.0))
        store(matrix, row * slots + row, load(matrix, row * slots + row) + added)


@subroutine
def _factorize(
    matrix: Floats, slots: int, start: int, size: int, rows: int, smallest: Floats
) -> None:
    """Cholesky by columns, four rows at a time; three spare rows follow `rows`."""
    lowest, zero = spread(np.inf), spread(0.0)
    for column in range(start, size):
        top = column * slots
        scale = zero
        for row in range(column, rows, 4):
            place = row * slots
            first = load(matrix, place + column)
            second = load(matrix, place + slots + column)
            third = load(matrix, place + 2 * slots + column)
            fourth = load(matrix, place + 3 * slots + column)
            for inner in range(start, column):
                entry = load(matrix, top + inner)
                first -= entry * load(matrix, place + inner)
                second -= entry * load(matrix, place + slots + inner)
                third -= entry * load(matrix, place + 2 * slots + inner)
                fourth -= entry * load(matrix, place + 3 * slots + inner)
            if row == column:
                lowest = if_greater(lowest, first, first, lowest)
                scale = if_greater(first, zero, spread(1.0) / root(first), zero)
            store(matrix, place + column, first * scale)
            store(matrix, place + slots + column, second * scale)
            store(matrix, place + 2 * slots + column, third * scale)
            store(matrix, place + 3 * slots + column, fourth * scale)
    store(smallest, 0, lowest)


@inlined
def _dot(matrix: Floats, first: int, second: int, start: int, size: int) -> Any:
    total = spread(0.0)
    for slot in range(start, size):
        total += load(matrix, first + slot) * load(matrix, second + slot)
    return total


@subroutine
def _combine(
    matrix: Floats,
    slots: int,
    start: int,
    size: int,
    columns: int,
    anchor: Floats,
    gap: Floats,
    lengths: Floats,
    finished: Floats,
) -> None:
    """Finish from the whitened rows. `gap` comes in as the targets' drift.

    The target's row ends up as the whitened weights.
    """
    target, values = (size + TARGET) * slots, (size + VALUES) * slots
    to_target, drift = (size + TO_TARGET) * slots, (size + DRIFT) * slots
    near = load(anchor, TO_TARGET)
    estimate = load(anchor, VALUES) + _dot(matrix, target, values, start, size)
    mean_gamma = near + _dot(matrix, target, to_target, start, size)
    variance = near + near - load(anchor, TARGET) - _dot(matrix, target, target, start, size)
    for column in range(columns):
        row = drift + column * slots
        explained = load(anchor, DRIFT + column) + _dot(matrix, target, row, start, size)
        store(gap, column, load(gap, column) - explained)
        store(lengths, column, _dot(matrix, row, row, start, size))
    for column in range(columns):
        row = drift + column * slots
        length = _dot(matrix, row, row, start, size)
        least = spread(REDUNDANT**2) * load(lengths, column)
        inverse = if_greater(length, least, spread(1.0) / length, spread(0.0))
        share = load(gap, column) * inverse
        estimate += share * _dot(matrix, row, values, start, size)
        mean_gamma += share * _dot(matrix, row, to_target, start, size)
        variance += share * load(gap, column)
        for slot in range(start, size):
            whitened = load(matrix, target + slot) + share * load(matrix, row + slot)
            store(matrix, target + slot, whitened)
        for later in range(column + 1, columns):
            other = drift + later * slots
            overlap = _dot(matrix, row, other, start, size) * inverse
            store(gap, later, load(gap, later) - overlap * load(gap, column))
            for slot in range(start, size):
                rest = load(matrix, other + slot) - overlap * load(matrix, row + slot)
                store(matrix, other + slot, rest)
    store(finished, 0, estimate)
    store(finished, 1, variance)
    store(finished, 2, mean_gamma)


@subroutine
def _substitute_back(matrix: Floats, slots: int, start: int, size: int) -> None:
    """Turn the whitened weights into weights, the anchor's included."""
    target, zero, rest = (size + TARGET) * slots, spread(0.0), spread(1.0)
    for row in range(size - 1, start - 1, -1):
        pivot = load(matrix, row * slots + row)
        weight = if_greater(pivot, zero, load(matrix, target + row) / pivot, zero)
        store(matrix, target + row, weight)
        rest -= weight
        for slot in range(start, row):
            lowered = load(matrix, target + slot) - weight * load(matrix, row * slots + slot)
            store(matrix, target + slot, lowered)
    if start:
        store(matrix, target, rest)


@subroutine
def _slots_in_use(neighbours: Integers, first: int) -> int:
    size = 1
    for target in range(first, min(first + WIDTH, len(neighbours))):
        last = neighbours.shape[1]
        while last > size and neighbours[target, last - 1] < 0:
            last -= 1
        size = last
    return size


@allocating_kernel
def solve(known: Known, wanted: Wanted, packed: Packed, jitter: float) -> Floats:
    """Return what `systems.solve` does."""
    count, slots = len(wanted.neighbours), _stride(wanted)
    dimensions, columns = known.coordinates.shape[1], wanted.drift.shape[1]
    extra, start = DRIFT + columns, 1 if np.isnan(known.sill) else 0
    result = np.zeros((count, WEIGHTS + wanted.with_weights * wanted.neighbours.shape[1]))
    matrix = _zeros((slots + extra + 3) * slots)
    lags, mapped = _zeros(dimensions * slots), _zeros(dimensions * slots)
    nodes = _zeros(wanted.weights.shape[1] * (dimensions + 1))
    used, scratch, in_time = _zeros(slots), _zeros(slots), _zeros(slots)
    rows = _zeros(slots).view(np.int64)
    anchor, finished, smallest = _zeros(extra + 1), _zeros(3), _zeros(1)
    gap, lengths = _zeros(columns), _zeros(columns)

    for first in range(0, count, WIDTH):
        size = _slots_in_use(wanted.neighbours, first)
        for place in range((size + extra) * slots, (size + extra + 3) * slots):
            store(matrix, place, spread(0.0))  # stale numbers could turn denormal
        _gather(known, wanted, first, size, rows, lags, nodes, used, matrix)
        _fill_nugget(packed, wanted, size, lags, matrix)
        for structure in range(len(packed.layout)):
            _add_structure(
                packed, structure, wanted, size, lags, nodes, mapped, scratch, in_time, rows, matrix
            )
        _to_contrasts(matrix, slots, size, extra, known.sill, jitter, used, anchor, scratch)
        _factorize(matrix, slots, start, size, size + extra, smallest)
        lanes = min(WIDTH, count - first)
        for lane in range(lanes):
            for column in range(columns):
                gap[column * WIDTH + lane] = wanted.drift[first + lane, column]
        _combine(matrix, slots, start, size, columns, anchor, gap, lengths, finished)
        if wanted.with_weights:
            _substitute_back(matrix, slots, start, size)
        for lane in range(lanes):
            target = first + lane
            result[target, ESTIMATE] = finished[lane]
            result[target, VARIANCE] = finished[WIDTH + lane] - wanted.own_gamma[target]
            result[target, MEAN_GAMMA] = finished[2 * WIDTH + lane]
            result[target, PIVOT] = min(1.0, smallest[lane] / anchor[extra * WIDTH + lane])
            for slot in range(size * wanted.with_weights):
                place = (size + TARGET) * slots + slot
                result[target, WEIGHTS + slot] = matrix[place * WIDTH + lane]
    return result
