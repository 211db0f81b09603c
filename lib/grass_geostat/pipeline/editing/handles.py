"""The points by which a model's curve is dragged. The curve follows the pointer exactly."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from grass_geostat.geometry.axes import SPACE_TIME
from grass_geostat.model.covariance.families import PERIODIC
from grass_geostat.model.covariance.terms import RANGES, Term
from grass_geostat.pipeline.editing.draft import ModelDraft, rounded
from grass_geostat.runtime.arrays import Floats

SHORTEST = 0.005  # of the plot's width, for a handle's distance


class Handle(NamedTuple):
    """A point on the curve, at a term's range or, if that is off the plot, at a share of it."""

    number: int  # of the term
    distance: float
    gamma: float
    field: str = ""  # the term's range in this direction
    share: float = 1.0


def handles_of(draft: ModelDraft, direction: Floats, longest: float) -> list[Handle]:
    """Return the nugget's, and one for each term that changes along this unit lag."""
    found = [Handle(0, 0.0, draft.model.nugget)]
    for number, term in enumerate(draft.model.structures, 1):
        field, reach = _reach(term, direction)
        if field is None:
            continue
        is_cycle = term.family == PERIODIC or (field == "factor_range" and _has_cycle(term))
        share = 0.5 if is_cycle else 1.0  # a cycle is back at 0 after its period
        while share * reach > longest:
            share /= 2
        distance = 0.75 * longest if term.family.amplitude == "slope" else share * reach
        gamma = float(draft.model.gamma(distance * direction, SPACE_TIME))
        found.append(Handle(number, distance, gamma, field, share))
    return found


def dragged(
    draft: ModelDraft, handle: Handle, direction: Floats, distance: float, gamma: float
) -> ModelDraft:
    """Return the draft whose curve has the handle at this distance and semivariance."""
    number, term = handle.number, draft.term(handle.number)
    if term.is_nugget:
        return draft.with_values(0, {"psill": rounded(max(gamma, 0.0))})
    names = {each.field: each.name for each in draft.parameters(number)}
    length, has_slope = getattr(term, handle.field), term.family.amplitude == "slope"
    distance = handle.distance if has_slope else max(distance, SHORTEST * handle.distance)
    lag = distance * direction
    rise = gamma - float(draft.model.gamma(lag, SPACE_TIME) - term.gamma(lag, SPACE_TIME))
    if has_slope and handle.field != "range" and term.range < math.inf:
        # The slope is that along the azimuth. Elsewhere, the ratio of the ranges steepens it.
        ratio = float(term.gamma(lag, SPACE_TIME)) / rise if rise > 0 else 0.0
        length *= ratio ** (1 / (term.shape or 1)) or 1.0
        return draft.with_values(number, {names[handle.field]: rounded(length)})
    if not has_slope:
        length = rounded(length * distance / handle.distance)
        draft = draft.with_values(number, {names[handle.field]: length})
    unit = float(replace(draft.term(number), psill=1.0).gamma(lag, SPACE_TIME))
    return draft.with_values(number, {names["psill"]: rounded(max(rise, 0.0) / unit)})


def _reach(term: Term, direction: Floats) -> tuple[str | None, float]:
    """Return the range that counts most along a unit lag, and the lag that is one range long."""
    if term.factor and direction[3]:
        return "factor_range", term.factor_range
    in_ranges = np.abs(term.transform(SPACE_TIME) @ direction)
    # Rounding in the rotation must not give a term a reach along an axis that it is blind to.
    if in_ranges.max() <= 1e-12 * np.abs(term.transform(SPACE_TIME)).max():
        return None, math.inf
    return RANGES[int(in_ranges.argmax())], 1 / float(np.linalg.norm(in_ranges))


def _has_cycle(term: Term) -> bool:
    return term.factor is not None and term.factor.family == PERIODIC
