"""Unconditional Gaussian fields, as functions of place.

A field is a sum of plane waves with normal amplitudes, plus noise that is a hash of
the coordinates. Any thread or machine can thus evaluate any part of it, at any points.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from grass_geostat.geometry.axes import map_linearly, symmetric_root
from grass_geostat.geometry.samples import Samples
from grass_geostat.model.covariance.dependence import Dependence, Structure
from grass_geostat.model.covariance.families import PERIODIC
from grass_geostat.model.covariance.spectrum import Spectrum
from grass_geostat.runtime.arrays import GOLDEN, Floats, Integers
from grass_geostat.runtime.computing import slices
from grass_geostat.runtime.errors import ModelError
from grass_geostat.runtime.hashing import hash_places, scramble

WAVES = 768  # of each structure
BATCH = 32  # fields that share their frequencies, and so their sines and cosines
POINTS_IN_CACHE = 64
COEFFICIENT_STREAM = 2**20  # beyond those of any variable


class Waves(NamedTuple):
    cycles: Floats  # (axes, waves), in one map unit
    # Single precision is several times as fast, and ample for random numbers.
    amplitudes: NDArray[np.float32]  # (variables, cosines then sines, BATCH)


class RandomFields:
    """`count` fields of mean 0 with the variogram of `dependence`."""

    def __init__(self, dependence: Dependence, samples: Samples, count: int, seed: int) -> None:
        """The samples tell which scales matter."""
        self._count, self._seed = count, seed
        self._origin = samples.coordinates[0]
        white = dependence.nugget.copy()
        self._batches: list[list[Waves]] = [[] for _ in slices(count, BATCH)]
        for number, structure in enumerate(dependence.structures):
            transform, spectrum = _spectrum_of(structure, samples)
            white += spectrum.white * structure.sills if spectrum else 0.0
            in_time = _factor_spectrum(structure, samples)
            for index, batch in enumerate(self._batches):
                generator = np.random.default_rng([seed, number, index])
                batch.append(_draw_waves(structure, transform, spectrum, in_time, generator))
        self._white_loadings = symmetric_root(white)

    def smooth_at(self, points: Floats, variable: int = 0) -> Floats:
        """Return (points, fields) values without the nugget."""
        result = np.zeros((len(points), len(self._batches), BATCH))
        lags, sides = points - self._origin, np.empty((POINTS_IN_CACHE, 2, WAVES), np.float32)
        for index, batch in enumerate(self._batches):
            for waves in batch:
                for part in slices(len(points), POINTS_IN_CACHE):
                    turns = lags[part] @ waves.cycles
                    turns -= np.rint(turns)
                    angles, own = turns.astype(np.float32), sides[: len(turns)]
                    angles *= np.float32(2 * np.pi)
                    np.cos(angles, out=own[:, 0])
                    np.sin(angles, out=own[:, 1])
                    result[part, index] += own.reshape(len(own), -1) @ waves.amplitudes[variable]
        return result.reshape(len(points), len(self._batches) * BATCH)[:, : self._count]

    def at(self, points: Floats, variable: int = 0) -> Floats:
        """Return (points, fields) values."""
        return self.smooth_at(points, variable) + self.nugget_at(points, variable)

    def measured_at(
        self, points: Floats, variables: Integers, error: Floats
    ) -> tuple[Floats, Floats]:
        """Return the smooth part of each point's variable, and its nugget and error."""
        smooth, noise = np.empty((2, len(points), self._count))
        for variable in np.unique(variables).tolist():
            own = variables == variable
            smooth[own] = self.smooth_at(points[own], variable)
            noise[own] = self.nugget_at(points[own], variable)
            if error[own].any():
                noise[own] += np.sqrt(error[own, None]) * self._noise(points[own], 2 * variable + 1)
        return smooth, noise

    def of_coefficients(self, count: int) -> Floats:
        """Return (count, fields) standard normal numbers that belong to no place."""
        return self._noise(np.arange(count, dtype=float)[:, None], COEFFICIENT_STREAM)

    def of_readings(self, points: Floats) -> Floats:
        """Return (points, fields) standard normal numbers, independent of all the others."""
        return self._noise(points, COEFFICIENT_STREAM + 1)

    def nugget_at(self, points: Floats, variable: int = 0) -> Floats | float:
        loadings = enumerate(self._white_loadings[variable])
        parts = (each * self._noise(points, 2 * stream) for stream, each in loadings if each)
        return sum(parts, 0.0)

    def _noise(self, points: Floats, stream: int) -> Floats:
        """Return standard normal numbers that depend only on place, stream and field."""
        key = np.random.SeedSequence([self._seed, stream]).generate_state(1, np.uint64)
        key = hash_places(points, key.astype(np.uint64))
        fields = np.arange(self._count, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        bits = scramble(key[:, None] + fields) >> np.uint64(12)
        return np.asarray(special.ndtri((bits.view(np.int64) + 0.5) * 2.0**-52))


def _spectrum_of(structure: Structure, samples: Samples) -> tuple[Floats, Spectrum | None]:
    """Return the map onto the axes that the family sees, and its spectrum there, if any."""
    family, transform = structure.family, structure.transform[structure.transform.any(axis=1)]
    if len(transform) == 0:
        return transform, None
    if len(transform) > family.max_dimensions:  # by the bulge of the globe, which comes last
        if samples.is_curved:
            raise ModelError(
                f"Over so much of the globe, a {family.name} term with heights or times cannot "
                "be simulated. Use exponential, gaussian or matern."
            )
        transform = transform[:-1]
    extent = float(np.linalg.norm(np.abs(transform) @ np.ptp(samples.coordinates, axis=0)))
    if extent == 0 and not family.bounded:
        raise ModelError(
            f"The {family.name} term has no sill, and the samples no extent along it, so it "
            "cannot be simulated. Add samples, or use a family with a sill."
        )
    return transform, Spectrum.of(family, structure.shape, len(transform), extent or 1.0)


def _factor_spectrum(structure: Structure, samples: Samples) -> Spectrum | None:
    """Return one whose waves all weigh alike. A cycle has a single frequency, and needs none."""
    if not (factor := structure.factor) or factor.family == PERIODIC:
        return None
    extent = samples.extent_along("t") * structure.rate
    spectrum = Spectrum.of(factor.family, factor.shape, 1, extent or 1.0)
    shares = np.append(spectrum.variances[:-1], spectrum.variances[-1] + spectrum.white)
    return replace(spectrum, variances=shares / shares.sum(), probabilities=shares / shares.sum())


def _draw_waves(
    structure: Structure,
    transform: Floats,
    spectrum: Spectrum | None,
    in_time: Spectrum | None,
    generator: np.random.Generator,
) -> Waves:
    cycles, variances = np.zeros((transform.shape[1], WAVES)), np.full(WAVES, 1 / WAVES)
    if spectrum:
        frequencies, variances = spectrum.draw(WAVES, generator)
        cycles = map_linearly(frequencies, transform.T).T / (2 * np.pi)
    if structure.factor:  # where covariances multiply, frequencies add
        own = in_time.draw(WAVES, generator)[0][:, 0] / (2 * np.pi) if in_time else np.ones(WAVES)
        # Steps of the golden ratio pair every run of waves with all of the factor's.
        paired = np.argsort(np.argsort((np.arange(WAVES) * GOLDEN + generator.random()) % 1))
        signs = generator.choice([-1.0, 1.0], WAVES)
        cycles[structure.time_axis] += own[paired] * signs * structure.rate
    normal = generator.standard_normal((len(structure.sills), 2 * WAVES, BATCH))
    amplitudes = np.tensordot(symmetric_root(structure.sills), normal, 1)
    amplitudes *= np.tile(np.sqrt(variances), 2)[:, None]
    return Waves(np.ascontiguousarray(cycles), amplitudes.astype(np.float32))
