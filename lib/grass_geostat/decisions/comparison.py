"""Kriging beside other methods, all scored on the same two splits: leave-one-out, and the
distance-matched one of the map's error."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from grass_geostat.decisions import rivals
from grass_geostat.decisions.ranking import CHOSEN, SPLINE, TRIANGULATION, Entry
from grass_geostat.estimator.estimator import Kriging
from grass_geostat.estimator.measured import Measured
from grass_geostat.geometry.axes import SPACE_TIME
from grass_geostat.geometry.samples import Samples, subsample
from grass_geostat.geometry.search.neighbourhood import Neighbourhood
from grass_geostat.kriging.problem import Problem
from grass_geostat.kriging.solvers.stability import stable_solver
from grass_geostat.model.regression import is_exact
from grass_geostat.model.specification import Specification, open_term
from grass_geostat.model.text import expression
from grass_geostat.model.text.settings import Settings
from grass_geostat.model.transforms import Transform
from grass_geostat.model.trend import Trend
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.computing import Resources
from grass_geostat.runtime.errors import DataError, ModelError
from grass_geostat.selection import methods
from grass_geostat.selection.automatic.moves import label_of
from grass_geostat.selection.automatic.search import Choice, search
from grass_geostat.validation.cross_validation import LeaveOneOut, cross_validate, with_local_sill
from grass_geostat.validation.distance_matched import DistanceMatched
from grass_geostat.validation.map_error import MapError
from grass_geostat.validation.scores import Validation, root_mean_square
from grass_geostat.variogram.experimental import Variography

MOST_COMPARED = 5000
FEWEST_COMPARED = 10


@dataclass(frozen=True)
class _Attempt:
    method: str
    estimate: Floats
    for_map: Floats  # at the samples that are held out for the map's error
    model: str | None = None
    transform: str | None = None


def compare(
    kriging: Kriging,
    on_map: Samples,
    validation: Validation,
    map_error: MapError | None,
    choice: Choice | None,
    observed: Floats,
    neighbourhood: Neighbourhood,
    resources: Resources,
) -> list[Entry]:
    """Return the methods, the best first.

    The rivals get the samples `on_map`, in coordinates that follow no lines and no deformation.
    `observed` has the value of each sample of the mapped variable, in the data's
    units, and NaN for a censored one. `validation` is the leave-one-out of `kriging`.
    """
    measured = np.flatnonzero(np.isfinite(observed))
    if len(measured) < FEWEST_COMPARED:
        raise DataError(f"-c needs {FEWEST_COMPARED} samples or more. Add some, or remove it.")
    if map_error is None:
        raise DataError("-c needs a target that gets an estimate. Widen the region or radius.")
    some = subsample(len(validation.rows), MOST_COMPARED)
    own = validation.take(np.argsort(validation.rows)[some])
    scored, problem = np.searchsorted(measured, own.rows), kriging.problem
    plain, values = on_map.take(measured), kriging.distribution.observed(observed[measured])
    plain = replace(plain, values=values, drift=plain.drift[:, :0], error=np.zeros(len(measured)))
    split = map_error.split
    split.folds = None  # the rivals are not fitted anew for each fold, so neither is kriging
    among_plain, alone = split.among(measured), LeaveOneOut(own.rows, resources)
    among_plain.coordinates = None
    attempts = [
        _kriged(CHOSEN, kriging, plain.values[scored] + own.residual, split),
        *_candidates(kriging, choice, observed, alone, split, neighbourhood),
        *_spline(plain, LeaveOneOut(scored, resources), among_plain, neighbourhood),
        *_classic(plain, scored, among_plain, problem),
    ]
    one_by_one = [each.estimate - plain.values[scored] for each in attempts]
    truth = map_error.validation.observed
    at_targets = [map_error.stretch * (each.for_map - truth) for each in attempts]
    common, common_targets = _reached_by_all(one_by_one), _reached_by_all(at_targets)
    entries, plain_scale = [], kriging.transform.name if kriging.transform.is_linear else "none"
    for each, errors, for_map in zip(attempts, one_by_one, at_targets, strict=True):
        if len(known := errors[np.isfinite(errors)]):
            names = each.method, each.model, each.transform or plain_scale
            means = len(known), float(known.mean()), float(np.abs(known).mean())
            sets = errors, errors[common], for_map, for_map[common_targets]
            entries.append(Entry(*names, *means, *map(root_mean_square, sets)))
    return sorted(entries, key=lambda entry: np.nan_to_num(entry.map_rmse_common, nan=np.inf))


def _reached_by_all(errors: list[Floats]) -> Booleans:
    """One method that reaches hardly any sample must not leave none to compare on."""
    common = np.ones(len(errors[0]), dtype=bool)
    for each in errors:
        if np.count_nonzero(reached := common & np.isfinite(each)) >= len(common) / 4:
            common = reached
    return common


def _kriged(method: str, kriging: Kriging, estimate: Floats, split: DistanceMatched) -> _Attempt:
    problem, scale = kriging.problem, kriging.scale
    settings = Settings(problem.trend.term, scale=scale.term if scale else None)
    text = expression.write(problem.model, problem.samples.axes, settings)
    held_out = with_local_sill(kriging, split.predict(kriging), split.rows)
    for_map = kriging.distribution.moments(held_out)[0]
    return _Attempt(method, estimate, for_map, text, kriging.transform.name)


def _candidates(
    kriging: Kriging,
    choice: Choice | None,
    observed: Floats,
    alone: LeaveOneOut,
    split: DistanceMatched,
    neighbourhood: Neighbourhood,
) -> Iterator[_Attempt]:
    """Yield the covariances that the search tried with the job's own trend and transform."""
    trend, samples, resources = kriging.problem.trend, kriging.problem.primary, alone.resources
    split = split.among(np.arange(len(samples)))
    if is_exact(trend.added_to(samples)):
        return
    choice = choice or search(Measured.exactly(samples), resources, Transform(), trend.name)
    for candidate in choice.candidates:
        if candidate.spec[:2] != choice.winner.spec[:2]:
            continue
        with contextlib.suppress(ModelError):
            problem = Problem(samples, choice.scaling.in_map_units(candidate.model), trend)
            solver = stable_solver(problem, neighbourhood, resources, len(alone.rows), True)
            tried = Kriging(solver.problem, kriging.distribution, kriging.on_limits, solver=solver)
            estimate = cross_validate(tried, alone, observed).estimate
            yield _kriged(f"kriging, {label_of(candidate.spec)}", tried, estimate, split)


