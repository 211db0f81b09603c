"""Draw the manuals' figures from what the manuals' own examples produce."""

import base64
import io
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

Floats = NDArray[np.float64]
CHECKOUT = Path(__file__).resolve().parent.parent
WIDTH = 900  # pixels
EXTENT = (0, 1000, 0, 1000)


def run_examples(module: str) -> None:
    manual = (CHECKOUT / module / f"{module}.md").read_text("utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", manual, re.DOTALL))
    subprocess.run(["sh", "-ec", script], check=True, stdout=subprocess.DEVNULL)


def cells(name: str, exporter: str = "r.out.bin") -> Floats:
    if exporter == "r.out.bin":  # which writes a map of whole numbers as such
        subprocess.run(["r.mapcalc", "--q", "--o", f"cells = double({name})"], check=True)
        name = "cells"
    command = [exporter, "--q", "--o", f"input={name}", "output=cells", "bytes=8", "null=nan"]
    subprocess.run(command, check=True)
    return np.fromfile("cells").reshape((100, 100) if exporter == "r.out.bin" else (10, 20, 20))


def mark_points(name: str, row: list[Axes], size: int = 7, colour: str = "white") -> None:
    lines = subprocess.check_output(["v.out.ascii", name], text=True).splitlines()
    x, y, *_ = np.loadtxt(lines, delimiter="|", unpack=True)
    for axes in row:
        axes.scatter(x, y, s=size, color=colour, edgecolors="black", linewidths=0.3)


def panels(layers: dict[str, tuple[Floats, str]]) -> tuple[Figure, list[Axes]]:
    """Draw maps side by side. Those with the same colours share their scale."""
    figure = Figure(figsize=(9, 8.2 / len(layers)), dpi=WIDTH / 9, layout="compressed")
    row = [figure.add_subplot(1, len(layers), place + 1) for place in range(len(layers))]
    for axes, (title, (values, colours)) in zip(row, layers.items(), strict=True):
        alike = np.concatenate([each.ravel() for each, own in layers.values() if own == colours])
        low, high = (0, 360) if colours == "twilight" else (np.nanmin(alike), np.nanmax(alike))
        palette: Colormap = colormaps[colours]
        if colours == "Set2":  # classes
            palette, low, high = palette.resampled(int(high)), low - 0.5, high + 0.5
        image = axes.imshow(
            values, palette, vmin=low, vmax=high, extent=EXTENT, interpolation="nearest"
        )
        axes.set(xticks=[], yticks=[])
        axes.set_title(title, fontsize=11)
        figure.colorbar(image, ax=axes, shrink=0.85, format="%g")
    return figure, row


def save(source: Figure | list[str], module: str, name: str) -> None:
    """Save a figure, or picture files side by side, with a palette that keeps it small."""
    if isinstance(source, Figure):
        source.savefig("figure.png")
        source = ["figure.png"]
    parts = [np.asarray(Image.open(each).convert("RGB")) for each in source]
    picture = Image.fromarray(np.hstack(parts))
    picture.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    path = CHECKOUT / module / f"{module.replace('.', '_')}_{name}.png"
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def save_from_report(page: str, descriptions: list[str], name: str) -> None:
    """Save some of a report's plots, one above the other."""
    found = dict(
        re.findall(r'alt="([^"]*)"[^>]* src="data:image/png;base64,(.*?)"', Path(page).read_text())
    )
    parts = [Image.open(io.BytesIO(base64.b64decode(found[each]))) for each in descriptions]
    Image.fromarray(np.vstack([np.asarray(each) for each in parts])).save("stacked.png")
    save(["stacked.png"], "v.kriging", name)


def compare(name: str, titles: dict[str, str], points: str = "", colours: str = "viridis") -> None:
    """Save rasters on one scale, with the samples on the last."""
    figure, row = panels({title: (cells(own), colours) for title, own in titles.items()})
    if points:
        mark_points(points, row[-1:])
    save(figure, "v.kriging", name)


