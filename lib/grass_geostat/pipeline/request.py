"""What the user asks for, with the options checked against each other."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from grass_geostat.geometry.axes import DETOURS
from grass_geostat.geometry.deformation.spline import Deformation
from grass_geostat.geometry.search.neighbourhood import Reach
from grass_geostat.model.limits import Limits
from grass_geostat.model.probabilities import ProbabilityCalibration
from grass_geostat.model.specification import Specification
from grass_geostat.model.text import expression
from grass_geostat.model.text.saved import SavedModel
from grass_geostat.model.text.sections import Key, Sections
from grass_geostat.model.text.settings import LearnerTerm, Settings
from grass_geostat.model.transforms import Indicator, Transform
from grass_geostat.pipeline.kind_options import (
    options_for_areas,
    options_for_kind,
    options_for_numbers,
    refusal_with_kind,
)
from grass_geostat.runtime.errors import ModelError, OptionError
from grass_geostat.selection.phases import PLANE_FUNCTION, DirectionOptions, Middle
from grass_geostat.variogram.experimental import Lags

CURVE_PREFIXES = ("hz_", "vert_", "final_", "final_vert_")
CURVE_PARAMETERS = ("function", "nugget", "sill", "range")
CURVE_OPTIONS = tuple(prefix + name for prefix in CURVE_PREFIXES for name in CURVE_PARAMETERS)


@dataclass(frozen=True)
class Scaling:
    """How the values become those that are kriged."""

    transform: str = "none"
    threshold: float | None = None  # the map is the probability of exceeding it
    with_ranks: bool = False  # as a secondary variable: probability kriging
    stored: Transform | None = None  # fitted by an earlier run, or written in the model
    plane: tuple[float, ...] = ()  # a, b, c and d, which are added to every result
    subtract_plane: bool = False
    limits: Limits | None = None
    finds_floor: bool = False  # where no limits are given
    # Nobody asked for transform=auto, so it gives way to options that are in the data's units.
    is_default: bool = False
    has_known_mean: bool = False
    # That probability follows from a model of the values, and not from kriging their indicator.
    models_values: bool = False
    is_rate: bool = False  # the values are counts

    @property
    def is_indicator(self) -> bool:
        return self.threshold is not None and not self.models_values

    def as_indicator(self) -> "Scaling":
        return Scaling(threshold=self.threshold)


@dataclass(frozen=True)
class Directions:
    """The C addon's way to state a model: a curve for each direction, then the final ones."""

    middle: Middle = field(default_factory=Middle)
    final: DirectionOptions = field(default_factory=DirectionOptions)
    final_vertical: DirectionOptions = field(default_factory=DirectionOptions)

    @classmethod
    def of(cls, given: Mapping[str, Any], bivariate: bool | None) -> "Directions":
        """Take any of `CURVE_OPTIONS`, and refuse what cannot be."""
        curves = []
        for prefix in CURVE_PREFIXES:
            curves.append(DirectionOptions(*(given.get(prefix + own) for own in CURVE_PARAMETERS)))
            curves[-1].check(prefix)
        result = cls(Middle(curves[0], curves[1], bivariate), curves[2], curves[3])
        is_plane = any(curve.function == PLANE_FUNCTION for curve in curves)
        if bivariate is False and (is_plane or result.has_vertical_part):
            raise OptionError(
                "-u asks for a univariate model, which has no function bivariate and no "
                "final_vert_ function, sill or nugget. Remove them, or use -b."
            )
        return result

    @property
    def has_vertical_part(self) -> bool:
        """Whether the final curves describe a bivariate model."""
        vertical, is_plane = self.final_vertical, self.final.function == PLANE_FUNCTION
        return bool(vertical.function or vertical.sill or vertical.nugget or is_plane)


@dataclass(frozen=True)
class Statement:
    """The parts of the model that the user gave; the rest is fitted."""

    specification: Specification | None = None
    directions: Directions | None = None
    fitting: str | None = None
    trend: str = "auto"
    mean: float | None = None
    comodel: str | None = None
    settings: Settings = field(default_factory=Settings)  # but trend, transform and limits
    is_calibrated: bool = False
    learner: LearnerTerm = field(default_factory=LearnerTerm)
    deformation: Deformation | None = None  # that an earlier run fitted


