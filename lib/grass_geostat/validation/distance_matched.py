"""Held-out samples that are kriged from as far away as the targets of a map are.

Leave-one-out gives the error next to other samples. Here each target is matched with a sample,
and all others around that one are held out too, up to the target's own distance to the data
(nearest neighbour distance matching; Milà et al., 2022). A target between lines, holes or
stations has no neighbours along one, so its sample loses its whole group as well.
"""

import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.estimator.estimator import Estimator
from grass_geostat.geometry.context import Context
from grass_geostat.geometry.samples import SUBSAMPLE_SEED, Samples
from grass_geostat.kriging.problem import Problem, Targets
from grass_geostat.kriging.solvers.local_solver import ChosenSolver
from grass_geostat.model.prediction import Kriged
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.computing import Resources

PLACES, NEIGHBOURS = 1000, 80
BUFFER = 0.7  # of the distance, since the nearest sample that is left lies a little beyond
NEARBY, ANYWHERE = 4, 600  # the samples from which a target's match is drawn
KNOT = 0.4  # of the usual distance to the next sample
AROUND = 8  # the neighbours whose spread is the local roughness
OFF_LINE = 0.1  # of the spacing along a group
ALONG = 50  # the samples of its group, to each side, among which a sample's next one is sought


@dataclass(frozen=True)
class Folds:
    """For each fold of the samples, the problem with a model that was fitted without it."""

    labels: Integers
    problems: list[Problem]


class DistanceMatched:
    folds: Folds | None = None
    coordinates: Floats | None  # that replace the samples' own in the tests

    def __init__(
        self,
        context: Context,
        places: Floats,
        eligible: Integers,
        resources: Resources,
        size: int = NEIGHBOURS,
    ) -> None:
        """Only `eligible` samples are held out, and each is kriged from about `size` others."""
        samples, self.coordinates = context.samples, None
        if context.deformed and np.isin(eligible, context.deformed.held_out).any():
            eligible = np.intersect1d(eligible, context.deformed.held_out)
            self.coordinates = context.deformed.coordinates
        points, tree, groups = context.points, context.tree, context.groups
        self._wanted, self._resources = context.scaled(places), resources
        self.distances, nearest = tree.query(self._wanted)
        is_apart = np.zeros(len(places), dtype=bool)
        if groups is not None:
            is_apart = _off_their_groups(tree, groups, self._wanted, nearest)
        rows = _matches(context, self._wanted, eligible)
        # Radii in steps of √2 let many targets share one test.
        widest = np.linalg.norm(np.ptp(points, axis=0)) / 4
        shares = np.clip(BUFFER * self.distances / widest, 1e-300, 1)
        radii = widest * 2 ** (np.round(2 * np.log2(shares)) / 2)
        to_next = tree.query(points[rows], [2])[0][:, 0]
        radii[radii < to_next], self.spacing = 0, float(np.median(to_next))
        tests, test_of = np.unique([rows, radii, is_apart], axis=1, return_inverse=True)
        self.rows, self.tested, self.test_of = rows, tests[0].astype(np.int64), test_of.ravel()
        labels, stays = of_every_variable(samples, np.arange(tree.n) if groups is None else groups)
        self._levels, self._size, self._labels = context.levels, size, labels
        left_out = labels, np.where(tests[2], labels[self.tested], -2)
        self.neighbours, self._slots = self._levels.find(
            size, points[self.tested], tests[1], left_out, stays
        )
        # Errors within one buffer are alike, so this is the effective number of tests.
        reach = np.median(self.distances) or 1.0
        self.independent = len(np.unique(np.floor(points[rows] / reach), axis=0))

    def predict(self, estimator: Estimator) -> Kriged:
        """Return, for each target, the result of its match in `rows`."""
        of_estimate = estimator.scaled(estimator.at_samples(self.tested), self.tested)[0]
        folds = self.folds or Folds(np.zeros(len(self._labels), dtype=int), [estimator.problem])
        labels, parts, stationary = folds.labels[self.tested], [], estimator.stationary
        targets = of_estimate.targets
        if self.coordinates is not None:
            samples = replace(stationary.samples, coordinates=self.coordinates)
            stationary = replace(stationary, samples=samples)
            targets = replace(targets, coordinates=self.coordinates[self.tested])
        for fold in np.unique(labels):
            own, fitted = np.flatnonzero(labels == fold), folds.problems[fold]
            problem = replace(stationary, model=fitted.model, sills=fitted.sills)
            parts.append(self._krige(problem, targets.take(own), self.neighbours[own], self._slots))
        found = Kriged.join(parts).take(np.argsort(np.argsort(labels, kind="stable")))
        return estimator.restored(found, of_estimate).take(self.test_of)

    def at_places(self, problem: Problem, targets: Targets) -> Kriged:
        """Krige the first of the targets themselves, from as many samples, none held out."""
        count = len(targets)
        nothing = np.full(count, -1.0), (self._labels, np.full(count, -2))
        chosen = self._levels.find(self._size, self._wanted[:count], *nothing)
        return self._krige(problem, targets, *chosen)

    def among(self, kept: Integers) -> "DistanceMatched":
        """Return the same tests for only these samples, which are sorted and include `rows`."""
        twin, neighbours = copy.copy(self), self.neighbours[:, self._slots == 0]
        numbers = np.where(np.isin(neighbours, kept), np.searchsorted(kept, neighbours), -1)
        twin.neighbours, twin._slots = -np.sort(-numbers, axis=1), self._slots[self._slots == 0]
        twin.rows, twin.tested = (np.searchsorted(kept, each) for each in (self.rows, self.tested))
        twin.coordinates = None if self.coordinates is None else self.coordinates[kept]
        return twin

    def spread_of(self, values: Floats, points: Floats) -> Floats:
        """Return, for each target, the deviation of the values nearest to its match."""
        near = self.neighbours[:, self._slots == 0]
        distances = np.linalg.norm(points[near] - points[self.tested, None], axis=2)
        order = np.argsort(np.where(near < 0, np.inf, distances), axis=1)[:, :AROUND]
        near = np.take_along_axis(near, order, axis=1)
        return np.asarray(values[np.where(near < 0, near[:, :1], near)].std(axis=1))[self.test_of]

    def _krige(
        self, problem: Problem, targets: Targets, neighbours: Integers, slots: Integers
    ) -> Kriged:
        compiled = self._resources.use_compiled(neighbours.size * len(slots))
        return ChosenSolver(problem, compiled).predict_from(targets, neighbours, slots)[0]


