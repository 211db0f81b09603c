"""Choose the solver, and give a singular model the least nugget that makes it sound."""

import math
from dataclasses import replace

import numpy as np

from grass_geostat.geometry.samples import subsample
from grass_geostat.geometry.search.neighbourhood import Neighbourhood
from grass_geostat.kriging.contrasts import UnstableError
from grass_geostat.kriging.problem import Problem
from grass_geostat.kriging.solvers.area_solver import AreaSolver
from grass_geostat.kriging.solvers.dense_solver import dense_solver
from grass_geostat.kriging.solvers.global_solver import GlobalSolver, megabytes_needed
from grass_geostat.kriging.solvers.local_solver import LocalSolver
from grass_geostat.kriging.solvers.patches.layout import Layout
from grass_geostat.kriging.solvers.patches.solver import PatchSolver
from grass_geostat.kriging.solvers.solver import Solver
from grass_geostat.model.covariance.families import NUGGET
from grass_geostat.model.covariance.terms import Model, Term
from grass_geostat.model.regression import residual_samples
from grass_geostat.runtime.computing import Resources
from grass_geostat.runtime.errors import ModelError, OptionError

PROBES = 300
# Nuggets to try, as shares of the model's largest value among the samples.
LADDER = (1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
# Validation errors that count as wild, in standard deviations of the values.
WILD_IF_FITTED, WILD_IF_GIVEN = 1.1, 3.0
WORTHWHILE = 0.9  # a rung must cut the validation error to this share of the last


def check_memory(count: int, neighbourhood: Neighbourhood, resources: Resources) -> None:
    """Refuse, before any work, systems that cannot fit."""
    if neighbourhood.is_default:  # its systems are small
        return
    if neighbourhood.is_global(count):
        needed, what = megabytes_needed(count), f"all {count} samples"
    else:  # each thread holds a batch of systems
        size = min(neighbourhood.npmax, count)
        needed, what = 2 * megabytes_needed(size) * resources.threads, f"{size} neighbours"
    if needed > resources.memory_megabytes:
        raise OptionError(
            f"Kriging from {what} needs {needed:.0f} MB, and memory is "
            f"{resources.memory_megabytes:.0f}. Remove npmax: the default uses all samples "
            "in little memory. Or raise memory."
        )


def work_for(target_count: float, count: int, neighbourhood: Neighbourhood) -> float:
    """Return the cost of kriging from `count` samples, in variogram values."""
    if neighbourhood.goes_by_patches(count):
        return 500 * target_count + 2000 * count + 200_000 * min(target_count, count / 25)
    size = min(neighbourhood.npmax or 100, count)
    return target_count * (count if neighbourhood.is_global(count) else 2 * size * size)


def stable_solver(
    problem: Problem,
    neighbourhood: Neighbourhood,
    resources: Resources,
    target_count: float,
    nugget_is_free: bool = False,
    earlier: Solver | None = None,
    may_be_dense: bool = True,
) -> Solver:
    """Return a solver; its problem has a larger nugget if that was needed.

    A smooth model also gets one where its estimates run wild, unless the user gave one.
    An `earlier` solver, of the same places and model, lends what it found of those.
    """
    count = len(problem.samples)
    check_memory(count, neighbourhood, resources)
    is_global = neighbourhood.is_global(count) and count >= neighbourhood.npmin
    compiled = resources.use_compiled(work_for(target_count, count, neighbourhood))
    layout = earlier.layout if isinstance(earlier, PatchSolver) else None
    if layout is None and neighbourhood.goes_by_patches(count):

        def by_patches(own: Problem) -> Solver:
            return stable_solver(own, neighbourhood, resources, target_count, may_be_dense=False)

        if may_be_dense and (dense := dense_solver(problem, compiled, by_patches)):
            return dense
        layout = Layout(problem, resources)
    rows = subsample(problem.primary_count, PROBES)
    places = problem.samples.places()
    is_smooth = any(term.family.smooth for term in problem.model.terms)
    has_risk = is_smooth and (nugget_is_free or problem.model.nugget + problem.model.error == 0)

    def build(tried: Problem) -> Solver:
        if tried.samples.supports:
            return AreaSolver(tried, resources.use_compiled(len(tried.samples.supports.nodes) ** 2))
        if layout:
            return PatchSolver(tried, compiled, resources, layout)
        if is_global:
            return GlobalSolver(tried, compiled)
        return LocalSolver(tried, neighbourhood, compiled)

    def attempt(tried: Problem, scored: bool) -> tuple[Solver | None, float]:
        try:
            solver = build(tried)
        except UnstableError:
            return None, math.inf
        if is_global and not scored:
            return solver, 0.0
        held_out = solver.hold_out(rows, places, with_smoothing=False)
        errors = held_out.estimate - tried.samples.values[rows]
        errors = errors[np.isfinite(errors)]
        rmse = float(np.sqrt(np.mean(errors**2))) if len(errors) else 0.0
        return (None, math.inf) if held_out.stabilized else (solver, rmse)

    best, error = attempt(problem, has_risk)
    if best is not None and not has_risk:
        return best
    spread = residual_samples(problem.trend.added_to(problem.samples)).values.std()
    if best is not None and error <= (WILD_IF_FITTED if nugget_is_free else WILD_IF_GIVEN) * spread:
        return best
    for share in LADDER:
        solver, rmse = attempt(_with_more_nugget(problem, share), True)
        if best is not None and error <= spread and rmse > WORTHWHILE * error:
            break
        if rmse < WORTHWHILE * error or best is None:
            best, error = solver, rmse
    if best is None:
        raise ModelError(
            "The model is singular at these samples: some lie too close together for so smooth a "
            "model. Add a nugget to it."
        )
    return best


def _with_more_nugget(problem: Problem, share: float) -> Problem:
    model, added = problem.model, float(f"{share * problem.largest_gamma:.1g}")
    if problem.sills is None:
        return replace(problem, model=model.with_nugget(float(f"{model.nugget + added:.12g}")))
    totals = problem.dependence.sills.diagonal()
    return replace(
        problem,
        model=Model((*model.terms, Term(NUGGET, added))),
        sills=(*problem.sills, np.diag(added * totals / totals[0])),
    )
