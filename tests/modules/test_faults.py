"""Wrong input and interruptions: one clear error, and nothing lost."""

import resource
import signal
import subprocess
import time
from html.parser import HTMLParser

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import textbook
from textbook import MODEL


@pytest.fixture
def grass(grass, generator):
    places, values = textbook.scatter(generator, 60)
    grass.points(places, v=values, w=values**2)
    return grass


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("icolumn=zinc", "Its columns are: cat, v, w"),
        ("input=nothing", "<nothing> not found"),
        ("where=vv>1", "no such column: vv"),
        ("where=1;DELETE/**/FROM/**/p_1", "Check the SQL"),
        ("where=v>99", "No point of vector map <p> is selected"),
        ("layer=3", "no points in layer 3. List its layers with: v.category input=p"),
        ("cats=1-x", "cats"),
        ("model=nugget(1) hz_range=5", "model and hz_range cannot"),
        ("-u -b", "<-u> and <-b> are mutually exclusive"),
        ("threshold=1 transform=log", "(an indicator)"),
        ("-u final_function=bivariate", "-u asks for a univariate"),
        ("drift_columns=w output=e", "drift_columns and output cannot"),
        ("drift=nothing", "<nothing> not found"),
        ("trend=cubic cats=1-9", "too many for 9 samples"),
        ("surface=nothing", "surface needs a 3D job"),
        ("block=5", "two or three lengths"),
        ("radius=0", "above 0"),
        ("output=e variance=e", "Give variance another name"),
        ("points=p points_output=p --o", "name of its own"),
        ("load_model=nothing.json", "<nothing.json>"),
        ("output=e report=nowhere/r.txt", "<nowhere/r.txt>"),
    ],
)
def test_a_refusal_names_its_cause(grass, words, message):
    options = dict(word.split("=", 1) for word in words.split() if "=" in word)
    assert message in grass.refusal(*(word for word in words.split() if "=" not in word), **options)


def test_an_empty_map_an_empty_region_and_too_many_points(grass, generator):
    grass.run("v.edit", map="empty", tool="create")
    assert "has no points" in grass.refusal(input="empty")
    assert "has no points" in grass.fails("v.nnstat", input="empty")
    grass.points(generator.random((3000, 2)), "many", v=generator.random(3000))
    assert "Remove npmax" in grass.refusal(input="many", npmax=0, memory=100, output="e")
    assert grass.kriging(input="many", model=MODEL, memory=100)["n"] == 3000
    grass.run("g.region", w=500, e=600)
    assert "g.region vector=p" in grass.refusal(output="e")


def test_existing_outputs_need_overwrite(grass):
    grass.run("g.region", b=-5, t=5, res3=50, tbres=5)
    outputs = {
        "output": "e",
        "crossvalid": "x.txt",
        "save_model": "m.json",
        "report": "r.txt",
        "points_output": "o",
    }
    grass.kriging(model=MODEL, points="p", **outputs)
    grass.kriging(model=MODEL, zcolumn="w", output="volume")
    for option, name in outputs.items():
        assert "--overwrite" in grass.refusal(points="p", **{option: name})
    assert "--overwrite" in grass.refusal(zcolumn="w", output="volume")
    grass.kriging("--o", icolumn="w", model=MODEL, points="p", **outputs)
    assert_array_equal(grass.table("o")["estimate"], grass.table("p")["w"])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_job_changes_nothing(grass, number):
    options = {
        "phase": "final",
        "output": "e",
        "variance": "s",
        "report": "r.txt",
        "crossvalid": "x.csv",
    }
    grass.kriging(**options)
    grass.run("r.mapcalc", expression="MASK = 1")
    grass.run("g.region", res=0.03)
    before = grass.contents()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell ignores it
    process = grass.start(
        "v.kriging", "--o", input="p", icolumn="v", npmax=40, lpieces=5, **options
    )
    while "Kriging" not in (line := process.stderr.readline()):
        assert line
    time.sleep(0.5)
    process.send_signal(number)
    messages = process.communicate()[1]
    after = grass.contents()
    assert process.returncode != 0 and "Traceback" not in messages
    assert {path: after[path] for path in before} == before
    assert number == signal.SIGKILL or after == before


@pytest.mark.parametrize("limit", [3000, 100_000])
def test_a_full_disk_changes_nothing(grass, monkeypatch, limit):
    grass.kriging(model=MODEL, output="e", crossvalid="x.csv")
    grass.run("g.region", res=0.5)
    start, grass.is_cold = subprocess.Popen, True

    def cramped(*arguments, **options):
        limits = resource.RLIMIT_FSIZE, (limit, limit)
        return start(*arguments, **options, preexec_fn=lambda: resource.setrlimit(*limits))

    monkeypatch.setattr(subprocess, "Popen", cramped)
    assert "free disk space" in grass.refusal(
        "--o", icolumn="w", model=MODEL, output="e", crossvalid="x.csv"
    )


def test_jobs_in_one_mapset_do_not_disturb_each_other(grass):
    grass.run("r.mapcalc", expression="MASK = if(col() > 2, 1, null())")

    def job(column, suffix):
        outputs = {"output": column + suffix, "points": "p", "points_output": column + suffix}
        return {"input": "p", "icolumn": column, "phase": "final", **outputs}

    together = [grass.start("v.kriging", **job(column, "_together")) for column in "vw"]
    for process in together:
        messages = process.communicate()[1]
        assert process.returncode == 0, messages
    for column in "vw":
        grass.run("v.kriging", **job(column, "_alone"))
        assert_array_equal(grass.raster(f"{column}_together"), grass.raster(f"{column}_alone"))
        assert_array_equal(grass.table(f"{column}_together")["estimate"], grass.table("p")[column])


def test_names_and_attributes_stay_text_in_the_page_and_plots(grass, generator):
    column, level = r"<b>$\nonsense{$</b>", "<script>alert(1)</script>"
    places, values = textbook.scatter(generator, 60)
    grass.points(places, "q", **{column: values, "kind": ["!", level] * 30})
    grass.kriging(
        input="q",
        icolumn=column,
        drift_columns="kind",
        learner="linear",
        report="r.html",
        fileformat="svg",
    )
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed((grass.folder / "r.html").read_text())
    assert not {"b", "script", "link"} & {tag for tag, _ in tags}
    assert f"kind={level}" in texts and f"Kriging of {column} in q" in texts
    images = [attributes["src"] for tag, attributes in tags if tag == "img"]
    assert len(images) >= 3 and all(source.startswith("data:image/png") for source in images)
    assert np.all(
        [
            title in texts
            for title in ("Candidate models", "Trend surfaces", "To make the map again")
        ]
    )
