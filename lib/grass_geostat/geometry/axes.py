"""What the columns of a coordinate array mean.

Dimension is data: an array of coordinates comes with a tuple of axis names. `x`
(east) and `y` (north) lead; `z` follows in 3D, and then `t` if there are times. On the
globe a last axis, `bulge`, holds the height over the tangent plane, so that distances
are true chords. Before it come any extra axes, which only add to horizontal distances: up to
three detours round barriers, and one for a deformation that does not fit into the plane. Along
lines, x runs along them and y across, and the extra axes count as lengths along them.
"""

import math

import numpy as np

from grass_geostat.runtime.arrays import Floats

Axes = tuple[str, ...]

PLANE: Axes = ("x", "y")
SPACE: Axes = ("x", "y", "z")
SPACE_TIME: Axes = ("x", "y", "z", "t")
BULGE = "bulge"
DETOURS: Axes = ("detour1", "detour2", "detour3")
LIFT = "lift"
LENGTHWISE: Axes = ("along1", "along2", "along3", "along4")
EXTRA: Axes = (*DETOURS, LIFT, *LENGTHWISE)


def extra_columns(axes: Axes) -> list[int]:
    return [column for column, axis in enumerate(axes) if axis in EXTRA]


def horizontal_columns(axes: Axes) -> list[int]:
    """Return the columns that make up a straight, horizontal distance."""
    return [column for column, axis in enumerate(axes) if axis in (*PLANE, BULGE)]


def rotation(azimuth: float, dip: float = 0.0, roll: float = 0.0) -> Floats:
    """Return the major, minor and third direction as rows of a 3 x 3 matrix.

    Degrees: `azimuth` counter-clockwise from east, `dip` above the horizontal,
    and `roll` lifts the minor direction about the major one.
    """
    angles = [math.radians(each) for each in (azimuth, dip, roll)]
    (east, level, flat), (north, rise, lift) = map(math.cos, angles), map(math.sin, angles)
    left, third = (-north, east, 0.0), (-rise * east, -rise * north, level)  # before the roll
    return np.array(
        [
            (level * east, level * north, rise),
            [flat * one + lift * other for one, other in zip(left, third, strict=True)],
            [flat * other - lift * one for one, other in zip(left, third, strict=True)],
        ]
    )


def tilt_of(normal: Floats, azimuth: float) -> tuple[float, float]:
    """Return the dip and roll, in radians, at which `rotation` has this third direction."""
    ahead, left, up = rotation(azimuth) @ normal
    return float(np.arctan2(-ahead, up)), float(np.arcsin(np.clip(-left, -1, 1)))


def compass_bearing(azimuth: float) -> float:
    """Return the axis at `azimuth` as degrees clockwise from north, below 180."""
    return (90.0 - azimuth) % 180.0


def corners_of(points: Floats) -> tuple[Floats, Floats]:
    """Return the lowest and the highest of each column, ten times as fast as `min(axis=0)`."""
    return np.array([own.min() for own in points.T]), np.array([own.max() for own in points.T])


def map_linearly(points: Floats, matrix: Floats) -> Floats:
    """Return `points @ matrix.T`, each row rounded alike whatever rows it is among.

    BLAS does not promise that, and a last bit decides between tied neighbours.
    """
    result = np.zeros((*points.shape[:-1], len(matrix)))
    for row, column in zip(*np.nonzero(matrix), strict=True):
        result[..., row] += matrix[row, column] * points[..., column]
    return result


def squared_distances(first: Floats, second: Floats) -> Floats:
    """Return (..., a, b) squared distances of (..., a, d) and (..., b, d) points."""
    total = np.square(first[..., :, None, 0] - second[..., None, :, 0])
    for axis in range(1, first.shape[-1]):
        difference = first[..., :, None, axis] - second[..., None, :, axis]
        difference *= difference
        total += difference
    return total


def symmetric_root(matrix: Floats) -> Floats:
    """Return the symmetric square root, which a singular matrix has too."""
    strengths, directions = np.linalg.eigh(matrix)
    return np.asarray(directions * np.sqrt(np.maximum(strengths, 0)) @ directions.T)
