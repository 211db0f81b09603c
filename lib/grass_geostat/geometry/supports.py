"""The areas over which samples are means, as nodes of equal weight."""

from dataclasses import dataclass

import numpy as np

from grass_geostat.runtime.arrays import Booleans, Floats, Integers, runs


@dataclass(frozen=True)
class Supports:
    nodes: Floats  # area by area
    counts: Integers

    @property
    def starts(self) -> Integers:
        return np.asarray(np.cumsum(self.counts) - self.counts)

    def pieces(self) -> list[Floats]:
        return np.split(self.nodes, self.starts[1:])

    def take(self, index: Integers | Booleans | slice) -> "Supports":
        owner, rank = runs(self.counts[index])
        return Supports(self.nodes[self.starts[index][owner] + rank], self.counts[index])

    def average(self, values: Floats) -> Floats:
        """Turn a column for each node into one for each area."""
        return np.asarray(np.add.reduceat(values, self.starts, axis=-1) / self.counts)

    def spread(self, weights: Floats) -> Floats:
        """Share each area's column of weights among its nodes."""
        return np.repeat(weights / self.counts, self.counts, axis=-1)
