"""The sets of samples from which a target draws its neighbours.

Each variable of a cokriging is a pool with `npmax` places of its own. A `spread`
neighbourhood splits a pool in two: a thinned set, which reaches past the nearest
drill hole or survey line, and the rest, which holds the detail.
"""

import copy
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.geometry.axes import map_linearly
from grass_geostat.geometry.samples import Samples, subsample
from grass_geostat.geometry.search.nearest import Search, group_by_cell
from grass_geostat.geometry.search.neighbourhood import Neighbourhood
from grass_geostat.runtime.arrays import Booleans, Floats, Integers


class Pools:
    def __init__(self, samples: Samples, metric: Floats, neighbourhood: Neighbourhood) -> None:
        self._pools: list[tuple[int, Integers | None, Search]] = []
        for variable in range(samples.variable.max() + 1):
            rows = np.flatnonzero(samples.variable == variable)
            shares = [(rows, neighbourhood)]
            if neighbourhood.spread:
                thinned = _thin(samples.coordinates[rows], metric, neighbourhood.npmax)
                if not thinned.all():
                    half = replace(neighbourhood, npmax=neighbourhood.npmax // 2)
                    shares = [(rows[thinned], half), (rows[~thinned], half)]
            for members, rule in shares:
                is_all = len(members) == len(samples)
                places = samples.coordinates if is_all else samples.coordinates[members]
                search = Search(places, samples.axes, metric, rule)
                self._pools.append((variable, None if is_all else members, search))

    def with_npmax(self, npmax: int) -> "Pools":
        """Return pools that share these ones' trees, with so many places in each."""
        twin = copy.copy(self)
        twin._pools = [(own, rows, search.with_npmax(npmax)) for own, rows, search in self._pools]
        return twin

    def width(self, targets: Floats) -> int:
        """Return the most neighbours that any of the targets can have."""
        return sum(search.width(targets) for _, _, search in self._pools)

    def find(
        self, targets: Floats, compiled: bool, labels: tuple[Integers, Integers] | None
    ) -> tuple[Integers, Integers]:
        """Return each target's samples, -1 in an empty slot, and each slot's variable.

        The first slot is empty only where no sample of variable 0 is in reach.
        """
        found, variables = [], []
        for variable, members, search in self._pools:
            own = labels
            if labels and members is not None:
                own = labels[0][members], labels[1]
            rows = search.find(targets, compiled, own)
            found.append(rows if members is None else np.where(rows < 0, -1, members[rows]))
            variables += [variable] * rows.shape[1]
        neighbours = found[0] if len(found) == 1 else np.hstack(found)
        primary = variables.count(0)
        if found[0].shape[1] < primary:
            neighbours[:, :primary] = -np.sort(-neighbours[:, :primary], axis=1)
        return neighbours, np.array(variables)


def _thin(coordinates: Floats, metric: Floats, npmax: int) -> Booleans:
    """Keep one sample in each cell of a lattice a little finer than the gaps between them.

    Where the nearest samples already span those gaps, keep all.
    """
    scaled = map_linearly(coordinates - coordinates[0], metric)
    tree = cKDTree(scaled, balanced_tree=False)
    probes = scaled[subsample(len(scaled), 500)]
    # Points between two samples lie within the data, whatever its outline.
    between = (probes + np.roll(probes, len(probes) // 3, axis=0)) / 2
    gap = float(np.quantile(tree.query(between)[0], 0.75))
    reach = np.median(tree.query(probes, [min(npmax, len(scaled))])[0])
    if reach >= 2.5 * gap or gap == 0:
        return np.ones(len(scaled), dtype=bool)
    order, cells = group_by_cell(scaled, 0.6 * gap)
    starts = np.flatnonzero(np.diff(cells, prepend=-1))
    kept = np.zeros(len(scaled), dtype=bool)
    kept[order[(starts + np.append(starts[1:], len(cells))) // 2]] = True
    return kept
