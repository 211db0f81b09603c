"""Range and anisotropy that vary, as a deformation that the automatic job fits."""

import functools
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from sharing import varying_and_stationary

import folds
import grass_geostat as geostat
import layouts
from grass_geostat.geometry.deformation.spline import Deformation, SplineLattice
from grass_geostat.pipeline.variable.local_models import local_ellipses
from grass_geostat.runtime.computing import Resources
from grass_geostat.selection.deformation.conditionals import conditionals
from textbook import rmse

pytestmark = pytest.mark.xdist_group("deformation")
GIVEN = "nugget(0.003) + exponential(psill=1, range=600) + deformation()"


@functools.cache
def fitted_bands(shape, seed=11):
    scene = folds.bands(np.random.default_rng(seed), shape)
    return scene, *varying_and_stationary(*scene.known)


@pytest.fixture(scope="module")
def small():
    return folds.bands(np.random.default_rng(5), "wave", 450)


@pytest.mark.parametrize("shape", ["wave", "oblique wave", "dome"])
def test_folded_bands_are_followed_with_honest_errors(shape):
    scene, fitted, plain = fitted_bands(shape)
    targets, truth = scene.wanted
    found = fitted.predict(targets, percentiles=[5, 95])
    error = rmse(found.estimate - truth)
    assert "deformation()" in fitted.model and "deformation" not in plain.model
    assert error < 0.55 * plain.score(targets, truth).rmse
    assert 0.85 < np.mean((found.percentiles[5] < truth) & (truth < found.percentiles[95])) < 0.95
    assert fitted.map_validation(targets).rmse == pytest.approx(error, rel=0.25)
    assert_array_equal(fitted.predict(scene.known[0]).estimate, scene.known[1])


def test_the_maps_error_comes_from_samples_that_the_deformation_had_not_seen():
    scene, fitted, _ = fitted_bands("wave")
    tested = set(fitted.map_validation(scene.wanted[0]).rows)
    assert 150 < len(tested) <= scene.count / 4


def test_the_ellipses_lie_along_a_dome():
    scene, fitted, _ = fitted_bands("dome")
    x, y, longer, shorter, azimuth = np.transpose(local_ellipses(fitted._fitted.lead))
    centre = scene.places[scene.flattened[:, 2].argmin()]
    radial = np.degrees(np.arctan2(y - centre[1], x - centre[0]))
    assert np.quantile(np.abs((azimuth - radial) % 180 - 90), 0.8) < 6
    assert 5 < np.median(longer / shorter) < 25


def test_the_printed_and_the_saved_model_repeat_the_map(tmp_path):
    (scene, fitted, _), path = fitted_bands("dome"), tmp_path / "model.json"
    fitted.save_model(path)
    targets, stored = scene.wanted[0], json.loads(path.read_text())
    found = fitted.predict(targets)
    for again in (
        geostat.fit(*scene.known, fitted.model),
        geostat.fit(*scene.known, load_model=path),
    ):
        assert again.model == fitted.model
        repeated = again.predict(targets)
        assert_allclose(repeated.estimate, found.estimate, atol=1e-6)
        assert_allclose(repeated.variance, found.variance, rtol=1e-4)
    # Too few samples to fit it again, so only the file can hold it.
    places, values = (each[:90] for each in scene.known)
    loaded, plain = geostat.fit(places, values, load_model=path), geostat.fit(places, values)
    assert loaded.score(*scene.wanted).rmse < 0.7 * plain.score(*scene.wanted).rmse
    assert stored["version"] == 3
    for damage in ({"cells": [1, 1]}, {"values": [[0, 1]]}, {"low": "a"}, {"high": [0, 0]}):
        path.write_text(json.dumps(stored | {"deformation": stored["deformation"] | damage}))
        with pytest.raises(geostat.GeostatError, match="is damaged"):
            geostat.fit(places, values, load_model=path)


