"""The options of v.kriging that state the model and the kind of kriging, as a request."""

import math
from typing import Any

from grass_geostat.geometry.search.neighbourhood import Reach
from grass_geostat.model.limits import Limits
from grass_geostat.model.text.saved import read_model
from grass_geostat.pipeline.request import CURVE_OPTIONS, Directions, Request, agreed, make_request
from grass_geostat.tools.kriging.conflicts import BY_DIRECTIONS
from grass_geostat.tools.options import Options
from grass_geostat.variogram.experimental import Lags

PLANE_OPTIONS = ("atrend", "btrend", "ctrend", "dtrend")


def read_request(options: Options) -> Request:
    plane = tuple(options.number(name) or 0.0 for name in PLANE_OPTIONS)
    trend = (options.text("trend") or "").strip().lower() or None
    if options.flags["t"] and not any(plane):
        trend = agreed("trend", trend, "auto", "-t")
    radius, npmin = options.number("radius"), options.integer("npmin")
    lags: dict[str, Any] = {name: options.integer(name) for name in ("lpieces", "vpieces")}
    lags |= {
        name: options.number(name) for name in ("lmax", "vmax", "azimuth", "zenith_angle", "td")
    }
    return make_request(
        model=options.text("model"),
        saved=read_model(path) if (path := options.path("load_model")) else None,
        directions=_directions(options) if options.given("phase", *BY_DIRECTIONS) else None,
        kind=options.text("kind"),
        spikes=options.text("spikes") or "keep",
        topcut=options.number("topcut"),
        learner=options.text("learner"),
        has_areas=options.flags["r"],
        comodel=options.text("comodel"),
        fitting=options.text("fitting"),
        trend=trend,
        mean=options.number("mean"),
        transform=options.text("transform"),
        # The threshold of a simulation is one of its realizations.
        threshold=None if options.is_given("simulations") else options.number("threshold"),
        with_ranks=options.flags["p"],
        plane=plane,
        subtract_plane=options.flags["t"],
        limits=Limits.of(options.texts("limits")) if options.is_given("limits") else None,
        is_stationary=options.flags["s"],
        reach=Reach(
            options.integer("npmax"),
            1 if npmin is None else npmin,
            math.inf if radius is None else radius,
            options.number("vert_radius"),
            options.integer("sectors") or 1,
        ),
        lags=Lags(**lags, estimator=options.text("estimator")),
    )


def _directions(options: Options) -> Directions:
    given = {
        name: options.text(name) if name.endswith("function") else options.number(name)
        for name in CURVE_OPTIONS
    }
    return Directions.of(given, options.flags["b"] or (False if options.flags["u"] else None))
