"""What the patches take from the samples' places and the model's anisotropy alone."""

import numpy as np

from grass_geostat.geometry.axes import DETOURS, LIFT, corners_of, extra_columns, map_linearly
from grass_geostat.geometry.search.ordering import Ordering
from grass_geostat.geometry.search.patches import MARGIN, Patch, Patches
from grass_geostat.kriging.problem import Problem, Targets
from grass_geostat.kriging.solvers.patches.system import Sizes
from grass_geostat.model.covariance.spectrum import PRIMES
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.computing import Resources

SIZES = {  # by the number of axes, time included
    2: Sizes(30, 96, 32, 176, 900),
    3: Sizes(40, 128, 64, 256, 900),
    4: Sizes(48, 160, 96, 320, 900),
}
PROBES, SPANNING = 16, 8
BLIND, SHRINKING = 0.1, 0.02


class Layout:
    def __init__(self, problem: Problem, resources: Resources) -> None:
        samples, variables = problem.samples, len(problem.dependence.nugget)
        self.metric = problem.metric
        self._origin = samples.coordinates[0]
        sizes = SIZES[2 + samples.has_height + samples.has_time]
        if DETOURS[0] in samples.axes:  # some of a patch's samples lie behind walls
            sizes = sizes._replace(ring=3 * sizes.ring, least=sizes.least + 2 * sizes.ring)
        self.sizes = sizes = Sizes(*(int(each * variables**0.5) for each in sizes))
        count = sizes.predecessors * (1 + any(term.is_very_smooth for term in problem.model.terms))
        points = self.scaled(samples.coordinates)
        views = views_of(problem, self.metric)
        count = -(-count // variables)
        self.ordering = Ordering.of(points, samples.variable, count, resources, views)
        self._points, self._extra = points[self.ordering.order], extra_columns(samples.axes)
        self._is_lifted = LIFT in samples.axes
        # A detour only adds to distances, so a patch may hold both sides of a wall. Cuts along
        # those axes too would put each target into several times as many patches.
        self._cut = [column for column, axis in enumerate(samples.axes) if axis not in DETOURS]
        self._patches = Patches(
            self._points[:, self._cut], self.ordering.scale, sizes.inside, sizes.most
        )
        self._inverse, self._span = np.linalg.inv(self.metric), corners_of(points)
        self._spread = np.outer(np.arange(PROBES) + 0.5, np.sqrt(PRIMES)) % 1

    def probes_in(self, patch: Patch) -> Floats:
        """Return places spread over a patch, but not beyond the samples' own box."""
        points = np.zeros((PROBES, len(self.metric)))
        within = 1.2 * self._spread[:, : len(patch.low)] - 0.1
        points[:, self._cut] = patch.low + patch.side * within
        points = np.clip(points, *self._span)
        if self._extra:  # the area is a sheet in that space, and no target lies off it
            own = self._points[patch.rows[: max(patch.inside, PROBES)]]
            squares = np.square(points[:, None] - own)[..., self._cut].sum(axis=2)
            near = own[squares.argsort(axis=1, kind="stable")]
            if self._is_lifted:  # it may stand steeply, so go to the nearest samples' plane
                middle = near[:, :SPANNING].mean(axis=1, keepdims=True)
                plane = np.linalg.svd(near[:, :SPANNING] - middle)[2][:, :2]
                points = (middle + (points[:, None] - middle) @ plane.swapaxes(1, 2) @ plane)[:, 0]
            else:
                points[:, self._extra] = near[:, 0, self._extra]
        return np.asarray(self._origin + points @ self._inverse.T)

    def share_out(self, targets: Targets) -> list[tuple[Patch, Integers, Floats]]:
        """Return each patch with its targets and their weights."""
        return self._patches.share_out(self.scaled(targets.coordinates)[:, self._cut])

    def are_wide(self, targets: Targets, shares: list[tuple[Patch, Integers, Floats]]) -> Booleans:
        """Tell which blocks reach well beyond a patch that their centre lies in."""
        result = np.zeros(len(targets), dtype=bool)
        if targets.block is not None:
            reach = np.abs(map_linearly(targets.block.offsets, self.metric)).max(axis=1)
            reach = np.broadcast_to(reach, targets.coordinates.shape)[:, self._cut]
            for patch, rows, _ in shares:
                result[rows] |= (reach[rows] > MARGIN / 2 * patch.side).any(axis=1)
        return result

    def scaled(self, coordinates: Floats) -> Floats:
        return map_linearly(coordinates - self._origin, self.metric)


def views_of(problem: Problem, metric: Floats) -> Floats:
    """Return, for each kind of term that hardly sees some axes, a factor that shrinks those.

    What a station keeps for good shows in its own long series, and what all share in
    the many others at one time. No one nearness finds both.
    """
    found = set()
    for part in problem.dependence.structures:
        lengths = np.linalg.norm(part.seen @ np.linalg.inv(metric), axis=0)
        if (is_blind := lengths < BLIND * lengths.max()).any() and part.sills.any():
            found.add(tuple(np.where(is_blind, SHRINKING, 1.0)))
    return np.array(sorted(found)).reshape(-1, len(metric))
