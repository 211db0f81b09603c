"""The files that phases hand on: plots, report and state."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

from grass_geostat.geometry.axes import Axes
from grass_geostat.gis import session
from grass_geostat.gis.session import _
from grass_geostat.gis.staging import Staging, check_new_file
from grass_geostat.gis.state import (
    DamagedStateError,
    State,
    digest,
    load_state,
    save_state,
    state_path,
)
from grass_geostat.pipeline.request import Request
from grass_geostat.pipeline.variable.samples import PreparedSamples
from grass_geostat.report import kriging_text
from grass_geostat.report.formats import Summary
from grass_geostat.report.outcome import Outcome
from grass_geostat.runtime.errors import OptionError
from grass_geostat.selection.phases import Middle
from grass_geostat.tools.kriging.inputs import Inputs
from grass_geostat.tools.kriging.job import Job
from grass_geostat.tools.packages import require_packages


def _scale(job: Job, prepared: PreparedSamples) -> str:
    """Return the options that decide what the variograms are of."""
    request = job.request
    values = {
        "transform": request.scaling.transform,
        "threshold": request.scaling.threshold,
        "trend": request.statement.trend,
        "drift": ",".join(prepared.drift.sources),
        "horizons": ",".join(name.partition("@")[0] for name in job.source.horizons),
        "topcut": request.topcut,
        "spikes": "drop" if request.drops_spikes else None,
    }
    given = (name for name, value in values.items() if value not in (None, "", "none"))
    return " ".join(f"{name}={values[name]}" for name in given)


class PhaseFiles:
    """The files that one phase hands to the next."""

    def __init__(self, job: Job, inputs: Inputs, prepared: PreparedSamples) -> None:
        phase, papers, products, request = job.phase, job.papers, job.products, job.request
        self._phase, self.warnings = phase, list[str]()
        self._path = state_path(inputs.full_name, 0, "cells" if inputs.cells else "z")
        if column := job.source.icolumn:
            table = inputs.source.table
            self._path = state_path(inputs.full_name, table.layer, table.require(column))
        fingerprint = phase and digest(prepared.places.tobytes(), prepared.observed.tobytes())
        self._state = self._earlier(State(fingerprint or "", _scale(job, prepared)))
        self.request = self._continued(request)
        stems = _plot_stems(phase, prepared.space.axes, bool(products.target_error))
        ending = re.sub(r"[^\w.-]", "_", papers.ending)
        self._plots = {
            name: Path(f"{stem}{ending}.{papers.plot_format}")
            for name, stem in stems.items()
            if papers.plot_format
        }
        self.report, remembered = papers.report, self._state.report
        if not self.report and remembered and Path(remembered).exists():
            self.report = Path(remembered)
        self.has_page = bool(self.report and self.report.suffix.lower() in (".html", ".htm"))
        self._extends = bool(self.report and self.report.exists() and self._state.owns(self.report))
        if self.report:
            check_new_file(self.report, self._extends)
        for path in self._plots.values():
            check_new_file(path, self._state.owns(path))
        files = [*products.files, *([self.report] if self.report else [])]
        if len(set(map(Path.resolve, files))) < len(files):
            raise OptionError(
                _("Give report, crossvalid, totals and save_model different file names.")
            )
        if self._plots or self.has_page:
            require_packages("matplotlib")

    def _continued(self, request: Request) -> Request:
        """The middle phase starts afresh; the final one adds to what that chose."""
        lags = {name: value for name, value in vars(request.lags).items() if value is not None}
        statement, earlier = request.statement, self._state.middle
        if statement.directions and earlier and self._phase != "middle":
            given = statement.directions.middle
            middle = Middle(
                given.horizontal.over(earlier.horizontal),
                given.vertical.over(earlier.vertical),
                earlier.bivariate if given.bivariate is None else given.bivariate,
            )
            statement = replace(statement, directions=replace(statement.directions, middle=middle))
        return replace(request, statement=statement, lags=replace(self._state.lags, **lags))

    def stage_report(
        self, outcomes: list[Outcome], summaries: list[Summary], whole: Summary, staging: Staging
    ) -> None:
        """Take an outcome and summary for each column, and the summary of them all."""
        if self.report and self.has_page:
            with staging.drawing(self.report):
                from grass_geostat.report.page import render_page

                page = render_page(outcomes, summaries)
                staging.file(self.report).write_text(page, "utf-8", "replace")
        elif self.report:
            temporary = staging.file(self.report)
            if self._extends:
                shutil.copyfile(self.report, temporary)
            with temporary.open("a", encoding="utf-8", errors="replace") as file:
                file.write(kriging_text.report(whole, session.command_line()))

    def stage(self, outcome: Outcome, staging: Staging) -> None:
        """Stage the plots and the state."""
        plots = dict(self._state.plots)
        if paths := self._plots:
            with staging.drawing(", ".join(map(str, paths.values()))):
                from grass_geostat.report import result_plots, variogram_plots

                figures = variogram_plots.phase_figures(outcome)
                if outcome.kriged and outcome.kriged.design:
                    figures["design"] = result_plots.design_figure(
                        outcome.kriged.design, outcome.length_unit
                    )
                for name, figure in figures.items():
                    if name in paths:
                        figure.savefig(temporary := staging.file(paths[name]))
                        plots[str(paths[name].resolve())] = digest(temporary.read_bytes())
        if self._phase:
            directions, middle = self.request.statement.directions, self._state.middle
            if self._phase == "middle":
                middle = directions.middle if directions else Middle()
            report = str(self.report.resolve()) if self.report else None
            state = replace(self._state, lags=self.request.lags, middle=middle)
            save_state(self._path, replace(state, report=report, plots=plots), staging)

    def _earlier(self, fresh: State) -> State:
        if self._phase in (None, "initial"):
            return fresh
        try:
            state = load_state(self._path)
        except DamagedStateError:
            text = _("The state of the earlier phases is damaged, so they run again with defaults.")
            self.warnings.append(text)
            return fresh
        if state is None:
            session.message(_("No earlier phase has run on these data, so that is done now."))
            return fresh
        if state.scale != fresh.scale:
            text = _(
                "The earlier phases ran with <{0}>, and this one with <{1}>, so its variograms "
                "differ from theirs. Give these options to every phase."
            )
            scales = (
                each.scale or _("no transform, trend, drift or horizons") for each in (state, fresh)
            )
            self.warnings.append(text.format(*scales))
        if state.fingerprint != fresh.fingerprint:
            self.warnings.append(
                _(
                    "The samples have changed since the earlier phases, so those are "
                    "computed again, without the options given to them."
                )
            )
            return replace(fresh, report=state.report, plots=state.plots)
        return replace(state, scale=fresh.scale)


def _plot_stems(phase: str | None, axes: Axes, has_design: bool) -> dict[str, str]:
    """Return the plots that a phase may write."""
    names = ["hz", *["vertical"] * ("z" in axes), *["temporal"] * ("t" in axes)]
    if phase != "initial":
        names += ["bivariate", "final"] if "z" in axes else ["final"]
    stems = {name: f"variogram_{name}" for name in names}
    return stems | {"design": "sampling_design"} if has_design else stems
