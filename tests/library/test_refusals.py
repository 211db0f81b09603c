"""Wrong arguments: always our own error, which names the cause."""

import re

import numpy as np
import pytest

import grass_geostat as geostat
import textbook
from textbook import MODEL

PLACES, VALUES = textbook.scatter(np.random.default_rng(1), 30)
GAPPED = np.where(np.arange(30) < 3, np.nan, VALUES)
DAYS = np.arange(30) % 4
RING = [[0, 0], [100, 0], [100, 100], [0, 100]]
# Of the wrong type, size or sign for most keywords.
ODDITIES = [
    *("text", "", b"bytes", object(), 1j, True, -1, 0, 2.5, 3.0, 1e12, 10**400, np.nan, np.inf),
    *([], [5], [1, 2], [[1, 2], [3]], ["a"] * 30, [None] * 30),
    *(np.ones(30), np.ones((30, 2, 2)), np.empty((0, 2))),
    *({}, {"a": 1}, {"a": "b"}, {1: None}, {"a": [[1], [2, 3]]}, np.full(30, np.inf)),
]


def fit(**options):
    return geostat.fit(**{"coordinates": PLACES, "values": VALUES, "model": MODEL, **options})


def pattern(points, **options):
    return geostat.clark_evans(points, simulations=3, **options)


def refused(words):
    return pytest.raises(geostat.GeostatError, match=re.escape(words))


def assert_no_other_error(call):
    escaped = []
    for oddity in ODDITIES:
        try:
            call(oddity)
        except geostat.GeostatError:
            pass
        except Exception as error:
            escaped.append(f"{oddity!r:.30}: {error!r:.90}")
    assert not escaped, "\n".join(escaped)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "spherical(dip=5)"}, "the job is 2D"),
        ({"model": "nugget(0)"}, "Give it a sill"),
        ({"model": "linear(1)", "mean": 0}, "needs a model with a sill"),
        ({"mean": 1, "trend": "linear"}, "no trend"),
        ({"mean": 1, "drift": VALUES}, "mean fixes the mean"),
        ({"trend": "z"}, "needs heights"),
        ({"threshold": 1, "transform": "log"}, "an indicator"),
        ({"threshold": 1, "mean": 2}, "mean is a probability"),
        ({"threshold": np.nan}, "finite"),
        ({"threshold": 0, "plane": [1, 0, 0, 0]}, "threshold"),
        ({"ranks": True}, "-p needs threshold"),
        ({"plane": [1, 2]}, "a, b, c and d"),
        ({"sectors": 8}, "need a 3D job"),
        ({"sectors": 3}, "Use one of"),
        ({"npmax": 3, "npmin": 5}, "exceeds npmax"),
        ({"npmin": 31}, "exceeds the 30 samples"),
        ({"radius": 0}, "above 0"),
        ({"lags": {"lpieces": 1001}}, "1 to 1000"),
        ({"lags": {"pieces": 5}}, "Use one of"),
        ({"fitting": "by eye"}, "Use one of"),
        ({"degrees": True, "coordinates": PLACES * 2}, "latitudes beyond 90"),
        ({"values": GAPPED, "lower": 2, "upper": 1}, "such as row 0"),
        ({"values": [np.nan] * 30, "upper": 1}, "such as <0.5, and those alone make no map"),
        ({"upper": [1, 2]}, "one row for each point"),
        (
            {"covalues": VALUES**2, "model": "nugget(1)", "comodel": "nugget(1);nugget(2)"},
            "too large to be valid",
        ),
        ({"comodel": "nugget(1);nugget(0)"}, "comodel needs"),
        ({"covalues": np.empty(0), "cocoordinates": np.empty((0, 2))}, "at least one point"),
        ({"covalues": [np.nan] * 30}, "is usable"),
        ({"covalues": {"lead": ["a"] * 30}}, "array of numbers"),
        ({"cocoordinates": PLACES}, "needs covalues"),
        ({"cocoordinates": PLACES[:9], "covalues": VALUES}, "one row for each point"),
        ({"cocoordinates": PLACES, "covalues": VALUES, "times": DAYS}, "Give cotimes"),
        (
            {"coordinates": np.c_[PLACES, DAYS], "cocoordinates": PLACES, "covalues": VALUES},
            "has no heights",
        ),
        ({"directions": {}}, "each state the model"),
        ({"model": None, "load_model": "nothing.json"}, "<nothing.json>"),
        ({"model": None, "load_model": __file__}, "not a model file"),
        ({"model": None, "times": DAYS, "directions": {}}, "no direction for time"),
    ],
)
def test_a_refusal_names_its_cause(options, words):
    with refused(words):
        fit(**options)


