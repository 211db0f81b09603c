"""The colours that maps and reports share: of classes, of angles, and the scale of numbers."""

import colorsys
from dataclasses import dataclass

import numpy as np

from grass_geostat.runtime.arrays import Floats

Colour = tuple[float, float, float]

# It ends where it starts.
WHEEL: list[Colour] = [colorsys.hsv_to_rgb((0.6 + step / 12) % 1, 0.7, 0.92) for step in range(13)]
PROBABILITY_COLOURS: list[Colour] = [
    (red / 255, green / 255, blue / 255)
    for red, green, blue in [
        (255, 255, 229),
        (254, 217, 142),
        (254, 153, 41),
        (204, 76, 2),
        (102, 37, 6),
    ]
]
TAIL = 0.005  # of the cells, at either end
LONG_TAIL, TAIL_COLOURS = 0.3, 0.1  # a tail that would take the first share gets the second
LOW_MEDIAN = 0.25  # of the colours; below it, half of the map would look alike
WIDEST_RATIO = 1e6  # on a logarithmic scale, smaller values are the lower tail


def class_colours(count: int) -> list[Colour]:
    """Steps of the golden angle, in three shades, keep every class apart from the others."""
    shades = ((0.75, 0.85), (0.42, 0.98), (0.85, 0.58))
    return [colorsys.hsv_to_rgb((0.58 + 0.381966 * n) % 1, *shades[n % 3]) for n in range(count)]


@dataclass(frozen=True)
class ColourScale:
    """Which value gets which place in a colour table, from 0 to 1."""

    name: str  # "linear", "square root" or "logarithmic"
    places: tuple[float, ...]  # of the knots, between which the scale is even
    knots: tuple[float, ...]

    @classmethod
    def linear(cls, low: float, high: float) -> "ColourScale":
        return cls("linear", (0.0, 1.0), (low, high))

    @classmethod
    def suiting(cls, values: Floats) -> "ColourScale":
        """Return the plainest scale on which most of the values differ in colour."""
        if len(values := values[np.isfinite(values)]) == 0:
            return cls.linear(0.0, 1.0)
        low, foot, median, head, high = np.quantile(values, [0, TAIL, 0.5, 1 - TAIL, 1]).tolist()
        names = ["linear", "square root"]
        names += ["logarithmic"] * (low > 0)
        for name in names:
            foot = max(foot, head / WIDEST_RATIO) if name == "logarithmic" else foot
            ends = cls(name, (0.0, 1.0), (low, high))
            below, above = ends.place_of(np.array([foot, head])) if foot < head else (0.0, 1.0)
            inner = [(TAIL_COLOURS, foot)] * bool(below > LONG_TAIL)
            inner += [(1 - TAIL_COLOURS, head)] * bool(above < 1 - LONG_TAIL)
            scale = cls(name, *zip((0.0, low), *inner, (1.0, high), strict=True))
            if low == high or scale.place_of(np.array(median)) >= LOW_MEDIAN:
                break
        return scale

    @property
    def is_even(self) -> bool:
        return self.name == "linear" and len(self.knots) == 2

    def place_of(self, values: Floats) -> Floats:
        return np.interp(self._bent(values), self._bent(np.array(self.knots)), self.places)

    def values_at(self, places: Floats) -> Floats:
        bent = np.interp(places, self.places, self._bent(np.array(self.knots)))
        found = {"linear": bent, "square root": self.knots[0] + bent**2}.get(self.name)
        found = np.clip(np.exp(bent) if found is None else found, self.knots[0], self.knots[-1])
        return np.select([places <= 0, places >= 1], [self.knots[0], self.knots[-1]], found)

    def _bent(self, values: Floats) -> Floats:
        if self.name == "linear":
            return values
        values = np.maximum(values, self.knots[0])
        return np.log(values) if self.name == "logarithmic" else np.sqrt(values - self.knots[0])
