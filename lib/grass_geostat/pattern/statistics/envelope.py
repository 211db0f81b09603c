"""One test over all distances: the largest studentized deviation (Myllymäki et al., 2017)."""

import itertools
from dataclasses import dataclass

import numpy as np

from grass_geostat.pattern.statistics.significance import LEVEL, TIE
from grass_geostat.runtime.arrays import Floats


@dataclass(frozen=True)
class Departure:
    """The fields are the JSON keys of v.nnstat."""

    low: float
    high: float
    pattern: str  # "clustered" where there are more pairs than by chance, and else "dispersed"


def envelope_test(radii: Floats, rings: Floats, within: Floats) -> tuple[float, list[Departure]]:
    """The curves have a row for the observed pattern, then one for each random one.

    Rings tell distances apart, and the sums within them see a weak departure that lasts.
    """
    curves = np.hstack([rings, within])
    scores = (curves - curves.mean(axis=0)) / (curves.std(axis=0) + TIE * curves.max() + 1e-300)
    largest = np.abs(scores).max(axis=1)
    p_value = float(np.mean(largest >= largest[0] * (1 - TIE)))
    if p_value >= LEVEL:
        return p_value, []
    critical = np.sort(largest[1:])[-max(int(np.ceil(LEVEL * len(largest))) - 1, 1)]
    of_rings, of_sums = np.split(np.sign(scores[0]) * (np.abs(scores[0]) > critical), 2)
    edges, departures, start = np.append(0, radii).tolist(), [], 0
    for sign, run in itertools.groupby((of_rings if of_rings.any() else of_sums).tolist()):
        end = start + len(list(run))
        if sign:
            departures.append(
                Departure(edges[start], edges[end], "clustered" if sign > 0 else "dispersed")
            )
        start = end
    return p_value, departures
