"""Our whole commands beside the library calls of gstat and PyKrige, in one run.

Usage: speed.py --pykrige PYTHON [peers] [nnstat] [automatic] [scale] [cluster]
"""

import argparse
import contextlib
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import common
import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.arrays import Floats
from grass_geostat.computing import Resources, thread_count
from grass_geostat.geometry.neighbourhood import Neighbourhood
from grass_geostat.geometry.samples import collect
from grass_geostat.kriging.kriging import Kriging
from grass_geostat.kriging.problem import Problem
from grass_geostat.kriging.stability import stable_solver
from grass_geostat.kriging.validation import cross_validate
from grass_geostat.variogram import expression
from grass_geostat.variogram.experimental import Lags, Variography
from grass_geostat.variogram.trend import Trend
from workbench import MODEL, SIDE, Workbench, field, timed

HERE = Path(__file__).resolve().parent
TOLERANCE = 1e-6
BARE_QUERY = (
    "import sys, numpy, scipy.spatial; p = numpy.load(sys.argv[1]);"
    "scipy.spatial.cKDTree(p).query(p, 2)"
)


def median_seconds(work: Callable[[], object]) -> float:
    """Return the median of three calls, after one that warms the caches."""
    times = []
    for _ in range(4):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times[1:])


def peak_rate() -> float:
    """Return the floating-point operations per second of BLAS, on all cores."""
    matrix = np.ones((1500, 1500))
    return thread_count(0) * 2 * 1500**3 / median_seconds(lambda: matrix @ matrix)


def peers(bench: Workbench) -> None:
    common.print_header(
        "work", "peer", "ours", "ratio", "our memory", "difference", "share of peak"
    )
    peak, resources = peak_rate(), Resources(thread_count(0))

    def peer(
        program: list[str], task: str, points: Floats, targets: Floats
    ) -> tuple[str, float, Floats]:
        for name, array in (("points", points), ("targets", targets)):
            array.T.tofile(bench.folder / name)
        command = [*program, task, str(bench.folder), str(points.shape[1] - 1)]
        _, megabytes, output = timed(command, common.ORIGINAL_ENVIRONMENT)
        name, seconds = "gstat" if "Rscript" in program else "PyKrige", float(output.split()[-1])
        result = np.fromfile(bench.folder / "result")
        if task == "local":  # gstat ranks neighbours in single precision
            distances = cKDTree(points[:, :-1]).query(targets, [32, 33], workers=-1)[0]
            result[np.tile(np.diff(distances)[:, 0] < 1e-7 * distances[:, 0], 2)] = np.nan
        return f"{name} {seconds:.1f} s, {megabytes:,.0f} MB", seconds, result

    def row(
        work: str,
        theirs: tuple[str, float, Floats],
        seconds: float,
        memory: str,
        ours: Floats,
        operations: float,
    ) -> None:
        difference = np.abs(ours - (expected := theirs[2][: len(ours)]))[~np.isnan(expected)].max()
        share = f"{operations / seconds / peak:.0%}" if operations else ""
        cells = [work, theirs[0], f"{seconds:.3g} s", f"{theirs[1] / seconds:.1f}x", memory]
        common.print_row([*cells, f"{difference:.0e}", share])
        if not difference < TOLERANCE:
            sys.exit("The results differ.")

    def command_row(
        work: str,
        theirs: tuple[str, float, Floats],
        operations: float,
        *words: str,
        numba: bool = True,
    ) -> None:
        seconds, megabytes = bench.kriging(f"model={MODEL}", *words, numba=numba)
        names = [
            word.partition("=")[2] for word in words if word.startswith(("output", "variance"))
        ]
        row(
            work,
            theirs,
            seconds,
            f"{megabytes:.0f} MB",
            np.concatenate([bench.raster(name) for name in names]),
            operations,
        )

    gstat, pykrige = (
        ["Rscript", str(HERE / "peer_gstat.R")],
        [bench.pykrige, str(HERE / "peer_pykrige.py")],
    )
    both, system = ("output=e", "variance=s"), 32**3 / 3 + 3 * 32**2 + 18 * 32 * 33 / 2
    theirs = peer(gstat, "local", bench.points(field(100_000, 2)), bench.region(1000, 1000))
    command_row(
        "100,000 points, 1,000,000 cells, 32 neighbours, variance",
        theirs,
        1e6 * system,
        "npmax=32",
        *both,
    )
    command_row("the same without Numba", theirs, 1e6 * system, "npmax=32", *both, numba=False)
    theirs = peer(gstat, "local", bench.points(field(50_000, 3)), bench.region(100, 100, 50))
    command_row(
        "3D: 50,000 points, 500,000 voxels, 32 neighbours, variance",
        theirs,
        5e5 * system,
        "npmax=32",
        *both,
    )
    theirs = peer(pykrige, "global", bench.points(field(2000, 2)), bench.region(250, 250))
    command_row(
        "2,000 points, 62,500 cells, global, variance",
        theirs,
        62_500 * 2000 * 2020,
        "npmax=0",
        *both,
    )
    command_row("the same, estimate only", theirs, 62_500 * 2000 * 20, "npmax=0", "output=e")

    points = field(20_000, 2)

    def variogram() -> Floats:
        samples, _ = collect(points[:, :2], points[:, 2])
        return Variography(samples, Lags(lmax=4500), resources, np.inf).horizontal().gamma

    work = "variogram of 20,000 points, all pairs (library call)"
    row(
        work,
        peer(gstat, "variogram", points, points[:1]),
        median_seconds(variogram),
        "",
        variogram(),
        0,
    )
    points = field(500, 2)

    def leave_one_out() -> Floats:
        samples, rows = collect(points[:, :2], points[:, 2])
        problem = Problem(samples, expression.parse(MODEL).build(), Trend.parse("none", samples))
        kriging = Kriging(stable_solver(problem, Neighbourhood(), resources, 500))
        return cross_validate(kriging, np.arange(500), samples.values, resources).estimate[
            np.argsort(rows)
        ]

    work = "leave-one-out of 500 points, global (library call)"
    row(
        work,
        peer(gstat, "validation", points, points[:1]),
        median_seconds(leave_one_out),
        "",
        leave_one_out(),
        0,
    )
    print(
        f"\nPeak: {peak / 1e9:.0f} GFLOP/s, that of a matrix product on {resources.threads} cores"
    )


