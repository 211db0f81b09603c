"""The work on one column: from the input maps to staged rasters, tables and an outcome."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grass_geostat.decisions.swaths import Swaths
from grass_geostat.decisions.totals import Totals
from grass_geostat.estimator.cluster import Cluster
from grass_geostat.gis import session
from grass_geostat.gis.session import _
from grass_geostat.gis.staging import Staging
from grass_geostat.model.text.saved import model_text
from grass_geostat.pipeline import survey_validation
from grass_geostat.pipeline.block_validation import validate_for
from grass_geostat.pipeline.diagnostics import Diagnostics, swaths_for
from grass_geostat.pipeline.estimation import Estimation
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.pipeline.fitting import fit_survey
from grass_geostat.pipeline.kinds import Classes
from grass_geostat.pipeline.next_sites import NextSites, plan_sites, usable_cells
from grass_geostat.pipeline.parts import PartEstimation, Whole, closed
from grass_geostat.pipeline.prepared_survey import prepare_survey
from grass_geostat.pipeline.totals import TotalsRequest, parcels_in, refuse_indicator, total_up
from grass_geostat.pipeline.variable import decisions
from grass_geostat.pipeline.variable.exploration import explore
from grass_geostat.pipeline.variable.learning import covariates_summary
from grass_geostat.pipeline.variable.local_models import local_ellipses
from grass_geostat.pipeline.variable.validation import MOST_SCORED, Validations
from grass_geostat.report.outcome import FinalPhase, Outcome, Picture
from grass_geostat.report.tables import write_totals
from grass_geostat.runtime.computing import numba_works
from grass_geostat.runtime.errors import naming
from grass_geostat.runtime.wording import counted
from grass_geostat.selection.borrowing import FEWEST
from grass_geostat.survey.cells import Cells
from grass_geostat.survey.sites import Sites
from grass_geostat.tools.kriging import maps
from grass_geostat.tools.kriging.command import names_trend, reproducing_command
from grass_geostat.tools.kriging.crossvalid import write_crossvalid
from grass_geostat.tools.kriging.inputs import Inputs
from grass_geostat.tools.kriging.job import Job
from grass_geostat.tools.kriging.outputs import (
    added_columns,
    check_column_count,
    check_new_vectors,
    order_of,
    plan_layers,
)
from grass_geostat.tools.kriging.phase_files import PhaseFiles
from grass_geostat.tools.kriging.region_cells import region_cells
from grass_geostat.tools.kriging.surveys import read_secondaries, read_survey
from grass_geostat.tools.kriging.targets import TargetPlan
from grass_geostat.tools.notes import Notes
from grass_geostat.tools.packages import install_command
from grass_geostat.validation.distance_matched import PLACES
from grass_geostat.validation.scores import Validation

SLOW_WITHOUT_NUMBA = 300_000  # targets
LONGEST_SHOWN = 600  # characters of a model in a message


class ColumnRun:
    """Making it reads the samples, `plan` checks all that comes after, and `conclude` works."""

    def __init__(self, job: Job, inputs: Inputs, common: Notes, staging: Staging) -> None:
        self._job, self._inputs, self._staging = job, inputs, staging
        self._name = f"Column <{job.source.icolumn}>" if job.papers.ending else None
        self.notes = Notes(f"{self._name}: " if self._name else "")
        self.notes.warnings += common.warnings
        survey, warnings = read_survey(inputs, job)
        secondaries, more = read_secondaries(inputs, job.source, survey.coordinates.shape[1] == 2)
        self.notes.warn(*warnings, *more)
        self.survey, self._secondaries = survey, secondaries
        self.total_of_parts: float | None = None
        self._part: tuple[Whole, int] | None = None

    def plan(self) -> None:
        job, notes, inputs = self._job, self.notes, self._inputs
        with naming(self._name):
            prepared = prepare_survey(self.survey, job.request, self._secondaries, job.resources)
        del self.survey  # whose arrays may be large
        notes.warn(*prepared.warnings)
        for remark in prepared.whole.remarks():
            session.message(remark)
        self._prepared = prepared
        self.targets = TargetPlan(job.products, job.source, prepared, inputs, self._staging)
        notes.warn(*self.targets.warnings)
        self._layers, warnings = plan_layers(job, prepared.kind, self.targets)
        self.columns = added_columns(job, prepared.kind)
        self.files = PhaseFiles(job, inputs, prepared.whole)
        self._cells, more = region_cells(self.targets, job.products, self._staging)
        notes.warn(*warnings, *self.files.warnings, *more)
        if job.products.has_totals:
            refuse_indicator(prepared.whole.scaling)
            levels = len(prepared.kind.labels) if isinstance(prepared.kind, Classes) else 1
            self._parcels = parcels_in(self._cells, levels + len(job.products.cutoffs))

    @cached_property
    def fitted(self) -> FittedSurvey:
        count = self.targets.count + min(len(self._prepared.whole.places), MOST_SCORED)
        with naming(self._name if self._job.of_all_parts else None):
            return fit_survey(self._prepared, self.files.request, self._job.resources, count)

    def conclude(
        self,
        cluster: Cluster | None,
        added: dict[str, NDArray[Any]],
        part: tuple[Whole, int] | None,
    ) -> Outcome:
        """The columns for the points go into `added`. With kind=parts, `part` says which it is."""
        self._part = part
        job, whole, request = self._job, self._prepared.whole, self.files.request
        with naming(self._name):
            if job.kriges:
                outcome = self._kriged(cluster, added)
            else:
                exploration = explore(whole, request, job.resources, job.phase == "middle")
                self.notes.warn(*exploration.warnings)
                if job.phase == "middle" and not whole.samples.has_height:
                    self.notes.warn(
                        _("The job is 2D, so the middle phase fits nothing. Go on to phase=final.")
                    )
                outcome = Outcome(exploration.prepared, exploration, job.phase, self.targets.times)
        outcome = outcome.ordered_as(order_of(job, self._layers, self.targets))
        outcome = replace(outcome, warnings=self.notes.warnings)
        self.files.stage(outcome, self._staging)
        return outcome

    def _kriged(self, cluster: Cluster | None, added: dict[str, NDArray[Any]]) -> Outcome:
        job, plan, fitted = self._job, self.targets, self.fitted
        self.notes.warn(*fitted.warnings)
        text = fitted.expression(with_trend=not names_trend(job.options))
        if any(zone.lead.fit.method for zone in fitted.zones) and len(text) < LONGEST_SHOWN:
            session.message(_("Fitted model of <{0}>: {1}").format(job.source.values, text))
        sites = plan.drawn(PLACES)
        found = validate_for(fitted, sites, plan.support, bool(job.products.crossvalid))
        self.notes.warn(*found.warnings)
        controls: list[Validation | None] = [None] * (1 + len(fitted.zones))
        if plan.points and plan.points.observed is not None:
            controls = survey_validation.score_at(fitted, plan.points.sites, plan.points.observed)
        zones, shared = {}, fitted.sites_by_zone(sites)
        sample = self._cells_for_design(fitted)
        for row, (zone, share) in enumerate(zip(fitted.zones, fitted.shares(shared), strict=True)):
            if zone.code is not None:
                own = found.zones[row], controls[1 + row], shared[row], share
                own_cells = sample and sample.take(fitted.share_out(sample.sites)[row])
                zones[zone.code] = self._outcome(fitted.alone(zone), *own, own_cells)
        outcome = self._outcome(fitted, found, controls[0], sites, 1.0, sample)
        self._stage_files(fitted, found)
        swaths = swaths_for(fitted, plan.grid.corners) if job.products.has_cells else None
        swaths = None if job.ensemble and job.ensemble.threshold is not None else swaths
        pictures = self._stage_maps(fitted, text, cluster, added, swaths)
        # Without rasters, the totals' own pass over the cells fills the swaths.
        totals = self._totals(fitted, cluster, None if self._layers else swaths)
        assert outcome.kriged is not None
        kriged = replace(outcome.kriged, pictures=pictures, totals=totals, top_cut=fitted.top_cut)
        kriged = replace(
            kriged, swaths=swaths.summary() if swaths else None, next_sites=self._next_sites(fitted)
        )
        return replace(outcome, zones=zones, kriged=kriged)

    def _cells_for_design(self, fitted: FittedSurvey) -> Cells | None:
        is_plain = fitted.whole.places.shape[1] == 2 and not fitted.whole.drift.columns
        if not (self._job.products.target_error and is_plain and self.targets.area()):
            return None
        return usable_cells(fitted, self._cells, decisions.DESIGN_CELLS)

    def _totals(
        self, fitted: FittedSurvey, cluster: Cluster | None, swaths: Swaths | None
    ) -> Totals | None:
        job, products = self._job, self._job.products
        if not products.has_totals:
            return None
        session.message(_("Summing the map and its realizations..."))
        wanted = TotalsRequest(
            products.cutoffs,
            self._parcels,
            self.targets.support,
            job.options.integer("seed", 0) or 0,
        )
        found = total_up(fitted, self._cells, wanted, cluster, swaths)
        self.notes.warn(*found.warnings)
        if products.totals:
            write_totals(self._staging.file(products.totals), found.rows)
        return found

    def _next_sites(self, fitted: FittedSurvey) -> NextSites | None:
        products = self._job.products
        if not products.next_sites:
            return None
        session.message(_("Choosing the next sites..."))
        found = plan_sites(fitted, self._cells, products.next_count, products.cutoffs)
        self.notes.warn(*found.warnings)
        maps.stage_next_sites(products.next_sites, found, self._staging)
        return found

    def _outcome(
        self,
        fitted: FittedSurvey,
        validations: Validations,
        control: Validation | None,
        sites: Sites | None,
        share: float,
        cells: Cells | None,
    ) -> Outcome:
        """`fitted` may be one zone, which has this `share` of the map, and these `sites`."""
        job, plan, lead, problem = self._job, self.targets, fitted.lead, fitted.lead.problem
        text = fitted.expression(with_trend=not names_trend(job.options))
        comparison, design, is_one = [], None, not fitted.has_domain
        is_whole = fitted.whole is self._prepared.whole
        is_comparable = is_whole or (len(fitted.whole.places) >= FEWEST and validations.map_error)
        if job.products.comparison and is_one and is_comparable:
            session.message(_("Comparing methods..."))
            comparison = decisions.compare_methods(lead, sites)
        if (target_error := job.products.target_error) and is_one and share:
            if plan.support or job.products.points_are_areas:
                self.notes.warn(_("The sampling design is for points. Blocks have smaller errors."))
            design, warnings = decisions.design_survey(
                lead, target_error, share * plan.area(), cells
            )
            self.notes.warn(*warnings)
        command = reproducing_command(job.options, text, lead.comodel)
        if options := job.of_all_parts:  # no one model could be given for all of them
            command = reproducing_command(
                options, options.text("model") or "", options.text("comodel"), True
            )
        kriged = FinalPhase(
            fitted=fitted,
            fit=replace(lead.fit, model=problem.model),
            expression=text,
            comodel=lead.comodel,
            mean=problem.mean,
            neighbourhood=lead.neighbourhood,
            is_global=lead.neighbourhood.is_global(len(problem.samples)),
            coefficients=decisions.coefficients_of(lead) if is_one else None,
            validations=validations,
            control=control,
            command=command if is_whole else None,
            ensemble=job.ensemble,
            comparison=comparison,
            design=design,
            settings=lead.settings,
            total_of_parts=self._part[0].total if self._part else None,
            covariates=covariates_summary(lead.prepared) if is_one else None,
            has_volumes=plan.grid.is_volume,
            ellipses=[each for zone in fitted.zones for each in local_ellipses(zone.lead)],
        )
        is_plain = is_one and fitted.kind.name == "number"
        prepared, variables = lead.prepared if is_plain else fitted.whole, fitted.zones[0].variables
        outcome = Outcome(prepared, lead.exploration, job.phase, plan.times, kriged)
        borrowed = frozenset(each.key.code for each in variables if each.is_borrowed and is_one)
        return replace(outcome, kind=fitted.kind, borrowed=borrowed)

    def _stage_files(self, fitted: FittedSurvey, found: Validations) -> None:
        products = self._job.products
        if path := products.crossvalid:
            file = self._staging.file(path)
            write_crossvalid(file, path, self._prepared, fitted, found, self.targets.grid)
        if path := products.save_model:
            self._staging.file(path).write_text(model_text(fitted.saved()))

    def _estimation(self, count: int, cluster: Cluster | None, is_raster: bool) -> Estimation:
        job, plan, percents = self._job, self.targets, self._job.products.percents
        if self._part:
            return PartEstimation(*self._part, count, plan.support, cluster, percents, is_raster)
        sketch = plan.sketch if is_raster else None
        return Estimation(self.fitted, count, plan.support, job.ensemble, cluster, percents, sketch)

    def _stage_maps(
        self,
        fitted: FittedSurvey,
        model: str,
        cluster: Cluster | None,
        added: dict[str, NDArray[Any]],
        swaths: Swaths | None,
    ) -> list[Picture]:
        job, plan, notes = self._job, self.targets, self.notes
        if plan.count > SLOW_WITHOUT_NUMBA and not (cluster or numba_works()):
            hint = _("Numba would make this several times as fast: {}")
            session.message(hint.format(install_command("numba")))

        names = job.products.diagnostics
        diagnostics = Diagnostics(fitted, plan.support, names) if names else None
        if plan.points and job.products.points_output:
            sites = plan.points.sites
            estimation = self._estimation(sites.work, cluster, False)
            cells = maps.as_cells(estimation.at(sites), fitted.kind)
            cells += list(diagnostics.at(sites)) if diagnostics else []
            added |= zip(self.columns, cells, strict=True)
            notes.warn(*estimation.warnings("areas" if sites.areas else "points"))
        if not self._layers:
            return []
        source = self._inputs.full_name
        writer = maps.RasterWriter(plan, source, model, job.resources, self._staging)
        estimation = self._estimation(plan.cell_count, cluster, True)
        layers = [layer for layer in self._layers if not layer.is_diagnostic]
        session.message(_("Kriging {}...").format(counted(plan.cell_count, "cell")))
        pictures = writer.stage(layers, estimation, fitted if self.files.has_page else None, swaths)
        if writer.is_all_masked():
            notes.warn(_("The mask hides every cell, so the map is all NULL."))
        else:
            notes.warn(*estimation.warnings("cells"))
        if diagnostics and (layers := [layer for layer in self._layers if layer.is_diagnostic]):
            writer.stage(layers, diagnostics)
        return pictures


def planned_runs(jobs: list[Job], notes: Notes, staging: Staging) -> list[ColumnRun]:
    """Each step is done for all columns before the next, so a bad one shows before the work."""
    job, inputs = jobs[0], Inputs(jobs[0].source, staging)
    runs = [ColumnRun(each, inputs, notes, staging) for each in jobs]
    if job.of_all_parts:
        _close(runs)
    for each in runs:
        each.plan()
    points, name = runs[0].targets.points, job.products.points_output
    check_new_vectors(jobs)
    if points and name:
        check_column_count(name, points.source, [n for each in runs for n in each.columns])
    return runs


def _close(runs: list[ColumnRun]) -> None:
    """Scale the parts of each sample to their usual total."""
    surveys = [each.survey for each in runs]
    values, total, warnings = closed(
        np.array([each.values for each in surveys]), [each.names.values for each in surveys]
    )
    runs[0].notes.warn(*warnings)
    for each, own in zip(runs, values, strict=True):
        each.survey, each.total_of_parts = replace(each.survey, values=own), total
