"""Fit one variable: from prepared samples and a request to a kriging that is ready to predict."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from grass_geostat.estimator.estimator import Estimator, Kriging
from grass_geostat.estimator.fitting import Solvers, fit_kriging
from grass_geostat.geometry.context import Context, rounded_metric
from grass_geostat.geometry.search.neighbourhood import Neighbourhood, Reach, choose_neighbourhood
from grass_geostat.kriging.problem import Problem
from grass_geostat.kriging.solvers.stability import check_memory, work_for
from grass_geostat.model.coregionalization import write_comodel
from grass_geostat.model.distribution import Distribution
from grass_geostat.model.text import expression
from grass_geostat.model.text.saved import SavedModel
from grass_geostat.model.text.sections import Key
from grass_geostat.model.text.settings import LearnerTerm, Settings
from grass_geostat.model.transforms import Transform
from grass_geostat.pipeline.request import Request
from grass_geostat.pipeline.variable.calibration import cross_fitted, fit_errors
from grass_geostat.pipeline.variable.covariance import fit_covariance
from grass_geostat.pipeline.variable.deformation import held_out_of
from grass_geostat.pipeline.variable.exploration import Exploration, explore
from grass_geostat.pipeline.variable.samples import PreparedSamples
from grass_geostat.runtime.computing import Resources
from grass_geostat.runtime.errors import OptionError, collecting
from grass_geostat.runtime.wording import counted
from grass_geostat.selection.methods import Fit
from grass_geostat.validation import diagnosis
from grass_geostat.validation.distance_matched import PLACES, Folds


@dataclass(frozen=True)
class FittedVariable:
    """One kriged variable with its model: all that estimates and validation need."""

    request: Request
    exploration: Exploration
    fit: Fit  # as it was fitted; `problem` has the model that is used
    settings: Settings  # of which scale and errors count
    kriging: Kriging
    context: Context
    neighbourhood: Neighbourhood
    comodel: str | None
    folds: Callable[[], Folds | None]  # for the map's error
    resources: Resources
    warnings: tuple[str, ...]  # without those of the prepared samples
    key: Key = field(default_factory=Key)  # of its zone and class
    is_borrowed: bool = False  # its model was fitted to other samples

    @property
    def prepared(self) -> PreparedSamples:
        return self.exploration.prepared

    @property
    def problem(self) -> Problem:
        return self.kriging.problem

    def expression(self, with_trend: bool = True) -> str:
        """Return the model, with every term that no option of the job states."""
        prepared, request = self.prepared, self.request
        given, transform = request.statement.specification, prepared.transform
        is_unstated = request.is_automatic or request.saved or prepared.is_transform_chosen
        has_term = (is_unstated and not transform.is_linear) or (given and given.settings.transform)
        term = transform.name if transform.name == "normal_score" else transform  # a long table
        trend = self.problem.trend.term if with_trend else None
        return self._written(trend, term if has_term else None)

    def _written(self, trend: str | None, transform: Transform | str | None) -> str:
        limits, space = self.prepared.limits, self.prepared.space
        settings = replace(self.settings, trend=trend, transform=transform, limits=limits)
        settings = replace(
            settings, threshold=self.kriging.distribution.threshold, learner=self._learner_term()
        )
        settings = replace(
            settings, follows_banks=space.follows_banks, is_deformed=bool(space.deformation)
        )
        settings = replace(settings, has_means=bool(self.prepared.point_count))
        return expression.write(self.problem.model, self.problem.samples.axes, settings)

    def _learner_term(self) -> LearnerTerm | None:
        drift, mean = self.prepared.drift, self.prepared.drift.learned
        if mean is None:
            return self.request.statement.learner if drift.are_filled and drift.covariates else None
        return LearnerTerm("forest" if mean.has_forest else "shrunk", mean.exponent)

    def saved(self) -> SavedModel:
        prepared, problem, space = self.prepared, self.problem, self.prepared.space
        return SavedModel(
            self._written(None, None),
            space.dimensions,
            problem.trend.name,
            prepared.transform,
            problem.mean,
            prepared.drift.sources,
            self.comodel,
            prepared.variables,
            has_obstacles=space.detours is not None,
            has_along=space.follows_given_lines,
            horizons=space.horizons.count if space.horizons else 0,
            deformation=space.deformation,
            learned=prepared.drift.learned,
        )


def fit_variable(
    prepared: PreparedSamples, request: Request, resources: Resources, target_count: int = 0
) -> FittedVariable:
    """`target_count`, or the validation's own, tells whether to load the compiled kernels."""
    statement = request.statement
    with collecting() as warnings:
        neighbourhood, found = _neighbourhood(prepared, request.reach, resources)
        # If the map will want the compiled kernels, the fit can have them too.
        resources.use_compiled(work_for(target_count, len(prepared.samples), neighbourhood))
        exploration = explore(prepared, request, resources)
        warnings += [*found, *exploration.warnings]
        prepared = exploration.prepared
        solvers = Solvers(neighbourhood, resources, max(target_count, PLACES))
        fit, problem, joined = fit_covariance(exploration, statement, solvers)
        solvers = replace(solvers, nugget_is_free=fit.nugget_is_free)
        metric = rounded_metric(problem.metric)
        context = Context(problem.samples, metric, prepared.groups, held_out_of(prepared))
        if fit.choice:
            context.take_over(fit.choice.context)
        distribution = Distribution(prepared.transform, prepared.limits)
        estimator = Estimator(problem, distribution, prepared.transformed.on_limits)
        estimator = replace(estimator, counts=prepared.measured.counts, noise=prepared.noise)
        choice = fit.choice
        settings, calibration = fit_errors(estimator, prepared, choice, request, context, solvers)
        factor = calibration.factor() if calibration else 1.0
        estimator = replace(estimator, problem=problem.with_model(problem.model, factor))
        fit = replace(fit, model=estimator.problem.model, interval_factor=factor)
        bounds = prepared.transformed.bounds
        kriging = fit_kriging(estimator, settings, bounds, prepared.spikes, context, solvers)
    # A threshold comes last, so that it changes nothing in the model.
    threshold = prepared.distribution.threshold
    kriging = replace(kriging, distribution=replace(kriging.distribution, threshold=threshold))
    warnings += diagnosis.check_solver(fit.model, kriging.solver)
    used, comodel = kriging.problem, None
    if joined and used.sills:
        comodel = write_comodel(used.model, joined.outward(used.sills), used.samples.axes)
    folds = functools.cache(lambda: cross_fitted(problem, choice, calibration, prepared))
    parts = request, exploration, fit, settings, kriging, context, neighbourhood, comodel
    return FittedVariable(*parts, folds, resources, tuple(warnings))


def _neighbourhood(
    prepared: PreparedSamples, reach: Reach, resources: Resources
) -> tuple[Neighbourhood, list[str]]:
    """Settle the neighbourhood, and refuse one that cannot work."""
    warnings, primary = [], len(prepared.samples)
    if prepared.space.dimensions == 2:
        if reach.sectors == 8:
            raise OptionError("sectors=8 means octants, which need a 3D job. Use sectors=4.")
        if reach.vert_radius:
            warnings.append("vert_radius is ignored: the job is 2D.")
        reach = reach._replace(vert_radius=None)
    count = primary + sum(map(len, prepared.secondaries))
    neighbourhood = choose_neighbourhood(count, prepared.places.shape[1], reach)
    if neighbourhood.npmin > primary:
        raise OptionError(
            f"npmin={neighbourhood.npmin} exceeds the {counted(primary, 'sample')}, which would "
            "leave every cell NULL. Lower it."
        )
    check_memory(count, neighbourhood, resources)
    return neighbourhood, warnings
