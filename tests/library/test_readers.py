"""Model expressions and model files: round trips and refusals."""

import json
from pathlib import Path

import numpy as np
import pytest

from grass_geostat.geometry.axes import SPACE
from grass_geostat.model.covariance.families import FAMILIES
from grass_geostat.model.covariance.terms import Model, Term
from grass_geostat.model.text.expression import parse, write
from grass_geostat.model.text.saved import SavedModel, model_text, parse_model
from grass_geostat.model.transforms import BoxCox, Indicator, NormalScore
from grass_geostat.runtime.errors import ModelError

RELEASED = (Path(__file__).parent.parent / "data" / "model_v1.json").read_bytes()
NESTED = (
    "nugget(5e-2) + matern(psill=1, nu=1.5, range=500, vert_range=4) + linear(2, "
    "range=inf, vert_range=9)"
)


def test_any_model_survives_writing_and_reading(generator):
    lags = generator.normal(size=(20, 3))
    for _ in range(100):
        terms = [
            Term(
                family,
                *10 ** generator.uniform(-9, 9, 4),
                *generator.uniform(-90, 90, 3),
                generator.uniform(0.1, 1.9),
            )
            for family in generator.choice(list(FAMILIES.values()), 3)
        ]
        model = Model(
            tuple(Term(term.family, term.psill) if term.is_nugget else term for term in terms)
        )
        again = parse(write(model)).build()
        # A spline's range is written as its reciprocal, to 15 digits.
        rounding = 1e-13 * any(term.family.is_spline for term in terms)
        assert np.allclose(again.gamma(lags, SPACE), model.gamma(lags, SPACE), rounding, 0)


@pytest.mark.parametrize(
    ("text", "free"),
    [
        ("spherical(psill=1, range=9)", ()),
        ("spherical(range=9)", ("psill",)),
        ("spherical()", ("psill", "range", "vert_range")),
        ("Spherical(psill=1, azimuth=30)", ("minor_range", "range", "vert_range")),
        ("matern(psill=1, range=9, azimuth=fit)", ("azimuth", "minor_range", "shape")),
        ("linear(slope=4)", ()),
        ("power()", ("psill", "shape", "vert_range")),
        ("nugget", ("psill",)),
    ],
)
def test_what_is_left_to_fit(text, free):
    assert parse(text).terms[0].free(("x", "y", "z")) == free


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sperical()", "Did you mean <spherical>"),
        ("spherical(sill=1)", "Did you mean <psill>"),
        ("spherical(psill=-1)", "0 or more"),
        ("spherical(psill=0,59, range=3)", "decimal comma"),
        ("nugget(0,05)", "decimal comma"),
        ("spherical(psill=1e308)", "too large to compute with"),
        ("spherical(range=1e-200)", "too small to compute with"),
        ("nugget(1) + threshold(1_0)", "not valid"),
        ("nugget(1) + trend(x) + trend(y)", "two trend terms that differ"),
        ("spherical(range=0)", "above 0"),
        ("spherical(range=nan)", "above 0"),
        ("spherical(range=1, range=2)", "twice"),
        ("power(exponent=2)", "between 0 and 2"),
        ("nugget(1) +", "its end"),
        ("nugget(1) spherical()", "Cannot read"),
        ("__import__('os').system('true')", "Cannot read"),
        ("(" * 5000, "Cannot read"),
        (" + ".join(["nugget(1)"] * 21), "1 to 20 terms"),
        (" " * 10_001, "characters long"),
    ],
    ids=lambda value: value[:30],
)
def test_a_wrong_expression_is_explained(text, message):
    with pytest.raises(ModelError, match=message):
        parse(text)


@pytest.mark.parametrize(
    "transform", [BoxCox(0.25, 1 / 3), Indicator(0.1), NormalScore.fit(np.sqrt(np.arange(9.0)))]
)
def test_a_model_file_round_trips_exactly(transform):
    text = model_text(SavedModel(NESTED, 3, "z", transform, 0.1, ("dem",), "a; b"))
    assert model_text(parse_model(text.encode(), "m")) == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_the_released_model_file_opens_however_it_was_saved_again(encoding):
    saved = parse_model(RELEASED.decode().replace("\n", "\r\n").encode(encoding), "m")
    assert saved == SavedModel(
        "nugget(0.1) + exponential(psill=1, range=60)",
        2,
        "linear",
        BoxCox(0.5, 2.0),
        columns=("zinc",),
    )


def test_a_newer_a_huge_and_a_deep_file_are_refused_by_name(monkeypatch):
    monkeypatch.setattr("grass_geostat.model.text.saved.MAX_BYTES", 1_000_000)
    newer = json.dumps(json.loads(RELEASED) | {"version": 4}).encode()
    for content, message in (
        (newer, "version 4"),
        (b" " * 1_000_001, "too large"),
        (b"[" * 500_000, "damaged"),
    ):
        with pytest.raises(ModelError, match=f"<m.json>.*{message}"):
            parse_model(content, "m.json")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mean": [1]}, '"mean" must be null or a number'),
        ({"mean": True}, '"mean" must be'),
        ({"topcut": 1e308}, '"topcut" must be null or a number within 1e.100'),
        ({"dimensions": 2.5}, '"dimensions" must be 2 or 3'),
        ({"horizons": -1}, '"horizons" must be 0, 1 or 2'),
        ({"columns": "zinc"}, '"columns" must be a list of texts'),
        ({"transform": {"name": "log", "shift": [1]}}, '"shift" must be a number from 0'),
        ({"transform": {"name": "boxcox", "exponent": "1", "unit": 1}}, '"exponent" must be'),
        ({"transform": {"name": "root"}}, '"name" must be one of: none'),
    ],
)
def test_a_wrong_entry_of_a_model_file_is_named(change, message):
    with pytest.raises(ModelError, match=message):
        parse_model(json.dumps(json.loads(RELEASED) | change).encode(), "m")


def test_a_slip_in_editing_a_model_file_is_named():
    for old, new, message in (
        (b'"mean"', b'"meen"', 'lacks "mean"'),
        (b'"mean"', b'"mean": 3, "mean"', 'has "mean" twice'),
        (b'model",', b'model"', "not valid JSON at line 3"),
    ):
        with pytest.raises(ModelError, match=message):
            parse_model(RELEASED.replace(old, new), "m")
