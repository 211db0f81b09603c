"""The global and local solvers, with and without Numba, against the textbook."""

import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

import textbook
from grass_geostat.geometry.axes import SPACE
from grass_geostat.geometry.samples import collect
from grass_geostat.geometry.search.neighbourhood import Neighbourhood, Reach, choose_neighbourhood
from grass_geostat.kriging.contrasts import Contrasts
from grass_geostat.kriging.problem import Block, Problem, Targets
from grass_geostat.kriging.solvers.stability import stable_solver
from grass_geostat.model.coregionalization import Joined
from grass_geostat.model.covariance.families import FAMILIES
from grass_geostat.model.text.expression import parse
from grass_geostat.model.trend import Trend
from grass_geostat.runtime.computing import Resources

EVERYTHING_LOCALLY = Neighbourhood(radius=1e9)


@pytest.fixture(params=[Neighbourhood(), EVERYTHING_LOCALLY], ids=["global", "local"])
def everything(request):
    return request.param


def solver(samples, neighbourhood, compiled, model=textbook.LAYERED, trend="none", **options):
    model = parse(model).suited_to(samples.axes).build()
    problem = Problem(samples, model, Trend.parse(trend, samples), **options)
    return stable_solver(problem, neighbourhood, Resources(compiled=compiled), 0)


def pair(prediction):
    return prediction.estimate, prediction.variance


def test_the_lecture_example(everything, compiled):
    samples, _ = collect(np.array([[3, 4], [6.3, 3.4], [2, 1.3]]), np.array([120.0, 103, 142]))
    found = solver(samples, everything, compiled, "linear(slope=4)").predict(
        Targets(np.array([[3.0, 3]]))
    )
    assert_allclose(pair(found), [[125.3303], [5.2830]], atol=5e-5)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_drift_trend_and_error_together(generator, everything, compiled, dimensions):
    places, values = textbook.scatter(generator, 70, dimensions)
    targets, error, drift = places[60:], generator.random(60) / 5, generator.normal(size=(70, 2))
    samples, _ = collect(places[:60], values[:60], error=error, drift=drift[:60])
    found = solver(samples, everything, compiled, trend="linear").predict(
        Targets(targets, drift[60:])
    )
    columns = np.hstack([places, drift])
    expected = textbook.krige(
        places[:60],
        values[:60],
        targets,
        drift=columns[:60],
        target_drift=columns[60:],
        error=error,
    )
    assert_allclose(pair(found), expected, atol=1e-9)


@pytest.mark.parametrize("name", sorted(FAMILIES.keys() - {"nugget"}))
def test_every_family_on_every_path(generator, everything, compiled, name):
    shape = {"matern": "nu=1.3,", "power": "exponent=1.4,"}.get(name, "")
    text = (
        f"nugget(0.05) + {name}({FAMILIES[name].amplitude}=0.7, {shape} range=40, "
        "minor_range=9, vert_range=3, azimuth=25, dip=5)"
    )
    model = parse(text).suited_to(SPACE).build()
    places, values = textbook.scatter(generator, 50, 3)
    found = solver(collect(places[:40], values[:40])[0], everything, compiled, text).predict(
        Targets(places[40:])
    )
    expected = textbook.krige(
        places[:40],
        values[:40],
        places[40:],
        lambda a, b: model.gamma(a[:, None] - b, ("x", "y", "z")),
    )
    assert_allclose(pair(found), expected, atol=1e-9, rtol=1e-9)


def test_simple_kriging(generator, everything, compiled):
    places, values = textbook.scatter(generator, 50)
    samples, _ = collect(places[:40], values[:40])
    found = solver(samples, everything, compiled, mean=0.4).predict(Targets(places[40:]))
    right = 1.1 - textbook.gamma(places[:40], places[40:])
    weights = np.linalg.solve(1.1 - textbook.gamma(places[:40], places[:40]), right)
    assert_allclose(
        pair(found), [0.4 + (values[:40] - 0.4) @ weights, 1.1 - np.sum(weights * right, 0)]
    )


