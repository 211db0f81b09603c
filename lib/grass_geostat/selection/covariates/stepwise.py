"""Stepwise selection among blocks of columns, by least squares and a penalty for each."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from grass_geostat.runtime.arrays import Floats

PASSES = 4
SAMPLES_PER_COLUMN, MOST_COLUMNS = 4, 80
REDUNDANT = 1e-9


class Offer(NamedTuple):
    """Of those with the same `source`, one at most is taken."""

    source: Hashable
    columns: Floats  # whitened
    penalty: float  # in the deviance
    must_rise: bool = False  # its one coefficient must be positive


class Stepwise:
    def __init__(self, values: Floats, fixed: Floats, offers: Sequence[Offer]) -> None:
        """`values` and the `fixed` columns are whitened."""
        self._values, self._fixed, self._offers = values, fixed, offers
        self._widths = np.array([each.columns.shape[1] for each in offers])
        self._penalties = np.array([each.penalty for each in offers])
        self._runs = []
        for width in np.unique(self._widths):
            rows = np.flatnonzero(self._widths == width)
            blocks = np.stack([_basis(offers[row].columns, width).T for row in rows.tolist()])
            self._runs.append((rows, blocks))

    def score(self, chosen: Sequence[int]) -> float:
        return self._deviance(self._residuals(chosen)[1]) + self._penalties[list(chosen)].sum()

    def improve(
        self, start: Sequence[int], allowed: Sequence[int], kept: Sequence[int] = ()
    ) -> list[int]:
        """Add the best of the `allowed` while one pays, then reconsider each but those `kept`."""
        chosen = list(start)
        for _ in range(PASSES):
            before = set(chosen)
            while (best := self._best(chosen, allowed)) is not None:
                chosen.append(best)
            for row in [each for each in chosen if each not in kept]:
                chosen.remove(row)
                best = self._best(chosen, [*allowed, row])
                chosen += [] if best is None else [best]
            if set(chosen) == before:
                break
        return sorted(chosen)

    def _best(self, chosen: list[int], allowed: Sequence[int]) -> int | None:
        basis, residuals = self._residuals(chosen)
        gains, total = np.zeros(len(self._offers)), residuals @ residuals
        for rows, blocks in self._runs:
            flat = blocks.reshape(-1, len(residuals))
            shared = (flat @ basis).reshape(*blocks.shape[:2], -1)
            along = (flat @ residuals).reshape(*blocks.shape[:2], 1)
            grams = (1 + REDUNDANT) * np.eye(blocks.shape[1]) - shared @ shared.swapaxes(1, 2)
            gains[rows] = np.sum(along * np.linalg.solve(grams, along), axis=(1, 2))
        left = np.maximum(1 - gains / (total + 1e-300), 1e-14)
        changes = (len(residuals) - basis.shape[1]) * np.log(left) + self._penalties
        taken = {self._offers[row].source for row in chosen}
        room = min(len(residuals) // SAMPLES_PER_COLUMN, MOST_COLUMNS) - self._widths[chosen].sum()
        for row in sorted(allowed, key=changes.__getitem__):
            offer = self._offers[row]
            if changes[row] >= 0:
                break
            falls = offer.must_rise and offer.columns[:, 0] @ residuals < 0
            if not (offer.source in taken or falls or self._widths[row] > room):
                return row
        return None

    def _residuals(self, chosen: Sequence[int]) -> tuple[Floats, Floats]:
        basis = _basis(np.hstack([self._fixed, *(self._offers[row].columns for row in chosen)]))
        return basis, self._values - basis @ (basis.T @ self._values)

    @staticmethod
    def _deviance(residuals: Floats) -> float:
        return float(len(residuals) * np.log(np.mean(residuals**2) + 1e-300))


def _basis(columns: Floats, width: int = 0) -> Floats:
    """Return orthonormal columns of the same span, with zeros up to `width`."""
    units = columns / (np.linalg.norm(columns, axis=0) + 1e-300)
    strengths, directions = np.linalg.eigh(units.T @ units)
    is_kept = strengths > REDUNDANT
    basis = units @ (directions[:, is_kept] / np.sqrt(strengths[is_kept]))
    return np.pad(basis, [(0, 0), (0, max(0, width - basis.shape[1]))])
