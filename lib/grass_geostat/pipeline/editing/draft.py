"""A model as it is being edited. Each change gives a new draft, so undoing is going back."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from grass_geostat.geometry.axes import Axes, rotation, tilt_of
from grass_geostat.model.covariance.families import NUGGET, PERIODIC
from grass_geostat.model.covariance.terms import ANGLES, RANGES, Model, Term
from grass_geostat.model.specification import Specification, TermSpecification
from grass_geostat.model.text import expression
from grass_geostat.model.text.settings import Settings
from grass_geostat.pipeline.editing.parameters import (
    Parameter,
    checked_lag,
    parameters_of,
)
from grass_geostat.runtime.errors import ModelError
from grass_geostat.selection.parameters import Parameters, Scales
from grass_geostat.variogram.experimental import Lags

DIGITS = 4  # of a value that was dragged or derived, and not typed
HELD_AT_FIRST = ("dip", "roll", "shape", "smoothing")  # a variogram's points say little of these
OF_DIRECTION = ("minor_range", "azimuth")


def rounded(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")


@dataclass(frozen=True)
class ModelDraft:
    """Term 0 is the nugget. The model is always the one that `expression` reads back as."""

    model: Model
    settings: Settings
    scales: Scales
    lags: Lags
    held: frozenset[tuple[int, str]] = frozenset()  # terms and fields that a refit leaves alone
    is_anisotropic: bool = False  # on the map; else `minor_range` follows `range`
    tmax: float | None = None  # the largest lag in time, which no option sets

    @classmethod
    def of(cls, text: str, scales: Scales, lags: Lags) -> "ModelDraft":
        """Take an expression that leaves nothing to fit."""
        given = expression.parse(text).suited_to(scales.axes)
        model = given.build()
        model = model.with_nugget(float(model.nugget))
        numbers = range(1, len(model.terms))
        held = frozenset((number, name) for number in numbers for name in HELD_AT_FIRST)
        return cls(model, given.settings, scales, lags, held, _has_direction(model))

    def holding_given(self, given: Specification | None) -> "ModelDraft":
        """Hold what the user gave of this model, unless that was all of it."""
        if given is None or not given.free_count(self.axes):
            return self
        structures = [term for term in given.terms if term.family != NUGGET]
        held = {(number, name) for number, term in enumerate(structures, 1) for name in term.given}
        held |= {(0, name) for term in given.terms if term.family == NUGGET for name in term.given}
        return replace(self, held=self.held | held)

    @property
    def axes(self) -> Axes:
        return self.scales.axes

    @property
    def expression(self) -> str:
        return expression.write(self.model, self.axes, self.settings)

    def term(self, number: int) -> Term:
        if not (isinstance(number, int) and 0 <= number < len(self.model.terms)):
            last = len(self.model.terms) - 1
            raise ModelError(f"The model has no term {number}. Give one from 0 to {last}.")
        return self.model.terms[number]

    def parameters(self, number: int) -> list[Parameter]:
        return parameters_of(self.term(number), self.axes)

    def is_held(self, number: int, field: str) -> bool:
        """A range of inf says what kind of term it is, so no fit changes that."""
        return (number, field) in self.held or math.isinf(getattr(self.term(number), field))

    def with_model(self, model: Model) -> "ModelDraft":
        """Take a model with the same terms, and refuse it as the option `model` would."""
        text = expression.write(model, self.axes)
        model = expression.parse(text).suited_to(self.axes).build()
        is_anisotropic = self.is_anisotropic or _has_direction(model)
        return replace(self, model=model, is_anisotropic=is_anisotropic)

    def with_values(self, number: int, given: Mapping[str, float | str]) -> "ModelDraft":
        """Set parameters of one term, by name."""
        term, values = self.term(number), dict[str, Any]()
        for name, value in given.items():
            parameter = self._parameter(number, name)
            values[parameter.field] = parameter.checked(term, value)
        if "range" in values and (not self.is_anisotropic or math.isinf(term.range)):
            values.setdefault("minor_range", values["range"])
        return self._with_term(number, replace(term, **values))

    def holding(self, number: int, name: str, is_held: bool) -> "ModelDraft":
        own = {(number, self._parameter(number, name).field)}
        return replace(self, held=self.held | own if is_held else self.held - own)

    def with_family(self, number: int, name: str) -> "ModelDraft":
        """Keep the ranges, and the height of the curve at a third of the samples' extent."""
        old = self._structure(number)
        if name not in self.families():
            known = ", ".join(self.families())
            raise ModelError(f"<{str(name)[:40]}> is not a family. Use one of: {known}.")
        family = expression.KNOWN[name]
        shape = family.shape.start if family.shape else 0.0
        new = replace(old, family=family, shape=shape, smoothing=0.0)
        if PERIODIC in (family, old.family):  # which has nothing in common with the others
            new = replace(self._first_guess(name), psill=old.psill)
        elif old.family.amplitude == "slope" and family.amplitude == "psill":
            name, length = next(
                each for each in old.ranges(self.axes).items() if each[1] < math.inf
            )
            new = self._stretched(new, self.scales.length(name) / 3 / length)
        if not (family.bounded and family != PERIODIC):
            new = replace(new, factor=None, factor_range=math.inf)
        if not (family.bounded and old.family.bounded):
            lag = np.array([self._extent_along(axis) / 3 for axis in self.axes])
            unit = float(replace(new, psill=1.0).gamma(lag, self.axes))
            new = replace(new, psill=rounded(float(old.gamma(lag, self.axes)) / (unit or 1.0)))
        return self._with_term(number, new)

    def families(self) -> list[str]:
        names = [name for name, family in expression.KNOWN.items() if family != NUGGET]
        return [name for name in names if name != PERIODIC.name or "t" in self.axes]

    def with_term_added(self, name: str | None = None) -> "ModelDraft":
        """The new term starts small, and takes the shape of the last one at a third its size."""
        last, number = self.model.terms[-1], len(self.model.terms)
        new = self._first_guess("exponential")
        if last.family.amplitude == "psill" and not last.is_nugget and last.family != PERIODIC:
            shape: dict[str, Any] = {key: getattr(last, key) for key in (*RANGES, *ANGLES)}
            shape["time_range"] = min(last.time_range, last.factor_range)
            new = self._stretched(
                replace(new, **shape), min(1 / 3, new.range / last.range) or 1 / 3
            )
        held = self.held | {(number, name) for name in HELD_AT_FIRST}
        draft = replace(self, held=held).with_model(Model((*self.model.terms, new)))
        return draft.with_family(number, name) if name else draft

    def without_term(self, number: int) -> "ModelDraft":
        self._structure(number)
        terms = self.model.terms[:number] + self.model.terms[number + 1 :]
        held = frozenset((own - (own > number), name) for own, name in self.held if own != number)
        return replace(self, model=Model(terms), held=held)

    def with_anisotropy(self, is_anisotropic: bool) -> "ModelDraft":
        """Without it, each term gets the geometric mean of its two horizontal ranges."""
        if is_anisotropic:
            return replace(self, is_anisotropic=True)
        terms = tuple(map(_round_on_the_map, self.model.terms))
        return replace(self, is_anisotropic=False).with_model(Model(terms))

    def turned(self, number: int, azimuth: float) -> "ModelDraft":
        """Turn all terms together, until this one has that azimuth."""
        angle = azimuth - self._structure(number).azimuth
        terms = [
            replace(term, azimuth=round((term.azimuth + angle) % _full_turn(term), 1))
            for term in self.model.structures
        ]
        return self.with_anisotropy(True).with_model(Model((self.model.terms[0], *terms)))

    def with_lags(self, given: Mapping[str, float | str | None]) -> "ModelDraft":
        """None, or an empty text, lets a value follow from the samples."""
        values: dict[str, Any] = {name: checked_lag(name, own) for name, own in given.items()}
        tmax = values.pop("tmax", self.tmax)
        return replace(self, lags=replace(self.lags, **values), tmax=tmax)

    def with_model_of(self, other: "ModelDraft") -> "ModelDraft":
        """Start again from another draft, but keep the lags."""
        return replace(other, lags=self.lags, tmax=self.tmax)

    def specification(self) -> Specification:
        """Return the model with all that is not held left to be fitted."""
        terms = []
        for number, term in enumerate(self.model.terms):
            fields = {each.field for each in self.parameters(number)}
            fields -= set() if self.is_anisotropic else set(OF_DIRECTION)
            given = {name: getattr(term, name) for name in fields if self.is_held(number, name)}
            if math.isinf(term.range) and math.isinf(term.minor_range):
                given |= {"range": math.inf, "minor_range": math.inf}
                fields -= {"azimuth"}
            if term.factor:
                given.setdefault("time_range", term.time_range)
            if term.family.amplitude == "slope":  # whose ranges count only by their ratios
                given["range"] = term.range
            wanted = frozenset(fields - set(given))
            terms.append(TermSpecification(term.family, given, wanted, factor=term.factor))
        return Specification(tuple(terms)).suited_to(self.axes)

    def _parameter(self, number: int, name: str) -> Parameter:
        known = {each.name: each for each in self.parameters(number)}
        if name not in known:
            family = self.term(number).family.name
            raise ModelError(f"The {family} term has no {name}. Use one of: {', '.join(known)}.")
        return known[name]

    def _structure(self, number: int) -> Term:
        if (term := self.term(number)).is_nugget:
            raise ModelError("Term 0 is the nugget, which stays. Set its psill to 0 instead.")
        return term

    def _with_term(self, number: int, term: Term) -> "ModelDraft":
        terms = self.model.terms
        return self.with_model(Model((*terms[:number], term, *terms[number + 1 :])))

    def _extent_along(self, axis: str) -> float:
        scales = self.scales
        return {"x": scales.extent, "z": scales.height, "t": scales.duration}.get(axis, 0.0)

    def _first_guess(self, name: str) -> Term:
        term = Parameters(expression.parse(name), self.scales).guess(0.15).terms[0]
        return self._stretched(replace(term, psill=rounded(0.1 * self.scales.variance)), 1.0)

    def _stretched(self, term: Term, factor: float) -> Term:
        ranges = term.ranges(self.axes).items()
        changes: dict[str, Any] = {name: rounded(length * factor) for name, length in ranges}
        return replace(term, **changes)


def _has_direction(model: Model) -> bool:
    return any(term.range != term.minor_range or term.azimuth for term in model.structures)


def _full_turn(term: Term) -> float:
    """A level ellipse looks the same after half a turn."""
    return 360.0 if term.dip or term.roll else 180.0


def _round_on_the_map(term: Term) -> Term:
    if term.range == term.minor_range and not term.azimuth:
        return term
    finite = [each for each in (term.range, term.minor_range) if each < math.inf] or [math.inf]
    length = rounded(math.prod(finite) ** (1 / len(finite)))
    tilt = tilt_of(rotation(term.azimuth, term.dip, term.roll)[2], 0.0)
    dip, roll = (round(math.degrees(each), 1) + 0.0 for each in tilt)
    return replace(term, range=length, minor_range=length, azimuth=0.0, dip=dip, roll=roll)
