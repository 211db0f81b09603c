"""The default for many samples, against one dense system of them all."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

import grass_geostat as geostat
import layouts
import textbook
from grass_geostat.geometry.samples import collect
from grass_geostat.geometry.search.ordering import Ordering
from grass_geostat.kriging.problem import Block, Problem, Targets
from grass_geostat.kriging.solvers.global_solver import GlobalSolver
from grass_geostat.model.text.expression import parse
from grass_geostat.model.trend import Trend
from grass_geostat.runtime.computing import Resources
from textbook import rmse

ROUGH = "nugget(0.05) + exponential(psill=1, range=300)"
SMOOTH = "nugget(0.02) + gaussian(psill=1, range=250)"
UNBOUNDED = "nugget(0.01) + power(slope=0.0005, exponent=1.5)"


def survey(generator, layout="lines", model=ROUGH, count=1500):
    places = layouts.LAYOUTS[layout](generator, count)
    return places, layouts.field(model, places, 1)


def both(*arguments, **options):
    """Return the default, and the dense system that other tests hold to the textbook."""
    return (geostat.fit(*arguments, npmax=npmax, **options) for npmax in (None, 0))


def assert_alike(found, exact, within=0.1):
    error = np.sqrt(exact.variance)
    assert rmse((found.estimate - exact.estimate) / error) < within
    assert rmse(np.sqrt(found.variance) / error - 1) < within / 2


def test_lines_against_the_textbook(generator):
    places, values = survey(generator)
    places, targets = places / 5, layouts.cells(15) / 5
    found = geostat.fit(places, values, textbook.MODEL, trend="linear").predict(targets)
    expected = textbook.krige(places, values, targets, drift=lambda points: points)
    assert_alike(found, geostat.Prediction(*expected), 0.05)


@pytest.mark.parametrize(
    ("layout", "model"),
    [
        ("lines", SMOOTH),
        ("rings", "matern(nu=1.5, psill=1, range=300)"),
        ("clusters", UNBOUNDED),
        ("gaps", ROUGH),
        ("holes", "nugget(0.2) + spherical(psill=1, range=300, vert_range=60)"),
    ],
)
def test_any_layout_has_the_exact_map_and_no_seams(generator, layout, model):
    places, values = survey(generator, layout, model)
    default, dense = both(places, values, model)
    # Seams show only in cells that are much smaller than a patch.
    across = np.linspace(-50, 1050, 600)
    targets = np.column_stack([across, 0.8 * across + 130, -across / 6])[:, : places.shape[1]]
    found, exact = default.predict(targets), dense.predict(targets)
    assert_alike(found, exact)
    bends = [np.abs(np.diff(each.estimate, 2)).max() for each in (found, exact)]
    assert bends[0] < 1.2 * bends[1]
    assert_alike(default.validate(), dense.validate())


@pytest.mark.parametrize("model", [ROUGH, UNBOUNDED])
def test_a_drift_that_the_targets_extrapolate(generator, model):
    def height(points):
        return 5 * np.exp(-np.sum((points - 500) ** 2, axis=1) / 1e4) + np.sin(points[:, 0] / 9) / 9

    places, values = survey(generator, model=model)
    low = height(places) < 0.3
    places, values, targets = places[low], values[low] + 2 * height(places[low]), layouts.cells(20)
    default, dense = both(places, values, model, drift=height(places), trend="linear")
    assert_alike(*(each.predict(targets, drift=height(targets)) for each in (default, dense)))
    for term in ("x", "y", "drift_1"):
        (value, error), (exact, exact_error) = default.coefficients[term], dense.coefficients[term]
        assert abs(value - exact) < 0.1 * exact_error and error == pytest.approx(exact_error, 0.05)
    drawn = default.simulate([[500, 500]], 600, drift=[5])
    assert drawn.var() == pytest.approx(dense.predict([[500, 500]], drift=[5]).variance[0], 0.2)


@pytest.mark.parametrize("kind", ["errors", "known mean", "log", "soft", "blocks", "degrees"])
def test_kinds_of_kriging(generator, kind):
    places, values = survey(generator)
    targets, model, options, block = layouts.cells(12), ROUGH, {}, None
    if kind == "errors":  # a target on such a sample shares its nugget
        options, targets = {"error": generator.random(1500) / 5}, np.vstack([targets, places[::9]])
    elif kind == "known mean":
        options = {"mean": 0.3}
    elif kind == "log":
        options, values = {"transform": "log"}, np.exp(values)
    elif kind == "soft":
        options, values = {"upper": -1}, np.where(values < -1, np.nan, values)
    elif kind == "blocks":
        block = (40, 25)
    else:
        options, model = {"degrees": True}, ROUGH.replace("300", "1000000")
        places, targets = (each / 25 + [160, 30] for each in (places, targets))
    default, dense = both(places, values, model, **options)
    assert_alike(default.predict(targets, block=block), dense.predict(targets, block=block))
    assert_alike(default.validate(), dense.validate())


def test_cokriging_with_a_dense_secondary_variable(generator):
    places, shared = survey(generator, count=1800)
    values = 0.8 * shared + 0.6 * layouts.field(ROUGH, places, 2)
    comodel = f"{ROUGH}; nugget(0.04) + exponential(psill=0.8, range=300)"
    options = {"covalues": shared, "cocoordinates": places, "comodel": comodel}
    default, dense = both(places[::6], values[::6], ROUGH, **options)
    for targets in (layouts.cells(15), places[3::12]):
        assert_alike(default.predict(targets), dense.predict(targets))
    assert_alike(default.validate(), dense.validate())


def test_stations_in_time_and_left_out_whole(generator):
    stations = np.repeat(layouts.scatter(generator, 40), 40, axis=0)
    days, metric = np.tile(np.arange(40.0), 40), "exponential(psill=1, range=500, time_range=9)"
    model = f"nugget(0.1) + {metric} + exponential(psill=0.5, range=inf, time_range=4)"
    as_heights = model.replace("time_", "vert_")
    values = layouts.field(as_heights, np.column_stack([stations, days]), 1)
    default, dense = both(stations, values, model, times=days)
    targets, times = layouts.cells(15), generator.uniform(0, 40, 225)
    assert_alike(default.predict(targets, times=times), dense.predict(targets, times=times))
    assert_alike(default.validate(strings=True), dense.validate(strings=True), 0.15)


def test_realizations_have_the_mean_and_variance_and_pass_through_the_samples(generator):
    places, values = survey(generator, "gaps")
    fitted, targets = geostat.fit(places, values, ROUGH), layouts.cells(8)
    kriged, drawn = fitted.predict(targets), fitted.simulate(np.vstack([targets, places[:5]]), 400)
    assert_array_equal(drawn[:, 64:], np.tile(values[:5], (400, 1)))
    assert (
        np.abs((drawn[:, :64].mean(0) - kriged.estimate) / np.sqrt(kriged.variance / 400)).max() < 4
    )
    assert np.mean(drawn[:, :64].var(axis=0) / kriged.variance) == pytest.approx(1, abs=0.04)


def test_a_result_is_that_of_its_place_alone(generator):
    places, values = survey(generator, "clusters", count=2000)
    targets = np.vstack([places[:50], layouts.cells(40), [[-1e7, 3e8]]])
    whole = geostat.fit(places, values, ROUGH, trend="x", nprocs=1).predict(targets)
    assert_array_equal([whole.estimate[:50], whole.variance[:50]], [values[:50], np.zeros(50)])
    order, some = generator.permutation(2000), generator.permutation(len(targets))[:300]
    other = geostat.fit(places[order], values[order], ROUGH, trend="x", nprocs=3, memory=1)
    part = other.predict(targets[some])
    assert_array_equal(part.estimate, whole.estimate[some])
    assert_allclose(part.variance, whole.variance[some], rtol=1e-12)


@pytest.mark.parametrize(
    "values", [np.full(1200, 7.5), np.arange(1200) % 7], ids=["equal", "noise"]
)
def test_values_with_no_structure_give_their_mean(generator, values):
    found = geostat.fit(layouts.scatter(generator, 1200), values, "nugget()").predict([[3, 4]])
    assert found.estimate[0] == pytest.approx(values.mean())
    assert found.variance[0] == pytest.approx(values.var(), rel=0.05, abs=1e-20)


def test_the_order_runs_from_coarse_to_fine_and_finds_the_nearest_predecessors(generator):
    places = layouts.clusters(generator, 900)
    ordering = Ordering.of(places, np.zeros(900, dtype=int), 7, Resources(2))
    distances = cdist(places[ordering.order], places[ordering.order])
    earlier = np.where(np.tri(900, k=-1), distances, np.inf)
    assert_array_equal(ordering.neighbours[7:], np.argsort(earlier, axis=1)[7:, :7])
    for count in (10, 50, 300):  # no later sample is much farther from the start than the last
        assert distances[:, :count].min(axis=1).max() < 4 * np.median(
            ordering.scale[count - 5 : count]
        )


@pytest.mark.parametrize(
    ("layout", "model", "block"),
    [("scatter", ROUGH, None), ("lines", SMOOTH, [9.0, 9]), ("clusters", UNBOUNDED, None)],
)
def test_the_shortcut_for_rasters_is_within_a_thousandth(generator, compiled, layout, model, block):
    samples = collect(*survey(generator, layout, model, 400))[0]
    problem = Problem(samples, parse(model).build(), Trend.parse("linear", samples))
    exact, block = GlobalSolver(problem, compiled), block and Block.box(np.array(block))
    corner = layouts.scatter(generator, 3300) * [1, 0.6]
    short = exact.for_raster(Targets(corner[:3000], block=block))
    targets = Targets(np.vstack([corner[3000:], [[500, 990]]]), block=block)
    found, expected = short.predict(targets), exact.predict(targets)
    assert_allclose(found.estimate, expected.estimate, atol=1e-9)
    assert 1e-9 < np.abs(np.sqrt(found.variance / expected.variance) - 1).max() < 1e-3
    assert_allclose(found.smoothing, expected.smoothing, atol=3e-3 * expected.variance.max())


def test_a_neighbourhood_on_one_line_is_warned_of_and_the_remedy_works(generator):
    targets, (places, values) = layouts.cells(25), survey(generator, count=4000)

    def warned(places, values, **options):
        return " ".join(geostat.fit(places, values, ROUGH, **options).predict(targets).warnings)

    assert "all their neighbours on one side" in warned(places, values, npmax=24)
    assert "cannot carry the trend" in warned(places, values, npmax=24, trend="linear")
    assert not warned(places, values, trend="linear")
    assert not warned(*survey(generator, "scatter"), npmax=24, trend="linear")


def test_what_few_stations_keep_for_good_is_found_over_their_long_series(generator):
    stations, days = np.repeat(layouts.scatter(generator, 6), 350, axis=0), np.tile(range(350), 6)
    model = (
        "nugget(0.1) + exponential(psill=1, range=500, time_range=9)"
        " + exponential(psill=2, range=inf, time_range=1)"
        " + exponential(psill=1, range=500, time_range=inf)"
    )
    values = layouts.field(model.replace("time_", "vert_"), np.column_stack([stations, days]), 1)
    default, dense = both(stations, values, model, times=days)
    targets, times = layouts.cells(12), generator.integers(350, size=144)
    assert_alike(default.predict(targets, times=times), dense.predict(targets, times=times))


@pytest.mark.parametrize("model", [ROUGH, UNBOUNDED])
def test_blocks_that_are_wider_than_a_patch(generator, model):
    default, dense = both(*survey(generator, "scatter", model, 2000), model)
    targets = 200 + 0.6 * layouts.cells(6)
    for block in ((60, 60), (400, 250)):
        exact = dense.predict(targets, block=block)
        assert_alike(default.predict(targets, block=block), exact)
    drawn = default.simulate(targets, 200, block=block)
    assert np.mean(drawn.var(axis=0) / exact.variance) == pytest.approx(1, abs=0.15)


def test_a_spline_that_smooths_has_its_small_variance_also_in_the_validation(generator):
    places = layouts.scatter(generator, 2000)
    values = np.sin(places[:, 0] / 150) + generator.normal(0, 0.3, 2000)
    default, dense = both(places, values, "rst(tension=0.01, smoothing=0.1, psill=1)")
    assert_alike(default.predict(layouts.cells(12)), dense.predict(layouts.cells(12)))
    found, exact = default.validate(), dense.validate()
    assert rmse(np.sqrt(found.variance / exact.variance) - 1) < 0.05
    assert found.rmse == pytest.approx(exact.rmse, rel=0.01)


def test_the_only_sample_of_a_level_cannot_be_told_from_the_others(generator):
    places, values = survey(generator, "scatter")
    kinds = np.where(np.arange(1500) == 7, "rare", np.resize(["a", "b"], 1500))
    found = geostat.fit(places, values, ROUGH, drift={"kind": kinds}).validate()
    assert np.flatnonzero(np.isnan(found.estimate)).tolist() == [7]
