"""v.kriging: options, samples, model, tiles of estimates, maps and report."""

from grass_geostat.tools.kriging.steps import run

__all__ = ["run"]
