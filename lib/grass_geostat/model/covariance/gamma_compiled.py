"""A `Dependence` as plain arrays, and its compiled evaluation from tables."""

import functools
from typing import NamedTuple

import numpy as np

from grass_geostat.model.covariance.dependence import Dependence
from grass_geostat.model.covariance.families import PERIODIC
from grass_geostat.model.covariance.table import tabulate
from grass_geostat.model.covariance.table_compiled import look_up
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.compiling import inlined, kernel, subroutine
from grass_geostat.runtime.lanes import WIDTH, absolute, if_greater, load, spread, store, total


class Packed(NamedTuple):
    transforms: Floats  # (structures, axes, axes)
    sills: Floats  # (structures, variables, variables)
    nugget: Floats
    at_zero: Floats
    coefficients: Floats  # every table, end to end and flat
    layout: Integers  # of each structure's table, then its factor's: shift, first, start, pieces
    factors: Floats  # of each structure: the time axis, the rate or 0, and 1 for a cycle


@functools.lru_cache(4)
def pack(dependence: Dependence, dimensions: int) -> Packed:
    parts, variables = dependence.structures, len(dependence.nugget)
    tables = [tabulate(part.family, part.shape) for part in parts]
    places = [(row, 0) for row in range(len(parts))]
    layout, factors, start = np.zeros((len(parts), 2, 4), np.int64), np.zeros((len(parts), 3)), 0
    for row, part in enumerate(parts):
        if part.factor:
            tables.append(tabulate(part.factor.family, part.factor.shape))
            places.append((row, 1))
            factors[row] = part.time_axis, part.rate, part.factor.family == PERIODIC
    for place, table in zip(places, tables, strict=True):
        layout[place] = table.shift, table.first, start, len(table.coefficients)
        start += len(table.coefficients)
    return Packed(
        np.array([part.transform for part in parts]).reshape(-1, dimensions, dimensions),
        np.array([part.sills for part in parts]).reshape(-1, variables, variables),
        dependence.nugget,
        dependence.at_zero,
        np.concatenate([np.empty(0), *(table.coefficients.ravel() for table in tables)]),
        layout,
        factors,
    )


@inlined
def layout_of(layouts: Integers, structure: int, part: int) -> tuple[int, int, int, int]:
    row = layouts[structure, part]
    return row[0], row[1], row[2], row[3]


@subroutine
def multiply_by_factor(
    coefficients: Floats,
    layout: tuple[int, int, int, int],
    factor: Floats,
    lags: Floats,
    rows: Integers,
    values: Floats,
    count: int,
) -> None:
    """Turn `count` lanes of a family's values into those of its product. `lags` is used up."""
    for index in range(count * WIDTH):
        ranges = lags[index] * factor[1]
        lags[index] = (ranges - factor[2] * np.rint(ranges)) ** 2
    look_up(coefficients, layout, lags, rows, count)
    for index in range(count * WIDTH):
        values[index] += lags[index] * (1 - values[index])


