"""Run scripts in forks of a Python that has done their slow start already.

Imports, fonts and the loading of compiled kernels are most of a small job. The script itself, its
parser and GRASS run as ever, and it chooses between NumPy and the kernels as ever.

Usage: warm_python.py SOCKET modules|library. It prints a line when it listens there, and ends with
its input. The second kind loads only GRASS's library, and so is far quicker to fork.
"""

import atexit
import contextlib
import ctypes
import gc
import importlib
import io
import json
import os
import runpy
import select
import socket
import sys
import traceback
from pathlib import Path

LIBRARY = Path(__file__).resolve().parent.parent / "lib"
OURS = ("tools.launch", "tools.kriging", "tools.nnstat", "report.page", "report.pattern.page")
OTHERS = ("scipy.optimize", "scipy.ndimage", "scipy.interpolate", "sklearn.tree", "dateutil.parser")


def warm_up():
    for name in OURS:
        importlib.import_module(f"grass_geostat.{name}")
    for name in OTHERS:
        with contextlib.suppress(ImportError):
            importlib.import_module(name)
    figure = importlib.import_module("grass_geostat.report.figures").new_figure(1, 1)
    figure.subplots().set_title("$1$")
    figure.savefig(io.BytesIO())


def kernels():
    """Return the kernels, or none without Numba."""
    found = set()
    with contextlib.suppress(ImportError):
        for path in [] if os.environ.get("NUMBA_DISABLE_JIT") else LIBRARY.rglob("*_compiled.py"):
            name = ".".join(path.relative_to(LIBRARY).with_suffix("").parts)
            members = vars(importlib.import_module(name)).values()
            found |= {each for each in members if hasattr(each, "overloads")}
    return [each for each in found if hasattr(each._cache, "_cache_file")]


def load_cached(kernels):
    """Load what any process has compiled by now, and compile nothing."""
    for kernel in kernels:
        for signature, machine, *_ in kernel._cache._cache_file._load_index():
            if machine == kernel.targetctx.codegen().magic_tuple():
                kernel.compile(signature)
    gc.freeze()  # or each fork would copy the pages that the collector visits


def run_script(streams, command, variables, folder):
    """Return the exit code."""
    os.environ.clear()
    os.environ.update(variables)
    os.chdir(folder)
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
    sys.argv[:], code = command, 0
    try:
        runpy.run_path(command[0], run_name="__main__")
    except SystemExit as end:
        code = end.code or 0
    except BaseException:
        traceback.print_exc()
        code = 1
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    ctypes.CDLL(None).fflush(None)
    return code


def serve(address, kind):
    sys.path[0], compiled, cached = str(LIBRARY), [], None
    if kind == "modules":
        warm_up()
        compiled = kernels()
    library = importlib.import_module("grass_geostat.gis.library")
    library.import_library("raster", "raster3d", "vector")
    caches = {Path(kernel._cache.cache_path) for kernel in compiled}
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen()
        print(flush=True)
        while sys.stdin not in select.select([sys.stdin, listener], [], [])[0]:
            with listener.accept()[0] as client:
                streams = socket.recv_fds(client, 1, 3)[1]
                run = json.load(client.makefile())
                if cached != (cached := [folder.stat().st_mtime_ns for folder in caches]):
                    load_cached(compiled)
                if not (child := os.fork()):
                    try:
                        os._exit(run_script(streams, **run))  # a full end would touch every page
                    finally:
                        os._exit(1)
                for stream in streams:
                    os.close(stream)
                client.sendall(b"%d" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))


if __name__ == "__main__":
    serve(*sys.argv[1:])
