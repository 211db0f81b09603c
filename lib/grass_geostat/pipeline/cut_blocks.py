"""Blocks that the edge of a zone, a barrier or the boundary runs through.

Gauss-Legendre nodes suit a smooth field, and misjudge where an edge cuts a block. So many even
probes find the share of each side, and the first few of them are kriged, with those shares.
"""

import functools
import itertools

import numpy as np

from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.computing import slices
from grass_geostat.survey.sites import Sites, Support

PROBES, NODES = 1024, 80
JUMP = 0.5  # a detour that counts as one, in horizontal diagonals of the block
PLACES_AT_ONCE = 200_000


class CutBlocks:
    def __init__(self, fitted: FittedSurvey, support: Support) -> None:
        self._fitted, self._support, self._space = fitted, support, fitted.whole.space
        sides = (np.unique(np.array([-0.4999, 0, 0.4999]) * side) for side in support.sides)
        self._outline = np.array(list(itertools.product(*sides)))
        self._probes = _even(len(support.sides)) * support.sides

    @staticmethod
    def are_possible(fitted: FittedSurvey) -> bool:
        return bool(fitted.zone_map or fitted.whole.space.detours)

    def find(self, places: Floats) -> Booleans:
        sides = self._sides(places, self._outline)
        return np.asarray(np.any(sides != sides[:, :1], axis=1))

    def nodes(self, places: Floats) -> tuple[Floats, Floats, Integers]:
        """Return the nodes of these blocks on the map, their weights, and the block of each."""
        nodes, weights, owners = [], [], []
        for part in slices(len(places), PLACES_AT_ONCE / PROBES):
            sides = self._sides(places[part], self._probes)
            blocks = np.arange(len(sides))[:, None]
            _, first, piece, sizes = np.unique(
                blocks + 1j * sides, return_index=True, return_inverse=True, return_counts=True
            )
            is_kept = np.arange(sides.size) % PROBES < NODES
            is_kept[first] = True  # a sliver still gets a node
            piece = piece.ravel()[is_kept]
            probes = self._support.nodes_at(places[part], self._space, self._probes)
            nodes.append(probes.reshape(sides.size, -1)[is_kept])
            weights.append(sizes[piece] / np.bincount(piece)[piece] / PROBES)
            owners.append(part.start + np.flatnonzero(is_kept) // PROBES)
        return np.concatenate(nodes), np.concatenate(weights), np.concatenate(owners)

    def _sides(self, places: Floats, offsets: Floats) -> Floats:
        """Return (blocks, offsets) labels, which are equal on the same side of every edge."""
        nodes = self._support.nodes_at(np.nan_to_num(places), self._space, offsets)
        flat, labels = nodes.reshape(-1, nodes.shape[2]), np.zeros(nodes.shape[:2])
        if self._fitted.zone_map:
            codes = self._fitted.codes_at(Sites(flat)).reshape(labels.shape)
            labels += len(offsets) * 2 * np.nan_to_num(codes, nan=2.0**32)
        if detours := self._space.detours:
            found, is_reached = detours.at(flat)
            is_reached = is_reached.reshape(labels.shape)
            plan = self._space.plan_of(flat).reshape(*labels.shape, 2)
            least = JUMP * np.linalg.norm(np.ptp(plan, axis=1), axis=1)
            found = found.reshape(*labels.shape, detours.count)
            labels += np.where(is_reached, _between_jumps(found, is_reached, least), -1)
        return labels


def _between_jumps(detours: Floats, is_reached: Booleans, least: Floats) -> Integers:
    """Number the runs of each block's nodes that no gap in their detours parts."""
    if detours.shape[2] == 0:
        return np.zeros(is_reached.shape, dtype=np.int64)
    blocks = np.arange(len(detours))
    start = detours[blocks, is_reached.argmax(axis=1)]
    distances = np.linalg.norm(detours - start[:, None], axis=2) * is_reached
    order = np.argsort(distances, axis=1)
    gaps = np.diff(np.take_along_axis(distances, order, axis=1), axis=1, prepend=0)
    result = np.empty(order.shape, dtype=np.int64)
    np.put_along_axis(result, order, np.cumsum(gaps > least[:, None] + 1e-12, axis=1), axis=1)
    return result


@functools.cache
def _even(dimensions: int) -> Floats:
    """Return a Latin hypercube about 0, of which every beginning is evenly spread (Halton's)."""
    index, columns = np.arange(PROBES), []
    for base in (2, 3, 5, 7)[:dimensions]:
        digits = index[:, None] // base ** np.arange(11) % base
        columns.append(np.argsort(np.argsort(digits @ base ** -np.arange(11.0))))
    return np.asarray((np.column_stack(columns) + 0.5) / PROBES - 0.5)
