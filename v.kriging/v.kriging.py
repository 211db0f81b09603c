#!/usr/bin/env python3

##############################################################################
# MODULE:    v.kriging
#
# AUTHOR(S): The v.kriging and v.nnstat developers
#
# PURPOSE:   Kriging of 2D and 3D points
#
# COPYRIGHT: (C) 2026 by the authors and the GRASS Development Team
#
# SPDX-License-Identifier: GPL-2.0-or-later
##############################################################################

# An integer with no default is declared as a string: the dialog would show it as a
# spinner that reads 0 and cannot be emptied.

# %module
# % label: Interpolates points to a 2D or 3D raster map by kriging.
# % description: Maps the error too.
# % keyword: vector
# % keyword: raster
# % keyword: 3D raster
# % keyword: surface
# % keyword: interpolation
# % keyword: kriging
# % keyword: variogram
# % keyword: geostatistics
# %end

# %option G_OPT_V_INPUT
# % required: no
# % label: Vector map of the samples
# % description: Points; contour lines and areas serve too
# % guidependency: layer,icolumn,zcolumn,tcolumn,where,group_column,lengths,error_column,lower_column,upper_column,exposure,exact_drift,drift_columns,cocolumns
# % guisection: Main
# %end

# %option G_OPT_DB_COLUMNS
# % key: icolumn
# % label: Column of the measured values
# % description: Several columns give a map for each, named OUTPUT_COLUMN. With none, the heights of 3D points are the values
# % required: no
# % guisection: Main
# %end

# %option G_OPT_R_OUTPUT
# % key: output
# % required: no
# % label: Raster map to make
# % description: The best estimate for each cell of the region; a 3D raster if the samples have heights
# % guisection: Main
# %end

# %option
# % key: report
# % type: string
# % required: no
# % key_desc: name
# % label: Report to write, such as report.html
# % description: A name ending in .html gives one page with maps and plots; any other, plain text
# % guisection: Main
# %end

# %option G_OPT_R_OUTPUT
# % key: variance
# % required: no
# % label: Raster map to make of its error (the kriging variance)
# % description: Its square root is the standard error, in the unit of the values
# % guisection: Main
# %end

# %option
# % key: quantity
# % type: string
# % required: no
# % key_desc: name [unit]
# % label: Name and unit of the values, such as Zinc [mg/kg]
# % description: For the report and the maps. With several columns, give one for each with commas between, or one unit for all
# % guisection: Main
# %end

# %flag
# % key: e
# % label: Edit the variogram in a window first
# % description: Drag the model while you watch the map; Accept then makes the maps
# % guisection: Main
# %end

# %option G_OPT_DB_WHERE
# % label: Use only the samples that meet this condition
# % description: SQL without the word WHERE, such as: depth < 10
# % guisection: Samples
# %end

# %option G_OPT_V_CATS
# % guisection: Samples
# %end

# %option G_OPT_V_FIELD
# % guidependency: icolumn,zcolumn,tcolumn,where,group_column,lengths,error_column,lower_column,upper_column,exposure,exact_drift,drift_columns
# % guisection: Samples
# %end

# %option
# % key: spikes
# % type: string
# % options: keep,drop
# % label: What to do with spikes: values far from all their neighbours
# % description: They are named in a warning either way; default: keep
# % guisection: Samples
# %end

# %option G_OPT_DB_COLUMN
# % key: group_column
# % label: Column that names each sample's survey line, hole or station
# % description: Validation then leaves out whole ones; default: found from the coordinates
# % guisection: Samples
# %end

# %option G_OPT_R_INPUT
# % key: cells
# % required: no
# % label: Raster to use as the samples, in place of input
# % description: 2D or 3D: to fill its gaps, or to resample it
# % guisection: Samples
# %end

# %flag
# % key: a
# % description: Use the points outside the region too
# % guisection: Samples
# %end

# %flag
# % key: r
# % description: The input holds areas, and each value is the mean over its area
# % guisection: Samples
# %end

# %option
# % key: kind
# % type: string
# % required: no
# % options: number,category,direction,axis,rate,parts
# % descriptions: number;measurements (default);category;classes, such as soil types;direction;degrees, modulo 360;axis;degrees, modulo 180, such as strike;rate;counts, whose rate is mapped;parts;columns that are shares of one whole
# % description: What the values are
# % guisection: Values
# %end

