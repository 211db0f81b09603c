"""The options that each kind of value or sample fixes, and those that it refuses by name."""

from typing import Any

from grass_geostat.geometry.search.neighbourhood import Reach
from grass_geostat.model.limits import Limits
from grass_geostat.model.text.settings import SETTINGS
from grass_geostat.runtime.errors import OptionError
from grass_geostat.survey.areas import refusal_with_areas


def options_for_kind(kind: str, options: dict[str, Any], has_model: bool) -> dict[str, Any]:
    given = {
        "transform": options.get("transform") not in (None, "none"),
        "threshold": options.get("threshold") is not None,
        "mean": options.get("mean") is not None,
        "limits": bool(options.get("limits")),
        "a learner": options.get("learner") not in (None, "linear"),
        "atrend to dtrend": any(options.get("plane", ())),
        "phase or a function option": options.get("directions") is not None,
    }
    for name in filter(given.get, given):
        raise refusal_with_kind(name, kind)
    # A polynomial through zeros and ones would run away between the classes' own areas.
    trend = options.get("trend") or (None if has_model or kind != "category" else "none")
    return dict(
        options,
        transform="none",
        limits=Limits(),
        is_stationary=True,
        trend=trend,
        learner="linear",
    )


def options_for_numbers(kind: str, options: dict[str, Any]) -> dict[str, Any]:
    is_rate, spikes, topcut = kind == "rate", options.pop("spikes"), options.pop("topcut")
    given = {
        "transform": is_rate and options.get("transform") not in (None, "log"),
        "spikes=drop": is_rate and spikes == "drop",
        "topcut": topcut is not None,
        "threshold": not is_rate and options.get("threshold") is not None,
        "limits": options.get("limits") is not None,
        "-p": options.get("with_ranks"),
        "atrend to dtrend": any(options.get("plane", ())),
        "phase or a function option": options.get("directions") is not None,
    }
    for name in filter(given.get, given):
        raise refusal_with_kind(name, kind)
    return (
        dict(options, transform="log", is_rate=True)
        if is_rate
        else dict(options, limits=Limits(0.0))
    )


def options_for_areas(
    kind: str, options: dict[str, Any], model: str, spikes: str
) -> dict[str, Any]:
    """The mean of a transform is not the transform of the mean. For rates, it is near enough."""
    terms = [name for name in SETTINGS if f"{name}(" in model.lower().replace(" ", "")]
    given = {
        f"kind={kind}": kind not in ("number", "rate"),
        "transform": options["transform"] not in (None, "none") and kind != "rate",
        "trend": options["trend"] not in (None, "none"),
        "a learner": options["learner"] not in (None, "linear"),
        "fitting": options["fitting"] not in (None, "likelihood"),
        "npmax, radius or sectors": options["reach"] not in (Reach(), Reach(0)),
        "phase or a function option": options["directions"] is not None,
        "atrend to dtrend": any(options["plane"]),
        "spikes=drop": spikes == "drop",
        "-p": options["with_ranks"],
    }
    allowed = "limits", "threshold", *["transform"] * (kind == "rate")
    given |= {f"the term {name}": name not in allowed for name in terms}
    for name in filter(given.get, given):
        raise refusal_with_areas(name)
    return dict(
        options, trend="none", learner="linear", is_stationary=True, reach=Reach(0), has_areas=True
    )


def refusal_with_kind(name: str, kind: str) -> OptionError:
    return OptionError(
        f"kind={kind} cannot be used with {name}, which is for plain numbers. Remove one."
    )
