"""Experimental variograms along a model's axes, on the scale of its fit."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import grass_geostat
from grass_geostat.pipeline.variable.model_variograms import ModelVariograms
from grass_geostat.variogram.experimental import Lags


def variograms_of(places, values, model, **options):
    return ModelVariograms(grass_geostat.fit(places, values, model, **options)._fitted.lead)


def test_an_isotropic_model_has_the_classical_variogram_less_the_measurement_error(generator):
    places, values = generator.uniform(0, 100, (60, 2)), generator.normal(size=60)
    found = variograms_of(places, values, "spherical(psill=1, range=30)", error=np.full(60, 0.1))
    (own,) = found.along(lags=Lags(lmax=40, lpieces=4))
    lag, halves = np.ceil(pdist(places) / 10), pdist(values[:, None]) ** 2 / 2
    assert own.pairs.tolist() == [np.sum(lag == each) for each in (1, 2, 3, 4)]
    assert own.gamma == pytest.approx([halves[lag == each].mean() - 0.1 for each in (1, 2, 3, 4)])


@pytest.mark.parametrize("count", [900, 1500], ids=["all pairs", "sampled pairs"])
def test_a_right_model_lies_on_the_lags_of_each_of_its_axes(generator, count):
    places = generator.uniform(0, [1000, 1000, 60], (count, 3))
    turn = np.radians(30)
    along, across = (
        places[:, :2] @ [np.cos(turn), np.sin(turn)],
        places[:, :2] @ [-np.sin(turn), np.cos(turn)],
    )
    reduced = np.column_stack([along / 600, across / 120, places[:, 2] / 20])
    covariance = np.exp(-3 * np.linalg.norm(reduced[:, None] - reduced, axis=2))
    values = np.linalg.cholesky(covariance) @ generator.normal(size=count)
    model = "exponential(psill=1, range=600, minor_range=120, vert_range=20, azimuth=30)"
    found = variograms_of(places, values, model, npmax=8)
    variograms, right = found.along(), found.as_fitted
    assert [each.axis.name for each in variograms] == ["major", "minor", "vertical"]
    for own, length in zip(variograms, (600, 120, 20), strict=True):
        truth = 1 - np.exp(-3 * own.distance / length)
        assert np.average(np.abs(own.gamma / truth - 1), weights=own.pairs) < 0.15
        distances, curve = own.curve(right)
        assert curve == pytest.approx(1 - np.exp(-3 * distances / length))

    def share_within(model):
        pairs = zip(variograms, found.bands(variograms, model), strict=True)
        return np.mean(np.hstack([(low < e.gamma) & (e.gamma < high) for e, (low, high) in pairs]))

    assert share_within(right) > 0.7 and share_within(right.scaled(2)) < 0.2
