"""Points joined with their attributes, by category and never by row order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grass_geostat.gis.database.attributes import AttributeTable, linked_tables
from grass_geostat.gis.session import _
from grass_geostat.gis.settings import read_settings
from grass_geostat.gis.vector.coor import MOST_COPIED
from grass_geostat.gis.vector.data_sources import source_layer
from grass_geostat.gis.vector.features import (
    NO_CATEGORY,
    Features,
    full_name,
    read_areas,
    read_labelled_lines,
    read_points,
    vector_path,
)
from grass_geostat.reading.numbers import has_text, to_numbers
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.errors import DataError, OptionError

Texts = NDArray[np.str_]


@dataclass(frozen=True)
class Points(Features):
    """Features with some of their attributes."""

    numbers: dict[str, Floats] = field(default_factory=dict)  # NaN where there is none
    texts: dict[str, Texts] = field(default_factory=dict)  # empty where there is none

    def __len__(self) -> int:
        return len(self.categories)

    def take(self, index: Booleans | Integers) -> "Points":
        if index.dtype == bool and index.all():
            return self
        return replace(
            self,
            coordinates=self.coordinates[index],
            categories=self.categories[index],
            feature=self.feature[index],
            numbers={name: column[index] for name, column in self.numbers.items()},
            texts={name: column[index] for name, column in self.texts.items()},
        )

    def once_each(self) -> "Points":
        """Keep only the first category of a point that has several."""
        return self.take(np.diff(self.feature, prepend=-1) != 0)

    def places(self, zcolumn: str | None, flat: bool = False) -> Floats:
        """Return x, y and, unless `flat`, the height from the column or the geometry."""
        if flat:
            return self.coordinates[:, :2]
        if zcolumn:
            return np.column_stack([self.coordinates[:, :2], self.numbers[zcolumn]])
        return self.coordinates


class PointMap:
    """One layer of a vector map."""

    def __init__(self, name: str, layer: str = "1", or_first: bool = False) -> None:
        """`or_first` falls back on the first linked layer where `layer` has no table."""
        self.name, self.full_name = name, full_name(name)
        self._layer, self._or_first = layer, or_first
        self._option = source_layer(name, layer, or_first)

    @cached_property
    def _tables(self) -> dict[int, tuple[str, AttributeTable]]:
        return linked_tables(self.name, **self._option)

    @cached_property
    def layer(self) -> int:
        if self._option or (self._layer == "1" and not self._or_first):
            return 1
        for number, (label, _table) in self._tables.items():
            if self._layer in (str(number), label):
                return number
        if self._or_first or self._layer == "-1":
            return min(self._tables, default=1)
        if not self._layer.isdecimal():
            problem = _(
                "Vector map <{name}> has no layer <{layer}>. List them with: v.db.connect -p"
            )
            raise DataError(problem.format(name=self.name, layer=self._layer))
        return int(self._layer)

    @property
    def has_tables(self) -> bool:
        return bool(self._tables)

    @property
    def optional_table(self) -> AttributeTable | None:
        return self._tables[self.layer][1] if self.layer in self._tables else None

    @property
    def table(self) -> AttributeTable:
        if table := self.optional_table:
            return table
        others = " or ".join(f"layer={number}" for number in self._tables)
        remedy = _("Use {}.").format(others) if others else _("Add one with v.db.addtable.")
        problem = _("Vector map <{name}> has no attribute table in layer {layer}. {remedy}")
        raise DataError(problem.format(name=self.name, layer=self.layer, remedy=remedy))

    @cached_property
    def features(self) -> Features:
        return read_points(self.full_name, self.layer, self._option)

    def release(self) -> None:
        """Forget the points of a large map, which are quicker to read again than to hold."""
        if len(self.features.categories) > MOST_COPIED:
            del self.features

    def as_lines(self) -> tuple["PointMap", list[Floats]]:
        """Return the map with a point for each line, whose `feature` tells its vertices."""
        twin = PointMap(self.name, self._layer, self._or_first)
        lines, twin.features = read_labelled_lines(self.full_name, self.layer, self._option)
        return twin, lines

    @cached_property
    def outlines(self) -> dict[int, list[Floats]]:
        """The rings of all the areas that have each category."""
        found: dict[int, list[Floats]] = {}
        for categories, rings in read_areas(self.name, self.layer):
            for category in categories:
                found.setdefault(category, []).extend(rings)
        return found

    def has_column(self, column: str | None) -> bool:
        return bool(column and self.optional_table and self.table.find(column))

    def read(
        self,
        numbers: Sequence[str | None] = (),
        texts: Sequence[str | None] = (),
        where: str | None = None,
        cats: str | None = None,
    ) -> Points:
        points = Points(**vars(self.features))
        if len(points) == 0:
            problem = _(
                "Vector map <{name}> has no points. "
                "Give a map of points; v.to.points makes them from lines."
            )
            raise DataError(problem.format(name=self.name))
        if self.layer != 1:
            points = points.take(points.categories != NO_CATEGORY)
            if len(points) == 0:
                problem = _(
                    "Vector map <{name}> has no points in layer {layer}. List its layers with: "
                    "v.category input={name} option=layers"
                )
                raise DataError(problem.format(name=self.name, layer=self.layer))
        if cats:
            points = points.take(_among(points.categories, cats))
        # The library reads all features, though v.external may have linked only some.
        if linked := read_settings(vector_path(self.full_name) / "frmt").get("where"):
            where = f"({linked}) AND ({where})" if where else linked
        wanted = [name for name in dict.fromkeys(numbers) if name]
        words = [name for name in dict.fromkeys(texts) if name]
        if len(points) and (wanted or words or where):
            points = self._join(points, wanted, words, where)
        if len(points) == 0:
            problem = _("No point of vector map <{name}> is selected. Check where, cats and layer.")
            raise DataError(problem.format(name=self.name))
        return points

    def _join(
        self, points: Points, numbers: Sequence[str], texts: Sequence[str], where: str | None
    ) -> Points:
        columns = [self.table.require(name) for name in (*numbers, *texts)]
        known = np.sort(points.categories)
        keys = [np.empty(0, dtype=np.int64)]
        batches: list[list[NDArray[Any]]] = [[] for _column in columns]
        for rows in self.table.select(columns, where):
            own = np.array([row[0] for row in rows], dtype=float)
            # A record with no point must not stop the job, whatever it holds.
            used = known.take(np.searchsorted(known, own), mode="clip") == own
            kept = rows if used.all() else [rows[index] for index in np.flatnonzero(used)]
            keys.append(own[used].astype(np.int64))
            for place, column in enumerate(batches, 1):
                own_cells = [row[place] for row in kept]
                # Python's own numbers take four times the memory.
                is_plain = place <= len(numbers) and not has_text(own_cells)
                column.append(np.array(own_cells, dtype=float if is_plain else object))
        key, cells = np.concatenate(keys), [np.concatenate([[], *each]) for each in batches]
        order = np.argsort(key, kind="stable")
        repeated = key[order][1:][np.diff(key[order]) == 0]
        if len(repeated):
            problem = _(
                "The table of <{name}> has several records for category {category}. "
                "Keep one for each."
            )
            raise DataError(problem.format(name=self.name, category=repeated[0]))
        # One more entry at the end serves the points that have no record.
        record = np.append(order, len(key))[np.searchsorted(key[order], points.categories)]
        record[np.append(key, NO_CATEGORY)[record] != points.categories] = len(key)
        joined = replace(points, numbers={}, texts={})
        for name, own_column in zip(numbers, cells, strict=False):
            is_mixed = own_column.dtype == object
            values = to_numbers(own_column.tolist(), name, key) if is_mixed else own_column
            joined.numbers[name] = np.append(values, np.nan)[record]
        for name, own_column in zip(texts, cells[len(numbers) :], strict=True):
            words = ["" if cell is None else str(cell).strip() for cell in own_column]
            joined.texts[name] = np.array([*words, ""])[record]
        return joined.take(record < len(key)) if where else joined


def _among(categories: Integers, ranges: str) -> Booleans:
    chosen = np.zeros(len(categories), dtype=bool)
    for part in ranges.split(","):
        found = re.fullmatch(r"\s*(\d{1,18})\s*(?:-\s*(\d{1,18})\s*)?", part, re.ASCII)
        if not found:
            problem = _("Cannot read cats at <{part}>. Write it like 1,3,7-9.")
            raise OptionError(problem.format(part=part))
        chosen |= (categories >= int(found[1])) & (categories <= int(found[2] or found[1]))
    return chosen
