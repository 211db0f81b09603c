"""Kriging from all of many samples: one pass over them all, then patches that blend."""

import functools
from functools import cached_property

import numpy as np

from grass_geostat.geometry.search.patches import Patch
from grass_geostat.kriging.problem import Problem, Targets, Weights
from grass_geostat.kriging.solvers.patches.blending import Blend, Weighted, joined_weights
from grass_geostat.kriging.solvers.patches.global_trend import solve_global_trend
from grass_geostat.kriging.solvers.patches.held_out import HeldOut
from grass_geostat.kriging.solvers.patches.layout import Layout
from grass_geostat.kriging.solvers.patches.system import (
    KRIGED,
    LAGRANGE,
    VARIANCE,
    PatchInputs,
    PatchSystem,
)
from grass_geostat.kriging.solvers.solver import Solver
from grass_geostat.model.prediction import Kriged
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.computing import Resources, slices

WIDE_AT_ONCE = 2048
PATCHES_KEPT = 96


class PatchSolver(Solver):
    """Raises `UnstableError` for a model that is too near to singular."""

    largest_tile = 131_072  # patches on the edge of a tile are solved again for the next
    is_slow_when_scattered = True

    def __init__(
        self, problem: Problem, compiled: bool, resources: Resources, layout: Layout
    ) -> None:
        super().__init__(problem, compiled, 4 * layout.sizes.least)
        self.layout, ordering = layout, layout.ordering
        self.global_trend = solve_global_trend(problem, ordering, resources, compiled)
        self.is_converged = self.global_trend.is_converged
        self.bytes_per_target += 50 * self.global_trend.dual.shape[1]
        self._held_out = HeldOut(problem, ordering, self.global_trend, layout.scaled)
        inputs = PatchInputs(
            problem.samples.take(ordering.order),
            ordering,
            self.global_trend,
            problem.dependence.without_noise(),
            problem.dependence.nugget,
            layout.sizes,
            layout.probes_in,
        )

        @functools.lru_cache(PATCHES_KEPT)
        def system(
            patch: Patch, of_blocks: bool, with_variance: bool, compiled: bool
        ) -> PatchSystem:
            return PatchSystem(inputs, patch, of_blocks, with_variance, compiled)

        self._inputs, self._system = inputs, system

    def hold_out(self, rows: Integers, labels: Integers, with_smoothing: bool = True) -> Kriged:
        found, problem = self._held_out.predict(rows, labels, self.compiled), self.problem
        # A variance far below the measurement error was lost in taking that off. The one
        # with the sample tells it. Imputed censored values, with large errors, are exempt.
        error = problem.error[rows]
        is_measured = error <= 10 * np.median(problem.error)
        lost = np.flatnonzero((found.variance < error / 2) & is_measured)
        if len(lost) and np.bincount(labels).max() == 1:
            own, error = problem.samples.take(rows[lost]), error[lost]
            with_it = self._predict(Targets(own.coordinates, own.drift), True).variance
            without = with_it * error / np.maximum(error - with_it, error / 2)
            found.smoothing[lost] += without - found.variance[lost]
            found.variance[lost] = without
        return found

    def without_sample(self, rows: Integers, labels: Integers, targets: Targets) -> Kriged:
        return self._held_out.beside(rows, labels, *self._predict_with_weights(targets))

    def _predict(self, targets: Targets, with_variance: bool) -> Kriged:
        return self._blend(targets, with_variance, None)[0]

    def _predict_with_weights(self, targets: Targets) -> tuple[Kriged, Weights]:
        parts: list[Weighted] = []
        prediction, gap = self._blend(targets, True, parts)
        return prediction, joined_weights(parts, len(targets), self.layout.ordering.order, gap)

    def _blend(
        self, targets: Targets, with_variance: bool, weighted: list[Weighted] | None
    ) -> tuple[Kriged, Floats]:
        """Return the prediction, and the drift that the weights miss. Fill `weighted`."""
        problem, regression, layout = self.problem, self.global_trend.regression, self.layout
        blend = Blend(self._inputs, targets, with_variance, weighted)
        shares = layout.share_out(targets)
        is_wide = layout.are_wide(targets, shares)
        suspects = self._suspects(targets)
        kind = targets.block is not None, with_variance, self.compiled
        for patch, rows, share in shares:
            if not (is_narrow := ~is_wide[rows]).all():
                rows, share = rows[is_narrow], share[is_narrow]
            if len(rows):
                blend.add(self._system(patch, *kind), rows, share, suspects)
        for part in slices(len(wide := np.flatnonzero(is_wide)), WIDE_AT_ONCE):
            blocks = targets.take(wide[part])
            nodes = layout.share_out(blocks.at_nodes())
            systems = ((self._system(each[0], *kind), *each[1:]) for each in nodes)
            blend.add_by_nodes(wide[part], systems)
        drift, total = regression.columns(problem.target_drift(targets)), blend.total
        gap = drift - total[:, KRIGED + 1 :]
        variance = total[:, VARIANCE] + np.einsum("ij,ij->i", gap, gap)
        prediction = problem.prediction(
            regression.values(drift) + total[:, KRIGED],
            variance if with_variance else np.nan * variance,
            total[:, LAGRANGE] + np.einsum("ij,ij->i", drift, gap),
            int(np.count_nonzero(blend.is_stabilized)),
        )
        return prediction, gap

    def _suspects(self, targets: Targets) -> Booleans | None:
        """Tell which targets may share a sample's nugget without being that very sample."""
        problem = self.problem
        is_plain = len(self._exact) == len(problem.samples) and not problem.samples.drift.size
        if is_plain or targets.block is not None or not problem.dependence.nugget.any():
            return None
        east = targets.coordinates[:, 0]
        nearest = self._eastings.take(self._eastings.searchsorted(east), mode="clip")
        return np.asarray(nearest == east)

    @cached_property
    def _eastings(self) -> Floats:
        return np.unique(self.problem.samples.coordinates[:, 0])
