"""The window of -e, opened for real on a virtual display."""

import importlib.util
import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import textbook
from grass_project import CHECKOUT


@pytest.fixture
def window(grass):
    if not (importlib.util.find_spec("wx") and shutil.which("xvfb-run")):
        pytest.skip("no wxPython, or no Xvfb")

    def use(steps, *words):
        """Return the exit code, what was shown before each step, and the messages."""
        display = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24 -noreset", sys.executable]
        command = [*display, CHECKOUT / "tests" / "window_driver.py", json.dumps(steps), *words]
        done = subprocess.run(
            command, env=grass.environment, cwd=grass.folder, capture_output=True, timeout=300
        )
        lines, messages = done.stdout.decode().splitlines(), done.stderr.decode()
        assert "Traceback" not in done.stdout.decode() + messages, messages
        seen = [json.loads(line) for line in lines[: len(steps)]]
        return done.returncode, seen, "\n".join([*lines[len(steps) :], messages])

    return use


def value(seen, name):
    return float(re.search(rf"\b{name}[=(]([\d.]+)", seen["model"])[1])


def test_drag_refit_accept_and_the_recorded_command_makes_the_same_map(grass, window, generator):
    places, values = textbook.scatter(generator, 90)
    values[40] += 5
    grass.points(places, v=np.exp(values))
    grass.run("r.mapcalc", expression="slope = x() / 100")
    steps = [
        ("drag", 0, 1, 30, 1.0),
        ("drag", 0, 0, 0, 0.3),
        ("click", "Hold Nugget"),
        ("type", "Range", "1,5"),
        ("click", "Accept"),
        ("turn", 0.6, 0.6),
        ("click", "Fit to the points"),
        ("click", "Add a term"),
        ("click", "Undo"),
        ("pick_outlier",),
        ("click", "Accept"),
    ]
    job = (
        "input=p",
        "icolumn=v",
        "drift=slope",
        "transform=log",
        "output=e",
        "variance=s",
        "lmax=50",
    )
    code, seen, messages = window(steps, *job, "model=nugget(0.1)+spherical(psill=1.2, range=40)")
    assert code == 0, messages
    first, dragged, lifted, _, refused, still_open, turned, fitted, added, undone, picked = seen
    assert np.all(np.array(first["size"]) <= [1366, 768 - 60])  # less a title and a task bar
    assert_allclose([value(dragged, "range"), value(dragged, "psill")], [30, 0.9], rtol=0.03)
    assert dragged["scores"][0] != first["scores"][0] and dragged["scores"][1] == first["scores"][1]
    assert_allclose(value(lifted, "nugget"), 0.3, atol=0.02)
    assert "Range cannot be <1,5>" in refused["status"] and still_open["model"] == lifted["model"]
    assert abs(value(turned, "azimuth") - 45) <= 1
    assert value(fitted, "nugget") == value(lifted, "nugget")
    assert value(fitted, "psill") != value(turned, "psill")
    assert "exponential" in added["model"] and undone["model"] == fitted["model"]
    assert picked["status"].startswith("Category 41 at")

    history = grass.run("r.info", "-h", map="e")
    pasted = history[history.rindex("v.kriging") :].replace("v.kriging", "printf '%s\\0'")
    words = ["v.kriging", *grass.run("sh", "-ec", pasted).split("\0")[:-1]]
    assert f"model={fitted['model']}" in [" ".join(each.split()) for each in words]
    assert "-e" not in words and "\n" in "".join(words)
    accepted = grass.raster("e"), grass.raster("s")
    summary = json.loads(grass.run(*words, "--o", "format=json"))
    # One of the two runs may have loaded the compiled kernels, which round otherwise.
    assert_allclose([grass.raster("e"), grass.raster("s")], accepted, rtol=1e-10)
    shown = [float(each) for each in picked["scores"][0][:2]]
    assert_allclose(
        shown, [summary[key]["rmse"] for key in ("map_validation", "crossvalidation")], 1e-3
    )


@pytest.mark.parametrize("ending", [("click", "Cancel"), ("stop",)], ids=["cancel", "stop"])
def test_without_accept_nothing_is_written(grass, window, generator, ending):
    places, values = textbook.scatter(generator, 40)
    grass.points(places, v=values)
    before = grass.contents()
    job = "input=p", "icolumn=v", "output=e", "report=r.html", f"model={textbook.MODEL}"
    code, _, messages = window([("type", "Nugget", "0.25"), ending], *job)
    assert code == 1 and "nothing was written" in messages and "nugget(0.25)" in messages
    assert grass.contents() == before


def test_what_the_window_cannot_serve_is_refused_before_any_work(grass):
    for name, given in {"phase": "final", "domain": "d", "cocolumns": "w", "kind": "rate"}.items():
        assert re.search(f"-e .*{name}", grass.refusal("-e", **{name: given}))
    assert "one column" in grass.refusal("-e", icolumn="v,w")
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        grass.environment.pop(name, None)
    if importlib.util.find_spec("wx") and sys.platform == "linux":
        assert "there is no display" in grass.refusal("-e")
    (grass.path / "wx.py").write_text("raise ImportError")
    grass.environment["PYTHONPATH"] = f"{grass.path}:{grass.environment['PYTHONPATH']}"
    grass.environment["PYTHONDONTWRITEBYTECODE"] = "1"
    assert "-e needs wxPython" in grass.refusal("-e")
