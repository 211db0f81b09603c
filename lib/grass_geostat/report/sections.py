"""A section of a report, which text and HTML lay out; those on the data, zones and plans."""

import math
from dataclasses import dataclass, field
from typing import Any

from grass_geostat.model.circle import PERIODS
from grass_geostat.report.formats import Summary, amount, number, rounded
from grass_geostat.runtime.wording import counted


@dataclass(frozen=True)
class Section:
    title: str
    paragraphs: list[str] = field(default_factory=list)
    code: list[str] = field(default_factory=list)  # to be copied, so never wrapped
    table: list[list[Any]] = field(default_factory=list)  # the first row is the head
    is_words: bool = False  # the table holds those, and no figures


def data(summary: Summary) -> Section:
    unit, name = summary["quantity"]["unit"], summary["quantity"]["name"]
    source = f"the column {summary['column']} of " * (name != summary["column"])
    text = (
        f"{counted(summary['n'], 'sample')} of {name}, from {source}the map {summary['input']}, "
        f"in {summary['dimensions']}D."
    )
    if summary["places"] < summary["n"] / 2:
        text += f" Seen from above, they lie at {counted(summary['places'], 'place')}."
    if means := summary["means"]:
        text += (
            f" They are the means of {means['points']} points, which scatter about them by "
            f"{amount(means['noise'] ** 0.5, unit)}."
        )
    if summary["of_areas"]:
        text += (
            " They are means over areas. The model is that of points, so it lies above the "
            "variogram of the areas, and the validation is of whole areas."
        )
    if period := summary["time"]:
        text += f" Times run from {period['first']} to {period['last']}"
        text += "; time lags and time ranges are in days." if period["has_dates"] else "."
    if count := summary["soft"]:
        text += (
            f" Of them, {counted(count, 'is', 'are')} known only by a bound, as a non-detect is. "
            "The map uses the bounds; the table has only the measured values."
        )
    if cut := summary.get("topcut"):
        text += (
            f" The top cut of {amount(cut['value'], unit, 9)} lowered {cut['count']} of them, and "
            f"removed {cut['share_removed']:.1%} of their total."
        )
    if (mean := summary["declustered_mean"]) is not None:
        text += (
            " The samples crowd among high or low values. With each weighted by the space that it "
            f"stands for (declustered), their mean is {amount(mean, unit, 4)}."
        )
    if classes := summary["classes"]:
        rows = [[each["label"], each["code"], each["n"]] for each in classes]
        return Section("Data", [text], table=[["class", "code", "samples"], *rows])
    figures = summary["data"]
    if summary["kind"] == "rate":
        text += (
            " They are counts; the table and the map are of their rate for one unit of exposure."
        )
        if spread := summary["overdispersion"]:
            text += (
                " The counts scatter more than chance alone would make them, each by a factor of "
                f"about {math.exp(spread**0.5):.2g}."
            )
    if total := summary.get("total_of_parts"):
        text += f" The maps of all parts add up to {number(total)}; each is validated by itself."
    if summary["kind"] in PERIODS:
        text += " They are angles in degrees, modelled by their sines about the mean direction."
        figures = {name: figures[name] for name in ("mean", "standard_deviation")}
    digits = 5 if not figures["standard_deviation"] < 1e-3 * abs(figures["mean"]) else 10
    row = {"unit": unit} if unit else {}
    row |= {name: rounded(value, digits) for name, value in figures.items()}
    return Section("Data", [text], table=keyed_table([row]))


def keyed_table(rows: list[Summary]) -> list[list[Any]]:
    """Head the rows with their keys."""
    head = [[name.replace("_", " ") for name in row] for row in rows[:1]]
    return [*head, *(list(row.values()) for row in rows)]


def zones(summary: Summary) -> list[Section]:
    if not summary["zones"]:
        return []
    rows = [
        [each["zone"], *_in_brief(each), "borrowed" if each["borrowed"] else "own"]
        for each in summary["zones"]
    ]
    return [Section("Zones", table=[["zone", *_brief_head(summary), "model"], *rows])]


def columns(summaries: dict[str, Summary]) -> Section:
    head = ["column", *_brief_head(next(iter(summaries.values()))), "transform"]
    rows = [[name, *_in_brief(each), each["transform"]["name"]] for name, each in summaries.items()]
    return Section("Columns", table=[head, *rows])


def _brief_head(summary: Summary) -> list[str]:
    if summary["classes"] or is_probability(summary):
        return ["samples", "right on the map", "right when left out"]
    return ["samples", "mean", "deviation", "map RMSE", "leave-one-out", "within 90% interval"]


def _in_brief(summary: Summary) -> list[Any]:
    of_map, alone = summary["map_validation"] or {}, summary["crossvalidation"]
    if summary["classes"] or is_probability(summary):
        return [summary["n"], *(percent(each.get("share_right")) for each in (of_map, alone))]
    figures = [summary["data"]["mean"], summary["data"]["standard_deviation"]]
    figures += [of_map.get("rmse"), alone["rmse"]]
    return [
        summary["n"],
        *(rounded(each, 4) for each in figures),
        percent(of_map.get("coverage_90")),
    ]


def is_probability(summary: Summary) -> bool:
    """Whether the validation is of probabilities. With realizations, it is of the values."""
    return "threshold" in summary["transform"]


def percent(share: float | None) -> str:
    return "-" if share is None or math.isnan(share) else f"{share:.0%}"


def comparison(summary: Summary) -> list[Section]:
    if not (entries := summary["comparison"]):
        return []
    text = (
        "The methods are ranked by the RMSE to expect on the map, at the places that all of them "
        "reach; triangulation does not reach the edge. The other columns are by leave-one-out. "
        "Fitted methods have seen all samples, which flatters them a little."
    )
    if len({each["transform"] for each in entries}) > 1:
        text += " Only the kriging rows use the transform."
    keys = ("map_rmse_common", "n", "me", "mae", "rmse")
    rows = [
        [each["method"], *(number(each[key], 4) for key in keys), each["module"]]
        for each in entries
    ]
    head = ["method", "map RMSE", "samples", "mean error", "MAE", "RMSE", "module"]
    return [Section("Comparison of methods", [text], table=[head, *rows])]


def design(summary: Summary) -> list[Section]:
    if not (found := summary["design"]):
        return []
    target = f"a standard error of {number(found['target_error'])}"
    if not found["reachable"]:
        text = (
            f"The target, {target}, is unreachable: the nugget or the measurement error "
            f"leaves {number(found['least_error'], 4)} at any spacing."
        )
    elif found["any_spacing"]:
        text = f"The target, {target}, is met at any spacing that fits into the region."
    else:
        text = (
            f"A square grid with a spacing of {number(found['spacing'])} or less meets the "
            f"target, {target}. Such a grid has {counted(found['points'], 'point')} in the "
            "unmasked region."
        )
    if (more := found["more_points"]) is not None:
        text += (
            f" The present survey needs about {more} more, in its gaps."
            if more
            else " The present survey needs no more."
        )
    text += " The error is that of ordinary kriging, at the worst point between the samples."
    if summary["dimensions"] == 3 or summary["time"]:
        text += " The grid is of one level and time; repeat it at each one to be mapped."
    if (name := summary["transform"]["name"]) != "none" and not summary["transform_chosen"]:
        text += f" All errors are of the {name} transform, and not in the units of the data."
    elif name != "none":
        text += " It is an average over all levels: errors are larger where values are higher."
    rows = [[row["spacing"], number(row["error"], 4), row["points"]] for row in found["table"]]
    head = ["spacing", "largest error", "points"]
    return [Section("Sampling design", [text], table=[head, *rows])]
