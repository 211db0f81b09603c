"""Totals with their 90% intervals, from the map's sums and those of realizations.

The map is summed over all cells, and the realizations over an even sample of them. The map is
their control variate: what the sample misses of it is added to each. The scatter that sampling
adds shows between the sample's two halves, and is allowed for.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from grass_geostat.decisions.sums import MASS, SIZE, TOTAL, Breakdown, Sums
from grass_geostat.runtime.arrays import Floats
from grass_geostat.survey.cells import NO_PARCEL

BOUNDS = (0.05, 0.95)
KEPT = (0.1, 4.0)  # the least and most of the variance, after allowing for the sampling of cells
NEGLIGIBLE = 0.02  # of the whole: a narrower interval needs no finer bounds

Row = dict[str, Any]


@dataclass(frozen=True)
class Totals:
    rows: list[Row]  # for each parcel and cutoff or class, those of all parcels first
    curve: list[Row]  # for all parcels, at many cutoffs
    realizations: int
    models: int  # that were drawn; 1 where the model counts as known
    sampling_error: float  # of the intervals' bounds, as a share of their widths
    warnings: list[str] = field(default_factory=list)


class Draws:
    """The sums of all realizations so far, in each of some parcels and then in all."""

    def __init__(
        self, levels: Breakdown, of_map: Floats, of_sample: Floats, sampled: Floats
    ) -> None:
        """`of_map` and `of_sample` are the map's `Sums`, the latter for each half of a parcel.

        `sampled` is the share of each parcel's cells that is in the sample.
        """
        self.levels, self._of_map, self._sampled = levels, of_map, sampled
        self._missed = of_map - of_sample[:, ::2] - of_sample[:, 1::2]
        self._map_difference = (of_sample[:, ::2] - of_sample[:, 1::2])[..., 0]
        self._rounds: list[Floats] = []
        self._noise = np.zeros((2, *of_map.shape[:3]))  # the sum of differences, and of squares
        self.count = 0

    def new_round(self, count: int) -> Sums:
        return Sums(self.levels, 2 * len(self._sampled), count)

    def add(self, sums: Sums) -> None:
        values = sums.values
        first, second = values[:, ::2], values[:, 1::2]
        self._noise += [np.sum((first - second) ** power, axis=3) for power in (1, 2)]
        self._rounds.append(first + second + self._missed)
        self.count += values.shape[3]

    def sampling_error(self) -> float:
        """Return the largest standard error of a bound for all parcels, over its interval."""
        draws = np.concatenate([each.sum(axis=1) for each in self._rounds], axis=2)
        draws = draws[[SIZE] if self.levels.classes else [SIZE, TOTAL]]
        step = np.sqrt(BOUNDS[0] * BOUNDS[1] / self.count)  # of the share below a bound
        below, above, (low, high) = (
            np.quantile(draws, np.add(BOUNDS, each), axis=2) for each in (-step, step, 0)
        )
        least = NEGLIGIBLE * np.abs(draws).mean(axis=2).max(axis=1, keepdims=True) + 1e-300
        return float(np.max(np.mean(above - below, axis=0) / 2 / np.maximum(high - low, least)))

    def rows(self, parcels: Floats, has_mass: bool) -> list[Row]:
        """`parcels` are their codes. The cells in none count only for the whole."""
        draws = np.concatenate(self._rounds, axis=3)
        estimates = self._estimates(draws.mean(axis=3))
        noise = (self._noise[1] / self.count - (self._noise[0] / self.count) ** 2).clip(0)
        # What the halves differ by in all realizations is an error that they do not show.
        noise -= (self._noise[0] / self.count - self._map_difference) ** 2
        noise *= 1 - self._sampled[:, None]
        whole = (each.sum(axis=1) for each in (estimates, draws, noise))
        rows = self._rows_of(None, has_mass, *whole)
        for index in np.flatnonzero(parcels != NO_PARCEL):
            own = (each[:, index] for each in (estimates, draws, noise))
            rows += self._rows_of(int(parcels[index]), has_mass, *own)
        return rows

    def _estimates(self, means: Floats) -> Floats:
        """The map gives the total. What the realizations miss of it is shared out among the
        ranges between the cutoffs, by the size of their totals, so that none changes its sign."""
        of_map = self._of_map[..., 0]
        if self.levels.classes:
            return of_map
        means[:TOTAL] = np.clip(means[:TOTAL], 0, of_map[:TOTAL, :, :1])
        between = np.abs(np.diff(means[TOTAL], axis=1, append=0.0))
        above = np.cumsum(between[:, ::-1], axis=1)[:, ::-1]
        shares = above / np.maximum(above[:, :1], 1e-300)
        means[TOTAL] += shares * (of_map[TOTAL, :, :1] - means[TOTAL, :, :1])
        least = means[MASS, :, 1:] * np.array(self.levels.cutoffs)
        means[TOTAL, :, 1:] = np.maximum(means[TOTAL, :, 1:], least)
        means[:, :, 0] = of_map[:, :, 0]
        return means

    def _rows_of(
        self, parcel: int | None, has_mass: bool, estimates: Floats, draws: Floats, noise: Floats
    ) -> list[Row]:
        """Take arrays of (3, levels), and `draws` with the realizations as a last axis."""
        middle, classes = draws.mean(axis=2, keepdims=True), self.levels.classes
        kept = np.sqrt(np.clip(1 - noise / (draws.var(axis=2) + 1e-300), *KEPT))
        means = _mean_values(draws)
        draws = (estimates[..., None] if classes else middle) + (draws - middle) * kept[..., None]
        most = estimates[:TOTAL].sum(axis=1) if classes else estimates[:TOTAL, 0]
        draws[:TOTAL] = np.clip(draws[:TOTAL], 0, most[:, None, None])
        if not classes:
            draws[:TOTAL, 0], means[0] = most[:, None], _mean_values(draws)[0]
        figures = {"size": (estimates[SIZE], draws[SIZE])}
        figures |= {"mass": (estimates[MASS], draws[MASS])} if has_mass else {}
        figures |= {
            "mean": (_mean_values(estimates), means),
            "total": (estimates[TOTAL], draws[TOTAL]),
        }
        columns: dict[str, list[Any]] = {"parcel": [parcel] * len(self.levels)}
        columns["cutoff"] = [None] * len(classes) or [None, *self.levels.cutoffs]
        columns |= {"class": list(classes)} if classes else {}
        for name, (estimate, own) in figures.items():
            found = np.array([estimate, *_bounds(own)])
            found *= np.nan if classes and name in ("mean", "total") else 1
            columns |= zip((name, f"{name}_p5", f"{name}_p95"), found.tolist(), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _mean_values(sums: Floats) -> Floats:
    return np.asarray(sums[TOTAL] / np.where(sums[MASS] > 0, sums[MASS], np.nan))


def _bounds(draws: Floats) -> Floats:
    """Return (2, levels). A mean is NaN in the realizations where nothing is above the cutoff."""
    # Weibull's plotting position leaves a new draw outside as often as it should be.
    ordered, counts = np.sort(draws, axis=1), np.isfinite(draws).sum(axis=1)
    positions = np.clip(np.outer(BOUNDS, counts + 1) - 1, 0, np.maximum(counts - 1, 0))
    levels, below = np.arange(len(draws)), np.floor(positions).astype(int)
    low, high = ordered[levels, below], ordered[levels, np.ceil(positions).astype(int)]
    return np.asarray(low + (high - low) * (positions - below))
