"""Editing a model: the sums behind the window of -e, without a screen."""

import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

import grass_geostat as geostat
import textbook
from grass_geostat.geometry.axes import SPACE_TIME
from grass_geostat.pipeline.editing.handles import dragged, handles_of
from grass_geostat.pipeline.editing.preview import PreviewRegion
from grass_geostat.pipeline.editing.trials import Trials
from grass_geostat.window.worker import Worker

pytestmark = pytest.mark.filterwarnings("ignore:The model was unsound")


@pytest.fixture
def survey(generator):
    return textbook.scatter(generator, 80)


@pytest.fixture
def editor(survey):
    return geostat.ModelEditor(geostat.fit(*survey, "nugget(1) + spherical(psill=2, range=10)"))


def test_the_preview_is_kriging_with_the_edited_model(editor, survey):
    editor.set_model(textbook.MODEL)
    preview = editor.preview()
    (west, east, south, north), (rows, columns) = preview.extent, preview.estimate.shape
    centres = [(west + (east - west) * 10.5 / columns, south + (north - south) * 3.5 / rows)]
    estimate, variance = textbook.krige(*survey, np.array(centres))
    assert_allclose(preview.estimate[3, 10], estimate[0])
    assert_allclose(preview.standard_error[3, 10] ** 2, variance[0])


@pytest.mark.parametrize("job", ["skewed", "learned", "timed", "indicator", "censored"])
def test_the_expression_repeats_what_was_shown(generator, job):
    places, values = textbook.scatter(generator, 70, 3 if job == "timed" else 2)
    wet, at, given = generator.normal(size=70), {}, {}
    if job == "skewed":
        values = np.exp(2 * values + places[:, 0] / 30)
    elif job == "learned":
        values, at = values + 2 * wet**2, {"drift": {"wet": wet}}
    elif job == "timed":
        at = {"times": generator.integers(0, 9, 70)}
    elif job == "indicator":
        given = {"threshold": np.median(values), "trend": "linear"}
    else:
        floor = np.quantile(values, 0.2)
        values = [f"<{floor}" if each < floor else each for each in values]
    editor = geostat.ModelEditor(geostat.fit(places, values, **given, **at))
    editor.add_term("gaussian")
    editor.set(1, range=50, minor_range=30, azimuth=20)
    editor.hold(1, "range")
    editor.refit()
    assert editor.terms[1]["range"] == 50 and editor.fitted.model == editor.model
    again = geostat.fit(places, values, editor.model, **given, **at)
    ours, theirs = (each.predict(places + 1, **at) for each in (editor.fitted, again))
    assert_allclose([ours.estimate, ours.variance], [theirs.estimate, theirs.variance], rtol=1e-9)


@pytest.mark.parametrize("fitting", ["least_squares", "likelihood"])
def test_a_refit_finds_the_direction_and_leaves_what_is_held(generator, fitting):
    places = generator.random((250, 2)) * 100
    turn = np.array([[1, 1], [-4, 4]]) / np.sqrt(2)  # four times as long towards north-east
    values = textbook.field(generator, places @ turn.T)
    editor = geostat.ModelEditor(geostat.fit(places, values, "nugget(0.1) + exponential(1, 9)"))
    editor.set_anisotropy(True)
    editor.hold(0, "psill")
    editor.refit(fitting)
    nugget, term = editor.terms
    assert nugget["psill"] == 0.1 and abs(term["azimuth"] - 45) < 12
    assert term["range"] > 2 * term["minor_range"] and term["held"] == []


def test_the_lags_are_those_of_all_pairs_and_stay_under_a_drag(editor, survey):
    editor.set_lags(lmax=40, lpieces=4)
    editor.set(1, range=3)
    found, (distances, steps) = (
        editor.variograms()["horizontal"],
        (pdist(survey[0]), pdist(survey[1][:, None])),
    )
    lag = np.ceil(distances / 10)
    assert_allclose(found.gamma, [np.mean(steps[lag == n] ** 2) / 2 for n in (1, 2, 3, 4)])
    assert_allclose(found.modelled, 3)


@pytest.mark.parametrize(
    "model",
    [
        "gaussian(1, 30, minor_range=9, vert_range=4, time_range=3, azimuth=30, dip=9)",
        "matern(psill=1, nu=2, range=900, time_range=inf) + cubic(1, inf, time_range=2)",
        "power(slope=0.1, exponent=1.5, range=9, minor_range=3, time_range=1)",
        "exponential(1, 40) * gaussian(time_range=3) + periodic(psill=1, period=4)",
    ],
)
def test_a_dragged_curve_passes_through_the_pointer(generator, model):
    places, values = textbook.scatter(generator, 40, 3)
    fitted = geostat.fit(places, values, f"nugget(0.2) + {model}", times=np.arange(40) % 9)
    trials, count = Trials(fitted._fitted), 0
    for variogram in trials.variograms.along(trials.first):
        direction = variogram.axis.direction
        for handle in handles_of(trials.first, direction, variogram.longest):
            assert handle.distance <= variogram.longest
            distance = handle.distance * (1 if "slope" in model else 1.3)
            draft = dragged(trials.first, handle, direction, distance, 1.5 * handle.gamma)
            found = draft.model.gamma(max(distance, 1e-9) * direction, SPACE_TIME)
            assert_allclose(found, 1.5 * handle.gamma, rtol=2e-3)
            count += 1
    assert count >= 6


