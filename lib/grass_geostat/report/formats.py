"""One summary, printed as plain text, JSON or shell variables."""

import json
import math
import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from typing import Any

Summary = dict[str, Any]


def render(summary: Summary, name: str, plain: Callable[[Summary], str]) -> str:
    if name == "json":
        return json.dumps(_without_nan(summary), indent=2, allow_nan=False) + "\n"
    if name == "shell":
        return "".join(_assignments("", _without_nan(summary)))
    return plain(summary)


def number(value: Any, digits: int = 5) -> str:
    """Return a number for people to read, and anything else as text."""
    if not isinstance(value, float):
        return "-" if value is None else str(value)
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"


def rounded(value: float | None, digits: int = 3) -> str:
    """Return a figure for a sentence: 53,900 and 0.00012, not 5.39e+04 and 1.2e-04."""
    if value is None or math.isnan(value):
        return "-"
    value = float(f"{value:.{digits}g}") + 0.0
    if not 1e-6 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def amount(value: float, unit: str, digits: int = 3) -> str:
    return rounded(value, digits) + " " * (unit not in ("", "%")) + unit


def miss(value: float, unit: str, digits: int = 3) -> str:
    """As `amount`, for an error, which in "%" would be read as a relative one."""
    return amount(value, "percentage points" if unit == "%" else unit, digits)


def listed(words: Sequence[str]) -> str:
    """Return "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def aligned(rows: Sequence[Sequence[Any]]) -> list[str]:
    """Return the lines of a table whose first column is flush left."""
    cells = [[number(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  " + "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in cells
    ]


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _assignments(prefix: str, summary: Summary) -> Iterator[str]:
    """Yield lines that are safe to `eval`. Lists are left to JSON."""
    for key, value in summary.items():
        if isinstance(value, dict):  # its key may be the name of a user's column
            yield from _assignments(f"{prefix}{re.sub(r'[^0-9A-Za-z]', '_', key)}_", value)
        elif not isinstance(value, list):
            text = "" if value is None else shlex.quote(" ".join(str(value).splitlines()))
            yield f"{prefix}{key}={text}\n"
