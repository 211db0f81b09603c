"""A multi-scale neighbour search, which reaches past the held-out samples around a target."""

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.runtime.arrays import Booleans, Floats, Integers

FEWEST_IN_A_LEVEL = 40
SURPLUS = 8  # candidates per neighbour; a level with all of them held out is skipped


class Levels:
    """Splits an order from coarse to fine into levels, each four times as dense as the last."""

    def __init__(self, points: Floats, variable: Integers, order: Integers, most: int = 0) -> None:
        """A variable with `most` samples or fewer stays in one level."""
        self._levels: list[tuple[int, Integers, cKDTree, int]] = []  # with the number of levels
        for number in range(variable.max() + 1):
            own, cuts = order[variable[order] == number], list[int]()
            while len(own) > most and len(own) >> 2 * (len(cuts) + 1) >= FEWEST_IN_A_LEVEL:
                cuts.append(len(own) >> 2 * (len(cuts) + 1))
            for rows in np.split(own, cuts[::-1])[::-1]:
                tree = cKDTree(points.take(rows, axis=0), balanced_tree=False, compact_nodes=False)
                self._levels.append((number, rows, tree, len(cuts) + 1))

    def find(
        self,
        size: int,
        places: Floats,
        radii: Floats,
        labels: tuple[Integers, Integers],
        stays: Booleans | None = None,
    ) -> tuple[Integers, Integers]:
        """Return each place's samples, -1 in an empty slot, and each slot's variable.

        A place gets about `size` samples of each variable, shared among the levels.
        Samples within the place's radius or with its label are held out, unless `stays` is set.
        `labels` holds the samples' labels, then the places'.
        """
        found, variables = [], []
        for number, rows, tree, level_count in self._levels:
            count = min(size // level_count, len(rows))
            chosen, short = np.empty((len(places), count), dtype=np.int64), np.arange(len(places))
            for asked in (count + 4, SURPLUS * count):  # most places have little left out
                distances, near = tree.query(places[short], min(asked, len(rows)))
                near = rows[near.reshape(len(short), min(asked, len(rows)))]
                allowed = distances.reshape(near.shape) > radii[short, None]
                allowed &= labels[0][near] != labels[1][short, None]
                allowed |= False if stays is None else stays[near]
                first = np.argsort(~allowed, axis=1, kind="stable")[:, :count]
                chosen[short] = np.take_along_axis(np.where(allowed, near, -1), first, axis=1)
                short = short[(chosen[short, -1] < 0) & (asked < len(rows))]
            found.append(chosen)
            variables += [number] * count
        neighbours, primary = np.hstack(found), variables.count(0)
        neighbours[:, :primary] = -np.sort(-neighbours[:, :primary], axis=1)  # the anchor first
        return neighbours, np.array(variables)
