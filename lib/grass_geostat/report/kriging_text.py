"""The results of v.kriging as text: on the screen, and in the report file."""

import textwrap
from collections.abc import Callable, Iterable
from dataclasses import replace

from grass_geostat.report import answer, model_sections, sections, validation_sections
from grass_geostat.report.covariate_section import covariates
from grass_geostat.report.decision_sections import means, next_sites, totals
from grass_geostat.report.formats import Summary, aligned
from grass_geostat.report.sections import Section


def plain(summary: Summary) -> str:
    return _opening(summary) + _body(summary)


def _opening(summary: Summary) -> str:
    """The lines are not wrapped, so that `head -3` gives them whole."""
    return "".join(f"{label + ':':<7}{text}\n" for label, text in answer.lines(summary)) + "\n"


def _body(summary: Summary) -> str:
    if "columns" in summary:
        return _of_columns(summary["columns"], _body)
    # The bivariate table is too long for a screen.
    shown = [each for each in summary["variograms"] if each["name"] != "bivariate"]
    parts = [sections.data(summary), *model_sections.variograms(summary | {"variograms": shown})]
    parts += model_sections.directions(summary)
    return _lay_out(parts + (_results(summary) if summary["model"] else []))


def _results(summary: Summary) -> list[Section]:
    parts = [
        model_sections.model(summary),
        *covariates(summary),
        *model_sections.coefficients(summary),
        *sections.zones(summary),
    ]
    parts += [validation_sections.validation(summary), *validation_sections.confusion(summary)]
    for each in (summary, *summary["zones"]):
        ending = f", zone {each['zone']}" if "zone" in each else ""
        own = [*sections.comparison(each), *sections.design(each)]
        own = [*covariates(each), *model_sections.coefficients(each), *own] if ending else own
        parts += [replace(part, title=part.title + ending) for part in own]
    return parts + means(summary) + totals(summary) + next_sites(summary)


def _of_columns(summaries: dict[str, Summary], text_of: Callable[[Summary], str]) -> str:
    own = (f"== {name} ==\n\n{text_of(each)}" for name, each in summaries.items())
    return "\n".join([_lay_out([sections.columns(summaries)]), *own])


def report(summary: Summary, command: str) -> str:
    """Return one phase's part of the text report."""
    if "columns" in summary:
        return _of_columns(summary["columns"], lambda each: report(each, command))
    title = f"v.kriging, {summary['phase']} phase" if summary["phase"] else "v.kriging"
    parts = [Section("Command", code=[command]), sections.data(summary)]
    parts += model_sections.trend_tests(summary) + model_sections.variograms(summary)
    parts += model_sections.directions(summary)
    if summary["model"]:
        parts += model_sections.candidates(summary) + _results(summary)
        parts.append(Section("To make the map again", code=[summary["command"]]))
    if summary["warnings"]:
        parts.append(Section("Warnings", summary["warnings"]))
    return f"{title}\n{'=' * len(title)}\n\n{_opening(summary)}{_lay_out(parts)}\n"


def _lay_out(parts: Iterable[Section]) -> str:
    blocks = []
    for part in parts:
        lines = [part.title, *(f"  {line}" for line in part.code)]
        for text in part.paragraphs:
            lines += textwrap.wrap(text, 79, initial_indent="  ", subsequent_indent="  ")
        blocks.append("\n".join([*lines, *(aligned(part.table) if part.table else [])]) + "\n")
    return "\n".join(blocks)
