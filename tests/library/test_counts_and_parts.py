"""Rates from counts, and shares of a whole."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import grass_geostat as geostat
import textbook
from grass_geostat.model.counts import Counts
from grass_geostat.pipeline.parts import _correction
from textbook import MODEL, rmse


def smooth(first, second):
    return 0.7 * (1 - np.exp(-np.sum((first[:, None] - second) ** 2, axis=2) / 25**2))


def test_the_posterior_of_one_count_is_that_of_a_fine_sum():
    counts, exposure, mean, variance = np.array(
        [[0, 3, 400, 0], [1, 0.1, 5, 900], [0, 0, 1, -2], [1, 2, 0.1, 3.0]]
    )
    steps = np.linspace(-25, 12, 200_001)[:, None]
    logarithms = counts * steps - exposure * np.exp(steps) - (steps - mean) ** 2 / 2 / variance
    weights = np.exp(logarithms - logarithms.max(axis=0))
    middle = np.average(steps + 0 * weights, axis=0, weights=weights)
    spread = np.average((steps - middle) ** 2, axis=0, weights=weights)
    assert_allclose(
        Counts.of(counts, exposure)._posterior(mean, variance), [middle, spread], rtol=0.01
    )


@pytest.mark.parametrize("overdispersion", [0, 0.4])
def test_rates_beat_an_error_column_and_their_intervals_hold(generator, overdispersion):
    ratios, covered, found = [], [], []
    for _ in range(4):
        places, exposure = generator.random((450, 2)) * 100, generator.lognormal(4.5, 0.8, 150)
        rate = 0.04 * np.exp(textbook.field(generator, places, smooth, 0.7))
        factors = generator.gamma(1 / overdispersion, overdispersion, 150) if overdispersion else 1
        counts = generator.poisson(exposure * rate[:150] * factors)
        fitted = geostat.fit(places[:150], counts, kind="rate", exposure=exposure)
        own = fitted.predict(places[150:], percentiles=[5, 95])
        by_hand = geostat.fit(
            places[:150], counts / exposure, error=counts.sum() / exposure.sum() / exposure
        )
        ratios.append(
            rmse(own.estimate - rate[150:])
            / rmse(by_hand.predict(places[150:]).estimate - rate[150:])
        )
        covered.append(
            np.mean((own.percentiles[5] < rate[150:]) & (rate[150:] < own.percentiles[95]))
        )
        found.append(
            [
                fitted.overdispersion,
                fitted.validate().scores["coverage_90"],
                own.estimate.mean() / rate[150:].mean(),
            ]
        )
        assert own.percentiles[5].min() > 0
    assert np.mean(ratios) < 1 and 0.84 < np.mean(covered) < 0.97
    assert np.all(np.abs(np.mean(found, axis=0) - [overdispersion, 0.9, 1]) < [0.15, 0.05, 0.08])


def test_a_rate_with_a_covariate_its_model_and_its_file(generator, tmp_path):
    places, depth, hooks = (
        generator.random((120, 2)) * 100,
        generator.normal(size=120),
        generator.integers(50, 400, 120),
    )
    counts = generator.poisson(hooks * 0.03 * np.exp(0.8 * depth))
    known = {"exposure": hooks, "drift": {"depth": depth}}
    fitted = geostat.fit(places, counts, kind="rate", **known)
    assert fitted.coefficients["depth"][0] == pytest.approx(0.8, abs=0.1)
    fitted.save_model(tmp_path / "rate.json")
    repeats = (
        geostat.fit(places, counts, fitted.model, kind="rate", **known),
        geostat.fit(places, counts, load_model=tmp_path / "rate.json", **known),
    )
    first, *others = (
        each.predict([(50, 50)], drift={"depth": [0]}).estimate for each in (fitted, *repeats)
    )
    assert_allclose(first, 0.03, rtol=0.15)
    assert_allclose(others, [first, first], rtol=1e-6)


def test_odd_counts_are_refused_or_counted(generator):
    places, counts = generator.random((30, 2)) * 100, generator.poisson(3, 30).astype(float)
    for values, words in ((counts - 5, "negative"), (0 * counts, "are 0")):
        with pytest.raises(geostat.GeostatError, match=words):
            geostat.fit(places, values, kind="rate")
    with pytest.raises(geostat.GeostatError, match="Add kind=rate"):
        geostat.fit(places, counts, exposure=1)
    places[5], counts[6] = places[4], 0.5
    said = " ".join(geostat.fit(places, counts, kind="rate", exposure=[0, -1, *[1] * 28]).warnings)
    assert all(words in said for words in ("Skipped 2 of the 30", "1 value ", "were added"))


def test_the_correction_is_the_least_that_makes_parts_add_up(generator):
    results = np.stack(
        [
            generator.dirichlet([0.3] * 4, 20).T * generator.uniform(70, 140, 20),
            generator.uniform(1, 50, (4, 20)),
        ],
        axis=1,
    )
    found = np.maximum(results[:, 0] + _correction(results, 100) * results[:, 1], 0)
    for own, (estimates, variances) in zip(found.T, results.T, strict=True):
        design = np.vstack([np.diag(variances**-0.5), np.full(4, 1e4)])
        assert_allclose(
            own, optimize.nnls(design, np.append(estimates * variances**-0.5, 1e6))[0], atol=1e-4
        )


def test_parts_with_zeros_and_rounded_sums_add_up(generator):
    places = generator.random((260, 2)) * 100
    shares = np.maximum(
        [textbook.field(generator, places) + 1 for _ in range(3)], [[0], [0], [0.1]]
    )
    shares = np.round(100 * shares / shares.sum(axis=0))
    columns = dict(zip("abc", shares[:, :60].copy(), strict=True))
    columns["a"][0], columns["b"][1] = columns["a"][0] + 30, np.nan
    fitted = geostat.fit_columns(places[:60], columns, kind="parts")
    found = np.array([each.predict(places[60:]).estimate for each in fitted.values()])
    assert_allclose(found.sum(axis=0), 100)
    assert found.min() >= 0 and "In 1 sample " in fitted["c"].warnings[0]
    alone = [
        each.predict(places[60:]).estimate
        for each in geostat.fit_columns(places[:60], columns).values()
    ]
    assert rmse(found - shares[:, 60:]) < 1.01 * rmse(alone - shares[:, 60:])
    with pytest.raises(geostat.GeostatError, match="simulations"):
        fitted["a"].simulate(places, 2)
    for wrong, words in (
        ({"a": shares[0] - 1, "b": shares[1]}, "negative"),
        ({"a": shares[0], "b": shares[1]}, "no common total"),
    ):
        with pytest.raises(geostat.GeostatError, match=words):
            geostat.fit_columns(places, wrong, MODEL, kind="parts")


def test_wide_grounds_of_zeros_do_not_inflate_the_rate(generator):
    places = generator.random((600, 2)) * 100
    rate = np.maximum(textbook.field(generator, places, smooth, 0.7), 0) / 10
    counts = generator.poisson(300 * rate[:200])
    fitted = geostat.fit(places[:200], counts, kind="rate", exposure=300)
    found = fitted.predict(places[200:]).estimate
    assert "linear_above" in fitted.model and found.mean() == pytest.approx(
        rate[200:].mean(), rel=0.1
    )
    assert fitted.predict([(400, 400)]).estimate < rate.max()
    again = geostat.fit(places[:200], counts, fitted.model, kind="rate", exposure=300)
    assert_allclose(again.predict(places[200:]).estimate, found, rtol=1e-6)
