"""Soundings with no table, rasters, lines and areas, as real maps."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import grass_geostat as geostat
import textbook
from textbook import MODEL, rmse

SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
HILL = "10 * sin(4 * x()) * cos(5 * y())"


def test_heights_of_a_map_with_no_table_or_topology(grass, generator):
    places, values = textbook.scatter(generator, 40)
    np.savetxt(grass.folder / "xyz.txt", np.column_stack([places, values]), delimiter="|")
    grass.run("v.in.ascii", "-ztb", input="xyz.txt", output="p", z=3)
    summary = grass.kriging(icolumn="", model=MODEL, output="e", points="p")
    cells = np.argwhere(np.ones((8, 10)))[:, ::-1] * [10, -12.5] + [5, 93.75]
    assert_allclose(grass.raster("e"), geostat.fit(places, values, MODEL).predict(cells).estimate)
    assert summary["dimensions"] == 2 and summary["control"]["rmse"] < 1e-9


def test_voids_are_filled_and_a_raster_is_resampled(grass):
    grass.run("g.region", res=2.5)
    grass.run("r.mapcalc", f"hill = {HILL}")
    grass.run("r.mapcalc", "holed = if(abs(x() - 40) + abs(y() - 60) < 12, null(), hill)")
    truth, is_void = grass.raster("hill"), np.isnan(grass.raster("holed"))
    raster = {"input": "", "icolumn": "", "cells": "holed"}
    summary = grass.kriging("cutoffs=0", **raster, output="e", variance="v", percentiles=5)
    assert_array_equal(grass.raster("e")[~is_void], truth[~is_void])
    assert_array_equal(grass.raster("e_p5")[~is_void], truth[~is_void])
    assert_array_equal(grass.raster("v") > 0, is_void)
    assert rmse((grass.raster("e") - truth)[is_void]) < 0.05 and summary["n"] < 1200
    assert summary["totals"][1]["size"] == pytest.approx(6.25 * np.sum(truth > 0), abs=15)
    assert not re.search("extrapolation|outlier", " ".join(summary["warnings"]))
    grass.kriging(**raster, model=summary["model"], output="drawn", simulations=2)
    assert_array_equal(grass.raster("drawn_001") != grass.raster("drawn_002"), is_void)
    grass.run("g.region", res=4)
    grass.run("r.mapcalc", f"coarse = {HILL}")
    grass.kriging(**raster, model=summary["model"], output="resampled")
    assert rmse(grass.raster("resampled") - grass.raster("coarse")) < 0.05


def test_a_void_in_a_volume(grass):
    grass.run("g.region", b=0, t=10, res3=10, tbres=1)
    grass.run("r3.mapcalc", "layers = if(x() == 45 && z() == 4.5, null(), x() / 10 + z())")
    grass.kriging(
        input="", icolumn="", cells="layers", model="linear(slope=1)", trend="linear", output="e"
    )
    grass.run("r3.mapcalc", "misses = abs(e - x() / 10 - z())")
    assert grass.raster("misses", volume=True).max() < 1e-6


def test_contours_by_their_column_or_their_heights(grass):
    grass.run("g.region", res=2)
    grass.run("r.mapcalc", f"hill = {HILL}")
    grass.run("r.contour", input="hill", output="p", step=4)
    model, truth = "matern(psill=30, range=80, nu=2)", grass.raster("hill")
    grass.kriging(icolumn="level", model=model, output="e")
    grass.kriging(icolumn="", model=model, output="of_heights")
    assert_allclose(found := grass.raster("e"), grass.raster("of_heights"), atol=1e-6)
    assert rmse(found - truth) < 4 / 5 and np.abs(found).max() < 12


def test_areas_of_several_parts(grass, generator):
    boxes = [[SQUARE * 25 + (x, y)] for x in range(0, 100, 25) for y in range(0, 100, 25)]
    grass.shapes("p", areas=boxes, categories=[*range(1, 16), 1])
    grass.link("p", range(1, 16), {"v": (np.arange(1, 16) * 7 % 5).tolist()})
    assert grass.kriging(model=MODEL)["n"] == 15
    grass.run("g.region", res=2.5)
    summary = grass.kriging("-r", output="e", crossvalid="c.txt", report="r.html")
    grass.run("v.to.rast", input="p", output="cats", use="cat")
    codes = grass.raster("cats").astype(int)
    means = np.bincount(codes, grass.raster("e"))[1:] / np.bincount(codes)[1:]
    assert_allclose(means, np.arange(1, 16) * 7 % 5, atol=0.06)
    assert summary["of_areas"] and summary["crossvalidation"]["n"] == 15


def test_samples_with_no_values_get_one_error(grass, generator):
    grass.run("r.mapcalc", "nothing = null()")
    grass.shapes("flat", lines=[SQUARE * 50])
    grass.points(generator.random((9, 2)) * 100, v=np.arange(9.0))
    for words, message in (
        (["cells=nothing"], "only NULL cells"),
        (["input=flat"], "no heights to krige"),
        (["-r", "input=p", "icolumn=v"], "has no areas"),
        (["cells=nothing", "icolumn=v"], "a raster has no columns"),
    ):
        assert message in grass.fails("v.kriging", *words, "output=e")


def test_codes_for_no_data_in_a_raster_are_counted_and_have_a_remedy(grass):
    grass.run("g.region", rows=30, cols=30)
    ground = "if(row() == 3 && col() < 5, -9999, 50 + sin(9 * x()) + y() / 30)"
    grass.run("r.mapcalc", f"dem = if(row() == 25 && col() == 25, null(), {ground})")
    grass.run("v.kriging", cells="dem", output="e")
    said = " ".join(grass.messages.split())
    assert "4 values in <dem> are -9999" in said and "setnull=-9999 in r.null" in said
    grass.run("r.null", map="dem", setnull=-9999)
    grass.run("v.kriging", cells="dem", output="filled")
    assert "-9999" not in grass.messages and grass.raster("filled").min() > 48
