"""The computational region, the mask and the project's ellipsoid."""

import math
import os
from dataclasses import dataclass

from grass_geostat.geometry.globe import Ellipsoid
from grass_geostat.geometry.grid import Grid
from grass_geostat.gis import session
from grass_geostat.gis.session import _, find_map, mapset_path, run, run_for_pairs
from grass_geostat.gis.settings import read_settings
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.errors import DataError

LATITUDE_LONGITUDE = "3"


@dataclass(frozen=True)
class Region:
    plane: Grid
    volume: Grid  # has rows and columns of its own
    ellipsoid: Ellipsoid | None  # None unless coordinates are degrees


def read_region(**source: str) -> Region:
    """Return the current region, or that of `raster_3d=name`; nothing is changed."""
    if not source and (stored := _stored_region()):
        return stored
    values = run_for_pairs("g.region", flags="gu3", **source)
    west, east, south, north, bottom, top = (float(values[key]) for key in "wesnbt")
    if (bottom, top) != (0, 1):  # that format rounds heights to six digits
        plain = run("g.region", None, flags="pu3", **source)
        bottom, top = (float(plain.split(f"\n{key}:")[1].split()[0]) for key in ("bottom", "top"))
    rows, columns, rows3, columns3, depths = (
        int(values[key]) for key in ("rows", "cols", "rows3", "cols3", "depths")
    )
    plane = Grid(west, east, south, north, rows, columns)
    volume = Grid(west, east, south, north, rows3, columns3, bottom, top, depths, True)
    is_degrees = values["projection"] == LATITUDE_LONGITUDE
    return Region(plane, volume, _ellipsoid() if is_degrees else None)


def _stored_region() -> Region | None:
    """Read the mapset's file if it leaves no doubt. g.region takes a tenth of a second to start."""
    values = read_settings(mapset_path() / "WIND")
    is_overridden = "GRASS_REGION" in os.environ or "WIND_OVERRIDE" in os.environ
    if is_overridden or values.get("proj") in (None, LATITUDE_LONGITUDE):  # GRASS adjusts degrees
        return None
    try:
        sides = [float(values[key]) for key in ("west", "east", "south", "north")]
        bottom, top = (round(float(values[key]), 8) for key in ("bottom", "top"))  # as it prints
        width, length = sides[1] - sides[0], sides[3] - sides[2]
        counts = [int(values[key]) for key in ("rows", "cols", "rows3", "cols3", "depths")]
        steps = ("n-s resol", "e-w resol", "n-s resol3", "e-w resol3", "t-b resol")
        extents = zip((length, width, length, width, top - bottom), steps, strict=True)
        if min(counts) < 1 or counts != [round(size / float(values[key])) for size, key in extents]:
            return None
    except (KeyError, ValueError, ArithmeticError):
        return None
    west, east, south, north = sides
    rows, columns, rows3, columns3, depths = counts
    volume = Grid(west, east, south, north, rows3, columns3, bottom, top, depths, True)
    return Region(Grid(west, east, south, north, rows, columns), volume, None)


def region_variable(grid: Grid) -> dict[str, str]:
    """Return the environment in which a module takes `grid` for its region."""
    lines = (mapset_path() / "WIND").read_text().splitlines()
    entries = [line.replace(" ", "") for line in lines if line.startswith(("proj", "zone"))]
    sizes = [*grid.cell_size.tolist(), 1.0]
    entries += [f"{key}:{value!r}" for key, value in bounds_of(grid).items()]
    entries += [f"rows3:{grid.rows}", f"cols3:{grid.columns}", f"t-b resol:{sizes[2]}"]
    entries += [
        f"e-w resol{end}:{sizes[0]:.15f};n-s resol{end}:{sizes[1]:.15f}" for end in ("", "3")
    ]
    if not grid.is_volume:
        entries += ["top:1", "bottom:0", "depths:1"]
    return {"GRASS_REGION": ";".join(entries)}


def bounds_of(grid: Grid) -> dict[str, float]:
    """Return the grid under the option names of r.in.bin or r3.in.bin."""
    names = ["north", "south", "east", "west", "rows"]
    names += ["top", "bottom", "depths"] if grid.is_volume else []
    return {"cols": grid.columns} | {name: getattr(grid, name) for name in names}


def check_heights(grid: Grid, heights: Floats) -> None:
    """Refuse a 3D region that was never set, or that misses the points' heights."""
    if len(heights) == 0:
        return
    low, high = float(heights.min()), float(heights.max())
    is_unset = (grid.bottom, grid.top, grid.depths) == (0, 1, 1) and not 0 <= low <= high <= 1
    if not is_unset and grid.top >= low and grid.bottom <= high:
        return
    rough = (high - low) / 20 or 1.0
    unit = 10 ** math.floor(math.log10(rough))
    step = unit * min(factor for factor in (1, 2, 5, 10) if factor * unit >= rough)
    bottom, top = math.floor(low / step) * step, (math.floor(high / step) + 1) * step
    raise DataError(
        _(
            "The 3D region has t={grid.top:g} b={grid.bottom:g}, but the points' heights "
            "run from {low:g} to {high:g}. Set it with: "
            "g.region b={bottom:.10g} t={top:.10g} tbres={step:g}"
        ).format(grid=grid, low=low, high=high, bottom=bottom, top=top, step=step)
    )


def has_mask() -> bool:
    name = os.environ.get("GRASS_MASK")
    if not name or session.version() < (8, 5):  # GRASS_MASK is new in 8.5
        name = "MASK"
    return bool(find_map(name if "@" in name else f"{name}@{mapset_path().name}", "cell"))


def has_volume_mask() -> bool:
    return (mapset_path() / "grid3" / "RASTER3D_MASK").is_dir()


def _ellipsoid() -> Ellipsoid:
    is_new = session.version() >= (8, 5)
    text = run("g.proj", flags="pf", format="proj4") if is_new else run("g.proj", flags="jf")
    if "+proj=" not in text:
        problem = _("GRASS gives no coordinate system for this project. Check it with: g.proj -p")
        raise DataError(problem)
    pairs = (word.lstrip("+").partition("=") for word in text.split())
    values = {key: value for key, _equals, value in pairs}
    radius = float(values.get("a") or values.get("R") or 0)
    if not radius:  # a named ellipsoid; the earth's differ by some parts in 100,000
        return Ellipsoid()
    flattening = 1 - float(values.get("b", radius)) / radius
    if float(values.get("rf", 0)):
        flattening = 1 / float(values["rf"])
    return Ellipsoid(radius, float(values.get("es", flattening * (2 - flattening))))
