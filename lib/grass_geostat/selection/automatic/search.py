"""The automatic search: transform, trend and covariance are its moves, and one score judges all.

From a nugget and a Matérn term, it takes the best move while one lowers the score. It refuses a
move that clearly raises the error of held-out samples.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from grass_geostat.estimator.estimator import Estimator
from grass_geostat.estimator.measured import Measured
from grass_geostat.geometry.context import Context
from grass_geostat.geometry.search.neighbourhood import FEWEST_DENSE
from grass_geostat.kriging.problem import Problem
from grass_geostat.model.covariance.terms import DIGITS, Model
from grass_geostat.model.distribution import Distribution
from grass_geostat.model.regression import is_exact
from grass_geostat.model.specification import Specification, open_term
from grass_geostat.model.transforms import Transform
from grass_geostat.model.trend import Trend
from grass_geostat.runtime.arrays import Booleans, Floats, Integers
from grass_geostat.runtime.computing import Resources
from grass_geostat.runtime.errors import ModelError
from grass_geostat.selection.automatic import moves
from grass_geostat.selection.automatic.axis_scaling import AxisScaling, find_axis_scaling
from grass_geostat.selection.automatic.candidates import Candidate, ModelSpec, Scorer
from grass_geostat.selection.automatic.cycles import strongest_cycle
from grass_geostat.selection.automatic.moves import FLEXIBLE, Move
from grass_geostat.selection.automatic.uncertainty import uncertainty_step
from grass_geostat.selection.conditioning import EXACT_LIMIT
from grass_geostat.selection.fitter import Fitter
from grass_geostat.validation.cross_validation import cross_validate
from grass_geostat.validation.distance_matched import DistanceMatched
from grass_geostat.validation.scores import root_mean_square

FEWEST_SAMPLES = 10  # for any choice; fewer get a linear variogram
LINEAR = Specification((open_term("linear", range=1.0),))
# Contours are drawn smooth and keep their value, so the likelihood takes any ground for very
# smooth. Terrain has a nu from 1, which is the thin-plate spline, to 1.5.
TERRAIN = Specification((open_term("nugget"), open_term("matern", "azimuth", shape=1.25)))
FAR_BETTER = 0.5  # the ratio of two RMSEs
PLACES, NEIGHBOURS = 300, 40  # of the validation, which every candidate undergoes
# A move is refused if it raises the RMSE by both of the first two, or by the last.
WORSE, SURELY, FAR_WORSE = 1.02, 2.0, 1.25  # ratios, and standard errors of the difference


@dataclass(frozen=True)
class Choice:
    """Candidates are in the coordinates of `scaling`."""

    winner: Candidate
    candidates: tuple[Candidate, ...]
    scaling: AxisScaling
    rows: Integers  # of the samples that took part
    context: Context  # of those

    def model(self, without: Booleans | None = None) -> Model:
        """Return the winner's model for the map, allowing for the uncertainty of its parameters.

        `without` marks samples to fit it without. Where the likelihood is not exact, there are
        so many samples that a few parameters cannot adapt to them, and it is not fitted again.
        """
        winner, best = self.winner, self.winner.maximum
        if best is None:
            return winner.model
        vector = best.evaluation.vector
        if without is not None and len(self.rows) <= EXACT_LIMIT:
            samples = Trend.parse(winner.spec.trend, winner.samples).added_to(winner.samples)
            if len(samples := samples.take(~without[self.rows])) > samples.drift.shape[1] + 2:
                again = Fitter(samples).likelihood.maximize(best.parameters, vector, iterations=2)
                vector = again.vector if again else vector
        vector = np.clip(vector + self._step, best.parameters.lower, best.parameters.upper)
        return self.scaling.in_map_units(best.parameters.model(vector, DIGITS))

    @cached_property
    def _step(self) -> Floats:
        assert self.winner.maximum is not None
        return uncertainty_step(self.winner.maximum)


def search(
    measured: Measured,
    resources: Resources,
    transform: Transform | None,
    trend: str,
    with_covariance: bool = True,
    groups: Integers | None = None,
    spikes: Integers | None = None,
    are_contours: bool = False,
) -> Choice:
    """Choose the transform if it is None, the trend if it is `auto`, and the covariance if asked.

    The `spikes` take no part.
    """
    rows = np.delete(np.arange(len(measured.samples)), [] if spikes is None else spikes)
    whole, measured = (
        measured,
        measured.take(rows) if len(rows) < len(measured.samples) else measured,
    )
    first = ModelSpec(transform or Transform(), trend.replace("auto", "none"), FLEXIBLE)
    samples = measured.transformed(first.transform).samples
    samples = Trend.parse(first.trend, samples).added_to(samples)
    if is_exact(samples) and spikes is not None:  # the spikes are all that varies
        return search(whole, resources, transform, trend, with_covariance, groups)
    if is_small := len(samples) - samples.drift.shape[1] < FEWEST_SAMPLES:
        first = first._replace(covariance=LINEAR)
    scaling = find_axis_scaling(samples)
    measured = replace(measured, samples=scaling.scaled(measured.samples))
    context = Context(measured.samples, scaling.metric, None if groups is None else groups[rows])
    state = _Search(measured, context, first, resources)
    scales = state.scorer.fitter.scales
    if transform is None and not is_small:
        state.improve(lambda best: moves.transforms(best, measured, whole.typical()))
    if with_covariance and not is_small:
        cycle = strongest_cycle(state.best.samples) if samples.has_time else None
        may_dip = samples.has_height and scaling.stretch == 1
        state.improve(lambda best: moves.additions(best, scales, cycle, may_dip))
    # A trend comes late, so that it must beat a long-range term, which extrapolates more safely.
    # Among very many samples it adds nothing, and would rule out the solver of dense surveys.
    if trend == "auto" and not is_small and len(samples) < FEWEST_DENSE:
        state.improve(lambda best: moves.trends(best, scales))
    if with_covariance and not is_small:
        state.improve(moves.simplifications)
        state.improve(moves.without_nugget)
        if are_contours:
            state.prefer(first._replace(transform=state.best.spec.transform, covariance=TERRAIN))
    return Choice(state.best, tuple(state.tried), scaling, rows, context)


class _Search:
    def __init__(
        self, measured: Measured, context: Context, first: ModelSpec, resources: Resources
    ) -> None:
        self.scorer, self._resources = Scorer(measured, context, resources), resources
        known = np.flatnonzero(np.isfinite(measured.observed))
        places = context.interior(PLACES)
        self._split = DistanceMatched(context, places, known, resources, NEIGHBOURS)
        if (found := self.scorer.fit(first, None, None)) is None:
            raise ModelError("No model could be fitted to these samples. Give one with model=.")
        self.best = self._validated(found)
        self.tried = [self.best]

    def improve(self, offer: Callable[[Candidate], Iterable[Move]]) -> None:
        """Take the best move on offer, and again from there, until none pays."""
        idle: set[str] = set()
        while self.best.maximum:
            before, known = self.best, [each.spec for each in self.tried]
            offered = [m for m in offer(before) if m.kind not in idle and m.spec not in known]
            fits = list(self._resources.map(self._fit, offered))
            for move, found in zip(offered, fits, strict=True):
                self.tried += [found] if found else []
                if found is None or found.score >= before.score:
                    idle.add(move.kind)
                elif found.score < self.best.score and not self._is_clearly_worse(found, before):
                    self.best = found
            if self.best is before:
                return

    def prefer(self, spec: ModelSpec) -> None:
        """Take this one whatever its score, unless the best has far smaller held-out errors."""
        if self.best.maximum and (found := self.scorer.fit(spec, None, None)):
            self.tried.append(found := self._validated(found))
            if root_mean_square(self.best.errors) > FAR_BETTER * root_mean_square(found.errors):
                self.best = found

    def _is_clearly_worse(self, found: Candidate, other: Candidate) -> bool:
        """Compare their errors at the same held-out samples."""
        if found.maximum is None or not (known := ~np.isnan(found.errors + other.errors)).any():
            return False
        before = other.errors[known] ** 2
        added = found.errors[known] ** 2 - before
        doubt = SURELY * added.std() / np.sqrt(min(self._split.independent, len(added)))
        least, most = ((ratio**2 - 1) * before.mean() for ratio in (WORSE, FAR_WORSE))
        return not added.mean() <= np.clip(doubt, least, most)

    def _fit(self, move: Move) -> Candidate | None:
        found = self.scorer.fit(move.spec, move.starts, self.best)
        return found and self._validated(found)

    def _validated(self, candidate: Candidate) -> Candidate:
        spec, samples, measured = candidate.spec, candidate.samples, self.scorer.measured
        problem = Problem(samples, candidate.model, Trend.parse(spec.trend, samples))
        estimator = Estimator(problem, Distribution(spec.transform, measured.limits))
        with np.errstate(over="ignore", invalid="ignore"):
            found = cross_validate(estimator, self._split, measured.observed)
        return replace(candidate, errors=found.residual)
