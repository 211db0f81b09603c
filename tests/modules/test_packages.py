"""Every way to install, each followed by a job outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import venv

import numpy as np
import pytest
from numpy.testing import assert_allclose

import textbook
from grass_project import CHECKOUT, NEWEST, OURS

OFFLINE = ("--quiet", "--no-index", "--no-deps", "--no-build-isolation")


class Home:
    """A new user, whose every download fails: the proxy is no address at all."""

    def __init__(self, path):
        self.path = path
        self.environment = {"HOME": str(path), "PATH": os.environ["PATH"], "LANG": "C.UTF-8"}
        self.environment |= {"https_proxy": "http://", "http_proxy": "http://"}

    def run(self, *command):
        done = subprocess.run(
            command, env=self.environment, cwd=self.path, capture_output=True, text=True
        )
        assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
        return done.stdout

    def in_grass(self, *command):
        if not (self.path / "project").exists():
            self.run("grass", "-c", "XY", "project", "-e")
        return self.run("grass", "project/PERMANENT", "--exec", *command)

    def run_batch_job(self):
        output = self.in_grass("sh", CHECKOUT / "examples" / "batch_job.sh")
        assert "The 150 samples are" in output
        assert 0.02 < float(output.split("RMSE:")[1]) < 0.06  # the noise is 0.03
        assert (self.path / "variance.tif").stat().st_size > 100_000


@pytest.fixture
def home(tmp_path):
    (tmp_path / "home").mkdir()
    return Home(tmp_path / "home")


@pytest.fixture
def clone(tmp_path):
    """A repository of the files as they are now, committed or not."""
    path = tmp_path / "clone"
    unwanted = shutil.ignore_patterns(".*", "__pycache__", "dist", "build", "demo-output", "*-info")
    shutil.copytree(CHECKOUT, path, symlinks=True, ignore=unwanted)
    assert not any(file.is_symlink() for file in path.rglob("*")), "Windows checks out no links"
    settings = "-c", "user.name=test", "-c", "user.email=test", "-c", "commit.gpgsign=false"
    for words in (("init",), ("add", "."), (*settings, "commit", "--no-verify", "-m", "test")):
        subprocess.run(["git", *words], cwd=path, check=True, capture_output=True)
    return path


def test_g_extension_from_a_clone_then_the_archive_and_its_removal(home, clone):
    home.in_grass("sh", clone / "setup" / "extension.sh")
    home.run_batch_job()
    home.run("make", "-C", clone, "dist", f"DIST={home.path}")
    shutil.rmtree(clone)
    (archive,) = home.path.glob("grass-geostat-*.tar.gz")
    home.in_grass("sh", CHECKOUT / "setup" / "extension.sh", archive)

    (addons,) = home.path.glob(".grass*/addons")
    (home.path / "steps.sh").write_text(
        """set -e
        v.kriging in=samples ic=value out=again
        v.nnstat samples plot=samples.png
        BROWSER=echo g.manual v.kriging
        BROWSER=echo g.manual v.nnstat"""
    )
    output = home.in_grass("sh", "steps.sh")
    assert "value, from 150 samples" in output and "Number of points ........... 150" in output
    cell = re.search(
        r"```python\n(.*?)picture.show", (CHECKOUT / "docs" / "installing.md").read_text(), re.S
    )
    assert 0.02 < float(home.run(sys.executable, "-c", cell[1]).split()[-1]) < 0.2
    assert (home.path / "map.png").stat().st_size > 10_000
    for name in OURS:
        assert f"{addons}/docs/html/{name}.html" in output
        assert "EXAMPLES" in (addons / "docs" / "man" / "man1" / f"{name}.1").read_text()
        for figure in (CHECKOUT / name).glob("*.png"):
            assert (addons / "docs" / "html" / figure.name).read_bytes() == figure.read_bytes()

    home.in_grass("g.extension", "-f", "extension=v.kriging", "operation=remove")
    left = {path.name for path in addons.rglob("*") if path.is_file()}
    assert left <= {"extensions.xml", "modules.xml", "grass_logo.png", "grassdocs.css"} | {
        name
        for name in left
        if name.startswith("hamburger")  # GRASS's own, like those
    }


@pytest.mark.skipif(not (NEWEST.with_name("lint") / "ready").exists(), reason="no ruff; make lint")
def test_the_folder_for_the_addons_repository(home, clone):
    tools = NEWEST.parent
    home.run("make", "-C", clone, "submission", f"TOOLS={tools}", "-o", tools / "lint" / "ready")
    addon = clone / "dist" / "src" / "vector" / "v.kriging"
    home.run(tools / "lint" / "bin" / "ruff", "format", "--isolated", "--check", addon / "lib")
    for name in OURS:
        script, manual, page, rules, packages = (
            (addon / name / each).read_text()
            for each in (
                f"{name}.py",
                f"{name}.md",
                f"{name}.html",
                "CMakeLists.txt",
                "requirements.txt",
            )
        )
        header = re.findall(r"^# ([A-Z()]+): +\S", script, re.MULTILINE)
        assert header == ["MODULE", "AUTHOR(S)", "PURPOSE", "COPYRIGHT"] and "GPL-2.0" in script
        for title in ("DESCRIPTION", "SEE ALSO", "AUTHORS"):
            assert f"## {title}\n" in manual and f"<h2>{title}</h2>" in page
        assert f"project({name} " in rules and "\nscipy>=" in packages
    home.in_grass("sh", clone / "setup" / "extension.sh", addon)
    tests = (addon / name / "tests" for name in OURS)
    assert "2 passed" in home.in_grass(sys.executable, "-m", "pytest", "-c", os.devnull, *tests)


@pytest.mark.skipif(not shutil.which("cmake"), reason="no CMake")
def test_cmake_installs_the_library_and_names_the_modules(home):
    """The modules' own rules need a GRASS built with CMake, where the tests above use them."""
    (home.path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.22)\nproject(library LANGUAGES NONE)\n"
        f'add_subdirectory("{CHECKOUT / "lib"}" lib)\n'
    )
    home.run("cmake", "-B", "build", f"-DPYTHON_EXECUTABLE={sys.executable}")
    home.run("cmake", "--install", "build", "--prefix", home.path / "addons")
    installed, sources = home.path / "addons" / "etc" / "v.kriging", CHECKOUT / "lib"
    files = [
        {path.relative_to(root) for path in root.rglob("*.py")} for root in (installed, sources)
    ]
    assert files[0] == files[1] and len(list(installed.rglob("*.pyc"))) == len(files[0])
    rules = "".join((CHECKOUT / part / "CMakeLists.txt").read_text() for part in (".", *OURS))
    assert set(re.findall(r"^project\((\S+)", rules, re.MULTILINE)) == set(OURS)


