"""What is to be kriged, where, and what comes out."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from grass_geostat.geometry.samples import Samples
from grass_geostat.model.covariance.dependence import Dependence
from grass_geostat.model.covariance.terms import DIGITS, Model
from grass_geostat.model.prediction import Kriged
from grass_geostat.model.trend import Trend
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import slices
from grass_geostat.runtime.errors import OptionError

PAIRS_AT_ONCE = 100_000
BLOCK_NODES = {2: 6, 3: 4}  # along each axis, by the number of axes with a length
COARSE_NODES = {2: 4, 3: 3}


@dataclass(frozen=True)
class Problem:
    """Simple, ordinary, universal, external-drift kriging and cokriging alike."""

    samples: Samples
    model: Model
    trend: Trend
    mean: float | None = None  # known, for simple kriging
    sills: tuple[Floats, ...] | None = None  # a matrix for each term, for cokriging

    def __post_init__(self) -> None:
        if self.mean is not None and math.isinf(self.model.sill):
            raise OptionError(
                "mean needs a model with a sill. Remove it, or use a family such as exponential."
            )

    @cached_property
    def dependence(self) -> Dependence:
        model = self.model.with_nugget(1.0) if self.is_certain else self.model
        return Dependence.of(model, self.samples.axes, None if self.is_certain else self.sills)

    @cached_property
    def error(self) -> Floats:
        """Each sample's measurement error variance, the model's common one included."""
        own = self.samples.error_with(self.model.nugget)
        return own + self.model.error if self.model.error else own

    @cached_property
    def is_certain(self) -> bool:
        """Whether nothing varies about the drift, so that any weights will do."""
        return self.model.sill == 0 and not self.samples.error.any()

    @property
    def primary_count(self) -> int:
        return int(np.count_nonzero(self.samples.variable == 0))

    @property
    def primary(self) -> Samples:
        """The samples of the mapped variable."""
        return self.samples.take(slice(self.primary_count))

    @cached_property
    def metric(self) -> Floats:
        """The linear map under which distance follows the model's anisotropy."""
        return self.model.search_metric(self.samples.axes, self.samples.horizontal_extent)

    def with_model(self, model: Model, factor: float = 1.0) -> "Problem":
        """Return the problem with another model, and with all its sills times `factor`."""
        if factor == 1:
            return replace(self, model=model)
        scaled = model.scaled(factor, DIGITS)
        pairs = zip(self.sills or (), model.terms, scaled.terms, strict=False)
        sills = tuple(
            own * (new.psill / old.psill if old.psill else factor) for own, old, new in pairs
        )
        return replace(self, model=scaled, sills=sills or None)

    @property
    def known_sill(self) -> float | None:
        """The sill where the mean is known, and else None."""
        return None if self.mean is None else float(self.dependence.sills[0, 0])

    @cached_property
    def sample_drift(self) -> Floats:
        """Every drift column but the constant: the trend, then the rest."""
        return self.trend.added_to(self.samples).drift

    @cached_property
    def largest_gamma(self) -> float:
        """The scale against which a variance counts as small."""
        samples = self.samples
        across = float(self.model.gamma(np.ptp(samples.coordinates, axis=0), samples.axes))
        return across or float(samples.values.var())

    def prediction(
        self, estimate: Floats, variance: Floats, lagrange: Floats, stabilized: int = 0
    ) -> Kriged:
        """`lagrange` is what the unknown mean and drift add to the estimate's covariance
        with the samples, over that with the target."""
        variance = np.maximum(variance, 0.0)
        if self.is_certain:
            return Kriged(estimate, 0 * variance, 0 * variance)
        smoothing = variance - 2 * lagrange if self.mean is None else variance.copy()
        return Kriged(estimate, variance, smoothing, stabilized)

    def target_drift(self, targets: "Targets") -> Floats:
        trend = targets.average(self.trend.columns(targets.nodes()))
        return np.hstack([trend, targets.padded_drift(self.samples.drift.shape[1])])


@dataclass(frozen=True)
class Block:
    """Nodes and weights whose sum stands for the mean over a block."""

    offsets: Floats  # (1 or targets, nodes, axes)
    weights: Floats  # (1 or targets, nodes); each row sums to 1

    @property
    def size(self) -> int:
        return int(self.weights.shape[1])

    def take(self, index: Integers | slice) -> "Block":
        return Block(*(each[index] if len(each) > 1 else each for each in vars(self).values()))

    @classmethod
    def box(cls, sides: Floats, is_coarse: bool = False) -> "Block":
        """Return Gauss-Legendre nodes of a box; a side may be 0."""
        count = (COARSE_NODES if is_coarse else BLOCK_NODES)[max(2, int(np.count_nonzero(sides)))]
        rules = [np.polynomial.legendre.leggauss(count if side else 1) for side in sides]
        nodes, weights = (
            np.stack(np.meshgrid(*parts), axis=-1).reshape(-1, len(sides)) / 2
            for parts in zip(*rules, strict=True)
        )
        return cls((nodes * sides)[None], weights.prod(axis=1)[None])


