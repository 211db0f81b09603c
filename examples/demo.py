"""Run the installed modules on real terrain, print their scores and leave pictures.

Usage: demo.py FOLDER. It needs no download, and starts GRASS by itself.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import cbook
from matplotlib.figure import Figure
from numpy.typing import NDArray

Floats = NDArray[np.float64]

GRAVITY_LIMIT = 1.5  # mGal, as in Stopková's thesis


def module(name: str, *flags: str, **options: object) -> str:
    words = [f"{key}={value}" for key, value in options.items()]
    command = [name, "--quiet", *flags, *words]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def results(name: str, **options: object) -> Any:
    print(f"  $ {name}", *(f"{key}={value}" for key, value in options.items()), flush=True)
    return json.loads(module(name, "--overwrite", format="json", **options))


def import_points(name: str, columns: Floats, scratch: Path) -> None:
    """Import rows of longitude, latitude, an optional height, and a value."""
    np.savetxt(scratch / "points", columns, fmt="%.10f", delimiter="|")
    names = [*"xyz"[: columns.shape[1] - 1], "value"]
    flags = ["-z", "z=3"] if "z" in names else []
    types = ",".join(f"{each} double precision" for each in names)
    module("v.in.ascii", *flags, input=scratch / "points", output=name, columns=types)


def read_map(exporter: str, name: str, scratch: Path) -> Floats:
    module(exporter, "--overwrite", input=name, output=scratch / "map", bytes=8)
    return np.fromfile(scratch / "map")


def normal_gravity(latitude: Floats, height: Floats) -> Floats:
    """Return mGal by Somigliana's formula for GRS 80, with its series in the height."""
    sine_squared = np.sin(np.radians(latitude)) ** 2
    ground = 978032.67715 * (1 + 0.001931851353 * sine_squared)
    ground /= np.sqrt(1 - 0.00669438002290 * sine_squared)
    return ground - (0.3087691 - 0.0004398 * sine_squared) * height + 7.2125e-8 * height**2


class Terrain:
    """The elevation model of the Jacksboro fault, Tennessee, that Matplotlib ships."""

    def __init__(self) -> None:
        with np.load(
            str(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))
        ) as stored:
            self.heights = stored["elevation"].astype(float)
            self.west, self.east = float(stored["xmin"]), float(stored["xmax"])
            self.south, self.north = sorted([float(stored["ymin"]), float(stored["ymax"])])
        self.extent = self.west, self.east, self.south, self.north

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        """Return longitude, latitude and height of random cells."""
        cells = generator.choice(self.heights.size, count, replace=False)
        rows, columns = np.unravel_index(cells, self.heights.shape)
        x = self.west + (columns + 0.5) / self.heights.shape[1] * (self.east - self.west)
        y = self.north - (rows + 0.5) / self.heights.shape[0] * (self.north - self.south)
        return np.column_stack([x, y, self.heights[rows, columns]])


def krige_terrain(terrain: Terrain, scratch: Path) -> bool:
    print("\n1. Terrain: 4,000 heights, kriged back to all 138,632 cells")
    import_points("heights", terrain.sample(np.random.default_rng(1), 4000), scratch)
    summary = results(
        "v.kriging",
        input="heights",
        icolumn="value",
        output="terrain",
        variance="error",
        report="terrain.html",
    )
    estimate, variance = (
        read_map("r.out.bin", name, scratch).reshape(terrain.heights.shape)
        for name in ("terrain", "error")
    )
    error = estimate - terrain.heights
    rmse, covered = np.sqrt(np.mean(error**2)), np.mean(np.abs(error) <= 1.645 * np.sqrt(variance))
    print(f"  model: {summary['model']}")
    print(
        "  RMSE against the true terrain: "
        f"{rmse:.1f} m (its heights vary by {terrain.heights.std():.0f} m)"
    )
    print(f"  RMSE that cross-validation foretold: {summary['crossvalidation']['rmse']:.1f} m")
    print(f"  cells within their 90% interval: {covered:.1%}")

    figure = Figure(figsize=(12, 3.5), dpi=100, layout="constrained")
    same = {"vmin": terrain.heights.min(), "vmax": terrain.heights.max(), "cmap": "terrain"}
    panels = [
        ("True terrain (m)", terrain.heights, same),
        ("Kriged from 3% of its cells (m)", estimate, same),
        ("Standard error (m)", np.sqrt(variance), {"cmap": "magma"}),
    ]
    for axes, (title, layer, style) in zip(figure.subplots(1, 3), panels, strict=True):
        figure.colorbar(axes.imshow(layer, aspect=1.05, **style), shrink=0.85)
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig("terrain.png")
    return bool(rmse < terrain.heights.std() / 4)


