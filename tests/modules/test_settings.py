"""Outputs in a mapset as its user has set it up, and over the maps that it holds."""

import re
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import textbook
from textbook import LAYERED, MODEL

NAMES = ["O'Brien; --", None, "Žilina"]


@pytest.fixture
def data(grass, generator):
    places, values = textbook.scatter(generator, 40)
    grass.points(places, v=values, day=np.arange(40) % 2)
    grass.points(places[:3] + 1, "t", [2, 5, 9], order=NAMES, depth=[1.5, None, 3])
    return places, values


def leftovers(*folders):
    return [path for folder in folders for path in folder.rglob("tmp_geostat*")]


@pytest.mark.parametrize(("kind", "ending"), [("GTiff", ".tif"), ("ENVI", ".img")])
def test_rasters_go_to_the_files_of_r_external_out(grass, data, kind, ending):
    folder = grass.folder / "my files"
    folder.mkdir()
    grass.run("r.external.out", directory=folder, format=kind, extension=ending[1:])
    grass.run("r.mapcalc", expression="a = 7.0")
    (folder / f"a{ending}.ovr").write_text("overviews of the old cells")
    grass.run("r.mapcalc", expression="MASK = 1")  # which takes a scratch map to read
    grass.kriging("--o", model=MODEL, output="a", variance="s")
    assert not leftovers(folder, grass.path) and not (folder / f"a{ending}.ovr").exists()

    grass.run("g.remove", "-f", type="raster", name="MASK,s")
    assert f"s{ending}> exists" in grass.refusal(variance="s")
    grass.run("r.external.out", "-r")
    grass.run("r.in.gdal", "-o", input=folder / f"a{ending}", output="copy")
    centres, estimate = grass.cells("a")
    assert_allclose(estimate, textbook.krige(*data, centres)[0], atol=1e-10)
    assert_array_equal(grass.raster("copy"), estimate)

    grass.kriging("--o", model="nugget(1)", output="a")  # native again: the link must go
    assert_allclose(grass.raster("a"), data[1].mean())


def test_a_series_goes_to_files_too_and_a_lost_folder_is_named(grass, data):
    grass.run("r.external.out", directory="files", format="GTiff", extension="tif")
    grass.kriging(model=MODEL[:-1] + ", time_range=2)", tcolumn="day", times="0,1", output="e")
    assert sorted(path.name for path in (grass.path / "files").iterdir()) == [
        "e_t0.tif",
        "e_t1.tif",
    ]
    assert np.ptp(grass.raster("e_t1")) > 0
    (grass.path / "GDAL").write_text(f"directory: {grass.folder / 'gone'}\nformat: GTiff\n")
    assert "r.external.out -r" in grass.refusal(output="other")


def test_an_overwritten_raster_stays_in_its_dataset(grass, data):
    grass.run("r.mapcalc", expression="e = 1")
    grass.run("r.support", "-s", map="e", units="mm", vdatum="Baltic", semantic_label="rain")
    grass.run("r.timestamp", map="e", date="30 apr 2012")
    grass.kriging("--o", model=MODEL, output="e")
    described = grass.run("r.info", "-e", map="e")
    assert all(text in described for text in ("30 Apr 2012", "=mm", "=Baltic", "=rain"))
    assert not (grass.path / "cell_misc" / "e" / "histogram").exists()
    assert f"max={grass.raster('e').max():.6f}"[:-1] in grass.run("r.info", "-r", map="e")

    grass.run("g.region", res3=50, b=0, t=1, tbres=0.5)
    grass.run("r3.mapcalc", expression="e = 1.0")
    grass.run("r3.timestamp", map="e", date="1 may 2012")
    grass.kriging("--o", model=LAYERED, zcolumn="day", output="e")
    assert grass.run("r3.timestamp", map="e").strip() == "1 May 2012"


@pytest.mark.parametrize(("kind", "source"), [("ESRI_Shapefile", "."), ("GPKG", "all.gpkg")])
def test_vector_maps_go_to_the_source_of_v_external_out(grass, data, kind, source):
    grass.run("v.random", output="o", npoints=1)
    options = None if kind == "GPKG" else "ENCODING=UTF-8"
    grass.run("v.external.out", output=grass.folder / source, format=kind, options=options)
    grass.kriging("--o", model=MODEL, output="e", points="t", points_output="o")
    table = grass.records("o")
    assert (table["cat"], table["order"]) == (["2", "5", "9"], [NAMES[0], "", NAMES[2]])
    expected = textbook.krige(*data, data[0][:3] + 1)[0]
    assert_allclose(np.array(table["estimate"], dtype=float), expected, atol=1e-12)

    grass.nnstat("--o", output="o", window_output="window")
    table = grass.records("o")
    assert len(table["nn_cat"]) == 40 and sum(name.startswith("nn_") for name in table) == 2
    assert "areas=1" in grass.run("v.info", "-t", map="window")
    layers = grass.run("v.external", "-l", input=grass.folder / source).split()
    assert sorted(layers) == ["o", "window"] and not leftovers(grass.path, grass.folder)
    shutil.rmtree(grass.path / "vector" / "o")
    assert "Layer <o> exists" in grass.fails("v.nnstat", input="p", output="o")


