"""Numbers in text columns, as people and spreadsheets write them."""

import math
import re
from collections.abc import Sequence

import numpy as np

from grass_geostat.arrays import Floats, Integers
from grass_geostat.errors import DataError
from grass_geostat.gis.session import _

_EXPONENT = r"(?:e[-+]?\d+)?"
# A number, by its decimal mark. Other marks may stand between groups of three digits.
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, other in ((".", ","), (",", "."))
}
_ABSENT = re.compile(r"|[-+]?(nan|inf|infinity)")
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2019": "'", "\ufeff": None})


def to_numbers(cells: Sequence[object], column: str, categories: Integers) -> Floats:
    """Return NaN for an empty cell; refuse one that is no number, or could be two."""
    if not {str, bytes} & set(map(type, cells)):
        return np.array(cells, dtype=float)
    readings = [_readings(cell) for cell in cells]
    # Cells that can be read only one way tell how the column is written.
    marks = {next(iter(reading)) for reading in readings if len(reading) == 1}
    numbers = np.empty(len(cells))
    for row, reading in enumerate(readings):
        values = set(reading.values())
        if len(values) > 1:
            # Unless the column has only decimal commas, a point is a decimal point.
            settled = {"."} if "." in str(cells[row]) and marks != {","} else marks
            values = {reading[mark] for mark in settled} or values
        if len(values) != 1:
            raise _refusal(column, int(categories[row]), str(cells[row]), sorted(values))
        numbers[row] = values.pop()
    return numbers


def _readings(cell: object) -> dict[str, float]:
    """Return the cell's value under each decimal mark that it fits."""
    if cell is None or isinstance(cell, (int, float)):
        return dict.fromkeys(_FORMS, math.nan if cell is None else float(cell))
    text = " ".join(str(cell).translate(_LOOKALIKES).lower().split())
    if _ABSENT.fullmatch(text):
        return dict.fromkeys(_FORMS, math.nan)
    return {
        mark: float(re.sub(rf"[^-+e\d{mark}]", "", text).replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def _refusal(column: str, category: int, text: str, values: list[float]) -> DataError:
    place = _("Column <{column}> holds '{text}' at category {category}").format(
        column=column, text=text[:60], category=category
    )
    if values:
        return DataError(
            _(
                "{place}, which could mean {0:g} or {1:g}. Write the column's numbers "
                "with a decimal point and no thousands separator."
            ).format(*values, place=place)
        )
    return DataError(
        _(
            "{place}, which is not a number. Correct it, or leave it out with where=. "
            "For a detection limit, v.kriging has lower_column and upper_column."
        ).format(place=place)
    )
