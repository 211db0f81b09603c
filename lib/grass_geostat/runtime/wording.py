"""Numbers in sentences."""

import re
from typing import SupportsInt


def counted(count: SupportsInt, one: str, many: str | None = None) -> str:
    """Return "1 point" or "2 points". The phrases may hold a verb: "point lies", "points lie"."""
    return f"{count} {one if count == 1 else many or one + 's'}"


def agreeing(count: SupportsInt, template: str, /, **values: object) -> str:
    """Pick from each `[singular|plural]`, and then fill in `{n}` and the other values."""
    text = re.sub(r"\[([^][|]*)\|([^][|]*)\]", r"\1" if count == 1 else r"\2", template)
    return text.format(n=count, **values)
