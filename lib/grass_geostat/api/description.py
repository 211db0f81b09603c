"""What an `Interpolator` tells of its model."""

import os
from dataclasses import asdict, dataclass
from typing import Any

from grass_geostat.api import inputs
from grass_geostat.api.results import Variogram
from grass_geostat.model.text.saved import model_text
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.pipeline.kind_options import refusal_with_kind
from grass_geostat.pipeline.kinds import Classes
from grass_geostat.pipeline.parts import Whole
from grass_geostat.pipeline.variable import decisions
from grass_geostat.pipeline.variable.fitting import FittedVariable
from grass_geostat.pipeline.variable.learning import covariates_summary
from grass_geostat.runtime.errors import OptionError


@dataclass(frozen=True, repr=False)
class FittedModel:
    _fitted: FittedSurvey
    _part: tuple[Whole, int] | None = None  # the whole that it is a share of, and its place in that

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
