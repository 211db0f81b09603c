"""The labels of a raster's categories."""

import re

from grass_geostat.gis.encoding import decode
from grass_geostat.gis.raster.rasters import find_raster
from grass_geostat.gis.session import run_for_bytes


def class_labels(name: str, may_be_volume: bool, is_factor: bool) -> dict[int, str]:
    """Return those of a 2D map of whole numbers. Unless it is known as a factor, only if each of
    its categories has one, and they are not just numbers, as on an elevation model."""
    path, is_volume = find_raster(name, may_be_volume)
    mapset = path.parent.parent
    cats = mapset / "cats" / path.name
    if is_volume or (mapset / "fcell" / path.name).exists() or not cats.is_file():
        return {}
    if len(cats.read_bytes().splitlines()) <= 4:  # its header alone
        return {}
    rows = (
        line.partition("\t") for line in decode(run_for_bytes("r.category", map=name)).splitlines()
    )
    labels = {
        int(code): label.strip() for code, _tab, label in rows if re.fullmatch(r"-?\d+", code)
    }
    are_words = all(labels.values()) and not all(
        re.match(r"[-+]?\.?\d+\.?\d*( |$)", each) for each in labels.values()
    )
    return labels if is_factor or are_words else {}
