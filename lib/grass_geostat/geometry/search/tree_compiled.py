"""Nearest-sample queries in Numba, several times as fast as SciPy's.

The search walks bounding boxes built on the order of SciPy's kd-tree. It needs no heap: the
previous query's radius is a good first guess, and results are left unsorted. Every `limit` is a
squared distance.
"""

from typing import NamedTuple

import numpy as np

from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.compiling import kernel, subroutine
from grass_geostat.runtime.lanes import WIDTH, load, spread, store

LEAF = 2 * WIDTH
FILLER = np.iinfo(np.int32).max


class Boxes(NamedTuple):
    """Node k has the children 2k and 2k + 1, which halve its run of points."""

    points: Floats  # (leaves, axes, LEAF); a leaf's spare places are never read
    rows: Integers  # their indexes among the samples, in the tree's order
    cuts: Integers  # where each leaf's run starts, and the last one ends
    low: Floats  # (nodes, axes)
    high: Floats


class Matches(NamedTuple):
    """Buffers for the samples within one ball."""

    squared: Floats
    rows: Integers
    leaf: Floats
    stack: Integers


def boxes_over(scaled: Floats, order: Integers) -> Boxes:
    cuts = np.array([0, len(order)])
    while np.diff(cuts).max() > LEAF:
        cuts = np.sort(np.concatenate([cuts, (cuts[:-1] + cuts[1:]) // 2]))
    leaves = np.empty((len(cuts) - 1, scaled.shape[1], LEAF))
    rows = order[np.minimum(cuts[:-1, None] + np.arange(LEAF), cuts[1:, None] - 1)]
    for axis, column in enumerate(scaled.T):
        leaves[:, axis] = column[rows]
    corners = []
    for extreme in (np.minimum, np.maximum):
        levels = [extreme.reduce(leaves, axis=2)]
        while len(levels[0]) > 1:
            levels.insert(0, extreme(levels[0][::2], levels[0][1::2]))
        corners.append(np.concatenate([levels[0], *levels]))
    return Boxes(leaves, order.astype(np.int64, copy=False), cuts, *corners)


def nearest(boxes: Boxes, places: Floats, count: int, guess: float) -> tuple[Integers, Floats]:
    """Return up to `count` samples for each place, filled up with FILLER, and a distance
    within which no sample is missing. `guess` is a likely such distance.
    """
    result, covered = np.full((len(places), count), FILLER), np.empty(len(places))
    done, room = 0, 3 * count + 2 * LEAF
    while done < len(places):  # a dense shell of samples can need more room
        rows, stack = np.empty(room, dtype=np.int64), np.empty(128, dtype=np.int64)
        matches = Matches(squared=np.empty(room), rows=rows, leaf=np.empty(LEAF), stack=stack)
        done += _nearest(boxes, places[done:], guess**2, matches, result[done:], covered[done:])
        room *= 2
    return result, covered


@subroutine
def _collect(boxes: Boxes, place: Floats, limit: float, matches: Matches) -> int:
    """Gather the samples within the limit, and count them; -1 if they overflow."""
    low, high, cuts, stack = boxes.low, boxes.high, boxes.cuts, matches.stack
    leaves, found, depth = len(cuts) - 1, 0, 1
    stack[0] = 1
    while depth:
        depth -= 1
        node, gap = np.uint64(stack[depth]), 0.0
        for axis in range(len(place)):
            gap += max(low[node, axis] - place[axis], place[axis] - high[node, axis], 0.0) ** 2
        if gap > limit:
            continue
        if node < leaves:
            stack[depth], stack[depth + 1] = 2 * stack[depth] + 1, 2 * stack[depth]
            depth += 2
            continue
        if found + LEAF >= len(matches.rows):
            return -1
        leaf = stack[depth] - leaves
        for half in range(2):
            total = spread(0.0)
            for axis in range(len(place)):
                coordinates = load(boxes.points, 2 * (leaf * len(place) + axis) + half)
                step = coordinates - spread(place[axis])
                total += step * step
            store(matches.leaf, half, total)
        start = np.uint64(cuts[leaf])
        for index in range(np.uint64(cuts[leaf + 1] - cuts[leaf])):
            matches.squared[np.uint64(found)] = matches.leaf[index]
            matches.rows[np.uint64(found)] = boxes.rows[start + index]
            found += matches.leaf[index] <= limit
    return found


@subroutine
def _grow(
    boxes: Boxes, place: Floats, limit: float, count: int, matches: Matches
) -> tuple[int, float]:
    """Find a ball that holds `count` samples or more; -1 of them if none fits into `matches`."""
    too_small, too_large = 0.0, np.inf
    while too_large - too_small >= 1e-3 * too_large and limit >= 1e-300:
        found = _collect(boxes, place, limit, matches)
        if found >= count:
            return found, limit
        if found < 0:
            too_large, limit = limit, (too_small + limit) / 2 if too_small else limit / 4
        else:
            grown = limit * min(4.0, (1.3 * count / max(found, 1)) ** (2 / len(place)))
            too_small, limit = limit, min(grown, (limit + too_large) / 2)
    return -1, limit


@subroutine
def _shrink(squared: Floats, limit: float, count: int, dimensions: int) -> float:
    """Return a limit that holds `count` of the matches, or slightly fewer."""
    inside, low, high = len(squared), 0.0, limit
    for _ in range(60):
        if inside <= count and (inside >= count - count // 16 or high == limit):
            break
        if inside > count:
            expected = limit * (count / inside) ** (2 / dimensions) * 0.98
            high, limit = limit, max((low + limit) / 2, expected)
        else:
            low, limit = limit, (limit + high) / 2
        inside = 0
        for index in range(len(squared)):
            inside += squared[index] <= limit
    return limit if inside <= count else low


@kernel
def _nearest(
    boxes: Boxes, places: Floats, guess: float, matches: Matches, result: Integers, covered: Floats
) -> int:
    """Return how many places were done before one ran out of room."""
    total, count, dimensions = len(boxes.rows), result.shape[1], places.shape[1]
    limit = guess
    for place in range(len(places)):
        found, limit = _grow(boxes, places[place], limit, min(count, total), matches)
        if found < 0:
            return place
        limit, kept = _shrink(matches.squared[:found], limit, count, dimensions), 0
        for index in range(found):
            matches.rows[np.uint64(kept)] = matches.rows[index]
            kept += matches.squared[index] <= limit
        for index in range(min(kept, count)):
            result[place, index] = matches.rows[index]
        covered[place] = np.sqrt(limit) if kept < total else np.inf
        limit = max(limit, 1e-6 * guess) * 1.35 ** (2 / dimensions)
    return len(places)
