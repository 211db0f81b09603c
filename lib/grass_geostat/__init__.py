"""Geostatistics on arrays: the library behind v.kriging and v.nnstat."""

__version__ = "0.1.0"
