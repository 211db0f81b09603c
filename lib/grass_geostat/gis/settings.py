"""Where the user has told GRASS to put new maps and tables."""

from dataclasses import dataclass
from pathlib import Path

from grass_geostat.gis.encoding import decode_path
from grass_geostat.gis.session import mapset_path

DEFAULT_DATABASE = "$GISDBASE/$LOCATION_NAME/$MAPSET/sqlite/sqlite.db"


def read_settings(path: Path) -> dict[str, str]:
    """Return the `key: value` lines of one of GRASS's files, or none if it is missing."""
    lines = decode_path(path.read_bytes()).splitlines() if path.is_file() else []
    pairs = (line.partition(":") for line in lines)
    return {key.strip(): value.strip() for key, colon, value in pairs if colon}


def external_raster_file(name: str) -> Path | None:
    """Return the file in which r.external.out would have the cells of a new raster."""
    if not (path := mapset_path() / "GDAL").is_file():
        return None
    settings = read_settings(path)
    folder = mapset_path() / settings.get("directory", "gdal")
    return folder / (name + settings.get("extension", ""))


@dataclass(frozen=True)
class ExternalVectors:
    """Where v.external.out sends new vector maps."""

    source: str
    format: str | None  # None for GRASS's own PostGIS support
    options: str | None
    schema: str = ""

    @classmethod
    def current(cls) -> "ExternalVectors | None":
        if "dsn" in (settings := read_settings(mapset_path() / "OGR")):
            name = settings.get("format", "ESRI Shapefile").replace(" ", "_")
            return cls(settings["dsn"], name, settings.get("options"))
        if "conninfo" in (settings := read_settings(mapset_path() / "PG")):
            source, schema = f"PG:{settings.pop('conninfo')}", settings.pop("schema", "")
            settings.pop("format", None)
            return cls(source, None, ",".join(map("=".join, settings.items())) or None, schema)
        return None

    def layer_for(self, name: str) -> str:
        return f"{self.schema}.{name}" if self.schema not in ("", "public") else name


@dataclass(frozen=True)
class Connection:
    """A database as a map's link names it, with GRASS's variables."""

    driver: str
    database: str
    schema: str = ""
    group: str = ""

    @classmethod
    def default(cls) -> "Connection":
        """Return that of db.connect."""
        settings = read_settings(mapset_path() / "VAR")
        return cls(
            settings.get("DB_DRIVER") or "sqlite",
            settings.get("DB_DATABASE") or DEFAULT_DATABASE,
            settings.get("DB_SCHEMA", ""),
            settings.get("DB_GROUP", ""),
        )

    @staticmethod
    def is_set() -> bool:
        return "DB_DRIVER" in read_settings(mapset_path() / "VAR")

    def database_of(self, vector: str, mapset: Path | None = None) -> str:
        mapset, database = mapset or mapset_path(), self.database
        for variable, value in (
            ("$GISDBASE", str(mapset.parent.parent)),
            ("$LOCATION_NAME", mapset.parent.name),
            ("$MAPSET", mapset.name),
            ("$MAP", vector),
        ):
            database = database.replace(variable, value)
        return database
