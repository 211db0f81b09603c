"""Drift, cokriging, blocks, transforms, soft data, surfaces and the globe."""

import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import grass_geostat as geostat
import textbook
from textbook import LAYERED, MODEL


def test_a_drift_raster_at_its_own_resolution_with_nulls_and_a_mask(grass, generator):
    places, values = textbook.scatter(generator, 80)
    grass.points(places, v=values)
    grass.run("g.region", res=2)
    grass.run("r.mapcalc", expression="d = if(x() > 90, null(), x() * y() / 1000)")
    grass.run("g.region", res=10, w=0.5, e=100.5, s=0.5, n=100.5)
    grass.run("r.mapcalc", expression="MASK = if(y() > 20, 1, null())")
    grass.kriging("-a", model=MODEL, drift="d", output="e", variance="s")
    kept = places[:, 0] < 90
    assert (
        f"Skipped {80 - kept.sum()} of the 80" in grass.messages
        and "8 cells are NULL" in grass.messages
    )
    grass.run("g.remove", "-f", type="raster", name="MASK")
    centres, estimate = grass.cells("e")
    expected = textbook.krige(
        places[kept], values[kept], centres, drift=lambda p: (p // 2 * 2 + 1).prod(axis=1) / 1000
    )
    expected = np.where((centres[:, 0] < 90) & (centres[:, 1] > 20), expected, np.nan)
    assert_allclose([estimate, grass.raster("s")], expected, atol=1e-9)


@pytest.mark.parametrize(("npmax", "resolution"), [(0, 10), (0, 0.15), (20, 0.5)])
def test_reading_a_raster_leaves_blas_and_numba_working(grass, generator, npmax, resolution):
    places, values = textbook.scatter(generator, 60)
    grass.points(places, v=values)
    grass.points(places[:5] + 0.5, "t")
    grass.is_cold = True  # the order of imports matters here
    grass.run("r.mapcalc", expression="d = col() ^ 2")
    grass.run("g.region", res=resolution)
    found = grass.estimates(model=MODEL, drift="d", npmax=npmax, output="e", variance="s")
    expected = textbook.krige_each(
        places,
        values,
        places[:5] + 0.5,
        textbook.nearest(npmax or 60),
        drift=lambda p: np.ceil(p[:, 0] / 10) ** 2,
    )
    assert_allclose(found, expected, atol=1e-9)


def test_a_3d_drift_and_a_surface(grass, generator):
    places, values = textbook.scatter(generator, 80, 3)
    grass.points(places, v=values)
    grass.run("g.region", res3=4, b=0, t=10, tbres=2)
    grass.run("r3.mapcalc", expression="d = x() * z() + y()")
    grass.run("r.mapcalc", expression="ground = if(col() == 1, null(), 0.3 + y() / 11)")
    grass.run("g.region", res3=50, b=0, t=1, tbres=1)
    grass.kriging(model=LAYERED, drift="d", surface="ground", output="e")
    centres, estimate = grass.cells("e")

    def drift(points):
        x, y, z = ((points // [4, 4, 2] + 0.5) * [4, 4, 2]).T
        return x * z + y

    expected = textbook.krige(
        places, values, np.column_stack([centres, 0.3 + centres[:, 1] / 11]), drift=drift
    )[0]
    assert_allclose(estimate, np.where(centres[:, 0] < 10, np.nan, expected), atol=1e-9)


def test_means_over_voxels(grass, generator):
    places, values = textbook.scatter(generator, 50, 3)
    grass.points(places, v=values)
    grass.run("g.region", res3=25, b=0, t=10, tbres=5)
    grass.kriging("-m", model=LAYERED, output="e", variance="s")
    centres, estimate = grass.cells("e", volume=True)
    offsets = (
        np.stack(np.meshgrid(*[np.arange(10) - 4.5] * 3), axis=-1) * [2.5, 2.5, 0.5]
    ).reshape(-1, 3)
    points = np.array(
        [textbook.krige(places, values, centre + offsets) for centre in centres]
    ).mean(axis=2)
    assert_allclose(estimate, points[:, 0], atol=0.01)
    assert np.all(grass.cells("s", volume=True)[1] < points[:, 1] / 2)


@pytest.mark.parametrize(
    ("dimensions", "options"),
    [
        (2, "transform=boxcox error_column=error block=10,10 npmax=20"),
        (2, "mean=0 transform=log cocolumns=other lower_column=error upper_column=limit"),
        (3, "transform=normal_score cocolumns=other trend=linear drift_columns=noise sectors=4"),
    ],
)
def test_the_command_reproduces_combined_methods(grass, generator, options, dimensions):
    places, normal = textbook.scatter(generator, 90, dimensions)
    values, limit = np.exp(normal / 2), np.quantile(np.exp(normal / 2), 0.2)
    columns = {
        "v": np.where((values < limit) & ("limit" in options), np.nan, values),
        "limit": np.full(90, limit),
        "error": np.full(90, 0.003),
        "other": 50 * normal + generator.normal(0, 20, 90),
        "noise": generator.normal(size=90),
    }
    grass.points(places[:60], **{name: column[:60] for name, column in columns.items()})
    grass.points(places[60:], "t", noise=columns["noise"][60:])
    estimate, _ = grass.estimates(*options.split(), save_model="m.json", crossvalid="x.txt")
    grass.run("v.kriging", "--o", *shlex.split(grass.summary["command"])[1:])
    assert_allclose(grass.table("result")["estimate"], estimate, rtol=1e-9, equal_nan=False)


@pytest.mark.parametrize(("longitude", "latitude"), [(17, 48), (180, -17), (0, 90)])
def test_degrees_give_the_map_of_a_local_projection(globe, generator, longitude, latitude):
    places, values = textbook.scatter(generator, 90)
    metres, drift = (places - 50) * 1000, generator.normal(size=90)
    text = "".join(f"{x} {y}\n" for x, y in metres)
    crs = {
        "proj_in": f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +ellps=WGS84",
        "proj_out": "+proj=longlat +ellps=WGS84",
    }
    degrees = np.loadtxt(
        globe.run("m.proj", "-d", input="-", separator="space", stdin=text, **crs).splitlines()
    )[:, :2]
    ellipse = "" if latitude == 90 else ", minor_range=30000, azimuth=30"
    model = f"nugget(0.1) + exponential(psill=1, range=60000{ellipse})"
    results = []
    block = None if latitude == 90 else [4000, 2000]
    for points in (metres, degrees):
        options = {"trend": "linear", "drift": drift[:70], "degrees": points is degrees}
        fitted = geostat.fit(points[:70], values[:70], model, **options)
        found = fitted.predict(points[70:], drift=drift[70:], block=block)
        results.append([found.estimate, found.variance])
    assert_allclose(*results, atol=0.01 * values.std())


def test_a_raster_astride_the_antimeridian(globe, generator):
    places, values = textbook.scatter(generator, 60)
    maps = []
    for west in (10, 179.5):
        globe.points(
            np.column_stack([(west + places[:, 0] / 100 + 180) % 360 - 180, places[:, 1] / 100]),
            v=values,
        )
        globe.run("g.region", w=west, e=west + 1, s=0, n=1, res=0.1)
        globe.run("r.mapcalc", "--o", expression="d = row() * col()")
        assert (
            globe.kriging(
                "--o",
                "-m",
                model="nugget(0.1) + spherical(psill=1, range=50000)",
                drift="d",
                output="e",
            )["n"]
            == 60
        )
        maps.append(globe.raster("e"))
    assert_allclose(*maps, atol=1e-7)


def test_a_plane_astride_the_antimeridian(globe, generator):
    places = generator.uniform([170, 0], [190, 10], (50, 2))
    globe.points((places + 180) % 360 - 180, v=places[:, 0] / 10)
    globe.run("g.region", w=170, e=190, s=0, n=10, res=5)
    globe.kriging("-t", atrend=0.1, model="nugget(1)", output="e")
    assert_allclose(globe.raster("e"), [17.25, 17.75, 18.25, 18.75] * 2)


def test_a_threshold_map_says_what_it_is(grass, generator):
    places, values = textbook.scatter(generator, 60)
    grass.points(places, v=values)
    grass.kriging(threshold=0.25, model=MODEL, output="e", variance="v")
    centres, estimate = grass.cells("e")
    assert_allclose(
        estimate, np.clip(textbook.krige(places, values > 0.25, centres)[0], 0, 1), atol=1e-10
    )
    assert "Probability that v exceeds 0.25" in grass.run("r.info", map="e")
    assert "Kriging variance of whether v exceeds 0.25" in grass.run("r.info", map="v")
    assert_array_equal(grass.run("r.colors.out", map="e").split()[:2], ["0", "255:255:229"])
