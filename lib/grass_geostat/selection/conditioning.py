"""Which samples enter the likelihood, and what each is conditioned on.

Most pairs of a large survey are next-door neighbours, and a likelihood of them all would
fit nothing but the shortest lags. So the maxmin order is cut into bands, each
with as many samples as all before it, and every band gets the same number of groups.
A group is conditioned on its nearest predecessors (Vecchia, 1988; Guinness, 2018).
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.geometry.context import Context
from grass_geostat.geometry.samples import Samples, subsample
from grass_geostat.geometry.search.ordering import predecessors
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import Resources

EXACT_LIMIT = 520
HEAD = 256  # beyond that limit, only these coarsest samples are taken exactly
GROUP, GROUPS = 8, 240
BLOCK, DEEP_BLOCK = 32, 44  # a group with its predecessors; the latter with heights or times
SHRINKING = 0.02
QUICK_TREE = 100_000  # from so many samples, a balanced tree is not worth its time


@dataclass(frozen=True)
class Conditioning:
    head: Integers
    blocks: Integers  # (groups, samples); the last `GROUP` of each are its own

    @property
    def rows(self) -> Integers:
        """The samples whose density counts."""
        return np.append(self.head, self.blocks[:, -GROUP:])

    @classmethod
    def over_all_scales(cls, context: Context) -> "Conditioning":
        count = len(context.samples)
        if count <= EXACT_LIMIT:
            return cls(np.arange(count), np.empty((0, BLOCK), dtype=np.int64))
        order, bands = context.order.copy(), int(np.ceil(np.log2(count / HEAD)))
        cuts = np.geomspace(HEAD, count, bands + 1).round().astype(int)
        starts: list[int] = []
        for band, (first, last) in enumerate(itertools.pairwise(cuts)):
            own = order[first:last]
            is_small = len(own) < QUICK_TREE
            tree = cKDTree(
                context.points.take(own, axis=0), GROUP, is_small, balanced_tree=is_small
            )
            own[:] = own[tree.indices]  # compact runs
            most = (GROUPS - len(starts)) // (bands - band)
            starts += list(first + subsample(len(own) // GROUP, most) * GROUP)
        blocks = _blocks(context.samples, context.points.take(order, axis=0), np.array(starts))
        return cls(np.sort(order[:HEAD]), order[blocks])

    @classmethod
    def of_neighbours(cls, context: Context) -> "Conditioning":
        """Condition each group on its nearest samples of all, as leave-one-out does."""
        if len(context.samples) <= EXACT_LIMIT:
            return cls.over_all_scales(context)
        seeds = context.points[subsample(len(context.points), GROUPS)]
        blocks = context.tree.query(seeds, DEEP_BLOCK)[1][:, ::-1]
        return cls(np.sort(blocks[0]), blocks)


def _blocks(samples: Samples, points: Floats, starts: Integers) -> Integers:
    """Return each group behind its nearest predecessors. `points` are in their final order."""
    # A station's own series and all stations at one time each show a term of their own.
    views = [np.ones(len(samples.axes))]
    for axis in sorted({"z", "t"} & set(samples.axes)):
        is_own = np.array([each == axis for each in samples.axes])
        views += [np.where(is_own, SHRINKING, 1.0), np.where(is_own, 1.0, SHRINKING)]
    size, groups = BLOCK if len(views) == 1 else DEEP_BLOCK, starts[:, None] + np.arange(GROUP)
    every = np.arange(len(points))
    found = [
        predecessors(points * view, every, size, Resources(), groups.ravel()) for view in views
    ]
    # Every member, in every view, names its nearest predecessor, then its second, and so on.
    by_rank = np.reshape(found, (len(views), len(groups), GROUP, size)).transpose(1, 3, 0, 2)
    blocks = []
    for group, named in zip(groups, by_rank, strict=True):
        named = named[named < group[0]]
        first = np.sort(np.unique(named, return_index=True)[1])[: size - GROUP]
        blocks.append(np.append(named[first], group))
    return np.array(blocks, dtype=np.int64)
