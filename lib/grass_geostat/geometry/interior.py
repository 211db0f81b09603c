"""Random places within the convex hull of the samples, as the cells of a map would be."""

import numpy as np
from scipy.spatial import ConvexHull, Delaunay, QhullError, cKDTree

from grass_geostat.geometry.axes import extra_columns, horizontal_columns
from grass_geostat.geometry.samples import SUBSAMPLE_SEED, Samples
from grass_geostat.runtime.arrays import Floats, Integers

CORNERS = 500


class Interior:
    """The hull is cut into triangles once, for any number of draws."""

    def __init__(self, samples: Samples, order: Integers) -> None:
        """`order` is the maxmin order."""
        self._samples, self._corners = samples, samples.coordinates[order[:CORNERS]]
        self._triangles = _triangles(samples, self._corners)

    def places(self, count: int) -> Floats:
        """Heights and times are copied from samples nearby."""
        generator, samples = np.random.default_rng(SUBSAMPLE_SEED), self._samples
        if self._triangles is None:  # one line, or one hole: halfway to the next sample
            places = samples.coordinates[generator.integers(len(samples), size=count)]
            following = cKDTree(samples.coordinates).query(places, [min(2, len(samples))])[1][:, 0]
            return np.asarray((places + samples.coordinates[following]) / 2)
        (triangles, chances), horizontal = self._triangles, horizontal_columns(samples.axes)
        chosen = self._corners[triangles[generator.choice(len(chances), count, p=chances)]]
        places = chosen[np.arange(count), generator.integers(3, size=count)]
        shares = generator.dirichlet(np.ones(3), count)
        places[:, horizontal] = np.einsum("ij,ijk->ik", shares, chosen[..., horizontal])
        if detours := extra_columns(samples.axes):  # each lies on the side of its nearest sample
            tree = cKDTree(samples.coordinates[:, horizontal], balanced_tree=False)
            nearest = tree.query(places[:, horizontal])[1]
            places[:, detours] = samples.coordinates[nearest][:, detours]
        return np.asarray(places)


def _triangles(samples: Samples, corners: Floats) -> tuple[Integers, Floats] | None:
    """Return the triangles between the corners, and their shares of the mapped area, if any."""
    horizontal = horizontal_columns(samples.axes)
    plan = corners[:, horizontal if samples.is_curved else horizontal[:2]]
    plan = (plan - plan.mean(axis=0)) / np.maximum(np.ptp(plan, axis=0), 1e-300)
    try:
        triangles = (ConvexHull if samples.is_curved else Delaunay)(plan).simplices
    except (QhullError, ValueError):
        return None
    sides = plan[triangles[:, 1:]] - plan[triangles[:, :1]]
    areas = np.sqrt(np.abs(np.linalg.det(sides @ sides.swapaxes(1, 2))))
    if samples.is_curved:  # the widest facets cut through the globe
        areas = np.minimum(areas, 5 * np.median(areas))
    vertices = corners[:, horizontal][triangles]
    longest = np.linalg.norm(vertices - np.roll(vertices, 1, axis=1), axis=2).max(axis=1)
    if (is_sampled := longest <= 1.001 * samples.sampled_extent).any():
        areas = areas * is_sampled  # nobody maps the void between remote sites
    return triangles, areas / areas.sum()
