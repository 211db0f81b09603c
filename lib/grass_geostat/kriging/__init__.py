"""The kriging system, its global and local solvers, and validation."""
