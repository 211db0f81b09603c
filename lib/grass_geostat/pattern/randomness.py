"""Run the tests of randomness on a point pattern, and collect the warnings."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from grass_geostat.pattern.observed import FEWEST_POINTS, ObservedPattern
from grass_geostat.pattern.statistics.clark_evans import (
    ClarkEvansTest,
    NoNeighboursError,
    clark_evans,
)
from grass_geostat.pattern.statistics.clusters import Clusters, fit_clusters
from grass_geostat.pattern.statistics.curves import Curves, distance_curves
from grass_geostat.pattern.statistics.local import LocalTests, local_tests
from grass_geostat.pattern.statistics.marks import Marks, mark_test
from grass_geostat.pattern.statistics.mixing import Mixing, random_labelling_test, untied_neighbours
from grass_geostat.pattern.statistics.significance import FEWEST_FOR_SPREAD
from grass_geostat.pattern.window_checks import check_shape
from grass_geostat.pattern.windows.projections import in_space
from grass_geostat.runtime.computing import Resources
from grass_geostat.runtime.errors import OptionError, collecting
from grass_geostat.runtime.wording import agreeing

if TYPE_CHECKING:
    from grass_geostat.pattern.places.hotspots import Hotspot

NAMES_SHOWN = 5


@dataclass(frozen=True)
class PatternTests:
    """A pattern and its tests. The slow ones are run on demand."""

    pattern: ObservedPattern
    test: ClarkEvansTest
    seed: int
    resources: Resources
    warnings: tuple[str, ...] = ()
    types: dict[str, "PatternTests | None"] = field(default_factory=dict)  # None if untestable
    mixing: Mixing | None = None
    marks: Marks | None = None
    max_distance: float | None = None
    without_strays: "PatternTests | None" = None

    @property
    def tested(self) -> "PatternTests":
        """The tests of the points that the verdict is about."""
        return self.without_strays or self

    @cached_property
    def local(self) -> LocalTests:
        return local_tests(self.pattern, self.seed, self.resources)

    @cached_property
    def curves(self) -> Curves:
        own = self.tested
        return distance_curves(own.pattern, own.test, self.seed, self.resources, self.max_distance)

    @cached_property
    def clusters(self) -> Clusters | None:
        first = [each.pattern for each in self.curves.departures[:1]]
        if "clustered" not in (self.test.pattern, *first):
            return None
        return fit_clusters(self.tested.pattern, self.tested.test, self.seed, self.resources)

    @cached_property
    def hotspots(self) -> list["Hotspot"]:
        from grass_geostat.pattern.places.hotspots import find_hotspots  # few jobs need it

        if abs(self.pattern.size / self.pattern.window.size - 1) > 1e-3 or self.pattern.is_assumed:
            raise OptionError(
                "hotspots needs the window's edge, and area gives none. Use boundary instead."
            )
        return find_hotspots(self.tested.pattern, self.seed, self.resources)


def run_tests(
    pattern: ObservedPattern,
    simulations: int | None,
    seed: int,
    resources: Resources,
    max_distance: float | None = None,
) -> PatternTests:
    if pattern.without_strays:
        rest = run_tests(pattern.without_strays, simulations, seed, resources, max_distance)
        test = clark_evans(pattern, FEWEST_FOR_SPREAD, seed, resources)
        expected = test.mean_distance / rest.test.ratio_corrected
        test = replace(
            test,
            expected_in_window=expected,
            p_value=rest.test.p_value,
            simulations=rest.test.simulations,
        )
        texts = tuple(dict.fromkeys([*pattern.warnings, *rest.warnings]))
        return replace(rest, pattern=pattern, test=test, warnings=texts, without_strays=rest)
    with collecting() as warnings:
        warnings += pattern.warnings
        _check_max_distance(pattern, max_distance)
        test = clark_evans(pattern, simulations, seed, resources)
        warnings += [*_diagnose(pattern, test), *check_shape(pattern, test, seed, resources)]
        types: dict[str, PatternTests | None] = {}
        mixing = marks = None
        if pattern.types or pattern.marks is not None:
            # Report the neighbours that these tests count, with ties broken the same way.
            test = replace(test, neighbours=untied_neighbours(pattern, seed, resources))
        if pattern.marks is not None:
            marks = mark_test(pattern.marks, test.neighbours, simulations, seed)
        if pattern.types:
            types = dict.fromkeys(pattern.types.names)
            for code in np.flatnonzero(pattern.types.counts >= FEWEST_POINTS):
                own = pattern.take(pattern.types.codes == code)
                with contextlib.suppress(NoNeighboursError):
                    own_test = clark_evans(own, simulations, seed, resources)
                    types[pattern.types.names[code]] = PatternTests(own, own_test, seed, resources)
            warnings += _diagnose_types(types)
            if pattern.types.look_like_marks:
                warnings.append(
                    f"The {len(types)} types are all numbers. If they are measurements, use "
                    "mark_column instead."
                )
            mixing = random_labelling_test(pattern.types, test.neighbours, simulations, seed)
    return PatternTests(
        pattern, test, seed, resources, tuple(warnings), types, mixing, marks, max_distance
    )


def _check_max_distance(pattern: ObservedPattern, distance: float | None) -> None:
    """Random points would have no pair within a shorter one, and all within a longer one."""
    across = len(pattern.points) ** (1 / (1 if pattern.routes else pattern.dimensions))
    extent = np.linalg.norm(np.ptp(in_space(pattern.points, pattern.projection.ellipsoid), axis=0))
    low, high = pattern.spacing / across, max(pattern.spacing * across, extent)
    if distance is not None and not low <= distance <= high:
        unit = "metres" if pattern.projection.ellipsoid else "map units"
        raise OptionError(
            f"For these points, set max_distance between {1.05 * low:.2g} and {0.95 * high:.2g} "
            f"{unit}."
        )


def _diagnose(pattern: ObservedPattern, test: ClarkEvansTest) -> Iterator[str]:
    count, coincident = len(pattern.points), np.count_nonzero(test.distances == 0)
    if pattern.rounding and pattern.rounding.axes.all():
        if test.pattern == "random" and coincident > 0.95 * count:
            yield (
                "The rounding is so coarse that nearly every point coincides with another, so "
                "the test can hardly tell anything. Compare counts instead, with v.qcount."
            )
    elif coincident and pattern.routes and pattern.routes.moves[test.distances == 0].any():
        yield (
            f"{coincident} points coincide with another once they are on the routes, which leans "
            "towards 'clustered'. Points beyond the end of a line all move to that end."
        )
    elif coincident:
        yield (
            f"{coincident} points coincide with another and count as distance 0, which leans "
            "towards 'clustered'. If they are copies, remove them with v.clean tool=rmdupl."
        )
    yield from _diagnose_routes(pattern, test) if pattern.routes else _diagnose_window(pattern)


def _diagnose_window(pattern: ObservedPattern) -> Iterator[str]:
    if pattern.filled > 1.5 or pattern.size < pattern.window.size / 10:
        yield (
            f"area={pattern.size:g} is much less than the points take up, so they will seem "
            "dispersed. It must be in squared (in 3D, cubed) map units, or metres on the globe."
        )
    count, fixed = len(pattern.points), len(pattern.fixed)
    if fixed > count / 2:
        yield (
            f"{fixed} of the {count} points lie on the edge of the window that was "
            "fitted to them, so the test can hardly tell anything. Give the study "
            "area with boundary or window=region."
        )


def _diagnose_routes(pattern: ObservedPattern, test: ClarkEvansTest) -> Iterator[str]:
    assert pattern.routes
    moves, usual = pattern.routes.moves, max(test.expected_in_window, pattern.spacing / 2)
    if not pattern.rounding and (far := np.count_nonzero(moves > usual)):
        yield (
            agreeing(
                far,
                "{n} [point lies|points lie up to] {move:.4g} from the routes, farther than "
                "random points lie from their neighbours. Leave out any that do not belong to "
                "the routes.",
                move=moves.max(),
            )
        )
    if alone := np.count_nonzero(np.isnan(test.distances)):
        heights = ", or ignore heights with -2" if pattern.dimensions == 3 else ""
        yield (
            "A point that is alone on its piece of the routes has no neighbour, which leaves "
            f"{alone} out of the mean. If the {pattern.routes.stretches.pieces} pieces should "
            f"meet, close the gaps with v.clean tool=snap{heights}."
        )


def _diagnose_types(types: dict[str, PatternTests | None]) -> Iterator[str]:
    if untested := [name for name, test in types.items() if test is None]:
        names = ", ".join(untested[:NAMES_SHOWN]) + ", ..." * (len(untested) > NAMES_SHOWN)
        yield (
            f"A type gets no verdict of its own with fewer than {FEWEST_POINTS} points, or with "
            f"none that can reach each other. That leaves out {len(untested)}: {names}"
        )
