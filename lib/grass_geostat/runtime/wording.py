"""Numbers in sentences."""


def counted(count: int, one: str, many: str | None = None) -> str:
    """Return "1 point" or "2 points". The phrases may hold a verb: "point lies", "points lie"."""
    return f"{count} {one if count == 1 else many or one + 's'}"