@pytest.mark.parametrize(
    ("directions", "words"),
    [
        ({"bivariate": False, "final_vert_nugget": 0.3}, "-u asks for a univariate"),
        ({"bivariate": False, "final_function": "bivariate"}, "-u asks for a univariate"),
        ({"final_nugget": 2, "final_sill": 1}, "exceeds final_sill"),
        ({"hz_function": "wavy"}, "Use one of"),
        ({"range": 5}, "Use one of"),
    ],
)
def test_impossible_directions(directions, words):
    with refused(words):
        fit(model=None, directions=directions)


def test_what_a_fitted_model_refuses(tmp_path):
    fitted = fit()
    for call, words in (
        (lambda: fitted.predict(PLACES, block=5), "two or three lengths"),
        (lambda: fitted.predict(PLACES, block=[5, 5, 5]), "needs a 3D job"),
        (lambda: fitted.validate(strings=True), "no lines, holes or stations"),
        (lambda: fitted.score(PLACES, [np.nan] * 30), "No control point"),
        (lambda: fitted.design(0, 100), "above 0"),
        (lambda: fitted.save_model(tmp_path / "nowhere" / "m.json"), "Cannot write"),
        (lambda: fit(threshold=0).simulate(PLACES, 2), "an indicator"),
        (
            lambda: fit(drift={"kind": ["a", "b"] * 15}).predict(PLACES, drift={"kind": 1}),
            "that fit had",
        ),
    ):
        with refused(words):
            call()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"region": [[0, 0], [100, 100]], "window": "hull"}, "Keep one"),
        ({"region": [[100, 100], [0, 0]]}, "lowest corner"),
        ({"region": [[200, 200], [300, 300]]}, "Only 0 of the 30"),
        ({"boundary": [RING[:2]]}, "three points or more"),
        ({"boundary": RING}, "each ring of boundary"),
        ({"degrees": True, "coordinates": PLACES * 2}, "latitudes beyond 90"),
    ],
)
def test_an_impossible_window(options, words):
    with refused(words):
        geostat.clark_evans(**{"coordinates": PLACES, **options})


@pytest.mark.parametrize(
    ("keyword", "others"),
    [
        *((name, {}) for name in ("degrees", "threshold", "covalues", "drift", "plane", "lags")),
        *((name, {}) for name in ("npmin", "radius", "vert_radius", "sectors", "fitting")),
        *((name, {}) for name in ("transform", "memory")),
        *((name, {"values": GAPPED}) for name in ("lower", "upper")),
        *((name, {"model": None}) for name in ("directions", "load_model")),
        *((name, {"covalues": VALUES**2}) for name in ("cocoordinates", "comodel")),
        (
            "cotimes",
            {"model": "nugget(1)", "times": DAYS, "covalues": VALUES, "cocoordinates": PLACES},
        ),
        ("ranks", {"threshold": 0}),
        ("subtract_plane", {"plane": [1, 0, 0, 0]}),
    ],
)
def test_no_argument_of_fit_raises_another_error(keyword, others):
    assert_no_other_error(lambda oddity: fit(**others, **{keyword: oddity}))


@pytest.mark.parametrize(
    ("keyword", "key"),
    [
        *(("lags", key) for key in ("lmax", "lpieces", "azimuth", "td", "estimator")),
        *(("directions", key) for key in ("bivariate", "hz_function", "hz_range", "final_sill")),
    ],
)
def test_no_entry_of_lags_or_directions_raises_another_error(keyword, key):
    assert_no_other_error(
        lambda oddity: fit(model=None, **{"directions": {}, keyword: {key: oddity}})
    )


@pytest.mark.parametrize(
    "call",
    [
        pytest.param(lambda odd: fit().predict(PLACES, block=odd), id="block"),
        pytest.param(lambda odd: fit(drift={"a": DAYS}).predict(PLACES, drift=odd), id="drift"),
        pytest.param(lambda odd: fit().validate(strings=odd), id="strings"),
        pytest.param(lambda odd: fit().score(PLACES, odd), id="score"),
        pytest.param(lambda odd: fit().design(odd, 100), id="target_error"),
        pytest.param(lambda odd: fit().design(0.7, odd), id="area"),
        pytest.param(lambda odd: fit().save_model(odd), id="save_model"),
        pytest.param(lambda odd: pattern(PLACES, region=odd), id="region"),
        pytest.param(lambda odd: pattern(PLACES, boundary=odd), id="boundary"),
        pytest.param(lambda odd: pattern(PLACES / 2, degrees=odd), id="degrees"),
        pytest.param(
            lambda odd: geostat.experimental_variogram(PLACES, VALUES, azimuth=0, zenith_angle=odd),
            id="zenith_angle",
        ),
    ],
)
def test_no_other_argument_raises_another_error(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # some oddities are names of files
    assert_no_other_error(call)
