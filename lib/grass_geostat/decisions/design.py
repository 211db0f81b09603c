"""How dense a square grid of samples must be for a given kriging error.

After McBratney and Webster (1981). The error depends on the model alone.
"""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from grass_geostat.geometry.samples import collect
from grass_geostat.geometry.search.neighbourhood import Neighbourhood
from grass_geostat.kriging.contrasts import UnstableError
from grass_geostat.kriging.problem import Problem, Targets
from grass_geostat.kriging.solvers.global_solver import GlobalSolver
from grass_geostat.kriging.solvers.local_solver import LocalSolver
from grass_geostat.kriging.solvers.solver import Solver
from grass_geostat.model.covariance.terms import Model
from grass_geostat.model.trend import Trend
from grass_geostat.runtime.arrays import Floats

NODES = 8  # along each side of the grid around the cell that is examined
DENSEST = 1e-6  # of the widest spacing
CELLS_IN_A_SQUARE = 2  # with fewer, the squares are counted by area
ROUND_SPACINGS = (1, 1.5, 2, 3, 5, 7)


@dataclass(frozen=True)
class Design:
    target_error: float
    area: float
    least_error: float  # of the densest grid
    spacing: float | None  # None where the target is out of reach
    is_unlimited: bool  # even the widest spacing tried meets the target
    spacings: Floats
    errors: Floats  # the largest standard error at each of them
    more_points: int | None = None  # that the present survey needs

    def points_at(self, spacing: float) -> int:
        return math.ceil(self.area / spacing**2 - 1e-9)

    def summary(self) -> dict[str, Any]:
        """Return the keys that users' scripts read."""
        rows = zip(self.spacings.tolist(), self.errors.tolist(), strict=True)
        return {
            "target_error": self.target_error,
            "reachable": self.spacing is not None,
            "spacing": self.spacing,
            "points": self.spacing and self.points_at(self.spacing),
            "more_points": self.more_points,
            "any_spacing": self.is_unlimited,
            "least_error": self.least_error,
            "area": self.area,
            "table": [
                {"spacing": spacing, "error": error, "points": self.points_at(spacing)}
                for spacing, error in rows
            ],
        }


def largest_error(model: Model, spacing: float, error: float = 0.0) -> float:
    """Return the largest standard error of ordinary kriging in a cell of a level grid.

    `error` is the measurement error variance of the new samples.
    """
    steps = (np.arange(NODES) - (NODES - 1) / 2) * spacing
    nodes = np.stack(np.meshgrid(steps, steps, [0.0]), axis=-1).reshape(-1, 3)
    samples, _ = collect(nodes, np.zeros(len(nodes)), error=np.full(len(nodes), error))
    # Anisotropy moves the worst place from the centre. Half the cell mirrors the other.
    across = np.linspace(-0.5, 0.5, 9) * spacing
    places = np.stack(np.meshgrid(across, across[4:], [0.0]), axis=-1).reshape(-1, 3)
    problem = Problem(samples, model, Trend.parse("none", samples))
    solver: Solver
    try:
        solver = GlobalSolver(problem, compiled=False)
    except UnstableError:  # a smooth model on a dense grid, whose systems need jitter
        solver = LocalSolver(problem, Neighbourhood(len(nodes)), compiled=False)
    return math.sqrt(solver.predict(Targets(places)).variance.max())


def design_grid(model: Model, target_error: float, area: float, error: float = 0.0) -> Design:
    """Find the widest spacing up to which the error stays within the target."""
    from scipy import optimize  # slow to import, and reports load this file too

    widest = math.sqrt(area)  # one point
    ladder = np.geomspace(DENSEST * widest, widest, 31)
    error_at = functools.cache(lambda spacing: largest_error(model, spacing, error))
    failing = next((rung for rung, at in enumerate(ladder) if error_at(at) > target_error), None)
    spacing = None
    if failing is None:
        spacing = widest
    elif failing > 0:
        bracket = ladder[failing - 1 : failing + 1]
        low = optimize.brentq(lambda at: error_at(at) - target_error, *bracket)
        unit = 10.0 ** (math.floor(math.log10(low)) - 3)
        spacing = float(f"{math.floor(low / unit) * unit:.4g}")
    shown = _round_spacings(min((spacing or widest) / 8, widest / 300), widest)
    curve = np.array([error_at(each) for each in shown])
    return Design(target_error, area, error_at(ladder[0]), spacing, failing is None, shown, curve)


def points_to_add(design: Design, plan: Floats, sizes: Floats, errors: Floats) -> int | None:
    """Count the squares of the design's grid in which the present error exceeds the target.

    The arrays are of an even sample of the map's cells.
    """
    if design.spacing is None:
        return None
    fails, square = ~(errors <= design.target_error), design.spacing**2
    count = math.ceil(sizes[fails].sum() / square - 1e-9)
    if square >= CELLS_IN_A_SQUARE * sizes.mean():
        count = len(np.unique(np.floor((plan[fails] - plan.min(axis=0)) / design.spacing), axis=0))
    return min(count, design.points_at(design.spacing))


def _round_spacings(low: float, high: float) -> Floats:
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    every = np.array([float(f"{step}e{decade}") for decade in decades for step in ROUND_SPACINGS])
    return np.asarray(every[(every >= low) & (every <= high)])
