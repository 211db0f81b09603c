"""The totals of a fitted survey: sum the map, then rounds of realizations that are never kept."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from grass_geostat.decisions.sums import SIZE, Breakdown, Sums
from grass_geostat.decisions.swaths import Swaths
from grass_geostat.decisions.totals import Draws, Totals
from grass_geostat.estimator.cluster import Cluster
from grass_geostat.estimator.estimator import ESTIMATE
from grass_geostat.estimator.simulation import Ensemble
from grass_geostat.geometry.search.nearest import close_together
from grass_geostat.kriging.problem import Block
from grass_geostat.kriging.random_fields import BATCH
from grass_geostat.pipeline.estimation import Estimation
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.pipeline.kind_options import refusal_with_kind
from grass_geostat.pipeline.kinds import Classes
from grass_geostat.pipeline.request import Scaling
from grass_geostat.pipeline.variable.model_draws import ModelDraws
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.computing import slices
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.runtime.wording import agreeing, counted
from grass_geostat.survey.cells import NO_PARCEL, Cells, CellSample, CellSource
from grass_geostat.survey.sites import Sites, Support

SAMPLED_CELLS, SAMPLED_BLOCKS, IN_EACH_PARCEL = 16_000, 2000, 40
FEWEST_REALIZATIONS, MOST_REALIZATIONS, SAMPLING_ERROR = 256, 768, 0.05
MOST_CUTOFFS, MOST_ROWS = 100, 30_000
CURVE = np.linspace(0, 0.98, 22)  # the quantiles of the samples that serve as its cutoffs
CELLS_AT_ONCE = 250_000


class TotalsRequest(NamedTuple):
    cutoffs: tuple[float, ...]  # from `checked_cutoffs`
    parcels: Floats  # from `parcels_in`
    support: Support | None
    seed: int


def checked_cutoffs(numbers: Iterable[float], kind: str, has_blocks: bool) -> tuple[float, ...]:
    cutoffs = tuple(sorted(set(numbers)))
    if kind not in ("number", "category"):
        raise refusal_with_kind("totals", kind)
    if kind == "category" and cutoffs:
        raise refusal_with_kind("cutoffs", kind)
    if kind == "category" and has_blocks:
        raise OptionError("The areas of classes count whole cells. Remove block and -m.")
    if len(cutoffs) > MOST_CUTOFFS:
        raise OptionError(f"Give at most {MOST_CUTOFFS} cutoffs.")
    return cutoffs


def parcels_in(source: CellSource, levels: int) -> Floats:
    """Return the codes of the parcels, NO_PARCEL among them. It reads, and so checks, all cells."""
    found = [np.unique(part.parcels) for part in source.parts(CELLS_AT_ONCE)]
    if not any(map(len, found)):
        raise DataError("Totals need cells, and there are none, or the mask hides them all.")
    codes = np.unique(np.concatenate(found))
    if source.has_parcels and codes[0] == NO_PARCEL:
        raise DataError(
            "No parcel holds the centre of an unmasked cell. Set the region to the parcels, "
            "with cells that are smaller than they are."
        )
    codes = np.union1d(codes, source.known_parcels)
    if len(codes) * levels > MOST_ROWS:
        raise OptionError(
            f"{len(codes)} parcels with their cutoffs or classes would make over {MOST_ROWS} "
            "rows of totals. Merge parcels, give fewer cutoffs, or work in parts of the region."
        )
    return codes


def refuse_indicator(scaling: Scaling) -> None:
    if scaling.is_indicator:
        raise OptionError(
            "Totals need a model of the values. With these options or values, threshold kriges "
            "only whether they exceed it (an indicator). Remove threshold, and give it as "
            "cutoffs."
        )


def total_up(
    fitted: FittedSurvey,
    source: CellSource,
    request: TotalsRequest,
    cluster: Cluster | None,
    swaths: Swaths | None = None,
) -> Totals:
    """The map's cells are also added to `swaths`."""
    (cutoffs, parcels, support, seed), kind = request, fitted.kind
    for zone in fitted.zones:
        refuse_indicator(zone.lead.prepared.scaling)
    # Totals are of the values, also where a probability is mapped.
    fitted = fitted.with_variables(lambda each: replace(each, kriging=each.kriging.of_values()))
    levels = [
        Breakdown(classes=tuple(kind.labels)) if isinstance(kind, Classes) else Breakdown(cutoffs)
    ]
    levels += [] if levels[0].classes else [_curve(fitted, cutoffs)]
    summing = _Summing(fitted, parcels, levels, support, cluster)
    draws = summing.of_map(source, swaths if fitted.whole.scaling.threshold is None else None)
    is_of_numbers = not levels[0].classes
    variables = [each for zone in fitted.zones for each in zone.variables if is_of_numbers]
    models = {each.key: ModelDraws(each, seed) for each in variables}
    # A drawn model needs a new solver, which then serves one batch of realizations.
    are_drawn, rounds = any(models.values()), 0
    while draws[0].count < FEWEST_REALIZATIONS or (
        draws[0].count < MOST_REALIZATIONS and draws[0].sampling_error() > SAMPLING_ERROR
    ):
        own = fitted.with_variables(lambda each: models[each.key].draw()) if are_drawn else fitted
        ensemble = Ensemble(BATCH if are_drawn else FEWEST_REALIZATIONS, seed + (rounds << 128))
        summing.add_round(own, ensemble, draws)
        rounds += 1
    rows = draws[0].rows(summing.parcels, source.has_densities)
    curve = draws[1].rows(np.array([NO_PARCEL]), source.has_densities)[1:] if draws[1:] else []
    counts = draws[0].count, rounds if are_drawn else 1
    return Totals(rows, curve, *counts, draws[0].sampling_error(), summing.warnings)


