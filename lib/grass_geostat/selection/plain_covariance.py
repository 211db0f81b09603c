"""A plain covariance that comes before the search, and under which columns can be compared."""

from dataclasses import replace

import numpy as np

from grass_geostat.geometry.context import Context
from grass_geostat.geometry.samples import Samples
from grass_geostat.geometry.search.ordering import Ordering
from grass_geostat.kriging.contrasts import UnstableError, independent_columns
from grass_geostat.kriging.vecchia import Vecchia
from grass_geostat.model.covariance.dependence import Dependence
from grass_geostat.model.covariance.terms import Model
from grass_geostat.model.regression import least_squares_coefficients
from grass_geostat.model.specification import Specification, open_term
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.computing import Resources
from grass_geostat.runtime.errors import ModelError
from grass_geostat.selection.automatic.moves import FLEXIBLE
from grass_geostat.selection.fitter import Fitter, plain_metric

PREDECESSORS, DENSE_LIMIT = 20, 1500
LEAST_NUGGETS = (1e-7, 1e-4, 1e-2)  # shares of the sill, tried in turn


class PlainCovariance:
    """A nugget and a Matérn term of the samples' residuals. Arrays are in the samples' order."""

    def __init__(
        self, samples: Samples, resources: Resources, earlier: "PlainCovariance | None" = None
    ) -> None:
        """An `earlier` one, of the same places, lends its order and gives the start."""
        kept = independent_columns(samples.drift - samples.drift.mean(axis=0))
        self.samples = samples = replace(samples, drift=samples.drift[:, kept])
        self._fitter: Fitter = earlier._fitter.of(samples) if earlier else Fitter(samples)
        starts = self._fitter.starts(FLEXIBLE) + ([earlier.model] if earlier else [])
        if (best := self._fitter.fit(FLEXIBLE, starts, prior_weight=1.0)) is None:
            raise ModelError(
                "No model could be fitted to these samples. Give learner=linear and a model."
            )
        self.model: Model = best.model
        self._deviance = best.evaluation.deviance
        if earlier:
            self.context: Context = earlier.context
            self._ordering: Ordering = earlier._ordering
        else:
            has_depth = samples.has_height or samples.has_time
            metric = (
                best.model.search_metric(samples.axes, samples.horizontal_extent)
                if has_depth
                else plain_metric(samples)
            )
            self.context = Context(samples, metric)
            self._ordering = Ordering.of(
                self.context.points, samples.variable, PREDECESSORS, resources
            )
        self._order, self._rank = self._ordering.order, np.argsort(self._ordering.order)
        self._factor = self._factorized(resources)

    @property
    def log_determinant(self) -> float:
        return float(np.log(self._factor.variance).sum())

    def gain_of_nugget(self) -> float:
        """Return the deviance of the model without one, less this one's."""
        without = Specification((open_term("nugget", psill=0.0), FLEXIBLE.terms[1]))
        found = self._fitter.fit(without, [self.model], prior_weight=1.0)
        return found.evaluation.deviance - self._deviance if found else np.inf

    def whiten(self, columns: Floats) -> Floats:
        """Return columns whose rows are independent, in an order of their own."""
        if len(columns) <= DENSE_LIMIT and columns.shape[1] > 30:
            return np.asarray(self._factor.whitening.toarray() @ columns[self._order])
        return self._factor.whiten(columns[self._order])

    def coefficients(self) -> Floats:
        """Those of a constant and the drift, by generalized least squares."""
        whitened = self.whiten(np.column_stack([self.samples.values, self._design]))
        return least_squares_coefficients(whitened[:, 1:], whitened[:, 0])

    def leave_one_out(self) -> tuple[Floats, Floats, Floats]:
        """Return each sample's mean, the field there as the others tell it, and the variance of
        the value about both."""
        mean = self._design @ self.coefficients()
        residuals, variances = (
            self.samples.values - mean,
            1 / self._factor.precision_diagonal[self._rank],
        )
        errors = self._factor.solve(residuals[self._order, None])[self._rank, 0] * variances
        return mean, residuals - errors, variances

    @property
    def _design(self) -> Floats:
        return np.insert(self.samples.drift - self.samples.drift.mean(axis=0), 0, 1.0, axis=1)

    def _factorized(self, resources: Resources) -> Vecchia:
        samples = self.samples.take(self._order)
        compiled = resources.use_compiled(len(samples) * 2 * PREDECESSORS**2)
        for share in LEAST_NUGGETS:
            model = self.model.with_nugget(max(self.model.nugget, share * self.model.sill))
            known = samples, samples.error_with(model.nugget), Dependence.of(model, samples.axes)
            try:
                return Vecchia(*known, self._ordering, resources, compiled)
            except UnstableError:
                continue
        raise ModelError("The model is singular at these samples. Give learner=linear and a model.")
