"""SQLite databases, opened directly: GRASS's driver is a hundred times as slow."""

import contextlib
import re
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from grass_geostat.gis.encoding import decode
from grass_geostat.gis.session import GrassError, _
from grass_geostat.runtime.errors import DataError

LOCK_WAIT_SECONDS = 120  # another job may be writing to the mapset's database
SIGNS_OF_DAMAGE = ("not a database", "malformed")
HIDDEN = 1  # a column that SELECT * leaves out; generated ones have other codes


def quoted(name: str) -> str:
    """Return a name as an SQL identifier, whatever it holds."""
    return '"' + name.replace('"', '""') + '"'


def definitions(types: Mapping[str, str]) -> str:
    return ", ".join(f"{quoted(column)} {kind}" for column, kind in types.items())


def find_table(connection: sqlite3.Connection, linked: str) -> tuple[str, dict[str, str]]:
    """Return a linked table's name and the type of each column, of which a lost table has none.

    GRASS pastes the link's name into SQL, so it may be quoted, or be like `main.wells`.
    """
    name = re.sub(r"""^["`\[]?main["`\]]?\.""", "", linked, flags=re.IGNORECASE)
    if found := re.fullmatch(r"""(["'`])(.*)\1|\[(.*)\]""", name):
        name = found[2].replace(2 * found[1], found[1]) if found[1] else found[3]
    for each in (name, linked):
        # table_info would leave out generated columns.
        if rows := connection.execute(f"PRAGMA table_xinfo({quoted(each)})").fetchall():
            return each, {
                row[1]: re.sub(r"(?i)\s*generated\s+always$", "", row[2])
                for row in rows
                if row[6] != HIDDEN
            }
    return linked, {}


def type_of_cells(connection: sqlite3.Connection, table: str, column: str) -> str:
    """Return a type for a column that has none, or an empty text unless it holds only numbers."""
    rows = connection.execute(f"SELECT DISTINCT typeof({quoted(column)}) FROM {quoted(table)}")
    kinds = {kind for (kind,) in rows} - {"null"}
    if kinds == {"integer"}:
        return "INTEGER"
    return "DOUBLE PRECISION" if "real" in kinds and kinds <= {"real", "integer"} else ""


def create_table(
    connection: sqlite3.Connection,
    name: str,
    types: Mapping[str, str],
    rows: Iterable[Sequence[Any]],
) -> None:
    connection.execute(f"CREATE TABLE {quoted(name)} ({definitions(types)})")
    placeholders = ", ".join("?" * len(types))
    connection.executemany(f"INSERT INTO {quoted(name)} VALUES ({placeholders})", rows)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    """By path and not by URI, which SQLite refuses for a Windows network share."""
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=LOCK_WAIT_SECONDS)) as connection:
            connection.text_factory = decode
            yield connection
    except sqlite3.DatabaseError as error:
        if not any(sign in str(error) for sign in SIGNS_OF_DAMAGE):
            raise
        problem = _(
            "The database <{path}> is damaged: {error}. Restore it from a backup, or move "
            "it away and import its maps again."
        )
        raise DataError(problem.format(path=path, error=error)) from None


@contextlib.contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    if not path.is_file():  # opening would create it
        raise sqlite3.OperationalError(_("its database <{}> is missing").format(path))
    with _opened(path) as connection:
        connection.execute("PRAGMA query_only = ON")
        yield connection


@contextlib.contextmanager
def writing(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        path.parent.mkdir(exist_ok=True)
        with _opened(path) as connection, connection:
            yield connection
    except (sqlite3.Error, OSError) as error:
        problem = _(
            "Cannot write to <{path}>: {error}. Check the free disk space and the "
            "permissions, or choose another database with db.connect."
        )
        raise GrassError(problem.format(path=path, error=error)) from None
