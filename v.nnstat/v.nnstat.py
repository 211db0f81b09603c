#!/usr/bin/env python3

##############################################################################
# MODULE:    v.nnstat
#
# AUTHOR(S): The v.kriging and v.nnstat developers
#
# PURPOSE:   Nearest neighbour analysis of 2D and 3D points
#
# COPYRIGHT: (C) 2026 by the authors and the GRASS Development Team
#
# SPDX-License-Identifier: GPL-2.0-or-later
##############################################################################

# An integer with no default is declared as a string: the dialog would show it as a
# spinner that reads 0 and cannot be emptied.

# %module
# % label: Tells whether points are clustered, random or dispersed.
# % description: Nearest neighbour analysis of Clark and Evans in 2D and 3D, against even chance, a density or routes, and between types.
# % keyword: vector
# % keyword: statistics
# % keyword: point pattern
# % keyword: nearest neighbour
# % keyword: network
# % keyword: 3D
# %end

# %option G_OPT_V_INPUT
# % label: Input points
# % description: All its points count, whatever the region
# % guidependency: layer,zcolumn,type_column,mark_column,where
# % guisection: Main
# %end

# %option
# % key: window
# % type: string
# % required: no
# % options: box,hull,region
# % answer: box
# % descriptions: box;smallest rectangle or box around the points;hull;their convex hull;region;the current region
# % description: Study area
# % guisection: Main
# %end

# %option G_OPT_V_INPUT
# % key: boundary
# % required: no
# % label: Map of areas to use as the study area
# % description: Holes and several parts are allowed
# % guisection: Main
# %end

# %option
# % key: area
# % type: double
# % required: no
# % label: Area, or in 3D volume, of the study area
# % description: Default: that of the window
# % guisection: Main
# %end

# %option G_OPT_R_INPUT
# % key: density
# % required: no
# % label: Raster of the relative chance of a point, such as population
# % description: 2D or 3D, read in the current region; NULL and 0 are outside the study area
# % guisection: Chance
# %end

# %option G_OPT_V_INPUT
# % key: routes
# % required: no
# % label: Map of lines that the points lie on, such as roads or rivers
# % description: Distances run along the lines, which join wherever they touch or cross
# % guisection: Chance
# %end

# %option G_OPT_DB_COLUMN
# % key: type_column
# % label: Column of each point's type, such as its species
# % description: Tests each type, and whether the types mix
# % guisection: Chance
# %end

# %option G_OPT_DB_COLUMN
# % key: mark_column
# % label: Column of a number for each point, such as a diameter
# % description: Tests whether neighbours are alike
# % guisection: Chance
# %end

# %option
# % key: rounding
# % type: string
# % required: no
# % options: auto,yes,no
# % answer: auto
# % descriptions: auto;yes, unless the points fill their grid as an orchard does;yes;round the random patterns to the same grid;no;the points were laid out on the grid
# % description: Whether a grid that the points lie on comes from rounded coordinates
# % guisection: Chance
# %end

# %option G_OPT_V_FIELD
# % guidependency: zcolumn,type_column,mark_column,where
# % guisection: Points
# %end

# %option G_OPT_DB_COLUMN
# % key: zcolumn
# % label: Column of heights
# % description: Makes the analysis 3D; a 3D map needs none
# % guisection: Points
# %end

# %option G_OPT_DB_WHERE
# % label: SQL condition on the points
# % description: Without the word WHERE, such as: height > 10
# % guisection: Points
# %end

# %option G_OPT_V_CATS
# % guisection: Points
# %end

# %flag
# % key: 2
# % description: Work in 2D even if the points have heights
# % guisection: Points
# %end

# %option G_OPT_V_OUTPUT
# % key: output
# % required: no
# % label: Output copy of the points
# % description: With the columns nn_distance and nn_cat, and with density or routes nn_p_value
# % guisection: Outputs
# %end

# %option G_OPT_V_OUTPUT
# % key: window_output
# % required: no
# % label: Output map of the window
# % description: An area, faces in 3D, or the lines of routes
# % guisection: Outputs
# %end

# %option G_OPT_R_OUTPUT
# % key: heatmap
# % required: no
# % label: Output raster of points per unit area
# % description: With density, the risk relative to it; a 3D raster for 3D points
# % guisection: Outputs
# %end

# %option
# % key: smoothing
# % type: double
# % required: no
# % label: Standard deviation of the heat map's kernel
# % description: Default: chosen from the points
# % guisection: Outputs
# %end

# %option G_OPT_V_OUTPUT
# % key: hotspots
# % required: no
# % description: Output map of the areas that hold more points than chance
# % guisection: Outputs
# %end

# %option
# % key: max_distance
# % type: double
# % required: no
# % description: Farthest distance at which the pattern is tested
# % guisection: Outputs
# %end

# %option G_OPT_F_OUTPUT
# % key: plot
# % required: no
# % label: Picture or report to write
# % description: The name's ending gives the format: .png, .svg, .pdf, .eps, .jpg, or .html for a report
# % guisection: Outputs
# %end

# %option
# % key: format
# % type: string
# % required: no
# % options: plain,json,shell
# % answer: plain
# % description: Format of the printed results
# % guisection: Outputs
# %end

# %option
# % key: simulations
# % type: string
# % key_desc: integer
# % required: no
# % label: Number of random patterns
# % description: Default: 999, and fewer for many points
# %end

# %option
# % key: seed
# % type: integer
# % required: no
# % answer: 0
# % description: Seed of the random patterns
# %end

# %option
# % key: nprocs
# % type: integer
# % required: no
# % answer: 0
# % label: Number of threads
# % description: 0 uses all processors; a negative number, all but that many
# %end

# %rules
# % requires: smoothing, heatmap
# %end

import signal
import sys
from pathlib import Path

# Until the job begins, Ctrl-C has nothing to clean up, and needs no traceback.
if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, signal.SIG_DFL)

try:
    import grass.script as gs
except ImportError:
    sys.exit("v.nnstat runs only inside GRASS. Start GRASS, or use: grass MAPSET --exec v.nnstat")


def main() -> None:
    options, flags = gs.parser()
    # Unless pip installed it, the library is in lib/ of a checkout, or in etc/ of the addons.
    root = Path(__file__).resolve().parent.parent
    for folder in (root / "lib", root / "etc" / "v.kriging"):
        if (folder / "grass_geostat" / "__init__.py").is_file():
            sys.path.insert(0, str(folder))
            sys.dont_write_bytecode |= folder.name != "lib"  # g.extension could not remove it
    from grass_geostat.tools.launch import launch

    launch("nnstat", options, flags)


if __name__ == "__main__":
    main()
