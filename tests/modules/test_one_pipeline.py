"""The modules and the library give the same model, numbers and warnings."""

import dataclasses
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import grass_geostat as geostat
import textbook
from grass_geostat.runtime import computing
from grass_geostat.runtime.computing import numba_works
from textbook import LAYERED, MODEL

pytestmark = pytest.mark.filterwarnings("ignore:The model was unsound")
CLOSE = {"rtol": 1e-7, "atol": 1e-9}
SCORES = ("me", "mae", "rmse", "msdr")
COLUMNS = {"error": "error_column", "lower": "lower_column", "upper": "upper_column"}
FLAGS = {"ranks": "-p", "subtract_plane": "-t"}
PLANE = ("atrend", "btrend", "ctrend", "dtrend")


@pytest.fixture(autouse=True)
def as_in_a_new_process(monkeypatch):
    """Kernels that an earlier test loaded would change the last digits of a flat optimum."""
    monkeypatch.setattr(computing, "_work_so_far", 0.0)
    computing.numba_works.cache_clear()


def in_library_words(warnings):
    """The module names the map, the column and a category; rows count from 0."""
    names = {"<p>": "<samples>", "<v>": "<values>", "'v ": "'values ", "<q>": "<cocoordinates>"}
    texts = [re.sub("|".join(names), lambda found: names[found[0]], text) for text in warnings]
    return [
        re.sub(r"category (\d+)", lambda found: f"row {int(found[1]) - 1}", text) for text in texts
    ]


def as_cells(times):
    return times.astype(str).tolist() if times.dtype.kind == "M" else times


def as_job(mapset, places, values, keywords):
    """Make the maps for the keywords of `fit`, and return the words of the same job."""
    columns, flags, options = {"v": values}, ["-a"], {}
    for name, given in keywords.items():
        if name in COLUMNS:
            columns[name], options[COLUMNS[name]] = given, name
        elif name in FLAGS:
            flags.append(FLAGS[name])
        elif name == "times":
            columns["day"], options["tcolumn"] = as_cells(given), "day"
        elif name == "drift":
            columns |= given
            options["drift_columns"] = ",".join(given)
        elif name == "covalues":
            mapset.points(keywords["cocoordinates"], "q", **given)
            options |= {"coinput": "q", "cocolumns": ",".join(given)}
        elif name == "plane":
            options |= dict(zip(PLANE, given, strict=True))
        elif name in ("lags", "directions"):
            options |= given
        elif name not in ("degrees", "cocoordinates"):
            options[name] = given
    if "bivariate" in options:
        flags.append("-b" if options.pop("bivariate") else "-u")
    mapset.points(places, **columns)
    return [*flags, *(f"{name}={value}" for name, value in options.items())]


def assert_same_scores(scores, validation):
    assert scores["n"] == np.isfinite(validation.estimate).sum()
    assert_allclose(
        [scores[name] for name in SCORES], [getattr(validation, name) for name in SCORES], **CLOSE
    )


def assert_same_fit(summary, fitted):
    model = fitted.model
    if " trend=" in summary["command"]:  # the option states it, so the module's model does not
        model = model.replace(f" + trend({summary['trend']})", "")
    assert (summary["model"], summary["comodel"]) == (model, fitted.comodel)
    assert_same_scores(summary["crossvalidation"], fitted.validate())
    if summary["string_validation"]:
        assert_same_scores(summary["string_validation"], fitted.validate(groups=True))
    assert [each["term"] for each in summary["coefficients"]] == list(fitted.coefficients)
    for each in summary["coefficients"]:
        found = each["value"], each["standard_error"]
        assert_allclose(found, fitted.coefficients[each["term"]], **CLOSE)
    assert [each["name"] for each in summary["variograms"]] == list(fitted.variograms)
    for each in summary["variograms"]:
        for name, column in vars(fitted.variograms[each["name"]]).items():
            assert_allclose([lag[name] for lag in each["lags"]], column, **CLOSE)


def assert_agree(mapset, places, values, targets, at=None, warned=(), **keywords):
    """Run a job both ways. `at` has the keywords of `predict`, and `warned` parts of warnings."""
    at = at or {}
    words = as_job(mapset, places, values, keywords)
    words += [f"block={','.join(map(str, at['block']))}"] if "block" in at else []
    days = {"day": as_cells(at["times"])} if "times" in at else {}
    mapset.points(targets, "t", **at.get("drift", {}), **days)
    estimates, summary = mapset.estimates(*words), mapset.summary
    fitted = geostat.fit(places, values, **keywords)
    found = fitted.predict(targets, **at)
    assert_same_fit(summary, fitted)
    assert np.isfinite(found.estimate).any()
    assert_allclose(estimates, [found.estimate, found.variance], **CLOSE)
    assert in_library_words(summary["warnings"]) == [*fitted.warnings, *found.warnings]
    for part in warned:
        assert part in " ".join(summary["warnings"]) and part in mapset.messages
    return fitted


