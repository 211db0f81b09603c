"""Samples, grids, the globe, neighbourhoods and smallest boxes."""