@dataclass(frozen=True)
class Request:
    """Build one with `make_request`."""

    scaling: Scaling
    statement: Statement
    reach: Reach
    lags: Lags
    saved: SavedModel | None  # what scaling and statement came from
    kind: str = "number"
    parts: Mapping[Key, "Request"] = field(default_factory=dict)  # where the model has sections
    calibration: ProbabilityCalibration | None = None
    drops_spikes: bool = False
    topcut: float | None = None
    may_follow_banks: bool = False  # where the boundary is a channel

    @property
    def is_automatic(self) -> bool:
        return not (self.statement.specification or self.statement.directions or self.parts)

    @property
    def has_learner(self) -> bool:
        return any(each.statement.learner.name != "linear" for each in (self, *self.parts.values()))

    @property
    def most_detours(self) -> int:
        """A family that is valid only up to 3D leaves room for one axis of detours."""
        given = [each.statement.specification for each in (self, *self.parts.values())]
        terms = (term for each in given if each for term in each.terms if term.varies_horizontally)
        is_limited = any(math.isfinite(term.family.max_dimensions) for term in terms)
        return 1 if is_limited or self.statement.directions else len(DETOURS)

    @property
    def names_banks(self) -> bool:
        given = (each.statement.specification for each in (self, *self.parts.values()))
        return any(each.settings.follows_banks for each in given if each)

    @property
    def names_means(self) -> bool:
        given = self.statement.specification
        return bool(given and given.settings.has_means)

    def of_part(self, key: Key) -> "Request":
        """Return what is asked for one zone or class."""
        for each in key.fallbacks():
            if each in self.parts:
                return self.parts[each]
        if self.parts:
            raise ModelError(
                f"The model has sections, and none for {str(key) or 'the whole map'}. Give "
                "domain and kind as they were when it was fitted, or add the section."
            )
        return self


def make_request(
    model: str | None,
    saved: SavedModel | None,
    kind: str | None,
    spikes: str,
    topcut: float | None = None,
    has_areas: bool = False,
    **options: Any,
) -> Request:
    """`options` are those of `_request`, and hold for every zone and class."""
    stored = saved.kind if saved and (kind, saved.kind) != ("parts", "number") else None
    kind = agreed("kind", kind, stored) or "number"
    if has_areas:
        options = options_for_areas(kind, options, saved.model if saved else model or "", spikes)
    is_stationary, topcut = (
        options["is_stationary"],
        agreed("topcut", topcut, saved and saved.topcut),
    )
    if kind in ("rate", "parts"):  # which are numbers, but for a few options
        options, kind = (
            options_for_numbers(kind, options | {"spikes": spikes, "topcut": topcut}),
            "number",
        )
    if kind != "number":
        if "deformation" in (model or "").lower():
            raise refusal_with_kind("deformation()", kind)
        if spikes == "drop":
            raise refusal_with_kind("spikes=drop", kind)
        if topcut is not None:
            raise refusal_with_kind("topcut", kind)
        options = options_for_kind(kind, options, bool(model or saved))
    sections = Sections.parse(saved.model if saved else model or "")
    has_classes = sections.calibration or any(key.code is not None for key in sections.models)
    if has_classes and kind != "category":
        raise OptionError(
            "The model has class or chances terms. Add kind=category, or remove them."
        )
    parts: dict[Key, Request] = {}
    if saved and saved.parts:
        parts = {key: _request(saved=part, **options) for key, part in saved.parts.items()}
    elif saved or set(sections.models) <= {Key()}:
        whole = _request(model=sections.models.get(Key()), saved=saved, **options)
    else:
        parts = {key: _request(model=text, **options) for key, text in sections.models.items()}
    if parts:
        whole = replace(next(iter(parts.values())), saved=saved)
    whole = replace(whole, kind=kind, drops_spikes=spikes == "drop", topcut=topcut)
    whole = replace(whole, parts=parts, calibration=sections.calibration)
    # The option trend names a surface on the map, and a radius a circle there.
    is_free = options["trend"] in (None, "auto", "none") and math.isinf(whole.reach.radius)
    is_free &= whole.is_automatic and not is_stationary
    return replace(whole, may_follow_banks=is_free or whole.names_banks)


