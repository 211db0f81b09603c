"""The type of each point, such as its species."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from grass_geostat.runtime.arrays import Booleans, Integers
from grass_geostat.runtime.errors import DataError

MOST_TYPES, MOST_USUAL_TYPES = 500, 50
MISSING = ("", "na", "n/a", "nan", "null", "-")

Labels = NDArray[np.str_]


@dataclass(frozen=True)
class Types:
    names: tuple[str, ...]  # sorted, numerically if all are numbers
    codes: Integers  # each point's index in `names`

    @classmethod
    def of(cls, labels: Labels) -> "Types":
        names, codes = np.unique(labels, return_inverse=True)
        if len(names) < 2:
            raise DataError(
                f"All the points are of the type '{names[0]}', so there is nothing to compare. "
                "Choose points of several types, or test them without their types."
            )
        if len(names) > MOST_TYPES or len(names) == len(labels):
            limit = f"at most {MOST_TYPES}" if len(names) > MOST_TYPES else "a few"
            raise DataError(
                f"The {len(labels)} points are of {len(names)} types, which looks like a "
                f"measurement or an identifier. Group them into {limit} classes, or test the "
                "numbers with mark_column."
            )
        try:
            order = np.argsort([float(name) for name in names], kind="stable")
        except ValueError:
            order = np.arange(len(names))
        return cls(tuple(names[order].tolist()), np.argsort(order)[codes])

    @property
    def look_like_marks(self) -> bool:
        digits = (name.lstrip("-").replace(".", "", 1).isdecimal() for name in self.names)
        return len(self.names) > MOST_USUAL_TYPES and all(digits)

    @property
    def counts(self) -> Integers:
        return np.bincount(self.codes, minlength=len(self.names))

    def commonest(self, most: int) -> Integers:
        """Return the codes of the types with the most points, in the order of their names."""
        return np.sort(np.argsort(-self.counts, kind="stable")[:most])


def has_type(labels: Labels) -> Booleans:
    names, codes = np.unique(labels, return_inverse=True)
    return np.asarray(~np.isin(np.char.lower(names), MISSING)[codes])
