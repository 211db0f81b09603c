"""The only code that imports GRASS: points in, maps out, phase state."""
