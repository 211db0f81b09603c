"""What follows from the samples' places alone, worked out once for all steps of a fit."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.geometry.axes import map_linearly
from grass_geostat.geometry.interior import Interior
from grass_geostat.geometry.samples import Samples
from grass_geostat.geometry.search.levels import Levels
from grass_geostat.geometry.search.ordering import coarse_to_fine
from grass_geostat.runtime.arrays import Booleans, Floats, Integers

IN_PLAN = 2000  # samples, which are enough to outline the sampled area


def rounded_metric(metric: Floats) -> Floats:
    """A printed model has fewer digits than a fitted one, and must order the samples alike."""
    return np.array([[float(f"{each:.5g}") for each in row] for row in metric])


def held_out_quarter(count: int, groups: Integers | None) -> Booleans:
    """Mark the samples, in whole groups, that a deformation is first fitted without."""
    return (np.arange(count) if groups is None else groups) % 4 == 1


class Deformed(NamedTuple):
    """What validation needs where the coordinates were fitted to the samples themselves."""

    interior: Floats  # places within the samples' hull on the map, deformed
    held_out: Integers  # only these samples can score the deformation
    coordinates: Floats  # of all samples, under the deformation that was fitted without those


class Context:
    """`metric` maps coordinates to a space where distance follows the model's anisotropy.

    `groups` label the line, hole or station of each sample of the mapped variable.
    """

    def __init__(
        self,
        samples: Samples,
        metric: Floats,
        groups: Integers | None = None,
        deformed: Deformed | None = None,
    ) -> None:
        self.samples, self.metric, self.groups, self.deformed = samples, metric, groups, deformed
        self.primary_count = int(np.count_nonzero(samples.variable == 0))

    def following(self, metric: Floats) -> "Context":
        """Return the context under a model's metric: this one, if that is the same to 5 digits."""
        rounded = rounded_metric(metric)
        is_same = np.array_equal(rounded, self.metric)
        return self if is_same else Context(self.samples, rounded, self.groups, self.deformed)

    def scaled(self, coordinates: Floats) -> Floats:
        return map_linearly(coordinates - self.samples.coordinates[0], self.metric)

    @cached_property
    def points(self) -> Floats:
        return self.scaled(self.samples.coordinates)

    @cached_property
    def order(self) -> Integers:
        """The maxmin order, from coarse to fine."""
        return coarse_to_fine(self.points, self.samples.variable)

    @cached_property
    def tree(self) -> cKDTree:
        """Holds the points of the mapped variable."""
        return cKDTree(self.points[: self.primary_count], balanced_tree=False, compact_nodes=False)

    @cached_property
    def levels(self) -> Levels:
        return Levels(self.points, self.samples.variable, self.order)

    def take_over(self, earlier: "Context") -> None:
        """Keep what that one has worked out, if it is of the same places and metric."""
        is_same = np.array_equal(self.metric, earlier.metric)
        if is_same and np.array_equal(self.samples.coordinates, earlier.samples.coordinates):
            found = vars(earlier).keys() & {"points", "order", "tree", "levels", "_interior"}
            vars(self).update({name: vars(earlier)[name] for name in found})

    def are_outside(self, coordinates: Floats) -> Booleans:
        """Tell which places are extrapolated to: horizontally farther from the samples than all
        but a few of the places within their hull."""
        tree, limit = self._plan
        return np.asarray(tree.query(self.in_plan(coordinates))[0] > limit)

    @cached_property
    def _plan(self) -> tuple[cKDTree, float]:
        tree = cKDTree(self.in_plan(self.samples.coordinates[self.order[:IN_PLAN]]))
        return tree, float(np.quantile(tree.query(self.in_plan(self.interior(500)))[0], 0.95))

    def in_plan(self, coordinates: Floats) -> Floats:
        """As `scaled`, with all places at one height and time."""
        is_vertical = [axis in "zt" for axis in self.samples.axes]
        return self.scaled(np.where(is_vertical, self.samples.coordinates[0], coordinates))

    def interior(self, count: int) -> Floats:
        if self.deformed:
            return self.deformed.interior[:count]
        return self._interior.places(count)

    @cached_property
    def _interior(self) -> Interior:
        return Interior(self.samples, self.order)
