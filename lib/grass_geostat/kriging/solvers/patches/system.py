"""The two small systems of one patch: for the estimate, and for its variance."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from grass_geostat.geometry.samples import Samples
from grass_geostat.geometry.search.ordering import Ordering
from grass_geostat.geometry.search.patches import Patch
from grass_geostat.kriging.contrasts import Contrasts, UnstableError
from grass_geostat.kriging.problem import Targets
from grass_geostat.kriging.solvers.patches.global_trend import GlobalTrend
from grass_geostat.kriging.solvers.solver import JITTERS
from grass_geostat.kriging.solvers.to_samples import ToSamples
from grass_geostat.model.covariance.dependence import Dependence
from grass_geostat.runtime.arrays import Floats, Integers

VARIANCE, LAGRANGE, KRIGED = range(3)  # columns of a result; the drift's follow the residual

# A patch takes more samples until those beyond this share of them add next to nothing.
JUDGED, GROWTH = 0.75, 1.5
# Shares of the variance. Its own system may miss more, as that is already a square.
ESTIMATE_TOLERANCE, VARIANCE_TOLERANCE = 2e-3, 5e-3
RELIEF, FLATTEST = 0.3, 0.01


class Sizes(NamedTuple):
    """Numbers of samples."""

    predecessors: int  # of each sample
    inside: int  # the margin of a patch, at most
    ring: int  # around it, at least, for the variance
    least: int  # of a patch
    most: int


@dataclass(frozen=True)
class PatchInputs:
    """What all patches share. Rows are in the order from coarse to fine."""

    samples: Samples
    ordering: Ordering
    global_trend: GlobalTrend
    latent: Dependence  # with no noise
    nugget: Floats
    sizes: Sizes
    probes_in: Callable[[Patch], Floats]

    @property
    def is_ordinary(self) -> bool:
        """With no sill, each patch finds the mean for itself."""
        return self.latent.sill is None

    def is_smoothing(self, of_blocks: bool) -> bool:
        """Whether the samples' noise far exceeds what a target's variance is made of. That
        variance then rests on how many samples there are, far and wide."""
        shared = 0.0 if of_blocks else self.nugget[0, 0]
        return bool(self.usual_noise - shared > 10 * (self._usual_innovation + shared))

    @cached_property
    def _usual_innovation(self) -> float:
        return float(np.median(self.global_trend.innovation[self.samples.variable == 0]))

    @cached_property
    def usual_noise(self) -> float:
        return float(np.median(self.global_trend.noise[self.samples.variable == 0]))

    @cached_property
    def _told(self) -> tuple[Floats, Floats]:
        """Return the precision with which each sample tells the field at its parent,
        and the sum of that over all its descendants."""
        parent, global_trend = self.ordering.parent, self.global_trend
        own = 1 / (global_trend.noise + global_trend.innovation)
        rows, rising, total = np.arange(len(own)), own, np.zeros(len(own))
        while len(rows):
            above = parent[rows]
            rising = np.bincount(above[above >= 0], rising[above >= 0]).astype(float)
            total[: len(rising)] += rising
            rising = rising[rows := np.flatnonzero(rising)]
        return own, total

    def noise_shares(self, rows: Integers) -> Floats:
        """Return the share of each sample's noise that its absent descendants leave."""
        own, total = self._told
        absent, by_row = total[rows], np.argsort(rows)
        ordered, carried, above = rows[by_row], own[rows] + total[rows], self.ordering.parent[rows]
        while len(above):  # find each one's nearest ancestor among them
            slot = np.minimum(ordered.searchsorted(above), len(rows) - 1)
            is_there = ordered[slot] == above
            absent -= np.bincount(by_row[slot[is_there]], carried[is_there], len(rows))
            going = ~is_there & (above >= 0)
            carried, above = carried[going], self.ordering.parent[above[going]]
        return 1 / (1 + self.global_trend.noise[rows] * np.maximum(absent, 0))


