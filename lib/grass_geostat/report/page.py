"""The kriging report as one self-contained HTML page, in the order in which a reviewer reads."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from html import escape

import numpy as np

from grass_geostat.report import (
    answer,
    decision_plots,
    decision_sections,
    map_plots,
    model_sections,
    result_plots,
    sections,
    validation_parts,
    variogram_parts,
)
from grass_geostat.report.covariate_plots import effects_figure
from grass_geostat.report.covariate_section import covariates
from grass_geostat.report.formats import Summary, miss, rounded
from grass_geostat.report.html import document, image_html, section_html, table_html, text_html
from grass_geostat.report.methods import methods
from grass_geostat.report.model_terms import terms
from grass_geostat.report.outcome import FinalPhase, Outcome
from grass_geostat.report.sections import Section
from grass_geostat.runtime.wording import counted

MOST_ZONES_DRAWN, FEWEST_DRAWN, MOST_OUTPUTS = 20, 30, 8
NOTICEABLE = 0.05  # of a map


def render_page(outcomes: Sequence[Outcome], summaries: Sequence[Summary]) -> str:
    """Take one of each for every column."""
    names = [each.name for each in outcomes]
    title = escape(f"Kriging of {', '.join(names)} in {outcomes[0].prepared.names.source}")
    parts = [f"<h1>{title}</h1>"]
    if len(outcomes) > 1:
        parts.append(section_html(sections.columns({each["column"]: each for each in summaries})))
    for outcome, summary in zip(outcomes, summaries, strict=True):
        parts += [text_html(outcome.name, "h1")] * (len(outcomes) > 1)
        for chapter in (_answer, _maps, _data, _model, _validation, _warnings, _methods, _appendix):
            parts += chapter(outcome, summary)
    return document(title, parts, "v.kriging")


def _below(parts: Iterable[Section]) -> Iterator[str]:
    return (section_html(each, "h3") for each in parts)


def _answer(outcome: Outcome, summary: Summary) -> Iterator[str]:
    rows = {
        "What was made": [answer.made([summary], with_names=False)],
        "Its error": [answer.error(summary)],
    }
    if outcome.kind.name == "number" and outcome.threshold is None and outcome.kriged:
        rows["Its error"] += filter(
            None, [" ".join(_more_on_error(outcome, outcome.kriged, summary))]
        )
    if outcome.kriged and (totals := decision_sections.main_totals(summary)):
        rows["Totals"] = totals
    cautions = answer.cautions(summary)
    if count := len(outcome.warnings):
        cautions.append(f"Read the {counted(count, 'warning').removeprefix('1 ')} near the end.")
    if outcome.kriged:
        rows["Bear in mind"] = cautions or ["The checks found nothing to warn of."]
    items = (
        f"<dt>{name}</dt><dd>{''.join(map(text_html, own))}</dd>" for name, own in rows.items()
    )
    yield f"<dl>{''.join(items)}</dl>"


def _more_on_error(outcome: Outcome, kriged: FinalPhase, summary: Summary) -> Iterator[str]:
    if ((summary["map_validation"] or {}).get("gain") or 0) >= answer.LITTLE_GAIN:
        gain = summary["map_validation"]["gain"]
        yield (
            f"The held-out samples were missed by {gain:.0%} less than with one mean for all of "
            "them."
        )
    errors = np.concatenate([[], *(each.standard_error.ravel() for each in kriged.pictures)])
    if len(errors := errors[np.isfinite(errors)]):
        low, high = np.quantile(errors, [0.05, 0.95]).tolist()
        if high > answer.GROWS * low:
            yield (
                f"On nine tenths of the map, the standard error runs from {rounded(low, 2)} to "
                f"{miss(high, outcome.unit, 2)}."
            )


def _maps(outcome: Outcome, summary: Summary) -> Iterator[str]:
    if not (kriged := outcome.kriged):
        return
    if pictures := kriged.pictures:
        yield section_html(Section("Maps", [_how_to_read(outcome, kriged)]))
        panels = map_plots.panels_of(outcome, pictures)
        for number in range(len(pictures)):
            yield image_html(
                map_plots.map_figure(outcome, panels, pictures, number), "Estimate and error"
            )
    yield from map(section_html, decision_sections.totals(summary))
    if len(summary["totals_curve"]) > 1:
        yield image_html(decision_plots.curve_figure(summary), "Grade-tonnage curve")
    yield from map(section_html, decision_sections.next_sites(summary))
    if summary["next_sites"] and summary["next_sites"]["sites"]:
        yield image_html(decision_plots.next_sites_figure(outcome, summary), "The next sites")
    yield from _design(outcome, summary, "h2")


def _how_to_read(outcome: Outcome, kriged: FinalPhase) -> str:
    if outcome.kind.name == "category":
        return "The second map is the chance, by the model, that the class in the first is wrong."
    if outcome.threshold is not None:
        text = (
            f"A place is likely below the threshold where the probability is under "
            f"{map_plots.UNLIKELY:g}, and likely above where it is over {map_plots.LIKELY:g}."
        )
        cells = kriged.pictures[0].estimate
        if len(kriged.pictures) == 1 and len(cells := cells[np.isfinite(cells)]):
            below, above = np.mean(cells < map_plots.UNLIKELY), np.mean(cells >= map_plots.LIKELY)
            text += (
                f" Of the map's cells, {below:.0%} are likely below, {above:.0%} likely above, and "
                f"{1 - below - above:.0%} uncertain."
            )
        return text
    text = "The standard error is the size of the miss to expect at each place."
    errors, prepared = kriged.settings.errors, outcome.prepared
    is_normal = prepared.transform.name == "none" and not (kriged.ensemble or outcome.zones)
    if is_normal and not (errors and errors.shape):
        text += (
            " If the model holds, nine true values in ten lie within 1.64 standard errors of the "
            "estimate."
        )
    elif outcome.kind.name == "number":
        text += (
            " Misses need not be even on both sides, so take intervals from the option percentiles."
        )
    if outcome.kind.name == "number":
        text += " The steps of the colours suit the values and may be unequal: read the legend."
    first = kriged.pictures[0]
    vague = np.sum(first.standard_error > 2 * first.estimate) / max(
        np.isfinite(first.estimate).sum(), 1
    )
    if prepared.transform.name != "none" and vague > NOTICEABLE and not np.any(first.estimate < 0):
        text += (
            f" In {vague:.0%} of the {'first ' * (len(kriged.pictures) > 1)}map, the standard "
            "error is over twice the estimate. The estimate is a mean, which a small chance of a "
            "high value lifts there; the true value is more likely below it."
        )
    if outcome.order.cutoffs:
        text += (
            " A red line is where the estimate meets a cutoff; the true values may cross it "
            "elsewhere."
        )
    return text


def _design(outcome: Outcome, summary: Summary, heading: str) -> Iterator[str]:
    yield from (section_html(each, heading) for each in sections.design(summary))
    if outcome.kriged and outcome.kriged.design:
        yield image_html(
            result_plots.design_figure(outcome.kriged.design, outcome.length_unit),
            "Error by spacing",
        )


def _data(outcome: Outcome, summary: Summary) -> Iterator[str]:
    yield section_html(sections.data(summary))
    yield image_html(result_plots.data_figure(outcome), "Histogram and samples")
    yield from _below(sections.zones(summary))


def _model(outcome: Outcome, summary: Summary) -> Iterator[str]:
    if not (kriged := outcome.kriged):
        yield from variogram_parts.experimental(outcome, summary)
        return
    yield section_html(model_sections.model(summary, is_brief=True))
    if not outcome.zones:
        yield from _one_model(outcome, summary, is_drawn=True)
    if kriged.ellipses:
        yield text_html("Local anisotropy", "h3")
        figure = result_plots.ellipses_figure(outcome, kriged.ellipses, kriged.pictures)
        text = "Each ellipse shows how far the values stay alike there, in each direction."
        yield image_html(figure, "Ellipses of the local ranges", text)
    for place, (zone, own) in enumerate(zip(outcome.zones.values(), summary["zones"], strict=True)):
        part = model_sections.model(own, is_brief=True)
        yield section_html(replace(part, title=f"Zone {own['zone']}"), "h3")
        yield from _one_model(zone, own, place < MOST_ZONES_DRAWN and zone.count >= FEWEST_DRAWN)


def _one_model(outcome: Outcome, summary: Summary, is_drawn: bool) -> Iterator[str]:
    if not summary["classes"]:
        yield table_html(terms(outcome))
    if is_drawn:
        yield from variogram_parts.with_model(outcome, summary, "zone" not in summary)
    yield from _below(covariates(summary))
    if summary["covariates"] and summary["covariates"]["effects"]:
        yield image_html(effects_figure(summary), "The effects of the covariates")
    yield from _below(model_sections.coefficients(summary))


def _validation(outcome: Outcome, summary: Summary) -> Iterator[str]:
    if not outcome.kriged:
        return
    yield from validation_parts.parts(outcome, outcome.kriged, summary)
    for part in decision_sections.means(summary):
        text = (
            "The map is cut into slices. In each, its mean should follow that of the samples, "
            "unless they crowd in a small part of the slice. Larger dots have more samples."
        )
        yield section_html(part, "h3")
        yield image_html(decision_plots.swaths_figure(summary), "Swath plots", text)
    yield from _below(sections.comparison(summary))
    for zone, own in zip(outcome.zones.values(), summary["zones"], strict=True):
        yield from validation_parts.of_zone(own)
        yield from _below(sections.comparison(own))
        yield from _design(zone, own, "h3")


def _warnings(outcome: Outcome, summary: Summary) -> Iterator[str]:
    none = "None, but see what to bear in mind at the top." if answer.cautions(summary) else "None."
    yield section_html(Section("Warnings", [] if outcome.warnings else [none]))
    yield from (text_html(text, style="warning") for text in outcome.warnings)


def _methods(outcome: Outcome, summary: Summary) -> Iterator[str]:
    if outcome.kriged:
        paragraph, references = methods(outcome, summary)
        yield section_html(paragraph)
        yield from (text_html(each, style="reference") for each in references)


def _appendix(outcome: Outcome, summary: Summary) -> Iterator[str]:
    if not outcome.kriged:
        return
    yield text_html("Appendix", "h2")
    text = "With the same region and mask, this gives the same map."
    parts = [Section("To make the map again", [text], [summary["command"]])]
    if outputs := [list(each.values()) for each in summary["outputs"] if each["type"] != "report"]:
        more = [[f"and {len(outputs) - MOST_OUTPUTS} more", "", ""]] * (len(outputs) > MOST_OUTPUTS)
        table = [["name", "type", "holds"], *outputs[:MOST_OUTPUTS], *more]
        parts.append(Section("What was written", table=table, is_words=True))
    if not outcome.zones:
        parts += model_sections.candidates(summary)
        parts += [] if summary["classes"] else model_sections.trend_tests(summary)
    yield from _below(parts)
    yield from variogram_parts.tables(summary)
