"""Class rasters, exact drift, counts and parts from real maps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import grass_geostat as geostat
import textbook
from textbook import LAYERED, MODEL


def test_a_labelled_raster_is_classes_and_others_can_be_named(grass, generator):
    places, field = textbook.scatter(generator, 80)
    places[:, 0] *= 0.9
    grass.points(places, v=field / 4 + np.array([0, 5, 2])[(places[:, 0] // 30).astype(int)])
    formulas = "rock = int(x() / 30)\nswapped = if(rock == 1, 7, rock)\nidle = rand(0.0, 1.0)\n"
    grass.run("r.mapcalc", stdin=formulas, file="-", seed=1)
    grass.run(
        "r.category",
        map="rock",
        rules="-",
        separator=":",
        stdin="0:granite\n1:marl\n2:tuff\n3:peat\n",
    )
    summary = grass.kriging(drift="rock,idle", output="labelled", report="r.html")
    effect = summary["covariates"]["effects"][0]
    found = dict(zip(effect["at"], effect["effect"], strict=True))
    assert found["marl"] - found["granite"] == pytest.approx(5, abs=0.4)
    assert (
        "8 cells are of classes with few or no samples" in summary["warnings"][-1]
        and "rock=peat" in summary["warnings"][-1]
    )
    assert 'alt="The effects of the covariates"' in (grass.folder / "r.html").read_text()
    grass.kriging(drift="swapped,idle", factors="swapped", output="named", model=summary["model"])
    assert_allclose(grass.raster("named"), grass.raster("labelled"))
    assert "which is no drift" in " ".join(grass.refusal(drift="idle", factors="rock").split())


def test_exact_drift_and_a_3d_raster(grass, generator):
    places, field = textbook.drill_holes(generator, 15, 4)
    grass.run("g.region", b=0, t=10, tbres=5, res3=50)
    grass.run("r3.mapcalc", stdin="depth = 10 - z()\n", file="-")
    grass.run("r.mapcalc", "east = x()")
    depth, east = 10 - places[:, 2], (places[:, 0] // 10 + 0.5) * 10
    grass.points(places, v=(values := field + 3 * depth + east / 10), exact=[None, *depth[1:]])
    summary = grass.kriging(drift="east,depth", exact_drift=",exact", model=LAYERED, output="e")
    depth[0] = 7.5  # a blank takes the raster's
    fitted = geostat.fit(places, values, LAYERED, drift={"east": east, "depth": depth})
    assert_allclose(
        [each["value"] for each in summary["coefficients"]],
        [own[0] for own in fitted.coefficients.values()],
    )
    cells, found = grass.cells("e", volume=True)
    assert_allclose(
        found,
        fitted.predict(cells, drift={"east": cells[:, 0], "depth": 10 - cells[:, 2]}).estimate,
    )


def test_rates_are_those_of_the_library(grass, generator):
    places, field = textbook.scatter(generator, 60)
    hooks = generator.integers(20, 300, 60)
    grass.points(
        places, v=(counts := generator.poisson(hooks * 0.02 * np.exp(field / 2))), hooks=hooks
    )
    summary = grass.kriging(
        kind="rate", exposure="hooks", output="e", cutoffs=0.02, report="r.html"
    )
    (cells, found), fitted = (
        grass.cells("e"),
        geostat.fit(places, counts, kind="rate", exposure=hooks),
    )
    assert_allclose(found, fitted.predict(cells).estimate, rtol=1e-4)
    assert summary["kind"] == "rate" and summary["totals"][0]["mean"] == pytest.approx(found.mean())


def test_parts_add_up_on_rasters_and_at_points(grass, generator):
    places, shares = (
        generator.random((50, 2)) * 100,
        np.round(generator.dirichlet([0.4] * 3, 50), 2),
    )
    columns = dict(zip(("sand", "silt", "clay"), shares.T, strict=True))
    grass.points(places, **columns)
    grass.points(places[:5] + 1, "t")
    options = {"icolumn": "sand,silt,clay", "kind": "parts", "model": MODEL}
    summary = grass.kriging(
        output="e", percentiles=95, points="t", points_output="result", **options
    )
    cells, fitted = (
        grass.cells("e_sand")[0],
        geostat.fit_columns(places, columns, MODEL, kind="parts"),
    )
    maps = [grass.raster(f"e_{name}") for name in columns]
    assert_allclose(maps, [each.predict(cells).estimate for each in fitted.values()], atol=1e-9)
    assert_allclose(np.sum(maps, axis=0), 1)
    assert_allclose(sum(grass.table("result")[f"estimate_{name}"] for name in columns), 1)
    assert (
        "icolumn=sand,silt,clay" in summary["columns"]["clay"]["command"]
        and grass.raster("e_clay_p95").max() <= 1
    )
    assert "two columns" in " ".join(grass.refusal(icolumn="sand", kind="parts").split())
