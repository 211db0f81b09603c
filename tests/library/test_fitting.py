"""Least squares, likelihood, the automatic model and the trend tests."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import textbook
from grass_geostat.estimator.measured import Measured
from grass_geostat.geometry.axes import PLANE, SPACE, SPACE_TIME
from grass_geostat.geometry.samples import collect
from grass_geostat.kriging.coefficients import coefficients_from
from grass_geostat.kriging.problem import Problem
from grass_geostat.kriging.solvers.global_solver import GlobalSolver
from grass_geostat.model.covariance.families import FAMILIES
from grass_geostat.model.regression import residual_samples
from grass_geostat.model.text.expression import parse
from grass_geostat.model.transforms import Transform
from grass_geostat.model.trend import Trend
from grass_geostat.runtime.computing import Resources
from grass_geostat.selection import methods
from grass_geostat.selection.automatic.search import search
from grass_geostat.selection.automatic.trend_tests import trend_tests
from grass_geostat.selection.least_squares import fit_least_squares
from grass_geostat.selection.parameters import Scales
from grass_geostat.variogram.experimental import Variography


def choose_trend(samples):
    choice = search(Measured.exactly(samples), Resources(), Transform(), "auto", False)
    return Trend.parse(choice.winner.spec.trend, samples), list(trend_tests(choice))


def fit(places, values, model=None, trend="none", method=None):
    samples, _ = collect(places, values)
    trend = choose_trend(samples)[0] if trend == "auto" else Trend.parse(trend, samples)
    lags = Variography(residual_samples(trend.added_to(samples)))
    return methods.fit_model(
        samples, trend, model and parse(model), lags, Resources(), method
    ).model


def simulate(generator, text, count, dimensions=2):
    model, places = parse(text).build(), textbook.scatter(generator, count, dimensions)[0]
    return places, textbook.field(
        generator, places, lambda a, b: model.gamma(a[:, None] - b, SPACE[:dimensions]), model.sill
    )


@pytest.mark.parametrize("name", sorted(FAMILIES.keys() - {"nugget"}))
def test_least_squares_recovers_an_exact_curve(generator, name):
    given = {
        "linear": "slope=0.03",
        "power": "slope=0.1, exponent=0.7",
        "matern": "psill=0.8, range=25, nu=1.5",
        "rst": "psill=0.8, tension=0.2",
    }
    true = parse(f"nugget(0.2) + {name}({given.get(name, 'psill=0.8, range=25')})")
    true, wanted = true.suited_to(PLANE).build(), parse(f"nugget() + {name}()").suited_to(PLANE)
    samples, _ = collect(*textbook.scatter(generator, 200))
    lags = Variography(samples).horizontal()
    exact = replace(lags, gamma=true.gamma(lags.vectors, SPACE_TIME))
    found, _ = fit_least_squares(wanted, [exact], Scales.of(samples))
    for own, term in zip(found.terms, true.terms, strict=True):
        assert_allclose(
            [own.psill, own.range, own.shape], [term.psill, term.range, term.shape], rtol=2e-3
        )


def test_least_squares_minimizes_cressies_sum(generator):
    places, values = textbook.scatter(generator, 300)
    lags = Variography(collect(places, values)[0]).horizontal()

    def cressie(nugget, psill, length):
        return np.sum(
            lags.pairs
            * (lags.gamma / (nugget + psill * (1 - np.exp(-3 * lags.distance / length))) - 1) ** 2
        )

    nugget, term = fit(places, values, "nugget() + exponential()").terms
    bounds = [(0, 9), (0.01, 9), (1, 1400)]
    best = optimize.minimize(
        lambda each: cressie(*each), [0.1, 1, 60], method="Nelder-Mead", bounds=bounds
    )
    assert cressie(nugget.psill, term.psill, term.range) <= best.fun * 1.001


def test_likelihood_reaches_the_restricted_maximum(generator):
    places, values = textbook.scatter(generator, 150)
    distance, design = (
        np.linalg.norm(places[:, None] - places, axis=2),
        np.column_stack([np.ones(150), places]),
    )

    def deviance(nugget, psill, length):
        covariance = nugget * np.eye(150) + psill * np.exp(-3 * distance / length)
        inverse = np.linalg.inv(covariance)
        normal = design.T @ inverse @ design
        residual = values - design @ np.linalg.solve(normal, design.T @ inverse @ values)
        return (
            np.linalg.slogdet(covariance)[1]
            + np.linalg.slogdet(normal)[1]
            + residual @ inverse @ residual
        )

    nugget, term = fit(places, values, "nugget() + exponential()", "linear", "likelihood").terms
    best = optimize.minimize(
        lambda logs: deviance(*np.exp(logs)), np.log([0.1, 1, 60]), method="Nelder-Mead"
    )
    assert deviance(nugget.psill, term.psill, term.range) < best.fun + 0.1


@pytest.mark.parametrize("method", ["least_squares", "likelihood"])
def test_given_parameters_are_held(generator, method):
    text = (
        "nugget(0.123) + matern(nu=0.7, minor_range=20, azimuth=15, "
        "vert_range=4) + spherical(psill=0.05)"
    )
    nugget, first, second = fit(*textbook.scatter(generator, 150, 3), text, method=method).terms
    assert (nugget.psill, first.shape, first.minor_range, first.azimuth) == (0.123, 0.7, 20, 15)
    assert (first.vert_range, second.psill) == (4, 0.05)
    assert 0.2 < first.psill < 5


def test_the_automatic_model_finds_anisotropy(generator):
    text = "nugget(0.02) + exponential(psill=1, range=60, minor_range=12, azimuth=125)"
    term = max(fit(*simulate(generator, text, 400)).structures, key=lambda each: each.psill)
    assert abs(term.azimuth - 125) < 12 and 2.5 < term.range / term.minor_range < 9


def test_the_automatic_model_keeps_a_real_nugget_and_drops_an_idle_one(generator):
    def nuggets(text):
        return np.array([fit(*simulate(generator, text, 200)).nugget for _ in range(6)])

    assert np.all(nuggets("nugget(0.3) + spherical(psill=1, range=40)") > 0.1)
    idle = nuggets("spherical(psill=1, range=40)")
    assert np.sum(idle == 0) >= 2 and idle.max() < 0.08


def test_the_automatic_model_finds_the_vertical_range_among_blocks(generator):
    model = fit(*textbook.scatter(generator, 1500, 3))
    lags = np.array([[10.0, 0, 0], [0, 10, 0], [0, 0, 1]])
    assert_allclose(model.gamma(lags, SPACE), 0.1 + 1 - np.exp(-0.5), rtol=0.25)


def test_the_automatic_model_takes_nothing_without_evidence(generator):
    models = [fit(*textbook.scatter(generator, 150)) for _ in range(8)]
    assert (
        sum(
            len(model.terms) == 2 and model.terms[1].range == model.terms[1].minor_range
            for model in models
        )
        >= 6
    )
    noise = [fit(generator.random((150, 2)), generator.normal(size=150)) for _ in range(5)]
    assert sum(not model.structures for model in noise) >= 4


@pytest.mark.parametrize("model", [None, "nugget() + spherical()", "nugget() + power()"])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_fits_do_not_depend_on_units_origin_or_order(generator, model, dimensions):
    places, values = textbook.scatter(generator, 120, dimensions)
    units, order = np.array([1e3, 1e3, 0.01])[:dimensions], generator.permutation(120)
    plain = fit(places, values, model, "auto")
    other = fit((places * units + 5e6)[order], (values * 1e-9 + 1e-7)[order], model, "auto")
    lags = generator.random((9, dimensions)) * [30, 30, 3][:dimensions]
    axes = SPACE[:dimensions]
    assert_allclose(other.gamma(lags * units, axes), plain.gamma(lags, axes) * 1e-18, rtol=2e-3)


@pytest.mark.parametrize(
    ("dimensions", "surface", "name"),
    [
        (2, lambda x, y: (x - y) / 8, "linear"),
        (2, lambda x, y: ((x - 50) ** 2 - x * y) / 100, "quadratic"),
        (3, lambda x, y, z: 1.5 * z, "z"),
    ],
)
def test_a_trend_is_found(generator, dimensions, surface, name):
    places, values = simulate(
        generator, "nugget(0.3) + spherical(psill=0.7, range=15, vert_range=2)", 250, dimensions
    )
    assert choose_trend(collect(places, values + surface(*places.T))[0])[0].name == name


def test_correlation_fools_the_plain_f_test_and_not_ours(generator):
    results = [choose_trend(collect(*textbook.scatter(generator, 120))[0]) for _ in range(20)]
    assert sum(tests[0].p_value < 0.01 for _, tests in results) >= 12
    assert sum(trend.name != "none" for trend, _ in results) <= 3


def test_the_plain_f_tests_follow_the_formulas(generator):
    places, values = textbook.scatter(generator, 100)
    x, y = places.T
    columns = np.column_stack([x * 0 + 1, x, y, x * x, x * y, y * y])
    total, linear, quadratic = (
        np.linalg.lstsq(columns[:, :k], values, rcond=None)[1][0] for k in (1, 3, 6)
    )
    test = choose_trend(collect(places, values)[0])[1][1]
    added = (linear - quadratic) / 3 / (quadratic / 94)
    expected = [
        1 - quadratic / total,
        (total - quadratic) / 5 / (quadratic / 94),
        added,
        stats.f.sf(added, 3, 94),
    ]
    assert_allclose([test.r_squared, test.f, test.f_added, test.p_added], expected)


def test_coefficients_are_generalized_least_squares_in_map_units(generator):
    places, values = textbook.scatter(generator, 80)
    drift = generator.normal(size=(80, 1))
    samples, _ = collect(places, values, drift=drift)
    problem = Problem(samples, parse(textbook.MODEL).build(), Trend.parse("quadratic", samples))
    found, _ = coefficients_from(GlobalSolver(problem, False), problem.trend, ["d"], np.eye(2))
    x, y = places.T
    design = np.column_stack([x * 0 + 1, x, y, x * x, x * y, y * y, drift])
    weighted = np.linalg.solve(1.1 - textbook.gamma(places, places), design).T
    covariance = np.linalg.inv(weighted @ design)
    assert [each.term for each in found] == ["constant", "x", "y", "xx", "xy", "yy", "d"]
    assert_allclose([each.value for each in found], covariance @ weighted @ values)
    assert_allclose([each.standard_error for each in found], np.sqrt(covariance.diagonal()))
