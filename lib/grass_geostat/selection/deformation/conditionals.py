"""Each sample kriged from a few others, with the derivatives by all their coordinates.

The covariance is a working one: a nugget, and an isotropic Matérn term with range and sill 1.
"""

import functools
from typing import NamedTuple

import numpy as np

from grass_geostat.model.covariance import table
from grass_geostat.model.covariance.families import FAMILIES
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import Resources, slices

BLOCKS_AT_ONCE = 400
STEP, SHAPE_STEP = 1e-4, 0.05  # of the finite differences: relative, and in the logarithm of nu


class Conditionals(NamedTuple):
    """Arrays have a row for each block. Derivatives are of the estimate, then of the variance."""

    errors: Floats  # observed less estimated
    variances: Floats
    by_coordinates: Floats  # (blocks, 2, samples, axes)
    by_parameters: Floats  # (blocks, 2, 2): the logarithms of the nugget and of nu


@functools.cache  # nu has some fifty steps, and the search's many tables would crowd these out
def _matern_table(steps: int) -> table.Table:
    return table.tabulate(FAMILIES["matern"], float(np.exp(SHAPE_STEP * steps)), -60, 16)


def conditionals(
    points: Floats,
    values: Floats,
    blocks: Integers,
    parameters: Floats,
    resources: Resources,
    with_derivatives: bool = False,
) -> Conditionals:
    """The last sample of each block is kriged from the others, by ordinary kriging."""
    nugget, last = np.exp(parameters[0]), blocks.shape[1] - 1
    steps = round(parameters[1] / SHAPE_STEP)  # whole ones, so that tables are used again
    tables = [_matern_table(steps + more) for more in range(1 + with_derivatives)]
    first, second = np.triu_indices(last + 1, 1)
    pair_of = np.zeros((last + 1, last + 1), dtype=np.int64)
    pair_of[first, second] = pair_of[second, first] = np.arange(len(first))
    is_apart = 1 - np.eye(last + 1)

    def solve(part: slice) -> tuple[Floats, ...]:
        lags, own = points[blocks[part]] - points[blocks[part, -1:]], values[blocks[part]]
        squared = np.zeros((len(own), len(first)))
        for along in lags.transpose(2, 0, 1):
            squared += np.square(along[:, first] - along[:, second])
        gamma = tables[0].evaluate(squared)
        system = (gamma + nugget)[:, pair_of] * is_apart
        sides = np.stack([system[:, last], own], axis=2)
        sides[:, last], system[:, last, :last], system[:, :last, last] = (1, 0), 1, 1
        weights, dual = np.linalg.solve(system, sides).transpose(2, 0, 1)
        variances = np.einsum("ij,ij->i", weights, sides[..., 0])
        contrast = -weights
        contrast[:, last], dual[:, last] = 1, 0
        errors = np.einsum("ij,ij->i", contrast, own)
        if not with_derivatives:
            return errors, variances, np.empty(0), np.empty(0)

        # A change G of the gammas moves the estimate by contrast·G·dual, and the variance by
        # -contrast·G·contrast.
        rise = tables[0].evaluate(squared * (1 + STEP)) - gamma
        slopes = (rise / (STEP * squared + 1e-200))[:, pair_of] * is_apart
        reshaped = ((tables[1].evaluate(squared) - gamma) / SHAPE_STEP)[:, pair_of] * is_apart
        both = np.stack([dual, -contrast], axis=1)
        sums = (both @ slopes)[..., None]
        pulls = 2 * (lags[:, None] * sums - slopes[:, None] @ (both[..., None] * lags[:, None]))
        by_coordinates = contrast[:, None, :, None] * pulls - both[..., None] * pulls[:, 1:]
        changes = np.stack([-nugget * contrast, (reshaped @ contrast[..., None])[..., 0]], axis=2)
        return errors, variances, by_coordinates, both @ changes

    parts = resources.map(solve, slices(len(blocks), BLOCKS_AT_ONCE))
    return Conditionals(*map(np.concatenate, zip(*parts, strict=True)))
