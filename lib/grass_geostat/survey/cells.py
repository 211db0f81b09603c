"""The cells of a map, part by part, and an even sample of them in bounded memory."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from grass_geostat.geometry.search.nearest import close_together
from grass_geostat.runtime.arrays import GOLDEN, Booleans, Floats, Integers
from grass_geostat.runtime.errors import DataError
from grass_geostat.survey.sites import Sites

# Steps along columns, rows and depths that spread small keys evenly (a Kronecker sequence).
KEY_STEPS = (0.7548776662466927, 0.5698402909980532, 0.3819660112501051)
NO_PARCEL = np.inf


@dataclass(frozen=True)
class Cells:
    """Arrays have a row for each cell."""

    sites: Sites
    sizes: Floats  # area or volume
    keys: Floats  # from 0 to 1; those below any limit are spread evenly over the map
    parcels: Floats  # their codes, or NO_PARCEL
    densities: Floats  # 1 where no mass is wanted

    def __len__(self) -> int:
        return len(self.sizes)

    def take(self, index: Booleans | Integers | slice) -> "Cells":
        arrays = self.sizes, self.keys, self.parcels, self.densities
        return Cells(self.sites.take(index), *(each[index] for each in arrays))

    @classmethod
    def join(cls, parts: Sequence["Cells"]) -> "Cells":
        arrays = zip(
            *((own.sizes, own.keys, own.parcels, own.densities) for own in parts), strict=True
        )
        return cls(Sites.join([own.sites for own in parts]), *map(np.concatenate, arrays))


@dataclass(frozen=True)
class CellSource:
    """All the unmasked cells of a map, which may be too many to hold at once."""

    count: int  # at most
    parts: Callable[[int], Iterable[Cells]]  # compact ones, of about so many cells
    has_parcels: bool = False
    has_densities: bool = False
    known_parcels: tuple[float, ...] = ()  # which get a row even if they hold no cell

    @classmethod
    def of(
        cls, sites: Sites, sizes: Floats, parcels: Floats | None, densities: Floats | None
    ) -> "CellSource":
        """Take cells that are held already."""
        order, ones = close_together(sites.places), np.ones(len(sites))
        keys = np.asarray(np.argsort(order) * GOLDEN % 1)
        codes = NO_PARCEL * ones if parcels is None else checked_parcels(parcels, "parcels")
        cells = Cells(sites, sizes, keys, codes, ones if densities is None else densities)
        check_densities(cells.densities, "bulk_density")

        def parts(size: int) -> Iterable[Cells]:
            return (cells.take(order[start : start + size]) for start in range(0, len(cells), size))

        return cls(len(cells), parts, parcels is not None, densities is not None)


def grid_keys(cells: Integers) -> Floats:
    """Take rows of column, row and, in a volume, depth."""
    return np.asarray(cells @ KEY_STEPS[: cells.shape[1]] % 1)


def checked_parcels(codes: Floats, name: str) -> Floats:
    """NaN is no parcel."""
    if len(wrong := codes[(codes != np.rint(codes)) & ~np.isnan(codes)]):
        raise DataError(
            f"<{name}> has fractions such as {wrong[0]:g}, and parcels takes whole numbers. "
            "Group them, as with r.recode."
        )
    return np.where(np.isfinite(codes), codes, NO_PARCEL)


def check_densities(densities: Floats, name: str) -> None:
    if len(wrong := densities[(densities < 0) | np.isinf(densities)]):
        raise DataError(
            f"<{name}> has densities such as {wrong[0]:g}, which are negative or infinite. "
            "Correct them, or make them NULL to leave those cells out."
        )


class CellSample:
    """Keeps the `count` cells with the smallest keys, and `each` at least in every parcel."""

    def __init__(self, count: int, each: int = 0) -> None:
        self._count, self._each, self.limit = count, each, 1.0
        self._parts: list[Cells] = []
        self._kept = 0

    def wants(self, cells: Cells) -> Booleans:
        return (cells.keys <= self.limit) | (self._each > 0)

    def add(self, cells: Cells) -> None:
        self._parts.append(cells.take(self.wants(cells)))
        if sum(map(len, self._parts)) > 2 * max(self._count, self._kept):
            self._parts = [self.cells()]

    def cells(self) -> Cells:
        """Return them by parcel, and in each by key."""
        cells = Cells.join(self._parts)
        if len(cells) > self._count:
            self.limit = float(np.partition(cells.keys, self._count)[self._count])
        order = np.lexsort([cells.keys, cells.parcels])
        parcels = cells.parcels[order]
        ranks = np.arange(len(order)) - parcels.searchsorted(parcels)
        order = order[(cells.keys[order] <= self.limit) | (ranks < self._each)]
        self._kept = len(order)
        return cells.take(order)
