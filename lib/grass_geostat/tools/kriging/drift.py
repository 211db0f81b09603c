"""External drift: rasters read at places, and columns of numbers or factors."""

from dataclasses import dataclass, field, replace

import numpy as np

from grass_geostat.arrays import Booleans, Floats
from grass_geostat.errors import DataError
from grass_geostat.gis.points import PointMap, Points
from grass_geostat.gis.sampling import Sampler
from grass_geostat.gis.session import _

MAX_LEVELS = 300


@dataclass(frozen=True)
class Drift:
    numbers: tuple[str, ...]
    factors: tuple[str, ...]
    rasters: dict[str, Sampler] = field(default_factory=dict)
    # Of each factor, sorted; the first is the base, and has no column.
    levels: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def of_columns(cls, source: PointMap, columns: tuple[str, ...]) -> "Drift":
        factors = tuple(
            name for name in columns if source.table.is_text(source.table.require(name))
        )
        return cls(tuple(name for name in columns if name not in factors), factors)

    @property
    def names(self) -> list[str]:
        levels = [f"{name}={level}" for name, own in self.levels.items() for level in own[1:]]
        return [*self.rasters, *self.numbers, *levels]

    def with_levels_of(self, points: Points) -> "Drift":
        levels = {name: sorted(set(points.texts[name].tolist()) - {""}) for name in self.factors}
        for name, own in levels.items():
            if len(own) > MAX_LEVELS:
                raise DataError(
                    _(
                        "The text column <{name}> is taken as a factor, and has {count} "
                        "levels, over the limit of {limit}. Group them, or use a numeric column."
                    ).format(name=name, count=len(own), limit=MAX_LEVELS)
                )
        return replace(self, levels=levels)

    def is_known(self, places: Floats, points: Points) -> Booleans:
        """Tell where no raster or column is NULL."""
        known = np.isfinite(self.at(places, points)).all(axis=1)
        for name in self.factors:
            known &= points.texts[name] != ""
        return np.asarray(known)

    def at(self, places: Floats, points: Points | None = None) -> Floats:
        """Return a column for each name; NaN for NULL, or a level that no sample has."""
        columns = [sampler.at(places) for sampler in self.rasters.values()]
        if points is not None:
            columns += [points.numbers[name] for name in self.numbers]
            for name, levels in self.levels.items():
                unknown = np.where(np.isin(points.texts[name], levels), 0.0, np.nan)
                columns += [(points.texts[name] == level) + unknown for level in levels[1:]]
        return np.column_stack(columns) if columns else np.zeros((len(places), 0))
