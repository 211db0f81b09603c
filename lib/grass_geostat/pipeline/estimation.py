"""Estimates at any number of sites, part by part, on the threads or a cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from grass_geostat.estimator.class_fields import ClassFields
from grass_geostat.estimator.cluster import Cluster
from grass_geostat.estimator.estimator import (
    ESTIMATE,
    VARIANCE,
    Estimates,
    Kriging,
    Task,
    predict_task,
)
from grass_geostat.estimator.simulation import Ensemble, Simulation
from grass_geostat.geometry.search.nearest import close_together
from grass_geostat.kriging.problem import Targets
from grass_geostat.kriging.solvers import low_rank_variance as low_rank
from grass_geostat.kriging.solvers.global_solver import GlobalSolver
from grass_geostat.kriging.solvers.local_solver import LocalSolver
from grass_geostat.kriging.solvers.stability import work_for
from grass_geostat.model.transforms import Indicator
from grass_geostat.pipeline.batches import Batch, Batches
from grass_geostat.pipeline.brackets import bracketed
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.pipeline.kind_options import refusal_with_kind
from grass_geostat.pipeline.kinds import Classes
from grass_geostat.pipeline.request import refuse_plane_with_threshold
from grass_geostat.pipeline.variable.fitting import FittedVariable
from grass_geostat.runtime.arrays import Booleans, Floats
from grass_geostat.runtime.computing import slices
from grass_geostat.runtime.errors import OptionError
from grass_geostat.survey.sites import Sites, Support
from grass_geostat.validation import map_checks
from grass_geostat.validation.diagnosis import ENOUGH_TO_JUDGE
from grass_geostat.validation.map_checks import Tally
from grass_geostat.validation.neighbourhood_checks import check_neighbourhood, probes_among

AREAS_AT_ONCE = 256
MOST_PERCENTILES = 199


def checked_percents(numbers: Iterable[float], is_probability: bool) -> tuple[float, ...]:
    percents = tuple(dict.fromkeys(numbers))
    if len(percents) > MOST_PERCENTILES or not all(0 < each < 100 for each in percents):
        raise OptionError(
            f"Give percentiles as at most {MOST_PERCENTILES} numbers between 0 and 100, "
            "such as 5,50,95."
        )
    if percents and is_probability:
        raise OptionError(
            "threshold maps a probability, which has no percentiles. Remove one of them, or add "
            "simulations."
        )
    return percents


def refuse_for_kind(
    kind: str, has_percents: bool, ensemble: Ensemble | None, is_mean: bool
) -> None:
    if kind != "number" and has_percents:
        raise refusal_with_kind("percentiles", kind)
    if kind != "number" and ensemble and ensemble.threshold is not None:
        raise refusal_with_kind("threshold", kind)
    if kind == "category" and ensemble and is_mean:
        raise OptionError(
            "A realization of classes has no mean over a block or area. Remove simulations, or "
            "else block, -m and -w."
        )


class Estimation:
    """One map in the making: `count` sites, and a tally of what came out so far.

    Its rows are the estimate, the variance, the percentiles or the classes' probabilities,
    and the realizations.
    """

    def __init__(
        self,
        fitted: FittedSurvey,
        count: int,
        support: Support | None,
        ensemble: Ensemble | None,
        cluster: Cluster | None,
        percents: tuple[float, ...],
        sketch: Callable[[int], Sites] | None = None,
    ) -> None:
        """For a raster, `sketch` gives about so many sites spread over all of it."""
        self._fitted, self._support, self._cluster = fitted, support, cluster
        self._ensemble, self._percents, self._count = ensemble, percents, count
        self._batches, self._resources = Batches(fitted, support), fitted.lead.resources
        self._tallies = [Tally() for _ in fitted.zones]
        self._probes: list[list[Targets]] = [[] for _ in fitted.zones]
        self._variables = [variable for zone in fitted.zones for variable in zone.variables]
        self._first = np.cumsum([0, *(len(zone.variables) for zone in fitted.zones)]).tolist()
        sketches = {}
        is_large = count >= low_rank.FEWEST_CELLS and not ensemble
        if sketch and is_large and any(map(_allows_low_rank, self._variables)):
            batches = self._batches.at_places(sketch(low_rank.SKETCH_SIZE))
            sketches = {each.zone: each.targets for each in batches}
        self._krigings: list[Kriging] = []
        self._class_fields: list[ClassFields] = []
        for number, zone in enumerate(fitted.zones):
            for variable in zone.variables:
                self._krigings.append(self._prepared(variable, sketches.get(number)))
            if ensemble and isinstance(zone.kind, Classes):
                problems = [variable.problem for variable in zone.variables]
                self._class_fields.append(ClassFields(problems, ensemble, self._first[number]))

    def _prepared(self, variable: FittedVariable, sketch: Targets | None) -> Kriging:
        solver, ensemble = variable.kriging.solver, self._ensemble
        work = work_for(self._count, len(solver.problem.samples), variable.neighbourhood)
        solver = solver.with_kernels(variable.resources.use_compiled(work))
        if sketch and _allows_low_rank(variable):
            solver = solver.for_raster(sketch)
        kriging = replace(variable.kriging, solver=solver, percents=self._percents)
        if not ensemble or isinstance(self._fitted.kind, Classes):
            return kriging
        if isinstance(kriging.transform, Indicator):
            raise OptionError(
                "simulations needs a model of the values, and this one is only of whether they "
                "exceed a threshold (an indicator). Fit one without threshold."
            )
        if ensemble.threshold is not None:
            refuse_plane_with_threshold(variable.prepared.scaling)
        return Simulation.from_kriging(kriging, ensemble.apart(len(self._krigings)))

    def part_size(self, count: int) -> int:
        """Return how many of `count` sites should go into one part of `stream`."""
        nodes = self._support.block.size if self._support else 1
        size = min(each.tile_size(count, nodes, self._resources) for each in self._krigings)
        if self._class_fields:  # as small, and as fixed, as those of any simulation
            return min(4096, 1_000_000 // self._further) + 1
        return min(size, 1_000_000 // max(np.diff(self._first)))

    def at(self, sites: Sites) -> Floats:
        """Return a row for each quantity, and NaN where there is no estimate."""
        # A patch is then solved for one part, and not for each.
        is_patched = any(each.solver.is_slow_when_scattered for each in self._krigings)
        order = close_together(sites.places) if is_patched else np.arange(len(sites))
        size = self.part_size(len(sites))
        size = min(size // (8 if self._ensemble else 1), AREAS_AT_ONCE) if sites.areas else size
        parts = [order[part] for part in slices(len(sites), size)]
        result = np.empty((len(self._assembled(0, [], iter([]))), len(sites)))
        for rows, part in zip(self.stream(map(sites.take, parts)), parts, strict=True):
            result[:, part] = rows
        return result

    def stream(self, parts: Iterable[Sites], with_variance: bool = True) -> Iterator[Floats]:
        """Yield what `at` gives for each part in turn, with few of them held at once."""
        pending: deque[tuple[int, list[Batch]]] = deque()
        sides: deque[tuple[Floats, Floats]] = deque()
        brackets = None if self._support else self._fitted.whole.brackets

        def prepared() -> Iterator[Task]:
            for sites in parts:
                if brackets and not sites.areas:
                    sides.append(own := brackets(sites.places))
                    sites = sites.take(own[0] != own[1])
                pending.append((len(sites), batches := self._batches.of(sites)))
                for batch in batches:
                    self._probes[batch.zone].append(probes_among(batch.targets, self._count))
                yield [
                    (number, batch.targets)
                    for batch in batches
                    for number in range(*self._first[batch.zone : batch.zone + 2])
                ]

        with_variance |= isinstance(self._fitted.kind, Classes)  # their probabilities need it
        for results in self._predict(prepared(), with_variance or bool(brackets)):
            rows = self._assembled(*pending.popleft(), iter(results))
            yield self._bracketed(rows, sides.popleft()) if sides else rows

    def _bracketed(self, rows: Floats, sides: tuple[Floats, Floats]) -> Floats:
        threshold = self._fitted.lead.kriging.threshold
        rows = spread(rows, sides[0] != sides[1])
        return bracketed(rows, sides, self._percents, self._ensemble, threshold)

    def warnings(self, kind: str) -> list[str]:
        """Judge the results so far; `kind` is what the sites are called."""
        warnings = [*self._batches.warnings(kind), *map_checks.check_percents(self._percents)]
        for number, zone in enumerate(self._fitted.zones):
            prepared, tally, probes = (
                zone.lead.prepared,
                self._tallies[number],
                self._probes[number],
            )
            found = list(map_checks.check_gaps(tally, kind))
            solver = self._krigings[self._first[number]].solver
            if any(probes):
                kriging, targets = zone.lead.kriging, Targets.join(probes)
                if isinstance(solver, LocalSolver):
                    found += check_neighbourhood(solver, kriging.scaled(targets)[0].targets, kind)
                # Fewer have their own warning, and any void is wider than the gaps between cells.
                if len(prepared.samples) >= ENOUGH_TO_JUDGE and not prepared.are_cells:
                    are_outside = zone.lead.context.are_outside(targets.coordinates)
                    found += map_checks.check_extrapolation(are_outside, kind)
            if zone.kind.name == "number":
                # Realizations are meant to scatter beyond the samples, and probabilities cannot.
                if not self._ensemble and prepared.scaling.threshold is None:
                    # The few samples of a zone that borrows tell little of its range.
                    seen = self._fitted.whole if zone.variables[0].is_borrowed else prepared
                    usual = seen.measured.typical()
                    causes = not prepared.transform.is_linear, len(zone.lead.problem.trend) > 0
                    found += map_checks.check_reach(tally, usual, *causes)
                if not prepared.scaling.plane and prepared.scaling.limits is None:
                    found += map_checks.check_sign(tally, prepared.mapped)
            warnings += zone.labelled(found)
        return warnings

    @property
    def _further(self) -> int:
        return len(self._percents) + (self._ensemble.count if self._ensemble else 0)

    def _predict(self, tasks: Iterable[Task], with_variance: bool) -> Iterator[list[Estimates]]:
        if self._cluster:
            neighbourhoods = (each.neighbourhood for each in self._variables)
            krigings = list(zip(self._krigings, neighbourhoods, strict=True))
            return self._cluster.predict(krigings, tasks, with_variance)
        own = self._krigings
        return self._resources.map(lambda task: predict_task(own, task, with_variance), tasks)

    def _assembled(self, count: int, batches: list[Batch], results: Iterator[Estimates]) -> Floats:
        kind = self._fitted.kind
        found = [self._linear(batch, results) for batch in batches]
        if len(batches) == 1 and batches[0].shares is None and len(batches[0].rows) == count:
            return kind.final(found[0])
        rows = np.full((kind.row_count(self._further), count), np.nan)
        for batch, own in zip(batches, found, strict=True):
            rows[:, batch.rows] = own
        if any(batch.shares is not None and batch.shares.min() < 1 for batch in batches):
            self._mix(rows, batches, found)
        return kind.final(rows)

    def _linear(self, batch: Batch, results: Iterator[Estimates]) -> Floats:
        zone = self._fitted.zones[batch.zone]
        own = [next(results) for _ in zone.variables]
        self._tallies[batch.zone].add(own[0])
        kriged = [each.rows(batch.offset) for each in own]
        rows = zone.kind.linear(kriged, batch.targets.block is not None)
        if not isinstance(zone.kind, Classes) or not self._class_fields:
            return rows
        probabilities = rows[2 + np.searchsorted(list(zone.kind.labels), zone.kind.present)]
        drawn = self._class_fields[batch.zone].draw(probabilities, batch.targets.coordinates)
        return np.vstack([rows, np.array(zone.kind.present)[drawn]])

    def _mix(self, rows: Floats, batches: list[Batch], found: list[Floats]) -> None:
        """Set the rows of the areas that lie in several zones, whose errors are independent."""
        total, deviations = np.zeros(rows.shape), np.zeros(rows.shape[1])
        is_split = np.zeros(rows.shape[1], dtype=bool)
        for batch, own in zip(batches, found, strict=True):
            shares = np.ones(1) if batch.shares is None else batch.shares
            weighted = own * shares
            weighted[VARIANCE] *= shares
            total[:, batch.rows] += weighted
            deviations[batch.rows] += np.sqrt(weighted[VARIANCE])
            is_split[batch.rows] |= shares < 1
        total, count = total[:, is_split], len(self._percents)
        if self._ensemble and self._fitted.kind.name == "number":
            total = self._ensemble.summarize(total[2 + count :].T, self._percents).rows()
        elif count:
            narrowing = np.sqrt(total[VARIANCE]) / (deviations[is_split] + 1e-300)
            total[2:] = total[ESTIMATE] + (total[2:] - total[ESTIMATE]) * narrowing
        rows[:, is_split] = total


def _allows_low_rank(variable: FittedVariable) -> bool:
    is_large = len(variable.problem.samples) >= low_rank.FEWEST_SAMPLES
    is_exact = isinstance(variable.kriging.solver, GlobalSolver)
    return is_large and is_exact and variable.neighbourhood.is_default


def spread(rows: Floats, known: Booleans) -> Floats:
    """Widen the rows to all of `known`, with NaN where that is false."""
    if known.all():
        return rows
    result = np.full((len(rows), len(known)), np.nan)
    result[:, known] = rows
    return result
