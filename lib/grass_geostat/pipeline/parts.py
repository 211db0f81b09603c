"""Shares of one whole, such as sand, silt and clay.

Each is kriged as it is, so zeros are ordinary and no logarithm biases the means. What the
estimates miss of the whole is then shared out in proportion to their variances, and none
goes below 0: the least change that makes them add up.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from grass_geostat.estimator.cluster import Cluster
from grass_geostat.estimator.estimator import ESTIMATE, VARIANCE
from grass_geostat.pipeline.estimation import Estimation
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.runtime.wording import agreeing
from grass_geostat.survey.sites import Sites, Support

ROUNDING = 0.025  # of the total, by which a sample's sum may differ unremarked
LEAST_WEIGHT = 1e-12  # of the squared total, so that an estimate with no variance can still move


def check_part_count(count: int) -> None:
    if count < 2:
        raise OptionError("kind=parts needs two columns or more, such as icolumn=sand,silt,clay.")


def closed(columns: Floats, names: Sequence[str]) -> tuple[Floats, float, list[str]]:
    """Take (parts, samples) values. Return them scaled to their usual total, that, and warnings."""
    check_part_count(len(names))
    for name in (name for name, own in zip(names, columns, strict=True) if np.any(own < 0)):
        raise DataError(
            f"<{name}> has negative values, and a share cannot be negative. Correct them, or "
            "leave them out with where=."
        )
    sums = columns.sum(axis=0)
    if not len(known := sums[np.isfinite(sums)]):
        raise DataError(
            "No sample has a value for every part, so their total is unknown. Check the columns."
        )
    total = float(np.median(known))
    # Rounded shares add up to about a round number, which is the one that was meant.
    total = next(
        own
        for digits in (1, 2, 17)
        if abs((own := float(f"{total:.{digits}g}")) - total) <= 0.011 * total
    )
    is_off = np.abs(sums - total) > ROUNDING * total
    if total == 0 or is_off.sum() > len(known) / 2:
        raise DataError(
            f"The parts have no common total: their sums run from {known.min():g} to "
            f"{known.max():g}. "
            "Add the column of the rest, or remove kind=parts to krige each by itself."
        )
    warnings = []
    if is_off.any():
        warnings.append(
            agreeing(
                is_off.sum(),
                "In {n} sample[|s] the parts add up to [{low:g}|between {low:g} and {high:g}], "
                "and not to {total:g}. They were scaled to that; any with a sum of 0 count as "
                "missing.",
                low=sums[is_off].min(),
                high=sums[is_off].max(),
                total=total,
            )
        )
    return (
        columns * np.where(np.isnan(sums), 1.0, total / np.where(sums > 0, sums, np.nan)),
        total,
        warnings,
    )


@dataclass
class Whole:
    """The fitted parts. The first raster leaves its corrections here for those of the others."""

    parts: Sequence[FittedSurvey]
    total: float
    corrections: list[Floats] = field(default_factory=list)
    part_size: int = 0


class PartEstimation(Estimation):
    """The estimation of one part, corrected so that all add up."""

    def __init__(
        self,
        whole: Whole,
        index: int,
        count: int,
        support: Support | None,
        cluster: Cluster | None,
        percents: tuple[float, ...],
        is_raster: bool = False,
    ) -> None:
        super().__init__(whole.parts[index], count, support, None, cluster, percents)
        self._whole = whole if is_raster else Whole(whole.parts, whole.total)
        others = (
            [] if self._whole.corrections else [*whole.parts[:index], *whole.parts[index + 1 :]]
        )
        self._others = [Estimation(each, count, support, None, cluster, ()) for each in others]

    def part_size(self, count: int) -> int:
        sizes = [super().part_size(count), *(each.part_size(count) for each in self._others)]
        self._whole.part_size = self._whole.part_size or min(sizes)
        return self._whole.part_size

    def stream(self, parts: Iterable[Sites], with_variance: bool = True) -> Iterator[Floats]:
        first, *copies = itertools.tee(parts, 1 + len(self._others))
        others = (each.stream(own) for each, own in zip(self._others, copies, strict=True))
        total, corrections = self._whole.total, self._whole.corrections
        for number, (rows, *rest) in enumerate(zip(super().stream(first), *others, strict=True)):
            if rest:
                corrections.append(
                    _correction(np.array([each[:2] for each in (rows, *rest)]), total)
                )
            shift = np.maximum(
                corrections[number] * _weights(rows[VARIANCE], total), -rows[ESTIMATE]
            )
            result = np.clip(rows + shift, 0, total)
            result[VARIANCE] = rows[VARIANCE] + 0 * shift
            yield result


def _weights(variances: Floats, total: float) -> Floats:
    return variances + LEAST_WEIGHT * total**2


def _correction(results: Floats, total: float) -> Floats:
    """Take (parts, 2, targets). Return the factor on the weights that makes the parts add up."""
    estimates, weights = results[:, ESTIMATE], _weights(results[:, VARIANCE], total)
    is_free = np.ones(estimates.shape, dtype=bool)
    for _ in estimates:
        factor = (total - np.sum(estimates * is_free, axis=0)) / np.sum(weights * is_free, axis=0)
        is_free &= ~(estimates + factor * weights < 0)
    return np.asarray(factor)
