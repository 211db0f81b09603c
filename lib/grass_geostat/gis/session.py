"""The running GRASS session: its messages, commands, mapset and region."""

import contextlib
import functools
import gettext
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any, NoReturn

import grass.script as gs

from grass_geostat.gis.encoding import decode, decode_path, printable
from grass_geostat.runtime.errors import GeostatError

Process = subprocess.Popen[bytes]

MAPSET_QUERY = {"flags": "n"}

_started: dict[tuple[str, ...], Process] = {}
_failed: list[int] = []  # the numbers of processes that may have left their temporary files


class GrassError(GeostatError):
    """A GRASS module failed."""


def _(text: str) -> str:
    return gettext.dgettext("grassmods", text)


def scratch_query() -> dict[str, Any]:
    """Return the arguments with which g.tempfile names a file, and makes none."""
    return {"flags": "d", "pid": os.getpid()}


@functools.cache
def version() -> tuple[int, ...]:
    """Return GRASS's major and minor version. Its file is quicker to ask than g.version."""
    try:
        text = Path(os.environ["GISBASE"], "etc", "VERSIONNUMBER").read_text()
    except (OSError, KeyError):
        text = run_for_pairs("g.version", flags="g")["version"]
    return tuple(map(int, re.findall(r"\d+", text)[:2]))


def message(text: str) -> None:
    gs.message(printable(text))


def warning(text: str) -> None:
    gs.warning(printable(text))


def fatal(text: str) -> NoReturn:
    gs.error(printable(text))
    sys.exit(1)


def percent(done: int, total: int) -> None:
    gs.percent(done, total, 1)


def may_overwrite() -> bool:
    return bool(gs.overwrite())


def python_of_grass() -> str | None:
    """Return the interpreter that GRASS's own scripts name."""
    with contextlib.suppress(OSError, KeyError):
        with Path(os.environ["GISBASE"], "scripts", "g.extension").open() as file:
            python = file.readline().removeprefix("#!").strip()
        return python if os.path.isfile(python) else None
    return None


def command_line() -> str:
    return re.sub(r"^(\S+)\.py\b", r"\1", os.environ.get("CMDLINE", ""))


def _start(command: list[str], has_input: bool, variables: dict[str, str]) -> Process:
    return gs.Popen(  # which finds the .bat launcher of a script module on Windows
        command,
        text=False,
        stdin=subprocess.PIPE if has_input else subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**os.environ, "GRASS_MESSAGE_FORMAT": "plain", **variables},
        start_new_session=True,  # so that Ctrl+C reaches us alone, and we decide
    )


def start_early(module: str, **arguments: Any) -> None:
    """Start a query now, for a later `run` with the same arguments to collect.

    A module takes a tenth of a second to load, which can pass while NumPy loads.
    """
    command = gs.make_command(module, quiet=True, **arguments)
    _started[tuple(command)] = _start(command, False, {})


def run(module: str, stdin: str | None = None, **arguments: Any) -> str:
    """Run a module quietly, with no shell, and return its output."""
    return decode_path(run_for_bytes(module, stdin, **arguments))


def run_for_bytes(module: str, stdin: str | None = None, **arguments: Any) -> bytes:
    """`env` adds variables, and the user sees the messages that start with `relay`."""
    variables, relay = arguments.pop("env", {}), arguments.pop("relay", "")
    command = gs.make_command(module, quiet=True, **arguments)
    return run_program(command, module, stdin, variables, relay)


def run_program(
    command: list[str], what: str, stdin: str | None, variables: dict[str, str], relay: str = ""
) -> bytes:
    process = _started.pop(tuple(command), None) or _start(command, stdin is not None, variables)
    try:
        data = None if stdin is None else stdin.encode(errors="surrogateescape")
        output, errors = process.communicate(data)
    finally:  # interrupted, it must not go on writing a map that is being removed
        process.kill()
        if process.wait():
            _failed.append(process.pid)
    lines = dict.fromkeys(decode(errors).splitlines())  # drivers say everything twice
    if process.returncode:
        reason = " ".join(re.sub(r"ERROR( \d+)?:", "", " ".join(lines)).split())
        reason = reason if len(reason) < 600 else f"{reason[:300]} ... {reason[-300:]}"
        raise GrassError(_("{what} failed: {reason}").format(what=what, reason=reason))
    for line in lines:
        if relay and line.startswith(relay):
            warning(line.partition(":")[2].strip())
    # Convert Windows line ends. Elsewhere, a CRLF belongs to a table's text and is kept.
    return output.replace(b"\r\n", b"\n") if output.endswith(b"\r\n") else output


def run_for_pairs(module: str, **arguments: Any) -> dict[str, str]:
    """Return the key=value lines that a module prints."""
    pairs = (line.partition("=") for line in run(module, **arguments).splitlines())
    return {key.strip(): value.strip() for key, _equals, value in pairs}


@functools.cache
def mapset_path() -> Path:
    names = run_for_pairs("g.gisenv", **MAPSET_QUERY)
    return Path(names["GISDBASE"], names["LOCATION_NAME"], names["MAPSET"])


@functools.cache
def scratch_folder() -> Path:
    """Return where GRASS's modules keep their temporary files."""
    return Path(run("g.tempfile", **scratch_query()).strip()).parent


def remove_files_of_failed_modules() -> None:
    with contextlib.suppress(GrassError, OSError):
        while _failed:
            for path in list(scratch_folder().glob(f"{_failed.pop()}.*")):
                path.unlink()


def find_map(name: str, element: str) -> Path | None:
    """Return the file or folder of a map, looking along the search path."""
    plain, _at, mapset = name.partition("@")
    if not plain or "/" in name or plain.startswith("."):
        return None
    here = mapset_path()
    # g.findfile takes a tenth of a second, and is needed only for the user's own search path.
    if mapset or not (here / "SEARCH_PATH").exists():
        mapsets = [mapset] if mapset else [here.name, "PERMANENT"]
        paths = (here.parent / each / element / plain for each in mapsets)
        return next(filter(os.path.exists, paths), None)
    try:
        found = run_for_pairs("g.findfile", flags="n", element=element, file=name)["file"]
    except GrassError:  # g.findfile fails if there is no such map
        return None
    return Path(found) if found else None
