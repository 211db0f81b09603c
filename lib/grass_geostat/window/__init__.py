"""The window in which a variogram is edited. It only shows; `pipeline/editing/` does the sums."""
