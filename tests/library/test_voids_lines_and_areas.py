"""Samples that are no points: a raster's cells, contours, and the means of areas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import cdist

import grass_geostat as geostat
from grass_geostat.survey.voids import rim_cells
from textbook import rmse

ROUGH = "exponential(psill=1, range=60)"
SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


def hills(x, y):
    return 10 * np.sin(x / 9) * np.cos(y / 7) + 3 * np.sin((x + y) / 4)


def test_the_rims_give_the_map_of_all_cells(generator):
    y, x = np.mgrid[:60, :70]
    cells = hills(x, y) + generator.normal(0, 0.1, x.shape)
    cells[is_void := (np.hypot(x - 20, y - 25) < 8) | ((x > 64) & (y < 5))] = np.nan
    model = "nugget(0.01) + matern(psill=50, range=40, nu=1.5)"
    found, places = geostat.fill_voids(cells, 1, model), np.dstack([x, y])
    every = geostat.fit(places[~is_void], cells[~is_void], model).predict(places[is_void])
    assert rmse((found.estimate[is_void] - every.estimate) / every.variance**0.5) < 0.05
    assert_allclose(found.variance[is_void], every.variance, rtol=0.06)
    assert_array_equal(found.estimate[~is_void], cells[~is_void])
    assert not found.variance[~is_void].any()
    assert rmse((geostat.fill_voids(cells).estimate - hills(x, y))[is_void]) < 1


@pytest.mark.parametrize("shape", [(1, 3000), (301, 257), (9, 40, 50)])
def test_a_rim_holds_every_neighbour_and_few_others(generator, shape):
    is_void = np.zeros(shape, dtype=bool)
    is_void.flat[generator.integers(is_void.size, size=3)] = True
    rim, cells = rim_cells(~is_void, is_void), np.argwhere(np.ones(shape))
    is_next = cdist(cells, np.argwhere(is_void), "cityblock").min(axis=1) == 1
    assert rim.ravel()[is_next].all() and not rim[is_void].any() and 600 <= rim.sum() < 3000


def test_brackets_truncate_the_distribution(generator):
    places, values = generator.random((20, 2)) * 100, generator.normal(size=20)
    targets, sides = generator.random((30, 2)) * 100, (-0.3, 0.9)
    plain = geostat.fit(places, values, ROUGH).predict(targets)
    fitted = geostat.fit(places, values, ROUGH, brackets=lambda _: sides)
    found, deviation = fitted.predict(targets, percentiles=[10]), plain.variance**0.5
    peer = stats.truncnorm(
        *((each - plain.estimate) / deviation for each in sides), plain.estimate, deviation
    )
    assert_allclose(
        [found.estimate, found.variance, found.percentiles[10]],
        [peer.mean(), peer.var(), peer.ppf(0.1)],
        atol=1e-6,
    )
    drawn = fitted.simulate(targets, 20)
    assert sides[0] <= drawn.min() and drawn.max() <= sides[1]


@pytest.mark.parametrize("sign", [1, -1])
def test_no_peak_or_pit_crosses_a_level_that_is_not_drawn(generator, sign):
    """The rings close in so fast that a smooth surface would rise far above the next level."""
    angles = np.append(np.linspace(0, 2 * np.pi, 60, endpoint=False), 0)
    ring, radii = np.column_stack([np.cos(angles), np.sin(angles)]), np.array([50, 46, 43, 41])
    lines = [(radius * ring)[:: (-1) ** radius] for radius in radii.tolist()]
    model, targets = (
        "nugget(1e-4) + matern(psill=3000, range=80, nu=2.5)",
        generator.uniform(-35, 35, (500, 2)),
    )
    levels, distances = sign * np.array([0, 10, 20, 30]), np.hypot(*targets.T)
    found = sign * geostat.fit_lines(lines, levels, model).predict(targets).estimate
    free = sign * geostat.fit_lines(lines, levels, model, brackets=None).predict(targets).estimate
    floors, is_clear = (
        10 * np.sum(distances[:, None] < radii[1:], axis=1),
        np.abs(distances[:, None] - radii).min(axis=1) > 0.1,
    )
    assert np.all(((found >= floors) & (found <= floors + 10))[is_clear]) and free.max() > 45


def test_intervals_between_the_contours_of_rough_ground_hold(generator):
    """The model with the best likelihood is far too smooth, and its intervals held two in three."""
    contourpy, waves = pytest.importorskip("contourpy"), np.fft.fftfreq(128) * 128
    spectrum = (waves[:, None] ** 2 + waves[:65] ** 2 + 9) ** -1.1
    ground = np.fft.irfft2(np.fft.rfft2(generator.normal(size=(128, 128))) * spectrum)[:40, :40]
    ground, drawn = ground / ground.std(), contourpy.contour_generator(z=ground / ground.std())
    pairs = [(line, level) for level in np.arange(-8, 8, 0.6) for line in drawn.lines(level)]
    found = geostat.fit_lines(*zip(*pairs, strict=True)).predict(np.argwhere(ground < 9)[:, ::-1])
    assert np.mean(np.abs(found.estimate - ground.ravel()) < 1.645 * found.variance**0.5) > 0.8


def test_a_missing_contour_bounds_nothing_and_a_breakline_has_its_heights():
    lines = [[(0, y), (100, y)] for y in (0, 10, 20, 60, 70)] + [
        [(0, y), (1, y)] for y in (30, 40, 50)
    ]
    fitted = geostat.fit_lines(lines, [line[0][1] for line in lines], "linear(slope=1)")
    assert fitted.predict([(80, 38)]).estimate[0] == pytest.approx(38, abs=1.5)
    sloping = [[(0, y, 0), (50, y, 9), (100, y, 0)] for y in (0, 40)]
    assert geostat.fit_lines(sloping, None, "linear(slope=1)").predict([(25, 0)]).estimate[
        0
    ] == pytest.approx(4.5, abs=0.01)


@pytest.fixture
def districts(generator):
    """Unequal strips of a field, with one area that holds two others."""
    cells = np.argwhere(np.ones((50, 50))) * 2 + 1.0
    waves = generator.normal(size=(200, 2)) / generator.normal(size=(200, 1)) / 20
    field = np.cos(cells @ waves.T + generator.uniform(0, 7, 200)).sum(axis=1) / 10
    boxes = [(x, y, 50, 4) for x in (0, 50) for y in range(0, 48, 4)]
    boxes += [(x, y, 10, 26) for x in range(0, 100, 10) for y in (48, 74)]
    boxes[24] = 0, 48, 30, 26
    inside = np.array(
        [((cells > box[:2]) & (cells < np.add(box[:2], box[2:]))).all(axis=1) for box in boxes]
    )
    shares = inside / inside.sum(axis=1, keepdims=True)
    return cells, field, shares, [[SQUARE * box[2:] + box[:2]] for box in boxes]


def test_areas_are_kriged_as_the_textbook_has_it(districts):
    cells, field, shares, areas = districts
    to_areas = np.exp(-cdist(cells, cells) / 20) @ shares.T
    system = np.pad(shares @ to_areas, (0, 1), constant_values=1)
    system[-1, -1], sides = 0, np.insert(to_areas, len(areas), 1, axis=1)
    weights = np.linalg.solve(system, sides.T).T
    fitted = geostat.fit(shares @ cells, shares @ field, ROUGH, areas=areas)
    found = fitted.predict(cells)
    assert rmse(found.estimate - weights[:, :-1] @ shares @ field) < 0.04
    assert rmse(found.variance - (1 - np.sum(weights * sides, axis=1))) < 0.02
    assert_allclose(shares @ found.estimate, shares @ field, atol=0.03)
    drawn = fitted.simulate(cells, 64)
    assert rmse(drawn @ shares.T - shares @ field) < 0.06
    assert drawn.var(axis=0).mean() == pytest.approx(found.variance.mean(), rel=0.15)
    precision = np.linalg.inv(system)[:-1, :-1]
    assert_allclose(
        fitted.validate().residual, -precision @ shares @ field / precision.diagonal(), atol=0.06
    )


def test_the_model_of_points_is_found_from_areas(districts):
    cells, field, shares, areas = districts
    found = geostat.fit(shares @ cells, shares @ field, areas=areas).predict(cells)
    of_centroids = geostat.fit(shares @ cells, shares @ field).predict(cells)
    assert rmse(found.estimate - field) < 0.97 * rmse(of_centroids.estimate - field)
    assert 0.75 < np.mean(np.abs(found.estimate - field) < 1.645 * found.variance**0.5) < 0.97


def test_rates_of_areas_beat_their_raw_rates(districts, generator):
    cells, field, shares, areas = districts
    rates = shares @ np.exp(field / 2)
    counts = generator.poisson(8 * rates)
    fitted = geostat.fit(shares @ cells, counts, kind="rate", exposure=8, areas=areas)
    found = fitted.predict(shares @ cells, areas=areas)
    assert rmse(found.estimate - rates) < 0.8 * rmse(counts / 8 - rates)
    certain = geostat.fit(
        shares @ cells, np.rint(1e5 * rates), kind="rate", exposure=1e5, areas=areas
    )
    assert np.mean(shares @ certain.predict(cells).estimate / rates) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: geostat.fill_voids(np.full((3, 3), np.nan)), "Every cell is NaN"),
        (lambda: geostat.fill_voids([1, 2]), "2D or 3D array"),
        (lambda: geostat.fit_lines([SQUARE]), "no value"),
        (lambda: geostat.fit_lines([[(1, 1), (1, 1)]], [3]), "no length"),
        (lambda: geostat.fit(SQUARE[:2], [1, 2], areas=[SQUARE, SQUARE * [1, 0]]), "no size"),
        (lambda: geostat.fit(SQUARE[:1], [1], areas=[SQUARE], transform="log"), "with transform"),
        (lambda: geostat.fit(SQUARE[:1], [1], areas=[SQUARE], npmax=5), "with npmax"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(geostat.GeostatError, match=words):
        call()
