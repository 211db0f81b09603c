"""What users derive from real surveys: blocks, areas, totals, covariates, counts and parts."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import ConvexHull
from sharing import varying_and_stationary

import grass_geostat as geostat
import reference
from reference import places, read
from textbook import rmse

pytestmark = reference.needed


def read_texts(name):
    with (reference.FOLDER / f"{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def test_blocks_of_copper_match_their_composites():
    assays, composites = (
        read(f"field/babbitt_drillholes_{part}") for part in ("train", "composites")
    )
    holes = read_texts("field/babbitt_drillholes_train")["hole"]
    found = geostat.fit(places(assays), assays["Cu"], groups=holes, npmax=100).predict(
        places(composites), block=(0, 0, 100)
    )
    errors = found.estimate - composites["Cu"]
    assert 0.85 < np.mean(np.abs(errors) < 1.645 * np.sqrt(found.variance)) < 0.95
    assert rmse(errors) < 0.195  # a model that is mostly nugget gives 0.197


def test_the_mean_zinc_of_a_whole_site_has_the_variance_of_its_realizations():
    meuse = read("data/meuse")
    site = {
        "coordinates": places(meuse)[:1],
        "areas": [[places(meuse)[ConvexHull(places(meuse)).vertices]]],
    }
    fitted, stationary = varying_and_stationary(places(meuse), meuse["zinc"])
    variance = fitted.predict(**site).variance[0]
    assert variance == pytest.approx(fitted.simulate(count=600, **site).var(), rel=0.2)
    assert variance == pytest.approx(stationary.predict(**site).variance[0], rel=0.2)
    assert fitted.map_validation(**site).rmse == pytest.approx(np.sqrt(variance), rel=0.25)


def test_realizations_of_zinc_have_tails_that_the_samples_support():
    meuse, grid = read("data/meuse"), read("data/meuse_grid")
    fitted = geostat.fit(places(meuse), meuse["zinc"], drift=meuse["sqrtdist"])
    drawn = fitted.simulate(places(grid), 100, drift=grid["sqrtdist"])
    # One sample in 155 is the highest, so about as few cells should be above it. Of 310,000
    # values the highest is rare indeed: an unbounded logarithm takes it to seven times that sample.
    assert np.mean(drawn > meuse["zinc"].max()) < 2 / 155 and drawn.max() < 3 * meuse["zinc"].max()


def test_the_share_of_a_plume_above_a_limit_has_one_answer():
    wells, cells = read_texts("field/plume_wells"), np.argwhere(np.ones((40, 40))) * 25 + 12.5
    fitted = geostat.fit(places(wells).astype(float), wells["value"], threshold=100)
    share = fitted.totals(cells, 1 / len(cells), cutoffs=[100]).rows[1]
    assert share["size"] == pytest.approx(fitted.predict(cells).estimate.mean(), abs=0.006)
    assert share["size"] < 0.1 and share["size_p5"] < 0.07  # the truth is 0.064


def test_soil_ph_from_225_covariates():
    pytest.importorskip("sklearn")
    from covariates import berne

    where, values, drift, (test,) = berne("ph_0_10")
    own, at = ({name: each[rows] for name, each in drift.items()} for rows in (~test, test))
    assert (
        geostat.fit(where[~test], values[~test], drift=own)
        .score(where[test], values[test], drift=at)
        .rmse
        < 0.605
    )


def test_the_cones_of_two_pumping_wells():
    heads = read("field/pumping_cone_train")
    drift = {
        str(well): np.log(np.maximum(np.linalg.norm(places(heads) - well, axis=1), 0.3))
        for well in ((700, 900), (1300, 1250))
    }
    found = geostat.fit(places(heads), heads["value"], drift=drift).coefficients
    assert_allclose([found[name][0] for name in drift], [1.2, 0.7], atol=0.015)


def test_soil_texture_adds_up():
    known, wanted = (read(f"field/soil_texture_{part}") for part in ("train", "test"))
    fitted = geostat.fit_columns(
        places(known), {name: known[name] for name in ("sand", "silt", "clay")}, kind="parts"
    )
    found = {name: each.predict(places(wanted)).estimate for name, each in fitted.items()}
    assert_allclose(sum(found.values()), 100)
    assert np.all(
        [rmse(own - wanted[name]) for name, own in found.items()] < 1.05 * np.array([9.8, 8.7, 7.4])
    )
