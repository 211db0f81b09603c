"""Results where more is known than the samples: a cell's own value, or the contours around it."""

import numpy as np
from scipy import special

from grass_geostat.estimator.estimator import ESTIMATE, VARIANCE
from grass_geostat.estimator.simulation import Ensemble
from grass_geostat.runtime.arrays import Floats

FARTHEST = 6.0  # standard errors by which an estimate may lie outside; beyond, it counts as there


def bracketed(
    rows: Floats,
    sides: tuple[Floats, Floats],
    percents: tuple[float, ...],
    ensemble: Ensemble | None,
    threshold: float | None,
) -> Floats:
    """Take an estimation's rows, which are NaN where both sides are equal."""
    (low, high), further = sides, 2 + len(percents)
    is_known = low == high
    threshold = ensemble.threshold if ensemble else threshold
    own = np.flatnonzero(np.isfinite(rows[ESTIMATE]) & (np.isfinite(low) | np.isfinite(high)))
    if ensemble:
        drawn = _reflected(rows[further:, own], low[own], high[own])
        rows[:, own] = ensemble.summarize(drawn.T, percents).rows()
    elif threshold is None:
        rows[:, own] = _truncated(
            rows[ESTIMATE, own], rows[VARIANCE, own], low[own], high[own], percents
        )
    else:
        own = own[(low[own] >= threshold) | (high[own] <= threshold)]
        rows[ESTIMATE, own], rows[VARIANCE, own] = low[own] >= threshold, 0.0
    np.copyto(rows, low, where=is_known)
    rows[VARIANCE, is_known] = 0
    if threshold is not None:
        rows[ESTIMATE, is_known] = low[is_known] > threshold
    return rows


def _reflected(values: Floats, low: Floats, high: Floats) -> Floats:
    """Clipping would leave terraces on the levels."""
    values = np.maximum(values, 2 * low - values)
    return np.asarray(np.clip(np.minimum(values, 2 * high - values), low, high))


def _truncated(
    mean: Floats, variance: Floats, low: Floats, high: Floats, percents: tuple[float, ...]
) -> Floats:
    """Return rows of the mean, variance and percentiles of truncated normal distributions."""
    deviation = np.sqrt(variance) + 1e-100
    mean = np.clip(mean, low - FARTHEST * deviation, high + FARTHEST * deviation)
    ends = np.clip((np.array([low, high]) - mean) / deviation, -40, 40)
    shares, densities = special.ndtr(ends), np.exp(-(ends**2) / 2) / np.sqrt(2 * np.pi)
    mass = np.maximum(shares[1] - shares[0], 1e-300)
    shift = (densities[0] - densities[1]) / mass
    spread = 1 + (ends[0] * densities[0] - ends[1] * densities[1]) / mass - shift**2
    scores = [shift, *(special.ndtri(shares[0] + each / 100 * mass) for each in percents)]
    values = np.clip(mean + deviation * np.array(scores), low, high)
    return np.insert(values, VARIANCE, variance * np.clip(spread, 0, 1), axis=0)
