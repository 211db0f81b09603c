"""The results of v.nnstat."""

import math
import re
import textwrap
from collections.abc import Iterable
from dataclasses import asdict

from grass_geostat.pattern.networks.routes import Routes
from grass_geostat.pattern.randomness import PatternTests
from grass_geostat.pattern.statistics import significance
from grass_geostat.pattern.statistics.curves import Curves
from grass_geostat.report.formats import Summary, aligned
from grass_geostat.report.pattern.findings import findings
from grass_geostat.runtime.wording import counted

METHODS = {
    "monte_carlo": "Monte Carlo test with {simulations} random patterns in the window",
    "approximation": (
        "normal approximation, calibrated on {simulations} random patterns in the window"
    ),
}
NULL_MODELS = {
    "even": "random points spread evenly over the window",
    "density": "random points that follow the density",
    "routes": "random points spread evenly along the routes",
    "density_on_routes": "random points that follow the density along the routes",
}
MEANINGS = {
    "clustered": "They lie closer together than such points would.",
    "dispersed": "They keep farther apart than such points would.",
    "random": "Their spacing does not differ from that of such points by more than chance.",
    "segregated": "Points stand by their own type more often than chance has it.",
    "associated": "Points stand by another type more often than chance has it.",
    "mixed": "Points stand by their own type about as often as chance has it.",
}
LEVEL = f"at the {significance.LEVEL:.0%} level"


def summarize(results: PatternTests, warnings: list[str], with_curves: bool) -> Summary:
    pattern = results.tested.pattern
    summary = _figures(results) | {"seed": results.seed, "window": pattern.description}
    summary["chance"] = pattern.null_model
    if routes := pattern.routes:
        summary["routes"] = routes.figures()
    if pattern.rounding:
        summary["rounding"] = pattern.rounding.named_steps()
    if pattern.types and (mixing := results.mixing):
        empty = dict.fromkeys(_figures(results))
        empty |= {key: summary[key] for key in ("dimensions", "size")}
        counts = dict(zip(results.types, pattern.types.counts.tolist(), strict=True))
        summary["types"] = {
            name: _figures(own) if own else empty | {"n": counts[name]}
            for name, own in results.types.items()
        }
        summary["mixing"] = asdict(mixing)
    if results.marks:
        summary["marks"] = asdict(results.marks)
    if with_curves:
        summary["curves"] = _curves(results.curves)
        if results.clusters:
            summary["clusters"] = asdict(results.clusters)
    return summary | {"warnings": warnings}


def _curves(curves: Curves) -> Summary:
    named = {"G": curves.nearest, "L": curves.ripley, "pair_correlation": curves.correlation}
    return {
        **{
            name: {key: own.tolist() for key, own in vars(curve).items()}
            for name, curve in named.items()
        },
        "max_distance": float(curves.ripley.radii.max(initial=0)),
        "p_value": curves.p_value,
        "departures": list(map(asdict, curves.departures)),
    }


def _figures(results: PatternTests) -> Summary:
    test, classic = results.test, results.test.classic
    figures = {
        "n": classic.count,
        "dimensions": classic.dimensions,
        "size": classic.size,
        "density": classic.density,
        "mean_distance": test.mean_distance,
        "expected_distance": classic.expected_distance,
        "ratio": classic.ratio,
        "z": classic.z,
        "ratio_corrected": test.ratio_corrected,
        "p_value": test.p_value,
        "pattern": test.pattern,
        "method": test.method,
        "simulations": test.simulations,
    }
    if results.pattern.routes:
        figures["straight_distance"] = classic.mean_distance
    if test.ratio_geometric is not None:
        figures["ratio_geometric"] = test.ratio_geometric
    return figures


def with_safe_names(summary: Summary) -> Summary:
    """Return the summary with type names that are valid in shell variable names."""
    if "types" not in summary:
        return summary
    safe = _safe_names(summary["types"], {*next(iter(summary["types"].values())), "name"})
    table = {
        safe[name]: {safe[other]: count for other, count in row.items()}
        for name, row in summary["mixing"]["table"].items()
    }
    types = {safe[name]: {"name": name, **own} for name, own in summary["types"].items()}
    return summary | {"types": types, "mixing": summary["mixing"] | {"table": table}}


