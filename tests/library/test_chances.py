"""Verdicts against a density, on rounded coordinates, and between types."""

from math import comb

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

import calibration
import grass_geostat as geostat
import reference
import scenarios
from grass_geostat.geometry.globe import Ellipsoid
from grass_geostat.geometry.grid import Grid
from grass_geostat.pattern.labels import Types
from grass_geostat.pattern.null_models.models import null_model_of
from grass_geostat.pattern.preparation import WindowOptions, prepare_pattern
from grass_geostat.pattern.statistics.mixing import random_labelling_test
from grass_geostat.pattern.windows.density import Density

SQUARE = [[0, 0], [1, 1]]
LEFT_OUT = {"rounded, twins removed"}  # nothing is left there of an inhibition below the step


def quick(points, **options):
    return geostat.clark_evans(points, **{"simulations": 20, "nprocs": 1, **options})


def orchard(columns, rows, steps=(5, 5)):
    return np.indices((columns, rows)).reshape(2, -1).T * np.array(steps, dtype=float) + [6e5, 5e6]


@pytest.mark.parametrize(
    "kind",
    ["density", "routes", "rounded", "cut off, twins removed", "types, rounded"],
)
def test_random_patterns_pass(kind):
    """The benchmark holds the level to within a percent; this notices a test that is far off."""
    verdicts = [
        calibration.null_model_trial((kind, "random", 150, 10, number)) for number in range(30)
    ]
    assert np.mean(np.isin(verdicts, ["random", "mixed"])) > 0.8


@pytest.mark.parametrize(
    "kind", sorted({*calibration.KINDS, "density, hull", "routes, hull"} - LEFT_OUT)
)
def test_real_patterns_are_named(kind):
    for truth in ("clustered", "dispersed"):
        found = calibration.null_model_trial((kind, truth, 800, 10, 0))
        assert found in (truth, calibration.MIXINGS[truth])


def test_the_density_explains_what_even_chance_cannot(generator):
    scenario = scenarios.scenario("density", generator, 400)
    points = scenario.scatter(400)
    found, cells = quick(points, simulations=120, **scenario.options), scenario.options["density"]
    assert quick(points, region=SQUARE).pattern == "clustered" and found.pattern == "random"
    assert_allclose(found.size, np.mean(cells > 0))
    assert_allclose(found.ratio, found.mean_distance * 2 * np.sqrt(400 / found.size))
    others = [cKDTree(each).query(each, [2])[0] for each in np.split(scenario.scatter(12_000), 30)]
    assert_allclose(found.ratio_corrected, found.mean_distance / np.mean(others), rtol=0.03)
    curves = found.curves()
    for curve in (curves.nearest, curves.ripley):
        assert np.mean((curve.low <= curve.observed) & (curve.observed <= curve.high)) > 0.6


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("in_boundary", [False, True])
def test_random_points_follow_the_cells(generator, dimensions, in_boundary):
    cells = generator.random((3, 4, 5)[-dimensions:]) * (
        generator.random((3, 4, 5)[-dimensions:]) > 0.2
    )
    cells[..., 0, 0] = 1
    grid = Grid(0, 5, 0, 4, 4, 5, *([0, 3, 3, True] if dimensions == 3 else []))
    points = np.array([[0.2, 3.3, 0], [0.5, 3.1, 3], [0.4, 3.9, 1]])[:, :dimensions]
    rings = [np.array([[0, 1], [2.5, 1], [2.5, 4], [0, 4]], dtype=float)] if in_boundary else None
    observed = prepare_pattern(points, WindowOptions(rings=rings), density=Density.of(grid, cells))
    share = np.outer([1, 1, 1, 0], [1, 1, 0.5, 0, 0]) if in_boundary else 1
    drawn = observed.window.sample(generator, 100_000)[:, ::-1]
    found = np.histogramdd(drawn, [range(count + 1) for count in cells.shape])[0][..., ::-1, :]
    assert_allclose(found / 100_000, cells * share / np.sum(cells * share), atol=0.005)
    assert_allclose(observed.size, np.sum((cells > 0) * share), rtol=0.005)


def test_a_density_on_the_globe_is_per_unit_of_ground(generator):
    points = np.array([[170, 10], [-170, 70], [-175, 40]], dtype=float)
    density = Density.of(Grid(160, 200, 0, 90, 3, 2), np.ones(6), Ellipsoid())
    observed = prepare_pattern(points, WindowOptions(Ellipsoid()), density=density)
    assert_allclose(observed.size, 510_065_622e6 / 18, rtol=1e-8)
    latitudes = observed.projection.to_map(observed.window.sample(generator, 40_000))[:, 1]
    assert_allclose([np.mean(latitudes < each) for each in (30, 45)], [0.5, 0.707], atol=0.01)


def test_a_flat_density_in_3d_reaches_from_the_lowest_point_to_the_highest(generator):
    points, cells = generator.random((50, 3)) * [1, 1, 7], np.ones((2, 2))
    assert_allclose(quick(points, density=cells, region=SQUARE).size, np.ptp(points[:, 2]))
    assert_allclose(quick(points, density=cells, region=[[0, 0, -1], [1, 1, 9]]).size, 10)


