"""The sums of `pairs`, compiled."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.compiling import inlined, kernel, subroutine
from grass_geostat.runtime.lanes import (
    WIDTH,
    absolute,
    ceiling,
    if_greater,
    load,
    root,
    spread,
    store,
)
from grass_geostat.variogram.pairing import ACROSS, ALONG, COUNT, EDGE, SPREAD, Pairing

RUN = 16 * WIDTH  # close samples that are passed over, or classed, together


class Runs(NamedTuple):
    pairing: Pairing  # close samples together, padded to whole runs, axis by axis
    samples: int
    low: Floats  # (runs, axes): the box of each run, along
    high: Floats


def lay_out(pairing: Pairing) -> Runs:
    order = cKDTree(pairing.along).indices
    pairing = pairing.take(np.pad(order, (0, -len(order) % RUN), "edge"))
    boxes = pairing.along.reshape(-1, RUN, pairing.along.shape[1])
    along, across = (np.ascontiguousarray(each.T) for each in (pairing.along, pairing.across))
    by_axis = pairing._replace(along=along, across=across)
    return Runs(by_axis, len(order), boxes.min(1), boxes.max(1))


def sum_rows(runs: Runs, rows: slice) -> Floats:
    """Pair each sample in `rows` with the later ones."""
    shape = runs.pairing.along_lags + 1, runs.pairing.across_lags + 1
    # Successive pairs mostly share a class, and would wait for each other's additions.
    # So they take turns among copies of the sums. A last class takes the dropped pairs.
    size = math.prod(shape)
    copies = 4 if size < 5000 else 1
    sums = np.zeros((size + 1, copies, 4))
    _sum_rows(runs, rows.start, rows.stop, np.empty((4, RUN)), sums)
    return np.asarray(sums[:size].sum(axis=1).reshape(*shape, 4))


@inlined
def _distance(columns: Floats, first: int, others: int) -> Any:
    total = spread(0.0)
    for axis in range(len(columns)):
        step = load(columns, axis * (columns.shape[1] // WIDTH) + others)
        step -= spread(columns[axis, first])
        total += step * step
    return root(total) if len(columns) else total


@inlined
def _is_within_reach(runs: Runs, first: int, run: int) -> bool:
    gap = 0.0
    for axis in range(runs.low.shape[1]):
        place = runs.pairing.along[axis, first]
        gap += max(runs.low[run, axis] - place, place - runs.high[run, axis], 0.0) ** 2
    return gap <= (runs.pairing.along_lags + 2 * EDGE) ** 2


@subroutine
def _classify(pairing: Pairing, first: int, run: int, dropped: float, pairs: Floats) -> None:
    """Fill `pairs` with what each adds to its class; in place of the count, that class."""
    edge, lanes, beyond = spread(EDGE), RUN // WIDTH, spread(dropped)
    last_row, last_column = spread(1.0 * pairing.along_lags), spread(1.0 * pairing.across_lags)
    for index in range(lanes):
        others = run * lanes + index
        along = _distance(pairing.along, first, others)
        across = _distance(pairing.across, first, others)
        row, column = ceiling(along - edge), ceiling(across - edge)
        own = row * (last_column + spread(1.0)) + column
        own = if_greater(row, last_row, beyond, if_greater(column, last_column, beyond, own))
        offset = absolute(load(pairing.cone, others) - spread(pairing.cone[first]))
        own = if_greater(spread(pairing.cone_cosine) * along, offset, beyond, own)
        step = absolute(load(pairing.values, others) - spread(pairing.values[first]))
        store(pairs, COUNT * lanes + index, own)
        store(pairs, ALONG * lanes + index, along)
        store(pairs, ACROSS * lanes + index, across)
        store(pairs, SPREAD * lanes + index, root(step) if pairing.robust else step * step)


@kernel
def _sum_rows(runs: Runs, start: int, stop: int, pairs: Floats, sums: Floats) -> None:
    has_across, turns = runs.pairing.across_lags > 0, np.uint64(sums.shape[1] - 1)
    for first in range(start, stop):
        for run in range(first // RUN, len(runs.low)):
            if not _is_within_reach(runs, first, run):
                continue
            _classify(runs.pairing, first, run, len(sums) - 1.0, pairs)
            begin, end = max(first + 1 - run * RUN, 0), min(runs.samples - run * RUN, RUN)
            for index in range(np.uint64(begin), np.uint64(end)):
                own, copy = np.uint64(np.int64(pairs[COUNT, index])), index & turns
                sums[own, copy, COUNT] += 1.0
                sums[own, copy, ALONG] += pairs[ALONG, index]
                sums[own, copy, SPREAD] += pairs[SPREAD, index]
                if has_across:
                    sums[own, copy, ACROSS] += pairs[ACROSS, index]
