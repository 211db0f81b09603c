"""Find spikes: gross errors, such as a blocked sensor or a slipped decimal point.

A spike is far from the median of its neighbours (Hampel's filter), beside both their spread and
the usual such departure. Positive values must also stand out on a log scale, where the real high
grades of a skewed variable do not. No model is needed, so the same samples are marked in any job.
"""

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.geometry.samples import subsample
from grass_geostat.model.prediction import NORMAL_90
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.computing import slices

NEIGHBOURS, FEWEST_SAMPLES = 20, 25
# In robust standard deviations. Errors come in runs, so less will do right beside a spike.
THRESHOLD, BESIDE_A_SPIKE, ADJACENT = 6.5, 3.5, 3
IN_A_LONG_TAIL = 1.5  # times those, for the high values of a variable that is skewed upwards
PASSES = 4
PROBES = 2000  # for the usual departure
MANY, RUN = 200_000, 15
MAD_TO_DEVIATION = 1.4826


def find_spikes(places: Floats, values: Floats) -> Booleans:
    found = np.zeros(len(values), dtype=bool)
    if len(values) < FEWEST_SAMPLES:
        return found
    tree, scales = cKDTree(places, balanced_tree=False, compact_nodes=False), values[None]
    if np.mean(values < 0) < 0.05 and (positive := values[values > 0]).size:
        shift = np.quantile(positive, 0.25) * (values.min() <= 0)
        scales = np.array([values, np.log(np.maximum(values, 0) + shift)])

    def departures(rows: Integers) -> tuple[Integers, Floats, Floats]:
        """Return the neighbours, the distance from their median on each scale, and their spread."""
        near = tree.query(places[rows], NEIGHBOURS + 1)[1]
        near = np.take_along_axis(near, np.argsort(near == rows[:, None], 1, "stable"), 1)[:, :-1]
        around = scales[:, near]
        median = _median(around)
        around = np.where(found[near], median[..., None], around)
        spread = MAD_TO_DEVIATION * _median(np.abs(around - median[..., None]))
        return near, np.abs(scales[:, rows] - median), spread

    usual = np.quantile(departures(subsample(len(values), PROBES))[1], 0.9, axis=1) / NORMAL_90
    if not usual.all():  # values that are nearly all equal show no scatter to judge by
        return found
    # The tree's own order puts near samples side by side, which clears most without a search.
    ordered = values[tree.indices]
    jumps = np.max([np.abs(ordered - np.roll(ordered, step)) for step in (-2, -1, 1, 2)], axis=0)
    is_suspect = jumps > 0.6 * THRESHOLD * usual[0]
    if len(values) > MANY:  # so does the median of each run of that order
        whole = len(values) // RUN * RUN
        runs = ordered[:whole].reshape(-1, RUN)
        steps = np.abs(runs - np.sort(runs, axis=1)[:, [RUN // 2]]).ravel()
        is_suspect[:whole] &= steps > 0.6 * THRESHOLD * usual[0]
    suspects = tree.indices[is_suspect]
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    is_skewed = high - middle > 1.5 * (middle - low)
    for _ in range(PASSES):
        following = [suspects[:0]]
        for rows in (suspects[part] for part in slices(len(suspects), 50_000)):
            near, distance, spread = departures(rows)
            scores = np.min(distance / np.maximum(spread, usual[:, None]), axis=0)
            # A real anomaly rises gradually, and a long upper tail has real, high values.
            jump = np.abs(values[near[:, :ADJACENT]] - values[rows, None]).max(axis=1)
            scores *= jump > distance[0] / 2
            scores /= np.where(is_skewed & (values[rows] > middle), IN_A_LONG_TAIL, 1.0)
            is_beside = found[near[:, :ADJACENT]].any(axis=1)
            is_new = scores > np.where(is_beside, BESIDE_A_SPIKE, THRESHOLD)
            found[rows[is_new]] = True
            following.append(near[is_new].ravel())
        suspects = np.setdiff1d(np.concatenate(following), np.flatnonzero(found))
    return found


def _median(around: Floats) -> Floats:
    """Of the last axis. For so few numbers a sort is quicker than `np.median`."""
    middle = np.sort(around)[..., [(NEIGHBOURS - 1) // 2, NEIGHBOURS // 2]]
    return np.asarray((middle[..., 0] + middle[..., 1]) / 2)
