"""Rasters and points from v.kriging, cell by cell against the textbook."""

import re
import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import textbook
from textbook import LAYERED, MODEL


def test_a_raster_with_its_history_title_and_colours(grass, generator):
    places, values = textbook.scatter(generator, 60)
    grass.points(places, v=values)
    region = (grass.path / "WIND").read_text()
    grass.kriging(model=MODEL, output="e", variance="s")
    assert sorted(path.name for path in (grass.path / "cell").iterdir()) == ["e", "s"]
    centres, estimate = grass.cells("e")
    assert_allclose(
        [estimate, grass.raster("s")], textbook.krige(places, values, centres), atol=1e-10
    )
    for name, title in (("e", "estimate of v"), ("s", "variance of v")):
        description = grass.run("r.info", map=name)
        assert all(
            part in description for part in ("DCELL", title, "v.kriging", "exponential(psill=1")
        )
        assert (grass.path / "colr" / name).exists()
    assert (grass.path / "WIND").read_text() == region


@pytest.mark.parametrize("heights", ["geometry", "zcolumn"])
def test_a_volume(grass, generator, heights):
    places, values = textbook.scatter(generator, 90, 3)
    grass.points(places[:, : 3 if heights == "geometry" else 2], v=values, h=places[:, 2])
    grass.run("g.region", res3=20, b=0, t=10, tbres=2.5)
    summary = grass.kriging(
        model=LAYERED,
        npmax=12,
        output="e",
        variance="s",
        zcolumn="h" if heights == "zcolumn" else None,
    )
    centres, estimate = grass.cells("e", volume=True)
    expected = textbook.krige_each(places, values, centres, textbook.nearest(12))
    assert_allclose([estimate, grass.cells("s", volume=True)[1]], expected, atol=1e-10)
    assert summary["dimensions"] == 3 and len(estimate) == 100
    assert "estimate of v" in grass.run("r3.info", map="e") and "v.kriging" in grass.run(
        "r3.info", "-h", map="e"
    )


def test_a_thin_volume_high_up_keeps_its_heights(grass, generator):
    places, values = textbook.scatter(generator, 40, 3)
    places = places * [1, 1, 0.004] + [0, 0, 10_000.21]
    grass.points(places, výška=values)
    grass.run("g.region", res3=50, b=10_000.21, t=10_000.25, tbres=0.01)
    grass.kriging(
        icolumn="výška", model=LAYERED.replace("vert_range=6", "vert_range=0.024"), output="e"
    )
    centres, estimate = grass.cells("e", volume=True)
    assert_allclose(
        estimate, textbook.krige(places * [1, 1, 250], values, centres * [1, 1, 250])[0], atol=1e-7
    )
    assert "estimate of vyska" in grass.run("r3.info", map="e")


def test_replacing_a_reclass_map_frees_its_base(grass, generator):
    places, values = textbook.scatter(generator, 40)
    grass.points(places, v=values)
    grass.run("r.mapcalc", expression="base = row()")
    grass.run("r.reclass", input="base", output="e", rules="-", stdin="* = 1")
    grass.kriging("--o", model=MODEL, output="e")
    grass.run("g.remove", "-f", type="raster", name="base")
    assert [path.name for path in (grass.path / "cell").iterdir()] == ["e"]
    assert len(np.unique(grass.raster("e"))) == 80


def test_masked_cells_are_null_and_the_mask_stays(grass, generator):
    places, values = textbook.scatter(generator, 40, 3)
    grass.points(places, v=values)
    grass.run("g.region", res3=25, b=0, t=10, tbres=5)
    grass.run("r.mapcalc", expression="MASK = if(y() > 50, 1, null())")
    grass.run("r3.mapcalc", expression="RASTER3D_MASK = float(if(z() > 5, 1, null()))")
    grass.kriging("-2", model=MODEL, output="e")
    grass.kriging(model=LAYERED, output="volume")
    grass.run("g.rename", raster="MASK,was_mask")
    grass.run("g.rename", raster_3d="RASTER3D_MASK,was_mask")
    centres, estimate = grass.cells("e")
    assert_allclose(
        estimate,
        np.where(centres[:, 1] > 50, textbook.krige(places[:, :2], values, centres)[0], np.nan),
    )
    centres, estimate = grass.cells("volume", volume=True)
    kept = (centres[:, 1] > 50) & (centres[:, 2] > 5)
    assert_allclose(estimate, np.where(kept, textbook.krige(places, values, centres)[0], np.nan))


def test_choosing_points(grass, generator):
    places, values = textbook.scatter(generator, 60)
    grass.points(places, v=values)
    grass.run("g.region", e=70)
    inside = places[:, 0] <= 70
    assert grass.kriging(model=MODEL)["n"] == inside.sum()
    assert f"Left out {60 - inside.sum()} points" in grass.messages
    assert grass.kriging("-a", model=MODEL, where="v > -0.5", cats="1-30,41")["n"] == np.sum(
        values[[*range(30), 40]] > -0.5
    )


