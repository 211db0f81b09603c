"""The examples of the manuals and docs, and what is made from them."""

import doctest
import re
import shutil

import pytest

import grass_geostat
from grass_project import CHECKOUT, OURS


@pytest.mark.parametrize("name", OURS)
def test_every_example_of_the_manual_runs(grass, name):
    grass.put_modules_on_path()
    examples = re.findall(
        r"```sh\n(.*?)```", (CHECKOUT / name / f"{name}.md").read_text(), re.DOTALL
    )
    if "v.buffer" in "".join(examples) and not shutil.which(
        "v.buffer", path=grass.environment["PATH"]
    ):
        pytest.skip("this GRASS was built without v.buffer")
    # Some awks take their seed from the clock.
    script = "".join(examples).replace("awk 'BEGIN {", "awk 'BEGIN {srand(1); ")
    output = grass.run("sh", "-ec", script)
    for figure in re.findall(
        r"!\[.*?\]\((.*?)\)", (CHECKOUT / name / f"{name}.md").read_text(), re.S
    ):
        assert (CHECKOUT / name / figure).is_file()
    if name == "v.kriging":
        index = float(re.search(r"year=y2025 +(\S+)", output)[1])
        assert abs(index - 0.2) < 0.02
        assert "effects on the values' logarithms" in " ".join(output.split())
    else:
        assert output.count("The points are random") == 2
        assert output.count("The points are clustered") == 2
        assert '"pattern": "segregated"' in output and "\npattern=random\n" in output


@pytest.mark.parametrize("name", OURS)
def test_the_html_manual_follows_its_source(name):
    pytest.importorskip("markdown")
    from manuals import render

    source = CHECKOUT / name / f"{name}.md"
    assert source.with_suffix(".html").read_text() == render(source), "run make manuals"


def test_the_examples_of_the_library_page():
    result = doctest.testfile(
        str(CHECKOUT / "docs" / "library.md"), False, optionflags=doctest.ELLIPSIS
    )
    assert result.attempted > 10 and not result.failed


def test_the_examples_of_the_patterns_page():
    result = doctest.testfile(str(CHECKOUT / "docs" / "patterns.md"), False)
    assert result.attempted > 10 and not result.failed


def test_the_citation_has_the_current_version():
    assert f"\nversion: {grass_geostat.__version__}\n" in (CHECKOUT / "CITATION.cff").read_text()