def lay_out(packed: Packed, coordinates: Floats, variable: Integers) -> Floats:
    """Return the samples as `to_samples` reads them: in rows that are padded to whole lanes.

    The rows are gamma at one place and just apart, the coordinates, and then for each
    structure its sill and the coordinates in its ranges. Numba takes one plain array
    many times as fast as a tuple of them.
    """
    count, dimensions = coordinates.shape
    rows = np.zeros(
        (2 + dimensions + len(packed.sills) * (1 + dimensions), -(-count // WIDTH) * WIDTH)
    )
    own = rows[:, :count]
    own[0] = packed.at_zero[0].take(variable)
    own[1] = own[0] + packed.nugget[0].take(variable)
    own[2 : 2 + dimensions] = coordinates.T
    lags = own[2 : 2 + dimensions] - own[2 : 2 + dimensions, :1]
    for number, (transform, sills) in enumerate(
        zip(packed.transforms, packed.sills, strict=True), 1
    ):
        start = 1 + number * (1 + dimensions)
        own[start], own[start + 1 : start + 1 + dimensions] = (
            sills[0].take(variable),
            transform @ lags,
        )
    return rows


@inlined
def _start_with_nugget(sources: Floats, place: Floats, has_nugget: bool, gamma: Floats) -> None:
    """`has_nugget` says that a sample at this very place would differ."""
    lanes, zero, matches = sources.shape[1] // WIDTH, spread(0.0), spread(0.0)
    east, one = spread(place[0]), spread(1.0)
    for index in range(lanes):
        store(gamma, index, load(sources, lanes + index))
        matches += if_greater(absolute(load(sources, 2 * lanes + index) - east), zero, zero, one)
    if not (has_nugget and total(matches) > 0):
        return
    for index in range(lanes):
        apart = zero
        for axis in range(len(place)):
            apart += absolute(load(sources, (2 + axis) * lanes + index) - spread(place[axis]))
        store(gamma, index, if_greater(apart, zero, load(gamma, index), load(sources, index)))


@inlined
def _square_distances(sources: Floats, first: int, centre: Floats, squared: Floats) -> None:
    lanes, east, north = sources.shape[1] // WIDTH, spread(centre[0]), spread(centre[1])
    for index in range(lanes):
        one = load(sources, first * lanes + index) - east
        other = load(sources, (first + 1) * lanes + index) - north
        store(squared, index, one * one + other * other)
    for axis in range(2, len(centre)):
        own = spread(centre[axis])
        for index in range(lanes):
            step = load(sources, (first + axis) * lanes + index) - own
            store(squared, index, load(squared, index) + step * step)


@kernel
def to_samples(
    transforms: Floats,
    coefficients: Floats,
    layouts: Integers,
    factors: Floats,
    sources: Floats,
    nodes: Floats,
    weights: Floats,
    has_nugget: bool,
    sums: Floats,
    work: Floats,
    first_gammas: Floats,
    summed: Floats,
) -> None:
    """Find gamma between (targets, nodes, axes) and the sources, averaged over the nodes.

    Keep as many as `first_gammas` has room for, and their sums weighted by each row of `sums`.
    All are padded to whole lanes, and `work` has five rows.
    """
    dimensions, lanes, kept = (
        nodes.shape[2],
        sources.shape[1] // WIDTH,
        first_gammas.shape[1] // WIDTH,
    )
    gamma, squared, rows, centre = work[0], work[1], work[2].view(np.int64), work[3, :dimensions]
    for target in range(len(nodes)):
        _start_with_nugget(sources, nodes[target, 0], has_nugget, gamma)
        for structure in range(len(layouts)):
            first, factor = 2 + dimensions + structure * (1 + dimensions), factors[structure]
            for node in range(weights.shape[1]):
                for axis in range(dimensions):
                    centre[axis] = 0.0
                    for source in range(dimensions):
                        lag = nodes[target, node, source] - sources[2 + source, 0]
                        centre[axis] += transforms[structure, axis, source] * lag
                _square_distances(sources, first + 1, centre, squared)
                look_up(coefficients, layout_of(layouts, structure, 0), squared, rows, lanes)
                if factor[1]:
                    axis, own = int(factor[0]), layout_of(layouts, structure, 1)
                    for index in range(sources.shape[1]):
                        work[4, index] = sources[2 + axis, index] - nodes[target, node, axis]
                    multiply_by_factor(coefficients, own, factor, work[4], rows, squared, lanes)
                weight = spread(weights[min(target, len(weights) - 1), node])
                for index in range(lanes):
                    added = weight * load(sources, first * lanes + index) * load(squared, index)
                    store(gamma, index, load(gamma, index) + added)
        for index in range(kept):
            store(first_gammas, target * kept + index, load(gamma, index))
        for row in range(0, len(sums), 2):  # two at once, or one would wait for its additions
            other = min(row + 1, len(sums) - 1)
            one_sum, other_sum = spread(0.0), spread(0.0)
            for index in range(lanes):
                one_sum += load(sums, row * lanes + index) * load(gamma, index)
                other_sum += load(sums, other * lanes + index) * load(gamma, index)
            summed[target, other], summed[target, row] = total(other_sum), total(one_sum)
