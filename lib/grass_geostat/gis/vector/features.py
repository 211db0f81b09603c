"""The geometry of vector maps, to the last digit."""

import contextlib
import ctypes
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from grass_geostat.gis import library
from grass_geostat.gis.encoding import SYSTEM
from grass_geostat.gis.session import _, find_map, run_for_pairs
from grass_geostat.gis.vector import coor
from grass_geostat.gis.vector.coor import NO_CATEGORY
from grass_geostat.gis.vector.data_sources import source_layer, source_of
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.errors import DataError


@dataclass(frozen=True)
class Features:
    """Points and centroids. A point has one entry for each of its categories."""

    coordinates: Floats  # (entries, 2 or 3)
    categories: Integers
    feature: Integers  # the same number for the entries of one point
    ignored: int = 0  # features of other types
    centroids: int = 0


def vector_path(name: str) -> Path:
    """Return the folder of a map, or the data source of one that is read through OGR."""
    if source := source_of(name):
        return Path(source)
    path = find_map(name, "vector")
    if path is None:
        problem = _("Vector map <{name}> not found. List the maps with: g.list type=vector")
        raise DataError(problem.format(name=name))
    return path


def full_name(name: str) -> str:
    if source_of(name):
        return name
    path = vector_path(name)
    return f"{path.name}@{path.parent.parent.name}"


def read_points(name: str, layer: int, option: dict[str, str]) -> Features:
    """`option` comes from `source_layer`."""
    path = _native_file(name)
    if path and (found := coor.read_uniform_points(path, layer)):
        return Features(*found, np.arange(len(found[1])))
    return _read_with_library(name, layer, option)


def _native_file(name: str) -> Path | None:
    """Return the file of a map in GRASS's own format. GRASS would read half of one unawares."""
    path = vector_path(name) / "coor"
    if source_of(name) or path.with_name("frmt").exists() or not path.is_file():
        return None
    if coor.is_cut_short(path):
        raise _damaged(name)
    return path


def _damaged(name: str) -> DataError:
    return DataError(_("Vector map <{name}> is damaged. Import it again.").format(name=name))


@contextlib.contextmanager
def _opened(name: str, level: int, option: dict[str, str]) -> Iterator[tuple[Any, Any]]:
    if (path := _native_file(name)) and coor.has_broken_records(path):
        raise _damaged(name)
    vector = library.load("vector")
    handle = ctypes.pointer(vector.Map_info())
    vector.Vect_set_open_level(level)
    names = full_name(name), "", option.get("layer", "1")
    words = (word.encode(SYSTEM, "surrogateescape") for word in names)
    if vector.Vect_open_old2(handle, *words) < level:
        problem = _("Cannot open vector map <{name}>. Try: v.build map={name}")
        raise DataError(problem.format(name=name))
    try:
        yield vector, handle
    finally:
        vector.Vect_close(handle)


def _read_with_library(name: str, layer: int, option: dict[str, str]) -> Features:
    places: list[tuple[float, float, float]] = []
    categories, features, ignored, centroids = [], [], 0, 0
    with _opened(name, 1, option) as (vector, handle):
        dimensions = 3 if vector.Vect_is_3d(handle) else 2
        line, labels = vector.Vect_new_line_struct(), vector.Vect_new_cats_struct()
        while (kind := vector.Vect_read_next_line(handle, line, labels)) > 0:
            if not kind & vector.GV_POINTS:
                ignored += kind != vector.GV_BOUNDARY
                continue
            point, own = line.contents, labels.contents
            found = _categories(own, layer)
            feature, centroids = len(places), centroids + (kind == vector.GV_CENTROID)
            for category in found or [NO_CATEGORY]:
                places.append((point.x[0], point.y[0], point.z[0]))
                categories.append(category)
                features.append(feature)
    if kind == -1:
        raise _damaged(name)
    coordinates = np.array(places, dtype=float).reshape(-1, 3)[:, :dimensions]
    indexes = np.array([categories, features], dtype=np.int64)
    return Features(coordinates, indexes[0], indexes[1], ignored, centroids)


