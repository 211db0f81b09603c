"""Where a pattern is dense: its heat map and its hot spots."""
