"""The automatic model over all scales, and the error that is stated for its map."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import grass_geostat as geostat
import layouts
import textbook
from textbook import rmse, unit_field


@pytest.mark.parametrize("layout", ["lines", "clusters", "holes"])
def test_the_stated_error_is_the_maps_and_not_that_along_a_line(generator, layout):
    known = layouts.LAYOUTS[layout](generator, 1200)
    wanted = (generator.random((800, 3)) * [1000, 1000, -200])[:, : known.shape[1]]
    field = unit_field(generator, np.vstack([known, wanted]), 400, nugget=0.01)
    values, truth = np.split(field, [len(known)])
    fitted = geostat.fit(known, values)
    found = fitted.predict(wanted, percentiles=[5, 95])
    true = rmse(found.estimate - truth)
    assert 1 / 1.5 < fitted.map_validation(wanted).rmse / true < 1.5
    assert fitted.validate().rmse < true / 1.5  # so leaving one out would have failed that
    assert 0.8 < np.mean((found.percentiles[5] < truth) & (truth < found.percentiles[95])) < 0.97


def test_groups_are_left_out_whole(generator):
    places, values = textbook.scatter(generator, 60)
    groups = np.array(list("abcdef"))[np.arange(60) % 6]
    fitted = geostat.fit(places, values, textbook.MODEL, groups=groups)
    expected = textbook.krige_each(
        places, values, places, lambda _, row: np.flatnonzero(groups != groups[row])
    )
    found = fitted.validate(strings=True)
    assert_allclose([found.estimate, found.variance], expected, atol=1e-9)


def test_the_unit_of_one_axis_does_not_matter(generator):
    casts = np.repeat(np.sort(generator.uniform(0, 1000, 20)), 20)
    known = np.column_stack([casts, np.tile(np.linspace(0, 1000, 20), 20)])
    places = np.vstack([known, generator.uniform(50, 950, (300, 2))])
    values, truth = np.split(unit_field(generator, places * [1, 3], 900, True, 0.001), [400])
    errors = [
        rmse(geostat.fit(own[:400], values).predict(own[400:]).estimate - truth)
        for own in (places, places * [5000, 1])
    ]
    assert errors[1] < 1.1 * errors[0]


def test_a_shock_that_all_stations_share_is_not_noise(generator):
    stations, weeks = generator.random((12, 2)) * 100, np.arange(0.0, 420, 14)
    season, shocks = 8 * np.sin(weeks * 2 * np.pi / 365), generator.normal(0, 5, len(weeks))
    values = season + shocks + generator.normal(size=(12, 1)) + generator.normal(size=(12, 30))
    places, times = np.repeat(stations, 30, axis=0), np.tile(weeks, 12)
    fitted = geostat.fit(places[:240], values[:8].ravel(), times=times[:240])
    found = fitted.predict(places[240:], times=times[240:])
    of_the_week = rmse(values[:8].mean(axis=0) - values[8:])
    assert rmse(found.estimate - values[8:].ravel()) < 1.1 * of_the_week
    assert "trend(" not in fitted.model  # repeated readings are not more places
    again = geostat.fit(places[:240], values[:8].ravel(), fitted.model, times=times[:240])
    repeated = again.predict(places[240:], times=times[240:])
    assert_allclose([repeated.estimate, repeated.variance], [found.estimate, found.variance])


def test_product_and_periodic_terms_follow_their_formulas(generator):
    def gamma(first, second):
        apart, later = cdist(first[:, :2], second[:, :2]), cdist(first[:, 2:], second[:, 2:])
        product = 2 * (1 - np.exp(-3 * apart / 60) * np.exp(-3 * (later / 20) ** 2))
        return 0.1 * (apart + later > 0) + product + 0.5 * (1 - np.cos(2 * np.pi * later / 30))

    model = (
        "nugget(0.1) + exponential(psill=2, range=60) * gaussian(time_range=20)"
        " + periodic(psill=0.5, period=30)"
    )
    known, wanted = np.split(generator.random((90, 3)) * 100, [70])
    values = generator.normal(size=70)
    found = geostat.fit(known[:, :2], values, model, times=known[:, 2]).predict(
        wanted[:, :2], times=wanted[:, 2]
    )
    expected = textbook.krige(known, values, wanted, gamma)
    assert_allclose([found.estimate, found.variance], expected, atol=1e-8)
