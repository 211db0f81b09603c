"""The variograms on the page, with the words that tell how to read them."""

from collections.abc import Iterator
from html import escape

import numpy as np

from grass_geostat.report import model_sections, variogram_plots
from grass_geostat.report.formats import Summary, listed
from grass_geostat.report.html import image_html, section_html, table_html
from grass_geostat.report.outcome import Outcome
from grass_geostat.report.sections import Section
from grass_geostat.report.variogram_plots import Drawn
from grass_geostat.runtime.wording import counted

FEWEST_FOR_A_MAP = 100
NEAR = 0.2  # of the curve: a gap of a tenth in the standard error
MOSTLY = 0.7  # of the dots; neighbouring ones share samples, and so stray together
WHAT = (
    "A variogram shows how much two samples differ, by the distance between them. Where it levels "
    "off, at the range, they no longer tell anything about each other. Larger dots have more pairs."
)


def experimental(outcome: Outcome, summary: Summary) -> Iterator[str]:
    """Of the phases that have no final model."""
    yield section_html(Section("Variograms", [WHAT]))
    yield image_html(variogram_plots.classical_figure(outcome), "Variograms and model")
    yield from _by_directions(outcome, summary)
    yield from _in_plan(outcome, None)
    yield from (section_html(each, "h3") for each in model_sections.trend_tests(summary))
    yield from tables(summary)


def with_model(outcome: Outcome, summary: Summary, is_whole: bool) -> Iterator[str]:
    """A zone, which is not the whole, gets less."""
    if is_whole:
        yield section_html(Section("Variograms", [WHAT]), "h3")
    if not (drawn := Drawn.of(outcome)):
        yield image_html(variogram_plots.classical_figure(outcome), "Variograms and model")
    else:
        caption = " ".join([*_how_computed(outcome, drawn, summary), *_verdict(outcome, drawn)])
        yield image_html(
            variogram_plots.model_figure(outcome, drawn), "Variograms and model", caption
        )
    yield from _by_directions(outcome, summary)
    if is_whole:
        yield from _in_plan(outcome, drawn)


def tables(summary: Summary) -> Iterator[str]:
    for table in model_sections.variograms(summary):
        title = escape(" ".join([f"{table.title} of the samples as they are.", *table.paragraphs]))
        yield f"<details><summary>{title}</summary>{table_html(table)}</details>"


def _by_directions(outcome: Outcome, summary: Summary) -> Iterator[str]:
    if (combination := outcome.exploration.combination) and combination.is_bivariate:
        figure = variogram_plots.bivariate_figure(outcome, combination.variogram)
        yield image_html(figure, "Bivariate variogram")
    yield from (section_html(each, "h3") for each in model_sections.directions(summary))


def _in_plan(outcome: Outcome, drawn: Drawn | None) -> Iterator[str]:
    if outcome.count >= FEWEST_FOR_A_MAP and (
        figure := variogram_plots.plan_figure(outcome, drawn)
    ):
        text = (
            "The variogram in every horizontal direction, with distance 0 in the middle. A round "
            "dark centre means that the values stay alike equally far in all directions; a long "
            "one shows the direction in which they do so farthest (anisotropy)."
        )
        yield image_html(figure, "Variogram map", text)


def _how_computed(outcome: Outcome, drawn: Drawn, summary: Summary) -> Iterator[str]:
    source, prepared = drawn.source, outcome.prepared
    if summary["classes"]:
        yield "This is the commonest class; the others have models of the same kind."
    steps = ["samples in a crowd weigh less"] * (source.cloud.weights is not None)
    steps += [f"{counted(source.spike_count, 'spike is', 'spikes are')} left out"] * bool(
        source.spike_count
    )
    if prepared.transformed.bounds and not source.is_plain:
        steps.append("a sample with only a bound, or on a limit, counts by its likely values")
    steps += ["measurement errors are taken out"] * bool(source.cloud.samples.error.any())
    if steps:
        yield f"The dots treat the samples as the fit does: {'; '.join(steps)}."
    if drawn.is_adjusted:
        causes = ["calibrating the sills"] * (summary["interval_factor"] != 1)
        causes += ["adding the spikes' variance to the nugget"] * bool(
            source.spike_count and outcome.kriged and outcome.kriged.fit.choice
        )
        yield (
            "Compare the dots with the model as fitted. The one in use follows by "
            f"{listed(causes)}."
        )


def _verdict(outcome: Outcome, drawn: Drawn) -> Iterator[str]:
    if drawn.bands is None:
        return
    yield (
        "If the model were exactly right, nine surveys in ten with these places would give a dot "
        "within the grey band."
    )
    is_near = []
    for each, (low, high) in zip(drawn.variograms, drawn.bands, strict=True):
        curve = np.interp(each.distance, *each.curve(drawn.source.as_fitted))
        low, high = np.minimum(low, (1 - NEAR) * curve), np.maximum(high, (1 + NEAR) * curve)
        is_near += ((low <= each.gamma) & (each.gamma <= high)).tolist()
    inside, total = sum(is_near), len(is_near)
    where = f"{inside} of the {total} dots lie in it or within {NEAR:.0%} of the curve"
    if inside >= MOSTLY * total:
        yield f"Here {where}, so the samples agree with the model."
    else:
        yield (
            f"Only {where}, so the model describes these samples only "
            "roughly. The validation tells how well it predicts them."
        )
    if outcome.kriged and outcome.kriged.fit.method == "likelihood":
        yield "The fit favours short distances, because near samples decide an estimate."
