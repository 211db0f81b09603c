"""Find a Python that has the packages, or say how to install them."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

from grass_geostat.gis.session import _, python_of_grass
from grass_geostat.runtime.errors import GeostatError
from grass_geostat.runtime.shell import shell_word

REQUIRED = ("numpy", "scipy")
WANTED = (*REQUIRED, "matplotlib", "numba")
NAMES_ON_PYPI = {"dateutil": "python-dateutil"}
LIBRARY_FOLDER = Path(__file__).resolve().parents[2]
RESTARTED = "GRASS_GEOSTAT_RESTARTED"


def require_packages(*names: str) -> None:
    if missing := _missing(names):
        problem = _("{python} lacks {names}. Install with: {command}")
        listed, command = " and ".join(missing), install_command(*missing)
        raise GeostatError(problem.format(python=sys.executable, names=listed, command=command))


def install_command(*names: str) -> str:
    """Return the command that installs packages for the running interpreter."""
    if sys.prefix == "/usr" and shutil.which("apt-get"):
        packages = " ".join(f"python3-{name}" for name in names)
        return f"{'sudo ' if os.geteuid() else ''}apt-get install {packages}"
    packages = " ".join(NAMES_ON_PYPI.get(name, name) for name in names)
    return f"{shell_word(sys.executable)} -m pip install {packages}"


def _missing(names: tuple[str, ...]) -> list[str]:
    return [name for name in names if importlib.util.find_spec(name) is None]


def prefer_python_of_grass() -> None:
    """Start again with GRASS's own Python, if that has packages which this one lacks.

    `python3` on the PATH is often a pyenv or conda one that nobody chose for GRASS.
    A virtual environment, or a Python into which pip put us, was chosen, so it stays.
    """
    missing = _missing(WANTED)
    is_chosen = sys.prefix != sys.base_prefix or LIBRARY_FOLDER.name.endswith("-packages")
    if not missing or is_chosen or os.environ.pop(RESTARTED, ""):
        return
    python = python_of_grass()
    if python is None or Path(python).samefile(sys.executable):
        return
    probe = (
        "import sys, importlib.util as u; print(*(n for n in sys.argv[1:] if not u.find_spec(n)))"
    )
    try:
        lacks = subprocess.check_output([python, "-c", probe, *WANTED], text=True).split()
    except (OSError, subprocess.CalledProcessError):
        return
    if set(lacks) < set(missing):
        os.execve(python, [python, *sys.argv], {**os.environ, RESTARTED: "1"})
