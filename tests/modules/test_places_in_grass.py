"""The heat map, the hot spots and the report of v.nnstat, as real maps and files."""

import re

import numpy as np
import pytest


@pytest.mark.parametrize("dimensions", [2, 3])
def test_every_output(grass, generator, dimensions):
    sides, centre = np.array([100, 100, 10][:dimensions]), np.array([30, 60, 5][:dimensions])
    points = np.vstack(
        [
            generator.random((150, dimensions)) * sides,
            generator.normal(centre, 1.5, (30, dimensions)),
        ]
    )
    grass.run("g.region", res=2, res3=2, b=0, t=10, tbres=1)
    grass.points(points, size=points[:, 0])
    outputs = {"heatmap": "heat", "hotspots": "spots", "plot": "r.html", "mark_column": "size"}
    summary = grass.nnstat(window="region", simulations=30, max_distance=15, **outputs)
    assert 4 * grass.raster("heat", dimensions == 3).sum() == pytest.approx(summary["n"], rel=0.01)
    table, spot = grass.table("spots"), summary["hotspots"][0]
    assert (table["observed"][0], table["p_value"][0]) == (spot["observed"], 0.001)
    assert np.linalg.norm(centre - spot["centre"]) < spot["radius"] < 10
    assert summary["curves"]["L"]["radii"][-1] == 15 and summary["marks"]["pattern"] == "alike"
    page = (grass.folder / "r.html").read_text()
    assert page.count("<img") == 2 and "departs from chance" in page


def test_a_stray_is_named_with_a_remedy_that_works(grass, generator):
    points = generator.normal(np.repeat(generator.random((8, 2)), 20, axis=0), 0.01) * 100 + 5000
    grass.points(np.insert(points, 4, 0, axis=0), v=np.arange(161.0))
    summary = grass.nnstat(simulations=30, output="copy")
    remedy = re.search(r"Category 5 lies far.*(cats=\S+)", summary["warnings"][0])[1]
    mended = grass.nnstat(remedy, simulations=30)
    assert (summary["pattern"], summary["n"], mended["n"]) == ("clustered", 161, 160)
    assert summary["clusters"] == mended["clusters"] and len(grass.table("copy")["cat"]) == 161


def test_a_region_far_finer_than_the_density_is_refused_with_a_remedy(grass, generator):
    grass.points(generator.random((30, 2)) * 100, v=np.arange(30.0))
    grass.run("r.mapcalc", "people = 1 + x()")
    grass.run("g.region", res=0.01)
    assert "g.region align=people" in grass.fails("v.nnstat", input="p", density="people")
    grass.run("g.region", align="people")
    assert grass.nnstat(density="people", simulations=30, hotspots="none")["hotspots"] == []
