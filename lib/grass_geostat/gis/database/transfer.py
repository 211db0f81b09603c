"""From a draft table in SQLite, whose columns may hold anything, to a stricter database."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from grass_geostat.gis.database import drivers, sqlite
from grass_geostat.gis.database.drivers import LONGEST_LINE, Row, postgres_text
from grass_geostat.gis.database.sqlite import definitions, quoted
from grass_geostat.gis.encoding import ascii_text
from grass_geostat.gis.session import _, run, warning
from grass_geostat.gis.settings import Connection
from grass_geostat.runtime.computing import slices

CELLS_AT_ONCE = 50_000
LONGEST_NAME = {"dbf": 10, "ESRI_Shapefile": 10, "pg": 63}
# The words of GRASS's own SQL, in which no name can be quoted.
RESERVED = re.compile(
    "add|alter|and|asc|by|column|create|date|delete|desc|double|drop|from|insert|int|integer|into"
    "|is|like|not|null|or|order|precision|real|select|set|table|text|time|update|values|varchar"
    "|where",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Draft:
    path: Path
    table: str
    types: Mapping[str, str]  # the key's first

    @property
    def key(self) -> str:
        return next(iter(self.types))

    def rows(self) -> Iterator[Row]:
        with sqlite.reading(self.path) as database:
            yield from database.execute(f"SELECT * FROM {quoted(self.table)}")

    def strict_types(self) -> list[tuple[str, int]]:
        """Return for each column a type that holds all its cells, and their longest byte length."""
        found = []
        with sqlite.reading(self.path) as database:
            for column, declared in self.types.items():
                cell, kind = quoted(column), declared.upper()
                date = f"{'datetime' if kind == 'TIMESTAMP' else 'date'}({cell}, '+0 days')"
                has_text, has_fractions, is_large, has_no_date, length = database.execute(
                    f"SELECT max(typeof({cell}) IN ('text', 'blob')), max(typeof({cell}) = 'real'),"
                    f" max({cell} NOT BETWEEN -2147483647 AND 2147483647),"
                    f" max({date} IS NOT {cell}), max(length(CAST({cell} AS BLOB)))"
                    f" FROM {quoted(self.table)}"
                ).fetchone()
                if kind not in ("DATE", "TIMESTAMP") or has_no_date:
                    if has_text or drivers.is_text(kind):
                        kind = "TEXT"
                    elif has_fractions or "INT" not in kind:
                        kind = "DOUBLE PRECISION"
                    else:
                        kind = "BIGINT" if is_large else "INTEGER"
                found.append((kind, length or 1))
        return found


def for_drivers(draft: Draft, target: str, quotes: bool) -> tuple[str, str]:
    """Copy the draft into types that GRASS's drivers keep; return that table and its key.

    `target` is a driver or a format. Unless it `quotes` names, they must be plain words.
    """
    wanted = draft.types if quotes else map(_plain_word, draft.types)
    names = _distinct(wanted, LONGEST_NAME.get(target, 60))
    _warn_of_renaming(draft.types, names)
    types = {
        name: f"VARCHAR({length})" if kind in ("TEXT", "BIGINT", "TIMESTAMP") else kind
        for name, (kind, length) in zip(names, draft.strict_types(), strict=True)
    }
    table = f"{draft.table}_plain"
    with sqlite.writing(draft.path) as database:
        database.execute(f"CREATE TABLE {table} ({definitions(types)})")
        database.execute(f"INSERT INTO {table} SELECT * FROM {quoted(draft.table)}")
    return table, names[0]


def copy_with_grass(draft: Draft, connection: Connection) -> tuple[str, str]:
    """Copy the draft to any database; return the new table and its key."""
    source, key = for_drivers(draft, connection.driver, quotes=False)
    table = f"{connection.schema}.{draft.table}" if connection.schema else draft.table
    run(
        "db.copy",
        relay="WARNING",
        from_driver="sqlite",
        from_database=draft.path,
        from_table=source,
        to_driver=connection.driver,
        to_database=connection.database_of(draft.table),
        to_table=table,
    )
    if connection.driver == "dbf":
        warning(_("DBF tables keep only six decimals. For all digits, first run: db.connect -d"))
    return table, key


class PostgresTable:
    """Written in SQL of our own, since db.copy would cut digits and large whole numbers."""

    def __init__(self, draft: Draft, connection: Connection) -> None:
        self._draft, self._connection = draft, connection
        self._schema = f"{connection.schema}." if connection.schema else ""  # SQL, to GRASS too
        self.name = self._schema + draft.table
        # GRASS does not quote names, and PostgreSQL reads those in lower case.
        folded = [name.lower() if name.isascii() else name for name in draft.types]
        self._columns = _distinct(folded, LONGEST_NAME["pg"])
        _warn_of_renaming(folded, self._columns)
        self.key = self._columns[0]

    def fill(self) -> None:
        kinds = (kind for kind, _length in self._draft.strict_types())
        types = dict(zip(self._columns, kinds, strict=True))
        readers = ", ".join(filter(None, ("PUBLIC", self._connection.group)))  # as in GRASS
        statements = itertools.chain(
            [f"CREATE TABLE {self.name} ({definitions(types)})"],
            self._insertions(),
            [f"GRANT SELECT ON {self.name} TO {readers}"],
        )
        self._execute(
            "BEGIN",
            "CREATE TEMPORARY TABLE pieces (place integer, piece text) ON COMMIT DROP",
            *itertools.chain.from_iterable(map(_in_pieces, statements)),
            "COMMIT",
        )

    def rename(self, name: str) -> str:
        """Give the table the first free name like `name`, and return it."""
        sql = (
            "SELECT word FROM pg_get_keywords() WHERE catcode IN ('R', 'T') UNION "
            "SELECT relname::text FROM pg_class WHERE relnamespace = (SELECT relnamespace "
            f"FROM pg_class WHERE oid = {postgres_text(self.name)}::regclass)"
        )
        taken = [str(row[0]) for row in drivers.query("pg", self._connection.database, sql, 1)]
        name = _distinct([*taken, name.lower()], LONGEST_NAME["pg"])[-1]
        self._execute(f"ALTER TABLE {self.name} RENAME TO {name}")
        return self._schema + name

    def _insertions(self) -> Iterator[str]:
        rows, count = self._draft.rows(), CELLS_AT_ONCE // len(self._columns)
        while batch := list(itertools.islice(rows, count)):
            values = ",".join(f"({','.join(map(_constant, row))})" for row in batch)
            yield f"INSERT INTO {self.name} VALUES {values}"

    def _execute(self, *statements: str) -> None:
        drivers.run_sql("db.execute", "pg", self._connection.database, "\n".join(statements))


def _in_pieces(statement: str) -> Iterator[str]:
    """Yield lines from which the server puts the statement together, and runs it.

    db.execute reads only short lines, and GRASS's driver doubles every backslash.
    """
    text = statement.encode().hex()
    for part in slices(len(text), LONGEST_LINE):
        yield f"INSERT INTO pieces VALUES ({part.start}, '{text[part]}')"
    whole = "convert_from(decode(string_agg(piece, '' ORDER BY place), 'hex'), 'UTF8')"
    yield f"DO $$ BEGIN EXECUTE (SELECT {whole} FROM pieces); END $$"
    yield "DELETE FROM pieces"


def _constant(cell: object) -> str:
    if cell is None:
        return "NULL"
    return postgres_text(cell.hex() if isinstance(cell, bytes) else str(cell))


def _plain_word(name: str) -> str:
    word = re.sub(r"\W", "_", ascii_text(name))
    word = word if word[:1].isalpha() else f"x{word}"
    return f"{word}_" if RESERVED.fullmatch(word) else word


def _distinct(names: Iterable[str], longest: int) -> list[str]:
    """Truncate names to `longest` bytes, and number those that then collide."""
    found, taken = [], set()
    for name in names:
        # Keep a trailing number, such as a realization's, and truncate the stem.
        stem, number = re.fullmatch(r"(.*?)(_\d{1,4})?", name, re.DOTALL).groups("")  # type: ignore[union-attr]
        for ending in itertools.chain([number], map("_{}".format, itertools.count(1))):
            short = stem.encode()[: longest - len(ending)].decode(errors="ignore") + ending
            if short.lower() not in taken:
                break
        found.append(short)
        taken.add(short.lower())
    return found


def _warn_of_renaming(wanted: Iterable[str], names: Iterable[str]) -> None:
    pairs = zip(wanted, names, strict=True)
    if changes := [f"<{old}> to <{new}>" for old, new in pairs if old != new]:
        listing = ", ".join(changes[:5]) + ", ..." * (len(changes) > 5)
        warning(_("Renamed columns to suit the output's format: {}").format(listing))
