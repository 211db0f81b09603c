"""From a screened survey to the merged, transformed samples of one variable."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from grass_geostat.estimator.imputation import Bounds
from grass_geostat.estimator.measured import Measured, Transformed
from grass_geostat.geometry.declustering import cell_weights, is_preferential
from grass_geostat.geometry.groups import find_groups
from grass_geostat.geometry.samples import Samples, collect
from grass_geostat.model.counts import Counts
from grass_geostat.model.distribution import Distribution
from grass_geostat.model.limits import Limits
from grass_geostat.model.transforms import Indicator, Log, Transform, check_domain, fit_transform
from grass_geostat.pipeline.request import Scaling
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.errors import DataError, OptionError, collecting
from grass_geostat.runtime.wording import agreeing
from grass_geostat.survey import data_checks
from grass_geostat.survey.areas import supports_of
from grass_geostat.survey.assays import shortness_of
from grass_geostat.survey.contours import Contours
from grass_geostat.survey.drift import Drift
from grass_geostat.survey.screening import with_times
from grass_geostat.survey.space import Space
from grass_geostat.survey.survey import Brackets, Columns, Names, Survey, count_skipped, take_rows
from grass_geostat.survey.voids import KnownCells
from grass_geostat.validation.scores import on_known_sides

FEWEST_VALUES = 10  # distinct ones; with fewer, no smooth distribution fits, but an indicator does


@dataclass(frozen=True)
class PreparedSamples:
    """Arrays have a row for each sample."""

    names: Names
    space: Space
    scaling: Scaling
    places: Floats  # in map coordinates
    numbers: Integers  # by which the user knows them
    input_rows: Integers
    labels: Integers | None  # of the groups, as the user gave them
    spikes: Integers  # their rows
    measured: Measured
    transform: Transform
    drift: Drift
    has_errors: bool  # of measurement, as the user gave them
    secondaries: tuple[Samples, ...]
    variables: tuple[str, ...]  # the names of the mapped one, and of the secondary surveys
    warnings: tuple[str, ...]
    lengths: Floats | None
    columns: Columns  # of the covariates, as they were given
    brackets: Brackets | None
    point_count: int  # where the samples are the means of so many points
    noise: float  # the variance of one of those about its mean
    undeformed: "PreparedSamples | None" = None  # where the space has a deformation

    @cached_property
    def transformed(self) -> Transformed:
        return self.measured.transformed(self.transform)

    @property
    def samples(self) -> Samples:
        return self.transformed.samples

    @property
    def observed(self) -> Floats:
        """Before the transform; NaN for a censored sample."""
        return self.measured.observed

    @property
    def limits(self) -> Limits:
        return self.measured.limits

    @property
    def distribution(self) -> Distribution:
        """Of the mapped quantity, but for the shape of its errors."""
        threshold = self.scaling.threshold if self.scaling.models_values else None
        return Distribution(self.transform, self.limits, threshold=threshold)

    @cached_property
    def scored(self) -> Floats:
        """The values that estimates can be set against. For a threshold, the side is enough."""
        if (threshold := self.scaling.threshold) is None:
            return self.observed
        return on_known_sides(self.observed, self.measured.bounds, threshold)

    @cached_property
    def scored_rows(self) -> Integers:
        return np.flatnonzero(np.isfinite(self.scored))

    @property
    def mapped(self) -> Floats:
        """What the map estimates, at the samples where that is known."""
        return self.distribution.observed(self.scored[self.scored_rows])

    @cached_property
    def weights(self) -> Floats | None:
        """Declustering weights, where the sampling prefers high or low values."""
        return (
            self.declustering
            if is_preferential(self.measured.typical(), self.declustering)
            else None
        )

    @cached_property
    def declustering(self) -> Floats:
        """The weights that let the samples stand for the whole area; their mean is 1."""
        return cell_weights((self.undeformed or self).measured.samples, self.lengths)

    def remarks(self) -> Iterator[str]:
        """Yield messages about how the values were read, which are no warnings."""
        column, bounds = self.names.values, self.measured.bounds
        if count := len(bounds.rows):
            below = np.count_nonzero(np.isinf(bounds.lower))
            above = np.count_nonzero(np.isinf(bounds.upper))
            sides = {"below a limit": below, "above a limit": above}
            sides["between two limits"] = count - below - above
            yield agreeing(
                count,
                "{n} sample[|s] of <{column}> [is|are] known only by bounds (censored): {sides}. "
                "The map uses the bounds.",
                column=column,
                sides=", ".join(f"{own} {side}" for side, own in sides.items() if own),
            )
        if self.point_count:
            yield (
                f"The {self.point_count} points lie closer together than the map needs, so they "
                f"are kriged as {len(self.places)} local means. One point scatters about its mean "
                f"by {self.noise**0.5:.3g}."
            )
        if self.space.follows_banks:
            yield "The boundary is a channel, so range runs along it and minor_range across."
        if self.limits and self.scaling.limits is None:
            yield (
                f"No value of <{column}> is negative, and the values spread widely enough that "
                "estimates could be. So the map is kept at 0 or above; limits=-inf,inf turns "
                "that off."
            )

    @property
    def are_cells(self) -> bool:
        return isinstance(self.brackets, KnownCells)

    @property
    def are_contours(self) -> bool:
        return isinstance(self.brackets, Contours)

    @property
    def is_transform_chosen(self) -> bool:
        return self.scaling.transform == "auto" and not self.transform.is_linear

    @cached_property
    def measured_rows(self) -> Integers:
        return np.flatnonzero(np.isfinite(self.observed))

    @cached_property
    def groups(self) -> Integers | None:
        """Each sample's line, hole or station, as given or found; None if there are none."""
        if self.undeformed:
            return self.undeformed.groups
        if self.labels is None:
            return find_groups(self.samples)
        return self.labels if self.labels.any() else None

    def plane_at(self, places: Floats) -> Floats:
        """Return what is added to every result."""
        return self.space.plane_at(self.scaling.plane, places)


