"""The options of v.kriging as a typed job."""

import re
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from grass_geostat.estimator.simulation import MOST_REALIZATIONS, Ensemble
from grass_geostat.gis.session import _
from grass_geostat.pipeline.diagnostics import checked_diagnostics
from grass_geostat.pipeline.estimation import checked_percents, refuse_for_kind
from grass_geostat.pipeline.kind_options import refusal_with_kind
from grass_geostat.pipeline.next_sites import check_next_sites
from grass_geostat.pipeline.parts import check_part_count
from grass_geostat.pipeline.request import Request
from grass_geostat.pipeline.totals import checked_cutoffs
from grass_geostat.report.quantity import Quantity, read_quantities
from grass_geostat.runtime.computing import DEFAULT_MEGABYTES, Resources, thread_count
from grass_geostat.runtime.errors import OptionError
from grass_geostat.tools.kriging.conflicts import refuse_conflicts
from grass_geostat.tools.kriging.request import read_request
from grass_geostat.tools.options import Options

SUBSTITUTED_FORMATS = ("tex", "cdr", "dxf")
NEXT_COUNT = 10


@dataclass(frozen=True)
class Source:
    """Which points, and which of their columns. But for the flags, fields are named as options."""

    input: str | None
    cells: str | None
    layer: str
    icolumn: str | None
    are_areas: bool
    zcolumn: str | None
    tcolumn: str | None
    flat: bool
    where: str | None
    cats: str | None
    beyond_region: bool
    group_column: str | None
    lengths: str | None
    error_column: str | None
    lower_column: str | None
    upper_column: str | None
    drift: tuple[str, ...]
    drift_columns: tuple[str, ...]
    factors: tuple[str, ...]
    exact_drift: tuple[str, ...]
    exposure: str | None
    coinput: str | None
    cocolumns: tuple[str, ...]
    barrier: str | None
    boundary: str | None
    along: str | None
    horizons: tuple[str, ...]
    domain: str | None

    @property
    def values(self) -> str:
        """What messages call them."""
        return self.icolumn or self.cells or "z"

    @property
    def exact_columns(self) -> dict[str, str]:
        """The column with the exact values of each drift raster that has one."""
        pairs = zip(self.drift, self.exact_drift, strict=False)
        return {raster: column for raster, column in pairs if column}


@dataclass(frozen=True)
class Products:
    output: str | None = None
    variance: str | None = None
    surface: str | None = None
    points: str | None = None
    points_output: str | None = None
    block: tuple[float, ...] = ()
    block_is_cell: bool = False
    points_are_areas: bool = False
    crossvalid: Path | None = None
    save_model: Path | None = None
    times: str | None = None  # read once the samples have shown how times are written
    percents: tuple[float, ...] = ()
    comparison: bool = False
    target_error: float | None = None
    diagnostics: tuple[str, ...] = ()
    cutoffs: tuple[float, ...] = ()
    parcels: str | None = None
    totals: Path | None = None
    bulk_density: str | None = None
    next_sites: str | None = None
    next_count: int = NEXT_COUNT

    @property
    def has_rasters(self) -> bool:
        return bool(self.output or self.variance)

    @property
    def has_totals(self) -> bool:
        return bool(self.cutoffs or self.parcels or self.totals)

    @property
    def has_cells(self) -> bool:
        """Whether every cell of the region is estimated."""
        return self.has_rasters or self.has_totals

    @property
    def files(self) -> list[Path]:
        return [path for path in (self.crossvalid, self.save_model, self.totals) if path]

    @property
    def has_results(self) -> bool:
        """Whether more than the model is asked for."""
        plans = self.comparison or self.target_error or self.next_sites
        return bool(self.has_cells or self.points_output or plans)


@dataclass(frozen=True)
class Papers:
    """What every phase may write."""

    report: Path | None
    plot_format: str | None
    quantity: Quantity
    ending: str = ""  # of the names of plots and added columns, in a job with several columns


@dataclass(frozen=True)
class Job:
    options: Options
    phase: str | None
    source: Source
    request: Request
    products: Products
    ensemble: Ensemble | None
    papers: Papers
    format: str
    resources: Resources
    scheduler: str | None
    of_all_parts: Options | None = None  # with kind=parts, the options of the whole run

    @property
    def kriges(self) -> bool:
        return self.phase in (None, "final")


def read_jobs(options: Options) -> tuple[list[Job], list[str]]:
    """Return a job for each column, with the names that its own run would need."""
    refuse_conflicts(options)
    columns = options.texts("icolumn")
    if are_parts := options.text("kind") == "parts":
        check_part_count(len(columns))
        for name in options.given("simulations", "cutoffs", "parcels", "totals"):
            raise refusal_with_kind(name, "parts")
    names = columns or [options.text("cells") or "z"]
    quantities = read_quantities(options.text("quantity") or "", names)
    if len(columns) < 2:
        values = {**options.values, "icolumn": "".join(columns)}
        job, warnings = _job(replace(options, values=values), quantities[0], "")
        return [job], warnings
    if options.is_given("phase"):
        raise OptionError(_("phase takes one column in icolumn at a time. Run each by itself."))
    if len({column.casefold() for column in columns}) < len(columns):
        raise OptionError(_("icolumn names a column twice. Remove one."))
    jobs = []
    for column, quantity in zip(columns, quantities, strict=True):
        values, ending = {**options.values, "icolumn": column}, f"_{column}"
        for name in options.given("output", "variance", "next_sites"):
            values[name] = re.sub(r"(?=@)|$", ending.replace("\\", "_"), values[name], count=1)
        for name in options.given("crossvalid", "save_model", "load_model", "totals"):
            path = Path(values[name]).expanduser()
            own = path.with_name(path.stem + re.sub(r"[/\\]", "_", ending) + path.suffix)
            if name != "load_model" or own.exists() or not path.exists():
                values[name] = str(own)
        job, warnings = _job(replace(options, values=values), quantity, ending)
        jobs.append(replace(job, of_all_parts=options if are_parts else None))
    return jobs, warnings


