"""The parts of a self-contained HTML page. Users' text is escaped."""

import base64
import io
from collections.abc import Iterable
from html import escape

from matplotlib.figure import Figure

from grass_geostat import __version__
from grass_geostat.report.formats import number
from grass_geostat.report.sections import Section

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


def document(title: str, parts: Iterable[str], module: str) -> str:
    """The title and the parts are HTML."""
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n"
        + "\n".join(parts)
        + f"\n<footer>Made by {module} {__version__} for GRASS GIS.</footer>\n</body>\n</html>\n"
    )


def section_html(section: Section) -> str:
    code = [f"<pre>{escape(line)}</pre>" for line in section.code]
    paragraphs = [f"<p>{escape(text)}</p>" for text in section.paragraphs]
    return "\n".join([f"<h2>{escape(section.title)}</h2>", *code, *paragraphs, table_html(section)])


def table_html(section: Section) -> str:
    rows = [
        "".join(f"<{tag}>{escape(number(cell))}</{tag}>" for cell in row)
        for index, row in enumerate(section.table)
        for tag in ["td" if index else "th"]
    ]
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return body and f'<div class="table"><table>{body}</table></div>'


def image_html(figure: Figure, description: str) -> str:
    content = io.BytesIO()
    figure.savefig(content, format="png", metadata={"Software": None})
    encoded = base64.b64encode(content.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{encoded}">'
