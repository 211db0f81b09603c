"""The wxGUI dialogs, opened for real on a virtual display."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import textbook
from grass_project import CHECKOUT


@pytest.fixture
def dialog(grass):
    has_gui = Path(grass.environment["GISBASE"], "gui", "wxpython", "gui_core").is_dir()
    has_wx = (
        subprocess.run([sys.executable, "-c", "import wx"], capture_output=True).returncode == 0
    )
    if not (has_gui and has_wx and shutil.which("xvfb-run")):
        pytest.skip("no wxGUI, or no Xvfb")
    grass.put_modules_on_path()
    grass.environment["HOME"] = str(grass.folder)  # the GUI keeps settings there

    def use(*words):
        display = ["xvfb-run", "-a", "-s", "-screen 0 1280x1000x24 -noreset"]
        command = [*display, sys.executable, CHECKOUT / "tests" / "dialog_driver.py", *words]
        done = subprocess.run(
            command, env=grass.environment, cwd=grass.folder, capture_output=True, timeout=300
        )
        assert done.returncode == 0, done.stderr.decode()
        return json.loads(done.stdout.splitlines()[-1])

    return use


def test_a_job_from_each_dialog(grass, dialog, generator):
    places, values = textbook.scatter(generator, 40)
    grass.points(places, v=values, depth=values)
    grass.points(places + 1, "other", lead=values)

    seen = dialog("v.nnstat", "input=p")
    assert seen["tabs"][0] == "Main" and seen["first"][0] == "input"
    assert seen["choices"]["input"] == {
        name: ["cat", "v", "depth"] for name in ("zcolumn", "type_column", "mark_column")
    }
    assert "Number of points ........... 40" in seen["output"]

    words = "input=p", "icolumn=v", "output=e", "coinput=other", "coinput="
    seen = dialog("v.kriging", *words, f"model={textbook.MODEL}")
    assert seen["tabs"][0] == "Main"
    assert seen["first"] == ["input", "icolumn", "output", "report", "variance", "quantity"]
    assert all(columns == ["cat", "v", "depth"] for columns in seen["choices"]["input"].values())
    after = seen["choices"]["coinput"]
    assert (after["cocolumns"], after["icolumn"]) == (["cat", "lead"], ["cat", "v", "depth"])
    centres, cells = grass.cells("e")
    assert_allclose(cells, textbook.krige(places, values, centres)[0], atol=1e-9)
