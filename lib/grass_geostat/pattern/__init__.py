"""Clark-Evans statistics, windows and Monte Carlo patterns."""
