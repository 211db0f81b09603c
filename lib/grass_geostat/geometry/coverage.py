"""The ground that a dense survey covers, and its gaps, on a lattice of a few samples to a cell."""

import math
from dataclasses import dataclass

import numpy as np

from grass_geostat.geometry.axes import corners_of
from grass_geostat.geometry.samples import SUBSAMPLE_SEED
from grass_geostat.runtime.arrays import Booleans, Floats, Integers

SAMPLES_PER_CELL, MOST_CELLS_PER_SAMPLE = 4, 4
REFINEMENTS = 4
BORDER = 2  # empty cells around the samples' box
RIM = 2  # cells beside a gap, whose samples are all kept
LARGEST_RIM = 1 / 3  # of the samples; a survey with more is mostly gaps, as one of lines is


@dataclass(frozen=True)
class Coverage:
    """Gaps are made of squares of three by three empty cells."""

    origin: Floats  # the centre of the first cell
    sides: Floats
    is_gap: Booleans
    rim: Integers  # the samples beside the gaps, and ever fewer of those farther from them

    @classmethod
    def of(cls, plan: Floats) -> "Coverage | None":
        """Return None for a survey that is mostly gaps."""
        from scipy import ndimage  # slow to import

        (low, high), count = corners_of(plan), len(plan)
        if (area := float(np.prod(high - low))) == 0:
            return None
        for _ in range(REFINEMENTS):  # towards the area that holds samples
            shape = np.ceil((high - low) / math.sqrt(SAMPLES_PER_CELL * area / count))
            if shape.prod() > MOST_CELLS_PER_SAMPLE * count:
                return None
            sides = (high - low) / shape * (1 + 1e-9)
            is_held = np.zeros(shape.astype(int) + 2 * BORDER, dtype=bool)
            cells = tuple(((plan - low) / sides).astype(np.int32).T + BORDER)
            is_held[cells] = True
            area, before = np.count_nonzero(is_held) * float(sides.prod()), area
            if area > 0.9 * before:
                break
        is_gap = ~ndimage.grey_closing(is_held, 3)
        depth = ndimage.distance_transform_cdt(~is_gap)[cells]
        is_kept = np.random.default_rng(SUBSAMPLE_SEED).random(count) <= (RIM / depth) ** 2
        if is_kept.mean() > LARGEST_RIM:
            return None
        return cls(low - (BORDER - 0.5) * sides, sides, is_gap, np.flatnonzero(is_kept))

    def in_gaps(self, plan: Floats) -> Floats:
        """Return 0 on covered ground and 1 in a gap, with a smooth rise over half a cell."""
        from scipy import ndimage

        cells = ((plan - self.origin) / self.sides).T
        rise = ndimage.map_coordinates(self.is_gap, cells, float, order=1, mode="nearest")
        rise = np.clip(2 * rise - 1, 0, 1)
        return np.asarray(np.round(rise * rise * (3 - 2 * rise), 12))

    def covered_places(self, count: int) -> Floats:
        generator = np.random.default_rng(SUBSAMPLE_SEED)
        chosen = generator.choice(np.flatnonzero(~self.is_gap), count)
        cells = np.column_stack(np.unravel_index(chosen, self.is_gap.shape))
        return np.asarray(self.origin + (cells + generator.random((count, 2)) - 0.5) * self.sides)
