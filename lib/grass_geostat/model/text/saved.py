"""Everything fitted, as a versioned JSON file."""

import functools
import json
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from grass_geostat.geometry.deformation.spline import Deformation, SplineLattice
from grass_geostat.model.covariance.families import NUGGET, PERIODIC
from grass_geostat.model.covariates.learned import LearnedMean
from grass_geostat.model.text import expression
from grass_geostat.model.text.entries import (
    DAMAGED,
    entry,
    list_of,
    number,
    numbers,
    one_of,
    or_null,
    text,
    typed,
)
from grass_geostat.model.text.saved_mean import mean_content, read_mean
from grass_geostat.model.text.sections import Key, Sections
from grass_geostat.model.text.settings import LARGEST, VALID_TRANSFORM, Settings
from grass_geostat.model.transforms import TRANSFORMS, NormalScore, Transform
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.errors import GeostatError, ModelError

FORMAT, VERSION = "v.kriging model", 3
MAX_BYTES = 200_000_000
OF_DEFORMATION = ("low", "high", "cells", "values", "training")
KINDS = ("number", "category", "direction", "axis", "rate")
OPTIONAL = {
    "kind": "number",
    "classes": [],
    "has_obstacles": False,
    "has_along": False,
    "horizons": 0,
    "deformation": None,
    "learned": None,
    "topcut": None,
    "parts": [],
}


@dataclass(frozen=True)
class SavedModel:
    """Drift coefficients are not stored: kriging estimates them from the samples."""

    model: str
    dimensions: int
    trend: str = "none"
    transform: Transform = field(default_factory=Transform)
    mean: float | None = None
    drift: tuple[str, ...] = ()  # the rasters and columns that the residuals are from
    comodel: str | None = None
    columns: tuple[str, ...] = ()  # that it was fitted to, the secondary ones last
    kind: str = "number"
    classes: tuple[str, ...] = ()
    has_obstacles: bool = False  # its distances went round a barrier or within a boundary
    has_along: bool = False
    horizons: int = 0  # how many there were
    deformation: Deformation | None = None
    learned: LearnedMean | None = None
    topcut: float | None = None  # of the values that it was fitted to
    # Of each zone or class. The model is then all of theirs, and the rest is the first one's.
    parts: Mapping[Key, "SavedModel"] = field(default_factory=dict)

    def suits(self, has_time: bool) -> bool:
        """Tell whether every term has a time range exactly when the job has times."""
        terms = (term for term in expression.parse(self.model).terms if term.family != NUGGET)
        of_time = {"time_range", "factor_range"}
        return all(of_time.isdisjoint(term.given) != has_time for term in terms)


def model_text(saved: SavedModel) -> str:
    content = _content(saved)
    # A file gets the lowest version that holds it, so that older releases open what they can.
    # Version 2 added keys, terms and the logarithm's shift; version 3 all that varies in space,
    # learners, rates and the top cut.
    is_third = any(
        term in saved.model
        for term in ("scale(", "along(", "deformation(", "threshold(", "learner(", "means(")
    )
    is_third |= saved.has_along or saved.horizons > 0 or saved.kind == "rate"
    is_third |= saved.topcut is not None
    is_third |= any(
        "linear_above" in each["transform"] for each in [content, *content.get("parts", [])]
    )
    has_more = "kind" in content or saved.has_obstacles or "shift" in content["transform"]
    if not has_more:
        given = expression.parse(saved.model)
        has_more = any(term.factor or term.family == PERIODIC for term in given.terms)
        has_more |= given.settings != Settings()
    header = {"format": FORMAT, "version": 3 if is_third else 1 + has_more}
    return json.dumps(header | content, indent=1) + "\n"


def _content(saved: SavedModel) -> dict[str, Any]:
    content = vars(saved) | {
        "transform": {"name": saved.transform.name, **saved.transform.parameters()},
        "parts": [{"key": key, **_content(part)} for key, part in saved.parts.items()],
    }
    if saved.kind == "number" and not saved.parts:
        del content["kind"], content["classes"], content["parts"]
    if found := saved.deformation:
        arrays = vars(found.lattice) | {"values": found.values, "training": found.training_values}
        content["deformation"] = {
            name: np.asarray(arrays[name]).tolist() for name in OF_DEFORMATION
        }
    if saved.topcut is None:
        del content["topcut"]
    content["learned"] = saved.learned and mean_content(saved.learned)
    optional = "learned", "has_obstacles", "has_along", "horizons", "deformation"
    return {key: value for key, value in content.items() if value or key not in optional}


def read_model(path: Path) -> SavedModel:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ModelError(
            f"Cannot read the model file <{path}>: {error.strerror}. Check its path."
        ) from None
    return parse_model(content, str(path))