def _matches(context: Context, wanted: Floats, eligible: Integers) -> Integers:
    """Draw a sample for each target: for half of them nearby, for half anywhere on the map.

    A sample in a tight knot, as at a pumping well, stands for little area and is seldom drawn.
    """
    generator, points, tree = np.random.default_rng(SUBSAMPLE_SEED), context.points, context.tree
    spread = context.order[np.isin(context.order, eligible)][:ANYWHERE]
    own = tree if len(eligible) == tree.n else cKDTree(points[eligible], balanced_tree=False)
    near = eligible[own.query(wanted, min(NEARBY, len(eligible)))[1].reshape(len(wanted), -1)]
    to_next = tree.query(points[np.append(spread, near)], [2])[0][:, 0]
    weights = np.minimum(to_next / (KNOT * np.median(to_next[: len(spread)])), 1) ** 2
    of_spread, of_near = weights[: len(spread)], weights[len(spread) :].reshape(near.shape)
    drawn = np.argmin(generator.exponential(size=near.shape) / of_near, axis=1)
    rows, order = near[np.arange(len(near)), drawn], generator.permutation(len(spread))
    reached = np.cumsum(of_spread[order])  # systematic sampling repeats as few as it can
    steps = (np.arange(len(rows[::2])) + 0.5) / len(rows[::2])
    rows[::2] = generator.permutation(spread[order][np.searchsorted(reached, steps * reached[-1])])
    return np.asarray(rows)


def _off_their_groups(
    tree: cKDTree, groups: Integers, wanted: Floats, nearest: Integers
) -> Booleans:
    """Tell which places do not lie on the line or hole of their nearest sample."""
    by_group = np.argsort(groups, kind="stable")
    starts, ends = np.searchsorted(groups[by_group], [groups[nearest], groups[nearest] + 1])
    # The samples are sorted by place, so neighbours along a group are mostly near in order.
    around = np.argsort(by_group)[nearest, None] + np.arange(-ALONG, ALONG)
    near = by_group[np.clip(around, starts[:, None], ends[:, None] - 1)]
    links = tree.data[near] - tree.data[nearest, None]
    lengths = np.einsum("ijk,ijk->ij", links, links)
    lengths[lengths == 0] = np.inf
    shortest = np.arange(len(wanted)), lengths.argmin(axis=1)
    lags, squared = wanted - tree.data[nearest], lengths[shortest]
    across = np.square(lags).sum(axis=1) - np.sum(lags * links[shortest], axis=1) ** 2 / squared
    return np.asarray(np.isinf(squared) | (across > OFF_LINE**2 * squared))


def of_every_variable(samples: Samples, groups: Integers) -> tuple[Integers, Booleans | None]:
    """Extend the labels to secondary samples, and mark those that share no primary one's place."""
    if len(groups) == len(samples):
        return groups, None
    place = samples.places()
    of_place = np.full(place.max() + 1, -1)
    of_place[place[: len(groups)]] = groups
    return of_place[place], of_place[place] < 0
