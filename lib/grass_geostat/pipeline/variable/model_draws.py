"""One fitted variable under other models that its samples allow."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from grass_geostat.kriging.solvers.stability import stable_solver
from grass_geostat.model.covariance.terms import Model
from grass_geostat.pipeline.variable.covariance import with_spike_noise
from grass_geostat.pipeline.variable.fitting import FittedVariable
from grass_geostat.selection.conditioning import EXACT_LIMIT
from grass_geostat.selection.fitter import Fitter
from grass_geostat.selection.posterior import posterior_models


class ModelDraws:
    """False where the model counts as known: it was given, or many samples have fixed it."""

    def __init__(self, variable: FittedVariable, seed: int) -> None:
        self._variable = variable
        self._models = _models(variable, np.random.default_rng([seed, abs(variable.key.zone or 0)]))

    def __bool__(self) -> bool:
        return self._models is not None

    def draw(self) -> FittedVariable:
        variable = self._variable
        if self._models is None:
            return variable
        problem = variable.problem.with_model(next(self._models), variable.fit.interval_factor)
        estimator = replace(variable.kriging, problem=problem)
        solver = stable_solver(estimator.stationary, variable.neighbourhood, variable.resources, 0)
        return replace(variable, kriging=estimator.with_solver(solver))


def _models(variable: FittedVariable, generator: np.random.Generator) -> Iterator[Model] | None:
    fit, problem, prepared = variable.fit, variable.problem, variable.prepared
    if not fit.method or problem.sills or problem.is_certain or len(problem.samples) > EXACT_LIMIT:
        return None
    if problem.samples.supports:
        return None
    if (choice := fit.choice) and (best := choice.winner.maximum):
        models = map(choice.scaling.in_map_units, posterior_models(best, generator))
        return (with_spike_noise(each, choice, prepared) for each in models)
    axes, given = problem.samples.axes, variable.request.statement.specification
    given = given.suited_to(axes, prepared.has_errors) if given else None
    if given is None or len(given.terms) != len(fit.model.terms):
        return None
    best = Fitter(problem.trend.added_to(problem.samples)).fit(given, [fit.model], prior_weight=1.0)
    return best and posterior_models(best, generator)
