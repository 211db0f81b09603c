"""Totals, next sites and diagnostics from real maps, and the same from the library."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

import grass_geostat as geostat
import textbook
from textbook import LAYERED, MODEL


@pytest.fixture
def site(grass, generator):
    places, values = textbook.scatter(generator, 40)
    grass.points(places, v=values, w=-values, size=np.arange(40) - 1.0)
    return geostat.fit(places, values, MODEL)


def test_a_site_with_parcels_a_mask_and_a_report(grass, site):
    cells = np.argwhere(np.ones((8, 10)))[:, ::-1] * [10, -12.5] + [5, 93.75]
    grass.shapes(
        "lots",
        areas=[
            [np.add([(0, 0), (w, 0), (w, 50), (0, 50)], [0, s])] for w, s in ((40, 0), (70, 51))
        ],
        categories=[3, 8],
    )
    grass.run("r.mapcalc", "MASK = if(x() < 90, 1, null())")
    words = (
        "cutoffs=0.5",
        "parcels=lots",
        "totals=t.csv",
        "next_sites=more",
        "next_count=3",
        "target_error=0.7",
    )
    summary = grass.kriging(
        *words, model=MODEL, output="e", diagnostics="distance,slope", report="r.html"
    )
    cells = cells[kept := cells[:, 0] < 90]
    parcels = np.where(
        cells[:, 1] < 50,
        np.where(cells[:, 0] < 40, 3, np.nan),
        np.where(cells[:, 0] < 70, 8, np.nan),
    )
    ours = site.totals(cells, 125, cutoffs=[0.5], parcels=parcels)
    for theirs, row in zip(summary["totals"], ours.rows, strict=True):
        assert theirs == pytest.approx(row, rel=1e-4)
    assert ours.warnings == summary["warnings"][-1:] and "lie in no parcel" in ours.warnings[0]
    assert summary["totals"][0]["total"] == pytest.approx(125 * np.nansum(grass.raster("e")))
    assert summary["swaths"]["map_mean"] == pytest.approx(summary["totals"][0]["mean"])
    with (grass.folder / "t.csv").open() as file:
        rows = [
            {key: float(cell) if cell else None for key, cell in row.items()}
            for row in csv.DictReader(file)
        ]
    assert rows == summary["totals"]

    table, sites = grass.table("more"), site.next_sites(cells, 3, cutoffs=[0.5], sizes=125).sites
    assert table["rank"].tolist() == [1, 2, 3]
    assert_allclose(table["gain"], [each["gain"] for each in sites])
    assert summary["design"]["more_points"] == site.design(0.7, 9000, cells)["more_points"] > 0
    for name, own in site.predict(cells, diagnostics=["slope", "distance"]).diagnostics.items():
        assert_allclose(grass.raster(f"e_{name}")[kept], own)
    page = (grass.folder / "r.html").read_text()
    assert all(
        f'alt="{name}"' in page for name in ("Grade-tonnage curve", "Swath plots", "The next sites")
    )


def test_tonnes_of_blocks(grass, generator):
    places, values = textbook.drill_holes(generator, 15, 8)
    lengths = generator.choice([1, 1.25], 120)
    grass.points(places, v=values, metres=lengths)
    grass.run("g.region", b=0, t=10, tbres=5, res3=20)
    grass.run("r3.mapcalc", "heavy = 2 + z() / 10")
    options = {"model": LAYERED, "lengths": "metres", "topcut": 1, "bulk_density": "heavy"}
    summary = grass.kriging("-m", cutoffs=0, output="e", next_sites="holes", **options)
    cells, grades = grass.cells("e", volume=True)
    whole, masses = summary["totals"][0], 2000 * (2 + cells[:, 2] / 10)
    assert_allclose(
        [whole[key] for key in ("size", "mass", "total")], [1e5, masses.sum(), masses @ grades]
    )
    fitted = geostat.fit(places, values, LAYERED, lengths=lengths, topcut=1)
    assert_allclose(fitted.predict(cells, block=(20, 20, 5)).estimate, grades)
    assert summary["topcut"] == pytest.approx(fitted.topcut) and summary["topcut"][
        "count"
    ] == np.sum(values > 1)
    assert summary["composite_validation"] == pytest.approx(
        fitted.validate(block=(20, 20, 5)).scores
    )
    assert summary["map_validation"]["of_means"] and summary["next_sites"]["heights"] == [2.5, 7.5]


def test_areas_in_degrees_are_square_metres(globe, generator):
    globe.run("g.region", w=-180, e=180, s=-90, n=90, res=15)
    places = generator.uniform([-180, -80], [180, 80], (50, 2))
    globe.points(places, v=np.where(places[:, 1] > 0, "ice", "sea").tolist())
    rows = globe.kriging(kind="category", totals="t.csv")["totals"]
    assert sum(row["size"] for row in rows) == pytest.approx(510.0656e12, rel=1e-6)  # the Earth's
    assert rows[0]["size"] == pytest.approx(rows[1]["size"], rel=0.25) and rows[0]["mean"] is None


def test_each_column_has_its_totals_and_sites(grass, site):
    found = grass.kriging(icolumn="v,w", model=MODEL, totals="t.csv", next_sites="more")["columns"]
    assert found["v"]["totals"][0]["total"] == pytest.approx(-found["w"]["totals"][0]["total"])
    assert (grass.folder / "t_w.csv").exists() and len(grass.table("more_v")["rank"]) == 10
    assert found["v"]["swaths"]["map_mean"] == pytest.approx(found["v"]["totals"][0]["mean"])


def test_bad_input_writes_nothing(grass, site):
    grass.run("r.mapcalc", stdin="nowhere = null()\nlight = x() - 50\n", file="-")
    for options, words in (
        ({"cutoffs": "1,nan"}, "not a usable number"),
        ({"parcels": "nowhere"}, "No parcel holds"),
        ({"parcels": "missing"}, "not found"),
        ({"bulk_density": "light"}, "negative"),
        ({"bulk_density": -2}, "no number above 0"),
        ({"lengths": "size"}, "negative"),
        ({"next_sites": "p"}, "a name of its own"),
        ({"kind": "direction"}, "totals"),
    ):
        assert words in " ".join(
            grass.refusal("--o", output="e", totals="t.csv", **options).split()
        )


def test_blocks_in_zones_and_a_parcel_smaller_than_a_cell(grass, site):
    square = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    grass.shapes("lots", areas=[[40 * square], [square + 51]], categories=[3, 7])
    grass.run("r.mapcalc", "zone = 1 + (y() > 50)")
    summary = grass.kriging("-m", model=MODEL, output="e", domain="zone", parcels="lots")
    assert summary["map_validation"]["of_means"]
    assert {row["parcel"]: row["size"] for row in summary["totals"]} == {None: 1e4, 3: 1500, 7: 0}
    assert "1 of the parcels, namely 7" in " ".join(summary["warnings"])
