"""Warnings about the samples, before any model is fitted."""

import re
import shlex
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.geometry.samples import Samples, subsample
from grass_geostat.kriging.contrasts import independent_columns
from grass_geostat.model.limits import Limits
from grass_geostat.model.text.settings import LARGEST
from grass_geostat.model.transforms import NormalScore, Transform
from grass_geostat.reading.classes import are_codes
from grass_geostat.runtime.arrays import Booleans, Floats
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.runtime.wording import agreeing, counted
from grass_geostat.survey.survey import Names

NO_DATA_CODES = (
    *(-99, -99.9, -99.99, -999, -999.25, -999.9, -999.99, -9999, -9999.9, -99999, -999999),
    *(-32767, -32768, 999, 9999, 99999, 999999, 32767, 65535),
)
MANY_FRACTIONS = 6  # fewer may be codes, such as horizons 1.1 and 1.2


def may_be_codes(values: Floats) -> Booleans:
    return np.asarray(np.isin(values, NO_DATA_CODES) | (np.abs(values) >= 1e29))


def check_codes(values: Floats, names: Names) -> Iterator[str]:
    """Warn of a usual no-data code that lies far from the other values."""
    values = values[np.isfinite(values)]
    suspect, column = may_be_codes(values), names.values
    others = values[~suspect]
    if len(others) == 0:
        return
    low, high = others.min(), others.max()
    for code in np.unique(values[suspect])[:3].tolist():
        if max(low - code, code - high) > high - low or code < 0 <= low:
            exact = repr(code).removesuffix(".0")
            remedies = {
                "column": "with where=" + shlex.quote(f"{column} <> {exact}"),
                "heights": "when you import the points",
                "cells": f"first, with setnull={exact} in r.null, or in r3.null for a volume",
            }
            yield (
                agreeing(
                    np.count_nonzero(values == code),
                    "{n} value[|s] in <{column}> [is|are] {code:g}, which looks like a code for "
                    "no data. If it is, leave [it|them] out {remedy}.",
                    column=column,
                    code=code,
                    remedy=remedies[names.origin],
                )
            )


def check_wrapping(samples: Samples, observed: Floats, column: str) -> Iterator[str]:
    """Warn where neighbours jump from one end of a full turn to the other, and not halfway."""
    if np.isnan(observed).any() or not 300 < np.ptp(observed) <= 360:
        return
    if not (observed.min() >= 0 and observed.max() <= 360) and np.abs(observed).max() > 180:
        return
    rows, places = subsample(len(samples), 2000), samples.coordinates
    near = cKDTree(places, balanced_tree=False).query(places[rows], min(4, len(places)))[1]
    jumps = np.abs(observed[near[:, 1:]] - observed[rows, None])
    if int(np.sum(jumps > 300)) > max(2 * int(np.sum(np.abs(jumps - 180) < 60)), 3):
        yield (
            f"The values in <{column}> look like angles that wrap round at 360: neighbours jump "
            "from one end to the other, and the map will pass through all the directions in "
            "between. If they are angles, add kind=direction."
        )


def check_angles(values: Floats, column: str) -> Iterator[str]:
    if len(np.unique(values)) > 10 and 1 < np.abs(values).max() <= 2 * np.pi:
        yield (
            f"The angles in <{column}> are read as degrees, but none is beyond "
            f"{np.abs(values).max():.3g}. If they are radians, multiply them by 57.29578."
        )
    elif beyond := np.count_nonzero(np.abs(values) > 720):
        yield (
            agreeing(
                beyond,
                "{n} angle[|s] in <{column}> [lies|lie] beyond two full turns. If [it is a "
                "code|they are codes], as for calm or no data, leave [it|them] out with where=.",
                column=column,
            )
        )