def _spline(
    samples: Samples, alone: LeaveOneOut, split: DistanceMatched, neighbourhood: Neighbourhood
) -> Iterator[_Attempt]:
    trend, specification = Trend.parse("none", samples), Specification((open_term("rst"),))
    with contextlib.suppress(ModelError):
        lags, resources = Variography(samples), alone.resources
        model = methods.fit_model(samples, trend, specification, lags, resources).model
        problem = Problem(samples, model, trend)
        spline = Kriging.of(stable_solver(problem, neighbourhood, resources, len(alone.rows)))
        text = expression.write(spline.problem.model, samples.axes)
        yield _Attempt(SPLINE, alone.predict(spline).estimate, split.predict(spline).estimate, text)


def _classic(
    samples: Samples, rows: Integers, split: DistanceMatched, problem: Problem
) -> Iterator[_Attempt]:
    axes, values = samples.axes, samples.values
    places = (samples.coordinates - samples.coordinates[0]) * rivals.stretch_for(problem, axes)
    tested, neighbours, of_place = split.tested, split.neighbours, split.test_of
    alone = rivals.LeftOut.of(places, values, rows)
    apart = rivals.LeftOut.among(places, values, tested, neighbours)
    for method, interpolate in rivals.METHODS.items():
        with contextlib.suppress(np.linalg.LinAlgError):
            yield _Attempt(method, interpolate(alone), interpolate(apart)[of_place])

    # The tangent plane stands for the globe.
    flat = places[:, [axis in SPACE_TIME for axis in axes]]
    if flat.shape[1] <= 3 and not samples.is_curved:
        one, other = (rivals.triangulation(each._replace(places=flat)) for each in (alone, apart))
        yield _Attempt(TRIANGULATION, one, other[of_place])

    # A surface hardly changes with a few samples more or less.
    surfaces = [
        _Attempt(
            f"trend surface, {name}",
            rivals.regression(trend.columns(samples.coordinates), values, rows),
            rivals.regression(trend.columns(samples.coordinates), values, split.rows),
            f"nugget() + trend({name})",
        )
        for name in ("linear", "quadratic", "cubic")
        if 2 * len(trend := Trend.parse(name, samples)) < len(samples)
    ]
    yield min(surfaces, key=lambda each: root_mean_square(each.estimate - values[rows]))
