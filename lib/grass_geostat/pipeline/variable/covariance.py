"""Fit what the request leaves open of one variable's covariance."""

import math
from dataclasses import replace

import numpy as np

from grass_geostat.estimator.fitting import Solvers
from grass_geostat.geometry.samples import Samples
from grass_geostat.kriging.problem import Problem
from grass_geostat.model.coregionalization import Joined, Sills, parse_comodel
from grass_geostat.model.covariance.terms import DIGITS, Model
from grass_geostat.model.specification import Specification, open_term
from grass_geostat.model.transforms import Log
from grass_geostat.pipeline.request import Directions, Statement
from grass_geostat.pipeline.variable.exploration import Exploration
from grass_geostat.pipeline.variable.samples import PreparedSamples
from grass_geostat.runtime.computing import Resources
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.selection import methods, phases
from grass_geostat.selection.automatic.axis_scaling import UNSCALED
from grass_geostat.selection.automatic.moves import PLAIN
from grass_geostat.selection.automatic.search import Choice
from grass_geostat.selection.coregionalization import fit_coregionalization
from grass_geostat.selection.methods import Fit
from grass_geostat.selection.parameters import Parameters, Scales

MOST_SPIKE_NOISE = 10  # in leave-one-out variances, so that one gross error cannot flatten the map
# The search's tests lie between the samples, and voids lie within them. There it gains nothing.
OF_CELLS = Specification((open_term("nugget"), open_term("matern", "azimuth")))


def fit_covariance(
    exploration: Exploration, statement: Statement, solvers: Solvers
) -> tuple[Fit, Problem, Joined | None]:
    """The last result has the units of the secondary variables, in cokriging."""
    prepared, joined = exploration.prepared, None
    samples, bounds = prepared.samples, prepared.transformed.bounds
    fit = _fit(samples, exploration, statement, solvers.resources)
    problem = Problem(samples, fit.model, exploration.trend, statement.mean)
    if bounds and fit.method and not fit.choice:  # the search imputes for itself
        solver = replace(solvers, nugget_is_free=fit.nugget_is_free).imputing(problem, bounds)
        fit = _fit(solver.problem.samples, exploration, statement, solvers.resources)
    if samples.supports and (counts := prepared.measured.counts):
        problem = _of_mean_logarithms(problem, counts.link)
    if prepared.secondaries:
        joined = Joined.of(samples, prepared.secondaries, exploration.trend)
        fit, sills = _fit_jointly(joined, exploration, statement, fit)
        problem = replace(problem, samples=joined.samples, sills=joined.inward(sills))
    return fit, replace(problem, model=with_spike_noise(fit.model, fit.choice, prepared)), joined


def _of_mean_logarithms(problem: Problem, link: Log) -> Problem:
    """An area's count tells the log of its mean rate, which exceeds the mean of the log by half
    the variance within it."""
    samples, supports = problem.samples, problem.samples.supports
    assert supports is not None
    within = np.array([problem.dependence.gamma(own, own).mean() for own in supports.pieces()])
    is_curved = link.inverse(samples.values) < link.linear_above
    return replace(problem, samples=samples.with_values(samples.values - is_curved * within / 2))


def with_spike_noise(model: Model, choice: Choice | None, prepared: PreparedSamples) -> Model:
    """The search left the spikes out. They are kriged, so the nugget takes their variance."""
    if choice is None or len(choice.rows) == len(values := prepared.samples.values):
        return model
    variance = np.sum((values[prepared.spikes] - np.median(values)) ** 2) / len(values)
    added = min(variance, MOST_SPIKE_NOISE * choice.winner.typical_variance or variance)
    return model.with_nugget(float(f"{model.nugget + added:.{DIGITS}g}"))


def _fit(
    samples: Samples, exploration: Exploration, statement: Statement, resources: Resources
) -> Fit:
    """`samples` are the prepared ones, perhaps with better imputed values."""
    if statement.directions and not exploration.is_exact:
        return _fit_by_directions(samples, exploration, statement.directions)
    given, prepared = statement.specification, exploration.prepared
    method = statement.fitting
    if samples.supports and not exploration.is_exact:
        given = given and given.suited_to(samples.axes, prepared.has_errors)
        if not given or given.free_count(samples.axes):
            from grass_geostat.selection.deconvolution import fit_to_areas  # slow to import

            return Fit(fit_to_areas(samples, given), methods.LIKELIHOOD)
    if not given and prepared.are_cells and not exploration.choice:
        given, method = OF_CELLS, method or methods.LIKELIHOOD
    if given and prepared.space.along:  # no variogram's cones are narrow enough for this
        given, method = given.with_free_minor_ranges(), method or methods.LIKELIHOOD
    known = samples, exploration.trend, given and given.suited_to(samples.axes, prepared.has_errors)
    groups = None if prepared.labels is None else prepared.groups
    return methods.fit_model(
        *known, exploration.variography, resources, method, exploration.choice, groups
    )


def _fit_by_directions(samples: Samples, exploration: Exploration, directions: Directions) -> Fit:
    variography, combination = exploration.variography, exploration.combination
    final, vertical = directions.final, directions.final_vertical
    curve = final.over(directions.middle.horizontal)
    if combination is None:
        curve.check("final_")
        model = phases.fit_direction(curve, variography.principal[0], variography).model
    elif combination.is_bivariate:
        prepared = exploration.trend.added_to(samples)
        model = phases.bivariate_model(final, vertical, combination, variography, prepared)
    else:
        model = phases.univariate_model(final, vertical.range, combination, variography)
    Specification.fixing(model).suited_to(samples.axes)  # or else refuse it
    is_free = curve.nugget is None and curve.sill is None
    return Fit(model, methods.LEAST_SQUARES, nugget_is_free=is_free)


def _fit_jointly(
    joined: Joined, exploration: Exploration, statement: Statement, alone: Fit
) -> tuple[Fit, Sills]:
    if statement.comodel:
        if alone.method:
            raise OptionError(
                "comodel needs every parameter of model. Give them, or remove comodel."
            )
        return alone, parse_comodel(statement.comodel, alone.model, len(joined.units))
    if alone.model.sill == 0:
        raise DataError(
            "The kriged values do not vary, so other variables cannot help. "
            "Remove cocolumns and -p."
        )
    specification, start, scaling = statement.specification, alone.model, UNSCALED
    if statement.directions:
        specification = Specification.fixing(start)
    elif specification is None:
        choice = exploration.choice
        scaling = choice.scaling if choice else UNSCALED
        if choice and choice.winner.model.structures and math.isfinite(choice.winner.model.sill):
            specification, start = choice.winner.spec.covariance, choice.winner.model
        else:  # the other variables may show a structure that this one cannot
            scales = Scales.of(scaling.scaled(exploration.variography.samples))
            specification, start = PLAIN, Parameters(PLAIN, scales).guess(0.3)
    samples = scaling.scaled(exploration.trend.added_to(joined.samples))
    model, sills = fit_coregionalization(samples, specification, start)
    fit = replace(alone, model=scaling.in_map_units(model), method=methods.LIKELIHOOD, choice=None)
    return fit, joined.outward(sills)
