"""The one family of errors. Each message names a cause and a remedy."""


class GeostatError(Exception):
    """Something that the user can put right."""


class DataError(GeostatError):
    """The points or their values do not allow what was asked."""


class ModelError(GeostatError):
    """A variogram model is malformed, invalid or cannot be fitted."""


class OptionError(GeostatError):
    """An option has a wrong value, or contradicts another."""
