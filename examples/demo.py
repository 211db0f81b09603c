"""Run the installed modules on real terrain and made-up surveys, and leave pictures.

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
Panel = tuple[str, Floats, dict[str, Any]]


def module(name: str, *flags: str, **options: object) -> str:
    words = [f"{key}={value}" for key, value in options.items()]
    command = [name, "--quiet", *flags, *words]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def results(name: str, **options: object) -> Any:
    print(f"  $ {name}", *(f"{key}={value}" for key, value in options.items()), flush=True)
    return json.loads(module(name, "--overwrite", format="json", **options))


def import_points(name: str, columns: Floats, scratch: Path) -> None:
    """Import rows of x, y, an optional height, and a value."""
    np.savetxt(scratch / "points", columns, fmt="%.10f", delimiter="|")
    names = [*"xyz"[: columns.shape[1] - 1], "value"]
    flags = ["-z", "z=3"] if "z" in names else []
    types = ",".join(f"{each} double precision" for each in names)
    module("v.in.ascii", *flags, input=scratch / "points", output=name, columns=types)


def import_line(name: str, vertices: Floats, scratch: Path) -> None:
    listed = "".join(f" {x} {y}\n" for x, y in vertices)
    (scratch / "line").write_text(f"L {len(vertices)}\n{listed}")
    module("v.in.ascii", "-n", input=scratch / "line", format="standard", output=name)


def import_cells(name: str, cells: Floats, scratch: Path) -> None:
    """Import a raster that fills the region; NaN is NULL."""
    cells.tofile(scratch / "cells")
    region = dict(line.split("=") for line in module("g.region", "-g").split())
    bounds = {side: region[side[0]] for side in ("north", "south", "east", "west")}
    rows, columns = cells.shape
    module(
        "r.in.bin", "-d", input=scratch / "cells", output=name, rows=rows, cols=columns, **bounds
    )


def read_map(exporter: str, name: str, scratch: Path) -> Floats:
    module(exporter, "--overwrite", input=name, output=scratch / "map", bytes=8, null="nan")
    return np.fromfile(scratch / "map")


def krige(name: str, truth: Floats, scratch: Path, **options: object) -> tuple[Floats, Floats]:
    """Krige the points `name`, set the map against the truth, and return it with its error."""
    maps = {"output": f"{name}_map", "variance": f"{name}_variance"}
    summary = results("v.kriging", input=name, icolumn="value", **maps, **options)
    exporter = "r3.out.bin" if truth.ndim == 3 else "r.out.bin"
    estimate, variance = (
        read_map(exporter, each, scratch).reshape(truth.shape) for each in maps.values()
    )
    is_mapped = np.isfinite(truth)
    error, stated = (estimate - truth)[is_mapped], summary["map_validation"]["rmse"]
    print(
        f"  RMSE against the truth: {root_mean_square(error):.3g}; v.kriging foretold {stated:.3g}"
    )
    is_within = error**2 <= 1.645**2 * variance[is_mapped]
    print(f"  cells within their 90% interval: {is_within.mean():.0%}")
    return estimate, np.sqrt(variance)


def root_mean_square(errors: Floats) -> float:
    return float(np.sqrt(np.nanmean(errors**2)))


def draw(name: str, panels: list[Panel], rows: int = 1, **common: Any) -> None:
    size = (4 * len(panels), 3.5) if rows == 1 else (8, 2.5 * rows)
    figure = Figure(figsize=size, dpi=100, layout="constrained")
    grid = figure.subplots(rows, len(panels) // rows)
    for axes, (title, layer, style) in zip(grid, panels, strict=True):
        figure.colorbar(axes.imshow(layer, **style, **common), shrink=0.85)
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(name)


def scale_of(truth: Floats, colours: str) -> dict[str, Any]:
    return {"vmin": np.nanmin(truth), "vmax": np.nanmax(truth), "cmap": colours}


class Terrain:
    """The elevation model of the Jacksboro fault, Tennessee, that Matplotlib ships.

    Making one sets the region to it.
    """

    def __init__(self) -> None:
        with np.load(
            str(cbook.get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))
        ) as stored:
            self.heights = stored["elevation"].astype(float)
            self.west, self.east = float(stored["xmin"]), float(stored["xmax"])
            self.south, self.north = sorted([float(stored["ymin"]), float(stored["ymax"])])
        rows, columns = self.heights.shape
        bounds = {"w": self.west, "e": self.east, "s": self.south, "n": self.north}
        module("g.region", rows=rows, cols=columns, **bounds)

    def places(self, rows: Any, columns: Any) -> Floats:
        """Return the longitude and latitude of cells."""
        x = self.west + (columns + 0.5) / self.heights.shape[1] * (self.east - self.west)
        y = self.north - (rows + 0.5) / self.heights.shape[0] * (self.north - self.south)
        return np.column_stack([x, y])


def krige_terrain(scratch: Path) -> bool:
    print("\n1. Real terrain: 4,000 heights, kriged back to all 138,632 cells")
    terrain = Terrain()
    truth = terrain.heights
    drawn = np.random.default_rng(1).choice(truth.size, 4000, replace=False)
    cells = np.unravel_index(drawn, truth.shape)
    import_points("heights", np.column_stack([terrain.places(*cells), truth[cells]]), scratch)
    estimate, error = krige("heights", truth, scratch, report="terrain.html")
    panels = [
        ("True terrain (m)", truth, scale_of(truth, "terrain")),
        ("Kriged from 3% of its cells (m)", estimate, scale_of(truth, "terrain")),
        ("Standard error (m)", error, {"cmap": "magma"}),
    ]
    draw("terrain.png", panels, aspect=1.05)
    return root_mean_square(estimate - truth) < truth.std() / 4


def fill_voids(scratch: Path) -> bool:
    print("\n2. A corner of that terrain with three voids, as under clouds")
    terrain = Terrain()
    truth, (rows, columns) = terrain.heights[:100, :130], np.indices((100, 130))
    (west, north), (east, south) = terrain.places(np.array([-0.5, 99.5]), np.array([-0.5, 129.5]))
    module("g.region", w=west, e=east, s=south, n=north, rows=100, cols=130)
    is_void = np.zeros(truth.shape, dtype=bool)
    for row, column, radius in ((30, 35, 9), (65, 90, 12), (78, 28, 6)):
        is_void |= np.hypot(rows - row, (columns - column) / 1.4) < radius
    import_cells("clouded", clouded := np.where(is_void, np.nan, truth), scratch)
    results("v.kriging", cells="clouded", output="filled", variance="filled_variance")
    filled, variance = (
        read_map("r.out.bin", name, scratch).reshape(truth.shape)
        for name in ("filled", "filled_variance")
    )
    error, stated = root_mean_square((filled - truth)[is_void]), np.sqrt(variance[is_void].mean())
    print(
        f"  RMSE in the {is_void.sum()} filled cells: {error:.3g}; v.kriging foretold {stated:.3g}"
    )
    layers = {"With voids (m)": clouded, "Filled (m)": filled, "True terrain (m)": truth}
    draw("voids.png", [(*each, scale_of(truth, "terrain")) for each in layers.items()])
    # Three voids are few independent errors, so the stated one holds only within a factor of two.
    is_kept = np.array_equal(filled[~is_void], truth[~is_void])
    return is_kept and bool(error < min(2 * stated, truth[is_void].std()))


def krige_lines(scratch: Path) -> bool:
    print("\n3. Survey lines over a made-up horizon, without and with its fault")
    terrain, generator = Terrain(), np.random.default_rng(2)
    rows, columns = np.indices(terrain.heights.shape)
    across, along = rows - 90.25 - 0.5 * columns, np.clip(1 - columns / 320, 0, None)
    folds = 40 * np.sin(columns / 45 + np.sin(rows / 60)) + 30 * np.cos(rows / 35 + columns / 90)
    truth = folds + terrain.heights / 25 + 90 * along * np.sign(across) * np.exp(-abs(across) / 200)
    cells = np.nonzero((rows % 24 == 12) & (columns % 2 == 0))
    values = truth[cells] + generator.normal(0, 0.2, len(cells[0]))
    import_points("lines", np.column_stack([terrain.places(*cells), values]), scratch)
    ends = np.array([-10, 320])
    import_line("fault", terrain.places(90.25 + ends / 2, ends), scratch)
    plain = krige("lines", truth, scratch)[0]
    faulted = krige("lines", truth, scratch, barrier="fault", report="lines.html")[0]
    layers = {"True horizon (m)": truth, "From 14 lines": plain, "With barrier=fault": faulted}
    draw("lines.png", [(*each, scale_of(truth, "viridis")) for each in layers.items()], aspect=1.05)
    return root_mean_square(faulted - truth) < root_mean_square(plain - truth)


def krige_holes(scratch: Path) -> bool:
    print("\n5. Sixty inclined drill holes through a made-up layered ore body")
    generator = np.random.default_rng(3)
    waves = generator.normal(size=(80, 3)) / [150, 150, 9] / generator.uniform(0.3, 2, (80, 1))
    phases = generator.uniform(0, 2 * np.pi, 80)

    def grade(places: Floats) -> Floats:
        bedding = places[:, 2] + 50 + 10 * np.sin(places[:, 0] / 130) - places[:, 1] / 40
        beds = 3 * np.exp(-((bedding / 14) ** 2)) + 1.5 * np.exp(-(((bedding + 35) / 8) ** 2))
        return (0.3 + beds) * np.exp(0.04 * np.cos(places @ waves.T + phases).sum(axis=1))

    collars, turns = generator.uniform(20, 580, (60, 1, 2)), generator.uniform(0, 7, (60, 1))
    depths = np.tile(np.arange(1.0, 100, 3), (60, 1))
    plan = collars + 0.3 * depths[..., None] * np.stack([np.cos(turns), np.sin(turns)], axis=2)
    places = np.column_stack([plan.reshape(-1, 2), -depths.ravel()])
    assays = grade(places) * generator.lognormal(0, 0.03, len(places))
    import_points("holes", np.column_stack([places, assays]), scratch)
    module("g.region", w=0, e=600, s=0, n=600, b=-100, t=0, res=12, res3=12, tbres=2.5)
    z, y, x = np.meshgrid(
        np.arange(-98.75, 0, 2.5), np.arange(594, 0, -12), np.arange(6, 600, 12), indexing="ij"
    )
    truth = grade(np.column_stack([x.ravel(), y.ravel(), z.ravel()])).reshape(z.shape)
    estimate, error = krige("holes", truth, scratch, report="holes.html")
    panels = [
        ("True grade, in a section (%)", truth[:, 25], scale_of(truth[:, 25], "viridis")),
        ("Kriged (%)", estimate[:, 25], scale_of(truth[:, 25], "viridis")),
        ("Standard error (%)", error[:, 25], {"cmap": "magma"}),
    ]
    draw("holes.png", panels, origin="lower", aspect="auto")
    return root_mean_square(estimate - truth) < truth.std() / 2


def krige_river(scratch: Path) -> bool:
    print("\n6. Cross-sections of a made-up river, without and with its centre line")
    steps = np.arange(1700.0)
    course = np.cumsum(np.exp(1.15j * np.cos(steps / 125))) + 30 + 150j  # a vertex each metre

    def bed(along: Any, across: Any) -> Any:
        thalweg = 12 * np.sin(along / 125)  # which swings to the outer bank
        return -(4 + np.sin(along / 210)) * np.exp(-(((across - thalweg) / 20) ** 2))

    along, across = (
        each.ravel() for each in np.meshgrid(np.arange(20, 1700, 110), np.arange(-36, 37, 3))
    )
    places = course[along] + across * 1j * np.gradient(course)[along]
    depths = bed(along, across) + np.random.default_rng(4).normal(0, 0.03, len(along))
    import_points("soundings", np.column_stack([places.real, places.imag, depths]), scratch)
    import_line("centre", np.column_stack([course.real, course.imag])[::10], scratch)
    module("g.region", w=0, e=1250, s=-50, n=350, res=5)
    cells = np.add.outer(1j * np.arange(347.5, -50, -5), np.arange(2.5, 1250, 5))
    nearest = np.array([np.abs(row[:, None] - course).argmin(axis=1) for row in cells])
    offsets = ((cells - course[nearest]) / np.gradient(course)[nearest]).imag
    is_wet = (np.abs(offsets) < 36) & (nearest > along.min()) & (nearest < along.max())
    truth = np.where(is_wet, bed(nearest, offsets), np.nan)
    import_cells("MASK", np.where(is_wet, 1, np.nan), scratch)
    plain = krige("soundings", truth, scratch)[0]
    followed = krige("soundings", truth, scratch, along="centre", report="river.html")[0]
    module("r.mask", "-r")
    layers = {"True bed (m)": truth, "From 16 sections": plain, "With along=centre": followed}
    draw("river.png", [(*each, scale_of(truth, "viridis")) for each in layers.items()], rows=3)
    return root_mean_square(followed - truth) < root_mean_square(plain - truth) / 2


def total_a_site(scratch: Path) -> bool:
    print("\n7. How much of a made-up site is above 300 mg/kg of lead, from 200 pits?")
    generator = np.random.default_rng(5)
    waves = generator.normal(size=(200, 2)) / 50 / generator.normal(size=(200, 1))  # of all lengths
    phases = generator.uniform(0, 2 * np.pi, 200)
    y, x = np.mgrid[297.5:0:-5, 2.5:400:5]
    truth = 150 * np.exp(0.07 * np.cos(np.stack([x, y], axis=2) @ waves.T + phases).sum(axis=2))
    pits = generator.choice(truth.size, 200, replace=False)
    import_points("pits", np.column_stack([each.ravel()[pits] for each in (x, y, truth)]), scratch)
    module("g.region", w=0, e=400, s=0, n=300, res=5)
    options = {"input": "pits", "icolumn": "value", "output": "lead", "cutoffs": 300}
    rows = results("v.kriging", **options, report="site.html")["totals"]
    row, area = next(each for each in rows if each["cutoff"] == 300), 25 * np.sum(truth > 300)
    print(
        f"  {row['size']:,.0f} m2, with a 90% interval from {row['size_p5']:,.0f} to "
        f"{row['size_p95']:,.0f}; the truth is {area:,}"
    )
    estimate = read_map("r.out.bin", "lead", scratch).reshape(truth.shape)
    panels = [
        ("True lead (mg/kg)", truth, scale_of(truth, "magma") | {"norm": "log"}),
        ("Kriged from 200 pits (mg/kg)", estimate, scale_of(truth, "magma") | {"norm": "log"}),
    ]
    draw("site.png", panels)
    return bool(abs(row["size"] - area) < row["size_p95"] - row["size_p5"])


def analyse_patterns(_scratch: Path) -> bool:
    print("\n4. Point patterns: 1,000 random points, and the samples above 850 m")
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


STEPS = {
    "EPSG:4326": (krige_terrain, fill_voids, krige_lines, analyse_patterns),
    "XY": (krige_holes, krige_river, total_a_site),
}


def main() -> int:
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        if len(sys.argv) == 3:  # within GRASS
            os.chdir(folder)
            failed = [step.__name__ for step in STEPS[sys.argv[2]] if not step(Path(name))]
            for title in failed:
                print(f"The step {title} did not give the expected result.", file=sys.stderr)
            return len(failed)
        failures = 0
        for number, system in enumerate(STEPS):
            project = Path(name, f"project{number}")
            subprocess.run(["grass", "-c", system, project, "-e"], check=True, capture_output=True)
            inside = [sys.executable, __file__, str(folder), system]
            failures += subprocess.call(["grass", project / "PERMANENT", "--exec", *inside])
    print(f"\nPictures and reports are in {folder}")
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
