"""Installing with g.extension, finding the packages, and the manuals' examples."""

import os
import re
import subprocess
import sys
import venv

import pytest

from grass_project import CHECKOUT, OURS


def test_g_extension_installs_both_modules_offline(tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    environment = {"HOME": str(home), "PATH": os.environ["PATH"], "LANG": "C.UTF-8"}
    # A proxy that is no address at all fails any download before it is tried.
    environment |= {"https_proxy": "http://", "http_proxy": "http://"}

    def in_new_shell(*command):
        done = subprocess.run(
            ["grass", *command], env=environment, cwd=home, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    in_new_shell("-c", "XY", "project", "-e")
    session = "project/PERMANENT", "--exec"
    in_new_shell(*session, "sh", CHECKOUT / "setup" / "extension.sh")
    in_new_shell(*session, "v.random", "output=p", "npoints=30", "column=v", "zmax=1", "seed=1")
    assert "Number of points ........... 30" in in_new_shell(
        *session, "v.nnstat", "p", "plot=p.png"
    )
    assert "30 samples of <v>" in in_new_shell(*session, "v.kriging", "in=p", "ic=v", "out=e")
    (addons,) = home.glob(".grass*/addons")
    for name in OURS:
        assert "EXAMPLES" in (addons / "docs" / "html" / f"{name}.html").read_text()
        assert "EXAMPLES" in (addons / "docs" / "man" / "man1" / f"{name}.1").read_text()


@pytest.mark.parametrize("name", OURS)
def test_a_missing_package_gives_the_command_for_that_python(grass, name):
    venv.create(grass.folder / "bare")
    python = grass.folder / "bare" / "bin" / "python"
    words = ["input=p", "icolumn=v"][: 1 + (name == "v.kriging")]
    message = grass.fails(str(python), str(CHECKOUT / name / f"{name}.py"), *words)
    assert f"{python} -m pip install numpy scipy" in message


@pytest.mark.parametrize("name", OURS)
def test_every_example_of_the_manual_runs(grass, name):
    programs = grass.path / "programs"
    programs.mkdir()
    for each in OURS:
        (programs / each).write_text(
            f'#!/bin/sh\nexec "{sys.executable}" "{CHECKOUT / each / each}.py" "$@"\n'
        )
        (programs / each).chmod(0o755)
    grass.environment["PATH"] = f"{programs}:{grass.environment['PATH']}"
    examples = re.findall(
        r"```sh\n(.*?)```", (CHECKOUT / name / f"{name}.md").read_text(), re.DOTALL
    )
    output = grass.run("sh", "-ec", "".join(examples))
    if name == "v.kriging":
        index = float(re.search(r"year=y2025 +(\S+)", output)[1])
        assert abs(index - 0.2) < 0.02
    else:
        assert output.count("The points are random") == 2


@pytest.mark.parametrize("name", OURS)
def test_the_html_manual_follows_its_source(name):
    pytest.importorskip("markdown")
    from manuals import render

    source = CHECKOUT / name / f"{name}.md"
    assert source.with_suffix(".html").read_text() == render(source), "run make manuals"
