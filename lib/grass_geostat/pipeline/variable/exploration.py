"""The steps before the final model: the automatic search, and the experimental variograms."""

from dataclasses import dataclass, replace

from grass_geostat.model.regression import is_exact, residual_samples
from grass_geostat.model.text.saved import SavedModel
from grass_geostat.model.trend import Trend
from grass_geostat.pipeline.request import Directions, Request
from grass_geostat.pipeline.variable.deformation import with_deformation
from grass_geostat.pipeline.variable.learning import with_learned_mean
from grass_geostat.pipeline.variable.samples import PreparedSamples
from grass_geostat.runtime.computing import Resources
from grass_geostat.runtime.errors import OptionError, collecting
from grass_geostat.selection import methods, phases
from grass_geostat.selection.automatic.search import Choice, search
from grass_geostat.selection.automatic.trend_tests import TrendTest, trend_tests
from grass_geostat.selection.counts import settle_counts
from grass_geostat.selection.phases import Combination, DirectionOptions, Middle
from grass_geostat.survey import data_checks
from grass_geostat.variogram.experimental import LagTable, Variography


@dataclass(frozen=True)
class Exploration:
    """The first two phases end here."""

    prepared: PreparedSamples  # with the transform that was chosen
    choice: Choice | None
    trend: Trend
    trend_tests: list[TrendTest]
    variography: Variography  # of the residuals from trend and drift
    is_exact: bool  # those residuals are nothing but rounding
    combination: Combination | None
    warnings: tuple[str, ...]

    @property
    def variograms(self) -> list[LagTable]:
        combined = [self.combination.variogram] if self.combination else []
        return [*self.variography.principal, *combined]


def explore(
    prepared: PreparedSamples, request: Request, resources: Resources, combine: bool = True
) -> Exploration:
    """`combine` goes on to the middle phase, where the model is stated by directions."""
    samples, statement = prepared.samples, request.statement
    with collecting() as warnings:
        if statement.mean is not None and prepared.drift.sources:
            raise OptionError(
                "mean fixes the mean, and drift or drift_columns would estimate it. Remove one "
                "of them."
            )
        warnings += data_checks.check_mean(statement.mean, samples.values, prepared.transform)
        if request.saved:
            warnings += _check_saved(request.saved, prepared)
        prepared, found = _with_mean(prepared, request, resources)
        warnings += found
        name, tests = statement.trend, []
        if choice := _search(prepared, request, resources):
            tests = list(trend_tests(choice)) if name == "auto" else []
            transform, name = choice.winner.spec[:2]
            if prepared.scaling.transform == "auto" and not transform.is_linear:
                prepared = replace(prepared, transform=transform)
        if statement.settings.is_deformed:
            prepared, choice, found = with_deformation(prepared, request, choice, resources)
            warnings += found
            name, tests = ("none", []) if prepared.undeformed else (name, tests)
        samples = prepared.samples
        trend = methods.checked_trend(name.replace("auto", "none"), samples)
        with_trend = trend.added_to(samples)
        names = [*trend.term_names, *prepared.drift.names]
        warnings += data_checks.check_redundant(with_trend.drift, names)
        variography = Variography(residual_samples(with_trend), request.lags, resources)
        exact, combination = is_exact(with_trend, variography.samples.values), None
        if (directions := statement.directions) and combine and not exact:
            middle = directions.middle
            if samples.has_height:
                combination = phases.combine(_settled(directions), variography)
            elif middle.vertical or middle.bivariate or directions.final_vertical:
                warnings.append("The vertical and bivariate options are ignored: the job is 2D.")
    return Exploration(
        prepared, choice, trend, tests, variography, exact, combination, tuple(warnings)
    )


def _with_mean(
    prepared: PreparedSamples, request: Request, resources: Resources
) -> tuple[PreparedSamples, list[str]]:
    """Learn the mean. Counts are settled for that without any, and then again with it."""

    def settled(own: PreparedSamples, with_drift: bool, is_first: bool) -> PreparedSamples:
        if (counts := own.measured.counts) is None:
            return own
        samples = (
            own.samples if with_drift else replace(own.samples, drift=own.samples.drift[:, :0])
        )
        counts = settle_counts(samples, counts, resources, is_first and request.is_automatic)
        return replace(own, measured=replace(own.measured, counts=counts), transform=counts.link)

    if is_learned := bool(prepared.drift.covariates and prepared.drift.are_filled):
        prepared = settled(prepared, False, True)
    prepared, warnings = with_learned_mean(prepared, request, resources)
    return settled(prepared, True, not is_learned), warnings


def _search(prepared: PreparedSamples, request: Request, resources: Resources) -> Choice | None:
    """Run the automatic search for whatever is left to it."""
    statement, samples = request.statement, prepared.samples
    trend = methods.checked_trend(statement.trend.replace("auto", "none"), samples)
    transform = None if prepared.scaling.transform == "auto" else prepared.transform
    with_covariance = request.is_automatic and statement.fitting != methods.LEAST_SQUARES
    if not (with_covariance or transform is None or statement.trend == "auto"):
        return None
    if prepared.are_cells and transform is not None:  # which have a model of their own
        return None
    if samples.supports or is_exact(trend.added_to(samples)):
        return None
    wanted = transform, statement.trend, with_covariance
    known = prepared.groups, prepared.spikes, prepared.are_contours
    return search(prepared.measured, resources, *wanted, *known)


def _settled(directions: Directions) -> Middle:
    """Let the final curves speak where the middle phase left a gap."""
    middle, final, vertical = directions.middle, directions.final, directions.final_vertical
    return replace(
        middle,
        horizontal=middle.horizontal.over(DirectionOptions(final.function)),
        vertical=middle.vertical.over(DirectionOptions(vertical.function or final.function)),
        bivariate=directions.has_vertical_part or middle.bivariate,
    )


def _check_saved(saved: SavedModel, prepared: PreparedSamples) -> list[str]:
    """Refuse a job that the saved model cannot serve, and warn of other data."""
    if len(prepared.drift.sources) != len(saved.drift):
        raise OptionError(
            f"The model in load_model was fitted with the drift "
            f"<{','.join(saved.drift) or 'none'}>. Give drift and drift_columns to match."
        )
    if bool(saved.comodel) != bool(prepared.secondaries):
        raise OptionError(
            "Give cocolumns or -p exactly when the model in load_model was fitted with them."
        )
    if saved.dimensions != prepared.space.dimensions:
        raise OptionError(
            f"The model in load_model is {saved.dimensions}D, and the job is "
            f"{prepared.space.dimensions}D. Check zcolumn and -2."
        )
    if not saved.suits(prepared.samples.has_time):
        raise OptionError("Give tcolumn exactly when the model in load_model was fitted with it.")
    space = prepared.space
    for option, was_used, is_used in (
        ("along", saved.has_along, space.follows_given_lines),
        ("horizons", saved.horizons, space.horizons.count if space.horizons else 0),
    ):
        if was_used != is_used:
            raise OptionError(
                f"The model in load_model was fitted with {option}. Give the same again."
                if was_used
                else f"The model in load_model was fitted without {option}. Remove it."
            )
    given = ", ".join([*prepared.variables, *prepared.drift.sources])
    stored = ", ".join([*saved.columns, *saved.drift])
    warnings = []
    if given.casefold() != stored.casefold():
        warnings.append(
            f"The model in load_model was fitted to <{stored}>, and is now used for <{given}>."
        )
    if saved.has_obstacles and not prepared.space.detours:
        warnings.append(
            "The model in load_model was fitted with a barrier or boundary, and this job has "
            "none. Give it again for the same map."
        )
    return warnings
