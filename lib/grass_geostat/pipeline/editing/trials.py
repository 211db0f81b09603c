"""Fit drafts to one variable's samples, in the way that a job with their `model` would."""

from dataclasses import replace
from functools import cached_property

from grass_geostat.geometry.search.neighbourhood import Reach
from grass_geostat.kriging.solvers.stability import work_for
from grass_geostat.model.covariance.terms import Model
from grass_geostat.model.specification import Specification
from grass_geostat.model.text import expression
from grass_geostat.model.text.settings import LearnerTerm, Settings
from grass_geostat.pipeline.editing.draft import ModelDraft
from grass_geostat.pipeline.editing.preview import CELLS
from grass_geostat.pipeline.editing.variograms import DraftVariograms
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.pipeline.variable.fitting import FittedVariable, fit_variable
from grass_geostat.runtime.errors import DataError, ModelError, OptionError
from grass_geostat.selection import methods
from grass_geostat.selection.least_squares import fit_least_squares
from grass_geostat.selection.parameters import Scales

METHODS = (methods.LEAST_SQUARES, methods.LIKELIHOOD)
LEAST_START = 0.01  # of the variance; a climb in logarithms could not leave a sill of 0
PREVIEWS = 10  # that are counted on, in judging whether the compiled kernels repay their loading


