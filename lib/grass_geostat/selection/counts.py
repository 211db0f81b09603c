"""Turn counts into measurements of a log rate, and find their overdispersion.

A plain covariance and expectation propagation (Minka, 2001) take turns.
"""

from dataclasses import replace

import numpy as np

from grass_geostat.geometry.samples import Samples
from grass_geostat.model.counts import Counts
from grass_geostat.model.transforms import Log
from grass_geostat.runtime.computing import Resources
from grass_geostat.selection.automatic.search import FEWEST_SAMPLES
from grass_geostat.selection.plain_covariance import PlainCovariance

STEPS = 6
BENDS, WIDE = (
    (4.0, 1.5, 0.5),
    1.5,
)  # where the link may bend, in overall rates; a variance of the log
SURELY = 2.7  # the gain in deviance that a nugget must make: a one-sided test at 5%
LEAST_VARIANCE = 1e-4  # of a sample's own error, where rounding leaves the others' less


def settle_counts(
    samples: Samples, counts: Counts, resources: Resources, may_straighten: bool
) -> Counts:
    """`samples` give the places and the drift.

    Wide grounds of zeros make the logarithm vary widely, and its upper tail would then give rates
    that no count supports. So a link that goes on straight is tried where it `may_straighten`.
    """
    if len(samples) - samples.drift.shape[1] < FEWEST_SAMPLES:
        return counts
    best, score, spread = _settled(samples, counts, resources)
    overall = counts.counts.sum() / counts.exposure.sum()
    for factor in BENDS if may_straighten and spread > WIDE else ():
        link = Log(linear_above=float(f"{factor * overall:.3g}"))
        found, own, _ = _settled(
            samples, Counts.of(counts.counts, counts.exposure, link), resources
        )
        if own < score:
            break
        best, score = found, own
    return best


def _settled(samples: Samples, counts: Counts, resources: Resources) -> tuple[Counts, float, float]:
    """Also return their leave-one-out log score, and the variance of the logarithm."""
    covariance = None
    for _ in range(STEPS):
        own = replace(samples, values=counts.values, error=counts.errors)
        covariance = PlainCovariance(own, resources, covariance)
        mean, field, variance = covariance.leave_one_out()
        least = np.maximum(covariance.model.nugget, LEAST_VARIANCE * counts.errors.min())
        counts = counts.updated(
            *(prior := (mean + field, np.maximum(variance - counts.errors, least)))
        )
    assert covariance is not None
    # Where the link is straight, a nugget is no factor, so it stays a part of the rate.
    is_overdispersed = np.isinf(counts.link.linear_above) and covariance.gain_of_nugget() > SURELY
    counts = replace(counts, overdispersion=covariance.model.nugget * is_overdispersed)
    return counts, counts.log_score(*prior), float(np.var(prior[0]) + np.mean(prior[1]))
