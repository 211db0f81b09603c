"""What a run has made under temporary names, and its removal: by that run, or by the next.

All those names hold the run's token. Maps are found by it, and all else is listed in a journal in
the mapset. The run keeps its journal locked, so a journal that can be read is that of a killed run.
It is an SQLite file, because SQLite locks alike on every system.
"""

import contextlib
import platform
import sqlite3
import uuid
from collections.abc import Iterable
from pathlib import Path

from grass_geostat.gis.database import drivers, sqlite
from grass_geostat.gis.raster import raster_placing
from grass_geostat.gis.session import GrassError, mapset_path, run
from grass_geostat.runtime.computing import slices
from grass_geostat.runtime.errors import GeostatError

STEM = "tmp_geostat_"
TOKEN_LENGTH = 12
NAMES_AT_ONCE = 400  # map names that fit into one command-line argument

# A path with two empty texts, or a table with its driver and database.
Entry = tuple[str, str, str]


class Leftovers:
    def __init__(self) -> None:
        self.token = uuid.uuid4().hex[:TOKEN_LENGTH]
        self._entries: list[Entry] = []
        self._journal: sqlite3.Connection | None = None
        self._has_maps = False

    def map_name(self, number: int) -> str:
        if not self._has_maps:
            self._has_maps = True
            self._record([])
        return f"{STEM}{self.token}_{number}"

    def add_path(self, path: Path) -> None:
        """Call it before the file or folder is made. Its name must hold the token."""
        self._record([(str(path), "", "")])

    def add_table(self, table: str, driver: str, database: str) -> None:
        self._record([(table, driver, database)])

    def remove(self) -> None:
        if self._has_maps or self._entries:
            _remove(self.token, self._entries)
        if self._journal:
            self._journal.close()
            _journal_path(self.token).unlink(missing_ok=True)

    def _record(self, entries: list[Entry]) -> None:
        self._entries += entries
        # With no journal, as on a file system without locks, only this run can clean up.
        with contextlib.suppress(OSError, sqlite3.Error):
            if self._journal is None:
                (path := _journal_path(self.token)).parent.mkdir(exist_ok=True)
                self._journal = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
                self._journal.executescript(
                    "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = OFF; "
                    "PRAGMA synchronous = OFF; CREATE TABLE entries (name, driver, database)"
                )
            # As bytes, since a path need not be valid Unicode.
            rows = ([text.encode(errors="surrogateescape") for text in each] for each in entries)
            self._journal.executemany("INSERT INTO entries VALUES (?, ?, ?)", rows)


def remove_those_of_killed_runs() -> None:
    pattern = _journal_path("?" * TOKEN_LENGTH)
    for path in list(pattern.parent.glob(pattern.name)):
        # Whatever stands in the way, this run has no need to stop.
        with contextlib.suppress(OSError, sqlite3.Error):
            with contextlib.closing(sqlite3.connect(path, timeout=0)) as journal:
                rows = journal.execute("SELECT * FROM entries").fetchall()
            token = path.name.removeprefix(STEM)[:TOKEN_LENGTH]
            _remove(token, (_decoded(*row) for row in rows))
            path.unlink()


def _journal_path(token: str) -> Path:
    """A lock may not show on another machine, so each minds only its own journals."""
    machine = platform.node().encode(errors="replace").hex()[:120]
    return mapset_path() / ".tmp" / f"{STEM}{token}.{machine}"


def _decoded(*texts: bytes) -> Entry:
    name, driver, database = (text.decode(errors="surrogateescape") for text in texts)
    return name, driver, database


def _remove(token: str, entries: Iterable[Entry]) -> None:
    _remove_maps(f"{STEM}{token}_")
    for name, driver, database in entries:
        with contextlib.suppress(GeostatError, OSError):
            if driver and token in name:
                _drop_table(name, driver, database)
            elif token in Path(name).name:
                raster_placing.remove(Path(name))


def _remove_maps(prefix: str) -> None:
    """g.remove drops a vector map's tables, but overlooks a map that is half written."""
    mapset = mapset_path()
    vectors = [path.name for path in (mapset / "vector").glob(f"{prefix}*")]
    for part in slices(len(vectors), NAMES_AT_ONCE):
        with contextlib.suppress(GrassError):
            run("g.remove", flags="f", type="vector", name=vectors[part])
    for folder in (*raster_placing.PARTS, "grid3", "vector"):
        for path in list((mapset / folder).glob(f"{prefix}*")):
            raster_placing.remove(path)
    raster_placing.remove_external_files(prefix)


def _drop_table(table: str, driver: str, database: str) -> None:
    statement = f"DROP TABLE IF EXISTS {table}"
    if driver != "sqlite":
        drivers.run_sql("db.execute", driver, database, statement)
    elif Path(database).is_file():
        with sqlite.writing(Path(database)) as connection:
            connection.execute(statement)