# %option
# % key: limits
# % type: string
# % key_desc: low,high
# % required: no
# % label: Lowest and highest possible value, such as 0,100
# % description: inf means no limit. Without a model, maps of values such as rain or concentrations are kept from going below 0
# % guisection: Values
# %end

# %option
# % key: transform
# % type: string
# % required: no
# % options: auto,none,log,boxcox,normal_score
# % label: Transform for skewed values
# % description: The maps are in the unit of the values all the same. Default: auto, or none if you give a model
# % guisection: Values
# %end

# %option G_OPT_DB_COLUMN
# % key: upper_column
# % label: Column of upper bounds, such as detection limits
# % description: For samples with no value, known only to lie below this
# % guisection: Values
# %end

# %option G_OPT_DB_COLUMN
# % key: lower_column
# % label: Column of lower bounds
# % description: For samples with no value, known only to lie above this
# % guisection: Values
# %end

# %option G_OPT_DB_COLUMN
# % key: error_column
# % label: Column of measurement errors, as variances
# % description: The square of each sample's standard deviation
# % guisection: Values
# %end

# %option G_OPT_DB_COLUMN
# % key: exposure
# % label: Column of the people, hooks or hours behind each count
# % description: For kind=rate
# % guisection: Values
# %end

# %option G_OPT_DB_COLUMN
# % key: lengths
# % label: Column of the samples' lengths along their drill holes
# % description: Short samples then count less
# % guisection: Values
# %end

# %option
# % key: topcut
# % type: double
# % required: no
# % label: Top cut: higher values are lowered to this
# % description: The report tells how many were
# % guisection: Values
# %end

# %option G_OPT_DB_COLUMN
# % key: zcolumn
# % label: Column of heights, for a 3D map
# % description: Upwards, so depths are negative. 3D points need no column
# % guisection: 3D and time
# %end

# %option G_OPT_R_INPUT
# % key: surface
# % required: no
# % label: Raster of heights at which to estimate
# % description: Gives a 2D map from 3D samples, such as at the water table
# % guisection: 3D and time
# %end

# %option G_OPT_R_INPUTS
# % key: horizons
# % required: no
# % label: Surface that the layers follow, or their top and base
# % description: Height then counts from that surface, or in proportion between the two
# % guisection: 3D and time
# %end

# %option G_OPT_DB_COLUMN
# % key: tcolumn
# % label: Column of dates or times, for repeated measurements
# % description: Dates or numbers; also give times
# % guisection: 3D and time
# %end

# %option
# % key: times
# % type: string
# % required: no
# % multiple: yes
# % label: Dates or times to map, such as 2012-04-30
# % description: The outputs are space-time datasets
# % guisection: 3D and time
# %end

# %flag
# % key: 2
# % description: Work in 2D even if the points have heights
# % guisection: 3D and time
# %end

# %option G_OPT_R_INPUTS
# % key: drift
# % required: no
# % label: Rasters that help to explain the values, such as elevation
# % description: External drift; 2D or 3D
# % guisection: Covariates
# %end

# %option G_OPT_DB_COLUMNS
# % key: drift_columns
# % label: Columns that help to explain the values
# % description: External drift, for estimates at points; input and points must both have them. Text means classes
# % guisection: Covariates
# %end

# %option
# % key: factors
# % type: string
# % required: no
# % multiple: yes
# % key_desc: name
# % label: Drift rasters or columns that hold class codes
# % description: A raster with a label for each category, and a text column, need not be named
# % guisection: Covariates
# %end

# %option G_OPT_DB_COLUMNS
# % key: exact_drift
# % label: Columns with the drift rasters' true values at the samples
# % description: Such as a station's height. One for each raster in turn; leave a place empty for none
# % guisection: Covariates
# %end

# %option
# % key: learner
# % type: string
# % required: no
# % options: auto,linear,forest
# % descriptions: auto;choose among none, lines, curves, a shrunk linear model and a forest;linear;every covariate as a straight line;forest;as auto, but always with a forest
# % label: How the drift is used
# % description: Default: auto, or linear if you give a model
# % guisection: Covariates
# %end

# %option G_OPT_DB_COLUMNS
# % key: cocolumns
# % label: Columns of related measurements, for cokriging
# % description: Such as a cheaper one that was made at more places
# % guisection: Covariates
# %end

