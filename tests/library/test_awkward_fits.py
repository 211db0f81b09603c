"""Surveys that have misled the automatic fit. The fields come from Cholesky factors, not from
our own simulator."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import grass_geostat as geostat
import reference
from textbook import rmse, unit_field


def site(generator, count, length=400, noise=0.15, is_smooth=False):
    """Return samples on 1 km², their values, 400 targets and the values there."""
    places = generator.random((count + 400, 2)) * 1000
    values = unit_field(generator, places, length, is_smooth) + generator.normal(
        0, noise, len(places)
    )
    return places[:count], values[:count], places[count:], values[count:]


def coverage(fitted, targets, truth, **keywords):
    found = fitted.predict(targets, percentiles=[5, 95], **keywords).percentiles
    return np.mean((found[5] <= truth) & (truth <= found[95]))


def standard_error(fitted, targets):
    return np.sqrt(fitted.predict(targets).variance.mean())


@pytest.mark.parametrize(("seed", "far"), [(1, [3e5, 0]), (2, [2e5, -2e5]), (3, [500, 8000])])
def test_one_remote_sample_changes_neither_model_nor_design(seed, far):
    places, values, targets, truth = site(np.random.default_rng(seed), 120)
    near = geostat.fit(places, values)
    both = geostat.fit(np.vstack([places, far]), [*values, 0.7])
    assert both.score(targets, truth).rmse < 1.03 * near.score(targets, truth).rmse
    assert standard_error(both, targets) == pytest.approx(standard_error(near, targets), rel=0.15)
    assert both.map_validation().rmse == pytest.approx(near.map_validation().rmse, rel=0.15)
    assert both.variograms["horizontal"].distance.max() < 600
    spacings = [each.design(0.7, 1e6)["spacing"] for each in (both, near)]
    assert spacings[0] == pytest.approx(spacings[1], rel=0.35) and spacings[0] < 300


@pytest.mark.parametrize("model", [None, "nugget() + spherical()"])
def test_sites_far_apart_are_mapped_as_well_as_each_alone(generator, model):
    sites = [site(generator, 100, 500, 0.1) for _ in range(4)]
    alone = [geostat.fit(*each[:2], model).score(*each[2:]).residual for each in sites]
    shifts = np.array([[0, 0], [1e5, 0], [2e4, 7e4], [9e4, 9e4]])
    moved = [(p + s, v, t + s, w) for (p, v, t, w), s in zip(sites, shifts, strict=True)]
    for count in (2, 4):
        places, values, targets, truth = map(np.concatenate, zip(*moved[:count], strict=True))
        fitted = geostat.fit(places, values, model)
        assert fitted.score(targets, truth).rmse < 1.04 * rmse(np.concatenate(alone[:count]))
        assert 0.84 < coverage(fitted, targets, truth) < 0.96


@pytest.mark.parametrize("way", ["cross_validation", "cokriging"])
def test_the_unit_of_y_does_not_matter_to_any_way_of_fitting(generator, way):
    places, values, targets, truth = site(generator, 150, is_smooth=True)
    keywords = {"fitting": way}
    if way == "cokriging":
        keywords = {"covalues": values + generator.normal(0, 0.5, len(values))}
    like, *unlike = (
        geostat.fit(places * [1, each], values, **keywords).score(targets * [1, each], truth).rmse
        for each in (1, 1e-3, 300)
    )
    assert max(unlike) < 1.06 * like


def test_intervals_hold_far_from_a_dozen_clustered_sites():
    covered, warned = [], 0
    for seed in range(36):
        generator = np.random.default_rng(seed)
        centres = generator.uniform([80, 80], [480, 600], (13, 2))
        known = np.repeat(centres, 5, axis=0) + generator.normal(0, 14, (65, 2))
        targets = generator.random((200, 2)) * 1000
        length, is_smooth = (300, 500, 800)[seed % 3], seed % 2
        values, truth = np.split(
            unit_field(generator, np.vstack([known, targets]), length, is_smooth), [65]
        )
        fitted = geostat.fit(known, values + generator.normal(0, 0.13, 65), nprocs=1)
        covered.append(coverage(fitted, targets, truth))
        warned += "mostly extrapolation" in " ".join(fitted.predict(targets).warnings)
    assert 0.85 < np.mean(covered) < 0.95
    assert warned >= 30


def test_a_map_among_its_samples_is_no_extrapolation(generator):
    places, values, targets, _ = site(generator, 40)
    fitted = geostat.fit(places, values)
    assert fitted.map_validation(targets).scores["extrapolated"] < 0.3
    assert not fitted.predict(targets).warnings


def test_the_stated_coverage_of_60_samples_is_unbiased_and_has_an_interval():
    stated, true, is_within = [], [], []
    for seed in range(30):
        places, values, targets, truth = site(np.random.default_rng(seed), 60, is_smooth=seed % 2)
        fitted = geostat.fit(places, values, nprocs=1)
        scores = fitted.map_validation(targets).scores
        stated.append(scores["coverage_90"])
        true.append(coverage(fitted, targets, truth))
        is_within.append(scores["coverage_90_low"] <= true[-1] <= scores["coverage_90_high"])
        assert 0.08 < scores["coverage_90_high"] - scores["coverage_90_low"] < 0.22
    assert np.mean(stated) == pytest.approx(np.mean(true), abs=0.025)
    assert np.mean(true) == pytest.approx(0.9, abs=0.025)
    assert np.std(stated) > 0.015 and np.mean(is_within) > 0.7


def test_few_stations_state_the_error_of_a_new_reading_and_of_the_field():
    ratios, times = [], np.arange(60.0) * 7
    for seed in range(4):
        generator = np.random.default_rng(seed)
        places = generator.random((48, 2)) * 30_000
        lasting = 4 * unit_field(generator, places, 40_000, is_smooth=True)[:, None]
        clean = lasting + 15 * np.sin(times / 58) + generator.normal(0, 9, 60)
        read = clean + generator.normal(0, 3, clean.shape)
        coordinates, days = np.repeat(places, 60, axis=0), np.tile(times, 48)
        fitted = geostat.fit(coordinates[:480], read[:8].ravel(), times=days[:480])
        wanted = {"coordinates": coordinates[480::7], "times": days[480::7]}
        estimate, scores = fitted.predict(**wanted).estimate, fitted.map_validation(**wanted).scores
        true = [rmse(estimate - each[8:].ravel()[::7]) for each in (read, clean)]
        ratios.append(np.array([scores["rmse"], scores["rmse_without_nugget"]]) / true)
    assert_allclose(np.exp(np.log(ratios).mean(axis=0)), 1, atol=0.25)


def harvest(generator):
    """Return a yield monitor's tracks with 1% spikes and 1% zeros, and the true yield."""
    places = np.stack(np.meshgrid(np.arange(0, 240, 2.0), np.arange(0, 160, 8.0)), -1).reshape(
        -1, 2
    )
    places += generator.normal(0, 0.1, places.shape)
    phases = generator.uniform(0, 7, 2)

    def truth(at):
        return 8 + 1.5 * np.sin(at[:, 0] / 25 + phases[0]) * np.cos(at[:, 1] / 20 + phases[1])

    values = truth(places) + generator.normal(0, 0.4, len(places))
    wrong = generator.permutation(len(places))[:48]
    values[wrong] *= np.append(generator.uniform(4, 15, 24), np.zeros(24))
    return places, values, truth, wrong


