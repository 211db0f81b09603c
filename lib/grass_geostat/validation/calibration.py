"""The one calibration: make the model's 90% intervals hold 90% of held-out samples.

It finds one factor for all sills and, without a transform, the skew and tail of the errors.
Both go into the model, so blocks, realizations and designs follow.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from grass_geostat.estimator.estimator import Estimator
from grass_geostat.estimator.imputation import Bounds, spread_between
from grass_geostat.kriging.problem import Targets
from grass_geostat.model.distribution import Distribution
from grass_geostat.model.error_term import ErrorShape
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.validation.cross_validation import cross_validate
from grass_geostat.validation.distance_matched import DistanceMatched
from grass_geostat.validation.scores import root_mean_square

COVERAGE = 0.9
TOLERANCE = 0.7  # standard errors of the coverage, within which the sills stay as fitted
PROBABILITIES = [0.05, 0.25, 0.5, 0.75, 0.95]
SKEW_VARIANCE, TAIL_VARIANCE = 2.25, 1.2  # of their estimates, times the number of tests
LARGEST_SPREAD = 1.15  # the most that a shape may raise the variance's root over the errors' own
PROBES, FEWEST_TESTS = 60, 10


@dataclass(frozen=True)
class Calibration:
    rows: Integers  # of the held-out samples
    scores: Floats  # their errors, in standard errors
    independent: int  # the effective number of them
    closeness: float  # the targets' usual standard error over that of the held-out samples
    shape: ErrorShape
    parameter_count: int  # that were fitted to the samples, the held-out ones among them
    # A back-transformed mean follows the variance, of which heavy tails hold much.
    keeps_variance: bool = False

    def factor(self, used: Booleans | None = None) -> float:
        """Return the factor for the sills, from all scores or from those that are `used`."""
        sizes = np.abs(self.scores if used is None else self.scores[used])
        if len(sizes) == 0:
            return 1.0
        slack = TOLERANCE * np.sqrt(COVERAGE * (1 - COVERAGE) / self.independent)
        band = np.quantile(sizes, np.clip([COVERAGE - slack, COVERAGE + slack], 0, 1))
        factor = float(np.clip(1.0, *band / _half_width(self.shape))) ** 2 or 1.0
        if self.keeps_variance:
            factor = max(factor, min(float(np.mean(sizes**2)), 1.0))
        # Small errors a whole line away say little of those halfway between two lines.
        factor = factor if factor >= 1 else float(factor**self.closeness)
        # New samples fit worse than those the model has seen (Akaike's final prediction error).
        return factor * (1 + 2 * self.parameter_count / max(self.independent, FEWEST_TESTS))


def calibrate(
    estimator: Estimator,
    split: DistanceMatched,
    places: Floats,
    bounds: Bounds | None,
    with_shape: bool,
    parameter_count: int,
) -> Calibration:
    """`places` are the split's targets, and `bounds` those of the censored samples."""
    samples, rows = estimator.problem.samples, split.rows
    found = cross_validate(replace(estimator, distribution=Distribution()), split, samples.values)
    scores, known = -found.zscore, found.variance > 0
    if bounds:  # a censored sample gets a score between those of its bounds
        tests, of_bounds = np.nonzero((rows[:, None] == bounds.rows) & known[:, None])
        own = found.take(tests)
        low, high = bounds.take(of_bounds).probabilities(own.estimate, own.variance)
        scores[tests] = special.ndtri(np.clip(spread_between(low, high), 1e-9, 1 - 1e-9))
    if not known.any():
        return Calibration(rows[known], scores[known], 1, 1.0, ErrorShape(), 0)
    # The stationary variances compare the distances alone.
    probes, held = Targets(places[:PROBES], samples.drift[rows[:PROBES]]), found.variance[:PROBES]
    if estimator.scale:
        held = held / estimator.scale.at(samples.coordinates[rows[:PROBES]], rows[:PROBES]) ** 2
    ratios = split.at_places(estimator.problem, probes).variance / np.where(held > 0, held, np.nan)
    closeness = min(float(np.sqrt(np.median(np.nan_to_num(ratios, nan=1.0)))), 1.0)
    shape = _fit_shape(scores[known], split.independent) if with_shape else ErrorShape()
    rows, scores = rows[known], scores[known]
    return Calibration(
        rows,
        scores,
        split.independent,
        closeness,
        shape,
        parameter_count,
        not estimator.transform.is_linear,
    )


def shrunk(estimate: float, variance: float) -> float:
    """Shrink to 0 (James and Stein), and all the way within 1.4 standard errors of it."""
    return float(estimate * max(0.0, 1 - 2 * variance / (estimate**2 + 1e-300)))


def _half_width(shape: ErrorShape) -> float:
    errors = shape.at(special.ndtri((np.arange(2000) + 0.5) / 2000))
    return float(np.quantile(np.abs(errors), COVERAGE))


def _fit_shape(scores: Floats, count: int) -> ErrorShape:
    """Fit Tukey's g-and-h distribution to five quantiles (Hoaglin, 1985)."""
    found, normal = np.quantile(scores, PROBABILITIES), special.ndtri(PROBABILITIES)
    if np.diff(found).min() <= 0:
        return ErrorShape()
    skew = np.log((found[4] - found[2]) / (found[2] - found[0])) / normal[4]
    skew = float(np.clip(shrunk(skew, SKEW_VARIANCE / count), -0.8, 0.8))
    skewed = ErrorShape(skew).unscaled(normal)
    wide, narrow = (found[::-1] - found)[:2] / (skewed[::-1] - skewed)[:2]
    tail = 2 * np.log(wide / narrow) / (normal[4] ** 2 - normal[3] ** 2)
    tail = float(np.clip(shrunk(tail, TAIL_VARIANCE / count), 0, 0.25))
    # A heavy tail puts most of the variance beyond the quantiles, where it must still be real.
    least = np.quantile(np.abs(scores), COVERAGE) / (LARGEST_SPREAD * root_mean_square(scores))
    for share in (1.0, 0.8, 0.6, 0.4, 0.2):
        shape = ErrorShape(round(share * skew, 3) + 0.0, round(share * tail, 3))
        if _half_width(shape) >= least:
            return shape
    return ErrorShape()
