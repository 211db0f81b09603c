"""Warnings that a moving neighbourhood does not suit the layout of the samples."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from grass_geostat.geometry.axes import map_linearly
from grass_geostat.geometry.samples import spanning_rows, subsample
from grass_geostat.kriging.contrasts import UnstableError
from grass_geostat.kriging.problem import Targets
from grass_geostat.kriging.solvers.global_solver import GlobalSolver
from grass_geostat.kriging.solvers.local_solver import LocalSolver
from grass_geostat.runtime.hashing import hash_places

PROBES = 500
ONE_SIDED_SHARE = 0.2
THINNED, WORSE_ERROR, WEAK_SHARE = 300, 2.0, 0.005
REMEDY = "Remove npmax, radius and sectors: the default uses all samples."


def probes_among(targets: Targets, count: int) -> Targets:
    """Return this part's share of a few of `count` targets, however those are cut up."""
    keys = hash_places(targets.coordinates) >> np.uint64(40)
    own = targets.take(np.flatnonzero(keys * (count / PROBES) < 2**24))
    return Targets(own.coordinates, own.drift)


def check_neighbourhood(solver: LocalSolver, probes: Targets, kind: str) -> Iterator[str]:
    if (share := _one_sided(solver, probes)) > ONE_SIDED_SHARE:
        yield (
            f"About {share:.0%} of the {kind} have all their neighbours on one side, such as on "
            "one line or hole, though there are samples on the other. That makes steps in the "
            f"map. {REMEDY}"
        )
    if solver.problem.sample_drift.size and (share := _too_weak(solver, probes)) > WEAK_SHARE:
        yield (
            f"At about {share:.0%} of the {kind} the neighbours cannot carry the trend or drift: "
            "they are too few or too alike to estimate it, so estimates there may be wild. "
            f"{REMEDY}"
        )


def _one_sided(solver: LocalSolver, probes: Targets) -> float:
    samples, neighbours = solver.problem.samples, solver.neighbours(probes)
    places, used = probes.coordinates[:, None], neighbours >= 0
    lags = map_linearly(samples.coordinates[neighbours] - places, solver.metric) * used[..., None]
    units = lags / np.maximum(np.linalg.norm(lags, axis=2, keepdims=True), 1e-300)
    towards = units.sum(axis=1)
    is_ahead = (np.einsum("ijk,ik->ij", units, towards) > 0) | ~used
    rows = np.flatnonzero(is_ahead.all(axis=1) & used.any(axis=1))
    # At the edge of the data, every neighbourhood is one-sided.
    others = samples.coordinates[subsample(len(samples), THINNED)] - places[rows]
    is_behind = np.einsum("ijk,ik->ij", others, towards[rows] @ solver.metric) < 0
    return int(np.count_nonzero(is_behind.mean(axis=1) > 0.03)) / len(probes)


def _too_weak(solver: LocalSolver, probes: Targets) -> float:
    """Return the share of the probes that a few samples from all over would serve better."""
    problem = solver.problem
    thinned = problem.samples.take(spanning_rows(problem.sample_drift, THINNED))
    try:
        spread = GlobalSolver(replace(problem, samples=thinned), solver.compiled)
    except UnstableError:
        return 0.0
    own, other = (each.predict(probes).variance for each in (solver, spread))
    return float(np.mean(own > WORSE_ERROR**2 * other + 1e-9 * problem.largest_gamma))
