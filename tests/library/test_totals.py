"""Totals and their intervals, against closed forms and brute force."""

import itertools
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import grass_geostat as geostat
import textbook
from grass_geostat.decisions.sums import Breakdown
from grass_geostat.decisions.totals import Draws
from grass_geostat.pipeline import totals as pipeline
from grass_geostat.survey.cells import NO_PARCEL
from textbook import MODEL

CELLS = np.argwhere(np.ones((25, 25))) * 4.0 + 2


def posterior(places, values, cells):
    """Return the mean and covariance of ordinary kriging under MODEL."""
    border = np.ones((len(places), 1))
    matrix = np.block([[textbook.gamma(places, places), border], [border.T, np.zeros((1, 1))]])
    right = np.vstack([textbook.gamma(places, cells), np.ones(len(cells))])
    weights = np.linalg.solve(matrix, right)
    return weights[:-1].T @ values, weights.T @ right - textbook.gamma(cells, cells)


def interval(row, name):
    return np.array([row[f"{name}_p5"], row[f"{name}_p95"]])


@pytest.fixture
def site(generator):
    places, values = textbook.scatter(generator, 40)
    return places, values, geostat.fit(places, values, MODEL)


def test_totals_are_those_of_the_gaussian_posterior(site, generator):
    mean, covariance = posterior(*site[:2], CELLS)
    cutoff = np.quantile(mean, 0.7)
    found = site[2].totals(CELLS, 16, cutoffs=[cutoff])
    (whole, above), deviation = found.rows, np.sqrt(covariance.mean())
    assert whole["size"] == 10_000 and whole["total"] == pytest.approx(16 * mean.sum(), rel=1e-9)
    bounds = mean.mean() + np.array([-1.645, 1.645]) * deviation
    assert_allclose(interval(whole, "mean"), bounds, atol=0.4 * deviation)
    drawn = generator.multivariate_normal(mean, covariance, 3000, method="cholesky")
    for name, sums in (("size", drawn > cutoff), ("total", drawn * (drawn > cutoff))):
        exact = 16 * sums.sum(axis=1)
        assert_allclose(above[name], exact.mean(), atol=0.2 * exact.std())
        assert_allclose(
            interval(above, name), np.percentile(exact, [5, 95]), atol=0.4 * exact.std()
        )
    assert found.models == 1 and found.sampling_error < 0.06


