"""Options that have no meaning together, where the reason needs telling.

The plain cases are rules of the parser, in the module's header.
"""

from grass_geostat.gis.session import _
from grass_geostat.pipeline.request import CURVE_OPTIONS
from grass_geostat.runtime.errors import OptionError
from grass_geostat.tools.options import Options

BY_DIRECTIONS = (*CURVE_OPTIONS, "-u", "-b")
# Any of the first, with any of the second, and why not.
OF_POINTS = (
    *("icolumn", "zcolumn", "tcolumn", "where", "cats", "group_column", "lengths", "exposure"),
    *("error_column", "lower_column", "upper_column", "drift_columns", "exact_drift", "-r"),
)
EXCLUDED = (
    (("cells",), OF_POINTS, _("a raster has no columns or areas")),
    (("-r",), ("-c", "target_error", "next_sites"), _("the samples are areas, and not points")),
    (("model", "load_model"), BY_DIRECTIONS, _("each states the model")),
    (("mean",), ("drift", "drift_columns"), _("a known mean leaves no drift to estimate")),
    (("surface",), ("-2",), _("a surface cuts a 3D model")),
    (("horizons",), ("-2",), _("horizons give the layering of a 3D job")),
    (
        ("drift_columns",),
        ("output", "variance", "cutoffs", "parcels", "totals", "next_sites"),
        _("raster cells have no columns; use drift for rasters, or points with points_output"),
    ),
    (
        ("tcolumn",),
        ("phase", *BY_DIRECTIONS),
        _("the phases have no direction for time; use model, or leave it to be chosen"),
    ),
    (("domain",), ("phase", *BY_DIRECTIONS), _("each zone has its own model; use model")),
    (("domain",), ("fileformat",), _("an HTML report has the plots of each zone")),
    (("-e",), ("phase",), _("the window does the work of the phases")),
    (("-e",), ("domain",), _("the window edits one model, and each zone has its own")),
    (("-e",), ("cocolumns", "-p"), _("the window edits one variogram, and cokriging has several")),
    (("-e",), ("-r",), _("the window's variograms are of points, and not of areas")),
    (("-w",), ("-m",), _("the means are either of areas or of cells")),
    (("simulations",), ("-p",), _("the realizations themselves give the probability")),
)


def refuse_conflicts(options: Options) -> None:
    if options.flags["w"] and options.is_given("block") and options.given("output", "variance"):
        raise OptionError(
            _("With -w, block is the areas' thickness. Make the rasters in another run.")
        )
    if options.given("cells") and options.given("cocolumns") and not options.given("coinput"):
        raise OptionError(_("With cells, cocolumns needs their map of points. Add coinput."))
    if options.flags["e"] and (kind := options.text("kind")) not in (None, "number"):
        text = _("-e edits the variogram of measurements, and not kind={}. Remove one of them.")
        raise OptionError(text.format(kind))
    if options.flags["e"] and len(options.texts("icolumn")) > 1:
        raise OptionError(_("-e takes one column in icolumn at a time. Run each by itself."))
    for firsts, seconds, reason in EXCLUDED:
        first, second = options.given(*firsts), options.given(*seconds)
        if first and second:
            text = _("{0} and {1} cannot be used together: {2}. Remove one of them.")
            raise OptionError(text.format(first[0], second[0], reason))
