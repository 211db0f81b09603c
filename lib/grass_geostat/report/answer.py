"""The answer in three lines: what was made, how wrong it is, and what to look at."""

import math
import re

from grass_geostat.report.formats import Summary, amount, listed, miss
from grass_geostat.report.sections import is_probability
from grass_geostat.runtime.wording import counted

MOST_NAMED = 4
LITTLE_GAIN, MUCH_EXTRAPOLATED, GROWS, ALIKE = 0.1, 0.2, 2.0, 0.8
COVERAGE_HOLDS, OFTEN_WRONG = 0.8, 0.6
FEW_SAMPLES = 30


def lines(summary: Summary) -> list[tuple[str, str]]:
    """Return each line's label and text. The summary may be that of several columns."""
    parts = list(summary["columns"].values()) if "columns" in summary else [summary]
    errors = [error(each, len(parts) > 1) for each in parts]
    if len(parts) > 1:
        names = (each["quantity"]["name"] for each in parts)
        errors = [f"{name}: {text}" for name, text in zip(names, errors, strict=True)]
    texts = made(parts), " ".join(errors), _to_check(parts)
    return list(
        zip(("Made", "Error", "Check"), (" ".join(each.split()) for each in texts), strict=True)
    )


def subject(summary: Summary) -> str:
    """Return what the map shows."""
    name, unit = summary["quantity"]["name"], summary["quantity"]["unit"]
    if summary["threshold"] is not None:
        return f"the probability that {name} exceeds {amount(summary['threshold'], unit, 9)}"
    if summary["classes"]:
        return f"the likeliest of {counted(len(summary['classes']), 'class', 'classes')} of {name}"
    return "the rate of " * (summary["kind"] == "rate") + name + f" in {unit}" * bool(unit)


def made(parts: list[Summary], with_names: bool = True) -> str:
    first, counts = parts[0], sorted({each["n"] for each in parts})
    samples = f"{counts[0]} to " * (len(counts) > 1) + counted(counts[-1], "sample")
    if not first["model"]:
        what = "A model for each direction" if first["directions"] else "Experimental variograms"
        return f"{what} of {first['quantity']['name']}, from {samples}; no map yet."
    what, outputs = listed(list(map(subject, parts))), dict[str, str]()
    for each in parts:
        outputs |= {own["name"]: own["type"] for own in each["outputs"]}
    maps = [f"<{name}>" for name, own in outputs.items() if re.search("raster|vector", own)]
    if not maps:
        return f"A model for {what}, from {samples}; no map was asked for."
    if len(maps) > MOST_NAMED:
        maps = [*maps[: MOST_NAMED - 1], f"{len(maps) - MOST_NAMED + 1} more"]
    times = first["time"]["times"] if first["time"] else []
    when = f" at {len(times)} times" if len(times) > 1 else "".join(f" at {each}" for each in times)
    names = f": {listed(maps)}" * with_names
    is_raster = any("raster" in each for each in outputs.values())
    kriged = "A kriged " + "3D " * first["has_volumes"] + "map" if is_raster else "Estimates"
    return f"{kriged} of {what}{when}, from {samples}{names}."


def error(summary: Summary, is_brief: bool = False) -> str:
    if not summary["model"]:
        return "Not known until the final phase has fitted and validated a model."
    scores = summary["map_validation"] or summary["crossvalidation"]
    where = "on the map" if summary["map_validation"] else "when a sample is left out"
    unknown = "Not known: there are too few samples to hold some out."
    if summary["classes"] or is_probability(summary):
        if math.isnan(scores["share_right"]):
            return unknown
        right = f"is right for {scores['share_right']:.0%} of the held-out samples"
        if summary["classes"]:
            rival = f"{scores['nearest_share_right']:.0%} by copying the nearest sample"
            return f"The class {right}, against {rival}."
        rival = f"{scores['constant_share_right']:.0%} with one answer for all of them"
        return f'Reading a probability over 0.5 as "exceeds" {right}, against {rival}.'
    if not math.isfinite(scores["rmse"]):
        return unknown
    what = "The mean of a block or area" if scores.get("of_means") else "An estimate"
    what = "An estimate of the value" if summary["threshold"] is not None else what
    text = (
        f"{what} is typically off by {miss(scores['rmse'], summary['quantity']['unit'])} "
        f"{where} (RMSE)"
    )
    if is_brief or not scores["coverage_90"] >= 0:
        return f"{text}."
    return f"{text}; the 90% intervals held {scores['coverage_90']:.0%} of the held-out samples."


