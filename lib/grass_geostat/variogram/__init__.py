"""Experimental variograms, models, their expressions and their fitting."""
