"""The parameters of a term that a user may set, by their names in a model expression."""

import math
from typing import NamedTuple

from grass_geostat.geometry.axes import Axes
from grass_geostat.model.covariance.families import PERIODIC
from grass_geostat.model.covariance.terms import ANGLES, Term
from grass_geostat.model.text.expression import LARGEST, SMALLEST
from grass_geostat.runtime.errors import ModelError, OptionError

LENGTHS = ("range", "minor_range", "vert_range", "time_range", "factor_range")
LAGS = ("lmax", "lpieces", "td", "vmax", "vpieces", "tmax")
MOST_LAGS = 100


class Parameter(NamedTuple):
    name: str
    field: str  # of `Term`
    label: str

    def checked(self, term: Term, given: float | str) -> float:
        """Read a number or a typed text, and refuse what no model may have."""
        value = _number(given)
        if self.name == "period":
            is_valid, need = SMALLEST < value < LARGEST, "a number above 0"
        elif self.field in LENGTHS:
            is_valid = SMALLEST < value < LARGEST or value == math.inf
            need = "a number above 0, or inf for no change in that direction"
        elif self.field in ANGLES:
            is_valid, need = abs(value) <= 360, "degrees from -360 to 360"
        elif self.field == "shape" and term.family.shape:
            low, high = term.family.shape.valid
            is_valid, need = low < value < high, f"a number between {low:g} and {high:g}"
        else:
            is_valid, need = value == 0 or SMALLEST < value < LARGEST, "a number, 0 or more"
        if not is_valid:
            hint = " Write it with a decimal point." * ("," in str(given))
            raise ModelError(f"{self.label} cannot be <{str(given)[:40]}>. Give {need}.{hint}")
        return value


def checked_lag(name: str, given: float | str | None) -> float | None:
    if name not in LAGS:
        raise OptionError(f"<{name}> says nothing of the lags. Use one of: {', '.join(LAGS)}.")
    if given is None or not str(given).strip():
        return None
    value = _number(given)
    is_valid, need = SMALLEST < value < LARGEST, "the largest lag as a number above 0"
    if name.endswith("pieces"):
        is_valid, need = value in range(1, MOST_LAGS + 1), f"from 1 to {MOST_LAGS} lags"
    elif name == "td":
        is_valid, need = 0 < value <= 90, "the cone's half-width as up to 90 degrees"
    if not is_valid:
        raise OptionError(f"The lags cannot have <{str(given)[:40]}>. Give {need}.")
    return int(value) if name.endswith("pieces") else value


def _number(given: float | str) -> float:
    """Return NaN for what is no number."""
    try:
        return float(given)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def parameters_of(term: Term, axes: Axes) -> list[Parameter]:
    """Return those that have an effect with these axes."""
    family = term.family
    if term.is_nugget:
        return [Parameter("psill", "psill", "Nugget")]
    has_slope = family.amplitude == "slope"
    found = [Parameter(family.amplitude, "psill", "Slope" if has_slope else "Partial sill")]
    if family == PERIODIC:
        return [*found, Parameter("period", "time_range", "Period")]
    labels = {"range": "Range", "minor_range": "Range across", "azimuth": "Azimuth"}
    if "z" in axes:
        labels |= {"vert_range": "Vertical range", "dip": "Dip", "roll": "Roll"}
    if "t" in axes and not (term.factor and math.isinf(term.time_range)):
        labels["time_range"] = "Range in time"
    found += [Parameter(name, name, label) for name, label in labels.items()]
    if term.factor and term.factor.family == PERIODIC:
        found.append(Parameter("period", "factor_range", "Period"))
    elif term.factor:
        found.append(Parameter("factor_range", "factor_range", "Time factor's range"))
    if family.shape:
        label = "Smoothness (nu)" if family.shape.name == "nu" else "Exponent"
        found.append(Parameter(family.shape.name, "shape", label))
    if family.is_spline:
        found.append(Parameter("smoothing", "smoothing", "Smoothing"))
    return found
