"""What a window that was fitted to the points can get wrong: strays, its shape, empty parts."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.geometry.shapes.boxes import convex_hull
from grass_geostat.pattern.observed import ObservedPattern, in_hull
from grass_geostat.pattern.statistics.clark_evans import ClarkEvansTest, clark_evans
from grass_geostat.pattern.statistics.clusters import BALLS
from grass_geostat.pattern.windows.shapes import Box
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.computing import Resources

FEWEST_POINTS, MOST_STRAYS, STRAY_SHARE = 10, 5, 0.04
GAP = 3.0  # times as far from the middle as any of the rest
HULLS, HULL_POINTS, SURELY = 20, 2000, 3.5  # the last in standard deviations
PROBES, MOSTLY, EMPTY_BALL = 20_000, 0.8, 8.0  # the ball would hold so many random points
EMPTY_SHARES = 0.12, 0.65  # less matters little, and more leaves only islands, which are clusters


def find_strays(places: Floats) -> Booleans:
    """Mark the few points that lie far beyond all others, along any axis."""
    count, strays = len(places), np.zeros(len(places), dtype=bool)
    most = int(np.clip(STRAY_SHARE * count, 1, max(MOST_STRAYS, count // 1000)))
    offsets = places - np.median(places, axis=0)
    for distances in (
        (np.linalg.norm(offsets, axis=1), *np.abs(offsets.T)) if count >= FEWEST_POINTS else ()
    ):
        last = np.sort(distances)[-most - 1 :]
        if len(gaps := np.flatnonzero((last[1:] > GAP * last[:-1]) & (last[:-1] > 0))):
            strays |= distances > last[gaps[0]]
    return strays


def stray_warning(numbers: Integers, strays: Booleans, are_categories: bool) -> str:
    own = np.unique(numbers[strays]).tolist()
    listed = ", ".join(map(str, own[:MOST_STRAYS])) + ", ..." * (len(own) > MOST_STRAYS)
    text = (
        f"{'Category' if are_categories else 'Row'} {listed} lies far from all other points, as a "
        "missing "
    )
    text += "position does. The verdict leaves it out, and the classic figures do not. "
    if not are_categories or min(own) < 0:
        return text + "Correct or remove it, or give the study area as boundary."
    starts, ends = (
        [int(numbers.min()), *(each + 1 for each in own)],
        [*(each - 1 for each in own), int(numbers.max())],
    )
    ranges = ",".join(
        f"{low}-{high}" for low, high in zip(starts, ends, strict=True) if low <= high
    )
    return text + f"Correct it, or leave it out with cats={ranges}"


def check_shape(
    pattern: ObservedPattern, test: ClarkEvansTest, seed: int, resources: Resources
) -> Iterator[str]:
    """Ground that was never surveyed makes any pattern seem clustered."""
    if test.pattern != "clustered" or not len(pattern.fixed) or pattern.density or pattern.routes:
        return
    generator = np.random.default_rng(seed)
    if isinstance(pattern.window, Box) and _has_empty_corners(pattern, generator):
        hull = in_hull(pattern.points, pattern.projection.ellipsoid)
        if (
            not pattern.rounding
            and (own := clark_evans(hull, None, seed, resources)).pattern != "clustered"
        ):
            yield (
                f"The points' hull fills only {pattern.filled:.0%} of the smallest box, and "
                "within it they "
                f"are {own.pattern} (p = {own.p_value:.2g}). Unless the study area is that box, "
                "use window=hull."
            )
            return
        yield (
            f"The points' hull fills only {pattern.filled:.0%} of the smallest box. If the study "
            "area has another shape, they will seem too clustered: use boundary or window=hull."
        )
    empty, spread = _empty_share(pattern, generator), 0.52 / math.sqrt(len(pattern.points))
    if (
        EMPTY_SHARES[0] < empty < EMPTY_SHARES[1]
        and test.ratio_corrected / (1 - empty) ** (1 / pattern.dimensions) > 1 - 2 * spread
    ):
        yield (
            f"{empty:.0%} of the window is wide, empty ground, and in the rest the points are not "
            "clustered. If that ground was not surveyed, give the study area with boundary."
        )


def _has_empty_corners(pattern: ObservedPattern, generator: np.random.Generator) -> bool:
    count, window = min(len(pattern.points), HULL_POINTS), pattern.window
    fixed = pattern.projection.from_map(pattern.points[pattern.fixed])
    random = (
        np.vstack([fixed, window.sample(generator, count - len(fixed))]) for _ in range(HULLS)
    )
    shares = np.array([convex_hull(each).size for each in random]) / window.size
    return bool(pattern.filled < shares.mean() - SURELY * shares.std() - 0.01)


def _empty_share(pattern: ObservedPattern, generator: np.random.Generator) -> float:
    """Return the share of the window in balls that no random pattern would leave empty."""
    probes, dimensions = pattern.window.sample(generator, PROBES), pattern.dimensions
    radius = pattern.spacing * (EMPTY_BALL / BALLS[dimensions]) ** (1 / dimensions)
    tree = cKDTree(pattern.projection.from_map(pattern.points), balanced_tree=False)
    far = probes[tree.query(probes, distance_upper_bound=radius)[0] > radius][: PROBES // 10]
    # A ball that reaches far out of the window is often empty by chance.
    within = cKDTree(probes).query_ball_point(far, radius, return_length=True)
    if not len(far := far[within > MOSTLY * PROBES * EMPTY_BALL / len(pattern.points)]):
        return 0.0
    return float(np.mean(cKDTree(far).query(probes)[0] < radius))
