"""The parts of a self-contained HTML page. Users' text is escaped."""

import base64
import io
import re
from collections.abc import Iterable
from html import escape

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from grass_geostat import __version__
from grass_geostat.report.figures import PAGE_WIDTH
from grass_geostat.report.formats import number
from grass_geostat.report.sections import Section

DOTS_PER_INCH = 140  # of a figure, which prints at about 170
MANY_COLUMNS, FEW_ROWS = 9, 20

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2730; max-width: 56rem;
       margin: 2rem auto; padding: 0 1rem; }
h1 { margin-bottom: .6rem; line-height: 1.2; }
h2 { margin: 1.8em 0 .5em; border-bottom: 1px solid #c9d3dc; color: #1f4e79; }
h3 { margin: 1.3em 0 .3em; color: #1f4e79; }
h1, h2, h3, p:has(+ figure), p:has(+ .short) { break-after: avoid; }
p { margin: .5em 0; orphans: 3; widows: 3; }
figure { margin: 1em 0; break-inside: avoid; }
figcaption { font-size: .88em; color: #44515c; }
img { max-width: 100%; display: block; margin: 0 auto .3em; }
pre { background: #f1f4f7; padding: .6em 1em; white-space: pre-wrap; overflow-wrap: anywhere;
      font-size: .85em; }
.table { overflow-x: auto; margin: .6em 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .94em; }
th, td { padding: .15em .7em; text-align: right; vertical-align: top;
         border-bottom: 1px solid #e3e9ee; }
th { vertical-align: bottom; }
th:first-child, td:first-child { text-align: left; padding-left: 0; }
td { white-space: pre-wrap; }
tr, .short, .warning { break-inside: avoid; }
.words th, .words td { text-align: left; }
.wide table { font-size: .75em; }
.wide th, .wide td { padding: .15em .35em; }
.lead { font-size: 1.1em; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .4em 1em; margin: .6em 0;
     background: #f1f4f7; padding: .8em 1em; }
dt { font-weight: bold; color: #1f4e79; }
dd { margin: 0; }
dd p { margin: 0 0 .3em; }
.warning { background: #fdf3e7; border-left: 4px solid #c8501e; padding: .5em 1em; }
.reference { font-size: .88em; margin: .2em 0 .2em 1.5em; text-indent: -1.5em; }
summary { cursor: pointer; color: #1f4e79; }
footer { margin-top: 2em; color: #66737f; font-size: .85em; }
@page { size: A4; margin: 16mm 16mm 18mm;
        @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif; } }
@media print {
  body { font-size: 9.5pt; line-height: 1.4; max-width: none; margin: 0; padding: 0;
         print-color-adjust: exact; -webkit-print-color-adjust: exact; }
  .table { overflow: visible; }
  details:not([open]) { display: none; }
}
"""


def document(title: str, parts: Iterable[str], module: str) -> str:
    """The title and the parts are HTML."""
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n"
        + "\n".join(parts)
        + f"\n<footer>Made by {module} {__version__} for GRASS GIS.</footer>\n</body>\n</html>\n"
    )


def text_html(text: str, tag: str = "p", style: str = "") -> str:
    attributes = f' class="{style}"' if style else ""
    return f"<{tag}{attributes}>{escape(text)}</{tag}>"


def section_html(section: Section, heading: str = "h2") -> str:
    code = [text_html(line, "pre") for line in section.code]
    paragraphs = map(text_html, section.paragraphs)
    return "\n".join([text_html(section.title, heading), *code, *paragraphs, table_html(section)])


def table_html(section: Section) -> str:
    if not (table := [[number(cell) for cell in row] for row in section.table]):
        return ""
    if not section.is_words:  # an interval goes under its figure
        table = [[re.sub(r"(?<=\d) \((?=-?\d)", "\n(", cell) for cell in row] for row in table]
    head, *rows = (
        "<tr>" + "".join(text_html(cell, "td" if index else "th") for cell in row) + "</tr>"
        for index, row in enumerate(table)
    )
    styles = [
        "table",
        *["wide"] * (len(table[0]) > MANY_COLUMNS),
        *["short"] * (len(rows) <= FEW_ROWS),
    ]
    styles = ["table", "words"] if section.is_words else styles
    return (
        f'<div class="{" ".join(styles)}"><table><thead>{head}</thead>{"".join(rows)}</table></div>'
    )


def image_html(figure: Figure, description: str, caption: str = "") -> str:
    content = io.BytesIO()
    figure.set_dpi(DOTS_PER_INCH)
    # savefig would draw the figure twice, the first time only to lay it out.
    FigureCanvasAgg(figure).print_png(content, metadata={"Software": None})
    encoded = base64.b64encode(content.getvalue()).decode()
    width = min(100, round(100 * figure.get_figwidth() / PAGE_WIDTH))
    image = (
        f'<img alt="{description}" style="width: {width}%" src="data:image/png;base64,{encoded}">'
    )
    return f"<figure>{image}{caption and text_html(caption, 'figcaption')}</figure>"
