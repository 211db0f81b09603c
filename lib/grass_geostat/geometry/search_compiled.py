"""The selection step of `search`, compiled. It picks the very same neighbours."""

import numpy as np
from numba import njit

from grass_geostat.arrays import Floats, Integers
from grass_geostat.geometry.search import Places, Rule

# Non-negative doubles order as their bits do, and integer loops vectorize.
INFINITY_BITS = 0x7FF0000000000000


@njit(nogil=True, cache=True)
def _smallest(bits: Integers, rank: int, guess: int) -> int:
    """Return the rank-th smallest, walking there from a nearby guess."""
    below = 0
    for index in range(len(bits)):
        below += bits[index] <= guess
    if below >= rank:
        while True:
            largest, ties = -1, 0
            for index in range(len(bits)):
                largest = max(largest, bits[index] if bits[index] <= guess else -1)
            for index in range(len(bits)):
                ties += bits[index] == largest
            below -= ties
            if below < rank:
                return largest
            guess = largest - 1
    while below < rank and guess < INFINITY_BITS:
        following = INFINITY_BITS
        for index in range(len(bits)):
            value = bits[index] if bits[index] > guess else INFINITY_BITS
            following = min(following, value)
        for index in range(len(bits)):
            below += bits[index] == following
        guess = following
    return guess


@njit(nogil=True, cache=True)
def select(
    samples: Places, targets: Places, candidates: Integers, groups: Integers, rule: Rule
) -> tuple[Integers, Floats]:
    """Return the neighbours, and the squared distance that decided the last place."""
    count, dimensions = candidates.shape[1], samples.scaled.shape[1]
    width = rule.per_sector * rule.sectors
    chosen = np.full((len(groups), width), -1, dtype=np.int64)
    last = np.zeros(len(groups), dtype=np.int64)
    scaled = np.empty((dimensions, count))
    squared = np.empty(count)
    bits = squared.view(np.int64)
    own = bits if rule.sectors == 1 else np.empty(count, dtype=np.int64)
    sector = np.zeros(count, dtype=np.int64)
    keep = np.empty(count, dtype=np.int64)
    row = np.empty(width + 1, dtype=np.int64)
    bounds = np.zeros(rule.sectors, dtype=np.int64)
    needs_offsets = rule.inverse_radii.any() or rule.sectors > 1

    for target in range(len(groups)):
        group = groups[target]
        if target == 0 or group != groups[target - 1]:
            for index in range(count):
                for axis in range(dimensions):
                    scaled[axis, index] = samples.scaled[candidates[group, index], axis]
        for index in range(count):
            squared[index] = 0.0
            keep[index] = 0
        for axis in range(dimensions):
            centre = targets.scaled[target, axis]
            for index in range(count):
                step = scaled[axis, index] - centre
                squared[index] += step * step
        if len(samples.labels):
            for index in range(count):
                if samples.labels[candidates[group, index]] == targets.labels[target]:
                    squared[index] = np.inf
        if needs_offsets:
            for index in range(count):
                limit, sector[index] = 0.0, 0
                for axis in range(dimensions):
                    step = samples.coordinates[candidates[group, index], axis]
                    step -= targets.coordinates[target, axis]
                    limit += (step * rule.inverse_radii[axis]) ** 2
                    if step < 0 and 1 << axis < rule.sectors:
                        sector[index] += 1 << axis
                if limit > 1 + 1e-12:
                    squared[index] = np.inf

        for number in range(rule.sectors):
            if rule.sectors > 1:
                for index in range(count):
                    own[index] = bits[index] if sector[index] == number else INFINITY_BITS
            guess = bounds[number] if bounds[number] < INFINITY_BITS else 0
            bound = bounds[number] = _smallest(own, rule.per_sector, guess)
            last[target] = max(last[target], bound)
            taken = 0
            for index in range(count):
                inside = own[index] <= min(bound, INFINITY_BITS - 1)
                keep[index] += inside
                taken += inside
            index = count
            while taken > rule.per_sector:  # ties go to the lower index
                index -= 1
                if own[index] == bound:
                    keep[index] = 0
                    taken -= 1

        filled = 0
        for index in range(count):
            row[filled] = candidates[group, index]
            filled += keep[index]
        for index in range(filled):
            chosen[target, index] = row[index]
    return chosen, last.view(np.float64)