class PatchSystem:
    def __init__(
        self,
        inputs: PatchInputs,
        patch: Patch,
        of_blocks: bool,
        with_variance: bool,
        compiled: bool,
    ) -> None:
        self._inputs, self._compiled, self.is_stabilized = inputs, compiled, False
        global_trend = inputs.global_trend
        probes = inputs.probes_in(patch)
        is_smoothing = inputs.is_smoothing(of_blocks)
        size = inputs.sizes.least * (3 if is_smoothing else 1)
        while True:
            self._rows = rows = patch.rows[:size]
            self._own = own = inputs.samples.take(rows)
            self._to_samples = ToSamples(inputs.latent, own.coordinates, own.variable)
            gamma, to_probes = self._gammas(probes)
            system = self._factorized(gamma, global_trend.kept[rows])
            missed, relief = self._missed(system, to_probes)
            if size >= len(patch.rows) or missed[int(size * JUDGED)] < ESTIMATE_TOLERANCE * relief:
                break
            size = min(int(size * GROWTH), len(patch.rows))
        self._level, dual = system.dual_form(global_trend.filtered[rows])
        self._dual = dual.T
        count = max(np.count_nonzero(missed > VARIANCE_TOLERANCE), patch.inside + inputs.sizes.ring)
        count = len(rows) if is_smoothing or of_blocks else count
        self.weighted = rows[:count]  # the samples of the variance
        self.shares = np.ones(len(self.weighted))
        if with_variance:
            count, noise = len(self.weighted), global_trend.noise[self.weighted]
            noisy = gamma[:count, :count]
            if noise.any():
                self.shares = inputs.noise_shares(self.weighted)
            if len(inputs.nugget) > 1:
                noisy = noisy - self._shared_nugget(count)
            self._noisy = self._factorized(noisy, noise * self.shares)
            if inputs.is_ordinary:  # the multiplier is the error of kriging gamma to any sample
                to_first = noisy[0] - (np.arange(count) == 0) * noise[0] * self.shares[0]
                self._lagrange = self._noisy.dual_form(to_first)

    def _gammas(self, probes: Floats) -> tuple[Floats, Floats]:
        """Return gamma among the samples, and from the probes to them."""
        own, count = self._own, len(self._rows)
        if len(self._inputs.nugget) > 1:
            among = self._inputs.latent.gamma(own.coordinates, own.coordinates, (own.variable,) * 2)
            return among, self._to_samples.gamma(Targets(probes), self._compiled)
        places = np.concatenate([own.coordinates, probes])
        both = self._to_samples.gamma(Targets(places), self._compiled)
        return both[:count], both[count:]

    def _missed(self, system: Contrasts, to_probes: Floats) -> tuple[Floats, float]:
        """Return the share of the variance that the samples from each one on take away.

        Also return by what share of it the map varies here: where it is flat, as in a gap,
        the eye finds a far smaller seam.
        """
        covariance, variance = system.with_targets(to_probes, np.zeros(len(to_probes)))
        whitened = system.whiten(covariance.T)
        gains = whitened**2
        left = np.maximum(variance - gains.sum(axis=0), 0) + self._inputs.usual_noise
        left = np.maximum(left, 1e-12 * variance + 1e-300)
        missed = np.append(np.cumsum((gains @ (1 / left))[::-1])[::-1] / len(left), 0.0)
        change = gains.sum() / len(left) - np.square(whitened.sum(axis=1) / len(left)).sum()
        return missed, min(max(change / left.mean() * RELIEF, FLATTEST), 1.0)

    def solve(
        self, targets: Targets, own: Floats | None, suspects: Integers
    ) -> tuple[Floats, Floats]:
        """Return a row of results for each target, and one of whitened covariances.

        `own` is each target's gamma with itself, less its nugget; without it there is
        no variance. Only the `suspects` can lie on a sample.
        """
        kept = 0 if own is None else len(self.weighted)
        gamma, summed = self._to_samples.summed(targets, self._dual, kept, self._compiled)
        result = np.zeros((len(targets), KRIGED + len(self._dual)))
        np.subtract(self._level, summed, out=result[:, KRIGED:])
        if len(suspects):  # there the nugget is shared too
            coincide = (targets.coordinates[suspects, None] == self._own.coordinates).all(axis=2)
            shared = coincide * self._inputs.nugget[0, self._own.variable]
            dual = self._inputs.global_trend.dual[self._rows]
            result[suspects, KRIGED:] += np.einsum("ij,jk->ik", shared, dual)
            gamma[suspects] -= shared[:, :kept] * np.sqrt(self.shares[:kept])
        if own is None:
            return result, gamma
        system, is_ordinary = self._noisy, self._inputs.is_ordinary
        if is_ordinary:
            level, dual = self._lagrange
            result[:, LAGRANGE] = gamma[:, 0] - level + np.einsum("ij,j->i", gamma, dual)
        covariance, variance = system.with_targets(gamma, own)
        whitened = system.whiten_rows(covariance)
        result[:, VARIANCE] = variance - np.einsum("ij,ij->i", whitened, whitened)
        return result, whitened

    def weights(self, whitened: Floats) -> Floats:
        return self._noisy.weights(whitened)

    def _shared_nugget(self, count: int) -> Floats:
        own, root = self._own.take(slice(count)), np.sqrt(self.shares)
        coincide = (own.coordinates[:, None] == own.coordinates).all(axis=2)
        np.fill_diagonal(coincide, False)
        shared = coincide * self._inputs.nugget[np.ix_(own.variable, own.variable)]
        return np.asarray(shared * np.outer(root, root))

    def _factorized(self, gamma: Floats, noise: Floats) -> Contrasts:
        sill = self._inputs.latent.sill
        for jitter in (0.0, *JITTERS):
            matrix = gamma.copy()
            np.einsum("ii->i", matrix)[:] -= noise + (jitter and jitter * (sill or gamma.max()))
            try:
                return Contrasts(matrix, gamma[:, :0], sill)
            except UnstableError:
                self.is_stabilized = True
        raise UnstableError
