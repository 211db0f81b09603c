"""Soundings, voids, contours and areas, as whole commands beside the tools that users have.

Needs GRASS, and Debian's gmt for the soundings. The terrain is Matplotlib's sample of the USGS
elevations around Jacksboro, Tennessee.
"""

import argparse
import lzma
import os
import tempfile
from pathlib import Path

import common
import numpy as np
from scipy import ndimage

import grass_geostat
from grass_geostat.runtime.arrays import Booleans, Floats
from totals import terrain_grid
from workbench import SIDE, Workbench, timed

BOTH = "output=e", "variance=v"
NOISE, TRACKS = 0.5, 50


def seabed(side: int = 4096) -> Floats:
    """Return a fractal surface with a standard deviation of 30, as rough as real terrain."""
    generator, waves = np.random.default_rng(1), np.fft.fftfreq(side) * side
    spectrum = (waves[:, None] ** 2 + waves[: side // 2 + 1] ** 2 + 4) ** -0.9
    surface = np.fft.irfft2(np.fft.rfft2(generator.normal(size=(side, side))) * spectrum)
    return np.asarray(surface * 30 / surface.std())


def read(bench: Workbench, name: str) -> Floats:
    path = bench.folder / "out.bin"
    bench.run("r.mapcalc", f"exported = double({name})")
    bench.run("r.out.bin", "-f", "input=exported", f"output={path}", "bytes=8", "null=nan")
    return np.fromfile(path)


def write(bench: Workbench, name: str, cells: Floats, size: float) -> None:
    cells.astype(np.float32).tofile(path := bench.folder / "in.bin")
    rows, columns = cells.shape
    box = f"north={rows * size}", "south=0", f"east={columns * size}", "west=0"
    bench.run(
        "r.in.bin", "-f", f"input={path}", f"output={name}", *box, f"rows={rows}", f"cols={columns}"
    )
    bench.run("g.region", f"raster={name}")


def rmse(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def scored(
    bench: Workbench, truth: Floats, where: Booleans | slice, noise: float = 0.0
) -> tuple[float, float]:
    """Return our RMSE, and the share of new readings that the 90% intervals hold."""
    errors, variance = (read(bench, "e") - truth.ravel())[where], read(bench, "v")[where]
    readings = errors + np.random.default_rng(0).normal(0, noise, len(errors))
    return rmse(errors), float(np.mean(np.abs(readings) < 1.645 * np.sqrt(variance)))


def by_gmt(bench: Workbench, points: Floats, box: str, step: str) -> tuple[float, Floats]:
    """Return the seconds of blockmean and surface, and the grid."""
    points.tofile(bench.folder / "gmt.bin")
    frame = f"-R{box} -I{step} -r"
    script = (
        f"cd '{bench.folder}'; gmt blockmean gmt.bin {frame} -bi3d -bo3d | gmt surface {frame} "
        "-bi3d -Gg.nc"
    )
    seconds = timed(["sh", "-c", script], os.environ)[0]
    timed(["sh", "-c", f"cd '{bench.folder}'; gmt grd2xyz g.nc -ZTLd > g.bin"], os.environ)
    return seconds, np.fromfile(bench.folder / "g.bin")


def depth_of(surface: Floats, x: Floats, y: Floats) -> Floats:
    cells = np.array([y, x]) * (len(surface) - 1) / SIDE
    return np.asarray(ndimage.map_coordinates(surface, cells, order=1))


def sounded(
    generator: np.random.Generator, surface: Floats, layout: str, count: int, noise: float
) -> Floats:
    x, y = generator.random((2, count)) * SIDE
    if layout == "tracks":
        track = np.arange(count) % TRACKS
        y = (track + 0.5) * SIDE / TRACKS + 20 * np.sin(x / 700 + track)
    return np.column_stack([x, y, depth_of(surface, x, y) + generator.normal(0, noise, count)])


def soundings(bench: Workbench, jobs: tuple[str, ...] = ("tracks",)) -> None:
    common.print_header("soundings", "cells", "ours", "GMT", "our RMSE", "GMT's", "90% coverage")
    generator, surface = np.random.default_rng(2), seabed()
    for name in jobs:
        count, side = (1_000_000, 1000) if name == "tracks" else (10_000_000, 2000)
        bench.soundings(points := sounded(generator, surface, name, count, NOISE))
        bench.set_region(side, side)
        centres = (np.arange(side) + 0.5) * SIDE / side
        truth = depth_of(surface, *np.meshgrid(centres, centres[::-1])).ravel()
        seconds, megabytes = bench.time(*bench.ours("v.kriging"), "input=p", *BOTH, runs=1)
        theirs, grid = by_gmt(bench, points, f"0/{SIDE}/0/{SIDE}", str(SIDE / side))
        error, cover = scored(bench, truth, slice(None), NOISE)
        times = f"{seconds:.1f} s, {megabytes:,.0f} MB", f"{theirs:.1f} s"
        common.print_row(
            [
                f"{count:,} ({name})",
                f"{side**2:,}",
                *times,
                f"{error:.3f}",
                f"{rmse(grid - truth):.3f}",
                f"{cover:.0%}",
            ]
        )


def scattered(bench: Workbench) -> None:
    soundings(bench, ("scattered",))


def britain(bench: Workbench) -> None:
    """Every tenth line is held out. The degrees are scaled to metres, for GMT's sake."""
    with lzma.open(
        common.CHECKOUT.parent / "shared/reference/field/britain_magnetic.csv.xz", "rt"
    ) as file:
        table = np.loadtxt(file, delimiter=",", skiprows=1, dtype=str)
    lines = [area + segment.rpartition("-")[0] for area, segment in table[:, :2]]
    is_test = np.unique(lines, return_inverse=True)[1] % 10 == 3
    points = table[:, [2, 3, 5]].astype(float) * [
        111_200 * np.cos(np.radians(55)),
        111_200,
        1,
    ]
    points[:, :2] -= points[:, :2].min(axis=0) - 1
    (east, north), size = (points[:, :2].max(axis=0) // 16_000 + 1).astype(int) * 16_000, 1000
    bench.soundings(points[~is_test])
    bench.run("g.region", "w=0", "s=0", f"e={east}", f"n={north}", f"res={size}")
    seconds, megabytes = bench.time(*bench.ours("v.kriging"), "input=p", *BOTH, runs=1)
    theirs, grid = by_gmt(bench, points[~is_test], f"0/{east}/0/{north}", str(size))
    x, y, truth = points[is_test].T
    ours, variance, rival = (
        ndimage.map_coordinates(
            each.reshape(north // size, -1),
            [(north - y) / size - 0.5, x / size - 0.5],
            order=1,
            mode="nearest",
        )
        for each in (read(bench, "e"), read(bench, "v"), grid)
    )
    cover = np.mean(np.abs(ours - truth) < 1.645 * np.sqrt(variance))
    times = f"{seconds:.1f} s, {megabytes:,.0f} MB", f"{theirs:.1f} s"
    errors = f"{rmse(ours - truth):.1f}", f"{rmse(rival - truth):.1f}"
    common.print_row(
        [
            f"{np.sum(~is_test):,} (britain_magnetic)",
            f"{len(grid):,}",
            *times,
            *errors,
            f"{cover:.0%}",
        ]
    )


def with_voids(cells: Floats, count: int, radii: tuple[float, float]) -> Floats:
    generator, result = np.random.default_rng(3), cells.copy()
    for radius in generator.uniform(*radii, count):
        row, column = (generator.integers(40, each - 40) for each in cells.shape)
        is_void = np.hypot(*np.ogrid[-30:31, -30:31]) < radius
        result[row - 30 : row + 31, column - 30 : column + 31][is_void] = np.nan
    return result


def voids(bench: Workbench) -> None:
    common.print_header("voids filled by", "time", "RMSE", "90% coverage")
    truth = terrain_grid()
    write(bench, "holed", holed := with_voids(truth, 30, (2, 14)), 90)
    where = np.isnan(holed).ravel()
    seconds, _ = bench.time(*bench.ours("v.kriging"), "cells=holed", *BOTH, runs=1)
    error, cover = scored(bench, truth, where)
    common.print_row(["v.kriging", f"{seconds:.1f} s", f"{error:.2f}", f"{cover:.0%}"])
    for method in ("rst", "bicubic", "bilinear"):
        seconds, _ = bench.time(
            "r.fillnulls", "input=holed", f"output={method}", f"method={method}", runs=1
        )
        error = rmse((read(bench, method) - truth.ravel())[where])
        common.print_row([f"r.fillnulls, {method}", f"{seconds:.1f} s", f"{error:.2f}", ""])


def large_raster(bench: Workbench) -> None:
    write(bench, "holed", with_voids(seabed(5000), 500, (5, 19)), 2)
    seconds, megabytes = bench.time(*bench.ours("v.kriging"), "cells=holed", *BOTH, runs=1)
    print(f"\n25,000,000 cells with 1% voids: {seconds:.0f} s, {megabytes:,.0f} MB")


def contours(bench: Workbench) -> None:
    common.print_header("contours every", "ours", "our RMSE", "r.surf.contour's", "90% coverage")
    write(bench, "terrain", truth := terrain_grid()[:200, :200], 90)
    for step in (50, 100):
        bench.run("r.contour", "input=terrain", "output=lines", f"step={step}")
        seconds, _ = bench.time(
            *bench.ours("v.kriging"), "input=lines", "icolumn=level", *BOTH, runs=1
        )
        error, cover = scored(bench, truth, slice(None))
        bench.run("v.to.rast", "input=lines", "output=lines", "use=attr", "attribute_column=level")
        bench.run("r.surf.contour", "input=lines", "output=rival")
        rival = rmse(read(bench, "rival") - truth.ravel())
        common.print_row(
            [f"{step} m", f"{seconds:.1f} s", f"{error:.2f}", f"{rival:.2f}", f"{cover:.0%}"]
        )


def means(_: Workbench) -> None:
    """The map of means against that of every point, under the same model."""
    common.print_header("soundings", "means", "RMSE", "from the map of all points")
    generator, surface = np.random.default_rng(4), seabed(1024)
    targets = generator.random((5000, 2)) * SIDE
    for layout in ("tracks", "scattered"):
        for count in (10_000, 100_000, 1_000_000):
            points = sounded(generator, surface, layout, count, noise := 4 * NOISE)
            fitted = grass_geostat.fit(points[:, :2], points[:, 2])
            found, difference = fitted.predict(targets), ""
            if count == 100_000 and "means()" in fitted.model:
                model = fitted.model.replace(" + means()", "")
                every = grass_geostat.fit(points[:, :2], points[:, 2], model, error=noise**2)
                steps = (found.estimate - every.predict(targets).estimate) / np.sqrt(found.variance)
                difference = f"{rmse(steps):.3f} standard errors"
            error = rmse(found.estimate - depth_of(surface, *targets.T))
            used = "yes" if "means()" in fitted.model else "no"
            common.print_row([f"{count:,} ({layout})", used, f"{error:.3f}", difference])


def areas(_: Workbench) -> None:
    """Windows of the terrain are cut into 60 boxes of all sizes and shapes."""
    common.print_header("means of areas", "RMSE over that from centroids", "90% coverage", "miss")
    generator, terrain, found = np.random.default_rng(5), terrain_grid(), []
    cells = np.argwhere(np.ones((60, 60))) + 0.5
    for _window in range(12):
        row, column = (generator.integers(side - 60) for side in terrain.shape)
        truth = terrain[row : row + 60, column : column + 60].ravel()
        boxes = [np.array([[0, 0], [60, 60]])]
        while len(boxes) < 60:
            box, axis = boxes[index := generator.integers(len(boxes))], generator.integers(2)
            if box[1, axis] - box[0, axis] > 5:
                boxes[index], other = box.copy(), box.copy()
                boxes[index][1, axis] = other[0, axis] = generator.integers(*box[:, axis] + [2, -1])
                boxes.append(other)
        inside = np.array([((cells > low) & (cells < high)).all(axis=1) for low, high in boxes])
        shares = inside / inside.sum(axis=1, keepdims=True)
        rings = [[np.column_stack([box[[0, 1, 1, 0], 0], box[[0, 0, 1, 1], 1]])] for box in boxes]
        ours = grass_geostat.fit(shares @ cells, shares @ truth, areas=rings).predict(cells)
        rival = grass_geostat.fit(shares @ cells, shares @ truth).predict(cells)
        errors = ours.estimate - truth
        cover = float(np.mean(np.abs(errors) < 1.645 * np.sqrt(ours.variance)))
        miss = rmse(shares @ errors) / float(np.std(shares @ truth))
        found.append([rmse(errors) / rmse(rival.estimate - truth), cover, miss])
    ratio, cover, miss = np.mean(found, axis=0)
    common.print_row(["12 windows of terrain", f"{ratio:.2f}", f"{cover:.0%}", f"{miss:.1%}"])


def main() -> None:
    parts = {
        part.__name__: part
        for part in (soundings, scattered, britain, means, voids, large_raster, contours, areas)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    with tempfile.TemporaryDirectory() as folder:
        bench = Workbench(Path(folder), "", common.CHECKOUT)
        for name in parser.parse_args().parts:
            parts[name](bench)


if __name__ == "__main__":
    main()