def parse_model(content: bytes, name: str) -> SavedModel:
    """JSON's reader detects UTF-8, UTF-16 and byte-order marks by itself."""
    if len(content) > MAX_BYTES:
        raise ModelError(
            f"<{name}> is over {MAX_BYTES} bytes, too large for a model file. "
            "Give a file from save_model."
        )
    try:
        stored = json.loads(content, object_pairs_hook=_without_repeats)
        entry(stored, "format", one_of([FORMAT]), f'"{FORMAT}"')
        if entry(stored, "version", one_of(range(1, 1000)), "a whole number, such as 1") <= VERSION:
            return _saved_model(stored)
    except (*DAMAGED, GeostatError) as error:
        detail = f" {error}" if isinstance(error, GeostatError) else ""
        if isinstance(error, json.JSONDecodeError):
            detail = f" It is not valid JSON at line {error.lineno}, column {error.colno}."
        raise ModelError(
            f"<{name}> is damaged, or is not a model file.{detail} Write it again with save_model."
        ) from None
    raise ModelError(
        f"The model file <{name}> has format version {stored['version']}, and this "
        f"v.kriging reads up to {VERSION}. Install a newer v.kriging."
    )


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _value in pairs).items():
        if count > 1:
            raise ModelError(f"It has {json.dumps(key[:40])} twice.")
    return dict(pairs)


def _saved_model(stored: dict[str, Any]) -> SavedModel:
    read = functools.partial(entry, OPTIONAL | stored)
    model = read("model", text, "a text")
    for each in Sections.parse(model).models.values() or [""]:
        expression.parse(each)
    dimensions = read("dimensions", one_of((2, 3)), "2 or 3")
    names = list_of(text), "a list of texts"
    flag = one_of((False, True)), "true or false"
    amount = or_null(number), f"null or a number within {LARGEST:g} of 0"
    as_written = "as save_model wrote it"
    return SavedModel(
        model,
        dimensions,
        read("trend", text, "a text"),
        read("transform", _transform, "an object with a name and its parameters"),
        read("mean", *amount),
        read("drift", *names),
        read("comodel", or_null(text), "null or a text"),
        read("columns", *names),
        read("kind", one_of(KINDS), f"one of: {', '.join(KINDS)}"),
        read("classes", *names),
        read("has_obstacles", *flag),
        read("has_along", *flag),
        read("horizons", one_of((0, 1, 2)), "0, 1 or 2"),
        read("deformation", or_null(lambda own: _deformation(own, dimensions)), as_written),
        read("learned", or_null(read_mean), as_written),
        read("topcut", *amount),
        read("parts", _parts, "a list of models, each with a key of its own"),
    )


def _parts(stored: Any) -> dict[Key, SavedModel]:
    parts = {}
    for part in typed(stored, list):
        zone, code = list_of(or_null(lambda each: typed(each, int)))(part["key"])
        if Key(zone, code) in parts or "parts" in part:
            raise ValueError
        parts[Key(zone, code)] = _saved_model(part)
    return parts


def _deformation(stored: dict[str, Any], dimensions: int) -> Deformation:
    low, high, cells, values, training = (numbers(stored[name]) for name in OF_DEFORMATION)
    is_box = low.shape == high.shape == cells.shape == (dimensions,) and np.all(low < high)
    if not is_box or cells.min() < 1 or np.any(cells % 1) or values.shape != training.shape:
        raise ValueError
    lattice = SplineLattice(low, high, tuple(map(int, cells)))
    if values.shape not in [(math.prod(lattice.shape), count) for count in (dimensions, 3)]:
        raise ValueError
    return Deformation(lattice, values, training)


def _transform(stored: dict[str, Any]) -> Transform:
    name = entry(stored, "name", one_of(list(TRANSFORMS)), f"one of: {', '.join(TRANSFORMS)}")
    keys = [key for key in stored if key != "name"]
    if TRANSFORMS[name] is NormalScore:
        table = NormalScore(**{key: entry(stored, key, _rising, "rising numbers") for key in keys})
        if len(table.values) != len(table.scores):
            raise ValueError
        return table
    parameters = {}
    for key in keys:
        valid = VALID_TRANSFORM[name][key]
        need = "a number from {:g} to {:g}".format(*valid)
        parameters[key] = entry(stored, key, functools.partial(number, valid=valid), need)
    return TRANSFORMS[name](**parameters)


def _rising(stored: Any) -> Floats:
    values = numbers(stored)
    if values.ndim != 1 or values.size == 0 or np.any(np.diff(values) <= 0):
        raise ValueError
    return values
