"""Model expressions and model files: round trips, refusals and seeded fuzzing."""

import contextlib
import json
import random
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


def mutated(text, chooser, pieces):
    for _ in range(chooser.randint(1, 3)):
        start = chooser.randrange(len(text))
        text = text[:start] + chooser.choice(pieces) + text[start + chooser.randint(0, 4) :]
    return text


def test_fuzzed_expressions_give_a_model_or_a_model_error():
    chooser, accepted = random.Random(1), 0
    pieces = [*"()+=,.-e09 \n\0;é٣", "", "inf", "1e999", "fit", "nan", "dip=", "trend(x)"]
    for _ in range(5000):
        with contextlib.suppress(ModelError):
            specification = parse(mutated(NESTED, chooser, pieces))
            specification.suited_to(("x", "y", "z"))
            if specification.free_count(("x", "y", "z")) == 0:
                assert np.isfinite(specification.build().gamma(np.ones(3), ("x", "y", "z")))
                accepted += 1
    assert accepted > 50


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


def test_fuzzed_files_give_a_model_or_a_model_error():
    chooser, accepted = random.Random(2), 0
    values = [
        None,
        True,
        -1,
        1e400,
        10**400,
        "x",
        [],
        [[1]],
        [1, 2],
        {},
        {"name": "normal_score", "values": 1, "scores": []},
    ]
    for _ in range(3000):
        stored = json.loads(RELEASED)
        part = chooser.choice([stored, stored["transform"]])
        part[chooser.choice(list(part))] = chooser.choice(values)
        for content in (
            json.dumps(stored).encode(),
            mutated(RELEASED, chooser, [b"", b'"', b"\xff", b"[", b"9", b"\0"]),
        ):
            with contextlib.suppress(ModelError):
                assert parse_model(content, "m").dimensions in (2, 3)
                accepted += 1
    assert accepted > 50