@pytest.mark.parametrize("kind", ["density", "density, 3D", "routes"])
def test_an_outbreak_is_marked_and_little_else(generator, kind):
    scenario = scenarios.scenario(kind, generator, 500)
    points, outbreak = scenario.scatter(500), scenarios.outbreak(scenario.scatter, 20, 250)
    found = quick(both := np.vstack([outbreak, points]), **scenario.options)
    distances = cdist(both, both)
    # A member has 16 neighbours within this reach, and chance would put so many there.
    reach = np.sort(distances[:20])[:, 16:17]
    expected = np.mean(cdist(outbreak, scenario.scatter(20_000)) < reach, axis=1) * 519
    # Each of 520 points has 10 tests. Asking for a third of 0.01 allows for the simulated pool.
    is_clear = 5200 * stats.poisson.sf(15, expected) < 0.01 / 3
    assert is_clear.sum() >= 15 and found.nn_p_value[:20][is_clear].max() < 0.01
    assert np.all(found.nn_excess[:20] > 16 / expected / 2)  # other ranks give other ratios
    # Points beside the outbreak are truly crowded. Of the rest, one is marked in 5% of patterns.
    is_beside = (np.argsort(distances[20:])[:, :17] < 20).any(axis=1)
    assert np.sum(found.nn_p_value[20:][~is_beside] < 0.05) <= 1 and (~is_beside).sum() > 400
    assert np.median(found.nn_p_value) == 1


def test_a_lonely_point_and_twins_are_marked(generator):
    points = generator.random((400, 2))
    points = np.vstack(
        [[[0.5, 0.5], [0.1, 0.1], [0.1, 0.100001]], points[cdist(points, [[0.5, 0.5]])[:, 0] > 0.2]]
    )
    found = quick(points, density=np.ones((3, 3)), region=SQUARE)
    assert np.all(found.nn_p_value[:3] < 0.01) and found.nn_excess[0] < 1 < found.nn_excess[1]


@pytest.mark.parametrize("count", [60, 2000])
@pytest.mark.parametrize("step", [20, 0.1, 1 / 60])
def test_rounding_is_noticed_with_twins_and_without(generator, count, step):
    points = np.round(
        np.round(generator.random((count, 2)) * 1.1 * np.sqrt(count)) * step + 37.25, 4
    )
    for own, said in ((points, "keep them"), (np.unique(points, axis=0), "rounding=no")):
        found = quick(own)
        assert found.rounding == pytest.approx({"x": step, "y": step}, rel=1e-3)
        assert found.p_value > 0.002 and said in found.warnings[0]
        assert "v.clean" not in " ".join(found.warnings)
    if count > 100:
        assert quick(points, rounding="no").pattern == "clustered"
        assert quick(own, rounding="no").pattern == "dispersed"


@reference.needed
def test_the_rounded_survey_is_random_with_its_twins_and_without():
    points = reference.places(reference.read("field/rounded_points"))
    for own in (points, np.unique(points, axis=0)):
        found = quick(own)
        assert (found.pattern, found.rounding) == ("random", {"x": 20, "y": 20})


@pytest.mark.parametrize("window", ["box", "hull"])
def test_rounding_with_a_given_area(generator, window):
    points = np.floor(generator.random((2000, 2)) * 50)
    found = [quick(points, window=window, area=area).pattern for area in (1800, 2500, 3300)]
    assert found == ["dispersed", "random", "clustered"]


def test_rounded_patterns_have_the_lattice_the_rim_and_no_twins(generator):
    points = np.unique(np.floor(generator.random((300, 2)) * 20), axis=0) * [2, 3] + 0.5
    observed = prepare_pattern(points, WindowOptions())
    on_rim = np.sum(np.isin(points[:, 0], [0.5, 38.5]) | np.isin(points[:, 1], [0.5, 57.5]))
    for pattern in null_model_of(observed).patterns(generator, 20):
        nodes = (pattern - 0.5) / [2, 3]
        assert_allclose(nodes, np.round(nodes), atol=1e-9)
        assert len(np.unique(np.round(nodes), axis=0)) == len(points)
        assert np.isin(np.round(nodes), [0, 19]).any(axis=1).sum() == on_rim


def test_rounded_heights_and_degrees(generator):
    points = generator.random((1500, 3)) * [100, 100, 60]
    points[:, 2] = np.round(points[:, 2], -1)
    found = quick(points)
    assert found.rounding == {"x": 0, "y": 0, "z": 10} and found.pattern == "random"
    points = np.round(generator.random((1500, 2)) * 4 + [178, 0], 1)
    points[:, 0] = (points[:, 0] + 180) % 360 - 180
    found = quick(points, degrees=True)
    assert found.rounding == {"x": 0.1, "y": 0.1} and found.pattern == "random"