class Trials:
    """Transform, trend, learned mean and deformation stay as they were fitted.

    It holds no state but caches, so threads may share it.
    """

    def __init__(self, fitted: FittedSurvey) -> None:
        refuse_unsuited(fitted)
        self.survey, self.variable = fitted, fitted.lead
        self.prepared, self._exploration = fitted.lead.prepared, fitted.lead.exploration
        self.scales = Scales.of(self._exploration.variography.samples)
        request = fitted.lead.request
        first = ModelDraft.of(fitted.lead.expression(), self.scales, request.lags)
        self.first = first.holding_given(request.statement.specification)
        # Settled now, since loading them later would stall the editing.
        work = work_for(PREVIEWS * CELLS, len(self.prepared.samples), fitted.lead.neighbourhood)
        resources = fitted.lead.resources
        self._resources = replace(resources, compiled=resources.use_compiled(work))
        self.variograms = DraftVariograms(fitted.lead)

    @property
    def is_slow(self) -> bool:
        """Whether a preview takes long enough to be worth a sketch first."""
        return self.variable.neighbourhood.goes_by_patches(len(self.prepared.samples))

    def sketched(self, draft: ModelDraft) -> FittedSurvey:
        """Return a quick stand-in for `fitted` that uses the nearest samples."""
        # A radius, however wide, gives the neighbourhood that reaches past a hole or station.
        return self.fitted(draft, Reach(radius=1e6 * (self.scales.span + self.scales.height)))

    def fitted(self, draft: ModelDraft, reach: Reach | None = None) -> FittedSurvey:
        given = Specification.fixing(draft.model)
        settings = Settings(errors=draft.settings.errors, scale=draft.settings.scale)
        found, first = self._fit(given, settings, reach), self.variable
        # These two tell what was chosen at first, which the expression must go on to state.
        found = replace(found, request=first.request, exploration=first.exploration)
        kept = (each for each in self.survey.warnings if each not in first.warnings)
        survey = self.survey.with_variables(lambda _: found)
        return replace(survey, warnings=(*kept, *found.warnings))

    @cached_property
    def automatic(self) -> ModelDraft:
        """That of the automatic job; beside a given model, for the same transform and trend."""
        if self.variable.request.is_automatic:
            return self.first
        return self._draft_of(self._fit(None, Settings(fits_errors=True)))

    def typed(self, draft: ModelDraft, text: str) -> ModelDraft:
        """Take a whole expression, and fit what it leaves open."""
        given = expression.parse(text).suited_to(draft.axes, self.prepared.has_errors)
        own = replace(given.settings, scale=None, errors=None)
        for term in set(own.terms()) - set(self.first.settings.terms()):
            raise ModelError(
                f"The term {term} changes more than the variogram. Give it to the job itself."
            )
        found = self._fit(given, replace(given.settings, is_deformed=False))
        return draft.with_model_of(self._draft_of(found).holding_given(given))

    def refitted(self, draft: ModelDraft, method: str) -> ModelDraft:
        """Fit all that is not held: by least squares to the lags, or by likelihood."""
        given = draft.specification()
        free = {name for term in given.terms for name in term.free(draft.axes)}
        if not free:
            raise ModelError("Every value is held, so nothing is left to fit. Release some.")
        if method == methods.LIKELIHOOD:
            return draft.with_model(self._likeliest(given, draft.model))
        if free & {"dip", "roll", "smoothing"}:
            raise ModelError(
                "The points cannot show a dip, roll or smoothing. Hold those, or fit by likelihood."
            )
        found = self._to_lags(draft, "azimuth" in free)
        if len(self.variograms.axes(found)) > 1:  # the lags follow the new axes and their ratios
            azimuths = {(number, "azimuth") for number in range(1, len(given.terms))}
            found = self._to_lags(replace(found, held=draft.held | azimuths), False)
        return replace(found, held=draft.held)

    def _to_lags(self, draft: ModelDraft, in_all_directions: bool) -> ModelDraft:
        lags = self.variograms.to_fit(draft, in_all_directions)
        if not any(lags):
            raise ModelError("No pair of samples falls into a lag. Raise the largest lag.")
        return draft.with_model(fit_least_squares(draft.specification(), lags, self.scales)[0])

    def _likeliest(self, given: Specification, model: Model) -> Model:
        least = LEAST_START * self.scales.variance
        start = tuple(
            replace(term, psill=max(term.psill, least)) if term.family.bounded else term
            for term in model.terms
        )
        samples = self._exploration.trend.added_to(self.variable.problem.samples)
        return methods.fit_likelihood(given, samples, Model(start))

    def _draft_of(self, found: FittedVariable) -> ModelDraft:
        own = found.settings
        settings = replace(self.first.settings, scale=own.scale, errors=own.errors)
        text = expression.write(found.fit.model, self.scales.axes, settings)
        return ModelDraft.of(text, self.scales, self.first.lags)

    def _fit(
        self, given: Specification | None, settings: Settings, reach: Reach | None = None
    ) -> FittedVariable:
        variable, prepared = self.variable, self.prepared
        # An indicator's errors have neither shape nor calibration.
        models_values = not prepared.scaling.is_indicator
        statement = replace(
            variable.request.statement,
            specification=given,
            directions=None,
            fitting=None,
            trend=self._exploration.trend.name,
            settings=settings if models_values else Settings(),
            is_calibrated=given is None and models_values,
            learner=LearnerTerm(),
        )
        request = replace(variable.request, statement=statement, saved=None)
        request = replace(request, reach=reach or request.reach)
        scaling = replace(prepared.scaling, transform=prepared.transform.name)
        return fit_variable(replace(prepared, scaling=scaling), request, self._resources, CELLS)


def refuse_unsuited(fitted: FittedSurvey) -> None:
    prepared = fitted.lead.prepared
    unsuited = {
        "domain": fitted.has_domain,
        f"kind={fitted.kind.name}": fitted.kind.name != "number",
        "kind=rate": prepared.scaling.is_rate,
        "cokriging": bool(prepared.secondaries),
        "areas": prepared.samples.supports is not None,
    }
    for name in filter(unsuited.get, unsuited):
        raise OptionError(
            f"Editing is for one variogram of numbers at points, so not for {name}. "
            "Give the model as text instead."
        )
    if fitted.lead.exploration.is_exact:
        raise DataError(
            "The values do not vary about their mean or trend, so there is no variogram to edit."
        )