def prepare(
    survey: Survey, space: Space, scaling: Scaling, secondaries: Sequence[Survey] = ()
) -> PreparedSamples:
    """Merge and transform a screened survey. The secondary ones are those of cokriging."""
    has_errors = survey.error is not None and not survey.point_count
    if scaling.threshold is not None and scaling.is_default:
        has_few_values = len(np.unique(survey.values[np.isfinite(survey.values)])) < FEWEST_VALUES
        has_few_values &= not survey.brackets  # the few levels of contours lie on a smooth surface
        scaling = scaling.as_indicator() if has_few_values or secondaries else scaling
    if scaling.is_indicator and (scaling.transform != "none" or has_errors):
        raise OptionError(
            "In this job, threshold kriges only whether each sample exceeds it (an indicator), "
            "so neither transform nor error_column applies. Remove one of them, or add "
            "simulations."
        )
    with collecting() as warnings:
        places, values = survey.places(space.dimensions), survey.values
        values = values if survey.exposure is None else values / survey.exposure
        drift = Drift.of(space.dimensions, survey)
        offset = space.plane_at(scaling.plane, places) * scaling.subtract_plane
        if survey.names.origin != "cells":  # all of those were checked as they were read
            warnings += data_checks.check_codes(survey.values, survey.names)
        limits = _limits(survey, scaling)
        warnings += data_checks.check_limits(values, limits, survey.names.values)
        if scaling.limits is None and not (
            scaling.is_indicator or scaling.is_rate or scaling.plane
        ):
            warnings += data_checks.check_ceiling(values, survey.names.values)
        values = limits.clip(values)
        if not scaling.is_rate:
            check_domain(scaling.transform, (values - offset)[np.isfinite(values)], limits)
        coordinates, columns = space.embed(places), drift.at(places, survey.columns)
        if space.detours and not scaling.has_known_mean:
            drift = drift.with_parts(parts := space.parts_of(coordinates))
            columns = np.hstack([columns, drift.own_means(parts)])
        known = np.where(np.isfinite(values), values - offset, 0.0)
        samples, rows = collect(coordinates, known, space.axes, survey.error, columns)
        lengths = None if survey.lengths is None else survey.lengths[rows]
        samples = samples if lengths is None else replace(samples, shortness=shortness_of(lengths))
        if survey.areas is not None:
            supports = supports_of(survey.areas.tolist(), survey.ellipsoid).take(rows)
            samples = replace(
                samples, supports=replace(supports, nodes=space.embed(supports.nodes))
            )
        warnings += data_checks.check_merged(len(survey), len(samples))
        is_measured = np.isfinite(values[rows])
        censored_rows = rows[~is_measured]
        sides = (side[censored_rows] - offset[censored_rows] for side in survey.bounds())
        measured = Measured(samples, Bounds(np.flatnonzero(~is_measured), *sides), limits)
        if survey.exposure is not None and scaling.transform == "log":
            measured, has_errors = (
                replace(
                    measured,
                    counts=Counts.of(
                        survey.values[rows],
                        survey.exposure[rows],
                        scaling.stored if isinstance(scaling.stored, Log) else None,
                    ),
                ),
                True,
            )
        is_plain = survey.point_count or isinstance(survey.brackets, KnownCells | Contours)
        if scaling.is_default and (has_errors or secondaries or is_plain):
            scaling = replace(scaling, transform="none")
        transform, observed = _transform(measured, scaling), measured.observed
        warnings += data_checks.check_transform(transform, observed)
        if (threshold := scaling.threshold) is not None:
            scored = on_known_sides(observed, measured.bounds, threshold)
            warnings += data_checks.check_threshold(threshold, scored)
        others = []
        for secondary in secondaries:
            other, found = _secondary(secondary, space)
            others.append(other)
            warnings += found
        if scaling.with_ranks:
            others.append(samples.take(is_measured).with_values(_ranks(observed[is_measured])))
    return PreparedSamples(
        survey.names,
        space,
        scaling,
        places[rows],
        survey.numbers[rows],
        rows,
        None if survey.groups is None else _numbered(survey.groups[rows]),
        _spike_rows(survey, samples, coordinates),
        measured,
        transform,
        drift,
        has_errors,
        tuple(others),
        tuple(each.names.values for each in (survey, *secondaries)),
        tuple(dict.fromkeys(warnings)),
        lengths,
        take_rows(survey.columns, rows),
        survey.brackets,
        survey.point_count,
        survey.noise,
    )


