"""Write points and read cells with GRASS's C library, as v.in.ascii and r.out.bin do.

Those take a tenth of a second to load it, which a fork of warm_python.py has done already.

Usage: grass_library.py write_points|read_cells MAP FILE
"""

import ctypes
import json
import sys
from pathlib import Path

from grass.lib import gis, raster, vector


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


if __name__ == "__main__":
    gis.G_gisinit("")
    {"write_points": write_points, "read_cells": read_cells}[sys.argv[1]](*sys.argv[2:])
