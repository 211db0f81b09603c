"""The flag -e: the user edits the model in a window, and the job then runs as if given it."""

import importlib
import os
import sys
from dataclasses import replace

from grass_geostat.gis import session
from grass_geostat.gis.session import _
from grass_geostat.gis.staging import Staging
from grass_geostat.model.text.saved import SavedModel
from grass_geostat.model.transforms import Indicator
from grass_geostat.pipeline.block_validation import validate_for
from grass_geostat.pipeline.editing.preview import PreviewRegion
from grass_geostat.pipeline.editing.trials import Trials, refuse_unsuited
from grass_geostat.runtime.errors import GeostatError
from grass_geostat.tools.kriging.column import planned_runs
from grass_geostat.tools.kriging.command import command_of, with_model
from grass_geostat.tools.kriging.job import Job, read_jobs
from grass_geostat.tools.kriging.targets import TargetPlan
from grass_geostat.tools.notes import Notes
from grass_geostat.tools.options import Options
from grass_geostat.tools.packages import install_command, require_packages
from grass_geostat.validation.distance_matched import PLACES

LAG_OPTIONS = ("lmax", "lpieces", "vmax", "vpieces")


def edited(job: Job, notes: Notes) -> Options:
    """Return the options with the accepted model, and make them the command of the history."""
    _require_window()
    from grass_geostat.window.controller import run_window

    options = job.options
    with Staging() as staging:
        (run,) = planned_runs([job], notes, staging)
        notes.warnings = list(run.notes.warnings)  # so that none is told twice
        session.message(_("Fitting the model to start from..."))
        if saved := job.request.saved:  # the window must show what the recorded command makes
            refuse_unsuited(run.fitted)
            options = with_model(_without_file(options, saved), run.fitted.expression())
            (run,) = planned_runs(read_jobs(options)[0], notes, staging)
        trials, plan = Trials(run.fitted), run.targets
        sites = plan.drawn(PLACES)
        region = _region(trials, plan, job, sites is not None)
        session.message(_("Edit the model in the window, and press Accept to go on."))
        draft, is_accepted = run_window(
            trials, region, lambda own: validate_for(own, sites, plan.support), job.papers.quantity
        )
    if not is_accepted:
        if draft.expression != trials.first.expression:
            session.message(_('Your last model was: model="{}"').format(draft.expression))
        raise GeostatError(_("The window was closed without Accept, so nothing was written."))
    lags = {name: str(getattr(draft.lags, name) or "") for name in LAG_OPTIONS}
    options = with_model(replace(options, values={**options.values, **lags}), draft.expression)
    session.message(_('Accepted: model="{}"').format(draft.expression))
    os.environ["CMDLINE"] = command_of(options)
    return options


def _require_window() -> None:
    require_packages("matplotlib")
    try:
        wx = importlib.import_module("wx")
    except ImportError:
        command = install_command("wxPython").replace("python3-wxPython", "python3-wxgtk4.0")
        text = _("-e needs wxPython, which {0} lacks. Remove -e, or install it with: {1}")
        raise GeostatError(text.format(sys.executable, command)) from None
    if not wx.App.IsDisplayAvailable():
        raise GeostatError(
            _(
                "-e opens a window, and there is no display. Run it on a desktop, or remove -e "
                "and give the model as text in model."
            )
        )


def _without_file(options: Options, saved: SavedModel) -> Options:
    """Spell out what a model file holds beside its expression."""
    threshold = saved.transform.threshold if isinstance(saved.transform, Indicator) else None
    stored = {"mean": saved.mean, "topcut": saved.topcut, "threshold": threshold}
    values = {name: str(value) for name, value in stored.items() if value is not None}
    return replace(options, values={**options.values, **values, "load_model": ""})


def _region(trials: Trials, plan: TargetPlan, job: Job, is_region_set: bool) -> PreviewRegion:
    """Preview the region's cells, unless the job has none and the samples lie elsewhere."""
    has_surface = bool(job.products.surface)
    surface = (lambda places: plan.completed(places, None)[:, 2]) if has_surface else None
    if not (job.products.has_cells or (is_region_set and not plan.points)):
        return PreviewRegion(trials.prepared, surface=surface, times=plan.times)
    return PreviewRegion(trials.prepared, plan.grid, plan.mask.keeps_cells, surface, plan.times)