def test_a_block_is_the_mean_of_its_points(generator, everything, compiled):
    places, values = textbook.scatter(generator, 40)
    centre, steps = np.array([[52.0, 47]]), np.linspace(-9.75, 9.75, 40)
    nodes = centre + np.stack(np.meshgrid(steps, steps / 2), axis=-1).reshape(-1, 2)
    kriging = solver(collect(places, values)[0], everything, compiled, trend="quadratic")
    found = kriging.predict(Targets(centre, block=Block.box(np.array([20.0, 10]))))
    weights = np.array(
        [
            solver(collect(places, unit)[0], Neighbourhood(), False, trend="quadratic")
            .predict(Targets(nodes))
            .estimate.mean()
            for unit in np.eye(40)
        ]
    )
    within = textbook.gamma(nodes, nodes).mean()
    variance = 2 * weights @ textbook.gamma(places, nodes).mean(axis=1) - within
    variance -= weights @ textbook.gamma(places, places) @ weights
    assert_allclose(pair(found), [[weights @ values], [variance]], atol=4e-3)


def test_cokriging_with_two_secondaries(generator, everything, compiled):
    places = [textbook.scatter(generator, count)[0] for count in (15, 25, 20)]
    places[1][:10] = places[0][:10]
    values = [
        generator.normal(size=len(each)) * scale
        for each, scale in zip(places, (1, 1000, 0.01), strict=True)
    ]
    root = np.array([[1, 0, 0], [600, 700, 0], [-0.004, 0.002, 0.008]])
    sills = (0.1 * root @ root.T, root @ root.T)
    parts = [collect(*each)[0] for each in zip(places, values, strict=True)]
    joined = Joined.of(parts[0], parts[1:], Trend.parse("none", parts[0]))
    targets = textbook.scatter(generator, 8)[0]
    found = solver(joined.samples, everything, compiled, sills=joined.inward(sills)).predict(
        Targets(targets)
    )

    every, variable = np.vstack(places), np.repeat([0, 1, 2], [15, 25, 20])
    covariance = sills[1][np.ix_(variable, variable)] * (1.1 - textbook.gamma(every, every))
    border = np.eye(3)[variable]
    right = np.vstack(
        [sills[1][variable, :1] * (1.1 - textbook.gamma(every, targets)), np.eye(3)[:, [0] * 8]]
    )
    weights = np.linalg.solve(np.block([[covariance, border], [border.T, np.zeros((3, 3))]]), right)
    assert_allclose(
        pair(found),
        [np.concatenate(values) @ weights[:60], 1.1 - np.sum(weights * right, 0)],
        atol=1e-8,
    )


@pytest.mark.parametrize("group", [1, 4])
def test_holding_out_equals_kriging_without(generator, everything, compiled, group):
    places, values = textbook.scatter(generator, 32)
    samples, _ = collect(places, values)
    places, values, labels = samples.coordinates, samples.values, np.arange(32) // group
    kriging = solver(samples, everything, compiled, trend="linear")

    def others(_offsets, number):
        return np.flatnonzero(labels != labels[number])

    for targets, found in (
        (places, kriging.hold_out(np.arange(32), labels)),
        (places + 1, kriging.without_sample(np.arange(32), labels, Targets(places + 1))),
    ):
        expected = textbook.krige_each(places, values, targets, others, drift=lambda points: points)
        assert_allclose(pair(found), expected, atol=1e-9)


def test_smoothing_is_the_variance_that_the_estimate_lacks(generator, everything, compiled):
    places, _ = textbook.scatter(generator, 30)
    targets = textbook.scatter(generator, 5)[0]
    weights = textbook.krige(places, np.eye(30), targets, drift=lambda points: points)[0]
    found = solver(
        collect(places, places[:, 0] ** 2)[0], everything, compiled, trend="linear"
    ).predict(Targets(targets))
    of_estimate = np.diag(weights @ (1.1 - textbook.gamma(places, places)) @ weights.T)
    assert_allclose(found.smoothing, 1.1 - of_estimate, atol=1e-9)


@pytest.mark.parametrize("neighbourhood", [Neighbourhood(), Neighbourhood(9)])
def test_a_sample_comes_back_to_the_last_digit(generator, compiled, neighbourhood):
    places, values = textbook.drill_holes(generator, 8)
    found = solver(collect(places, values)[0], neighbourhood, compiled).predict(Targets(places))
    assert_array_equal(pair(found), [values, 0 * values])


@pytest.mark.parametrize("dimensions", [2, 3])
def test_nearest_neighbours_follow_the_anisotropy(generator, compiled, dimensions):
    places, values = textbook.scatter(generator, 400, dimensions)
    targets = generator.random((150, dimensions)) * [12, 12, 1][:dimensions]
    found = solver(collect(places, values)[0], Neighbourhood(13), compiled).predict(
        Targets(targets)
    )
    assert_allclose(
        pair(found), textbook.krige_each(places, values, targets, textbook.nearest(13)), atol=1e-10
    )


