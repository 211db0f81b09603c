"""The map's mean beside the declustered samples': over all, and in slices along each axis."""

from typing import Any

import numpy as np

from grass_geostat.runtime.arrays import Floats

SLICES = 12


class Swaths:
    def __init__(self, places: Floats, values: Floats, weights: Floats, corners: Floats) -> None:
        """`corners` are the map's lowest and highest place. Samples beyond do not count."""
        self._low, self._sides = corners[0], np.maximum(corners[1] - corners[0], 1e-300)
        places = places[:, : corners.shape[1]]
        is_inside = np.all((places >= corners[0]) & (places <= corners[1]), axis=1)
        inside = places[is_inside], values[is_inside]
        self._samples = self._sums(*inside, np.ones(is_inside.sum()))
        self._declustered = self._sums(*inside, weights[is_inside])
        self._map = np.zeros(self._samples.shape)

    def add(self, places: Floats, estimates: Floats, sizes: Floats) -> None:
        known = np.isfinite(estimates)
        self._map += self._sums(places, np.where(known, estimates, 0.0), sizes * known)

    def summary(self) -> dict[str, Any]:
        """Return the keys that users' scripts read."""
        sums = {
            "sample_mean": self._samples,
            "declustered_mean": self._declustered,
            "map_mean": self._map,
        }
        with np.errstate(invalid="ignore"):
            whole = {name: float(own[1, 0].sum() / own[0, 0].sum()) for name, own in sums.items()}
            means = {name: (own[1] / own[0]).tolist() for name, own in sums.items()}
        middles = self._low[:, None] + np.outer(self._sides, (np.arange(SLICES) + 0.5) / SLICES)
        slices = [
            {
                "axis": "xyz"[axis],
                "position": float(middles[axis, step]),
                "n": int(self._samples[0, axis, step]),
            }
            | {name: own[axis][step] for name, own in means.items()}
            for axis, step in np.ndindex(middles.shape)
        ]
        return whole | {"slices": slices}

    def _sums(self, places: Floats, values: Floats, weights: Floats) -> Floats:
        """Return the sums of the weights and of the weighted values, (2, axes, slices)."""
        result, weighted = np.empty((2, len(self._low), SLICES)), weights * values
        for axis, (low, side) in enumerate(zip(self._low, self._sides, strict=True)):
            steps = np.clip((places[:, axis] - low) * (SLICES / side), 0, SLICES - 1).astype(
                np.int64
            )
            result[:, axis] = [np.bincount(steps, each, SLICES) for each in (weights, weighted)]
        return result
