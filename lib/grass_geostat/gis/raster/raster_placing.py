"""Give a finished raster its name, as if a GRASS module had written it there.

g.rename would take a tenth of a second for each map of a series, would drop the old
map's timestamp, and would leave the file of r.external.out under its temporary name.
"""

import shutil
from pathlib import Path

from grass_geostat.gis.encoding import SYSTEM
from grass_geostat.gis.session import mapset_path, run
from grass_geostat.gis.settings import external_raster_file

# The folders that hold the parts of a raster, as in GRASS's etc/element_list.
PARTS = ("cell", "fcell", "cats", "colr", "hist", "cell_misc", "cellhd")
# The files of cell_misc that belong to the cells. The rest outlive an overwrite: the
# timestamp, semantic label, units, vertical datum and the list of reclass maps.
OF_THE_CELLS = {"f_format", "f_quant", "f_range", "range", "stats", "histogram"}
OF_THE_CELLS |= {"null", "nullcmpr", "gdal", "vrt"}
GDAL_SIDE_FILES = (".aux.xml", ".ovr", ".msk")  # statistics, overviews and mask of old cells
LARGEST_HEADER = 100_000  # bytes


def place_raster(temporary: str, final: str) -> None:
    mapset = mapset_path()
    new, old = (mapset / "cell_misc" / name for name in (temporary, final))
    if (new / "gdal").exists():
        _place_external_files(temporary, final, new / "gdal")
    for path in list(old.glob("*")):
        if path.name not in OF_THE_CELLS and not (new / path.name).exists():
            path.replace(new / path.name)
    header = mapset / "cellhd" / final
    # Overwriting a reclass map would leave a stale reference in its base map.
    if header.is_file() and header.read_bytes().startswith(b"reclass"):
        run("g.remove", flags="f", type="raster", name=final)
    (mapset / "colr2" / mapset.name / final).unlink(missing_ok=True)
    for part in PARTS:
        _replace(mapset / part / temporary, mapset / part / final)


def place_volume(temporary: str, final: str) -> None:
    new, old = (mapset_path() / "grid3" / name for name in (temporary, final))
    if (old / "timestamp").exists():
        (old / "timestamp").replace(new / "timestamp")
    _replace(new, old)


def remove_external_files(prefix: str) -> None:
    """Remove the files of r.external.out, which g.remove leaves behind."""
    if file := external_raster_file(prefix):
        for path in list(file.parent.glob(f"{prefix}*")):
            remove(path)


def _place_external_files(temporary: str, final: str, link: Path) -> None:
    """Rename the file, and those that its format keeps beside it."""
    file = external_raster_file(final)
    if file is None:  # r.external.out was switched off during the job
        return
    for ending in GDAL_SIDE_FILES:
        file.with_name(file.name + ending).unlink(missing_ok=True)
    for path in [*file.parent.glob(temporary), *file.parent.glob(f"{temporary}.*")]:
        _rename_inside(path, temporary, final)
        _replace(path, path.with_name(final + path.name.removeprefix(temporary)))
    _rename_inside(link, temporary, final)


def _rename_inside(path: Path, temporary: str, final: str) -> None:
    """A header in plain text may name the files that belong to it."""
    if path.is_file() and path.stat().st_size < LARGEST_HEADER:
        content = path.read_bytes()
        if b"\0" not in content:
            path.write_bytes(content.replace(temporary.encode(), final.encode(SYSTEM)))


def _replace(new: Path, old: Path) -> None:
    remove(old)
    if new.exists():
        new.rename(old)


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    path.unlink(missing_ok=True)
