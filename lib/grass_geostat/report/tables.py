"""The tables of leave-one-out and of totals. They hold only dates and unrounded numbers."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grass_geostat.geometry.axes import Axes
from grass_geostat.reading.times import Calendar
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.computing import slices
from grass_geostat.validation.scores import Validation

Columns = dict[str, NDArray[Any]]


def named_places(places: Floats, axes: Axes, calendar: Calendar | None) -> Columns:
    columns = dict(zip(axes, places.T, strict=False))
    if calendar and calendar.has_dates:
        columns["t"] = np.array([calendar.write(time).replace(" ", "T") for time in columns["t"]])
    return columns


def write_csv(
    path: Path, categories: Integers, places: Columns, validation: Validation, is_spike: Booleans
) -> None:
    """The column `spike` is there only if there are any."""
    columns: Columns = {"cat": categories, **places, "value": validation.observed}
    for name in ("estimate", "variance", "residual", "zscore"):
        columns[name] = getattr(validation, name)
    columns |= {"spike": is_spike.astype(int)} if is_spike.any() else {}
    _write(path, ",".join(columns) + "\n", list(columns.values()), ",", "")


def write_classic(path: Path, places: Columns, validation: Validation, at_cells: Floats) -> None:
    """Write the table of the C addon."""
    observed = validation.observed
    columns = observed, validation.estimate, validation.residual, at_cells, at_cells - observed
    _write(path, "", [np.arange(len(at_cells)), *places.values(), *columns], " ", "nan")


def write_totals(path: Path, rows: list[dict[str, Any]]) -> None:
    """What is None or NaN is left empty."""
    cells = ([np.nan if row[key] is None else row[key] for row in rows] for key in rows[0])
    _write(path, ",".join(rows[0]) + "\n", [np.array(own, dtype=object) for own in cells], ",", "")


def _write(
    path: Path, header: str, columns: Sequence[NDArray[Any]], separator: str, null: str
) -> None:
    with path.open("w") as file:
        file.write(header)
        for part in slices(len(columns[0]), 50_000):
            rows = zip(*(column[part].tolist() for column in columns), strict=True)
            text = "".join(separator.join(map(str, row)) + "\n" for row in rows)
            file.write(text.replace("nan", null))
