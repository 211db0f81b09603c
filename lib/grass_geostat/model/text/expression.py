"""Read and write model expressions. The text is parsed, never executed."""

import difflib
import math
import re
from collections.abc import Iterable
from dataclasses import replace

from grass_geostat.geometry.axes import SPACE, Axes
from grass_geostat.model.covariance.families import FAMILIES, NUGGET, PERIODIC, Family
from grass_geostat.model.covariance.terms import ANGLES, RANGES, Factor, Model, Term
from grass_geostat.model.specification import Specification, TermSpecification
from grass_geostat.model.text.settings import LARGEST, SETTINGS, SMALLEST, Settings, number_of
from grass_geostat.runtime.errors import ModelError

MAX_LENGTH = 10_000
MAX_TERMS = 20
EXAMPLE = "nugget(0.05) + spherical(psill=0.6, range=900)"
KNOWN = {**FAMILIES, PERIODIC.name: PERIODIC}

_TERM = re.compile(r"\s*([A-Za-z_]\w*)\s*(?:\(([^()]*)\))?\s*([+*]|\Z)", re.ASCII)


def parse(text: str, signed: bool = False) -> Specification:
    """Read an expression such as `nugget() + matern(nu=1.5)`.

    `signed` allows the negative sills of a cross-variogram.
    """
    if len(text) > MAX_LENGTH:
        raise ModelError(f"The model is over {MAX_LENGTH} characters long. Shorten it.")
    terms: list[TermSpecification] = []
    settings, stated, position, sign = Settings(), set[str](), 0, "+"
    while sign:
        match = _TERM.match(text, position)
        if not match:
            rest = text[position:].strip()[:40] or "its end"
            raise ModelError(
                f'Cannot read the model at <{rest}>. Write a sum of terms, such as "{EXAMPLE}".'
            )
        name, arguments = match[1].lower(), match[2] or ""
        if sign == "*":
            terms.append(_times(terms.pop(), _family(name), arguments))
        elif name in SETTINGS and match[3] != "*":
            before, settings = settings, settings.with_term(name, arguments)
            if name in stated and settings != before:
                raise ModelError(f"The model has two {name} terms that differ. Remove one.")
            stated.add(name)
        else:
            terms.append(_parse_term(_family(name), arguments, signed))
        position, sign = match.end(), match[3]
    if not 0 < len(terms) <= MAX_TERMS:
        raise ModelError(f"Give the model 1 to {MAX_TERMS} terms, not {len(terms)}.")
    return Specification(tuple(terms), settings)


def write(model: Model, axes: Axes = SPACE, settings: Settings | None = None) -> str:
    """Return the expression that `parse` turns into exactly this model."""
    parts = [_write_term(term, axes) for term in model.terms]
    return " + ".join([*parts, *(settings.terms() if settings else [])])


def _parameters(family: Family) -> dict[str, str]:
    """Map the names that users write to the fields of `Term`, in positional order."""
    if family == NUGGET:
        return {"psill": "psill"}
    if family == PERIODIC:
        return {"psill": "psill", "period": "time_range"}
    shape = {family.shape.name: "shape"} if family.shape else {}
    ranges = {name: name for name in (*RANGES, *ANGLES)}
    if family.is_spline:
        return {"tension": "range", "smoothing": "smoothing", "psill": "psill", **ranges}
    if family.amplitude == "slope":
        return {"slope": "psill", **shape, **ranges}
    return {**shape, "psill": "psill", **ranges}


def _unknown(word: str, kind: str, known: Iterable[str]) -> ModelError:
    close = difflib.get_close_matches(word[:40], list(known), n=1)
    hint = f"Did you mean <{close[0]}>? " if close else ""
    return ModelError(f"<{word[:40]}> is not {kind}. {hint}Use one of: {', '.join(known)}.")


def _family(name: str) -> Family:
    if name not in KNOWN:
        raise _unknown(name, "a model family", KNOWN)
    return KNOWN[name]


def _factor_parameters(family: Family) -> dict[str, str]:
    shape = {family.shape.name: "shape"} if family.shape else {}
    return {**shape, "period" if family == PERIODIC else "time_range": "factor_range"}


