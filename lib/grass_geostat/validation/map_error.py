"""The error to expect at the targets of a map.

Held-out samples show how large real errors are beside the kriging variance, at the distances
that the map uses. Each such error is then rescaled to the variance at its target.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from grass_geostat.estimator.estimator import Kriging
from grass_geostat.estimator.imputation import Bounds
from grass_geostat.geometry.context import Context
from grass_geostat.geometry.samples import subsample
from grass_geostat.kriging.problem import Targets
from grass_geostat.model.limits import Limits
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import Resources
from grass_geostat.validation.cross_validation import with_local_sill
from grass_geostat.validation.distance_matched import PLACES, DistanceMatched, Folds
from grass_geostat.validation.scores import (
    Validation,
    on_known_sides,
    root_mean_square,
    set_against_samples,
)

MANY_SAMPLES, FEW_TARGETS = 5000, 60  # among so many samples, each target needs a patch of its own


@dataclass(frozen=True)
class MapError:
    validation: Validation  # a row for each target, from the held-out sample that matches it
    roughness: Floats  # the spread of the values around each of those samples
    split: DistanceMatched
    stretch: Floats  # by which each error was rescaled
    misses: Floats  # the errors before that
    independent: float  # the effective number of tests
    reach: float  # nine in ten of the targets have a sample within this horizontal distance
    spacing: float  # the usual distance from a sample to the next
    extrapolated: float  # the share of the targets that lie farther out than interpolation does
    nugget_share: float  # of the squared error
    is_of_means: bool = False

    def for_means(self, variance: float) -> "MapError":
        """Return the error of block or area means, which have this variance on average."""
        stated = np.nanmean(self.validation.variance)
        factors = np.full(len(self.stretch), np.sqrt(variance / stated) if stated > 0 else 1.0)
        validation = self.validation.stretched(factors, Limits())
        return replace(self, validation=validation, nugget_share=0.0, is_of_means=True)

    def summary(self) -> dict[str, Any]:
        """The tests repeat samples and share neighbours, so there are no p-values."""
        scores = self.validation.summary() | {"bias_p_value": np.nan, "normality_p_value": np.nan}
        calm, rough = (each.scores().coverage_90 for each in self.thirds())
        hits = self.independent * scores["coverage_90"]  # Jeffreys's 90% interval of a share
        low, high = special.betaincinv(hits + 0.5, self.independent - hits + 0.5, [0.05, 0.95])
        return scores | {
            "coverage_90_low": float(low),
            "coverage_90_high": float(high),
            "coverage_90_calm": calm,
            "coverage_90_rough": rough,
            "rmse_without_nugget": float(scores["rmse"] * np.sqrt(1 - self.nugget_share)),
            "extrapolated": self.extrapolated,
            "of_means": self.is_of_means,
            "reach": self.reach,
            "spacing": self.spacing,
        }

    def thirds(self) -> list[Validation]:
        """Return the third of the tests where the values vary least, and that where most."""
        parts = np.array_split(np.argsort(self.roughness, kind="stable"), 3)
        return [self.validation.take(part) for part in parts[::2]]


def expect_error(
    kriging: Kriging,
    context: Context,
    targets: Targets,
    eligible: Integers,
    observed: Floats,
    bounds: Bounds,
    folds: Folds | None,
    resources: Resources,
) -> MapError | None:
    """`eligible` samples may be held out. `observed` and `bounds` are in the data's units."""
    problem = kriging.problem
    if np.count_nonzero(np.isfinite(observed)) < 3 or len(targets) == 0:
        return None
    # Only a drift or measurement errors make the variance depend on distant samples.
    is_local = not (problem.sample_drift.size or problem.error.any())
    is_many = len(problem.samples) > MANY_SAMPLES
    if not (is_quick := kriging.solver.is_slow_when_scattered and (is_local or is_many)):
        found = kriging.krige_all(targets, resources)
        known = np.flatnonzero(np.isfinite(found.variance))
        targets, found = targets.take(known), found.take(known)
    if len(targets) == 0:
        return None
    # Few targets each get several matches.
    repeated = np.resize(np.arange(len(targets)), max(len(targets), PLACES // 2))
    split = DistanceMatched(context, targets.coordinates[repeated], eligible, resources)
    split.folds, (of_estimate, of_error) = folds, kriging.scaled(targets)
    if is_quick:
        stationary = split.at_places(kriging.stationary, of_error.targets)
        found = kriging.finished(targets, stationary, of_estimate, of_error)
        if not is_local:  # some targets tell by how much
            some = subsample(len(targets), FEW_TARGETS)
            exact = kriging.krige_all(targets.take(some), resources).variance.sum()
            found = found.widened(np.sqrt(exact / (found.variance[some].sum() or 1.0)))
    nugget = problem.model.nugget * np.mean(np.square(of_error.factors)) + kriging.noise
    found, rows = found.take(repeated), split.rows

    held_out = with_local_sill(kriging, split.predict(kriging), rows)
    # A censored sample is missed by as much as the estimate lies beyond its bounds.
    sides = np.array([observed, observed])
    sides[:, bounds.rows] = bounds.lower, bounds.upper
    values = np.clip(kriging.distribution.moments(held_out)[0], *sides[:, rows])
    values, is_censored = np.fmin(values, sides[1, rows]), np.isnan(observed[rows])
    threshold = kriging.threshold
    if threshold is not None:
        values = on_known_sides(observed, bounds, threshold)[rows]
    error = np.where(is_censored, 0.0, kriging.measurement_error(rows))
    matched = set_against_samples(kriging, rows, values, held_out, error)
    matched = matched if threshold is None else matched.without_scores(is_censored)

    own = held_out.variance + error
    if not kriging.counts:  # as those have their scatter, a residual has its measurement error
        share = np.divide(error, held_out.variance, np.zeros(len(own)), where=held_out.variance > 0)
        matched = replace(matched, variance=matched.variance * (1 + share))
    stretch = np.sqrt(np.divide(found.variance, own, np.ones(len(own)), where=own > 0))
    # Under a transform, errors grow with the level, and samples may crowd where that is high.
    wanted, given = (
        root_mean_square(np.sqrt(each))
        for each in (kriging.distribution.moments(found)[1], stretch**2 * matched.variance)
    )
    stretch *= wanted / given if wanted > 0 and given > 0 else 1.0
    limits = kriging.distribution.limits
    limits = Limits(max(limits.low, kriging.transform.lowest), limits.high)
    if threshold is not None:
        limits = Limits(0.0, 1.0)
    unit = float(np.sqrt(np.abs(np.linalg.det(context.metric[:2, :2]))))
    return MapError(
        matched.stretched(stretch, limits),
        split.spread_of(kriging.transform.inverse(problem.samples.values), context.points),
        split,
        stretch,
        matched.residual,
        split.independent,
        float(np.quantile(split.distances, 0.9)) / unit,
        split.spacing / unit,
        float(context.are_outside(targets.coordinates).mean()),
        min(float(nugget / (found.variance.mean() or 1.0)), 1.0),
    )


def pooled(errors: Sequence[MapError], shares: Floats) -> MapError:
    """Join the errors of zones, which have these shares of the map."""
    counts = np.rint(PLACES * shares / shares.sum()).astype(int)
    rows = [
        np.resize(np.arange(len(each.stretch)), own)
        for each, own in zip(errors, counts, strict=True)
    ]
    first, *others = (each.validation.take(own) for each, own in zip(errors, rows, strict=True))
    means = {
        name: float(np.average([getattr(each, name) for each in errors], weights=shares))
        for name in ("reach", "spacing", "extrapolated", "nugget_share")
    }
    roughness, stretch, misses = (
        np.concatenate([getattr(each, name)[own] for each, own in zip(errors, rows, strict=True)])
        for name in ("roughness", "stretch", "misses")
    )
    return replace(
        errors[0],
        validation=first.joined(others),
        roughness=roughness,
        stretch=stretch,
        misses=misses,
        independent=sum(each.independent for each in errors),
        **means,  # type: ignore[arg-type]
    )
