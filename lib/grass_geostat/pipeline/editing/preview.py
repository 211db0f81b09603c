"""A coarse map and its error, on a level or a vertical section."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.estimator.estimator import ESTIMATE, VARIANCE
from grass_geostat.geometry.globe import turn_east_of
from grass_geostat.geometry.grid import Grid
from grass_geostat.pipeline.estimation import Estimation
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.pipeline.variable.samples import PreparedSamples
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.survey.sites import Sites
from grass_geostat.survey.survey import Field, take_rows

CELLS = 4000
NEAR_A_SECTION = 0.04  # of the extent across it


class Cut(NamedTuple):
    """The plane on which `axis` has the value `position`: 2 is a level, 0 and 1 are sections."""

    axis: int = 2
    position: float = 0.0
    time: float = 0.0

    @property
    def shown_axes(self) -> list[int]:
        return [axis for axis in range(3) if axis != self.axis]


@dataclass(frozen=True)
class Preview:
    """Rows run from the south or the bottom. NaN marks a cell with no estimate."""

    estimate: Floats
    standard_error: Floats
    extent: tuple[float, float, float, float]  # left, right, bottom, top


class PreviewRegion:
    """Where previews lie. The fields of a drift are read, so use it from one thread at a time."""

    def __init__(
        self,
        prepared: PreparedSamples,
        grid: Grid | None = None,
        keeps: Callable[[Integers], Booleans] | None = None,
        surface: Field | None = None,
        times: list[float] | None = None,
    ) -> None:
        """`keeps` tells which cells of the job's `grid` are unmasked; the default grid is the
        samples' box. With a `surface`, a 3D job has one map. `times` are those of the job."""
        self._prepared, self._grid, self._keeps, self._surface = prepared, grid, keeps, surface
        space, places = prepared.space, prepared.places
        self.places = turn_east_of(places, grid.west) if grid and space.frame else places
        self.is_volume = space.dimensions == 3 and surface is None
        own = self.places[:, : 2 + self.is_volume]
        self.corners = np.array([own.min(axis=0), own.max(axis=0)])
        widest = np.ptp(self.corners[:, :2], axis=0).max() or 1.0
        self.corners[:, :2] += [[-0.03 * widest], [0.03 * widest]]
        if grid:
            self.corners[:, : grid.corners.shape[1]] = grid.corners
        self.times = np.unique([*places[:, -1], *(times or [])]) if space.calendar else np.zeros(0)
        self._first_time = times[0] if times else None

    @property
    def first_cut(self) -> Cut:
        """The level and the time in the middle of the samples, or the job's first time."""
        time = self._first_time
        if time is None:
            time = _median(self.places[:, -1]) if len(self.times) else 0.0
        return Cut(2, self.middle(2) if self.is_volume else 0.0, time)

    def middle(self, axis: int) -> float:
        return float(np.clip(_median(self.places[:, axis]), *self.corners[:, axis]))

    @property
    def aspect(self) -> float:
        """The length of a unit of y on the ground, in units of x."""
        if self._prepared.space.frame is None:
            return 1.0
        return 1 / max(math.cos(math.radians(self.corners[:, 1].mean())), 0.1)

    def cut_through(self, row: int, axis: int) -> Cut:
        """Return the plane that holds this sample, at its time."""
        place = self.places[row]
        time = float(place[-1]) if len(self.times) else 0.0
        return Cut(axis, float(place[axis]) if self.is_volume else 0.0, time)

    def rows_near(self, cut: Cut) -> Integers:
        """Return the samples to draw: on a level, all; on a section, those close to it."""
        if cut.axis == 2:
            return np.arange(len(self.places))
        width = NEAR_A_SECTION * np.ptp(self.corners[:, cut.axis])
        return np.flatnonzero(np.abs(self.places[:, cut.axis] - cut.position) <= width)

    def preview(self, fitted: FittedSurvey, cut: Cut) -> Preview:
        low, high = self.corners[:, cut.shown_axes]
        width, height = high - low
        ratio = width / (height * self.aspect) if cut.axis == 2 else 1.5
        columns = int(np.clip(math.sqrt(CELLS * ratio), 10, CELLS / 10))
        shape = CELLS // columns, columns
        shares = (np.argwhere(np.ones(shape))[:, ::-1] + 0.5) / shape[::-1]
        places = low + shares * (high - low)
        if self.is_volume:
            places = np.insert(places, cut.axis, cut.position, axis=1)
        is_kept, rows = self._unmasked(places), np.full((2, len(places)), np.nan)
        if is_kept.any():
            sites = self._sites(places[is_kept], cut.time)
            rows[:, is_kept] = Estimation(fitted, len(sites), None, None, None, ()).at(sites)[:2]
        estimate, error = rows[ESTIMATE].reshape(shape), np.sqrt(rows[VARIANCE]).reshape(shape)
        return Preview(estimate, error, (low[0], high[0], low[1], high[1]))

    def _unmasked(self, places: Floats) -> Booleans:
        if self._grid is None or self._keeps is None:
            return np.ones(len(places), dtype=bool)
        is_inside, cells = self._grid.cells_inside(places)
        is_kept = ~is_inside
        is_kept[is_inside] = self._keeps(cells)
        return is_kept

    def _sites(self, places: Floats, time: float) -> Sites:
        """A cell has no columns of drift, so it takes those of the nearest sample."""
        prepared, columns = self._prepared, {}
        if self._surface:
            places = np.column_stack([places, self._surface(places)])
        if names := prepared.drift.columns:
            count = 2 + self.is_volume
            nearest = cKDTree(self.places[:, :count]).query(places[:, :count])[1]
            columns = dict(take_rows({name: prepared.columns[name] for name in names}, nearest))
        if len(self.times):
            places = np.column_stack([places, np.full(len(places), time)])
        return Sites(places, columns)


def _median(values: Floats) -> float:
    """Return one that a sample has."""
    return float(np.sort(values)[len(values) // 2])