def test_any_steps_give_a_readable_model_and_are_undone(generator):
    places, values = textbook.scatter(generator, 30, 3)
    editor = geostat.ModelEditor(geostat.fit(places, values, "linear(slope=1)"))
    families, seen = editor._draft.families(), [editor.model]
    for _ in range(150):
        term = int(generator.integers(len(editor.terms)))
        name = generator.choice([*editor.terms[term]][1:-1])
        value = generator.choice([0, 1.5, 30, np.inf, np.nan, -1])
        step, *arguments = [
            (editor.add_term, str(generator.choice(families))),
            (editor.set, term, str(generator.choice(families))),
            (editor.remove_term, term),
            (editor.set_anisotropy, bool(generator.integers(2))),
            (lambda own, given: editor.set(own, **given), term, {name: value}),
        ][min(generator.integers(7), 4)]
        before = editor._draft
        try:
            step(*arguments)
        except geostat.GeostatError:
            assert editor._draft == before
        assert "nan" not in editor.model
        seen += [editor.model] * (editor._draft != before)
    assert len(seen) > 50
    for model in reversed(seen):
        assert editor.model == model
        editor.undo()


def test_what_a_partly_open_model_gives_is_held(survey):
    editor = geostat.ModelEditor(geostat.fit(*survey, "spherical(range=30) + nugget(0.1)"))
    assert [term["held"] for term in editor.terms] == [["psill"], ["range"]]


def test_the_first_look_at_many_samples_is_near_the_true_preview(generator):
    trials = Trials(geostat.fit(*textbook.scatter(generator, 1001), textbook.MODEL)._fitted)
    region, ways = PreviewRegion(trials.prepared), (trials.sketched, trials.fitted)
    rough, true = (region.preview(way(trials.first), region.first_cut) for way in ways)
    assert trials.is_slow
    assert 0 < np.median(np.abs(rough.estimate - true.estimate) / true.standard_error) < 0.1


def test_held_values_follow_their_term_when_another_is_removed(editor):
    editor.add_term()
    editor.hold(2, "range")
    editor.hold(1, "psill")
    editor.remove_term(1)
    assert editor.terms[1]["held"] == ["range"]


def test_the_automatic_model_stands_beside_a_given_one_and_an_outlier_is_named(survey):
    places, values = survey
    values[17] += 9
    editor = geostat.ModelEditor(geostat.fit(places, values, textbook.MODEL))
    assert editor.outliers[0] == 17
    plain = geostat.fit(places, values, trend="none", transform="none", limits=(-np.inf, np.inf))
    assert editor.automatic.model == plain.model


@pytest.mark.parametrize(
    ("step", "text"),
    [
        (lambda each: each.set(1, range="1,5"), "Range cannot be <1,5>.*decimal point"),
        (lambda each: each.set(0, psill=-1), "Nugget cannot be <-1>"),
        (lambda each: each.set(1, vert_range=1), "has no vert_range"),
        (lambda each: each.set(1, range=np.inf), "never varies"),
        (lambda each: each.set(1, "periodic"), "not a family"),
        (lambda each: each.set(2, psill=1), "no term 2"),
        (lambda each: each.remove_term(0), "nugget, which stays"),
        (lambda each: each.set_lags(lpieces=2.5), "from 1 to 100 lags"),
        (lambda each: each.set_model("nugget() + transform(log)"), "more than the variogram"),
        (lambda each: each.preview(z=1), "only for samples with heights"),
    ],
)
def test_a_bad_step_is_refused_in_plain_words(editor, step, text):
    before = editor.model
    with pytest.raises(geostat.GeostatError, match=text):
        step(editor)
    assert editor.model == before


def test_what_has_several_variograms_is_refused_by_name(survey):
    places, values = survey
    fitted = geostat.fit(places, values, textbook.MODEL, domain=places[:, 0] > 50)
    with pytest.raises(geostat.GeostatError, match="not for domain"):
        geostat.ModelEditor(fitted)


def test_a_worker_drops_what_a_newer_task_outdates():
    shown, has_begun, may_end = [], threading.Event(), threading.Event()

    def slow():
        yield lambda: shown.append("early, but never fetched")
        has_begun.set()
        may_end.wait(60)
        yield lambda: shown.append("stale")

    def failing():
        yield lambda: shown.append("newest")
        raise geostat.GeostatError("why")

    worker = Worker(shown.append)
    worker.submit(slow())
    assert has_begun.wait(60)
    worker.submit(failing())
    may_end.set()
    while worker.is_busy:
        worker.deliver()
        time.sleep(0.001)
    worker.close(wait=True)
    assert shown == ["newest", "why"]
