"""Check a caller's arguments, and turn them into plain arrays."""

import math
import os
from collections.abc import Callable, Mapping, Sequence, Sized
from datetime import date
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from grass_geostat.geometry.deformation.horizons import Horizons
from grass_geostat.reading.numbers import Readings, has_text, to_readings
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.survey.cells import CellSource
from grass_geostat.survey.contours import Contours
from grass_geostat.survey.sites import Sites
from grass_geostat.survey.survey import Brackets, Columns, Field
from grass_geostat.survey.voids import KnownCells

Table = ArrayLike | Mapping[str, ArrayLike]  # a row for each point, or columns by name
Lines = ArrayLike | Sequence[ArrayLike]
Domain = ArrayLike | Callable[[Floats], ArrayLike]  # a zone for each point, or for any places
Surface = Callable[[Floats], ArrayLike]  # the heights at any x and y


def choose(name: str, given: object, known: Sequence[object]) -> None:
    if not (isinstance(given, str | Real | np.bool_ | None) and given in known):
        listed = ", ".join(str(each) for each in known if each is not None)
        raise OptionError(f"{name}={given!r} is not possible here. Use one of: {listed}.")


def flag(name: str, given: object) -> bool:
    choose(name, given, (True, False))
    return bool(given)


def _as_float(number: object) -> float:
    """Return NaN for anything but one real number."""
    try:
        numbers = np.asarray(float(number) if isinstance(number, Real) else number)
    except (ValueError, OverflowError):
        return math.nan
    return float(numbers.item()) if numbers.dtype.kind in "iuf" and numbers.size == 1 else math.nan


def whole(name: str, number: object, least: int) -> int:
    value = _as_float(number)
    if not (value.is_integer() and value >= least):
        raise OptionError(f"Set {name} to a whole number, {least} or more.")
    return int(value)


def positive(name: str, number: object) -> float:
    """Infinity stands for no limit."""
    if not (value := _as_float(number)) > 0:
        raise OptionError(f"Set {name} to a number above 0.")
    return value


def finite(name: str, number: object) -> float | None:
    if number is None:
        return None
    if not math.isfinite(value := _as_float(number)):
        raise OptionError(f"Set {name} to a finite number.")
    return value


