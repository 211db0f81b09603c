"""Everything that a run of v.kriging found, for the reports to show."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from grass_geostat.decisions.design import Design
from grass_geostat.decisions.ranking import Entry
from grass_geostat.decisions.totals import Totals
from grass_geostat.estimator.simulation import Ensemble
from grass_geostat.geometry.grid import Grid
from grass_geostat.geometry.search.neighbourhood import Neighbourhood
from grass_geostat.kriging.coefficients import Coefficient
from grass_geostat.model.covariance.terms import Model
from grass_geostat.model.text.settings import Settings
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.pipeline.kinds import Angles, Classes, Kind
from grass_geostat.pipeline.next_sites import NextSites
from grass_geostat.pipeline.variable.exploration import Exploration
from grass_geostat.pipeline.variable.local_models import Ellipse
from grass_geostat.pipeline.variable.samples import PreparedSamples
from grass_geostat.pipeline.variable.validation import Validations
from grass_geostat.report.quantity import Quantity
from grass_geostat.runtime.arrays import Floats
from grass_geostat.selection.methods import Fit
from grass_geostat.survey.assays import TopCut
from grass_geostat.validation.scores import Validation


@dataclass(frozen=True)
class Picture:
    """A 2D map, or one slice of a volume, thinned to a size for the page."""

    grid: Grid
    where: str  # its height and time, if any
    estimate: Floats
    standard_error: Floats


@dataclass(frozen=True)
class Order:
    """What the user asked for, in the user's own names."""

    quantity: Quantity = field(default_factory=Quantity)
    length_unit: str = ""  # of the coordinates, if the project has one
    outputs: dict[str, str] = field(default_factory=dict)  # what each map and file holds
    cutoffs: tuple[float, ...] = ()
    grid: Grid | None = None  # of the cells, if any were estimated
    are_means: bool = False  # the estimates are of blocks or areas


@dataclass(frozen=True)
class FinalPhase:
    """What the final phase adds."""

    fitted: FittedSurvey
    fit: Fit
    expression: str
    comodel: str | None
    mean: float | None
    neighbourhood: Neighbourhood
    is_global: bool
    coefficients: tuple[list[Coefficient], int] | None  # and how many samples gave them
    validations: Validations
    control: Validation | None
    command: str | None  # a zone has none of its own
    ensemble: Ensemble | None
    comparison: list[Entry]
    design: Design | None
    settings: Settings  # of which scale and errors count
    ellipses: list[Ellipse]
    pictures: list[Picture] = field(default_factory=list)
    covariates: dict[str, Any] | None = None
    total_of_parts: float | None = None
    totals: Totals | None = None
    next_sites: NextSites | None = None
    swaths: dict[str, Any] | None = None
    top_cut: TopCut | None = None
    has_volumes: bool = False  # whether the cells have


@dataclass(frozen=True)
class Outcome:
    prepared: PreparedSamples
    exploration: Exploration
    phase: str | None
    times: list[float]  # of the maps
    kriged: FinalPhase | None = None
    warnings: list[str] = field(default_factory=list)
    kind: Kind = field(default_factory=Kind)
    # With those, `exploration` and the model in `kriged` are only the first one's.
    zones: dict[int, "Outcome"] = field(default_factory=dict)
    borrowed: frozenset[int | None] = frozenset()  # the classes whose models are; None for all
    order: Order = field(default_factory=Order)

    def ordered_as(self, order: Order) -> "Outcome":
        zones = {code: zone.ordered_as(order) for code, zone in self.zones.items()}
        return replace(self, order=order, zones=zones)

    @property
    def column(self) -> str:
        return self.prepared.names.values

    @property
    def count(self) -> int:
        return len(self.prepared.places)

    @property
    def is_degrees(self) -> bool:
        return self.prepared.space.frame is not None

    @cached_property
    def places(self) -> Floats:
        """Of the samples that have a value."""
        return self.prepared.places[self.prepared.measured_rows, : self.prepared.space.dimensions]

    @cached_property
    def values(self) -> Floats:
        return self.prepared.observed[self.prepared.measured_rows]

    @property
    def model(self) -> Model | None:
        return self.kriged.fit.model if self.kriged else None

    @property
    def kriged_name(self) -> str:
        """What the variograms are of."""
        kind, transform = self.kind, self.prepared.transform.name
        if isinstance(kind, Classes):
            return f"being {kind.labels[kind.present[0]]}"
        if isinstance(kind, Angles):
            return f"sin{' 2' * (kind.name == 'axis')}({self.column} - {kind.centre:.0f}°)"
        return self.column if transform == "none" else f"{transform} {self.column}"
