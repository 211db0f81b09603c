"""Warnings about a model, from how it predicts the samples."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from grass_geostat.kriging.problem import Problem
from grass_geostat.kriging.solvers.solver import Solver
from grass_geostat.model.covariance.terms import Model
from grass_geostat.runtime.arrays import Integers
from grass_geostat.survey.survey import Names
from grass_geostat.validation.kind_validation import AngleValidation
from grass_geostat.validation.map_error import MapError
from grass_geostat.validation.scores import Scores, Validation, root_mean_square

ENOUGH_TO_JUDGE = 20
LARGE_BIAS = 0.4  # of the RMSE


def check_model(problem: Problem, was_fitted: bool) -> Iterator[str]:
    count = problem.primary_count
    if count == 1 and problem.is_certain:
        yield "One sample tells nothing of the error, so the variance is given as 0."
    elif problem.is_certain:
        what = "follow the trend or drift exactly" if problem.sample_drift.size else "are all equal"
        yield f"The kriged values {what}, so the variance is 0."
    elif was_fitted and count < ENOUGH_TO_JUDGE:
        yield (
            f"{count} samples are too few to fit a model reliably, so the variance may be far "
            "off. Give model= if you know one."
        )


def check_solver(fitted: Model, solver: Solver) -> Iterator[str]:
    if (used := solver.problem.model) != fitted:
        yield (
            f"With a nugget of {fitted.nugget:g}, some samples lie too close together for so "
            "smooth a model: it is singular, or gives wild values. So the nugget was raised to "
            f"{used.nugget:g}."
        )
    if not solver.is_converged:
        yield (
            "The iterative solver for all samples did not converge, so the map may be inexact. "
            "Give the model a larger nugget, or use a moving neighbourhood, such as npmax=64."
        )


def check_outliers(
    validation: Validation, spikes: Integers, names: Names, numbers: Integers
) -> Iterator[str]:
    """Spikes have their own warning. The user knows a sample by its number."""
    outliers = validation.outliers()
    outliers = outliers[~np.isin(validation.rows[outliers], spikes)]
    if len(outliers) and validation.scores().n >= ENOUGH_TO_JUDGE:
        listed = ", ".join(
            f"{names.number} {numbers[validation.rows[row]]} "
            f"(measured {validation.observed[row]:g}, expected {validation.estimate[row]:.4g})"
            for row in outliers[:3]
        )
        some = f"{len(outliers)} samples are outliers among their"
        yield (
            f"{some if len(outliers) > 1 else 'One sample is an outlier among its'} neighbours: "
            f"{listed}{' and others' * (len(outliers) > 3)}. An outlier bends the map around it "
            "and smooths the rest. All are used as they are; if one is wrong, leave it out "
            + ("with where=." if names.origin == "column" else "of the input map.")
        )


def check_skill(problem: Problem, validation: Validation, spread: float) -> Iterator[str]:
    """`spread` is the standard deviation of the kriged values about their drift."""
    residuals, skill = validation.kriged_residual, 0.0
    if spread and residuals is not None and validation.scores().n >= ENOUGH_TO_JUDGE:
        skill = root_mean_square(residuals) / spread
    if not problem.model.structures or 0.98 < skill <= 1.2:
        about, result = "", "The map is nearly flat, or shows only noise."
        if len(problem.trend) or problem.samples.drift.shape[1]:
            about = " about the trend or drift"
            result = "The map is little more than that regression."
        yield (
            f"The values show little or no spatial structure{about}: "
            f"neighbours predict a sample no better than the mean does. {result}"
        )
    elif skill > 1.2:
        yield (
            f"The model predicts the samples worse than their mean does ({skill:.2g} times "
            "its error). Give it a larger nugget, or let v.kriging fit the model."
        )


def check_variance(
    problem: Problem,
    one_by_one: Validation,
    of_map: Validation | None,
    groups: Validation | None,
    was_chosen: bool,
) -> Iterator[str]:
    def remedy(of_own_model: str) -> str:
        if len(one_by_one.outliers()):
            return "The outliers may be the cause."
        return "Expect larger errors than it states." if was_chosen else of_own_model

    if _is_overconfident(scores := one_by_one.scores()):
        yield (
            f"The variance is too small: only {scores.coverage_90:.0%} of the samples lie within "
            "their 90% intervals. "
        ) + remedy("Raise the nugget or sill, or let v.kriging fit the model.")
    elif of_map and scores.n >= ENOUGH_TO_JUDGE and _is_overconfident(far := of_map.scores()):
        yield (
            "The variance is too small at the distances that the map uses. With their neighbours "
            f"hidden that far, only {far.coverage_90:.0%} of the samples lie within their 90% "
            "intervals. "
        ) + remedy("Raise the sill, shorten the range, or let v.kriging choose the model.")
    samples = problem.samples
    is_deep = samples.has_height or samples.has_time
    if groups and is_deep and _is_overconfident(scores := groups.scores()):
        blind = "time_range" if samples.has_time else "vert_range"
        yield (
            "Between the holes or stations the variance is too small: left out whole, only "
            f"{scores.coverage_90:.0%} of their samples lie within the 90% intervals. Add to the "
            f"model a term such as exponential({blind}=inf)."
        )


def check_composites(composites: Validation | None) -> Iterator[str]:
    if composites and _is_overconfident(scores := composites.scores()):
        yield (
            f"The variance of the blocks is too small: only {scores.coverage_90:.0%} of the "
            "held-out composites lie within their 90% intervals. The nugget may hide a short "
            'structure, so try a nested model: model="nugget()+exponential()+exponential()".'
        )


def check_bias(problem: Problem, found: MapError, has_lines: bool) -> Iterator[str]:
    """The mean error must be a large part of the whole, and more than chance."""
    scores, samples = found.validation.scores(), problem.samples
    deviation = np.sqrt(max(scores.rmse**2 - scores.me**2, 0) / found.independent)
    if (
        abs(scores.me) > max(LARGE_BIAS * scores.rmse, 3 * deviation)
        and scores.n >= ENOUGH_TO_JUDGE
    ):
        layered = "in layers, give horizons; if " * samples.has_height
        lines = "check that along follows it" if has_lines else "give its lines as along"
        yield (
            f"The map may be too {'high' if scores.me > 0 else 'low'}: held-out samples are "
            f"missed by {scores.me:+.3g} on average, in an RMSE of {scores.rmse:.3g}. If the "
            f"values lie {layered}along a channel or fold, {lines}. "
            "Otherwise check mean, trend and transform, or add a drift."
        )


def _is_overconfident(scores: Scores) -> bool:
    return scores.n >= ENOUGH_TO_JUDGE and scores.coverage_90 < 0.7 and scores.msdr > 2


def check_kind(validation: Validation) -> Iterator[str]:
    """Judge a map of classes or angles against one that is the same everywhere."""
    known = validation.take(np.flatnonzero(np.isfinite(validation.estimate)))
    if len(known.rows) < ENOUGH_TO_JUDGE or np.ptp(known.observed) == 0:
        return
    if isinstance(known, AngleValidation):
        guess, what = known.circle.mean(known.observed), "mean direction"
    else:
        codes, counts = np.unique(known.observed, return_counts=True)
        guess, what = codes[counts.argmax()], "commonest class"
    flat = replace(known, estimate=np.full(len(known.rows), guess))
    if known.scores().rmse > 0.98 * flat.scores().rmse:
        yield (
            "The values show little or no spatial structure: neighbours predict a sample no "
            f"better than the {what} does."
        )
