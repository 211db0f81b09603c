"""Circles that hold more points than chance, by a scan statistic (Kulldorff, 1997).

The window is cut into small districts, and each zone is a district with its nearest ones. Real and
random points are pooled. Under the null model any of them could be the real ones, so drawing those
anew gives the distribution of the best zone's score, for any window, density or network.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special
from scipy.spatial import cKDTree

from grass_geostat.geometry.globe import Ellipsoid, turn_east_of
from grass_geostat.pattern.null_models.models import null_model_of
from grass_geostat.pattern.observed import ObservedPattern
from grass_geostat.pattern.statistics.significance import LEVEL, TIE
from grass_geostat.pattern.windows.projections import in_map
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.computing import Resources, slices

DISTRICTS, DISTRICTS_PER_POINT = (400, 3000), 4
POOL, FEWEST_PATTERNS = 100_000, 5
LARGEST_ZONE, GROWTH, OVERLAP = 0.3, 1.4, 8  # a district lies in about so many zones of each size
DRAWS, MOST_HOTSPOTS, CORNERS = 999, 200, 48


@dataclass(frozen=True)
class Hotspot:
    """The fields are the JSON keys of v.nnstat."""

    centre: tuple[float, ...]  # in map coordinates
    radius: float
    observed: int
    expected: float
    p_value: float  # that any zone of a random pattern stands out as much

    def rings(self, ellipsoid: Ellipsoid | None) -> list[Floats]:
        """Return its circle or, of a ball, the three along the axes."""
        angles, centre = np.linspace(0, 2 * np.pi, CORNERS, endpoint=False), np.array(self.centre)
        circle = self.radius * np.column_stack([np.cos(angles), np.sin(angles)])
        offsets = (
            [circle]
            if len(centre) == 2
            else [np.insert(circle, axis, 0, axis=1) for axis in (2, 1, 0)]
        )
        if ellipsoid is None:
            return [centre + each for each in offsets]
        middle = ellipsoid.geocentric(centre[None, :2])[0]
        east = np.array([-np.sin(np.radians(centre[0])), np.cos(np.radians(centre[0])), 0])
        sides = np.array([east, np.cross(middle / np.linalg.norm(middle), east)])
        rings = (
            np.hstack([middle + each[:, :2] @ sides, centre[2:] + each[:, 2:]]) for each in offsets
        )
        return [turn_east_of(in_map(each, ellipsoid), centre[0] - 180) for each in rings]


def find_hotspots(pattern: ObservedPattern, seed: int, resources: Resources) -> list[Hotspot]:
    """Return the significant ones, the strongest first. They do not overlap."""
    model, count = null_model_of(pattern), len(pattern.points)
    real, generator = model.to_space(model.observed()), np.random.default_rng([seed, 4])
    pool = model.summarize(model.to_space, max(POOL // count, FEWEST_PATTERNS), seed, resources)
    if not len(pool := pool[:, len(pattern.fixed) :].reshape(-1, real.shape[1])):
        return []
    drawn = generator.choice(pool, int(np.clip(DISTRICTS_PER_POINT * count, *DISTRICTS)))
    centres = generator.permutation(np.unique(drawn, axis=0))
    tree = cKDTree(centres)
    districts, of_random = (tree.query(each, workers=resources.threads)[1] for each in (real, pool))
    found, random = (np.bincount(each, minlength=tree.n) for each in (districts, of_random))
    zones, middles, radii = _zones(tree)
    expected = zones @ (found + random) * (count / (count + len(pool)))
    # The log likelihood ratio falls into parts whose logarithms serve every draw.
    every = np.arange(count + 1)
    of_count = special.xlogy(every, every) + special.xlogy(count - every, count - every)
    outside = np.log(np.maximum(count - expected, 1e-300))
    odds, of_rest = np.log(np.maximum(expected, 1e-300)) - outside, count * outside

    def scores(counts: Floats) -> Floats:
        inside = (zones @ counts.T).T
        ratio = of_count[inside.astype(np.int64)] - inside * odds - of_rest
        return np.asarray(ratio * (inside > expected))

    def best_scores(part: slice) -> Floats:
        own = np.random.default_rng([seed, 5, part.start])
        draws = own.multivariate_hypergeometric(found + random, count, part.stop - part.start)
        return np.asarray(scores(draws.astype(float)).max(axis=1))

    best, own = (
        np.concatenate(list(resources.map(best_scores, slices(DRAWS, 50)))),
        scores(found.astype(float)),
    )
    p_values = 1 - np.sort(best).searchsorted(own * (1 - TIE)) / (DRAWS + 1)
    left, hotspots = np.flatnonzero(p_values < LEVEL), list[Hotspot]()
    taken: list[tuple[Floats, float]] = []
    while len(left) and len(hotspots) < MOST_HOTSPOTS:
        zone = left[own[left].argmax()]
        # The circle is drawn around the zone's own points.
        members = real[np.isin(districts, zones[zone].indices)]
        middle = (members.min(axis=0) + members.max(axis=0)) / 2
        radius = 1.001 * float(max(np.linalg.norm(members - middle, axis=1).max(), radii[zone] / 2))
        observed, of_pool = (
            int(np.sum(np.square(each - middle).sum(axis=1) <= radius**2)) for each in (real, pool)
        )
        centre = tuple(in_map(middle[None], pattern.projection.ellipsoid)[0].tolist())
        usual = of_pool * count / len(pool)
        if observed > usual and all(
            np.linalg.norm(middle - other) > radius + reach for other, reach in taken
        ):
            hotspots.append(
                Hotspot(centre, radius, observed, usual, round(float(p_values[zone]), 6))
            )
            taken.append((middle, radius))
        left = left[
            (np.linalg.norm(middles[left] - middle, axis=1) > radii[left] + radius) & (left != zone)
        ]
    return hotspots


def _zones(tree: cKDTree) -> tuple[sparse.csr_matrix, Floats, Floats]:
    """Return which districts each zone holds, and its centre and radius."""
    steps = np.arange(np.log(max(LARGEST_ZONE * tree.n, 1.1)) / np.log(GROWTH))
    members, middles, radii = [], [], []
    for size in np.unique(np.rint(GROWTH**steps).astype(int)).tolist():
        middles.append(own := tree.data[: OVERLAP * tree.n // size])
        distances, near = tree.query(own, list(range(1, size + 2)))
        members += list(near[:, :size])
        radii.append(np.nan_to_num(distances[:, -2:].mean(axis=1), posinf=0))
    starts, columns = np.cumsum([0, *map(len, members)]), np.concatenate(members)
    zones = sparse.csr_matrix((np.ones(len(columns)), columns, starts), (len(members), tree.n))
    return zones, np.concatenate(middles), np.concatenate(radii)
