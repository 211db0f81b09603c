"""What a new sample or hole would gain in one district of a map, given those chosen before it.

The gain needs no values: it follows from the covariance of the kriging errors.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from grass_geostat.kriging.error_covariance import ErrorCovariance, Errors
from grass_geostat.kriging.problem import Targets
from grass_geostat.runtime.arrays import Booleans, Floats, Integers

FLOOR = 1e-9  # of the largest variance: the noise of a sample that has none
UNUSABLE = 1e30  # the noise of a place that cannot be sampled


@dataclass(frozen=True)
class Stakes:
    """What an error costs at some cells. Arrays have a row for each."""

    targets: Targets  # of the stationary field
    variance: Floats  # of that field
    sizes: Floats
    mapped_variance: Floats
    scores: Floats  # (cells, cutoffs): the normal scores of the cutoffs

    def take(self, index: Integers, stretch: float = 1.0) -> "Stakes":
        """`stretch` multiplies the sizes, where these cells stand for others too."""
        arrays = self.variance[index], stretch * self.sizes[index], self.mapped_variance[index]
        return Stakes(self.targets.take(index), *arrays, self.scores[index])

    @property
    def weights(self) -> Floats:
        """The loss that a unit of variance makes. With cutoffs it only ranks the sites: it is
        that of the variance of being above them, to the first order."""
        losses = self.mapped_variance
        if self.scores.shape[1]:
            losses = np.exp(-(self.scores**2)).sum(axis=1)
        return np.asarray(self.sizes * losses / np.where(self.variance > 0, self.variance, np.inf))

    def loss(self, explained: Floats) -> float:
        """Return the summed variance, or the size to expect on the wrong side of the cutoffs,
        once new samples explain so much of each variance (Chevalier et al., 2014)."""
        shares = np.clip(explained / np.maximum(self.variance, 1e-300), 1e-30, 1)
        if not self.scores.shape[1]:
            return float(self.sizes @ (self.mapped_variance * (1 - shares)))
        wrong = 2 * special.owens_t(self.scores, np.sqrt(1 / shares - 1)[:, None])
        return float(self.sizes @ wrong.sum(axis=1))


@dataclass(frozen=True)
class Holes:
    """Candidate sites, each with the same number of places to sample; in 2D, one."""

    targets: Targets  # site by site
    is_usable: Booleans  # (sites, places)
    noise: float  # the variance that each sample has of its own

    def rows_of(self, sites: Integers) -> Integers:
        size = self.is_usable.shape[1]
        return (size * sites[:, None] + np.arange(size)).ravel()


class SiteGains:
    def __init__(
        self, covariance: ErrorCovariance, stakes: Stakes, holes: Holes, sites: Integers
    ) -> None:
        """`sites` are the sorted candidates that this district scores."""
        self._covariance, self._stakes, self._holes, self.sites = covariance, stakes, holes, sites
        self._size, self._roots = holes.is_usable.shape[1], np.sqrt(stakes.weights)
        self._cells = covariance.at(stakes.targets)
        self._places = covariance.at(holes.targets.take(holes.rows_of(sites)))
        self._cross = covariance.between(self._places, self._cells)
        self._cross *= self._roots
        self._own = covariance.within(self._places, self._size) + self._noise(sites)
        self._explained = np.zeros(len(self._roots))
        self._chosen: list[tuple[Errors, Floats]] = []
        self.scores = self._scores()

    def gain(self, site: int) -> float:
        """Return by how much one of its own sites would lower the loss."""
        row, stakes = int(self.sites.searchsorted(site)), self._stakes
        cross = self._cross[row * self._size : (row + 1) * self._size] / (self._roots + 1e-300)
        added = np.sum((_whitening(self._own[row]).T @ cross) ** 2, axis=0)
        return stakes.loss(self._explained) - stakes.loss(self._explained + added)

    def add(self, site: int) -> None:
        """Count any site as sampled."""
        covariance, one = self._covariance, np.array([site])
        if site in self.sites:
            hole = self._places.take(self._holes.rows_of(self.sites.searchsorted(one)))
        else:
            hole = covariance.at(self._holes.targets.take(self._holes.rows_of(one)))
            for earlier, whitening in self._chosen:
                hole = hole.less(covariance.between(hole, earlier) @ whitening)
        whitening = _whitening((covariance.within(hole, self._size) + self._noise(one))[0])
        of_cells, of_places = (
            covariance.between(hole, each).T @ whitening for each in (self._cells, self._places)
        )
        self._cells, self._places = self._cells.less(of_cells), self._places.less(of_places)
        self._cross -= of_places @ (of_cells.T * self._roots)
        blocks = of_places.reshape(len(self.sites), self._size, -1)
        self._own -= blocks @ blocks.swapaxes(1, 2)
        self._explained += np.sum(of_cells**2, axis=1)
        self._chosen.append((hole, whitening))
        self.scores = self._scores()

    def _noise(self, sites: Integers) -> Floats:
        noise = self._holes.noise + FLOOR * self._stakes.variance.max() + 1e-300
        factors = np.where(self._holes.is_usable[sites], noise, UNUSABLE * noise)
        return np.asarray(factors[:, None] * np.eye(self._size))

    def _scores(self) -> Floats:
        """Return the weighted variance that each site would explain."""
        blocks = self._cross.reshape(len(self.sites), self._size, -1)
        if self._size == 1:
            squares = np.einsum("ij,ij->i", self._cross, self._cross)
            return np.asarray(
                squares / np.where(self._own[:, 0, 0] > 0, self._own[:, 0, 0], np.inf)
            )
        return np.asarray(
            np.einsum("ijj->i", np.linalg.solve(self._own, blocks @ blocks.swapaxes(1, 2)))
        )


def _whitening(covariance: Floats) -> Floats:
    """Return the columns that give independent scores. What has no variance left gets none."""
    units = 1 / np.sqrt(np.maximum(covariance.diagonal(), 1e-300))
    strengths, directions = np.linalg.eigh(covariance * np.outer(units, units))
    return np.asarray(
        units[:, None] * directions / np.sqrt(np.where(strengths > FLOOR, strengths, np.inf))
    )
