"""Trend and drift coefficients by generalized least squares, in map units."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from grass_geostat.geometry.samples import spanning_rows
from grass_geostat.kriging.contrasts import Contrasts, UnstableError
from grass_geostat.kriging.problem import Problem
from grass_geostat.kriging.solvers.patches.solver import PatchSolver
from grass_geostat.kriging.solvers.solver import Solver
from grass_geostat.model.trend import Trend
from grass_geostat.runtime.arrays import Floats

MOST_SAMPLES = 2000


@dataclass(frozen=True)
class Coefficient:
    term: str
    value: float
    standard_error: float  # NaN for the constant of a model with no sill


def coefficients_from(
    solver: Solver, trend: Trend, drift_names: list[str], reading: Floats, level: float = 0.0
) -> tuple[list[Coefficient], int]:
    """Return the constant, trend and drift coefficients, and how many samples gave them.

    The solver's drift starts with the columns of `trend`. `level` was taken off its values.
    The constant and the drift's coefficients are returned times the matrix `reading`.
    """
    problem, count = solver.problem, len(solver.problem.samples)
    has_sill = math.isfinite(problem.model.sill)
    if isinstance(solver, PatchSolver):
        regression, residuals = solver.global_trend.regression, solver.global_trend.filtered[:, 0]
        values, root = regression.mixing @ regression.coefficients, regression.mixing.copy()
        values[0] += regression.level + (0 if has_sill else residuals.mean())
        middle = regression.middle
    else:
        values, root, middle, count = _regression(problem)
    # So far they are of 1 and of the columns less `middle`; `root` is that of their covariance.
    values[0] += level - middle @ values[1:]
    root[0] -= middle @ root[1:]
    names, matrix = trend.in_map_units()
    matrix = linalg.block_diag(matrix, np.eye(len(drift_names)))
    rows = [0, *range(len(names), len(matrix))]
    matrix[rows] = reading @ matrix[rows]
    values, root = matrix @ values[: matrix.shape[1]], matrix @ root[: matrix.shape[1]]
    errors = np.linalg.norm(root, axis=1) * (not problem.is_certain)
    errors[0] = errors[0] if has_sill else math.nan
    names = ["constant", *names[1:], *drift_names]
    return list(map(Coefficient, names, values.tolist(), errors.tolist())), count


def _regression(problem: Problem) -> tuple[Floats, Floats, Floats, int]:
    samples = problem.trend.added_to(problem.samples)
    samples = samples.take(spanning_rows(samples.drift, MOST_SAMPLES))
    middle, level = samples.drift.mean(axis=0), samples.values.mean()
    columns = np.column_stack([np.ones(len(samples)), samples.drift - middle])
    gamma = problem.dependence.among(samples)
    has_sill = math.isfinite(problem.model.sill)
    # Without a sill any large constant will do: it changes only the constant's error.
    sill = float(problem.dependence.sills[0, 0]) if has_sill else 100 * float(gamma.max())
    try:
        system = Contrasts(gamma.copy(), columns, sill)
    except UnstableError:
        system = Contrasts(gamma - 1e-8 * sill * np.eye(len(gamma)), columns, sill)
    values, root = np.zeros(columns.shape[1]), np.zeros((columns.shape[1], len(system.kept)))
    values[system.kept] = system.coefficients(samples.values - level)
    root[system.kept] = np.linalg.inv(system.triangle)
    values[0] += level
    return values, root, middle, len(samples)
