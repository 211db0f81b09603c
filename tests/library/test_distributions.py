"""Errors that follow the ground, percentiles, limits, zeros and detection limits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sharing import varying_and_stationary

import grass_geostat as geostat
import layouts
import textbook
from textbook import MODEL, rmse, unit_field

PERCENTS = np.arange(5, 100, 10)


def smooth_field(generator, places):
    return unit_field(generator, places, 300, is_smooth=True, nugget=0.01)


def pinball(found, truth):
    gaps = truth - np.array([found.percentiles[each] for each in PERCENTS])
    chances = PERCENTS[:, None] / 100
    return np.maximum(chances * gaps, (chances - 1) * gaps).mean()


def is_covered(found, truth):
    return (found.percentiles[5] <= truth) & (truth <= found.percentiles[95])


def assert_repeats(fitted, places, values, targets, path, **keywords):
    fitted.save_model(path)
    found = fitted.predict(targets, percentiles=[5])
    for again in (
        geostat.fit(places, values, fitted.model, **keywords),
        geostat.fit(places, values, load_model=path, **keywords),
    ):
        other = again.predict(targets, percentiles=[5])
        assert_allclose(
            [other.estimate, other.variance, other.percentiles[5]],
            [found.estimate, found.variance, found.percentiles[5]],
            rtol=1e-6,
            atol=1e-9,
        )


@pytest.mark.parametrize("dimensions", [2, 3])
def test_intervals_hold_on_calm_and_on_rough_ground(generator, dimensions, tmp_path):
    places = generator.random((2600, dimensions)) * 1000
    values = unit_field(generator, places, 300)
    values *= np.exp(places[:, 0] / 450)
    known, wanted, truth = places[:800], places[800:], values[800:]
    fitted, stationary = varying_and_stationary(known, values[:800])
    found, plain = (each.predict(wanted, percentiles=PERCENTS) for each in (fitted, stationary))
    calm, rough = wanted[:, 0] < 333, wanted[:, 0] > 667
    for third in (calm, rough):
        assert 0.83 < is_covered(found, truth)[third].mean() < 0.97
    assert (
        is_covered(plain, truth)[rough].mean() < 0.8 < 0.98 < is_covered(plain, truth)[calm].mean()
    )
    assert pinball(found, truth) < pinball(plain, truth)
    assert_repeats(fitted, known, values[:800], wanted[:20], tmp_path / "model.json")


def test_a_stationary_field_loses_nothing(generator):
    places = generator.random((1500, 2)) * 1000
    values = smooth_field(generator, places)
    free, fixed = (
        each.predict(places[300:], percentiles=PERCENTS)
        for each in varying_and_stationary(places[:300], values[:300])
    )
    assert pinball(free, values[300:]) < 1.02 * pinball(fixed, values[300:])


@pytest.mark.parametrize("transform", ["none", "log"])
def test_percentiles_of_a_given_model_are_the_closed_form(generator, transform):
    places, values = textbook.scatter(generator, 40)
    targets, back = generator.random((10, 2)) * 100, np.exp if transform == "log" else np.array
    fitted = geostat.fit(places, back(values), MODEL, transform=transform, mean=0)
    covariance, sides = (1.1 - textbook.gamma(places, each) for each in (places, targets))
    weights = np.linalg.solve(covariance, sides)
    normal = stats.norm(values @ weights, np.sqrt(1.1 - np.sum(weights * sides, axis=0)))
    for percent, found in fitted.predict(targets, percentiles=[2.5, 50, 90]).percentiles.items():
        assert_allclose(found, back(normal.ppf(percent / 100)), atol=1e-8)


def test_rain_is_never_negative_and_keeps_its_total(tmp_path):
    ratios, misses = [], []
    for generator in map(np.random.default_rng, (1, 2, 3)):
        places = generator.random((1400, 2)) * 1000
        rain = 8 * np.maximum(smooth_field(generator, places) - 0.3, 0) ** 1.3
        known, wanted, truth = places[:200], places[200:], rain[200:]
        fitted = geostat.fit(known, rain[:200])
        found = fitted.predict(wanted, percentiles=PERCENTS)
        plain = geostat.fit(known, rain[:200], limits=(-np.inf, np.inf), transform="none")
        unbounded = plain.predict(wanted).estimate
        assert fitted.limits == (0, np.inf) and not fitted.warnings and unbounded.min() < 0
        assert found.estimate.min() >= 0 and found.percentiles[5].min() >= 0
        assert np.diff(list(found.percentiles.values()), axis=0).min() >= 0
        misses.append((found.estimate.mean() - truth.mean()) / (rain.std() / np.sqrt(200)))
        assert_allclose(fitted.predict(known).estimate, rain[:200], atol=1e-6)
        ratios.append(rmse(found.estimate - truth) / rmse(unbounded - truth))
    # The plain mean of 200 random gauges has no bias, and would miss the total by 1 in these units.
    assert rmse(misses) < 1
    # Knowing the floor must pay. One storm can go either way by chance, so three are averaged.
    assert np.mean(ratios) < 1
    assert_repeats(fitted, known, rain[:200], wanted[:20], tmp_path / "model.json")


@pytest.mark.parametrize("transform", ["none", "normal_score"])
def test_realizations_agree_with_the_moments_and_percentiles(generator, transform):
    places, values = textbook.scatter(generator, 120)
    shares, targets = np.clip(50 + 45 * values, 0, 100), generator.random((25, 2)) * 100
    fitted = geostat.fit(places, shares, limits=(0, 100), transform=transform)
    found, drawn = fitted.predict(targets, percentiles=[10, 90]), fitted.simulate(targets, 999)
    assert drawn.min() >= 0 and drawn.max() <= 100
    deviation = np.sqrt(found.variance)
    assert rmse((drawn.mean(axis=0) - found.estimate) / deviation) < 0.1
    assert abs(np.mean(drawn.std(axis=0) / deviation) - 1) < 0.07
    assert np.mean(drawn < found.percentiles[10]) < 0.12 > np.mean(drawn > found.percentiles[90])


@pytest.mark.parametrize("transform", [None, "log", "normal_score"])
def test_wells_that_crowd_a_plume_do_not_pollute_the_whole_map(generator, transform):
    def plume(places):
        return 0.4 + 9000 * np.exp(-np.sum(((places - [600, 400]) / [60, 120]) ** 2, axis=1))

    wells = np.vstack([generator.normal([600, 400], [50, 100], (35, 2)), layouts.cells(5) + 13])
    readings = [f"{value:.1f}" if value >= 1 else "<1" for value in plume(wells)]
    cells = layouts.cells(40)
    fitted = geostat.fit(wells, readings, transform=transform)
    found = fitted.predict(cells)
    assert 0.5 < np.mean(found.estimate > 100) / np.mean(plume(cells) > 100) < 2
    # The error is that of all the ground, and not that of the plume alone.
    assert fitted.map_validation(cells).rmse < plume(cells).std()
    repeated = geostat.fit(wells, readings, fitted.model).predict(cells)
    assert_allclose(repeated.estimate, found.estimate, rtol=1e-6)


@pytest.mark.parametrize("transform", ["log", "boxcox", "normal_score"])
def test_any_transform_keeps_dry_gauges_and_a_sane_map(generator, transform):
    places = generator.random((1100, 2)) * 1000
    rain = 8 * np.maximum(smooth_field(generator, places) - 0.5, 0)
    found = geostat.fit(places[:100], rain[:100], transform=transform).predict(places[100:])
    assert found.estimate.min() >= 0 and rmse(found.estimate - rain[100:]) < 0.8 * rain.std()


def test_laboratory_texts_are_bounds_and_gaps(generator):
    places, values = textbook.scatter(generator, 30)
    values = np.round(values + 5, 2)
    texts = ["< 4,5", ">6", "NA", "n/a", " ", "-", *(f"{v}".replace(".", ",") for v in values[6:])]
    lower, upper = np.full((2, 30), np.nan)
    upper[0], lower[1], values[:6] = 4.5, 6, np.nan
    found, expected = (
        geostat.fit(places, own, MODEL, **bounds).predict(places[:6]).estimate
        for own, bounds in ((texts, {}), (values, {"lower": lower, "upper": upper}))
    )
    assert_allclose(found, expected)
    assert found[0] < 4.5 and found[1] > 6


@pytest.mark.parametrize("count", [30, 60, 300])
def test_local_errors_do_not_hide_an_outlier(generator, count):
    places, values = textbook.scatter(generator, count)
    values[7] = -500
    assert "neighbours: row 7 (-500" in " ".join(geostat.fit(places, values).warnings)
