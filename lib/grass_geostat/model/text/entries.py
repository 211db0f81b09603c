"""The entries of a JSON object, each checked as it is read, so that a wrong one is named.

A reader takes a JSON value, and raises one of `DAMAGED` unless it is of the right kind.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from grass_geostat.model.text.settings import ANY_SIGN
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.errors import ModelError

Value = TypeVar("Value")
Reader = Callable[[Any], Value]

DAMAGED = (ValueError, LookupError, TypeError, OverflowError, RecursionError)


def entry(stored: dict[str, Any], key: str, read: Reader[Value], need: str) -> Value:
    if key not in typed(stored, dict):
        raise ModelError(f'It lacks "{key}".')
    try:
        return read(stored[key])
    except DAMAGED:
        raise ModelError(f'Its "{key}" must be {need}.') from None


def typed(value: Any, *kinds: type) -> Any:
    """To `isinstance`, true would be a number."""
    if type(value) not in kinds:
        raise TypeError
    return value


def text(value: Any) -> str:
    typed(value, str).encode()  # JSON can hold half of a character, and no output can
    return str(value)


def number(value: Any, valid: tuple[float, float] = ANY_SIGN) -> float:
    if not valid[0] <= typed(value, int, float) <= valid[1]:
        raise ValueError
    return float(value)


def numbers(value: Any) -> Floats:
    """Read a list of numbers, or a list of such lists."""
    rows = [numbers(each) if type(each) is list else number(each) for each in typed(value, list)]
    return np.array(rows, dtype=float)


def list_of(read: Reader[Value]) -> Reader[tuple[Value, ...]]:
    return lambda value: tuple(map(read, typed(value, list)))


def or_null(read: Reader[Value]) -> Reader[Value | None]:
    return lambda value: None if value is None else read(value)


def one_of(choices: Sequence[Value]) -> Reader[Value]:
    return lambda value: choices[choices.index(typed(value, type(choices[0])))]
