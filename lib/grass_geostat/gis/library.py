"""GRASS's C library, which is slow to load."""

import contextlib
import ctypes
import importlib
import os
from typing import Any


def load(name: str) -> Any:
    """Return the module `grass.lib.<name>`, ready for use."""
    gis, wanted = import_library("gis", name)
    gis.G_gisinit("")
    return wanted


def import_library(*names: str) -> list[Any]:
    # The import changes how ctypes passes every void pointer in this process: an
    # address given as a number would be cut to 32 bits, in Numba and BLAS too.
    intact = vars(ctypes.c_void_p)["from_param"]
    try:
        # Left to search, GRASS's loader runs the compiler and the linker for each library.
        with contextlib.suppress(ImportError, AttributeError, KeyError):
            loader = importlib.import_module("grass.lib.ctypes_loader")
            loader.add_library_search_dirs([os.path.join(os.environ["GISBASE"], "lib")])
        return [importlib.import_module(f"grass.lib.{name}") for name in names]
    finally:
        ctypes.c_void_p.from_param = intact  # type: ignore[method-assign]