# %option G_OPT_V_INPUT
# % key: coinput
# % required: no
# % label: Vector map that has the columns for cokriging
# % description: Default: input
# % guidependency: cocolumns
# % guisection: Covariates
# %end

# %option
# % key: comodel
# % type: string
# % required: no
# % label: Variograms of the related measurements
# % description: Each one's own, then its cross-variograms, with ; between and the terms of model. Fitted unless given
# % guisection: Covariates
# %end

# %option G_OPT_V_INPUT
# % key: barrier
# % required: no
# % label: Faults, dams or walls, as lines or outlines
# % description: A sample's influence must go round them; in 3D they are vertical
# % guisection: Faults and zones
# %end

# %option G_OPT_V_INPUT
# % key: boundary
# % required: no
# % label: Areas to stay within, such as a lake or an aquifer
# % description: A sample's influence stays inside, and cells outside are NULL
# % guisection: Faults and zones
# %end

# %option G_OPT_R_INPUT
# % key: domain
# % required: no
# % label: Raster of zones, such as rock units
# % description: 2D or 3D; each zone is kriged from its own samples
# % guisection: Faults and zones
# %end

# %option G_OPT_V_INPUT
# % key: along
# % required: no
# % label: Lines along which the values change least
# % description: Such as a river's centre line or a fold's traces; range runs along them and minor_range across
# % guisection: Faults and zones
# %end

# %option
# % key: model
# % type: string
# % required: no
# % label: Variogram model, if not automatic; its azimuth counts from east
# % description: Such as nugget(0.05) + spherical(psill=0.6, range=900). What is left out is fitted. Angles are counter-clockwise
# % guisection: Model
# %end

# %option
# % key: trend
# % type: string
# % required: no
# % label: Trend surface, for universal kriging
# % description: none, auto, linear, quadratic, cubic, or terms such as x,z,xy. Default: auto, or none if you give a model
# % guisection: Model
# %end

# %option
# % key: mean
# % type: double
# % required: no
# % description: Known mean, for simple kriging
# % guisection: Model
# %end

# %option
# % key: fitting
# % type: string
# % required: no
# % options: least_squares,likelihood,cross_validation
# % label: How to fit what the model leaves out
# % description: Default: least squares for a named family, cross-validation for rst, else likelihood
# % guisection: Model
# %end

# %option G_OPT_F_INPUT
# % key: load_model
# % required: no
# % label: Model file to use
# % description: Written by save_model
# % guisection: Model
# %end

# %option G_OPT_F_OUTPUT
# % key: save_model
# % required: no
# % label: Model file to write
# % description: Everything that was fitted, as JSON
# % guisection: Model
# %end

# %option
# % key: npmax
# % type: string
# % key_desc: integer
# % required: no
# % label: Largest number of samples for each estimate
# % description: Best left empty: without npmax, radius and sectors, all samples count. 0 solves one exact system of them all
# % guisection: Model
# %end

# %option
# % key: npmin
# % type: string
# % key_desc: integer
# % required: no
# % label: Smallest number of samples for each estimate
# % description: A cell with fewer within radius is NULL; default 1
# % guisection: Model
# %end

# %option
# % key: radius
# % type: double
# % required: no
# % description: Search radius
# % guisection: Model
# %end

# %option
# % key: vert_radius
# % type: double
# % required: no
# % label: Vertical search radius
# % description: Default: radius
# % guisection: Model
# %end

# %option
# % key: sectors
# % type: integer
# % required: no
# % options: 1,4,8
# % description: Share npmax among quadrants or octants
# % guisection: Model
# %end

# %flag
# % key: s
# % label: Use one variogram for the whole map
# % description: Otherwise the automatic model lets sill, range and direction vary from place to place
# % guisection: Model
# %end

# %option
# % key: threshold
# % type: double
# % required: no
# % label: Map the probability of a value above this threshold
# % description: output then holds that probability, from 0 to 1, and not the value
# % guisection: Uncertainty
# %end

# %option
# % key: percentiles
# % type: double
# % required: no
# % multiple: yes
# % label: Percentiles to map as well, such as 5,95
# % description: From 0 to 100. 2.5,50 gives OUTPUT_p2_5 and OUTPUT_p50, or the columns p2_5 and p50
# % guisection: Uncertainty
# %end

