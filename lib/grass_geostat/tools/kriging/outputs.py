"""The maps that a job writes: their names, titles and colours."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from grass_geostat.estimator.estimator import ESTIMATE, VARIANCE
from grass_geostat.gis import session
from grass_geostat.gis.encoding import decode
from grass_geostat.gis.raster import series
from grass_geostat.gis.raster.rasters import check_room, raster_kind
from grass_geostat.gis.raster.support import CIRCLE, PROBABILITY
from grass_geostat.gis.session import _
from grass_geostat.gis.staging import check_new_map, list_maps
from grass_geostat.gis.vector.features import vector_path
from grass_geostat.gis.vector.points import PointMap
from grass_geostat.gis.vector.vectors import MOST_COLUMNS
from grass_geostat.pipeline.kinds import Angles, Classes, Kind
from grass_geostat.report.outcome import Order, Output
from grass_geostat.runtime.errors import OptionError
from grass_geostat.runtime.wording import counted
from grass_geostat.tools.kriging.job import Job
from grass_geostat.tools.kriging.targets import TargetPlan

NUMBERS = Kind()
SHORT_UNITS = {"meter": "m", "kilometer": "km", "unknown": ""}
DIAGNOSTICS = {
    "slope": _("Slope of regression of {}"),
    "efficiency": _("Kriging efficiency of {}"),
    "distance": _("Distance to the nearest sample of {}"),
}


@dataclass(frozen=True)
class Layer:
    """One raster or, in a job with times, one space-time dataset."""

    quantity: int
    name: str
    title: str
    colours: str
    maps: list[str]  # one for each time
    kind: Kind  # of what its cells hold
    unit: str = ""
    is_diagnostic: bool = False  # `quantity` is then a row of the diagnostics


def numbered(name: str, number: int) -> str:
    return f"{name}_{number:03d}"


def percentile_name(percent: float) -> str:
    return "p" + np.format_float_positional(percent, trim="-").replace(".", "_")


def class_endings(kind: Kind) -> dict[str, str]:
    """Return each class's label by what names its probability. A name cannot hold a minus."""
    labels = kind.labels if isinstance(kind, Classes) else {}
    return {str(code).replace("-", "m"): label for code, label in labels.items()}


def added_columns(job: Job, kind: Kind) -> list[str]:
    probabilities = (f"chance_{ending}" for ending in class_endings(kind))
    numbers = range(1, job.ensemble.count + 1) if job.ensemble else ()
    drawn = (numbered("simulation", number) for number in numbers)
    further = (
        *map(percentile_name, job.products.percents),
        *probabilities,
        *drawn,
        *job.products.diagnostics,
    )
    return [name + job.papers.ending for name in ("estimate", "variance", *further)]


def plan_layers(job: Job, values: Kind, plan: TargetPlan) -> tuple[list[Layer], list[str]]:
    """Name the rasters, and refuse any output that cannot be written."""
    products, ensemble, column = job.products, job.ensemble, job.papers.quantity.name
    column = _("the rate of {}").format(column) if job.request.scaling.is_rate else column
    threshold = ensemble.threshold if ensemble else job.request.scaling.threshold
    kind, layers = raster_kind(plan.grid), list[Layer]()
    colours = CIRCLE if isinstance(values, Angles) else "viridis"

    def add(quantity: int, name: str, title: str, colours: str, own: Kind = NUMBERS) -> None:
        name = check_new_map(name, kind, may_exist=plan.calendar is not None)
        maps = [name]
        if plan.calendar:
            maps = [series.member_name(name, time, plan.calendar) for time in plan.times]
        maps = [check_new_map(each, kind) for each in maps]
        is_unitless = colours == PROBABILITY or isinstance(values, Classes) or threshold is not None
        unit = (
            job.papers.quantity.squared_unit if quantity == VARIANCE else job.papers.quantity.unit
        )
        layers.append(Layer(quantity, name, title, colours, maps, own, "" if is_unitless else unit))

    exceeding = _("{} exceeds {:g} {}").format(column, threshold or 0, job.papers.quantity.unit)
    exceeding = exceeding.strip()
    if products.output and threshold is not None:
        add(ESTIMATE, products.output, _("Probability that {}").format(exceeding), PROBABILITY)
    elif products.output:
        title = _("Mean of the realizations of {}") if ensemble else _("Kriging estimate of {}")
        title = _("Likeliest class of {}") if isinstance(values, Classes) else title
        add(ESTIMATE, products.output, title.format(column), colours, values)
    if products.variance and isinstance(values, Classes):
        title = _("Probability that the class of {} is wrong").format(column)
        add(VARIANCE, products.variance, title, PROBABILITY)
    elif products.variance:
        title = _("Variance of the realizations of {}") if ensemble else _("Kriging variance of {}")
        kriged = column if threshold is None else _("whether {}").format(exceeding)
        add(VARIANCE, products.variance, title.format(kriged), "magma")
    if products.output:
        name, further = layers[0].name, itertools.count(VARIANCE + 1)
        for percent in products.percents:
            title = _("Percentile {0:g} of {1}").format(percent, column)
            add(next(further), f"{name}_{percentile_name(percent)}", title, "viridis")
        for ending, label in class_endings(values).items():
            title = _("Probability that {0} is {1}").format(column, label)
            add(next(further), f"{name}_{ending}", title, PROBABILITY)
    if products.output and ensemble:
        for number in range(1, ensemble.count + 1):
            title = _("Realization {0} of {1}, seed {2}").format(number, column, ensemble.seed)
            add(next(further), numbered(name, number), title, colours, values)
    for row, diagnostic in enumerate(products.diagnostics if products.output else ()):
        add(
            row, f"{layers[0].name}_{diagnostic}", DIAGNOSTICS[diagnostic].format(column), "viridis"
        )
        layers[-1] = replace(layers[-1], is_diagnostic=True, unit="")
    counts = Counter(layer.name for layer in layers)
    for twice in (name for name, count in counts.items() if count > 1):
        remedy = _("Ask for fewer simulations than the least class code of 100 or more.")
        if twice == (products.variance or "").partition("@")[0]:
            remedy = _("Give variance another name.")
        raise OptionError(_("Two outputs would have one name, <{}>. {}").format(twice, remedy))
    check_room(plan.grid, len(layers))
    warnings = list(_leftovers(layers, kind, bool(ensemble), plan.calendar is not None))
    if layers and plan.calendar:
        series.check_new_series([layer.name for layer in layers], kind)
        if not series.can_register(plan.times, plan.calendar):
            warnings.append(
                _(
                    "GRASS registers only dates and whole numbers, so these times are "
                    "registered as 1, 2, 3 and so on. The maps' names hold the true ones."
                )
            )
    return layers, warnings


