"""From the options of a module to a typed job and its steps."""
