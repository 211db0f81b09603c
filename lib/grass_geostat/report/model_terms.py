"""Each term of the printed model, in plain words."""

import math

from grass_geostat.geometry.axes import compass_bearing
from grass_geostat.model.covariance.families import PERIODIC
from grass_geostat.model.covariance.terms import Term
from grass_geostat.model.error_term import ErrorTerm
from grass_geostat.model.transforms import Transform
from grass_geostat.report.formats import amount, listed, rounded
from grass_geostat.report.outcome import Outcome
from grass_geostat.report.sections import Section

POWERS = {0.5: "square roots", 0.25: "fourth roots", 0.0: "logarithms"}
FOLLOWED = {
    "roughness": "how much nearby samples differ",
    "level": "the size of the estimate",
    "distance": "the distance to the samples",
}


def terms(outcome: Outcome) -> Section:
    """Of a final phase with one model."""
    kriged, prepared = outcome.kriged, outcome.prepared
    assert kriged is not None
    model, settings, trend = kriged.fit.model, kriged.settings, outcome.exploration.trend
    rows = [[term.family.name, _covariance(term, model.sill, outcome)] for term in model.terms]
    if len(trend):
        rows.append(["trend", f"The mean follows a surface in {listed(list(trend.term_names))}."])
    if not prepared.transform.is_linear:
        rows.append(["transform", _transform(prepared.transform, outcome.unit)])
    if limits := prepared.limits:
        sides = (("below", limits.low), ("above", limits.high))
        beyond = [
            f"{word} {amount(at, outcome.unit, 9)}" for word, at in sides if math.isfinite(at)
        ]
        text = f"The quantity is assumed never to lie {' or '.join(beyond)}, so no result does."
        rows.append(["limits", text])
    if scale := settings.scale:
        text = (
            "The uncertainty is larger where nearby samples differ more, and smaller where they "
            f"agree. It follows those differences to the power {scale.power:g}; 0 would be not at "
            "all. "
        )
        text += (
            f"With field={scale.field:g}, samples in the more variable parts also weigh less."
            if scale.field
            else "With field=0, the kriging weights stay as they are."
        )
        rows.append(["scale", text])
    if settings.errors:
        rows.append(["errors", _errors(settings.errors)])
    if "threshold(" in kriged.expression:
        rows.append(["threshold", "The map is the probability of a value above it."])
    return Section("The terms of the model", table=[["term", "meaning"], *rows], is_words=True)


def _covariance(term: Term, sill: float, outcome: Outcome) -> str:
    share = f"{term.psill / sill:.0%}" if 0 < sill < math.inf else ""
    share = {"0%": "under 1%", "100%": "over 99%" if term.psill < sill else "all"}.get(share, share)
    size = rounded(term.psill) + f", or {share} of the sill" * bool(share)
    if term.is_nugget:
        if term.psill == 0:
            return "None: samples that lie very close together agree."
        return f"Noise, and variation over distances shorter than any between the samples: {size}."
    days = _time_unit(outcome)
    if term.family == PERIODIC:
        return f"A cycle that repeats every {amount(term.time_range, days)}: {size}."
    if not term.family.bounded:
        return "Differences keep growing with distance, and reach no sill."
    text = f"Variation that nearby samples share: {size}. "
    text += f"Its range, over which that fades, is {ranges_of(term, outcome)}."
    if term.factor:
        is_cycle = term.factor.family == PERIODIC
        text += (
            f" It {'repeats every' if is_cycle else 'also fades over'} "
            f"{amount(term.factor_range, days)}."
        )
    if math.inf > term.range > outcome.prepared.samples.horizontal_extent:
        text += " That is longer than the survey, so only the start of the curve matters."
    if term.family.name == "matern":
        text += f" The smoothness nu is {rounded(term.shape, 2)}; 0.5 is rough, and 2 is smooth."
    return text


def _time_unit(outcome: Outcome) -> str:
    calendar = outcome.prepared.space.calendar
    return "days" if calendar and calendar.has_dates else "units of time"


def ranges_of(term: Term, outcome: Outcome) -> str:
    def length(value: float, unit: str = outcome.length_unit) -> str:
        return amount(value, unit) if math.isfinite(value) else "unlimited"

    space, days = outcome.prepared.space, _time_unit(outcome)
    axes = space.axes
    parts = [length(term.range) + " horizontally" * ("z" in axes or "t" in axes)]
    if term.range != term.minor_range:
        way = f"along compass bearing {compass_bearing(term.azimuth):.0f}°"
        way = "along the direction of continuity" if space.along or space.deformation else way
        parts = [f"{length(term.range)} {way}", f"{length(term.minor_range)} across"]
    if "z" in axes:
        is_share = space.horizons and space.horizons.count == 2
        way = "vertically"
        if term.dip or term.roll:
            way = f"across layers with a dip of {term.dip:.0f}° and a roll of {term.roll:.0f}°"
        parts.append(
            f"{length(term.vert_range, 'of the thickness' if is_share else outcome.length_unit)} "
            f"{way}"
        )
    if "t" in axes and not term.factor:
        parts.append(f"{length(term.time_range, days)} in time")
    return listed(parts)


def _transform(transform: Transform, unit: str) -> str:
    numbers = transform.parameters()
    what = "normal scores"
    if transform.name != "normal_score":
        exponent = numbers.get("exponent", 0.0)
        what = POWERS.get(exponent, f"powers of {exponent:g}") + " (Box-Cox)" * bool(exponent)
    text = (
        f"The model is of the values' {what}, so that a few high values do not dominate it, and "
        "the sills are on that scale. No sample is capped, and all results are transformed back."
    )
    if math.isfinite(top := numbers.get("linear_above", math.inf)):
        text += (
            f" Above {amount(top, unit, 6)} (linear_above) the transform goes on as a straight "
            "line, so that estimates cannot run away."
        )
    if transform.name == "boxcox":
        text += " The number called unit divides the values first."
    return text


def _errors(term: ErrorTerm) -> str:
    sentences = ["The shape of the errors, for percentiles, probabilities and realizations."]
    sentences.append(f"scale={term.scale:g} multiplies every standard error.")
    if term.skew:
        side = "above" if term.skew > 0 else "below"
        sentences.append(
            f"skew={term.skew:g}: large misses are more often {side} the estimate; 0 is even."
        )
    if term.tail:
        sentences.append(
            f"tail={term.tail:g}: very large misses are commoner than in a bell curve, which has 0."
        )
    sentences += [
        f"{name}={getattr(term, name):g}: the standard error follows {words}."
        for name, words in FOLLOWED.items()
        if getattr(term, name)
    ]
    return " ".join(sentences)
