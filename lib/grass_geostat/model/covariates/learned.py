"""A mean that was learned from the covariates: the few columns of drift that stand for them all."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from grass_geostat.model.covariates.covariate import Covariate
from grass_geostat.model.covariates.predictors import Forest, Ridge
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.hashing import hash_places

REACH = 0.15  # of its span: a curve goes on straight so far beyond the samples, and then level

ColumnsOf = Callable[[int], Floats]  # those of a covariate, by its index


@dataclass(frozen=True)
class Effect:
    """That of one covariate by itself: a line, one level for each class, or a curve."""

    covariate: int
    knots: tuple[float, ...] = ()  # of a natural cubic spline

    def columns(self, own: Floats) -> Floats:
        if not self.knots:
            return own
        from scipy.interpolate import CubicSpline  # slow to import

        basis = CubicSpline(self.knots, np.eye(len(self.knots))[:, 1:], bc_type="natural")
        (low, high), values = (self.knots[0], self.knots[-1]), own[:, 0]
        within, reach = np.clip(values, low, high), REACH * (high - low)
        result, beyond = basis(within), np.flatnonzero(within != values)
        steps = np.clip(values[beyond] - within[beyond], -reach, reach)
        result[beyond] += steps[:, None] * basis(within[beyond], 1)
        return np.asarray(result)


@dataclass(frozen=True)
class LearnedMean:
    """Kriging estimates a coefficient for each of its columns, and so blends them."""

    covariates: tuple[Covariate, ...]
    effects: tuple[Effect, ...]
    predictors: tuple[Ridge | Forest, ...]  # of the columns of all covariates
    # The predictors have seen the samples. So those get the predictions that were made without
    # them, and are known by their sorted `keys`.
    keys: NDArray[np.uint64]
    held_out: Floats  # (samples, predictors)
    exponent: float  # of the power of the values that was learned; 0 is their logarithm
    coefficients: Floats  # of the columns, as the learner estimated them
    errors: tuple[float, float]  # the map's RMSE under simple models: without the mean, and with

    @cached_property
    def used(self) -> list[int]:
        """The indexes of the covariates that it needs."""
        used = {each.covariate for each in self.effects}
        for each in self.predictors:
            used.update((self._starts.searchsorted(each.features, "right") - 1).tolist())
        return sorted(used)

    @property
    def is_linear(self) -> bool:
        """Whether it is the plain drift of all covariates."""
        is_straight = not self.predictors and not any(each.knots for each in self.effects)
        return is_straight and len(self.effects) == len(self.covariates)

    @property
    def has_forest(self) -> bool:
        return any(isinstance(each, Forest) for each in self.predictors)

    @property
    def names(self) -> list[str]:
        """One for each column."""
        names = []
        for effect in self.effects:
            own = self.covariates[effect.covariate]
            names += [f"{own.name} at {knot:.4g}" for knot in effect.knots[1:]] or own.names
        kinds = [
            "forest" if isinstance(each, Forest) else "ridge regression" for each in self.predictors
        ]
        return names + [kind + " 2" * (kind in kinds[:row]) for row, kind in enumerate(kinds)]

    def design(self, of: ColumnsOf, count: int) -> Floats:
        """Return the columns of all covariates, with 0 for those that are not used."""
        result = np.zeros((self._starts[-1], count))
        for index in self.used:
            result[self._starts[index] : self._starts[index + 1]] = of(index).T
        return result.T

    @cached_property
    def _starts(self) -> Integers:
        return np.cumsum([0, *(len(each.names) for each in self.covariates)])

    def columns(self, of: ColumnsOf, places: Floats) -> Floats:
        parts = [
            np.zeros((len(places), 0)),
            *(each.columns(of(each.covariate)) for each in self.effects),
        ]
        if self.predictors:
            design = self.design(of, len(places))
            parts.append(np.column_stack([each.predict(design) for each in self.predictors]))
            keys = keys_of(places, design)
            rows = self.keys.searchsorted(keys) % len(self.keys)
            are_samples = self.keys[rows] == keys
            parts[-1][are_samples] = self.held_out[rows[are_samples]]
        return np.hstack(parts)


def keys_of(places: Floats, design: Floats) -> NDArray[np.uint64]:
    """Two targets at one place may have other covariates, as two flats in one house do."""
    return hash_places(
        np.column_stack(
            [places, design.max(axis=1), design.min(axis=1), design[:, 0], design[:, -1]]
        )
    )
