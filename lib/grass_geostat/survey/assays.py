"""What assays of drill core need: their lengths, and a top cut."""

from dataclasses import dataclass, replace

import numpy as np

from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.errors import DataError
from grass_geostat.runtime.wording import agreeing
from grass_geostat.survey.survey import Survey

FULL_LENGTH = 0.9  # the quantile of the lengths whose nugget the model has
MOST_NUGGETS = 10.0  # of a very short sample, whose variance stops growing at the grain size


@dataclass(frozen=True)
class TopCut:
    value: float
    count: int  # of the samples that were cut
    share_removed: float  # of the sum of the values, weighted by their lengths


def with_lengths(survey: Survey) -> tuple[Survey, list[str]]:
    """Refuse negative lengths, and give a sample with none the usual one."""
    if (lengths := survey.lengths) is None:
        return survey, []
    name, is_known = survey.names.lengths, lengths > 0
    if wrong := np.flatnonzero((lengths < 0) | np.isinf(lengths)).tolist():
        raise DataError(
            agreeing(
                len(wrong),
                "{n} length[|s] in <{name}> [is|are] negative or infinite, such as that of "
                "{point}. Correct [it|them].",
                name=name,
                point=survey.point(wrong[0]),
            )
        )
    if not is_known.any():
        raise DataError(f"No sample has a length above 0 in <{name}>. Fill it, or remove lengths.")
    usual = float(np.median(lengths[is_known]))
    text = agreeing(
        np.sum(~is_known),
        "{n} [sample has|samples have] no length in <{name}>, and [gets|get] the usual {usual:g}.",
        name=name,
        usual=usual,
    )
    return replace(survey, lengths=np.where(is_known, lengths, usual)), [text] * (
        not is_known.all()
    )


def shortness_of(lengths: Floats) -> Floats | None:
    """The nugget's variance falls as one over the length. None where no sample is short."""
    nuggets = np.clip(np.quantile(lengths, FULL_LENGTH) / lengths, 1, MOST_NUGGETS)
    return nuggets - 1 if nuggets.max() > 1 else None


def cut_top(survey: Survey, value: float) -> tuple[Survey, TopCut]:
    values, (lower, upper) = survey.values, survey.bounds()
    if not np.nanmin(values) < value:
        raise DataError(
            f"topcut={value:g} would cut every value of <{survey.names.values}>, which run from "
            f"{np.nanmin(values):g} to {np.nanmax(values):g}. Give it in their units."
        )
    # A sample that is known only to be above the cut is known to be cut.
    cut = np.where(np.isnan(values) & (lower >= value), value, np.minimum(values, value))
    weights = 1.0 if survey.lengths is None else survey.lengths
    whole = float(np.nansum(weights * np.abs(values)))
    count = np.count_nonzero((values > value) | (np.isnan(values) & ~np.isnan(cut)))
    found = TopCut(
        value, int(count), float(np.nansum(weights * (values - cut))) / whole if whole else 0.0
    )
    upper = np.where(np.isfinite(lower) | np.isfinite(upper), np.minimum(upper, value), np.nan)
    return replace(survey, values=cut, upper=upper), found
