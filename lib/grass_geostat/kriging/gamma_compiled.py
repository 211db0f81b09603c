"""A `Dependence` as plain arrays, and its compiled evaluation from tables."""

from typing import NamedTuple

import numpy as np
from numba import njit

from grass_geostat.arrays import Floats, Integers
from grass_geostat.kriging.lanes import WIDTH, load, polynomial, split, store
from grass_geostat.variogram.dependence import Dependence
from grass_geostat.variogram.table import tabulate


class Packed(NamedTuple):
    transforms: Floats  # (structures, axes, axes)
    sills: Floats  # (structures, variables, variables)
    nugget: Floats
    at_zero: Floats
    coefficients: Floats  # every table, end to end and flat
    layout: Integers  # of each table: shift, first, start, pieces


def pack(dependence: Dependence, dimensions: int) -> Packed:
    parts, variables = dependence.structures, len(dependence.nugget)
    tables = [tabulate(part.family, part.shape) for part in parts]
    layout, start = np.empty((len(parts), 4), dtype=np.int64), 0
    for row, table in enumerate(tables):
        layout[row] = table.shift, table.first, start, len(table.coefficients)
        start += len(table.coefficients)
    return Packed(
        np.array([part.transform for part in parts]).reshape(-1, dimensions, dimensions),
        np.array([part.sills for part in parts]).reshape(-1, variables, variables),
        dependence.nugget,
        dependence.at_zero,
        np.concatenate([np.empty(0), *(table.coefficients.ravel() for table in tables)]),
        layout,
    )


@njit(inline="always")
def look_up(
    coefficients: Floats,
    layout: tuple[int, int, int, int],
    squared: Floats,
    rows: Integers,
    count: int,
) -> None:
    """Turn `count` lanes of squared distances into the values of a family."""
    for index in range(count):
        store(squared, index, split(load(squared, index), layout, rows, index))
    for index in range(count):
        store(squared, index, polynomial(coefficients, rows, index, load(squared, index)))


@njit(inline="always")
def layout_of(packed: Packed, structure: int) -> tuple[int, int, int, int]:
    row = packed.layout[structure]
    return row[0], row[1], row[2], row[3]


@njit(nogil=True, cache=True, fastmath={"contract"})
def to_samples(
    packed: Packed,
    nodes: Floats,
    weights: Floats,
    samples: Floats,
    variable: Integers,
    always_nugget: bool,
) -> Floats:
    """Return gamma between (targets, nodes, axes) and the samples, node-averaged."""
    count, dimensions = samples.shape
    result = np.empty((len(nodes), count))
    lanes = count // WIDTH + 1
    squared, rows = np.zeros(lanes * WIDTH), np.empty(lanes * WIDTH, dtype=np.int64)
    coefficients, layout = packed.coefficients, packed.layout
    mapped = np.zeros((len(layout), dimensions, count))
    sills = np.empty((len(layout), count))
    base = np.empty(count)
    for index in range(count):
        base[index] = packed.at_zero[0, variable[index]] + packed.nugget[0, variable[index]]
        for structure in range(len(layout)):
            sills[structure, index] = packed.sills[structure, 0, variable[index]]
            for axis in range(dimensions):
                for source in range(dimensions):
                    lag = samples[index, source] - samples[0, source]
                    mapped[structure, axis, index] += (
                        packed.transforms[structure, axis, source] * lag
                    )

    for target in range(len(nodes)):
        row = result[target]
        for index in range(count):
            row[index] = base[index]
        for index in range(0 if always_nugget else count):
            if samples[index, 0] == nodes[target, 0, 0]:
                same = True
                for axis in range(dimensions):
                    same &= samples[index, axis] == nodes[target, 0, axis]
                row[index] -= same * packed.nugget[0, variable[index]]
        for node in range(len(weights)):
            for structure in range(len(layout)):
                for index in range(len(squared)):
                    squared[index] = 0.0
                for axis in range(dimensions):
                    centre = 0.0
                    for source in range(dimensions):
                        lag = nodes[target, node, source] - samples[0, source]
                        centre += packed.transforms[structure, axis, source] * lag
                    for index in range(count):
                        step = mapped[structure, axis, index] - centre
                        squared[index] += step * step
                look_up(coefficients, layout_of(packed, structure), squared, rows, lanes)
                weight = weights[node]
                for index in range(count):
                    row[index] += weight * sills[structure, index] * squared[index]
    return result