@cache
def _point(dimensions: int) -> Block:
    return Block(np.zeros((1, 1, dimensions)), np.ones((1, 1)))


@dataclass(frozen=True)
class Targets:
    coordinates: Floats
    drift: Floats | None = None  # (targets, columns) of external drift
    block: Block | None = None
    node_drift: Floats | None = None  # (targets, nodes, columns), where it varies in a block

    def __len__(self) -> int:
        return len(self.coordinates)

    @classmethod
    def join(cls, parts: list["Targets"]) -> "Targets":
        """Join points, which have no blocks."""
        drift = [part.drift for part in parts if part.drift is not None]
        coordinates = np.concatenate([part.coordinates for part in parts])
        return cls(coordinates, np.concatenate(drift) if drift else None)

    def take(self, index: Integers | slice) -> "Targets":
        drift = None if self.drift is None else self.drift[index]
        of_nodes = None if self.node_drift is None else self.node_drift[index]
        return Targets(
            self.coordinates[index], drift, self.block and self.block.take(index), of_nodes
        )

    @property
    def support(self) -> Block:
        """The block; that of a point has one node."""
        return self.block or _point(self.coordinates.shape[1])

    def nodes(self) -> Floats:
        points = self.coordinates[:, None]
        return points + self.block.offsets if self.block else points

    def at_nodes(self) -> "Targets":
        """Return the nodes of all blocks as points."""
        nodes, drift = self.nodes().reshape(-1, self.coordinates.shape[1]), None
        if self.node_drift is not None:
            drift = self.node_drift.reshape(len(nodes), self.node_drift.shape[2])
        elif self.drift is not None:
            drift = np.repeat(self.drift, self.support.size, axis=0)
        return Targets(nodes, drift)

    def weighted(self, factors: Floats) -> tuple["Targets", Floats]:
        """Multiply the weights of the nodes by (targets, nodes) factors.

        Return the targets with weights that sum to 1 again, and what they were divided by.
        """
        weights = self.support.weights * factors
        totals = weights.sum(axis=1)
        if self.block is None:
            return self, totals
        own = replace(self, block=Block(self.block.offsets, weights / totals[:, None]))
        if self.node_drift is not None:
            own = replace(own, drift=own.average(self.node_drift))
        return own, totals

    def average(self, at_nodes: Floats) -> Floats:
        """Average (targets, nodes, columns) values over the nodes."""
        if self.block is None:
            return at_nodes[:, 0]
        return np.asarray(self.block.weights[:, None] @ at_nodes)[:, 0]

    def padded_drift(self, columns: int) -> Floats:
        """Return the drift, with 0 in the columns of the secondary variables."""
        result = np.zeros((len(self), columns))
        if self.drift is not None:
            result[:, : self.drift.shape[1]] = self.drift
        return result

    def own_gamma(self, dependence: Dependence) -> Floats:
        """Return each target's mean gamma with itself."""
        if self.block is None:
            return np.zeros(len(self))
        block = self.block
        parts = slices(len(block.offsets), PAIRS_AT_ONCE / block.size**2)
        blocks = map(block.take, parts) if len(block.offsets) > 1 else [block]
        means = [summed_gamma(dependence, each.offsets, each.weights) for each in blocks]
        return np.resize(np.concatenate(means), len(self))


def summed_gamma(dependence: Dependence, nodes: Floats, weights: Floats) -> Floats:
    """Return each block's weighted sum of gamma over all pairs of its nodes, nugget included."""
    total, size = np.zeros(max(len(nodes), len(weights))), weights.shape[1]
    for part in slices(size, PAIRS_AT_ONCE / size):
        gamma = dependence.gamma(nodes[:, part], nodes[:, : part.stop], always_nugget=True)
        # Only the lower triangle is computed, so pairs outside the diagonal block count twice.
        twice = np.where(np.arange(part.stop) < part.start, 2, 1) * weights[:, : part.stop]
        total += (weights[:, None, part] @ gamma @ twice[..., None])[:, 0, 0]
    return total


@dataclass(frozen=True)
class Weights:
    rows: Integers  # of the samples that take part
    matrix: Any  # (targets, rows), dense or sparse
    # Where a sample stands for several, its noise has a smaller weight than its field.
    of_noise: Any = None
    # Where the drift is estimated apart: (targets, columns) weights of standard errors.
    of_drift: Floats | None = None