def test_parcels_add_up_and_density_weighs(site):
    parcels, density = np.where(CELLS[:, 0] < 30, 7, CELLS[:, 1] // 50 - 1), 1 + CELLS[:, 1] / 100
    found = site[2].totals(CELLS, 16, cutoffs=[0.5, -99], parcels=parcels, bulk_density=density)
    table = {(row["parcel"], row["cutoff"]): row for row in found.rows}
    assert len(table) == 12 and not found.warnings
    for cutoff, name in itertools.product((None, -99, 0.5), ("size", "mass", "total")):
        assert sum(table[each, cutoff][name] for each in (-1, 0, 7)) == pytest.approx(
            table[None, cutoff][name]
        )
    estimate, own = site[2].predict(CELLS).estimate, parcels == 7
    assert table[7, None]["total"] == pytest.approx(16 * density[own] @ estimate[own])
    assert table[7, None]["mean"] == pytest.approx(np.average(estimate[own], weights=density[own]))
    assert table[7, -99] == pytest.approx(table[7, None] | {"cutoff": -99})
    sizes = [row["size"] for row in found.curve]
    assert sizes == sorted(sizes, reverse=True) and all(
        row["mean"] > row["cutoff"] for row in found.curve
    )


def test_a_sample_of_the_cells_gives_the_intervals_of_all(generator, monkeypatch):
    """The nugget of a few cells would scatter far more than that of all."""
    places, values = textbook.scatter(generator, 300)
    fitted = geostat.fit(places, values, "nugget(1) + exponential(psill=0.3, range=60)")
    cells = np.argwhere(np.ones((70, 70))) / 0.7
    exact = fitted.totals(cells, 1, cutoffs=[0.5]).rows
    monkeypatch.setattr(pipeline, "SAMPLED_CELLS", 300)
    for own, row in zip(fitted.totals(cells, 1, cutoffs=[0.5]).rows, exact, strict=True):
        width = np.ptp(interval(row, "total"))
        assert np.ptp(interval(own, "total")) == pytest.approx(width, rel=0.25)
        assert own["total"] == pytest.approx(row["total"], abs=0.4 * width)


def test_memory_does_not_follow_the_realizations(generator, monkeypatch):
    fitted = geostat.fit(*textbook.scatter(generator, 30), "nugget() + exponential()", nprocs=1)
    peaks = []
    for count in (32, 64, 256):
        for name in ("FEWEST_REALIZATIONS", "MOST_REALIZATIONS"):
            monkeypatch.setattr(pipeline, name, count)
        tracemalloc.start()
        assert fitted.totals(np.argwhere(np.ones((50, 50))) * 2, 1).realizations == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # Their sums for each cutoff of the curve are kept: a quarter of what their cells would take.
    assert peaks[2] - peaks[1] < 2500 * 192 * 8 / 2


def test_a_fitted_model_is_uncertain_and_widens_the_intervals(generator):
    places, values = textbook.scatter(generator, 25)
    fitted = geostat.fit(places, values)
    drawn, known = (
        own.totals(CELLS, 1, cutoffs=[values.max()])
        for own in (fitted, geostat.fit(places, values, fitted.model))
    )
    assert drawn.models >= 8 and known.models == 1
    assert drawn.rows[0]["total"] == pytest.approx(known.rows[0]["total"])
    assert np.ptp(interval(drawn.rows[1], "size")) > np.ptp(interval(known.rows[1], "size"))


def test_blocks_are_less_often_above_a_high_cutoff(site):
    cells = CELLS[::7]
    blocks, cutoff = site[2].predict(cells, block=(20, 20)), np.quantile(site[1], 0.85)
    found = site[2].totals(cells, 1, cutoffs=[cutoff], block=(20, 20)).rows
    assert found[0]["total"] == pytest.approx(blocks.estimate.sum())
    expected = special.ndtr((blocks.estimate - cutoff) / np.sqrt(blocks.variance)).sum()
    assert found[1]["size"] == pytest.approx(expected, abs=0.6)
    assert found[1]["size"] < site[2].totals(cells, 1, cutoffs=[cutoff]).rows[1]["size"] - 1


def test_a_threshold_and_the_totals_give_one_answer(generator):
    places, values = textbook.scatter(generator, 80)
    values = np.exp(values)
    cutoff = np.quantile(values, 0.8)
    plain, fitted = (geostat.fit(places, values, threshold=each) for each in (None, cutoff))
    assert fitted.model == f"{plain.model} + threshold({cutoff})"
    probabilities = fitted.predict(CELLS).estimate
    assert_allclose(
        geostat.fit(places, values, fitted.model).predict(CELLS).estimate, probabilities
    )
    assert_allclose(np.mean(plain.simulate(CELLS, 640) > cutoff, axis=0), probabilities, atol=0.08)
    assert fitted.totals(CELLS, 1, cutoffs=[cutoff]).rows[1]["size"] == pytest.approx(
        probabilities.sum(), rel=0.06
    )
    assert_allclose(fitted.predict(places).estimate, values > cutoff)


def test_values_of_two_kinds_keep_their_indicator(site):
    fitted = geostat.fit(site[0], site[1] > 0, threshold=0.5)
    assert "threshold" not in fitted.model
    with pytest.raises(geostat.GeostatError, match="give it as cutoffs"):
        fitted.totals(CELLS, 1)


def test_the_areas_of_classes(site):
    fitted = geostat.fit(
        site[0], np.digitize(site[1], np.quantile(site[1], [0.4, 0.8])), kind="category"
    )
    rows, probabilities = fitted.totals(CELLS, 16).rows, fitted.predict(CELLS).chances
    assert [row["class"] for row in rows] == [0, 1, 2]
    assert_allclose(
        [row["size"] for row in rows], [16 * own.sum() for own in probabilities.values()]
    )
    assert all(0 < row["size_p5"] < row["size"] < row["size_p95"] < 10_000 for row in rows)


def test_zones_and_a_boundary(site):
    def zone(points):
        return 1.0 * (points[:, 0] > 50)

    lake, values = [(0, 0), (100, 0), (100, 100)], site[1] + 20 * zone(site[0])
    fitted = geostat.fit(site[0], values, MODEL, domain=zone, boundary=[lake])
    whole, high = fitted.totals(CELLS + 0.5, 1, cutoffs=[10]).rows
    estimate = fitted.predict(CELLS + 0.5).estimate
    assert whole["total"] == pytest.approx(np.nansum(estimate)) and whole["size"] < 0.55 * len(
        CELLS
    )
    assert high["size_p5"] == high["size_p95"] == pytest.approx(np.sum(estimate > 10))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"cutoffs": [np.nan]}, "finite numbers"),
        ({"cutoffs": range(200)}, "at most 100"),
        ({"parcels": np.nan}, "No parcel holds"),
        ({"parcels": 1.5}, "whole numbers"),
        ({"bulk_density": -1}, "negative"),
        ({"bulk_density": np.nan}, "nothing to total"),
        ({"sizes": 0}, "above 0"),
    ],
)
def test_refusals(site, keywords, words):
    with pytest.raises(geostat.GeostatError, match=words):
        site[2].totals(CELLS, **{"sizes": 1, **keywords})


def test_no_total_above_a_cutoff_exceeds_that_of_a_positive_whole():
    """Drawn models can give a plume far more in all than the map has."""
    levels, sums = Breakdown((100.0,)), np.array([[1000, 50], [1000, 50], [9000, 8000.0]])
    of_map = sums[:, None, :, None]
    draws = Draws(levels, of_map, np.repeat(of_map / 2, 2, axis=1), np.ones(1))
    drawn = draws.new_round(2)
    drawn.add(np.arange(2), np.full(2, 475.0), np.ones(2), np.ones((2, 2)))
    drawn.add(np.arange(2), np.full(2, 25.0), np.ones(2), np.full((2, 2), 341.0))
    draws.add(drawn)
    whole, above = draws.rows(np.array([NO_PARCEL]), False)
    assert whole["total"] == 9000 and above["total"] == pytest.approx(9000 * 17_050 / 18_000)
