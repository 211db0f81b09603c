"""Hints that must appear, warnings that must not, and counts in sentences."""

import numpy as np
import pytest

import grass_geostat
from grass_geostat.runtime.wording import agreeing

MODEL = "nugget(0.05) + exponential(psill=1, range=600)"


@pytest.fixture
def places(generator):
    return generator.uniform(0, 1000, (60, 2))


def warnings_of(places, values, model, percentiles=(), **options):
    found = grass_geostat.fit(places, values, model, **options)
    targets = places[:30] + 5
    return [*found.warnings, *found.predict(targets, percentiles=percentiles).warnings]


def test_counts_agree_with_their_words_and_names_stay_text():
    template = "{n} point[|s] of <{name}> [has|have] no value"
    assert agreeing(1, template, name="a[b|c]{n}") == "1 point of <a[b|c]{n}> has no value"
    assert agreeing(2, template, name="p") == "2 points of <p> have no value"


def test_percentiles_given_as_fractions_get_a_hint(places):
    values = np.sin(places[:, 0] / 300)
    (hint,) = warnings_of(places, values, MODEL, (0.05, 0.95))
    assert hint.endswith("You may mean percentiles=5,95.")
    assert not warnings_of(places, values, MODEL, (0.5, 50))


def test_percentages_that_pile_up_on_100_get_a_remedy_that_works(places):
    values, model = np.minimum(40 + places[:, 0] / 10, 100), "gaussian(psill=900, range=900)"
    assert any("add limits=0,100" in each for each in warnings_of(places, values, model))
    limited = grass_geostat.fit(places, values, model, limits=(0, 100))
    assert limited.predict(places + 9).estimate.max() == 100
    assert not any("limits=" in each for each in limited.warnings)


@pytest.mark.parametrize("model", [None, "nugget(0.02) + exponential(psill=0.3, range=900)"])
def test_non_detects_count_on_their_side_of_a_threshold(places, model):
    truth = np.exp((places[:, 0] - 500) / 150 + np.sin(places[:, 1] / 50) / 3)
    values = ["<1" if each < 1 else str(each + 10) for each in truth]
    found = grass_geostat.fit(places, values, model, threshold=5, stationary=model is None)
    assert not found.warnings and not found.predict(places[:30] + 5).warnings
    tested = found.validate()
    assert tested.estimate - tested.residual == pytest.approx((truth >= 1).astype(float))
    assert np.mean(np.abs(tested.residual) < 0.5) > 0.85


def test_a_zone_of_only_non_detects_is_not_said_to_have_no_sample(places):
    values = ["<1" if y > 700 else str(2 + np.sin(x / 300)) for x, y in places]
    zone, gaps = warnings_of(places, values, MODEL, domain=lambda at: 1 + (at[:, 1] > 700))
    assert zone.startswith("Zone 2 has only samples with bounds")
    assert gaps.endswith("has no sample with a measured value.")
