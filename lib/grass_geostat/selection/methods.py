"""From samples and what the user has fixed, to a trend and a whole model."""

from dataclasses import dataclass, replace
from typing import Any

from grass_geostat.estimator.measured import Measured
from grass_geostat.geometry.samples import Samples
from grass_geostat.model.covariance.families import NUGGET
from grass_geostat.model.covariance.terms import ANGLES, Model, Term
from grass_geostat.model.regression import is_exact
from grass_geostat.model.specification import Specification, open_term
from grass_geostat.model.transforms import Transform
from grass_geostat.model.trend import Trend
from grass_geostat.runtime.arrays import Integers
from grass_geostat.runtime.computing import Resources
from grass_geostat.runtime.errors import DataError, ModelError
from grass_geostat.runtime.wording import counted
from grass_geostat.selection.automatic.cycles import strongest_cycle
from grass_geostat.selection.automatic.moves import valid_families
from grass_geostat.selection.automatic.search import FEWEST_SAMPLES, Choice, search
from grass_geostat.selection.fitter import Fitter
from grass_geostat.selection.least_squares import fit_least_squares
from grass_geostat.selection.parameters import Parameters, Scales, period_of
from grass_geostat.selection.tuning import tune
from grass_geostat.variogram.experimental import LagTable, Variography

LEAST_SQUARES, LIKELIHOOD, CROSS_VALIDATION = "least_squares", "likelihood", "cross_validation"
METHODS = (LEAST_SQUARES, LIKELIHOOD, CROSS_VALIDATION)
LEAST_SQUARES_FAMILIES = ("spherical", "exponential", "gaussian")


@dataclass(frozen=True)
class Fit:
    model: Model
    method: str | None = None  # None where nothing was fitted
    nugget_is_free: bool = False
    choice: Choice | None = None  # how the automatic model came about
    interval_factor: float = 1.0  # by which the calibration scaled the sills


def checked_trend(text: str, samples: Samples) -> Trend:
    """Read the option `trend`, and refuse more coefficients than the samples can give."""
    trend = Trend.parse(text, samples)
    columns = len(trend) + samples.drift.shape[1]
    if columns and len(samples) < columns + 2:
        raise DataError(
            f"The trend and drift have {columns + 1} coefficients, too many for "
            f"{counted(len(samples), 'sample')}. Use a simpler trend, fewer drifts or more points."
        )
    return trend


def fit_model(
    samples: Samples,
    trend: Trend,
    specification: Specification | None,
    variography: Variography,
    resources: Resources,
    method: str | None = None,
    choice: Choice | None = None,
    groups: Integers | None = None,
) -> Fit:
    """Fit what `specification` leaves open; without one, take the automatic `choice`.

    `variography` is that of the residuals. Unless `method` says otherwise, named
    families go by least squares, as in gstat, splines by cross-validation, and the
    rest by likelihood.
    """
    axes = samples.axes
    is_certain = is_exact(samples, variography.samples.values)
    specification = specification and specification.suited_to(axes, bool(samples.error.any()))
    if specification and specification.free_count(axes) == 0:
        if (model := specification.build()).sill or is_certain or samples.error.any():
            return Fit(model)
        raise ModelError("The model is 0 at every distance, but the values vary. Give it a sill.")
    if is_certain:
        return Fit(Model((Term(NUGGET, 0.0),)))
    prepared = trend.added_to(samples)
    if specification is None and method != LEAST_SQUARES:
        choice = choice or search(Measured.exactly(samples), resources, Transform(), trend.name)
        if method != CROSS_VALIDATION:
            return Fit(choice.model(), LIKELIHOOD, True, choice)
        winner, scaled = choice.winner, choice.scaling.scaled(prepared)
        model = tune(winner.spec.covariance, scaled, winner.model, groups, resources)
        return Fit(choice.scaling.in_map_units(model), method, True)

    scales = Scales.of(variography.samples)
    if specification is None:
        fits = [
            fit_least_squares(each, lag_tables(each, variography), scales)
            for name in valid_families(LEAST_SQUARES_FAMILIES, samples)
            for each in [Specification((open_term("nugget"), open_term(name)))]
        ]
        return Fit(min(fits, key=lambda fit: fit[1])[0], LEAST_SQUARES, nugget_is_free=True)

    free = {name for term in specification.terms for name in term.free(axes)}
    if method == LEAST_SQUARES and free & {"dip", "roll", "smoothing"}:
        raise ModelError(
            "Least squares cannot fit dip, roll or smoothing. Give them, or use fitting=likelihood."
        )
    if any(term.family.is_spline for term in specification.terms):
        method = method or CROSS_VALIDATION
    has_more = samples.drift.shape[1] or samples.error.any() or samples.has_time
    has_more = has_more or samples.shortness is not None
    needs_likelihood = has_more or free & set(ANGLES) or len(samples) < 2 * FEWEST_SAMPLES
    method = method or (LIKELIHOOD if needs_likelihood else LEAST_SQUARES)
    if method == LEAST_SQUARES:
        model = fit_least_squares(specification, lag_tables(specification, variography), scales)[0]
    else:
        model = fit_likelihood(specification, prepared)
    if method == CROSS_VALIDATION:
        model = tune(specification, prepared, model, groups, resources)
    nugget_is_free = any(term.family == NUGGET and term.free(axes) for term in specification.terms)
    return Fit(model, method, nugget_is_free=nugget_is_free)


def fit_likelihood(specification: Specification, samples: Samples, *starts: Model) -> Model:
    fitter = Fitter(samples)
    short = Parameters(specification, fitter.scales).guess(0.01)
    starts = starts or (*fitter.starts(specification), short)
    if any("minor_range" in term.wanted for term in specification.terms):
        starts += tuple(_narrowed(start, share) for start in starts for share in (0.1, 0.02))
    if any(map(period_of, specification.terms)) and (cycle := strongest_cycle(samples)):
        starts = tuple(_with_period(start, specification, cycle.period) for start in starts)
    candidate = fitter.fit(specification, list(starts))
    if candidate is None:
        raise ModelError(
            "The model is singular at these samples: some lie too close together for so smooth a "
            "model. Add nugget() to it."
        )
    return candidate.model


def _narrowed(model: Model, share: float) -> Model:
    return Model(tuple(replace(term, minor_range=share * term.range) for term in model.terms))


def _with_period(model: Model, specification: Specification, period: float) -> Model:
    terms = []
    for term, own in zip(model.terms, specification.terms, strict=True):
        changes: dict[str, Any] = {name: period} if (name := period_of(own)) else {}
        terms.append(replace(term, **changes))
    return Model(tuple(terms))


def lag_tables(specification: Specification, variography: Variography) -> list[LagTable]:
    """Return the variograms that show what the specification leaves open."""
    named = {name for term in specification.terms for name in (*term.given, *term.wanted)}
    if named & {"minor_range", "azimuth"}:
        return [*variography.directional(), *variography.principal[1:]]
    return variography.principal