def photograph_window() -> None:
    """Fit a model to made-up soil samples in the real window, and save that as it is."""
    generator = np.random.default_rng(5)
    places = generator.random((600, 2)) * [1500, 900]
    lags = (places[:, None] - places) @ np.array([[0.87, -0.5], [0.5, 0.87]]) / [340, 150]
    reach = np.linalg.norm(lags, axis=2).clip(max=1)
    covariance = 1 - 1.5 * reach + 0.5 * reach**3 + 0.08 * np.eye(len(places))
    zinc = 200 * np.exp(0.5 * np.linalg.cholesky(covariance) @ generator.normal(size=len(places)))
    zinc[7] *= 4  # an outlier to click
    np.savetxt("zinc.txt", np.column_stack([places, zinc]), "%.1f", "|")
    steps = [
        ("type", "model", "nugget() + spherical(azimuth=fit)"),
        ("click", "Fit to the points"),
        ("pick_outlier",),
        ("photograph", "window.png"),
        ("click", "Accept"),
    ]
    display = ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24 -noreset", sys.executable]
    driver = [*display, str(CHECKOUT / "tests" / "window_driver.py"), json.dumps(steps)]
    for command in (
        ["v.in.ascii", "--q", "input=zinc.txt", "output=topsoil"],
        ["g.region", "w=0", "e=1500", "s=0", "n=900", "res=10"],
        [
            *driver,
            "-s",
            "input=topsoil",
            "icolumn=dbl_3",
            "quantity=Zinc [mg/kg]",
            "transform=log",
            "lmax=480",
            "lpieces=12",
        ],
    ):
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    Image.open("window.png").save(CHECKOUT / "v.kriging" / "v_kriging_window.png", optimize=True)


