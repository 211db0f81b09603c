"""Reduce a dense survey to the means of its bins, strip by strip, so that memory stays small."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from grass_geostat.geometry.binning import Binned, bin_points, bin_replicates
from grass_geostat.geometry.coverage import Coverage
from grass_geostat.geometry.samples import subsample
from grass_geostat.geometry.search.neighbourhood import FEWEST_DENSE
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import Resources
from grass_geostat.survey.screening import spike_warning
from grass_geostat.survey.spikes import find_spikes
from grass_geostat.survey.survey import Survey, count_skipped

FEWEST_POINTS, FEWEST_MEANS = 50_000, 10_000
POINTS_IN_A_STRIP, MEGABYTES_FOR_A_STRIP = 1_000_000, 600
MEANS_PER_MEGABYTE, DENSE_MEANS_PER_MEGABYTE = 400, 1700  # for the patches, and the dense solver
FEWEST_REPLICATES = 20  # that tell the noise
WORTHWHILE = 0.6  # the means' share of the points


class Reduced(NamedTuple):
    survey: Survey
    dropped: Survey | None  # the spikes that were left out
    warnings: list[str]


class _Strip(NamedTuple):
    means: Floats  # rows of the counts, x, y, the values and the drifts
    first: Integers  # each bin's first point
    binned: Binned
    spikes: Integers


def obstacle_to_means(survey: Survey) -> str | None:
    """Name what no mean could stand for."""
    sides = (side for side in (survey.lower, survey.upper) if side is not None)
    given = {
        "heights": survey.coordinates.shape[1] > 2,
        "tcolumn": survey.times is not None,
        "error_column": survey.error is not None,
        "lengths": survey.lengths is not None,
        "bounds": any(np.isfinite(side).any() for side in sides),
        "classes in the drift": survey.factors
        or any(own.dtype.kind == "U" for own in survey.columns.values()),
        "barrier or boundary": survey.obstacles,
        "domain": survey.domain is not None,
        "cells, lines or areas": survey.brackets or survey.areas is not None,
    }
    return next(filter(given.get, given), None)


def most_means(resources: Resources) -> int:
    return max(int(MEANS_PER_MEGABYTE * resources.memory_megabytes), FEWEST_POINTS)


def _room_for(survey: Survey, resources: Resources) -> int:
    """Return the most means, which is more where the survey covers its ground."""
    most = most_means(resources)
    more = most * DENSE_MEANS_PER_MEGABYTE // MEANS_PER_MEGABYTE
    if len(survey) <= most or _drifts(survey) or more < 4 * FEWEST_DENSE:
        return most
    return more if Coverage.of(survey.coordinates[:: -(-len(survey) // more)]) else most


def reduce_to_means(survey: Survey, drops_spikes: bool, resources: Resources) -> Reduced | None:
    """Return None where the points are not dense enough for it."""
    is_usable, is_large = np.isfinite(survey.values), len(survey) >= FEWEST_POINTS
    reason = f"a missing or infinite value in <{survey.names.values}>"
    warnings = list(count_skipped(is_usable, survey.names.source, reason))
    most = _room_for(survey, resources)
    count, east = int(is_usable.sum()), np.ascontiguousarray(survey.coordinates[:, 0])
    some = survey.coordinates[subsample(len(survey), 10_000)]
    shares = np.linspace(0, 1, max(1, round(count / POINTS_IN_A_STRIP)) + 1)[1:-1]
    edges = [-np.inf, *np.unique(np.quantile(some[:, 0], shares)), np.inf]
    scale = np.cos(np.radians(np.median(some[:, 1]))) if survey.ellipsoid else 1.0

    def strip_at(number: int) -> _Strip | None:
        rows = np.flatnonzero((east >= edges[number]) & (east < edges[number + 1]) & is_usable)
        if len(rows) == 0:
            return None
        plan, values = survey.coordinates[rows] * [scale, 1], survey.values[rows]
        if not is_large:
            binned = bin_replicates(plan, values)
            return _Strip(*_means(survey, rows, binned.labels), binned, rows[:0])
        is_spike, share = find_spikes(plan, values), len(rows) / count
        kept = ~is_spike if drops_spikes else slice(None)
        limits = (int(share * each) + 1 for each in (FEWEST_MEANS, most))
        binned = bin_points(plan[kept], values[kept], *limits)
        return _Strip(*_means(survey, rows[kept], binned.labels), binned, rows[is_spike])

    threads = int(np.clip(resources.memory_megabytes / MEGABYTES_FOR_A_STRIP, 1, resources.threads))
    parts, spikes, squares, freedom, is_forced = [], [], 0.0, 0.0, False
    for strip in filter(None, Resources(threads).map(strip_at, range(len(edges) - 1))):
        parts.append(strip[:2])
        spikes.append(strip.spikes)
        squares, freedom = squares + strip.binned.squares, freedom + strip.binned.freedom
        is_forced |= strip.binned.is_forced
    means, first = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    if freedom < FEWEST_REPLICATES or not (is_large or squares):
        return None
    if len(first) > WORTHWHILE * count and count <= most:
        return None
    (counts, x, y, values, *columns), noise = means, squares / freedom
    reduced = replace(
        survey.take(first),
        coordinates=np.column_stack([x, y]),
        values=values,
        error=noise / counts,
        columns=dict(zip(_drifts(survey), columns, strict=True)),
        noise=noise,
        point_count=int(counts.sum()),
    )
    found = survey.take(np.sort(np.concatenate(spikes)))
    if len(found):
        warnings.append(spike_warning(found, float(np.median(values)), drops_spikes))
    if is_forced:
        warnings.append(
            f"To stay within memory, the points were averaged to {len(first)} means, which lose "
            "the finest detail. Raise memory, or map the region in parts."
        )
    return Reduced(reduced, found if drops_spikes and len(found) else None, warnings)


def _drifts(survey: Survey) -> list[str]:
    return list(dict.fromkeys([*survey.columns, *survey.fields]))


def _means(survey: Survey, rows: Integers, labels: Integers) -> tuple[Floats, Integers]:
    places, first = survey.coordinates[rows], np.zeros(labels.max() + 1, dtype=np.int64)
    first[labels[::-1]] = rows[::-1]
    columns = [*places.T, survey.values[rows]]
    for name in _drifts(survey):
        own = survey.columns[name][rows] if name in survey.columns else np.nan
        if name in survey.fields:
            own = np.where(np.isnan(own), survey.fields[name](places), own)
        columns.append(np.asarray(own))
    return np.array([np.bincount(labels), *(_mean_of(own, labels) for own in columns)]), first


def _mean_of(values: Floats, labels: Integers) -> Floats:
    """Skip blanks. Taken about one of its own values, the mean of equal ones is exact."""
    is_known, start = np.isfinite(values), np.full(labels.max() + 1, np.nan)
    labels, values = labels[is_known], values[is_known]
    start[labels] = values
    counts = np.maximum(np.bincount(labels, minlength=len(start)), 1)
    return np.asarray(start + np.bincount(labels, values - start[labels], len(start)) / counts)
