"""The methods of an `Interpolator` that tell how wrong it is."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from grass_geostat.api import inputs
from grass_geostat.api.description import FittedModel
from grass_geostat.api.inputs import Lines, Table
from grass_geostat.api.results import CrossValidation
from grass_geostat.api.targets import sites_at, supported
from grass_geostat.pipeline import survey_validation
from grass_geostat.pipeline.block_validation import composites_of, map_error_for
from grass_geostat.pipeline.diagnostics import swaths_for
from grass_geostat.pipeline.variable import decisions
from grass_geostat.pipeline.variable.validation import Validations
from grass_geostat.reading.classes import coded_as
from grass_geostat.runtime.arrays import Integers
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.survey.sites import Support
from grass_geostat.validation.scores import Validation


class ValidatingMethods(FittedModel):
    @property
    def warnings(self) -> tuple[str, ...]:
        """What v.kriging says of these samples, their model and its validation."""
        return (*self._fitted.warnings, *self._validations.warnings)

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
            sites, support = supported(
                self._fitted,
                sites_at(self._fitted, coordinates, times, drift, domain),
                block,
                areas,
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
        sites = sites_at(self._fitted, coordinates, times, drift, domain)
        if self.classes:
            values = coded_as(inputs.labels(values, len(sites)), self.classes)
        observed = inputs.column(values, len(sites), "values", gaps=True)
        found = survey_validation.score_at(self._fitted, sites, observed)[0]
        if found is None:
            raise DataError("No control point has both a value and an estimate. Give others.")
        return _scored(found, found.rows)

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
        sites = (
            None if coordinates is None else sites_at(self._fitted, coordinates, times, drift, None)
        )
        return list(map(asdict, decisions.compare_methods(variable, sites)))

    @cached_property
    def _validations(self) -> Validations:
        return survey_validation.validate(self._fitted)


def _scored(found: Validation, rows: Integers) -> CrossValidation:
    scores, arrays = found.summary(), (rows, found.estimate, found.variance, found.residual)
    figures = scores["me"], scores["mae"], scores["rmse"], scores["msdr"]
    return CrossValidation(*arrays, *figures, scores)