def cautions(summary: Summary) -> list[str]:
    """Return what a user of the map must know beside its warnings, the gravest first."""
    if not summary["model"]:
        return []
    of_map, alone, found = summary["map_validation"] or {}, summary["crossvalidation"], []
    unit = summary["quantity"]["unit"]
    if (gain := of_map.get("gain")) is not None and gain < LITTLE_GAIN:
        found.append(
            "At the usual distance from a place on the map to the samples, kriging does "
            f"{'little' if gain > 0 else 'no'} better than one mean for all places. Trust its "
            "detail only near the samples."
        )
    if summary["classes"] and of_map:
        largest = max(each["n"] for each in summary["classes"]) / summary["n"]
        if of_map["share_right"] < OFTEN_WRONG:
            found.append(
                "The likeliest class is often wrong, so use the probabilities of the classes too. "
                f"The commonest class has {largest:.0%} of the samples."
            )
    if (beyond := of_map.get("extrapolated", 0)) > MUCH_EXTRAPOLATED:
        found.append(
            f"About {beyond:.0%} of the map lies beyond the sampled area, where no sample can "
            "test it."
        )
    if is_probability(summary) or summary["classes"]:
        return found + _few(summary)
    if of_map.get("coverage_90", 1) < COVERAGE_HOLDS:
        found.append("The 90% intervals are too narrow, so the map is less sure than it says.")
    # Along a hole or a series, leave-one-out says little of the map.
    thirds = alone["by_level"] if alone["rmse"] > ALIKE * of_map.get("rmse", 0) else []
    if thirds and thirds[2]["rmse"] > GROWS * thirds[0]["rmse"]:
        low, high = thirds[0], thirds[2]
        found.append(
            "Errors grow with the values. A left-out sample is typically missed by "
            f"{miss(low['rmse'], unit, 2)} where the estimate is below "
            f"{amount(low['high'], unit, 2)}, and by {miss(high['rmse'], unit, 2)} where it is "
            f"above {amount(high['low'], unit, 2)}."
        )
    elif of_map and alone["rmse"] > GROWS * of_map["rmse"] and not of_map["of_means"]:
        found.append(
            "The error is far from even. Among the measured samples it is typically "
            f"{miss(alone['rmse'], unit, 2)}, so read it from the map of the error."
        )
    return found + _few(summary)


def _few(summary: Summary) -> list[str]:
    if (count := summary["n"] - summary["soft"]) > FEW_SAMPLES:
        return []
    return [f"With only {counted(count, 'measured value')}, the figures of error are rough too."]


def _to_check(parts: list[Summary]) -> str:
    first = parts[0]
    warnings = list(dict.fromkeys(text for each in parts for text in each["warnings"]))
    reports = [each["name"] for each in first["outputs"] if each["type"] == "report"]
    page = next((name for name in reports if name.lower().endswith((".html", ".htm"))), None)
    look = f"The plots are in {page}." if page else "Add report=NAME.html for plots."
    said = ["No warnings."]
    if warnings:
        opening = re.split(r"(?<=[a-z>)%])[.:] ", warnings[0])[0].rstrip(".")
        count = "One warning" if len(warnings) == 1 else f"{len(warnings)} warnings, the first"
        said = [f'{count}: "{opening}."']
    if not first["model"]:
        said.append("See where the variogram levels off, and how high it starts.")
    if part := next(filter(cautions, parts), None):
        said.append(f"{part['quantity']['name']}: " * (len(parts) > 1) + cautions(part)[0])
    return " ".join([*said, look])
