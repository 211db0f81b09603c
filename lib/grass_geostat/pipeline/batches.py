"""Sites sorted into the targets of each zone. An area becomes the nodes that stand for it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.geometry.shapes.area_nodes import MOST_NODES, Patchwork
from grass_geostat.kriging.problem import Block, Targets
from grass_geostat.pipeline.cut_blocks import CutBlocks
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.pipeline.variable.local_models import roughest_model
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import slices
from grass_geostat.runtime.wording import agreeing
from grass_geostat.survey.drift import Oddities
from grass_geostat.survey.sites import Areas, Sites, Support, targets_at

NODES_PER_SAMPLE, NODES_PER_RANGE, NODES_IN_DEPTH = 20, 6, 4
PAIRS_AT_ONCE = 2_000_000  # of nodes, in one batch
NULL = "[is|are] NULL because "
REASONS = {
    "input": NULL + "[its|their] height, time or drift is NULL, or is a class that no sample has.",
    "no horizon": NULL + "a horizon is NULL there.",
    "crossed": NULL + "the horizons meet or cross there.",
    "outside": NULL + "[it lies|they lie] outside boundary.",
    "cut off": NULL + "barrier or boundary cuts [it|them] off from every sample.",
    "no zone": NULL + "[it has|they have] no zone in domain.",
    "empty zone": NULL + "[its|their] zone has no sample with a measured value.",
    "flat": NULL + "[it has|they have] no area.",
    "partial": (
        "[reaches|reach] into places that get no estimate, and [has|have] the mean of the rest."
    ),
    "crowded": (
        "[holds|hold] so many samples that [its|their] variance is only an upper bound. Split "
        "[it|them]."
    ),
}
EXPECTED_ON_RASTERS = ("outside", "no zone")


@dataclass(frozen=True)
class Batch:
    zone: int  # its index in the fitted survey
    rows: Integers  # of the sites
    targets: Targets
    offset: Floats  # that is added to the results
    shares: Floats | None = None  # of the areas that lie in this zone

    def take(self, index: Integers) -> "Batch":
        shares = None if self.shares is None else self.shares[index]
        return Batch(
            self.zone, self.rows[index], self.targets.take(index), self.offset[index], shares
        )


class Batches:
    """It counts what gets no estimate, and why. Use it from one thread only."""

    def __init__(self, fitted: FittedSurvey, support: Support | None) -> None:
        self._fitted, self._support, self._counts = fitted, support, Counter[str]()
        self._oddities = Oddities()
        self._cut = (
            CutBlocks(fitted, support) if support and CutBlocks.are_possible(fitted) else None
        )

    def of(self, sites: Sites) -> list[Batch]:
        if sites.areas:
            return self._of_areas(sites)
        batches = list(self.at_places(sites, is_counted=True))
        if sum(len(batch.rows) for batch in batches) < len(sites):
            missing = np.ones(len(sites), dtype=bool)
            for batch in batches:
                missing[batch.rows] = False
            self._explain(sites.take(missing))
        return self._with_cut_blocks(sites, batches, self._cut) if self._cut else batches

    def at_places(
        self, sites: Sites, as_points: bool = False, is_counted: bool = False
    ) -> Iterator[Batch]:
        support = None if as_points else self._support
        for number, index in enumerate(self._fitted.share_out(sites)):
            prepared, own = self._fitted.zones[number].lead.prepared, sites.take(index)
            if len(own) == 0:
                continue
            oddities = self._oddities if is_counted else None
            targets, usable = targets_at(own, prepared.space, prepared.drift, support, oddities)
            if len(targets):
                rows = np.arange(len(sites))[index][usable]
                yield Batch(number, rows, targets, prepared.plane_at(own.places)[usable])

    def warnings(self, kind: str) -> Iterator[str]:
        for reason, text in REASONS.items():
            if self._counts[reason] and not (kind == "cells" and reason in EXPECTED_ON_RASTERS):
                yield agreeing(self._counts[reason], f"{{n}} {kind[:-1]}[|s] {text}")
        yield from self._oddities.warnings(kind, self._fitted.whole.drift.are_filled)

    def _explain(self, sites: Sites) -> None:
        fitted, reasons = self._fitted, np.full(len(sites), "input", dtype=object)
        is_placed = np.isfinite(sites.places).all(axis=1)
        if fitted.has_domain:
            codes = fitted.codes_at(sites)
            is_sampled = np.isin(codes, [zone.code or 0 for zone in fitted.zones])
            reasons[is_placed & ~is_sampled] = "empty zone"
            reasons[is_placed & np.isnan(codes)] = "no zone"
        if horizons := fitted.whole.space.horizons:
            reasons[is_placed & np.isnan(horizons.heights(sites.places))] = "no horizon"
            reasons[horizons.cross_at(sites.places)] = "crossed"
        if detours := fitted.whole.space.detours:
            is_inside = detours.are_inside(sites.places)
            reasons[~is_inside] = "outside"
            rows = np.flatnonzero(is_inside)
            reasons[rows[~detours.at(sites.places[rows])[1]]] = "cut off"
        self._counts.update(reasons.tolist())

    def nodes_in(self, sites: Sites) -> tuple[Sites, Integers]:
        """Return the points that stand for the sites' areas, and the area of each."""
        areas = sites.areas
        assert areas is not None
        plan, depths, owner = self._nodes(areas)
        nodes = replace(sites, areas=None).take(owner)
        nodes = replace(nodes, places=np.column_stack([plan, nodes.places[:, 2:]]))
        if areas.thickness:
            nodes.places[:, 2] += areas.thickness * depths
        if areas.surface:
            nodes.places[:, 2] += areas.surface(nodes.places[:, :2]) - sites.places[owner, 2]
        return nodes, owner

    def _of_areas(self, sites: Sites) -> list[Batch]:
        nodes, owner = self.nodes_in(sites)
        counts = np.bincount(owner, minlength=len(sites))
        batches, known = self._of_nodes(nodes, np.ones(len(nodes)), owner, len(sites))
        self._counts["flat"] += int(np.count_nonzero(counts == 0))
        self._counts["partial"] += int(np.count_nonzero((known > 0) & (known < 0.99 * counts)))
        self._explain(nodes.take(owner.searchsorted(np.flatnonzero((known == 0) & (counts > 0)))))
        return batches

    def _with_cut_blocks(self, sites: Sites, whole: list[Batch], cut: CutBlocks) -> list[Batch]:
        """A block whose centre gets an estimate has the mean of all its parts that get one."""
        is_cut = cut.find(sites.places)
        rows = np.sort(
            np.concatenate([np.arange(0), *(each.rows[is_cut[each.rows]] for each in whole)])
        )
        if len(rows) == 0:
            return whole
        places, weights, owner = cut.nodes(sites.places[rows])
        nodes = replace(sites.take(rows[owner]), places=places)
        batches = [each.take(np.flatnonzero(~is_cut[each.rows])) for each in whole]
        batches += self._of_nodes(nodes, weights, rows[owner], len(sites))[0]
        return [each for each in batches if len(each.rows)]

    def _of_nodes(
        self, nodes: Sites, weights: Floats, owner: Integers, count: int
    ) -> tuple[list[Batch], Floats]:
        """Return the batches of `count` sites, and the weight of each one's usable nodes."""
        found = list(self.at_places(nodes, as_points=True))
        rows = np.concatenate([owner[:0], *(each.rows for each in found)])
        known = np.bincount(owner[rows], weights[rows], count).astype(float)
        parts = (_gathered(each, owner[each.rows], weights[each.rows], known) for each in found)
        return [batch for part in parts for batch in part], known

    def _nodes(self, areas: Areas) -> tuple[Floats, Floats, Integers]:
        """Return so many that the gaps between them add next to nothing to the variance."""
        frame = self._fitted.whole.space.frame
        shapes = Patchwork(areas.outlines.tolist(), frame.ellipsoid if frame else None)
        centres = frame.embed(shapes.centres) if frame else shapes.centres
        around = self._samples_in_plan.query_ball_point(centres, shapes.radii, return_length=True)
        filled = shapes.areas / np.maximum(np.pi * shapes.radii**2, 1e-300)
        samples = np.maximum(around * filled, np.sqrt(around))
        self._counts["crowded"] += int(np.sum(samples * NODES_PER_SAMPLE > 3 * MOST_NODES))
        across = NODES_PER_RANGE * 2 * shapes.radii / self._range
        wanted = np.max([NODES_PER_SAMPLE * samples, across**2 * filled, 2 * across], axis=0)
        return shapes.nodes(wanted * (NODES_IN_DEPTH if areas.thickness else 1))

    @cached_property
    def _samples_in_plan(self) -> cKDTree:
        space, plan = self._fitted.whole.space, np.unique(self._fitted.whole.places[:, :2], axis=0)
        return cKDTree(space.frame.embed(plan) if space.frame else plan, balanced_tree=False)

    @cached_property
    def _range(self) -> float:
        """The shortest horizontal one among the terms that matter."""
        ranges = [np.inf]
        for model in (roughest_model(zone.lead) for zone in self._fitted.zones):
            terms = [term for term in model.structures if term.family.bounded]
            least = 0.1 * sum(term.psill for term in terms)
            ranges += [min(term.range, term.minor_range) for term in terms if term.psill > least]
        return min(ranges)


