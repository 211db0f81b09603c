"""The spectrum of a variogram family, found numerically, for spectral simulation.

The family is fitted, at lags of every scale, by a non-negative mixture of variograms with known
spectra: Gaussians (Schoenberg, 1938) if it is valid in any dimension, and otherwise narrow
frequency bands.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from grass_geostat.model.covariance.families import Family
from grass_geostat.runtime.arrays import Floats

BANDS_PER_OCTAVE = 32
JOINED = 4  # bands that are fitted as one
FINEST, WIDEST = 2.0**-14, 2.0**10  # the lags that are reproduced, in extents of the samples
PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23)


@dataclass(frozen=True)
class Spectrum:
    """Frequencies are radians in one range; variances are shares of the sill."""

    dimensions: int
    edges: Floats  # of the bands
    variances: Floats  # in each band
    white: float  # the variance beyond the last band
    probabilities: Floats  # the probability of drawing a wave from each band

    @classmethod
    @functools.lru_cache(maxsize=16)  # it can take a second, and a job simulates in several rounds
    def of(cls, family: Family, shape: float, dimensions: int, extent: float) -> "Spectrum":
        """`extent` is that of the samples, in ranges."""
        shortest, longest = FINEST * extent, WIDEST * extent
        if family.bounded:
            shortest, longest = min(shortest, 2.0**-7), max(longest, 8.0)
        lags = np.geomspace(shortest, longest, math.ceil(16 * math.log2(longest / shortest)))
        # Joined bands are centred on π, the one frequency of the sine hole model.
        first, last = BANDS_PER_OCTAVE * np.round(np.log2([0.01 / longest, 30 / shortest]))
        edges = math.pi * 2 ** ((np.arange(first, last + 1) + JOINED / 2) / BANDS_PER_OCTAVE)
        parts = _gaussians if math.isinf(family.max_dimensions) else _bands
        curves, spectra = parts(lags, edges, dimensions)
        gamma = np.maximum(family.function(lags, shape), 1e-300)
        rows = np.column_stack([curves, np.ones(len(lags))]) / gamma[:, None]
        # Simple kriging also needs the sill, to which even the longest waves count.
        shares = _mixture(np.vstack([rows, *[np.ones(rows.shape[1])] * family.bounded]))
        variances = spectra @ shares[:-1]

        # Importance sampling: favour the bands that add to the variogram at some lag. The cube root
        # keeps waves in the weak high frequencies, which make up the kriging error of a smooth
        # field.
        near = lags <= 4 * extent
        rise = np.minimum(np.outer(edges[1:], lags[near]) ** 2 / (2 * dimensions), 1)
        worth = np.cbrt(variances * (rise / gamma[near]).sum(axis=1))
        probabilities = 0.9 * _shares(worth) + 0.1 * _shares(variances)
        return cls(dimensions, edges, variances, float(shares[-1]), probabilities)

    def draw(self, count: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
        """Return the frequency vectors and variances of waves, stratified in size and direction.

        On average over draws they reproduce the family's variogram.
        """
        cumulative = np.append(0, np.cumsum(self.probabilities))
        positions = (np.arange(count) + generator.random()) / count * cumulative[-1]
        bands = np.searchsorted(cumulative, positions, side="right") - 1
        within = (positions - cumulative[bands]) / self.probabilities[bands]
        sizes = self.edges[bands] * 2 ** (within / BANDS_PER_OCTAVE)
        directions = _directions(count, self.dimensions, generator)
        variances = self.variances[bands] / self.probabilities[bands] / count
        return sizes[:, None] * directions, variances


def _directions(count: int, dimensions: int, generator: np.random.Generator) -> Floats:
    """Return unit vectors from a low-discrepancy (Kronecker) sequence."""
    steps = np.sqrt(PRIMES[: max(dimensions, 5)])  # a seed gives the same waves in every release
    even = (np.arange(count)[:, None] * steps + generator.random(len(steps))) % 1
    if dimensions == 2:  # half the circle holds every wave
        return np.column_stack([np.cos(np.pi * even[:, 0]), np.sin(np.pi * even[:, 0])])
    vectors = special.ndtri(np.clip(even[:, :dimensions], 1e-12, 1 - 1e-12))
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def _shares(values: Floats) -> Floats:
    return values / values.sum() if values.any() else np.full(len(values), 1 / len(values))


def _gaussians(lags: Floats, edges: Floats, dimensions: int) -> tuple[Floats, Floats]:
    """Return (lags, parts) variograms, and their (bands, parts) spectra."""
    # The Gaussian family is itself one of the parts.
    first, last = np.round(2 * np.log2([30 * edges[0], edges[-1] / 20]))
    deviations = math.sqrt(6) * 2 ** (np.arange(first, last) / 2)
    below = special.gammainc(dimensions / 2, (edges[:, None] / deviations) ** 2 / 2)
    below[0] = 0
    return -np.expm1(-(np.outer(lags, deviations) ** 2) / 2), np.diff(below, axis=0)


def _bands(lags: Floats, edges: Floats, dimensions: int) -> tuple[Floats, Floats]:
    """As `_gaussians`, for spectra that are flat between two edges."""
    edges = edges[::JOINED]
    phases, order = np.outer(lags, edges), dimensions / 2
    direct = 1 - special.gamma(order + 1) * (2 / phases) ** order * special.jv(order, phases)
    balls = np.where(phases < 1e-3, phases**2 / (4 * order + 4), direct) * edges**dimensions
    spectra = np.repeat(np.eye(len(edges) - 1), JOINED, axis=0) / JOINED
    return np.diff(balls, axis=1) / np.diff(edges**dimensions), spectra


def _mixture(parts: Floats) -> Floats:
    """Return the non-negative shares whose sum of `parts` is nearest to 1 in every row."""
    from scipy import optimize

    lengths = np.abs(parts).max(axis=0)
    fit = optimize.lsq_linear(parts / lengths, np.ones(len(parts)), (0, np.inf), "bvls")
    return np.asarray(np.maximum(fit.x, 0) / lengths)
