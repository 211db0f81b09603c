"""Vector outputs: copies of points with new columns, and windows."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grass_geostat.geometry.shapes.polygons import Trapezoids
from grass_geostat.gis.database.drivers import Row
from grass_geostat.gis.database.new_tables import stage_table
from grass_geostat.gis.session import run
from grass_geostat.gis.staging import Staging
from grass_geostat.gis.vector.data_sources import source_layer
from grass_geostat.gis.vector.features import NO_CATEGORY
from grass_geostat.gis.vector.points import PointMap, Points
from grass_geostat.gis.vector.vector_placing import NATIVE, record_history
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import slices

MOST_COLUMNS = 2000  # of a table in SQLite


def output_categories(points: Points) -> Integers:
    """Return the points' categories if each has its own, and else new numbers."""
    distinct = np.unique(points.categories)
    if len(distinct) == len(points) and distinct[0] != NO_CATEGORY:
        return points.categories
    return np.arange(1, len(points) + 1)


def copy_points(
    source: PointMap, points: Points, added: Mapping[str, NDArray[Any]], name: str, staging: Staging
) -> None:
    """Stage a map of the points with their attributes and the `added` columns.

    Renumbered points keep their old category in `source_cat`.
    """
    categories = output_categories(points)
    temporary = _import_points(points.coordinates, categories, name, staging)
    if categories is not points.categories:
        added = {"source_cat": np.where(points.categories < 0, np.nan, points.categories), **added}
    stage_table(temporary, name, *_extended(source, points.categories, categories, added), staging)


def write_points(
    places: Floats, columns: Mapping[str, NDArray[Any]], name: str, staging: Staging
) -> None:
    """Stage a map of new points, numbered from 1, with these columns."""
    categories = np.arange(1, len(places) + 1)
    types = {"cat": "INTEGER"} | {key: _type_of(key, cells) for key, cells in columns.items()}
    rows = zip(*(each.tolist() for each in (categories, *columns.values())), strict=True)
    stage_table(_import_points(places, categories, name, staging), name, types, rows, staging)


def _import_points(places: Floats, categories: Integers, name: str, staging: Staging) -> str:
    if len(places) == 0:  # the format of points refuses an empty file
        return import_ascii([], False, name, staging)
    temporary = staging.map("vector", name)
    text = staging.scratch(f"{temporary}.txt")
    with text.open("w") as file:
        for part in slices(len(places), 100_000):
            rows = zip(categories[part].tolist(), *places[part].T.tolist(), strict=True)
            file.writelines("|".join(map(repr, row)) + "\n" for row in rows)
    has_height = places.shape[1] == 3
    flags = "tz" if has_height else "t"
    make_map("v.in.ascii", temporary, flags=flags, input=text, cat=1, x=2, y=3, z=4 * has_height)
    return temporary


def copy_parcels(
    source: PointMap,
    categories: Integers,
    added: Mapping[str, NDArray[Any]],
    name: str,
    staging: Staging,
) -> None:
    """Stage a copy of the areas, with a record and the `added` columns for each category."""
    temporary = copy_areas(source.name, name, staging)
    table = _extended(source, categories, categories, added)
    stage_table(temporary, name, *table, staging, source.layer)


def _extended(
    source: PointMap, old_keys: Integers, new_keys: Integers, added: Mapping[str, NDArray[Any]]
) -> tuple[dict[str, str], Iterator[Row]]:
    """Return the types and rows of the source's table with further columns."""
    table = source.optional_table
    key = "cat"
    if table and table.key:
        key = table.require(table.key)
    elif table and table.find(key):  # a shapefile's own column, and not its key
        key = "feature"
    taken = {column.lower() for column in (key, *added)}
    old_types = table.columns if table else {}
    kept = {column: kind for column, kind in old_types.items() if column.lower() not in taken}
    batches = table.select(list(kept)) if table and kept else ()
    records = {row[0]: row[1:] for rows in batches for row in rows}
    types = {key: "INTEGER", **kept}
    types |= {column: _type_of(column, cells) for column, cells in added.items()}
    columns = (new_keys, old_keys, *added.values())
    empty = (None,) * len(kept)
    values = (
        (new, *records.get(old, empty), *rest)  # SQLite stores NaN as NULL
        for part in slices(len(new_keys), 1_000_000 / len(columns))
        for new, old, *rest in zip(*(column[part].tolist() for column in columns), strict=True)
    )
    return types, values


def _type_of(column: str, cells: NDArray[Any]) -> str:
    if cells.dtype == object:
        return "TEXT" if any(isinstance(cell, str) for cell in cells) else "INTEGER"
    return "INTEGER" if column in ("source_cat", "nn_cat", "rank") else "DOUBLE PRECISION"


def ring_as_text(ring: Floats, category: int) -> list[str]:
    """Return a boundary or, with heights, a face of this category, in the standard text format."""
    corners = [" " + " ".join(map(repr, corner)) for corner in [*ring.tolist(), ring[0].tolist()]]
    if ring.shape[1] == 3:
        return [f"F {len(corners)} 1", *corners, f" 1 {category}"]
    return [f"B {len(corners)}", *corners]


def write_outline(rings: list[Floats], name: str | None, staging: Staging) -> str:
    """Stage one ring as an area, or the faces of a volume. Return the temporary name."""
    has_height, lines = (
        rings[0].shape[1] == 3,
        [line for ring in rings for line in ring_as_text(ring, 1)],
    )
    if not has_height:
        triangles = Trapezoids.of(rings).triangles()
        largest = np.argmax(np.abs(np.linalg.det(triangles[:, 1:] - triangles[:, :1])))
        lines += ["C 1 1", " {!r} {!r}".format(*triangles[largest].mean(axis=0).tolist()), " 1 1"]
    return import_ascii(lines, has_height, name, staging)


def import_ascii(lines: list[str], has_height: bool, name: str | None, staging: Staging) -> str:
    """Stage features given in GRASS's standard text format. Return the temporary name."""
    temporary, text = staging.map("vector", name), "\n".join(lines) + "\n"
    flags = "nz" if has_height else "n"
    make_map("v.in.ascii", temporary, flags=flags, format="standard", input="-", stdin=text)
    return temporary


def copy_areas(source: str, name: str | None, staging: Staging) -> str:
    temporary, layer = staging.map("vector", name), source_layer(source) or {"layer": "-1"}
    make_map("v.extract", temporary, flags="t", input=source, type="area", **layer)
    return temporary


def make_map(module: str, temporary: str, **arguments: Any) -> None:
    run(module, output=temporary, env=NATIVE, **arguments)
    record_history(temporary)
