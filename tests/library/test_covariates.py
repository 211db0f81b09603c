"""Covariates of any number and kind, against the jobs that know which of them matter."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import grass_geostat as geostat
import textbook
from grass_geostat.model.covariates.predictors import Resources
from grass_geostat.pipeline.variable import learning
from grass_geostat.selection.covariates.forest import ForestGrower, has_forests
from textbook import MODEL, rmse

needs_forests = pytest.mark.skipif(not has_forests(), reason="no scikit-learn")
KNOWN, WANTED = slice(200), slice(200, None)


@pytest.fixture(scope="module")
def site():
    """Places, a field on them, and 20 covariates, half of them smooth."""
    generator = np.random.default_rng(26)
    places, field = textbook.scatter(generator, 600)
    smooth = np.sin(places @ generator.normal(0, 0.08, (2, 10)) + generator.uniform(0, 7, 10)).T
    return (
        places,
        field / 2,
        {
            f"c{number}": own
            for number, own in enumerate([*generator.normal(size=(10, 600)), *smooth])
        },
    )


def mapped(places, values, drift=None, **keywords):
    own, at = (
        drift and {name: each[rows] for name, each in drift.items()} for rows in (KNOWN, WANTED)
    )
    fitted = geostat.fit(places[KNOWN], values[KNOWN], drift=own, **keywords)
    return fitted, fitted.predict(places[WANTED], drift=at)


def test_useless_covariates_are_dropped(site):
    places, field, drift = site
    (fitted, found), plain = mapped(places, field, drift), mapped(places, field)[1]
    assert len(fitted.covariates["dropped"]) >= 19
    assert rmse(found.estimate - field[WANTED]) < 1.02 * rmse(plain.estimate - field[WANTED])


def test_two_curves_are_found_among_idle_covariates(site):
    places, field, drift = site
    by_hand = {"wave": np.sin(1.5 * drift["c0"]), "bowl": drift["c1"] ** 2}
    values = field + 2 * by_hand["wave"] + by_hand["bowl"]
    (fitted, found), best = (
        mapped(places, values, drift),
        mapped(places, values, by_hand, learner="linear")[1],
    )
    # The job by hand knows both shapes. Straight lines leave several times its error.
    assert rmse(found.estimate - values[WANTED]) < 1.3 * rmse(best.estimate - values[WANTED])
    effects = {each["name"]: each for each in fitted.covariates["effects"][:2]}
    assert_allclose(np.std(effects["c1"]["effect"] - np.square(effects["c1"]["at"])), 0, atol=0.1)
    assert (
        effects["c0"]["shape"] == "curve"
        and fitted.covariates["rmse_with"] < fitted.covariates["rmse_without"] / 3
    )


@needs_forests
def test_a_forest_finds_an_interaction_and_its_model_repeats_the_map(site, tmp_path, monkeypatch):
    places, field, drift = site
    drift = {name: drift[name] for name in ("c0", "c1", "c2", "c10", "c11")}
    values = field + 2 * np.sign(drift["c0"]) * np.sign(drift["c1"])
    fitted, found = mapped(places, values, drift)
    assert (
        "learner(forest" in fitted.model
        and rmse(found.estimate - values[WANTED]) < 0.7 * values.std()
    )
    assert (
        0.84
        < np.mean(np.abs(found.estimate - values[WANTED]) < 1.645 * np.sqrt(found.variance))
        < 0.96
    )
    own = {name: each[KNOWN] for name, each in drift.items()}
    assert_allclose(fitted.predict(places[KNOWN], drift=own).estimate, values[KNOWN])
    assert_allclose(mapped(places, values, drift, model=fitted.model)[1].estimate, found.estimate)

    fitted.save_model(path := tmp_path / "model.json")
    monkeypatch.setattr(learning, "has_forests", lambda: False)
    assert_allclose(mapped(places, values, drift, load_model=path)[1].estimate, found.estimate)
    assert "scikit-learn is not installed" in mapped(places, values, drift)[0].warnings[0]
    with pytest.raises(geostat.GeostatError, match="needs scikit-learn"):
        mapped(places, values, drift, learner="forest")
    stored = json.loads(path.read_text())
    forest = next(each for each in stored["learned"]["predictors"] if each["kind"] == "forest")
    forest["right"] = forest["feature"]  # paths that go backwards
    path.write_text(json.dumps(stored))
    with pytest.raises(geostat.GeostatError, match="damaged"):
        mapped(places, values, drift, load_model=path)


@needs_forests
def test_a_forest_predicts_as_its_trees_do_and_holds_out_whole_folds(
    generator, compiled, monkeypatch
):
    monkeypatch.setattr(Resources, "use_compiled", lambda *_: compiled)
    design, folds = generator.normal(size=(120, 6)), np.arange(120) // 6
    design[:, 0], values = folds, generator.normal(size=20)[folds]
    grower = ForestGrower(design, np.ones(120), folds, np.arange(120), Resources())
    trees = [grower._grow(seed, values, folds < 15, np.arange(6), folds >= 15) for seed in range(5)]
    theirs = np.mean(
        [each.nodes.predict(design.astype(np.float32)).ravel() for each in trees], axis=0
    )
    assert_allclose(
        grower._joined(trees, values)[0].predict(design), theirs * values.std(), atol=1e-6
    )
    for forest, held_out in (grower.of_all(values), grower.of_leading(values)):
        # The fold's number gives its value away, but only to trees that have seen the fold.
        assert (
            np.corrcoef(forest.predict(design), values)[0, 1]
            > 0.7
            > 0.4
            > np.corrcoef(held_out, values)[0, 1]
        )


def test_many_weak_covariates_get_a_shrunk_linear_model(generator, monkeypatch):
    monkeypatch.setattr(learning, "has_forests", lambda: False)
    places, design = generator.random((600, 2)) * 100, generator.normal(size=(600, 80))
    values = design @ generator.normal(0, 0.15, 80) + generator.normal(size=600)
    drift = dict(zip(map(str, range(80)), design.T, strict=True))
    (fitted, found), linear = (
        mapped(places, values, drift),
        mapped(places, values, drift, learner="linear")[1],
    )
    assert "ridge regression" in fitted.covariates["learners"]
    assert rmse(found.estimate - values[WANTED]) < 0.97 * rmse(linear.estimate - values[WANTED])


def test_the_stated_error_holds_between_lines(generator):
    """Smooth covariates would let a learner look up the line that a sample is on."""
    lines = np.argwhere(np.ones((8, 25))) * [13, 4] + [4, 0.0]
    places = np.vstack([lines, generator.random((400, 2)) * [91, 96] + [4, 0]])
    drift = dict(zip("abcdef", np.sin(places @ generator.normal(0, 0.15, (2, 6))).T, strict=True))
    values = textbook.field(generator, places) + 2 * drift["a"] * drift["b"]
    fitted, found = mapped(places, values, drift, learner="forest" if has_forests() else None)
    stated = fitted.map_validation(
        places[WANTED], drift={name: own[WANTED] for name, own in drift.items()}
    )
    assert stated.rmse == pytest.approx(rmse(found.estimate - values[WANTED]), rel=0.2)


@pytest.mark.parametrize("learner", ["auto", "linear"])
def test_codes_of_classes_mean_nothing(site, learner):
    places, field, drift = site
    rock = np.digitize(drift["c0"], [-0.5, 0.5])
    values = field + np.array([0, 3, 1])[rock]
    first, second = (
        mapped(
            places,
            values,
            {"rock": np.array(codes)[rock], "c1": drift["c1"]},
            factors=["rock"],
            learner=learner,
        )[1].estimate
        for codes in ([1, 2, 3], [70, 2, 5])
    )
    assert_allclose(first, second, atol=1e-6)
    assert rmse(first - values[WANTED]) < 1.05 * rmse(
        mapped(places, field)[1].estimate - field[WANTED]
    )


def test_rare_and_unsampled_classes_blanks_and_extrapolation_are_named(site):
    places, field, drift = site
    rock = np.where(drift["c0"] > 0, "marl", "granite")
    values, wet = field + 2 * (rock == "marl") + drift["c1"], drift["c1"].copy()
    rock[0], rock[200:204], wet[1:4], wet[300], wet[310:312] = "peat", "chalk", np.nan, np.nan, 9
    fitted, found = mapped(places, values, {"rock": rock, "wet": wet, "idle": drift["c2"]})
    assert np.isfinite(found.estimate).all()
    said = " ".join([*fitted.warnings, *found.warnings])
    for words in (
        "3 samples lack",
        "<rock=peat>",
        "4 points are of classes",
        "<rock=chalk>",
        "1 point lacks",
        "beyond the range of the samples' own, in <wet>",
    ):
        assert words in said
    given = mapped(places, values, {"rock": rock, "wet": wet}, model=MODEL)[1]
    assert np.flatnonzero(np.isnan(given.estimate)).tolist() == [0, 1, 2, 3, 100]


def test_no_cell_is_mapped_where_samples_were_left_out_for_an_idle_covariate(generator):
    places, values = textbook.scatter(generator, 120)

    def idle(points):
        return np.where(points[:, 1] < 30, np.nan, np.sin(1e3 * points[:, 0]))

    fitted = geostat.fit(places, values, drift={"idle": idle(places)})
    assert fitted.covariates["dropped"] == ["idle"]
    assert np.isnan(
        fitted.predict([(50, 10), (50, 60)], drift={"idle": [np.nan, 0]}).estimate
    ).tolist() == [True, False]


def test_a_spike_is_left_out_of_the_learning(generator):
    places, values = textbook.scatter(generator, 120)
    wet = generator.normal(size=120)
    values = values + wet + 50 * (np.arange(120) == 7)
    fitted = geostat.fit(places, values, drift={"wet": wet, "idle": generator.random(120)})
    assert "spike" in " ".join(fitted.warnings) and fitted.covariates["dropped"] == ["idle"]


def test_covariates_that_act_as_lines_keep_their_coefficients(site):
    """One ridge regression of them all would fit as well, with nothing for the user to read."""
    places, field, drift = site
    drift = {name: drift[name] for name in ("c0", "c1", "c2", "c3", "c4", "c5")}
    fitted, _ = mapped(places, field + sum(drift.values()) - drift["c5"], drift)
    assert list(fitted.coefficients) == ["constant", "c0", "c1", "c2", "c3", "c4"]
    assert_allclose([value for value, _ in fitted.coefficients.values()][1:], 1, atol=0.1)


@needs_forests
def test_a_coefficient_beside_a_forest_is_the_whole_effect():
    """The forest is there for the interaction, but takes most of the years' effect as well."""
    generator = np.random.default_rng(1)
    places, year = generator.uniform(0, 1000, (400, 2)), generator.integers(0, 3, 400)
    wet, steep, noise = generator.normal(size=(3, 400))
    values = year / 2 + 2 * (wet > 0) * (steep > 0) + np.sin(places[:, 0] / 200) + noise / 5
    drift = {"wet": wet, "steep": steep, "year": 2023.0 + year}
    found = geostat.fit(places, values, drift=drift, transform="none").coefficients
    assert any(name.startswith("forest") for name in found)
    (slope, error), constant = found["year"], found["constant"][0]
    assert abs(slope - 0.5) < 3 * error < 0.1
    assert abs(constant + slope * drift["year"].mean() - values.mean()) < 3 * values.std()
