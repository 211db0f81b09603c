"""Restricted maximum likelihood, by steps of Fisher's scoring.

It is exact for the head of a `Conditioning`. Each further group adds its density given its
predecessors, at a total cost that does not grow with the number of samples.
"""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg.blas import dtpmv
from scipy.spatial.distance import squareform

from grass_geostat.geometry.samples import Samples
from grass_geostat.kriging.contrasts import Contrasts, UnstableError
from grass_geostat.model.covariance import table
from grass_geostat.model.covariance.dependence import Dependence, Structure
from grass_geostat.model.covariance.terms import product
from grass_geostat.model.regression import least_squares_coefficients
from grass_geostat.runtime.arrays import Floats
from grass_geostat.selection import blocks
from grass_geostat.selection.conditioning import GROUP, Conditioning

STEP = 1e-5  # of the finite differences
LONGEST_STEP = 1.5
TOLERANCE = 0.03  # of the deviance, where 1 is one standard error
HOPELESS, DECIDED = 10, 300  # stop once a rival is this many steps like the last one away


class Parameterization(Protocol):
    lower: Floats
    upper: Floats
    usual: Floats  # the deviance gains pull · (vector - usual)²
    pull: Floats

    def dependence(self, vector: Floats) -> Dependence: ...


@dataclass(frozen=True)
class Evaluation:
    """The likelihood at one vector of parameters."""

    vector: Floats
    dependence: Dependence
    deviance: float  # -2 log likelihood, but for a constant
    sum_of_squares: float
    freedom: int
    head: Contrasts
    whitening: Floats  # (groups, contrasts, samples); each row sums to 0
    residuals: Floats  # from the drift, of the head and then of each block
    squared: list[Floats]  # of each structure: all pairs' squared distances in ranges
    values: list[Floats]  # and the family's values there
    factors: list[Floats | None]  # and its factor's


