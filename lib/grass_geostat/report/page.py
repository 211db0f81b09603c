"""The kriging report as one self-contained HTML page."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from html import escape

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
from grass_geostat.report.html import document, image_html, section_html, table_html
from grass_geostat.report.outcome import Outcome
from grass_geostat.report.sections import Section

FEWEST_FOR_A_ROSE = 30
MOST_ZONES_DRAWN = 20


def render_page(outcomes: Sequence[Outcome], summaries: Sequence[Summary]) -> str:
    """Take one of each for every column."""
    names = [each.column for each in outcomes]
    title = escape(f"Kriging of {', '.join(names)} in {outcomes[0].prepared.names.source}")
    parts = [f"<h1>{title}</h1>"]
    if len(outcomes) > 1:
        parts.append(section_html(sections.columns(dict(zip(names, summaries, strict=True)))))
    for outcome, summary in zip(outcomes, summaries, strict=True):
        parts += [f"<h1>{escape(outcome.column)}</h1>"] * (len(outcomes) > 1)
        parts += _column_parts(outcome, summary)
    return document(title, parts, "v.kriging")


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
        yield section_html(Section("Maps", [text] if is_normal else []))
        yield image_html(result_plots.maps_figure(outcome, kriged.pictures), "Estimate and error")
    if kriged:
        yield from _decision_parts(outcome, summary)
    if kriged and kriged.ellipses:
        text = "Each ellipse shows how far the values stay alike there, in each direction."
        yield section_html(Section("Local anisotropy", [text]))
        figure = result_plots.ellipses_figure(outcome, kriged.ellipses, kriged.pictures)
        yield image_html(figure, "Ellipses of the local ranges")
    yield section_html(sections.data(summary))
    yield image_html(result_plots.data_figure(outcome), "Histogram and samples")
    yield from map(section_html, sections.zones(summary))
    if not outcome.zones:
        yield from _model_parts(outcome, summary)
    if not kriged:
        return
    yield from map(section_html, [sections.validation(summary), *sections.confusion(summary)])
    found = kriged.validations
    yield image_html(result_plots.validation_figure(found.validation), "Leave-one-out plots")
    if found.map_error and outcome.count >= FEWEST_FOR_A_ROSE and not summary["classes"]:
        yield image_html(result_plots.calibration_figure(found.map_error), "Calibration")
    for part in decision_sections.means(summary):
        text = (
            "In each slice of the map, its mean should follow the samples'. Large dots are of many."
        )
        yield section_html(replace(part, paragraphs=[*part.paragraphs, text]))
        yield image_html(decision_plots.swaths_figure(summary), "Swath plots")
    yield from _planning_parts(outcome, summary)
    for place, (zone, own) in enumerate(zip(outcome.zones.values(), summary["zones"], strict=True)):
        yield f"<details><summary>Zone {own['zone']}</summary>{section_html(sections.data(own))}"
        if place < MOST_ZONES_DRAWN and zone.count >= FEWEST_FOR_A_ROSE:
            yield image_html(variogram_plots.model_figure(zone), "Variograms and model")
        yield from map(section_html, [sections.model(own), *sections.coefficients(own)])
        yield from _covariate_parts(own)
        yield from (
            section_html(sections.validation(own)),
            *_planning_parts(zone, own),
            "</details>",
        )
    text = "With the same region and mask, this gives the same result and fits nothing."
    yield section_html(Section("To make the map again", [text], [summary["command"]]))


def _decision_parts(outcome: Outcome, summary: Summary) -> Iterable[str]:
    yield from map(section_html, decision_sections.totals(summary))
    if len(summary["totals_curve"]) > 1:
        yield image_html(decision_plots.curve_figure(summary), "Grade-tonnage curve")
    yield from map(section_html, decision_sections.next_sites(summary))
    if summary["next_sites"] and summary["next_sites"]["sites"]:
        yield image_html(decision_plots.next_sites_figure(outcome, summary), "The next sites")


def _model_parts(outcome: Outcome, summary: Summary) -> Iterable[str]:
    yield from map(section_html, sections.trend_tests(summary))
    yield from _variogram_parts(outcome, summary)
    if outcome.kriged:
        yield section_html(sections.model(summary))
        yield from _covariate_parts(summary)
        yield from map(section_html, sections.candidates(summary) + sections.coefficients(summary))


def _covariate_parts(summary: Summary) -> Iterable[str]:
    yield from map(section_html, covariates(summary))
    if summary["covariates"] and summary["covariates"]["effects"]:
        yield image_html(effects_figure(summary), "The effects of the covariates")


def _planning_parts(outcome: Outcome, summary: Summary) -> Iterable[str]:
    yield from map(section_html, [*sections.comparison(summary), *sections.design(summary)])
    if outcome.kriged and outcome.kriged.design:
        yield image_html(result_plots.design_figure(outcome.kriged.design), "Error by spacing")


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
    yield section_html(Section("Variograms", [text]))
    yield image_html(variogram_plots.model_figure(outcome), "Variograms and model")
    if (combination := outcome.exploration.combination) and combination.is_bivariate:
        figure = variogram_plots.bivariate_figure(outcome, combination.variogram)
        yield image_html(figure, "Bivariate variogram")
    for table in sections.variograms(summary):
        title = escape(" ".join([f"{table.title} as a table.", *table.paragraphs]))
        yield f"<details><summary>{title}</summary>{table_html(table)}</details>"
    yield from map(section_html, sections.directions(summary))
    if outcome.count >= FEWEST_FOR_A_ROSE and len(outcome.exploration.variography.principal[0]):
        text = "Round shapes mean equal continuity in all directions; long ones mean anisotropy."
        yield section_html(Section("Anisotropy", [text]))
        yield image_html(
            variogram_plots.anisotropy_figure(outcome), "Variogram map and rose of ranges"
        )
