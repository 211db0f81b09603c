"""The size and number of clusters: a Thomas process, by minimum contrast (Diggle, 2003)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from grass_geostat.pattern.null_models.models import null_model_of
from grass_geostat.pattern.observed import ObservedPattern
from grass_geostat.pattern.statistics.clark_evans import ClarkEvansTest
from grass_geostat.pattern.statistics.curves import STEPS, pairs_within, reach_of
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.computing import Resources

SCALES_IN_REACH, ROUNDS = 6.0, 3  # farther out, the pairs tell of where the clusters happen to lie
RANDOM_POINTS = 20_000
TRIALS = 120  # of each parameter
BALLS = {1: 2.0, 2: math.pi, 3: 4 * math.pi / 3}


@dataclass(frozen=True)
class Clusters:
    """The fields are the JSON keys of v.nnstat."""

    scale: float  # the standard deviation of a point about its cluster's centre, along one axis
    count: float
    points_each: float


def fit_clusters(
    pattern: ObservedPattern, test: ClarkEvansTest, seed: int, resources: Resources
) -> Clusters | None:
    """Return None where random patterns have too few pairs to compare with."""
    model, count = null_model_of(pattern), len(pattern.points)
    dimensions, usual = model.metric.dimensions, reach_of(model, test, seed)
    size, reach, found = count * pattern.spacing**dimensions, usual, None
    for _ in range(ROUNDS):
        radii = np.linspace(0, reach, STEPS + 1)[1:] * (1 + 1e-6)

        def pairs(places: Floats, radii: Floats = radii) -> Floats:
            return pairs_within(model, places, radii, usual)

        number = int(np.clip(RANDOM_POINTS / count, 2, 20 if pattern.routes else 200))
        random = model.summarize(pairs, number, seed, resources).mean(axis=0)
        if np.count_nonzero(is_seen := random > 0) < STEPS / 4:
            break
        ratios = pairs(model.observed())[is_seen] / random[is_seen]
        scale, clusters = _contrast(radii[is_seen], ratios, size, count, dimensions)
        found, wanted = Clusters(scale, clusters, count / clusters), SCALES_IN_REACH * scale
        wanted = min(wanted, max(usual, size ** (1 / dimensions) / 4))
        if 0.7 < wanted / reach < 1.4:
            break
        reach = wanted
    return found


def _contrast(
    radii: Floats, ratios: Floats, size: float, count: int, dimensions: int
) -> tuple[float, float]:
    """Return the scale and number whose K is nearest, in fourth roots, over a grid of both."""
    balls = BALLS[dimensions] * radii**dimensions
    scales, numbers = (
        np.geomspace(radii[-1] / 100, radii[-1], TRIALS),
        np.geomspace(1, 20 * count, 2 * TRIALS),
    )
    siblings = special.gammainc(dimensions / 2, (radii / scales[:, None]) ** 2 / 4)
    # The pairs are counted as a share of all, and with few clusters many of those are siblings.
    curves = (balls + siblings[:, None] * size / numbers[:, None]) / (1 + 1 / numbers[:, None])
    misfits = np.square(curves**0.25 - (ratios * balls) ** 0.25).sum(axis=2)
    row, column = np.unravel_index(misfits.argmin(), misfits.shape)
    return float(scales[row]), float(numbers[column])