def test_points_blocks_and_realizations_follow_one_covariance(small):
    places, values = small.known
    fitted, centre = geostat.fit(places, values, GIVEN), np.array([[430.0, 510.0]])
    embed = fitted._fitted.lead.prepared.space.embed
    steps, weights = np.polynomial.legendre.leggauss(6)
    nodes = centre + np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2) * 40
    weights = np.outer(weights, weights).ravel() / 4

    def covariance(first, second):
        return np.exp(-3 * cdist(embed(first), embed(second)) / 600)

    system = np.pad(covariance(places, places) + 0.003 * np.eye(450), (0, 1), constant_values=1)
    system[-1, -1], side = 0, np.append(covariance(places, nodes) @ weights, 1)
    solved = np.linalg.solve(system, side)
    block = fitted.predict(centre, block=(80, 80))
    assert_allclose(block.estimate, solved[:-1] @ values)
    assert_allclose(
        block.variance, weights @ covariance(nodes, nodes) @ weights - solved @ side, 1e-5
    )
    drawn = fitted.simulate(nodes, 1500) @ weights
    assert drawn.var() == pytest.approx(block.variance[0], rel=0.15)
    square = [centre + 40 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])]
    assert_allclose(fitted.predict(centre, areas=[square]).estimate, block.estimate, atol=0.02)


@pytest.mark.parametrize("other", ["barrier", "domain", "drift", "degrees", "transform", "upper"])
def test_it_works_with_the_other_options(small, other):
    places, values, at = small.places.copy(), small.truth.copy(), {}
    known, wanted = slice(450), slice(450, None)
    keywords = {"barrier": {"barrier": [[(500, -10), (500, 300)]]}}.get(other, {})
    if other == "domain":
        values += 10 * (places[:, 1] > 930)
        keywords = {"domain": lambda points: 1.0 * (points[:, 1] > 930)}
    elif other == "drift":
        drift = np.cos(np.arange(len(values)))
        values, keywords, at = values + 3 * drift, {"drift": drift[known]}, {"drift": drift[wanted]}
    elif other == "degrees":
        places, keywords = places / [55_800, 111_400] + [179.99, 60], {"degrees": True}
        places[:, 0] = (places[:, 0] + 180) % 360 - 180
    elif other == "transform":
        values, keywords = np.exp(values / 2), {"transform": "log"}
    own = values[known].copy()
    if other == "upper":
        own[own < -1.3], keywords = np.nan, {"upper": -1.3}
    fitted, plain = varying_and_stationary(places[known], own, **keywords)
    errors = [each.score(places[wanted], values[wanted], **at).rmse for each in (fitted, plain)]
    assert "deformation()" in fitted.model and errors[0] < 0.8 * errors[1]
    assert fitted.map_validation(places[wanted], **at).rmse == pytest.approx(errors[0], rel=0.4)


def test_the_design_and_the_rivals_are_those_of_the_map():
    scene, fitted, _ = fitted_bands("wave")
    rows = {row["method"]: row for row in fitted.compare(scene.wanted[0])}
    places, values = scene.known
    nearest = (cdist(places, places) + 1e9 * np.eye(900)).argmin(axis=1)
    assert rows["nearest neighbour (Thiessen)"]["rmse"] == pytest.approx(
        rmse(values[nearest] - values)
    )
    assert rows["kriging (this job)"]["map_rmse"] < 0.6 * rows["thin-plate spline"]["map_rmse"]
    spacing = fitted.design(0.3, 1e6)["spacing"]
    steps = np.arange(spacing / 2, 1000, spacing)
    grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    embed, model = fitted._fitted.lead.prepared.space.embed, fitted.model.split(" + deformation")[0]
    between = np.random.default_rng(0).uniform(50, 950, (3000, 2))
    errors = geostat.fit(embed(grid), grid[:, 0], model).predict(embed(between)).variance ** 0.5
    assert np.quantile(errors, 0.95) < 0.3 and errors.max() > 0.15


