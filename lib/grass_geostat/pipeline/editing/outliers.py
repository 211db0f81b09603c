"""The samples that a model explains worst."""

import numpy as np

from grass_geostat.runtime.arrays import Integers
from grass_geostat.validation.scores import Validation

OUTLYING = 3.0  # standard errors


def outliers_of(validation: Validation) -> Integers:
    """Return their positions in the validation, the worst first."""
    sizes = np.abs(np.nan_to_num(validation.zscore))
    if validation.plain_zscore is not None:  # a local sill widens until an outlier looks ordinary
        sizes = np.maximum(sizes, np.abs(np.nan_to_num(validation.plain_zscore)) / 2)
    return np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > OUTLYING)]
