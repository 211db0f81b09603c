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
from grass_geostat.model.transforms import Indicator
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

KRIGED_NAMES = {
    "none": "{}",
    "log": "the logarithm of {}",
    "boxcox": "the Box-Cox transform of {}",
    "normal_score": "the normal scores of {}",
}


@dataclass(frozen=True)
class Picture:
    """A 2D map, or one slice of a volume, thinned to a size for the page."""

    grid: Grid
    normal: int  # the coordinate that is fixed: 2 in a plan, 0 or 1 in a vertical section
    position: float | None  # along that, in a volume
    time: str | None
    estimate: Floats  # with the north, or the top, first
    standard_error: Floats

    @property
    def columns(self) -> list[int]:
        """The coordinates that run to the right and up."""
        return [column for column in range(3) if column != self.normal]

    @property
    def extent(self) -> tuple[float, float, float, float]:
        (left, bottom), (right, top) = self.grid.corners[:, self.columns].tolist()
        return left, right, bottom, top


@dataclass(frozen=True)
class Output:
    name: str
    type: str  # such as "3D raster"
    title: str


@dataclass(frozen=True)
class Order:
    """What the user asked for, in the user's own names."""

    quantity: Quantity = field(default_factory=Quantity)
    length_unit: str = ""  # of the coordinates, if the project has one
    outputs: tuple[Output, ...] = ()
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
    def name(self) -> str:
        return self.order.quantity.name or self.column

    @property
    def unit(self) -> str:
        """Of the values."""
        return self.order.quantity.unit or "degrees" * isinstance(self.kind, Angles)

    @property
    def length_unit(self) -> str:
        """Of distances, which are metres on the globe."""
        return "m" if self.is_degrees else self.order.length_unit

    @property
    def threshold(self) -> float | None:
        """The map is the probability of a value above it."""
        if self.kriged and self.kriged.ensemble and self.kriged.ensemble.threshold is not None:
            return self.kriged.ensemble.threshold
        return self.prepared.scaling.threshold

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
            return f"being {kind.labels[kind.present[0]]} or not"
        if isinstance(kind, Angles):
            return f"sin{' 2' * (kind.name == 'axis')}({self.name} - {kind.centre:.0f}°)"
        if isinstance(indicator := self.prepared.transform, Indicator):
            return f"{self.name} above {indicator.threshold:g}"
        return KRIGED_NAMES[transform].format(self.name)
