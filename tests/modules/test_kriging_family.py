"""Drift, cokriging, blocks, transforms, soft data, surfaces and the globe."""

import shlex

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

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


def test_a_threshold_below_the_detection_limit_is_not_certain(grass, generator):
    places, normal = textbook.scatter(generator, 120)
    values, limit = np.exp(normal), np.median(np.exp(normal))
    grass.points(places, v=np.where(values < limit, np.nan, values), limit=np.full(120, limit))
    grass.kriging(upper_column="limit", threshold=limit / 2, output="e")
    assert (
        abs(grass.raster("e").mean() - np.mean(values > limit / 2)) < 0.2
        and grass.raster("e").min() < 0.9
    )


def test_options_that_do_not_suit_the_values_are_announced(grass, generator):
    places, normal = textbook.scatter(generator, 60)
    grass.points(places, v=np.exp(normal), w=100 * normal)
    grass.kriging(transform="normal_score", save_model="m.json")
    for options, message in (
        ({"threshold": 500}, "all on one side of threshold=500"),
        ({"transform": "log", "mean": 30}, "mean=30 lies outside"),
        ({"icolumn": "w", "load_model": "m.json"}, "fitted to <v>, and is now used for <w>"),
        ({"icolumn": "w", "load_model": "m.json"}, "are cut to that"),
    ):
        assert message in " ".join(grass.kriging(**options)["warnings"])
    grass.kriging(phase="initial", transform="log")
    assert "ran with <transform=log>" in " ".join(grass.kriging(phase="final")["warnings"])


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


@pytest.mark.parametrize("npmax", [0, 40])
def test_prices_from_attributes_place_and_period(grass, generator, npmax):
    places, location = textbook.scatter(generator, 260)
    size, period = generator.uniform(30, 120, 260), generator.integers(3, size=260)
    price = np.exp(7 + 0.01 * size + np.array([0, 0.1, 0.25])[period] + 0.1 * location)
    names = np.array(["2023", "2024", "2025"], dtype=object)[period]
    names[-1] = "2031"
    grass.points(places[:220], v=price[:220], size=size[:220], period=names[:220])
    grass.points(places[220:], "t", size=size[220:], period=names[220:])
    estimate, _ = grass.estimates(drift_columns="size,period", transform="log", npmax=npmax)
    assert np.isnan(estimate[-1]) and "level that no sample has" in grass.messages
    assert textbook.rmse(estimate[:-1] / price[220:-1] - 1) < 0.07
    found = {each["term"]: each for each in grass.summary["coefficients"]}
    for term, true in (("size", 0.01), ("period=2024", 0.1), ("period=2025", 0.25)):
        assert abs(found[term]["value"] - true) < 3 * found[term]["standard_error"] < true / 2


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


def test_lognormal_kriging_and_the_hint_to_use_it(grass, generator):
    places, normal = textbook.scatter(generator, 90)
    grass.points(places[:80], v=np.exp(2 * normal[:80]), w=np.round(normal[:80]))
    grass.points(places[80:], "t")
    weights, variance = textbook.krige(places[:80], np.eye(80), places[80:])
    smoothing = np.diag(weights @ textbook.gamma(places[:80], places[:80]) @ weights.T)
    mean = np.exp(weights @ (2 * normal[:80]) + smoothing / 2)
    assert_allclose(
        grass.estimates(model=MODEL, transform="log"), [mean, mean**2 * np.expm1(variance)]
    )
    count = np.sum(np.round(normal[:80]) <= 0)
    assert f"{count} of 80 are not" in grass.refusal(icolumn="w", transform="boxcox")
    grass.kriging(model="nugget(0.001) + gaussian(psill=1, range=30)", output="e")
    assert grass.raster("e").min() < 0 and "use transform=log" in grass.messages


