"""along, horizons and the fitted deformation, from real maps."""

import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import folds
import grass_geostat as geostat

BEDS = "nugget(0.002) + matern(nu=1.5, psill=1, range=1800, vert_range=0.3)"
TOP, BASE = "x() / 20 - y() / 50", "x() / 10 - y() / 50 - 45"  # they cross at x = 900


def test_a_river_by_its_line_and_by_its_banks(grass, generator):
    scene = folds.river(generator)
    (places, values), (targets, truth) = scene.known, scene.wanted
    grass.points(places, v=values)
    grass.points(targets, "t")
    (line,), banks = scene.keywords["along"], scene.keywords["boundary"]
    grass.shapes("centre", lines=[line[:100], line[99:][::-1]])
    grass.shapes("banks", lines=[[*banks, banks[0]]])
    grass.run("v.type", input="banks", output="outline", from_type="line", to_type="boundary")
    grass.run("v.centroids", input="outline", output="channel")
    for option, name, said in (("along", "centre", "lines"), ("boundary", "channel", "boundary")):
        estimate, _ = grass.estimates("-a", "report=r.html", **{option: name})
        summary, page = grass.summary, (grass.folder / "r.html").read_text()
        fitted = geostat.fit(places, values, summary["model"], **{option: scene.keywords[option]})
        assert_allclose(estimate, fitted.predict(targets).estimate, atol=0.02)
        assert np.std(estimate - truth) < 0.15 and summary["along"] == said
        assert f"{option}={name}" in summary["command"] and "Local anisotropy" in page
        for each in summary["ellipses"]:
            nearest = np.linalg.norm(line[:-1] - [each["x"], each["y"]], axis=1).argmin()
            course = np.degrees(np.angle((line[nearest + 1] - line[nearest]) @ [1, 1j]))
            assert abs((each["azimuth"] - course + 90) % 180 - 90) < 8
        assert len(summary["ellipses"]) > 10


def test_folded_bands_and_the_command_that_repeats_them(grass, generator):
    scene = folds.bands(generator, "wave", 500)
    grass.points(scene.known[0] / 10, v=scene.known[1])
    summary = grass.kriging(output="e", variance="s", report="r.html")
    assert summary["deformed"] and "Ellipses of the local" in (grass.folder / "r.html").read_text()
    first = [grass.raster(name) for name in "es"]
    grass.run(*shlex.split(summary["command"]), "--o")
    assert_allclose([grass.raster(name) for name in "es"], first, rtol=1e-4, atol=1e-6)
    plain = grass.kriging("-s")
    assert not plain["deformed"] and plain["ellipses"] == []
    assert summary["map_validation"]["rmse"] < 0.7 * plain["map_validation"]["rmse"]


@pytest.fixture
def holes(grass, generator):
    places = np.repeat(generator.uniform(60, 840, (15, 3)), 8, axis=0)
    places[:, 2] = np.tile(np.linspace(-40, 30, 8), 15)
    values = generator.normal(size=120)
    grass.points(places, v=values)
    grass.run("g.region", w=0, e=1000, s=0, n=1000, res=40)
    grass.run("r.mapcalc", expression=f"top = if(y() > 960, null(), {TOP})")
    grass.run("r.mapcalc", expression=f"base = {BASE}")
    grass.run("g.region", w=50, e=1000, s=50, n=1000, res=50, res3=50, b=-30, t=30, tbres=20)
    return places, values


def test_two_horizons_are_read_smoothly_and_give_null_where_they_fail(grass, holes):
    summary = grass.kriging(model=BEDS, horizons="top,base", output="e")
    centres, cells = grass.cells("e", volume=True)
    is_crossed, is_unknown = centres[:, 0] > 900, centres[:, 1] > 960
    assert_array_equal(np.isnan(cells), is_crossed | is_unknown)
    planes = (lambda p: p[:, 0] / 20 - p[:, 1] / 50, lambda p: p[:, 0] / 10 - p[:, 1] / 50 - 45)
    inside = np.isfinite(cells)
    expected = geostat.fit(*holes, BEDS, horizons=planes).predict(centres[inside]).estimate
    assert_allclose(cells[inside], expected, atol=1e-5)
    said = " ".join(summary["warnings"])
    assert f"{is_unknown.sum()} cells are NULL because a horizon is NULL" in said
    assert f"{np.sum(is_crossed & ~is_unknown)} cells are NULL because the horizons meet" in said


def test_wrong_horizons_and_lines_are_refused(grass, holes):
    for words, message in (
        (["horizons=base,top"], "Give the top first"),
        (["horizons=top,base,top@PERMANENT"], "one raster, or two"),
        (["horizons=top", "-2"], "horizons and -2 cannot be used together"),
        (["horizons=lost"], "<lost> not found"),
        (["along=p"], "has no lines"),
    ):
        assert message in grass.refusal(*words, output="e")


def test_a_phase_says_that_it_lacks_the_horizons_of_an_earlier_one(grass, holes):
    grass.kriging(phase="initial", horizons="top,base")
    said = " ".join(grass.kriging(phase="middle")["warnings"])
    assert "earlier phases ran with <horizons=top,base>" in said
    grass.shapes("line", lines=[[(0, 0), (900, 900)]])
    assert "along cannot be used with phase" in grass.refusal("along=line", "phase=initial")