# %option
# % key: simulations
# % type: string
# % key_desc: integer
# % required: no
# % label: Number of equally likely maps to simulate (realizations)
# % description: Written as OUTPUT_001 and so on; output and variance are their mean and variance
# % guisection: Uncertainty
# %end

# %option
# % key: seed
# % type: integer
# % required: no
# % label: Seed of the random numbers
# % description: The same seed gives the same maps and totals; default 0
# % guisection: Uncertainty
# %end

# %option G_OPT_F_OUTPUT
# % key: crossvalid
# % required: no
# % label: Table to write of the cross-validation
# % description: Each sample beside its estimate from all others; a name ending in .csv gives a header and z-scores
# % guisection: Uncertainty
# %end

# %option
# % key: diagnostics
# % type: string
# % required: no
# % multiple: yes
# % options: slope,efficiency,distance
# % descriptions: slope;of the true value on the estimate, ideally 1;efficiency;the share of the variance that kriging explains;distance;to the nearest sample
# % label: Further maps of how well the samples support each estimate
# % description: Rasters such as OUTPUT_slope, or columns
# % guisection: Uncertainty
# %end

# %flag
# % key: p
# % label: Use probability kriging for the threshold
# % description: Cokriges the indicator with the ranks of the values
# % guisection: Uncertainty
# %end

# %flag
# % key: c
# % description: Compare interpolation methods by cross-validation
# % guisection: Uncertainty
# %end

# %option G_OPT_V_INPUT
# % key: points
# % required: no
# % label: Vector map of points or areas to estimate at
# % description: If its points have measured values in the same column, the estimates are checked against them
# % guisection: Points and blocks
# %end

# %option G_OPT_V_OUTPUT
# % key: points_output
# % required: no
# % label: Vector map to make, with the estimates at the points
# % description: A copy of them, with the columns estimate and variance
# % guisection: Points and blocks
# %end

# %option
# % key: block
# % type: double
# % required: no
# % multiple: yes
# % label: Size of the blocks whose means are estimated
# % description: dx,dy or dx,dy,dz
# % guisection: Points and blocks
# %end

# %flag
# % key: w
# % description: Estimate the mean over each area of the points map
# % guisection: Points and blocks
# %end

# %flag
# % key: m
# % description: Estimate the mean over each cell
# % guisection: Points and blocks
# %end

# %option
# % key: cutoffs
# % type: double
# % required: no
# % multiple: yes
# % label: Limits above which to sum up the map, such as 100,300
# % description: Each gets the area or volume above it, its mean and its total, with 90% intervals
# % guisection: Totals and plans
# %end

# %option
# % key: parcels
# % type: string
# % required: no
# % key_desc: name
# % label: Parcels to give totals for
# % description: A 2D or 3D raster of whole numbers, or a vector map of areas
# % guisection: Totals and plans
# %end

# %option
# % key: bulk_density
# % type: string
# % required: no
# % key_desc: number or name
# % label: Bulk density, as a number or a raster
# % description: Adds the mass; the total is then value times mass
# % guisection: Totals and plans
# %end

# %option G_OPT_F_OUTPUT
# % key: totals
# % required: no
# % label: CSV file to write the totals to
# % description: They are over the unmasked cells of the region
# % guisection: Totals and plans
# %end

# %option G_OPT_V_OUTPUT
# % key: next_sites
# % required: no
# % label: Output map of the next places to sample
# % description: They make the variance least or, with cutoffs, the area that may be misclassified
# % guisection: Totals and plans
# %end

# %option
# % key: next_count
# % type: string
# % key_desc: integer
# % required: no
# % label: Number of next places
# % description: Default 10
# % guisection: Totals and plans
# %end

# %option
# % key: target_error
# % type: double
# % required: no
# % label: Standard error to plan a survey for
# % description: Finds the widest grid spacing that meets it, and how many samples are lacking
# % guisection: Totals and plans
# %end

# %option
# % key: phase
# % type: string
# % required: no
# % options: initial,middle,final
# % descriptions: initial;experimental variograms;middle;a model for each direction (3D);final;the model and the maps
# % description: Phase to run, for work step by step; without it, all
# % guisection: Phases
# %end

# %option
# % key: lmax
# % type: double
# % required: no
# % description: Largest horizontal distance in the variogram
# % guisection: Phases
# %end