def krige_gravity(terrain: Terrain, scratch: Path) -> bool:
    print("\n2. Normal gravity in 3D: 800 points on and above that terrain")
    generator = np.random.default_rng(2)
    places = terrain.sample(generator, 800)
    places[400:, 2] += generator.uniform(0, 1000, 400)
    import_points("gravity", np.column_stack([places, normal_gravity(*places[:, 1:].T)]), scratch)
    module("g.region", b=200, t=2000, tbres=100, res3=0.005)
    summary = results(
        "v.kriging", input="gravity", icolumn="value", output="gravity", report="gravity.html"
    )
    region = dict(line.split("=") for line in module("g.region", "-g3").split())
    depths, rows = int(region["depths"]), int(region["rows3"])
    estimate = read_map("r3.out.bin", "gravity", scratch).reshape(depths, rows, -1)
    latitude = terrain.north - (np.arange(rows) + 0.5) / rows * (terrain.north - terrain.south)
    height = 250 + 100 * np.arange(depths, dtype=float)
    error = estimate - normal_gravity(latitude[:, None], height[:, None, None])
    print(f"  model: {summary['model']}")
    print(
        f"  largest error in {error.size:,} voxels: "
        f"{np.abs(error).max():.2g} mGal (limit: {GRAVITY_LIMIT})"
    )

    figure = Figure(figsize=(11, 3.6), dpi=100, layout="constrained")
    middle, extent = estimate.shape[2] // 2, (terrain.north, terrain.south, 200, 2000)
    panels = [
        ("Kriged gravity (mGal)", estimate, "viridis"),
        ("Less the formula (mGal)", error, "cividis"),
    ]
    for axes, (title, layer, colours) in zip(figure.subplots(1, 2), panels, strict=True):
        image = axes.imshow(
            layer[:, :, middle], cmap=colours, origin="lower", extent=extent, aspect="auto"
        )
        figure.colorbar(image)
        axes.set(title=title, xlabel="latitude, along the middle meridian", ylabel="height (m)")
    figure.savefig("gravity.png")
    return bool(np.abs(error).max() < GRAVITY_LIMIT)


def analyse_patterns(terrain: Terrain, scratch: Path) -> bool:
    print("\n3. Point patterns: 1,000 random points, and the samples above 850 m")
    module("v.random", output="scatter", npoints=1000, seed=3)
    verdicts = []
    for name, chosen in (
        ("random", {"input": "scatter"}),
        ("summits", {"input": "heights", "where": "value>850"}),
    ):
        found = results("v.nnstat", **chosen, window="region", plot=f"{name}.png")
        print(f"  {found['n']} points: {found['pattern']}", end=" ")
        print(f"(corrected ratio {found['ratio_corrected']:.3f}, p = {found['p_value']:.2g})")
        verdicts.append(found["pattern"])
    return verdicts == ["random", "clustered"]


def main() -> int:
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        if len(sys.argv) == 2:
            project = scratch / "project"
            subprocess.run(
                ["grass", "-c", "EPSG:4326", project, "-e"], check=True, capture_output=True
            )
            inside = [sys.executable, __file__, str(folder), "--inside"]
            return subprocess.call(["grass", project / "PERMANENT", "--exec", *inside])
        os.chdir(folder)
        terrain = Terrain()
        bounds = dict(zip("wesn", terrain.extent, strict=True))
        module("g.region", rows=terrain.heights.shape[0], cols=terrain.heights.shape[1], **bounds)
        passed = [
            step(terrain, scratch) for step in (krige_terrain, krige_gravity, analyse_patterns)
        ]
    print(f"\nPictures and reports are in {folder}")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
