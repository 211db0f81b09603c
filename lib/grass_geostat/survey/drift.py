"""External drift: fields that are known everywhere, and columns of numbers or factors."""

import functools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from grass_geostat.model.covariates.covariate import Covariate, Raw, are_blank, label_of
from grass_geostat.model.covariates.learned import LearnedMean
from grass_geostat.runtime.arrays import Booleans, Floats
from grass_geostat.runtime.wording import agreeing
from grass_geostat.survey.survey import Columns, Field, Survey

MOST_MEANS, SAMPLES_PER_MEAN = 20, 3
MOST_NAMED = 5


@dataclass
class Oddities:
    """What the targets' covariates have that the samples' do not."""

    beyond: int = 0
    beyond_in: Counter[str] = field(default_factory=Counter)
    other: int = 0
    other_classes: Counter[str] = field(default_factory=Counter)
    filled: int = 0

    def warnings(self, kind: str, are_filled: bool) -> Iterator[str]:
        if self.beyond:
            yield (
                agreeing(
                    self.beyond,
                    "{n} {what}[ has|s have] covariates beyond the range of the samples' own, in "
                    "<{names}>. No sample tells their effect there, so take [that estimate|those "
                    "estimates] with care.",
                    what=kind[:-1],
                    names=listed(self.beyond_in),
                )
            )
        if self.other:
            result = (
                "[gets|get] the average effect, so [its|their] variance is too small"
                if are_filled
                else "[is|are] NULL"
            )
            yield (
                agreeing(
                    self.other,
                    "{n} {what}[ is of a class|s are of classes] with {few}no samples, and "
                    + result
                    + ": <{names}>.",
                    what=kind[:-1],
                    few="few or " * are_filled,
                    names=listed(self.other_classes),
                )
            )
        if self.filled:
            yield agreeing(
                self.filled,
                "{n} {what}[ lacks|s lack] some covariates, and [gets|get] the samples' usual "
                "values.",
                what=kind[:-1],
            )


def listed(counts: Counter[str]) -> str:
    names = [name for name, count in counts.most_common() if count]
    return ", ".join(names[:MOST_NAMED]) + f" and {len(names) - MOST_NAMED} more" * (
        len(names) > MOST_NAMED
    )