def nnstat(bench: Workbench) -> None:
    common.print_header("points", "v.out.ascii and a bare query", "v.nnstat", "ratio", "memory")
    generator = np.random.default_rng(1)
    sphere = generator.normal(size=(211_631, 3))
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
    patterns = {
        "211,631 in an ellipsoid": sphere
        * generator.random((len(sphere), 1)) ** (1 / 3)
        * [5000, 3000, 1000],
        "1,000,000 in a square": generator.random((1_000_000, 2)) * SIDE,
        "211,631 on a sphere": sphere * 5000,
    }
    for name, points in patterns.items():
        bench.points(points, with_values=False)
        np.save(bench.folder / "bare.npy", points)
        bare = bench.time("v.out.ascii", "input=p")[0]
        bare += bench.time(sys.executable, "-c", BARE_QUERY, str(bench.folder / "bare.npy"))[0]
        seconds, megabytes = bench.time(*bench.ours("v.nnstat"), "input=p")
        common.print_row(
            [
                name,
                f"{bare:.1f} s",
                f"{seconds:.1f} s",
                f"{seconds / bare:.1f}",
                f"{megabytes:.0f} MB",
            ]
        )


def automatic(bench: Workbench) -> None:
    common.print_header("points", "automatic choice", "compared with", "ratio")
    for count, dimensions in ((500, 2), (500, 3), (100_000, 2)):
        bench.region(1000, 1000)
        bench.points(field(count, dimensions))
        given = bench.kriging(f"model={MODEL}")[0]
        choice, other, name = bench.kriging()[0] - given, given, "a run with the model given"
        if count > 500:
            other, name = (
                bench.kriging(f"model={MODEL}", "output=e", "variance=s")[0],
                "kriging to 1,000,000 cells",
            )
        common.print_row(
            [
                f"{count:,} in {dimensions}D",
                f"{choice:.1f} s",
                f"{name}: {other:.1f} s",
                f"{choice / other:.1f}",
            ]
        )


def scale(bench: Workbench) -> None:
    common.print_header("points", "cells", "time", "memory")
    jobs: dict[tuple[int, int], list[tuple[int, ...]]] = {
        (100_000, 2): [(1000, 1000), (2500, 4000), (10_000, 10_000)],
        (50_000, 3): [(1000, 1000, 100)],
        (10_000_000, 2): [(1000, 1000)],
    }
    for (count, dimensions), grids in jobs.items():
        bench.points(field(count, dimensions))
        for shape in grids:
            bench.set_region(*shape)
            seconds, megabytes = bench.kriging(
                f"model={MODEL}", "npmax=32", "output=e", "variance=s", runs=1
            )
            cells = f"{np.prod(shape):,}" + " voxels" * (dimensions == 3)
            common.print_row([f"{count:,}", cells, f"{seconds:.1f} s", f"{megabytes:,.0f} MB"])


def cluster(bench: Workbench) -> None:
    common.print_header("10,000,000 cells on", "time", "processor time of the writer")
    bench.points(field(100_000, 2))
    bench.set_region(2500, 4000)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    environment = {**common.ORIGINAL_ENVIRONMENT, "PYTHONPATH": str(common.CHECKOUT / "lib")}
    with contextlib.ExitStack() as stack:

        def start(program: str, *words: str) -> None:
            command = [
                sys.executable,
                "-m",
                f"distributed.cli.{program}",
                *words,
                "--host=127.0.0.1",
                "--no-dashboard",
            ]
            process = subprocess.Popen(
                command, env=environment, cwd=bench.folder, stderr=subprocess.DEVNULL
            )
            stack.callback(process.kill)
            time.sleep(4)

        start("dask_scheduler", f"--port={port}", "--dashboard-address=127.0.0.1:0")
        for name in ("one worker", "two workers"):
            start("dask_worker", address, "--nthreads=1", "--no-nanny")
            seconds, _ = bench.kriging(
                f"model={MODEL}",
                "npmax=32",
                "output=e",
                "variance=s",
                f"scheduler={address}",
                runs=1,
            )
            common.print_row([name, f"{seconds:.1f} s", f"{bench.processor_seconds:.1f} s"])


def main() -> None:
    parts = {part.__name__: part for part in (peers, nnstat, automatic, scale, cluster)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pykrige", default=sys.executable, help="a Python that has PyKrige")
    parser.add_argument("parts", nargs="*", default=["peers", "nnstat", "automatic"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Workbench(Path(folder), arguments.pykrige)
        for name in arguments.parts:
            parts[name](bench)


if __name__ == "__main__":
    main()
