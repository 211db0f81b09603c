"""The moves of the automatic search: each is one change to the best candidate so far."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from grass_geostat.estimator.measured import Measured
from grass_geostat.geometry.samples import Samples
from grass_geostat.model.covariance.families import FAMILIES, NUGGET, PERIODIC
from grass_geostat.model.covariance.terms import ANGLES, RANGES, Factor, Model, Term
from grass_geostat.model.specification import (
    Specification,
    TermSpecification,
    open_cycle,
    open_term,
)
from grass_geostat.model.transforms import MASS, BoxCox, Log, Power
from grass_geostat.runtime.arrays import Floats
from grass_geostat.selection.automatic.candidates import Candidate, ModelSpec
from grass_geostat.selection.automatic.cycles import Cycle
from grass_geostat.selection.parameters import TILT, Scales

MOST_STRUCTURES = 4  # a cycle aside
UNEQUAL = 3.0  # the ratio of its two extents beyond which a survey is long and narrow
SKEWED = 0.5  # below this skewness, a root or logarithm has nothing to mend
FLEXIBLE = Specification((open_term("nugget"), open_term("matern")))
PLAIN = Specification((open_term("nugget"), open_term("exponential")))
SLOPES = (-1.5, -0.5, 0.5, 1.5)  # to start a dip from, in the survey's height over its extent
NEAR_MATERN = {"gaussian": (1.3, inf), "exponential": (0, 1.6), "spherical": (0, 1.6)}  # by its nu
ELLIPSE = frozenset({"azimuth"})
# Each trend surface, and the next simpler one.
SURFACES = {"linear": "none", "quadratic": "linear", "cubic": "quadratic"}
SURFACES_3D = {"z": "none", "z,zz": "z", "z,zz,zzz": "z,zz", **SURFACES, "linear": "z"}
Terms = tuple[TermSpecification, ...]


class Move(NamedTuple):
    kind: str  # one that did not pay is not offered again
    spec: ModelSpec
    starts: list[Model]


def _covariance(best: Candidate, kind: str, terms: Terms, *starts: Model) -> Move:
    return Move(kind, best.spec._replace(covariance=Specification(terms)), list(starts))


def is_skewed(values: Floats) -> bool:
    return bool(np.mean((values - values.mean()) ** 3) >= SKEWED * values.std() ** 3 > 0)


def transforms(best: Candidate, measured: Measured, kriged: Floats) -> Iterator[Move]:
    """Yield the square root, fourth root and logarithm, for values that are skewed upwards.

    `kriged` are all values that will be kriged, spikes included.
    """
    values, lowest = measured.typical(), kriged.min()
    if lowest < 0 or not is_skewed(values) or (lowest == 0 and measured.limits.low != 0):
        return
    offered: list[Power] = [BoxCox.fit(values, 0.5)]
    if np.mean(values == 0) < MASS:
        offered += [BoxCox.fit(values, 0.25), *[Log()] * int(lowest > 0)]
    else:  # the zeros alone make the values skewed
        offered.append(BoxCox.fit(values, 0.75))
    for each in (replace(own, linear_above=float(kriged.max())) for own in offered):
        start = best.model.scaled(each.forward(values).var() / best.samples.values.var())
        cleaner = start.with_nugget(start.nugget / 8)
        yield Move(f"{each}", best.spec._replace(transform=each), [start, cleaner])


def trends(best: Candidate, scales: Scales) -> Iterator[Move]:
    """Yield each trend surface."""
    for name in SURFACES_3D if "z" in scales.axes else SURFACES:
        yield Move(name, best.spec._replace(trend=name), [best.model])


def valid_families(names: Iterable[str], samples: Samples) -> list[str]:
    return [name for name in names if samples.model_dimensions <= FAMILIES[name].max_dimensions]


def label_of(spec: ModelSpec) -> str:
    """Name a candidate by its terms, such as `matern, anisotropic + lasting exponential`."""

    def name(term: TermSpecification) -> str:
        if term.family == PERIODIC:
            return term.family.name
        if term.factor:
            return f"{name(replace(term, factor=None))} * {term.factor.family.name}"
        if term.given.get("range") == inf:
            return ("layered " if "vert_range" in term.wanted else "shared ") + term.family.name
        kinds = {"time_range": "lasting ", "vert_range": "columnar "}
        kind = "".join(word for key, word in kinds.items() if term.given.get(key) == inf)
        turned = ", anisotropic" * ("azimuth" in term.wanted) + ", dipping" * ("dip" in term.wanted)
        return kind + term.family.name + turned

    (nugget, *others), transform = spec.covariance.terms, spec.transform
    parts = [" + ".join(map(name, others or [nugget])), *["no nugget"] * ("psill" in nugget.given)]
    parts += [f"trend {spec.trend}"] * (spec.trend != "none")
    exponent = f" {transform.exponent:g}" if isinstance(transform, BoxCox) else ""
    return ", ".join(parts + [transform.name + exponent] * (not transform.is_linear))


def _freeing(terms: Terms, names: frozenset[str]) -> Terms:
    """Fit these parameters too, in every term with a range to fit."""
    return tuple(
        term
        if term.family == NUGGET or "range" in term.given
        else replace(term, wanted=term.wanted | names)
        for term in terms
    )


def _elongated(best: Candidate) -> Iterator[Model]:
    """Sections across a long, narrow survey lie too far apart to pull a circle into an ellipse."""
    east, north = (best.samples.extent_along(axis) for axis in "xy")
    first, main, *rest = best.model.terms
    if 0 < UNEQUAL * min(east, north) < max(east, north):
        for ratio in (5, 25):
            own = replace(main, range=ratio * main.range, azimuth=90.0 * (north > east))
            yield Model((first, own, *rest))


def additions(
    best: Candidate, scales: Scales, cycle: Cycle | None, may_dip: bool
) -> Iterator[Move]:
    """Yield an ellipse, a dip, the first term as a space-time product, and further terms."""
    terms, main = best.spec.covariance.terms, best.model.structures[0]
    if (turned := _freeing(terms, ELLIPSE)) != terms:
        yield _covariance(best, "anisotropy", turned, best.model, *_elongated(best))
    if may_dip and (tilted := _freeing(terms, TILT)) != terms:
        # Between holes that are far apart, a level start shows no way to a steep dip.
        angles = [math.degrees(math.atan2(each * scales.height, scales.extent)) for each in SLOPES]
        tilts = [
            each for own in angles for each in (replace(main, dip=own), replace(main, roll=own))
        ]
        first, _, *rest = best.model.terms
        yield _covariance(
            best, "dip", tilted, *(Model((first, own, *rest)) for own in (main, *tilts))
        )
    if "t" in scales.axes and not main.factor:
        factor = Factor(FAMILIES["exponential"])
        apart = replace(main, time_range=inf, factor=factor, factor_range=main.time_range)
        changed = (terms[0], replace(terms[1], factor=factor), *terms[2:])
        start = Model((best.model.terms[0], apart, *best.model.terms[2:]))
        yield _covariance(best, "product", changed, start)
    variance = min(main.psill, best.samples.values.var())
    extra = replace(main, family=FAMILIES["exponential"], psill=0.3 * variance, shape=0.0)
    if main.factor:
        extra = replace(extra, time_range=main.factor_range, factor=None, factor_range=inf)
    extra = _stretched(extra, min(1.0, scales.extent / main.range))
    nugget = Term(NUGGET, max(best.model.nugget, 1e-4 * variance))

    def added(kind: str, term: TermSpecification, *starts: Term) -> Move:
        # The main term may have been long, or the nugget large, only to hold this one.
        shorter = _stretched(replace(main, psill=main.psill / 3), 0.25)
        firsts = (nugget, main), (nugget, shorter), (replace(nugget, psill=nugget.psill / 8), main)
        others = best.model.structures[1:]
        models = (Model((*first, *others, start)) for start in starts for first in firsts)
        return _covariance(best, kind, (*terms, term), *models)

    has_cycle = any(term.family == PERIODIC for term in terms)
    if cycle and not has_cycle:
        wave = Term(PERIODIC, cycle.variance, inf, inf, inf, time_range=cycle.period)
        yield added("periodic", open_cycle(), wave)
    if len(best.model.structures) - has_cycle >= MOST_STRUCTURES:
        return
    nested = replace(open_term("exponential"), wanted=terms[1].wanted)
    yield added("nested", nested, *(_stretched(extra, factor) for factor in (0.1, 5)))
    if main.shape > 1:  # an exponential would spoil the shortest lags of a smooth field
        wide = replace(extra, family=FAMILIES["matern"], shape=1.5)
        smooth = replace(open_term("matern"), wanted=terms[1].wanted)
        yield added("nested smooth", smooth, _stretched(wide, 5))
    for axis, name in (("z", "vert_range"), ("t", "time_range")):
        if axis not in scales.axes:
            continue
        own, length = {name: inf}, scales.length(name)
        # Zonal terms: one constant along a hole or in time, and one constant across the map.
        lasting = replace(extra, **own)  # type: ignore[arg-type]
        starts = [lasting, _stretched(lasting, 0.2)]
        yield added(f"own {axis}", open_term("exponential", **own), *starts)
        blind = {each: inf for each in RANGES if each != name}
        shared = Term(FAMILIES["matern"], variance / 2, **blind, shape=0.8)  # type: ignore[arg-type]
        starts = [replace(shared, **{name: share * length}) for share in (0.3, 0.02, 1e-3)]  # type: ignore[arg-type]
        starts += [replace(starts[-1], psill=nugget.psill)]
        del blind["minor_range"]
        if axis == "z" and (main.dip or main.roll):  # the layers lie as the first term does
            blind |= {name: getattr(main, name) for name in ANGLES}
        wanted = [name] if axis == "z" else []
        yield added(f"shared {axis}", open_term("matern", *wanted, **blind), *starts)


def simplifications(best: Candidate) -> Iterator[Move]:
    """Yield the model without each term, and with a classic family for each Matérn."""
    terms, fitted = best.spec.covariance.terms, best.model.terms
    isotropic = tuple(replace(term, wanted=term.wanted - ELLIPSE) for term in terms)
    if best.spec.trend != "none" and isotropic != terms:  # the anisotropy may have been the trend
        yield _covariance(best, "isotropy", isotropic, best.model)
    for index, term in enumerate(fitted[1:], 1):
        before, after, which = slice(index), slice(index + 1, None), f"{index} of {len(terms)}"
        rest = Model((*fitted[before], *fitted[after]))
        moved = rest.with_nugget(rest.nugget + term.psill)
        yield _covariance(best, f"without {which}", (*terms[before], *terms[after]), rest, moved)
        if term.family.name != "matern":
            continue
        names = [name for name, (low, high) in NEAR_MATERN.items() if low < term.shape < high]
        nugget = max(fitted[0].psill, 1e-3 * min(term.psill, best.typical_variance))
        for name in valid_families(names, best.samples):
            swapped = replace(term, family=FAMILIES[name], shape=0.0)
            starts = (
                Model((*fitted[before], own, *fitted[after])).with_nugget(nugget)
                for own in (_stretched(swapped, 0.5), swapped)
            )
            changed = (*terms[before], replace(terms[index], family=swapped.family), *terms[after])
            yield _covariance(best, f"{name} {which}", changed, *starts)


def without_nugget(best: Candidate) -> Iterator[Move]:
    """A smooth model keeps its nugget, without which its systems are nearly singular."""
    model, terms = best.model, best.spec.covariance.terms
    is_smooth = any(term.family.smooth and not 0 < term.shape < 1 for term in model.terms)
    if model.nugget < 0.05 * model.sill and not is_smooth:
        yield _covariance(best, "no nugget", (open_term("nugget", psill=0.0), *terms[1:]), model)


def _stretched(term: Term, factor: float) -> Term:
    ranges = {name: getattr(term, name) * factor for name in (*RANGES, "factor_range")}
    return replace(term, **ranges)
