"""Write points and read cells with GRASS's C library, as v.in.ascii and r(3).out.bin do.

Those take a tenth of a second to load it, which a fork of warm_python.py has done already.

Usage: grass_library.py write_points|read_cells|read_voxels MAP FILE
"""

import array
import ctypes
import itertools
import json
import sys
from pathlib import Path

from grass.lib import gis, raster, raster3d, vector


def write_points(name, path):
    """The file lists the category, x, y and any height of each point, as JSON."""
    rows, handle = json.loads(Path(path).read_text()), ctypes.pointer(vector.Map_info())
    assert vector.Vect_open_new(handle, name, len(rows[0]) == 4) >= 0
    line, labels = vector.Vect_new_line_struct(), vector.Vect_new_cats_struct()
    for category, x, y, *height in rows:
        vector.Vect_reset_line(line)
        vector.Vect_reset_cats(labels)
        vector.Vect_append_point(line, x, y, *height or [0.0])
        vector.Vect_cat_set(labels, 1, category)
        vector.Vect_write_line(handle, vector.GV_POINT, line, labels)
    assert vector.Vect_build(handle) and vector.Vect_close(handle) == 0


def read_cells(name, path):
    """Write the cells in the region as doubles, of which NULL and masked ones are NaN."""
    handle, row = raster.Rast_open_old(name, ""), (ctypes.c_double * raster.Rast_window_cols())()
    with open(path, "wb") as file:
        for number in range(raster.Rast_window_rows()):
            raster.Rast_get_d_row(handle, row, number)
            file.write(row)


def read_voxels(name, path):
    """Write them likewise, from the bottom up."""
    region = raster3d.RASTER3D_Region()
    raster3d.Rast3d_init_defaults()
    raster3d.Rast3d_get_window(ctypes.byref(region))
    modes = raster.DCELL_TYPE, raster3d.RASTER3D_USE_CACHE_DEFAULT
    opened = raster3d.Rast3d_open_cell_old(name, "", ctypes.byref(region), *modes)
    assert opened
    handle = ctypes.cast(opened, ctypes.POINTER(raster3d.RASTER3D_Map))
    places = itertools.product(range(region.depths), range(region.rows), range(region.cols))
    voxels = (raster3d.Rast3d_get_double(handle, *place[::-1]) for place in places)
    Path(path).write_bytes(array.array("d", voxels))


if __name__ == "__main__":
    gis.G_gisinit("")
    globals()[sys.argv[1]](*sys.argv[2:])
