"""Where to look for the next sites. Few samples make one district, the whole map. Many would
make too large a system, so each of the most promising gaps gets a district of its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.decisions.site_gains import Holes, SiteGains, Stakes
from grass_geostat.geometry.context import Context
from grass_geostat.kriging.error_covariance import ErrorCovariance
from grass_geostat.kriging.problem import Problem
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.computing import Resources

MOST_SAMPLES, NEAR_SAMPLES = 1200, 300  # of the whole map's district, and of each smaller one
MOST_PAIRS, NEAR_PAIRS, NEAR_CELLS = 10_000_000, 600_000, 2000  # of a cell and a place to sample
CORE = 0.6  # of a district's radius: its own sites lie within
THINNING = 0.5  # of the usual distance from a cell to a sample
FEWEST_DISTRICTS, MOST_DISTRICTS = 12, 60


@dataclass(frozen=True)
class SiteDistrict:
    gains: SiteGains
    is_near: Booleans  # for each site: whether a sample there matters here


def districts_of(
    problem: Problem,
    context: Context,
    stakes: Stakes,
    holes: Holes,
    count: int,
    resources: Resources,
) -> list[SiteDistrict]:
    """`problem` is stationary. Every beginning of the cells, and of the sites, is evenly spread."""
    size, is_usable = holes.is_usable.shape[1], np.asarray(holes.is_usable.any(axis=1))
    if not is_usable.any():
        return []
    cells = context.in_plan(stakes.targets.coordinates)
    sites = context.in_plan(
        holes.targets.coordinates[
            holes.rows_of(np.arange(len(is_usable)))[::size] + holes.is_usable.argmax(axis=1)
        ]
    )
    if len(problem.samples) > MOST_SAMPLES:
        reach = np.median(context.tree.query(context.scaled(stakes.targets.coordinates[:2000]))[0])
        problem = _thinned(problem, context.points, THINNING * reach)
    samples = cKDTree(context.in_plan(problem.samples.coordinates))
    promise = _promise(stakes, cells, sites, samples) * is_usable
    compiled = resources.use_compiled(MOST_PAIRS)

    def build(part: tuple[Integers, Integers, Integers, Booleans]) -> SiteDistrict:
        of_samples, of_cells, of_sites, is_near = part
        is_whole = len(of_samples) == samples.n
        kept = of_cells if is_whole else of_cells[:NEAR_CELLS]
        most = max(
            (MOST_PAIRS if is_whole else NEAR_PAIRS) // (len(kept) * size), 2 * count * is_whole, 50
        )
        if len(of_sites) > most:  # the most promising, and others all over
            best = of_sites[np.argsort(-promise[of_sites], kind="stable")[: most // 2]]
            of_sites = np.union1d(best, np.setdiff1d(of_sites, best)[: most // 2])
        own = replace(problem, samples=problem.samples.take(of_samples))
        near = stakes.take(kept, len(of_cells) / len(kept))
        return SiteDistrict(
            SiteGains(ErrorCovariance(own, compiled), near, holes, of_sites), is_near
        )

    if samples.n <= MOST_SAMPLES:
        return [
            build(
                (np.arange(samples.n), np.arange(len(cells)), np.flatnonzero(is_usable), is_usable)
            )
        ]

    def around_gaps() -> Iterator[tuple[Integers, Integers, Integers, Booleans]]:
        is_open = is_usable.copy()
        for _ in range(int(np.clip(1.5 * count, FEWEST_DISTRICTS, MOST_DISTRICTS))):
            if not is_open.any():
                return
            centre = sites[np.argmax(np.where(is_open, promise, -1))]
            distances, near = samples.query(centre, NEAR_SAMPLES * min(size, 3))
            to_cells, to_sites = (np.linalg.norm(each - centre, axis=1) for each in (cells, sites))
            radius = max(distances[-1], to_cells.min())
            own = np.flatnonzero(is_open & (to_sites <= CORE * radius))
            is_open[own] = False
            yield (
                np.sort(near),
                np.flatnonzero(to_cells <= radius),
                own,
                is_usable & (to_sites <= radius),
            )

    return list(resources.map(build, around_gaps()))


def _promise(stakes: Stakes, cells: Floats, sites: Floats, samples: cKDTree) -> Floats:
    """Return a rough gain: the loss at each site, times the part of the map that it would serve."""
    tree, losses = cKDTree(cells), stakes.weights * stakes.variance
    near = tree.query(sites, min(4, len(cells)))[1].reshape(len(sites), -1)
    radii = samples.query(sites)[0]
    # An even few of the cells are enough to count a wide gap.
    step = len(cells) // 2000 + 1
    served = step * cKDTree(cells[: -(-len(cells) // step)]).query_ball_point(
        sites, radii, return_length=True
    )
    narrow = np.flatnonzero(served < 20 * step)
    served[narrow] = tree.query_ball_point(sites[narrow], radii[narrow], return_length=True)
    return np.asarray(losses[near].mean(axis=1) * (served + 1))


def _thinned(problem: Problem, points: Floats, spacing: float) -> Problem:
    """Let one sample stand for those in each box of this size, with the noise of their mean."""
    samples = problem.samples
    boxes = np.column_stack(
        [samples.variable, np.floor(points / max(spacing, 1e-9 * np.ptp(points)))]
    )
    _, rows, which = np.unique(boxes, axis=0, return_index=True, return_inverse=True)
    nugget = problem.dependence.nugget.diagonal()[samples.variable]
    precisions = np.bincount(which.ravel(), 1 / (nugget + problem.error + 1e-300))
    error = 1 / precisions - nugget[rows] - problem.model.error
    return replace(problem, samples=replace(samples.take(rows), error=error, shortness=None))
