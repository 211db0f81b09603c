"""The points of a map that have a place."""

import numpy as np

from grass_geostat.gis.session import _
from grass_geostat.gis.vector.points import Points
from grass_geostat.runtime.wording import agreeing
from grass_geostat.survey.survey import count_skipped


def with_places(
    points: Points, name: str, zcolumn: str | None, flat: bool
) -> tuple[Points, list[str]]:
    """Return the points whose coordinates are all finite, and warnings of the others."""
    warnings = []
    if points.ignored:
        text = _("Ignored {n} feature[|s] of <{name}> that [is not a point|are not points].")
        warnings.append(agreeing(points.ignored, text, name=name))
    usable = np.asarray(np.isfinite(points.places(zcolumn, flat)).all(axis=1))
    warnings += count_skipped(usable, name, _("a NULL or infinite height or coordinate"))
    return points.take(usable), warnings
