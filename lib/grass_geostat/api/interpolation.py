"""A fitted model, and its estimates and realizations."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from grass_geostat.api import inputs
from grass_geostat.api.inputs import Lines, Table
from grass_geostat.api.planning import PlanningMethods
from grass_geostat.api.results import Prediction
from grass_geostat.api.targets import sites_at, supported
from grass_geostat.api.validating import ValidatingMethods
from grass_geostat.estimator.cluster import Cluster
from grass_geostat.estimator.estimator import ESTIMATE, VARIANCE
from grass_geostat.estimator.simulation import Ensemble
from grass_geostat.pipeline.diagnostics import Diagnostics, checked_diagnostics
from grass_geostat.pipeline.estimation import Estimation, checked_percents, refuse_for_kind
from grass_geostat.pipeline.kind_options import refusal_with_kind
from grass_geostat.pipeline.parts import PartEstimation
from grass_geostat.runtime.arrays import Floats
from grass_geostat.survey.sites import Sites, Support


@dataclass(frozen=True, repr=False)
class Interpolator(ValidatingMethods, PlanningMethods):
    """Samples with their model. Make one with `fit`. The methods' examples use this one:

    >>> import grass_geostat as geostat
    >>> wells = [(x, y) for x in range(0, 40, 10) for y in range(0, 40, 10)]
    >>> fitted = geostat.fit(wells, [x / 10 for x, y in wells], "linear(slope=0.1)")
    """

    def __repr__(self) -> str:
        return f"<Interpolator of {len(self._fitted.whole.samples)} samples: {self.model}>"

    @property
    def zones(self) -> dict[int, "Interpolator"]:
        """Each zone of the domain by itself."""
        fitted = self._fitted
        return {
            zone.code: Interpolator(fitted.alone(zone))
            for zone in fitted.zones
            if zone.code is not None
        }

    def predict(
        self,
        coordinates: ArrayLike,
        *,
        times: ArrayLike | None = None,
        drift: Table | None = None,
        block: ArrayLike | None = None,
        scheduler: str | None = None,
        percentiles: ArrayLike = (),
        domain: ArrayLike | None = None,
        areas: Sequence[Lines] | None = None,
        diagnostics: Sequence[str] = (),
    ) -> Prediction:
        """Krige at the targets.

        :param coordinates, times, drift, domain: of the targets; each exactly if `fit` had it
        :param block: the sides of a block, over which each estimate is the mean
        :param areas: for each target, the rings of an area. Its coordinates give only a height.
        :param percentiles: such as (5, 95)
        :param diagnostics: any of "slope", "efficiency" and "distance"
        :param scheduler: the address of a Dask scheduler

        >>> fitted.predict([(15, 15)], block=(10, 10)).estimate.round(2)
        array([1.5])
        """
        is_probability = self._fitted.whole.scaling.threshold is not None
        percents = checked_percents(inputs.few("percentiles", percentiles).tolist(), is_probability)
        names = checked_diagnostics(
            inputs.names("diagnostics", diagnostics), self._fitted.kind.name
        )
        sites, support = supported(
            self._fitted, sites_at(self._fitted, coordinates, times, drift, domain), block, areas
        )
        rows, warnings = self._estimate(sites, support, scheduler, percents=percents)
        own = (
            dict(zip(names, Diagnostics(self._fitted, support, names).at(sites), strict=True))
            if names
            else {}
        )
        found = dict(zip(percents, rows[2:], strict=False))
        probabilities = dict(zip(self.classes, rows[2:], strict=False))
        return Prediction(
            rows[ESTIMATE], rows[VARIANCE], tuple(warnings), found, probabilities, own
        )

    def simulate(
        self,
        coordinates: ArrayLike,
        count: int,
        *,
        seed: int = 0,
        times: ArrayLike | None = None,
        drift: Table | None = None,
        block: ArrayLike | None = None,
        scheduler: str | None = None,
        domain: ArrayLike | None = None,
        areas: Sequence[Lines] | None = None,
    ) -> Floats:
        """Return conditional realizations, a row for each.

        :param count, seed: their number, and the seed that repeats them
        :param coordinates, times, drift, domain, block, areas, scheduler: as in `predict`

        >>> fitted.simulate([(15, 15), (25, 5)], 100).shape
        (100, 2)
        """
        ensemble = Ensemble(inputs.whole("count", count, 1), inputs.whole("seed", seed, 0))
        sites, support = supported(
            self._fitted, sites_at(self._fitted, coordinates, times, drift, domain), block, areas
        )
        return self._estimate(sites, support, scheduler, ensemble)[0][-ensemble.count :]

    def _estimate(
        self,
        sites: Sites,
        support: Support | None,
        scheduler: str | None,
        ensemble: Ensemble | None = None,
        percents: tuple[float, ...] = (),
    ) -> tuple[Floats, list[str]]:
        fitted = self._fitted
        if self._part and ensemble:
            raise refusal_with_kind("simulations", "parts")
        refuse_for_kind(fitted.kind.name, bool(percents), ensemble, bool(support or sites.areas))
        with contextlib.ExitStack() as stack:
            cluster = stack.enter_context(Cluster(scheduler)) if scheduler else None
            if self._part:
                estimation: Estimation = PartEstimation(
                    *self._part, sites.work, support, cluster, percents
                )
            else:
                estimation = Estimation(fitted, sites.work, support, ensemble, cluster, percents)
            return estimation.at(sites), estimation.warnings("areas" if sites.areas else "points")
