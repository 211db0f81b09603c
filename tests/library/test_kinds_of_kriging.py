"""Searches, drift, transforms, soft data and directions, alone and combined."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import grass_geostat as geostat
import textbook
from awkward_layouts import CENTRES, voxels
from grass_geostat.model.text.expression import parse
from grass_geostat.pipeline.variable.validation import beside_samples, leave_one_out
from textbook import LAYERED, MODEL

pytestmark = pytest.mark.filterwarnings("ignore:The model was unsound")


def both(found):
    return np.array([found.estimate, found.variance])


def test_the_lecture_example():
    fitted = geostat.fit([[3, 4], [6.3, 3.4], [2, 1.3]], [120, 103, 142], "linear(slope=4)")
    assert_allclose(both(fitted.predict([[3, 3]])), [[125.3303], [5.2830]], atol=5e-5)


def test_a_search_ellipsoid_and_sectors(generator):
    places, values = textbook.scatter(generator, 200, 3)
    targets = textbook.scatter(generator, 40, 3)[0]

    def within(offsets, _number):
        rows = np.flatnonzero(np.sum((offsets / [18, 18, 2]) ** 2, axis=1) <= 1)
        return rows if len(rows) >= 4 else []

    def by_octant(offsets, _number):
        order, octant = textbook.nearest(200)(offsets, 0), (offsets < 0) @ [1, 2, 4]
        return np.concatenate([order[octant[order] == number][:2] for number in range(8)])

    expected = textbook.krige_each(places, values, targets, within)
    found = geostat.fit(places, values, LAYERED, radius=18, vert_radius=2, npmin=4).predict(targets)
    assert_allclose(both(found), expected, atol=1e-10)
    words = f"{np.isnan(expected[0]).sum()} points are NULL because they have fewer than npmin"
    assert words in " ".join(found.warnings)
    expected = textbook.krige_each(places, values, targets, by_octant)
    found = geostat.fit(places, values, LAYERED, npmax=16, sectors=8).predict(targets)
    assert_allclose(both(found), expected, atol=1e-10)


@pytest.mark.parametrize("npmax", [0, 40])
def test_prices_from_attributes_place_and_period(generator, npmax):
    places, location = textbook.scatter(generator, 260)
    size, period = generator.uniform(30, 120, 260), generator.integers(3, size=260)
    price = np.exp(7 + 0.01 * size + np.array([0, 0.1, 0.25])[period] + 0.1 * location)
    names = np.array(["2023", "2024", "2025"], dtype=object)[period]
    names[-1] = "2031"
    drift = {"size": size[:220], "period": names[:220]}
    fitted = geostat.fit(places[:220], price[:220], drift=drift, transform="log", npmax=npmax)
    found = fitted.predict(places[220:], drift={"size": size[220:], "period": names[220:]})
    # A period without samples gets the average effect, and an error that allows for it.
    assert abs(np.log(found.estimate[-1] / price[-1])) < 0.3 and "2031" in " ".join(found.warnings)
    assert textbook.rmse(found.estimate[:-1] / price[220:-1] - 1) < 0.07
    for term, true in (("size", 0.01), ("period=2024", 0.1), ("period=2025", 0.25)):
        value, standard_error = fitted.coefficients[term]
        assert abs(value - true) < 3 * standard_error < true / 2


def test_lognormal_kriging_and_the_hint_of_a_floor(generator):
    places, normal = textbook.scatter(generator, 90)
    places, targets, normal = places[:80], places[80:], normal[:80]
    weights, variance = textbook.krige(places, np.eye(80), targets)
    smoothing = np.diag(weights @ textbook.gamma(places, places) @ weights.T)
    mean = np.exp(weights @ (2 * normal) + smoothing / 2)
    found = geostat.fit(places, np.exp(2 * normal), MODEL, transform="log").predict(targets)
    assert_allclose(both(found), [mean, mean**2 * np.expm1(variance)])
    count = np.sum(np.round(normal) < 0)
    with pytest.raises(geostat.GeostatError, match=f"{count} of 80 are negative"):
        geostat.fit(places, np.round(normal), transform="boxcox")
    model = "nugget(0.001) + gaussian(psill=1, range=30)"
    found = geostat.fit(places, np.exp(2 * normal), model).predict(CENTRES)
    assert found.estimate.min() < 0 and "add limits=0,inf" in " ".join(found.warnings)
    held = geostat.fit(places, np.exp(2 * normal), model, limits=(0, np.inf)).predict(CENTRES)
    assert held.estimate.min() == 0


@pytest.mark.parametrize(
    ("columns", "options", "block"),
    [
        ("", {"transform": "normal_score"}, [10, 10]),
        ("error", {"transform": "boxcox", "npmax": 20}, None),
        ("covalues", {"mean": 0, "transform": "log"}, None),
        ("covalues drift", {"trend": "linear", "npmax": 16, "sectors": 4}, None),
        ("upper covalues", {"transform": "normal_score"}, None),
        ("lower upper", {"transform": "log", "npmax": 30}, None),
    ],
)
@pytest.mark.parametrize("dimensions", [2, 3])
def test_methods_combine_fit_save_and_reproduce(
    generator, tmp_path, columns, options, block, dimensions
):
    places, normal = textbook.scatter(generator, 130, dimensions)
    values, limit = np.exp(normal / 2), np.quantile(np.exp(normal / 2), 0.2)
    known = {
        "coordinates": places,
        "values": np.where((values < limit) & ("upper" in columns), np.nan, values),
        "upper": np.full(130, limit),
        "lower": np.full(130, 0.003),
        "error": np.full(130, 0.003),
        "covalues": 50 * normal + generator.normal(0, 20, 130),
        "drift": generator.normal(size=130),
    }
    job = {name: known[name][:100] for name in ("coordinates", "values", *columns.split())}
    targets = {"block": block, "drift": known["drift"][100:] if "drift" in columns else None}
    fitted = geostat.fit(**job, **options)
    estimate, variance = first = both(fitted.predict(places[100:], **targets))
    best = np.exp(textbook.krige(places[:100], normal[:100], places[100:])[0] / 2)
    assert textbook.rmse(estimate - values[100:]) < 1.35 * textbook.rmse(best - values[100:])
    assert variance.min() > 0 and 0.6 < fitted.validate().msdr < 1.6

    variable = fitted._variable  # the classic table is the module's alone
    validation = leave_one_out(variable, every_sample=True)
    beside = beside_samples(
        variable, validation.rows, variable.prepared.places[validation.rows] + 0.1
    )
    assert np.isfinite(beside).all()

    fitted.save_model(tmp_path / "m.json")
    for stated in (
        {"load_model": tmp_path / "m.json"},
        {"model": fitted.model, "comodel": fitted.comodel},
    ):
        again = geostat.fit(**job, **options, **stated)
        assert_allclose(both(again.predict(places[100:], **targets)), first, rtol=1e-9)


@pytest.mark.parametrize("kind", ["indicator", "ranks", "soft"])
def test_probabilities_beat_the_base_rate(generator, kind):
    places, values = textbook.scatter(generator, 500)
    threshold, known = np.median(values), values[:200]
    options = {"values": known, "ranks": kind == "ranks"}
    if kind == "soft":
        hard = np.where(np.arange(200) % 3 == 0, np.nan, known)
        options = {"values": hard, "lower": known - 0.3, "upper": known + 0.3}
    fitted = geostat.fit(places[:200], threshold=threshold, **options)
    estimate = fitted.predict(places[200:]).estimate
    assert 0 <= estimate.min() < estimate.max() <= 1 and "of 200 samples" in repr(fitted)
    brier = textbook.rmse(estimate - (values[200:] > threshold))
    assert brier < 0.43 and abs(fitted.validate().rmse - brier) < 0.08


def test_a_threshold_below_the_detection_limit_is_not_certain(generator):
    places, normal = textbook.scatter(generator, 120)
    values, limit = np.exp(normal), np.median(np.exp(normal))
    detected = np.where(values < limit, np.nan, values)
    found = geostat.fit(places, detected, upper=limit, threshold=limit / 2).predict(CENTRES)
    assert abs(found.estimate.mean() - np.mean(values > limit / 2)) < 0.2
    assert found.estimate.min() < 0.9


def test_a_detection_limit_beats_dropping_the_samples(generator):
    def errors():
        places, values = textbook.scatter(generator, 400)
        limit, targets, truth = np.quantile(values, 0.4), places[150:], values[150:]
        places, values = places[:150], values[:150]
        is_detected = values >= limit
        dropped = geostat.fit(places[is_detected], values[is_detected]).score(targets, truth).rmse
        fitted = geostat.fit(places, np.where(is_detected, values, np.nan), upper=limit)
        bounded = textbook.rmse(fitted.predict(targets).estimate - truth)
        return dropped, bounded, textbook.rmse(textbook.krige(places, values, targets)[0] - truth)

    # One field's ratio runs from 0.58 to 0.81, so three are averaged.
    dropped, bounded, uncensored = np.mean([errors() for _ in range(3)], axis=0)
    assert bounded < 0.8 * dropped and bounded < 1.2 * uncensored


def test_a_soft_sample_leaves_the_smoothing_to_be_tuned(generator):
    places = generator.random((60, 2)) * 100
    values = np.sin(places[:, 0] / 15) + generator.normal(0, 0.2, 60)
    model = geostat.fit(places, [None, *values[1:]], "rst", upper=[2.0] + [None] * 59).model
    _tension, smoothing, psill = map(float, re.findall(r"=([^,)]+)", model))
    assert smoothing * psill == pytest.approx(0.2**2, rel=0.5)


def test_coincident_samples_merge_by_their_errors():
    places, targets = np.array([[10.0, 10], [60, 40]]), np.array([[20.0, 20], [10, 10]])
    fitted = geostat.fit(places[[0, 0, 0, 1]], [1, 4, 4, 0], MODEL, error=[1, 2, 2, 0])
    expected = textbook.krige(places, [2, 0], targets, error=[2 / 3, 0])
    assert_allclose(both(fitted.predict(targets)), expected)


def test_realizations_on_the_globe_agree_with_kriging(generator):
    places = generator.random((40, 2)) * [10, 6] + [175, 57]
    model = "nugget(0.1) + spherical(psill=1, range=200000)"
    fitted = geostat.fit(places, generator.normal(size=40), model, degrees=True)
    found, drawn = fitted.predict(places + 0.2), fitted.simulate(places + 0.2, 400)
    assert np.abs((drawn.mean(axis=0) - found.estimate) / np.sqrt(found.variance / 400)).max() < 4
    assert np.mean(drawn.var(axis=0) / found.variance) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    "directions",
    [
        {"final_function": "bivariate"},
        {"bivariate": True, "final_function": "linear", "final_nugget": 0},
        {"bivariate": True, "final_range": 80, "final_vert_range": 9}
        | {"final_function": "gaussian", "final_sill": 1, "final_nugget": 0}
        | {"final_vert_function": "gaussian", "final_vert_sill": 1, "final_vert_nugget": 0},
    ],
)
@pytest.mark.parametrize("npmax", [0, 32])
def test_bivariate_models_stay_sane_on_drill_holes(generator, directions, npmax):
    (places, values), centres = textbook.drill_holes(generator), voxels(10, 10, 1)
    fitted = geostat.fit(places, values, directions=directions, npmax=npmax)
    found = fitted.predict(centres)
    assert textbook.rmse(found.estimate - textbook.krige(places, values, centres)[0]) < 0.45
    assert np.abs(found.estimate).max() < 1.3 * np.abs(values).max() and found.variance.min() > 0
    assert 0.5 < fitted.validate().msdr < 2 and not fitted.warnings + found.warnings


@pytest.mark.parametrize(("sill", "kind"), [(1.05, "anisotropic"), (1.06, "bivariate")])
def test_the_five_percent_rule(generator, sill, kind):
    directions = {"hz_function": "exponential", "hz_range": 60, "hz_sill": 1}
    directions |= {"vert_function": "gaussian", "vert_range": 6, "vert_sill": sill}
    fitted = geostat.fit(*textbook.drill_holes(generator), directions=directions)
    assert list(fitted.variograms) == ["horizontal", "vertical", kind]


def test_the_sill_includes_the_nugget(generator):
    holes = textbook.drill_holes(generator)
    directions = {"bivariate": False, "hz_range": 50, "vert_range": 5}
    directions |= {"final_function": "spherical", "final_range": 80, "final_sill": 1.25}
    stated = geostat.fit(*holes, directions=directions | {"final_nugget": 0.25})
    assert stated.model == "nugget(0.25) + spherical(psill=1, range=80, vert_range=8)"
    model = parse(geostat.fit(*holes, directions=directions).model).build()
    assert_allclose(model.sill, 1.25)
    assert 0 < model.nugget < 0.6
