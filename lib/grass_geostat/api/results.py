"""What the public functions return."""

from dataclasses import dataclass, field
from typing import Any

from grass_geostat.runtime.arrays import Floats, Integers


@dataclass(frozen=True)
class Variogram:
    """The lags that have pairs; `distance` is the mean over a lag's pairs."""

    distance: Floats
    gamma: Floats
    pairs: Integers


@dataclass(frozen=True)
class ModelledVariogram(Variogram):
    """The lags along one of a model's axes, with that model."""

    modelled: Floats  # the model's semivariance at each distance
    direction: Floats  # the unit lag in x, y, z and t


@dataclass(frozen=True)
class Prediction:
    """NaN marks a target with too few samples within the radius, or an unknown level."""

    estimate: Floats
    variance: Floats
    warnings: tuple[str, ...] = ()
    percentiles: dict[float, Floats] = field(default_factory=dict)
    # With classes, the estimate is a code, and the variance the probability that it is wrong.
    chances: dict[int, Floats] = field(default_factory=dict)  # the probability of each code
    diagnostics: dict[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class CrossValidation:
    """Estimates set against observations, in the order of the input."""

    rows: Integers  # of the input; of samples at one place, the first
    estimate: Floats
    variance: Floats
    residual: Floats  # estimate minus observation
    me: float
    mae: float
    rmse: float
    msdr: float  # the mean squared z-score; 1 where the variance is right
    scores: dict[str, Any] = field(default_factory=dict)  # all keys of the module's JSON


@dataclass(frozen=True)
class PointPattern:
    """The fields are the JSON keys of v.nnstat."""

    n: int
    size: float  # the area or volume of the window
    mean_distance: float  # to the nearest neighbour; along the routes, if there are any
    expected_distance: float  # this, `ratio` and `z` are the classic ones, with no edge correction
    ratio: float
    z: float
    ratio_corrected: float  # `mean_distance` over its mean in the random patterns
    p_value: float  # two-sided
    pattern: str  # "clustered", "random" or "dispersed", at the 5% level
    warnings: tuple[str, ...] = ()
