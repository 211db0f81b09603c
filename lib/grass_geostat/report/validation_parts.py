"""The validation on the page: its table, and the plots that suit the kind of map."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from grass_geostat.pipeline import survey_validation
from grass_geostat.pipeline.variable.fitting import FittedVariable
from grass_geostat.pipeline.variable.validation import leave_one_out
from grass_geostat.report import validation_plots, validation_sections
from grass_geostat.report.formats import Summary, amount
from grass_geostat.report.html import image_html, section_html, table_html, text_html
from grass_geostat.report.outcome import FinalPhase, Outcome
from grass_geostat.report.sections import is_probability
from grass_geostat.runtime.arrays import Floats
from grass_geostat.validation.kind_validation import ClassValidation
from grass_geostat.validation.scores import Validation

FEWEST_FOR_INTERVALS = 30
RELIABILITY = (
    "Left-out samples are grouped by the probability that the map gave{0}. Where the probabilities "
    "can be trusted, the dots lie on the line. A bar shows how far a dot may stray by chance, and "
    "a number counts its {1}."
)


def parts(outcome: Outcome, kriged: FinalPhase, summary: Summary) -> Iterator[str]:
    section, found = validation_sections.validation(summary, is_full=True), kriged.validations
    yield section_html(replace(section, paragraphs=section.paragraphs[:1]))
    yield from map(text_html, section.paragraphs[1:])
    tests = {"leave one out": found.validation, "leave group out": found.groups}
    if summary["classes"]:
        cases = {name: _class_cases(own) for name, own in tests.items() if own}
        caption = RELIABILITY.format(" to each class", "pairs of a sample and a class")
        yield image_html(
            validation_plots.reliability_figure(cases, "had that class"), "Reliability", caption
        )
        yield from (section_html(each, "h3") for each in validation_sections.confusion(summary))
        return
    if (threshold := outcome.threshold) is not None:
        if not is_probability(summary):
            tests = {"leave one out": _exceeding(kriged, threshold)}
        cases = {name: (own.observed, own.estimate) for name, own in tests.items() if own}
        event = f"exceeded {amount(threshold, outcome.unit, 9)}"
        caption = RELIABILITY.format(" them", "samples")
        yield image_html(validation_plots.reliability_figure(cases, event), "Reliability", caption)
        return
    # A sample with only a bound has no z-score of its own.
    of_map = (
        found.map_error if outcome.count >= FEWEST_FOR_INTERVALS and not summary["soft"] else None
    )
    caption = "A right model follows the red lines. The samples are left out one at a time."
    if of_map:
        caption += (
            " The third plot is of the test as on the map; above its line, intervals are wider "
            "than needed."
        )
    figure = validation_plots.errors_figure(outcome, found.validation, of_map)
    yield image_html(figure, "Leave-one-out plots", caption)


def of_zone(summary: Summary) -> Iterator[str]:
    yield text_html(f"Zone {summary['zone']}", "h3")
    yield table_html(validation_sections.validation(summary))


def _class_cases(validation: Validation) -> tuple[Floats, Floats]:
    assert isinstance(validation, ClassValidation)
    happened = validation.observed[:, None] == np.array(validation.codes)
    return happened.ravel().astype(float), validation.probabilities.ravel()


def _exceeding(kriged: FinalPhase, threshold: float) -> Validation | None:
    """A job with realizations validates its values. Return the test of their probabilities."""

    def asked(variable: FittedVariable) -> FittedVariable:
        distribution = replace(variable.kriging.distribution, threshold=threshold)
        return replace(variable, kriging=replace(variable.kriging, distribution=distribution))

    found = [leave_one_out(asked(zone.lead), False) for zone in kriged.fitted.zones]
    return survey_validation.joined(kriged.fitted, found)
