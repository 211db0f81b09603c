"""Which covariates matter, and how: the partial dependence of a learned mean on each."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from grass_geostat.geometry.samples import subsample
from grass_geostat.model.covariates.learned import Effect, LearnedMean
from grass_geostat.model.regression import least_squares_coefficients
from grass_geostat.runtime.arrays import Floats

# Points of the curve, and samples that it is averaged over: for all, then for those that lead.
ROUGH, FINE, LEADING = (5, 12), (15, 60), 9
MOST_SHUFFLED = 2000


def effects_of(mean: LearnedMean, blocks: Sequence[Floats]) -> list[dict[str, Any]]:
    """Return the used covariates, the most important first. `blocks` are the samples' columns."""
    found = {
        index: _effect(mean, blocks, index, *ROUGH) for index in mean.used if blocks[index].size
    }
    leading = sorted(found, key=lambda index: -found[index]["importance"])[:LEADING]
    found |= {index: _effect(mean, blocks, index, *FINE) for index in leading}
    total = sum(each["importance"] for each in found.values()) or 1.0
    effects = [each | {"importance": each["importance"] / total} for each in found.values()]
    return sorted(effects, key=lambda each: -each["importance"])


def slopes_of_learners(mean: LearnedMean, blocks: Sequence[Floats]) -> Floats:
    """Return the slopes of the learners' predictions, with a row for each column of the effects.

    The covariate is shuffled among the samples, so that those which go with it do not count.
    """
    generator, rows = np.random.default_rng(0), subsample(len(blocks[0]), MOST_SHUFFLED)
    design = [own[rows] for own in blocks]

    def shuffled(effect: Effect) -> tuple[Floats, Floats]:
        own = generator.permutation(design[effect.covariate])
        every = mean.design(
            lambda index: own if index == effect.covariate else design[index], len(rows)
        )
        return effect.columns(own), np.column_stack(
            [each.predict(every) for each in mean.predictors]
        )

    slopes = []
    for effect in mean.effects:
        (columns, first), (other, second) = shuffled(effect), shuffled(effect)
        slopes.append(least_squares_coefficients(columns - other, first - second))
    return np.vstack(slopes)


def _effect(
    mean: LearnedMean, blocks: Sequence[Floats], index: int, points: int, size: int
) -> dict[str, Any]:
    covariate, own = mean.covariates[index], blocks[index]
    if covariate.span:
        grid = np.quantile(own, (np.arange(points) + 0.5) / points, axis=0)
        weights, at = np.full(points, 1 / points), grid[:, 0].tolist()
    else:
        grid, at = np.eye(own.shape[1] + 1)[:, 1:], list(covariate.labels)
        weights = np.append(max(0.0, 1 - own.mean(axis=0).sum()), own.mean(axis=0))
    rows = np.tile(subsample(len(own), size if mean.predictors else 1), len(grid))
    varied = np.repeat(grid, len(rows) // len(grid), axis=0)
    nowhere = np.full((len(rows), 1), np.nan)
    columns = mean.columns(lambda each: varied if each == index else blocks[each][rows], nowhere)
    effect = (columns @ mean.coefficients).reshape(len(grid), -1).mean(axis=1)
    effect -= weights @ effect
    shapes = [
        "curve" if each.knots else "line" if covariate.span else "classes"
        for each in mean.effects
        if each.covariate == index
    ]
    return {
        "name": covariate.name,
        "shape": next(iter(shapes), "learner"),
        "importance": float(weights @ effect**2),
        "at": at,
        "effect": effect.tolist(),
    }