def _curve(fitted: FittedSurvey, cutoffs: tuple[float, ...]) -> Breakdown:
    quantiles = np.quantile(fitted.whole.measured.typical(), CURVE)
    return Breakdown(tuple(sorted({*cutoffs, *(float(f"{each:.6g}") for each in quantiles)})))


class _Summing:
    """Of its `levels`, the first are for each parcel, and any others for all together."""

    def __init__(
        self,
        fitted: FittedSurvey,
        parcels: Floats,
        levels: list[Breakdown],
        support: Support | None,
        cluster: Cluster | None,
    ) -> None:
        self._fitted, self._levels, self._support, self._cluster = fitted, levels, support, cluster
        self.parcels, self.warnings = parcels, list[str]()

    def of_map(self, source: CellSource, swaths: Swaths | None) -> list[Draws]:
        """Sum the map, and draw the sample of its cells."""
        count = SAMPLED_BLOCKS if self._support else SAMPLED_CELLS
        sample = CellSample(count, IN_EACH_PARCEL * source.has_parcels)
        whole, counts = self._sums(1), np.zeros(len(self.parcels))
        estimation = Estimation(self._fitted, source.count, self._support, None, self._cluster, ())
        unknown = lacking = 0
        for cells, rows in _streamed(estimation, source.parts(estimation.part_size(source.count))):
            is_estimated, has_density = np.isfinite(rows[ESTIMATE]), np.isfinite(cells.densities)
            unknown += int(np.sum(~is_estimated))
            lacking += int(np.sum(is_estimated & ~has_density))
            cells, rows = cells.take(known := is_estimated & has_density), rows[:, known]
            groups = self.parcels.searchsorted(cells.parcels)
            self._add_map(whole, [groups, 0 * groups], cells, rows)
            counts += np.bincount(groups, minlength=len(counts))
            sample.add(cells)
            if swaths:
                swaths.add(cells.sites.places, rows[ESTIMATE], cells.sizes)
        self._check(counts, unknown, lacking, source.has_parcels)
        sizes = whole[0].values[SIZE, :, :, 0]
        self._weigh(sample.cells(), sizes.sum(axis=1) if self._levels[0].classes else sizes[:, 0])
        sampled = self._sums(2)
        self._add_map(sampled, self._groups, self._sample, estimation.at(self._sample.sites))
        kept = np.bincount(self._groups[0] // 2, minlength=len(counts))
        shares = kept / np.maximum(counts, 1), np.array([kept.sum() / counts.sum()])
        parts = zip(self._levels, whole, sampled, shares, strict=False)
        return [
            Draws(levels, first.values, second.values, own) for levels, first, second, own in parts
        ]

    def add_round(self, fitted: FittedSurvey, ensemble: Ensemble, draws: Sequence[Draws]) -> None:
        sample, sums = self._sample, [each.new_round(ensemble.count) for each in draws]
        support = self._support and replace(
            self._support, block=Block.box(self._support.sides, is_coarse=True)
        )
        estimation = Estimation(fitted, sample.sites.work, support, ensemble, self._cluster, ())
        parts = list(slices(len(sample), estimation.part_size(len(sample))))
        for part, rows in zip(parts, estimation.stream(map(sample.sites.take, parts)), strict=True):
            for own, groups in zip(sums, self._groups, strict=False):
                own.add(
                    groups[part],
                    sample.sizes[part],
                    sample.densities[part],
                    rows[-ensemble.count :],
                )
        for each, own in zip(draws, sums, strict=True):
            each.add(own)

    def _sums(self, halves: int) -> list[Sums]:
        pairs = zip(self._levels, (len(self.parcels), 1), strict=False)
        return [Sums(levels, halves * count, 1) for levels, count in pairs]

    def _add_map(
        self, sums: list[Sums], groups: list[Integers], cells: Cells, rows: Floats
    ) -> None:
        for own, labels in zip(sums, groups, strict=False):
            if self._levels[0].classes:
                own.add_shares(labels, cells.sizes, cells.densities, rows[2:])
            else:
                own.add(labels, cells.sizes, cells.densities, rows[:1])

    def _weigh(self, cells: Cells, sizes: Floats) -> None:
        """Let the sample's cells stand for their parcels, of these `sizes`, and halve it."""
        parcels = self.parcels.searchsorted(cells.parcels)
        first, last = parcels.searchsorted(parcels), parcels.searchsorted(parcels, "right")
        halves = (2 * np.arange(len(cells)) >= first + last).astype(np.int64)
        factors = sizes / np.maximum(np.bincount(parcels, cells.sizes, len(sizes)), 1e-300)
        order = close_together(cells.sites.places)
        self._sample = replace(cells, sizes=cells.sizes * factors[parcels]).take(order)
        self._groups = [(2 * parcels + halves)[order], halves[order]]

    def _check(self, counts: Floats, unknown: int, lacking: int, has_parcels: bool) -> None:
        if not counts.any():
            raise DataError(
                "No cell has an estimate" + " and a bulk density" * (lacking > 0) + ", so there "
                "is nothing to total. Check that the region covers the samples and the rasters."
            )
        is_parcel = self.parcels != NO_PARCEL
        if unknown and not (self._fitted.whole.space.detours or self._fitted.has_domain):
            self.warnings.append(
                f"The totals leave out {counted(unknown, 'cell that gets', 'cells that get')} no "
                "estimate."
            )
        if lacking:
            self.warnings.append(
                f"The totals leave out {counted(lacking, 'cell')} whose bulk_density is NULL."
            )
        if len(empty := self.parcels[is_parcel & (counts == 0)]):
            self.warnings.append(
                agreeing(
                    len(empty),
                    "The totals are 0 for {n} of the parcels, [namely|such as] {code:.0f}, which "
                    "[holds|hold] the centre of no cell with an estimate. Small parcels need a "
                    "finer region.",
                    code=empty[0],
                )
            )
        if has_parcels and (outside := counts[~is_parcel].sum()):
            self.warnings.append(
                f"{outside / counts.sum():.1%} of the cells lie in no parcel, and count only in "
                "the totals of the whole. To leave them out, mask them with r.mask."
            )


def _streamed(estimation: Estimation, parts: Iterable[Cells]) -> Iterator[tuple[Cells, Floats]]:
    pending: deque[Cells] = deque()

    def sites() -> Iterator[Sites]:
        for cells in parts:
            pending.append(cells)
            yield cells.sites

    for rows in estimation.stream(sites(), with_variance=False):
        yield pending.popleft(), rows