def _safe_names(names: Iterable[str], keys: set[str]) -> dict[str, str]:
    """Fall back on type1, type2, ... if a name becomes empty or two variables collide."""
    safe = {name: re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_") for name in names}
    words = list(safe.values())
    for ends in (keys, words):
        variables = {f"{word}_{end}" for word in words for end in ends}
        if not all(words) or len(variables) < len(words) * len(ends):
            return {name: f"type{number}" for number, name in enumerate(safe, 1)}
    return safe


def null_model_in_words(name: str, is_rounded: bool) -> str:
    return NULL_MODELS[name] + ", rounded alike" * is_rounded


def snapping(routes: Routes) -> str:
    figures = routes.figures()
    pieces = "one piece" if figures["pieces"] == 1 else f"{figures['pieces']} pieces"
    return (
        f"Snapped {figures['snapped']} of the {len(routes.moves)} points to the routes; "
        f"the farthest move is {figures['farthest_move']:.6g}. "
        f"Lines join wherever they touch or cross, which makes {pieces}."
    )


def local_summary(results: PatternTests) -> str:
    local = results.local
    text = (
        f"By their own p-values, {counted(local.crowded.sum(), 'point is', 'points are')} crowded "
        f"and {local.isolated.sum()} isolated ({LEVEL}, adjusted for their number)."
    )
    if results.test.pattern == "random" and (local.crowded | local.isolated).any():
        text += " The verdict speaks of the average spacing, which hides them."
    return text


def mixing_in_words(pattern: str) -> str:
    return (
        "The types show no significant segregation"
        if pattern == "mixed"
        else f"The types are {pattern}"
    )


def verdict(summary: Summary) -> list[str]:
    null_model = null_model_in_words(summary["chance"], "rounding" in summary)
    return [
        f"The points are {summary['pattern']} ({LEVEL}), compared with {null_model}.",
        MEANINGS[summary["pattern"]],
    ]


def plain(summary: Summary) -> str:
    lines = []
    for section in findings(summary):
        lines += ["", *textwrap.wrap(" ".join(section.paragraphs), 79)]
        lines += aligned(section.table) if section.table else []
    return figures(summary) + "".join(f"{line}\n" for line in lines)


def figures(summary: Summary) -> str:
    def line(label: str, value: float, width: int = 27) -> str:
        return f"{label} {'.' * (width - len(label))} {_number(value)}"

    straight = summary["straight_distance" if "routes" in summary else "mean_distance"]
    expected = summary["expected_distance"]
    lines = [
        f"Nearest neighbour analysis in {summary['dimensions']}D",
        *textwrap.wrap(f"Window: {summary['window']}", 79),
        "",
        line("Number of points", summary["n"]),
        line("Area" if summary["dimensions"] == 2 else "Volume", summary["size"]),
        line("Density of points", summary["density"]),
        line("Average distance between the nearest neighbours", straight, 59),
        line("Average expected distance between the nearest neighbours", expected, 59),
        line("Ratio rA/rE", summary["ratio"]),
        f"Standard variate of the normal curve> c = {_number(summary['z'], False)}",
        "",
        *textwrap.wrap(_ignored(summary), 79),
    ]
    if routes := summary.get("routes"):
        lines.append(line("Length of the routes", routes["length"]))
        lines.append(line("Distance along the routes", summary["mean_distance"]))
    lines.append(line("Corrected ratio", summary["ratio_corrected"]))
    if "ratio_geometric" in summary:
        lines.append(line("Ratio of geometric means", summary["ratio_geometric"]))
    lines += [
        line("Two-sided p-value", summary["p_value"]),
        "Method: " + METHODS[summary["method"]].format(**summary),
        "",
        *verdict(summary),
    ]
    if "ratio_geometric" in summary:
        lines.append("The verdict rests on the ratio of geometric means.")
    if "types" in summary:
        lines += _types(summary["types"], summary["mixing"])
    return "\n".join(lines) + "\n"


def _number(value: float, may_be_small: bool = True) -> str:
    if isinstance(value, int) or math.isnan(value):
        return str(value).replace("nan", "-")
    return f"{value:.6g}" if may_be_small and 0 < abs(value) < 0.01 else f"{value:.6f}"


def _ignored(summary: Summary) -> str:
    ignored = ["the window's edge"]
    ignored += [f"the {kind}" for kind in ("density", "routes") if kind in summary["chance"]]
    ignored += ["the rounding"] * ("rounding" in summary)
    *first, last = ignored
    listed, them = (f"{', '.join(first)} and {last}", "them") if first else (last, "it")
    return f"The classic figures above ignore {listed}. Allowing for {them}:"


def _types(types: Summary, mixing: Summary) -> list[str]:
    ratio, title = "ratio_corrected", "corrected ratio"
    if "ratio_geometric" in next(iter(types.values())):
        ratio, title = "ratio_geometric", "geometric ratio"
    keys = "n", "mean_distance", ratio, "p_value", "pattern"
    shown = {name: " ".join(name.split()) for name in types}
    rows = [[shown[name], *(own[key] for key in keys)] for name, own in types.items()]
    counts = [[shown[name], *row.values()] for name, row in mixing["table"].items()]
    return [
        "",
        "Each type on its own, against the same kind of chance:",
        *aligned([["type", "points", "distance", title, "p-value", "pattern"], *rows]),
        "",
        "Points of each type (rows), by the type of their nearest neighbour (columns):",
        *aligned([["", *shown.values()], *counts]),
        "",
        f"Neighbours of the same type: {mixing['same_type']:.1%}, and "
        f"{mixing['expected_same_type']:.1%} by chance (p = {mixing['p_value']:.3g}).",
        f"{mixing_in_words(mixing['pattern'])} ({LEVEL}), compared with "
        f"{mixing['simulations']} shuffles of the labels among the same points.",
        MEANINGS[mixing["pattern"]],
    ]
