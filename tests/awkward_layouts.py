"""Awkward places for samples, and the cells of the tests' regions."""

import itertools

import numpy as np
from scipy.spatial.distance import cdist

CENTRES = np.array(
    [[5.0 + 10 * column, 93.75 - 12.5 * row] for row in range(8) for column in range(10)]
)
LAYOUTS = {
    "one": [[40, 40]],
    "two": [[40, 40], [70, 20]],
    "three": [[40, 40], [70, 20], [10, 90]],
    "line": [[3.0 * step, 10 + 2.0 * step] for step in range(32)],
    "grid": list(itertools.product(range(10, 100, 12), repeat=2)),
    "three levels": list(itertools.product(range(10, 100, 22), range(10, 100, 22), (1, 4, 7))),
    "one hole": [[50, 50, step / 4] for step in range(35)],
}


def voxels(side, top, thickness):
    """Return the centres of the voxels over 100 x 100, from height 0 up."""
    across, up = np.arange(side / 2, 100, side), np.arange(thickness / 2, top, thickness)
    return np.array(list(itertools.product(across, across, up)))


def assert_sane(places, values, targets, estimate, variance):
    margin = np.ptp(values) + 1e-9
    assert values.min() - margin < estimate.min() <= estimate.max() < values.max() + margin
    # A variance below 0 would have been cut to 0, so none may be 0 away from the samples.
    is_known = (cdist(targets, places).min(axis=1) == 0) | (len(values) == 1)
    assert variance[~is_known].min(initial=1) > 0 and variance[is_known].max(initial=0) < 1e-9
