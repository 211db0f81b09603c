"""The fitted result of one column: its zones, and in each the kriged variables.

Plain numbers are one variable. Classes have an indicator each, and angles two components.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from grass_geostat.model.probabilities import ProbabilityCalibration
from grass_geostat.model.text.saved import SavedModel
from grass_geostat.model.text.sections import Key, Sections
from grass_geostat.pipeline.kinds import ALONG, Angles, Classes, Kind
from grass_geostat.pipeline.variable.fitting import FittedVariable
from grass_geostat.pipeline.variable.samples import PreparedSamples
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.survey.assays import TopCut
from grass_geostat.survey.sites import Sites
from grass_geostat.survey.survey import Field


@dataclass(frozen=True)
class FittedZone:
    code: int | None  # None in a job with no domain
    whole: PreparedSamples
    kind: Kind
    variables: tuple[FittedVariable, ...]

    @property
    def lead(self) -> FittedVariable:
        return self.variables[0]

    def labelled(self, texts: tuple[str, ...] | list[str]) -> list[str]:
        return [text if self.code is None else f"Zone {self.code}: {text}" for text in texts]


@dataclass(frozen=True)
class FittedSurvey:
    """Build one with `fit_survey`."""

    whole: PreparedSamples
    zones: tuple[FittedZone, ...]
    zone_map: Field | None = None
    warnings: tuple[str, ...] = ()
    top_cut: TopCut | None = None

    @property
    def kind(self) -> Kind:
        return self.zones[0].kind

    @property
    def lead(self) -> FittedVariable:
        return self.zones[0].lead

    @property
    def has_domain(self) -> bool:
        return self.zones[0].code is not None

    def alone(self, zone: FittedZone) -> "FittedSurvey":
        """Return the zone as a survey by itself."""
        variables = tuple(replace(each, key=Key(None, each.key.code)) for each in zone.variables)
        return FittedSurvey(zone.whole, (replace(zone, code=None, variables=variables),))

    def with_variables(self, change: Callable[[FittedVariable], FittedVariable]) -> "FittedSurvey":
        zones = (replace(zone, variables=tuple(map(change, zone.variables))) for zone in self.zones)
        return replace(self, zones=tuple(zones))

    def share_out(self, sites: Sites) -> list[Integers | slice]:
        """Return the rows of the sites in each zone."""
        if not self.has_domain:
            return [slice(None)]
        codes = self.codes_at(sites)
        return [np.flatnonzero(codes == zone.code) for zone in self.zones]

    def sites_by_zone(self, sites: Sites | None) -> list[Sites | None]:
        if sites is None:
            return [None] * len(self.zones)
        return [sites.take(rows) for rows in self.share_out(sites)]

    def shares(self, by_zone: list[Sites | None]) -> Floats:
        """Return each zone's share of the sites, or else of the samples."""
        pairs = zip(self.zones, by_zone, strict=True)
        counts = [len(zone.whole.places if own is None else own) for zone, own in pairs]
        return np.array(counts) / max(1, sum(counts))

    def codes_at(self, sites: Sites) -> Floats:
        if sites.zones is not None or self.zone_map is None:
            return np.zeros(len(sites)) if sites.zones is None else sites.zones
        return self.zone_map(sites.places[:, : self.whole.space.dimensions])

    def expression(self, with_trend: bool = True) -> str:
        """Return the model of every part, with all else that was chosen."""
        models = {each.key: each.expression(with_trend) for each in self._stated()}
        return str(Sections(models, self._calibration()))

    def saved(self) -> SavedModel:
        parts = {each.key: each.saved() for each in self._stated()}
        first, kind = next(iter(parts.values())), self.kind
        first = replace(first, kind="rate" if self.whole.scaling.is_rate else kind.name)
        first = replace(first, topcut=self.top_cut.value if self.top_cut else None)
        if set(parts) == {Key()}:
            return first
        text = Sections({key: part.model for key, part in parts.items()}, self._calibration())
        classes = tuple(kind.labels.values()) if isinstance(kind, Classes) else ()
        return replace(first, model=str(text), classes=classes, parts=parts)

    def _stated(self) -> list[FittedVariable]:
        variables = [variable for zone in self.zones for variable in zone.variables]
        if isinstance(self.kind, Angles):  # the second part follows from the first
            return [each for each in variables if each.key.code != ALONG]
        return variables

    def _calibration(self) -> ProbabilityCalibration | None:
        found = self.kind.calibration if isinstance(self.kind, Classes) else None
        return None if found == ProbabilityCalibration() else found
