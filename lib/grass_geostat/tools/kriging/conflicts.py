"""Options that have no meaning together, refused by name before any work."""

from grass_geostat.errors import OptionError
from grass_geostat.gis.session import _
from grass_geostat.tools.options import Options

BY_DIRECTIONS = (
    *(
        prefix + name
        for prefix in ("hz_", "vert_", "final_", "final_vert_")
        for name in ("function", "nugget", "sill", "range")
    ),
    "-u",
    "-b",
)

# Any of the first, with any of the second, and why not.
EXCLUDED = (
    (("-u",), ("-b",), _("a model is univariate or bivariate")),
    (("model",), ("load_model", *BY_DIRECTIONS), _("each states the model")),
    (("load_model",), ("comodel", *BY_DIRECTIONS), _("each states the model")),
    (("mean",), ("drift", "drift_columns"), _("a known mean leaves no drift to estimate")),
    (("threshold",), ("error_column",), _("an error of the value is no error of its indicator")),
    (("block",), ("-m",), _("each gives the size of the block")),
    (("surface",), ("-2",), _("a surface cuts a 3D model")),
    (
        ("drift_columns",),
        ("output", "variance"),
        _("raster cells have no columns; use drift for rasters, or points with points_output"),
    ),
)
# The first needs one of the second.
REQUIRED = (
    ("points_output", ("points",)),
    ("coinput", ("cocolumns",)),
    ("comodel", ("cocolumns", "-p")),
    ("comodel", ("model",)),
)


def refuse_conflicts(options: Options) -> None:
    for firsts, seconds, reason in EXCLUDED:
        first, second = options.given(*firsts), options.given(*seconds)
        if first and second:
            raise OptionError(
                _("{0} and {1} cannot be used together: {2}. Remove one of them.").format(
                    first[0], second[0], reason
                )
            )
    for name, needed in REQUIRED:
        if options.is_given(name) and not options.given(*needed):
            raise OptionError(
                _("{0} needs {1}. Add it, or remove {0}.").format(name, " or ".join(needed))
            )
