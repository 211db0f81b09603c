"""Time whole commands, and print the tables of docs/performance.md.

Usage: speed.py --peers PYTHON [peers] [simulation] [nnstat] [automatic] [stations]
                                 [features] [decisions] [covariates] [growth] [scale] [cluster]
"""

import argparse
import contextlib
import math
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import common
import numpy as np
from scipy import signal

import layouts
from peers import BOTH, peers, simulation
from workbench import MODEL, SIDE, Workbench, field

BARE_QUERY = (
    "import sys, numpy, scipy.spatial; p = numpy.load(sys.argv[1]);"
    "scipy.spatial.cKDTree(p).query(p, 2)"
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
    """The job with no options."""
    common.print_header("points", "fit and validation alone", "with 1,000,000 cells")
    bench.set_region(1000, 1000)
    for count in (200, 1000, 5000, 100_000):
        bench.points(field(count, 2))
        alone, (seconds, _) = bench.kriging()[0], bench.kriging(*BOTH)
        common.print_row([f"{count:,}", f"{alone:.1f} s", f"{seconds:.1f} s"])


def stations(bench: Workbench) -> None:
    """Two years of daily weather, with a season and a level of each station's own."""
    generator = np.random.default_rng(0)
    places, days = generator.random((50, 2)) * SIDE, np.arange(730)
    factor = np.linalg.cholesky(np.exp(-np.linalg.norm(places[:, None] - places, axis=2) / 4000))
    level, *weather = generator.normal(size=(1 + len(days), 50)) @ factor.T
    values = signal.lfilter([1.4], [1, -0.7], weather, axis=0) + 8 * np.sin(days / 58.1)[:, None]
    values += level + generator.normal(0, 0.4, values.shape)
    bench.points(np.column_stack([np.tile(places, (len(days), 1)), values.ravel()]))
    bench.run("db.execute", "sql=ALTER TABLE p ADD COLUMN day VARCHAR(10)")
    bench.run("db.execute", "sql=UPDATE p SET day = date('2020-01-01', ((cat - 1) / 50) || ' day')")
    bench.set_region(100, 100)
    times = ",".join(f"2020-06-{day:02d}" for day in range(1, 11))
    seconds, megabytes = bench.kriging("tcolumn=day", f"times={times}", *BOTH, runs=1)
    print(f"\n50 stations on 730 days, to 10 small maps: {seconds:.0f} s, {megabytes:.0f} MB")


def features(bench: Workbench) -> None:
    """Barriers, areas and several columns, each against the plain automatic job."""
    common.print_header("10,000 points to", "time", "against 1,000,000 cells")
    generator = np.random.default_rng(1)
    bench.set_region(1000, 1000)
    bench.points(field(10_000, 2))
    steps = generator.normal(0, 30, (50, 20, 2)) + generator.normal(0, 60, (50, 1, 2))
    bench.lines("faults", generator.random((50, 1, 2)) * SIDE + np.cumsum(steps, axis=1))
    turns, orders = np.linspace(0, 2 * np.pi, 100_000, endpoint=False), np.arange(2, 400)
    bays = np.sum([np.sin(k * turns + generator.uniform(0, 7)) / k**1.1 for k in orders], axis=0)
    radii = SIDE * (0.45 + 0.08 * bays)
    shore = SIDE / 2 + radii[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
    bench.lines("shore", [np.vstack([shore, shore[:1]])], "B")
    bench.run("v.centroids", "input=shore", "output=sea")
    bench.run("v.mkgrid", "-h", "map=parcels", "grid=93,108")
    plain = bench.kriging(*BOTH)[0]
    common.print_row(["1,000,000 cells", f"{plain:.1f} s", ""])
    for name, words in {
        "the same, with 50 faults": ("barrier=faults", *BOTH),
        "the same, within a coast of 100,000 vertices": ("boundary=sea", *BOTH),
        "10,000 hexagons, with `-w`": ("-w", "points=parcels", "points_output=means"),
    }.items():
        seconds = bench.kriging(*words)[0]
        common.print_row([name, f"{seconds:.1f} s", f"{seconds / plain:.1f}"])
    for name, formula in (("w", "v * v"), ("u", "abs(v)")):
        bench.run("db.execute", f"sql=ALTER TABLE p ADD COLUMN {name} DOUBLE PRECISION")
        bench.run("db.execute", f"sql=UPDATE p SET {name} = {formula}")
    command = [*bench.ours("v.kriging"), "input=p", *BOTH]
    *apart, together = (
        bench.time(*command, f"icolumn={own}", runs=1)[0] for own in (*"vwu", "v,w,u")
    )
    print(f"\nThree columns take {together:.1f} s in one run, and {sum(apart):.1f} s in three.")


def decisions(bench: Workbench) -> None:
    """Totals and the next sites, each with the map, against the map alone."""
    common.print_header("points", "the map", "with totals", "with 20 next sites")
    bench.set_region(1000, 1000)
    bench.run("r.mapcalc", "parcels = col() / 200 + 6 * (row() / 200)")
    for count in (200, 500, 1000, 5000, 100_000):
        bench.points(field(count, 2))
        jobs = (), ("cutoffs=0,1", "parcels=parcels"), ("next_sites=sites", "next_count=20")
        found = [bench.kriging(*words, *BOTH, runs=1) for words in (jobs[0], *jobs)][1:]
        cells = (f"{own:.1f} s ({own / found[0][0]:.1f}), {size:.0f} MB" for own, size in found)
        common.print_row([f"{count:,}", *cells])


def covariates(bench: Workbench) -> None:
    """50 rasters, of which six matter in ways that take a forest."""
    common.print_header("5,000 points to cells", "no covariates", "50 rasters")
    names = [f"c{number}" for number in range(50)]
    bench.set_region(1000, 1000)
    for number, name in enumerate(names):
        waves = f"sin(x() / {3 + number % 7} + {number}) + cos(y() / {2 + number / 9} + x() / 31)"
        bench.run("r.mapcalc", f"{name} = float({waves} + rand(0.0, 0.3))", f"seed={number}")
    bench.run("r.mapcalc", "effect = c0 * c1 + (c2 > 0) * c3 + abs(c4 - c5)")
    bench.points(field(5000, 2))
    bench.run("db.execute", "sql=ALTER TABLE p ADD COLUMN effect DOUBLE PRECISION")
    bench.run("v.what.rast", "map=p", "raster=effect", "column=effect")
    bench.run("db.execute", "sql=UPDATE p SET v = v + effect")
    for side in (1000, 2000):
        bench.set_region(side, side)
        jobs = (), (f"drift={','.join(names)}",)
        found = [bench.kriging(*words, *BOTH, runs=2 if side == 1000 else 1) for words in jobs]
        cells = (f"{own:.1f} s ({own / found[0][0]:.1f}), {size:.0f} MB" for own, size in found)
        common.print_row([f"{side**2:,}", *cells])


def growth(bench: Workbench) -> None:
    """The default neighbourhood, with ever more samples or cells."""
    common.print_header("layout", "points", "cells", "time", "memory")
    jobs = [(count, 1000) for count in (10_000, 100_000, 1_000_000)]
    for layout, own in ((layouts.scatter, [*jobs, (100_000, 3000)]), (layouts.lines, jobs[:2])):
        for count, side in own:
            places = layout(np.random.default_rng(1), count) * SIDE / layouts.SIDE
            bench.points(field(count, 2, places))
            bench.set_region(side, side)
            seconds, megabytes = bench.kriging(f"model={MODEL}", "-a", *BOTH, runs=1)
            sizes = f"{count:,}", f"{side**2:,}"
            common.print_row([layout.__name__, *sizes, f"{seconds:.1f} s", f"{megabytes:,.0f} MB"])


def scale(bench: Workbench) -> None:
    common.print_header("points", "cells", "options", "time", "memory")
    jobs: dict[tuple[int, int], list[tuple[tuple[int, ...], str]]] = {
        (100_000, 2): [
            ((1000, 1000), "npmax=32"),
            ((2500, 4000), "npmax=32"),
            ((10_000, 10_000), "npmax=32"),
            ((500, 500), "npmax=128"),
            ((500, 500), "npmax=128 memory=20"),
        ],
        (50_000, 3): [((1000, 1000, 100), "npmax=32")],
        (10_000_000, 2): [((1000, 1000), "npmax=32")],
    }
    for (count, dimensions), grids in jobs.items():
        bench.points(field(count, dimensions))
        for shape, options in grids:
            bench.set_region(*shape)
            runs = 3 if math.prod(shape) <= 1_000_000 and count < 1_000_000 else 1
            seconds, megabytes = bench.kriging(f"model={MODEL}", *options.split(), *BOTH, runs=runs)
            cells = f"{math.prod(shape):,}" + " voxels" * (dimensions == 3)
            figures = f"{seconds:.1f} s", f"{megabytes:,.0f} MB"
            common.print_row([f"{count:,}", cells, f"`{options}`", *figures])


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
    parts = {
        part.__name__: part
        for part in (
            peers,
            simulation,
            nnstat,
            automatic,
            stations,
            features,
            decisions,
            covariates,
            growth,
            scale,
            cluster,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--peers", default=sys.executable, help="a Python with PyKrige and krigekit"
    )
    parser.add_argument("parts", nargs="*", default=["peers", "simulation", "nnstat", "automatic"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Workbench(Path(folder), arguments.peers, common.CHECKOUT)
        for name in arguments.parts:
            parts[name](bench)


if __name__ == "__main__":
    main()
