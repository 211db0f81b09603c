"""The command that makes a job's map again."""

import shlex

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


def names_trend(options: Options) -> bool:
    """Tell whether the option says what the trend is, so that the model need not."""
    return (options.text("trend") or "auto").strip().lower() != "auto"


def reproducing_command(
    options: Options, model: str, comodel: str | None, is_refitted: bool = False
) -> str:
    """Return the command with everything fitted spelled out, unless it `is_refitted`."""
    dropped, values = {*BESIDE_THE_MAP}, {"input": "", "icolumn": "", **options.values}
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
    if values["layer"] == "1":
        dropped.add("layer")
    flags = [f"-{name}" for name, given in options.flags.items() if given]
    words = [
        f"{name}={shlex.quote(value)}"
        for name, value in values.items()
        if value and name not in dropped
    ]
    return " ".join(["v.kriging", *(flag for flag in flags if flag not in dropped), *words])