def draw_kriging() -> None:
    run_examples("v.kriging")
    subprocess.run(["g.region", "res3=50", "tbres=2"], check=True)  # that of the volumes drawn
    head, error = (cells("head"), "viridis"), (cells("head_error"), "magma")
    figure, row = panels({"output": head, "standard error": error})
    mark_points("wells", row)
    save(figure, "v.kriging", "quick_start")

    for option, (given, points, *rasters) in {
        "barrier": ("fault", "fault_wells", "faulted", "smeared", "with_fault"),
        "boundary": ("lake", "casts", "salt", "over_land", "in_lake"),
        "domain": ("unit", "pump_tests", "yield", "across_units", "within_units"),
        "drift": ("elevation", "gauges", "rainfall", "rain", "rain_with_drift"),
    }.items():
        titles = "truth", f"without {option}", f"{option}={given}"
        compare(option, dict(zip(titles, rasters, strict=True)), points)
    compare("folds", {"truth": "folded", "-s": "one_direction", "no option": "turning"})
    river = {"truth": "bed", "without along": "filled_up", "along=centre_line": "channel"}
    depths = {title: (cells(own).clip(-6, 0), "viridis") for title, own in river.items()}
    figure, row = panels(depths)
    mark_points("sections", row[-1:])
    save(figure, "v.kriging", "along")
    beds = {"truth": "beds", "without horizons": "level_beds", "horizons=marker": "folded_beds"}
    sections = {
        title: (cells(own, "r3.out.bin")[::-1, 10], "viridis") for title, own in beds.items()
    }
    save(panels(sections)[0], "v.kriging", "horizons")
    percentiles = {"5%": "storm_rain_p5", "output": "storm_rain", "95%": "storm_rain_p95"}
    compare("percentiles", percentiles, "storm_gauges", "Blues")
    winds = {"kind=number": "wind_as_number", "kind=direction": "wind"}
    compare("direction", winds, "pits", "twilight")

    for column in ("estimate", "variance"):
        words = "input=parcel_heads", f"output={column}", "use=attr", f"attribute_column={column}"
        subprocess.run(["v.to.rast", "--q", *words], check=True)
    means, errors = (cells("estimate"), "viridis"), (np.sqrt(cells("variance")), "magma")
    figure, row = panels({"estimate": means, "standard error": errors})
    mark_points("wells", row)
    save(figure, "v.kriging", "areas")

    layers = {"truth": (cells("elevation"), "viridis"), "output": (cells("floor"), "viridis")}
    layers["standard error"] = np.sqrt(cells("floor_variance")), "magma"
    save(panels(layers)[0], "v.kriging", "lines")

    layers = {"cells": (cells("clouded"), "viridis"), "output": (cells("filled"), "viridis")}
    layers["standard error"] = np.sqrt(cells("filled_variance")), "magma"
    save(panels(layers)[0], "v.kriging", "voids")

    layers = {"metal_Cu": (cells("metal_Cu"), "YlOrBr"), "metal_Ni": (cells("metal_Ni"), "viridis")}
    figure, row = panels(layers)
    mark_points("moss", row)
    save(figure, "v.kriging", "columns")

    layers = {"output": (cells("soil"), "Set2"), "soil_3": (cells("soil_3"), "YlOrBr")}
    figure, row = panels(layers | {"variance": (cells("soil_doubt"), "magma")})
    row[0].images[0].colorbar.set_ticks([1, 2, 3], labels=["clay", "loam", "sand"])  # type: ignore[union-attr]
    mark_points("pits", row[:1])
    save(figure, "v.kriging", "category")

    layers = {"threshold=70": (cells("chance_over_70"), "YlOrBr")}
    layers |= {name: (cells(name), "viridis") for name in ("scenario_001", "scenario_002")}
    save(panels(layers)[0], "v.kriging", "probability")

    layers = {"truth": (cells("lead"), "YlOrBr"), "output": (cells("lead_estimate"), "YlOrBr")}
    figure, row = panels(layers | {"next_sites": layers["output"]})
    mark_points("trial_pits", row[1:2])
    row[2].contour(layers["output"][0][::-1], [300], colors="black", linewidths=0.7, extent=EXTENT)
    mark_points("new_pits", row[2:], 40, "tab:blue")
    save(figure, "v.kriging", "site")
    save_from_report("gold.html", ["Grade-tonnage curve", "Swath plots"], "resource")

    save_from_report("ph.html", ["The effects of the covariates"], "effects")

    grade = cells("grade", "r3.out.bin")
    cuts = {"z = -1": grade[-1], "z = -11": grade[4], "section at y = 475": grade[::-1, 10]}
    figure, row = panels({title: (values, "viridis") for title, values in cuts.items()})
    mark_points("holes", row[:2])
    row[2].set_yticks([0, 500, 1000], ["-20", "-10", "0"])
    save(figure, "v.kriging", "drill_holes")
    save([f"variogram_{name}.png" for name in ("vertical", "final")], "v.kriging", "phases")


def draw_patterns() -> None:
    run_examples("v.nnstat")
    plots = {
        "plot": "trees",
        "density": "cases",
        "routes": "accidents",
        "types": "species",
        "rounded": "rounded",
    }
    for name, plot in plots.items():
        save([f"{plot}.png"], "v.nnstat", name)


def main() -> None:
    """Draw those that are named, or all."""
    drawers = {"window": photograph_window, "v.kriging": draw_kriging, "v.nnstat": draw_patterns}
    if "--inside" in sys.argv:
        for name in sys.argv[2:] or drawers:
            drawers[name]()
        return
    with tempfile.TemporaryDirectory() as folder:
        for name in ("v.kriging", "v.nnstat"):
            launcher, script = Path(folder, name), CHECKOUT / name / f"{name}.py"
            launcher.write_text(f'#!/bin/sh\nexec "{sys.executable}" "{script}" "$@"\n')
            launcher.chmod(0o755)
        # An empty folder of addons keeps installed versions from hiding the checkout's.
        search = f"{folder}{os.pathsep}{os.environ['PATH']}"
        environment = {**os.environ, "PATH": search, "GRASS_ADDON_BASE": folder}
        inside = ["--exec", sys.executable, os.path.abspath(__file__), "--inside", *sys.argv[1:]]
        for words in (["-c", "XY", "project", "-e"], ["project/PERMANENT", *inside]):
            subprocess.run(["grass", *words], check=True, cwd=folder, env=environment)


if __name__ == "__main__":
    main()