@pytest.fixture(autouse=True)
def same_kernels():
    """Once Numba is loaded even small jobs use it, and its rounding can move a fit's digits."""
    numba_works.cache_clear()


@pytest.fixture
def data(generator):
    """Return 60 places with their values, and 15 targets."""
    places, values = textbook.scatter(generator, 75)
    return places[:60], values[:60], places[60:]


@pytest.fixture
def holes(generator):
    return *textbook.drill_holes(generator, 12, 6), generator.random((15, 3)) * [100, 100, 10]


def test_an_automatic_model_with_an_outlier_a_code_and_duplicates(grass, data):
    places, values, targets = data
    values[[7, 20]] = -9999, 4000
    places[[50, 51]] = places[[0, 1]]
    warned = "where='v <> -9999'", "2 points coincide", "category 8 (-9999"
    assert_agree(grass, places, values, targets, warned=warned)


@pytest.mark.parametrize("spikes", ["keep", "drop"])
def test_spikes_are_marked_in_the_table_whether_kept_or_dropped(grass, data, spikes, tmp_path):
    places, values, targets = data
    values[[7, 20]] = 90, -70
    assert_agree(grass, places, values, targets, warned=["2 samples are spikes"], spikes=spikes)
    assert grass.summary["n"] == (58 if spikes == "drop" else 60)
    grass.kriging("-a", spikes=spikes, crossvalid=tmp_path / "table.csv")
    table = np.genfromtxt(tmp_path / "table.csv", delimiter=",", names=True)
    marked = table[table["spike"] == 1]
    assert len(table) == 60 and sorted(marked["cat"]) == [8, 21]
    assert np.abs(marked["residual"]).min() > 60


def test_holes_with_their_groups(grass, holes):
    assert_agree(grass, *holes)
    assert grass.summary["string_validation"]["n"] == 72


def test_dates(grass, holes):
    places, values, targets = holes
    times, wanted = (
        np.datetime64("2012-04-01T00:00") + (each[:, 2] * 24).astype("timedelta64[h]")
        for each in (places, targets)
    )
    model = "nugget() + exponential()"
    at = {"times": wanted}
    assert_agree(grass, places[:, :2], values, targets[:, :2], at, times=times, model=model)


def test_drift_with_a_factor(grass, data, generator):
    size, soil = generator.normal(size=75), ["clay", "sand", "peat"] * 24 + ["rock"] * 3
    soil[4] = None
    drift, at = ({"size": size[rows], "soil": soil[rows]} for rows in (slice(60), slice(60, 75)))
    warned = "Skipped 1 of the 60", "class that no sample has"
    assert_agree(grass, *data, {"drift": at}, warned, drift=drift, trend="x", learner="linear")


def test_cokriging_on_other_points(grass, generator):
    places, values = textbook.scatter(generator, 110)
    lead = 5 * values[20:100] + generator.normal(size=80)
    lead[:2] = np.nan
    others = {"cocoordinates": places[20:100], "covalues": {"lead": lead}}
    warned = ["Skipped 2 of the 80 points of <q>"]
    fitted = assert_agree(grass, places[:40], values[:40], places[100:], warned=warned, **others)
    assert fitted.comodel


def test_soft_data(grass, data):
    places, values, targets = data
    lower, upper = values - 0.3, values + 0.3
    lower[:10], upper[0] = np.nan, np.nan
    values[:20] = np.nan
    warned = ["Skipped 1 of the 60"]
    assert_agree(grass, places, values, targets, warned=warned, lower=lower, upper=upper)


def test_a_threshold_with_ranks(grass, data):
    assert assert_agree(grass, *data, threshold=-0.5, ranks=True).comodel


def test_a_transform_with_blocks(grass, data):
    places, values, targets = data
    assert_agree(grass, places, np.exp(values), targets, {"block": [10, 6]}, transform="boxcox")


def test_degrees_astride_the_antimeridian(globe, data):
    places, values, targets = data
    places, targets = ((each / 50 + [359, 220]) % 360 - 180 for each in (places, targets))
    options = {"model": "nugget() + spherical()", "trend": "none", "degrees": True}
    assert_agree(globe, places, values, targets, {"block": [4000, 2000]}, **options)


def test_a_limited_search(grass, holes):
    search = {"radius": 30, "vert_radius": 3, "npmin": 6, "npmax": 16, "sectors": 8}
    assert_agree(grass, *holes, warned=["fewer than npmin"], model=LAYERED, **search)


@pytest.mark.parametrize("bivariate", [False, True])
def test_directions_and_lags(grass, holes, bivariate):
    directions = {"hz_function": "exponential", "hz_range": 60, "vert_range": 6}
    directions |= {"final_function": "spherical", "final_nugget": 0.1, "bivariate": bivariate}
    assert_agree(grass, *holes, directions=directions, lags={"lpieces": 6, "vmax": 6})


