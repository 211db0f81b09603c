"""The C addon's way to a model: one for each direction, then the two combined."""

import math
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from grass_geostat.geometry.axes import PLANE
from grass_geostat.geometry.samples import Samples
from grass_geostat.model.covariance.families import FAMILIES
from grass_geostat.model.covariance.terms import Model
from grass_geostat.model.specification import Specification, TermSpecification, held, open_term
from grass_geostat.model.text.settings import LARGEST, SMALLEST
from grass_geostat.runtime.errors import OptionError
from grass_geostat.selection.automatic.moves import valid_families
from grass_geostat.selection.least_squares import fit_least_squares
from grass_geostat.selection.methods import LEAST_SQUARES_FAMILIES, fit_likelihood
from grass_geostat.selection.parameters import Scales
from grass_geostat.variogram.experimental import EAST, LagTable, Variography

PLANE_FUNCTION = "bivariate"  # a·h + b·|Δz| + c
FUNCTIONS = (*(name for name in FAMILIES if name != "nugget"), PLANE_FUNCTION)
SILL_DIFFERENCE = 0.05
LEAST_JOINT_SHARE = 1e-3  # of the variance


@dataclass(frozen=True)
class DirectionOptions:
    """One direction's options; what is None is fitted. `sill` includes the nugget."""

    function: str | None = None
    nugget: float | None = None
    sill: float | None = None
    range: float | None = None

    def __bool__(self) -> bool:
        return self != DirectionOptions()

    def check(self, prefix: str) -> None:
        if self.nugget is not None and self.nugget < 0:
            raise OptionError(f"Set {prefix}nugget to 0 or more.")
        for name in ("sill", "range"):
            if getattr(self, name) is not None and getattr(self, name) <= 0:
                raise OptionError(f"Set {prefix}{name} to a number above 0.")
        for name in ("nugget", "sill", "range"):
            if (size := getattr(self, name)) and not SMALLEST <= size <= LARGEST:
                raise OptionError(f"Set {prefix}{name} between {SMALLEST:g} and {LARGEST:g}.")
        if self.sill is not None and (self.nugget or 0) > self.sill:
            raise OptionError(
                f"{prefix}nugget={self.nugget:g} exceeds {prefix}sill={self.sill:g}. "
                "The sill is the total, nugget included: raise it or lower the nugget."
            )

    def over(self, earlier: "DirectionOptions") -> "DirectionOptions":
        """Fill the gaps from what was given for an earlier step."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        return replace(earlier, **given)


@dataclass(frozen=True)
class Middle:
    """The choices of the middle phase."""

    horizontal: DirectionOptions = field(default_factory=DirectionOptions)
    vertical: DirectionOptions = field(default_factory=DirectionOptions)
    bivariate: bool | None = None  # None: by the sills


@dataclass(frozen=True)
class Directional:
    """One direction's model, fitted as if it were the only one."""

    curve: DirectionOptions  # with its function filled in
    variogram: LagTable
    model: Model
    sill: float
    range: float


@dataclass(frozen=True)
class Combination:
    horizontal: Directional
    vertical: Directional
    is_bivariate: bool
    variogram: LagTable  # bivariate or anisotropic

    @property
    def ratio(self) -> float:
        return self.horizontal.range / self.vertical.range

    @property
    def sill_difference(self) -> float:
        sills = self.horizontal.sill, self.vertical.sill
        return abs(sills[0] - sills[1]) / max(sills)


def fit_direction(
    curve: DirectionOptions, variogram: LagTable, variography: Variography
) -> Directional:
    """Fit the curve's function, or else the best of the classic three."""
    samples = variography.samples
    longest = variography.longest(variogram.name)
    scales = Scales(PLANE, Scales.of(samples).variance, 3 * longest, 1.0)
    flat = replace(variogram, vectors=variogram.distance[:, None] * EAST)
    fits = []
    usual = valid_families(LEAST_SQUARES_FAMILIES, samples)
    for name in [curve.function] if curve.function else usual:
        named = replace(curve, function="linear" if name == PLANE_FUNCTION else name)
        specification = Specification(_terms(named, "range", longest)).suited_to(samples.axes)
        fits.append((*fit_least_squares(specification, [flat], scales), named))
    model, _, named = min(fits, key=lambda fit: fit[1])
    term, sill = model.terms[-1], model.sill
    if math.isinf(sill):
        sill = float(model.gamma(np.array([longest, 0.0]), PLANE))
    length = curve.range or (term.range if term.family.amplitude == "psill" else longest)
    if term.family.amplitude == "slope" and not curve.range:
        # With no range of its own, take the distance at which it meets the variance.
        length = (scales.variance / term.psill) ** (1 / (term.shape or 1)) if term.psill else length
    return Directional(named, variogram, model, curve.sill or sill, length)


