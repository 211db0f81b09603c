"""Kriging within zones, and the means of whole areas."""

import numpy as np
import pytest
from matplotlib.path import Path
from numpy.testing import assert_allclose

import grass_geostat as geostat
import textbook
from textbook import MODEL

SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
AREAS = {
    "plain": [SQUARE * 30 + 10],
    "with a hole": [SQUARE * 50 + 30, SQUARE * 36 + 37],
    "two parts": [SQUARE * 12, SQUARE * 20 + [75, 5]],
    "sliver": [np.array([[5, 20], [95, 80], [95, 80.6]])],
}


def zone_of(places):
    return np.where(np.hypot(*(places[:, :2] - [92, 92]).T) < 14, 7, 1 + (places[:, 0] > 50))


@pytest.fixture
def zoned(generator):
    places, values = textbook.scatter(generator, 220)
    return places, values * np.where(zone_of(places) == 2, 20, 1) + 100 * zone_of(places)


def test_each_zone_is_its_own_run_and_a_small_one_keeps_its_mean(zoned, generator, tmp_path):
    (places, values), targets = zoned, generator.random((300, 2)) * 100
    fitted = geostat.fit(places, values, domain=zone_of)
    found = fitted.predict(targets)
    for code in (1, 2):
        own, wanted = zone_of(places) == code, zone_of(targets) == code
        alone = geostat.fit(places[own], values[own]).predict(targets[wanted])
        assert_allclose(found.estimate[wanted], alone.estimate, rtol=1e-5)
        assert_allclose(found.variance[wanted], alone.variance, rtol=1e-3)
    assert np.abs(found.estimate[zone_of(targets) == 7] - 700).max() < 3
    assert "concerned: <7>" in " ".join(fitted.warnings)
    fitted.save_model(tmp_path / "model.json")
    for keywords in ({"model": fitted.model}, {"load_model": tmp_path / "model.json"}):
        again = geostat.fit(places, values, domain=zone_of(places), **keywords)
        other = again.predict(targets, domain=zone_of(targets))
        assert_allclose([other.estimate, other.variance], [found.estimate, found.variance])


def test_a_zone_with_no_samples_has_no_value(zoned):
    fitted = geostat.fit(*zoned, MODEL, domain=zone_of(zoned[0]))
    found = fitted.predict([[10, 10]] * 3, domain=[1, 5, np.nan])
    assert list(np.isnan(found.estimate)) == [False, True, True] and found.warnings


def dense_mean(places, values, rings, generator):
    """Krige the mean of thousands of random points of the area."""
    corners = np.vstack(rings)
    nodes = corners.min(axis=0) + generator.random((600_000, 2)) * np.ptp(corners, axis=0)
    nodes = nodes[sum(Path(ring).contains_points(nodes) for ring in rings) % 2 == 1][:40_000]
    sides = np.append(textbook.gamma(places, nodes).mean(axis=1), 1)
    first, second = nodes[generator.integers(len(nodes), size=(2, 500_000))]
    within = np.mean(1.1 - np.exp(-np.hypot(*(first - second).T) / 20))
    matrix = np.pad(textbook.gamma(places, places), (0, 1), constant_values=1)
    matrix[-1, -1] = 0
    weights = np.linalg.solve(matrix, sides)
    return weights[:-1] @ values, weights @ sides - within


def test_area_means_agree_with_dense_kriging_and_with_realizations(generator):
    places, values = textbook.scatter(generator, 25)
    fitted, outlines = geostat.fit(places, values, MODEL), list(AREAS.values())
    labels = [rings[0][0] for rings in outlines]
    found = fitted.predict(labels, areas=outlines)
    estimate, variance = np.transpose(
        [dense_mean(places, values, own, generator) for own in outlines]
    )
    assert np.max(np.abs(found.estimate - estimate) / np.sqrt(variance)) < 0.1
    assert_allclose(found.variance, variance, rtol=0.1)
    drawn = fitted.simulate(labels, 600, areas=outlines)
    assert np.max(np.abs(drawn.mean(axis=0) - estimate) / np.sqrt(variance)) < 0.2
    assert_allclose(drawn.var(axis=0), variance, rtol=0.25)


def test_an_area_across_two_zones_is_the_weighted_mean_of_its_parts(zoned):
    fitted = geostat.fit(*zoned, MODEL, domain=zone_of)
    parts = [
        [SQUARE * [width, 30] + [start, 10]] for start, width in ((20, 40), (20, 30), (50, 10))
    ]
    found = fitted.predict([[30, 20]] * 3, areas=parts)
    assert_allclose(found.estimate[0], found.estimate[1:] @ [0.75, 0.25], rtol=0.01)
    assert_allclose(found.variance[0], found.variance[1:] @ [0.75**2, 0.25**2], rtol=0.15)
