"""Real GRASS mapsets, in which tests run the modules as a user would."""

import atexit
import contextlib
import json
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

import warm_client

TESTS = Path(__file__).resolve().parent
CHECKOUT = TESTS.parent  # the recording of a release sets another
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
NEWEST = CACHE / "grass-geostat" / "newest"  # make test builds it
OURS = ("v.kriging", "v.nnstat")
DATABASE = "$GISDBASE/$LOCATION_NAME/$MAPSET/sqlite/sqlite.db"
# The variables that neither Python's start nor the warm Python's imports depend on.
READ_LATER = {"GISRC", "PATH", "WIND_OVERRIDE"}
READ_LATER |= {"GRASS_MASK", "GRASS_REGION", "GRASS_VECTOR_TEMPORARY"}
# Or glibc would return NumPy's temporary arrays to the system, and fault their pages in again.
KEEP_FREED_MEMORY = {"MALLOC_TRIM_THRESHOLD_": "300000000", "MALLOC_MMAP_THRESHOLD_": "33000000"}

# A GRASS module takes a tenth of a second to load, so what many tests ask for alike is
# made once, and copied.
_made = {}
_centres = {}
_warm_pythons = {}


def create_project(path, crs):
    """Return the project's path, and the environment of a session in it."""
    if not shutil.which("grass"):
        pytest.fail("GRASS is not installed; run make test")
    subprocess.run(["grass", "-c", crs, path, "-e"], check=True, capture_output=True)
    dump = "import json, os, sys; json.dump(dict(os.environ), open(sys.argv[1], 'w'))"
    command = ["grass", path / "PERMANENT", "--exec", sys.executable, "-c", dump, path / "env"]
    subprocess.run(command, check=True, capture_output=True)
    environment = json.loads((path / "env").read_text())
    for name in ("TMPDIR", "TEMP", "TMP"):  # they ended with that session
        environment.pop(name, None)
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # every run would compile the library
    return path, environment


def as_words(options):
    return [f"{key}={value}" for key, value in options.items() if value is not None]


def warm_python(environment, kind="modules"):
    """Return the address of the warm Python of this kind, which serves every project."""
    if kind not in _warm_pythons:
        folder = tempfile.mkdtemp()  # a socket's path must be short
        atexit.register(shutil.rmtree, folder)
        script = (CHECKOUT / "tests" if kind == "modules" else TESTS) / "warm_python.py"
        command = [sys.executable, script, f"{folder}/socket", kind]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        variables = environment | KEEP_FREED_MEMORY
        _warm_pythons[kind] = process = subprocess.Popen(command, env=variables, **pipes)
        atexit.register(process.communicate)  # it ends with its input
        assert process.stdout.readline(), "the warm Python did not start"
    return _warm_pythons[kind].args[2]