@pytest.mark.parametrize("seed", [1, 2])
def test_spikes_are_named_and_dropped_only_when_asked(seed):
    generator = np.random.default_rng(seed)
    places, values, truth, wrong = harvest(generator)
    targets = generator.random((500, 2)) * [238, 152]
    kept, dropped = (geostat.fit(places, values, spikes=each) for each in ("keep", "drop"))
    said = " ".join(kept.warnings)
    assert "48 samples are spikes" in said and "spikes=drop" in said and "no spatial" not in said
    assert_allclose(kept.predict(places[wrong]).estimate, values[wrong])
    assert np.corrcoef(kept.predict(targets).estimate, truth(targets))[0, 1] > 0.5
    assert set(range(len(places))) - set(dropped.validate().rows) == set(wrong)
    assert dropped.score(targets, truth(targets)).rmse < 0.2


@pytest.mark.parametrize("spread", [0.7, 1.5, 2.5])
def test_real_high_grades_are_not_spikes(generator, spread):
    places, values, *_ = site(generator, 1000, 150, 0.6)
    fitted = geostat.fit(places, np.exp(spread * values), "nugget(1)", spikes="drop")
    assert len(fitted.validate().rows) == 1000


def test_a_zone_or_a_drift_explains_what_would_be_a_spike(generator):
    places, values, *_ = site(generator, 200)
    is_ore = np.arange(200) % 40 == 0
    grades, model = values + 50 * is_ore, "nugget(0.1) + exponential(psill=1, range=400)"
    assert "5 samples are spikes" in " ".join(geostat.fit(places, grades, model).warnings)
    for keywords in ({"drift": 1.0 * is_ore}, {"domain": 1 * is_ore}):
        assert "spike" not in " ".join(geostat.fit(places, grades, model, **keywords).warnings)
    with pytest.raises(geostat.GeostatError, match="kind=category cannot be used with spikes=drop"):
        geostat.fit(places, 1 * is_ore, kind="category", spikes="drop")


