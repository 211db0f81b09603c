"""Kriging as the textbooks write it, sharing no code with the library."""

import numpy as np
from scipy.spatial.distance import cdist

MODEL = "nugget(0.1) + exponential(psill=1, range=60)"
LAYERED = "nugget(0.1) + exponential(psill=1, range=60, vert_range=6)"


def gamma(first, second):
    """MODEL in 2D, and LAYERED in 3D."""
    ranges = np.array([60, 60, 6])[: first.shape[1]]
    distance = cdist(first / ranges, second / ranges)
    return 0.1 * (distance > 0) + 1 - np.exp(-3 * distance)


def krige(places, values, targets, model=gamma, drift=None, error=0.0, target_drift=None):
    """Solve the bordered system. `drift` gives the columns at places, or is them."""
    if callable(drift):
        drift, target_drift = drift(places), drift(targets)
    border, sides = np.ones((len(places), 1)), np.ones((len(targets), 1))
    if drift is not None:
        border, sides = np.column_stack([border, drift]), np.column_stack([sides, target_drift])
    core = model(places, places) - np.eye(len(places)) * error
    matrix = np.block([[core, border], [border.T, np.zeros((border.shape[1],) * 2)]])
    right = np.vstack([model(places, targets), sides.T])
    weights = np.linalg.solve(matrix, right)
    return weights[: len(places)].T @ values, np.sum(weights * right, axis=0)


def krige_each(places, values, targets, choose, **options):
    """`choose(offsets, number)` picks the rows for a target; none gives NaN."""
    result = np.full((2, len(targets)), np.nan)
    for number, target in enumerate(targets):
        rows = choose(places - target, number)
        if len(rows):
            result[:, number] = np.ravel(krige(places[rows], values[rows], target[None], **options))
    return result


def nearest(count):
    def choose(offsets, _number):
        scaled = offsets / np.array([60, 60, 6])[: offsets.shape[1]]
        return np.argsort(np.sum(scaled**2, axis=1), kind="stable")[:count]

    return choose


def field(generator, places, model=gamma, sill=1.1):
    """Return a Gaussian field of mean 0."""
    covariance = sill - model(places, places) + 1e-10 * np.eye(len(places))
    return np.linalg.cholesky(covariance) @ generator.normal(size=len(places))


def unit_field(generator, places, length, is_smooth=False, nugget=1e-9):
    """Return a field with a sill of 1: exponential, or else Matérn with nu=1.5."""
    lags = cdist(places, places) * (5.2 if is_smooth else 3) / length
    covariance = (1 + is_smooth * lags) * np.exp(-lags) + nugget * np.eye(len(places))
    return np.linalg.cholesky(covariance) @ generator.normal(size=len(places))


def scatter(generator, count, dimensions=2):
    """Return places in 100 x 100 (x 10), and a field on them."""
    places = generator.random((count, dimensions)) * [100, 100, 10][:dimensions]
    return places, field(generator, places)


def drill_holes(generator, holes=25, levels=8):
    ground = np.repeat(generator.random((holes, 2)) * 100, levels, axis=0)
    places = np.column_stack([ground, np.tile(np.linspace(0.5, 9.5, levels), holes)])
    return places, field(generator, places)


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors)))
