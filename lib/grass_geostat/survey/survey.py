"""The input: points as they were measured, with missing values and all."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from grass_geostat.geometry.barriers.obstacles import Obstacles
from grass_geostat.geometry.deformation.horizons import Horizons
from grass_geostat.geometry.globe import Ellipsoid
from grass_geostat.reading.numbers import Readings
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.runtime.wording import agreeing

Columns = Mapping[str, NDArray[Any]]  # numbers with NaN, or texts with "", where none is known
Field = Callable[[Floats], Floats]  # a drift that is known at any x, y[, z], or NaN there
# The lowest and highest value that any places can have: equal where it is known, or infinite.
Brackets = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Names:
    """What messages call the points, their columns and one point's number."""

    source: str = "samples"
    values: str = "values"
    times: str = "times"
    error: str = "error"
    number: str = "row"
    groups: str = "groups"
    domain: str = "domain"
    lengths: str = "lengths"
    exposure: str = "exposure"
    origin: Literal["column", "heights", "cells"] = "column"  # of the values


@dataclass(frozen=True)
class Survey:
    """Arrays have a row for each point, and NaN where it has no such number."""

    coordinates: Floats  # x, y[, z], all finite
    values: Floats
    numbers: Integers
    names: Names = field(default_factory=Names)
    times: NDArray[Any] | None = None  # numbers, or texts still to be read
    error: Floats | None = None
    lower: Floats | None = None
    upper: Floats | None = None
    columns: Columns = field(
        default_factory=dict
    )  # of drift; one named as a field has its exact values
    fields: Mapping[str, Field] = field(default_factory=dict)
    groups: NDArray[Any] | None = None  # labels of lines, holes or stations
    times_are_days: bool = False  # since 1970, where they are numbers
    ellipsoid: Ellipsoid | None = None  # where x and y are degrees
    meridian: float = 0.0  # longitudes are written within half a turn of it
    classes: dict[int, str] = field(default_factory=dict)  # their labels, where values are codes
    obstacles: Obstacles = field(default_factory=Obstacles)
    along: Sequence[Floats] = ()  # the vertices of the lines that continuity follows
    horizons: Horizons | None = None
    domain: Floats | Field | None = None  # the zone of each point, or of any place
    lengths: Floats | None = None  # of each sample along its hole
    # The drifts whose numbers are codes of classes, with any labels of those.
    factors: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    fills_blanks: bool = False  # of the drifts, and takes rare classes for average ones
    has_drift_gaps: bool = False  # samples were left out for their blanks
    exposure: Floats | None = None  # behind each value, where those are counts
    is_spike: Booleans | None = None  # once they have been looked for
    brackets: Brackets | None = None
    areas: NDArray[np.object_] | None = None  # the rings over which each value is the mean
    point_count: int = 0  # where the samples are the means of so many points
    noise: float = 0.0  # the variance of one of those about its mean

    def __len__(self) -> int:
        return len(self.values)

    def keep(self, usable: Booleans, reason: str) -> tuple["Survey", list[str]]:
        """Return the usable points, and a warning that counts the others."""
        if usable.all():
            return self, []
        warnings = list(count_skipped(usable, self.names.source, reason))
        return self.take(usable), warnings

    def take(self, usable: Booleans | Integers) -> "Survey":
        arrays: dict[str, Any] = {
            name: array[usable]
            for name, array in vars(self).items()
            if isinstance(array, np.ndarray)
        }
        return replace(self, columns=take_rows(self.columns, usable), **arrays)

    def with_readings(self, readings: Readings) -> "Survey":
        """Take the values of a laboratory's column. A bound written there wins."""
        lower, upper = (
            own if given is None else np.where(np.isnan(own), given, own)
            for own, given in ((readings.lower, self.lower), (readings.upper, self.upper))
        )
        return replace(self, values=readings.values, lower=lower, upper=upper)

    def with_factors(self, factors: Mapping[str, Mapping[int, str]]) -> "Survey":
        """Take the drifts whose numbers are codes, each with any labels. Texts need no naming."""
        for name in (name for name in factors if name not in {*self.fields, *self.columns}):
            raise OptionError(
                f"factors names <{name}>, which is no drift. Add it to drift or drift_columns."
            )
        texts = {name for name, column in self.columns.items() if column.dtype.kind == "U"}
        return replace(
            self, factors={name: own for name, own in factors.items() if name not in texts}
        )

    def bounds(self) -> tuple[Floats, Floats]:
        """Return the lower and upper bounds, infinite where there is none."""
        lower, upper = (
            np.broadcast_to(none, len(self))
            if side is None
            else np.where(np.isfinite(side), side, none)
            for side, none in ((self.lower, -np.inf), (self.upper, np.inf))
        )
        return lower, upper

    def places(self, dimensions: int) -> Floats:
        """Return x, y[, z][, t], once the times are numbers."""
        places = self.coordinates[:, :dimensions]
        return places if self.times is None else np.column_stack([places, self.times])

    def point(self, row: int) -> str:
        if self.names.origin == "cells":
            return "the cell at " + ",".join(f"{each:.10g}" for each in self.coordinates[row])
        return f"{self.names.number} {self.numbers[row]}"


def take_rows(columns: Columns, index: Booleans | Integers | slice) -> Columns:
    return {name: column[index] for name, column in columns.items()}


def count_skipped(usable: Booleans, name: str, reason: str) -> Iterator[str]:
    """Warn of the points that are not usable, and refuse if all are."""
    count = len(usable)
    skipped = count - np.count_nonzero(usable)
    if skipped == count:
        raise DataError(
            agreeing(
                count,
                "No point of <{name}> is usable: [the only one has|all {n} have] {reason}. Check "
                "the points and their columns.",
                name=name,
                reason=reason,
            )
        )
    if skipped:
        yield agreeing(
            skipped,
            "Skipped {n} of the {count} points of <{name}>, which [has|have] {reason}.",
            count=count,
            name=name,
            reason=reason,
        )