def _request(
    *,
    model: str | None = None,
    saved: SavedModel | None = None,
    directions: Directions | None = None,
    comodel: str | None = None,
    fitting: str | None = None,
    trend: str | None = None,
    mean: float | None = None,
    transform: str | None = None,
    threshold: float | None = None,
    with_ranks: bool = False,
    plane: tuple[float, ...] = (),
    subtract_plane: bool = False,
    reach: Reach,
    lags: Lags,
    limits: Limits | None = None,
    is_stationary: bool = False,
    learner: str | None = None,
    is_rate: bool = False,
    has_areas: bool = False,
) -> Request:
    """None is an option that was left out. A saved model fills those that it holds."""
    trend = (trend or "").strip().lower() or None
    if saved:
        model, comodel = saved.model, saved.comodel
        mean, trend = agreed("mean", mean, saved.mean), agreed("trend", trend, saved.trend)
        if isinstance(saved.transform, Indicator):
            threshold = agreed("threshold", threshold, saved.transform.threshold)
        else:
            transform = agreed("transform", transform, saved.transform.name)
            if "threshold(" not in model:
                agreed("threshold", threshold, "none")
    specification = expression.parse(model) if model else None
    directions = None if specification else directions
    settings = specification.settings if specification else Settings()
    is_automatic = not (specification or directions)
    threshold = agreed("threshold", threshold, settings.threshold)
    trend = agreed("trend", trend, settings.trend)
    learning = settings.learner or LearnerTerm(learner or ("auto" if is_automatic else "linear"))
    if learner != "auto" or learning.name == "linear":
        agreed("learner", learner, learning.name)
    # The trend is chosen only where the whole model is.
    trend = trend or ("auto" if is_automatic and mean is None else "none")
    stored = saved.transform if saved else None
    if isinstance(settings.transform, Transform):
        stored = settings.transform
    named = stored.name if stored and not saved else settings.transform
    transform = agreed("transform", transform, named)
    if transform == "auto":
        _check_auto(specification, mean)
    has_own_units = mean is not None or with_ranks or any(plane)
    is_default = is_automatic and not (transform or has_own_units) and trend in ("auto", "none")
    # Where the job is free, a threshold gets the same model as the map, and so the same answer.
    models_values = threshold is None or is_default or is_rate or settings.threshold is not None
    models_values, is_default = models_values or has_areas, is_default and not has_areas
    if models_values:  # otherwise the model's limits are none of the indicator's
        limits = agreed("limits", limits, settings.limits)
    scaling = Scaling(
        "auto" if is_default else transform or "none",
        threshold,
        with_ranks,
        stored,
        plane if any(plane) else (),
        subtract_plane,
        limits,
        (is_automatic and models_values and not (any(plane) or is_rate or has_areas))
        or transform == "auto",
        is_default,
        mean is not None,
        models_values,
        is_rate,
    )
    if mean is not None and trend != "none":
        raise OptionError(
            "mean is a known, constant mean, so there can be no trend. Remove one of them."
        )
    if limits and scaling.plane:
        raise OptionError(
            "limits cannot hold once atrend to dtrend are added. Use trend=linear instead of those."
        )
    _check_indicator(scaling, mean)
    if is_stationary and settings.is_deformed:
        raise OptionError("-s contradicts the model, which has deformation(). Remove one of them.")
    has_errors_term = settings.errors or settings.fits_errors
    if is_stationary and (has_errors_term or settings.scale or settings.fits_scale):
        term = "an errors" if has_errors_term else "a scale"
        raise OptionError(f"-s contradicts the model, which has {term} term. Remove one of them.")
    if not models_values or is_stationary or is_rate:
        settings = Settings(is_deformed=settings.is_deformed)
    elif is_automatic:
        settings = Settings(fits_errors=True, is_deformed=True)
    is_calibrated = is_automatic and models_values
    statement = Statement(
        specification, directions, fitting, trend, mean, comodel, settings, is_calibrated, learning
    )
    statement = replace(statement, deformation=saved.deformation if saved else None)
    return Request(scaling, statement, reach, lags, saved)


def _check_auto(specification: Specification | None, mean: float | None) -> None:
    terms = specification.terms if specification else ()
    if mean is not None or any(term.given.get("psill") for term in terms):
        raise OptionError(
            "transform=auto cannot be used with a given sill or mean, whose scale it would "
            "change. Name the transform that they describe."
        )


def agreed(name: str, given: Any, stored: Any, origin: str = "the model") -> Any:
    """Return the value of an option that `origin` may also state."""
    if given is not None and stored is not None and given != stored:
        raise OptionError(
            f"{name}={given} contradicts {origin}, which has {name}={stored}. Remove one of them."
        )
    return stored if given is None else given


def refuse_plane_with_threshold(scaling: Scaling) -> None:
    if scaling.plane:
        raise OptionError(
            "threshold gives a probability, to which atrend to dtrend cannot be added. "
            "Remove one of them."
        )


def _check_indicator(scaling: Scaling, mean: float | None) -> None:
    if scaling.threshold is None:
        if scaling.with_ranks:
            raise OptionError("-p needs threshold. Add it, or remove -p.")
        return
    refuse_plane_with_threshold(scaling)
    if scaling.models_values:
        if scaling.with_ranks:
            raise OptionError("-p kriges an indicator. Remove it, or the model's threshold term.")
        return
    if scaling.limits:
        raise OptionError(
            "With these options, threshold kriges only whether the values exceed it (an "
            "indicator), so limits has nothing to bound. Remove limits, or add simulations."
        )
    if not 0 <= (mean or 0) <= 1:
        raise OptionError("With threshold, mean is a probability. Give it between 0 and 1.")