def order_of(job: Job, layers: list[Layer], plan: TargetPlan) -> Order:
    products, name = job.products, job.papers.quantity.name
    raster = "3D " * plan.grid.is_volume + "raster" + " series" * bool(plan.calendar)
    outputs = [Output(layer.name, raster, layer.title) for layer in layers]
    for own, what, title in (
        (products.points_output, "vector map", _("Estimates of {}").format(name)),
        (products.next_sites, "vector map", _("The next places to sample")),
        (products.totals, "table", _("Totals of {}").format(name)),
        (products.crossvalid, "table", _("Each sample, estimated from the others")),
        (products.save_model, "model file", _("Everything that was fitted")),
        (job.papers.report, "report", _("Report")),
    ):
        outputs += [Output(str(own), what, title)] if own else []
    are_means = bool(plan.support) or products.points_are_areas
    grid = plan.grid if products.has_cells else None
    return Order(
        job.papers.quantity, _length_unit(), tuple(outputs), products.cutoffs, grid, are_means
    )


def _length_unit() -> str:
    """Return that of the project's coordinates; an XY project has none."""
    path = session.mapset_path().parent / "PERMANENT" / "PROJ_UNITS"
    lines = decode(path.read_bytes()).splitlines() if path.is_file() else []
    entries = {key: value.strip() for key, _colon, value in (each.partition(":") for each in lines)}
    unit = entries.get("unit", "").lower()
    if "foot" in unit or unit.startswith("degree"):
        return "ft" if "foot" in unit else "m"  # heights and distances on the globe are metres
    return SHORT_UNITS.get(unit.replace("metre", "meter"), entries.get("units", ""))


def _leftovers(
    layers: list[Layer], kind: str, has_realizations: bool, has_times: bool
) -> Iterator[str]:
    """A pattern such as `output_*` would mix them with this job's maps."""
    stems = "|".join(re.escape(layer.name) for layer in layers if layer.quantity <= VARIANCE)
    pattern = f"({stems})" + r"(_\d{3,4})?" * has_realizations + series.MEMBER_ENDING * has_times
    written = {name for layer in layers for name in layer.maps}
    found = filter(re.compile(pattern).fullmatch, list_maps(kind))
    if left := sorted(set(found) - written):
        text = _("An earlier run left {0} with a name like those of the new ones, such as <{1}>.")
        yield text.format(counted(len(left), "map"), left[0])


def check_new_vectors(jobs: list[Job]) -> None:
    """Refuse vector maps that cannot be written, or would replace an input or each other."""
    source, products = jobs[0].source, jobs[0].products
    inputs = source.input, source.coinput, source.barrier, source.boundary, source.along
    taken = [vector_path(name) for name in (*inputs, products.points) if name]
    taken += filter(None, [session.find_map(products.parcels or "", "vector")])
    wanted = [("points_output", products.points_output)]
    for option, name in wanted + [("next_sites", job.products.next_sites) for job in jobs]:
        if name and (path := session.mapset_path() / "vector" / check_new_map(name, "vector")):
            if path in taken:
                text = _("Give {} a name of its own, not that of an input or of another output.")
                raise OptionError(text.format(option))
            taken.append(path)


def check_column_count(name: str, source: PointMap, added: list[str]) -> None:
    """Refuse a copy of `source` whose table would be too wide."""
    copied = len(source.table.columns) if source.optional_table else 0
    if copied + len(added) + 2 > MOST_COLUMNS:
        text = _("<{0}> would have more than {1} columns. Ask for fewer simulations or columns.")
        raise OptionError(text.format(name, MOST_COLUMNS))
