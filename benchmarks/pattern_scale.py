"""The curves, clusters, heat map and hot spots of v.nnstat: see docs/patterns.md.

`agreement` and `speed` need Debian's r-cran-spatstat.
"""

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path

import common
import numpy as np

import grass_geostat as geostat
from grass_geostat.runtime.arrays import Floats
from workbench import SIDE, Workbench

UNIT = [[0, 0], [1, 1]]


def run_peer(folder: Path) -> None:
    script = Path(__file__).with_name("peer_spatstat_scale.R")
    subprocess.run(
        ["Rscript", str(script)], cwd=folder, env=os.environ, check=True, capture_output=True
    )


def thomas(generator: np.random.Generator, count: int, each: int, scale: float) -> Floats:
    centres = np.repeat(generator.random((count, 2)), generator.poisson(each, count), axis=0)
    return np.asarray(generator.normal(centres, scale) % 1)


def agreement(folder: Path) -> None:
    common.print_header("data", "L", "pair correlation", "heat map", "our scale", "spatstat's")
    run_peer(folder)
    for name in ("redwood", "bei", "finpines", "chorley"):
        points, ring, curves, heat, sizes = (
            np.loadtxt(folder / f"{name}.{part}")
            for part in ("points", "window", "curves", "heat", "sizes")
        )
        found = geostat.clark_evans(points, boundary=[ring], max_distance=sizes[0], rounding="no")
        ripley, correlation = found.curves().ripley, found.curves().correlation
        gaps = [
            np.sqrt(np.mean((ours[3:-2] / np.interp(radii[3:-2], curves[:, 0], theirs) - 1) ** 2))
            for radii, ours, theirs in (
                (ripley.radii, ripley.observed + ripley.radii, curves[:, 1]),
                (correlation.radii, correlation.observed, curves[:, 2]),
            )
        ]
        gaps.append(
            np.sqrt(np.nanmean((found.heatmap(heat[:, :2], sizes[1]) - heat[:, 2]) ** 2))
            / heat[:, 2].mean()
        )
        scale = f"{found.clusters.scale:.3g}" if found.clusters else "none"
        common.print_row([name, *(f"{each:.1%}" for each in gaps), scale, f"{sizes[2]:.3g}"])


def calibration(_folder: Path) -> None:
    generator = np.random.default_rng(11)
    alarms = np.zeros(2)
    for seed in range(count := 150):
        found = geostat.clark_evans(
            generator.random((80, 2)), seed=seed, region=UNIT, simulations=20
        )
        alarms += found.curves().p_value < 0.05, bool(found.hotspots)
    print(
        f"\nOf {count} random patterns, {alarms[0]:.0f} depart from the envelope and "
        f"{alarms[1]:.0f} have a hot spot."
    )
    common.print_header("clusters", "points in each", "scale", "fitted over true", "within 25%")
    for design in ((8, 20, 0.01), (25, 8, 0.02), (50, 30, 0.03), (300, 5, 0.005)):
        fits = [
            geostat.clark_evans(thomas(generator, *design), region=UNIT, simulations=20).clusters
            for _ in range(10)
        ]
        ratios = np.array([each.scale if each else np.nan for each in fits]) / design[2]
        common.print_row(
            [
                *design,
                f"{ratios.min():.2f} to {ratios.max():.2f}",
                f"{np.mean(np.abs(ratios - 1) < 0.25):.0%}",
            ]
        )


def speed(folder: Path) -> None:
    bench = Workbench(folder, "", common.CHECKOUT)
    points = thomas(np.random.default_rng(5), 10_000, 10, 0.0015) * SIDE
    bench.points(np.column_stack([points, points[:, 0]]))
    bench.set_region(1000, 1000)
    outputs = (
        "heatmap=heat",
        "hotspots=spots",
        f"plot={folder / 'r.html'}",
        "output=copy",
        "mark_column=v",
    )
    command = [*bench.ours("v.nnstat"), "input=p", "window=region", "format=json"]
    seconds, megabytes = bench.time(*command, *outputs, runs=1)
    np.savetxt(folder / "large", points)
    np.savetxt(folder / "reach", [json.loads(bench.output)["curves"]["max_distance"]])
    run_peer(folder)
    theirs = np.loadtxt(folder / "seconds")
    print(
        f"\nOurs: {seconds:.1f} s, {megabytes:.0f} MB. spatstat: {theirs.sum():.0f} s, of "
        f"{theirs.round()}"
    )


def main() -> None:
    parts = {part.__name__: part for part in (agreement, calibration, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    for name in parser.parse_args().parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