def test_catches_that_are_mostly_zero_get_errors_of_the_right_size():
    ratios = []
    for seed in range(6):
        generator = np.random.default_rng(seed)
        places, density, targets, at_targets = site(generator, 140, noise=0, is_smooth=True)
        level = np.append(density, at_targets)
        is_caught = level + generator.normal(0, 0.5, len(level)) > np.quantile(level, 0.65)
        catches = is_caught * 15 * np.exp(level) * generator.gamma(1.0, size=len(level))
        fitted = geostat.fit(places, catches[:140])
        found = fitted.predict(targets)
        assert np.sqrt(found.variance.max()) < catches[:140].max()
        ratios.append(np.sqrt(found.variance.mean()) / rmse(found.estimate - catches[140:]))
    assert 0.6 < np.exp(np.mean(np.log(ratios))) < 1.5 and max(ratios) < 2


def test_the_transform_is_chosen_with_the_drift():
    errors = []
    for seed in range(6):
        places, values, targets, truth = site(np.random.default_rng(seed), 150)
        near, far = (np.sqrt(each[:, 0] / 1000) for each in (places, targets))  # to the river
        zinc, true = np.exp(7.5 - 3 * near + 0.45 * values), np.exp(7.5 - 3 * far + 0.45 * truth)
        fits = [geostat.fit(places, zinc, drift=near, transform=each) for each in (None, "none")]
        assert "transform(" in fits[0].model
        assert fits[0].predict(targets, drift=far).estimate.min() > zinc.min() / 2
        errors.append([each.score(targets, true, drift=far).rmse for each in fits])
    assert np.divide(*np.mean(errors, axis=0)) < 1.01


def test_samples_at_pumping_wells_do_not_set_the_error_of_the_whole_map():
    ratios = []
    for seed in range(8):
        generator = np.random.default_rng(seed)
        wells, turns = generator.uniform(300, 700, (2, 2)), generator.uniform(0, 7, 8)
        near = np.tile([0.15, 2.5, 8, 20], 2)[:, None] * np.column_stack(
            [np.cos(turns), np.sin(turns)]
        )
        places = np.vstack([np.repeat(wells, 4, axis=0) + near, generator.random((442, 2)) * 1000])
        heads = np.log(cdist(places, wells)) @ [1.2, 0.7] - places[:, 0] / 300 + 70
        heads += 0.15 * unit_field(generator, places, 500, is_smooth=True)
        fitted = geostat.fit(places[:50], heads[:50] + generator.normal(0, 0.01, 50))
        ratios.append(
            fitted.map_validation(places[50:]).rmse / fitted.score(places[50:], heads[50:]).rmse
        )
    assert 1 / 1.5 < np.exp(np.mean(np.log(ratios))) < 1.5


def test_the_maps_validation_stays_within_the_limits(generator):
    places, values, targets, _ = site(generator, 150, is_smooth=True)
    shares = np.clip(50 + 60 * values, 0, 100)
    for keywords, high in (({"limits": (0, 100)}, 100), ({"threshold": 50}, 1)):
        found = geostat.fit(places, shares, **keywords).map_validation(2 * targets).estimate
        assert found.min() >= 0 and found.max() <= high and np.ptp(found) > 0.9 * high


