"""The result of `clark_evans`."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from grass_geostat.api import inputs
from grass_geostat.api.results import PointPattern
from grass_geostat.pattern.randomness import PatternTests
from grass_geostat.pattern.statistics.clusters import Clusters
from grass_geostat.pattern.statistics.curves import Curves
from grass_geostat.pattern.statistics.distances import NO_NEIGHBOUR
from grass_geostat.pattern.statistics.marks import Marks
from grass_geostat.pattern.statistics.mixing import Mixing
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.errors import DataError

if TYPE_CHECKING:
    from grass_geostat.pattern.places.hotspots import Hotspot


class PatternFindings(PointPattern):
    """The result of `clark_evans`, under the names of v.nnstat's JSON keys and columns.

    :ivar chance: the null model: "even", "density", "routes" or "density_on_routes"
    :ivar ratio_geometric: the ratio of geometric mean distances, tested with a density or routes
    :ivar straight_distance: the mean Euclidean distance, on which the classic statistics rest
    :ivar rounding, routes: the rounding step by axis, and a summary of the network, if any
    :ivar types, mixing: the result for each type, or None, and the test of their segregation
    :ivar marks, clusters, hotspots: the test of the marks, the fitted clusters, and the circles
        that hold too many points. The last two are worked out when first read.
    :ivar rows: those of the coordinates that were tested. The `nn_` arrays follow them.
    :ivar nn_distance, nn_row: of each point's neighbour; NaN and -1 if none can be reached
    :ivar nn_moved: how far each point was moved onto the routes
    :ivar nn_p_value, nn_excess: its Holm-adjusted p-value, and observed over expected neighbours

    >>> import grass_geostat as geostat
    >>> found = geostat.clark_evans([(0, 0), (3, 4), (3, 5), (9, 5)], simulations=99)
    >>> found.nn_distance.tolist(), found.nn_row.tolist()
    ([5.0, 1.0, 1.0, 6.0], [1, 2, 1, 2])
    """

    _results: PatternTests

    @classmethod
    def of(cls, results: PatternTests) -> "PatternFindings":
        """Wrap the internal results; for `clark_evans` only."""
        test, classic = results.test, results.test.classic
        found = cls(
            classic.count,
            classic.size,
            test.mean_distance,
            classic.expected_distance,
            classic.ratio,
            classic.z,
            test.ratio_corrected,
            test.p_value,
            test.pattern,
            results.warnings,
        )
        vars(found).update(_results=results)
        return found

    @property
    def chance(self) -> str:
        return self._results.pattern.null_model

    @property
    def ratio_geometric(self) -> float | None:
        return self._results.test.ratio_geometric

    @property
    def straight_distance(self) -> float:
        return self._results.test.classic.mean_distance

    @property
    def rounding(self) -> dict[str, float] | None:
        rounding = self._results.pattern.rounding
        return rounding.named_steps() if rounding else None

    @property
    def routes(self) -> dict[str, float] | None:
        routes = self._results.pattern.routes
        return routes.figures() if routes else None

    @cached_property
    def types(self) -> dict[str, "PatternFindings | None"]:
        return {name: self.of(own) if own else None for name, own in self._results.types.items()}

    @property
    def mixing(self) -> Mixing | None:
        return self._results.mixing

    @property
    def marks(self) -> Marks | None:
        return self._results.marks

    @property
    def clusters(self) -> Clusters | None:
        return self._results.clusters

    @property
    def hotspots(self) -> list["Hotspot"]:
        return self._results.hotspots

    @property
    def rows(self) -> Integers:
        return np.flatnonzero(self._results.pattern.inside)

    @property
    def nn_distance(self) -> Floats:
        return self._results.test.distances

    @property
    def nn_row(self) -> Integers:
        neighbours = self._results.test.neighbours
        return np.where(neighbours == NO_NEIGHBOUR, NO_NEIGHBOUR, self.rows[neighbours])

    @property
    def nn_moved(self) -> Floats:
        routes = self._results.pattern.routes
        return routes.moves if routes else np.zeros(self.n)

    @property
    def nn_p_value(self) -> Floats:
        return self._results.local.p_values

    @property
    def nn_excess(self) -> Floats:
        return self._results.local.excess

    def curves(self) -> Curves:
        """Compute G, Ripley's L and the pair correlation, with pointwise 95% envelopes.

        :return: `nearest` is G(r), `ripley` is L(r) - r, and `cross` holds L(r) - r by pair of
            types. Each has the arrays `radii`, `observed`, `expected`, `low` and `high`, as
            `correlation` does. `p_value` and `departures` are of the test over all distances.

        >>> import numpy as np
        >>> import grass_geostat as geostat
        >>> points = np.random.default_rng(0).random((60, 2))
        >>> g = geostat.clark_evans(points, region=[[0, 0], [3, 3]]).curves().nearest
        >>> bool(g.observed[10] > g.high[10])  # more close neighbours than in random patterns
        True
        """
        return self._results.curves

    def heatmap(self, coordinates: ArrayLike, smoothing: float | None = None) -> Floats:
        """Return the points per unit area or, with a density, the relative risk; NaN outside.

        :param coordinates: of the places, such as the centres of cells
        :param smoothing: the kernel's standard deviation, which is chosen unless given

        >>> import grass_geostat as geostat
        >>> found = geostat.clark_evans([(1, 1), (2, 5), (9, 5), (4, 8)], region=[[0, 0], [10, 10]])
        >>> found.heatmap([(5, 5), (20, 5)], smoothing=1000).round(2).tolist()
        [0.04, nan]
        """
        from grass_geostat.pattern.places.heatmap import Heatmap  # slow to import

        places, pattern = inputs.points(coordinates), self._results.tested.pattern
        if places.shape[1] != pattern.dimensions:
            raise DataError(
                f"The pattern is {pattern.dimensions}D. Give the places as many coordinates."
            )
        if smoothing is not None:
            smoothing = inputs.positive("smoothing", inputs.finite("smoothing", smoothing))
        return Heatmap(pattern, smoothing)(places)
