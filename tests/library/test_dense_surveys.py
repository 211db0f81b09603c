"""Dense points are kriged as means, and the map must not show it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import grass_geostat as geostat
import textbook
from grass_geostat.geometry import coverage
from grass_geostat.geometry.binning import Bins, bin_points
from grass_geostat.kriging.solvers import dense_solver
from grass_geostat.survey import reduction
from textbook import rmse

NOISE = 0.3
ROUGH = "nugget(0.0025) + matern(psill=4, range=150, nu=0.8)"
SMOOTH = "matern(psill=4, range=90, nu=2.5)"


def seabed(places):
    return np.sin(places[:, 0] / 17) + 2 * np.cos(places[:, 1] / 13 + places[:, 0] / 40)


@pytest.fixture
def survey(generator, monkeypatch):
    """The limits are scaled down with the survey."""
    monkeypatch.setattr(reduction, "FEWEST_MEANS", 300)
    monkeypatch.setattr(reduction, "FEWEST_POINTS", 2000)
    monkeypatch.setattr(reduction, "POINTS_IN_A_STRIP", 5000)
    places = generator.random((12_000, 2)) * 100
    return places, seabed(places) + generator.normal(0, NOISE, len(places))


def test_merged_bins_have_the_residuals_of_least_squares(generator):
    plan, values, labels = (
        generator.random((90, 2)) + 1e5,
        generator.normal(size=90),
        np.arange(90) % 6,
    )
    plan[labels % 3 == 0, 1] = plan[labels % 3 == 0, 0]
    squares, freedom = Bins.of(plan, values).merged(labels).merged(np.arange(6) % 3).scatter
    for label in range(3):
        design, own = np.insert(plan[label::3] - 1e5, 0, 1, axis=1), values[label::3]
        solution, _, rank, _ = np.linalg.lstsq(design, own, rcond=1e-8)
        assert squares[label] == pytest.approx(np.sum((design @ solution - own) ** 2))
        assert freedom[label] == 30 - rank


def test_bins_grow_on_lines_and_not_where_detail_would_be_lost(generator):
    x = generator.random(20_000) * 1000
    lines = np.column_stack([x, np.arange(20_000) % 5 * 200.0])
    site = generator.random((3000, 2)) * 30 + [500, 900]
    plan = np.vstack([lines, site])
    binned = bin_points(plan, np.sin(plan[:, 0]) * np.cos(plan[:, 1]), 10, 10**6)
    counts = np.bincount(binned.labels)[binned.labels]
    assert 30 < np.median(counts[:20_000]) < 200 and np.mean(counts[20_000:] == 1) > 0.9
    forced = bin_points(site, np.sin(site[:, 0]), 10, 200)
    assert forced.is_forced and 50 < forced.labels.max() < 250 and not binned.is_forced


def test_means_give_the_map_of_all_points(survey, generator):
    (places, values), targets = survey, generator.random((400, 2)) * 100
    fitted = geostat.fit(places, values, f"{SMOOTH} + means()")
    every = geostat.fit(places, values, f"{SMOOTH} + nugget({NOISE**2})").predict(targets)
    found = fitted.predict(targets)
    assert len(fitted.validate().rows) < len(places) / 8
    assert rmse((found.estimate - every.estimate) / np.sqrt(every.variance)) < 0.1
    assert_allclose(found.variance, every.variance, rtol=0.06)
    assert fitted.simulate(targets[:20], 300).var(axis=0).mean() == pytest.approx(
        NOISE**2, rel=0.15
    )
    assert fitted.predict(targets, block=(3, 3)).variance.max() < NOISE**2 / 10


def test_the_automatic_job_drops_spikes_and_gains_from_more_points(survey, generator):
    (places, values), targets = survey, generator.random((400, 2)) * 100
    values[::400] += 20
    fitted = geostat.fit(places, values, spikes="drop")
    found = fitted.predict(targets)
    fewer = geostat.fit(places[::10], values[::10], spikes="drop").predict(targets)
    assert "means()" in fitted.model and "30 samples are spikes" in " ".join(fitted.warnings)
    assert rmse(found.estimate - seabed(targets)) < 0.7 * rmse(fewer.estimate - seabed(targets))
    again = geostat.fit(places, values, fitted.model, spikes="drop").predict(targets)
    assert_allclose([again.estimate, again.variance], [found.estimate, found.variance], atol=1e-7)


def test_replicates_keep_their_weight(generator):
    stations, counts = generator.random((40, 2)) * 100, np.resize([1, 30], 40)
    places = np.repeat(stations, counts, axis=0)
    values = seabed(places) + generator.normal(size=len(places))
    fitted = geostat.fit(places, values, f"{SMOOTH} + means()")
    every = geostat.fit(places, values, SMOOTH, error=1.0)
    assert_allclose(*(each.predict(stations + 1).estimate for each in (fitted, every)), atol=0.05)
    assert "means()" in geostat.fit(places, values).model


def test_what_no_mean_can_stand_for_is_refused_by_name(survey):
    with pytest.raises(geostat.GeostatError, match=r"means\(\) cannot be used with error_column"):
        geostat.fit(*survey, f"{SMOOTH} + means()", error=1.0)


@pytest.fixture(scope="module")
def lidar():
    """Dense points around a lake, kriged by the dense solver and by one exact system."""
    generator = np.random.default_rng(3)
    places = generator.random((3600, 2)) * 100
    places = places[np.hypot(*(places - 50).T) > 16]
    values = seabed(places) + generator.normal(0, 0.05, len(places))
    with pytest.MonkeyPatch.context() as patch:  # the limits are scaled down with the survey
        patch.setattr(dense_solver, "FEWEST_DENSE", 2000)
        patch.setattr(coverage, "LARGEST_RIM", 0.8)
        dense = geostat.fit(places, values, ROUGH)
    assert isinstance(dense._variable.kriging.solver, dense_solver.DenseSolver)
    return dense, geostat.fit(places, values, ROUGH, npmax=0)


def test_a_dense_survey_has_the_map_of_one_system_on_land_and_in_its_gaps(lidar, generator):
    targets = generator.random((1500, 2)) * 120 - 10
    found, exact = (each.predict(targets) for each in lidar)
    differences = (found.estimate - exact.estimate) / np.sqrt(exact.variance)
    in_lake = np.hypot(*(targets - 50).T) < 16
    on_land = ~in_lake & (np.abs(targets - 50).max(axis=1) < 50)
    for part in (on_land, in_lake, ~on_land & ~in_lake):
        assert rmse(differences[part]) < (0.1 if part is on_land else 0.15)
    assert_allclose(found.variance, exact.variance, rtol=0.2)


def test_blocks_and_realizations_of_a_dense_survey_follow(lidar):
    across_the_shore = np.column_stack([np.linspace(50, 75, 26), np.full(26, 50.5)])
    # The patches add up a wide block from its nodes, which is good to a quarter of the variance.
    for block, tolerance in (((1, 1), 0.15), ((12, 12), 0.25)):
        found, exact = (each.predict(across_the_shore, block=block) for each in lidar)
        assert rmse((found.estimate - exact.estimate) / np.sqrt(exact.variance)) < 0.15
        assert_allclose(found.variance, exact.variance, rtol=tolerance)
    found, drawn = lidar[0].predict(across_the_shore), lidar[0].simulate(across_the_shore, 400)
    scores = (drawn - found.estimate) / np.sqrt(found.variance)
    assert np.abs(scores.mean(axis=0)).max() < 0.25
    assert_allclose(scores.std(axis=0), 1, atol=0.2)


def test_lines_and_noisy_samples_keep_the_patches(generator, monkeypatch):
    monkeypatch.setattr(dense_solver, "FEWEST_DENSE", 1000)
    lines = np.column_stack([generator.random(20_000), np.arange(20_000) % 20 / 20])
    assert coverage.Coverage.of(lines) is None
    assert coverage.Coverage.of(generator.random((20_000, 2))) is not None
    monkeypatch.setattr(coverage, "LARGEST_RIM", 1.0)
    places = generator.random((1200, 2)) * 100
    fitted = geostat.fit(places, seabed(places), "nugget(1) + exponential(psill=0.3, range=300)")
    assert fitted._variable.kriging.solver.layout


def test_the_maps_error_leaves_out_that_of_the_measurements(generator):
    places, truth = textbook.scatter(generator, 900)
    values = truth[:500] + generator.normal(0, 1.0, 500)
    fitted = geostat.fit(places[:500], values, textbook.MODEL, error=1.0)
    real = rmse(fitted.predict(places[500:]).estimate - truth[500:])
    assert fitted.map_validation().rmse == pytest.approx(real, rel=0.15)