def test_a_solver_that_runs_out_of_steps_says_so(generator, monkeypatch):
    places, values, *_ = site(generator, 1200)
    model = "nugget(0.2) + exponential(psill=1, range=400)"
    assert "converge" not in " ".join(geostat.fit(places, values, model).warnings)
    monkeypatch.setattr("grass_geostat.kriging.solvers.patches.global_trend.MOST_STEPS", 1)
    assert "did not converge" in " ".join(geostat.fit(places, values, model).warnings)
    assert "converge" not in " ".join(geostat.fit(places, values, model, npmax=64).warnings)


def lines_with_offsets(generator):
    """Return survey lines that each have a levelling error, and targets between them."""
    lines = np.repeat(np.arange(12), 35)
    known = np.column_stack([np.tile(np.linspace(0, 1000, 35), 12), 40 + 80.0 * lines])
    targets = generator.uniform(40, 920, (400, 2))
    values, truth = np.split(unit_field(generator, np.vstack([known, targets]), 900, True), [420])
    return known, values + generator.normal(0, 0.4, 12)[lines], lines, targets, truth


def test_tuning_leaves_out_the_given_groups(generator):
    known, values, lines, targets, truth = lines_with_offsets(generator)
    grouped, single = (
        geostat.fit(known, values, "nugget() + matern()", fitting="cross_validation", groups=each)
        for each in (lines, None)
    )
    assert grouped.validate(groups=True).rmse < 0.95 * single.validate(groups=True).rmse
    assert grouped.score(targets, truth).rmse < single.score(targets, truth).rmse


def test_intervals_between_lines_are_calibrated_under_a_transform(generator):
    known, values, lines, *_ = lines_with_offsets(generator)
    keywords = {"groups": lines, "trend": "none", "stationary": True}
    plain, logged = (
        geostat.fit(known, own, transform=name, **keywords)
        for own, name in ((values, "none"), (np.exp(values), "log"))
    )
    sills = [[*map(float, re.findall(r"psill=([^,]+)", each.model))] for each in (plain, logged)]
    assert_allclose(*sills, rtol=1e-3)
    assert plain._fitted.lead.fit.interval_factor != 1


@pytest.mark.parametrize("transform", ["normal_score", "log"])
def test_a_loaded_model_prints_its_transform(generator, tmp_path, transform):
    places, values, targets, _ = site(generator, 50)
    model, path = "nugget(0.1) + exponential(psill=1, range=400)", tmp_path / "model.json"
    geostat.fit(places, np.exp(values), model, transform=transform).save_model(path)
    loaded = geostat.fit(places, np.exp(values), load_model=path)
    again = geostat.fit(places, np.exp(values), loaded.model)
    assert f"transform({transform})" in loaded.model
    assert_allclose(again.predict(targets).estimate, loaded.predict(targets).estimate)


def read_survey(name):
    known, wanted = (reference.read(f"field/{name}_{part}") for part in ("train", "test"))
    return reference.places(known), known["value"], reference.places(wanted), wanted["value"]


@reference.needed
def test_the_reference_yield_monitors():
    places, values, targets, truth = read_survey("yield_spikes")
    assert geostat.fit(places, values, spikes="drop").score(targets, truth).rmse < 0.35
    corn = reference.read("field/corn_yield")
    fitted = geostat.fit(np.column_stack([corn["long"], corn["lat"]]), corn["yield"], degrees=True)
    assert "spikes=drop" in fitted.warnings[0] and "no spatial" not in " ".join(fitted.warnings)


@reference.needed
def test_the_reference_trawl_and_zinc():
    places, values, targets, _ = read_survey("trawl_zeros")
    assert standard_error(geostat.fit(places, values), targets) < 85
    meuse, grid = reference.read("data/meuse"), reference.read("data/meuse_grid")
    fitted = geostat.fit(reference.places(meuse), meuse["zinc"], drift=meuse["sqrtdist"])
    assert fitted.predict(reference.places(grid), drift=grid["sqrtdist"]).estimate.min() > 50
