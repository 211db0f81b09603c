"""Models that the samples allow: draws from the posterior of the covariance parameters.

Proposals come from Laplace's approximation, and are weighted by the likelihood itself, which has
curved ridges (sampling importance resampling; Rubin, 1988).
"""

from collections.abc import Iterator

import numpy as np

from grass_geostat.model.covariance.terms import DIGITS, Model
from grass_geostat.selection.automatic.uncertainty import WIDEST
from grass_geostat.selection.fitter import Maximum

PROPOSALS, AT_ONCE = 48, 8
HEAVIEST = 4.0  # a weight over their mean, so that no one proposal makes all the draws


def posterior_models(best: Maximum, generator: np.random.Generator) -> Iterator[Model]:
    """Yield models without end. Every run of AT_ONCE spans the posterior."""
    parameters, mode, likelihood = best.parameters, best.evaluation.vector, best.likelihood
    information = likelihood.derivatives(parameters, best.evaluation)[1] / 2
    root = np.linalg.cholesky(np.linalg.inv(information + np.eye(len(mode)) / WIDEST**2))
    scores = generator.standard_normal((PROPOSALS // 2, len(mode)))
    scores = np.vstack([0 * scores[:1], scores, -scores])
    vectors = np.clip(mode + scores @ root.T, parameters.lower, parameters.upper)
    evaluations = (likelihood.evaluate(parameters, vector) for vector in vectors)
    deviances = np.array([each.deviance if each else np.inf for each in evaluations])
    deviances += np.sum((vectors - mode) ** 2, axis=1) / WIDEST**2 - np.sum(scores**2, axis=1)
    weights = np.exp((deviances.min() - deviances) / 2)
    weights = np.minimum(weights, HEAVIEST * weights.mean())
    order = np.argsort(scores @ root.sum(axis=0))
    reached = np.cumsum(weights[order]) / weights.sum()
    while True:
        steps = (generator.permutation(AT_ONCE) + generator.random()) / AT_ONCE
        for index in order[np.minimum(reached.searchsorted(steps), len(order) - 1)]:
            yield parameters.model(vectors[index], DIGITS)
