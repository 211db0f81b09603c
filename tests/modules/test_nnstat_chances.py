"""v.nnstat with a density, routes and types, as a user runs it and as the library does."""

import dataclasses
import re
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import grass_geostat as geostat
import scenarios

REGION = [[0, 0], [100, 100]]
TRIANGLE = [(0, 0), (100, 0), (0, 100), (0, 0)]


def import_features(grass, name, kind, lines, centroid=""):
    text = "".join(
        f"{kind} {len(line)}\n" + "".join(f" {' '.join(map(str, row))}\n" for row in line)
        for line in lines
    )
    flags = "-nz" if len(lines[0][0]) == 3 else "-n"
    grass.run("v.in.ascii", flags, input="-", format="standard", output=name, stdin=text + centroid)


def measure(grass, name, option):
    lines = grass.run("v.to.db", "-p", "--q", map=name, option=option).split()
    return sum(float(line.split("|")[1]) for line in lines if line[0].isdigit())


def assert_same(grass, summary, found, *columns):
    fields = dataclasses.asdict(found)
    assert summary["warnings"] == list(fields.pop("warnings"))
    assert {name: summary[name] for name in fields} == pytest.approx(fields, rel=1e-9)
    if not columns:
        return
    table = grass.table("o")
    assert_array_equal(table["cat"], found.rows + 1)
    assert_array_equal(table["nn_cat"], np.where(found.nn_row < 0, np.nan, found.nn_row + 1))
    for name in ("nn_distance", *columns):
        assert_allclose(table[name], getattr(found, name), rtol=1e-7, atol=1e-9)


def test_a_density_within_a_boundary(grass, generator):
    grass.run("r.mapcalc", expression="people = if(col() == 2, null(), (row() - 1) * col())")
    cells = np.outer(range(8), [1, np.nan, *range(3, 11)])
    import_features(grass, "land", "B", [TRIANGLE], "C 1 1\n 30 30\n 1 1\n")
    grass.points(points := generator.random((150, 2)) * 100)
    options = {"output": "o", "window_output": "w", "simulations": 20}
    summary = grass.nnstat(density="people", boundary="land", **options)
    found = geostat.clark_evans(
        points, density=cells, region=REGION, boundary=[TRIANGLE], simulations=20
    )
    assert_same(grass, summary, found, "nn_p_value", "nn_excess")
    assert summary["chance"] == "density" and "NULL or 0" in grass.messages
    assert measure(grass, "w", "area") == pytest.approx(5000 - 12.5**2 / 2 - 10 * 85 + 2.5**2 / 2)
    assert summary["size"] == pytest.approx(measure(grass, "w", "area"), rel=0.003)


def test_a_density_in_3d(grass, generator):
    grass.run("g.region", b=0, t=30, res3=50, tbres=10)
    grass.run("r3.mapcalc", expression="ore = if(x() > 50 && y() > 50, null(), z() + y())")
    cells = np.array([5, 15, 25])[:, None, None] + np.array([[75, np.nan], [25, 25]])
    grass.points(points := generator.random((80, 3)) * [100, 100, 30])
    summary = grass.nnstat(density="ore", window_output="w", simulations=20)
    found = geostat.clark_evans(
        points, density=cells, region=[[0, 0, 0], [100, 100, 30]], simulations=20
    )
    assert_same(grass, summary, found)
    assert summary["size"] == 225_000 and "faces=30" in grass.run("v.info", "-t", map="w")
    assert "r3.to.rast" in grass.fails("v.nnstat", "-2", input="p", density="ore")


def test_routes_with_types(grass, generator):
    lines = [100 * line for line in scenarios.roads(generator)] + [np.array([[120, 0], [120, 9]])]
    points = scenarios.along(generator, lines[:-1])(90) + generator.normal(0, 0.2, (90, 2))
    points[0], types = (121, 5), generator.choice(["car", "bicycle"], 90).tolist()
    import_features(grass, "roads", "L", lines)
    grass.points(points, kind=types)
    options = {"output": "o", "window_output": "w", "plot": "p.svg", "simulations": 20}
    summary = grass.nnstat(routes="roads", type_column="kind", **options)
    found = geostat.clark_evans(points, routes=lines, types=types, simulations=20)
    assert_same(grass, summary, found, "nn_moved", "nn_p_value")
    assert "Snapped 90 of the 90 points to the routes; the farthest move is 1." in grass.messages
    assert summary["mixing"] == dataclasses.asdict(found.mixing)
    assert summary["types"]["car"]["p_value"] == pytest.approx(found.types["car"].p_value)
    assert summary["routes"]["length"] == pytest.approx(measure(grass, "w", "length"))
    assert (grass.folder / "p.svg").read_text().count('id="axes_') == 5


def test_names_of_types_stay_text(grass, generator):
    names = ["red oak", "$(touch hit); 'x'", "ash\nbirch"]
    grass.points(np.round(generator.random((90, 2)) * 10), kind=names * 30, code=[3, 10, None] * 30)
    options = {"input": "p", "type_column": "kind", "simulations": 20}
    script = grass.run("v.nnstat", format="shell", **options)
    script += 'printf "%s|" "$types_red_oak_n" "$types_touch_hit_x_name" "$rounding_x"'
    shown = subprocess.check_output(["sh", "-ec", script], cwd=grass.folder, text=True)
    assert shown == f"30|{names[1]}|1.0|" and not (grass.folder / "hit").exists()
    plain = grass.run("v.nnstat", **options | {"type_column": "code"})
    assert "spread evenly over the window, rounded alike." in plain
    assert re.search(r"\n  3 +30 .*\n  10 +30 ", plain) and "Left out 30" in grass.messages


def test_routes_and_a_density_in_degrees(globe, generator):
    globe.run("g.region", w=179, e=181, s=59, n=61, res=1)
    globe.run("r.mapcalc", expression="ships = col()")
    lines = [[(179.2, 60.2), (180.8, 60.2)], [(-179.5, 59.1), (-179.5, 60.9)]]
    import_features(globe, "lanes", "L", lines)
    globe.points(points := scenarios.along(generator, np.array(lines) % 360)(40))
    summary = globe.nnstat(routes="lanes", density="ships", simulations=20)
    options = {"density": [[1, 2], [1, 2]], "region": [[179, 59], [181, 61]], "simulations": 20}
    assert_same(globe, summary, geostat.clark_evans(points, routes=lines, degrees=True, **options))
    assert summary["routes"]["pieces"] == 1 and summary["chance"] == "density_on_routes"
    assert_allclose(summary["routes"]["length"], 1.6 * 55_463 + 1.8 * 111_412, rtol=1e-4)


def test_routes_from_a_file_and_a_map_without_lines(grass):
    line = '{"type": "LineString", "coordinates": [[0, 0], [30, 40], [30, 50]]}'
    (grass.folder / "river.json").write_text(line)
    grass.points([[3, 4], [9, 12], [31, 45]])
    summary = grass.nnstat(routes="river.json@OGR", simulations=3)
    assert summary["mean_distance"] == pytest.approx((10 + 10 + 40) / 3)
    assert "has no lines" in grass.fails("v.nnstat", input="p", output="o", routes="p")
