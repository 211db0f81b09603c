"""Write each module's HTML manual from its Markdown source."""

import re
from pathlib import Path

import markdown

CHECKOUT = Path(__file__).resolve().parent.parent
SOURCES = [CHECKOUT / name / f"{name}.md" for name in ("v.kriging", "v.nnstat")]


def render(source: Path) -> str:
    """Return HTML that GRASS's converter to man pages accepts."""
    html: str = markdown.markdown(
        source.read_text("utf-8"), extensions=["fenced_code", "tables"], output_format="html"
    )
    html = re.sub(r"<pre><code[^>]*>", '<div class="code"><pre>\n', html)
    html = html.replace("</code></pre>", "</pre></div>").replace('.md"', '.html"')
    html = re.sub(r"</?(thead|tbody)>\n", "", html).replace("<table>", '<table border="1">')
    notice = f"<!-- Made from {source.name} by make manuals. -->\n"
    return notice + html.encode("ascii", "xmlcharrefreplace").decode() + "\n"


if __name__ == "__main__":
    for path in SOURCES:
        path.with_suffix(".html").write_text(render(path))