def test_a_failed_export_changes_nothing(grass, data):
    outputs = {"model": MODEL, "output": "e", "points": "t", "points_output": "o"}
    estimates = grass.kriging(**outputs) and grass.table("o")["estimate"]
    (grass.path / "OGR").write_text(f"dsn: {grass.folder / 'gone' / 'a.gpkg'}\nformat: GPKG\n")
    assert "v.external.out -r" in grass.refusal("--o", icolumn="day", **outputs)
    assert_array_equal(grass.table("o")["estimate"], estimates)


@pytest.mark.parametrize("place", ["other.db", "vector/$MAP/sqlite.db", "dbf/"])
def test_tables_go_where_db_connect_says(grass, data, place):
    driver = "dbf" if place == "dbf/" else "sqlite"
    grass.run("db.connect", driver=driver, database=f"$GISDBASE/$LOCATION_NAME/$MAPSET/{place}")
    grass.nnstat(output="o")
    assert len(grass.records("o")["nn_distanc" if driver == "dbf" else "nn_distance"]) == 40
    grass.kriging("--o", model=MODEL, points="t", points_output="o")
    link = grass.run("v.db.connect", "-g", map="o").strip().split("|")
    assert link == ["1/o", "o", "cat", f"{grass.path}/{place.replace('$MAP', 'o')}", driver]
    table = grass.records("o")
    assert table["order_" if driver == "dbf" else "order"] == [NAMES[0], "", NAMES[2]]
    assert table["depth"] == ["1.5", "", "3"]
    assert ("six decimals" in grass.messages) == (driver == "dbf")
    assert_allclose(
        np.array(table["estimate"], dtype=float),
        textbook.krige(*data, data[0][:3] + 1)[0],
        atol=1e-6 if driver == "dbf" else 1e-12,
    )
    assert grass.kriging(input="o", icolumn="depth", model=MODEL)["n"] == 2
    assert not leftovers(grass.path)


def test_the_first_table_sets_the_mapsets_connection_as_grass_would(grass, data):
    (grass.path / "VAR").unlink()
    grass.nnstat(output="o")
    assert "o" in grass.run("db.tables", "-p").split()


def test_a_damaged_database_is_named(grass, data):
    database = grass.path / "sqlite" / "sqlite.db"
    content = database.read_bytes()
    with grass.database() as connection:
        (page,) = connection.execute(
            "SELECT rootpage FROM sqlite_master WHERE name = 'p_1'"
        ).fetchone()
    start = (page - 1) * 4096
    for damaged in (content[:start] + b"?" * 4096 + content[start + 4096 :], b"?" * 5000):
        database.write_bytes(damaged)
        assert "sqlite.db> is damaged" in grass.refusal(output="e")
    grass.points(data[0], "bare")
    assert "sqlite.db> is damaged" in grass.fails("v.nnstat", input="bare", output="o")
    database.unlink()
    assert "sqlite.db> is missing" in grass.refusal() and not database.exists()


def test_the_mask_is_the_one_that_grass_obeys(grass, data):
    grass.run("r.mapcalc", file="-", stdin="MASK = if(x() < 30, 1, null())\nall = 1.0\n")
    grass.environment["GRASS_MASK"] = "absent"
    hidden = np.isnan(grass.raster("all"))  # before GRASS 8.5, by MASK all the same
    grass.kriging(model=MODEL, output="e")
    grass.run("g.remove", "-f", type="raster", name="MASK")
    assert_array_equal(np.isnan(grass.raster("e")), hidden)


@pytest.mark.parametrize("source", ["file", "edited", "old", "WIND_OVERRIDE", "GRASS_REGION"])
def test_the_region_is_the_one_that_grass_obeys(grass, data, source):
    path = grass.path / "WIND"
    usual = path.read_text()
    grass.run("g.region", w=-1 / 3, n=100.7, rows=7, res3=30, b=-1 / 7, t=2, tbres=0.7)
    text = path.read_text()
    if source == "edited":  # so that counts and resolutions disagree
        path.write_text(re.sub("north:.*", "north: 160", text))
    elif source == "old":
        path.write_text(text.partition("top:")[0])
    elif source != "file":
        path.write_text(usual)
        (grass.path / "windows").mkdir()
        (grass.path / "windows" / "other").write_text(text)
        grass.environment[source] = "other" if "WIND" in source else text.replace("\n", ";")
    grass.kriging("-a", model=LAYERED, zcolumn="day", output="e")
    wanted, found = (
        dict(line.split("=") for line in grass.run(*words).splitlines())
        for words in (("g.region", "-gu3"), ("r3.info", "-g", "e"))
    )
    assert_allclose(
        [float(found[key]) for key in ("west", "north", "bottom", "rows", "cols", "depths")],
        [float(wanted[key]) for key in ("w", "n", "b", "rows3", "cols3", "depths")],
        rtol=1e-5,
    )
