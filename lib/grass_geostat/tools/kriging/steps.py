"""The steps of v.kriging, in order."""

import functools
import shlex
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace

from grass_geostat.cluster import Cluster
from grass_geostat.computing import numba_works
from grass_geostat.errors import OptionError
from grass_geostat.gis import session
from grass_geostat.gis.features import vector_path
from grass_geostat.gis.rasters import raster_kind
from grass_geostat.gis.session import _
from grass_geostat.gis.staging import Staging, check_new_file, check_new_map
from grass_geostat.kriging.coefficients import estimate_coefficients
from grass_geostat.kriging.kriging import Estimates
from grass_geostat.kriging.problem import Targets
from grass_geostat.report import formats, kriging_text, tables
from grass_geostat.report.kriging_summary import summarize
from grass_geostat.report.model_file import SavedModel, model_text
from grass_geostat.report.outcome import Kriged, Outcome
from grass_geostat.tools.kriging import checks, conflicts, diagnosis, modelling
from grass_geostat.tools.kriging.data import Dataset, read_dataset
from grass_geostat.tools.kriging.files import PhaseFiles
from grass_geostat.tools.kriging.job import Job, read_job
from grass_geostat.tools.kriging.maps import Engine, MapMaker
from grass_geostat.tools.kriging.modelling import Modelled, Structure
from grass_geostat.tools.kriging.targets import TargetPlan
from grass_geostat.tools.launch import install_command, require_packages
from grass_geostat.tools.notes import Notes
from grass_geostat.tools.options import Options
from grass_geostat.variogram import expression

SLOW_WITHOUT_NUMBA = 300_000  # targets


def run(options: Options) -> None:
    notes = Notes()
    job = read_job(options, notes)
    for path in filter(None, (job.products.crossvalid, job.products.save_model)):
        check_new_file(path)
    with Staging() as staging:
        dataset = read_dataset(job, notes, staging)
        plan = TargetPlan(job, dataset, notes, staging)
        _check_new_maps(job, plan)
        files = PhaseFiles(job, dataset, notes)
        neighbourhood = modelling.neighbourhood_for(job, dataset, notes) if job.kriges else None
        cluster = _connect(job, staging)

        structure = modelling.find_structure(job, dataset, files.lags, files.middle, notes)
        kriged = None
        if neighbourhood:
            count = plan.count + min(len(dataset.samples), checks.MOST_SCORED)
            modelled = modelling.build_kriging(job, dataset, structure, neighbourhood, count, notes)
            kriged = _validate(job, dataset, structure, modelled, plan, notes)
            _stage_tables(job, dataset, modelled, plan, kriged, staging)
            engine = (
                functools.partial(cluster.predict, modelled.kriging, neighbourhood)
                if cluster
                else _threads(job, modelled, plan)
            )
            width = 0 if kriged.is_global else neighbourhood.npmax or 200
            maker = MapMaker(job, dataset, plan, engine, width, kriged.expression, notes, staging)
            if job.products.has_rasters:
                kriged = replace(kriged, pictures=maker.rasters(files.has_page))
            if plan.points and job.products.points_output:
                maker.points(plan.points, job.products.points_output.partition("@")[0])

        outcome = _outcome(job, dataset, structure, kriged, notes)
        files.stage(outcome, staging)
        has_maps = job.products.has_rasters or job.products.points_output
        summary = summarize(outcome, job.format == "json" or not has_maps)
        staging.commit()
    sys.stdout.write(formats.render(summary, job.format, kriging_text.plain))
    sys.stdout.flush()


def _check_new_maps(job: Job, plan: TargetPlan) -> None:
    products = job.products
    rasters = [
        check_new_map(name, raster_kind(plan.grid))
        for name in (products.output, products.variance)
        if name
    ]
    if len(set(rasters)) < len(rasters):
        raise OptionError(_("Give output and variance different names."))
    if products.points_output:
        path = session.mapset_path() / "vector" / check_new_map(products.points_output, "vector")
        if path in map(
            vector_path, filter(None, (job.source.input, job.source.coinput, products.points))
        ):
            raise OptionError(_("Give points_output a name of its own, not that of an input."))


def _connect(job: Job, staging: Staging) -> Cluster | None:
    if not (job.scheduler and job.kriges):
        return None
    require_packages("distributed")
    cluster = Cluster(job.scheduler)
    staging.on_exit(cluster.close)
    return cluster