def test_fine_rounding_and_transects_are_left_alone(generator):
    points = generator.random((500, 2)) * 1000
    assert quick(np.round(points, 2)).rounding is None and quick(points).rounding is None
    transects = np.column_stack([np.round(points[:, 0], -2), np.round(points[:, 1])])
    assert quick(transects).rounding is None and quick(transects).pattern == "clustered"


@pytest.mark.parametrize("steps", [(5, 5), (4, 6), (3, 6)])
@pytest.mark.parametrize("lost", [0, 0.2])
def test_an_orchard_is_dispersed(generator, steps, lost):
    trees = orchard(20, 15, steps)
    trees = trees[generator.random(len(trees)) >= lost]
    round_one = trees[np.linalg.norm((trees - trees.mean(axis=0)) / steps, axis=1) < 7]
    staggered = trees + [steps[0] / 2, 0] * (np.round(trees[:, 1:] / steps[1]) % 2)
    for own in (
        trees,
        round_one,
        staggered,
        np.vstack([trees, trees[:1]]),
        trees + generator.normal(0, 0.2, trees.shape),
    ):
        assert quick(own).pattern == "dispersed"
    assert "taken as planted" in quick(trees).warnings[0]


def test_the_user_may_call_a_full_grid_rounded(generator):
    points = np.unique(np.round(generator.random((1500, 2)) * 30), axis=0)
    assert quick(points).pattern == "dispersed" and "rounding=yes" in quick(points).warnings[0]
    assert quick(points, rounding="yes").pattern == "random"
    assert quick(orchard(6, 6), rounding="yes").p_value == 1


def test_each_type_is_tested_as_it_would_be_alone(generator):
    points, types = (
        generator.random((200, 2)),
        generator.choice(["oak", "ash", " ash", "NA", ""], 200),
    )
    types[:2] = "elm"
    found = quick(points, types=types, region=SQUARE)
    assert list(found.types) == ["ash", "elm", "oak"] and found.types["elm"] is None
    assert (
        f"Left out {np.isin(types, ['NA', '']).sum()} points that have no type" in found.warnings[0]
    )
    assert found.types["oak"] == quick(points[types == "oak"], region=SQUARE)
    assert_array_equal(found.types["oak"].rows, np.flatnonzero(types == "oak"))
    kinds, kept = np.char.strip(types)[found.rows], points[found.rows]
    nearest = kinds[np.argsort(cdist(kept, kept), axis=1)[:, 1]]
    assert found.mixing.table == {
        own: {other: np.sum((kinds == own) & (nearest == other)) for other in found.types}
        for own in found.types
    }


def test_types_that_are_numbers(generator):
    found = quick(generator.random((40, 2)), types=[10.0, 2, None, np.nan, 2.5] * 8)
    assert list(found.types) == ["2", "2.5", "10"] and found.n == 24


def test_the_shuffles_follow_the_exact_law():
    # Among pairs of mutual neighbours, the number of mixed ones has a closed form.
    types, neighbours = Types.of(np.array(list("aa" * 4 + "bb" * 4 + "ab" * 2))), np.arange(20) ^ 1
    exact = sum(
        comb(10, mixed) * 2**mixed * comb(10 - mixed, 5 - mixed // 2) * weight
        for mixed, weight in ((0, 1), (2, 0.5))
    )
    found = random_labelling_test(types, neighbours, 4000, 0)
    assert_allclose(found.p_value, 2 * exact / comb(20, 10), atol=0.015)
    assert found.same_type == 0.8 and found.expected_same_type == 9 / 19


def test_the_seed_decides_and_the_threads_do_not(generator):
    scenario = scenarios.scenario("rounded, routes, density", generator, 400)
    points = scenario.record(scenario.scatter(400))
    first, second, third = (
        quick(
            points, seed=seed, nprocs=threads, simulations=130, **scenario.options
        ).ratio_corrected
        for seed, threads in ((1, 1), (1, 3), (2, 1))
    )
    assert first == second != third


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"density": [[1]]}, "Give region with density"),
        ({"density": [1, 2], "region": SQUARE}, "rows of cells"),
        ({"density": np.ones((2, 2, 2)), "region": SQUARE}, "rows of cells"),
        ({"density": [["a"]], "region": SQUARE}, "array of numbers"),
        ({"density": [[1, -1]], "region": SQUARE}, "negative"),
        ({"density": [[0, np.nan]], "region": SQUARE}, "no cell above 0"),
        ({"density": [[1]], "region": [[5, 5], [6, 6]]}, "Only 0 of the 30"),
        ({"density": [[1]], "region": SQUARE, "area": 2}, "Remove area or density"),
        ({"types": ["a"] * 30}, "nothing to compare"),
        ({"types": range(30)}, "identifier"),
        ({"types": [None] * 30}, "have a type"),
        ({"types": "ab"}, "for each point"),
        ({"rounding": "yes"}, "no grid"),
        ({"rounding": 20}, "auto, yes, no"),
    ],
)
def test_refusals(generator, options, message):
    with pytest.raises(geostat.GeostatError, match=message):
        quick(generator.random((30, 2)), **options)
