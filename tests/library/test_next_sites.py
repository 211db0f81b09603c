"""The next sites against an exhaustive greedy search, and how many more a survey needs."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import grass_geostat as geostat
import textbook
from grass_geostat.decisions import districts
from grass_geostat.pipeline import next_sites
from textbook import LAYERED, MODEL

CELLS = np.argwhere(np.ones((30, 30))) / 0.3 + 1.6


def error_covariance(places, cells):
    border = np.ones((len(places), 1))
    matrix = np.block([[textbook.gamma(places, places), border], [border.T, np.zeros((1, 1))]])
    right = np.vstack([textbook.gamma(places, cells), np.ones(len(cells))])
    return right.T @ np.linalg.solve(matrix, right) - textbook.gamma(cells, cells)


def removed(covariance, rows):
    return np.sum(
        covariance[rows] * np.linalg.solve(covariance[np.ix_(rows, rows)], covariance[rows])
    )


def share_of_the_best(places, cells, model, count):
    """Return what the sites remove over what the search does, and over what they are said to."""
    found = geostat.fit(places, np.sin(places[:, 0]), model).next_sites(cells, count)
    covariance, plan = error_covariance(places, cells), np.unique(cells[:, :2], axis=0)
    holes = [np.flatnonzero(row == 0) for row in cdist(plan, cells[:, :2])]
    left = covariance.copy()
    for _ in range(count):
        rows = max(
            (own for own in holes if left[own[0], own[0]] > 1e-9),
            key=lambda own: removed(left, own),
        )
        left -= left[rows].T @ np.linalg.solve(left[np.ix_(rows, rows)], left[rows])
    chosen = cdist([[site["x"], site["y"]] for site in found.sites], plan).argmin(axis=1)
    own = removed(covariance, np.concatenate([holes[each] for each in chosen]))
    assert found.before == pytest.approx(covariance.diagonal().mean(), rel=0.03)
    return own / np.trace(covariance - left), own / len(cells) / sum(
        site["gain"] for site in found.sites
    )


@pytest.mark.parametrize("layout", ["scatter", "lines", "clusters"])
@pytest.mark.parametrize("cells", [900, 500])
def test_they_remove_what_an_exhaustive_search_does(generator, monkeypatch, layout, cells):
    monkeypatch.setattr(next_sites, "FEWEST_CELLS", cells)
    places = {
        "scatter": generator.random((40, 2)) * 100,
        "lines": np.argwhere(np.ones((3, 15))) * [35, 7] + [9, 0.5],
        "clusters": np.repeat(generator.random((5, 2)) * 80, 8, axis=0)
        + generator.random((40, 2)) * 15,
    }[layout]
    of_best, of_stated = share_of_the_best(places, CELLS, MODEL, 8)
    assert of_best > 0.97 and 0.93 < of_stated < 1.1


def test_many_samples_are_searched_by_districts(generator, monkeypatch):
    monkeypatch.setattr(districts, "MOST_SAMPLES", 50)
    monkeypatch.setattr(districts, "NEAR_SAMPLES", 60)
    assert share_of_the_best(generator.random((200, 2)) * 100, CELLS, MODEL, 6)[0] > 0.97


def test_holes(generator):
    cells = (np.argwhere(np.ones((14, 14, 4))) + 0.5) * [7, 7, 2.5]
    of_best, of_stated = share_of_the_best(
        textbook.drill_holes(generator, 12, 5)[0], cells, LAYERED, 5
    )
    assert of_best > 0.97 and 0.93 < of_stated < 1.2


def test_with_a_cutoff_they_lie_where_it_may_be_crossed(generator):
    places = generator.random((40, 2)) * 100
    fitted = geostat.fit(
        places, places[:, 0] / 5 + textbook.field(generator, places), MODEL, trend="x"
    )
    found = fitted.next_sites(CELLS, 5, cutoffs=[6])
    assert found.criterion == "misclassified" and all(
        abs(site["x"] - 30) < 12 for site in found.sites
    )
    # The first gain, by brute force: sample there in each realization, and map again.
    site, values = [found.sites[0][axis] for axis in "xy"], fitted.predict(places).estimate
    drawn = fitted.simulate(CELLS, 1500)
    at_site, before = drawn[:, cdist([site], CELLS).argmin()], fitted.predict(CELLS).estimate
    low, high = (
        geostat.fit([*places, site], [*values, own], MODEL, trend="x").predict(CELLS).estimate
        for own in (0, 1)
    )
    wrong = [
        np.mean(np.sum((own > 6) != (drawn > 6), axis=1))
        for own in (before, low + np.outer(at_site, high - low))
    ]
    assert found.before == pytest.approx(wrong[0], rel=0.05)
    assert found.sites[0]["gain"] == pytest.approx(wrong[0] - wrong[1], rel=0.25)


def test_they_keep_to_the_boundary_and_go_to_the_rough_zone(generator):
    def zone(points):
        return 1.0 * (points[:, 0] > 50)

    places, values = textbook.scatter(generator, 140)
    lake = [(0, 0), (100, 0), (100, 70), (0, 70)]
    fitted = geostat.fit(
        places,
        values * (1 + 9 * zone(places)),
        "nugget() + exponential()",
        domain=zone,
        boundary=[lake],
    )
    assert all(site["x"] > 50 and site["y"] < 70 for site in fitted.next_sites(CELLS, 6).sites)


def test_no_site_is_named_where_nothing_can_be_gained(generator):
    found = geostat.fit(generator.random((20, 2)) * 100, np.ones(20)).next_sites(CELLS)
    assert found.sites == [] and "no other place would" in found.warnings[0]


def test_how_many_more_samples_a_target_error_needs():
    model, cells = "exponential(psill=1, range=60)", np.argwhere(np.ones((80, 80))) * 1.25 + 0.6
    lattice = np.argwhere(np.ones((21, 21))) * 5.0

    def design(places):
        return geostat.fit(places, np.sin(places[:, 0]), model).design(0.6, 1e4, cells)

    assert design(lattice)["more_points"] == 0
    half = design(lattice[lattice[:, 0] <= 50])
    assert half["more_points"] == pytest.approx(half["points"] / 2, rel=0.25)
