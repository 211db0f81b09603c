"""Polynomial trend surfaces."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from grass_geostat.geometry.axes import SPACE, SPACE_TIME, Axes, corners_of
from grass_geostat.geometry.samples import Samples
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.errors import OptionError

DEGREES = {"none": 0, "linear": 1, "quadratic": 2, "cubic": 3}
MAX_DEGREE = 4


@dataclass(frozen=True)
class Trend:
    """Products of the coordinates about the middle of the samples; no constant."""

    name: str  # as the option `trend` takes it
    powers: Integers  # (terms, axes)
    centre: Floats
    scale: Floats
    axes: Axes

    @classmethod
    def parse(cls, text: str, samples: Samples) -> "Trend":
        """Read `linear`, `quadratic`, `cubic`, `none`, or terms such as `x,z,xy,t`.

        The named surfaces are of space alone.
        """
        name = "".join(text.lower().split())
        letters = tuple(axis for axis in samples.axes if axis in SPACE_TIME)
        spatial = [axis for axis in letters if axis in SPACE]
        if name in DEGREES:
            words = [
                "".join(word)
                for degree in range(1, DEGREES[name] + 1)
                for word in itertools.combinations_with_replacement(spatial, degree)
            ]
        else:
            words = list(dict.fromkeys(_parse_term(word, letters) for word in name.split(",")))
        powers = np.zeros((len(words), len(samples.axes)), dtype=np.int64)
        for row, word in enumerate(words):
            powers[row, : len(letters)] = [word.count(letter) for letter in letters]
        low, high = corners_of(samples.coordinates)
        scale = np.where(high > low, (high - low) / 2, 1.0)
        return cls(name, powers, (low + high) / 2, scale, samples.axes)

    def __len__(self) -> int:
        return len(self.powers)

    @property
    def term(self) -> str | None:
        """What a model expression says of the trend."""
        return self.name if len(self) else None

    @property
    def term_names(self) -> list[str]:
        return [self._name(powers) for powers in self.powers.tolist()]

    @property
    def is_movable(self) -> bool:
        """Whether the same surfaces result about any centre."""
        return len(self._with_divisors()) == len(self) + 1

    def columns(self, points: Floats) -> Floats:
        """Return the (..., terms) values at (..., axes) points."""
        return monomials((points - self.centre) / self.scale, self.powers)

    def added_to(self, samples: Samples) -> Samples:
        """Return the samples with the trend's columns ahead of their own drift."""
        if len(self) == 0:
            return samples
        columns = self.columns(samples.coordinates) * (samples.variable[:, None] == 0)
        return replace(samples, drift=np.hstack([columns, samples.drift]))

    def in_map_units(self) -> tuple[list[str], Floats]:
        """Return products of the plain coordinates, `1` first, and the matrix that
        turns the coefficients of 1 and of our terms into theirs."""
        plain = self._with_divisors()
        matrix = np.zeros((len(plain), len(self) + 1))
        matrix[0, 0] = 1
        for column, powers in enumerate(self.powers, 1):
            for row, lower in enumerate(plain):
                if np.all(lower <= powers):
                    ways = math.prod(map(math.comb, powers, lower))
                    moved = (-self.centre) ** (powers - lower) / self.scale**powers
                    matrix[row, column] = ways * moved.prod()
        return [self._name(lower) for lower in plain], matrix

    def _with_divisors(self) -> list[tuple[int, ...]]:
        found = {(0,) * self.powers.shape[1]}
        for powers in self.powers:
            found.update(itertools.product(*(range(power + 1) for power in powers)))
        return sorted(found, key=lambda lower: (sum(lower), [-power for power in lower]))

    def _name(self, powers: Sequence[int]) -> str:
        return "".join(axis * power for axis, power in zip(self.axes, powers, strict=True)) or "1"


def monomials(points: Floats, powers: Integers) -> Floats:
    result = np.ones((*points.shape[:-1], len(powers)))
    for term, axis in zip(*np.nonzero(powers), strict=True):
        for _ in range(powers[term, axis]):
            result[..., term] *= points[..., axis]
    return result


def _parse_term(text: str, letters: tuple[str, ...]) -> str:
    """Return `x^2*y`, `x2y` or `yxx` as `xxy`."""
    word = re.sub(r"([xyzt])\^?([1-9])", lambda match: match[1] * int(match[2]), text)
    word = word.replace("*", "")
    if "z" in word and "z" not in letters and set(word) <= set(SPACE):
        raise OptionError(
            f"The trend term <{text}> needs heights, but the job is 2D. Remove it, or give zcolumn."
        )
    if "t" in word and "t" not in letters and set(word) <= set(SPACE_TIME):
        raise OptionError(f"The trend term <{text}> needs times. Remove it, or give tcolumn.")
    if not 0 < len(word) <= MAX_DEGREE or not set(word) <= set(letters):
        raise OptionError(
            f"<{text[:40]}> is not a trend. Use none, auto, linear, quadratic, cubic, "
            f"or products of up to {MAX_DEGREE} coordinates, such as x,y,xy."
        )
    return "".join(sorted(word))