def test_the_output_points_keep_their_attributes(grass, generator):
    places, values = textbook.scatter(generator, 30)
    grass.points(places, v=values)
    names = ["Robert'); DROP TABLE p_1;--", 'a "b"\n|c', "Žilina"]
    grass.points(places[:3], "t", [9, 2, 5], order=names, ESTIMATE=[1, 2, 3])
    assert_array_equal(grass.estimates(model=MODEL)[0], values[[1, 2, 0]])
    table = grass.table("result")
    assert list(table["cat"]) == [2, 5, 9] and list(table["order"]) == [
        names[1],
        names[2],
        names[0],
    ]
    assert grass.run("v.out.ascii", input="result") == grass.run("v.out.ascii", input="t")
    history = grass.run("v.info", "-h", map="result")
    assert re.search(r"^COMMAND: v\.kriging .*\nGISDBASE: .*\n.* DATE: ", history, re.MULTILINE)
    with grass.database() as connection:
        assert connection.execute("SELECT * FROM pragma_index_list('result')").fetchall()


def test_results_do_not_depend_on_threads_memory_or_numba(grass, generator):
    places = 2.0 * np.column_stack(np.divmod(np.arange(2500), 50))  # neighbours tie everywhere
    grass.points(places, v=generator.normal(size=2500))
    grass.run("g.region", res=0.5, w=-0.25, s=-0.25, e=79.75, n=59.75)
    maps = []
    for options, variables in (
        ({"nprocs": 1}, {}),
        ({"nprocs": 3, "memory": 8}, {}),
        ({"nprocs": -1}, {"NUMBA_DISABLE_JIT": "1"}),
    ):
        grass.environment |= variables
        grass.kriging("--o", "-a", model=MODEL, npmax=30, output="e", variance="s", **options)
        maps.append([grass.raster("e"), grass.raster("s")])
    assert_array_equal(maps[0], maps[1])
    assert_allclose(maps[0], maps[2], atol=1e-11)


def test_a_small_job_loads_no_heavy_package(grass, generator):
    places, values = textbook.scatter(generator, 150)
    grass.points(places, v=values)
    grass.environment["PYTHONPROFILEIMPORTTIME"] = "1"
    grass.kriging(output="e")
    loaded = set(grass.messages.split())
    assert "numpy" in loaded and not {"numba", "matplotlib", "distributed"} & loaded


def test_the_model_and_the_command_reproduce_an_automatic_run(grass, generator):
    places, values = textbook.scatter(generator, 150)
    grass.points(places, v=values + places[:, 0])
    summary = grass.kriging(output="e", variance="s", save_model="m.json")
    assert summary["trend"] == "linear" and summary["model"] in grass.messages
    expected = [grass.raster("e"), grass.raster("s")]
    for words in (
        ["input=p", "icolumn=v", "output=e", "variance=s", f"model={summary['model']}"],
        [
            "input=p",
            "icolumn=v",
            "output=e",
            "variance=s",
            "load_model=m.json",
            "save_model=again.json",
        ],
        shlex.split(summary["command"])[1:],
    ):
        grass.run("g.remove", "-f", type="raster", name="e,s")
        grass.run("v.kriging", *words)
        assert_array_equal([grass.raster("e"), grass.raster("s")], expected)
    assert (grass.folder / "m.json").read_text() == (grass.folder / "again.json").read_text()


def test_the_three_formats(grass, generator):
    places, values = textbook.scatter(generator, 40)
    grass.points(places, v=values)
    summary = grass.kriging(model=MODEL)
    assert {"n", "dimensions", "model", "variograms", "crossvalidation", "trend"} <= summary.keys()
    words = shlex.split(grass.run("v.kriging", input="p", icolumn="v", model=MODEL, format="shell"))
    shell = dict(word.split("=", 1) for word in words)
    assert (
        shell["model"] == MODEL
        and float(shell["crossvalidation_rmse"]) == summary["crossvalidation"]["rmse"]
    )
    plain = grass.run("v.kriging", input="p", icolumn="v", model=MODEL)
    assert (
        MODEL in plain
        and f"{summary['crossvalidation']['rmse']:.3g}" in plain
        and "Horizontal variogram" in plain
    )


@pytest.mark.parametrize("npmax", [0, 10])
def test_the_classic_table_and_whole_strings(grass, generator, npmax):
    places, values = textbook.drill_holes(generator, 8, 5)
    grass.points(places, v=values)
    grass.run("g.region", res3=10, b=0, t=10, tbres=2)
    summary = grass.kriging(model=LAYERED, npmax=npmax, crossvalid="out.txt")
    centres = (np.floor(places / [10, 10, 2]) + 0.5) * [10, 10, 2]

    def without(labels, targets):
        def choose(offsets, number):
            order = np.lexsort(
                [*places.T[::-1], np.round(np.sum((offsets / [60, 60, 6]) ** 2, axis=1), 12)]
            )
            return order[labels[order] != labels[number]][: npmax or 40]

        return textbook.krige_each(places, values, targets, choose)[0]

    alone, at_cells = without(np.arange(40), places), without(np.arange(40), centres)
    expected = np.column_stack(
        [np.arange(40), places, values, alone, alone - values, at_cells, at_cells - values]
    )
    assert_allclose(np.loadtxt(grass.folder / "out.txt"), expected, atol=1e-9)
    assert_allclose(
        summary["string_validation"]["rmse"],
        textbook.rmse(without(np.arange(40) // 5, places) - values),
    )
