"""Ordinary least squares on the drift columns."""

from dataclasses import replace

import numpy as np

from grass_geostat.geometry.samples import Samples
from grass_geostat.runtime.arrays import Floats


def residual_samples(samples: Samples) -> Samples:
    """Return the samples less their drift, by ordinary least squares."""
    if samples.drift.shape[1] == 0:
        return samples
    values = samples.values - samples.values.mean()
    columns = samples.drift - samples.drift.mean(axis=0)
    values = values - columns @ least_squares_coefficients(columns, values)
    return replace(samples, values=values, drift=samples.drift[:, :0])


def least_squares_coefficients(columns: Floats, values: Floats) -> Floats:
    """Solve whatever the columns' units; a redundant column does no harm."""
    if columns.size == 0:
        return np.zeros(columns.shape[1])
    lengths = np.linalg.norm(columns, axis=0)
    lengths[lengths == 0] = 1
    return np.asarray(np.linalg.lstsq(columns / lengths, values, rcond=1e-9)[0].T / lengths).T


def is_exact(samples: Samples, residuals: Floats | None = None) -> bool:
    """Tell whether a constant and the drift leave nothing but rounding."""
    residuals = residual_samples(samples).values if residuals is None else residuals
    return bool(np.ptp(residuals) <= 1e-13 * np.abs(samples.values).max())