@pytest.mark.parametrize(
    "options",
    [
        "transform=normal_score block=10,10",
        "transform=boxcox error_column=error npmax=20",
        "mean=0 transform=log cocolumns=other",
        "cocolumns=other trend=linear drift_columns=other2 npmax=16 sectors=4",
        "upper_column=limit transform=normal_score cocolumns=other",
        "lower_column=error upper_column=limit transform=log npmax=30",
    ],
)
@pytest.mark.parametrize("dimensions", [2, 3])
def test_methods_combine_fit_save_and_reproduce(grass, generator, options, dimensions):
    places, normal = textbook.scatter(generator, 130, dimensions)
    values, limit = np.exp(normal / 2), np.quantile(np.exp(normal / 2), 0.2)
    columns = {
        "v": np.where((values < limit) & ("limit" in options), np.nan, values),
        "limit": np.full(130, limit),
        "error": np.full(130, 0.003),
        "other": 50 * normal + generator.normal(0, 20, 130),
        "other2": generator.normal(size=130),
    }
    grass.points(places[:100], **{name: column[:100] for name, column in columns.items()})
    grass.points(places[100:], "t", other2=columns["other2"][100:])
    estimate, variance = first = grass.estimates(
        *options.split(), save_model="m.json", crossvalid="x.txt"
    )
    best = np.exp(textbook.krige(places[:100], normal[:100], places[100:])[0] / 2)
    assert (
        textbook.rmse(estimate - values[100:]) < 1.35 * textbook.rmse(best - values[100:])
        and variance.min() > 0
    )
    assert 0.6 < grass.summary["crossvalidation"]["msdr"] < 1.6
    command = shlex.split(grass.summary["command"])[1:]
    assert_allclose(
        grass.estimates(*options.split(), load_model="m.json"),
        first,
        rtol=1e-9,
    )
    grass.run("v.kriging", "--o", *command)
    assert_allclose(grass.table("result")["estimate"], estimate, rtol=1e-9)


def test_probabilities_beat_the_base_rate(grass, generator):
    places, values = textbook.scatter(generator, 500)
    threshold = np.median(values)
    is_soft = np.arange(200) % 3 == 0
    grass.points(
        places[:200],
        v=values[:200],
        s=np.where(is_soft, np.nan, values[:200]),
        low=values[:200] - 0.3,
        high=values[:200] + 0.3,
    )
    grass.points(places[200:], "t")
    for words in ([], ["-p"], ["icolumn=s", "lower_column=low", "upper_column=high"]):
        options = dict(word.split("=") for word in words if "=" in word)
        estimate, _ = grass.estimates(
            *(word for word in words if "=" not in word), threshold=threshold, **options
        )
        assert 0 <= estimate.min() < estimate.max() <= 1 and grass.summary["n"] == 200
        brier = textbook.rmse(estimate - (values[200:] > threshold))
        assert brier < 0.43 and abs(grass.summary["crossvalidation"]["rmse"] - brier) < 0.08


def test_a_detection_limit_beats_dropping_the_samples(grass, generator):
    places, values = textbook.scatter(generator, 400)
    limit = np.quantile(values, 0.4)
    grass.points(
        places[:150], v=np.where(values < limit, np.nan, values)[:150], limit=np.full(150, limit)
    )
    grass.points(places[150:], "t")
    dropped, bounded = (
        textbook.rmse(grass.estimates(upper_column=each)[0] - values[150:])
        for each in (None, "limit")
    )
    assert bounded < 0.8 * dropped
    assert bounded < 1.2 * textbook.rmse(
        textbook.krige(places[:150], values[:150], places[150:])[0] - values[150:]
    )


def test_coincident_samples_merge_by_their_errors(grass):
    grass.points([[10, 10], [10, 10], [10, 10], [60, 40]], v=[1, 4, 4, 0], error=[1, 2, 2, 0])
    grass.points([[20, 20], [10, 10]], "t")
    expected = textbook.krige(
        np.array([[10.0, 10], [60, 40]]), [2, 0], np.array([[20.0, 20], [10, 10]]), error=[2 / 3, 0]
    )
    assert_allclose(grass.estimates(model=MODEL, error_column="error"), expected)


@pytest.mark.parametrize(("longitude", "latitude"), [(17, 48), (180, -17), (0, 90)])
def test_degrees_give_the_map_of_a_local_projection(grass, globe, generator, longitude, latitude):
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
    for mapset, points in ((grass, metres), (globe, degrees)):
        mapset.points(points[:70], v=values[:70], d=drift[:70])
        mapset.points(points[70:], "t", d=drift[70:])
        block = None if latitude == 90 else "4000,2000"
        results.append(
            mapset.estimates("-a", model=model, trend="linear", drift_columns="d", block=block)
        )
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
    grass.kriging(threshold=0.25, model=MODEL, output="e")
    centres, estimate = grass.cells("e")
    assert_allclose(
        estimate, np.clip(textbook.krige(places, values > 0.25, centres)[0], 0, 1), atol=1e-10
    )
    assert "Probability that v exceeds 0.25" in grass.run("r.info", map="e")
    assert_array_equal(grass.run("r.colors.out", map="e").split()[:2], ["0", "255:255:229"])
