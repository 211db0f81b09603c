"""Turn counts into measurements of a log rate, and find their overdispersion.

A plain covariance and expectation propagation (Minka, 2001) take turns.
"""

from dataclasses import replace

import numpy as np

from grass_geostat.geometry.samples import Samples
from grass_geostat.model.counts import Counts
from grass_geostat.runtime.computing import Resources
from grass_geostat.selection.automatic.search import FEWEST_SAMPLES
from grass_geostat.selection.plain_covariance import PlainCovariance

STEPS = 6
SURELY = 2.7  # the gain in deviance that a nugget must make: a one-sided test at 5%
LEAST_VARIANCE = 1e-4  # of a sample's own error, where rounding leaves the others' less


def settle_counts(samples: Samples, counts: Counts, resources: Resources) -> Counts:
    """`samples` give the places and the drift."""
    if len(samples) - samples.drift.shape[1] < FEWEST_SAMPLES:
        return counts
    covariance = None
    for _ in range(STEPS):
        own = replace(samples, values=counts.values, error=counts.errors)
        covariance = PlainCovariance(own, resources, covariance)
        mean, field, variance = covariance.leave_one_out()
        least = np.maximum(covariance.model.nugget, LEAST_VARIANCE * counts.errors.min())
        counts = counts.updated(mean + field, np.maximum(variance - counts.errors, least))
    assert covariance is not None
    is_overdispersed = covariance.gain_of_nugget() > SURELY
    return replace(counts, overdispersion=covariance.model.nugget * is_overdispersed)
