"""The public methods of a fitted model."""

import contextlib
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from grass_geostat.api import inputs
from grass_geostat.api.inputs import Lines, Table
from grass_geostat.api.results import CrossValidation, Prediction, Variogram
from grass_geostat.decisions.totals import Totals
from grass_geostat.estimator.cluster import Cluster
from grass_geostat.estimator.estimator import ESTIMATE, VARIANCE
from grass_geostat.estimator.simulation import Ensemble
from grass_geostat.model.text.saved import model_text
from grass_geostat.pipeline import survey_validation
from grass_geostat.pipeline.block_validation import composites_of, map_error_for
from grass_geostat.pipeline.diagnostics import Diagnostics, checked_diagnostics, swaths_for
from grass_geostat.pipeline.estimation import Estimation, checked_percents, refuse_for_kind
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.pipeline.kind_options import refusal_with_kind
from grass_geostat.pipeline.kinds import Classes
from grass_geostat.pipeline.next_sites import NextSites, check_next_sites, plan_sites, usable_cells
from grass_geostat.pipeline.parts import PartEstimation, Whole
from grass_geostat.pipeline.totals import TotalsRequest, checked_cutoffs, parcels_in, total_up
from grass_geostat.pipeline.variable import decisions
from grass_geostat.pipeline.variable.fitting import FittedVariable
from grass_geostat.pipeline.variable.learning import covariates_summary
from grass_geostat.pipeline.variable.validation import Validations
from grass_geostat.reading.classes import coded_as
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.survey.sites import Areas, Sites, Support
from grass_geostat.validation.scores import Validation


