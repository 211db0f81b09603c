"""The table of a new vector map, in the database that db.connect has set.

Every table is first written to SQLite. For any other database, `transfer.py` copies that draft.
"""

import contextlib
import re
import sqlite3
from collections.abc import Iterable, Mapping
from pathlib import Path

from grass_geostat.gis.database import sqlite, transfer
from grass_geostat.gis.database.drivers import Row
from grass_geostat.gis.database.sqlite import quoted
from grass_geostat.gis.encoding import SYSTEM
from grass_geostat.gis.session import GrassError, _, mapset_path, run
from grass_geostat.gis.settings import Connection, ExternalVectors
from grass_geostat.gis.staging import Staging


def stage_table(
    temporary: str,
    name: str,
    types: Mapping[str, str],
    rows: Iterable[Row],
    staging: Staging,
    layer: int = 1,
) -> None:
    """Stage the table of the map `temporary`, which becomes `name`. The key comes first."""
    connection, external = Connection.default(), ExternalVectors.current()
    types = {column: _safe_type(kind) for column, kind in types.items()}
    home = Path(connection.database_of(name))
    # A database that is named after its map may go with the map that is replaced.
    is_shared = connection.database_of(name) == connection.database_of(temporary)
    is_at_home = connection.driver == "sqlite" and is_shared and not external
    draft = transfer.Draft(home if is_at_home else staging.scratch(temporary), temporary, types)
    if is_at_home:
        staging.leftovers.add_table(draft.table, "sqlite", str(draft.path))
    with sqlite.writing(draft.path) as database:
        sqlite.create_table(database, temporary, types, rows)

    if external:
        table, key = transfer.for_drivers(draft, external.format or "pg", bool(external.format))
        _link(temporary, layer, Connection("sqlite", str(draft.path)), table, key)
    elif connection.driver == "sqlite":
        # Linked only after the renaming, which would copy it row by row, and cut digits.
        staging.after_placing(temporary, lambda: _link_at_home(draft, name, layer, connection))
    else:
        try:
            _stage_elsewhere(draft, name, layer, connection, staging)
        except GrassError as error:
            raise GrassError(
                _(
                    "Cannot write the table of <{name}> to <{database}>, which db.connect has "
                    "set: {error}. Mend that, or return to SQLite with: db.connect -d"
                ).format(name=name, database=connection.database, error=str(error).rstrip("."))
            ) from None


def _stage_elsewhere(
    draft: transfer.Draft, name: str, layer: int, connection: Connection, staging: Staging
) -> None:
    if connection.driver != "pg":  # g.rename renames the table with the map
        copied = transfer.copy_with_grass(draft, connection)
        _link(draft.table, f"{layer}/{name}", connection, *copied)
        return
    table = transfer.PostgresTable(draft, connection)
    staging.leftovers.add_table(table.name, "pg", connection.database)
    table.fill()
    staging.after_placing(
        draft.table, lambda: _link(name, layer, connection, table.rename(name), table.key)
    )


def _link(vector: str, layer: int | str, connection: Connection, table: str, key: str) -> None:
    place = {"driver": connection.driver, "database": connection.database}
    run("v.db.connect", map=vector, layer=layer, table=table, key=key, **place)


def _link_at_home(draft: transfer.Draft, vector: str, layer: int, connection: Connection) -> None:
    """Do for a table in SQLite what v.db.connect would, in a tenth of a second."""
    table = _settle(draft, Path(connection.database_of(vector)), vector)
    link = f"{layer}/{table}|{table}|{draft.key}|{connection.database}|sqlite\n"
    path = mapset_path() / "vector" / vector / "dbln"
    path.write_bytes(link.encode(SYSTEM, "surrogateescape"))
    if not Connection.is_set():  # GRASS's modules set it with a mapset's first table, and need it
        run("db.connect", flags="c")


def _settle(draft: transfer.Draft, home: Path, name: str) -> str:
    """Give the table an index and the first free name like `name`, and return that."""
    with sqlite.writing(home) as database:
        if draft.path != home:
            sqlite.create_table(database, draft.table, draft.types, draft.rows())
        taken = {row[0].lower() for row in database.execute("SELECT name FROM sqlite_master")}
        while name.lower() in taken or not _is_plain_name(database, name):
            name += "_1"
        database.execute(f"ALTER TABLE {quoted(draft.table)} RENAME TO {quoted(name)}")
        index = f"{quoted(f'{name}_{draft.key}')} ON {quoted(name)} ({quoted(draft.key)})"
        with contextlib.suppress(sqlite3.OperationalError):  # its name is taken; GRASS goes on too
            database.execute(f"CREATE UNIQUE INDEX {index}")
    return name


def _is_plain_name(database: sqlite3.Connection, name: str) -> bool:
    """Return whether the name is valid in SQL without quotes, as GRASS uses it."""
    try:
        database.execute(f"SELECT 1 FROM (SELECT 1) AS {name}")  # checked as a map name
    except sqlite3.OperationalError:
        return False
    return True


def _safe_type(kind: str) -> str:
    is_text = kind.upper() == "CHARACTER"  # how drivers call text of any length
    return "TEXT" if is_text or not re.fullmatch(r"[A-Za-z0-9 ]+(\([\d, ]+\))?", kind) else kind