def _spike_rows(survey: Survey, samples: Samples, coordinates: Floats) -> Integers:
    """A sample is a spike if one was merged into it."""
    if survey.is_spike is None or not survey.is_spike.any():
        return np.empty(0, dtype=np.int64)
    tree = cKDTree(samples.coordinates, balanced_tree=False)
    return np.unique(tree.query(coordinates[survey.is_spike])[1])


def _limits(survey: Survey, scaling: Scaling) -> Limits:
    if scaling.limits is not None or not scaling.finds_floor:
        return scaling.limits or Limits()
    lower, upper = (side[~np.isfinite(survey.values)] for side in survey.bounds())
    known = np.concatenate([survey.values, lower, upper / 2])
    return Limits.shown_by(known[np.isfinite(known)])


def _transform(measured: Measured, scaling: Scaling) -> Transform:
    name, limits = scaling.transform, measured.limits
    if scaling.threshold is not None and scaling.is_indicator:
        return Indicator(scaling.threshold)
    if measured.counts:
        return measured.counts.link
    check_domain(name, measured.bounds.upper, Limits())
    if scaling.stored:
        if scaling.stored.is_logarithm and np.any(measured.observed == 0):
            raise DataError(
                "The model is of the logarithm, but some of these values are 0. "
                "Fit a model to these samples instead."
            )
        return scaling.stored
    if name == "auto":  # the search will choose
        return Transform()
    samples = measured.samples.with_values(measured.typical(name))
    weights = cell_weights(samples) if name == "normal_score" else None
    weights = weights if weights is not None and is_preferential(samples.values, weights) else None
    return fit_transform(name, samples.values, limits, weights)


def _secondary(survey: Survey, space: Space) -> tuple[Samples, list[str]]:
    names = survey.names
    if survey.coordinates.shape[1] < space.dimensions:
        raise DataError(
            f"The job is 3D, but <{names.source}> has no heights. Make its points 3D, "
            "or give it the column zcolumn."
        )
    survey, warnings = with_times(survey, space)
    survey, skipped = survey.keep(np.isfinite(survey.values), f"no value in <{names.values}>")
    warnings += [*skipped, *data_checks.check_codes(survey.values, names)]
    places = space.embed(survey.places(space.dimensions))
    is_reached = np.isfinite(places[:, 0])
    warnings += count_skipped(is_reached, names.source, "a place cut off from all samples")
    return collect(places[is_reached], survey.values[is_reached], space.axes)[0], warnings


def _numbered(groups: NDArray[Any]) -> Integers:
    """A sample with no label is a group of its own."""
    is_missing = groups == "" if groups.dtype.kind == "U" else np.isnan(groups)
    labels = np.unique(groups, return_inverse=True)[1]
    labels[is_missing] = len(groups) + np.flatnonzero(is_missing)
    return np.asarray(np.unique(labels, return_inverse=True)[1])


def _ranks(values: Floats) -> Floats:
    ordered = np.sort(values)
    middle = (ordered.searchsorted(values) + ordered.searchsorted(values, "right")) / 2
    return np.asarray(middle / len(values))