def path(name: str, given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise OptionError(f"Give {name} the path of a file.")
    return Path(given)


def entries(name: str, given: object, known: Sequence[str]) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise OptionError(f"Give {name} as a dict, with keys among: {', '.join(known)}.")
    for key in given:
        choose(name, key, known)
    return given


def few(name: str, numbers: object) -> Floats:
    """Return a few finite numbers, such as the sides of a block."""
    values = np.array([_as_float(cell) for cell in np.array(numbers, dtype=object).ravel()])
    if not np.isfinite(values).all():
        raise OptionError(f"Give {name} as a list of finite numbers.")
    return values


def names(name: str, given: object) -> list[str]:
    """Take a list of texts, or one."""
    listed = np.array(given, dtype=object).ravel().tolist()
    if not all(isinstance(each, str) for each in listed):
        raise OptionError(f"Give {name} as a list of names.")
    return list(listed)


def is_dates(times: ArrayLike | None) -> bool:
    array = np.asarray(times)
    return array.dtype.kind == "M" or any(isinstance(each, date) for each in array.flat[:1])


def matrix(numbers: ArrayLike, count: int | None, name: str, gaps: bool = False) -> Floats:
    """Return `count` rows of numbers, which are finite unless there may be `gaps`."""
    try:
        array = np.asarray(numbers)
        if array.dtype.kind == "c":
            raise TypeError
        if is_dates(array):
            array = array.astype("datetime64[ms]") - np.datetime64("1970-01-01")
        if array.dtype.kind == "m":
            array = array / np.timedelta64(1, "D")
        array = np.ma.filled(np.ma.array(array, float, mask=np.ma.getmask(numbers)), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise DataError(f"Give {name} as an array of numbers.") from None
    if array.ndim == 0 and count is not None:
        array = np.full(count, array)
    if array.ndim not in (1, 2) or count not in (None, len(array)):
        raise DataError(f"Give {name} one row for each point; its shape is {array.shape}.")
    if not (gaps or np.isfinite(array).all()):
        raise DataError(f"{name} holds NaN, masked or infinite numbers. Leave those points out.")
    return array if array.ndim == 2 else array[:, None]


def column(numbers: ArrayLike, count: int, name: str, gaps: bool = False) -> Floats:
    array = matrix(numbers, count, name, gaps)
    if array.shape[1] != 1:
        raise DataError(f"Give {name} one number for each point; its shape is {array.shape}.")
    return array[:, 0]


def optional_column(
    numbers: ArrayLike | None, count: int, name: str, gaps: bool = False
) -> Floats | None:
    return None if numbers is None else column(numbers, count, name, gaps)


def points(coordinates: ArrayLike, name: str = "coordinates") -> Floats:
    array = matrix(coordinates, None, name)
    if array.shape[1] not in (2, 3):
        raise DataError(f"Give {name} one row of x, y or x, y, z for each point.")
    return array


def named_columns(table: Table | None, count: int, name: str, gaps: bool = False) -> Columns:
    """Columns that come without names are numbered; those with names may hold text."""
    if table is None:
        return {}
    if isinstance(table, Mapping):
        return {str(key): cells(own, count, str(key), gaps) for key, own in table.items()}
    columns = matrix(table, count, name, gaps).T
    return {f"{name}_{number}": each for number, each in enumerate(columns, 1)}


def cells(given: ArrayLike, count: int, name: str, gaps: bool) -> NDArray[Any]:
    try:
        array = np.asarray(given)
    except ValueError:
        raise DataError(f"Give {name} one number or text for each point.") from None
    if not (array.dtype.kind in "UO" and any(isinstance(cell, str) for cell in array.flat)):
        return column(given, count, name, gaps)
    if array.shape not in ((), (count,)):
        raise DataError(f"Give {name} one text for each point; its shape is {array.shape}.")
    every = np.broadcast_to(array, count).tolist()
    return np.array([cell.strip() if isinstance(cell, str) else "" for cell in every], dtype=str)


def readings(values: ArrayLike) -> Readings | None:
    """Read values that hold texts, such as <0.5 or NA; None where they hold none."""
    if isinstance(values, np.ndarray) and values.dtype.kind not in "UO":
        return None
    given = np.array(values, dtype=object)
    if given.ndim != 1 or not has_text(given.tolist()):
        return None
    return to_readings(given.tolist(), "values", np.arange(len(given)))


def lines(given: Lines | None, name: str, fewest: int) -> list[Floats]:
    """Take a list of arrays of vertices, or one such array."""
    if given is None:
        return []
    try:
        parts: list[Any] = list(given)  # type: ignore[arg-type]
        parts = [parts] if parts and np.ndim(parts[0]) == 1 else parts
    except (TypeError, ValueError):
        parts = []
    found = [points(part, name)[:, :2] for part in parts]
    if not found or min(map(len, found)) < fewest:
        raise DataError(f"Give {name} as a list of arrays, each with {fewest} vertices or more.")
    return found


def outlines(areas: Sequence[Lines], count: int) -> NDArray[np.object_]:
    if not isinstance(areas, Sized) or len(areas) != count:
        raise DataError("Give areas the rings of one area for each row of coordinates.")
    return np.fromiter((lines(each, "areas", 3) for each in areas), dtype=object, count=count)


def sequence(name: str, given: Sequence[ArrayLike]) -> list[ArrayLike]:
    if not isinstance(given, Sized) or len(given) == 0:
        raise DataError(f"Give {name} as a list of arrays, with at least one.")
    return list(given)


def raster(cells: ArrayLike, name: str) -> Floats:
    try:
        shape = np.shape(cells)
    except ValueError:
        shape = ()
    if len(shape) not in (2, 3) or not math.prod(shape):
        raise DataError(f"Give {name} as a 2D or 3D array of numbers.")
    return matrix(np.ma.ravel(np.ma.array(cells)), None, name, gaps=True).reshape(shape)


def rasters(given: Mapping[str, ArrayLike] | None, shape: tuple[int, ...]) -> dict[str, Floats]:
    found = (
        {key: raster(own, key) for key, own in given.items()} if isinstance(given, Mapping) else {}
    )
    if (given is not None and not found) or any(own.shape != shape for own in found.values()):
        raise DataError("Give drift as a dict of arrays that are shaped like the cells.")
    return found


def brackets(given: Brackets | None) -> Brackets | None:
    if given is None or isinstance(given, KnownCells | Contours):
        return given
    if not callable(given):
        raise OptionError("Give brackets as a function of the targets' coordinates.")

    def checked(places: Floats) -> tuple[Floats, Floats]:
        low, high = (column(each, len(places), "brackets", gaps=True) for each in given(places))
        if not np.all(low <= high):
            raise DataError("brackets must give a low value and a high one, or -inf and inf.")
        return low, high

    return checked


def zones(given: Domain | None, count: int) -> Floats | Field | None:
    if callable(given):
        return lambda places: column(given(places), len(places), "domain", gaps=True)
    return optional_column(given, count, "domain", gaps=True)


def horizons(given: Surface | Sequence[Surface] | None) -> Horizons | None:
    if given is None:
        return None
    surfaces = list(given) if isinstance(given, Sequence) else [given]
    if len(surfaces) not in (1, 2) or not all(map(callable, surfaces)):
        raise OptionError("Give horizons as a function of x and y, or as two: the top and base.")

    def checked(surface: Surface) -> Field:
        return lambda places: column(surface(places), len(places), "horizons", gaps=True)

    return Horizons(*map(checked, surfaces))


def labels(given: ArrayLike, count: int) -> list[object]:
    array: Any = np.ma.array(given, dtype=object)  # whose masked cells are listed as None
    if array.shape != (count,):
        raise DataError(f"Give values one class for each point; its shape is {array.shape}.")
    return list(array.tolist())


def cell_source(
    sites: Sites,
    sizes: ArrayLike,
    parcels: ArrayLike | None = None,
    densities: ArrayLike | None = None,
) -> CellSource:
    if not np.all((own := column(sizes, len(sites), "sizes")) > 0):
        raise DataError("Give sizes the area or volume of each cell, above 0.")
    codes = optional_column(parcels, len(sites), "parcels", gaps=True)
    return CellSource.of(
        sites, own, codes, optional_column(densities, len(sites), "bulk_density", True)
    )
