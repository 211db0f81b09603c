"""One covariate, and how its numbers or classes become columns of drift."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grass_geostat.runtime.arrays import Booleans, Floats
from grass_geostat.runtime.errors import DataError

MAX_LEVELS = 300
FEWEST_OF_A_LEVEL = 3
MARGIN = 0.05  # of the samples' span, by which a target may lie beyond it unremarked

Raw = NDArray[Any]  # numbers with NaN, or texts with "", where none is known


def are_blank(raw: Raw) -> Booleans:
    return np.asarray(raw == "" if raw.dtype.kind == "U" else ~np.isfinite(raw))


@dataclass(frozen=True)
class Covariate:
    name: str
    span: tuple[float, float] | None = None  # of the samples' numbers; None for a factor
    levels: tuple[Any, ...] = ()  # codes or texts. The first is the base, and has no column.
    labels: tuple[str, ...] = ()
    # The columns of a blank or of any other class. None leaves those without an estimate.
    fill: tuple[float, ...] | None = None

    @classmethod
    def of(cls, name: str, raw: Raw, labels: Mapping[int, str] | None, fills: bool) -> "Covariate":
        """Texts are a factor, and so are numbers with `labels`, which may be empty."""
        known = raw[~are_blank(raw)]
        if raw.dtype.kind != "U" and labels is None:
            low, middle, high = (
                np.quantile(known, [0, 0.5, 1]).tolist() if len(known) else [0.0] * 3
            )
            return cls(name, (low, high), fill=(middle,) if fills else None)
        levels, first, counts = np.unique(known, return_index=True, return_counts=True)
        if len(levels) > MAX_LEVELS:
            what = "The text column" if raw.dtype.kind == "U" else "The covariate"
            raise DataError(
                f"{what} <{name}> is taken as classes (a factor), and has {len(levels)} levels, "
                f"over the limit of {MAX_LEVELS}. Group them, or use it as a number."
            )
        # Codes say nothing, so their order must not either.
        order = np.arange(len(levels)) if raw.dtype.kind == "U" else np.lexsort([first, -counts])
        order = order[counts[order] >= FEWEST_OF_A_LEVEL] if fills else order
        kept = tuple(levels[order].tolist())
        shares = tuple((counts[order] / counts[order].sum()).tolist()[1:])
        named = tuple(label_of(level, labels or {}) for level in kept)
        return cls(name, None, kept, named, shares if fills else None)

    @property
    def names(self) -> list[str]:
        """One for each column."""
        return [self.name] if self.span else [f"{self.name}={each}" for each in self.labels[1:]]

    def columns(self, raw: Raw) -> Floats:
        """Return NaN where there is no value, and nothing to fill in."""
        if self.span:
            result, is_known = raw[:, None], np.isfinite(raw)
        else:
            result, is_known = (
                1.0 * (raw[:, None] == np.array(self.levels[1:], raw.dtype.kind)),
                np.isin(raw, self.levels),
            )
        if is_known.all():
            return result
        return np.where(is_known[:, None], result, np.nan if self.fill is None else self.fill)

    def are_other(self, raw: Raw) -> Booleans:
        """Tell which are of a class that has no effect of its own."""
        return ~(are_blank(raw) | (True if self.span else np.isin(raw, self.levels)))

    def are_beyond(self, raw: Raw) -> Booleans:
        if self.span is None:
            return np.zeros(len(raw), dtype=bool)
        margin = MARGIN * (self.span[1] - self.span[0])
        return np.asarray((raw < self.span[0] - margin) | (raw > self.span[1] + margin))


def label_of(level: Any, labels: Mapping[int, str]) -> str:
    return level if isinstance(level, str) else labels.get(level) or f"{level:.10g}"
