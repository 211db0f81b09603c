"""Influence goes round faults and stays within shores."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sharing import DETOURS, shared

import grass_geostat as geostat
import layouts
import textbook
from textbook import MODEL, rmse

FAULT = np.array([[500.0, -50], [480, 350], [500, 700]])
# A lake in the shape of a U, with an island in its bend.
SHORE = np.array([[0, 0], [100, 0], [100, 100], [55, 100], [55, 30], [45, 30], [45, 100], [0, 100]])
ISLAND = np.array([[40, 10], [60, 10], [60, 18], [40, 18]])


def side_of(places):
    return places[:, 0] - np.interp(places[:, 1], FAULT[:, 1], FAULT[:, 0])


def faulted(generator, places):
    """The throw dies out at the fault's tip."""
    throw = 6 * np.clip(1 - places[:, 1] / 700, 0, None) * np.sign(side_of(places))
    ground = 0.7 * textbook.unit_field(generator, places, 700, is_smooth=True, nugget=0.002)
    return ground + throw * np.exp(-np.abs(side_of(places)) / 400)


@pytest.mark.parametrize("degrees", [False, True])
def test_a_fault_whose_throw_dies_out(generator, degrees):
    places = generator.random((1500, 2)) * 1000
    values, (unit, corner) = faulted(generator, places), (1e-3, [179.5, 40]) if degrees else (1, 0)
    known, wanted = np.split(places * unit + corner, [300])
    fitted = geostat.fit(known, values[:300], barrier=[FAULT * unit + corner], degrees=degrees)
    found, truth = fitted.predict(wanted, percentiles=[5, 95]), values[300:]
    plain = geostat.fit(known, values[:300], degrees=degrees).predict(wanted)
    assert rmse(found.estimate - truth) < 0.4 * rmse(plain.estimate - truth)
    is_covered = (found.percentiles[5] < truth) & (truth < found.percentiles[95])
    for side in (side_of(places[300:]) < 0, side_of(places[300:]) > 0):
        assert 0.8 < is_covered[side].mean() < 0.98


def test_a_far_barrier_changes_nothing(generator):
    places, values = textbook.scatter(generator, 80)
    targets = generator.random((200, 2)) * 100
    found = geostat.fit(places, values, MODEL, barrier=[[[300, 0], [300, 100]]]).predict(targets)
    estimate, variance = textbook.krige(places, values, targets)
    assert np.max(np.abs(found.estimate - estimate) / np.sqrt(variance)) < 0.1


def test_a_wall_in_3d_parts_the_realizations_and_keeps_the_samples(generator):
    places, values = textbook.drill_holes(generator, 12, 5)
    fitted = geostat.fit(places, values, textbook.LAYERED, barrier=[[[50, -50], [50, 90]]])
    assert_allclose(fitted.predict(places).estimate, values, atol=1e-8)
    pairs = np.array([[[x, y, z] for x in (49, 51)] for y, z in ((20, 1), (20, 9), (99, 5))])
    drawn = fitted.simulate(pairs.reshape(-1, 3), 400).reshape(400, 3, 2)
    low, high, past_the_tip = (np.corrcoef(drawn[:, pair].T)[0, 1] for pair in range(3))
    assert max(abs(low), abs(high)) < 0.2 and past_the_tip > 0.4
    variance = fitted.predict(pairs.reshape(-1, 3)).variance
    assert_allclose(drawn.reshape(400, -1).var(axis=0), variance, rtol=0.3)


def test_nothing_crosses_a_peninsula_and_the_land_has_no_value(generator):
    def salinity(places):
        return np.sign(places[:, 0] - 50) * np.clip(places[:, 1] - 25, 0, None) / 10

    places = generator.random((200, 2)) * 100
    is_on_land = (abs(places[:, 0] - 50) < 5) & (places[:, 1] > 30)
    is_on_land |= (abs(places[:, 0] - 50) < 10) & (abs(places[:, 1] - 14) < 4)
    values = salinity(places) + generator.normal(0, 0.05, 200)
    fitted = geostat.fit(places, values, boundary=[SHORE, ISLAND])
    assert len(fitted.validate().rows) >= 200 - is_on_land.sum()
    beaches = np.array([[x, y] for x in (44.0, 56.0) for y in range(50, 100, 5)])
    plain = geostat.fit(places[~is_on_land], values[~is_on_land]).predict(beaches)
    errors = [each.estimate - salinity(beaches) for each in (fitted.predict(beaches), plain)]
    assert rmse(errors[0]) < 0.25 * rmse(errors[1])
    assert np.isnan(fitted.predict([[50, 70], [50, 14], [-5, 50]]).estimate).all()


@shared(DETOURS)
def test_many_samples_among_many_faults_give_the_exact_map(generator):
    places, targets = layouts.scatter(generator, 2500), layouts.scatter(generator, 300)
    steps = generator.normal(0, 3, (30, 20, 2)) + generator.normal(0, 6, (30, 1, 2))
    faults = list(generator.random((30, 1, 2)) * 1000 + np.cumsum(steps, axis=1))
    model = "nugget(0.05) + exponential(psill=1, range=200)"
    values = layouts.field(model, places, 1)
    default, exact = (
        geostat.fit(places, values, model, barrier=faults, npmax=npmax) for npmax in (None, 0)
    )
    found, expected = default.predict(targets), exact.predict(targets)
    known = np.isfinite(expected.estimate)
    differences = (found.estimate - expected.estimate) / np.sqrt(expected.variance)
    assert rmse(differences[known]) < 0.1
    assert rmse(np.sqrt(found.variance / expected.variance)[known] - 1) < 0.05
    assert default.map_validation(targets).rmse == pytest.approx(
        exact.map_validation(targets).rmse, rel=0.05
    )


def test_a_pond_with_no_samples_has_no_value(generator):
    places, values = textbook.scatter(generator, 40)
    lake = np.array([[0, 0], [100, 0], [100, 100], [0, 100]])
    found = geostat.fit(places, values, MODEL, boundary=[lake, lake / 5 + [110, 0]]).predict(
        [[50, 50], [120, 10]]
    )
    estimate, variance = textbook.krige(places, values, np.array([[50, 50]]))
    assert abs(found.estimate[0] - estimate[0]) < 0.1 * np.sqrt(variance[0])
    assert np.isnan(found.estimate[1]) and "from every sample" in " ".join(found.warnings)


@pytest.mark.parametrize("seed", range(3))
def test_any_tangle_of_faults_leaves_a_valid_model(seed):
    generator = np.random.default_rng(seed)
    places, values = textbook.scatter(generator, 150)
    starts = generator.random((12, 1, 2)) * 100
    faults = starts + np.cumsum(generator.normal(0, 12, (12, 3, 2)), axis=1)
    fitted = geostat.fit(places, values, "matern(2.5, 1, range=40)", barrier=list(faults))
    found = fitted.predict(generator.random((500, 2)) * 100)
    assert np.nanmin(found.variance) > 0 and np.nanmax(found.variance) < 2.1
    assert np.isfinite(found.estimate).mean() > 0.9


@shared(DETOURS)
def test_a_saved_model_remembers_that_it_had_a_barrier(generator, tmp_path):
    places, values = textbook.scatter(generator, 30)
    options = {"load_model": tmp_path / "model.json"}
    geostat.fit(places, values, MODEL, barrier=FAULT / 10).save_model(options["load_model"])
    assert "barrier" not in " ".join(
        geostat.fit(places, values, barrier=FAULT / 10, **options).warnings
    )
    assert "fitted with a barrier" in " ".join(geostat.fit(places, values, **options).warnings)