def _times(term: TermSpecification, family: Family, arguments: str) -> TermSpecification:
    """Return the term multiplied by a factor of time."""
    has_sills = family.bounded and term.family.bounded
    if term.factor or not has_sills or NUGGET in (family, term.family) or term.family == PERIODIC:
        raise ModelError(
            "A product is one family with a sill times one of time, such as "
            '"exponential(psill=1, range=900) * exponential(time_range=30)". Write it so.'
        )
    given = dict(_parse_arguments(family, _factor_parameters(family), arguments, False).given)
    if family.shape and "shape" not in given:
        raise ModelError(f"After *, {family.name} needs its {family.shape.name}. Give it.")
    factor = Factor(family, given.pop("shape", 0.0))
    return replace(term, given={**term.given, **given}, factor=factor)


def _parse_term(family: Family, arguments: str, signed: bool) -> TermSpecification:
    term = _parse_arguments(family, _parameters(family), arguments, signed)
    return replace(term, given={**term.given, "range": math.inf}) if family == PERIODIC else term


def _parse_arguments(
    family: Family, parameters: dict[str, str], arguments: str, signed: bool
) -> TermSpecification:
    name, given = family.name, dict[str, float]()
    wanted: set[str] = set()
    unnamed = iter(list(parameters)[:2])
    for argument in arguments.lower().split(",") if arguments.strip() else []:
        key, equals, value = (part.strip() for part in argument.rpartition("="))
        if equals:
            unnamed = iter(())
        elif not (key := next(unnamed, "")):
            raise ModelError(
                f"The value <{value[:40]}> in the {name} term has no name. Write "
                "name=value, with a decimal point and not a decimal comma."
            )
        if key not in parameters:
            raise _unknown(key, f"a parameter of {name}", parameters)
        if parameters[key] in {*given, *wanted}:
            raise ModelError(f"The {name} term gives {key} twice. Remove one.")
        if value == "fit":
            wanted.add(parameters[key])
        else:
            given[parameters[key]] = _parse_value(family, key, value, signed)
    return TermSpecification(family, given, frozenset(wanted))


def _parse_value(family: Family, key: str, text: str, signed: bool) -> float:
    value = number_of(text)
    size = abs(value) if signed else value
    if key in RANGES:
        valid = SMALLEST < value < LARGEST or value == math.inf
        need = "a number above 0, or inf"
    elif key in ("tension", "period"):
        valid, need = SMALLEST < value < LARGEST, "a number above 0"
    elif key in ANGLES:
        valid, need = abs(value) <= 360, "degrees from -360 to 360"
    elif family.shape and key == family.shape.name:
        low, high = family.shape.valid
        valid, need = low < value < high, f"a number between {low:g} and {high:g}"
    else:
        valid, need = size == 0 or SMALLEST < size < LARGEST, "a number, 0 or more"
    is_sized = key not in ANGLES and not (family.shape and key == family.shape.name)
    if not valid and is_sized and size > 0 and "inf" not in text:
        raise ModelError(
            f"{key}=<{text[:40]}> in the {family.name} term is too "
            f"{'large' if size > 1 else 'small'} to compute with. Give a number between "
            f"{SMALLEST:g} and {LARGEST:g}, with the data in other units if need be."
        )
    if not valid:
        raise ModelError(
            f"{key}=<{text[:40]}> in the {family.name} term is not valid. Give {need}."
        )
    return 1 / value if key == "tension" else value


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _write_term(term: Term, axes: Axes) -> str:
    if term.is_nugget:
        return f"nugget({_number(term.psill)})"
    if term.family == PERIODIC:
        return _call(PERIODIC, {"psill": term.psill, "period": term.time_range})
    family, ranges = term.family, term.ranges(axes)
    values = {family.amplitude: term.psill}
    if family.shape:
        values[family.shape.name] = term.shape
    others = {
        name: value for name, value in ranges.items() if value != term.range or name == "time_range"
    }
    if family.is_spline:
        tension = float(f"{1 / term.range:.15g}")
        length = {"tension": tension} if tension else {"range": term.range}
        values = {**length, "smoothing": term.smoothing, **values}
    elif others or family.amplitude == "psill":
        values["range"] = term.range
    values |= others | {name: getattr(term, name) for name in ANGLES if getattr(term, name)}
    if not (factor := term.factor):
        return _call(family, values)
    if math.isinf(term.time_range):
        del values["time_range"]
    own = {"shape": factor.shape, "factor_range": term.factor_range}
    of_time = {name: own[key] for name, key in _factor_parameters(factor.family).items()}
    return f"{_call(family, values)} * {_call(factor.family, of_time)}"


def _call(family: Family, values: dict[str, float]) -> str:
    listed = ", ".join(f"{name}={_number(value)}" for name, value in values.items())
    return f"{family.name}({listed})"