def _categories(labels: Any, layer: int) -> list[int]:
    in_layer = (each for each in range(labels.n_cats) if labels.field[each] == layer)
    return sorted({labels.cat[each] for each in in_layer})


def _vertices(line: Any, with_heights: bool = False) -> Floats:
    own = line.contents
    return np.array([axis[: own.n_points] for axis in (own.x, own.y, own.z)[: 2 + with_heights]]).T


def read_walls(name: str) -> list[Floats]:
    """Return the vertices of every line, and of every outline of an area."""
    lines = []
    with _opened(name, 1, source_layer(name)) as (vector, handle):
        line = vector.Vect_new_line_struct()
        while (kind := vector.Vect_read_next_line(handle, line, None)) > 0:
            if kind & vector.GV_LINES and line.contents.n_points > 1:
                lines.append(_vertices(line))
    if not lines or not all(np.isfinite(each).all() for each in lines):
        problem = _("Vector map <{name}> has no lines or outlines. Give a map of those.")
        raise DataError(problem.format(name=name))
    return lines


def read_labelled_lines(
    name: str, layer: int, option: dict[str, str]
) -> tuple[list[Floats], Features]:
    """Return the vertices of the lines, and the first of each as a feature with its categories."""
    lines, entries = list[Floats](), list[tuple[int, int]]()
    with _opened(name, 1, option) as (vector, handle):
        is_3d = bool(vector.Vect_is_3d(handle))
        line, labels = vector.Vect_new_line_struct(), vector.Vect_new_cats_struct()
        while (kind := vector.Vect_read_next_line(handle, line, labels)) > 0:
            if kind == vector.GV_LINE and line.contents.n_points:
                own = _categories(labels.contents, layer) or [NO_CATEGORY]
                entries += [(category, len(lines)) for category in own]
                lines.append(_vertices(line, is_3d))
    categories, feature = np.array(entries, dtype=np.int64).reshape(-1, 2).T
    starts = np.array([own[0] for own in lines]).reshape(-1, 2 + is_3d)
    return lines, Features(starts[feature], categories, feature)


def read_rings(name: str) -> list[Floats]:
    """Return the outer and inner rings of every area that has a centroid."""
    return [ring for _own, rings in read_areas(name) for ring in rings]


def read_areas(name: str, layer: int = 1) -> list[tuple[list[int], list[Floats]]]:
    """Return the categories and rings of every area that has a centroid."""
    option, areas = source_layer(name), []
    # v.info counts nothing in a data source.
    if not (option or int(run_for_pairs("v.info", flags="t", map=full_name(name))["centroids"])):
        problem = _(
            "Vector map <{name}> has no areas. Give a map of polygons; closed lines "
            "become areas with v.type and v.centroids."
        )
        raise DataError(problem.format(name=name))
    with _opened(name, 2, option) as (vector, handle):
        line, labels = vector.Vect_new_line_struct(), vector.Vect_new_cats_struct()
        for area in range(1, vector.Vect_get_num_areas(handle) + 1):
            if vector.Vect_area_alive(handle, area) and vector.Vect_get_area_centroid(handle, area):
                vector.Vect_get_area_points(handle, area, line)
                rings = [_vertices(line)[:-1]]
                for index in range(vector.Vect_get_area_num_isles(handle, area)):
                    isle = vector.Vect_get_area_isle(handle, area, index)
                    vector.Vect_get_isle_points(handle, isle, line)
                    rings.append(_vertices(line)[:-1])
                vector.Vect_get_area_cats(handle, area, labels)
                areas.append((_categories(labels.contents, layer), rings))
    if not areas:
        problem = _("Vector map <{name}> has no closed areas. Mend it with v.clean.")
        raise DataError(problem.format(name=name))
    return areas
