"""The options of v.nnstat, checked."""

from pathlib import Path

from grass_geostat.gis import session
from grass_geostat.gis.session import _
from grass_geostat.gis.staging import check_new_file, check_new_map
from grass_geostat.gis.vector.features import vector_path
from grass_geostat.runtime.computing import Resources, thread_count
from grass_geostat.runtime.errors import OptionError
from grass_geostat.tools.options import Options
from grass_geostat.tools.packages import require_packages

MAX_SIMULATIONS = 100_000
PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg", ".html", ".htm")


class NnstatJob:
    """An attribute has its option's name, and is None if that was left out."""

    def __init__(self, options: Options) -> None:
        self.input = options.values["input"]
        self.layer = options.text("layer") or "1"
        self.flat = options.flags["2"]
        self.zcolumn = None if self.flat else options.text("zcolumn")
        self.where = options.text("where")
        self.cats = options.text("cats")
        self.density = options.text("density")
        self.routes = options.text("routes")
        self.type_column = options.text("type_column")
        self.mark_column = options.text("mark_column")
        self.rounding = options.text("rounding") or "auto"
        self.format = options.text("format") or "plain"
        self.window = options.text("window") or "box"
        self.boundary = options.text("boundary")
        if self.boundary and self.window != "box":
            raise OptionError(_("boundary is itself the window. Remove window or boundary."))
        self.area = options.number("area")
        self.simulations = options.integer("simulations", 1)
        self.max_distance, self.smoothing = map(options.number, ("max_distance", "smoothing"))
        for name in options.given("area", "max_distance", "smoothing"):
            if getattr(self, name) <= 0:
                raise OptionError(_("Set {} to a number above 0.").format(name))
        self.heatmap = options.text("heatmap")
        if (self.simulations or 0) > MAX_SIMULATIONS:
            raise OptionError(_("Set simulations to {} or fewer.").format(MAX_SIMULATIONS))
        self.output, self.window_output, self.hotspots = _output_maps(options)
        self.plot = options.path("plot")
        if self.plot:
            _check_plot(self.plot)
        self.seed = options.integer("seed", 0) or 0
        self.resources = Resources(thread_count(options.integer("nprocs") or 0))


def _output_maps(options: Options) -> list[str | None]:
    names = map(options.text, ("output", "window_output", "hotspots"))
    outputs = [check_new_map(name, "vector") if name else None for name in names]
    inputs = map(options.text, ("input", "boundary", "routes"))
    read = {vector_path(name) for name in inputs if name}
    written = [session.mapset_path() / "vector" / name for name in outputs if name]
    if len(set(written)) < len(written) or read.intersection(written):
        raise OptionError(
            _(
                "Give output, window_output and hotspots names of their own, not those of the "
                "inputs."
            )
        )
    return outputs


def _check_plot(plot: Path) -> None:
    if plot.suffix.lower() not in PLOT_SUFFIXES:
        problem = _("End the name of plot with one of: {}")
        raise OptionError(problem.format(" ".join(PLOT_SUFFIXES)))
    check_new_file(plot)
    require_packages("matplotlib")
