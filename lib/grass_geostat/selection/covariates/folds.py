"""Which samples a learner must not see together."""

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.geometry.context import Context
from grass_geostat.geometry.samples import SUBSAMPLE_SEED
from grass_geostat.geometry.shapes.outline import joined
from grass_geostat.runtime.arrays import Integers

CLUSTERED = 0.3  # of the usual distance from a cell to a sample: nearer samples share a fold
LARGEST_FOLD, TILES = 0.35, 16


def folds_of(context: Context, groups: Integers | None) -> Integers:
    """Label the samples that are held out together: lines, holes or stations, and clusters.

    A sample's neighbours would otherwise tell a learner more than any cell's do.
    """
    points, every = context.points, np.arange(len(context.points))
    reach = np.median(context.tree.query(context.scaled(context.interior(300)))[0])
    if groups is None:
        # Boxes keep the links few where the samples are dense.
        boxes = np.floor(points / (CLUSTERED * reach / 2 + 1e-9 * np.ptp(points)))
        _, first, groups = np.unique(boxes, axis=0, return_index=True, return_inverse=True)
        pairs = cKDTree(points[first]).query_pairs(CLUSTERED * reach, output_type="ndarray")
        groups = joined(pairs, len(first))[groups.ravel()]
    if np.bincount(groups).max() > LARGEST_FOLD * len(points):  # too few to learn without one
        groups = (
            np.argsort(cKDTree(points, max(1, len(points) // TILES)).indices) * TILES // len(every)
        )
    return np.asarray(np.unique(groups, return_inverse=True)[1])


def merged(folds: Integers, count: int) -> Integers:
    """Deal the folds out to so many larger ones."""
    return np.asarray(
        np.random.default_rng(SUBSAMPLE_SEED).permutation(folds.max() + 1)[folds] % count
    )
