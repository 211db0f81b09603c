"""A GRASS project with made-up points, in which whole commands are timed."""

import contextlib
import json
import os
import sqlite3
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import common
import numpy as np

from grass_geostat.runtime.arrays import Floats

MODEL = "nugget(0.05) + exponential(psill=0.95, range=2000)"
SIDE, HEIGHT = 10_000, 5000


def field(count: int, dimensions: int, places: Floats | None = None) -> Floats:
    """Return random or the given places and, last, values that follow MODEL."""
    generator = np.random.default_rng(count)
    if places is None:
        places = generator.random((count, dimensions)) * [SIDE, SIDE, HEIGHT][:dimensions]
    places = np.round(places, 6)
    waves = 200 if count <= 100_000 else 10
    # The spectrum of the exponential covariance is Cauchy's distribution.
    frequencies = (
        generator.normal(size=(waves, dimensions)) / generator.normal(size=(waves, 1)) * 3 / 2000
    )
    values = generator.normal(0, np.sqrt(0.05), count)
    for frequency in frequencies:
        values += np.sqrt(1.9 / waves) * np.cos(
            places @ frequency + generator.uniform(0, 2 * np.pi)
        )
    return np.column_stack([places, values])


def timed(command: Sequence[str], environment: Mapping[str, str]) -> tuple[float, float, str]:
    """Return the seconds, the peak megabytes and the output of a command."""
    # A child of this process would start with our own peak; one of time(1) does not.
    with tempfile.NamedTemporaryFile("r") as figures:
        wrapped = ["/usr/bin/time", "-f", "%e %M", "-o", figures.name, *command]
        done = subprocess.run(wrapped, env=environment, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
        seconds, kilobytes = map(float, figures.read().split())
    return seconds, kilobytes / 1024, done.stdout


class Workbench:
    def __init__(self, folder: Path, peers: str, release: Path) -> None:
        self.folder, self.peers, self.release = folder, peers, release
        self.processor_seconds = 0.0  # of the last command, with its children
        self.output = ""
        self._is_volume = False
        self._mapset = folder / "project" / "PERMANENT"
        dump = "import json, os; print(json.dumps(dict(os.environ)))"
        timed(["grass", "-c", "XY", str(self._mapset.parent), "-e"], common.ORIGINAL_ENVIRONMENT)
        output = timed(
            ["grass", str(self._mapset), "--exec", sys.executable, "-c", dump],
            common.ORIGINAL_ENVIRONMENT,
        )[2]
        (folder / "gisrc").write_text(
            f"GISDBASE: {folder}\nLOCATION_NAME: project\nMAPSET: PERMANENT\n"
        )
        self._environment = json.loads(output) | {
            "GISRC": str(folder / "gisrc"),
            "TMPDIR": str(folder),
        }
        self._environment["GRASS_OVERWRITE"] = "1"
        self._environment.pop("PYTHONDONTWRITEBYTECODE", None)  # every cache is warm
        self.run("db.connect", "-d")

    def run(self, *command: str) -> None:
        timed(command, self._environment)

    def time(self, *command: str, runs: int = 3, **variables: str) -> tuple[float, float]:
        """Return the median seconds and the peak megabytes; several runs get a warm-up."""
        results = []
        for _ in range(runs + (runs > 1)):
            before = sum(os.times()[2:4])
            results.append(timed(command, self._environment | variables))
            self.processor_seconds = sum(os.times()[2:4]) - before
        self.output = results[-1][2]
        return statistics.median(each[0] for each in results[-runs:]), results[-1][1]

    def ours(self, module: str, checkout: Path = common.CHECKOUT) -> list[str]:
        return [sys.executable, str(checkout / module / f"{module}.py")]

    def kriging(self, *words: str, numba: bool = True, runs: int = 3) -> tuple[float, float]:
        command = [*self.ours("v.kriging"), "input=p", "icolumn=v", *words]
        return self.time(*command, runs=runs, NUMBA_DISABLE_JIT="0" if numba else "1")

    def points(self, columns: Floats, with_values: bool = True) -> Floats:
        """Make the map `p`, with the last column as `v`."""
        places = columns[:, :-1] if with_values else columns
        np.savetxt(self.folder / "p.txt", places, fmt="%.6f", delimiter="|")
        height = ["-z", "z=3"] if places.shape[1] == 3 else []
        topology = ["-b"] if len(places) > 1_000_000 else []
        self.run(
            "v.in.ascii", "-t", *topology, *height, f"input={self.folder / 'p.txt'}", "output=p"
        )
        if with_values:
            (self._mapset / "sqlite").mkdir(exist_ok=True)
            with (
                contextlib.closing(
                    sqlite3.connect(self._mapset / "sqlite" / "sqlite.db")
                ) as connection,
                connection,
            ):
                connection.execute("CREATE TABLE p (cat INTEGER, v DOUBLE PRECISION)")
                connection.executemany("INSERT INTO p VALUES (?, ?)", enumerate(columns[:, -1], 1))
            self.run("v.db.connect", "map=p", "table=p")
        return columns

    def soundings(self, points: Floats) -> None:
        """Make the 3D map `p`, with no table or topology. v.in.ascii writes its header."""
        (self.folder / "p.txt").write_text("0|0|0\n")
        self.run("v.in.ascii", "-ztb", "z=3", f"input={self.folder / 'p.txt'}", "output=p")
        path, fields = self._mapset / "vector/p/coor", [("kind", "u1"), ("labels", "<i4", 3)]
        records = np.empty(len(points), [*fields, ("place", "<f8", 3)])
        head = path.read_bytes()[: -records.itemsize]
        records["kind"], records["labels"], records["place"] = 0b111, 1, points
        records["labels"][:, 2] += np.arange(len(points), dtype=np.int32)
        path.write_bytes(head + records.tobytes())

    def lines(self, name: str, parts: Iterable[Floats], kind: str = "L") -> None:
        """Make a map of lines or, with the kind B, of boundaries."""
        with (self.folder / "lines.txt").open("w") as file:
            for vertices in parts:
                np.savetxt(file, vertices, " %.4f", header=f"{kind} {len(vertices)}", comments="")
        self.run("v.in.ascii", "-n", "format=standard", f"input={file.name}", f"output={name}")

    def set_region(self, rows: int, columns: int, depths: int = 0) -> None:
        self._is_volume = depths > 0
        bounds = ["w=0", "s=0", "b=0", f"e={SIDE}", f"n={SIDE}", f"t={HEIGHT}"]
        self.run("g.region", *bounds, f"rows={rows}", f"cols={columns}")
        if depths:
            self.run("g.region", f"res3={SIDE / rows}", f"tbres={HEIGHT / depths}")

    def region(self, rows: int, columns: int, depths: int = 0) -> Floats:
        """Set the region, and return its cell centres in the order of `raster`."""
        self.set_region(rows, columns, depths)
        steps = [(np.arange(count) + 0.5) / max(count, 1) for count in (depths, rows, columns)]
        axes = [steps[0] * HEIGHT, SIDE - steps[1] * SIDE, steps[2] * SIDE][0 if depths else 1 :]
        return np.column_stack([each.ravel() for each in np.meshgrid(*axes, indexing="ij")[::-1]])

    def raster(self, name: str) -> Floats:
        module = "r3.out.bin" if self._is_volume else "r.out.bin"
        self.run(module, f"input={name}", f"output={self.folder / 'map'}", "bytes=8")
        return np.fromfile(self.folder / "map")
