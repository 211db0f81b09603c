"""The public interface."""

from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist, pdist

import grass_geostat as geostat
import textbook


def test_predict_and_validate_in_the_order_of_the_input(generator):
    places, values = textbook.scatter(generator, 60)
    drift = generator.normal(size=60)
    fitted = geostat.fit(
        places[:40].tolist(), values[:40], textbook.MODEL, drift=drift[:40], error=0.1
    )
    found = fitted.predict(places[40:], drift=drift[40:])
    options = {"drift": drift[:40], "target_drift": drift[40:], "error": 0.1}
    expected = textbook.krige(places[:40], values[:40], places[40:], **options)
    assert_allclose([found.estimate, found.variance], expected, atol=1e-9)
    options = {"drift": drift[1:40], "target_drift": drift[:1], "error": 0.1}
    first = textbook.krige(places[1:40], values[1:40], places[:1], **options)[0]
    validation = fitted.validate()
    assert_array_equal(validation.rows, np.arange(40))
    assert validation.residual[0] == pytest.approx(first[0] - values[0])
    assert validation.rmse == pytest.approx(textbook.rmse(validation.residual))


def test_the_model_repeats_an_automatic_fit_with_dates(generator):
    places, values = textbook.scatter(generator, 80, 3)
    dates = np.datetime64("2012-04-01") + (places[:, 2] * 24).astype("timedelta64[h]")
    data = {"coordinates": places[:, :2], "times": dates}
    fitted = geostat.fit(values=np.exp(values), transform="log", **data)
    again = geostat.fit(values=np.exp(values), transform="log", model=fitted.model, **data)
    assert_array_equal(again.validate().estimate, fitted.validate().estimate)
    assert_allclose(fitted.simulate(count=3, **data), np.tile(np.exp(values), (3, 1)))


def test_the_variogram_and_the_pattern(generator):
    places, values = textbook.scatter(generator, 80)
    found = geostat.experimental_variogram(places, values, lmax=30, lpieces=3)
    assert found.gamma[0] == pytest.approx(
        np.mean(pdist(values[:, None])[pdist(places) <= 10] ** 2) / 2
    )
    pattern = geostat.clark_evans(places, area=1e4)
    assert pattern.ratio == pytest.approx(
        np.sort(cdist(places, places))[:, 1].mean() * 2 * 0.008**0.5
    )
    grid = np.stack(np.meshgrid(range(9), range(9)), -1).reshape(-1, 2)
    assert geostat.clark_evans(grid).pattern == "dispersed"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"values": [1, 2]}, "one row for each point"),
        ({"values": [1, np.nan, 3]}, "NaN"),
        ({"values": np.ma.masked_equal([1, -9999, 3], -9999)}, "masked"),
        ({"values": ["a", "b", "c"]}, "holds words.*kind=category"),
        ({"coordinates": [1, 2, 3]}, "x, y or x, y, z"),
        ({"transform": "sqrt"}, "Use one of"),
        ({"mean": 0, "model": "linear(1)"}, "a model with a sill"),
        ({"mean": np.nan}, "finite"),
        ({"mean": 1e308, "model": "exponential(1, 1)"}, "outside the kriged values"),
        ({"mean": 800, "transform": "log", "model": "exponential(1, 1)"}, "of the transformed"),
        ({"times": 5}, "same height or time"),
        ({"model": "linear(1) + trend(x)", "trend": "none"}, "contradicts"),
        ({"npmax": 2.5}, "whole number"),
        ({"trend": ["x"]}, "as text"),
        ({"error": -1}, "negative"),
    ],
)
def test_bad_input_raises_our_error(options, words):
    with pytest.raises(geostat.GeostatError, match=words):
        geostat.fit(**{"coordinates": [[0, 0], [1, 0], [0, 2]], "values": [1, 2, 4], **options})


def test_durations_count_in_days():
    times, model = np.array([0, 1, 3], "timedelta64[D]"), "exponential(1, 5, time_range=4)"
    fitted = geostat.fit([[0, 0], [1, 0], [0, 2]], [1, 2, 4], model, times=times)
    assert fitted.predict([[1, 0]], times=np.timedelta64(24, "h")).estimate == 2


def test_dates_and_numbers_do_not_mix():
    days, model = [date(2012, 4, day) for day in (1, 2, 4)], "exponential(1, 5, time_range=4)"
    fitted = geostat.fit([[0, 0], [1, 0], [0, 2]], [1, 2, 4], model, times=days)
    assert fitted.predict([[1, 0]], times=np.datetime64("2012-04-02")).estimate == 2
    with pytest.raises(geostat.GeostatError, match="as dates"):
        fitted.predict([[1, 0]], times=[1])


def test_targets_must_be_like_the_samples():
    fitted = geostat.fit([[0, 0, 0], [1, 0, 1], [0, 2, 2]], [1, 2, 4], "linear(1)")
    assert fitted.predict(np.empty((0, 3))).estimate.shape == (0,)
    with pytest.raises(geostat.GeostatError, match="that fit had"):
        fitted.predict([[0, 0]], times=[1])
