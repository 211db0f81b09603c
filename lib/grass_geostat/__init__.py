"""Geostatistics on arrays: the library behind v.kriging and v.nnstat.

The names in `__all__` are public and stable. Those of the subpackages are not.
"""

# ruff: noqa: F405
import importlib
from typing import TYPE_CHECKING, Any

from grass_geostat.runtime.errors import GeostatError

__version__ = "0.4.0"
__all__ = [
    "CrossValidation",
    "GeostatError",
    "Interpolator",
    "ModelEditor",
    "ModelledVariogram",
    "NextSites",
    "PatternFindings",
    "PointPattern",
    "Prediction",
    "Preview",
    "Totals",
    "Variogram",
    "clark_evans",
    "experimental_variogram",
    "fill_voids",
    "fit",
    "fit_columns",
    "fit_lines",
]

if TYPE_CHECKING:
    from grass_geostat.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        """Import on first use: the modules must set up BLAS before NumPy loads."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module("grass_geostat.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