@dataclass(frozen=True, repr=False)
class Interpolator:
    """Samples with their model. Make one with `fit`. The methods' examples use this one:

    >>> import grass_geostat as geostat
    >>> wells = [(x, y) for x in range(0, 40, 10) for y in range(0, 40, 10)]
    >>> fitted = geostat.fit(wells, [x / 10 for x, y in wells], "linear(slope=0.1)")
    """

    _fitted: FittedSurvey
    _part: tuple[Whole, int] | None = None  # the whole that it is a share of, and its place in that

    def __repr__(self) -> str:
        return f"<Interpolator of {len(self._fitted.whole.samples)} samples: {self.model}>"

    @property
    def model(self) -> str:
        """The expression that `fit` and v.kriging take to repeat this fit."""
        return self._fitted.expression()

    @property
    def comodel(self) -> str | None:
        """That of the secondary variables, if there are any."""
        return self._fitted.lead.comodel

    @property
    def limits(self) -> tuple[float, float]:
        """Those that were given, or the floor that the samples show."""
        own = [zone.lead.prepared.limits for zone in self._fitted.zones]
        return min(each.low for each in own), max(each.high for each in own)

    @property
    def topcut(self) -> dict[str, float] | None:
        """Its `value`, the `count` of samples that it cut, and the `share_removed` of their sum."""
        return asdict(self._fitted.top_cut) if self._fitted.top_cut else None

    @property
    def overdispersion(self) -> float | None:
        """Of counts: the variance of the logarithm of the factor that each has of its own."""
        counts = self._variable.prepared.measured.counts
        return counts.overdispersion if counts else None

    @property
    def classes(self) -> dict[int, str]:
        """The label of each code."""
        return dict(kind.labels) if isinstance(kind := self._fitted.kind, Classes) else {}

    @property
    def zones(self) -> dict[int, "Interpolator"]:
        """Each zone of the domain by itself."""
        fitted = self._fitted
        return {
            zone.code: Interpolator(fitted.alone(zone))
            for zone in fitted.zones
            if zone.code is not None
        }

    @property
    def warnings(self) -> tuple[str, ...]:
        """What v.kriging says of these samples, their model and its validation."""
        return (*self._fitted.warnings, *self._validations.warnings)

    @property
    def variograms(self) -> dict[str, Variogram]:
        """Of what is kriged, less its trend and drift, by name."""
        found = self._variable.exploration.variograms
        return {each.name: Variogram(each.distance, each.gamma, each.pairs) for each in found}

    @property
    def coefficients(self) -> dict[str, tuple[float, float]]:
        """The value and standard error of each term of the trend and drift."""
        found, _ = decisions.coefficients_of(self._variable) or ([], 0)
        return {each.term: (each.value, each.standard_error) for each in found}

    @property
    def covariates(self) -> dict[str, Any] | None:
        """What a learner gained from them, and their effects, as in v.kriging's JSON."""
        return covariates_summary(self._variable.prepared)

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
        sites, support = self._supported(
            self._sites(coordinates, times, drift, domain), block, areas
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
        sites, support = self._supported(
            self._sites(coordinates, times, drift, domain), block, areas
        )
        return self._estimate(sites, support, scheduler, ensemble)[0][-ensemble.count :]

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
        sites, support = self._supported(self._sites(coordinates, times, drift, domain), block)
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
        cells = inputs.cell_source(self._sites(coordinates, None, drift, domain), sizes)
        return plan_sites(fitted, cells, count, levels)

    def swaths(
        self, coordinates: ArrayLike, estimate: ArrayLike, sizes: ArrayLike = 1.0
    ) -> dict[str, Any]:
        """Set a map's mean against the declustered samples', over all and in slices.

        :param coordinates, estimate, sizes: each cell's centre, estimate, and area or volume

        >>> round(fitted.swaths(wells, fitted.predict(wells).estimate)["map_mean"], 2)
        1.5
        """
        places = inputs.points(coordinates)
        if len(places) == 0 or places.shape[1] != self._fitted.whole.space.dimensions:
            raise DataError("Give the cells the coordinates that fit had.")
        if not (
            found := swaths_for(self._fitted, np.array([places.min(axis=0), places.max(axis=0)]))
        ):
            raise OptionError("Swaths are for numbers without times. Remove kind or times.")
        estimates = inputs.column(estimate, len(places), "estimate", gaps=True)
        found.add(places, estimates, inputs.column(sizes, len(places), "sizes"))
        return found.summary()

    def validate(
        self, *, groups: bool = False, strings: bool = False, block: ArrayLike | None = None
    ) -> CrossValidation:
        """Leave out each sample in turn; the model stays as it is.

        :param groups, strings: either leaves out whole lines, holes or stations instead
        :param block: leave out whole groups, and score the means of their samples in such blocks

        >>> round(fitted.validate().rmse, 1)
        0.2
        """
        if block is not None:
            support = Support.box(inputs.few("block", block), self._fitted.whole.space)
            if (found := composites_of(self._fitted, support)) is None:
                raise DataError("Too few lines or holes have several samples in such a block.")
            return _scored(found, self._fitted.whole.numbers[found.rows])
        by_groups = inputs.flag("groups", groups) | inputs.flag("strings", strings)
        if (found := survey_validation.leave_out(self._fitted, by_groups)) is None:
            raise DataError("The samples come in no lines, holes or stations. Give fit groups.")
        return _scored(found, self._fitted.whole.numbers[found.rows])

    def map_validation(
        self,
        coordinates: ArrayLike | None = None,
        *,
        times: ArrayLike | None = None,
        drift: Table | None = None,
        domain: ArrayLike | None = None,
        block: ArrayLike | None = None,
        areas: Sequence[Lines] | None = None,
    ) -> CrossValidation:
        """Tell the error to expect on a map. Each row is a held-out sample, matched to a target.

        :param coordinates, times, drift, domain: as in `predict`; by default, the samples' hull
        :param block, areas: as in `predict`, for the error of their means; they need coordinates

        >>> fitted.map_validation([(15, 15)]).rmse < fitted.map_validation([(90, 90)]).rmse
        True
        """
        sites = support = None
        if coordinates is not None:
            sites, support = self._supported(
                self._sites(coordinates, times, drift, domain), block, areas
            )
        elif block is not None or areas is not None:
            raise OptionError("block and areas need coordinates. Give them.")
        found = map_error_for(self._fitted, sites, support)
        if found is None:
            raise DataError("That needs three samples, and a target with an estimate. Add some.")
        rows = self._fitted.whole.numbers[found.validation.rows]
        return replace(_scored(found.validation, rows), scores=found.summary())

    def score(
        self,
        coordinates: ArrayLike,
        values: ArrayLike,
        *,
        times: ArrayLike | None = None,
        drift: Table | None = None,
        domain: ArrayLike | None = None,
    ) -> CrossValidation:
        """Set the estimates against control points.

        :param values: that were measured at the targets
        :param coordinates, times, drift, domain: as in `predict`

        >>> fitted.score([(15, 15)], [1.0]).residual.round(2)
        array([0.5])
        """
        sites = self._sites(coordinates, times, drift, domain)
        if self.classes:
            values = coded_as(inputs.labels(values, len(sites)), self.classes)
        observed = inputs.column(values, len(sites), "values", gaps=True)
        found = survey_validation.score_at(self._fitted, sites, observed)[0]
        if found is None:
            raise DataError("No control point has both a value and an estimate. Give others.")
        return _scored(found, found.rows)

    def compare(
        self,
        coordinates: ArrayLike | None = None,
        *,
        times: ArrayLike | None = None,
        drift: Table | None = None,
    ) -> list[dict[str, Any]]:
        """Score kriging and other interpolators, the best first, as the flag -c does.

        :param coordinates, times, drift: as in `map_validation`

        >>> "inverse distance" in [row["method"] for row in fitted.compare()]
        True
        """
        variable = self._of_numbers("-c")
        sites = None if coordinates is None else self._sites(coordinates, times, drift, None)
        return list(map(asdict, decisions.compare_methods(variable, sites)))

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
            sites = self._sites(coordinates, None, drift, None)
            source = inputs.cell_source(sites, area / max(len(sites), 1))
            cells = usable_cells(self._fitted, source, decisions.DESIGN_CELLS)
        return decisions.design_survey(variable, target_error, area, cells)[0].summary()

    def save_model(self, path: str | os.PathLike[str]) -> None:
        """Write the file that `load_model` reads, here and in v.kriging.

        :param path: of the JSON file

        >>> fitted.save_model("model.json")
        """
        try:
            inputs.path("save_model", path).write_text(model_text(self._fitted.saved()))
        except OSError as error:
            raise OptionError(f"Cannot write <{path}>: {error.strerror}. Check it.") from None

    @property
    def _variable(self) -> FittedVariable:
        if self._fitted.has_domain:
            raise OptionError("With domain, each zone has its own. Ask one of zones for it.")
        return self._fitted.lead

    def _of_numbers(self, option: str) -> FittedVariable:
        if self._fitted.kind.name != "number":
            raise refusal_with_kind(option, self._fitted.kind.name)
        return self._variable

    @cached_property
    def _validations(self) -> Validations:
        return survey_validation.validate(self._fitted)

    def _supported(
        self, sites: Sites, block: ArrayLike | None, areas: Sequence[Lines] | None = None
    ) -> tuple[Sites, Support | None]:
        sides, space = inputs.few("block", () if block is None else block), self._fitted.whole.space
        if areas is None:
            return sites, None if block is None else Support.box(sides, space)
        outlines = inputs.outlines(areas, len(sites)).tolist()
        return replace(sites, areas=Areas.of(outlines, sides, space, None)), None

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

    def _sites(
        self,
        coordinates: ArrayLike,
        times: ArrayLike | None,
        drift: Table | None,
        domain: ArrayLike | None,
    ) -> Sites:
        fitted, space, own = self._fitted, self._fitted.whole.space, self._fitted.whole.drift
        places = inputs.points(coordinates)
        columns = inputs.named_columns(drift, len(places), "drift", gaps=True)
        factors = {name for name, column in columns.items() if column.dtype.kind == "U"}
        if (
            places.shape[1] != space.dimensions
            or (times is None) != (space.calendar is None)
            or columns.keys() != set(own.columns)
            or (len(places) and factors != set(own.texts))
        ):
            raise DataError("Give the targets the coordinates, times and drift that fit had.")
        if (domain is not None) != (fitted.has_domain and fitted.zone_map is None):
            raise DataError("Give the targets a domain exactly if fit had an array as its domain.")
        if space.calendar and times is not None:
            if inputs.is_dates(times) != space.calendar.has_dates:
                raise DataError("Give the targets' times as dates exactly if fit had dates.")
            places = np.column_stack([places, inputs.column(times, len(places), "times")])
        return Sites(places, columns, inputs.optional_column(domain, len(places), "domain", True))


def _scored(found: Validation, rows: Integers) -> CrossValidation:
    scores, arrays = found.summary(), (rows, found.estimate, found.variance, found.residual)
    figures = scores["me"], scores["mae"], scores["rmse"], scores["msdr"]
    return CrossValidation(*arrays, *figures, scores)