def test_pip_from_git_with_the_systems_packages(home, clone):
    venv.create(home.path / "venv", system_site_packages=True)
    programs = home.path / "venv" / "bin"
    home.environment["NUMBA_DISABLE_JIT"] = "1"  # the next test compiles in what pip installed
    home.run(programs / "python", "-m", "pip", "install", *OFFLINE, f"git+{clone.as_uri()}")
    shutil.rmtree(clone)
    # As on Windows, pip's folder for programs is not on the PATH.
    home.in_grass(programs / "python", "-m", "grass_geostat.tools.commands")
    home.run_batch_job()
    # GRASS hands its dialog a command line, which the Run button then runs.
    (home.path / "dialog").write_text('#!/bin/sh\neval "$2"\n')
    (home.path / "dialog").chmod(0o755)
    dialog = (
        'GRASS_PYTHON="$PWD/dialog" v.nnstat samples --ui || true'  # the parser then exits with 1
    )
    assert "Number of points ........... 150" in home.in_grass("sh", "-c", dialog)
    home.environment["PATH"] = f"{programs}:{home.environment['PATH']}"
    listing = "import importlib.metadata as m; print(*m.requires('grass-geostat'), sep='\\n')"
    extras = [line for line in home.run("python", "-c", listing).splitlines() if "extra" in line]
    assert sorted(line.partition(">")[0].strip(" (") for line in extras) == [
        "distributed",
        "numba",
        "scikit-learn",
    ]
    outside = subprocess.run(["v.kriging"], env=home.environment, capture_output=True, text=True)
    assert outside.returncode and outside.stderr.startswith("v.kriging runs only inside GRASS")


@pytest.mark.skipif(not (NEWEST / "ready").exists(), reason="no environment of new packages")
def test_a_wheel_with_the_newest_packages_and_grass_session(home, clone, generator):
    pip, site = (NEWEST / "bin" / "python", "-m", "pip"), home.path / "site"
    home.run(*pip, "wheel", *OFFLINE, clone)
    shutil.rmtree(clone)
    home.run(*pip, "install", *OFFLINE, "--target", site, *home.path.glob("*.whl"))
    assert (site / "grass_geostat" / "py.typed").exists()
    home.environment["PYTHONPATH"] = str(site)
    home.environment["PATH"] = f"{site / 'bin'}:{home.environment['PATH']}"

    output = home.run(pip[0], CHECKOUT / "examples" / "session_script.py", "results")
    assert "The 150 samples are" in output and float(output.split("RMSE:")[1]) < 0.1
    assert (home.path / "results" / "estimate.tif").exists()

    # So many targets take the compiled path.
    places, values = textbook.scatter(generator, 200)
    targets = generator.random((20_000, 2)) * 100
    np.savez(home.path / "data.npz", places, values, targets)
    script = f"""import sys, numpy, grass_geostat
places, values, targets = numpy.load("data.npz").values()
found = grass_geostat.fit(places, values, "{textbook.MODEL}", npmax=32).predict(targets)
assert "numba" in sys.modules
print([found.estimate[:50].tolist(), found.variance[:50].tolist()])"""
    expected = textbook.krige_each(places, values, targets[:50], textbook.nearest(32))
    assert_allclose(json.loads(home.run(pip[0], "-c", script)), expected, atol=1e-9)


@pytest.mark.parametrize("name", OURS)
def test_a_missing_package_gives_the_command_for_that_python(grass, name):
    venv.create(grass.folder / "bare")
    python = grass.folder / "bare" / "bin" / "python"
    words = ["input=p", "icolumn=v"][: 1 + (name == "v.kriging")]
    message = grass.fails(str(python), str(CHECKOUT / name / f"{name}.py"), *words)
    assert f"{python} -m pip install numpy scipy" in message
