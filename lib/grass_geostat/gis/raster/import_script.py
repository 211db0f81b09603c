"""Make DCELL maps of the binary files that standard input lists as JSON, in the current region.

This is a script for GRASS's own Python. r.in.bin takes longer to start than to write a small map.
"""

import ctypes
import json
import sys


def main() -> None:
    from grass.lib import gis, raster

    gis.G_gisinit("r.in.bin")
    rows, row = raster.Rast_window_rows(), (ctypes.c_double * raster.Rast_window_cols())()
    for name, path in json.load(sys.stdin).items():
        handle, history = raster.Rast_open_new(name, raster.DCELL_TYPE), raster.History()
        with open(path, "rb") as file:
            for _ in range(rows):
                file.readinto(row)
                raster.Rast_put_d_row(handle, row)
        raster.Rast_close(handle)
        raster.Rast_short_history(name, "raster", ctypes.byref(history))
        raster.Rast_write_history(name, ctypes.byref(history))


if __name__ == "__main__":
    main()
