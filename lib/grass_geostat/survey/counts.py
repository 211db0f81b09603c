"""Check counts and their exposure, and add up those at one place."""

from dataclasses import replace

import numpy as np

from grass_geostat.runtime.errors import DataError
from grass_geostat.runtime.wording import agreeing
from grass_geostat.survey.survey import Survey


def with_exposure(survey: Survey, dimensions: int) -> tuple[Survey, list[str]]:
    """Take a screened survey. Without an exposure, each count has one of 1."""
    counts, names = survey.values, survey.names
    if wrong := np.flatnonzero(counts < 0).tolist():
        raise DataError(
            agreeing(
                len(wrong),
                "{n} count[|s] in <{name}> [is|are] negative, such as that of {point}. Correct "
                "[it|them], or leave [it|them] out with where=.",
                name=names.values,
                point=survey.point(wrong[0]),
            )
        )
    exposure = np.ones(len(survey)) if survey.exposure is None else survey.exposure
    reason = f"an exposure in <{names.exposure}> that is missing, or 0 or less"
    survey, warnings = replace(survey, exposure=exposure).keep(
        (exposure > 0) & (exposure < np.inf), reason
    )
    if not survey.values.any():
        raise DataError(
            f"All counts in <{names.values}> are 0, so they show no rate. Check the column."
        )
    if fractions := np.count_nonzero(survey.values % 1):
        warnings.append(
            agreeing(
                fractions,
                "{n} value[|s] in <{name}> [is not a whole number|are not whole numbers]. "
                "kind=rate takes the counts themselves, and not their rates, or else its errors "
                "are wrong.",
                name=names.values,
            )
        )
    _, first, place = np.unique(
        survey.places(dimensions), axis=0, return_index=True, return_inverse=True
    )
    if len(first) == len(survey):
        return survey, warnings
    warnings.append(
        agreeing(
            len(survey) - len(first),
            "{n} [point coincides with another|points coincide with others], and their counts "
            "and exposures were added.",
        )
    )
    is_first = np.isin(np.arange(len(survey)), first)
    counts, exposure = (
        np.bincount(place.ravel(), own)[place.ravel()].astype(float)
        for own in (survey.values, survey.exposure)
    )
    return replace(survey, values=counts, exposure=exposure).take(is_first), warnings
