"""Give one variable a deformation, so that its range and anisotropy vary over the map."""

import math
from dataclasses import replace

import numpy as np

from grass_geostat.estimator.estimator import Estimator
from grass_geostat.geometry.axes import LENGTHWISE
from grass_geostat.geometry.context import Context, Deformed, held_out_quarter
from grass_geostat.geometry.deformation.spline import Deformation
from grass_geostat.geometry.samples import Samples
from grass_geostat.kriging.problem import Problem
from grass_geostat.model.distribution import Distribution
from grass_geostat.model.transforms import Indicator
from grass_geostat.model.trend import Trend
from grass_geostat.pipeline.request import Request
from grass_geostat.pipeline.variable.samples import PreparedSamples
from grass_geostat.runtime.computing import Resources
from grass_geostat.runtime.errors import OptionError
from grass_geostat.selection.automatic.search import NEIGHBOURS, Choice, search
from grass_geostat.selection.fitter import plain_metric
from grass_geostat.validation.cross_validation import cross_validate
from grass_geostat.validation.distance_matched import PLACES, DistanceMatched

TESTS = 2500  # many, since a gain of 2% is worth having


def with_deformation(
    prepared: PreparedSamples, request: Request, choice: Choice | None, resources: Resources
) -> tuple[PreparedSamples, Choice | None, list[str]]:
    """Return the samples in the deformed space and the choice made there, or both as they were.

    The automatic job takes a deformation only if held-out samples gain from it.
    """
    statement, conflict = request.statement, _conflict(prepared, request)
    if conflict and not request.is_automatic:
        raise OptionError(f"deformation() cannot be used with {conflict}. Remove one of them.")
    if request.is_automatic and prepared.are_contours:  # it would follow their bends
        return prepared, choice, []
    if request.is_automatic and (conflict or choice is None or choice.winner.maximum is None):
        return prepared, choice, []
    if not (deformation := statement.deformation or _fit(prepared, resources)):
        text = (
            "The samples show no local anisotropy: their range and direction do not change over "
            "the map. So the term deformation() is left out."
        )
        return prepared, choice, [] if request.is_automatic else [text]
    deformed = _deformed(prepared, deformation)
    if choice is None or not request.is_automatic:
        return deformed, None, []
    known = deformed.measured, resources, prepared.transform, "none", True
    rival = search(*known, prepared.groups, prepared.spikes)
    is_better = _is_better(deformed, rival, choice, resources)
    return (deformed, rival, []) if is_better else (prepared, choice, [])


def held_out_of(prepared: PreparedSamples) -> Deformed | None:
    space, plain = prepared.space, prepared.undeformed
    if plain is None or space.deformation is None:
        return None
    samples = plain.measured.samples
    interior = Context(samples, plain_metric(samples)).interior(PLACES)
    coordinates = np.vstack([each.coordinates for each in (samples, *plain.secondaries)])
    training = replace(space, deformation=space.deformation.before_held_out())
    rows = np.flatnonzero(held_out_quarter(len(samples), plain.groups))
    return Deformed(space.deform(interior), rows, training.deform(coordinates))


def _conflict(prepared: PreparedSamples, request: Request) -> str | None:
    """Name an option whose meaning a deformation would change, or that it cannot follow."""
    reach, trend = request.reach, request.statement.trend
    conflicts = {
        "tcolumn": prepared.samples.has_time,
        "trend": trend != "none" and not (trend == "auto" and request.is_automatic),
        "radius": math.isfinite(reach.radius) or reach.vert_radius,
        "fitting=least_squares": request.is_automatic
        and request.statement.fitting == "least_squares",
        "along that branches, or has a barrier or boundary": LENGTHWISE[0] in prepared.space.axes,
    }
    return next(filter(conflicts.get, conflicts), None)


def _fit(prepared: PreparedSamples, resources: Resources) -> Deformation | None:
    from grass_geostat.selection.deformation.fitting import fit_deformation  # slow to import

    is_indicator = isinstance(prepared.transform, Indicator)
    samples = prepared.measured.samples if is_indicator else prepared.samples
    usable = np.setdiff1d(prepared.measured_rows, prepared.spikes)
    return fit_deformation(samples, prepared.groups, usable, resources)


def _deformed(prepared: PreparedSamples, deformation: Deformation) -> PreparedSamples:
    space = replace(prepared.space, deformation=deformation)

    def moved(samples: Samples) -> Samples:
        return replace(samples, coordinates=space.deform(samples.coordinates), axes=space.axes)

    measured = replace(prepared.measured, samples=moved(prepared.measured.samples))
    others = tuple(map(moved, prepared.secondaries))
    return replace(
        prepared, space=space, measured=measured, secondaries=others, undeformed=prepared
    )


def _is_better(deformed: PreparedSamples, own: Choice, other: Choice, resources: Resources) -> bool:
    """Compare the two choices on the samples that the deformation was first fitted without."""
    plain, held_out = deformed.undeformed, held_out_of(deformed)
    assert plain is not None
    assert held_out is not None
    estimators = []
    for prepared, choice in ((deformed, own), (plain, other)):
        samples, winner = prepared.samples.take(choice.rows), choice.winner
        samples = replace(samples, values=winner.samples.values, error=winner.samples.error)
        model = choice.scaling.in_map_units(winner.model)
        problem = Problem(samples, model, Trend.parse(winner.spec.trend, samples))
        estimators.append(Estimator(problem, Distribution(plain.transform, plain.limits)))
    rows, problem, observed = other.rows, estimators[1].problem, plain.observed[other.rows]
    context = Context(
        problem.samples, problem.metric, None if plain.groups is None else plain.groups[rows]
    )
    eligible = np.flatnonzero(np.isin(rows, held_out.held_out) & np.isfinite(observed))
    split = DistanceMatched(context, context.interior(TESTS), eligible, resources, NEIGHBOURS)
    before = cross_validate(estimators[1], split, observed).residual
    split.coordinates = held_out.coordinates[rows]
    gains = np.nan_to_num(before**2 - cross_validate(estimators[0], split, observed).residual ** 2)
    return bool(gains.mean() > 0)