# %option
# % key: lpieces
# % type: string
# % key_desc: integer
# % required: no
# % description: Number of horizontal lags
# % guisection: Phases
# %end

# %option
# % key: vmax
# % type: double
# % required: no
# % description: Largest vertical distance in the variogram
# % guisection: Phases
# %end

# %option
# % key: vpieces
# % type: string
# % key_desc: integer
# % required: no
# % description: Number of vertical lags
# % guisection: Phases
# %end

# %option
# % key: azimuth
# % type: double
# % required: no
# % label: Direction of the variogram, counter-clockwise from east
# % description: Degrees, but no compass bearing: 0 is east and 90 is north. Without it, all directions count
# % guisection: Phases
# %end

# %option
# % key: zenith_angle
# % type: double
# % required: no
# % label: Angle of that direction above the horizontal, in degrees
# % description: 0 is level and 90 is straight up
# % guisection: Phases
# %end

# %option
# % key: td
# % type: double
# % required: no
# % label: Half-width of the cone around that direction, in degrees
# % description: Default 45
# % guisection: Phases
# %end

# %option
# % key: estimator
# % type: string
# % required: no
# % options: matheron,cressie
# % label: Estimator of the variogram
# % description: Default matheron; cressie resists outliers
# % guisection: Phases
# %end

# %option
# % key: fileformat
# % type: string
# % required: no
# % options: png,svg,pdf,eps,tex,cdr,dxf
# % label: Format of the plot files
# % description: Variograms and the sampling design, in the working directory; tex, cdr and dxf give SVG
# % guisection: Phases
# %end

# %option
# % key: hz_function
# % type: string
# % required: no
# % options: linear,exponential,spherical,gaussian,bivariate,cubic,matern,rational_quadratic,sine_hole,power,logarithmic,rst
# % label: Horizontal family
# % description: Of the middle phase
# % guisection: Phases
# %end

# %option
# % key: hz_nugget
# % type: double
# % required: no
# % label: Horizontal nugget
# % description: Of the middle phase
# % guisection: Phases
# %end

# %option
# % key: hz_sill
# % type: double
# % required: no
# % label: Horizontal sill, nugget included
# % description: Of the middle phase
# % guisection: Phases
# %end

# %option
# % key: hz_range
# % type: double
# % required: no
# % label: Horizontal range
# % description: Of the middle phase
# % guisection: Phases
# %end

# %option
# % key: vert_function
# % type: string
# % required: no
# % options: linear,exponential,spherical,gaussian,bivariate,cubic,matern,rational_quadratic,sine_hole,power,logarithmic,rst
# % label: Vertical family
# % description: Of the middle phase
# % guisection: Phases
# %end

# %option
# % key: vert_nugget
# % type: double
# % required: no
# % label: Vertical nugget
# % description: Of the middle phase
# % guisection: Phases
# %end

# %option
# % key: vert_sill
# % type: double
# % required: no
# % label: Vertical sill, nugget included
# % description: Of the middle phase
# % guisection: Phases
# %end

# %option
# % key: vert_range
# % type: double
# % required: no
# % label: Vertical range
# % description: Of the middle phase
# % guisection: Phases
# %end

# %option
# % key: final_function
# % type: string
# % required: no
# % options: linear,exponential,spherical,gaussian,bivariate,cubic,matern,rational_quadratic,sine_hole,power,logarithmic,rst
# % label: Final family
# % description: Of the final model, or the horizontal part of a bivariate one
# % guisection: Phases
# %end

# %option
# % key: final_nugget
# % type: double
# % required: no
# % label: Final nugget
# % description: Of the final model, or the horizontal part of a bivariate one
# % guisection: Phases
# %end

# %option
# % key: final_sill
# % type: double
# % required: no
# % label: Final sill, nugget included
# % description: Of the final model, or the horizontal part of a bivariate one
# % guisection: Phases
# %end

# %option
# % key: final_range
# % type: double
# % required: no
# % label: Final range
# % description: Of the final model, or the horizontal part of a bivariate one
# % guisection: Phases
# %end

# %option
# % key: final_vert_function
# % type: string
# % required: no
# % options: linear,exponential,spherical,gaussian,bivariate,cubic,matern,rational_quadratic,sine_hole,power,logarithmic,rst
# % label: Final vertical family
# % description: Of the vertical part of a bivariate final model
# % guisection: Phases
# %end

