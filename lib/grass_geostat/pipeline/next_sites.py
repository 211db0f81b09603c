"""The next places to sample, one by one: each gains most, given the samples and those before it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from grass_geostat.decisions.districts import SiteDistrict, districts_of
from grass_geostat.decisions.site_gains import Holes, Stakes
from grass_geostat.kriging.problem import Targets
from grass_geostat.pipeline.batches import Batches
from grass_geostat.pipeline.fitted import FittedSurvey
from grass_geostat.pipeline.kind_options import refusal_with_kind
from grass_geostat.pipeline.variable.fitting import FittedVariable
from grass_geostat.runtime.arrays import Floats, Integers
from grass_geostat.runtime.errors import DataError, OptionError
from grass_geostat.runtime.wording import counted
from grass_geostat.survey.areas import refusal_with_areas
from grass_geostat.survey.cells import Cells, CellSample, CellSource

MOST_SITES = 500
FEWEST_CELLS, MOST_CELLS, CELLS_PER_SAMPLE, CELLS_PER_SITE = 3100, 40_000, 10, 20
LEVELS = 8  # the most places along a hole; in a deeper region, each stands for several
SHORTLIST = 12  # with cutoffs, the sites whose gain is worked out in full
NOTHING = 1e-9  # of the loss
CELLS_AT_ONCE = 250_000


@dataclass(frozen=True)
class NextSites:
    criterion: str  # "variance": the map's mean one; or "misclassified": that area or volume
    before: float  # its value with the present samples
    sites: list[dict[str, Any]]  # rank, x, y, gain, share (of `before`) and remaining
    heights: tuple[float, float] | None  # the lowest and highest level of a hole
    warnings: list[str]


def check_next_sites(count: int, kind: str, has_times: bool) -> None:
    if kind != "number":
        raise refusal_with_kind("next_sites", kind)
    if has_times:
        raise OptionError("next_sites cannot be used with tcolumn. Plan with one time's samples.")
    if count > MOST_SITES:
        raise OptionError(f"Set next_count to {MOST_SITES} or fewer; target_error plans a grid.")


def usable_cells(fitted: FittedSurvey, source: CellSource, count: int) -> Cells:
    """Return about so many that get an estimate, evenly spread, with sizes that stand for all."""
    sample, batches, total = CellSample(count), Batches(fitted, None), 0.0
    for part in (each.take(sample.wants(each)) for each in source.parts(CELLS_AT_ONCE)):
        rows = np.concatenate(
            [np.arange(0), *(each.rows for each in batches.at_places(part.sites))]
        )
        total += part.sizes[rows].sum() / sample.limit
        sample.add(replace(part.take(rows), parcels=np.zeros(len(rows))))
    if not total:
        raise DataError("No unmasked cell gets an estimate. Check the region, mask and boundary.")
    cells = sample.cells()
    return replace(cells, sizes=cells.sizes * (total / cells.sizes.sum()))


def plan_sites(
    fitted: FittedSurvey, source: CellSource, count: int, cutoffs: tuple[float, ...]
) -> NextSites:
    if (whole := fitted.whole).samples.supports:
        raise refusal_with_areas("next_sites")
    wanted = max(
        CELLS_PER_SAMPLE * len(np.unique(whole.places[:, :2], axis=0)), CELLS_PER_SITE * count
    )
    cells = usable_cells(fitted, source, int(np.clip(wanted, FEWEST_CELLS, MOST_CELLS)))
    rows = np.sort(np.unique(cells.sites.places[:, :2], axis=0, return_index=True)[1])
    levels, dilution = _levels(cells.sites.places)
    places = cells.sites.take(np.repeat(rows, max(1, len(levels))))
    if len(levels):
        places.places[:, 2] = np.tile(levels, len(rows))
    districts, before = list[SiteDistrict](), 0.0
    batches = Batches(fitted, None)
    of_places = {each.zone: each for each in batches.at_places(places)}
    for batch in batches.at_places(cells.sites):
        variable = fitted.zones[batch.zone].lead
        if cutoffs and variable.prepared.scaling.is_indicator:
            raise OptionError(
                "With these options, threshold kriges only whether the values exceed it (an "
                "indicator), which says nothing of other limits. Remove cutoffs."
            )
        stakes = _stakes(variable, batch.targets, cells.sizes[batch.rows], cutoffs, batch.offset)
        before += stakes.loss(np.zeros(len(batch.rows)))
        if (own := of_places.get(batch.zone)) and stakes.variance.any():
            holes = _holes(
                variable, own.targets, own.rows, (len(rows), len(places) // len(rows)), dilution
            )
            job = variable.context, stakes, holes, count, variable.resources
            districts += districts_of(variable.kriging.solver.problem, *job)
    chosen = _greedy(districts, len(rows), count, bool(cutoffs), NOTHING * before)
    unit, sites = 1.0 if cutoffs else float(cells.sizes.sum()), list[dict[str, Any]]()
    remaining = before
    for rank, (site, gain) in enumerate(chosen, 1):
        (x, y), remaining = cells.sites.places[rows[site], :2].tolist(), max(remaining - gain, 0.0)
        figures = {"gain": gain / unit, "share": gain / before, "remaining": remaining / unit}
        sites.append({"rank": rank, "x": x, "y": y, **figures})
    warnings = []
    if len(sites) < count:
        warnings.append(
            f"next_sites has {len(sites)} of the {counted(count, 'place')} asked for: no other "
            "place would improve the map."
        )
    heights = (float(levels[0]), float(levels[-1])) if len(levels) else None
    return NextSites(
        "misclassified" if cutoffs else "variance", before / unit, sites, heights, warnings
    )


def _levels(places: Floats) -> tuple[Floats, float]:
    """Return the heights at which a hole is sampled, and how many of the map's each stands for."""
    heights = np.unique(places[:, 2:])
    if len(heights) <= LEVELS:
        return heights, 1.0
    shares = (np.arange(LEVELS) + 0.5) / LEVELS
    return np.quantile(heights, shares), min(len(heights) / LEVELS, LEVELS)