def check_limits(values: Floats, limits: Limits, column: str) -> Iterator[str]:
    values = values[np.isfinite(values)]
    if not (beyond := np.count_nonzero(limits.clip(values) != values)):
        return
    text = agreeing(
        beyond,
        "{n} of the {count} values in <{column}> [lies|lie] outside limits={limits}",
        count=len(values),
        column=column,
        limits=limits,
    )
    span = f"the values run from {values.min():g} to {values.max():g}"
    if beyond > len(values) / 2:
        raise DataError(f"{text}: {span}. Give limits in the units of the values.")
    yield text + agreeing(beyond, ", and [counts|count] as lying on them: {span}.", span=span)


def check_ceiling(values: Floats, column: str) -> Iterator[str]:
    """Warn of percentages or fractions that pile up on their greatest possible value."""
    values = values[np.isfinite(values)]
    top, count = values.max(), np.count_nonzero(values == values.max())
    is_share = top in (1, 100) and values.min() >= 0 and len(np.unique(values)) > 2
    if is_share and count > max(2, 0.02 * len(values)):
        yield (
            f"{count} values in <{column}> are exactly {top:g}, and none is higher. If that is the "
            f"greatest possible value, add limits=0,{top:g}, or the map may go above it."
        )


def check_merged(point_count: int, sample_count: int) -> Iterator[str]:
    if merged := point_count - sample_count:
        yield (
            agreeing(
                merged,
                "{n} [point coincides with another and was|points coincide with others and were] "
                "merged to their mean, which leaves {left}.",
                left=counted(sample_count, "sample"),
            )
        )


def check_threshold(threshold: float, observed: Floats) -> Iterator[str]:
    """NaN is a sample whose bounds do not tell its side of the threshold."""
    low, high, is_censored = np.nanmin(observed), np.nanmax(observed), np.isnan(observed).any()
    if not (is_censored or low <= threshold < high):
        yield (
            f"The samples run from {low:g} to {high:g}, all on one side of "
            f"threshold={threshold:g}, so they cannot tell where it is exceeded."
        )


def check_transform(transform: Transform, observed: Floats) -> Iterator[str]:
    """Check stored scores against the values."""
    low, high = np.nanmin(observed), np.nanmax(observed)
    if isinstance(transform, NormalScore):
        first, last = transform.values[[0, -1]]
        if not first <= low <= high <= last:
            yield (
                f"The normal scores in load_model cover only {first:g} to {last:g}, and values "
                "beyond are cut to that. Fit the model to these samples instead."
            )


def check_mean(mean: float | None, kriged: Floats, transform: Transform) -> Iterator[str]:
    if mean is None or kriged.min() <= mean <= kriged.max():
        return
    text = (
        f"mean={mean:g} lies outside the kriged values, which run from {kriged.min():.4g} to "
        f"{kriged.max():.4g}. With transform, it is the mean of the transformed values."
    )
    with np.errstate(over="ignore", invalid="ignore"):
        if max(abs(mean), abs(transform.inverse(np.array([mean]))[0])) > LARGEST:
            raise OptionError(text)
    yield text


def check_redundant(columns: Floats, names: list[str]) -> Iterator[str]:
    """Name the trend and drift columns that are constant, or repeat earlier ones."""
    kept = independent_columns(columns - columns[0])
    if redundant := [name for column, name in enumerate(names) if column not in kept]:
        yield (
            f"At the samples, the trend or drift terms <{', '.join(redundant)}> are constant or "
            "follow from the others, so they add nothing and are left out."
        )


def check_classes(labels: dict[int, str], stated: set[int], column: str) -> Iterator[str]:
    """`stated` are the codes that a given model has sections for."""
    fractions = [each for each in labels.values() if re.fullmatch(r"-?\d*\.\d*[1-9]\d*", each)]
    if len(fractions) >= MANY_FRACTIONS:
        yield (
            f"<{column}> holds fractions such as {fractions[0]}, and each is taken as a class of "
            "its own. If they are measurements, remove kind."
        )
    if stated - set(labels) and not are_codes(labels):
        yield (
            f"The model has sections for {len(stated)} classes, and <{column}> has {len(labels)}. "
            "Words are numbered anew in each run, so they may get each other's models. "
            "Fit a model to these samples instead."
        )