class Likelihood:
    """The samples' drift must hold every column but the constant."""

    def __init__(
        self, samples: Samples, conditioning: Conditioning, compiled: bool = False
    ) -> None:
        """The `compiled` blocks differ by rounding, which can reach a fitted model's last digit."""
        self._compiled = compiled
        self.rows, size = conditioning.rows, conditioning.blocks.shape[1]
        self._head, self._blocks = len(conditioning.head), conditioning.blocks.shape
        self._taken = np.append(conditioning.head, conditioning.blocks)
        own = self._take(samples)
        self._axis_pairs = np.triu_indices(len(samples.axes))
        self._multiplicity = np.where(np.equal(*self._axis_pairs), 1.0, 2.0)
        in_head, in_block = np.triu_indices(self._head, 1), np.triu_indices(size, 1)
        starts = self._head + size * np.arange(len(conditioning.blocks))[:, None]
        first, second = (np.append(in_head[side], starts + in_block[side]) for side in (0, 1))
        lags = (own.coordinates[first] - own.coordinates[second]).T
        self._in_time = lags[samples.axes.index("t")].copy() if samples.has_time else np.empty(0)
        self._products = lags[self._axis_pairs[0]] * lags[self._axis_pairs[1]]
        self._apart = lags.any(axis=0).astype(float)
        if own.shortness is not None:  # differences see two samples' noise only as their sum
            self._apart *= 1 + (own.shortness[first] + own.shortness[second]) / 2
        self._variables = own.variable[first], own.variable[second]
        self._cut, self._triangles = len(in_head[0]), (len(conditioning.blocks), len(in_block[0]))

    def of(self, samples: Samples) -> "Likelihood":
        """Return the likelihood of other values, errors or drift at the same places."""
        twin = copy.copy(self)
        twin._take(samples)
        return twin

    def _take(self, samples: Samples) -> Samples:
        own = self._samples = samples.take(self._taken)
        self._columns = np.column_stack([own.values - own.values[0], own.drift - own.drift[0]])
        return own

    def maximize(
        self,
        parameters: Parameterization,
        start: Floats,
        iterations: int,
        goal: float = math.inf,
    ) -> Evaluation | None:
        """Return the best evaluation, or None where the start is singular."""
        current, damping = self.evaluate(parameters, start), 1e-3
        for _ in range(iterations):
            if current is None:
                break
            vector = current.vector
            gradient, information = self.derivatives(parameters, current)
            free = np.where(gradient > 0, vector > parameters.lower, vector < parameters.upper)
            gradient, information = gradient[free], information[np.ix_(free, free)]
            for _ in range(6):
                step = np.zeros(len(vector))
                step[free] = _limited_step(gradient, information, damping)
                moved = np.clip(vector + step, parameters.lower, parameters.upper)
                trial = self.evaluate(parameters, moved)
                if trial is not None and trial.deviance < current.deviance:
                    break
                if -gradient @ step[free] < TOLERANCE:
                    return current
                damping = max(10 * damping, 0.1)
            else:
                break
            gain, current, damping = current.deviance - trial.deviance, trial, damping / 5
            # Against a rival, only as many digits count as could change the outcome.
            lead = abs(current.deviance - goal) if goal < math.inf else 0.0
            if gain < max(TOLERANCE, lead / (HOPELESS if current.deviance > goal else DECIDED)):
                break
        return current

    def evaluate(self, parameters: Parameterization, vector: Floats) -> Evaluation | None:
        dependence = parameters.dependence(vector)
        squared = [self._form(part) @ self._products for part in dependence.structures]
        for distances in squared:
            np.abs(distances, out=distances)  # rounding can leave one just below 0
        gamma = self._spread(dependence.nugget) * self._apart
        if len(dependence.nugget) > 1:
            gamma += self._between(dependence)
        if dependence.error:  # among samples, a common error is the same as a nugget
            gamma += dependence.error
        values, factors = [], list(map(self._factor, dependence.structures))
        for part, distances, factor in zip(dependence.structures, squared, factors, strict=True):
            values.append(own := table.evaluate(part.family, part.shape, distances))
            gamma += self._spread(part.sills) * (own if factor is None else product(own, factor))
        error, head = self._samples.error, squareform(gamma[: self._cut], checks=False)
        np.fill_diagonal(head, -error[: self._head])
        of_blocks = self._in_blocks(gamma), error[self._head :].reshape(self._blocks)
        try:
            system = Contrasts(head, self._columns[: self._head, 1:])
            whitening = blocks.whitening_of(*of_blocks, self._compiled)
        except UnstableError:
            return None
        columns = self._columns[self._head :].reshape(*self._blocks, self._columns.shape[1])
        of_groups = (whitening[:, -GROUP:] @ columns).reshape(-1, columns.shape[2])
        whitened = np.vstack([system.whiten(system.reduce(self._columns[: self._head])), of_groups])
        mixing = np.append(1, -least_squares_coefficients(whitened[:, 1:], whitened[:, 0]))
        sum_of_squares = float(np.sum((whitened @ mixing) ** 2))
        pivots = np.einsum("...ii->...i", whitening[:, -GROUP:, -GROUP:])
        log_determinant = system.log_determinant - 2 * float(np.log(pivots).sum())
        deviance = log_determinant + system.drift_log_determinant + sum_of_squares
        return Evaluation(
            vector,
            dependence,
            deviance + float(parameters.pull @ (vector - parameters.usual) ** 2),
            sum_of_squares,
            system.degrees_of_freedom + pivots.size,
            system,
            whitening,
            self._columns @ mixing,
            squared,
            values,
            factors,
        )

    def leave_one_out(self, at: Evaluation) -> tuple[Floats, Floats]:
        """Return the residual and its variance, within head or block, for each of `rows`."""
        own = at.whitening[..., -GROUP:]
        of_blocks = np.einsum("bij,bi->bj", own, self._scores(at))
        duals = np.append(at.head.dual(at.residuals[: self._head]), of_blocks)
        variances = np.append(at.head.leave_one_out_variances, 1 / np.sum(own**2, axis=1))
        return -duals * variances, variances

    def _scores(self, at: Evaluation) -> Floats:
        residuals = at.residuals[self._head :].reshape(self._blocks)
        return np.asarray(np.einsum("bij,bj->bi", at.whitening, residuals))

    def _in_blocks(self, pairs: Floats) -> Floats:
        return pairs[self._cut :].reshape(self._triangles)

    def _between(self, dependence: Dependence) -> Floats:
        """Return gamma between two variables at one place, shifted so that it is 0 for each
        with itself. Differences do not notice such a shift."""
        own = dependence.at_zero.diagonal() / 2
        return self._spread(dependence.at_zero - own - own[:, None])

    def _form(self, structure: Structure) -> Floats:
        """Return the weights of the lags' products in the squared distance."""
        form = structure.transform.T @ structure.transform
        return np.asarray(form[self._axis_pairs] * self._multiplicity)

    def _factor(self, structure: Structure) -> Floats | None:
        return structure.factor.at(self._in_time * structure.rate) if structure.factor else None

    def _spread(self, matrix: Floats) -> Floats:
        return np.asarray(matrix[0, 0] if matrix.size == 1 else matrix[self._variables])

    def _gamma_changes(self, parameters: Parameterization, at: Evaluation) -> Iterator[Floats]:
        """Yield, for each parameter, the change of every pair's gamma over a step."""
        base, slopes = at.dependence, {}
        for step in STEP * np.eye(len(at.vector)):
            moved, parts = parameters.dependence(at.vector + step), []
            if moved.error != base.error:
                parts.append(np.full(len(self._apart), moved.error - base.error))
            if len(base.nugget) > 1:
                parts.append(self._between(moved) - self._between(base))
            if (moved.nugget != base.nugget).any():
                parts.append(self._spread(moved.nugget - base.nugget) * self._apart)
            for index, (old, new) in enumerate(zip(base.structures, moved.structures, strict=True)):
                squared, values, factor = at.squared[index], at.values[index], at.factors[index]
                sills = self._spread(old.sills)
                if (new.sills != old.sills).any():
                    whole = values if factor is None else product(values, factor)
                    parts.append(self._spread(new.sills - old.sills) * whole)
                if factor is not None and new.factor and new.rate != old.rate:
                    moved_factor = new.factor.at(self._in_time * new.rate)
                    parts.append(sills * (1 - values) * (moved_factor - factor))
                is_stretched = (new.transform != old.transform).any()
                if factor is not None and (is_stretched or new.shape != old.shape):
                    sills = sills * (1 - factor)
                if new.shape != old.shape:
                    parts.append(sills * (table.evaluate(old.family, new.shape, squared) - values))
                if is_stretched:
                    if index not in slopes:
                        rise = table.evaluate(old.family, old.shape, squared * (1 + STEP)) - values
                        slopes[index] = sills / STEP * rise / (squared + 1e-200)
                    stretch = (self._form(new) - self._form(old)) @ self._products
                    parts.append(np.multiply(stretch, slopes[index], out=stretch))
            yield sum(parts[1:], parts[0]) if parts else np.zeros(len(self._apart))

    def derivatives(self, parameters: Parameterization, at: Evaluation) -> tuple[Floats, Floats]:
        """Return the deviance's gradient, and the information as its Hessian."""
        gradient = 2 * parameters.pull * (at.vector - parameters.usual)
        information, head, scores = np.diag(2 * parameters.pull), at.head, self._scores(at)
        precision = head.precision()
        of_pairs = squareform(precision, checks=False)
        residuals = head.whiten(head.reduce(at.residuals[: self._head]))
        dual = head.expand(head.whiten(residuals, transposed=True))
        own = np.ascontiguousarray(at.whitening[:, -GROUP:].swapaxes(1, 2))
        # A group's samples count with themselves once, and with each predecessor twice.
        size = at.whitening.shape[1]
        root = np.sqrt((np.tri(size, k=-1) + np.tri(size)).T[:, -GROUP:])
        surprise = np.eye(size)[:, -GROUP:] - scores[..., None] * scores[:, None, -GROUP:]
        moved, turned = (np.empty((len(gradient), each)) for each in (self._head, surprise.size))
        for number, change in enumerate(self._gamma_changes(parameters, at)):
            gradient[number] -= 2 * (change[: self._cut] @ of_pairs) / STEP
            moved[number] = _symmetric_product(change[: self._cut], dual) / STEP
            if len(own):
                found = blocks.whitened(self._in_blocks(change), at.whitening, own, self._compiled)
                np.multiply(found, root / STEP, out=turned[number].reshape(found.shape))
        gradient += moved @ dual - turned @ (surprise * root).ravel()
        return gradient, information + moved @ precision @ moved.T + turned @ turned.T


def _symmetric_product(pairs: Floats, vector: Floats) -> Floats:
    """Return `squareform(pairs) @ vector`. To BLAS the pairs are a packed lower triangle."""
    result, size = np.zeros(len(vector)), len(vector) - 1
    if size:
        result[1:] = dtpmv(size, pairs, vector[:-1], lower=1)
        result[:-1] += dtpmv(size, pairs, vector[1:], lower=1, trans=1)
    return result


def _limited_step(gradient: Floats, information: Floats, damping: float) -> Floats:
    """Return a Levenberg-Marquardt step, damped more for parameters that would jump too far."""
    ridge = damping * (information.diagonal() + 1e-3) + 1e-9
    for _ in range(12):
        step = -np.linalg.solve(information + np.diag(ridge), gradient)
        excess = np.abs(step) / LONGEST_STEP
        if excess.max(initial=0) <= 1.05:
            break
        ridge += np.where(excess > 1, np.abs(gradient) / LONGEST_STEP / 3 + ridge * excess, 0)
    return np.asarray(np.clip(step, -LONGEST_STEP, LONGEST_STEP))
