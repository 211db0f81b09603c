"""Samples in the data's units, censored ones included, and their transformation."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from grass_geostat.estimator import imputation
from grass_geostat.estimator.imputation import Bounds
from grass_geostat.geometry.samples import Samples
from grass_geostat.model.counts import Counts
from grass_geostat.model.limits import Limits
from grass_geostat.model.transforms import POSITIVE_ONLY, Indicator, Log, Transform
from grass_geostat.runtime.arrays import Floats, Integers

# On a log scale "below 1" is unbounded, and values imputed far down would inflate the sill,
# and with it the back-transform everywhere. So an open bound ends at this ratio or, where
# the values span many orders of magnitude, at one standard deviation of their logarithms.
OPEN_END = 4.0


@dataclass(frozen=True)
class Transformed:
    samples: Samples
    bounds: Bounds | None  # of the censored samples, whose imputed values still need the model
    on_limits: dict[int, float]  # the limit of each that is censored because it lies on one


@dataclass(frozen=True)
class Measured:
    samples: Samples  # the values of the censored ones mean nothing
    bounds: Bounds
    limits: Limits
    counts: Counts | None = None  # of which the values are the rates

    @classmethod
    def exactly(cls, samples: Samples) -> "Measured":
        """Return samples with no bounds and no limits."""
        return cls(samples, Bounds(np.empty(0, dtype=np.int64), *np.empty((2, 0))), Limits())

    @cached_property
    def observed(self) -> Floats:
        """NaN for a censored sample."""
        values = self.samples.values.copy()
        values[self.bounds.rows] = np.nan
        return values

    def take(self, rows: Integers) -> "Measured":
        """`rows` are sorted."""
        kept, bounds = np.isin(self.bounds.rows, rows), self.bounds
        own = Bounds(rows.searchsorted(bounds.rows[kept]), bounds.lower[kept], bounds.upper[kept])
        return Measured(
            self.samples.take(rows), own, self.limits, self.counts and self.counts.take(rows)
        )

    def typical(self, name: str = "none") -> Floats:
        """Return the values, the censored ones spread between their bounds."""
        values, bounds = self.samples.values.copy(), self._bounds(name)
        if len(bounds.rows):
            measured = np.delete(values, bounds.rows)
            values[bounds.rows] = imputation.typical_values(bounds.lower, bounds.upper, measured)
        return values

    def transformed(self, transform: Transform) -> Transformed:
        if self.counts:  # which know no transform but the logarithm
            values, error = self.counts.measurements()
            return Transformed(replace(self.samples, values=values, error=error), None, {})
        values, bounds = self.typical(transform.name), self._bounds(transform.name)
        samples = transform.applied_to(self.samples.with_values(values))
        if isinstance(transform, Indicator):
            samples = imputation.censored_indicators(samples, bounds, values, transform.threshold)
            return Transformed(samples, None, {})
        bounds = self.censored(transform)
        # Without a transform, a sample on a limit is kriged as it is.
        if transform.is_linear or len(bounds.rows) > len(values) - 3:
            bounds = bounds.take(np.arange(len(self.bounds.rows)))
        if len(bounds.rows) == 0:
            return Transformed(samples, None, {})
        rows = bounds.rows[len(self.bounds.rows) :]
        on_limits = dict(zip(rows.tolist(), samples.values[rows].tolist(), strict=True))
        return Transformed(imputation.initial_imputation(samples, bounds), bounds, on_limits)

    def censored(self, transform: Transform) -> Bounds:
        """Return the transformed bounds: of the samples that have such, then of those on a limit.

        The latent field goes on beyond a limit, so those lie anywhere out there (a Tobit model).
        """
        if self.counts:
            return self.bounds
        values, bounds = self.typical(transform.name), self._bounds(transform.name)
        lower, upper = (
            np.where(known, transform.forward(np.where(known, side, values[bounds.rows])), side)
            for side in (bounds.lower, bounds.upper)
            for known in [np.isfinite(side)]
        )
        rows = np.flatnonzero(self.limits.reached_by(self.observed) & (self.samples.error == 0))
        edges, is_low = transform.forward(values[rows]), values[rows] <= self.limits.low
        end = np.log(OPEN_END) if isinstance(transform, Log) else np.inf
        return Bounds(
            np.append(bounds.rows, rows),
            np.append(lower, np.where(is_low, edges - end, edges)),
            np.append(upper, np.where(is_low, edges, edges + end)),
        )

    def _bounds(self, name: str) -> Bounds:
        lower, upper = self.limits.clip(self.bounds.lower), self.limits.clip(self.bounds.upper)
        if name in POSITIVE_ONLY:
            known = np.append(self.observed, upper)
            known = known[np.isfinite(known) & (known > 0)]
            ratio = (
                max(OPEN_END, np.exp(np.log(known).std()))
                if len(upper) and len(known)
                else OPEN_END
            )
            upper = np.where(np.isfinite(upper) | (lower <= 0), upper, lower * OPEN_END)
            lower = np.where(lower > 0, lower, np.where(upper < np.inf, upper / ratio, -np.inf))
        return replace(self.bounds, lower=lower, upper=upper)
