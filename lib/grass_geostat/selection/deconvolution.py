"""Fit the model of points to the means of areas, by restricted maximum likelihood.

The distances between two areas' nodes are counted once, in classes. Gamma between the areas is
then a weighted sum of its values at those classes, for any model that is alike in all directions.
"""

import math

import numpy as np
from scipy import optimize
from scipy.spatial.distance import cdist

from grass_geostat.geometry.samples import Samples
from grass_geostat.geometry.supports import Supports
from grass_geostat.kriging.contrasts import Contrasts, UnstableError
from grass_geostat.model.covariance.terms import DIGITS, Model
from grass_geostat.model.specification import Specification, open_term
from grass_geostat.runtime.arrays import Floats, runs
from grass_geostat.runtime.errors import ModelError
from grass_geostat.selection.parameters import Parameters, Scales

MOST_AREAS = 200  # the nearest to the middle, since pairs of neighbours tell most
CLASSES, SHORTEST = 96, 1e-4  # of the longest distance
REACHES = (0.1, 0.6)  # of the starts, in extents
# Means hide the short scale, so a smooth model must be clearly better to be chosen.
CANDIDATES = (
    (Specification((open_term("exponential"),)), 0.0),
    (Specification((open_term("matern", shape=1.5),)), 2.0),
)


def fit_to_areas(samples: Samples, given: Specification | None) -> Model:
    terms = given.terms if given else ()
    if any({"azimuth", "minor_range"} & {*term.given, *term.wanted} for term in terms):
        raise ModelError(
            "With -r, only a model that is alike in all directions can be fitted. Give all its "
            "parameters, or remove azimuth and minor_range."
        )
    scales, offsets = Scales.of(samples), samples.coordinates - np.median(samples.coordinates, 0)
    samples = samples.take(np.sort(np.argsort(np.square(offsets).sum(axis=1))[:MOST_AREAS]))
    assert samples.supports is not None
    lags, shares = _distance_classes(samples.supports)
    vectors = np.outer(lags, np.eye(len(samples.axes))[0])

    def deviance(model: Model) -> float:
        gamma = shares @ model.gamma(vectors, samples.axes) - np.diag(samples.error + model.error)
        try:
            system = Contrasts(gamma, samples.drift)
        except UnstableError:
            return 1e30
        squares = float(np.square(system.residuals(samples.values)).sum())
        return system.log_determinant + system.drift_log_determinant + squares

    def fitted(specification: Specification, penalty: float, reach: float) -> tuple[float, Model]:
        own = Parameters(specification, scales, prior_weight=1.0)
        found = optimize.minimize(
            lambda at: deviance(own.model(at)) + own.pull @ (at - own.usual) ** 2,
            own.encode(own.guess(reach)),
            method="Nelder-Mead",
            bounds=optimize.Bounds(own.lower, own.upper),
            options={"xatol": 0.01, "fatol": 0.01, "initial_simplex": _simplex(own, reach)},
        )
        return found.fun + penalty, own.model(found.x, DIGITS)

    candidates = [(given, 0.0)] if given else CANDIDATES
    return min(
        (fitted(*each, reach) for each in candidates for reach in REACHES), key=lambda each: each[0]
    )[1]


def _simplex(parameters: Parameters, reach: float) -> Floats:
    start = parameters.encode(parameters.guess(reach))
    return np.asarray(start + np.vstack([0 * start, 0.5 * np.eye(len(start))]))


def _distance_classes(supports: Supports) -> tuple[Floats, Floats]:
    """Return distances, and (areas, areas, distances) weights that interpolate between them."""
    nodes, count = supports.nodes, len(supports.counts)
    longest, owners = float(np.linalg.norm(np.ptp(nodes, axis=0))), runs(supports.counts)[0]
    lags = np.append(0, np.geomspace(SHORTEST * longest, 1.001 * longest, CLASSES - 1))
    step, shares = math.log(lags[2] / lags[1]), np.zeros((count, count, CLASSES))
    for area, (start, size) in enumerate(zip(supports.starts, supports.counts, strict=True)):
        distances = cdist(nodes[start : start + size], nodes[start:])
        below = (
            np.log(np.maximum(distances, lags[1] ** 2 / lags[2] * 1.0001) / lags[1]) / step + 1
        ).astype(np.int64)
        slots, length = (below + CLASSES * owners[start:]).ravel(), count * CLASSES
        pairs, sums = (
            np.bincount(slots, own, length).reshape(count, -1) for own in (None, distances.ravel())
        )
        upper = (sums - pairs * lags)[:, :-1] / np.diff(lags)
        own = pairs - np.pad(upper, [(0, 0), (0, 1)]) + np.pad(upper, [(0, 0), (1, 0)])
        shares[area, area:] = shares[area:, area] = (own / (size * supports.counts[:, None]))[area:]
    return lags, shares
