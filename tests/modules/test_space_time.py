"""Kriging in space and time, and the datasets that it registers."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import grass_geostat
import reference
import textbook

SUM_METRIC = (
    "nugget(0.1) + exponential(psill=1, range=60, time_range=6)"
    " + spherical(psill=0.5, range=inf, time_range=9)"
)


def sum_metric(first, second):
    lags = np.minimum(cdist(first[:, 2:], second[:, 2:]) / 9, 1)
    return textbook.gamma(first, second) + 0.5 * (1.5 * lags - 0.5 * lags**3)


@pytest.fixture
def stations(grass, generator):
    """15 stations on 10 to 19 April 2012; the last column counts the days."""
    places = np.column_stack(
        [np.repeat(generator.random((15, 2)) * 100, 10, axis=0), np.tile(np.arange(10.0), 15)]
    )
    values = textbook.field(generator, places, sum_metric, 1.6)
    dates = [f"{10 + day:.0f}/04/2012" for day in places[:, 2]]
    grass.points(places[:, :2], v=values, date=dates, day=places[:, 2])
    return places, values


def test_dates_give_a_registered_dataset_and_points(grass, stations):
    grass.points(
        [[20, 30], [70, 10], [5, 5]], "t", date=["12 April 2012", "2012-04-15 12:00", None]
    )
    options = {"tcolumn": "date", "model": SUM_METRIC}
    found = grass.estimates(
        output="e", times="2012-04-14 18:00,April 11, 2012", crossvalid="table.csv", **options
    )
    expected = textbook.krige(*stations, np.array([[20, 30, 2], [70, 10, 5.5]]), sum_metric)
    assert_allclose(found, np.pad(expected, [(0, 0), (0, 1)], constant_values=np.nan), atol=1e-9)
    assert grass.run("t.rast.list", "-u", input="e", columns="name,start_time").splitlines() == [
        "e_2012_04_11|2012-04-11 00:00:00",
        "e_2012_04_14T18_00_00|2012-04-14 18:00:00",
    ]
    centres, cells = grass.cells("e_2012_04_14T18_00_00")
    expected = textbook.krige(*stations, np.insert(centres, 2, 4.75, axis=1), sum_metric)[0]
    assert_allclose(cells, expected, atol=1e-9)
    head, row = (grass.folder / "table.csv").read_text().splitlines()[:2]
    assert (head.split(",")[3], row.split(",")[3]) == ("t", "2012-04-10")
    assert [each["name"] for each in grass.summary["variograms"]] == ["horizontal", "temporal"]
    code, _, messages = grass.attempt(
        "v.kriging", "p", icolumn="v", output="e", times="2012-04-12", **options
    )
    assert code and "dataset <e> exists" in messages


def test_numbers_and_heights_give_a_3d_dataset(grass, generator):
    places = generator.random((80, 4)) * [100, 100, 10, 20]
    ranges = np.array([60, 60, 6, 15])

    def metric(first, second):
        return 1 - np.exp(-3 * cdist(first / ranges, second / ranges))

    values = textbook.field(generator, places, metric, 1)
    grass.points(places[:, :3], v=values, day=places[:, 3])
    grass.run("g.region", res3=25, b=0, t=10, tbres=5)
    model = "exponential(psill=1, range=60, vert_range=6, time_range=15)"
    grass.kriging(tcolumn="day", times="12,3", output="e", variance="s", model=model, trend="t")
    listed = grass.run("t.rast3d.list", "-s", input="s", columns="name,start_time")
    assert listed.split() == ["s_t3|3", "s_t12|12"]
    centres, cells = grass.cells("e_t12", volume=True)
    targets = np.insert(centres, 3, 12, axis=1)
    expected = textbook.krige(places, values, targets, metric, lambda each: each[:, 3])[0]
    assert_allclose(cells, expected, atol=1e-9)
    assert "at most 3 dimensions" in grass.refusal(tcolumn="day", model="spherical")


def test_the_time_range_is_fitted_and_saved(grass, stations):
    model = SUM_METRIC.replace(", time_range=6", "")
    fitted = grass.kriging(tcolumn="day", model=model, save_model="model.json")
    assert 3 < float(fitted["model"].split("time_range=")[1].partition(")")[0]) < 12
    again = grass.kriging(tcolumn="day", load_model="model.json")
    assert again["crossvalidation"] == fitted["crossvalidation"]
    assert "Give tcolumn" in grass.refusal(load_model="model.json")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tcolumn": "date", "output": "e"}, "times=2012-04-10,2012-04-19"),
        ({"tcolumn": "day", "output": "e", "times": "2012-04-12"}, "are numbers"),
        ({"tcolumn": "date", "where": "day < 3"}, "day and month are ambiguous"),
        ({"tcolumn": "day", "where": "day = 3"}, "the same time"),
    ],
)
def test_refusals(grass, stations, options, words):
    assert words in grass.refusal(**options)


@reference.needed
def test_four_dimensions_beat_each_date_alone_on_the_cook_farm(grass, generator):
    with (reference.FOLDER / "data" / "cookfarm_water.csv").open() as file:
        rows = np.array(list(csv.reader(file))[1:])
    # Half of the dates show as much, in half the time.
    rows = rows[np.isin(rows[:, 3], np.array_split(np.unique(rows[:, 3]), 2)[0])]
    places, dates, water = rows[:, :3].astype(float), rows[:, 3], rows[:, 4].astype(float)
    split = generator.random(len(rows)) < 0.25
    # A few dates are enough to score, and keep the test short.
    scored = split & np.isin(dates, np.unique(dates)[4::7])
    for name, own in (("p", ~split), ("t", scored)):
        grass.points(places[own], name, v=water[own], date=dates[own].tolist())
    together = grass.kriging("-a", tcolumn="date", points="t")["control"]["rmse"]
    errors = []
    for date in np.unique(dates[scored]):
        known, wanted = ~split & (dates == date), scored & (dates == date)
        alone = grass_geostat.fit(places[known], water[known]).predict(places[wanted])
        errors += list(alone.estimate - water[wanted])
    assert together < 0.6 * textbook.rmse(errors)
