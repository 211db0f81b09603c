"""What the window calls things."""

import math
from dataclasses import dataclass

import numpy as np

from grass_geostat.geometry.axes import compass_bearing
from grass_geostat.pipeline.variable.fitting import FittedVariable
from grass_geostat.report.outcome import KRIGED_NAMES
from grass_geostat.report.quantity import Quantity, with_unit
from grass_geostat.validation.scores import Validation
from grass_geostat.variogram.cloud import Axis
from grass_geostat.window.plot import short


@dataclass(frozen=True)
class Labels:
    quantity: Quantity
    variable: FittedVariable

    @property
    def kriged(self) -> str:
        """What the variograms are of."""
        prepared, name = self.variable.prepared, self.quantity.name
        if prepared.scaling.is_indicator:
            name = f"{name} above {short(prepared.scaling.threshold or 0, 7)}"
        name = KRIGED_NAMES.get(prepared.transform.name, "{}").format(name)
        parts = {"trend": len(self.variable.exploration.trend), "drift": prepared.drift.sources}
        removed = " and ".join(part for part, is_there in parts.items() if is_there)
        return f"{name}, less its {removed}" if removed else name

    @property
    def maps(self) -> tuple[str, str]:
        if (threshold := self.variable.prepared.scaling.threshold) is not None:
            return f"Probability of over {short(threshold, 7)}", "Standard error"
        return str(self.quantity), with_unit("Standard error", self.quantity.unit)

    @property
    def hint(self) -> str:
        """What a user should know before the first change."""
        prepared = self.variable.prepared
        if prepared.space.deformation:
            return (
                "Range and direction vary over the map, so these are the variograms of a "
                "straightened map. For one range and direction, start again with -s."
            )
        if prepared.space.along:
            return "East stands for the direction along the lines, and north for that across them."
        if prepared.drift.columns:
            return "In the preview, each cell has the drift columns of its nearest sample."
        return (
            "Drag the squares on the curves, turn the variogram map, or type the values. A good "
            "model may leave the points at long distances, which hardly shape the map."
        )

    def unit_along(self, axis: Axis) -> str:
        space = self.variable.prepared.space
        if axis.name == "temporal":
            return "days" if space.calendar and space.calendar.has_dates else "time"
        return "distance [m]" if space.frame else "distance"

    def time(self, value: float) -> str:
        calendar = self.variable.prepared.space.calendar
        return calendar.write(value) if calendar else ""

    def sample(self, row: int, found: Validation | None) -> str:
        prepared = self.variable.prepared
        place = [short(each, 9) for each in prepared.places[row, : prepared.space.dimensions]]
        place += [self.time(prepared.places[row, -1])] * bool(prepared.space.calendar)
        text = f"{prepared.names.number.capitalize()} {prepared.numbers[row]} at {', '.join(place)}"
        own = found and found.take(
            np.flatnonzero((found.rows == row) & np.isfinite(found.residual))
        )
        if own is None or not len(own.rows):
            return f"{text}."
        measured, estimate, zscore = own.observed[0], own.estimate[0], own.zscore[0]
        return (
            f"{text}: measured {short(measured, 5)}, estimated {short(estimate, 4)} from the "
            f"others, {abs(zscore):.1f} standard errors off."
        )


def title_of(axis: Axis) -> str:
    """Directions go by the compass, as on the maps."""
    rise = math.degrees(math.asin(min(abs(axis.direction[2]), 1.0)))
    if axis.name in ("major", "minor"):
        way = "Along" if axis.name == "major" else "Across"
        bearing = round(compass_bearing(axis.azimuth)) % 180
        return f"{way}: bearing {bearing}°" + f", dip {rise:.0f}°" * (rise > 0.5)
    if axis.name == "vertical":
        return "Vertical" if rise > 89.5 else f"{90 - rise:.0f}° from vertical"
    return "In time" if axis.name == "temporal" else "All horizontal directions"
