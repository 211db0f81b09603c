"""Fitted learners as plain arrays, which predict without the package that fitted them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import Resources, slices

ROWS_AT_ONCE = 4096


@dataclass(frozen=True)
class Ridge:
    """A linear model, which stays level beyond the samples' `low` and `high` columns."""

    low: Floats
    high: Floats
    weights: Floats

    @property
    def features(self) -> Integers:
        """The columns that it needs."""
        return np.flatnonzero(self.weights)

    def predict(self, design: Floats) -> Floats:
        return np.asarray((np.clip(design, self.low, self.high) - self.low) @ self.weights)


@dataclass(frozen=True)
class Forest:
    """Regression trees, node by node. A row goes to `right` if its feature is above the value,
    and else to the next node. A leaf has the feature -1, and its prediction as the value."""

    roots: NDArray[np.int32]
    feature: NDArray[np.int32]
    right: NDArray[np.int32]
    value: NDArray[np.float32]

    @property
    def features(self) -> Integers:
        return np.flatnonzero(np.bincount(self.feature + 1)[1:])

    def predict(self, design: Floats) -> Floats:
        rows, result = np.ascontiguousarray(design, np.float32), np.zeros(len(design))
        if Resources().use_compiled(10.0 * len(rows) * len(self.roots)):
            from grass_geostat.model.covariates import forest_compiled

            forest_compiled.add_leaves(
                self.roots, self.feature, self.right, self.value, rows, result
            )
            return result / len(self.roots)
        for part in slices(len(rows), ROWS_AT_ONCE):
            nodes = np.repeat(self.roots, part.stop - part.start)
            own, moving = (
                np.resize(np.arange(part.start, part.stop), len(nodes)),
                np.arange(len(nodes)),
            )
            while len(moving := moving[self.feature[nodes[moving]] >= 0]):
                at = nodes[moving]
                is_above = rows[own[moving], self.feature[at]] > self.value[at]
                nodes[moving] = np.where(is_above, self.right[at], at + 1)
            result[part] = self.value[nodes].reshape(len(self.roots), -1).sum(axis=0, dtype=float)
        return result / len(self.roots)

    def is_sound(self, width: int) -> bool:
        """Tell whether every path ends, within the arrays and a design of so many columns."""
        count, inner = len(self.feature), np.flatnonzero(self.feature >= 0)
        if not (count == len(self.right) == len(self.value) and len(self.roots)):
            return False
        goes_on = np.all((self.right[inner] > inner) & (self.right[inner] < count))
        has_roots = np.all((self.roots >= 0) & (self.roots < count))
        return bool(
            goes_on and has_roots and self.feature.max() < width and np.isfinite(self.value).all()
        )
