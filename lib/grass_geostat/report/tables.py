"""The leave-one-out tables. They hold only numbers, with all their digits."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from grass_geostat.arrays import Floats, Integers
from grass_geostat.computing import slices
from grass_geostat.kriging.validation import Validation


def write_csv(path: Path, categories: Integers, places: Floats, validation: Validation) -> None:
    names = [
        "cat",
        *"xyz"[: places.shape[1]],
        "value",
        "estimate",
        "variance",
        "residual",
        "zscore",
    ]
    columns = [
        validation.observed,
        validation.estimate,
        validation.variance,
        validation.residual,
        validation.zscore,
    ]
    _write(path, ",".join(names) + "\n", [categories, *places.T, *columns], ",", "")


def write_classic(path: Path, places: Floats, validation: Validation, at_cells: Floats) -> None:
    """Write the table of the C addon."""
    columns = [
        validation.observed,
        validation.estimate,
        validation.residual,
        at_cells,
        at_cells - validation.observed,
    ]
    _write(path, "", [np.arange(len(places)), *places.T, *columns], " ", "nan")


def _write(
    path: Path, header: str, columns: Sequence[Floats | Integers], separator: str, null: str
) -> None:
    with path.open("w") as file:
        file.write(header)
        for part in slices(len(columns[0]), 50_000):
            rows = zip(*(column[part].tolist() for column in columns), strict=True)
            file.write(
                "".join(separator.join(map(repr, row)) + "\n" for row in rows).replace("nan", null)
            )
