"""Ridge regression, which also predicts every sample without that one's fold."""

import numpy as np

from grass_geostat.model.covariates.predictors import Ridge
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.selection.covariates.folds import merged

FOLDS, PENALTIES = 10, np.geomspace(1e-5, 1e3, 33)


def fit_ridge(
    design: Floats, values: Floats, weights: Floats, folds: Integers, rows: Integers
) -> tuple[Ridge, Floats]:
    """`design` and `folds` are of all samples, and `values` and `weights` of those at `rows`."""
    low, high = np.quantile(design, [0.002, 0.998], axis=0)
    high = np.where(high > low, high, design.max(axis=0))
    clipped = np.clip(design, low, high) - low
    units = np.where(clipped.any(axis=0), clipped.std(axis=0), np.inf) + 1e-300
    labels = merged(folds, FOLDS)
    every, held_out = np.unique(labels), np.empty(len(design))
    slopes = (
        np.array(
            [
                _ridge(clipped[rows[own]] / units, values[own], weights[own])
                for own in labels[rows] != every[:, None]
            ]
        )
        / units
    )
    for label, own in zip(every, slopes, strict=True):
        # All folds share one level. Their own would each be too low where the held-out are high.
        held_out[labels == label] = (clipped[labels == label] - clipped.mean(axis=0)) @ own
    found = Ridge(low, high, slopes.mean(axis=0))
    return found, held_out + clipped.mean(axis=0) @ found.weights


def _ridge(columns: Floats, values: Floats, weights: Floats) -> Floats:
    """Return the slopes under the penalty with the highest marginal likelihood."""
    both = np.column_stack([values, columns])
    both = (both - np.average(both, axis=0, weights=weights)) * np.sqrt(weights / weights.mean())[
        :, None
    ]
    strengths, directions = np.linalg.eigh(both[:, 1:].T @ both[:, 1:])
    along, penalties = both[:, 0] @ both[:, 1:] @ directions, PENALTIES[:, None] * len(values)
    left = both[:, 0] @ both[:, 0] - np.sum(along**2 / (strengths + penalties), axis=1)
    deviances = len(values) * np.log(np.maximum(left, 1e-300)) + np.log1p(
        strengths / penalties
    ).sum(axis=1)
    return np.asarray(directions @ (along / (strengths + penalties[np.argmin(deviances)])))
