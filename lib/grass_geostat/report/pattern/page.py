"""The report of v.nnstat as one self-contained HTML page."""

from html import escape
from typing import TYPE_CHECKING

from grass_geostat.pattern.randomness import PatternTests
from grass_geostat.pattern.statistics.local import LocalTests
from grass_geostat.report.formats import Summary
from grass_geostat.report.html import document, image_html, section_html
from grass_geostat.report.pattern import text
from grass_geostat.report.pattern.findings import findings
from grass_geostat.report.pattern.plot import draw_pattern, draw_places
from grass_geostat.report.sections import Section

if TYPE_CHECKING:
    from grass_geostat.pattern.places.heatmap import Heatmap


def render_pattern_page(
    name: str,
    results: PatternTests,
    local: LocalTests | None,
    heatmap: "Heatmap | None",
    summary: Summary,
) -> str:
    title = escape(f"The pattern of {name}")
    parts = [f"<h1>{title}</h1>", f'<p class="lead">{escape(" ".join(text.verdict(summary)))}</p>']
    parts += [f'<p class="warning">{escape(each)}</p>' for each in summary["warnings"]]
    parts.append(image_html(draw_pattern(name, results, local), "The points and their curves"))
    for section in findings(summary):
        parts.append(section_html(section))
        if section.title == "Place":
            hotspots = results.hotspots if "hotspots" in summary else []
            parts.append(
                image_html(
                    draw_places(results.tested.pattern, heatmap, hotspots), "Heat map and hot spots"
                )
            )
    parts.append(section_html(Section("All figures", code=[text.figures(summary)])))
    return document(title, parts, "v.nnstat")
