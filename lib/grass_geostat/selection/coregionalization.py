"""Fit the sills of several variables together, by likelihood."""

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.geometry.samples import Samples, subsample
from grass_geostat.model.coregionalization import Sills, check_sills_exist
from grass_geostat.model.covariance.dependence import Dependence
from grass_geostat.model.covariance.terms import DIGITS, Model
from grass_geostat.model.specification import Specification
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.errors import ModelError
from grass_geostat.selection.fitter import Fitter
from grass_geostat.selection.parameters import Parameters, Scales


class _CoParameters:
    """The primary's parameters, then the lower rows of each matrix's Cholesky factor.

    Any such factor gives a valid model.
    """

    def __init__(self, primary: Parameters, variables: int) -> None:
        self.primary, self._scales, self._variables = primary, primary.scales, variables
        self._entries = tuple(index[1:] for index in np.tril_indices(variables))
        extra = np.full(len(primary.specification.terms) * len(self._entries[0]), 300.0)
        self.lower = np.concatenate([primary.lower, -extra])
        self.upper = np.concatenate([primary.upper, extra])
        self.usual = np.concatenate([primary.usual, 0 * extra])
        self.pull = np.concatenate([primary.pull, 0 * extra])

    def encode(self, model: Model, correlations: Floats) -> Floats:
        factor = np.diag(np.sqrt(1 - correlations**2))
        factor[:, 0] = correlations
        shares = [max(term.psill / self._scales.variance, 0.02) for term in model.terms]
        rows = [np.sqrt(share) * factor[self._entries] for share in shares]
        return np.concatenate([self.primary.encode(model), *rows])

    def decode(self, vector: Floats, digits: int | None = None) -> tuple[Model, Sills]:
        count = len(self.primary.lower)
        model, sills = self.primary.model(vector[:count], digits), []
        for term, rows in zip(model.terms, np.split(vector[count:], len(model.terms)), strict=True):
            factor = np.zeros((self._variables,) * 2)
            factor[self._entries] = rows * np.sqrt(self._scales.variance)
            factor[0, 0] = np.sqrt(term.psill)
            sills.append(factor @ factor.T)
            sills[-1][0, 0] = term.psill
        return model, tuple(sills)

    def dependence(self, vector: Floats) -> Dependence:
        model, sills = self.decode(vector)
        return Dependence.of(model, self._scales.axes, sills)


def fit_coregionalization(
    samples: Samples, specification: Specification, start: Model
) -> tuple[Model, Sills]:
    """Fit by likelihood, which needs no colocated samples. Their drift includes the trend."""
    check_sills_exist(start)
    primary = samples.take(samples.variable == 0)
    own = Parameters(specification, Scales.of(primary))
    parameters = _CoParameters(own, int(samples.variable.max()) + 1)
    likelihood = Fitter(samples).likelihood
    vector = parameters.encode(start, _correlations(samples))
    best = likelihood.maximize(parameters, vector, iterations=60)
    if best is None:
        raise ModelError(
            "The cokriging model is singular at these samples: some lie too close together for "
            "so smooth a model. Add nugget() to model."
        )
    return parameters.decode(best.vector, DIGITS)


def _correlations(samples: Samples) -> Floats:
    """Return a start: each variable's correlation with its nearest primary samples."""
    primary, result = samples.take(samples.variable == 0), [1.0]
    primary = primary.take(subsample(len(primary), 2000))
    for number in range(1, samples.variable.max() + 1):
        other = samples.take(samples.variable == number)
        nearest = cKDTree(other.coordinates).query(primary.coordinates)[1]
        with np.errstate(invalid="ignore", divide="ignore"):
            found = np.corrcoef(primary.values, other.values[nearest])[0, 1]
        result.append(float(np.clip(np.nan_to_num(found), -0.9, 0.9)))
    return np.array(result)
