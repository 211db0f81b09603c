"""A learned mean as JSON: numbers and texts, with long arrays in Base64. Nothing in it is code."""

import base64
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grass_geostat.model.covariates.covariate import Covariate
from grass_geostat.model.covariates.learned import Effect, LearnedMean
from grass_geostat.model.covariates.predictors import Forest, Ridge
from grass_geostat.model.text.entries import list_of, number, one_of, or_null, text, typed

TYPES = {
    "ridge": dict.fromkeys(("low", "high", "weights"), "<f8"),
    "forest": {"roots": "<i4", "feature": "<i4", "right": "<i4", "value": "<f4"},
}

_numbers = list_of(number)


def mean_content(mean: LearnedMean) -> dict[str, Any]:
    kinds = ["forest" if isinstance(each, Forest) else "ridge" for each in mean.predictors]
    return {
        "covariates": list(map(asdict, mean.covariates)),
        "effects": list(map(asdict, mean.effects)),
        "predictors": [
            {"kind": kind}
            | {name: _text(getattr(each, name), own) for name, own in TYPES[kind].items()}
            for kind, each in zip(kinds, mean.predictors, strict=True)
        ],
        "keys": _text(mean.keys, "<u8"),
        "held_out": _text(mean.held_out, "<f8"),
        "exponent": mean.exponent,
        "coefficients": mean.coefficients.tolist(),
        "errors": mean.errors,
    }


def read_mean(stored: dict[str, Any]) -> LearnedMean:
    """Raise ValueError, LookupError or TypeError where it is damaged."""
    covariates = list_of(_covariate)(stored["covariates"])
    effects = tuple(
        Effect(one_of(range(len(covariates)))(each["covariate"]), _numbers(each["knots"]))
        for each in typed(stored["effects"], list)
    )
    for effect in (each for each in effects if each.knots):
        if (
            len(effect.knots) < 3
            or np.diff(effect.knots).min() <= 0
            or not covariates[effect.covariate].span
        ):
            raise ValueError
    width = sum(len(each.names) for each in covariates)
    predictors = tuple(_predictor(each, width) for each in typed(stored["predictors"], list))
    keys, (without, with_it) = _array(stored["keys"], "<u8"), _numbers(stored["errors"])
    held_out = _array(stored["held_out"], "<f8").reshape(len(keys), len(predictors))
    numbers = number(stored["exponent"], (0.0, 2.0)), np.array(_numbers(stored["coefficients"]))
    mean = LearnedMean(
        covariates, effects, predictors, keys, held_out, *numbers, (without, with_it)
    )
    if len(mean.coefficients) != len(mean.names) or (predictors and not len(keys)):
        raise ValueError
    return mean


def _covariate(stored: dict[str, Any]) -> Covariate:
    span, fill = (or_null(_numbers)(stored[key]) for key in ("span", "fill"))
    levels, labels = stored["levels"], list_of(text)(stored["labels"])
    levels = list_of(text)(levels) if str in map(type, levels) else _numbers(levels)
    if span is not None and not (len(span) == 2 and span[0] <= span[1]):
        raise ValueError
    found = Covariate(
        text(stored["name"]), None if span is None else (span[0], span[1]), levels, labels, fill
    )
    if len(levels) != len(labels) or fill is None or len(fill) != len(found.names):
        raise ValueError
    return found


def _predictor(stored: dict[str, Any], width: int) -> Ridge | Forest:
    arrays = {name: _array(stored[name], own) for name, own in TYPES[stored["kind"]].items()}
    if stored["kind"] == "ridge" and set(map(len, arrays.values())) == {width}:
        return Ridge(**arrays)
    if stored["kind"] == "forest" and (forest := Forest(**arrays)).is_sound(width):
        return forest
    raise ValueError


def _text(array: NDArray[Any], kind: str) -> str:
    return base64.b64encode(array.astype(kind).tobytes()).decode()


def _array(encoded: str, kind: str) -> NDArray[Any]:
    array = np.frombuffer(base64.b64decode(encoded, validate=True), kind).astype(kind[1:])
    if not np.isfinite(array).all():
        raise ValueError
    return array
