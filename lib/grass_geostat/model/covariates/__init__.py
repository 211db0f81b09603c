"""Covariates, and the mean that was learned from them."""
