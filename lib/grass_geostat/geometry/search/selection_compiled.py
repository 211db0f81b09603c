"""The Numba version of `selection`, which picks exactly the same neighbours."""

import numpy as np

from grass_geostat.geometry.search.selection import Places, Rule
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.compiling import kernel, subroutine
from grass_geostat.runtime.lanes import WIDTH, load, rounded_square, spread, store

# Non-negative doubles order as their bits do, and integer loops vectorize.
INFINITY_BITS = 0x7FF0000000000000
OCTAVE_BITS = 1 << 52


def select(
    samples: Places, targets: Places, candidates: Integers, groups: Integers, rule: Rule
) -> tuple[Integers, Floats]:
    """Return the neighbours, and the squared distance that decided the last place."""
    count, dimensions = candidates.shape[1], samples.scaled.shape[1]
    chosen = np.empty((len(groups), rule.per_sector * rule.sectors), dtype=np.int64)
    last = np.zeros(len(groups), dtype=np.int64)
    floats = np.zeros((dimensions + 1, -(-count // WIDTH) * WIDTH))
    integers = np.zeros((6, count + 8), dtype=np.int64)
    _select(samples, targets, candidates, groups, rule, floats, integers, chosen, last)
    return chosen, last.view(np.float64)


@subroutine
def _count_up_to(bits: Integers, bound: int) -> int:
    count = 0
    for index in range(len(bits)):
        count += bits[index] <= bound
    return count


@subroutine
def _largest_up_to(bits: Integers, bound: int) -> int:
    largest = -1
    for index in range(len(bits)):
        value = bits[index] if bits[index] <= bound else -1
        largest = max(largest, value)
    return largest


@subroutine
def _next_above(bits: Integers, bound: int) -> int:
    following = INFINITY_BITS
    for index in range(len(bits)):
        value = bits[index] if bits[index] > bound else INFINITY_BITS
        following = min(following, value)
    return following


@subroutine
def _smallest(bits: Integers, rank: int, guess: int) -> int:
    """Return the rank-th smallest, from a nearby guess."""
    below = _count_up_to(bits, guess)
    for _ in range(3):  # the count grows about as the squared distance does
        if abs(below - rank) < 2 or below == 0:
            break
        guess += int(OCTAVE_BITS * 2.2 * (rank - below) / (rank + below))
        guess = min(max(guess, 0), INFINITY_BITS - 1)
        below = _count_up_to(bits, guess)
    for _ in range(len(bits)):  # then one distinct value at a time
        if below > rank:
            largest = _largest_up_to(bits, guess)
            guess = largest - 1
            below = _count_up_to(bits, guess)
            if below < rank:
                return largest
        elif below == rank:
            return _largest_up_to(bits, guess)
        else:
            guess = _next_above(bits, guess)
            if below == rank - 1 or guess == INFINITY_BITS:
                return guess
            below = _count_up_to(bits, guess)
            if below >= rank:
                return guess
    return INFINITY_BITS


@subroutine
def _exclude(
    samples: Places,
    targets: Places,
    target: int,
    rule: Rule,
    rows: Integers,
    squared: Floats,
    sector: Integers,
) -> None:
    """Put the held-out candidates and those beyond the radius out of reach; set sectors."""
    for index in range(len(squared) if len(samples.labels) else 0):
        if samples.labels[rows[index]] == targets.labels[target]:
            squared[index] = np.inf
    if rule.sectors == 1 and not rule.is_limited:
        return
    for index in range(len(squared)):
        limit, sector[index] = 0.0, 0
        for axis in range(len(rule.inverse_radii)):
            step = samples.coordinates[rows[index], axis] - targets.coordinates[target, axis]
            limit += (step * rule.inverse_radii[axis]) ** 2
            if step < 0 and 1 << axis < rule.sectors:
                sector[index] += 1 << axis
        if limit > 1 + 1e-12:
            squared[index] = np.inf


@kernel
def _select(
    samples: Places,
    targets: Places,
    candidates: Integers,
    groups: Integers,
    rule: Rule,
    floats: Floats,
    integers: Integers,
    chosen: Integers,
    last: Integers,
) -> None:
    count, dimensions = candidates.shape[1], samples.scaled.shape[1]
    squared, lanes = floats[dimensions, :count], floats.shape[1] // WIDTH
    bits = squared.view(np.int64)
    own = bits if rule.sectors == 1 else integers[0, :count]
    rows, sector, keep = integers[1], integers[2], integers[3]
    kept, bounds = integers[4], integers[5]

    for target in range(len(groups)):
        group = groups[target]
        if target == 0 or group != groups[target - 1]:
            for index in range(count):
                is_filler = candidates[group, index] >= len(samples.scaled)
                rows[index] = 0 if is_filler else candidates[group, index]
                for axis in range(dimensions):
                    floats[axis, index] = np.inf if is_filler else samples.scaled[rows[index], axis]
        for index in range(lanes):
            total = spread(0.0)
            for axis in range(dimensions):
                step = load(floats, axis * lanes + index) - spread(targets.scaled[target, axis])
                total += rounded_square(step)  # a fused sum would break ties another way
            store(floats, dimensions * lanes + index, total)
        if len(samples.labels) or rule.is_limited or rule.sectors > 1:
            _exclude(samples, targets, target, rule, rows, squared, sector)

        for number in range(rule.sectors):
            for index in range(count if rule.sectors > 1 else 0):
                own[index] = bits[index] if sector[index] == number else INFINITY_BITS
            guess = bounds[number] if bounds[number] < INFINITY_BITS else 0
            bound = bounds[number] = _smallest(own, rule.per_sector, guess)
            last[target] = max(last[target], bound)
            taken, finite = 0, min(bound, INFINITY_BITS - 1)
            for index in range(count):
                inside = int(own[index] <= finite)
                keep[index] = inside + keep[index] if number else inside
                taken += inside
            index = count
            while taken > rule.per_sector:  # ties go to the lower index
                index -= 1
                if own[index] == bound:
                    keep[index] = 0
                    taken -= 1

        filled = 0
        for index in range(count):
            kept[np.uint64(filled)] = rows[index]
            filled += keep[index]
        for index in range(chosen.shape[1]):
            chosen[target, index] = kept[index]
        for index in range(filled, chosen.shape[1]):
            chosen[target, index] = -1
