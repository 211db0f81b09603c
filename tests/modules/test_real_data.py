"""Points and numbers as people really have them."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

import textbook
from awkward_layouts import CENTRES, LAYOUTS, assert_sane
from grass_geostat.pattern.statistics.distances import nearest_neighbours
from grass_project import Mapset
from textbook import MODEL


@pytest.fixture
def data(generator):
    places, values = textbook.scatter(generator, 30)
    return places, np.round(values, 4)


def assert_kriges(grass, places, values, **options):
    grass.kriging("--o", model=MODEL, output="e", **options)
    assert_allclose(grass.raster("e"), textbook.krige(places, values, CENTRES)[0], atol=1e-9)
    return grass.messages


def assert_both_read(grass, places, values, **options):
    assert_kriges(grass, places, values, **options)
    column = options.pop("icolumn", "v")
    found = grass.nnstat("--o", zcolumn=column, simulations=1, output="copy", **options)
    expected = nearest_neighbours(np.column_stack([places, values]))[0]
    assert_allclose(found["mean_distance"], expected.mean())
    table = grass.table("copy")  # DBF keeps ten letters of a name
    assert_allclose(np.sort(table.get("nn_distance", table.get("nn_distanc"))), np.sort(expected))


def test_coincident_samples_merge_and_exact_repeats_change_nothing(grass, data):
    places, values = data
    grass.points(places[[*range(30), 0, 0, 5]], v=[*values, values[0] + 1, values[0], values[5]])
    assert "3 points coincide" in assert_kriges(grass, places, values + 0.5 * (np.arange(30) == 0))


def test_missing_values_and_heights_are_counted_and_codes_noticed(grass, data):
    places, values = data
    grass.points(
        places,
        v=[None, np.inf, -np.inf, *values[3:]],
        h=[1, 2, 3, None, np.inf, *places[5:, 0]],
        c=[-9999, *values[1:]],
    )
    assert "Skipped 3 of the 30" in assert_kriges(grass, places[3:], values[3:])
    assert (
        grass.kriging(zcolumn="h", model=MODEL)["n"] == 25
        and "Skipped 2 of the 30" in grass.messages
    )
    assert grass.nnstat(zcolumn="h", simulations=1)["n"] == 28
    grass.kriging(icolumn="c")
    assert "where='c <> -9999'" in grass.messages and "category 1 (-9999" in grass.messages


def test_numbers_in_text_columns(grass, data):
    places, values = data
    values = values * 1000
    columns = {
        "spaced": [f"\u00a0{value:.1f} " for value in values],
        "exponent": [f"{value:.8E}" for value in values],
        "comma": [f"{value:.1f}".replace(".", ",").replace("-", "\u2212") for value in values],
        "grouped": [f"{value:_.1f}".replace(".", ",").replace("_", ".") for value in values],
        "ambiguous": ["7"] * 29 + ["1,234"],
        "limit": ["<0.5"] + ["7"] * 29,
    }
    grass.points(places, **columns)
    for column in list(columns)[:4]:
        assert_kriges(grass, places, values, icolumn=column)
    assert "<ambiguous> holds '1,234' at category 30" in grass.refusal(icolumn="ambiguous")
    assert "<limit> holds '<0.5' at category 1," in grass.fails(
        "v.nnstat", input="p", zcolumn="limit"
    )
    assert (
        grass.kriging(icolumn="limit", cats="2-30")["n"]
        == grass.kriging(icolumn="limit", where="cat > 1")["n"]
        == 29
    )


@pytest.mark.parametrize(
    ("separator", "mark", "start", "end"),
    [(",", ".", "", "\n"), (";", ",", "\ufeff", "\r\n"), ("\t", ",", "", "\r\n")],
)
def test_csv_files_through_both_importers(grass, data, separator, mark, start, end):
    places, values = data
    rows = [
        ["x", "y", "Value"],
        *(
            [*map(str, place), str(value).replace(".", mark)]
            for place, value in zip(places, values, strict=True)
        ),
    ]
    path = grass.folder / "my data.csv"
    path.write_bytes((start + "".join(separator.join(row) + end for row in rows)).encode())
    columns = "x double precision,y double precision,value varchar(20)"
    grass.run("v.in.ascii", input=path, output="a", separator=separator, skip=1, columns=columns)
    grass.run(
        "v.in.ogr", "-o", input=path, output="b", gdal_doo="X_POSSIBLE_NAMES=x,Y_POSSIBLE_NAMES=y"
    )
    for name in "ab":
        assert_kriges(grass, places, values, input=name, icolumn="value")


def test_categories_out_of_order_missing_repeated_and_several(grass, data):
    places, values = data
    labels = [[[1, 100 - row]] for row in range(30)]
    labels[0], labels[1], labels[2] = [], [[1, 555]], [[1, 50]]  # none, no record, shared
    labels[3], labels[4] = [[1, 97], [1, 1], [2, 3]], [[2, 96]]
    labels[5] = [[1, 50]]
    text = "".join(
        f"{'PC'[row % 2]} 1 {len(own)}\n {x!r} {y!r}\n"
        + "".join(f" {layer} {category}\n" for layer, category in own)
        for row, ((x, y), own) in enumerate(zip(places.tolist(), labels, strict=True))
    )
    grass.run(
        "v.in.ascii",
        "-n",
        input="-",
        format="standard",
        output="p",
        stdin=text + "L 2 1\n 0 0\n 9 9\n 1 90\n",
    )
    grass.link("p", [*range(100, 70, -1), 50, 1], {"v": [*values, 2, values[3] + 1]})
    expected, kept = values.copy(), [2, 3, *range(5, 30)]
    expected[[2, 5, 3]] = 2, 2, values[3] + 0.5
    messages = assert_kriges(grass, places[kept], expected[kept])
    assert "Ignored 1 feature " in messages and "Skipped 3 " in messages
    assert grass.nnstat(simulations=1)["n"] == 30


def test_layer_2_with_its_own_key_and_odd_column_names(grass, data):
    places, values = data
    names = "Zinc", "koncentrácia", "order", 'a"b; --'
    columns = {name: values * factor for factor, name in enumerate(names, 1)}
    grass.points(places, "first")
    grass.run("v.category", input="first", output="p", option="add", layer=2, cat=500)
    backwards = {name: column[::-1] for name, column in columns.items()}
    grass.link("p", range(529, 499, -1), backwards, key="site", layer=2)
    for name, column in columns.items():
        assert_both_read(grass, places, column, layer=2, icolumn=name.upper())
    assert "Use layer=2" in grass.refusal(icolumn="Zinc")


@pytest.mark.parametrize("storage", ["mapset", "dbf", "geopackage", "no topology", "edited"])
def test_however_the_map_is_stored(grass, data, storage, projects):
    places, values = data
    owner = Mapset(*projects("XY"), grass.folder) if storage == "mapset" else grass
    owner.points(
        np.vstack([places, [[1, 1]] * (storage == "edited") or np.empty((0, 2))]),
        v=[*values, 0][: 30 + (storage == "edited")],
    )
    name = "p"
    if storage == "mapset":
        assert_kriges(grass, places, values, input=f"p@{owner.path.name}")
        grass.run("g.mapsets", operation="add", mapset=owner.path.name)
    elif storage == "dbf":
        grass.run("db.connect", driver="dbf", database="$GISDBASE/$LOCATION_NAME/$MAPSET/dbf/")
        grass.run("g.copy", vector=f"p,{(name := 'q')}")
    elif storage == "geopackage":
        grass.run("v.out.ogr", input="p", output="my points.gpkg", output_layer="wells")
        grass.run(
            "v.external",
            "-o",
            input=grass.folder / "my points.gpkg",
            layer="wells",
            output=(name := "q"),
        )
    elif storage == "no topology":
        (grass.path / "vector" / "p" / "topo").unlink()
    else:
        grass.run("v.edit", map="p", tool="delete", cats=31)
    assert_both_read(grass, places, values, input=name)
    assert grass.kriging(input=name, model=MODEL, where="v > 0")["n"] == np.sum(values > 0)


def test_a_map_of_permanent_needs_no_mapset(projects, tmp_path, data):
    project, environment = projects("XY")
    shutil.copytree(project / "PERMANENT", tmp_path / "own" / "PERMANENT")
    grass = Mapset(tmp_path / "own", environment, tmp_path)
    grass.points(data[0], v=data[1])
    for folder in ("vector", "sqlite"):
        (grass.path / folder).rename(grass.path.with_name("PERMANENT") / folder)
    assert grass.kriging("-a", model=MODEL)["n"] == 30


def test_a_locale_with_decimal_commas(grass, data):
    places, values = data
    grass.points(places, v=values)
    grass.run("db.connect", driver="dbf", database="$GISDBASE/$LOCATION_NAME/$MAPSET/dbf/")
    grass.run("g.copy", vector="p,q")
    subprocess.run(
        ["localedef", "-i", "de_DE", "-f", "UTF-8", grass.path / "de_DE.UTF-8"], check=True
    )
    grass.environment |= {"LOCPATH": str(grass.path), "LC_ALL": "de_DE.UTF-8", "LANGUAGE": "de"}
    assert grass.run("locale", "decimal_point") == ",\n"
    for name in "pq":
        assert_both_read(grass, places, values, input=name)


def test_a_3d_map_with_one_height_is_kriged_in_2d(grass, data):
    places, values = data
    grass.points(np.column_stack([places, np.zeros(30)]), v=values)
    assert "the job is 2D" in assert_kriges(grass, places, values)


@pytest.mark.parametrize("value", [0, 7.1])
def test_a_constant_column(grass, data, value):
    grass.points(data[0], v=[value] * 30)
    for options in (
        {"report": "r.html"},
        {"phase": "final", "final_function": "linear", "fileformat": "png"},
    ):
        grass.kriging("--o", output="e", variance="s", **options)
        assert "all equal" in grass.messages
        assert_allclose(grass.raster("e"), value, rtol=1e-14)
        assert not grass.raster("s").any()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_awkward_layouts_give_a_sane_map_and_a_report(grass, generator, layout):
    places = np.array(LAYOUTS[layout], dtype=float)
    values, volume = 10 + textbook.field(generator, places), places.shape[1] == 3
    grass.points(places, v=values)
    if volume:
        grass.run("g.region", res3=20, b=0, t=9, tbres=3)
    grass.kriging(report="r.html", crossvalid="x.txt", output="e", variance="s")
    assert_sane(places, values, *grass.cells("e", volume), grass.raster("s", volume))


def test_a_3d_region_that_does_not_fit_gets_the_command_that_does(grass, generator):
    places, values = textbook.scatter(generator, 30, 3)
    grass.points(places - [0, 0, 300], v=values)
    grass.run("g.region", res3=50)
    for heights in ({"t": 1, "b": 0}, {"t": 50, "b": 20}):
        grass.run("g.region", tbres=1, **heights)
        command = re.search(r"g\.region .*", grass.refusal(output="e"))[0]
    grass.run(*command.split())
    grass.kriging(model=MODEL, output="e")
    heights = grass.cells("e", volume=True)[0][:, 2]
    assert heights.min() < -299 and heights.max() > -291


def test_contour_vertices_are_told_the_remedy_that_works(grass, data):
    places, values = data
    heights = np.round(values) * 10 + 300
    grass.points(np.column_stack([places, heights]), v=heights)
    assert "Add -2" in grass.refusal(output="e")
    grass.kriging("-2", model=MODEL, output="e")
    assert_allclose(grass.raster("e"), textbook.krige(places, heights, CENTRES)[0])
