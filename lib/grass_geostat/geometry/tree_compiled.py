"""The nearest samples of many places, several times as fast as SciPy's query.

It walks boxes laid over the order of SciPy's kd-tree. It needs no heap, because the
last place's radius is a good guess for the next, and it leaves its finds unsorted.
"""

from typing import NamedTuple

import numpy as np

from grass_geostat.arrays import Floats, Integers
from grass_geostat.compiling import allocating_kernel, kernel

LEAF = 16


class Boxes(NamedTuple):
    """Node k has the children 2k and 2k + 1, which halve its run of points."""

    points: Floats  # (axes, samples), in the tree's order
    rows: Integers  # their indexes among the samples
    cuts: Integers  # where each leaf's run starts, and the last one ends
    low: Floats  # (nodes, axes)
    high: Floats


def boxes_over(scaled: Floats, order: Integers) -> Boxes:
    cuts = np.array([0, len(order)])
    while np.diff(cuts).max() > LEAF:
        cuts = np.sort(np.concatenate([cuts, (cuts[:-1] + cuts[1:]) // 2]))
    points, corners = scaled[order], []
    for extreme in (np.minimum, np.maximum):
        levels = [extreme.reduceat(points, cuts[:-1])]
        while len(levels[0]) > 1:
            levels.insert(0, extreme(levels[0][::2], levels[0][1::2]))
        corners.append(np.concatenate([levels[0], *levels]))
    return Boxes(np.ascontiguousarray(points.T), order.astype(np.int64), cuts, *corners)


@kernel
def _collect(
    boxes: Boxes, place: Floats, limit: float, squared: Floats, rows: Integers, stack: Integers
) -> int:
    """Gather the samples within squared distance `limit`; -1 if they overflow."""
    points, low, high, cuts = boxes.points, boxes.low, boxes.high, boxes.cuts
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
        if found + LEAF >= len(rows):
            return -1
        leaf = stack[depth] - leaves
        for index in range(np.uint64(cuts[leaf]), np.uint64(cuts[leaf + 1])):
            total = 0.0
            for axis in range(len(place)):
                total += (points[axis, index] - place[axis]) ** 2
            squared[np.uint64(found)], rows[np.uint64(found)] = total, boxes.rows[index]
            found += total <= limit
    return found


@allocating_kernel
def nearest(boxes: Boxes, places: Floats, count: int, guess: float) -> tuple[Integers, Floats]:
    """Return up to `count` samples for each place, filled up with the largest integer,
    and a distance within which no sample is missing. `guess` is a likely such distance.
    """
    total, dimensions = len(boxes.rows), places.shape[1]
    result = np.full((len(places), count), np.iinfo(np.int64).max)
    covered, stack = np.full(len(places), np.inf), np.empty(128, dtype=np.int64)
    squared, rows = np.empty(3 * count + 2 * LEAF), np.empty(3 * count + 2 * LEAF, dtype=np.int64)
    limit = guess * guess
    for place in range(len(places)):
        enough, too_small, too_large = min(count, total), 0.0, np.inf
        while True:
            found = _collect(boxes, places[place], limit, squared, rows, stack)
            if found >= enough:
                break
            if found < 0:
                too_large, limit = limit, (too_small + limit) / 2 if too_small else limit / 4
            else:
                grown = limit * min(4.0, (1.3 * count / max(found, 1)) ** (2 / dimensions))
                too_small, limit = limit, min(grown, (limit + too_large) / 2)
            if too_large - too_small < 1e-3 * too_large or limit < 1e-300:  # a dense shell
                squared, rows = np.empty(2 * len(rows)), np.empty(2 * len(rows), dtype=np.int64)
                limit, too_large = too_large, np.inf
        # Shrink the ball until its samples fit; a few too few do no harm.
        inside, low, high = found, 0.0, limit
        for _ in range(60):
            if inside <= count and (inside >= count - count // 16 or high == limit):
                break
            if inside > count:
                high, limit = (
                    limit,
                    max((low + limit) / 2, limit * (count / inside) ** (2 / dimensions) * 0.98),
                )
            else:
                low, limit = limit, (limit + high) / 2
            inside = 0
            for index in range(found):
                inside += squared[index] <= limit
        kept, bound = 0, limit if inside <= count else low
        for index in range(found):
            rows[np.uint64(kept)] = rows[index]
            kept += squared[index] <= bound
        for index in range(min(kept, count)):
            result[place, index] = rows[index]
        if kept < total:
            covered[place] = np.sqrt(bound)
        limit = max(bound, 1e-6 * guess * guess) * 1.35 ** (2 / dimensions)
    return result, covered
