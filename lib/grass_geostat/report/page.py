"""The kriging report as one self-contained HTML page."""

import base64
import io
from collections.abc import Iterable, Sequence
from dataclasses import replace
from html import escape

from matplotlib.figure import Figure

from grass_geostat import __version__
from grass_geostat.report import (
    decision_plots,
    decision_sections,
    result_plots,
    sections,
    variogram_plots,
)
from grass_geostat.report.covariate_plots import effects_figure
from grass_geostat.report.covariate_section import covariates
from grass_geostat.report.formats import Summary, number
from grass_geostat.report.outcome import Outcome
from grass_geostat.report.sections import Section

FEWEST_FOR_A_ROSE = 30
MOST_ZONES_DRAWN = 20
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2730; max-width: 60rem;
       margin: 2rem auto; padding: 0 1rem; }
h1 { margin-bottom: .2rem; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #c9d3dc; color: #1f4e79; break-after: avoid; }
img { max-width: 100%; display: block; margin: 1rem auto; }
pre { background: #f1f4f7; padding: .7rem 1rem; white-space: pre-wrap; overflow-wrap: anywhere; }
.table { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .8rem; text-align: right; border-bottom: 1px solid #e3e9ee; }
th:first-child, td:first-child { text-align: left; padding-left: 0; }
.lead { font-size: 1.1rem; }
.warning { background: #fdf3e7; border-left: 4px solid #c8501e; padding: .5rem 1rem; }
summary { cursor: pointer; color: #1f4e79; }
footer { margin-top: 3rem; color: #66737f; font-size: .85rem; }
"""


def render_page(outcomes: Sequence[Outcome], summaries: Sequence[Summary]) -> str:
    """Take one of each for every column."""
    names = [each.column for each in outcomes]
    title = escape(f"Kriging of {', '.join(names)} in {outcomes[0].prepared.names.source}")
    parts = [f"<h1>{title}</h1>"]
    if len(outcomes) > 1:
        parts.append(_section(sections.columns(dict(zip(names, summaries, strict=True)))))
    for outcome, summary in zip(outcomes, summaries, strict=True):
        parts += [f"<h1>{escape(outcome.column)}</h1>"] * (len(outcomes) > 1)
        parts += _column_parts(outcome, summary)
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n"
        + "\n".join(parts)
        + f"\n<footer>Made by v.kriging {__version__} for GRASS GIS.</footer>\n</body>\n</html>\n"
    )


def _column_parts(outcome: Outcome, summary: Summary) -> Iterable[str]:
    kriged = outcome.kriged
    yield f'<p class="lead">{escape(_lead(outcome, summary))}</p>'
    yield from (f'<p class="warning">{escape(text)}</p>' for text in outcome.warnings)
    if kriged and kriged.pictures:
        text = "Nine times in ten, the true value is within 1.64 standard errors of the estimate."
        errors, transform = kriged.settings.errors, outcome.prepared.transform
        is_normal = transform.name == "none" and outcome.prepared.scaling.threshold is None
        is_normal &= not (kriged.ensemble or outcome.zones)
        is_normal &= not (errors and errors.shape) and not summary["classes"]
        yield _section(Section("Maps", [text] if is_normal else []))
        yield _image(result_plots.maps_figure(outcome, kriged.pictures), "Estimate and error")
    if kriged:
        yield from _decision_parts(outcome, summary)
    if kriged and kriged.ellipses:
        text = "Each ellipse shows how far the values stay alike there, in each direction."
        yield _section(Section("Local anisotropy", [text]))
        figure = result_plots.ellipses_figure(outcome, kriged.ellipses, kriged.pictures)
        yield _image(figure, "Ellipses of the local ranges")
    yield _section(sections.data(summary))
    yield _image(result_plots.data_figure(outcome), "Histogram and samples")
    yield from map(_section, sections.zones(summary))
    if not outcome.zones:
        yield from _model_parts(outcome, summary)
    if not kriged:
        return
    yield from map(_section, [sections.validation(summary), *sections.confusion(summary)])
    found = kriged.validations
    yield _image(result_plots.validation_figure(found.validation), "Leave-one-out plots")
    if found.map_error and outcome.count >= FEWEST_FOR_A_ROSE and not summary["classes"]:
        yield _image(result_plots.calibration_figure(found.map_error), "Calibration")
    for part in decision_sections.means(summary):
        text = (
            "In each slice of the map, its mean should follow the samples'. Large dots are of many."
        )
        yield _section(replace(part, paragraphs=[*part.paragraphs, text]))
        yield _image(decision_plots.swaths_figure(summary), "Swath plots")
    yield from _planning_parts(outcome, summary)
    for place, (zone, own) in enumerate(zip(outcome.zones.values(), summary["zones"], strict=True)):
        yield f"<details><summary>Zone {own['zone']}</summary>{_section(sections.data(own))}"
        if place < MOST_ZONES_DRAWN and zone.count >= FEWEST_FOR_A_ROSE:
            yield _image(variogram_plots.model_figure(zone), "Variograms and model")
        yield from map(_section, [sections.model(own), *sections.coefficients(own)])
        yield from _covariate_parts(own)
        yield from (_section(sections.validation(own)), *_planning_parts(zone, own), "</details>")
    text = "With the same region and mask, this gives the same result and fits nothing."
    yield _section(Section("To make the map again", [text], [summary["command"]]))


def _decision_parts(outcome: Outcome, summary: Summary) -> Iterable[str]:
    yield from map(_section, decision_sections.totals(summary))
    if len(summary["totals_curve"]) > 1:
        yield _image(decision_plots.curve_figure(summary), "Grade-tonnage curve")
    yield from map(_section, decision_sections.next_sites(summary))
    if summary["next_sites"] and summary["next_sites"]["sites"]:
        yield _image(decision_plots.next_sites_figure(outcome, summary), "The next sites")


def _model_parts(outcome: Outcome, summary: Summary) -> Iterable[str]:
    yield from map(_section, sections.trend_tests(summary))
    yield from _variogram_parts(outcome, summary)
    if outcome.kriged:
        yield _section(sections.model(summary))
        yield from _covariate_parts(summary)
        yield from map(_section, sections.candidates(summary) + sections.coefficients(summary))


def _covariate_parts(summary: Summary) -> Iterable[str]:
    yield from map(_section, covariates(summary))
    if summary["covariates"] and summary["covariates"]["effects"]:
        yield _image(effects_figure(summary), "The effects of the covariates")


def _planning_parts(outcome: Outcome, summary: Summary) -> Iterable[str]:
    yield from map(_section, [*sections.comparison(summary), *sections.design(summary)])
    if outcome.kriged and outcome.kriged.design:
        yield _image(result_plots.design_figure(outcome.kriged.design), "Error by spacing")


def _lead(outcome: Outcome, summary: Summary) -> str:
    if not (text := sections.headline(summary)):
        return f"{outcome.count} samples in {summary['dimensions']}D."
    if summary["classes"] or summary["map_validation"]["of_means"]:
        return text
    spread = summary["data"]["standard_deviation"]
    if outcome.kind.name == "number":
        spread = outcome.prepared.mapped.std()
    text += f" Guessing the mean would give {number(float(spread), 3)}."
    if (covered := summary["map_validation"]["coverage_90"]) >= 0:
        text += f" {covered:.0%} of the held-out samples lie within their 90% intervals."
    return text


def _variogram_parts(outcome: Outcome, summary: Summary) -> Iterable[str]:
    text = (
        "A variogram shows how much two samples differ, by the distance between them. "
        "Where it levels off, at the range, they no longer tell anything about each other."
    )
    yield _section(Section("Variograms", [text]))
    yield _image(variogram_plots.model_figure(outcome), "Variograms and model")
    if (combination := outcome.exploration.combination) and combination.is_bivariate:
        figure = variogram_plots.bivariate_figure(outcome, combination.variogram)
        yield _image(figure, "Bivariate variogram")
    for table in sections.variograms(summary):
        title = escape(" ".join([f"{table.title} as a table.", *table.paragraphs]))
        yield f"<details><summary>{title}</summary>{_table(table)}</details>"
    yield from map(_section, sections.directions(summary))
    if outcome.count >= FEWEST_FOR_A_ROSE and len(outcome.exploration.variography.principal[0]):
        text = "Round shapes mean equal continuity in all directions; long ones mean anisotropy."
        yield _section(Section("Anisotropy", [text]))
        yield _image(variogram_plots.anisotropy_figure(outcome), "Variogram map and rose of ranges")


def _section(section: Section) -> str:
    code = [f"<pre>{escape(line)}</pre>" for line in section.code]
    paragraphs = [f"<p>{escape(text)}</p>" for text in section.paragraphs]
    return "\n".join([f"<h2>{escape(section.title)}</h2>", *code, *paragraphs, _table(section)])


def _table(section: Section) -> str:
    rows = [
        "".join(f"<{tag}>{escape(number(cell))}</{tag}>" for cell in row)
        for index, row in enumerate(section.table)
        for tag in ["td" if index else "th"]
    ]
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return body and f'<div class="table"><table>{body}</table></div>'


def _image(figure: Figure, description: str) -> str:
    content = io.BytesIO()
    figure.savefig(content, format="png", metadata={"Software": None})
    encoded = base64.b64encode(content.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{encoded}">'