class Mapset:
    """Our modules run in a warm Python, unless a test changes `environment` or sets `is_cold`."""

    def __init__(self, project, environment, folder):
        self.folder = folder
        self.path = Path(tempfile.mkdtemp(prefix="m", dir=project))
        shutil.copy(project / "PERMANENT" / "DEFAULT_WIND", self.path / "WIND")
        settings = self.path / "gisrc"
        names = {
            "GISDBASE": project.parent,
            "LOCATION_NAME": project.name,
            "MAPSET": self.path.name,
        }
        settings.write_bytes(
            os.fsencode("".join(f"{key}: {name}\n" for key, name in names.items()))
        )
        self.environment = environment | {"GISRC": str(settings), "GRASS_MESSAGE_FORMAT": "plain"}
        self._usual, self.is_cold = dict(self.environment), False
        self.make("VAR", "db.connect", "-d")

    def make(self, product, module, *words, **options):
        """Run a module whose `product`, a file or folder, depends on its arguments alone."""
        key, path = (self.path.parent, module, words, *options.items()), self.path / product
        if key not in _made:
            self.run(module, *words, **options)
            files = path.iterdir() if path.is_dir() else [path]
            _made[key] = {file.relative_to(self.path): file.read_bytes() for file in files}
            return
        shutil.rmtree(path, ignore_errors=True)
        for name, content in _made[key].items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).write_bytes(content)

    def put_modules_on_path(self):
        """In a script that `sh` runs, they then use the warm Python too."""
        programs, client = self.path / "programs", CHECKOUT / "tests" / "warm_client.py"
        programs.mkdir()
        start = f'#!/bin/sh\nexec "{sys.executable}" ${{WARM_PYTHON:+"{client}" "$WARM_PYTHON"}}'
        for name in OURS:
            (programs / name).write_text(f'{start} "{CHECKOUT / name / name}.py" "$@"\n')
            (programs / name).chmod(0o755)
        self.environment["PATH"] = f"{programs}:{self.environment['PATH']}"

    @property
    def _is_warm(self):
        changed = {name for name, _value in self.environment.items() ^ self._usual.items()}
        return not self.is_cold and changed <= READ_LATER

    def start(self, module, *words, **options):
        program = (
            [sys.executable, CHECKOUT / module / f"{module}.py"] if module in OURS else [module]
        )
        is_script = module == "sh" and self._is_warm
        return subprocess.Popen(
            [*program, *words, *as_words(options)],
            env=self.environment | ({"WARM_PYTHON": warm_python(self._usual)} if is_script else {}),
            cwd=self.folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            errors="replace",
        )

    def attempt(self, module, *words, stdin=None, **options):
        """Return the exit code, the output and the messages as one line."""
        if module in OURS and self._is_warm:
            command = [CHECKOUT / module / f"{module}.py", *words, *as_words(options)]
            code, output, messages = self._run_warm("modules", command)
        else:
            process = self.start(module, *words, **options)
            output, messages = process.communicate(stdin)
            code = process.returncode
        assert "Traceback" not in messages and "Warning:" not in messages, messages
        return code, output, " ".join(messages.split())

    def _use_library(self, *words):
        code, _output, messages = self._run_warm("library", [TESTS / "grass_library.py", *words])
        assert code == 0, messages

    def _run_warm(self, kind, command):
        address = warm_python(self._usual, kind)
        with contextlib.ExitStack() as stack:
            files = [
                stack.enter_context(tempfile.TemporaryFile("w+", errors="replace"))
                for _stream in range(3)
            ]
            streams = [file.fileno() for file in files]
            code = warm_client.run(address, command, self.environment, self.folder, streams)
            for file in files:
                file.seek(0)
            return code, files[1].read(), files[2].read()

    def run(self, module, *words, **options):
        code, output, messages = self.attempt(module, *words, **options)
        assert code == 0, messages
        if module in OURS:
            self.messages = messages
        return output

    def fails(self, module, *words, **options):
        """Return the one error of a run that must fail and change nothing."""
        before = self.contents()
        code, output, messages = self.attempt(module, *words, **options)
        assert code != 0 and not output
        assert messages.count("ERROR") == 1, messages
        assert self.contents() == before
        return messages[messages.index("ERROR") :]

    def kriging(self, *words, **options):
        return self._results("v.kriging", *words, **{"input": "p", "icolumn": "v", **options})

    def refusal(self, *words, **options):
        return self.fails("v.kriging", *words, **{"input": "p", "icolumn": "v", **options})

    def nnstat(self, *words, **options):
        return self._results("v.nnstat", *words, **{"input": "p", **options})

    def _results(self, module, *words, **options):
        return json.loads(
            self.run(module, *words, format="json", **options), parse_constant=pytest.fail
        )

    def contents(self):
        """Return every file of the mapset and the working directory."""
        files = [*self.path.rglob("*"), *self.folder.rglob("*")]
        return {
            path: path.read_bytes() for path in files if path.is_file() and path.suffix != ".db"
        }

    def points(self, places, name="p", categories=None, **columns):
        """Make a map of points; None or NaN in a column is NULL."""
        places = np.asarray(places, dtype=float)
        categories = range(1, len(places) + 1) if categories is None else categories
        rows = zip(map(int, categories), *places.T.tolist(), strict=True)
        (self.path / "dump").write_text(json.dumps(list(rows)))
        self._use_library("write_points", name, self.path / "dump")
        if columns:
            self.link(name, categories, columns)

    def shapes(self, name, lines=(), areas=(), categories=None):
        """Make a map of lines, and of areas as rings that start at their lower left."""

        def feature(kind, vertices, label=""):
            listed = "".join(f" {x!r} {y!r}\n" for x, y in np.asarray(vertices, float).tolist())
            return f"{kind} {len(vertices)} {int(bool(label))}\n{listed}{label}"

        text = "".join(feature("L", line) for line in lines)
        for category, rings in zip(categories or range(1, len(areas) + 1), areas, strict=True):
            text += "".join(feature("B", [*ring, ring[0]]) for ring in rings)
            text += feature("C", [rings[0][0] + 0.5], f" 1 {category}\n")
        self.run("v.in.ascii", "-n", input="-", format="standard", output=name, stdin=text)

    def link(self, name, categories, columns, key="cat", layer=1):
        table = f"{name}_{layer}"
        types = [
            '"{}" {}'.format(
                column.replace('"', '""'),
                "TEXT" if any(isinstance(cell, str) for cell in cells) else "DOUBLE PRECISION",
            )
            for column, cells in columns.items()
        ]
        rows = zip(
            map(int, categories),
            *(np.asarray(cells, dtype=object) for cells in columns.values()),
            strict=True,
        )
        with self.database() as connection:
            connection.execute(f"DROP TABLE IF EXISTS {table}")
            connection.execute(f"CREATE TABLE {table} ({key} INTEGER, {', '.join(types)})")
            connection.executemany(f"INSERT INTO {table} VALUES (?{', ?' * len(types)})", rows)
        with (self.path / "vector" / name / "dbln").open("a") as links:  # as v.db.connect does
            links.write(f"{layer}/{table}|{table}|{key}|{DATABASE}|sqlite\n")

    @contextlib.contextmanager
    def database(self):
        (self.path / "sqlite").mkdir(exist_ok=True)
        with (
            contextlib.closing(sqlite3.connect(self.path / "sqlite" / "sqlite.db")) as connection,
            connection,
        ):
            yield connection

    def table(self, name):
        """Return the columns of a map's table, by category."""
        link = (self.path / "vector" / name / "dbln").read_text().strip().split("|")
        if link[-1] == "dbf":
            return {key: np.array(cells, dtype=float) for key, cells in self.records(name).items()}
        table, key = link[1:3]
        with self.database() as connection:
            cursor = connection.execute(f"SELECT * FROM {table} ORDER BY {key}")
            names, columns = [each[0] for each in cursor.description], zip(*cursor, strict=True)
        return {
            name: np.array(cells, dtype=object if str in map(type, cells) else float)
            for name, cells in zip(names, columns, strict=True)
        }

    def records(self, name, **options):
        """Return the rows of a map's table as GRASS reads it, wherever it lies."""
        text = self.run("v.db.select", map=name, separator="\x1f", **options)
        header, *rows = (line.split("\x1f") for line in text.splitlines())
        return dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))

    def estimates(self, *words, points="t", **options):
        """Krige at the map `t`; return the estimates and variances."""
        self.summary = self.kriging("--o", *words, points=points, points_output="result", **options)
        table = self.table("result")
        return table["estimate"], table["variance"]

    def cells(self, name, volume=False):
        """Return the cells' centres and values, by GRASS's own account of where they lie."""
        masks = self.path / "cell" / "MASK", self.path / "grid3" / "RASTER3D_MASK"
        assert not any(mask.exists() for mask in masks), "a mask would hide centres"
        key, axes = ((self.path / "WIND").read_text(), volume), "xyz"[: 2 + volume]
        if key not in _centres:
            formulas = "".join(f"at_{axis} = {axis}()\n" for axis in axes)
            self.run("r3.mapcalc" if volume else "r.mapcalc", "--o", stdin=formulas, file="-")
            _centres[key] = [self.raster(f"at_{axis}", volume) for axis in axes]
        return np.column_stack(_centres[key]), self.raster(name, volume)

    def raster(self, name, volume=False):
        self._use_library("read_voxels" if volume else "read_cells", name, self.path / "dump")
        return np.fromfile(self.path / "dump")
