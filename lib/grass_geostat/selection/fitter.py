"""Fit the free parameters of one specification by likelihood, from several starts."""

import copy
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from grass_geostat.geometry.context import Context
from grass_geostat.geometry.samples import Samples
from grass_geostat.model.covariance.terms import DIGITS, Model
from grass_geostat.model.regression import residual_samples
from grass_geostat.model.specification import Specification
from grass_geostat.runtime.arrays import Floats
from grass_geostat.selection.conditioning import Conditioning
from grass_geostat.selection.likelihood import Evaluation, Likelihood
from grass_geostat.selection.parameters import Parameters, Scales

MOST_STEPS = 25


class Maximum(NamedTuple):
    model: Model
    parameters: Parameters
    evaluation: Evaluation
    likelihood: Likelihood

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Return the residual and its variance, for each of the likelihood's rows."""
        return self.likelihood.leave_one_out(self.evaluation)


class Fitter:
    """The samples' drift must hold every column but the constant."""

    def __init__(
        self, samples: Samples, conditioning: Conditioning | None = None, compiled: bool = False
    ) -> None:
        if conditioning is None:
            conditioning = Conditioning.over_all_scales(Context(samples, plain_metric(samples)))
        self.likelihood = Likelihood(samples, conditioning, compiled)
        self.samples, self.scales = samples, Scales.of(samples)

    def of(self, samples: Samples) -> "Fitter":
        """Return the fitter of other values, errors or drift at the same places."""
        twin, variance = copy.copy(self), float(residual_samples(samples).values.var()) or 1.0
        twin.samples, twin.likelihood = samples, self.likelihood.of(samples)
        twin.scales = replace(self.scales, variance=variance)
        return twin

    def starts(self, specification: Specification) -> list[Model]:
        parameters = Parameters(specification, self.scales)
        starts = [parameters.guess(0.1), parameters.guess(0.5)]
        for reaches in self.scales.reaches((0.1, 1.0)):
            if len(set(reaches.values())) > 1:
                starts.append(parameters.guess(reaches["range"], reaches))
        return starts

    def fit(
        self,
        specification: Specification,
        starts: list[Model] | None = None,
        prior_weight: float = 0.0,
        goal: float = math.inf,
        most_gain: float = math.inf,
    ) -> Maximum | None:
        """Climb from the best of `starts`; None where all of them are singular.

        The climb ends early once the deviance will clearly not get below `goal`, and does not
        begin if that is more than `most_gain` away.
        """
        parameters = Parameters(specification, self.scales, prior_weight)
        likelihood, rescaled = self.likelihood, []
        for start in starts or self.starts(specification):
            if first := likelihood.evaluate(parameters, parameters.encode(start)):
                # The best common factor of the sills is known in closed form.
                freedom = max(1, first.freedom)
                factor = max(first.sum_of_squares / freedom, 1e-12)
                deviance = first.deviance - first.sum_of_squares + freedom * (1 + math.log(factor))
                rescaled.append((deviance, parameters.encode(start.scaled(factor)), first.vector))
        if not rescaled:
            return None
        deviance, *vectors = min(rescaled, key=lambda item: item[0])
        steps = 0 if deviance - goal > most_gain else MOST_STEPS
        for vector in vectors:
            if best := likelihood.maximize(parameters, vector, steps, goal):
                return Maximum(parameters.model(best.vector, DIGITS), parameters, best, likelihood)
        return None


def plain_metric(samples: Samples) -> Floats:
    """Return a metric for use before any model is known, from the samples' extents."""
    height, duration = samples.extent_along("z"), samples.extent_along("t")
    extent = samples.horizontal_extent or height or 1.0
    # Neighbourhoods taller than wide hold both neighbouring holes and runs down each.
    lengths = {"z": 2 * (height or extent), "t": 2 * (duration or 1.0)}
    return np.diag([extent / lengths.get(axis, extent) for axis in samples.axes])