def _gathered(nodes: Batch, owner: Integers, weights: Floats, totals: Floats) -> Iterator[Batch]:
    """Turn the nodes in one zone into blocks. Those with equally many share a batch."""
    areas, starts, counts = np.unique(owner, return_index=True, return_counts=True)
    for count in np.unique(counts).tolist():
        alike = np.flatnonzero(counts == count)
        for own in (alike[part] for part in slices(len(alike), PAIRS_AT_ONCE / count**2)):
            rows, known = starts[own, None] + np.arange(count), nodes.targets
            places = known.coordinates[rows]
            # A node, since the middle itself may lie in a hole or beyond a barrier.
            middle = np.square(places - places.mean(axis=1, keepdims=True)).sum(axis=2).argmin(1)
            centres = places[np.arange(len(own)), middle]
            sums = weights[rows].sum(axis=1)
            block = Block(places - centres[:, None], weights[rows] / sums[:, None])
            targets = Targets(
                centres, None, block, None if known.drift is None else known.drift[rows]
            )
            if targets.node_drift is not None:
                targets = replace(targets, drift=targets.average(targets.node_drift))
            offset = np.sum(nodes.offset[rows] * block.weights, axis=1)
            shares = np.round(sums / totals[areas[own]], 12)
            yield Batch(nodes.zone, areas[own], targets, offset, shares)
