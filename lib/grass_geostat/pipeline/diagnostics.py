"""How well each estimate is informed, as resource reports ask: slope, efficiency and distance."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.spatial import cKDTree

from grass_geostat.decisions.swaths import Swaths
from grass_geostat.geometry.globe import turn_east_of
from grass_geostat.geometry.search.nearest import close_together
from grass_geostat.kriging.problem import Targets
from grass_geostat.pipeline.batches import Batch, Batches
from grass_geostat.pipeline.estimation import AREAS_AT_ONCE
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.pipeline.kind_options import refusal_with_kind
from grass_geostat.pipeline.variable.fitting import FittedVariable
from grass_geostat.runtime.arrays import Floats
from grass_geostat.runtime.computing import slices
from grass_geostat.runtime.errors import OptionError
from grass_geostat.survey.sites import Sites, Support

NAMES = ("slope", "efficiency", "distance")


def checked_diagnostics(names: Iterable[str], kind: str) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(names))
    if unknown := [name for name in names if name not in NAMES]:
        raise OptionError(f"<{unknown[0]}> is not among the diagnostics. Use: {', '.join(NAMES)}.")
    if kind != "number" and set(names) - {"distance"}:
        raise refusal_with_kind("diagnostics=slope or efficiency", kind)
    return names


class Diagnostics:
    """Streams a row for each of `names`, as `Estimation` does its own."""

    def __init__(self, fitted: FittedSurvey, support: Support | None, names: Sequence[str]) -> None:
        self._fitted, self._names, self._support = fitted, names, support
        self._needs_model = bool(set(names) - {"distance"})
        self._batches = Batches(fitted, support)
        if self._needs_model and any(
            math.isinf(zone.lead.problem.model.sill) for zone in fitted.zones
        ):
            raise OptionError(
                "The slope and the efficiency need a model with a sill. Give one such as "
                'model="nugget()+exponential()", or ask only for diagnostics=distance.'
            )
        self._trees = [cKDTree(self._in_space(zone.whole.places)) for zone in fitted.zones]

    def part_size(self, count: int) -> int:
        lead, nodes = self._fitted.lead, self._support.block.size if self._support else 1
        return lead.kriging.tile_size(count, nodes, lead.resources)

    def at(self, sites: Sites) -> Floats:
        order, result = close_together(sites.places), np.empty((len(self._names), len(sites)))
        size = AREAS_AT_ONCE if sites.areas else self.part_size(len(sites))
        parts = [order[part] for part in slices(len(sites), size)]
        for part, rows in zip(parts, self.stream(map(sites.take, parts)), strict=True):
            result[:, part] = rows
        return result

    def stream(self, parts: Iterable[Sites], with_variance: bool = True) -> Iterator[Floats]:
        work = ((sites, self._batches.of(sites)) for sites in parts)
        return self._fitted.lead.resources.map(lambda each: self._rows(*each), work)

    def _rows(self, sites: Sites, batches: list[Batch]) -> Floats:
        rows, shares = np.zeros((len(NAMES), len(sites))), np.zeros(len(sites))
        for batch in batches:
            own = np.zeros((len(NAMES), len(batch.rows)))
            if self._needs_model:
                own[:2] = _regression(self._fitted.zones[batch.zone].lead, batch.targets)
            own[2] = self._trees[batch.zone].query(self._in_space(sites.places[batch.rows]))[0]
            share = 1.0 if batch.shares is None else batch.shares
            rows[:, batch.rows] += share * own
            shares[batch.rows] += share
        rows[:, shares == 0] = np.nan
        return rows[[NAMES.index(name) for name in self._names]]

    def _in_space(self, places: Floats) -> Floats:
        space = self._fitted.whole.space
        places = places[:, : space.dimensions]
        return space.frame.embed(places) if space.frame else places


def _regression(variable: FittedVariable, targets: Targets) -> Floats:
    """Return the slope of the true value on the estimate, and the kriging efficiency (Krige, 1996).

    Both are of the stationary field, on the scale that is kriged.
    """
    kriging = variable.kriging
    targets, dependence = kriging.scaled(targets)[1].targets, kriging.solver.problem.dependence
    found = kriging.solver.predict(targets)
    of_value = dependence.sills[0, 0] - targets.own_gamma(dependence)
    of_estimate = of_value - found.smoothing
    covariance = (of_value + of_estimate - found.variance) / 2
    # Where nothing varies, the estimate is as good as it can be.
    slope = np.divide(
        covariance, of_estimate, 0 * covariance + 1, where=of_estimate > 1e-12 * of_value
    )
    return np.array([slope, 1 - found.variance / np.maximum(of_value, 1e-300)])


def swaths_for(fitted: FittedSurvey, corners: Floats) -> Swaths | None:
    """Return None where the map's mean cannot be set against the samples'."""
    whole = fitted.whole
    if fitted.kind.name != "number" or whole.space.calendar:
        return None
    places = turn_east_of(whole.places, corners[0, 0]) if whole.space.frame else whole.places
    values = whole.distribution.observed(whole.measured.typical()) + whole.plane_at(whole.places)
    return Swaths(places, values, whole.declustering, corners)
