"""Everything fitted, as a versioned JSON file."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from grass_geostat.geometry.deformation.spline import Deformation, SplineLattice
from grass_geostat.model.covariance.families import NUGGET, PERIODIC
from grass_geostat.model.covariates.learned import LearnedMean
from grass_geostat.model.text import expression
from grass_geostat.model.text.saved_mean import mean_content, read_mean
from grass_geostat.model.text.sections import Key, Sections
from grass_geostat.model.text.settings import Settings
from grass_geostat.model.transforms import TRANSFORMS, BoxCox, Log, NormalScore, Power, Transform
from grass_geostat.runtime.errors import GeostatError, ModelError

FORMAT, VERSION = "v.kriging model", 3
MAX_BYTES = 200_000_000
DAMAGED = (ValueError, LookupError, TypeError, OverflowError, RecursionError)
OF_DEFORMATION = ("low", "high", "cells", "values", "training")
KINDS = ("number", "category", "direction", "axis", "rate")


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
        stored = json.loads(content)
        if stored["format"] != FORMAT or _typed(stored["version"], int) < 1:
            raise ValueError
        if stored["version"] <= VERSION:
            return _saved_model(stored)
    except (*DAMAGED, GeostatError) as error:
        detail = f" {error}" if isinstance(error, GeostatError) else ""
        raise ModelError(
            f"<{name}> is damaged, or is not a model file.{detail} Write it again with save_model."
        ) from None
    raise ModelError(
        f"The model file <{name}> has format version {stored['version']}, and this "
        f"v.kriging reads up to {VERSION}. Install a newer v.kriging."
    )


def _saved_model(stored: dict[str, Any]) -> SavedModel:
    for text in Sections.parse(_typed(stored["model"], str)).models.values() or [""]:
        expression.parse(text)
    if stored.get("kind", "number") not in KINDS:
        raise ValueError
    parts = {}
    for part in _typed(stored.get("parts", []), list):
        key = Key(*(None if each is None else _typed(each, int) for each in part["key"]))
        parts[key] = _saved_model(part)
    is_deformed = "deformation" in stored
    if stored["dimensions"] not in (2, 3):
        raise ValueError
    return SavedModel(
        stored["model"],
        int(stored["dimensions"]),
        _typed(stored["trend"], str),
        _transform(dict(stored["transform"])),
        None if stored["mean"] is None else float(_finite(_typed(stored["mean"], int | float))),
        tuple(_typed(name, str) for name in _typed(stored["drift"], list)),
        None if stored["comodel"] is None else _typed(stored["comodel"], str),
        tuple(_typed(name, str) for name in _typed(stored["columns"], list)),
        stored.get("kind", "number"),
        tuple(_typed(name, str) for name in _typed(stored.get("classes", []), list)),
        _typed(stored.get("has_obstacles", False), bool),
        _typed(stored.get("has_along", False), bool),
        _typed(stored.get("horizons", 0), int),
        _deformation(stored["deformation"], stored["dimensions"]) if is_deformed else None,
        read_mean(stored["learned"]) if "learned" in stored else None,
        float(_finite(_typed(stored["topcut"], int | float))) if "topcut" in stored else None,
        parts,
    )


def _deformation(stored: dict[str, Any], dimensions: int) -> Deformation:
    low, high, cells, values, training = (_finite(stored[name]) for name in OF_DEFORMATION)
    is_box = low.shape == high.shape == cells.shape == (dimensions,) and np.all(low < high)
    if not is_box or cells.min() < 1 or values.shape != training.shape:
        raise ValueError
    lattice = SplineLattice(low, high, tuple(map(int, cells)))
    if values.shape not in [(math.prod(lattice.shape), count) for count in (dimensions, 3)]:
        raise ValueError
    return Deformation(lattice, values, training)


def _transform(stored: dict[str, Any]) -> Transform:
    kind = TRANSFORMS[stored.pop("name")]
    values = {name: _finite(value) for name, value in stored.items()}
    if kind is NormalScore:
        table = NormalScore(**values)
        columns = np.array([table.values, table.scores])
        if columns.ndim != 2 or columns.size == 0 or np.any(np.diff(columns) <= 0):
            raise ValueError
        return table
    transform = kind(**{name: float(value.item()) for name, value in values.items()})
    if isinstance(transform, BoxCox) and not (transform.exponent >= 0 and transform.unit > 0):
        raise ValueError
    if isinstance(transform, Power) and transform.linear_above <= 0:
        raise ValueError
    if isinstance(transform, Log) and transform.shift < 0:
        raise ValueError
    return transform


def _typed(value: Any, kind: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError
    return value


def _finite(value: Any) -> Any:
    numbers = np.array(value, dtype=float)
    if not np.isfinite(numbers).all():
        raise ValueError
    return numbers