@pytest.mark.parametrize("layout", layouts.LAYOUTS)
def test_a_stationary_field_is_left_alone(generator, layout):
    places = layouts.LAYOUTS[layout](generator, 800)
    values = folds.smooth_field(generator, places / [500, 250, 150][: places.shape[1]], 0.1)
    fitted = geostat.fit(places, values, GIVEN)
    assert "deformation" not in fitted.model and "is left out" in " ".join(fitted.warnings)


def test_gentle_folds_in_drill_holes_are_found():
    scene = folds.beds(np.random.default_rng(3), height=8)
    fitted, plain = varying_and_stationary(*scene.known)
    assert fitted.score(*scene.wanted).rmse < 0.7 * plain.score(*scene.wanted).rmse


def test_the_dip_of_beds_is_fitted(generator):
    places = np.repeat(generator.random((30, 3)) * 1000, 16, axis=0)
    places[:, 2] = np.tile(np.linspace(-300, 0, 16), 30)
    normal = np.array([-0.3, 0.2, 1.0]) / np.sqrt(1.13)
    values = folds.smooth_field(generator, np.c_[places / 2000, places @ normal / 90])
    term = geostat.fit(places, values, stationary=True)._fitted.lead.problem.model.structures[0]
    steepest = np.linalg.svd(term.transform(("x", "y", "z")))[2][0]
    assert np.degrees(np.arccos(abs(steepest @ normal))) < 2


@pytest.mark.parametrize(
    ("keywords", "name"),
    [
        ({"trend": "linear"}, "trend"),
        ({"radius": 300}, "radius"),
        ({"stationary": True}, "-s contradicts"),
        ({"kind": "direction"}, "kind=direction"),
        ({"times": np.arange(450) % 3}, "tcolumn"),
    ],
)
def test_what_it_cannot_follow_is_refused_by_name(small, keywords, name):
    with pytest.raises(geostat.GeostatError, match=name):
        geostat.fit(*small.known, GIVEN, **keywords)


def test_the_automatic_job_does_not_change_what_a_given_trend_means(small):
    fitted = geostat.fit(*small.known, trend="linear")
    assert "deformation" not in fitted.model and list(fitted.coefficients)[1:] == ["x", "y"]


@pytest.mark.parametrize("cells", [(5, 3), (2, 4, 2)])
def test_the_spline_is_its_basis_and_is_smooth_beyond_the_lattice(generator, cells):
    count = len(cells)
    lattice = SplineLattice(np.zeros(count), np.arange(1.0, count + 1), cells)
    values = generator.normal(size=(len(lattice.nodes), count))
    deformation, points = Deformation(lattice, values, values), generator.random((50, count))
    assert_allclose(deformation.at(points), lattice.basis(points) @ values, atol=1e-12)
    line = np.linspace(-3, 4, 7001)[:, None] * np.ones(count)
    assert np.abs(np.diff(deformation.at(line), 2, axis=0)).max() < 1e-3
    linear = Deformation(lattice, lattice.nodes, lattice.nodes)
    assert_allclose(linear.at(line), lattice.in_cells(line), atol=1e-9)


def test_the_conditionals_derivatives_are_those_of_finite_differences(generator):
    points, values, blocks = generator.random((9, 3)), generator.normal(size=9), np.arange(9)[None]
    parameters = np.array([-3.0, 0.2])

    def at(points, parameters):
        found = conditionals(points, values, blocks, parameters, Resources())
        return np.array([-found.errors[0], found.variances[0]])

    found = conditionals(points, values, blocks, parameters, Resources(), True)
    move, base = generator.normal(size=points.shape), at(points, parameters)
    by_move = np.sum(found.by_coordinates[0] * move, axis=(1, 2))
    assert_allclose((at(points + 1e-6 * move, parameters) - base) / 1e-6, by_move, rtol=2e-3)
    for column, step in enumerate([[1e-5, 0], [0, 0.05]]):
        change = (at(points, parameters + step) - base) / sum(step)
        assert_allclose(change, found.by_parameters[0, :, column], rtol=0.1)