def combine(middle: Middle, variography: Variography) -> Combination:
    """Do the middle phase."""
    horizontal, vertical = (
        fit_direction(curve, variogram, variography)
        for curve, variogram in zip(
            (middle.horizontal, middle.vertical), variography.principal, strict=True
        )
    )
    result = Combination(horizontal, vertical, False, horizontal.variogram)
    is_bivariate = middle.bivariate
    if is_bivariate is None:
        is_plane = PLANE_FUNCTION in (middle.horizontal.function, middle.vertical.function)
        is_bivariate = is_plane or result.sill_difference > SILL_DIFFERENCE
    variogram = variography.bivariate() if is_bivariate else variography.anisotropic(result.ratio)
    return replace(result, is_bivariate=is_bivariate, variogram=variogram)


def univariate_model(
    final: DirectionOptions,
    vert_range: float | None,
    combination: Combination,
    variography: Variography,
) -> Model:
    """Return γ(√(h² + (R·Δz)²))."""
    curve = final.over(combination.horizontal.curve)
    curve.check("final_")
    model = fit_direction(curve, combination.variogram, variography).model
    term = model.terms[-1]
    if term.family.amplitude == "slope":
        length = curve.range or combination.horizontal.range
        term = replace(term, range=length, minor_range=length)
    vert_range = vert_range or float(f"{term.range / combination.ratio:.12g}")
    return Model((*model.terms[:-1], replace(term, vert_range=vert_range)))


def bivariate_model(
    final: DirectionOptions,
    final_vertical: DirectionOptions,
    combination: Combination,
    variography: Variography,
    samples: Samples,
) -> Model:
    """Return γ₁(h) + γ₂(Δz), and a joint term for what that sum cannot hold.

    Under the pure sum, the values at the corners of a vertical rectangle must obey
    a - b - c + d = 0. Drill holes are full of such rectangles and never obey, so the
    system is singular. The joint term varies along both axes and lifts the rule.
    Its sill comes from the likelihood of `samples`, which measures just that breach.
    """
    if final.function == PLANE_FUNCTION:
        final = replace(final, function="linear")
        final_vertical = final_vertical.over(DirectionOptions("linear"))
    if final_vertical.function == PLANE_FUNCTION:
        final_vertical = replace(final_vertical, function="linear")
    across = final.over(combination.horizontal.curve)
    down = final_vertical.over(combination.vertical.curve)
    across.check("final_")
    down.check("final_vert_")
    joint = open_term(
        "exponential",
        range=min(across.range or combination.horizontal.range, 3 * variography.lmax),
        vert_range=min(down.range or combination.vertical.range, 3 * variography.vmax),
    )
    terms = (
        *_terms(across, "range", variography.lmax, vert_range=inf),
        *_terms(down, "vert_range", variography.vmax, first=2, range=inf),
        joint,
    )
    specification = Specification(terms).suited_to(samples.axes)
    scales = Scales.of(variography.samples)
    model = fit_least_squares(specification, [combination.variogram], scales, tries=2)[0]
    *parts, last = model.with_nugget(model.nugget).terms
    start = Model((*parts, replace(last, psill=max(last.psill, 0.1 * scales.variance))))
    last = fit_likelihood(Specification((*map(held, parts), joint)), samples, start).terms[-1]
    least = float(f"{LEAST_JOINT_SHARE * scales.variance:.2g}")
    return Model((*parts, replace(last, psill=max(last.psill, least))))


def _terms(
    curve: DirectionOptions, range_name: str, longest: float, first: int = 0, **blind: float
) -> tuple[TermSpecification, TermSpecification]:
    """Return the nugget, which will stand at index `first`, and the structure."""
    family = FAMILIES[str(curve.function)]
    nugget = open_term("nugget", **({} if curve.nugget is None else {"psill": curve.nugget}))
    given, wanted, shared = dict(blind), frozenset[str](), None
    if family.amplitude == "slope":
        given[range_name] = 1.0
        if curve.sill is not None:  # a straight line through the sill at the range
            nugget = open_term("nugget", psill=curve.nugget or 0.0)
            given["psill"] = (curve.sill - (curve.nugget or 0.0)) / (curve.range or longest)
            given |= {"shape": 1.0} if family.shape else {}
    else:
        if curve.range is None:
            wanted = frozenset({range_name})
        else:
            given[range_name] = curve.range
        if curve.sill is not None:
            given["psill"], shared = curve.sill, first
    return nugget, TermSpecification(family, given, wanted, shared)
