"""The public interface for scripts and notebooks: arrays in, arrays out.

Ranges, angles and model expressions are those of v.kriging. Anything that the caller
can put right raises `GeostatError`.
"""

# ruff: noqa: F401  (the package's own __init__ lists these names)
from grass_geostat.api.editing import ModelEditor
from grass_geostat.api.fitting import experimental_variogram, fit, fit_columns
from grass_geostat.api.interpolation import Interpolator
from grass_geostat.api.pattern_results import PatternFindings
from grass_geostat.api.patterns import clark_evans
from grass_geostat.api.results import (
    CrossValidation,
    ModelledVariogram,
    PointPattern,
    Prediction,
    Variogram,
)
from grass_geostat.api.surfaces import fill_voids, fit_lines
from grass_geostat.decisions.totals import Totals
from grass_geostat.pipeline.editing.preview import Preview
from grass_geostat.pipeline.next_sites import NextSites
