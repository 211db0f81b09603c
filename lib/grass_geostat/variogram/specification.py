"""A model whose parameters are partly given and partly still to be fitted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from grass_geostat.errors import ModelError
from grass_geostat.geometry.axes import Axes
from grass_geostat.variogram.families import FAMILIES, NUGGET, Family
from grass_geostat.variogram.model import RANGES, Model, Term, check_dimensions

VERTICAL_PARAMETERS = ("vert_range", "dip", "roll")


@dataclass(frozen=True)
class TermSpecification:
    """Parameters go by the field names of `Term`."""

    family: Family
    given: Mapping[str, float] = field(default_factory=dict)
    wanted: frozenset[str] = frozenset()  # fit these, though they have a default
    # The given psill is a total, from which the term at this index takes its share.
    shared_with: int | None = None

    def free(self, axes: Axes) -> tuple[str, ...]:
        """Return the names of the parameters to fit."""
        names = {"psill", *self.wanted}
        if self.family.shape:
            names.add("shape")
        if self.family != NUGGET and "range" not in self.given:
            if self.family.amplitude == "psill":
                names.add("range")
            if ("z" in axes and "psill" not in self.given) or "range" in names:
                names.add("vert_range")
            # An azimuth would mean nothing between two equal ranges.
            if "azimuth" in self.given and names & {"range", "vert_range"}:
                names.add("minor_range")
        if "azimuth" in names:
            names.add("minor_range")
        if "z" not in axes:
            names -= set(VERTICAL_PARAMETERS)
        return tuple(sorted(names - set(self.given)))

    def build(self, fitted: Mapping[str, float]) -> Term:
        values = {"range": 1.0, **fitted, **self.given}
        for name in RANGES:
            values.setdefault(name, values["range"])
        return Term(self.family, **values)


@dataclass(frozen=True)
class Specification:
    terms: tuple[TermSpecification, ...]
    trend: str | None = None  # as the option `trend` takes it

    def free_count(self, axes: Axes) -> int:
        return sum(len(term.free(axes)) for term in self.terms)

    def build(self, fitted: list[dict[str, float]] | None = None) -> Model:
        """Return the model, with each term's fitted parameters filled in."""
        values = fitted or [{} for _ in self.terms]
        terms = [term.build(own) for term, own in zip(self.terms, values, strict=True)]
        for index, term in enumerate(self.terms):
            if term.shared_with is not None:
                rest = terms[index].psill - terms[term.shared_with].psill
                terms[index] = replace(terms[index], psill=max(rest, 0.0))
        return Model(tuple(terms))

    def check(self, axes: Axes) -> None:
        """Refuse what has no meaning with these axes."""
        for term in self.terms:
            check_dimensions(term.family, axes)
            name = term.family.name
            if "z" not in axes and (term.given.get("dip") or term.given.get("roll")):
                raise ModelError(
                    f"The {name} term has a dip or roll, but the job is 2D. "
                    "Remove them, or give heights with zcolumn."
                )
            seen = term.build(dict.fromkeys(term.free(axes), 1.0))
            ranges = [getattr(seen, key) for key in RANGES[: 2 + ("z" in axes)]]
            if all(map(math.isinf, ranges)):
                raise ModelError(
                    f"Every range of the {name} term is inf in this "
                    f"{len(ranges)}D job, so it never varies. Give it a finite range."
                )


def open_term(name: str, *wanted: str, **given: float) -> TermSpecification:
    """Return a term of the named family, to be fitted except for `given`."""
    return TermSpecification(FAMILIES[name], given, frozenset(wanted))


def held(term: Term, *free: str) -> TermSpecification:
    """Return a specification that fixes every parameter of `term` but `free`."""
    values = {key: value for key, value in vars(term).items() if key not in ("family", *free)}
    return TermSpecification(term.family, values)
