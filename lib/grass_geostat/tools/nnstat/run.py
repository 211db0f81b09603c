"""The steps of v.nnstat."""

import sys
from dataclasses import asdict

from grass_geostat.gis import session
from grass_geostat.gis.session import _
from grass_geostat.gis.staging import Staging
from grass_geostat.gis.vector.points import PointMap
from grass_geostat.pattern.randomness import run_tests
from grass_geostat.pattern.statistics.clark_evans import MONTE_CARLO_LIMIT
from grass_geostat.report import formats
from grass_geostat.report.pattern import text
from grass_geostat.tools.nnstat import maps
from grass_geostat.tools.nnstat.inputs import read_pattern
from grass_geostat.tools.nnstat.job import NnstatJob
from grass_geostat.tools.notes import Notes
from grass_geostat.tools.options import Options


def run(options: Options) -> None:
    notes = Notes()
    if options.flags["2"] and options.is_given("zcolumn"):
        notes.warn(_("The flag -2 wins over zcolumn: the analysis is 2D."))
    job = NnstatJob(options)
    source = PointMap(job.input, job.layer)
    with Staging() as staging:
        points, pattern = read_pattern(job, source, staging, notes)
        notes.warn(*pattern.warnings)
        maps.check_window(job, pattern)
        if job.heatmap or job.hotspots:
            from grass_geostat.tools.nnstat import places  # slow to import
        writer = (
            places.HeatmapWriter(job, pattern.without_strays or pattern, staging)
            if job.heatmap
            else None
        )
        if pattern.routes:
            session.message(text.snapping(pattern.routes))
        results = run_tests(pattern, job.simulations, job.seed, job.resources, job.max_distance)
        notes.warn(*results.warnings)
        is_mapped = (job.output or job.plot) and (pattern.density or pattern.routes)
        local = results.local if is_mapped else None
        if local:
            session.message(text.local_summary(results))
        if job.output:
            maps.write_points(source, points, results, local, job.output, staging)
        if job.window_output:
            maps.write_window(pattern, job.boundary, job.window_output, staging)
        is_small = len(points) <= MONTE_CARLO_LIMIT and not pattern.routes
        is_asked = job.plot or job.max_distance or job.format == "json"
        summary = text.summarize(results, notes.warnings, bool(is_small or is_asked))
        if heatmap := writer.stage() if writer else None:
            summary["heatmap"] = {"smoothing": heatmap.smoothing, "is_risk": bool(pattern.density)}
        if job.hotspots:
            places.write_hotspots(results.hotspots, pattern, job.hotspots, staging)
            summary["hotspots"] = list(map(asdict, results.hotspots))
        with staging.drawing(job.plot):
            if job.plot and job.plot.suffix.lower() in (".html", ".htm"):
                from grass_geostat.report.pattern.page import render_pattern_page

                page = render_pattern_page(job.input, results, local, heatmap, summary)
                staging.file(job.plot).write_text(page, "utf-8", "replace")
            elif job.plot:
                from grass_geostat.report.pattern.plot import draw_pattern

                draw_pattern(job.input, results, local).savefig(staging.file(job.plot))
        staging.commit()
    if job.format == "shell":
        summary = text.with_safe_names(summary)
    sys.stdout.write(formats.render(summary, job.format, text.plain))
    sys.stdout.flush()
