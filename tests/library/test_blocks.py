"""Means over blocks and areas: their errors, their validation, and what ore reports need."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import grass_geostat as geostat
import textbook
from grass_geostat.model.prediction import Kriged
from grass_geostat.model.transforms import BoxCox, Log
from textbook import LAYERED, MODEL

SQUARE = [[(5, 5), (95, 5), (95, 95), (5, 95)]]


@pytest.mark.parametrize("side", [8, 30, 90])
def test_the_mean_of_lognormal_values_has_its_exact_variance(generator, side):
    places, logarithms = textbook.scatter(generator, 60)
    nodes = 50 + side * ((np.argwhere(np.ones((30, 30))) + 0.5) / 30 - 0.5)
    across = 1.1 - textbook.gamma(places, nodes)
    weights = np.linalg.solve(1.1 - textbook.gamma(places, places), across)
    covariance = 1.1 - textbook.gamma(nodes, nodes) - weights.T @ across
    means = np.exp(weights.T @ logarithms + covariance.diagonal() / 2)
    smooth = covariance - 0.1 * np.eye(len(nodes))
    fitted = geostat.fit(places, np.exp(logarithms), MODEL, transform="log", mean=0)
    outline = 50 + side * (np.array(SQUARE) - 50) / 90
    found = fitted.predict([(50, 50)], areas=[outline], percentiles=[5, 95])
    assert_allclose(found.estimate, means.mean(), rtol=0.01)
    assert_allclose(found.variance, means @ np.expm1(smooth) @ means / len(nodes) ** 2, rtol=0.1)
    drawn = np.exp(
        generator.multivariate_normal(weights.T @ logarithms, covariance, 3000, method="cholesky")
    ).mean(axis=1)
    assert_allclose(
        np.ravel(list(found.percentiles.values())),
        np.percentile(drawn, [5, 95]),
        atol=0.25 * drawn.std(),
    )


def test_the_nugget_averages_out_of_a_realized_block(generator):
    places, values = textbook.scatter(generator, 200)
    fitted = geostat.fit(places, np.exp(values / 3), "nugget(0.1)", transform="log", mean=0)
    drawn = fitted.simulate([(50, 50)], 300, block=(10, 10))
    assert drawn.mean() == pytest.approx(np.exp(0.05), rel=0.005) and drawn.std() < 0.02


@pytest.mark.parametrize("edge", [44, 41.3, 49.5])
@pytest.mark.parametrize("cut", ["domain", "barrier"])
def test_a_block_that_an_edge_cuts_has_the_shares_of_its_sides(generator, cut, edge):
    places = generator.random((150, 2)) * 100
    values = np.where(places[:, 0] < edge, 5, 50) + generator.normal(0, 0.05, 150)
    by = {"domain": lambda points: points[:, 0] >= edge, "barrier": [[(edge, -50), (edge, 150)]]}
    fitted = geostat.fit(places, values, **{cut: by[cut]})
    found = fitted.predict([(45, 55), (20, 20)], block=(10, 10))
    assert_allclose(found.estimate, [5 + 4.5 * (50 - edge), 5], atol=0.07)
    assert np.all(found.variance < 0.05**2)
    assert fitted.map_validation([(45, 55), (20, 20), (90, 9)], block=(10, 10)).rmse < 0.05


def test_a_curved_drift_is_averaged_after_the_back_transform(generator):
    places = generator.random((80, 2)) * 100
    values = np.exp(places[:, 0] / 25 + generator.normal(0, 0.01, 80))
    fitted = geostat.fit(places, values, "nugget(0.0001)", transform="log", trend="x")
    assert_allclose(
        fitted.predict([(50, 50)], areas=[SQUARE]).estimate,
        25 * (np.exp(3.8) - np.exp(0.2)) / 90,
        rtol=0.01,
    )


def test_the_stated_error_is_that_of_what_is_estimated(generator):
    fitted = geostat.fit(*textbook.scatter(generator, 150), MODEL)
    for keywords in ({"areas": [SQUARE]}, {"block": (20, 20)}):
        deviation = np.sqrt(fitted.predict([(50, 50)], **keywords).variance[0])
        found = fitted.map_validation([(50, 50)], **keywords)
        assert found.rmse == pytest.approx(deviation, rel=0.25) and found.scores["of_means"]
        assert found.rmse < fitted.map_validation([(50, 50)]).rmse / 1.5


def test_composites_tell_a_short_structure_from_a_nugget(generator):
    def nested(first, second):
        short = np.linalg.norm((first[:, None] - second) / [8, 8, 8], axis=2)
        return (
            1 - np.exp(-3 * short) + 0.1 * textbook.gamma(first * [1, 1, 0.1], second * [1, 1, 0.1])
        )

    places = textbook.drill_holes(generator, 45, 20)[0]
    values = textbook.field(generator, places, nested, 1.11)
    hidden = geostat.fit(places, values, "nugget(1) + exponential(psill=0.1, range=60)")
    assert hidden.validate(block=(0, 0, 5)).scores["coverage_90"] < 0.7
    found = geostat.fit(places, values).validate(block=(0, 0, 5))
    assert len(found.rows) == 90 and 0.82 < found.scores["coverage_90"] < 0.97


@pytest.mark.parametrize("transform", [Log(), BoxCox(0.25, 2.0), BoxCox(0.5, 2.0)], ids=str)
def test_a_straight_tail_has_the_moments_of_its_values(transform):
    straight = type(transform)(**transform.parameters(), linear_above=6.0)
    estimate, variance = np.array([-1, 0.5, 2, 4]), np.array([0.3, 1, 2, 0.5])
    scores = special.ndtri((np.arange(200_000) + 0.5) / 200_000)
    values = straight.inverse(estimate[:, None] + np.sqrt(variance)[:, None] * scores)
    assert_allclose(
        straight.back(Kriged(estimate, variance, variance)),
        [values.mean(axis=1), values.var(axis=1)],
        rtol=2e-3,
    )
    assert_allclose(straight.forward(straight.inverse(estimate)), estimate)
    assert_allclose(np.diff(straight.inverse(np.array([5.0, 6, 7])), 2), 0, atol=1e-9)


def test_short_samples_count_less(generator):
    places, values = textbook.drill_holes(generator, 10, 6)
    lengths, targets = generator.choice([0.5, 1, 2], 60), generator.random((9, 3)) * [100, 100, 10]
    found = geostat.fit(places, values, LAYERED, lengths=lengths).predict(targets)
    assert_allclose(
        [found.estimate, found.variance],
        textbook.krige(places, values, targets, error=0.1 * (2 / lengths - 1)),
    )


@pytest.mark.parametrize("count", [300, 1500])
def test_the_fitted_nugget_is_that_of_a_full_length(generator, count):
    places, lengths = generator.random((count, 2)) * 100, generator.choice([0.4, 2], count)
    values = 3 * np.sin(places[:, 0] / 20) + generator.normal(size=count) * np.sqrt(0.4 / lengths)
    fitted = geostat.fit(places, values, "nugget() + gaussian()", lengths=lengths)
    assert fitted._fitted.lead.problem.model.nugget == pytest.approx(0.2, rel=0.25)
    assert fitted.validate().msdr == pytest.approx(1, abs=0.15)


def test_a_top_cut_is_counted_by_length(tmp_path):
    places, values, lengths = [(0, 0), (10, 0), (20, 0), (30, 5)], [1, 2, 30, ">12"], [2, 2, 1, 2]
    fitted = geostat.fit(places, values, "linear(slope=1)", topcut=10, lengths=lengths)
    assert fitted.topcut == pytest.approx({"value": 10, "count": 2, "share_removed": 20 / 36})
    assert_allclose(fitted.predict(places).estimate, [1, 2, 10, 10])
    fitted.save_model(path := tmp_path / "cut.json")
    assert geostat.fit(places, values, load_model=path, lengths=lengths).topcut == fitted.topcut
    for keywords, words in (
        ({"topcut": 1}, "every value"),
        ({"lengths": [1, -1, 1, 1]}, "negative"),
    ):
        with pytest.raises(geostat.GeostatError, match=words):
            geostat.fit(places, values, "linear(slope=1)", **keywords)


def test_slope_efficiency_and_distance(generator):
    places, values = textbook.scatter(generator, 25)
    targets = np.vstack([generator.random((6, 2)) * 130, places[:1]])
    weights = textbook.krige(places, np.eye(25), targets)[0]
    of_estimate = np.sum(weights @ (1.1 - textbook.gamma(places, places)) * weights, axis=1)
    slope = np.sum(weights * (1.1 - textbook.gamma(targets, places)), axis=1) / of_estimate
    found = geostat.fit(places, values, MODEL).predict(
        targets, diagnostics=["slope", "efficiency", "distance"]
    )
    distance = np.linalg.norm(targets[:, None] - places, axis=2).min(axis=1)
    assert_allclose(
        list(found.diagnostics.values()), [slope, 1 - found.variance / 1.1, distance], atol=1e-9
    )


def test_swaths_undo_crowding(generator):
    places = np.vstack(
        [np.argwhere(np.ones((10, 10))) * 10.0 + 5, 90 + generator.random((100, 2)) * 9]
    )
    fitted, cells = geostat.fit(places, places[:, 0], MODEL), np.argwhere(np.ones((21, 21))) * 5.0
    found = fitted.swaths(cells, cells[:, 0])
    assert found["map_mean"] == 50 and found["sample_mean"] > 70 and found["declustered_mean"] < 56
    along = [each for each in found["slices"] if each["axis"] == "x" and each["n"]]
    assert_allclose(
        *([each[key] for each in along] for key in ("declustered_mean", "map_mean")), atol=5
    )
