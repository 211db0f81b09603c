"""Find the neighbours of many targets at once.

Nearby targets share one kd-tree query for candidates, and each selects its own neighbours from
them. If the triangle inequality cannot rule out a nearer sample, the query is repeated with more
candidates. So the result is exact. Ties go to the lower index.
"""

import copy
import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.geometry.axes import Axes, map_linearly
from grass_geostat.geometry.samples import subsample
from grass_geostat.geometry.search import selection
from grass_geostat.geometry.search.neighbourhood import Neighbourhood
from grass_geostat.geometry.search.selection import Places, Rule
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.computing import slices

if TYPE_CHECKING:
    from grass_geostat.geometry.search.tree_compiled import Boxes

CANDIDATE_BUDGET = 600_000  # target-candidate pairs held at once
# For 2D (False) and more axes (True): a group's width over the distance to the last neighbour, and
# its candidates per neighbour. Tuned for speed on evenly spread samples.
GROUPING = {False: (0.5, 1.9), True: (0.62, 3.4)}
# An empty sector, as at the edge of the data, would draw in every sample.
SECTOR_CANDIDATES = 4096
SPARSE_LIMIT = 8  # samples within the limit, for each neighbour wanted


class Search:
    """A kd-tree of the samples in the metric of the model's anisotropy."""

    def __init__(
        self, coordinates: Floats, axes: Axes, metric: Floats, neighbourhood: Neighbourhood
    ) -> None:
        self._neighbourhood = neighbourhood
        self._inverse_radii = neighbourhood.inverse_radii(axes)
        if neighbourhood.npmax == 0:  # only the limit matters
            metric = np.diag(self._inverse_radii)
        self._metric = metric
        self._origin = coordinates[0]
        self._coordinates = np.ascontiguousarray(coordinates)
        self._scaled = self._scale(coordinates)
        self._tree = cKDTree(self._scaled, compact_nodes=False)
        self._reach = self._farthest_within_limit()
        self._typical_reach = self._distance_to_last()

    def with_npmax(self, npmax: int) -> "Search":
        """Return a search that shares this one's tree."""
        twin = copy.copy(self)
        twin._neighbourhood = replace(self._neighbourhood, npmax=npmax)
        twin._typical_reach = twin._distance_to_last()
        return twin

    def _scale(self, points: Floats) -> Floats:
        return map_linearly(points - self._origin, self._metric)

    def width(self, targets: Floats) -> int:
        """Return the most neighbours that any of the targets can have."""
        if self._neighbourhood.npmax > 0:
            return min(self._neighbourhood.npmax, int(self._tree.n))
        reach = self._reach * (1 + 1e-9)
        counts = self._tree.query_ball_point(self._scale(targets), reach, return_length=True)
        return max(1, int(counts.max()))

    def find(
        self,
        targets: Floats,
        compiled: bool = False,
        labels: tuple[Integers, Integers] | None = None,
    ) -> Integers:
        """Return a row of sample indexes for each target, filled up with -1.

        `labels`, of the samples and of the targets, hold out samples.
        """
        sectors = self._neighbourhood.sectors
        width = self.width(targets)
        per_sector = width if sectors == 1 else self._neighbourhood.npmax // sectors
        rule = Rule(per_sector, sectors, self._inverse_radii, self._neighbourhood.is_limited)
        none = np.empty(0, dtype=np.int64)
        sample_labels, target_labels = labels or (none, none)
        samples = Places(self._coordinates, self._scaled, sample_labels)
        queries = Places(targets, self._scale(targets), target_labels)
        most = self._tree.n if sectors == 1 else min(self._tree.n, SECTOR_CANDIDATES)

        found = np.empty((len(targets), per_sector * sectors), dtype=np.int64)
        share, surplus = GROUPING[targets.shape[1] > 2]
        waiting, groups = group_by_cell(queries.scaled, share * self._typical_reach)
        # Whole multiples of 16 leave the compiled loops no scalar remainder.
        count = 16 * math.ceil(width * surplus / 16)
        if 2 * (groups[-1] + 1) > len(targets):  # too sparse to share
            groups, count = np.arange(len(targets)), width + width // 8 + 2
        # Where an axis such as time has no limit, no distance proves that nothing more
        # lies within the limit, and a target with few neighbours would ask for all.
        is_open_ended = rule.is_limited and math.isinf(self._reach)
        while len(waiting):
            count = min(count, most)
            if count == most < self._tree.n:  # now the candidates define the result
                groups = np.arange(len(waiting))
            certain = np.empty(len(waiting), dtype=bool)
            for part in slices(len(waiting), CANDIDATE_BUDGET / count):
                rows, own = waiting[part], groups[part] - groups[part][0]
                some = queries.take(rows)
                found[rows], margin = self._ask(samples, some, own, count, rule, compiled)
                certain[part] = (margin > 0) | (count == most)
            if is_open_ended:
                rows, is_open_ended = waiting[~certain], False
                certain[~certain] = self._fill_sparse(samples, queries, rows, rule, found)
            waiting = waiting[~certain]
            groups = np.unique(groups[~certain], return_inverse=True)[1]
            count *= 2 if sectors == 1 else 4
            if count > 4 * width and sectors == 1:  # dense spots make groups costly
                groups = np.arange(len(waiting))
        return found

    def _ask(
        self,
        samples: Places,
        targets: Places,
        groups: Integers,
        count: int,
        rule: Rule,
        compiled: bool,
    ) -> tuple[Integers, Floats]:
        """Select from `count` candidates; a positive margin proves the selection."""
        starts = np.flatnonzero(np.diff(groups, prepend=-1))
        low = np.minimum.reduceat(targets.scaled, starts)
        centres = (low + np.maximum.reduceat(targets.scaled, starts)) / 2
        # Under a sector's limit the candidates define the result, so they must be exact.
        if compiled and count < min(self._tree.n, SECTOR_CANDIDATES):
            from grass_geostat.geometry.search import tree_compiled

            reach = self._typical_reach
            candidates, covered = tree_compiled.nearest(self._boxes, centres, count, reach)
        else:
            distances, rows = self._tree.query(centres, count)
            candidates, covered = rows.reshape(-1, count), distances.reshape(-1, count)[:, -1]
        # NumPy sorts 32 bits several times as fast.
        candidates = np.sort(candidates.astype(np.int32), axis=1).astype(np.int64)
        select = selection.select
        if compiled:
            from grass_geostat.geometry.search import selection_compiled

            select = selection_compiled.select
        chosen, last = select(samples, targets, candidates, groups, rule)
        offset = targets.scaled - centres.take(groups, 0)
        needed = np.minimum(np.sqrt(last), self._reach)
        needed += np.sqrt(np.einsum("ij,ij->i", offset, offset))
        return chosen, covered[groups] - needed * (1 + 1e-9)

    def _fill_sparse(
        self, samples: Places, targets: Places, rows: Integers, rule: Rule, found: Integers
    ) -> Booleans:
        """Fill `found` for the rows with few samples within the limit, and return which."""
        tree, places = self._limit_tree, targets.coordinates[rows] * self._inverse_radii
        counts = tree.query_ball_point(places, 1 + 1e-6, return_length=True)
        is_sparse = np.asarray(counts <= SPARSE_LIMIT * found.shape[1])
        by_count = np.argsort(counts)[: np.count_nonzero(is_sparse)]
        for part in slices(len(by_count), CANDIDATE_BUDGET / SPARSE_LIMIT / found.shape[1]):
            own = by_count[part]
            candidates = tree.query(places[own], max(1, counts[own[-1]]))[1].reshape(len(own), -1)
            candidates.sort(axis=1)
            queries, groups = targets.take(rows[own]), np.arange(len(own))
            found[rows[own]] = selection.select(samples, queries, candidates, groups, rule)[0]
        return is_sparse

    @cached_property
    def _limit_tree(self) -> cKDTree:
        return cKDTree(self._coordinates * self._inverse_radii, balanced_tree=False)

    @cached_property
    def _boxes(self) -> "Boxes":
        from grass_geostat.geometry.search import tree_compiled

        return tree_compiled.boxes_over(self._scaled, self._tree.indices)

    def _farthest_within_limit(self) -> float:
        if self._neighbourhood.npmax == 0:
            return 1.0
        if not self._inverse_radii.all():
            return np.inf
        return float(np.linalg.norm(self._metric / self._inverse_radii, 2))

    def _distance_to_last(self) -> float:
        if self._neighbourhood.npmax == 0:
            return 0.5
        probes = self._scaled[subsample(self._tree.n, 200)]
        last = min(self._neighbourhood.npmax, self._tree.n)
        typical = np.median(self._tree.query(probes, [last])[0])
        return float(typical) or 1.0


def group_by_cell(points: Floats, cell: float) -> tuple[Integers, Integers]:
    """Return the points' order by lattice cell, and the cell's number in that order."""
    key = np.zeros(len(points))
    for column in points.T:
        cells = np.floor((column - column.min()) / cell)
        key = key * (cells.max() + 1) + cells
    if key.max() < 2**16:  # which NumPy sorts by radix
        key = key.astype(np.uint16)
    order = np.argsort(key, kind="stable")
    return order, np.cumsum(np.diff(key[order], prepend=key[order[:1]]) != 0)


def close_together(points: Floats) -> Integers:
    """Return an order in which every run of the points is compact. NaN counts as 0."""
    if len(points) == 0:
        return np.arange(0)
    finite = np.nan_to_num(points, posinf=0.0, neginf=0.0)
    return np.asarray(cKDTree(finite, 64, compact_nodes=False, balanced_tree=False).indices)
