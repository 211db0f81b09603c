"""At what scale and where points cluster, and windows that would mislead."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import cdist

import grass_geostat as geostat
from grass_geostat.pattern.statistics.envelope import envelope_test

UNIT, QUICK = [[0, 0], [1, 1]], {"simulations": 30}


def thomas(generator, count, each, scale, dimensions=2):
    centres = np.repeat(generator.random((count, dimensions)), each, axis=0)
    return generator.normal(centres, scale) % 1


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_round_plot_is_random_or_the_warning_names_the_hull(generator, dimensions):
    silent = warned = 0
    for _ in range(8):
        points = generator.uniform(-1, 1, (400, dimensions))
        found = geostat.clark_evans(points[np.linalg.norm(points, axis=1) < 1], **QUICK)
        warned += (is_warned := "window=hull" in " ".join(found.warnings))
        silent += found.pattern == "clustered" and not is_warned
    assert silent == 0 < warned


def test_an_empty_corner_is_told_from_clusters(generator):
    points = generator.random((900, 2))
    l_shape = geostat.clark_evans(points[points.min(axis=1) < 0.4], window="hull", **QUICK)
    clusters = geostat.clark_evans(thomas(generator, 25, 12, 0.015), window="hull", **QUICK)
    assert l_shape.pattern == clusters.pattern == "clustered"
    assert "with boundary" in " ".join(l_shape.warnings) and not clusters.warnings


@pytest.mark.parametrize("window", ["box", "hull"])
def test_one_stray_turns_no_verdict(generator, window):
    points = thomas(generator, 8, 20, 0.01) * 1000 + [5e5, 4e6]
    alone = geostat.clark_evans(points, window=window, **QUICK)
    found = geostat.clark_evans(np.insert(points, 7, 0, axis=0), window=window, **QUICK)
    assert (found.pattern, found.p_value) == ("clustered", alone.p_value)
    assert found.ratio_corrected == pytest.approx(alone.ratio_corrected)
    assert found.n == 161 and found.size > 1e9 and "Row 7 lies far" in found.warnings[0]


@pytest.mark.parametrize(("dimensions", "scale"), [(2, 0.008), (2, 0.025), (3, 0.03)])
def test_clusters_have_their_scale_and_number(generator, dimensions, scale):
    points = thomas(generator, 60, 20, scale, dimensions)
    found = geostat.clark_evans(points, region=np.outer([0, 1], np.ones(dimensions)), **QUICK)
    assert found.clusters.scale == pytest.approx(scale, rel=0.25)
    assert found.clusters.count == pytest.approx(60, rel=0.4)
    first, curve = found.curves().departures[0], found.curves().correlation
    assert (first.low, first.pattern) == (0, "clustered") and 2 * scale < first.high
    closed = 1 + np.exp(-((curve.radii / scale) ** 2) / 4) / 60 / (4 * np.pi * scale**2) ** (
        dimensions / 2
    )
    assert_allclose(curve.observed[3:], closed[3:], rtol=0.5)


def test_the_envelope_test_rejects_one_in_twenty(generator):
    rings = np.sqrt(generator.poisson(np.linspace(0.2, 30, 40), (600, 40, 40)))
    found = [envelope_test(np.arange(1, 41), own, np.sqrt(np.cumsum(own**2, 1))) for own in rings]
    assert all((p_value < 0.05) == bool(departures) for p_value, departures in found)
    assert 0.008 < np.mean([p_value < 0.05 for p_value, _ in found]) < 0.045  # 1 in 40, as 2 are 5%


def test_the_heat_map_is_the_sum_of_kernels_that_each_hold_one_point(generator):
    points, cells = generator.random((80, 2)) ** 2, (np.argwhere(np.ones((50, 50))) + 0.5) / 50
    found = geostat.clark_evans(points, region=UNIT, **QUICK)
    masses = np.prod(stats.norm.cdf(1, points, 0.08) - stats.norm.cdf(0, points, 0.08), axis=1)
    kernels = np.exp(-cdist(cells, points, "sqeuclidean") / 2 / 0.08**2) / (2 * np.pi * 0.08**2)
    assert_allclose(found.heatmap(cells, 0.08), kernels @ (1 / masses), rtol=0.02, atol=0.3)
    assert found.heatmap(cells).mean() == pytest.approx(80, rel=0.01)


def test_risk_and_hot_spots_allow_for_the_density(generator):
    town, country = (
        generator.random((900, 2)) * [0.5, 1],
        generator.random((100, 2)) * [0.5, 1] + [0.5, 0],
    )
    options = {"region": UNIT, "density": [[9, 1]], **QUICK}
    usual = geostat.clark_evans(cases := np.vstack([town, country]), **options)
    assert_allclose(usual.heatmap([(0.2, 0.5), (0.8, 0.5)]), 1, atol=0.3)
    outbreak = generator.normal([0.8, 0.3], 0.02, (20, 2))
    spot = geostat.clark_evans(cases := np.vstack([cases, outbreak]), **options).hotspots[0]
    assert sum(each.observed for each in usual.hotspots) < 20  # one in twenty has a small one
    assert cdist([spot.centre], [(0.8, 0.3)]) < 0.04
    assert spot.observed == np.sum(cdist([spot.centre], cases) <= spot.radius) > 5 * spot.expected
    assert spot.expected == pytest.approx(204 * np.pi * spot.radius**2, rel=0.25)


def test_a_hot_spot_on_the_globe_and_on_a_road(generator):
    points = np.vstack([generator.random((200, 2)), generator.normal(0.5, 0.01, (25, 2))])
    found = geostat.clark_evans(points * 2 + [179, 60], degrees=True, **QUICK)
    assert abs(found.hotspots[0].centre[0]) > 179.9 and 1000 < found.hotspots[0].radius < 15_000
    assert np.ptp(found.heatmap([(180, 61), (-180, 61)])) < 1e-15 < found.heatmap([(180, 61)])
    on_road = geostat.clark_evans(points * [1, 0], routes=[[(0, 0), (1, 0)]], **QUICK)
    assert on_road.hotspots[0].centre[0] == pytest.approx(0.5, abs=0.03)
    with pytest.raises(geostat.GeostatError, match="heatmap cannot be used with routes"):
        on_road.heatmap(points)


def test_marks(generator):
    points, noise = generator.random((200, 2)), generator.normal(size=200)
    found = geostat.clark_evans(points, marks=(marks := 5 * points[:, 0] + noise), **QUICK)
    nearest = np.argsort(cdist(points, points), axis=1)[:, 1]
    assert found.marks.correlation == pytest.approx(stats.pearsonr(marks, marks[nearest])[0])
    assert found.marks.pattern == "alike"
    unrelated = geostat.clark_evans(points, marks=[np.nan, *noise[1:]], **QUICK)
    assert (unrelated.marks.pattern, unrelated.n) == ("unrelated", 199)
    with pytest.raises(geostat.GeostatError, match="mark_column"):
        geostat.clark_evans(points, types=noise)
    assert geostat.clark_evans(points[:3], marks=[1, 2, 9], **QUICK).marks.p_value > 0.1
    for distance in (1e-5, 100):
        with pytest.raises(geostat.GeostatError, match="set max_distance between"):
            geostat.clark_evans(points, max_distance=distance)
