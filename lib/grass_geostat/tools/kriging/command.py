"""The command that makes a job's map again."""

import shlex
from collections.abc import Collection

from grass_geostat.pipeline.request import CURVE_OPTIONS
from grass_geostat.tools.kriging.conflicts import BY_DIRECTIONS
from grass_geostat.tools.kriging.request import PLANE_OPTIONS
from grass_geostat.tools.options import Options
from grass_geostat.variogram.experimental import Lags

# Options that do not shape the map once its model is spelled out.
BESIDE_THE_MAP = (
    *("phase", "fitting", "report", "fileformat", "crossvalid", "save_model", "format"),
    *("cutoffs", "parcels", "totals", "bulk_density", "next_sites", "next_count"),
    *("nprocs", "memory", "scheduler", "target_error", "-c", "-s", *BY_DIRECTIONS, *vars(Lags())),
)
DEFAULTS = (("layer", "1"), ("format", "plain"), ("nprocs", "0"), ("memory", "2048"))


def names_trend(options: Options) -> bool:
    """Tell whether the option says what the trend is, so that the model need not."""
    return (options.text("trend") or "auto").strip().lower() != "auto"


def reproducing_command(
    options: Options, model: str, comodel: str | None, is_refitted: bool = False
) -> str:
    """Return the command with everything fitted spelled out, unless it `is_refitted`."""
    dropped, values = {*BESIDE_THE_MAP}, {**options.values}
    dropped -= {"-s", "fitting"} if is_refitted else set()
    dropped |= {"learner"} if "learner(" in model else set()
    if not any(map(options.number, PLANE_OPTIONS)):
        dropped.add("-t")
    if not options.is_given("load_model"):
        values |= {"model": model, "comodel": comodel or ""}
    if not names_trend(options):
        dropped.add("trend")
    is_in_model = "transform(" in model or options.text("transform") == "auto"
    if is_in_model and not options.is_given("load_model"):
        dropped.add("transform")
    return command_of(Options(values, options.flags), dropped)


def with_model(options: Options, model: str) -> Options:
    """Return the options of a job that is given this whole model, with its trend, and no -e."""
    values = {**options.values, "model": model, "fitting": "", "trend": ""}
    values |= dict.fromkeys(CURVE_OPTIONS, "")
    if "transform(" in model or options.text("transform") == "auto":
        values["transform"] = ""
    if "learner(" in model:
        values["learner"] = ""
    flags = {**options.flags, **dict.fromkeys("esub", False)}
    flags["t"] &= any(map(options.number, PLANE_OPTIONS))
    return Options(values, flags)


def command_of(options: Options, dropped: Collection[str] = ()) -> str:
    values = {"input": "", "icolumn": "", **options.values}
    flags = [f"-{name}" for name, given in options.flags.items() if given]
    words = [
        f"{name}={shlex.quote(value)}"
        for name, value in values.items()
        if value and name not in dropped and (name, value) not in DEFAULTS
    ]
    return " ".join(["v.kriging", *(flag for flag in flags if flag not in dropped), *words])
