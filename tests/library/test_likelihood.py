"""The likelihood and its linear algebra, against dense formulas and finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from grass_geostat.geometry.samples import collect
from grass_geostat.model.covariance.families import FAMILIES
from grass_geostat.model.covariance.table import tabulate
from grass_geostat.model.specification import Specification, open_term
from grass_geostat.runtime import blas
from grass_geostat.selection.conditioning import GROUP, Conditioning
from grass_geostat.selection.likelihood import Likelihood
from grass_geostat.selection.parameters import Parameters, Scales

HEAD, BLOCKS, SIZE = 60, 11, 20  # the blocks do not fill whole lanes


def likelihood_of(generator, compiled, *terms, error=0.1):
    count = HEAD + GROUP * BLOCKS
    places, errors = generator.random((count, 2)) * 100, error * generator.random(count)
    samples = collect(places, generator.normal(size=count), error=errors)[0]
    groups = np.arange(HEAD, count).reshape(BLOCKS, GROUP)
    blocks = np.array([[*generator.permutation(own[0])[: SIZE - GROUP], *own] for own in groups])
    likelihood = Likelihood(samples, Conditioning(np.arange(HEAD), blocks), compiled)
    return likelihood, Parameters(Specification(terms), Scales.of(samples)), samples, blocks


def test_the_deviance_is_that_of_the_head_and_each_group_given_its_block(generator, compiled):
    terms = open_term("nugget", psill=0.3), open_term("exponential", psill=2.0, range=30.0)
    likelihood, parameters, samples, blocks = likelihood_of(generator, compiled, *terms)
    places = samples.coordinates
    covariance = 2 * np.exp(-cdist(places, places) / 10) + np.diag(0.3 + samples.error)

    def deviance(rows):
        differences = np.diff(np.eye(len(samples))[rows], axis=0)
        matrix, values = differences @ covariance @ differences.T, differences @ samples.values
        return np.linalg.slogdet(matrix)[1] + values @ np.linalg.solve(matrix, values)

    expected = deviance(range(HEAD)) + sum(deviance(own) - deviance(own[:-GROUP]) for own in blocks)
    assert likelihood.evaluate(parameters, np.zeros(0)).deviance == pytest.approx(expected, 1e-12)


def test_the_gradient_is_that_of_finite_differences(generator, compiled):
    terms = open_term("nugget"), open_term("matern", "azimuth"), open_term("gaussian")
    likelihood, parameters, *_ = likelihood_of(generator, compiled, *terms)
    vector = parameters.encode(parameters.guess(0.3))
    vector += generator.normal(0, 0.2, len(vector))
    ahead, behind = (
        np.array([likelihood.evaluate(parameters, own).deviance for own in vector + steps])
        for steps in np.multiply.outer([1e-4, -1e-4], np.eye(len(vector)))
    )
    gradient, _ = likelihood.derivatives(parameters, likelihood.evaluate(parameters, vector))
    assert_allclose(gradient, (ahead - behind) / 2e-4, atol=1e-4 * np.abs(gradient).max())


@pytest.mark.parametrize("singular", [0, BLOCKS - 1])
def test_one_singular_block_has_no_likelihood(generator, compiled, singular):
    term = open_term("exponential", psill=2.0, range=30.0)
    likelihood, parameters, samples, blocks = likelihood_of(generator, compiled, term, error=0)
    assert likelihood.evaluate(parameters, np.zeros(0))
    blocks[singular, 3] = blocks[singular, 2]
    likelihood = Likelihood(samples, Conditioning(np.arange(HEAD), blocks), compiled)
    assert likelihood.evaluate(parameters, np.zeros(0)) is None


def test_the_compiled_table_has_the_bits_of_numpy(generator, compiled):
    squared = np.append(0, 10 ** generator.uniform(-12, 3, 4999)).reshape(50, 100).T
    table = tabulate(FAMILIES["matern"], 1.3, -32, 8)  # some lie below it, and some above
    assert_array_equal(table.evaluate(squared, compiled), table.evaluate(squared))


@pytest.mark.parametrize("size", [1, blas.SMALL_TRIANGLE + 1, 211])
def test_a_triangle_is_inverted_in_place(generator, size):
    matrix = np.asfortranarray(generator.normal(size=(size, size)) + size * np.eye(size))
    expected = np.linalg.inv(np.tril(matrix)) + np.triu(matrix, 1)
    blas.invert_triangle(matrix)
    assert_allclose(matrix, expected, atol=1e-14)


def test_no_empty_view_keeps_the_lags_of_all_pairs(generator):
    likelihood = likelihood_of(generator, False, open_term("exponential"))[0]
    arrays = [each for each in vars(likelihood).values() if isinstance(each, np.ndarray)]
    assert {each.base is None for each in arrays if each.size == 0} == {True}
