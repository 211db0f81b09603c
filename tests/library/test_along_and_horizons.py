"""Continuity along the user's lines, between the banks of a channel, and between horizons."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sharing import CENTRE_LINES, DETOURS, shared

import folds
import grass_geostat as geostat
import reference
from grass_geostat.geometry.deformation.along import AlongLines
from grass_geostat.geometry.deformation.banks import centre_lines
from textbook import rmse

RIVER = "nugget(0.001) + exponential(psill=2, range=900, minor_range=60)"
BEDS = "nugget(0.002) + matern(nu=1.5, psill=1, range=1800, vert_range=20)"


@pytest.fixture(scope="module")
def river():
    return folds.river(np.random.default_rng(21))


@functools.cache
def beds(thickens):
    return folds.beds(np.random.default_rng(20140101), thickens)


def thinned(scene, step):
    """Return the scene with fewer samples in each section or hole, which are quicker to fit."""
    rows = np.r_[: scene.count : step, scene.count : len(scene.places)]
    arrays = (each[rows] for each in (scene.places, scene.flattened, scene.truth))
    return folds.Scene(*arrays, np.count_nonzero(rows < scene.count), scene.keywords)


def on_circle(angles, radii):
    return np.column_stack([5e5 + radii * np.cos(angles), 4e6 + radii * np.sin(angles)])


def test_the_coordinates_of_an_arc_are_its_length_and_radius(generator):
    angles, radii = generator.uniform(0.3, 3.7, 300), generator.uniform(170, 230, 300)
    line, points = on_circle(np.linspace(0, 4, 200), 200), on_circle(angles, radii)
    along, across = AlongLines([line], points).at(points).T
    assert_allclose(along, 200 * angles, atol=0.5)
    assert_allclose(across, 200 - radii, atol=0.8)


def test_pieces_in_any_order_and_direction_are_one_line(generator, river):
    (line,), points = river.keywords["along"], river.known[0]
    pieces = [line[start : start + 31][:: generator.choice([-1, 1])] for start in range(0, 299, 30)]
    shuffled = [pieces[each] for each in generator.permutation(len(pieces))]
    whole, joined = (AlongLines(each, points).at(points) for each in ([line], shuffled))
    assert_allclose(np.abs(joined - joined[0]), np.abs(whole - whole[0]), atol=0.3)


def test_a_line_that_is_given_twice_counts_once(river):
    (line,), points = river.keywords["along"], river.known[0]
    once = AlongLines([line], points).at(points)
    for copies in ([line], [line[::-1]], [line[:100], line[99:]], [line[:40]]):
        twice = AlongLines([line, *copies], points).at(points)
        assert_allclose(np.abs(twice - twice[0]), np.abs(once - once[0]), atol=0.3)


def test_a_short_tributary_leaves_the_main_channel_alone(river):
    (line,), points = river.keywords["along"], river.known[0]
    normal = (line[151] - line[149]) @ [[0, 1], [-1, 0]]
    branch = line[150] + np.outer([0, 200], normal / np.linalg.norm(normal))
    alone, both = (
        AlongLines(each, points).at(river.wanted[0]) for each in ([line], [line, branch])
    )
    assert np.quantile(np.abs(both[:, 1] - alone[:, 1]), 0.995) < 2


def test_a_ring_has_no_cut():
    angles = np.linspace(0, 2 * np.pi, 2001)
    points = on_circle(angles, 180)
    found = AlongLines([on_circle(angles[::20], 200)], points).at(points)
    assert_allclose(np.linalg.norm(np.diff(found, axis=0), axis=1), 200 * angles[1], rtol=0.03)


@functools.cache
def error_by_hand(has_branch):
    """In its own coordinates, a river is the same however far it swings."""
    scene = folds.river(np.random.default_rng(22), has_branch=has_branch).by_hand()
    return geostat.fit(*scene.known).score(*scene.wanted).rmse


@pytest.mark.xdist_group("river")
@pytest.mark.parametrize("keywords", [{}, {"swing": 1.7}, {"has_branch": True}])
def test_a_river_is_mapped_as_in_its_own_coordinates(keywords):
    scene = folds.river(np.random.default_rng(22), **keywords)
    best = error_by_hand("has_branch" in keywords)
    for option in ("along", "boundary"):
        fitted = geostat.fit(*scene.known, **{option: scene.keywords[option]})
        found = fitted.score(*scene.wanted)
        if option == "boundary" and "has_branch" in keywords:  # banks do not tell the main arm
            assert found.rmse < geostat.fit(*scene.known).score(*scene.wanted).rmse / 6
        else:  # twenty sections fix the coverage only roughly
            assert found.rmse < 1.5 * best and found.scores["coverage_90"] > 0.78
        assert ("along(boundary)" in fitted.model) == (option == "boundary")
        assert "The map may be too" not in " ".join(fitted.warnings)
        assert_array_equal(fitted.predict(scene.known[0]).estimate, scene.known[1])


def test_a_river_without_its_line_gets_a_warning_that_names_it(river):
    fitted = geostat.fit(*river.known)
    assert fitted.score(*river.wanted).me > 1
    assert any("may be too high" in text and "as along" in text for text in fitted.warnings)


def test_range_runs_along_and_minor_range_across(river):
    lines, by_hand = river.keywords["along"], river.by_hand()
    found = geostat.fit(*river.known, RIVER, along=lines).predict(river.wanted[0])
    expected = geostat.fit(*by_hand.known, RIVER).predict(by_hand.wanted[0])
    assert rmse(found.estimate - expected.estimate) < 0.05
    assert_allclose(found.variance, expected.variance, atol=0.02)
    fitted = geostat.fit(*river.known, "nugget() + spherical()", along=lines)
    term = fitted._fitted.lead.problem.model.structures[0]
    assert term.range > 5 * term.minor_range and term.azimuth == 0


@shared(DETOURS)
@shared(CENTRE_LINES)
def test_the_banks_are_followed_again_by_the_printed_model_and_only_with_them(river, tmp_path):
    river = thinned(river, 4)
    banks, targets = river.keywords["boundary"], river.wanted[0]
    fitted = geostat.fit(*river.known, boundary=banks)
    assert "along(boundary)" in fitted.model
    again = geostat.fit(*river.known, fitted.model, boundary=banks)
    assert_allclose(again.predict(targets).estimate, fitted.predict(targets).estimate, atol=1e-6)
    for keywords in ({"stationary": True}, {"model": RIVER}, {"trend": "linear"}):
        assert "along" not in geostat.fit(*river.known, boundary=banks, **keywords).model
    with pytest.raises(geostat.GeostatError, match="needs a boundary that is a channel"):
        geostat.fit(*river.known, fitted.model)
    geostat.fit(*river.known, RIVER, along=river.keywords["along"]).save_model(tmp_path / "m")
    with pytest.raises(geostat.GeostatError, match=r"fitted with along\. Give the same"):
        geostat.fit(*river.known, load_model=tmp_path / "m")


def test_only_a_channel_has_a_centre_line(river):
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]])
    lake = on_circle(np.linspace(0, 6.2, 80), 300)
    inlet = np.array(
        [[0, 0], [600, 0], [600, 290], [3e3, 290], [3e3, 330], [600, 330], [600, 600], [0, 600]]
    )
    for ring in (square * 500, square * [2000, 500], lake, inlet):
        assert centre_lines([ring], ring) == []
    # As r.to.vect outlines it.
    steps = np.round(river.keywords["boundary"] / 8) * 8
    stairs = np.column_stack([steps, np.roll(steps[:, 0], -1), steps[:, 1]]).reshape(-1, 2)
    (line,) = centre_lines([stairs], river.known[0])
    assert np.abs(AlongLines(river.keywords["along"], line).at(line)[:, 1]).max() < 4


@pytest.mark.parametrize("other", ["barrier", "domain", "degrees", "category", "drift", "heights"])
def test_along_works_with_the_other_options(river, other):
    river = thinned(river, 2)
    places, values, lines = river.places, river.truth.copy(), river.keywords["along"]
    known, wanted, at, keywords = slice(river.count), slice(river.count, None), {}, {}
    along = river.flattened[:, 0]
    if other in ("barrier", "domain"):  # a weir
        values += 3 * (along > 1460)
        middle, across = lines[0][146], (lines[0][147] - lines[0][145]) @ [[0, 3], [-3, 0]]
        keywords = {
            "barrier": [[middle - across, middle + across]],
            "boundary": river.keywords["boundary"],
        }
    if other == "domain":
        keywords, at = {"domain": 1 * (along[known] > 1460)}, {"domain": 1 * (along[wanted] > 1460)}
    elif other == "degrees":
        places, lines = (each / [55_800, 111_400] + [10, 60] for each in (places, lines[0]))
        keywords = {"degrees": True}
    elif other == "category":
        values, keywords = 1.0 * (values > -3), {"kind": "category"}
    elif other == "drift":
        drift = np.cos(np.arange(len(values)))
        values, keywords, at = values + drift, {"drift": drift[known]}, {"drift": drift[wanted]}
    elif other == "heights":
        places = np.column_stack([places, np.arange(len(places)) % 2])
    fitted = geostat.fit(places[known], values[known], along=lines, **keywords)
    errors = fitted.predict(places[wanted], **at).estimate - values[wanted]
    assert np.mean(np.abs(errors) < 0.3) > 0.92


def test_blocks_and_realizations_follow_the_lines(river):
    fitted = geostat.fit(*river.known, RIVER, along=river.keywords["along"])
    centre, steps = river.keywords["along"][0][100:101], np.linspace(-19, 19, 20)
    nodes = centre + np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    block, means = fitted.predict(centre, block=(40, 40)), fitted.simulate(nodes, 800).mean(axis=1)
    assert block.estimate[0] == pytest.approx(fitted.predict(nodes).estimate.mean(), abs=0.02)
    assert block.variance[0] == pytest.approx(means.var(), rel=0.3)


@pytest.mark.parametrize("thickens", [False, True])
def test_horizons_give_the_numbers_of_flattening_by_hand(thickens):
    scene = beds(thickens)
    model = BEDS.replace("=20", f"={20 / 60}") if thickens else BEDS
    fitted, by_hand = geostat.fit(*scene.known, model, **scene.keywords), scene.by_hand()
    found = fitted.predict(scene.wanted[0])
    expected = geostat.fit(*by_hand.known, BEDS).predict(by_hand.wanted[0])
    assert_allclose(
        [found.estimate, found.variance], [expected.estimate, expected.variance], atol=1e-7
    )
    centre = scene.wanted[0][:1]
    column = centre + np.outer(np.linspace(-4.75, 4.75, 20), [0, 0, 1])
    mean = fitted.predict(column).estimate.mean()
    assert fitted.predict(centre, block=(0, 0, 10)).estimate[0] == pytest.approx(mean, abs=0.01)


def test_the_automatic_job_with_a_horizon_matches_flattening_by_hand():
    scene = thinned(beds(True), 3)
    by_hand = geostat.fit(*scene.by_hand().known).score(*scene.by_hand().wanted).rmse
    assert geostat.fit(*scene.known, **scene.keywords).score(*scene.wanted).rmse < 1.1 * by_hand


def test_horizons_that_cross_or_are_null_are_counted_and_give_null():
    scene = beds(True)
    (top, base), (targets, _) = scene.keywords["horizons"], scene.wanted

    def faulty(plan):
        return np.select([plan[:, 0] < 150, plan[:, 0] > 850], [np.nan, 99.0], base(plan))

    fitted = geostat.fit(*scene.known, "nugget() + exponential()", horizons=(top, faulty))
    found, east = fitted.predict(targets), scene.known[0][:, 0]
    said = " ".join([*fitted.warnings, *found.warnings])
    assert_array_equal(np.isnan(found.estimate), np.abs(targets[:, 0] - 500) > 350)
    assert f"Skipped {np.sum(east > 850)} of" in said and f"Skipped {np.sum(east < 150)} of" in said
    assert f"{np.sum(targets[:, 0] < 150)} points are NULL because a horizon is NULL" in said
    assert f"{np.sum(targets[:, 0] > 850)} points are NULL because the horizons meet" in said
    for places, horizons, words in (
        (scene.known[0], (base, top), "Give the top first"),
        (scene.known[0][:, :2], top, "needs a 3D job"),
        (scene.known[0], [1, 2], "as a function"),
    ):
        with pytest.raises(geostat.GeostatError, match=words):
            geostat.fit(places, scene.known[1], horizons=horizons)


def test_lines_far_from_the_samples_are_refused(river):
    with pytest.raises(geostat.GeostatError, match="No line of along comes near"):
        geostat.fit(*river.known, along=[[(1e6, 0), (1e6, 50)]])


def test_lines_that_miss_the_samples_are_warned_of(river):
    (line,), places = river.keywords["along"], river.known[0]
    beside = np.add(line, [0, np.ptp(places[:, 1]) + 0.2 * np.ptp(places[:, 0])])
    for lines, words in ((line[:90], "extend the lines"), (beside, "pass none of the samples")):
        assert words in " ".join(geostat.fit(*river.known, RIVER, along=lines).warnings)
    assert "lines of along" not in " ".join(geostat.fit(*river.known, RIVER, along=line).warnings)


@reference.needed
@pytest.mark.parametrize(("option", "name"), [("along", "centreline"), ("boundary", "boundary")])
def test_the_reference_river(option, name):
    known, wanted, line = (
        reference.read(f"field/river_sections_{n}") for n in ("train", "test", name)
    )
    fitted = geostat.fit(
        reference.places(known), known["value"], **{option: reference.places(line)}
    )
    assert fitted.score(reference.places(wanted), wanted["value"]).rmse < 1.5 * 0.19
