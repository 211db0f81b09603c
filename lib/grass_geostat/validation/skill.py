"""What held-out samples tell a reader: the gain over a guess, and where errors are large."""

import math
from typing import NamedTuple

import numpy as np

from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.validation.scores import Validation, root_mean_square

FEWEST_FOR_THIRDS = 30
EDGES = (0.05, 0.2, 0.4, 0.6, 0.8, 0.95)  # between the classes of a reliability plot


def gain_over_mean(observed: Floats, errors: Floats) -> float:
    """Return the share by which the RMSE is below that of one mean for all these samples."""
    known = observed[np.isfinite(errors)]
    return 1 - root_mean_square(errors) / known.std() if len(known) and np.ptp(known) else math.nan


def probability_scores(happened: Floats, stated: Floats) -> dict[str, float]:
    """`happened` is 1 or 0. The `constant` rival states the overall share everywhere."""
    is_known = np.isfinite(happened + stated)
    happened, stated = happened[is_known], stated[is_known]
    if len(stated) == 0:
        names = ("share_right", "constant_share_right", "brier", "constant_brier")
        return dict.fromkeys(names, math.nan)
    share = float(happened.mean())
    return {
        "share_right": float(np.mean((stated > 0.5) == (happened > 0.5))),
        "constant_share_right": max(share, 1 - share),
        "brier": float(np.mean((stated - happened) ** 2)),
        "constant_brier": share * (1 - share),
    }


def errors_by_level(validation: Validation) -> list[dict[str, float]]:
    """Return the RMSE in the lowest, middle and highest third of the estimates."""
    known = np.flatnonzero(np.isfinite(validation.residual))
    if len(known) < FEWEST_FOR_THIRDS:
        return []
    estimate, residual = validation.estimate, validation.residual
    return [
        {
            "low": float(estimate[part[0]]),
            "high": float(estimate[part[-1]]),
            "rmse": root_mean_square(residual[part]),
        }
        for part in np.array_split(known[np.argsort(estimate[known], kind="stable")], 3)
    ]


class Reliability(NamedTuple):
    """For each class of stated probabilities that has any cases."""

    stated: Floats
    happened: Floats
    counts: Integers

    @classmethod
    def of(cls, happened: Floats, stated: Floats) -> "Reliability":
        is_known = np.isfinite(happened + stated)
        classes = np.searchsorted(EDGES, stated[is_known])
        _, rows, counts = np.unique(classes, return_inverse=True, return_counts=True)
        means = [np.bincount(rows, each[is_known]) / counts for each in (stated, happened)]
        return cls(means[0], means[1], counts)
