"""Read a table without loss of precision, from each kind of database.

GRASS's drivers cut integers to 32 bits and floats to 15 digits, and the OGR driver turns NULL into
0. So numbers are requested as text where the database allows it.
"""

import os
import re
import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from grass_geostat.gis.database import sqlite
from grass_geostat.gis.database.sqlite import quoted
from grass_geostat.gis.encoding import decode
from grass_geostat.gis.session import run_for_bytes

ROWS_AT_ONCE = 200_000
LONGEST_LINE = 8000  # bytes of SQL that GRASS 8.2 reads as one statement
FEATURE_ID = "FID"  # OGR's name for the key of a format that has no column for it

Row = Sequence[Any]


def is_text(kind: str) -> bool:
    return bool(re.search("char|text|clob|date|time", kind, re.IGNORECASE))


def postgres_text(text: str) -> str:
    """Return a string constant, whatever the text holds and however the server is set."""
    return "E'" + text.replace("\\", "\\\\").replace("'", "''").replace("\0", "") + "'"


def run_sql(module: str, driver: str, database: str, sql: str, **arguments: Any) -> str:
    """Run db.select or db.execute, which take a statement from each line."""
    variables = {"PGCLIENTENCODING": os.environ.get("PGCLIENTENCODING", "UTF8")}
    arguments |= {"driver": driver, "database": database, "env": variables}
    if module == "db.select" and len(sql.encode(errors="replace")) > LONGEST_LINE:
        return decode(run_for_bytes(module, sql=sql, **arguments))
    return decode(run_for_bytes(module, f"{sql}\n", input="-", **arguments))  # keeps it UTF-8


def query(driver: str, database: str, sql: str, width: int) -> list[list[str | None]]:
    """Return the rows, each of `width` texts, of which the first holds no line break."""
    separator, null = uuid.uuid4().hex[:12], uuid.uuid4().hex[:12]  # in no cell
    text = run_sql("db.select", driver, database, sql, flags="c", separator=separator, null=null)
    text = text.replace("\0", "").replace(separator, "\0")
    rows = re.finditer("([^\0\n]*)" + "\0([^\0]*)" * (width - 1) + "\n", text)
    return [[None if cell == null else cell for cell in row.groups()] for row in rows]


@dataclass(frozen=True)
class Reader:
    """For DBF, MySQL and ODBC. GRASS's warnings of what it cuts reach the user."""

    driver: str
    database: str
    table: str

    def columns(self) -> dict[str, str]:
        """Return the SQL type of each column."""
        return self._described(self.table, relay="WARNING")

    def rows(
        self, names: Sequence[str], types: Mapping[str, str], where: str | None
    ) -> Iterator[list[Row]]:
        # Asking for every column keeps their names out of SQL dialects that cannot quote.
        rows = self._query("*", self.table, where, len(types))
        places = [list(types).index(name) for name in names]
        yield _typed([[row[place] for place in places] for row in rows], names, types)

    def _described(self, table: str, relay: str = "") -> dict[str, str]:
        sql = f"SELECT * FROM {table}"
        text = run_sql("db.select", self.driver, self.database, sql, flags="d", relay=relay)
        return dict(re.findall(r"^column:(.*)\ndescription:.*\ntype:(.*)$", text, re.MULTILINE))

    def _query(self, what: str, table: str, where: str | None, width: int) -> list[list[Any]]:
        condition = f" WHERE ({' '.join(where.splitlines())})" if where else ""
        return query(self.driver, self.database, f"SELECT {what} FROM {table}{condition}", width)


class SqliteReader(Reader):
    def columns(self) -> dict[str, str]:
        with sqlite.reading(Path(self.database)) as connection:
            table, types = sqlite.find_table(connection, self.table)
            return {
                name: kind or sqlite.type_of_cells(connection, table, name)
                for name, kind in types.items()
            }

    def rows(
        self, names: Sequence[str], types: Mapping[str, str], where: str | None
    ) -> Iterator[list[Row]]:
        with sqlite.reading(Path(self.database)) as connection:
            table = sqlite.find_table(connection, self.table)[0]
            sql = f"SELECT {', '.join(map(quoted, names))} FROM {quoted(table)}"
            cursor = connection.execute(f"{sql} WHERE {where}" if where else sql)
            while rows := cursor.fetchmany(ROWS_AT_ONCE):
                yield rows


class PostgresReader(Reader):
    """The link holds the table's name as SQL, maybe with its schema."""

    def columns(self) -> dict[str, str]:
        sql = (
            "SELECT atttypid::regtype::text, attname::text FROM pg_attribute "
            f"WHERE attrelid = to_regclass({postgres_text(self.table)}) "
            "AND attnum > 0 AND NOT attisdropped ORDER BY attnum"
        )
        return {
            str(name): POSTGRES_TYPES.get(str(kind), "TEXT")
            for kind, name in query(self.driver, self.database, sql, 2)
            if not str(kind).endswith(("geometry", "geography"))
        }

    def rows(
        self, names: Sequence[str], types: Mapping[str, str], where: str | None
    ) -> Iterator[list[Row]]:
        what = ", ".join(f"{quoted(name)}::text" for name in names)
        yield _typed(self._query(what, self.table, where, len(names)), names, types)


POSTGRES_TYPES = {
    **dict.fromkeys(("smallint", "integer", "boolean"), "INTEGER"),
    **dict.fromkeys(("real", "double precision", "numeric"), "DOUBLE PRECISION"),
    "bigint": "BIGINT",
    "date": "DATE",
    "timestamp without time zone": "TIMESTAMP",
}


class OgrReader(Reader):
    def columns(self) -> dict[str, str]:
        return self._described(quoted(self.table))

    def rows(
        self, names: Sequence[str], types: Mapping[str, str], where: str | None
    ) -> Iterator[list[Row]]:
        types = {FEATURE_ID: "INTEGER", **types}
        what = ", ".join(
            (quoted(name) if is_text(types[name]) else f"CAST({quoted(name)} AS character(40))")
            + f" AS column_{number}"
            for number, name in enumerate(names)
        )
        rows = self._query(what, quoted(self.table), where, len(names))
        yield _typed([[cell or None for cell in row] for row in rows], names, types)


READERS = {"sqlite": SqliteReader, "pg": PostgresReader, "ogr": OgrReader}


def _typed(rows: list[list[Any]], names: Sequence[str], types: Mapping[str, str]) -> list[Row]:
    for place, name in enumerate(names):
        if not is_text(types[name]):
            for row in rows:
                row[place] = _number(row[place])
    return [*rows]


def _number(text: str | None) -> float | None:
    if not (text := (text or "").strip()):
        return None
    if text in ("false", "true"):
        return int(text == "true")
    return int(text) if text.lstrip("-").isdecimal() else float(text)