def _threads(job: Job, modelled: Modelled, plan: TargetPlan) -> Engine:
    if plan.count > SLOW_WITHOUT_NUMBA and not numba_works():
        session.message(
            _("Numba would make this several times as fast: {}").format(install_command("numba"))
        )

    def engine(parts: Iterable[Targets], with_variance: bool) -> Iterator[Estimates]:
        return job.resources.map(lambda part: modelled.kriging.predict(part, with_variance), parts)

    return engine


def _validate(
    job: Job,
    dataset: Dataset,
    structure: Structure,
    modelled: Modelled,
    plan: TargetPlan,
    notes: Notes,
) -> Kriged:
    problem, kriging = modelled.problem, modelled.kriging
    text = modelling.model_expression(job, modelled)
    if modelled.fit.method:
        session.message(_("Fitted model: {}").format(text))
    validation = checks.leave_one_out(job, dataset, kriging)
    diagnosis.check_model(problem, bool(modelled.fit.method), notes)
    spread = float(structure.variography.samples.values[dataset.hard_rows].std())
    diagnosis.check_validation(problem, validation, dataset.categories, spread, notes)
    has_drift = len(problem.trend) or dataset.drift.names
    return Kriged(
        fit=replace(modelled.fit, model=problem.model),
        expression=text,
        comodel=modelled.comodel,
        mean=problem.mean,
        neighbourhood=modelled.neighbourhood,
        is_global=modelled.neighbourhood.is_global(len(problem.samples)),
        coefficients=estimate_coefficients(problem, dataset.drift.names) if has_drift else None,
        validation=validation,
        strings=checks.leave_strings_out(job, dataset, kriging),
        control=checks.control_points(job, dataset, plan, kriging),
        command=_reproducing_command(job, text, modelled),
    )


def _stage_tables(
    job: Job,
    dataset: Dataset,
    modelled: Modelled,
    plan: TargetPlan,
    kriged: Kriged,
    staging: Staging,
) -> None:
    validation, problem = kriged.validation, modelled.problem
    if path := job.products.crossvalid:
        places = dataset.places[validation.rows]
        if path.suffix.lower() == ".csv":
            tables.write_csv(
                staging.file(path), dataset.categories[validation.rows], places, validation
            )
        else:
            at_cells = checks.at_cell_centres(job, dataset, plan, modelled.kriging, validation)
            tables.write_classic(staging.file(path), places, validation, at_cells)
    if path := job.products.save_model:
        saved = SavedModel(
            expression.write(problem.model, problem.samples.has_height),
            dataset.space.dimensions,
            problem.trend.name,
            dataset.transform,
            problem.mean,
            (*job.source.drift, *job.source.drift_columns),
            modelled.comodel,
            (job.source.icolumn, *job.source.cocolumns),
        )
        staging.file(path).write_text(model_text(saved))


def _reproducing_command(job: Job, model: str, modelled: Modelled) -> str:
    """Return the command with everything fitted spelled out."""
    dropped = {"phase", "fitting", "report", "fileformat", "crossvalid", "save_model", "format"}
    dropped |= {"nprocs", "memory", "scheduler", *conflicts.BY_DIRECTIONS, *vars(job.lags)}
    values = {name: value for name, value in job.options.values.items() if name not in dropped}
    if not job.method.saved:
        values |= {"model": model, "comodel": modelled.comodel or ""}
    if job.method.trend == "auto":
        values["trend"] = ""
    if not job.method.plane:
        dropped.add("-t")
    flags = [
        f"-{name}"
        for name, given in job.options.flags.items()
        if given and f"-{name}" not in dropped
    ]
    values = {
        "input": "",
        "icolumn": "",
        **values,
        "layer": "" if values["layer"] == "1" else values["layer"],
    }
    words = [f"{name}={shlex.quote(value)}" for name, value in values.items() if value]
    return " ".join(["v.kriging", *flags, *words])


def _outcome(
    job: Job, dataset: Dataset, structure: Structure, kriged: Kriged | None, notes: Notes
) -> Outcome:
    hard = dataset.hard_rows
    return Outcome(
        name=job.source.input,
        column=job.source.icolumn,
        phase=job.phase,
        count=len(dataset.samples),
        places=dataset.places[hard],
        values=dataset.observed[hard],
        is_degrees=dataset.space.frame is not None,
        transform=dataset.transform,
        trend=structure.trend.name,
        trend_tests=structure.trend_tests,
        variography=structure.variography,
        combination=structure.combination,
        kriged=kriged,
        warnings=notes.warnings,
    )
