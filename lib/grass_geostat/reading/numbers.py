"""Numbers in text columns, as people and spreadsheets write them."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.errors import DataError

MARKS = ((".", ","), (",", "."))  # a decimal mark, and the one that then groups digits
_EXPONENT = r"(?:e[-+]?\d+)?"
# A number, by its decimal mark. Other marks may stand between groups of three digits.
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, other in MARKS
}
_ABSENT = re.compile(r"|[-+]?(nan|inf|infinity)|n/?a|#n/a|n\.a\.|null|-+")
_BOUND = re.compile(r"([<>])=? ?(.*\d.*)")
_LOOKALIKES = str.maketrans(
    {"\u2212": "-", "\u2019": "'", "\ufeff": None}
    | dict(zip("\u2013\u2014\u2264\u2265\uff1c\uff1e", "--<><>", strict=True))
)


class BoundError(DataError):
    """A cell such as <0.5, where only a number will do."""


class Readings(NamedTuple):
    """NaN where a cell has no such number."""

    values: Floats
    lower: Floats
    upper: Floats


def to_readings(cells: Sequence[object], column: str, categories: Integers) -> Readings:
    """Read laboratory results, with censored values such as <0.5 and >1000."""
    bounds = [_BOUND.fullmatch(plain_text(cell)) for cell in cells]
    plain = [bound[2] if bound else cell for bound, cell in zip(bounds, cells, strict=True)]
    numbers = to_numbers(plain, column, categories)
    signs = np.array([bound[1] if bound else "" for bound in bounds], dtype=str)
    return Readings(*(np.where(signs == sign, numbers, np.nan) for sign in ("", ">", "<")))


def has_text(cells: Sequence[object]) -> bool:
    return bool({str, bytes} & set(map(type, cells)))


def to_numbers(cells: Sequence[object], column: str, categories: Integers) -> Floats:
    """Return NaN for an empty cell; refuse one that is no number, or could be two."""
    if not has_text(cells):
        return np.array(cells, dtype=float)
    readings = [_readings(cell) for cell in cells]
    # Unambiguous cells show the column's decimal mark. Next to 0.5, 1,234 may still be a typo for
    # 1.234; only a cell like 1,234.5 proves that digits are grouped.
    proven = [
        (mark, other in str(cell))
        for cell, reading in zip(cells, readings, strict=True)
        for mark, other in MARKS
        if reading.keys() == {mark}
    ]
    marks = {mark for mark, _ in proven}
    has_groups = any(is_grouped for _, is_grouped in proven)
    has_thousands = not marks and _points_group_digits(cells, readings)
    numbers = np.empty(len(cells))
    for row, reading in enumerate(readings):
        values = set(reading.values())
        if len(values) > 1:
            own = "." if "." in str(cells[row]) else ","
            if marks == {own} or (own == "." and marks != {","} and not has_thousands):
                values = {reading[own]}
            elif len(marks) == 1 and has_groups:
                values = {reading[mark] for mark in marks}
        if not values and _are_words(cells, readings):
            raise DataError(
                f"Column <{column}> holds words, such as '{str(cells[row])[:60]}' at category "
                f"{categories[row]}. Choose a column of numbers, or map these classes by giving "
                "it as icolumn with kind=category."
            )
        if len(values) != 1:
            raise _refusal(column, int(categories[row]), str(cells[row]), sorted(values))
        numbers[row] = values.pop()
    return numbers


def _points_group_digits(cells: Sequence[object], readings: list[dict[str, float]]) -> bool:
    """Tell whether the column's whole numbers suggest that cells such as 1.022 are thousands.

    They may lie nearer then. And a format that writes 13.750 would write 91 with decimals too.
    """
    both = [own for own in readings if len(own) == 2]
    dotted, whole = (
        [abs(own["."]) for own in both if own["."] and math.isclose(own[","], factor * own["."])]
        for factor in (1000, 1)
    )
    if not (dotted and whole):
        return False
    is_padded = any(re.search(r"\.\d\d0$", plain_text(cell)) for cell in cells)
    is_nearer = np.median(whole) > math.sqrt(1000) * np.median(dotted)
    return bool(is_nearer or (is_padded and max(whole) < 1000))


def is_absent(cell: object) -> bool:
    return bool(_ABSENT.fullmatch(plain_text(cell)))


def _are_words(cells: Sequence[object], readings: list[dict[str, float]]) -> bool:
    """Return whether more cells hold words than numbers and bounds."""
    numbers = sum(math.isfinite(next(iter(own.values()))) for own in readings if own)
    others = [plain_text(cell) for cell, own in zip(cells, readings, strict=True) if not own]
    bounds = sum(bool(_BOUND.fullmatch(text)) for text in others)
    return len(others) - bounds > numbers + bounds


def _readings(cell: object) -> dict[str, float]:
    """Return the cell's value under each decimal mark that it fits."""
    if cell is None or isinstance(cell, (int, float)):
        return dict.fromkeys(_FORMS, math.nan if cell is None else float(cell))
    text = plain_text(cell)
    if _ABSENT.fullmatch(text):
        return dict.fromkeys(_FORMS, math.nan)
    found = {
        mark: float(re.sub(rf"[^-+e\d{mark}]", "", text).replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }
    return {mark: value for mark, value in found.items() if math.isfinite(value)}


def plain_text(cell: object) -> str:
    return " ".join(str(cell).translate(_LOOKALIKES).lower().split())


def _refusal(column: str, category: int, text: str, values: list[float]) -> DataError:
    place = f"Column <{column}> holds '{text[:60]}' at category {category}"
    if values:
        return DataError(
            f"{place}, which could mean {values[0]:g} or {values[1]:g}. Write the column's "
            "numbers with a decimal point and no thousands separator."
        )
    return (BoundError if _BOUND.fullmatch(plain_text(text)) else DataError)(
        f"{place}, which is not a number. Correct it, or leave it out with where=. "
        "In icolumn, write a value below a detection limit as <0.5, and a missing one as NA."
    )
