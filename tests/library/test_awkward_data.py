"""Layouts and values that strain a fit, and what is said of them."""

import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import grass_geostat as geostat
import textbook
from awkward_layouts import CENTRES, LAYOUTS, assert_sane, voxels
from grass_geostat.pattern.preparation import WindowOptions, prepare_pattern
from grass_geostat.pattern.randomness import run_tests
from grass_geostat.report.pattern.text import summarize
from grass_geostat.runtime.computing import Resources
from textbook import MODEL

pytestmark = pytest.mark.filterwarnings("ignore:The model was unsound")


def said(*arguments, **options):
    return " ".join(geostat.fit(*arguments, **options).warnings)


def in_hull(points, area=None):
    """Return all that v.nnstat prints for window=hull."""
    pattern = prepare_pattern(np.array(points, dtype=float), WindowOptions(hull=True, size=area))
    results = run_tests(pattern, None, 0, Resources())
    return summarize(results, list(results.warnings), False)


@pytest.mark.parametrize(
    "model", [None, "exponential(psill=1, range=60)", "gaussian(psill=1, range=30)"]
)
@pytest.mark.parametrize("npmax", [0, 12])
def test_samples_a_millimetre_apart(generator, model, npmax):
    places, values = textbook.scatter(generator, 30)
    places, values = np.vstack([places, places[:3] + 0.001]), [*values, *(values[:3] + 1)]
    found = geostat.fit(places, values, model, npmax=npmax).predict(CENTRES)
    assert np.abs(found.estimate).max() < 5 and found.variance.min() > 0


@pytest.mark.parametrize("value", [0, 7.1])
def test_a_constant_column_in_a_neighbourhood(generator, value):
    fitted = geostat.fit(textbook.scatter(generator, 30)[0], [value] * 30, npmax=5)
    found = fitted.predict(CENTRES)
    assert "all equal" in " ".join(fitted.warnings)
    assert_allclose(found.estimate, value, rtol=1e-14)
    assert not found.variance.any()


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "options", [{"npmax": 8}, {"directions": {}}, {"model": "nugget()+spherical()"}], ids=str
)
def test_awkward_layouts_give_a_sane_map(generator, layout, options):
    places = np.array(LAYOUTS[layout], dtype=float)
    if layout == "one hole" and "directions" in options:
        words = "No pair of samples falls into a lag of the horizontal"
        with pytest.raises(geostat.GeostatError, match=words):
            geostat.fit(places, places[:, 2] % 3, **options)
        return
    values = 10 + textbook.field(generator, places)
    fitted = geostat.fit(places, values, **options)
    found = fitted.predict(targets := voxels(20, 9, 3) if places.shape[1] == 3 else CENTRES)
    assert_sane(places, values, targets, found.estimate, found.variance)
    if len(places) > 3:  # validation bears the layout too, and beats the worst guess
        left_out = fitted.validate()
        assert len(left_out.rows) == len(places) and 0 < left_out.rmse < np.ptp(values) / 2
    else:
        assert fitted.warnings, "so few samples give no model that can be trusted"


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e-4, 980_000)])
@pytest.mark.parametrize("npmax", [0, 12])
def test_tiny_values_and_tiny_spreads(generator, scale, offset, npmax):
    places, values = textbook.scatter(generator, 80)
    plain, tiny = (
        geostat.fit(places, each, npmax=npmax).predict(CENTRES)
        for each in (values, values * scale + offset)
    )
    assert_allclose((tiny.estimate - offset) / scale, plain.estimate, atol=1e-3)
    assert_allclose(tiny.variance / scale**2, plain.variance, rtol=1e-3)


def test_a_gaussian_model_with_no_nugget_is_stabilized_aloud(generator):
    places, values = textbook.scatter(generator, 200)
    with pytest.warns(UserWarning, match="nugget was raised"):
        fitted = geostat.fit(places, values, "gaussian(psill=1, range=80)")
    assert "the nugget was raised" in " ".join(fitted.warnings)
    assert fitted.model.startswith("nugget(")
    estimate = fitted.predict(CENTRES).estimate
    assert np.abs(estimate).max() < 1.5 * np.abs(values).max()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        again = geostat.fit(places, values, fitted.model)
    assert "was raised" not in " ".join(again.warnings)
    assert_array_equal(again.predict(CENTRES).estimate, estimate)


def test_wild_flat_and_overconfident_maps_are_announced(generator):
    places, values = textbook.scatter(generator, 120)
    places /= 5
    wild = geostat.fit(places, values, MODEL, trend="cubic").predict(CENTRES)
    assert "far beyond the samples" in " ".join(wild.warnings)
    assert "no spatial structure" in said(places, generator.normal(size=120))
    assert "variance is too small" in said(places, values, "exponential(psill=0.01, range=12)")
    spiked = geostat.fit(places, np.where(np.arange(120) == 17, 500, values))
    assert "row 17 (500" in " ".join(spiked.warnings) and "range=" in spiked.model


def test_options_that_do_not_suit_the_values_are_announced(generator, tmp_path):
    places, normal = textbook.scatter(generator, 60)
    assert "all on one side of threshold=500" in said(places, np.exp(normal), threshold=500)
    assert "mean=30 lies outside" in said(places, np.exp(normal), transform="log", mean=30)
    geostat.fit(places, np.exp(normal), transform="normal_score").save_model(tmp_path / "m.json")
    assert "are cut to that" in said(places, 100 * normal, load_model=tmp_path / "m.json")


def test_a_model_of_the_plain_values_overflows_the_back_transform(generator):
    places, values = generator.random((30, 2)) * 100, 1 + generator.random(30) * 1000
    model = "exponential(psill=600000, range=50)"
    with pytest.raises(geostat.GeostatError, match="overflow"):
        geostat.fit(places, values, model, transform="log").predict(CENTRES)


def test_a_disc_gets_a_hint_about_its_box(generator):
    points = generator.uniform(-1, 1, (4000, 2))
    points = points[np.hypot(*points.T) < 1]
    boxed, found = geostat.clark_evans(points), in_hull(points)
    assert boxed.pattern == "clustered" and "fills only 79%" in " ".join(boxed.warnings)
    assert (found["pattern"], found["method"], found["warnings"]) == ("random", "approximation", [])


def test_an_area_in_the_wrong_units_is_noticed(generator):
    points = generator.random((50, 2)) * 100
    for region in (None, [[0, 0], [100, 100]]):
        assert "much less than" in geostat.clark_evans(points, area=1, region=region).warnings[0]
    assert not geostat.clark_evans(points, area=10_000).warnings


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([[0, 0], [1, 1]], "at least 3 points"),
        ([[0.1 * k + 5e6, 0.3 * k] for k in range(9)], "on a line.*area="),
        ([[0, 0, 5], [1, 0, 5], [0, 1, 5], [4, 4, 5]], "on a plane.*-2.*area="),
        ([[1, 1]] * 5, "at one place"),
    ],
)
def test_points_that_span_nothing(points, message):
    with pytest.raises(geostat.GeostatError, match=message):
        geostat.clark_evans(points)
    if len(points) > 2:
        assert re.search("square|cube", in_hull(points, area=100)["window"])