def _job(options: Options, quantity: Quantity, ending: str) -> tuple[Job, list[str]]:
    warnings = []
    if options.is_given("zcolumn") and not options.is_given("icolumn"):
        raise OptionError(_("zcolumn gives the heights of a 3D job. Name its values in icolumn."))
    if options.flags["2"] and options.is_given("zcolumn"):
        warnings.append(_("The flag -2 wins over zcolumn: the job is 2D."))
    has_cone = options.number("zenith_angle") or options.is_given("td")
    if has_cone and not options.is_given("azimuth"):
        warnings.append(_("td and zenith_angle are ignored without azimuth: all directions count."))
    plot_format = options.text("fileformat")
    if plot_format in SUBSTITUTED_FORMATS:
        text = _("fileformat={} is not available, so the plots are SVG.")
        warnings.append(text.format(plot_format))
        plot_format = "svg"
    threads = thread_count(options.integer("nprocs") or 0)
    job = Job(
        options=options,
        phase=options.text("phase"),
        source=_source(options),
        request=read_request(options),
        products=_products(options),
        ensemble=_ensemble(options),
        papers=Papers(options.path("report"), plot_format, quantity, ending),
        format=options.text("format") or "plain",
        resources=Resources(threads, options.number("memory", 1) or DEFAULT_MEGABYTES),
        scheduler=options.text("scheduler"),
    )
    _check_kind(job)
    if not job.kriges and job.products != Products():
        text = _("phase={} writes no maps, cross-validation or model file; phase=final does.")
        warnings.append(text.format(job.phase))
        job = replace(job, products=Products(), ensemble=None)
    return job, warnings


def _check_kind(job: Job) -> None:
    kind, products = job.request.kind, job.products
    is_mean = bool(products.block) or products.block_is_cell or products.points_are_areas
    refuse_for_kind(kind, bool(products.percents), job.ensemble, is_mean)
    checked_diagnostics(products.diagnostics, kind)
    if products.has_totals:
        checked_cutoffs(products.cutoffs, kind, is_mean and not products.points_are_areas)
    if products.next_sites:
        check_next_sites(products.next_count, kind, bool(job.source.tcolumn))
    if job.request.scaling.is_rate or kind != "number":
        for name in job.options.given("-c", "target_error"):
            raise refusal_with_kind(name, "rate" if kind == "number" else kind)
    if kind == "number":
        return
    if products.crossvalid and products.crossvalid.suffix.lower() != ".csv":
        raise OptionError(_("With kind={}, give crossvalid a name that ends in .csv.").format(kind))


def _source(options: Options) -> Source:
    values: dict[str, Any] = {"flat": options.flags["2"], "beyond_region": options.flags["a"]}
    values["are_areas"] = options.flags["r"]
    values["flat"] |= options.is_given("input") and not options.is_given("icolumn")
    for each in (each for each in fields(Source) if each.name not in values):
        read = options.texts if each.type == tuple[str, ...] else options.text
        values[each.name] = read(each.name)
    values["layer"] = values["layer"] or "1"
    values["exact_drift"] = tuple(map(str.strip, (options.text("exact_drift") or "").split(",")))
    source = Source(**values)
    if any(source.exact_drift[len(source.drift) :]):
        raise OptionError(
            _("exact_drift has more columns than drift has rasters. Give one for each.")
        )
    for name in set(source.drift) & set(source.drift_columns):
        raise OptionError(
            _("<{}> is in both drift and drift_columns. Use exact_drift for the column.").format(
                name
            )
        )
    return replace(source, zcolumn=None) if source.flat else source


def _products(options: Options) -> Products:
    target_error = options.number("target_error")
    if target_error is not None and target_error <= 0:
        raise OptionError(_("Set target_error to a standard error above 0."))
    is_probability = options.is_given("threshold") and not options.is_given("simulations")
    return Products(
        output=options.text("output"),
        variance=options.text("variance"),
        surface=options.text("surface"),
        points=options.text("points"),
        points_output=options.text("points_output"),
        block=options.numbers("block"),
        percents=checked_percents(options.numbers("percentiles"), is_probability),
        block_is_cell=options.flags["m"],
        points_are_areas=options.flags["w"],
        crossvalid=options.path("crossvalid"),
        save_model=options.path("save_model"),
        times=options.text("times"),
        comparison=options.flags["c"],
        target_error=target_error,
        diagnostics=options.texts("diagnostics"),
        cutoffs=tuple(sorted(set(options.numbers("cutoffs")))),
        parcels=options.text("parcels"),
        totals=options.path("totals"),
        bulk_density=options.text("bulk_density"),
        next_sites=options.text("next_sites"),
        next_count=options.integer("next_count", 1) or NEXT_COUNT,
    )


def _ensemble(options: Options) -> Ensemble | None:
    if (count := options.integer("simulations", 1)) is None:
        return None
    if count > MOST_REALIZATIONS:
        text = _("Set simulations to {} or fewer; another seed gives more.")
        raise OptionError(text.format(MOST_REALIZATIONS))
    return Ensemble(count, options.integer("seed", 0) or 0, options.number("threshold"))
