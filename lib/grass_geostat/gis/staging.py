"""Outputs that appear whole or not at all.

Everything is first written under a temporary name. `commit` then renames it all,
with signals held back. Leaving the context removes whatever is still temporary, and
entering it removes what killed runs have left.
"""

import contextlib
import itertools
import os
import re
import shutil
import signal
from collections.abc import Callable, Iterator
from pathlib import Path

from grass_geostat.gis import session
from grass_geostat.gis.leftovers import Leftovers, remove_those_of_killed_runs
from grass_geostat.gis.raster import raster_placing
from grass_geostat.gis.session import _, mapset_path, may_overwrite
from grass_geostat.gis.settings import ExternalVectors, external_raster_file
from grass_geostat.gis.vector.data_sources import layers_in
from grass_geostat.gis.vector.vector_placing import place_vector
from grass_geostat.runtime.errors import GeostatError, OptionError

ELEMENTS = {"raster": "cellhd", "raster_3d": "grid3", "vector": "vector"}
STOP_SIGNALS = {
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
}
SQL_NAME = r"[A-Za-z]\w*"  # of vector maps and datasets, whose names go into SQL


def list_maps(kind: str) -> list[str]:
    return [path.name for path in (mapset_path() / ELEMENTS[kind]).glob("*")]


def _exists(name: str, kind: str) -> bool:
    return (mapset_path() / ELEMENTS[kind] / name).exists()


def check_new_map(name: str, kind: str, may_exist: bool = False) -> str:
    """Refuse a name that cannot be written, and return it without its mapset."""
    plain, _at, mapset = name.partition("@")
    if mapset not in ("", mapset_path().name):
        problem = _("Cannot write <{name}> into another mapset. Give only a name.")
        raise OptionError(problem.format(name=name))
    pattern = SQL_NAME if kind == "vector" else r"(?!\.)[^\s/\"'@,=*~\x7f-\U0010ffff]+"
    if (
        not re.fullmatch(pattern, plain, re.ASCII)
        or len(plain) > 200
        or plain.lower() in ("and", "or", "not")
    ):
        problem = _(
            "<{name}> is not a valid map name. Use letters, digits and _, and start with a letter."
        )
        raise OptionError(problem.format(name=name))
    if _exists(plain, kind) and not (may_exist or may_overwrite()):
        problem = _("Map <{name}> exists. Use --overwrite, or another name.")
        raise OptionError(problem.format(name=plain))
    if not may_exist:
        _check_external(plain, kind)
    return plain


def _check_external(name: str, kind: str) -> None:
    """Refuse to overwrite a file or layer where r.external.out or v.external.out writes."""
    if kind == "raster" and (file := external_raster_file(name)):
        if file.parent.parent == mapset_path():  # GRASS makes such a folder itself
            file.parent.mkdir(exist_ok=True)
        if not (file.parent.is_dir() and os.access(file.parent, os.W_OK)):
            problem = _(
                "Cannot write to <{}>, the folder that r.external.out has set. Choose "
                "another with it, or GRASS's own format with: r.external.out -r"
            )
            raise OptionError(problem.format(file.parent))
        if not (file.is_dir() and may_overwrite()):  # some formats are folders
            check_new_file(file)
    external = ExternalVectors.current() if kind == "vector" and not may_overwrite() else None
    if external and external.layer_for(name) in layers_in(external.source):
        problem = _("Layer <{name}> exists in <{source}>. Use --overwrite, or another name.")
        raise OptionError(problem.format(name=name, source=external.source))


def check_new_file(path: Path, is_ours: bool = False) -> None:
    """Refuse a file that cannot be written. `is_ours`: an earlier phase wrote it."""
    folder = path.resolve().parent
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        problem = _(
            "Cannot write <{path}>. Give a file in a folder that exists and that you may write to."
        )
        raise OptionError(problem.format(path=path))
    if path.exists() and not (is_ours or may_overwrite()):
        problem = _("File <{path}> exists. Use --overwrite, or another name.")
        raise OptionError(problem.format(path=path))
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        problem = _("Cannot replace <{path}>: it is not a writable file. Give another name.")
        raise OptionError(problem.format(path=path))


