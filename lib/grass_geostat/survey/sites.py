"""From places on the map to the targets that a solver takes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from grass_geostat.kriging.problem import Block, Targets
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.errors import OptionError
from grass_geostat.survey.drift import Drift, Oddities
from grass_geostat.survey.space import Space
from grass_geostat.survey.survey import Columns, Field, take_rows


@dataclass(frozen=True)
class Areas:
    outlines: NDArray[np.object_]  # a list of rings for each; inside is within an odd number
    thickness: float = 0.0
    surface: Field | None = None  # their heights, unless they are level

    @classmethod
    def of(
        cls, outlines: Sequence[list[Floats]], block: Floats, space: Space, surface: Field | None
    ) -> "Areas":
        if len(block) and (len(block) != 3 or block[:2].any() or not block[2] > 0):
            raise OptionError(
                "With -w, the areas give the blocks' outlines. Remove block, or give only a "
                "thickness, such as block=0,0,5."
            )
        if len(block):
            Support.box(block, space)  # which refuses a 2D job
        array = np.fromiter(outlines, dtype=object, count=len(outlines))
        return cls(array, float(block.sum()), surface)


@dataclass(frozen=True)
class Sites:
    """Where estimates are wanted. NaN marks a height, time or drift that is unknown."""

    places: Floats  # x, y[, z][, t] on the map
    columns: Columns = field(default_factory=dict)  # of drift
    zones: Floats | None = None  # where no map of them tells
    areas: Areas | None = None  # whose means are wanted; the places then lie in them

    def __len__(self) -> int:
        return len(self.places)

    @property
    def work(self) -> int:
        """The number of points that would cost about as much."""
        return len(self) * (100 if self.areas else 1)

    @classmethod
    def join(cls, parts: Sequence["Sites"]) -> "Sites":
        """Join sites that have no areas."""
        names, zones = parts[0].columns, [own.zones for own in parts if own.zones is not None]
        return cls(
            np.concatenate([own.places for own in parts]),
            {name: np.concatenate([own.columns[name] for own in parts]) for name in names},
            np.concatenate(zones) if zones else None,
        )

    def take(self, index: Booleans | Integers | slice) -> "Sites":
        return Sites(
            self.places[index],
            take_rows(self.columns, index),
            None if self.zones is None else self.zones[index],
            self.areas and replace(self.areas, outlines=self.areas.outlines[index]),
        )


@dataclass(frozen=True)
class Support:
    """The block over which each estimate is a mean."""

    block: Block
    sides: Floats  # along each axis
    is_in_map_units: bool  # as a cell is; else in metres, also where the map is in degrees

    @classmethod
    def box(cls, sides: Floats, space: Space, is_in_map_units: bool = False) -> "Support":
        if len(sides) not in (2, 3) or sides.min() < 0 or not 0 < sides.max() < np.inf:
            raise OptionError("Give block as two or three lengths, such as block=200,200.")
        if len(sides) > space.dimensions:
            raise OptionError("A block with a height needs a 3D job. Give a 3D map or zcolumn.")
        padding = space.dimensions + (space.calendar is not None) - len(sides)
        sides = np.pad(sides, (0, padding))
        return cls(Block.box(sides), sides, is_in_map_units)

    def nodes_at(self, places: Floats, space: Space, offsets: Floats | None = None) -> Floats:
        """Return (places, nodes, axes) on the map; by default, those of the block."""
        scales = np.ones(places.shape)
        if space.frame and not self.is_in_map_units:
            scales[:, :2] = 1 / space.frame.ellipsoid.degree_lengths(places[:, 1])
        return (
            places[:, None] + (self.block.offsets if offsets is None else offsets) * scales[:, None]
        )


def targets_at(
    sites: Sites,
    space: Space,
    drift: Drift,
    support: Support | None = None,
    oddities: Oddities | None = None,
) -> tuple[Targets, Booleans]:
    """Return the targets that can be estimated, and which sites those are."""
    places, columns = sites.places, drift.at(sites.places, sites.columns, oddities)
    coordinates, block = space.embed(places), support.block if support else None
    usable = np.isfinite(coordinates).all(axis=1) & np.isfinite(columns).all(axis=1)
    if drift.has_gaps and not columns.shape[1]:  # no column is left to hold a NaN
        usable &= drift.are_known(places, sites.columns)
    if not usable.all():
        places, coordinates, columns = places[usable], coordinates[usable], columns[usable]
    node_drift = None
    if support and (drift.fields or not space.is_linear):
        nodes, weights = support.nodes_at(places, space), support.block.weights
        if not space.is_linear:  # a node that is cut off counts as the centre
            block = Block(np.nan_to_num(space.embed(nodes) - coordinates[:, None]), weights)
        if drift.fields:  # a node that has no drift gets the centre's
            given = take_rows(sites.columns, np.repeat(np.flatnonzero(usable), nodes.shape[1]))
            node_drift = drift.at(nodes.reshape(-1, nodes.shape[2]), given).reshape(
                *nodes.shape[:2], columns.shape[1]
            )
            node_drift = np.where(np.isnan(node_drift), columns[:, None], node_drift)
            columns = weights[0] @ node_drift
    targets = Targets(coordinates, columns, block, node_drift)
    if drift.parts:
        means = drift.own_means(space.parts_of(targets.nodes()))
        if block:
            own = targets.at_nodes().padded_drift(columns.shape[1])
            node_drift = np.dstack([own.reshape(*means.shape[:2], columns.shape[1]), means])
        targets = Targets(
            coordinates, np.hstack([columns, targets.average(means)]), block, node_drift
        )
    return targets, np.asarray(usable)