def test_a_quadratic_trend_in_small_neighbourhoods_far_from_the_origin(generator, compiled):
    centres = generator.random((40, 2)) * 2e5
    local = (centres[:, None] + generator.random((40, 30, 2)) * 50).reshape(-1, 2)
    origin, values = np.array([4e6, 7e6]), generator.normal(size=len(local))
    samples, _ = collect(local + origin, values)
    found = solver(samples, Neighbourhood(24), compiled, trend="quadratic").predict(
        Targets(centres + 25 + origin)
    )
    for number, centre in enumerate(centres + 25):
        expected = textbook.krige_each(
            local - centre,
            values,
            np.zeros((1, 2)),
            textbook.nearest(24),
            drift=lambda p: np.column_stack([p, p**2, p.prod(axis=1)]),
        )
        assert_allclose(np.array(pair(found))[:, number], expected[:, 0], atol=1e-7)


def test_a_drift_that_is_constant_nearby_keeps_its_overall_effect(generator, compiled):
    places, _ = textbook.scatter(generator, 200)
    east = (places[:, :1] > 50) + 0.0
    samples, _ = collect(places, 10 * east[:, 0], drift=east)
    found = solver(samples, Neighbourhood(8), compiled).predict(
        Targets(np.array([[5.0, 50]]), np.ones((1, 1)))
    )
    assert_allclose(found.estimate, 10)


@pytest.mark.parametrize("neighbourhood", [Neighbourhood(), Neighbourhood(32)])
@pytest.mark.parametrize(
    "model",
    [
        "gaussian(psill=1, range=400, vert_range=40)",
        "gaussian(psill=1, range=50, vert_range=inf) + gaussian(psill=1, range=inf, vert_range=5)",
    ],
)
def test_singular_models_get_a_nugget_and_stay_sane(generator, compiled, neighbourhood, model):
    places, values = textbook.drill_holes(generator)
    kriging = solver(collect(places, values)[0], neighbourhood, compiled, model)
    found = kriging.predict(Targets(textbook.scatter(generator, 200, 3)[0]))
    assert 0 < kriging.problem.model.nugget <= 0.2
    assert np.abs(found.estimate).max() < 2 * np.abs(values).max()
    assert found.variance.min() > 0


def test_a_smooth_surface_gets_hardly_any_nugget(generator):
    places, _ = textbook.scatter(generator, 300)
    samples, _ = collect(places, np.sin(places[:, 0] / 30))
    kriging = solver(samples, Neighbourhood(), False, "gaussian(psill=1, range=90)")
    assert 0 < kriging.problem.model.nugget <= 1e-8
    assert_allclose(
        kriging.predict(Targets(np.array([[45.0, 50]]))).estimate, np.sin(1.5), atol=1e-4
    )


def test_the_neighbourhood_within_a_radius_sees_past_a_dense_hole(generator, compiled):
    places, _ = textbook.drill_holes(generator, 12, 2)
    ground = np.repeat(places[::2, :2], 150, axis=0)
    places = np.column_stack([ground, np.tile(np.linspace(0, 30, 150), 12)])
    targets = generator.random((150, 3)) * [100, 100, 30]

    def isotropic(first, second):
        return 0.1 * (cdist(first, second) > 0) + 1 - np.exp(-3 * cdist(first, second) / 60)

    values = textbook.field(generator, places, isotropic)
    samples, _ = collect(places, values)
    exact = textbook.krige(places, values, targets, isotropic)[1].mean()
    default, plain = (
        solver(samples, each, compiled, textbook.MODEL).predict(Targets(targets)).variance.mean()
        / exact
        for each in (choose_neighbourhood(len(places), 3, Reach(radius=1e6)), Neighbourhood(64))
    )
    assert default < 1.04 and plain > 1.15


@pytest.mark.parametrize("sill", [None, 1.0])
@pytest.mark.parametrize("columns", [0, 2])
def test_a_system_does_not_keep_the_matrix_that_its_drift_is_cut_from(generator, sill, columns):
    """Patches keep a hundred systems, so such a matrix in each would double a job's memory."""
    places = generator.random((20, 2))
    gamma = 1 - np.exp(-cdist(places, places))
    system, watched = Contrasts(gamma.copy(), gamma[:, :columns], sill), weakref.ref(gamma)
    del gamma
    assert watched() is None and system.basis.shape == (20 - (sill is None), columns)
