"""The nearest-neighbour distribution G, Ripley's L and the pair correlation g, with envelopes."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from grass_geostat.pattern.labels import Types
from grass_geostat.pattern.null_models.models import NullModel, null_model_of
from grass_geostat.pattern.observed import ObservedPattern
from grass_geostat.pattern.statistics.clark_evans import LINK_BUDGET, ClarkEvansTest
from grass_geostat.pattern.statistics.distances import some_rows
from grass_geostat.pattern.statistics.envelope import Departure, envelope_test
from grass_geostat.pattern.statistics.mixing import shuffles
from grass_geostat.pattern.windows.projections import in_map
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import Resources

STEPS = 40
PAIRS_IN_A_PATTERN = 2_000_000
PAIRS_TO_SHUFFLE = 1_000_000
MOST_PARTNERS, MOST_PARTNERS_ON_ROUTES = 200, 40
MOST_CROSSED_TYPES = 4  # the commonest
FEWEST_ORIGINS = 1000
SMOOTHER = np.maximum(1 - np.subtract.outer(np.arange(STEPS), np.arange(STEPS)) ** 2 / 2.5**2, 0)


@dataclass(frozen=True)
class Curve:
    radii: Floats
    observed: Floats
    expected: Floats
    low: Floats  # the pointwise 95% envelope of random patterns
    high: Floats


@dataclass(frozen=True)
class Curves:
    nearest: Curve  # G(r), the share of points with a neighbour within r
    ripley: Curve  # L(r) - r
    cross: dict[tuple[str, str], Curve]  # cross-type L(r) - r, against random labelling
    correlation: Curve  # g(r), the pairs at about that distance over those of random patterns
    p_value: float  # of the global envelope test, over L and g at all distances
    departures: list[Departure]


def distance_curves(
    pattern: ObservedPattern,
    test: ClarkEvansTest,
    seed: int,
    resources: Resources,
    max_distance: float | None = None,
) -> Curves:
    """Return G, L and g. The last two are ratios of observed to simulated pair counts.

    The ratio corrects for the edge of any window, for a density and for the shape of a network.
    """
    model, count = null_model_of(pattern), len(pattern.points)
    metric, observed, usual_reach = model.metric, model.observed(), reach_of(model, test, seed)
    spacing = np.nanmax([test.expected_in_window, pattern.spacing / 2])
    near = np.linspace(0, min(2.6 * spacing, max_distance or np.inf), STEPS + 1)
    far = np.linspace(0, max_distance or usual_reach, STEPS + 1)[1:]
    if pattern.rounding:  # a radius must not fall on a distance that many pairs share
        near, far = near * (1 + 1e-6), far * (1 + 1e-6)

    def counts(places: Floats) -> Floats:
        shares = np.searchsorted(np.sort(metric.nearest(places)[0]), near, side="right") / count
        return np.concatenate([shares, pairs_within(model, places, far, usual_reach)])

    simulations = 199 if count <= 1000 else 39 if count <= 20_000 else 24
    if pattern.routes and simulations * count * pattern.routes.paths.links > 10 * LINK_BUDGET:
        simulations = min(simulations, 39)
    rows = np.vstack([counts(observed), model.summarize(counts, simulations, seed, resources)])
    shares, pairs = np.hsplit(rows, [len(near)])
    usual = pairs[1:].mean(axis=0)

    def excess(found: Floats) -> Curve:
        seen = usual > 0
        own = far[seen] * ((found[:, seen] / usual[seen]) ** (1 / metric.dimensions) - 1)
        return _curve(far[seen], own, own[1:].mean(axis=0))

    ripley, cross = excess(pairs), {}
    if pattern.types:
        crossed = _cross_counts(model, pattern.types, far, seed)
        cross = {names: excess(found) for names, found in crossed.items()}
    rings = np.maximum(np.diff(pairs, axis=1, prepend=0), 0) @ SMOOTHER
    middles, is_seen = far - far[0] / 2, rings[1:].any(axis=0)
    ratios = rings[:, is_seen] / rings[1:, is_seen].mean(axis=0)
    return Curves(
        _curve(near, shares, shares[1:].mean(axis=0)),
        replace(ripley, expected=0 * ripley.radii),
        cross,
        _curve(middles[is_seen], ratios, np.ones(ratios.shape[1])),
        *envelope_test(far, np.sqrt(rings), np.sqrt(pairs)),
    )


def pairs_within(model: NullModel, places: Floats, radii: Floats, usual_reach: float) -> Floats:
    """Beyond the usual reach, fewer origins keep the work the same."""
    most = len(places) * (usual_reach / radii[-1]) ** model.metric.dimensions
    return model.metric.pair_counts(
        places, radii, _weights(model, places), max(most, FEWEST_ORIGINS)
    )


def _weights(model: NullModel, places: Floats) -> Floats | None:
    """Return 1/√density at each point, so that all points contribute equally to L.

    Unweighted, the densest areas would dominate L; with 1/density, the sparsest cells would.
    """
    if model.pattern.density is None:
        return None
    points = in_map(model.to_space(places), model.pattern.projection.ellipsoid)
    values = model.pattern.density.at(points)
    return np.asarray(np.divide(1, np.sqrt(values), out=np.zeros(len(values)), where=values > 0))


def reach_of(model: NullModel, test: ClarkEvansTest, seed: int) -> float:
    """Return the largest radius of L: one that holds at most a quarter of the points."""
    pattern, count = model.pattern, len(model.pattern.points)
    most = MOST_PARTNERS_ON_ROUTES if pattern.routes else MOST_PARTNERS
    partners = float(np.clip(PAIRS_IN_A_PATTERN / count, 4, max(4, min(count / 4, most))))
    if pattern.is_csr:  # about (r / spacing)^d points lie within r
        return float(test.expected_in_window * partners ** (1 / pattern.dimensions))
    # Other null models have no such formula, so count the pairs in one random pattern.
    trial = model.patterns(np.random.default_rng(seed), 1)[0]
    radius, found = pattern.spacing / 2, 0.0
    for _ in range(30):
        within = model.metric.pair_counts(trial, radius * np.array([1, 1.3])) / count
        if within[0] >= partners or (within[1] == found > 0 and pattern.routes):
            break
        radius, found = 1.3 * radius, within[0]
    return radius


def _cross_counts(
    model: NullModel, types: Types, radii: Floats, seed: int
) -> dict[tuple[str, str], Floats]:
    """Return cross-type pair counts: a row for the observed labels, then one per permutation.

    The counts are scaled to the number of all pairs, to be comparable with those of plain L.
    """
    count, metric, places = len(types.codes), model.metric, model.observed()
    pairs, weights = metric.pair_counts(places, radii[-1:])[0], _weights(model, places)
    origins = some_rows(count, min(metric.most_origins, count * PAIRS_TO_SHUFFLE / max(pairs, 1)))
    one, other, distances = metric.pairs(places, origins, radii[-1])
    products = None if weights is None else weights[one] * weights[other]
    step = np.searchsorted(radii[:-1], distances)
    commonest = types.commonest(MOST_CROSSED_TYPES)
    size = len(commonest) + 1  # the last stands for all the other types
    merged = np.full(len(types.names), size - 1)
    merged[commonest] = range(size - 1)

    def scaled(codes: Integers) -> Floats:
        own = merged[codes]
        cells = (own[one] * size + own[other]) * len(radii) + step
        found = np.bincount(cells, products, size * size * len(radii)).reshape(size, size, -1)
        found = np.cumsum(found + found.transpose(1, 0, 2), axis=2)
        possible = np.outer(*(np.bincount(each, minlength=size) for each in (own[origins], own)))
        possible = np.maximum(possible + possible.T, 1)
        return np.asarray(found / possible[..., None] * count * (count - 1))

    number = 199 if count <= 10_000 else 39
    labellings = itertools.chain([types.codes], shuffles(types, number, seed))
    rows = np.array([scaled(each) for each in labellings])
    return {
        (types.names[commonest[first]], types.names[commonest[second]]): rows[:, first, second]
        for first, second in itertools.combinations(range(size - 1), 2)
    }


def _curve(radii: Floats, rows: Floats, expected: Floats) -> Curve:
    ordered = np.sort(rows[1:], axis=0)
    rank = len(rows) // 40
    if rank:
        return Curve(radii, rows[0], expected, ordered[rank - 1], ordered[-rank])
    # Only large patterns get so few simulations, and their curves are nearly Gaussian.
    half = 2.11 * ordered.std(axis=0, ddof=1)  # Student's t prediction interval, from 24 patterns
    return Curve(radii, rows[0], expected, expected - half, expected + half)
