"""Attribute tables, and their links to vector maps."""

import contextlib
import difflib
import re
import sqlite3
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from grass_geostat.gis import session
from grass_geostat.gis.database import drivers
from grass_geostat.gis.database.drivers import FEATURE_ID, Row
from grass_geostat.gis.encoding import decode, decode_path
from grass_geostat.gis.session import GrassError, _, find_map, run_for_bytes
from grass_geostat.gis.settings import Connection
from grass_geostat.gis.vector.data_sources import source_of
from grass_geostat.runtime.errors import DataError

LINK_SEPARATOR = "\x1f"
# Layer, any name, table, key, database and driver. GRASS has its own ways with comments, spaces,
# patterns and fields that are left out.
PLAIN_LINK = re.compile(rb"([1-9]\d*)(?:/(\w+))?\|([\w.]+)\|(\w+)\|([^\s|#]+)\|(\w+)")


@dataclass(frozen=True)
class AttributeTable:
    vector: str
    layer: int
    key: str  # empty where categories are the numbers of the features, as in a shapefile
    reader: drivers.Reader

    @cached_property
    def columns(self) -> dict[str, str]:
        """The SQL type of each column."""
        with self._explained(_("Check its link with v.db.connect -p")):
            columns = self.reader.columns()
        if self.key and not columns:
            problem = _("The table of vector map <{name}> is missing. Link one with v.db.connect.")
            raise DataError(problem.format(name=self.vector))
        return columns

    def find(self, column: str) -> str | None:
        """Return the column's own spelling, whatever the letter case."""
        if column in self.columns:
            return column
        return next((name for name in self.columns if _fold(name) == _fold(column)), None)

    def require(self, column: str) -> str:
        if name := self.find(column):
            return name
        close = difflib.get_close_matches(column, list(self.columns), n=1)
        hint = _("Did you mean <{}>? ").format(close[0]) if close else ""
        problem = _(
            "Column <{column}> not found in vector map <{name}>. {hint}Its columns are: {all}."
        )
        names = ", ".join(self.columns)
        raise DataError(problem.format(column=column, name=self.vector, hint=hint, all=names))

    def is_text(self, column: str) -> bool:
        return drivers.is_text(self.columns[column])

    def select(self, columns: Sequence[str], where: str | None = None) -> Iterator[list[Row]]:
        """Yield batches of rows: the key, then `columns`. `where` is the user's SQL."""
        if not self.key and (rival := self.find(FEATURE_ID)):
            problem = _(
                "The column <{column}> of <{name}> hides the numbers that tie its records "
                "to its points. Import the file with v.in.ogr instead of linking it."
            )
            raise DataError(problem.format(column=rival, name=self.vector))
        names = [self.require(self.key) if self.key else FEATURE_ID, *columns]
        remedy = _("Check the SQL in where=") if where else _("Check it with v.db.select")
        with self._explained(remedy):
            yield from self.reader.rows(names, self.columns, where)

    @contextlib.contextmanager
    def _explained(self, remedy: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, sqlite3.Warning, GrassError) as error:
            problem = _("Cannot read the table of vector map <{name}>: {error}. {remedy}.")
            reason = str(error).rstrip(".")
            raise DataError(problem.format(name=self.vector, error=reason, remedy=remedy)) from None


def linked_tables(vector: str, **layer: str) -> dict[int, tuple[str, AttributeTable]]:
    """Return, by layer number, each layer's name and table. OGR needs `layer=name`."""
    rows, tables = _stored_links(vector), {}
    for *names, database, driver in _listed_links(vector, layer) if rows is None else rows:
        number, label, name, key, kind = map(decode, (*names, driver))
        place = Connection(kind, decode_path(database))
        if "$" in place.database and (folder := find_map(vector, "vector")):
            place = Connection(kind, place.database_of(folder.name, folder.parent.parent))
        reader = drivers.READERS.get(kind, drivers.Reader)(kind, place.database, name)
        tables[int(number)] = label, AttributeTable(vector, int(number), key, reader)
    return tables


def _stored_links(vector: str) -> list[Sequence[bytes]] | None:
    """Read a native map's own file, if it is plain. v.db.connect takes a tenth of a second."""
    folder = None if source_of(vector) else find_map(vector, "vector")
    if not folder or (folder / "frmt").exists() or not (folder / "head").is_file():
        return None
    try:
        lines = (folder / "dbln").read_bytes().splitlines()
    except OSError:
        return None
    links = [link.groups(b"") for link in map(PLAIN_LINK.fullmatch, lines) if link]
    return [*links] if len({link[0] for link in links}) == len(lines) else None


def _listed_links(vector: str, layer: dict[str, str]) -> list[Sequence[bytes]]:
    is_new_form = session.version() >= (8, 5)
    query = {"flags": "p", "format": "csv"} if is_new_form else {"flags": "g"}
    query["separator"], separator = LINK_SEPARATOR, LINK_SEPARATOR.encode()
    try:
        lines = run_for_bytes("v.db.connect", map=vector, **query, **layer).split(b"\n")
    except GrassError as error:
        problem = _(
            "Cannot list the tables of vector map <{name}>, as {error}. Check the map with "
            "v.db.connect -p, or import it again."
        )
        raise DataError(problem.format(name=vector, error=str(error).rstrip("."))) from None
    rows = [line.split(separator) for line in lines if separator in line]
    # The new form has a header, and a field for the layer's name. The old joins it with a slash.
    if is_new_form:
        return [*rows[1:]]
    return [[*title.partition(b"/")[::2], *rest] for title, *rest in rows]


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name.lstrip("\ufeff")).casefold()
