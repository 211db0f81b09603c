"""The run of v.kriging: read the maps, run the pipeline, and write what it found."""

import sys
from typing import Any

from numpy.typing import NDArray

from grass_geostat.estimator.cluster import Cluster
from grass_geostat.gis.staging import Staging, check_new_file
from grass_geostat.pipeline.parts import Whole
from grass_geostat.report import formats, kriging_text
from grass_geostat.report.formats import Summary
from grass_geostat.report.kriging_summary import summarize
from grass_geostat.tools.kriging import maps
from grass_geostat.tools.kriging.column import planned_runs
from grass_geostat.tools.kriging.job import Job, read_jobs
from grass_geostat.tools.notes import Notes
from grass_geostat.tools.options import Options
from grass_geostat.tools.packages import require_packages


def run(options: Options) -> None:
    jobs, warnings = read_jobs(options)
    notes = Notes()
    notes.warn(*warnings)
    for job in jobs:
        for path in job.products.files:
            check_new_file(path)
    if jobs[0].source.tcolumn:
        require_packages("dateutil")
    if options.flags["e"]:
        from grass_geostat.tools.kriging.editing import edited

        jobs = read_jobs(edited(jobs[0], notes))[0]
    with Staging() as staging:
        summary = _staged(jobs, notes, staging)
        staging.commit()
    sys.stdout.write(formats.render(summary, jobs[0].format, kriging_text.plain))
    sys.stdout.flush()


def _staged(jobs: list[Job], notes: Notes, staging: Staging) -> Summary:
    job, runs = jobs[0], planned_runs(jobs, notes, staging)
    points, name = runs[0].targets.points, job.products.points_output
    cluster = None
    if job.scheduler and job.kriges:
        require_packages("distributed")
        cluster = Cluster(job.scheduler)
        staging.on_exit(cluster.close)

    added: dict[str, NDArray[Any]] = {}
    total = runs[0].total_of_parts
    whole = None if total is None else Whole([each.fitted for each in runs], total)
    outcomes = [
        each.conclude(cluster, added, (whole, index) if whole else None)
        for index, each in enumerate(runs)
    ]
    if points and name:
        runs[0].notes.warn(*maps.stage_points(name, points, added, staging))
    # The variograms cost a pass over the pairs, and would crowd out other results.
    is_brief, files = job.format != "json" and job.products.has_results, runs[0].files
    summaries = [summarize(each, bool(files.report) or not is_brief) for each in outcomes]
    files.stage_report(outcomes, summaries, _joined(summaries), staging)
    return _joined([each | {"variograms": []} if is_brief else each for each in summaries])


def _joined(summaries: list[Summary]) -> Summary:
    if len(summaries) == 1:
        return summaries[0]
    return {"columns": {each["column"]: each for each in summaries}}
