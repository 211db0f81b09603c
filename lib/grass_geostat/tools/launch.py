"""Start a module: set up the process, and turn errors into messages.

Nothing here may import NumPy before the environment is set.
"""

import gc
import importlib
import io
import os
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from grass_geostat.gis import session
from grass_geostat.gis.session import _, fatal
from grass_geostat.runtime.blas_settings import configure_blas
from grass_geostat.runtime.errors import GeostatError
from grass_geostat.tools import packages
from grass_geostat.tools.options import Options


def launch(tool: str, values: Mapping[str, str], flags: Mapping[str, bool]) -> None:
    """Call `run(options)` of the module `grass_geostat.tools.<tool>`."""
    packages.prefer_python_of_grass()
    if packages.LIBRARY_FOLDER.name == "v.kriging":  # g.extension removes only what it installed
        cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        os.environ.setdefault("NUMBA_CACHE_DIR", os.path.join(cache, "grass-geostat", "numba"))
    gc.set_threshold(50_000)  # the imports make many objects, and hardly any garbage
    configure_blas()
    # It would hide new vector maps from the modules that finish them, and from the user.
    os.environ.pop("GRASS_VECTOR_TEMPORARY", None)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a local code page lacks most letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _stopped_by_signals():
            packages.require_packages(*packages.REQUIRED)
            session.start_early("g.gisenv", **session.MAPSET_QUERY)
            session.start_early("g.tempfile", **session.scratch_query())
            importlib.import_module(f"grass_geostat.tools.{tool}").run(Options(values, flags))
        _warn_without_cache()
    except GeostatError as error:
        for text in error.warnings:
            session.warning(text)
        fatal(str(error))
    except KeyboardInterrupt:
        fatal(_("Stopped before the end. Existing maps and files are as they were."))
    except MemoryError:
        fatal(_("Out of memory. Use fewer points, fewer threads (nprocs), or npmax=32."))
    except BrokenPipeError:  # the reader of the results has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        fatal(_("{error}. Check the free disk space and the permissions.").format(error=error))
    finally:
        gc.freeze()  # collecting Numba's and SciPy's objects would only delay the exit


@contextmanager
def _stopped_by_signals() -> Iterator[None]:
    """Raise KeyboardInterrupt for Ctrl-C and its like, also where a loading package has turned
    that into another error."""
    received: list[int] = []

    def stop(number: int, _frame: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), stop)
    try:
        yield
    except Exception as error:
        if received and not isinstance(error, GeostatError | OSError):  # those name a remedy
            raise KeyboardInterrupt from None
        raise


def _warn_without_cache() -> None:
    compiling = sys.modules.get("grass_geostat.runtime.compiling")  # only large jobs load it
    if compiling and compiling.uncached:
        session.warning(
            _(
                "Numba cannot keep its compiled code, so each large job spends up to half a "
                "minute on it. Set the variable NUMBA_CACHE_DIR to a folder that you may write to."
            )
        )