class Staging:
    def __init__(self) -> None:
        self.leftovers = Leftovers()
        self._maps: list[tuple[str, str, str | None]] = []  # kind, temporary, final
        self._files: list[tuple[Path, Path]] = []
        self._numbers = itertools.count()
        self._after_placing: dict[str, Callable[[], object]] = {}
        self._after_commit: list[Callable[[], object]] = []
        self._on_exit = contextlib.ExitStack()
        self._folder: Path | None = None

    def __enter__(self) -> "Staging":
        remove_those_of_killed_runs()
        return self

    def __exit__(self, *_error: object) -> None:
        with _signals_held(), self._on_exit:
            self.leftovers.remove()
            session.remove_files_of_failed_modules()

    def map(self, kind: str, final: str | None = None) -> str:
        """Return the name to write under; with no `final` the map is only scratch."""
        temporary = self.leftovers.map_name(len(self._maps))
        self._maps.append((kind, temporary, final))
        return temporary

    def file(self, final: Path) -> Path:
        """Return the path to write to, beside `final` so that renaming is atomic."""
        final = final.resolve()
        temporary = final.with_name(f".{self.leftovers.token}.{next(self._numbers)}{final.suffix}")
        self.leftovers.add_path(temporary)
        self._files.append((temporary, final))
        return temporary

    def scratch(self, name: str) -> Path:
        """Return a path on the mapset's disk; the system's /tmp is often small."""
        if self._folder is None:
            self._folder = session.scratch_folder() / f"{os.getpid()}.0.{self.leftovers.token}"
            self.leftovers.add_path(self._folder)
            self._folder.mkdir()
        # GRASS too clears away the files of a killed process if they are named like this.
        return self._folder / f"{os.getpid()}.0.{name}"

    @contextlib.contextmanager
    def drawing(self, what: object) -> Iterator[None]:
        """If a plot fails, warn, leave out the files staged in this block, and keep the maps."""
        count = len(self._files)
        try:
            yield
        except (GeostatError, OSError):  # such as a full disk, which the maps would meet too
            raise
        except Exception as error:  # Matplotlib, its fonts and its settings can raise anything
            del self._files[count:]
            text = _(
                "Cannot draw <{0}>, so it is left out, and any older file stays: {1}. All else "
                "is written. Check that Matplotlib works, or try another format."
            )
            session.warning(text.format(what, " ".join(repr(error).split())[:300]))

    def after_placing(self, vector: str, step: Callable[[], object]) -> None:
        """Finish a vector map, given by its temporary name, as soon as it has its own."""
        self._after_placing[vector] = step

    def after_commit(self, step: Callable[[], object]) -> None:
        self._after_commit.append(step)

    def on_exit(self, step: Callable[[], None]) -> None:
        self._on_exit.callback(step)

    def commit(self) -> None:
        with _signals_held():
            # Vector maps go first: they need a database or GDAL, and so can still fail.
            for kind, temporary, name in self._maps:
                if name and kind == "vector":
                    place_vector(temporary, name, self.scratch)
                    if step := self._after_placing.get(temporary):
                        step()
            for kind, temporary, name in self._maps:
                if name and kind == "raster":
                    raster_placing.place_raster(temporary, name)
                elif name and kind == "raster_3d":
                    raster_placing.place_volume(temporary, name)
            for draft, final in self._files:
                if final.exists():
                    shutil.copymode(final, draft)
                draft.replace(final)
            for step in self._after_commit:
                step()


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """Ignore requests to stop.

    Children would inherit SIG_IGN, and the temporal modules, which stop their own
    helpers with SIGTERM, would then hang.
    """
    handlers = {number: signal.signal(number, lambda *_ignored: None) for number in STOP_SIGNALS}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
