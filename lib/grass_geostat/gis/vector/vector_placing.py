"""Give a finished vector map its name, in the format that the user has chosen.

After v.external.out it is exported and linked. GRASS's direct way would empty a
GeoPackage of its other layers, and scatter a long column of a shapefile over many.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from grass_geostat.gis.encoding import SYSTEM
from grass_geostat.gis.session import GrassError, _, command_line, mapset_path, run
from grass_geostat.gis.settings import ExternalVectors
from grass_geostat.gis.vector.data_sources import layers_in

# A temporary map is always native: no module renames or removes an external layer.
NATIVE = {"GRASS_VECTOR_EXTERNAL_IGNORE": "1"}
HISTORY_RULE = "-" * 81 + "\n"


def place_vector(temporary: str, final: str, scratch: Callable[[str], Path]) -> None:
    if external := ExternalVectors.current():
        try:
            _export_and_link(temporary, final, external, scratch)
        except GrassError as error:
            raise GrassError(
                _(
                    "Cannot write <{name}> to <{source}>, which v.external.out has set: {error}. "
                    "Choose another place with it, or GRASS's own format with: v.external.out -r"
                ).format(name=final, source=external.source, error=str(error).rstrip("."))
            ) from None
        return
    new, old = (mapset_path() / "vector" / name for name in (temporary, final))
    # g.rename takes a tenth of a second, and is needed only for the tables of either map.
    if old.exists() or any(links.stat().st_size for links in new.glob("dbln")):
        run("g.rename", vector=[temporary, final], overwrite=True)
    else:
        new.rename(old)
    if new.exists() or not old.exists():  # g.rename can fail with only a warning
        raise GrassError(_("GRASS would not create the map <{}>. Try another name.").format(final))


def record_history(name: str) -> None:
    """Add our command to a new map's history, as v.support would in a tenth of a second."""
    with (mapset_path() / "vector" / name / "hist").open("ab+") as file:
        file.seek(0)
        # The module that made the map has just written where, who and when.
        stamp = re.findall(rb"^GISDBASE: .*\n.*\n", file.read(), re.MULTILINE)[-1:]
        command = f"{HISTORY_RULE}COMMAND: {command_line()}\n".encode(SYSTEM, "surrogateescape")
        file.writelines([command, *stamp])


def _can_update(source: Path, what: dict[str, Any]) -> bool:
    """A format such as GeoJSON can only be written anew."""
    try:
        run("v.out.ogr", flags="u", output=source, **what)
    except GrassError:
        return False
    return True


def _export_and_link(
    temporary: str, final: str, external: ExternalVectors, scratch: Callable[[str], Path]
) -> None:
    source, layer = external.source, external.layer_for(final)
    what: dict[str, Any] = {"input": temporary, "output_layer": layer, "overwrite": True}
    if external.format is None:
        run("v.out.postgis", output=source, options=external.options, **what)
    else:
        what |= {"format": external.format, "lco": external.options}
        layers = layers_in(source)
        flags = "u" if layers or Path(source).is_file() else ""
        if layer in layers and Path(source).exists():  # GDAL deletes first, so try on a copy
            trial = scratch(f"{temporary}_trial{Path(source).suffix}")
            run("v.out.ogr", output=trial, **what)
            if layers == [layer] and not _can_update(trial, what):
                flags = ""
        run("v.out.ogr", flags=flags, output=source, relay="Warning", **what)  # GDAL's own
    if layer not in (layers := layers_in(source)) and len(layers) == 1:
        layer = layers[0]  # named after its file
    link: dict[str, Any] = {"input": source, "layer": layer, "output": final}
    run("v.external", flags="o", overwrite=True, env=NATIVE, **link)
    record_history(final)