def _stakes(
    variable: FittedVariable,
    targets: Targets,
    sizes: Floats,
    cutoffs: tuple[float, ...],
    offset: Floats,
) -> Stakes:
    kriging = variable.kriging
    kriged, scaled = kriging.krige_all(targets, variable.resources), kriging.scaled(targets)[1]
    known = np.isfinite(kriged.variance)
    scores = [kriging.distribution.threshold_scores(kriged, each - offset) for each in cutoffs]
    return Stakes(
        scaled.targets,
        np.nan_to_num(kriged.variance / scaled.factors**2),
        sizes * known,
        np.nan_to_num(kriging.distribution.moments(kriged)[1]),
        np.nan_to_num(np.reshape(scores, (len(cutoffs), len(sizes))).T),
    )


def _holes(
    variable: FittedVariable,
    targets: Targets,
    rows: Integers,
    shape: tuple[int, int],
    dilution: float,
) -> Holes:
    """`targets` are the places at these `rows` that lie in the variable's zone."""
    is_usable, index = np.zeros(shape, dtype=bool), np.zeros(shape[0] * shape[1], dtype=np.int64)
    is_usable.flat[rows], index[rows] = True, np.arange(len(rows))
    problem, prepared = variable.kriging.solver.problem, variable.prepared
    error = float(np.median(prepared.samples.error[prepared.measured_rows])) + problem.model.error
    error = problem.model.error + prepared.noise if prepared.point_count else error
    noise = (float(problem.dependence.nugget[0, 0]) + error) / dilution
    return Holes(variable.kriging.scaled(targets)[1].targets.take(index), is_usable, noise)


def _greedy(
    districts: list[SiteDistrict], size: int, count: int, is_rough: bool, least: float
) -> list[tuple[int, float]]:
    """Return the sites with their gains. With `is_rough`, the districts' scores only rank them."""
    chosen: list[tuple[int, float]] = []

    def gain(site: int) -> float:
        return sum(each.gains.gain(site) for each in districts if site in each.gains.sites)

    while len(chosen) < count:
        scores = np.zeros(size)
        for each in districts:
            scores[each.gains.sites] += each.gains.scores
        scores[[site for site, _ in chosen]] = 0
        best = np.argsort(-scores, kind="stable")[: SHORTLIST if is_rough else 1]
        gains = {site: gain(site) for site in best[scores[best] > 0].tolist()}
        if not gains or max(gains.values()) <= least:
            break
        chosen.append(max(gains.items(), key=lambda item: item[1]))
        for each in (each for each in districts if each.is_near[chosen[-1][0]]):
            each.gains.add(chosen[-1][0])
    return chosen
