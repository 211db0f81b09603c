"""Validate block means on composites: the means of runs of samples along a hole or line."""

from dataclasses import replace

import numpy as np

from grass_geostat.geometry.samples import subsample
from grass_geostat.kriging.contrasts import UnstableError
from grass_geostat.kriging.problem import Block, Targets
from grass_geostat.kriging.solvers.global_solver import GlobalSolver
from grass_geostat.model.prediction import NORMAL_90
from grass_geostat.pipeline.variable.fitting import FittedVariable
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.survey.sites import Support
from grass_geostat.validation.distance_matched import of_every_variable
from grass_geostat.validation.scores import Validation

FEWEST, MOST = 20, 250  # composites
MOST_NODES, NEIGHBOURS = 30, 120


def validate_composites(variable: FittedVariable, support: Support) -> Validation | None:
    """Krige each without its whole group. None where too few groups have several in a block."""
    prepared, kriging, context = variable.prepared, variable.kriging, variable.context
    if (
        prepared.groups is None
        or kriging.counts
        or len(runs := _runs(variable, prepared.groups, support)) < FEWEST
    ):
        return None
    samples, stationary = kriging.problem.samples, kriging.solver.problem
    labels, stays = of_every_variable(samples, prepared.groups)
    middles = np.array([rows[len(rows) // 2] for rows in runs])
    held_out = np.full(len(runs), -1.0), (labels, labels[middles]), stays
    neighbours = context.levels.find(NEIGHBOURS, context.points[middles], *held_out)[0]
    lengths = np.ones(len(prepared.samples)) if prepared.lengths is None else prepared.lengths
    values, offsets = (
        prepared.distribution.observed(prepared.observed),
        prepared.plane_at(prepared.places),
    )

    def compare(number: int) -> list[float]:
        rows, near = runs[number], np.sort(neighbours[number][neighbours[number] >= 0])
        try:
            solver = GlobalSolver(replace(stationary, samples=stationary.samples.take(near)), False)
        except UnstableError:
            return [np.nan] * 4
        own = replace(kriging, solver=solver, on_limits={}, percents=(5.0, 50.0, 95.0))
        nodes, weights = rows[:: len(rows) // MOST_NODES + 1], lengths[rows] / lengths[rows].sum()
        found = own.predict(_block_of(kriging.at_samples(nodes), lengths[nodes]))
        # A composite keeps some of its samples' nuggets, which a block does not.
        points = own.krige(middle := kriging.at_samples(nodes))
        noise = kriging.problem.model.nugget + kriging.measurement_error(rows).mean()
        share = noise * np.square(kriging.scaled(middle)[1].factors) / (points.variance + 1e-300)
        added = np.mean(share * own.distribution.moments(points)[1]) * (weights @ weights)
        observed, variance, (low, median, high) = (
            weights @ values[rows],
            found.variance[0],
            found.percentiles[0],
        )
        side = (high - median if observed > median else median - low) / NORMAL_90
        zscore = (median - observed) / (side * np.sqrt(1 + added / (variance + 1e-300)) + 1e-300)
        offset = weights @ offsets[rows]
        return [observed + offset, found.estimate[0] + offset, variance + added, zscore]

    return Validation(
        middles, *np.transpose(list(variable.resources.map(compare, range(len(runs)))))
    )


def _block_of(nodes: Targets, lengths: Floats) -> Targets:
    centre, drift = nodes.coordinates[[len(nodes) // 2]], np.asarray(nodes.drift)
    block = Block((nodes.coordinates - centre)[None], lengths[None] / lengths.sum())
    return Targets(centre, block.weights @ drift, block, drift[None])


def _runs(variable: FittedVariable, groups: Integers, support: Support) -> list[Integers]:
    """Return the rows of a group's samples in one block, for some blocks that are well filled."""
    prepared = variable.prepared
    places = prepared.places
    sides = support.nodes_at(places[:1], prepared.space, support.sides[None])[0, 0] - places[0]
    boxes = np.floor(places[:, sides > 0] / sides[sides > 0])
    if prepared.space.calendar:  # a block has no length in time
        boxes = np.column_stack([boxes, places[:, -1]])
    which = np.unique(np.column_stack([groups, boxes]), axis=0, return_inverse=True)[1].ravel()
    counts, order = np.bincount(which), np.argsort(which, kind="stable")
    is_full = (counts >= max(2, np.quantile(counts, 0.75) / 2)) & (
        np.bincount(which, np.isnan(prepared.observed)) == 0
    )
    full, ends = np.flatnonzero(is_full), np.cumsum(counts)
    return [
        order[ends[each] - counts[each] : ends[each]] for each in full[subsample(len(full), MOST)]
    ]