@dataclass(frozen=True)
class Drift:
    dimensions: int  # of the places, without time
    fields: Mapping[str, Field]
    columns: tuple[str, ...]
    covariates: tuple[Covariate, ...]  # of both, the factors last
    labels: Mapping[str, Mapping[int, str]]  # of the factors whose classes are codes
    has_gaps: bool = False  # samples were left out for their blanks, so such targets are too
    learned: LearnedMean | None = None
    # The areas that barriers cut off from the first one, and that have a mean of their own.
    parts: tuple[int, ...] = ()

    @classmethod
    def of(cls, dimensions: int, survey: Survey) -> "Drift":
        """The survey's columns hold the fields' values too, as `with_fields_read` leaves them."""
        columns = tuple(name for name in survey.columns if name not in survey.fields)
        covariates = [
            Covariate.of(name, survey.columns[name], survey.factors.get(name), survey.fills_blanks)
            for name in (*survey.fields, *columns)
        ]
        covariates.sort(key=lambda each: each.span is None)
        return cls(
            dimensions,
            survey.fields,
            columns,
            tuple(covariates),
            survey.factors,
            survey.has_drift_gaps,
        )

    def with_parts(self, parts: Floats) -> "Drift":
        """Take each sample's part. The smallest parts share the last mean."""
        most = min(MOST_MEANS, len(parts) // SAMPLES_PER_MEAN)
        return replace(self, parts=tuple(np.unique(parts).astype(int).tolist()[1:most]))

    def own_means(self, parts: Floats) -> Floats:
        """Return the columns that follow those of `at`."""
        return 1.0 * (np.minimum(parts, max(self.parts, default=0))[..., None] == self.parts)

    @property
    def sources(self) -> tuple[str, ...]:
        """The names that the user gave."""
        return (*self.fields, *self.columns)

    @property
    def texts(self) -> list[str]:
        """Those of the columns that hold text."""
        return [
            each.name
            for each in self.covariates
            if each.span is None and each.name not in self.labels
        ]

    @property
    def names(self) -> list[str]:
        """One for each column."""
        names = [name for each in self.covariates for name in each.names]
        return [
            *(self.learned.names if self.learned else names),
            *(f"part {n + 1}" for n in self.parts),
        ]

    @property
    def are_filled(self) -> bool:
        return any(each.fill is not None for each in self.covariates)

    def at(self, places: Floats, columns: Columns, oddities: Oddities | None = None) -> Floats:
        """Return NaN where there is no estimate. The others' `oddities` are counted."""
        if not self.covariates:
            return np.zeros((len(places), 0))
        raw, used = self._reader(places, columns), self._used
        if self.learned:
            result = self.learned.columns(
                lambda index: self.covariates[index].columns(raw(index)), places
            )
        else:
            result = np.hstack([self.covariates[index].columns(raw(index)) for index in used])
        blanks = sum((are_blank(raw(index)) for index in used), np.zeros(len(places), dtype=int))
        is_known = self._has_enough(blanks, raw)
        if oddities:
            self._count(oddities, raw, is_known, blanks)
        if not is_known.all():
            result = np.where(is_known[:, None], result, np.nan)
        return result

    def are_known(self, places: Floats, columns: Columns) -> Booleans:
        """Tell where enough of the covariates have a value."""
        raw = self._reader(places, columns)
        blanks = sum(
            (are_blank(raw(index)) for index in self._used), np.zeros(len(places), dtype=int)
        )
        return self._has_enough(blanks, raw)

    @property
    def _used(self) -> list[int]:
        return self.learned.used if self.learned else list(range(len(self.covariates)))

    def _has_enough(self, blanks: NDArray[Any], raw: Callable[[int], Raw]) -> Booleans:
        """Blanks are filled where over half of all covariates are known, used or not."""
        if not (self.are_filled and (self.has_gaps or blanks.any())):
            return np.asarray(blanks == 0)
        every = sum(are_blank(raw(index)).astype(int) for index in range(len(self.covariates)))
        return np.asarray((blanks + self.has_gaps == 0) | (2 * every < len(self.covariates)))

    def _reader(self, places: Floats, columns: Columns) -> Callable[[int], Raw]:
        """Return what gives a covariate's values. A column named as a field has its exact ones."""
        located = places[:, : self.dimensions]

        @functools.cache
        def raw(index: int) -> Raw:
            name = self.covariates[index].name
            if name not in columns:
                return self.fields[name](located)
            if name in self.fields and np.isnan(columns[name]).any():
                return np.where(np.isnan(columns[name]), self.fields[name](located), columns[name])
            return columns[name]

        return raw

    def _count(
        self,
        oddities: Oddities,
        raw: Callable[[int], Raw],
        is_known: Booleans,
        blanks: NDArray[Any],
    ) -> None:
        beyond, other = np.zeros((2, len(is_known)), dtype=bool)
        for index in self._used:
            covariate, values = self.covariates[index], raw(index)
            if covariate.span:
                beyond |= (own := covariate.are_beyond(values) & is_known)
                oddities.beyond_in[covariate.name] += int(np.count_nonzero(own))
                continue
            other |= (own := covariate.are_other(values) & is_known)
            for level in np.unique(values[own])[: 2 * MOST_NAMED].tolist():
                oddities.other_classes[
                    f"{covariate.name}={label_of(level, self.labels.get(covariate.name, {}))}"
                ] += 1
        oddities.beyond += int(beyond.sum())
        oddities.other += int(other.sum())
        oddities.filled += int(np.count_nonzero(blanks * is_known))


def with_fields_read(survey: Survey, dimensions: int) -> Survey:
    """Read each field at the points once, where they have no exact value of it."""
    places, read = survey.coordinates[:, :dimensions], {}
    for name, own in survey.fields.items():
        exact = survey.columns.get(name, np.nan)
        read[name] = np.where(np.isnan(exact), own(places), exact)
    return replace(survey, columns={**survey.columns, **read})
