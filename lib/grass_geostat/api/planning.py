"""The methods of an `Interpolator` that sum up a map, and plan more samples."""

import contextlib
from typing import Any

from numpy.typing import ArrayLike

from grass_geostat.api import inputs
from grass_geostat.api.description import FittedModel
from grass_geostat.api.inputs import Table
from grass_geostat.api.targets import sites_at, supported
from grass_geostat.decisions.totals import Totals
from grass_geostat.estimator.cluster import Cluster
from grass_geostat.pipeline.next_sites import NextSites, check_next_sites, plan_sites, usable_cells
from grass_geostat.pipeline.totals import TotalsRequest, checked_cutoffs, parcels_in, total_up
from grass_geostat.pipeline.variable import decisions


class PlanningMethods(FittedModel):
    def totals(
        self,
        coordinates: ArrayLike,
        sizes: ArrayLike,
        *,
        cutoffs: ArrayLike = (),
        parcels: ArrayLike | None = None,
        bulk_density: ArrayLike | None = None,
        block: ArrayLike | None = None,
        seed: int = 0,
        times: ArrayLike | None = None,
        drift: Table | None = None,
        domain: ArrayLike | None = None,
        scheduler: str | None = None,
    ) -> Totals:
        """Sum the cells of a map, with 90% intervals. The rows are those of v.kriging's totals.

        :param coordinates, sizes: the centre of each cell, and its area or volume
        :param cutoffs: the limits above which totals are given too
        :param parcels: a whole number for each cell, or NaN where it lies in none
        :param bulk_density: of each cell or of all; adds `mass`, and weighs the total by it
        :param seed: of the realizations that give the intervals
        :param block, times, drift, domain, scheduler: as in `predict`

        >>> whole, high = fitted.totals([(5, 5), (25, 25)], 100, cutoffs=[1.5]).rows
        >>> round(whole["total"]), whole["size"], high["size_p95"] <= 200
        (300, 200.0, True)
        """
        fitted, numbers = self._fitted, inputs.few("cutoffs", cutoffs).tolist()
        levels = checked_cutoffs(
            numbers, "parts" if self._part else fitted.kind.name, block is not None
        )
        sites, support = supported(
            self._fitted, sites_at(self._fitted, coordinates, times, drift, domain), block
        )
        cells = inputs.cell_source(sites, sizes, parcels, bulk_density)
        codes = parcels_in(cells, max(len(self.classes), 1) + len(levels))
        request = TotalsRequest(levels, codes, support, inputs.whole("seed", seed, 0))
        with Cluster(scheduler) if scheduler else contextlib.nullcontext() as cluster:
            return total_up(fitted, cells, request, cluster)

    def next_sites(
        self,
        coordinates: ArrayLike,
        count: int = 10,
        *,
        cutoffs: ArrayLike = (),
        sizes: ArrayLike = 1.0,
        drift: Table | None = None,
        domain: ArrayLike | None = None,
    ) -> NextSites:
        """Choose the cells to sample next; in 3D, vertical holes through all their heights.

        :param coordinates, sizes: the centre of each cell of the map, and its area or volume
        :param count: how many sites
        :param cutoffs: make the size that may be on their wrong side least, not the variance
        :param drift, domain: as in `predict`

        >>> best = fitted.next_sites([(x, 15) for x in range(0, 70, 5)], 1).sites[0]
        >>> best["rank"], best["x"] > 30
        (1, True)
        """
        fitted, count = self._fitted, inputs.whole("count", count, 1)
        check_next_sites(count, fitted.kind.name, fitted.whole.space.calendar is not None)
        levels = checked_cutoffs(inputs.few("cutoffs", cutoffs).tolist(), fitted.kind.name, False)
        cells = inputs.cell_source(sites_at(self._fitted, coordinates, None, drift, domain), sizes)
        return plan_sites(fitted, cells, count, levels)

    def design(
        self,
        target_error: float,
        area: float,
        coordinates: ArrayLike | None = None,
        *,
        drift: Table | None = None,
    ) -> dict[str, Any]:
        """Find the widest square grid of samples that is accurate enough.

        :param target_error, area: the largest standard error, and the area to be sampled
        :param coordinates, drift: of even cells over it, to count the `more_points` that it needs

        >>> fitted.design(0.5, 1e4)["spacing"] < fitted.design(1.0, 1e4)["spacing"]
        True
        """
        target_error = inputs.finite("target_error", target_error) or 0.0
        area, variable = inputs.finite("area", area) or 0.0, self._of_numbers("target_error")
        cells = None
        if coordinates is not None and area > 0:
            sites = sites_at(self._fitted, coordinates, None, drift, None)
            source = inputs.cell_source(sites, area / max(len(sites), 1))
            cells = usable_cells(self._fitted, source, decisions.DESIGN_CELLS)
        return decisions.design_survey(variable, target_error, area, cells)[0].summary()
