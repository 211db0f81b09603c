"""The term scale(...) is one covariance: dense algebra with it gives our points, blocks and
realizations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sharing import varying_and_stationary

import grass_geostat as geostat
import textbook
from textbook import MODEL, rmse

NODES, WEIGHTS = np.polynomial.legendre.leggauss(6)
OFFSETS = np.stack(np.meshgrid(NODES, NODES), axis=-1).reshape(-1, 2) / 2
OF_NODES = np.outer(WEIGHTS, WEIGHTS).ravel() / 4


def uneven(generator, count=200):
    """Return a field that is six times as rough in the east as in the west."""
    places, values = textbook.scatter(generator, count)
    return places, 10 + values * np.exp(places[:, 0] / 55)


def by_dense_algebra(fitted, places, values, nodes, weights, has_trend):
    """Krige one weighted mean of the nodes, and return the estimate and its variance."""
    scale = fitted._fitted.lead.kriging.scale
    (at_samples, at_nodes), share = (scale.at(places), scale.at(nodes)), scale.term.field

    centre = (places.min(axis=0) + places.max(axis=0)) / 2  # where the trend is 0

    def columns(points, scales):
        return np.column_stack(
            [np.ones(len(points)), (points - centre) / scales[:, None] ** share]
        )[:, : 1 + 2 * has_trend]

    drift, among = columns(places, at_samples), 1.1 - textbook.gamma(nodes, nodes)
    among -= 0.1 * np.eye(len(nodes)) * (len(nodes) > 1)  # the nugget averages out in a block
    system = np.block(
        [[1.1 - textbook.gamma(places, places), drift], [drift.T, np.zeros((drift.shape[1],) * 2)]]
    )
    sides = np.vstack([1.1 - textbook.gamma(places, nodes), columns(nodes, at_nodes).T])
    solved = np.linalg.solve(system, sides)
    stationary = (values - scale.level) / at_samples**share @ solved[: len(places)]
    errors = np.outer(at_nodes, at_nodes) * (among - sides.T @ solved)
    return weights @ (scale.level + at_nodes**share * stationary), weights @ errors @ weights


@pytest.mark.parametrize("share", [0, 0.5, 1])
@pytest.mark.parametrize(("trend", "npmax"), [("none", None), ("linear", None), ("linear", 199)])
def test_points_and_blocks_follow_the_covariance(
    generator, compiled, monkeypatch, share, trend, npmax
):
    monkeypatch.setattr(
        "grass_geostat.runtime.computing.Resources.use_compiled", lambda *_: compiled
    )
    (places, values), targets = uneven(generator), generator.uniform(25, 75, (3, 2))
    fitted = geostat.fit(
        places, values, f"{MODEL} + scale(power=1, field={share})", trend=trend, npmax=npmax
    )
    for block, offsets, weights in (
        (None, OFFSETS[:1] * 0, np.ones(1)),
        ([50, 40], OFFSETS * [50, 40], OF_NODES),
    ):
        found = fitted.predict(targets, block=block)
        expected = [
            by_dense_algebra(fitted, places, values, each + offsets, weights, trend != "none")
            for each in targets
        ]
        # One sample in 200 is beyond the moving neighbourhood.
        assert_allclose(
            np.transpose([found.estimate, found.variance]), expected, rtol=5e-3 if npmax else 1e-7
        )
    assert_array_equal(fitted.predict(places).estimate, values)


def test_with_the_whole_field_scaled_it_is_simple_kriging_with_that_covariance(generator):
    (places, values), targets = uneven(generator), generator.random((9, 2)) * 100
    fitted = geostat.fit(places, values, f"{MODEL} + scale(power=1, field=1)", mean=10)
    scale = fitted._fitted.lead.kriging.scale

    def covariance(first, second):
        return np.outer(scale.at(first), scale.at(second)) * (1.1 - textbook.gamma(first, second))

    weights = np.linalg.solve(covariance(places, places), covariance(places, targets))
    found, left = (
        fitted.predict(targets),
        covariance(targets, targets) - covariance(targets, places) @ weights,
    )
    assert_allclose(
        [found.estimate, found.variance], [10 + (values - 10) @ weights, left.diagonal()]
    )


@pytest.mark.parametrize(("share", "count"), [(0, 200), (0.5, 200), (0.5, 1300)])
def test_an_area_has_the_mean_and_variance_of_its_realizations(generator, share, count):
    places, values = uneven(generator, count)
    fitted = geostat.fit(places, values, f"{MODEL} + scale(power=1, field={share})")
    nodes = 50 + OFFSETS * [80, 30]
    of_points = fitted.simulate(nodes, 600) @ OF_NODES
    of_block, found = (
        fitted.simulate([[50, 50]], 600, block=[80, 30]),
        fitted.predict([[50, 50]], block=[80, 30]),
    )
    nugget = 0.1 * np.sum((OF_NODES * fitted._fitted.lead.kriging.scale.at(nodes)) ** 2)
    for drawn, variance in ((of_block, found.variance[0]), (of_points, found.variance[0] + nugget)):
        assert drawn.mean() == pytest.approx(found.estimate[0], abs=0.15 * np.sqrt(variance))
        assert drawn.var() == pytest.approx(variance, rel=0.2)


def test_the_automatic_job_gives_areas_and_designs_the_local_sill(generator):
    places, values = uneven(generator, 500)
    varying, stationary = varying_and_stationary(places, values)
    assert "scale(" in varying.model and "scale(" not in stationary.model
    rings = [[np.array([[x, 30], [x + 20, 30], [x + 20, 70], [x, 70]])] for x in (3, 77)]
    ratios = [
        np.divide(*each.predict([[13, 50], [87, 50]], areas=rings).variance[::-1])
        for each in (varying, stationary)
    ]
    assert ratios[0] > 4 and 0.5 < ratios[1] < 2
    assert varying.design(2.5, 1e4)["spacing"] < 0.7 * stationary.design(2.5, 1e4)["spacing"]


def test_a_smooth_surface_keeps_its_stationary_estimates(generator):
    places = generator.random((1400, 2)) * 100
    x, y = places.T
    heights = 100 * np.sin(x / 40) * np.cos(y / 30) + np.sin(x / 2) * np.cos(y / 2) * (x / 100) ** 3
    varying, stationary = varying_and_stationary(places[:900], heights[:900])
    errors = [
        rmse(each.predict(places[900:]).estimate - heights[900:]) for each in (varying, stationary)
    ]
    assert "scale(" in varying.model and errors[0] < 1.02 * errors[1]


@pytest.mark.parametrize("share", [0, 0.5])
def test_leave_one_out_is_kriging_without_the_sample(generator, share):
    places, values = uneven(generator, 80)
    fitted = geostat.fit(places, values, f"{MODEL} + scale(power=1, field={share})")
    expected = [
        by_dense_algebra(
            fitted,
            np.delete(places, row, 0),
            np.delete(values, row),
            places[[row]],
            np.ones(1),
            False,
        )[0]
        for row in range(5)
    ]
    assert_allclose(fitted.validate().estimate[:5], expected)


def test_an_open_term_is_fitted_and_leaves_the_given_variogram(generator, tmp_path):
    places, values = uneven(generator, 300)
    for term in ("scale()", "errors()"):
        fitted = geostat.fit(places, values, f"{MODEL} + {term}")
        assert fitted.model.startswith(geostat.fit(places, values, MODEL).model + " + scale(power=")
    fitted.save_model(path := tmp_path / "model.json")
    assert '"version": 3' in path.read_text()
    assert geostat.fit(places, values, load_model=path).model == fitted.model
    with pytest.raises(geostat.GeostatError, match="-s contradicts the model, which has a scale"):
        geostat.fit(places, values, f"{MODEL} + scale()", stationary=True)
    with pytest.raises(geostat.GeostatError, match="field=<2> in the scale term"):
        geostat.fit(places, values, f"{MODEL} + scale(field=2)")


@pytest.mark.parametrize("other", ["barrier", "domain", "degrees", "covalues", "heights", "many"])
def test_a_varying_sill_works_with_the_other_options(generator, other):
    places, values = uneven(generator, 1500 if other == "many" else 400)
    places = np.column_stack([places, generator.random(len(places))])[:, : 2 + (other == "heights")]
    places[:, :2] /= 111_000 if other == "degrees" else 1
    known, targets, truth = places[100:], places[:100], values[:100]
    keywords = {
        "barrier": {"barrier": [[(30, 40), (70, 45)]]},
        "domain": {"domain": lambda points: 1.0 * (points[:, 1] > 50)},
        "degrees": {"degrees": True},
        "covalues": {"covalues": values[100:] + generator.normal(0, 3, len(known))},
    }.get(other, {})
    model = MODEL + " + scale(power=1, field=0.5)"
    fitted = geostat.fit(known, values[100:], model, **keywords)
    found, is_east = fitted.predict(targets), targets[:, 0] > np.median(targets[:, 0])
    assert found.variance[is_east].mean() > 2 * found.variance[~is_east].mean()
    assert rmse(found.estimate - truth) < 0.8 * truth.std()
    drawn = fitted.simulate(targets, 400)
    assert np.mean(drawn.var(axis=0) / found.variance) == pytest.approx(1, abs=0.08)
