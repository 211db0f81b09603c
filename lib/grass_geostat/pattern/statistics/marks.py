"""Whether nearest neighbours have like numbers, against a shuffling of the numbers."""

from dataclasses import dataclass

import numpy as np

from grass_geostat.pattern.statistics import significance
from grass_geostat.pattern.statistics.distances import NO_NEIGHBOUR
from grass_geostat.pattern.statistics.mixing import LABEL_BUDGET
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.errors import DataError


@dataclass(frozen=True)
class Marks:
    """The fields are the JSON keys of v.nnstat."""

    correlation: float  # of each point's number with its nearest neighbour's
    p_value: float  # two-sided
    pattern: str  # "alike", "unlike" or "unrelated"


def mark_test(marks: Floats, neighbours: Integers, simulations: int | None, seed: int) -> Marks:
    if np.ptp(marks) == 0:
        raise DataError(
            f"All the marks are {marks[0]:g}, so there is nothing to compare. Choose others."
        )
    rows, scores = np.flatnonzero(neighbours != NO_NEIGHBOUR), (marks - marks.mean()) / marks.std()
    partners, generator = neighbours[rows], np.random.default_rng([seed, 3])

    def correlation(own: Floats) -> float:
        first, second = (each - each.mean() for each in (own[rows], own[partners]))
        return float(first @ second / (np.sqrt((first @ first) * (second @ second)) + 1e-300))

    simulations = simulations or (999 if 999 * len(marks) <= LABEL_BUDGET else 50)
    # The shuffles of few marks are far from normal, and cost nothing.
    count = max(simulations, 199 if len(marks) < 1000 else significance.FEWEST_FOR_SPREAD)
    random = np.array([correlation(generator.permutation(scores)) for _ in range(count)])
    p_value = significance.p_value_among(observed := correlation(scores), random)
    side = "alike" if observed > np.median(random) else "unlike"
    return Marks(observed, p_value, side if p_value < significance.LEVEL else "unrelated")