# %option
# % key: final_vert_nugget
# % type: double
# % required: no
# % label: Final vertical nugget
# % description: Of the vertical part of a bivariate final model
# % guisection: Phases
# %end

# %option
# % key: final_vert_sill
# % type: double
# % required: no
# % label: Final vertical sill, nugget included
# % description: Of the vertical part of a bivariate final model
# % guisection: Phases
# %end

# %option
# % key: final_vert_range
# % type: double
# % required: no
# % label: Final vertical range
# % description: Of the vertical part of a bivariate final model
# % guisection: Phases
# %end

# %option
# % key: atrend
# % type: double
# % required: no
# % label: Added plane: slope along x
# % description: The a of a*x + b*y + c*z + d, which is added to the result
# % guisection: Phases
# %end

# %option
# % key: btrend
# % type: double
# % required: no
# % label: Added plane: slope along y
# % description: The b of a*x + b*y + c*z + d, which is added to the result
# % guisection: Phases
# %end

# %option
# % key: ctrend
# % type: double
# % required: no
# % label: Added plane: slope along z
# % description: The c of a*x + b*y + c*z + d, which is added to the result
# % guisection: Phases
# %end

# %option
# % key: dtrend
# % type: double
# % required: no
# % label: Added plane: constant
# % description: The d of a*x + b*y + c*z + d, which is added to the result
# % guisection: Phases
# %end

# %flag
# % key: t
# % label: Choose a trend, as trend=auto does
# % description: With atrend to dtrend: first subtract that plane from the values
# % guisection: Phases
# %end

# %flag
# % key: u
# % description: Force the univariate (anisotropic) model in 3D
# % guisection: Phases
# %end

# %flag
# % key: b
# % description: Force the bivariate model in 3D
# % guisection: Phases
# %end

# %option
# % key: format
# % type: string
# % required: no
# % options: plain,json,shell
# % answer: plain
# % description: Format of the printed results
# %end

# %option
# % key: nprocs
# % type: integer
# % required: no
# % answer: 0
# % label: Number of threads
# % description: 0 uses all processors; a negative number, all but that many
# %end

# %option
# % key: memory
# % type: integer
# % required: no
# % answer: 2048
# % description: Working memory in MB
# %end

# %option
# % key: scheduler
# % type: string
# % required: no
# % label: Address of a Dask scheduler
# % description: Such as tcp://host:8786
# %end

# %rules
# % required: input, cells
# % exclusive: input, cells
# % requires: -r, icolumn
# % exclusive: model, load_model
# % exclusive: comodel, load_model
# % exclusive: -u, -b
# % exclusive: block, -m
# % requires: points_output, points
# % requires: -w, points_output
# % requires: percentiles, output, points_output
# % requires: diagnostics, output, points_output
# % requires: bulk_density, cutoffs, parcels, totals
# % requires: next_count, next_sites
# % requires: exact_drift, drift
# % requires: learner, drift, drift_columns
# % requires: coinput, cocolumns
# % requires: comodel, model
# % requires: comodel, cocolumns, -p
# % requires: times, tcolumn
# % requires: simulations, output, points_output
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
    sys.exit("v.kriging runs only inside GRASS. Start GRASS, or use: grass MAPSET --exec v.kriging")


def spell_out(word: str) -> str:
    """Complete `final_fun=` and the like, which the parser also takes for `final_vert_`."""
    key, equals, value = word.partition("=")
    for name in ("final_function", "final_nugget", "final_sill", "final_range"):
        if equals and len(key) > len("final_") and name.startswith(key):
            return f"{name}={value}"
    return word


def main() -> None:
    sys.argv[1:] = map(spell_out, sys.argv[1:])
    options, flags = gs.parser()
    # Unless pip installed it, the library is in lib/ of a checkout, or in etc/ of the addons.
    root = Path(__file__).resolve().parent.parent
    for folder in (root / "lib", root / "etc" / "v.kriging"):
        if (folder / "grass_geostat" / "__init__.py").is_file():
            sys.path.insert(0, str(folder))
            sys.dont_write_bytecode |= folder.name != "lib"  # g.extension could not remove it
    from grass_geostat.tools.launch import launch

    launch("kriging", options, flags)


if __name__ == "__main__":
    main()
