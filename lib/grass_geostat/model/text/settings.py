"""The terms of an expression that are no part of the variogram."""

import math
import re
from dataclasses import dataclass, replace

from grass_geostat.model.error_term import VALID, ErrorTerm
from grass_geostat.model.limits import Limits
from grass_geostat.model.transforms import NAMES, BoxCox, Log, Transform
from grass_geostat.runtime.errors import ModelError

SETTINGS = (
    "trend",
    "transform",
    "limits",
    "scale",
    "errors",
    "along",
    "deformation",
    "threshold",
    "learner",
    "means",
)
LEARNERS = ("auto", "linear", "shrunk", "forest")
VALID_SCALE = {"power": (0.0, 3.0), "field": (0.0, 1.0)}
SMALLEST, LARGEST = 1e-100, 1e100  # beyond these, squares leave double precision
POSITIVE, ANY_SIGN = (SMALLEST, LARGEST), (-LARGEST, LARGEST)
VALID_TRANSFORM = {
    "log": {"shift": (0.0, LARGEST), "linear_above": POSITIVE},
    "boxcox": {"exponent": (0.0, 2.0), "unit": POSITIVE, "linear_above": POSITIVE},
    "indicator": {"threshold": ANY_SIGN},
}

_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|inf)", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class ScaleTerm:
    """A sill that varies; `estimator.scale` has the model."""

    power: float = 1.0  # of the local roughness
    field: float = 0.0  # the share of the scale's logarithm that acts on the whole field


@dataclass(frozen=True)
class LearnerTerm:
    """How covariates enter. The seeds are fixed, so the samples give the same mean again."""

    name: str = "linear"  # or "auto"; "shrunk" is all but a forest, and "forest" has one
    exponent: float | None = None  # of the power of the values that is learned


@dataclass(frozen=True)
class Settings:
    """None is a term that is left out."""

    trend: str | None = None  # as the option takes it
    transform: Transform | str | None = None  # a name leaves its parameters to be fitted
    limits: Limits | None = None
    errors: ErrorTerm | None = None
    scale: ScaleTerm | None = None
    fits_errors: bool = False  # `errors()`, which fits the scale too
    fits_scale: bool = False  # `scale()`
    follows_banks: bool = False  # `along(boundary)`
    is_deformed: bool = False  # `deformation()`
    has_means: bool = False  # `means()`: dense points are reduced to means
    learner: LearnerTerm | None = None
    threshold: float | None = None  # whose probability follows from this model of the values

    def with_term(self, name: str, arguments: str) -> "Settings":
        text = "".join(arguments.split())
        if name == "trend":
            return replace(self, trend=text or None)
        words = text.lower().split(",") if text else []
        if name == "limits":
            return replace(self, limits=Limits.of(words))
        if name == "transform":
            return replace(self, transform=_transform(words))
        if name == "along":
            if words != ["boundary"]:
                raise ModelError("Write the term along(boundary). Lines go into the option along.")
            return replace(self, follows_banks=True)
        if name == "deformation":
            named_numbers(name, words, {})
            return replace(self, is_deformed=True)
        if name == "means":
            named_numbers(name, words, {})
            return replace(self, has_means=True)
        if name == "learner":
            if not words or words[0] not in LEARNERS:
                raise ModelError(f"Begin the learner term with one of: {', '.join(LEARNERS)}.")
            numbers = named_numbers(name, words[1:], {"exponent": (0.0, 2.0)})
            return replace(self, learner=LearnerTerm(words[0], **numbers))
        if name == "threshold":
            named = named_numbers(name, [f"value={text}"], {"value": ANY_SIGN})
            return replace(self, threshold=named["value"])
        if name == "scale":
            scale = ScaleTerm(**named_numbers(name, words, VALID_SCALE)) if words else None
            return replace(self, scale=scale, fits_scale=not words)
        if not words:
            return replace(self, fits_errors=True)
        return replace(self, errors=ErrorTerm(**named_numbers(name, words, VALID)))

    def terms(self) -> list[str]:
        terms = [f"trend({self.trend})"] if self.trend else []
        if isinstance(self.transform, Transform):
            own = listed(self.transform.parameters())
            terms.append(f"transform({', '.join([self.transform.name, *own])})")
        elif self.transform:
            terms.append(f"transform({self.transform})")
        if self.limits:
            terms.append(f"limits({str(self.limits).replace(',', ', ')})")
        terms += ["along(boundary)"] * self.follows_banks + ["deformation()"] * self.is_deformed
        terms += ["means()"] * self.has_means
        if self.scale:
            terms.append(f"scale({', '.join(listed(vars(self.scale)))})")
        if errors := self.errors:
            given = {name: getattr(errors, name) for name in VALID if getattr(errors, name)}
            terms.append(f"errors({', '.join(listed(given))})")
        if learner := self.learner:
            own = listed({} if learner.exponent is None else {"exponent": learner.exponent})
            terms.append(f"learner({', '.join([learner.name, *own])})")
        if self.threshold is not None:
            terms.append(f"threshold({str(float(self.threshold)).removesuffix('.0')})")
        return terms


def number_of(text: str) -> float:
    """Return NaN for what is no number, though Python reads it as one, such as 1_0."""
    return float(text) if _NUMBER.fullmatch(text) else math.nan


def listed(numbers: dict[str, float]) -> list[str]:
    return [f"{name}={float(value)!r}".removesuffix(".0") for name, value in numbers.items()]


def _transform(words: list[str]) -> Transform | str:
    name, *others = words or [""]
    if name not in NAMES:
        raise ModelError(f"<{name[:40]}> is not a transform. Use one of: {', '.join(NAMES)}.")
    if not others:
        return name
    numbers = named_numbers("transform", others, VALID_TRANSFORM.get(name, {}))
    if name == "log":
        return Log(**numbers)
    if "exponent" not in numbers:
        raise ModelError(
            "With its other parameters, the transform term needs an exponent. Add one."
        )
    return BoxCox(**{"unit": 1.0, **numbers})


def named_numbers(
    term: str, words: list[str], valid: dict[str, tuple[float, float]]
) -> dict[str, float]:
    numbers = {}
    for word in words:
        key, _, text = word.partition("=")
        if key not in valid or key in numbers:
            known = f"Give each of {', '.join(valid)} once at most." if valid else "Remove it."
            raise ModelError(f"<{word[:40]}> does not belong in this {term} term. {known}")
        numbers[key] = number_of(text)
        low, high = valid[key]
        if not low <= numbers[key] <= high:
            raise ModelError(
                f"{key}=<{text[:40]}> in the {term} term is not valid. "
                f"Give a number from {low:g} to {high:g}."
            )
    return numbers
