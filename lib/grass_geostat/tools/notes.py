"""Warnings that go to the user at once, and into the report."""

import numpy as np

from grass_geostat.arrays import Booleans
from grass_geostat.errors import DataError
from grass_geostat.gis import session
from grass_geostat.gis.points import Points
from grass_geostat.gis.session import _


class Notes:
    def __init__(self) -> None:
        self.warnings: list[str] = []

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            session.warning(text)

    def keep(self, points: Points, usable: Booleans, name: str, reason: str) -> Points:
        """Return the usable points, and count the others in a warning."""
        skipped = len(points) - np.count_nonzero(usable)
        if skipped == len(points):
            raise DataError(
                _(
                    "No point of vector map <{name}> is usable: all {count} have {reason}. "
                    "Check the map and its columns."
                ).format(name=name, count=skipped, reason=reason)
            )
        if skipped:
            self.warn(
                _(
                    "Skipped {skipped} of the {count} points of <{name}>, which have {reason}."
                ).format(skipped=skipped, count=len(points), name=name, reason=reason)
            )
        return points.take(usable)

    def with_heights(self, points: Points, name: str, zcolumn: str | None, flat: bool) -> Points:
        """Return the points whose coordinates are all finite."""
        if points.ignored:
            self.warn(
                _("Ignored {count} features of <{name}> that are not points.").format(
                    count=points.ignored, name=name
                )
            )
        usable = np.asarray(np.isfinite(points.places(zcolumn, flat)).all(axis=1))
        return self.keep(points, usable, name, _("a NULL or infinite height or coordinate"))