def test_a_subtracted_plane(grass, holes):
    assert_agree(grass, *holes, model=LAYERED, plane=(0.1, -0.2, 3, 7), subtract_plane=True)


def test_measurement_errors_and_least_squares(grass, data, generator):
    options = {"model": "nugget() + exponential()", "lags": {"estimator": "cressie"}}
    assert_agree(grass, *data, error=generator.random(60) / 10, fitting="least_squares", **options)


def test_an_unsound_model(grass, data):
    warned = ["the nugget was raised"]
    assert_agree(grass, *data, warned=warned, model="gaussian(psill=1, range=200)")


def test_realizations(grass, data):
    places, values, targets = data
    keywords = {"model": MODEL, "transform": "normal_score", "npmax": 20}
    grass.points(targets, "t")
    grass.estimates(*as_job(grass, places, values, keywords), simulations=3, seed=5)
    fitted, table = geostat.fit(places, values, **keywords), grass.table("result")
    assert_same_fit(grass.summary, fitted)
    drawn = [table[f"simulation_00{number}"] for number in (1, 2, 3)]
    # The waves of a random field are summed in single precision.
    assert_allclose(drawn, fitted.simulate(targets, 3, seed=5), atol=1e-4)
    assert in_library_words(grass.summary["warnings"]) == list(fitted.warnings)


def test_each_loads_the_model_of_the_other(grass, data):
    places, values, targets = data
    keywords, paths = {"transform": "normal_score"}, [grass.folder / name for name in "ab"]
    grass.points(targets, "t")
    first = grass.estimates(*as_job(grass, places, values, keywords), save_model=paths[0])
    geostat.fit(places, values, **keywords).save_model(paths[1])
    loaded = geostat.fit(places, values, load_model=paths[0])
    found = loaded.predict(targets)
    assert_allclose([found.estimate, found.variance], first, **CLOSE)
    assert "fitted to <v>, and is now used for <values>" in " ".join(loaded.warnings)
    assert_allclose(grass.estimates(load_model=paths[1]), first, **CLOSE)
    assert "fitted to <values>, and is now used for <v>" in " ".join(grass.summary["warnings"])


def test_control_points_the_comparison_and_the_design(grass, generator):
    places, values = textbook.scatter(generator, 60)
    values[-1] = np.nan
    grass.points(places[40:], "t", v=values[40:])
    words = as_job(grass, places[:40], values[:40], {"model": MODEL})
    summary = grass.kriging(*words, "-c", target_error=0.7, points="t")
    fitted = geostat.fit(places[:40], values[:40], MODEL)
    assert_same_fit(summary, fitted)
    assert_same_scores(summary["control"], fitted.score(places[40:], values[40:]))
    for theirs, ours in zip(summary["comparison"], fitted.compare(places[40:]), strict=True):
        assert {name: theirs[name] for name in ours} == pytest.approx(ours, rel=1e-6)
    design = fitted.design(0.7, 100 * 100, np.argwhere(np.ones((10, 8))) * [10, 12.5] + [5, 6.25])
    for theirs, ours in zip(summary["design"].pop("table"), design.pop("table"), strict=True):
        assert theirs == pytest.approx(ours)
    assert summary["design"] == pytest.approx(design)


def assert_same_pattern(summary, pattern, *warned):
    found = dataclasses.asdict(pattern)
    assert summary["warnings"] == list(found.pop("warnings"))
    assert {name: summary[name] for name in found} == pytest.approx(found, rel=1e-9)
    assert all(part in " ".join(summary["warnings"]) for part in warned)


def test_a_pattern_in_a_region(grass, generator):
    points = generator.random((80, 2)) * [120, 100]
    points[1] = points[0] = 50, 50
    grass.points(points)
    found = geostat.clark_evans(points, region=[[0, 0], [100, 100]], simulations=99, seed=4)
    summary = grass.nnstat(window="region", simulations=99, seed=4)
    assert_same_pattern(summary, found, "Left out", "2 points coincide")


def test_a_pattern_in_a_boundary(grass, generator):
    ring, points = [[0, 0], [100, 0], [30, 90], [0, 0]], generator.random((80, 3)) * 100
    text = "B 4\n" + "".join(f" {x} {y}\n" for x, y in ring) + "C 1 1\n 30 30\n 1 1\n"
    grass.run("v.in.ascii", "-n", input="-", format="standard", output="area", stdin=text)
    grass.points(points)
    found = geostat.clark_evans(points, boundary=[ring], simulations=99)
    assert_same_pattern(grass.nnstat(boundary="area", simulations=99), found, "Left out")


def test_a_pattern_in_degrees(globe, generator):
    points = generator.random((50, 2)) * [4, 2] + [15, 48]
    globe.points(points)
    found = geostat.clark_evans(points, area=8, degrees=True, simulations=99)
    assert_same_pattern(globe.nnstat(area=8, simulations=99), found, "much less than")
